"""A surveillance table, long or wide, as values by time, region and group."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from quaranta._errors import listing
from quaranta.data.io import limits
from quaranta.data.io.options import ColumnOptions, SeriesOptions
from quaranta.data.io.raw_table import Source
from quaranta.data.io.reading import read_table
from quaranta.data.io.table import Column, Table
from quaranta.data.io.tabulating import tabulate
from quaranta.data.parsing import column_names, numbers
from quaranta.data.parsing.labels import fold
from quaranta.data.published.publishers import JHU_US, JHU_WORLD
from quaranta.data.series import line_lists, times
from quaranta.data.series.cells import holds_values, read_cells
from quaranta.data.series.region_labels import RegionLabels, read_region_labels
from quaranta.data.series.versions import Versions

_MOST_UNDATED = 0.2  # more rows without a date than this share are a fault of layout


@dataclass(frozen=True, eq=False)
class Series:
    """Values (times, regions or 1, groups or 1) as last published, with NaN for gaps.

    `times` are ordinals if `dated`, and day numbers otherwise. `listed` says which values have a
    row. `kind` is "total", "state" or "change" where a publisher's column is known to be one, and
    "cases" for a line list.
    """

    options: ColumnOptions
    column: str
    times: np.ndarray
    dated: bool
    region_labels: RegionLabels | None
    groups: tuple[str, ...]
    values: np.ndarray
    listed: np.ndarray
    kind: str | None = None
    unit: str | None = None  # "week" or "month", if the file labels those
    week: str | None = None  # "starts" or "ends", if the name of the dates says so
    # The top of each value's range, or None without any. A code for "unknown" has infinity here.
    highest: np.ndarray | None = None
    versions: Versions | None = None
    has_per_cent_signs: bool = False
    notes: tuple[str, ...] = ()

    @property
    def regions(self) -> tuple[str, ...]:
        return self.region_labels.names if self.region_labels else ()

    @property
    def cumulative(self) -> bool:
        declared = getattr(self.options, "cumulative", None)
        return self.kind == "total" if declared is None else declared

    @property
    def absent_is_zero(self) -> bool:
        return self.options.missing == "zero" or self.kind == "cases"

    @property
    def coded(self) -> np.ndarray:
        """Which values are codes for "unknown"."""
        if self.highest is None:
            return np.zeros(self.values.shape, dtype=bool)
        return np.isnan(self.values) & np.isinf(self.highest)

    def at(self, keep: np.ndarray) -> "Series":
        """With only these times."""
        return replace(
            self,
            times=self.times[keep],
            values=self.values[keep],
            listed=self.listed[keep],
            highest=None if self.highest is None else self.highest[keep],
        )

    def holding(self, cells: np.ndarray, listed: np.ndarray) -> "Series":
        """With other values, whose last axis may also have the highest of each."""
        highest = cells[..., 1] if cells.shape[-1] > 1 else None
        return replace(self, values=cells[..., 0], highest=highest, listed=listed)


def read_series(source: Source, options: SeriesOptions, *, may_be_empty: bool = False) -> Series:
    table = read_table(source, options)
    series = series_of(table, options, may_be_empty=may_be_empty)
    if not len(series.times):
        raise table.error(
            f"has no column of dates among {listing(table.names)}. Name it with `date:`."
        )
    return series


def series_of(table: Table, options: ColumnOptions, *, may_be_empty: bool = False) -> Series:
    """The series in a table. One without dates gives a single row of values, and no `times`."""
    headings = times.date_headings(table) if options.date is None else []
    version = times.version_column(table, options.as_of, options.date)
    if headings and version is None:
        version = table.find(column_names.AS_OF[0])
    when = None if headings else times.time_column(table, options.date, version)
    timing = [when, when and times.year_column(table, when), version]
    group = _group_column(table, options)
    value = None if headings else table.pick("column", options.column)
    numeric = [] if value or headings else value_columns(table, options, [*timing, group])
    is_cases = line_lists.is_line_list(table, options, when, numeric)
    if (dated := _dated_rows(table, [when, version], is_cases)) is not table:
        return series_of(dated, options, may_be_empty=may_be_empty)

    worded = [column for column in numeric if column.kind != "number"]
    used = [when, group, value, *timing, *headings, *worded]
    where, region_labels, key = read_region_labels(table, options, used, when, is_cases=is_cases)
    labelled = line_lists.group_of_cases(table, group) if group and is_cases else group
    nothing = np.zeros(len(table.rows), dtype=int)
    which, groups = table.labels(labelled) if labelled else (nothing, [])
    columns = headings or ([value] if value else [c for c in numeric if c is not key])
    kind: str | None
    if is_cases:
        name, kind, columns = "cases", "cases", []
        cells = line_lists.counted_rows(table, bool(getattr(options, "line_list", None)))
    else:
        if not columns or (len(columns) > 1 and not headings and not (when and not key)):
            names = listing([column.name for column in columns] or table.names, most=20)
            cases = " If each row is one case, say `line_list: true`." if table.identifier else ""
            raise table.error(f"say which of {names} holds the values, with `column:`.{cases}")
        name = (options.column or "values") if headings or len(columns) > 1 else columns[0].name
        kind = _kind(table, name)
        signed = kind == "change" or getattr(options, "falls", None) == "keep"
        cells = read_cells(table, columns, options, signed=signed)
    if np.isnan(cells).all():
        if not (may_be_empty and value):
            raise table.error(f'the column "{name}" holds no numbers.')
        table.note(f'the column "{name}" holds no numbers.')

    row_times = times.read_times(table, when) if when else times.Times(nothing, dated=False)
    days, at = np.unique(row_times.days, return_inverse=True)
    shape = len(days), len(region_labels.names) if region_labels else 1, len(groups) or 1
    layout = _Layout((at, where, which), shape, cells.shape[1])
    if headings:
        row_times = times.heading_times(table, headings)
        days, layout = np.sort(row_times.days), replace(layout, order=np.argsort(row_times.days))
    elif len(columns) > 1:  # perhaps a column for each region, which only the study can tell
        region_labels = RegionLabels(None, tuple(column.name for column in columns))
    add, keys = options.duplicates == "sum" or is_cases, [when, key, group, *timing[1:]]
    if add and options.missing == "zero":
        cells = np.where(np.isnan(cells[..., -1:]), 0, cells)
    versions = None
    if version:
        as_of = times.read_times(table, version, like=when)
        if as_of.dated != row_times.dated:
            raise table.error(f'"{version.name}" and the times must both be dates, or day numbers.')
        versions = layout.versions(table, as_of.days, cells, keys, add, is_cases)
        cells, listed = versions.on(np.inf)
    else:
        cells, listed = layout.tabulated(table, cells, keys, add, is_cases)
    return Series(
        options,
        name,
        days if when or headings else days[:0],
        row_times.dated,
        region_labels,
        tuple(groups),
        cells[..., 0],
        listed,
        kind,
        row_times.unit,
        times.week_edge(when),
        versions=None if options.as_of is False else versions,
        has_per_cent_signs=any(column.has_per_cent_signs for column in columns[:5]),
        notes=tuple(table.notes),
    ).holding(cells, listed)


@dataclass(frozen=True, eq=False)
class _Layout:
    """Where each row falls by time, region and group.

    Several `columns` of values are regions or, if there is an `order` of their dates, times.
    """

    indices: tuple[np.ndarray, ...]
    shape: tuple[int, int, int]
    columns: int
    order: np.ndarray | None = None

    def _arranged(self, values: np.ndarray) -> np.ndarray:
        """From (times, regions, groups, columns, …) to (times, regions, groups, …)."""
        if self.order is not None:
            return np.moveaxis(values[0], 2, 0)[self.order]
        return np.moveaxis(values[:, 0], 2, 1) if self.columns > 1 else values[:, :, :, 0]

    def tabulated(
        self, table: Table, cells: np.ndarray, keys: list[Column | None], add: bool, is_cases: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        values = tabulate(
            table, self.indices, self.shape, cells, keys=keys, add=add, trust=is_cases
        )
        listed = np.zeros((*self.shape, self.columns), dtype=bool)
        listed[self.indices] = True
        return self._arranged(values), self._arranged(listed)

    def versions(
        self,
        table: Table,
        as_of: np.ndarray,
        cells: np.ndarray,
        keys: list[Column | None],
        add: bool,
        is_cases: bool,
    ) -> Versions:
        size = int(np.prod(self.shape, dtype=object))
        limits.check_values(size * self.columns, "its labels and dates", table.file)
        row, pairs = pd.factorize(as_of * size + np.ravel_multi_index(self.indices, self.shape))
        values = tabulate(table, (row,), (len(pairs),), cells, keys=keys, add=add, trust=is_cases)
        day, source = np.divmod(pairs, size)
        sources = self._arranged(np.arange(size * self.columns).reshape(*self.shape, -1))
        cell = np.argsort(sources.ravel()).reshape(size, -1)[source]
        # A wide version leaves empty the dates that it does not reach.
        kept = ~np.isnan(values[..., -1]) | (self.order is None)
        day = np.broadcast_to(day[:, None], cell.shape)
        added = is_cases or getattr(table.options, "versions", None) == "add"
        return Versions.of(day[kept], cell[kept], values[kept], sources.shape, added)


def _group_column(table: Table, options: ColumnOptions) -> Column | None:
    group = table.pick("group", options.group, column_names.GROUP)
    if group:
        return group
    named = [table.find(name) for name in (options.region, options.column, *options.where) if name]
    ages = next((c for c in table.others(named) if fold(c.name) in column_names.AGE), None)
    if ages and options.duplicates == "sum":
        table.note(f'was summed over "{ages.name}". To compare by age, say `group: {ages.name}`.')
        return None
    return ages


def value_columns(table: Table, options: ColumnOptions, used: list[Column | None]) -> list[Column]:
    """The columns that could hold a series' values."""
    filters = [table.find(name) for name in table.options.where]
    return [
        column
        for column in table.others(used + filters)
        if holds_values(column, options)
        and column_names.code_stem(column.name) is None
        and not times.is_calendar_part(column)
        and fold(column.name) not in column_names.LATITUDE + column_names.LONGITUDE
    ]


def _dated_rows(table: Table, columns: list[Column | None], is_cases: bool) -> Table:
    """The table less its rows without a date, or the same table if it has none."""
    for column in filter(None, columns):
        codes, texts = column.labels
        blank = np.array([numbers.is_missing(text) for text in texts])
        if not blank.any() or blank.all():
            continue
        undated = blank[codes]
        if is_cases or undated.mean() <= _MOST_UNDATED:
            share, people = undated.mean(), ""
            name = getattr(table.options, "column", None)
            if name and (value := table.find(name)):
                sizes = np.nan_to_num(table.block([value], people=True, strict=False), posinf=0)
                share = np.abs(sizes[undated]).sum() / (np.abs(sizes).sum() or 1)
                people = f", with {sizes[undated].sum():,.10g} in all,"
            table.note(
                f'{undated.sum():,} row(s){people} have no "{column.name}" and were left out '
                f"({share:.1%}), the first being row {table.rows[undated.argmax()]}.",
                share,
            )
            return table.take(~undated)
    return table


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
