"""The days from which a backtest forecasts."""

import datetime
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from quaranta._errors import QuarantaError
from quaranta.fitting.likelihood.observed_values import ObservedValues
from quaranta.study.editing import scope_of
from quaranta.study.expressions.expression import Number
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.syntax.python_values import built_in
from quaranta.study.syntax.source_location import argument

_LEAST_HISTORY = 21
_MOST_BY_DEFAULT = 12
_MOST_WEEKS = 104
_LATEST = 6  # days after the last report


def day_text(study: ResolvedStudy, day: float) -> str:
    if study.start is None:
        return f"day {day:g}"
    return str(study.start + datetime.timedelta(days=int(np.floor(day))))


def checked_weeks(weeks: Any) -> int:
    is_whole = isinstance(weeks, int | np.integer) and not isinstance(weeks, bool)
    if not (is_whole and 1 <= weeks <= _MOST_WEEKS):
        raise QuarantaError(f"weeks is {weeks!r}. Give a whole number from 1 to {_MOST_WEEKS}.")
    return int(weeks)


def one_origin(study: ResolvedStudy, given: Any) -> int:
    days = _days(study, given)
    if len(days) > 1 or (isinstance(given, str) and ":" in given):
        raise QuarantaError(f'A forecast has one origin, not "{given}". For several, use backtest.')
    return days[0]


def choose_origins(study: ResolvedStudy, given: Any, series: Sequence[ObservedValues]) -> list[int]:
    days = np.concatenate([points.day for points in series])
    if not len(days):
        raise study.location.error("no data fall within the study's days. Check time.start.")
    if given is None:
        return _weekly(study, int(days.min()), int(days.max()))
    several = isinstance(given, Iterable) and not isinstance(given, str)
    origins = sorted({day for x in (given if several else [given]) for day in _days(study, x)})
    if not origins:
        raise QuarantaError("origins is empty. Give some dates or days, or leave it out.")
    for day in origins:
        if not days.min() <= day <= days.max() + _LATEST:
            raise QuarantaError(
                f"The origin {day_text(study, day)} cannot be used. Choose from "
                f"{day_text(study, days.min())}, when the data begin, to "
                f"{day_text(study, days.max() + _LATEST)}: an origin needs data."
            )
    return origins


def _weekly(study: ResolvedStudy, first: int, last: int) -> list[int]:
    origins = range(last - 7, first + _LEAST_HISTORY - 1, -7)
    if not origins:
        raise study.location.error(
            f"the data within the study's days span {last - first} days, and a backtest needs "
            f"{_LEAST_HISTORY + 7}. Choose an origin yourself with --origin, or add data."
        )
    return sorted(origins)[:: math.ceil(len(origins) / _MOST_BY_DEFAULT)]


def _days(study: ResolvedStudy, given: Any) -> range:
    """One day or date, or each week of FIRST:LAST."""
    text = str(built_in(given))
    location, ends = argument(f"origin {text}"), []
    for part in text.split(":", 1):
        day = scope_of(study).formula(part, location)
        if not isinstance(day, Number) or not day.value.is_integer() or abs(day.value) > 1e5:
            raise location.error("write a date, a whole day, or FIRST:LAST for each week between.")
        ends.append(int(day.value))
    if ends[-1] < ends[0]:
        raise location.error("it runs backwards. Put the first origin first.")
    return range(ends[0], ends[-1] + 1, 7)
