"""Dates as a study may spell them: year first, or with the month's name."""

import datetime
import re

from quaranta.data.parsing.dates import readings

_DAY, _MONTH = r"[0-9]{1,2}(?:st|nd|rd|th|\.)?", r"[^\W\d_]{3,10}\.?"
_YEAR = r"(?:19|20)[0-9]{2}"
_NUMERIC = re.compile(
    rf"(?:[0-9]{{4}}-[0-9]{{1,2}}-|{_YEAR}([/.])[0-9]{{1,2}}\1)[0-9]{{1,2}}(?![\w.])"
)
_WORDED = re.compile(
    rf"(?:{_DAY} +{_MONTH},? +|[0-9]{{1,2}}-{_MONTH}-|{_MONTH} +{_DAY},? +){_YEAR}(?![\w.])"
)


def date_at(text: str, start: int) -> str | None:
    """The text of a date that begins at this position, even of one such as 31 February."""
    if found := _NUMERIC.match(text, start):
        return found[0]
    found = _WORDED.match(text, start)
    # Every month has a first day, so this asks only whether the word is a month.
    is_date = found and readings(re.sub(r"\b[0-9]{1,2}(?![0-9])", "1", found[0]))
    return found[0] if found and is_date else None


def has_date(text: str) -> bool:
    return any(date_at(text, word.start()) for word in re.finditer(r"\b\w", text))


def as_date(text: str) -> datetime.date | None:
    """The day that text such as 2025-01-20, 2025/01/20 or 20 Jan 2025 stands for, if any."""
    text = text.strip()
    days = readings(text) if date_at(text, 0) == text else {}
    return datetime.date.fromordinal(days["ymd"]) if days else None
