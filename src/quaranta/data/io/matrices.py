"""A square of numbers, with labels along its top, down its side, on both or on neither."""

import math
import re
from dataclasses import replace
from itertools import combinations

import numpy as np

from quaranta._errors import listing
from quaranta.data.io.table import Column, Table
from quaranta.data.io.tabulating import check_amounts, tabulate
from quaranta.data.parsing.labels import Labels, fold, is_total
from quaranta.data.parsing.numbers import is_number


def read_matrix(table: Table) -> tuple[np.ndarray, list[str]]:
    """From a table read without a header: the numbers, and labels for rows and columns alike."""
    top, table = _top_labels(_without_totals(table))
    top, table = _without_remarks(top, table)
    columns, count, side = list(table.columns), len(table.rows), []
    if len(columns) == count + 1 and (top or not all(map(is_number, columns[0].texts))):
        at = next((i for i, column in enumerate(columns) if column.kind == "text"), 0)
        labels = columns.pop(at)
        side = [labels.text(row) for row in range(count)]
        if top:
            del top[-1 if top[0] and not top[-1] else at]  # R leaves out the corner cell
    if len(columns) != count or not count:
        raise table.error(
            f"a contact matrix is square, but this has {count} rows and {len(columns)} columns."
        )
    names = top or [str(i + 1) for i in range(count)]
    columns = [Column(name, column.cells) for name, column in zip(names, columns, strict=True)]
    matrix = replace(table, columns=columns).block(columns)
    for column, values in zip(columns, matrix.T, strict=True):
        check_amounts(table, column, values, "a number of contacts")
    if any(list(map(fold, top)) == [f"{x}{i + 1}" for i in range(count)] for x in "vx"):
        return matrix, []  # the names that R gives to columns without any
    numbering = [[str(i + start) for i in range(count)] for start in (0, 1)]
    if top and side in numbering and set(top) != set(side):
        side = []  # R and pandas number the rows that have no names
    if top and side:
        known = Labels(top)
        order = [known.find(label) for label in side]
        if None in order or len(set(order)) < count:
            raise table.error(
                f"its rows ({listing(side, 5)}) and columns ({listing(top, 5)}) need the same "
                "labels, each once."
            )
        matrix = matrix[:, np.array(order)]
    return matrix, side or top


def read_pairs(table: Table) -> tuple[np.ndarray, list[str]] | None:
    """The matrix and its labels, if the table has a row for each pair of groups."""
    size = math.isqrt(len(table.rows))
    labelled = [c for c in table.columns if len(c.texts) == size and c.name]
    pairs = [(a, b) for a, b in combinations(labelled, 2) if set(a.texts) == set(b.texts)]
    if size < 2 or size**2 != len(table.rows) or not pairs:
        return None
    # The people surveyed are the rows, and those whom they met the columns.
    rows, columns = sorted(
        pairs[0], key=lambda c: bool(re.search("contact(?!or)|cnt", fold(c.name)))
    )
    filters = [table.find(name) for name in table.options.where]
    numeric = [c for c in table.others([rows, columns, *filters]) if c.kind == "number"]
    numeric = [c for c in numeric if re.search("contact|mean", fold(c.name))] or numeric
    if len(numeric) != 1:
        raise table.error(
            f"needs one column of contacts, and has {len(numeric)}. Keep only that one."
        )
    values = table.numbers(numeric[0])
    check_amounts(table, numeric[0], values, "a number of contacts")
    order = np.array([rows.texts.index(text) for text in columns.texts])
    indices = rows.labels[0], order[columns.labels[0]]
    matrix = tabulate(table, indices, (size, size), values, keys=[rows, columns], add=False)
    if np.isnan(matrix).any():
        row, column = np.argwhere(np.isnan(matrix))[0]
        raise table.error(
            f'has no row for "{rows.texts[row]}" and "{rows.texts[column]}". Add one.'
        )
    return matrix, rows.texts


def _without_remarks(top: list[str], table: Table) -> tuple[list[str], Table]:
    """Drop columns of text to the right of a labelled square."""
    end = len(table.rows) + 1
    extra = table.columns[end:]
    if not (top and extra) or any(column.kind == "number" for column in extra):
        return top, table
    table.note(f"the column(s) {listing(top[end:])} hold no numbers, and were left out.")
    return top[:end], replace(table, columns=table.columns[:end])


def _without_totals(table: Table) -> Table:
    if len(table.columns) > 2 and is_total(table.columns[-1].name or table.columns[-1].text(0)):
        table = replace(table, columns=table.columns[:-1])
        table.note("its column of totals was left out.")
    last = len(table.rows) - 1
    if last > 1 and is_total(table.columns[0].text(last)):
        table = table.take(np.arange(last + 1) < last)
        table.note("its row of totals was left out.")
    return table


def _top_labels(table: Table) -> tuple[list[str], Table]:
    """The headings, if there are any, and the table below them."""
    width, count = len(table.columns), len(table.rows)
    if table.raw_table.names is not None:
        names = [column.name for column in table.columns]
        return [] if names == [str(i) for i in range(width)] else names, table
    first = [column.text(0) for column in table.columns]
    side = {fold(table.columns[0].text(row)) for row in range(1, min(count, width))}
    worded = not any(map(is_number, first[1:] or first))
    coded = count == width > 1 and not is_number(first[0]) and side == set(map(fold, first[1:]))
    whole = count == width + 1 and all(text.isdigit() or not is_number(text) for text in first)
    if worded or coded or whole:
        return first, table.take(np.arange(count) > 0)
    return [], table
