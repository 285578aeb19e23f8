"""Numbers, days and lists as a reader would write them."""

import datetime
import math
from collections.abc import Sequence

from quaranta.results.outcomes import OutcomeKind

MISSING = "–"


def number(value: float, *, digits: int = 3, signed: bool = False) -> str:
    """A value to a few significant digits: 0.0412, 4,100, 12.3 million."""
    if math.isnan(value):
        return MISSING
    size = float(f"{abs(value):.{digits}g}")
    sign = "−" if value < 0 else "+" if signed and value > 0 else ""
    if math.isinf(size):
        return sign + "∞"
    if size >= 1e15 or 0 < size < 1e-4:
        return sign + f"{size:.{digits}g}"
    for unit, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if size >= unit:
            return f"{sign}{size / unit:.{digits}g} {word}"
    return sign + (f"{size:,.0f}" if size >= 1000 else f"{size:.{max(digits, 3)}g}")


def percent(share: float, *, signed: bool = False) -> str:
    """A share as a percentage, never rounded to 100% unless it is all."""
    size = abs(share) * 100
    if 99.99 < size < 100:
        return number(math.copysign(99.99, share), digits=4, signed=signed) + "%"
    digits = 4 if 99.9 < size < 100 else 3 if size > 99 else 2
    return number(share * 100, digits=digits, signed=signed) + "%"


def quantity(
    value: float, kind: OutcomeKind, zero: datetime.date | None, *, digits: int = 3
) -> str:
    """An outcome's value: a date for a day, a percentage for a share, and otherwise a number."""
    if kind == OutcomeKind.DAY:
        return day(value, zero)
    if kind == OutcomeKind.SHARE and math.isfinite(value):
        is_nearly_all = 0.999 < value < 1
        return percent(value) if is_nearly_all else number(100 * value, digits=digits) + "%"
    return number(value, digits=digits)


def difference(value: float, kind: OutcomeKind, *, signed: bool = False) -> str:
    """A difference between two values of an outcome: 14 days, 3.5 points, 4,100."""
    if kind == OutcomeKind.DAY:
        return days(value, signed=signed)
    if kind == OutcomeKind.SHARE:
        return number(100 * value, signed=signed) + " points"
    return number(value, signed=signed)


def day(value: float, zero: datetime.date | None) -> str:
    """The date on which a moment falls, or its day where there is no calendar."""
    if not math.isfinite(value):
        return MISSING
    whole = math.floor(round(value, 6))
    if zero is None or not 1 <= zero.toordinal() + whole <= datetime.date.max.toordinal():
        return f"day {whole}".replace("-", "−")
    date = zero + datetime.timedelta(days=whole)
    return f"{date.day} {date:%b} {date.year}"


def days(length: float, *, signed: bool = False) -> str:
    """A length of time: 0.4 days, 1 day, 14 days."""
    rounded = round(length, 0 if abs(length) >= 10 else 1) or length
    text = number(rounded, digits=3 if abs(rounded) >= 0.1 else 1, signed=signed)
    return text + (" day" if abs(rounded) == 1 else " days")


def count(how_many: int, noun: str) -> str:
    """A number with its noun: 1 region, 7,900 regions."""
    return f"{how_many:,} {noun}{'' if how_many == 1 else 's'}"


def series(items: Sequence[str], *, most: int = 6) -> str:
    """A list in prose: a, b and c."""
    shown = [*items[:most], f"{len(items) - most} more"] if len(items) > most else list(items)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def quoted(name: str) -> str:
    """A name of the user's, set apart from the sentence round it."""
    return f"“{name}”"
