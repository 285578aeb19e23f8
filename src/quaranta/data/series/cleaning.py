"""The stated rules that turn what was published into new counts. Arrays are (times, ...)."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from quaranta._errors import QuarantaError
from quaranta.data.io.options import SeriesOptions
from quaranta.data.series.counts import SINCE_EVER, Counts, at, following, increments, previous
from quaranta.data.series.coverage import Coverage
from quaranta.data.series.diagnostics import SeriesWarnings
from quaranta.data.series.falls import settle_falls

BUSY = 10  # a day without a report stands out between counts of at least this
LONGEST_STALL = 6
SPIKE_RATIO = 5
SPIKE_LEAST = 50
_USUAL_HEAD_START = 14  # days before day 0 that a model may count, where that is not known

Sum = Callable[[np.ndarray], np.ndarray]


def unlisted_codes(values: np.ndarray, *, signed: bool) -> np.ndarray:
    """Values that can only be codes: a 9999 far above the rest, or a run of the one negative."""
    found = np.zeros(values.shape, dtype=bool)
    top = np.fmax.reduce(values, axis=None, initial=0)
    if top in (9_999, 99_999, 999_999, 9_999_999):
        found = (values == top) & (0 < 10 * values[values < top].max(initial=0) < top)
    negative = values < 0
    if not signed and negative.sum() >= 3 and np.ptp(values[negative]) == 0:
        found |= negative & (negative[1:] & negative[:-1]).any()
    return found


def drops_to_zero(totals: np.ndarray) -> np.ndarray:
    """Zeros after a positive total, unless the total starts again or was too low to tell."""
    if not (totals == 0).any():
        return totals == 0
    positive, known = totals > 0, ~np.isnan(totals)
    before = at(totals, previous(positive), 0)
    after = at(totals, following(positive), np.nan)
    latest_alone = (following(known) < 0) & (previous(known) == previous(positive))
    stays_high = (before >= BUSY) & ~(after < before / 2)
    return (totals == 0) & (before > 0) & ((after >= before) | latest_alone | stays_high)


def stalls(counts: np.ndarray) -> np.ndarray:
    """Short runs of zeros between busy days."""
    if not (counts == 0).any():
        return counts == 0
    moving = (counts != 0) & ~np.isnan(counts)
    before, after = previous(moving), following(moving)
    busy = (at(counts, before, 0) >= BUSY) & (at(counts, after, 0) >= BUSY)
    return (counts == 0) & busy & (after - before <= LONGEST_STALL + 1)


def days_off(counts: Counts) -> np.ndarray:
    """Zeros on the days of the week on which hardly anything is ever reported."""
    reported = np.nansum(np.where(counts.rates > 0, counts.values, 0), axis=(1, 2))
    weekday = counts.days % 7
    rows, active = np.bincount(weekday, minlength=7), np.bincount(weekday, reported > 0, 7)
    off = (rows >= 3) & (active <= 0.1 * rows)
    off &= active[~off].sum() > 0.8 * rows[~off].sum()  # or else the counts are just sparse
    return (counts.exact == 0) & off[weekday][:, None, None]


def spikes(rates: np.ndarray) -> np.ndarray:
    """Where a daily count dwarfs each of the three on either side."""
    if len(rates) < 3:
        return np.zeros(rates.shape, dtype=bool)
    padded = np.pad(rates, [(3, 3)] + [(0, 0)] * (rates.ndim - 1), constant_values=np.nan)
    window = sliding_window_view(padded, 7, axis=0)
    around = np.full(rates.shape, np.nan)
    for offset in (0, 1, 2, 4, 5, 6):
        around = np.fmax(around, window[..., offset])
    return (rates >= SPIKE_LEAST) & (rates > SPIKE_RATIO * around)


def from_totals(
    totals: np.ndarray, days: np.ndarray, options: SeriesOptions, warnings: SeriesWarnings
) -> Counts:
    """New counts from running totals."""
    before = previous(~np.isnan(totals))
    since = np.where(before < 0, SINCE_EVER, days[before])
    counts = Counts(days, totals - at(totals, before, 0), since, None, np.isnan(totals))
    _merge_missed_reports(counts, "repeats its last total", options, warnings)
    if options.falls == "keep":
        _keep_negatives(counts, "falls", warnings)
    else:
        settle_falls(counts, totals, options.falls == "reset", warnings)
    return counts


def check_rising(totals: np.ndarray, warnings: SeriesWarnings) -> None:
    steps = increments(totals)
    falls = (steps < 0).sum()
    if falls >= 5 and 2 * falls > (steps > 0).sum():
        raise QuarantaError(
            f"{warnings.subject} falls {falls:,} times, so it does not look like a running total. "
            "Say `cumulative: false`, or `falls: keep` if it is one."
        )


def drop_opening_balance(counts: Counts, began: float | None, warnings: SeriesWarnings) -> None:
    """Drop the part of a running total up to day 0, if it is more than the model could count.

    The model's own count starts on the day `began`.
    """
    early = (counts.since < 0) & ~np.isnan(counts.values)
    last = early & (following(early) < 0)
    opening = np.nansum(np.where(early, counts.values, 0), axis=0)
    day = np.where(last, counts.days[:, None, None], SINCE_EVER).max(axis=0, initial=SINCE_EVER)
    later = ~early & ~np.isnan(counts.values)
    if not (later.any() and opening.any()) or began == -np.inf:
        return
    soon = later & (counts.since < day + 7)
    length = np.where(soon, counts.days[:, None, None] - counts.since, 0).sum(axis=0)
    rate = np.where(soon, counts.values, 0).sum(axis=0) / np.maximum(length, 1)
    first = -_USUAL_HEAD_START if began is None else began
    is_old = opening > 1.5 * rate * np.maximum(day - first + 1, 1) + BUSY
    if began is not None:
        before = np.nansum(counts.values[counts.days < began], axis=0)
        is_old |= before > 0.1 * opening + BUSY
    is_old &= length > 0
    sizes = np.broadcast_to(opening, early.shape)
    rule = (
        f"These {opening[is_old].sum():,.0f} people are taken to be from before the model's start, "
        "and only what the total adds to them is compared."
    )
    warnings.add(last & is_old, sizes, "has an opening balance", rule, 0)
    counts.values[early & is_old] = np.nan
    counts.changed |= last & is_old


def from_counts(
    parts: np.ndarray,
    highest: np.ndarray | None,
    summed: Sum,
    coverage: Coverage,
    options: SeriesOptions,
    warnings: SeriesWarnings,
) -> Counts:
    """New counts from the file's own. `summed` adds its `parts` up to the study's cells."""
    unreported = np.isnan(parts if highest is None else highest) & (coverage.period == "since last")
    values = summed(np.where(unreported, 0, parts))
    width = None if highest is None else summed(np.where(unreported, 0, highest - parts))
    since = np.broadcast_to(coverage.since[:, None, None], values.shape).copy()
    counts = Counts(coverage.days, values, since, width, np.zeros(values.shape, dtype=bool))
    if coverage.period == "since last":
        waiting = np.isnan(summed(np.where(unreported, np.nan, 0)))
        unstarted = waiting & (previous(~waiting) < 0) & ~(np.nancumsum(values, axis=0) > 0)
        counts.values[unstarted] = np.nan
        counts.merge(waiting & ~unstarted)
        _merge_missed_reports(counts, "is zero", options, warnings)
    if options.falls == "keep":
        _keep_negatives(counts, "is negative", warnings)
    elif coverage.period == "rolling":
        negative = counts.values < 0
        rule = f"{warnings.count(negative):,} count(s) became gaps."
        warnings.add(
            negative, counts.values, "is negative", rule, warnings.share_of_counts(negative)
        )
        counts.drop(negative)
    else:
        settle_falls(counts, None, False, warnings)
    return counts


def _keep_negatives(counts: Counts, what: str, warnings: SeriesWarnings) -> None:
    warnings.add(counts.values < 0, counts.values, what, "Kept as negative counts.", 0)


def _merge_missed_reports(
    counts: Counts, what: str, options: SeriesOptions, warnings: SeriesWarnings
) -> None:
    if options.repeats == "keep" or not (counts.values == 0).any():
        return
    missed = stalls(counts.exact) | days_off(counts)
    rule = (
        f"Read as {warnings.count(missed):,} missed report(s), which the next count covers, so "
        "nobody was dropped; `repeats: keep` keeps zeros."
    )
    warnings.add(missed, None, what, rule, 0)
    counts.merge(missed)
    counts.changed |= missed
