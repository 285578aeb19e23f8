"""Dates in any common spelling, read in one order for a whole column."""

import datetime
import re
from collections.abc import Sequence

from quaranta.data.parsing.labels import fold

# English, Italian, French, German, Spanish and Portuguese, without accents.
_MONTH_NAMES = (
    "january gennaio janvier januar enero janeiro",
    "february febbraio fevrier februar febrero fevereiro",
    "march marzo mars marz marco mrz",
    "april aprile avril abril",
    "may maggio mai mayo maio",
    "june giugno juin juni junio junho",
    "july luglio juillet juli julio julho",
    "august agosto aout",
    "september settembre septembre septiembre setembro",
    "october ottobre octobre oktober octubre outubro",
    "november novembre noviembre novembro",
    "december dicembre decembre dezember diciembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, 10)
    if name[:length] != "jui"
}
_CLOCK = re.compile(r"(?:T|,?\s+)\d{1,2}:\d\d.*$")
_NUMERIC = re.compile(
    r"X?(\d{1,4})\s?([-/._ 年])\s?(\d{1,2})\s?[-/._ 月]\s?(\d{1,4})[.日Z]?", re.ASCII
)
_WEEK = re.compile(r"(\d{4})[- ]?[Ww](\d{1,2})", re.ASCII)
_SPREADSHEET_ZERO = datetime.date(1899, 12, 30).toordinal()
_ORDERS = ("dmy", "mdy", "ymd")


class DateError(ValueError):
    """A date that cannot be read, or can be read in two ways."""

    def __init__(self, position: int, reason: str) -> None:
        super().__init__(reason)
        self.position = position


def month_named(text: str) -> int | None:
    return _MONTHS.get(fold(text))


def is_week(text: str) -> bool:
    return bool(_WEEK.fullmatch(text))


def is_date(text: str) -> bool:
    """Whether text is a date in some order. A bare number is not taken for one."""
    return not text.replace(".", "", 1).isdigit() and bool(readings(text))


def readings(text: str) -> dict[str, int]:
    """The day (an ordinal) that text stands for in each order that makes it a date."""
    if len(text) > 60:
        return {}
    text = _CLOCK.sub("", text)
    found = _NUMERIC.fullmatch(text)
    if found and len(found[1]) < 4:
        a, b, c = found[1], found[3], found[4]
        tried = {"dmy": _day(c, b, a), "mdy": _day(c, a, b), "ymd": _day(a, b, c)}
        return {order: day for order, day in tried.items() if day}
    day = _day(found[1], found[3], found[4]) if found else _other_spelling(text)
    return dict.fromkeys(_ORDERS, day) if day else {}


def _other_spelling(text: str) -> int | None:
    if week := _WEEK.fullmatch(text):
        try:
            return datetime.date.fromisocalendar(int(week[1]), int(week[2]), 7).toordinal()
        except ValueError:
            return None
    if re.fullmatch(r"(19|20)\d{6}", text):
        return _day(text[:4], text[4:6], text[6:])
    if re.fullmatch(r"[2-6]\d{4}(\.\d+)?", text):
        return _SPREADSHEET_ZERO + int(text[:5])
    months = [_MONTHS[w] for w in map(fold, re.findall(r"[^\W\d_]+", text)) if w in _MONTHS]
    numbers = re.findall(r"[0-9]+", text)
    if not months or len(numbers) != 2:
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _day(year, str(months[-1]), day)


def _day(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    century = 0
    if len(year) == 2:
        century = 2000 if int(year) < 69 else 1900
    try:
        return datetime.date(century + int(year), int(month), int(day)).toordinal()
    except ValueError:
        return None


def parse_dates(texts: Sequence[str], order: str | None) -> list[int]:
    """Ordinals of the dates, in the one order that suits them all."""
    each = [readings(text) for text in texts]
    orders = [order] if order else list(_ORDERS)
    for position, possible in enumerate(each):
        left = [candidate for candidate in orders if candidate in possible]
        if not left:
            if not possible:
                fault = "such as 2020-03-24"
            elif order:
                fault = f"with `date_order: {order}`"
            else:
                fault = f"in the order {' or '.join(orders)} of the others"
            raise DateError(position, f"is not a date {fault}.")
        orders = left
    days = {candidate: [possible[candidate] for possible in each] for candidate in orders}
    if len(days) > 1 and texts:
        days = _plausible(days, dashed="-" in texts[0])
    (first, chosen), *others = days.items()
    for second, other in others:
        if other != chosen:
            at = next(i for i, day in enumerate(chosen) if day != other[i])
            one, two = (datetime.date.fromordinal(day[at]) for day in (chosen, other))
            raise DateError(
                at,
                f"could be {one.day} {one:%B %Y} or {two.day} {two:%B %Y}. Say which with "
                f"`date_order: {first}` or `date_order: {second}`.",
            )
    return chosen


def _plausible(days: dict[str, list[int]], *, dashed: bool) -> dict[str, list[int]]:
    """Drop readings that take days for two-digit years, and so scatter a series over decades."""
    spans = {order: max(found) - min(found) for order, found in days.items()}
    longest = max(2 * 366, 5 * min(spans.values()))
    kept = {order: found for order, found in days.items() if spans[order] <= longest}
    if len(kept) > 1 and not dashed:
        kept.pop("ymd", None)
    return kept
