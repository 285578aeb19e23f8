"""The days that each value of a series covers, and which values were known by a day."""

import datetime
from dataclasses import dataclass, replace

import numpy as np

from quaranta._errors import QuarantaError
from quaranta.data.io import limits
from quaranta.data.io.options import Rolling
from quaranta.data.series.series import Series

_EPOCH = datetime.date(1970, 1, 1).toordinal()
_STEPS = {"day": 1, "week": 7, "month": 30}


@dataclass(frozen=True, eq=False)
class Coverage:
    """Each value covers (`since`, `days`], in the file's own time.

    `period` is "day", "week", "month", "since last" or "rolling".
    """

    period: str
    days: np.ndarray
    since: np.ndarray

    @property
    def step(self) -> int:
        """The usual number of days from one report to the next."""
        usual = int(np.median(np.diff(self.days))) if len(self.days) > 1 else 1
        return _STEPS.get(self.period, usual)


def stated_period(series: Series) -> str | None:
    """The period that the study or the file's labels give."""
    period = getattr(series.options, "period", None)
    if isinstance(period, Rolling):
        return "rolling"
    edge = getattr(series.options, "week", None) or series.week
    return period or series.unit or ("week" if edge else None)


def last_days(series: Series) -> np.ndarray:
    """The last day that each of a series' times covers."""
    period = stated_period(series)
    if period == "month":
        if not series.dated:
            raise QuarantaError(
                f"{series.options.file}: has day numbers, so `period: month` cannot tell its "
                "months. Give dates, or say `period: since last`."
            )
        return _first_days(_months(series.times) + 1) - 1
    edge = getattr(series.options, "week", None) or series.week
    return series.times + (6 if (period, edge, series.unit) == ("week", "starts", None) else 0)


def _months(days: np.ndarray) -> np.ndarray:
    return (days - _EPOCH).astype("datetime64[D]").astype("datetime64[M]")


def _first_days(months: np.ndarray) -> np.ndarray:
    return months.astype("datetime64[D]").astype(int) + _EPOCH


def known_by(series: Series, day: int | None) -> Series:
    """The series as it stood on a day of the file's own time."""
    if day is None:
        return series
    if series.versions:
        series = series.holding(*series.versions.on(day))
    return series.at((last_days(series) <= day) & series.listed.any(axis=(1, 2)))


def report_span(
    series: Series, until_date: datetime.date | int | None = None
) -> tuple[datetime.date, datetime.date] | tuple[int, int]:
    """The last days that the first and the last value cover, of those known by `until_date`.

    They are dates or day numbers, as the table's times are.
    """
    day = until_date.toordinal() if isinstance(until_date, datetime.date) else until_date
    known = known_by(series, day)
    filled = ~np.isnan(known.values) | (known.absent_is_zero & ~known.coded)
    days = last_days(known)[filled.any(axis=(1, 2))].tolist()
    if not days:
        by = "" if until_date is None else f" that was known by {until_date}"
        raise QuarantaError(f"{series.options.file}: has no value{by}.")
    if series.dated:
        return datetime.date.fromordinal(days[0]), datetime.date.fromordinal(days[-1])
    return days[0], days[-1]


def covered(series: Series, whole: Series, are_counts: bool) -> tuple[Coverage, Series]:
    """What the values cover, and the series with a time for each period that counts as zero.

    `whole` is the series before any cut. It tells the period where too few rows are left to.
    """
    period = stated_period(series)
    if period is None:
        steps = np.diff((series if len(series.times) > 1 else whole).times)
        weekly = len(steps) > 0 and steps.min() == 7 and not (steps % 7).any()
        period = "week" if weekly and series.kind != "cases" else "day"
    if period == "rolling" and series.cumulative:
        raise QuarantaError(
            f"{series.options.file}: a running total has no rolling window. Remove `period:`, or "
            "say `cumulative: false`."
        )
    days = last_days(series)
    if series.kind == "cases" and period != "day" and not series.unit:
        raise QuarantaError(
            f"{series.options.file}: a line list is counted by day. Remove `period:`."
        )
    if are_counts and series.kind != "cases":
        _check_spacing(series, period, days)
    if series.absent_is_zero and len(days) and period in _STEPS:
        every = np.arange(days[0], days[-1], _STEPS[period])
        if period == "month":
            every = _first_days(np.arange(*_months(days[[0, -1]])) + 1) - 1
        every = np.union1d(days, every)
        limits.check_values(
            len(every) * series.values[0].size, "its labels and dates", series.options.file
        )
        is_new = ~np.isin(every, days)
        series, days = series.at(np.searchsorted(days, every)), every
        series.values[is_new], series.listed[is_new] = np.nan, False
        if series.highest is not None:
            series.highest[is_new] = np.nan
    return Coverage(period, days, _since(series, period, days)), replace(series, times=days)


def _since(series: Series, period: str, days: np.ndarray) -> np.ndarray:
    declared = getattr(series.options, "period", None)
    if isinstance(declared, Rolling):
        return days - declared.rolling
    if period == "month":
        return _first_days(_months(days)) - 1
    if period != "since last" or len(days) < 2:
        return days - _STEPS.get(period, 1)
    # The first report is taken to cover as long as the one a week later, or else as most do.
    steps = np.diff(days)
    alike = steps[days[1:] == days[0] + 7]
    return days - np.concatenate([alike if len(alike) else [int(np.median(steps))], steps])


def _check_spacing(series: Series, period: str, days: np.ndarray) -> None:
    def shown(wrong: np.ndarray) -> str:
        time = int(series.times[wrong.argmax() + 1])
        return str(datetime.date.fromordinal(time)) if series.dated else f"day {time}"

    file, steps = series.options.file, np.diff(days)
    if period == "week" and (steps < 7).any():
        raise QuarantaError(
            f"{file}: has dates less than a week apart, so its weeks overlap: see "
            f"{shown(steps < 7)}. If each count is the sum of the last 7 days, say "
            "`period: {rolling: 7}`. If each has only what is new, say `period: since last`."
        )
    if period == "month" and (steps == 0).any():
        raise QuarantaError(
            f"{file}: has two dates in one month: see {shown(steps == 0)}. If each count covers "
            "the time since the one before, say `period: since last`."
        )
    if period == "day" and not stated_period(series) and len(steps) and np.median(steps) >= 5:
        if series.dated and steps.min() >= 28 and np.median(steps) <= 31:
            raise QuarantaError(
                f"{file}: its dates are a month apart. If each count is that of its date's "
                "calendar month, say `period: month`. If it covers the time since the one "
                "before, say `period: since last`."
            )
        raise QuarantaError(
            f"{file}: its dates are neither daily nor weekly: see {shown(steps % 7 != 0)}. If each "
            "count covers the time since the one before, say `period: since last`. If it covers "
            "one day or week, say `period: day` or `period: week`, with `missing: zero` if "
            "nothing happened on the others."
        )
