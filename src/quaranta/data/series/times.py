"""The time of each row of a table: a date, a day number, a week or a month."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from quaranta._errors import QuarantaError, listing
from quaranta.data.io.table import Column, Table
from quaranta.data.parsing import column_names, dates, periods
from quaranta.data.parsing.labels import fold
from quaranta.data.published.publishers import JHU_US, JHU_WORLD

_WEEK = re.compile(
    r"week(?!ly|day)|woche|semana(?!l)|semaine|settimana(?!l)|^(kw|se|ew|wk|yearwk)$"
)
_MONTH = re.compile(r"month(?!ly)|monat|^(mes|mese|mois)$")
_YEAR = re.compile(r"year$|jahr$|^(ano|anio|anno|annee|yr)(epi.*)?$")


@dataclass(frozen=True, eq=False)
class Times:
    """Ordinals if `dated`, and day numbers otherwise.

    `unit` is "week" or "month" where the file labels those, and each is timed by its last day.
    """

    days: np.ndarray
    dated: bool = True
    unit: str | None = None


def date_headings(table: Table) -> list[Column]:
    """The columns of a wide table, each headed by a date, a week or a month."""
    found = [
        column
        for column in table.columns
        if dates.readings(column.name)
        or (not column.name.isdigit() and periods.parse_period(column.name))
    ]
    return found if len(found) > 1 or (found and table.publisher) else []


def version_column(table: Table, given: str | bool | None, date: str | None) -> Column | None:
    """The column that says from when each row was known."""
    if isinstance(given, str):
        return table.named("as_of", given)
    column = table.find(*column_names.AS_OF)
    if column is None or column in [table.find(x) for x in (date, *table.options.where) if x]:
        return None
    is_time = column.kind == "date" or fold(column.name) == "asof" or _holds_periods(column, True)
    return column if is_time and _times_among(table, table.others([column])) else None


def time_column(table: Table, given: str | None, besides: Column | None = None) -> Column | None:
    if given is not None:
        return table.named("date", given)
    named = getattr(table.options, "column", None)
    values = table.find(named) if named else None
    found = _times_among(table, [c for c in table.columns if c not in (besides, values)])
    if len(found) > 1:
        names = listing(column.name for column in found)
        raise table.error(f"has dates in {names}. Choose the column with `date:`.")
    return next(iter(found), None)


def _times_among(table: Table, columns: list[Column]) -> list[Column]:
    """The columns with the best claim to hold the times."""
    usual = [c for name in column_names.DATE if (c := table.find(name)) in columns and c]
    usual = [column for column in usual if column.kind != "empty"]
    if usual and usual[0].kind == "date":
        return usual[:1]
    if dated := [column for column in columns if column.kind == "date"]:
        return dated
    if usual and not _WEEK.search(fold(usual[0].name)):
        return usual[:1]
    for names in (_WEEK, _MONTH):
        named = [column for column in columns if names.search(fold(column.name))]
        found = [c for c in named if _holds_periods(c, True) or year_column(table, c)]
        calendar = getattr(table.options, "calendar", None) or "iso"
        if found:
            return [c for c in found if calendar in fold(c.name)][:1] or found
    return [column for column in columns if _holds_periods(column, False)] or usual[:1]


def _holds_periods(column: Column, bare: bool) -> bool:
    """Whether its cells label weeks or months. Plain numbers, such as 202541, count if `bare`."""
    if not bare and column.kind != "text":
        return False
    found = [period for text in column.texts[:20] if (period := periods.parse_period(text))]
    seasons = all(x.unit is None and x.number == (x.year + 1) % 100 for x in found)
    return 2 * len(found) > len(column.texts[:20]) and (bare or not seasons)


def year_column(table: Table, column: Column) -> Column | None:
    """The years that go with a column of week numbers, months or days of the month."""
    name = fold(column.name)
    if not (_WEEK.search(name) or _MONTH.search(name) or (name == "day" and table.find("month"))):
        return None
    if len(column.texts) > 110 or not _mostly(_number_in, column):
        return None
    years = [
        other
        for other in table.others([column])
        if _YEAR.search(fold(other.name)) and _mostly(_year_in, other)
    ]
    calendars = [x in name for x in periods.CALENDARS]
    alike = [c for c in years if [x in fold(c.name) for x in periods.CALENDARS] == calendars]
    return next(iter(alike + years), None)


def _mostly(read: Callable[[str], int | None], column: Column) -> bool:
    sample = [column.text(row) for row in range(min(len(column.cells), 20))]
    return 2 * sum(read(text) is not None for text in sample) > len(sample)


def _year_in(text: str) -> int | None:
    found = re.fullmatch(r"([12]\d{3})([.,]0+)?", text)
    return int(found[1]) if found else None


def _number_in(text: str) -> int | None:
    found = re.fullmatch(r"[A-Za-z .]{0,10}(\d{1,2})([.,]0+)?", text)
    return dates.month_named(text) or (int(found[1]) if found else None)


def is_calendar_part(column: Column) -> bool:
    """Whether it is named as a year, a month or a week is, and so holds no counts."""
    return fold(column.name) in ("year", "month", "week", "epiweek", "isoweek", "isoyear")


def read_times(table: Table, column: Column, like: Column | None = None) -> Times:
    """Each row's time. Weeks are numbered as in the column that it is `like`."""
    codes, texts = column.labels
    name = (like or column).name
    if year := year_column(table, column):
        codes, texts = _with_years(table, column, year)
        name = f"{name} {year.name}"
    try:
        if found := _labelled_periods(table, name, texts):
            return Times(found.days[codes], unit=found.unit)
        if year or column.kind != "number" or all(map(dates.readings, texts)):
            return Times(np.array(dates.parse_dates(texts, table.options.date_order))[codes])
    except dates.DateError as error:
        raise table.error_at(column, int(np.argmax(codes == error.position)), str(error)) from None
    if "week" in fold(column.name) or table.find("year", "month"):
        raise table.error(
            f'the numbers in "{column.name}" are not days of the study. Give dates such as '
            "2020-03-24, weeks such as 2020-W13, or a column of years beside numbered weeks or "
            "months, and name their column with `date:`."
        )
    days = table.numbers(column)
    if (wrong := ~(np.abs(days) < 100_000) | (days != days.round())).any():
        row = int(np.argmax(wrong))
        raise table.error_at(column, row, "is neither a date nor a whole day number.")
    return Times(days.astype(int), dated=False)


def _with_years(table: Table, column: Column, year: Column) -> tuple[np.ndarray, list[str]]:
    """Each row's position among labels that are spelt in full, and those labels."""
    name = fold(column.name)
    parts = [table.named("date", "month"), column] if name == "day" else [column]
    mark = "" if name == "day" else "week" if _WEEK.search(name) else "M"
    for part, read in [(year, _year_in), *((part, _number_in) for part in parts)]:
        if unread := [at for at, text in enumerate(part.texts) if read(text) is None]:
            row = int(np.argmax(part.labels[0] == unread[0]))
            raise table.error_at(part, row, "is not a part of a date. Mend it.")
    key = year.labels[0]
    for part in parts:
        key = key * len(part.texts) + part.labels[0]
    codes = pd.factorize(key)[0]
    return codes, [
        "-".join(
            [str(_year_in(year.text(row))), *(f"{mark}{_number_in(x.text(row))}" for x in parts)]
        )
        for row in np.unique(codes, return_index=True)[1].tolist()
    ]


def heading_times(table: Table, headings: list[Column]) -> Times:
    """The time of each dated column of a wide table."""
    names = [column.name for column in headings]
    inside = table.columns[table.columns.index(headings[0]) : table.columns.index(headings[-1])]
    if stray := [column.name for column in inside if column.name not in set(names)]:
        raise table.error(f'the heading "{stray[0]}" stands among dates but is not one. Mend it.')
    jhu = table.publisher in (JHU_WORLD, JHU_US) and all(
        re.fullmatch(r"1?\d/[1-3]?\d/\d\d", name) and "mdy" in dates.readings(name)
        for name in names
    )
    order = table.options.date_order or ("mdy" if jhu else None)
    try:
        times = _labelled_periods(table, "", names) or Times(
            np.array(dates.parse_dates(names, order))
        )
    except dates.DateError as error:
        raise QuarantaError(
            f'{table.file}: the heading "{names[error.position]}" {error}'
        ) from None
    distinct, counts = np.unique(times.days, return_counts=True)
    if (counts > 1).any():
        twice = names[int(np.argmax(times.days == distinct[counts.argmax()]))]
        raise table.error(f'has two columns for the date "{twice}". Remove one.')
    return times


def week_edge(column: Column | None) -> str | None:
    """Whether a column's name says that each of its dates "starts" or "ends" a week."""
    name = fold(column.name) if column else ""
    if name == "datainise" or (_WEEK.search(name) and re.search("start|begin|commenc|ini", name)):
        return "starts"
    return "ends" if _WEEK.search(name) and re.search("end|fin", name) else None


def _labelled_periods(table: Table, name: str, texts: Sequence[str]) -> Times | None:
    """The last days of the weeks or months that the texts label, if they label any."""
    if 2 * sum(periods.parse_period(text) is not None for text in texts[:20]) <= len(texts[:20]):
        return None
    read = [periods.parse_period(text) for text in texts]
    found = [period for period in read if period]
    unit = _unit(table, fold(name), found)
    for at, period in enumerate(read):
        if (
            not period
            or period.unit not in (unit, None)
            or (unit == "month" and period.number > 12)
        ):
            raise dates.DateError(at, f"is not a {unit}, as the others are.")
    if unit == "month":
        return Times(np.array([periods.month_end(x.year, x.number) for x in found]), unit=unit)
    calendar = _calendar(table, fold(name), found, texts)
    return Times(np.array([periods.week_end(x.year, x.number, calendar) for x in found]), unit=unit)


def _unit(table: Table, name: str, found: list[periods.Period]) -> str:
    if marked := next((period.unit for period in found if period.unit), None):
        return marked
    declared = getattr(table.options, "period", None)
    if declared in ("week", "month"):
        return str(declared)
    if _MONTH.search(name):
        return "month"
    named = _WEEK.search(name) or getattr(table.options, "calendar", None)
    if named or max(period.number for period in found) > 12:
        return "week"
    if len({period.year for period in found}) == 1:
        table.note("its labels were read as months. If they are weeks, say `period: week`.", 0.05)
    return "month"


def _calendar(table: Table, name: str, weeks: list[periods.Period], texts: Sequence[str]) -> str:
    """The calendar that the study, the column's name or a year's last week points to."""
    declared = getattr(table.options, "calendar", None)
    possible = [declared] if declared else list(periods.CALENDARS)
    for at, week in enumerate(weeks):
        left = [x for x in possible if week.number <= periods.weeks_in(week.year, x)]
        if not left:
            longer = [x for x in periods.CALENDARS if periods.weeks_in(week.year, x) == 53]
            mend = (
                f"If these are {longer[0].upper()} weeks, say `calendar: {longer[0]}`."
                if longer
                else "Mend it."
            )
            fault = f"is not a week, as {week.year} has 52 {possible[0].upper()} weeks."
            raise dates.DateError(at, f"{fault} {mend}")
        possible = left
    named = "mmwr" if "mmwr" in name else "iso" if re.search("iso|woche|^kw", name) else None
    if declared or named in possible:
        return str(declared or named)
    listed = {week[1:] for week in weeks}
    short = [y for y, n in listed if n == 52 and (y + 1, 1) in listed and (y, 53) not in listed]
    possible = [x for x in possible if all(periods.weeks_in(y, x) == 52 for y in short)] or possible
    if len(possible) == 1:
        table.note(
            f"was read in {possible[0].upper()} weeks, the only calendar whose years end as the "
            f"file's do. `calendar: {possible[0]}` confirms it."
        )
        return possible[0]
    chosen, other = ("mmwr", "iso") if re.search("epi|^se$", name) else ("iso", "mmwr")
    apart = max(
        abs(periods.week_end(year, 1, "iso") - periods.week_end(year, 1, "mmwr"))
        for year, _ in listed
    )
    if apart > 1 or chosen == "mmwr" or not dates.is_week(texts[0]):
        table.note(
            f"was read in {chosen.upper()} weeks, which end up to {apart} day(s) from "
            f"{other.upper()} weeks here. Say `calendar: iso` (Monday to Sunday, as in Europe) or "
            "`calendar: mmwr` (Sunday to Saturday, as in the Americas).",
            0.3 if apart > 1 else 0.01,
        )
    return chosen
