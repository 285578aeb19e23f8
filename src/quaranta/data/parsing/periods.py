"""Weeks and months, in the ways that people label them."""

import calendar
import datetime
import re
from typing import NamedTuple

from quaranta.data.parsing.dates import month_named

CALENDARS = ("iso", "mmwr")
_YEAR = r"(?P<year>(?:18|19|20|21)\d\d)"
_NUMBER = r"(?P<number>\d{1,2})"
_WEEK = r"(?:w|wk|week|epi ?week|ew|cw|kw|woche|se|s|sem|semana|semaine|settimana)[-_. ]*"
_SPELLINGS = [
    (unit, re.compile(pattern, re.ASCII | re.IGNORECASE))
    for unit, pattern in (
        ("week", rf"{_YEAR}[-_/, ]*{_WEEK}{_NUMBER}"),
        ("week", rf"{_WEEK}{_NUMBER}[-_/, ]+(?:of |de )?{_YEAR}"),
        ("month", rf"{_YEAR}[-_ ]?m{_NUMBER}"),
        (None, rf"{_YEAR}[-_/ ]{_NUMBER}"),
        (None, rf"{_NUMBER}[-_/ ]{_YEAR}"),
        (None, rf"{_YEAR}(?P<number>\d\d)"),
    )
]
_NAMED_MONTHS = [
    re.compile(rf"(?P<name>[^\W\d_]+)[-_/., ]*(?:de )?{_YEAR}"),
    re.compile(rf"{_YEAR}[-_/., ]*(?P<name>[^\W\d_]+)\.?"),
]


class Period(NamedTuple):
    """A numbered week or month. `unit` is None where its label could be either, as 2020-03 can."""

    unit: str | None
    year: int
    number: int


def parse_period(text: str) -> Period | None:
    """The period that "2025-W41", "202541", "KW 41/2025" or "Oct 2024" stands for, or None."""
    if len(text) > 30:
        return None
    for unit, pattern in _SPELLINGS:
        if (found := pattern.fullmatch(text)) and 1 <= int(found["number"]) <= 53:
            return Period(unit, int(found["year"]), int(found["number"]))
    for pattern in _NAMED_MONTHS:
        if (found := pattern.fullmatch(text)) and (month := month_named(found["name"])):
            return Period("month", int(found["year"]), month)
    return None


def _first_day(year: int, weeks: str) -> int:
    """Week 1 holds 4 January. ISO weeks begin on Monday, and MMWR weeks on Sunday."""
    fourth = datetime.date(year, 1, 4)
    return fourth.toordinal() - (fourth.weekday() + (weeks == "mmwr")) % 7


def weeks_in(year: int, weeks: str) -> int:
    return (_first_day(year + 1, weeks) - _first_day(year, weeks)) // 7


def week_end(year: int, week: int, weeks: str) -> int:
    """The last day (an ordinal) of a week of the "iso" or the "mmwr" calendar."""
    return _first_day(year, weeks) + 7 * week - 1


def month_end(year: int, month: int) -> int:
    return datetime.date(year, month, calendar.monthrange(year, month)[1]).toordinal()
