"""The one reader behind every table: finds the header, and drops what is not data."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from quaranta._errors import QuarantaError, listing
from quaranta.data.io.options import TableOptions
from quaranta.data.io.raw_table import RawTable, Source, read_raw_table
from quaranta.data.io.table import Column, Table
from quaranta.data.parsing import column_names
from quaranta.data.parsing.dates import is_date
from quaranta.data.parsing.labels import as_text, fold, is_total
from quaranta.data.parsing.numbers import is_missing, is_number, parse_range
from quaranta.data.published.publishers import PUBLISHED_NAMES, recognise

_COLUMN_KEYS = (
    "column",
    "date",
    "as_of",
    "region",
    "group",
    "population",
    "origin",
    "destination",
    "flow",
)
_FOOTNOTE = re.compile(r"[#*©]|(sources?|notes?|fonte|nota|quelle|fuente)\s*:", re.IGNORECASE)
_UNIT = re.compile(
    r"[(\[#].*|-+|%|n|no\.|name|text|string|label|code|units?|days?|date|people|persons?|counts?|"
    r"number.*|cases|deaths|inhabitants|(in )?(thousands|millions)|per .*",
    re.IGNORECASE,
)
_SCALE = re.compile(r"thousand|million|000|%|per ?cent", re.IGNORECASE)
_HEAD = 40


def read_table(source: Source, options: TableOptions, *, header: bool = True) -> Table:
    """Read a table from its header to its last row of data, and apply `where:`.

    Without `header`, the first full row stays among the cells, for the caller to judge.
    """
    named = [getattr(options, key, None) for key in _COLUMN_KEYS] + list(options.where)
    expected = column_names.ALL | PUBLISHED_NAMES | {fold(name) for name in named if name}
    raw_table = read_raw_table(source, options, expected)
    table = _filled(raw_table, options)
    if raw_table.names is None:
        table = _below_title(_above_footnotes(table), expected, header)
    if not len(table.rows):
        raise table.error("has no rows of data.")
    if not header:
        return table
    table = replace(_without_totals(table), publisher=recognise(table.names))
    for name, wanted in options.where.items():
        column = table.named("where", name)
        values = wanted if isinstance(wanted, list) else [wanted]
        if not values:
            raise table.error(f'`where:` lists no value for "{name}".')
        table = table.take(np.any([table.matching(column, value) for value in values], axis=0))
    return table


def _blank(cells: np.ndarray) -> np.ndarray:
    return cells == "" if cells.dtype == object else np.isnan(cells)


def _filled(raw_table: RawTable, options: TableOptions) -> Table:
    """The cells as a table, less its empty rows."""
    count = len(raw_table.columns[0]) if raw_table.columns else 0
    empty = np.arange(count)
    for cells in raw_table.columns:
        empty = empty[_blank(cells[empty])]
    if len(empty) == count:
        raise QuarantaError(f"{options.file}: is empty.")
    keep = np.ones(count, dtype=bool)
    keep[empty] = False
    names = raw_table.names or [""] * len(raw_table.columns)
    columns = [Column(name, cells) for name, cells in zip(names, raw_table.columns, strict=True)]
    rows = np.arange(count) + 1
    return Table(
        columns, rows, options, replace(raw_table, columns=[]), notes=[*raw_table.notes]
    ).take(keep)


def _row(table: Table, row: int) -> list[str]:
    return [as_text(column.cells[row]) for column in table.columns]


def _above_footnotes(table: Table) -> Table:
    """Drop closing lines that say they are notes, or that stand alone after an empty row."""
    end = count = len(table.rows)
    alone = True
    for row in range(count - 1, max(0, count - _HEAD), -1):
        filled = [cell for cell in _row(table, row) if cell] or [""]
        alone = alone and len(filled) == 1 and " " in filled[0] and not filled[0][0].isdigit()
        set_apart = table.rows[row] > table.rows[row - 1] + 1
        if _FOOTNOTE.match(filled[0]) or (alone and set_apart and len(table.columns) > 1):
            end = row
        elif not alone:
            break
    if end < count:
        table.note(f"row {table.rows[end]} and below were taken for footnotes.")
    return table.take(np.arange(count) < end)


def _header_position(table: Table, expected: Collection[str]) -> int:
    """The first row as full as those below, unless one near it names the columns better."""
    head = [_row(table, row) for row in range(min(_HEAD, len(table.rows)))]
    filled = [sum(map(bool, cells)) for cells in head]
    widths = Counter(filled[len(filled) // 2 :])
    usual = max(widths, key=lambda width: (widths[width], width))
    rows = [i for i, cells in enumerate(head) if filled[i] == usual or cells[0][:1] != "#"]
    full = [i for i in rows if filled[i] >= max(usual - 1, min(usual, 2))]  # a corner may be empty
    first = full[0]

    def known_names(i: int) -> int:
        count = sum(fold(cell) in expected for cell in head[i][:30])
        # One known word may be part of a title, or a label in a row of data.
        return count if count > 1 or i == first or filled[i] > filled[first] else 0

    return max([first, *(i for i in rows if i <= first + 3)], key=known_names)


def _below_title(table: Table, expected: Collection[str], header: bool) -> Table:
    at = _header_position(table, expected)
    names, header_row = _row(table, at), int(table.rows[at])
    start = at + 1 if header else at
    columns = [
        Column((name.removeprefix("#").strip() or name) if header else "", column.cells[start:])
        for name, column in zip(names, table.columns, strict=True)
        if name or not _blank(column.cells[start:]).all()
    ]
    table = replace(table, columns=columns, rows=table.rows[start:], header_row=header_row)
    if not header or not columns:
        return table
    if len(columns) > 1 and len(table.rows) and not columns[-1].name:
        row = int(np.argmax(~_blank(columns[-1].cells)))
        raise table.error(
            f'row {table.rows[row]} has a cell, "{columns[-1].text(row)[:60]}", beyond the header '
            f"in row {header_row}. Give its column a name, put quotes round cells that hold the "
            "separator, or set `separator:`."
        )
    repeated = np.ones(len(table.rows), dtype=bool)  # files joined end to end repeat their header
    for column in columns[:8]:
        repeated &= column.cells == column.name
    return _without_units(table.take(~repeated))


def _without_units(table: Table) -> Table:
    """Drop a row under the header that describes the columns, such as "(people)"."""
    if len(table.rows) < 2:
        return table
    cells = _row(table, 0)
    if any(is_number(cell) or is_date(cell) or parse_range(cell) for cell in cells):
        return table
    kinds = [Column("", column.cells[1:_HEAD]).kind for column in table.columns]
    typed = [
        c
        for c, kind in zip(cells, kinds, strict=True)
        if kind in ("number", "date") and not is_missing(c)
    ]
    labels = [cell for cell, kind in zip(cells, kinds, strict=True) if kind == "text" and cell]
    is_untimed = any(
        kind == "date" and not re.search(r"\d", c) for c, kind in zip(cells, kinds, strict=True)
    )
    if not typed or not (is_untimed or all(map(_UNIT.fullmatch, labels or typed))):
        return table
    shown = listing(filter(None, cells), 4)
    text = f"row {table.rows[0]} ({shown}) was taken for units, and left out."
    if scale := next(filter(None, map(_SCALE.search, typed)), None):
        table.note(
            f'{text} Numbers are read as written, so they are not scaled by "{scale.string}".', 1
        )
    else:
        table.note(text)
    return table.take(np.arange(len(table.rows)) > 0)


def _without_totals(table: Table) -> Table:
    """Drop a spreadsheet's closing row of totals, which would count everything twice."""
    first, last = table.columns[0], len(table.rows) - 1
    if last < 2 or not is_total(first.text(last)):
        return table
    codes = first.labels[0]
    wanted = any(table.find(name) is first for name in table.options.where)
    if wanted or (codes == codes[last]).sum() > 1:
        return table
    table.note(f'row {table.rows[last]}, "{first.text(last)}", was left out as a row of totals.')
    return table.take(np.arange(last + 1) < last)
