"""What is to be exported, checked as far as that needs no result."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from quaranta._errors import QuarantaError, listing, suggestion

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
TOTAL = "total"


@dataclass(frozen=True)
class Request:
    model: str
    targets: list[str] | None = None
    scenarios: list[str] | None = None
    origin: datetime.date | None = None
    horizons: list[int] | None = None
    daily: bool = False
    weekday: int | None = None  # on which weeks end, from 0 for Monday
    groups: bool = False
    levels: list[float] | None = None
    samples: int | None = None
    whole: bool = False
    rename: Mapping[str, str] = field(default_factory=dict)
    omit: Sequence[str] = ()
    round: str | None = None
    horizon_zero: int | None = None  # days from the round's date to the last day of horizon 0


def names(given: str | Iterable[str] | None) -> list[str] | None:
    return list(dict.fromkeys([given] if isinstance(given, str) else given or [])) or None


def date_of(given: Any) -> datetime.date | None:
    if given is None:
        return None
    try:
        text = given if isinstance(given, str) else str(given)[:10]
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise QuarantaError(f"origin is {given!r}. Write a date, as 2020-05-04.") from None


def weekday_of(given: str | None) -> int | None:
    if given is None:
        return None
    if (name := str(given).casefold()) not in WEEKDAYS:
        raise QuarantaError(f'week_ends is "{given}". {suggestion(name, WEEKDAYS)}')
    return WEEKDAYS.index(name)


def horizons_of(given: int | Iterable[int] | None) -> list[int] | None:
    """The horizons in order. A single number N means those from 1 to N."""
    if given is None:
        return None
    if is_whole(given) and 0 < given <= 100_000:  # type: ignore[operator]
        return list(range(1, given + 1))  # type: ignore[operator]
    found = list(given) if isinstance(given, Iterable) else []
    if not found or not all(map(is_whole, found)):
        raise QuarantaError(
            f"horizons is {given!r}. Give how many from horizon 1, or a list of whole numbers."
        )
    return sorted(set(map(int, found)))


def levels_of(given: Sequence[float] | None) -> list[float] | None:
    """The quantile levels in order, rounded because a hub matches them exactly."""
    if given is None:
        return None
    try:
        levels = sorted({round(float(level), 10) for level in np.atleast_1d(given)})
    except (TypeError, ValueError):
        levels = []
    if not levels or not all(0 <= level <= 1 for level in levels):
        raise QuarantaError(f"quantiles is {given!r}. Give levels from 0 to 1, as 0.025, 0.5.")
    return levels


def renames_of(given: Mapping[str, str] | None) -> dict[str, str]:
    for key, name in (given or {}).items():
        if not isinstance(name, str) or not name.strip():
            raise QuarantaError(f'rename: give "{key}" its new name as text.')
    return {str(key): name for key, name in (given or {}).items()}


def horizon_zero_of(given: int | None) -> int | None:
    if given is not None and not (is_whole(given) and abs(given) <= 366):
        raise QuarantaError(f"horizon_zero is {given!r}. Give a number of days, such as -10.")
    return None if given is None else int(given)


def is_whole(value: Any) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def among(wanted: Sequence[Any] | None, known: Sequence[Any], kind: str) -> list[Any]:
    """The wanted values, each of which must be known. If none is wanted, all that are known."""
    for one in wanted or ():
        if one not in known:
            mend = f"It has {listing(known, 25)}."
            mend = suggestion(one, known) if isinstance(one, str) else mend
            raise QuarantaError(f'This result has no {kind} "{one}". {mend}')
    return list(wanted or known)


def spread_over(wanted: int, available: int) -> np.ndarray:
    """Evenly spaced runs, since neighbouring draws of a chain are alike."""
    if wanted > available:
        raise QuarantaError(
            f"{wanted:,} samples were asked for, but this result has {available:,}. "
            "Ask for fewer, or run more."
        )
    return np.arange(wanted) * available // wanted
