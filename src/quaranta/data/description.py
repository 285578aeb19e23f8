"""How a file was understood, and what is odd in it."""

import datetime
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from quaranta._errors import QuarantaError, listing, serious
from quaranta.data.geography.geography import Geography, Level
from quaranta.data.geography.outlines import drawable, read_layers
from quaranta.data.geography.regions import read_regions
from quaranta.data.io.matrices import read_matrix
from quaranta.data.io.options import (
    OutlineOptions,
    RegionOptions,
    SeriesOptions,
    TableOptions,
    TravelOptions,
)
from quaranta.data.io.reading import read_table
from quaranta.data.io.table import Column, Table
from quaranta.data.mixing.travel import is_matrix, read_travel
from quaranta.data.parsing import column_names
from quaranta.data.parsing.labels import Labels, as_text, fold
from quaranta.data.parsing.numbers import is_missing, is_number
from quaranta.data.series.alignment import align_series
from quaranta.data.series.cells import holds_values, read_cells
from quaranta.data.series.patterns import looks_cumulative
from quaranta.data.series.series import Series, series_of, value_columns
from quaranta.data.series.times import (
    date_headings,
    read_times,
    time_column,
    version_column,
    year_column,
)

_MOST_SERIES = 30


@dataclass(frozen=True)
class ColumnDescription:
    """One column of a file. `type` is "number", "date", "text" or "empty"; `range` is text."""

    name: str
    type: str
    range: str
    gaps: int


@dataclass(frozen=True)
class FileDescription:
    """How a file was read. `notes` are warnings; `problems` would stop a study."""

    file: str
    format: str
    kind: str
    rows: int
    columns: tuple[ColumnDescription, ...]
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    publisher: str | None = None
    notes: tuple[str, ...] = ()
    problems: tuple[str, ...] = ()


def describe_file(path: Path, options: TableOptions | None = None) -> FileDescription:
    """Read a file and say how it was understood. Raises only if it is no table or outlines."""
    options = options or TableOptions(file=str(path))
    if Path(path).suffix.lower() in (".json", ".geojson", ".topojson"):
        return _outlines(path, options)
    if matrix := _square_of_numbers(path, options):
        return matrix
    table = read_table(path, options)
    problems: list[str] = []
    headings = date_headings(table)
    columns = [_column(table, [column], problems) for column in table.others(headings)]
    columns += [_column(table, headings, problems)] if headings else []
    kind = "table"
    try:
        kind = _kind(table, headings)
        table.notes.extend(_reader_warnings(kind, table, path, problems))
    except QuarantaError as error:
        problems.append(str(error))
    return _description(table, kind, columns, problems)


def _description(
    table: Table, kind: str, columns: list[ColumnDescription], problems: list[str]
) -> FileDescription:
    return FileDescription(
        file=table.file,
        format=table.raw_table.format,
        kind=kind,
        rows=len(table.rows),
        columns=tuple(columns),
        encoding=table.raw_table.encoding,
        separator=table.raw_table.separator,
        decimal=table.options.decimal or table.evident_decimal,
        header_row=table.header_row,
        publisher=table.publisher.name if table.publisher else None,
        notes=tuple(dict.fromkeys(table.notes)),
        problems=tuple(dict.fromkeys(problems)),
    )


def _square_of_numbers(path: Path, options: TableOptions) -> FileDescription | None:
    try:
        table = read_table(path, options, header=False)
        if len(table.rows) != len(table.columns) or table.raw_table.names:
            return None
        if not all(is_number(column.text(0)) for column in table.columns):
            return None
        matrix, _ = read_matrix(table)
    except QuarantaError:
        return None
    table.note("has no labels. As contacts, it needs `rows:`, and `bands:` to be regrouped.")
    cells = ColumnDescription(f"{len(matrix)} columns", "number", _span(matrix), 0)
    return replace(_description(table, "matrix", [cells], []), header_row=None)


def _span(values: np.ndarray) -> str:
    if np.isnan(values).all():
        return ""
    return f"{np.nanmin(values):,.10g} to {np.nanmax(values):,.10g}"


def _column(table: Table, columns: list[Column], problems: list[str]) -> ColumnDescription:
    """One column, or all the dated columns of a wide table."""
    first, wide = columns[0], len(columns) > 1
    name = f"{first.name} … {columns[-1].name} ({len(columns)} dates)" if wide else first.name
    is_label = fold(name) in map(fold, column_names.GROUP)
    kind = "text" if is_label else first.kind
    options = SeriesOptions(file=table.file, decimal=table.options.decimal)
    if wide or (not is_label and holds_values(first, options)):
        kind = "number"
    codes, texts = first.labels
    gaps = int(
        np.array([not text or (kind != "text" and is_missing(text)) for text in texts])[codes].sum()
    )
    span = ""
    try:
        if kind == "number":
            people = wide or fold(name) in column_names.POPULATION
            values = table.block(columns, people=people, strict=False)
            if np.isinf(values).any():
                values = read_cells(table, columns, options, signed=True)[..., 0]
            span, gaps = _span(values), int(np.isnan(values).sum())
        elif kind == "date":
            filled = table.take(~np.array([is_missing(text) for text in texts])[codes])
            days = read_times(filled, filled.columns[table.columns.index(first)]).days
            span = " to ".join(str(datetime.date.fromordinal(d)) for d in (days.min(), days.max()))
    except QuarantaError as error:
        problems.append(str(error))
    if kind == "text":
        span = _examples(texts)
    return ColumnDescription(name, kind, span, gaps)


def _examples(texts: list[str]) -> str:
    labels = [text[:30] for text in texts if text]
    return listing(labels, most=3)


def _kind(table: Table, headings: list[Column]) -> str:
    if headings:
        return "series (wide)"
    if is_matrix(table):
        return "labelled matrix"
    if table.find(*column_names.ORIGIN) and table.find(*column_names.DESTINATION):
        return "travel"
    if _timing(table)[0]:
        return "series"
    if table.find(*column_names.POPULATION):
        return "regions"
    return "population by group" if table.find(*column_names.GROUP) else "table"


def _reader_warnings(kind: str, table: Table, path: Path, problems: list[str]) -> list[str]:
    """The warnings of the reader for this kind of table. Its errors go to `problems`."""
    keys = {key: getattr(table.options, key) for key in TableOptions.model_fields}
    if kind in ("travel", "labelled matrix"):
        return list(read_travel(path, TravelOptions(**keys)).notes)
    if kind in ("regions", "population by group"):
        return list(read_regions([(path, RegionOptions(**keys))]).notes)
    notes: list[str] = []
    if kind == "table":
        return notes
    names = _series_columns(table) if kind == "series" else ["values"]
    for name in names or [""]:  # a line list has no column of values
        try:
            notes += _series_warnings(table, SeriesOptions(column=name or None, **keys))
        except QuarantaError as error:
            problems.append(str(error))
    return notes


def _timing(table: Table) -> list[Column | None]:
    """The columns of times, of their years and of versions."""
    version = version_column(table, None, None)
    when = time_column(table, None, version)
    return [when, when and year_column(table, when), version]


def _series_columns(table: Table) -> list[str]:
    labels = {*map(fold, column_names.REGION + column_names.GROUP), *column_names.AGE}
    columns = value_columns(table, SeriesOptions(file=table.file), _timing(table))
    return [column.name for column in columns if fold(column.name) not in labels][:_MOST_SERIES]


def _series_warnings(table: Table, options: SeriesOptions) -> list[str]:
    series = series_of(table, options)
    notes = []
    if not (table.publisher or series.kind) and looks_cumulative(series.values):
        notes.append(
            serious(
                f'{table.file}: "{series.column}" looks like a running total. If it is one, say '
                "`cumulative: true`."
            )
        )
        series = replace(series, options=options.model_copy(update={"cumulative": True}))
    start = datetime.date.fromordinal(series.times[0]) if series.dated else None
    state = series.kind == "state"
    observed = align_series(
        series,
        start=start,
        geography=_own_geography(series),
        groups=series.groups,
        state=state,
        began=-np.inf,
    )
    return [*notes, *observed.notes]


def _own_geography(series: Series) -> Geography | None:
    """A geography of the file's own regions, so that each is checked by itself."""
    if series.region_labels is None:
        return None
    region_labels = series.region_labels
    names = Labels(
        [name for i, name in enumerate(region_labels.names) if i not in region_labels.unassigned]
    )
    level = Level(names, np.arange(len(names)))
    return Geography(names, {"region": level}, np.ones((len(names), 1)))


def _outlines(path: Path, options: TableOptions) -> FileDescription:
    layers = read_layers(path, OutlineOptions(file=options.file, encoding=options.encoding))
    shapes = [shape for layer in layers for shape in layer]
    columns = []
    for key in dict.fromkeys(key for properties, _ in shapes for key in properties):
        texts = [as_text(properties.get(key)) for properties, _ in shapes]
        columns.append(
            ColumnDescription(key, "text", _examples([*dict.fromkeys(texts)]), texts.count(""))
        )
    problems = []
    try:
        for _, polygons in shapes:
            drawable(polygons, options.file)
    except QuarantaError as error:
        problems.append(str(error))
    return FileDescription(
        options.file, "JSON", "outlines", len(shapes), tuple(columns), problems=tuple(problems)
    )
