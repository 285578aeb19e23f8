"""The rows of a table of regions, gathered into populations, levels and coordinates."""

import numpy as np
import pandas as pd

from quaranta.data.geography.geography import Level
from quaranta.data.io.table import Column, Table
from quaranta.data.io.tabulating import check_amounts, tabulate
from quaranta.data.parsing import column_names
from quaranta.data.parsing.labels import Labels, identifier, is_total


class Rows:
    """A table's rows, each with its region and group."""

    def __init__(self, table: Table, region: Column | None, group: Column | None, add: bool):
        self.table, self.keys, self.add = table, (region, group), add
        nothing = np.zeros(len(table.rows), dtype=int), ["all"]
        self.region, self.regions = table.labels(region) if region else nothing
        self.group, self.groups = table.labels(group) if group else nothing
        self.first = np.unique(self.region, return_index=True)[1]
        self.weights = np.ones(len(table.rows))
        for labels in (self.regions, self.groups):
            if len(labels) > 2 and (total := next(filter(is_total, labels), None)):
                raise table.error(
                    f'"{total}" looks like a total of the other rows, which would count people '
                    f"twice. Leave it out with `ignore: [{total}]`."
                )

    def gather(self, values: np.ndarray, *, add: bool) -> np.ndarray:
        shape = len(self.regions), len(self.groups)
        indices = self.region, self.group
        return tabulate(self.table, indices, shape, values, keys=self.keys, add=add)

    def population(self, column: Column | None) -> np.ndarray:
        """The people by region and group, or NaN throughout if no column gives them."""
        if column:
            self.weights = self.table.numbers(column, people=True)
            check_amounts(self.table, column, self.weights, "a number of people")
        people = self.gather(self.weights, add=self.add)
        if np.isnan(people).any():
            region, group = np.argwhere(np.isnan(people))[0]
            raise self.table.error(
                f'"{self.regions[region]}" has no row for the group "{self.groups[group]}". '
                "Add one, with 0 if nobody is in it."
            )
        totals = people.sum(axis=1)
        if column and len(totals) > 4 and 2 * totals.max() == totals.sum():
            self.table.note(
                f'"{self.regions[totals.argmax()]}" has as many people as all other regions '
                "together. If it is their total, leave it out with `ignore:`.",
                1,
            )
        return people if column else np.full(people.shape, np.nan)

    def parameter(self, column: Column) -> np.ndarray:
        """A column's values by region, and by group too where groups differ."""
        values = self.table.numbers(column)
        if self.add:
            weights = self.weights + 1e-300
            means = self.gather(values * weights, add=True) / self.gather(weights, add=True)
        else:
            means = self.gather(values, add=False)
        same = np.allclose(means, means[:, :1], rtol=1e-12, atol=0, equal_nan=True)
        return means[:, 0] if same else means


def read_levels(
    rows: Rows, finest: Column | None, named: list[Column], forced: list[Column]
) -> dict[str, Level]:
    names = _level_names(named)
    own = names[finest] if finest else "region"
    levels = {own: Level(Labels(rows.regions), np.arange(len(rows.regions)))}
    others = [column for column in named if column is not finest]
    for column in sorted(others, key=lambda c: column_names.code_stem(c.name) is not None):
        codes, texts = column.labels
        if "" in texts or (codes[rows.first][rows.region] != codes).any():
            rows.table.note(
                f'the column "{column.name}" is not a level, as it lacks one label for each region.'
            )
            continue
        of_region, order = pd.factorize(codes[rows.first])
        level = Level(Labels([texts[i] for i in order]), of_region)
        alike = [name for name in levels if (levels[name].of_region == of_region).all()]
        for name in alike:
            known = levels[name].labels
            aliases = {text: i for i, text in enumerate(level.labels.names)} | known.aliases
            levels[name] = Level(Labels(known.names, aliases), of_region)
        if column in forced or not alike or column_names.code_stem(column.name) is None:
            levels[names[column]] = level
    return dict(sorted(levels.items(), key=lambda item: -len(item[1].labels)))


def _level_names(columns: list[Column]) -> dict[Column, str]:
    """Each column's level. Codes take the name of what they stand for, if it is free."""
    names: dict[Column, str] = {}
    for column in sorted(columns, key=lambda c: column_names.code_stem(c.name) is not None):
        own = identifier(column.name).lower()
        name = "region" if own in ("code", "id") else own.removesuffix("_code").removesuffix("_id")
        name = own if name in names.values() else name
        while name in names.values():
            name += "_"
        names[column] = name
    return names


def read_coordinates(rows: Rows, north: Column | None, east: Column | None) -> np.ndarray | None:
    if north is None or east is None:
        if lone := north or east:
            rows.table.note(f'"{lone.name}" is unused: it needs `latitude:` and `longitude:`.')
        return None
    degrees = rows.table.block([north, east])
    for column, values, most in zip((north, east), degrees.T, (90, 360), strict=True):
        if (wrong := np.abs(values) > most).any():
            raise rows.table.error_at(
                column, int(np.argmax(wrong)), "is not in degrees. Convert it to WGS 84."
            )
    if np.isnan(degrees).any():
        row = rows.table.rows[np.argwhere(np.isnan(degrees))[0, 0]]
        rows.table.note(f"coordinates are unused, because row {row} has none.")
        return None
    return degrees[rows.first]
