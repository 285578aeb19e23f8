"""The `time` section, whose days may be counted from the last day of the data."""

import datetime
import json
import re
from dataclasses import dataclass
from typing import Any

from quaranta._errors import QuarantaError
from quaranta.data import report_span
from quaranta.study.expressions.expression import Number
from quaranta.study.expressions.parser import ExpressionError, parse
from quaranta.study.inputs import Inputs
from quaranta.study.schema.study_file import StudyFile
from quaranta.study.scope import TODAY, reading
from quaranta.study.syntax import limits
from quaranta.study.syntax.source_location import SourceLocation

When = datetime.date | int  # a date, or a day of a study without a calendar


@dataclass(frozen=True)
class Calendar:
    start: datetime.date | None
    days: int
    today: int | None  # None if the study has no use for it

    def day(self, when: When) -> int:
        if isinstance(when, int):
            return when
        assert self.start is not None
        return (when - self.start).days


def resolve_time(
    spec: StudyFile, document: Any, inputs: Inputs, origin: When | None, root: SourceLocation
) -> Calendar:
    """With an `origin`, that is today, whatever the study says."""
    time, location = spec.time, root / "time"
    today = origin if origin is not None else time.today
    if today is None and _mentions_today(spec, document):
        today = last_reported(spec, inputs, root)
    start = time.start
    if isinstance(start, str):
        if not isinstance(today, datetime.date):
            raise (location / "start").error("counting from today needs dates. Write a date here.")
        start = today + datetime.timedelta(days=_offset(start))
    if start and not 1678 <= start.year <= 9000:
        raise (location / "start").error("write a date from the years 1678 to 9000.")
    if isinstance(today, datetime.date) and start is None:
        raise location.error('today is a date, so day 0 needs one too. Add "start".')
    day = None if today is None else Calendar(start, 0, None).day(today)
    days = time.days if isinstance(time.days, int) else (day or 0) + _offset(time.days)
    if not 1 <= days <= limits.DAYS:
        raise (location / "days").error(
            f"this is day {days:,}, as today is {today}. Check time.start."
        )
    return Calendar(start, days, day)


def _offset(text: str) -> int:
    return int(re.sub(r"\s", "", text).removeprefix(TODAY) or 0)


def _mentions_today(spec: StudyFile, document: Any) -> bool:
    if isinstance(spec.time.start, str) or isinstance(spec.time.days, str):
        return True
    model = spec.model
    names = [*spec.parameters, *model.compartments, *model.flows, *model.memories]
    if not spec.observations or TODAY in (*names, *model.definitions, *spec.outcomes):
        return False
    prose = ("title", "description", "provenance", "fitted", "report", "observations")
    text = json.dumps([value for key, value in document.items() if key not in prose], default=str)
    is_needed = not all(one.optional for one in spec.observations.values())
    return is_needed and re.search(rf"\b{TODAY}\b", text) is not None


def reported_span(spec: StudyFile, inputs: Inputs, root: SourceLocation) -> tuple[When, When]:
    """The first and the last day that any observation reports on."""
    spans: list[tuple[Any, Any]] = []
    fault = root.error('"today" is the last day of the data. Add "observations".')
    for name, one in spec.observations.items():
        location = root / "observations" / name
        if one.optional and not inputs.has(one.file):
            continue
        with reading(location):
            series = inputs.series(one, location)
        try:
            spans.append(report_span(series))
        except QuarantaError as error:
            fault = location.error(str(error))
    if not spans:
        raise fault
    start = spec.time.start
    if isinstance(start, datetime.date):  # one table may have dates, and another day numbers
        spans = [(_as_date(first, start), _as_date(last, start)) for first, last in spans]
    elif len({type(first) for first, _ in spans}) > 1:
        raise (root / "time").error('some tables have dates and some days. Give "start" a date.')
    return min(span[0] for span in spans), max(span[1] for span in spans)


def last_reported(spec: StudyFile, inputs: Inputs, root: SourceLocation) -> When:
    """The last day of the data, or the end of the fit's window if that is fixed and earlier."""
    last, start = reported_span(spec, inputs, root)[1], spec.time.start
    if spec.fit is None or spec.fit.window is None or isinstance(start, str):
        return last
    try:
        end = parse(spec.fit.window[1], start)
    except ExpressionError:
        return last
    if not isinstance(end, Number) or abs(end.value) > limits.DAYS:
        return last
    if isinstance(last, int):
        return min(last, int(end.value))
    return min(last, _as_date(int(end.value), start)) if start else last


def _as_date(when: When, start: datetime.date) -> datetime.date:
    return start + datetime.timedelta(days=when) if isinstance(when, int) else when
