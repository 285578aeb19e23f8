"""The days from which a backtest forecasts."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from quaranta._errors import QuarantaError
from quaranta.fitting.forecasting.hindsight import day_text
from quaranta.fitting.likelihood.observed_values import ObservedValues
from quaranta.study.editing import scope_of
from quaranta.study.expressions.expression import Number
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.syntax.source_location import argument

_LEAST_HISTORY = 21
_MOST_BY_DEFAULT = 12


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
        if not days.min() <= day <= min(study.days - 7, days.max()):
            raise QuarantaError(
                f"The origin {day_text(study, day)} cannot be used. Choose from "
                f"{day_text(study, days.min())}, when the data begin, to "
                f"{day_text(study, min(study.days - 7, days.max()))}: an origin needs data, and a "
                "week of the study after it."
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
    text = (
        str(given)[:10]
        if hasattr(given, "isoformat") or isinstance(given, np.datetime64)
        else str(given)
    )
    location, ends = argument(f"origin {text}"), []
    for part in text.split(":", 1):
        day = scope_of(study).formula(part, location)
        if not isinstance(day, Number) or not day.value.is_integer() or abs(day.value) > 1e5:
            raise location.error("write a date, a whole day, or FIRST:LAST for each week between.")
        ends.append(int(day.value))
    if ends[-1] < ends[0]:
        raise location.error("it runs backwards. Put the first origin first.")
    return range(ends[0], ends[-1] + 1, 7)
