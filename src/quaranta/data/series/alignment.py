"""A series on the study's days, regions and groups."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quaranta._errors import QuarantaError
from quaranta.data.geography.geography import Geography
from quaranta.data.io.options import Rolling, SeriesOptions
from quaranta.data.series import cleaning, completeness, patterns
from quaranta.data.series.counts import Counts, at, previous
from quaranta.data.series.coverage import Coverage, covered, known_by, last_days, stated_period
from quaranta.data.series.diagnostics import SeriesWarnings
from quaranta.data.series.group_matching import match_groups
from quaranta.data.series.region_matching import match_regions
from quaranta.data.series.series import Series

_SATURDAY = 5


@dataclass(frozen=True, eq=False)
class Observed:
    """Data to compare with a model. Arrays are (days, units or 1, groups or 1).

    A value is the people in a state on its day, or the new count in (`since`, day].
    `group_of` gives each of the study's groups its index among `groups`, or -1.
    """

    level: str | None
    units: tuple[str, ...]
    groups: tuple[str, ...]
    group_of: np.ndarray
    days: np.ndarray
    values: np.ndarray
    since: np.ndarray
    totals: np.ndarray | None
    cumulative: bool
    notes: tuple[str, ...]
    # Where a count is known only as a range, such as "<5", `values` has its lowest and this its
    # highest, which may be infinite. Elsewhere the two are equal. None if there is no range.
    highest: np.ndarray | None = None
    # The share of each value's final count that has been reported so far. None if all has been.
    complete: np.ndarray | None = None
    # Whether a rule of cleaning changed or dropped the value. None if none did.
    changed: np.ndarray | None = None


def align_series(
    series: Series,
    *,
    start: datetime.date | None,
    geography: Geography | None = None,
    groups: Sequence[str] = (),
    by: str | None = None,
    state: bool = False,
    until: int | None = None,
    began: float | None = None,
) -> Observed:
    """Put a series on the study's days, regions and groups, and clean it.

    Rows that are dated or were published after the day `until` are dropped first, so that they
    cannot alter earlier values. `began` is the day from which the model counts, if it is known.
    """
    options, whole = series.options, series
    assert isinstance(options, SeriesOptions)
    _check_use(series, start, state)
    if series.kind == "change":
        options = options.model_copy(update={"falls": "keep"})
    cumulative = series.cumulative and not state
    day_zero = start.toordinal() if series.dated and start else 0
    cut = None if until is None else day_zero + until
    series = known_by(whole, cut)
    aggregation = match_regions(series, geography, by)
    grouping = match_groups(series, groups, geography.bands if geography else {})
    coverage, series = covered(series, whole, are_counts=not (state or cumulative))
    coverage = replace(coverage, days=coverage.days - day_zero, since=coverage.since - day_zero)
    warnings = SeriesWarnings(series, start, coverage.days, (aggregation.units, grouping.names))
    warnings.lines += [*aggregation.notes, *grouping.notes]

    def summed(values: np.ndarray) -> np.ndarray:
        return grouping.apply(aggregation.apply(values))

    parts, highest, coded = _parts(series, options, state, warnings)
    published = summed(parts)
    is_lost_to_gaps = np.isnan(published).all() and not np.isnan(series.values).all()
    if until is None and is_lost_to_gaps and coverage.period != "since last":
        raise QuarantaError(
            f"{options.file}: no day has a value for every part of a sum, and a gap is not a "
            "zero. If absent values do mean zero, say `missing: zero`."
        )
    if state or cumulative:
        empty = np.isnan(published)
        rule = "The next count covers each gap." if cumulative else "A gap is not read as zero."
        warnings.add(empty & ~empty.all(axis=0), None, "has no value", rule, 0)
    if state:
        counts = _states(series, published, highest, summed, coverage, warnings)
    elif cumulative:
        counts = _from_totals(series, options, parts, highest, summed, warnings)
        cleaning.drop_opening_balance(counts, began, warnings)
    else:
        counts = cleaning.from_counts(parts, highest, summed, coverage, options, warnings)
        _question_counts(series, counts, parts, coded, summed, coverage, warnings)
    if not state:
        patterns.warn_of_spikes(counts, warnings)
    if coded.any():
        counts.changed |= summed(coded.astype(float)) > 0
    complete = _complete(whole, cut, day_zero, counts, coverage, state, warnings)
    has_ranges = counts.width is not None and (counts.width[~np.isnan(counts.values)] > 0).any()
    return Observed(
        level=aggregation.level,
        units=aggregation.units,
        groups=grouping.names,
        group_of=grouping.of_study,
        days=coverage.days,
        values=counts.values,
        since=counts.since,
        totals=published if cumulative else None,
        cumulative=cumulative,
        notes=tuple(warnings.lines),
        highest=counts.values + counts.width if has_ranges else None,
        complete=complete,
        changed=counts.changed if counts.changed.any() else None,
    )


def _check_use(series: Series, start: datetime.date | None, state: bool) -> None:
    file = series.options.file
    if series.dated and start is None:
        raise QuarantaError(f"{file}: has dates, so the study needs `time: {{start: DATE}}`.")
    if not state and series.kind == "state":
        raise QuarantaError(
            f'{file}: "{series.column}" counts the people in a state on each day. Match it with '
            "compartments, not with a flow."
        )
    if state and series.kind == "cases":
        raise QuarantaError(
            f"{file}: is read as a line list, whose rows are new cases. Match it with a flow, or "
            "name the values with `column:`."
        )


def _parts(
    series: Series, options: SeriesOptions, state: bool, warnings: SeriesWarnings
) -> tuple[np.ndarray, np.ndarray | None, np.ndarray]:
    """The file's values, their highest, and which of them were codes and are now gaps."""
    values, highest, coded = series.values, series.highest, series.coded
    if options.gaps is None:
        coded |= cleaning.unlisted_codes(values, signed=state or options.falls == "keep")
        if series.cumulative and options.falls != "keep":
            coded |= values < 0
        rule = (
            f"{warnings.count(coded):,} value(s) became gaps, and no other was changed. List the "
            "codes, as in `gaps: [-99]`, or say `gaps: []` if these are real values."
        )
        share, axes = warnings.share_of_counts(coded), (series.regions, series.groups)
        warnings.add(coded, None, 'has a code for "unknown"', rule, share / 2, axes)
    if series.absent_is_zero:
        highest = None if highest is None else np.where(np.isnan(values), 0, highest)
        values = np.nan_to_num(values)
    if coded.any():
        highest = np.where(coded, np.inf, values if highest is None else highest)
        values = np.where(coded, np.nan, values)
    if isinstance(options.period, Rolling) and options.period.mean and not state:
        days = options.period.rolling
        values, highest = values * days, None if highest is None else highest * days
    return values, highest, coded


def _states(
    series: Series,
    values: np.ndarray,
    highest: np.ndarray | None,
    summed: cleaning.Sum,
    coverage: Coverage,
    warnings: SeriesWarnings,
) -> Counts:
    if series.cumulative:
        warnings.say("is a running total, and is compared with the people in a state.", 0)
    if getattr(series.options, "falls", None) != "keep":
        rule = "Kept as published. If it is a code, list it under `gaps:`."
        warnings.add(values < 0, values, "is negative", rule, warnings.share_of_counts(values < 0))
    since = np.broadcast_to(coverage.since[:, None, None], values.shape).copy()
    width = None if highest is None else summed(highest) - values
    return Counts(coverage.days, values, since, width, np.zeros(values.shape, dtype=bool))


def _from_totals(
    series: Series,
    options: SeriesOptions,
    parts: np.ndarray,
    highest: np.ndarray | None,
    summed: cleaning.Sum,
    warnings: SeriesWarnings,
) -> Counts:
    drops = np.zeros(parts.shape, dtype=bool)
    if options.falls == "revise":
        drops = cleaning.drops_to_zero(parts)
        if series.region_labels:
            drops[:, sorted(series.region_labels.unassigned)] = False
        rule = f"Read as {warnings.count(drops):,} gap(s), which the next count covers."
        share, axes = warnings.share_of_counts(drops), (series.regions, series.groups)
        warnings.add(drops, None, "drops to zero", rule, share / 10, axes)
    totals = summed(np.where(drops, np.nan, parts))
    if series.kind != "total" and options.falls == "revise":
        cleaning.check_rising(totals, warnings)
    counts = cleaning.from_totals(totals, warnings.days, options, warnings)
    if drops.any():
        counts.changed |= summed(drops.astype(float)) > 0
    if highest is not None:
        # A count may be short by the range of its own total, and over by that of the one before.
        width = np.nan_to_num(summed(highest - parts), posinf=np.inf)
        over = np.minimum(at(width, previous(~counts.absorbed), 0), counts.values.clip(0))
        counts.values, counts.width = counts.values - over, width + over
    return counts


def _question_counts(
    series: Series,
    counts: Counts,
    parts: np.ndarray,
    coded: np.ndarray,
    summed: cleaning.Sum,
    coverage: Coverage,
    warnings: SeriesWarnings,
) -> None:
    """Warn of whatever suggests that new counts are not what the study takes them for."""
    options = series.options
    assert isinstance(options, SeriesOptions)
    if series.kind == "cases" or not len(coverage.days):
        return
    stated = stated_period(series)
    if coverage.period == "week" and not (series.unit or series.week or options.week):
        _question_weeks(series, warnings)
    if options.cumulative is None and patterns.looks_cumulative(counts.values):
        warnings.say(
            "looks like a running total, yet is read as new counts. Say `cumulative: true` if it "
            "is one, and `cumulative: false` if not.",
            1 if len(coverage.days) >= 15 else 0.2,
        )
    has_batches = False
    if coverage.period == "day" and not stated:
        has_batches = patterns.warn_of_batches(counts, warnings)
        patterns.warn_of_rolling(counts, series.column, warnings)
    if coverage.period in ("day", "week") and not (has_batches or options.period):
        patterns.warn_of_stalls(counts, warnings)
    if coverage.period != "since last" and not has_batches:
        values, present = summed(np.where(coded, 0, parts)), summed(np.nan_to_num(parts))
        patterns.warn_of_gaps(values, present, coverage, warnings)
        counts.changed |= np.isnan(values) & (present > 0)


def _question_weeks(series: Series, warnings: SeriesWarnings) -> None:
    last = int(series.times[-1])
    is_saturday = series.dated and datetime.date.fromordinal(last).weekday() == _SATURDAY
    warnings.say(
        "is weekly, and each date was taken to end its week. Say `week: ends` if so, and "
        "`week: starts` if not, which moves each count by 6 days.",
        0 if is_saturday else 0.1,
    )


def _complete(
    whole: Series,
    cut: int | None,
    day_zero: int,
    counts: Counts,
    coverage: Coverage,
    state: bool,
    warnings: SeriesWarnings,
) -> np.ndarray | None:
    """The share of each count that is in, by the study's word or by the table's versions."""
    declared, versions = getattr(whole.options, "complete", None), whole.versions
    until, times = np.inf if cut is None else cut, last_days(whole)
    if versions and not versions.count_by(until):
        first = warnings.when(int(versions.as_of[0]) - day_zero)
        warnings.say(
            f"was first published {first}, so none of it was known yet. To use its latest "
            "version throughout, say `as_of: false`.",
            1,
        )
    elif versions and whole.kind != "cases" and (doubt := versions.doubt(until)):
        warnings.say(doubt, 1)
    if declared is True or not len(counts.days):
        return None
    # Without versions, it is the table's own last days that are unfinished, wherever it is cut.
    made_on = last_day = int(times[-1]) - day_zero
    if versions:
        made_on, last_day = (
            int(versions.as_of[versions.count_by(until) - 1]) - day_zero,
            counts.days[-1],
        )
    shares = None
    if declared is not None:
        shares = completeness.declared_shares(declared, counts, last_day, made_on, coverage.step)
    elif versions:
        shares = completeness.estimated_shares(
            versions,
            times,
            until,
            counts.days + day_zero,
            cumulative=whole.cumulative and not state,
            zeros=whole.absent_is_zero,
        )
    is_fresh = last_day - counts.days[-1] < coverage.step
    if shares is None and is_fresh and not state and whole.kind not in ("total", "change"):
        completeness.warn_if_short(counts, coverage.step, warnings)
    return completeness.as_complete(shares, counts.values.shape)
