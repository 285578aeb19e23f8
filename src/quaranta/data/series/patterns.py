"""Patterns in counts which suggest that the study misreads them. Nothing here changes a value."""

import re

import numpy as np

from quaranta.data.series import cleaning
from quaranta.data.series.counts import Counts, at, following, increments, previous
from quaranta.data.series.coverage import Coverage
from quaranta.data.series.diagnostics import SeriesWarnings

_WINDOW = re.compile(r"(?<!\d)(7|14|28)[-_ ]?(d(?![a-z])|t(?![a-z])|day|tage|giorni|d[ií]as|j)")
_ROLLING = re.compile(r"rolling|smoothed|moving|seven.?day")
_MEAN = re.compile(r"av(era)?g|mean|smoothed|media|mittel|moyenne")


def looks_cumulative(values: np.ndarray) -> bool:
    """Whether a series rises often and hardly ever falls, as a running total does."""
    steps = increments(values)[1:]
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    return rises >= max(5, 9 * falls)


def warn_of_gaps(
    values: np.ndarray, present: np.ndarray, coverage: Coverage, warnings: SeriesWarnings
) -> None:
    """Say what gaps cost new counts. `present` has the sums of the parts that are no gap."""
    empty = np.isnan(values) & ~np.isnan(present)
    lost = warnings.people(empty, present)
    share = warnings.share_of_people(lost, present)
    skipped = np.zeros(len(coverage.days), dtype=int)
    if coverage.period in ("day", "week", "month"):
        skipped[1:] = np.round((coverage.since[1:] - coverage.days[:-1]) / coverage.step)
    skipped = skipped.clip(0) * warnings.matters
    # A table that lists no zero, though its counts come near it, has probably left them out.
    is_sparse = not (values == 0).any() and (values == 1).any()
    rule = "A gap is not read as zero. If absent values mean zero, say `missing: zero`."
    if lost:
        dropped = (
            f"A sum with a gap in any part is a gap, which drops {lost:,.0f} people ({share:.0%})"
        )
        rule = f"{dropped} in {warnings.count(empty):,} count(s). {rule}"
    empty &= ~np.isnan(values).all(axis=0) | (present > 0).any(axis=0)
    severity = warnings.share_of_counts(empty) * (1 if is_sparse else 0.02)
    warnings.add(empty, None, "has no value", rule, max(2 * share, severity))
    if skipped.any():
        first = coverage.days[np.argmax(skipped > 0) - 1] + coverage.step
        absent = skipped.sum() / (skipped.sum() + warnings.matters.sum())
        warnings.say(
            f"has no row for {skipped.sum():,} {coverage.period}(s), first {warnings.when(first)}. "
            "These are gaps. If nothing happened then, say `missing: zero`; if the next count "
            "covers them, `period: since last`.",
            absent * (1 if is_sparse or absent > 0.4 else 0.1),
        )


def warn_of_batches(counts: Counts, warnings: SeriesWarnings) -> bool:
    """Warn if daily counts make up for the days without a report before them, as Mondays do."""
    values, days = counts.exact, counts.days
    reported = values > 0
    if len(days) < 7 or (reported.all() and days[-1] - days[0] < len(days)):
        return False
    before, after = previous(reported), following(reported)
    silence = np.where(before < 0, 0, days[:, None, None] - days[before] - 1)
    plain = np.where(silence == 0, values, np.nan)
    earlier, later = at(plain, before, np.nan), at(plain, after, np.nan)
    level = (np.fmin(earlier, later) + np.fmax(earlier, later)) / 2
    resumed = reported & (silence > 0) & (silence <= cleaning.LONGEST_STALL)
    resumed &= (level >= cleaning.BUSY) & warnings.matters[:, None, None]
    batches = resumed & (values > level * (1 + 0.4 * silence))
    if batches.sum() < max(2, resumed.sum() / 2):
        return False
    people = warnings.people(batches, values - level)
    share = warnings.share_of_people(people, values)
    rule = (
        f"About {people:,.0f} people ({share:.0%}) seem to belong to the days before, yet each "
        "count is read as one day's. If it covers the time since the last report, say `period: "
        "since last`; if not, `period: day`."
    )
    warnings.add(batches, values, "catches up after days without a report", rule, min(5 * share, 1))
    return True


def warn_of_stalls(counts: Counts, warnings: SeriesWarnings) -> None:
    stalls = cleaning.stalls(counts.exact)
    rule = (
        f"{warnings.count(stalls):,} zero(s) were kept. If the next count covers them, say "
        "`period: since last`."
    )
    warnings.add(stalls, None, "is zero between busy days", rule, warnings.share_of_counts(stalls))


def warn_of_rolling(counts: Counts, column: str, warnings: SeriesWarnings) -> None:
    """Warn if daily values are named like sums or means over a window, or move as those do."""
    name = column.casefold()
    named = _WINDOW.search(name)
    window = int(named[1]) if named else 7 if _ROLLING.search(name) else _window(counts)
    if window is None:
        return
    is_mean = _MEAN.search(name) or (counts.values % 1 > 0).any()
    sums, means = f"`period: {{rolling: {window}}}`", f"`period: {{rolling: {window}, mean: true}}`"
    kind, key = ("mean", means) if is_mean else ("sum", sums)
    other = f"For a sum, say {sums}" if is_mean else f"For a mean, say {means}"
    warnings.say(
        f"looks like a rolling {kind} of {window} days, yet each value is read as one day's count. "
        f"If it is one, say {key}. {other}, and for daily counts `period: day`.",
        0.3 if is_mean else 1,
    )


def _window(counts: Counts) -> int | None:
    """A day's chance excess enters a rolling sum at once, and leaves it a window later."""
    values = np.where(counts.changed, np.nan, counts.exact).reshape(len(counts.days), -1)
    values = values[:, np.argsort(np.nansum(values, axis=0))[-20:]]
    level = values[1:-1]
    usable = (level >= 5) & (counts.days[2:] - counts.days[:-2] == 2)[:, None]
    bends = np.where(usable, np.diff(values, 2, axis=0), np.nan)
    rounding = 0 if (values % 1 > 0).any() else 1
    if np.isfinite(bends).sum() < 20 or np.nanmean(np.abs(bends)) <= rounding + 1e-9:
        return None
    noise = bends / np.sqrt(np.where(usable, level, 1))
    noise = noise.clip(*np.nanquantile(noise, [0.02, 0.98]))
    variance = np.nanmean(noise**2)
    for window in (7, 14):
        products = noise[window:] * noise[:-window]
        pairs = np.isfinite(products).sum()
        if pairs < 14 or not variance > 0:
            continue
        # Daily counts bend with a variance of at least 6, as Poisson's do.
        limit = 0.2 if variance < 2 else max(0.25, 5 / np.sqrt(pairs))
        if np.nanmean(products) < -limit * variance:
            return window
    return None


def warn_of_spikes(counts: Counts, warnings: SeriesWarnings) -> None:
    spikes = cleaning.spikes(counts.rates)
    if spikes.any():
        people = warnings.people(spikes, counts.values)
        share = warnings.share_of_people(people, counts.values)
        rule = f"Kept as published: {people:,.0f} people ({share:.1%})."
        warnings.add(spikes, counts.values, "has a spike", rule, share)
