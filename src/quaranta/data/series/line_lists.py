"""Tables with a row for each case."""

import numpy as np

from quaranta.data.io.options import ColumnOptions, SeriesOptions
from quaranta.data.io.table import Column, Table
from quaranta.data.parsing import column_names
from quaranta.data.parsing.labels import fold


def is_line_list(
    table: Table, options: ColumnOptions, when: Column | None, numeric: list[Column]
) -> bool:
    """Whether the study says so, or the rows share dates and no column could hold counts."""
    if not isinstance(options, SeriesOptions) or when is None:
        return False
    if options.line_list is not None:
        if options.line_list and (options.column or options.cumulative):
            raise table.error(
                "the rows of a line list are counted. Remove `column:` and `cumulative:`."
            )
        return options.line_list
    if options.column or options.cumulative or table.find(*column_names.COUNTS):
        return False
    if not all(column_names.is_age(column.name) for column in numeric):
        return False
    # A table of counts that has lost their column has as many rows on every date.
    return len(set(np.bincount(when.labels[0]))) > 1 or table.identifier is not None


def counted_rows(table: Table, declared: bool) -> np.ndarray:
    """A count of 1 for each row, as (rows, 1, 1)."""
    count = len(table.rows)
    if not declared:
        table.note(f"was read as a line list of {count:,} cases. `line_list: true` confirms it.")
    names = next((c for c in table.columns if fold(c.name) in column_names.CASE_ID), None)
    if names and (copies := count - len(names.texts)) and "" not in names.texts:
        table.note(
            f'{copies:,} row(s) repeat an earlier "{names.name}", and were counted again. Remove '
            "them if they are the same cases.",
            copies / count,
        )
    return np.ones((count, 1, 1))


def group_of_cases(table: Table, column: Column) -> Column:
    """The column with exact ages in whole years, and a label where a case has none."""
    codes, texts = column.labels
    labels = np.array([text or "unknown" for text in texts], dtype=object)[codes]
    if column.kind == "number" and column_names.is_age(column.name):
        ages = table.block([column], strict=False)[:, 0]
        known = np.isfinite(ages) & (ages >= 0) & (ages < 130)
        labels[known] = ages[known].astype(int).astype(str)
        labels[np.isnan(ages) | (np.isfinite(ages) & ~known)] = "unknown"
    return Column(column.name, labels)
