"""Rows gathered into an array, one cell for each combination of their labels."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from quaranta._errors import listing
from quaranta.data.io import limits
from quaranta.data.io.table import Column, Table


def tabulate(
    table: Table,
    indices: Sequence[np.ndarray],
    shape: tuple[int, ...],
    values: np.ndarray,
    *,
    keys: Sequence[Column | None],
    add: bool,
) -> np.ndarray:
    """An array of `shape` (and any further axis of `values`), with NaN where no row falls.

    Rows that fall on one cell are summed if `add`. Otherwise exact copies count once, and
    rows that differ are an error. `keys` are the columns that the indices came from.
    """
    size = int(np.prod(shape, dtype=object))
    limits.check_values(size * int(np.prod(values.shape[1:])), "its labels and dates", table.file)
    cell = np.ravel_multi_index(tuple(indices), shape)
    result = np.full((size, *values.shape[1:]), np.nan)
    if add:
        result[cell] = 0
        np.add.at(result, cell, values)
    else:
        _check_repeats(table, cell, [key for key in keys if key])
        result[cell] = values
    return result.reshape(*shape, *values.shape[1:])


def _check_repeats(table: Table, cell: np.ndarray, keys: list[Column]) -> None:
    if not pd.Index(cell).has_duplicates:
        return
    _, firsts, which = np.unique(cell, return_index=True, return_inverse=True)
    first = firsts[which]
    copies = np.flatnonzero(first != np.arange(len(cell)))
    differs = {
        column: column.labels[0][copies] != column.labels[0][first[copies]]
        for column in table.others(keys)
    }
    clashes = np.any([np.zeros(len(copies), dtype=bool), *differs.values()], axis=0)
    if not clashes.any():
        row = copies[0]
        table.note(
            f"{len(copies)} repeated row(s) were counted once, such as row {table.rows[row]}, a "
            f"copy of row {table.rows[first[row]]}. `duplicates: sum` adds them up."
        )
        return
    at = int(np.argmax(clashes))
    row = copies[at]
    about = ", ".join(key.text(row) for key in keys) or "the same thing"
    apart = listing((column.name for column, flags in differs.items() if flags[at]), most=4)
    raise table.error(
        f"rows {table.rows[first[row]]} and {table.rows[row]} are both for {about}, and differ in "
        f"{apart}. Remove one, choose rows with `where:`, name the column that tells them apart "
        "(as with `region:` or `group:`), or add them up with `duplicates: sum`."
    )


def check_amounts(table: Table, column: Column, values: np.ndarray, what: str) -> None:
    """Refuse gaps and negative numbers."""
    if (wrong := ~(values >= 0)).any():
        raise table.error_at(column, int(np.argmax(wrong)), f"is not {what}. It must be 0 or more.")
