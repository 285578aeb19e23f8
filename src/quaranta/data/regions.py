"""A table of regions: which column is what, and the geography that they describe."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from quaranta._errors import QuarantaError, listing
from quaranta.data import vocabulary
from quaranta.data.bands import bands_if_all
from quaranta.data.geography import Geography, Level
from quaranta.data.grid import Source
from quaranta.data.joining import join, regrouped
from quaranta.data.labels import Labels, Relabelling, fold, identifier, is_total
from quaranta.data.options import RegionOptions
from quaranta.data.publishers import AUTONOMOUS_PROVINCES, DPC_POPULATION
from quaranta.data.reading import read_table
from quaranta.data.table import Column, Table
from quaranta.data.tabulating import check_amounts, tabulate

_DPC_COLUMNS = {
    "denominazione_regione": "region",
    "codice_regione": "region_code",
    "descrizione_nuts_1": "macro_region",
    "range_eta": "range_eta",
    "totale_generale": "totale_generale",
    "latitudine_regione": "latitudine_regione",
    "longitudine_regione": "longitudine_regione",
}


def read_regions(tables: Sequence[tuple[Source, RegionOptions]]) -> Geography:
    """The first table lists the regions. Later ones add or override columns, by label."""
    if not tables:
        raise QuarantaError("No table of regions is given.")
    geography = _read_one(*tables[0], alone=len(tables) == 1)
    for source, options in tables[1:]:
        geography = join(geography, _read_one(source, options, alone=False), options.file)
    file = tables[0][1].file
    if np.isnan(geography.population).any():
        raise QuarantaError(f"{file}: has no column of people. Name it with `population:`.")
    if not geography.population.sum() > 0:
        raise QuarantaError(f"{file}: nobody lives in any of its regions.")
    return geography


def _read_one(source: Source, options: RegionOptions, *, alone: bool) -> Geography:
    table = _relabelled(_from_dpc(read_table(source, options), options), options)
    group = table.pick("group", options.group, vocabulary.GROUP)
    if group and not options.group and fold(group.name) == "age" and _is_measure(table, group):
        group = None
    people = table.pick("population", options.population, vocabulary.POPULATION)
    north = table.pick("latitude", options.latitude, vocabulary.LATITUDE)
    east = table.pick("longitude", options.longitude, vocabulary.LONGITUDE)
    named = _naming_columns(table, options, [group, people, north, east])
    numeric = [c for c in table.others([group, people, north, east, *named]) if c.kind == "number"]
    if people is None and alone:
        people = _lone_population(table, numeric)
    finest = table.pick("region", options.region) or _finest(table, named, group)
    rows = _Rows(table, finest, group, options.duplicates == "sum")
    population = rows.population(people)
    levels = _levels(rows, finest, named)
    parameters = {identifier(c.name): rows.parameter(c) for c in numeric if c is not people}
    geography = Geography(
        regions=next(iter(levels.values())).labels,
        levels=levels,
        population=population,
        groups=tuple(rows.groups) if group else (),
        columns=parameters,
        coordinates=_coordinates(rows, north, east),
        bands=dict(zip(rows.groups, bands_if_all(rows.groups) or [], strict=False)),
        notes=tuple(table.notes),
    )
    return geography if options.bands is None else regrouped(geography, options)


def _is_measure(table: Table, age: Column) -> bool:
    """Whether `age` is a figure of each region, such as a mean, and not a row's group."""
    texts = [column for column in table.others([age]) if column.kind == "text"]
    return age.kind == "number" and any(len(c.texts) == len(table.rows) for c in texts)


def _from_dpc(table: Table, options: RegionOptions) -> Table:
    """DPC's population file, with the names that its surveillance files use."""
    if table.publisher is not DPC_POPULATION or options.region:
        return table
    wanted = _DPC_COLUMNS | ({options.population: options.population} if options.population else {})
    columns = [Column(new, old.cells) for name, new in wanted.items() if (old := table.find(name))]
    full_names = {short: name for name, (short, _) in AUTONOMOUS_PROVINCES.items()}
    codes, texts = columns[0].labels
    columns[0] = Column("region", np.array([full_names.get(t, t) for t in texts], object)[codes])
    return replace(table, columns=columns)


def _relabelled(table: Table, options: RegionOptions) -> Table:
    if not (options.ignore or options.rename):
        return table
    relabel = Relabelling(options.ignore, options.rename)
    keys = [
        table.pick("region", options.region, vocabulary.REGION),
        table.pick("group", options.group, vocabulary.GROUP),
    ]
    keep, columns = np.ones(len(table.rows), dtype=bool), []
    for column in table.columns:
        if column.kind == "text" or column in keys:
            codes, texts = column.labels
            keep &= ~np.array([relabel.ignores(text) for text in texts])[codes]
            column = Column(column.name, np.array([*map(relabel.name, texts)], object)[codes])
        columns.append(column)
    if not keep.any():
        raise table.error("`ignore:` leaves no rows.")
    return replace(table, columns=columns).take(keep)


def _naming_columns(
    table: Table, options: RegionOptions, used: list[Column | None]
) -> list[Column]:
    """The columns of labels and codes, as opposed to those of figures."""
    forced = [table.named("levels", name) for name in options.levels]
    forced += [column] if (column := table.pick("region", options.region)) else []
    usual = set(map(fold, vocabulary.REGION)) - {"area"}
    return [
        column
        for column in table.others(used)
        if column in forced
        or column.kind == "text"
        or (column.kind == "number" and fold(column.name) in usual)
        or (column.kind == "number" and vocabulary.code_stem(column.name) is not None)
    ]


def _lone_population(table: Table, numeric: list[Column]) -> Column:
    if len(numeric) != 1:
        raise table.error(
            f"has no column of people among {listing(table.names)}. Name it with `population:`."
        )
    table.note(f'the column "{numeric[0].name}" was taken for the population.')
    return numeric[0]


def _finest(table: Table, named: list[Column], group: Column | None) -> Column | None:
    """The column with most labels; of equals, names before codes and usual names first."""
    if not named and group is None:
        raise table.error(
            f"has no column of regions among {listing(table.names)}. Name it with `region:`."
        )
    usual = set(map(fold, vocabulary.REGION))
    ranks = {
        column: (
            len(column.texts) if "" not in column.texts or fold(column.name) in usual else 0,
            vocabulary.code_stem(column.name) is None,
            fold(column.name) in usual,
        )
        for column in named
    }
    return max(ranks, key=ranks.__getitem__, default=None)


class _Rows:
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
                "together. If it is their total, leave it out with `ignore:`."
            )
        return people if column else people * np.nan

    def parameter(self, column: Column) -> np.ndarray:
        values = self.table.numbers(column)
        if self.add:
            weights = self.weights + 1e-300
            means = self.gather(values * weights, add=True) / self.gather(weights, add=True)
        else:
            means = self.gather(values, add=False)
        same = np.allclose(means, means[:, :1], rtol=1e-12, atol=0, equal_nan=True)
        return means[:, 0] if same else means


def _levels(rows: _Rows, finest: Column | None, named: list[Column]) -> dict[str, Level]:
    own = _level_name(finest.name) if finest else "region"
    levels = {own: Level(Labels(rows.regions), np.arange(len(rows.regions)))}
    others = [column for column in named if column is not finest]
    for column in sorted(others, key=lambda c: vocabulary.code_stem(c.name) is not None):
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
        forced = any(
            fold(name) == fold(column.name) for name in getattr(rows.table.options, "levels", [])
        )
        if forced or not alike or vocabulary.code_stem(column.name) is None:
            name = identifier(column.name) if forced else _level_name(column.name)
            levels[identifier(column.name) if name in levels else name] = level
    return dict(sorted(levels.items(), key=lambda item: -len(item[1].labels)))


def _level_name(column: str) -> str:
    """ "Province" and "province_code" both name the level `province`."""
    name = identifier(column).lower()
    return "region" if name in ("code", "id") else name.removesuffix("_code").removesuffix("_id")


def _coordinates(rows: _Rows, north: Column | None, east: Column | None) -> np.ndarray | None:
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
