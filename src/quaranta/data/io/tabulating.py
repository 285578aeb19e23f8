"""Rows gathered into an array, one cell for each combination of their labels."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from quaranta._errors import listing
from quaranta.data.io import limits
from quaranta.data.io.table import Column, Table
from quaranta.data.parsing import column_names
from quaranta.data.parsing.age_bands import EVERYONE, bands_if_all, parse_band
from quaranta.data.parsing.labels import fold, is_total

_IF_CASES = "If each row is one case, say `line_list: true` in place of `column:`."


def tabulate(
    table: Table,
    indices: Sequence[np.ndarray],
    shape: tuple[int, ...],
    values: np.ndarray,
    *,
    keys: Sequence[Column | None],
    add: bool,
    trust: bool = False,
) -> np.ndarray:
    """An array of `shape` (and any further axis of `values`), with NaN where no row falls.

    Rows that fall on one cell are summed if `add`. Otherwise exact copies count once, and
    rows that differ are an error. `keys` are the columns that the indices came from. A sum does
    not add a row of totals to its parts, unless it can `trust` that there is none.
    """
    size = int(np.prod(shape, dtype=object))
    limits.check_values(size * int(np.prod(values.shape[1:])), "its labels and dates", table.file)
    cell = np.ravel_multi_index(tuple(indices), shape)
    result = np.full((size, *values.shape[1:]), np.nan)
    if add:
        if not trust:
            kept = _without_parts_of_totals(table, cell, keys)
            cell, values = cell[kept], values[kept]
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
            f"copy of row {table.rows[first[row]]}."
            + (f" {_IF_CASES}" if hasattr(table.options, "line_list") else ""),
            len(copies) / len(cell) / 10,
        )
        return
    at = int(np.argmax(clashes))
    row = copies[at]
    about = ", ".join(key.text(row) for key in keys) or "the same thing"
    apart = [column for column, flags in differs.items() if flags[at]]
    telling = [column for column, flags in differs.items() if flags.any()]
    raise table.error(
        f"rows {table.rows[first[row]]} and {table.rows[row]} are both for {about}, and differ in "
        f"{listing((column.name for column in apart), most=4)}. {_mend(table, telling, keys)}"
    )


def _mend(table: Table, telling: list[Column], keys: list[Column]) -> str:
    """What to do about rows for one thing, by the columns that tell them apart."""
    is_series = hasattr(table.options, "line_list")
    if is_series and table.identifier in telling:
        return _IF_CASES
    dated = [column for column in telling if column.kind == "date"]
    if is_series and dated and keys and keys[0].kind == "date":
        event, report = sorted([keys[0], dated[0]], key=lambda c: table.dates(c).mean())
        return (
            f"If these are versions, say `date: {event.name}` and `as_of: {report.name}`, with "
            "`versions: add` if each row holds only what was newly reported."
        )
    labels = [c for c in telling if c.kind == "text" or _divides_people(c)]
    for column in labels:
        if total := next(iter(_totals(column)), None):
            return f"Keep the totals alone, with `where: {{{column.name}: {total}}}`."
    if (
        labels
        and not dated
        and all(map(_divides_people, labels))
        and not any(map(_overlaps, labels))
    ):
        return (
            "If they count different people, add them up with `duplicates: sum`. Or choose rows "
            "with `where:`, or name the column that tells them apart with `region:` or `group:`."
        )
    return (
        "Remove one, choose rows with `where:`, or name the column that tells them apart, as with "
        "`region:` or `group:`."
    )


def _divides_people(column: Column) -> bool:
    """Whether its name shows that rows with different labels count different people."""
    name, places = fold(column.name), set(map(fold, column_names.REGION))
    is_place = name in places or column_names.code_stem(column.name) in places
    is_source = name.endswith(("source", "hospital", "facility"))
    return name in column_names.SEX or column_names.is_age(name) or is_place or is_source


def _totals(column: Column) -> list[str]:
    """The column's labels for everyone."""
    short = ("t", "both", "persons") if fold(column.name) in column_names.SEX else ()
    return [
        x
        for x in column.texts[:500]
        if is_total(x) or fold(x) in short or parse_band(x) == EVERYONE
    ]


def _overlaps(column: Column) -> bool:
    ages = [text for text in column.texts[:500] if parse_band(text) not in (None, EVERYONE)]
    return column.kind == "text" and len(ages) > 1 and bands_if_all(ages, touching=True) is None


def _without_parts_of_totals(
    table: Table, cell: np.ndarray, keys: Sequence[Column | None]
) -> np.ndarray:
    """Which rows to sum: where a row holds a cell's total, that row alone."""
    kept = np.ones(len(cell), dtype=bool)
    for column in table.others(keys):
        if column.kind != "text":
            continue
        codes, texts = column.labels
        totals = _totals(column)
        is_whole = np.isin(codes, [texts.index(total) for total in totals]) & kept
        parts = kept & ~is_whole & np.isin(cell, cell[is_whole])
        if parts.any():
            table.note(
                f'"{totals[0]}" in the column "{column.name}" was taken for the sum of '
                f"{parts.sum():,} other rows, which were left out."
            )
            kept &= ~parts
        elif _overlaps(column):
            table.note(
                f'the ages in "{column.name}" overlap, so `duplicates: sum` counts people twice. '
                f"Say `group: {column.name}`, or choose ages with `where:`.",
                1,
            )
    return kept


def is_code(column: Column, keys: Sequence[Column]) -> bool:
    """Whether whole numbers recur as labels do, and with the `keys` tell every row apart."""
    codes, texts = column.labels
    if not all(map(str.isdigit, texts)) or (keys and 2 * len(texts) > len(codes)):
        return False
    return (
        not pd.MultiIndex.from_arrays([codes, *(key.labels[0] for key in keys)]).duplicated().any()
    )


def check_amounts(table: Table, column: Column, values: np.ndarray, what: str) -> None:
    """Refuse gaps and negative numbers."""
    if (wrong := ~(values >= 0)).any():
        raise table.error_at(column, int(np.argmax(wrong)), f"is not {what}. It must be 0 or more.")
