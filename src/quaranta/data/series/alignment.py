"""A series on the study's days, regions and groups."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quaranta._errors import QuarantaError
from quaranta.data.geography.geography import Geography
from quaranta.data.io import limits
from quaranta.data.io.options import SeriesOptions
from quaranta.data.series import cleaning
from quaranta.data.series.diagnostics import Axes, SeriesWarnings
from quaranta.data.series.group_matching import match_groups
from quaranta.data.series.region_matching import match_regions
from quaranta.data.series.series import Series

SINCE_EVER = -(10**9)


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
) -> Observed:
    """Put a series on the study's days, regions and groups, and clean it.

    Rows after the day `until` are dropped first, so that they cannot alter earlier values.
    """
    options = series.options
    assert isinstance(options, SeriesOptions)
    if series.kind == "change":
        options = options.model_copy(update={"falls": "keep"})
    cumulative = series.cumulative and not state
    warnings = SeriesWarnings(series, start)
    period, series = _on_study_days(series, options, start, state, warnings)
    if until is not None:
        early = series.times <= until
        series = replace(series, times=series.times[early], values=series.values[early])
    aggregation = match_regions(series, geography, by)
    grouping = match_groups(series, groups, geography.bands if geography else {})
    warnings.lines += [*aggregation.notes, *grouping.notes]
    days, raw = series.times, series.values
    if options.missing == "zero":
        raw = np.nan_to_num(raw)
    values = published = grouping.apply(aggregation.apply(raw))
    since = np.broadcast_to(days[:, None, None] - period, values.shape).copy()
    warnings.days, axes = days, (aggregation.units, grouping.names)
    if len(days) and np.isnan(values).all() and until is None:
        raise QuarantaError(
            f"{options.file}: no day has a value for every part of a sum, and a gap is not a "
            "zero. If absent values do mean zero, say `missing: zero`."
        )
    warnings.gaps(published, period, axes)
    if cumulative:
        if options.falls == "revise":
            values = grouping.apply(aggregation.apply(_without_drops(series, raw, warnings)))
        if series.kind != "total" and options.falls == "revise":
            _check_rising(values, warnings)
        values, since = _from_totals(values, days, options, warnings, axes)
    elif not state:
        values = _from_counts(values, options, warnings, axes)
    else:
        warnings.add(values < 0, values, "is negative", "Kept as published.", axes)
    if not state:
        rates = np.where(since == SINCE_EVER, np.nan, values / (days[:, None, None] - since))
        warnings.add(cleaning.spikes(rates), values, "has a spike", "Kept as published.", axes)
    return Observed(
        level=aggregation.level,
        units=aggregation.units,
        groups=grouping.names,
        group_of=grouping.of_study,
        days=days,
        values=values,
        since=since,
        totals=published if cumulative else None,
        cumulative=cumulative,
        notes=tuple(warnings.lines),
    )


def _on_study_days(
    series: Series,
    options: SeriesOptions,
    start: datetime.date | None,
    state: bool,
    warnings: SeriesWarnings,
) -> tuple[int, Series]:
    """The days that a count covers, and the series timed by the last of them."""
    file = options.file
    if series.dated and start is None:
        raise QuarantaError(f"{file}: has dates, so the study needs `time: {{start: DATE}}`.")
    if state and series.cumulative:
        warnings.say("is a running total, and is compared with the people in a state.")
    if not state and series.kind == "state":
        raise QuarantaError(
            f'{file}: "{series.column}" counts the people in a state on each day. Match it with '
            "compartments, not with a flow."
        )
    days = series.times - (start.toordinal() if series.dated and start else 0)
    steps = np.diff(days)
    regular = len(steps) > 0 and steps.min() == 7 and not (steps % 7).any()
    weekly = options.period == "week" or (
        not options.period and (regular or bool(series.week or options.week))
    )
    counts = not (state or series.cumulative)
    if counts and weekly and (steps < 7).any():
        raise QuarantaError(
            f"{file}: has dates less than a week apart, so its weeks overlap: see "
            f"{_shown_time(series, int((steps < 7).argmax()) + 1)}. Mend it or, if the counts are "
            "daily, say `period: day`."
        )
    if counts and not weekly and not options.period and len(steps) and np.median(steps) >= 5:
        raise QuarantaError(
            f"{file}: its dates are neither daily nor weekly: see "
            f"{_shown_time(series, int((steps % 7 != 0).argmax()) + 1)}. "
            "If each count covers all the time "
            "since the last, as a month's does, give running totals and say `cumulative: true`. "
            "Only if it covers one day or week, and the rest is missing, say `period: day` or "
            "`period: week`."
        )
    week = "ends" if series.week == "named" else options.week or series.week
    if weekly and week is None and counts:
        warnings.say(
            "is weekly, and each date was taken to end its week. If not, say `week: starts`."
        )
    days = days + (6 if weekly and week == "starts" else 0)
    period, values = 7 if weekly else 1, series.values
    if options.missing == "zero" and len(days):
        every = np.union1d(days, np.arange(days[0], days[-1], period))
        limits.check_values(len(every) * values[0].size, "its labels and dates", file)
        values = np.full((len(every), *values.shape[1:]), np.nan)
        values[np.searchsorted(every, days)], days = series.values, every
    return period, replace(series, times=days, values=values)


def _without_drops(series: Series, totals: np.ndarray, warnings: SeriesWarnings) -> np.ndarray:
    """The running totals with each drop to zero made a gap."""
    drops = cleaning.drops_to_zero(totals)
    region_labels = series.region_labels
    if region_labels:
        drops[:, sorted(region_labels.unassigned)] = False
    axes = series.regions, series.groups
    warnings.add(drops, None, "drops to zero", "Read as a gap, which the next count covers.", axes)
    return np.where(drops, np.nan, totals)


_REVISED = (
    "Each fall was taken off the latest counts before it, which keeps the total; `falls: keep` "
    "keeps negative counts."
)


def _check_rising(totals: np.ndarray, warnings: SeriesWarnings) -> None:
    steps = cleaning.increments(totals)
    falls = (steps < 0).sum()
    if falls >= 5 and 2 * falls > (steps > 0).sum():
        raise QuarantaError(
            f"{warnings.subject} falls {falls:,} times, so it does not look like a running total. "
            "Say `cumulative: false`, or `falls: keep` if it is one."
        )


def _from_totals(
    totals: np.ndarray,
    days: np.ndarray,
    options: SeriesOptions,
    warnings: SeriesWarnings,
    axes: Axes,
) -> tuple[np.ndarray, np.ndarray]:
    """New counts from running totals, and the day since which each one counts."""
    published = cleaning.increments(totals)
    falls, revise = published < 0, options.falls == "revise"
    warnings.add(
        falls, published, "falls", _REVISED if revise else "Kept as negative counts.", axes
    )
    if revise:
        totals = cleaning.without_falls(totals)
    stalls = cleaning.stalls(published)
    merge = options.repeats == "merge"
    rule = "Read as a missed report, which the next count covers; `repeats: keep` keeps zeros."
    warnings.add(stalls, None, "repeats its last total", rule if merge else "Kept as zeros.", axes)
    totals = np.where(stalls & merge, np.nan, totals)
    before = cleaning.previous(~np.isnan(totals))
    return cleaning.increments(totals), np.where(before < 0, SINCE_EVER, days[before])


def _from_counts(
    counts: np.ndarray, options: SeriesOptions, warnings: SeriesWarnings, axes: Axes
) -> np.ndarray:
    if options.cumulative is None and cleaning.looks_cumulative(counts):
        warnings.say(
            "looks like a running total, yet is read as new counts. Say `cumulative: true` if it "
            "is one, and `cumulative: false` if not."
        )
    revise = options.falls == "revise"
    warnings.add(counts < 0, counts, "is negative", _REVISED if revise else "Kept so.", axes)
    warnings.add(cleaning.stalls(counts), None, "is zero between busy days", "Kept so.", axes)
    return cleaning.without_negatives(counts) if revise else counts


def _shown_time(series: Series, index: int) -> str:
    time = int(series.times[index])
    return str(datetime.date.fromordinal(time)) if series.dated else f"day {time}"
