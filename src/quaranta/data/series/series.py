"""A surveillance table, long or wide, as values by time, region and group."""

import re
from dataclasses import dataclass

import numpy as np

from quaranta._errors import QuarantaError, listing
from quaranta.data.io.options import ColumnOptions, SeriesOptions
from quaranta.data.io.raw_table import Source
from quaranta.data.io.reading import read_table
from quaranta.data.io.table import Column, Table
from quaranta.data.io.tabulating import tabulate
from quaranta.data.parsing import column_names, dates
from quaranta.data.parsing.labels import fold
from quaranta.data.published.publishers import JHU_US, JHU_WORLD
from quaranta.data.series.region_labels import RegionLabels, read_region_labels


@dataclass(frozen=True, eq=False)
class Series:
    """Values (times, regions or 1, groups or 1) as published, with NaN for gaps.

    `times` are ordinals if `dated`, and day numbers otherwise. `kind` is "total", "state" or
    "change" where a publisher's column is known to be one. `week` is what the file says of weeks.
    """

    options: ColumnOptions
    column: str
    times: np.ndarray
    dated: bool
    region_labels: RegionLabels | None
    groups: tuple[str, ...]
    values: np.ndarray
    kind: str | None = None
    week: str | None = None
    notes: tuple[str, ...] = ()

    @property
    def regions(self) -> tuple[str, ...]:
        return self.region_labels.names if self.region_labels else ()

    @property
    def cumulative(self) -> bool:
        declared = getattr(self.options, "cumulative", None)
        return self.kind == "total" if declared is None else declared


def read_series(source: Source, options: SeriesOptions) -> Series:
    table = read_table(source, options)
    series = series_of(table, options)
    if not len(series.times):
        raise table.error(
            f"has no column of dates among {listing(table.names)}. Name it with `date:`."
        )
    return series


def series_of(table: Table, options: ColumnOptions) -> Series:
    """The series in a table. One without dates gives a single row of values, and no `times`."""
    headings = date_headings(table) if options.date is None else []
    when = None if headings else time_column(table, options.date)
    group = table.pick("group", options.group, column_names.GROUP)
    value = None if headings else table.pick("column", options.column)
    where, region_labels, key = read_region_labels(
        table, options, [when, group, value, *headings], when
    )
    which, groups = table.labels(group) if group else (np.zeros(len(table.rows), dtype=int), [])
    shape = len(region_labels.names) if region_labels else 1, len(groups) or 1
    add, keys = options.duplicates == "sum", [when, key, group]
    name = options.column or "values"
    if headings:
        times, dated = _heading_days(table, headings), True
        cells = table.block(headings, people=True)
        values = tabulate(table, (where, which), shape, cells, keys=keys, add=add)
        values, times = np.moveaxis(values, 2, 0)[np.argsort(times)], np.sort(times)
    else:
        columns = [value] if value else _value_columns(table, keys, several=bool(when and not key))
        days, dated = _days(table, when) if when else (np.zeros(len(table.rows), dtype=int), False)
        times, at = np.unique(days, return_inverse=True)
        cells = table.block(columns, people=isinstance(options, SeriesOptions))
        values = tabulate(
            table, (at, where, which), (len(times), *shape), cells, keys=keys, add=add
        )
        if len(columns) > 1:  # perhaps a column for each region, which only the study can tell
            region_labels = RegionLabels(None, tuple(column.name for column in columns))
            values = np.moveaxis(values[:, 0], 2, 1)
        else:
            values, name = values[..., 0], columns[0].name
        times = times if when else times[:0]
    if np.isnan(values).all():
        raise table.error(f'the column "{name}" holds no numbers.')
    kind, week = _kind(table, name), _week(when, headings)
    return Series(
        options,
        name,
        times,
        dated,
        region_labels,
        tuple(groups),
        values,
        kind,
        week,
        tuple(table.notes),
    )


def date_headings(table: Table) -> list[Column]:
    """The columns of a wide table, each headed by a date."""
    found = [column for column in table.columns if dates.readings(column.name)]
    return found if len(found) > 1 or (found and table.publisher) else []


def time_column(table: Table, given: str | None) -> Column | None:
    if given is not None:
        return table.named("date", given)
    usual = [c for name in column_names.DATE if (c := table.find(name)) and c.kind != "empty"]
    if usual and usual[0].kind == "date":
        return usual[0]
    dated = [column for column in table.columns if column.kind == "date"]
    if len(dated) > 1:
        names = listing(column.name for column in dated)
        raise table.error(f"has dates in {names}. Choose the column with `date:`.")
    return next(iter(dated + usual), None)


def _days(table: Table, column: Column) -> tuple[np.ndarray, bool]:
    """Each row's time, and whether it is a date."""
    if column.kind != "number" or all(map(dates.readings, column.texts)):
        return table.dates(column), True
    if "week" in fold(column.name) or table.find("year", "month"):
        raise table.error(
            f'the numbers in "{column.name}" are not days of the study. Give dates such as '
            "2020-03-24, or weeks such as 2020-W13, and name their column with `date:`."
        )
    days = table.numbers(column)
    if (wrong := ~(np.abs(days) < 100_000) | (days != days.round())).any():
        row = int(np.argmax(wrong))
        raise table.error_at(column, row, "is neither a date nor a whole day number.")
    return days.astype(int), False


def _heading_days(table: Table, headings: list[Column]) -> np.ndarray:
    names = [column.name for column in headings]
    inside = table.columns[table.columns.index(headings[0]) : table.columns.index(headings[-1])]
    if stray := [column.name for column in inside if column.name not in set(names)]:
        raise table.error(f'the heading "{stray[0]}" stands among dates but is not one. Mend it.')
    jhu = table.publisher in (JHU_WORLD, JHU_US) and all(
        re.fullmatch(r"1?\d/[1-3]?\d/\d\d", name) and "mdy" in dates.readings(name)
        for name in names
    )
    try:
        days = np.array(
            dates.parse_dates(names, table.options.date_order or ("mdy" if jhu else None))
        )
    except dates.DateError as error:
        raise QuarantaError(
            f'{table.file}: the heading "{names[error.position]}" {error}'
        ) from None
    distinct, counts = np.unique(days, return_counts=True)
    if (counts > 1).any():
        twice = names[int(np.argmax(days == distinct[counts.argmax()]))]
        raise table.error(f'has two columns for the date "{twice}". Remove one.')
    return days


def _value_columns(table: Table, used: list[Column | None], *, several: bool) -> list[Column]:
    filters = [table.find(name) for name in table.options.where]
    numeric = [
        column
        for column in table.others(used + filters)
        if column.kind == "number"
        and column_names.code_stem(column.name) is None
        and fold(column.name) not in column_names.LATITUDE + column_names.LONGITUDE
    ]
    if not numeric or (len(numeric) > 1 and not several):
        names = listing([column.name for column in numeric] or table.names, most=20)
        raise table.error(f"say which of {names} holds the values, with `column:`.")
    return numeric


def _kind(table: Table, column: str) -> str | None:
    """Whether the publisher's column is a "total", a "state" or a "change", where that is known."""
    if table.publisher in (JHU_WORLD, JHU_US):
        held = re.search(r"covid19_(confirmed|deaths|recovered)_", table.file)
        asked = {"cases": "confirmed"}.get(fold(column), fold(column))
        if held and asked in {"confirmed", "deaths", "recovered"} - {held[1]}:
            raise table.error(f'holds "{held[1]}", not "{column}". JHU has a file for each.')
        return "total"
    if table.publisher is None:
        return None
    name = fold(column)
    if name in map(fold, table.publisher.states):
        return "state"
    if name in map(fold, table.publisher.changes):
        return "change"
    return "total" if name.startswith(tuple(map(fold, table.publisher.running_totals))) else None


def _week(when: Column | None, headings: list[Column]) -> str | None:
    """Whether the file's weeks are "named", or its dates mark where a week "starts" or "ends"."""
    first_heading = headings[0].name if headings else ""
    if dates.is_week(when.text(0) if when else first_heading):
        return "named"
    name = fold(when.name) if when else ""
    if name in map(fold, column_names.WEEK_STARTS):
        return "starts"
    return "ends" if name in map(fold, column_names.WEEK_ENDS) else None
