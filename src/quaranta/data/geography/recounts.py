"""Rows of a table of regions that count the same people again."""

from dataclasses import replace

import numpy as np
import pandas as pd

from quaranta.data.io.table import Column, Table
from quaranta.data.parsing import column_names
from quaranta.data.parsing.age_bands import EVERYONE, bands_if_all, parse_band
from quaranta.data.parsing.labels import fold, is_nation, is_total

_TIMES = {*map(fold, column_names.DATE), "year", "anno", "jahr", "annee", "ano"}


def date_column(table: Table) -> Column | None:
    """A column of several dates or years, as a long table of reports has."""
    timed = (c for c in table.columns if c.kind == "date" or fold(c.name) in _TIMES)
    return next((column for column in timed if len(column.texts) > 1), None)


def on_one_date(
    table: Table, when: Column, keys: list[Column], people: Column | None, add: bool
) -> Table:
    """The table with each region's rows of one date, and without the columns that vary in time."""
    dates = when.labels[0]
    cell = np.zeros(len(dates), dtype=int)
    for key in keys:
        cell = cell * len(key.texts) + key.labels[0]
    if pd.Series(dates).groupby(cell).nunique().max() == 1:
        return table
    sizes = table.numbers(people, people=True) if people else np.ones(len(dates))
    by_date = pd.Series(sizes).groupby([cell, dates]).sum(min_count=1).groupby(level=0)
    last = pd.Series(np.where(np.isnan(sizes), -1, dates)).groupby(cell).transform("max").to_numpy()
    mend = f"Choose one, as with `where: {{{when.name}: {when.texts[-1]}}}`."
    if people is None or by_date.nunique().max() > 1:
        if not add:
            raise table.error(f'has a row for each "{when.name}". {mend}')
        table.note(f'has a row for each "{when.name}", and only the last was used. {mend}', 0.3)
    else:
        table.note(f'repeats its populations for each "{when.name}". They were counted once.')
    first = np.unique(cell, return_index=True, return_inverse=True)
    steady = [
        column
        for column in table.columns
        if people in (None, column)
        or (column.labels[0] == column.labels[0][first[1][first[2]]]).all()
    ]
    return replace(table, columns=[c for c in steady if c is not when]).take(
        (dates == last) | (last < 0)
    )


def without_all_ages(table: Table, group: Column) -> Table:
    """The table less its rows for all ages, if it also has rows for bands of age."""
    codes, labels = group.labels
    is_whole = np.array([is_total(x) or parse_band(x) == EVERYONE for x in labels])
    parts = [label for label, whole in zip(labels, is_whole, strict=True) if not whole]
    if not is_whole.any() or len(parts) < 2 or not bands_if_all(parts):
        return table
    table.note(f'"{labels[is_whole.argmax()]}" is the sum of the other ages, and was left out.')
    return table.take(~is_whole[codes])


def without_nation(table: Table, region: Column, people: Column) -> Table:
    """The table less a row such as "US" that has about as many people as all the others."""
    codes, names = region.labels
    at = next((i for i, name in enumerate(names) if is_nation(name) and not is_total(name)), None)
    if at is None or len(names) < 3:
        return table
    sizes = np.nan_to_num(table.numbers(people, people=True))
    own, others = sizes[codes == at].sum(), sizes[codes != at].sum()
    if abs(own - others) > 0.03 * own:
        return table
    table.note(f'"{names[at]}" is the sum of the other regions, and was left out.')
    return table.take(codes != at)
