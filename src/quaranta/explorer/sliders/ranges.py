"""How far a slider goes. The box beside it takes any number."""

import math
from collections.abc import Sequence
from typing import NamedTuple


class Range(NamedTuple):
    low: float
    high: float
    step: float


def for_day(values: Sequence[float], days: int) -> Range:
    earliest = min(values)
    low = -_round_up(-2 * earliest) if earliest < 0 else 0
    return Range(low, max(days, math.ceil(max(values))), 1)


def for_length(values: Sequence[float], days: int) -> Range:
    return Range(0, max(min(60, days), math.ceil(_round_up(3 * max(values)))), 1)


def for_factor(values: Sequence[float]) -> Range:
    return between(0, 1 if max(values) <= 1 else _round_up(2 * max(values)))


def for_number(values: Sequence[float], *, is_share: bool, is_divisor: bool) -> Range:
    """A range to a round number about three times the values, on their side of zero."""
    least, most = min(values), max(values)
    if least < 0:
        return between(-_round_up(-2 * least), _round_up(max(2 * most, -least / 2)))
    high = _round_up(2.5 * most) or 1
    found = between(0, min(high, 1) if is_share and most <= 1 else high)
    return found._replace(low=found.step) if is_divisor and least >= found.step else found


def between(low: float, high: float) -> Range:
    """A range with a round step, of which it has 100 to 1,000."""
    return Range(low, high, float(f"1e{math.floor(math.log10((high - low) / 100) + 1e-9)}"))


def _round_up(value: float) -> float:
    if value < 1e-300:
        return 0
    power = math.floor(math.log10(min(value, 1e300)))
    ends = [float(f"{first}e{power}") for first in (1, 2, 3, 5, 10)]
    return next((end for end in ends if end >= value * (1 - 1e-12)), ends[-1])
