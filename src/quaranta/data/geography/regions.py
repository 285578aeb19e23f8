"""A table of regions: which column is what, and the geography that they describe."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from quaranta._errors import QuarantaError, listing, suggestion
from quaranta.data.geography.census import Rows, read_coordinates, read_levels
from quaranta.data.geography.geography import Geography, Level
from quaranta.data.geography.joining import join, regrouped
from quaranta.data.geography.recounts import (
    date_column,
    on_one_date,
    without_all_ages,
    without_nation,
)
from quaranta.data.io.options import RegionOptions
from quaranta.data.io.raw_table import Source
from quaranta.data.io.reading import read_table
from quaranta.data.io.table import Column, Table
from quaranta.data.io.tabulating import is_code
from quaranta.data.parsing import column_names
from quaranta.data.parsing.age_bands import bands_if_all
from quaranta.data.parsing.labels import Labels, Relabelling, fold, identifier
from quaranta.data.published.publishers import AUTONOMOUS_PROVINCES, DPC_POPULATION

_COUNT = ("count", "n", "number", "value", "persons")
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
    read = [_relabelled(_from_dpc(read_table(source, keys), keys), keys) for source, keys in tables]
    options = [keys for _, keys in tables]
    counted = _table_of_people(read, options)
    geography = _read_one(read[0], options[0], has_people=counted == 0)
    for i in range(1, len(read)):
        later = _read_one(read[i], options[i], has_people=counted == i)
        geography = join(geography, later, options[i].file)
    file = tables[0][1].file
    if np.isnan(geography.population).any():
        raise QuarantaError(f"{file}: has no column of people. Name it with `population:`.")
    if not geography.population.sum() > 0:
        raise QuarantaError(f"{file}: nobody lives in any of its regions.")
    return geography


def _table_of_people(tables: list[Table], options: list[RegionOptions]) -> int | None:
    """Which table's only numbers must be the people, where no column is named for them."""
    named = zip(tables, options, strict=True)
    if any(keys.population or table.find(*column_names.POPULATION) for table, keys in named):
        return None
    return next((i for i, table in enumerate(tables) if table.find(*_COUNT)), 0)


def _read_one(table: Table, options: RegionOptions, *, has_people: bool) -> Geography:
    group = table.pick("group", options.group, column_names.GROUP)
    if group and not options.group and fold(group.name) == "age" and _is_statistic(table, group):
        group = None
    people = table.pick("population", options.population, column_names.POPULATION)
    north = table.pick("latitude", options.latitude, column_names.LATITUDE)
    east = table.pick("longitude", options.longitude, column_names.LONGITUDE)
    named = _naming_columns(table, options, [group, people, north, east])
    numeric = [c for c in table.others([group, people, north, east, *named]) if c.kind == "number"]
    code = _leading_code(table, numeric, group) if people or len(numeric) > 1 else None
    if code and not named:
        named, numeric, code = [code], numeric[1:], None
    if people is None and has_people:
        people = _lone_population(table, [column for column in numeric if column is not code])
    when, add = date_column(table), options.duplicates == "sum"
    finest = table.pick("region", options.region) or _finest(
        table, [column for column in named if column is not when] or named, group
    )
    once = table
    if when and when not in (finest, group):
        once = on_one_date(table, when, [key for key in (finest, group) if key], people, add)
    if once is table and group:
        once = without_all_ages(table, group)
    if once is table and finest and people:
        once = without_nation(table, finest, people)
    if once is not table:
        return _read_one(once, options, has_people=has_people)
    for column in table.columns:
        if column.name and column.texts == [""]:
            table.note(f'the column "{column.name}" is empty.')
    rows = Rows(table, finest, group, add)
    population = rows.population(people)
    levels = read_levels(
        rows, finest, named, [table.named("levels", name) for name in options.levels]
    )
    if code and len(code.texts) == len(rows.regions):
        name, level = next(iter(levels.items()))
        aliases = {code.text(row): i for i, row in enumerate(rows.first)} | level.labels.aliases
        levels[name] = Level(Labels(level.labels.names, aliases), level.of_region)
    parameters: dict[str, np.ndarray] = {}
    for column in (column for column in numeric if column is not people):
        if (name := identifier(column.name)) in parameters:
            raise table.error(f'has two columns that give the parameter "{name}". Rename one.')
        parameters[name] = rows.parameter(column)
    geography = Geography(
        regions=next(iter(levels.values())).labels,
        levels=levels,
        population=population,
        groups=tuple(rows.groups) if group else (),
        columns=parameters,
        coordinates=read_coordinates(rows, north, east),
        bands=dict(zip(rows.groups, bands_if_all(rows.groups) or [], strict=False)),
        notes=tuple(table.notes),
    )
    return geography if options.bands is None else regrouped(geography, options)


def _leading_code(table: Table, numeric: list[Column], group: Column | None) -> Column | None:
    """A first column of whole numbers that tell the regions apart, and do more than number them."""
    first = table.columns[0]
    if first not in numeric or not is_code(first, [group] if group else []):
        return None
    numbering = [[str(i + start) for i in range(len(first.texts))] for start in (0, 1)]
    has_names = any(column.kind == "text" for column in table.others([group]))
    return None if has_names and first.texts in numbering else first


def _is_statistic(table: Table, age: Column) -> bool:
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
        table.pick("region", options.region, column_names.REGION),
        table.pick("group", options.group, column_names.GROUP),
    ]
    keep, columns = np.ones(len(table.rows), dtype=bool), []
    present: list[str] = []
    for column in table.columns:
        if column.kind == "text" or column in keys:
            codes, texts = column.labels
            present += texts
            keep &= ~np.array([relabel.ignores(text) for text in texts])[codes]
            column = Column(column.name, np.array([*map(relabel.name, texts)], object)[codes])
        columns.append(column)
    folded = set(map(fold, present))
    for key, labels in (("ignore", options.ignore), ("rename", list(options.rename))):
        for label in (label for label in labels if fold(label) not in folded):
            mend = suggestion(str(label), filter(None, present))
            raise table.error(f'has no label "{label}", named by `{key}:`. {mend}')
    if not keep.any():
        raise table.error("`ignore:` leaves no rows.")
    return replace(table, columns=columns).take(keep)


def _naming_columns(
    table: Table, options: RegionOptions, used: list[Column | None]
) -> list[Column]:
    """The columns of labels and codes, as opposed to those of figures."""
    forced = [table.named("levels", name) for name in options.levels]
    forced += [column] if (column := table.pick("region", options.region)) else []
    usual = set(map(fold, column_names.REGION)) - {"area"}
    return [
        column
        for column in table.others(used)
        if column in forced
        or column.kind == "text"
        or (fold(column.name) in usual and column.texts != [""])
        or (column.kind == "number" and column_names.code_stem(column.name) is not None)
    ]


def _lone_population(table: Table, numeric: list[Column]) -> Column:
    if len(numeric) != 1:
        raise table.error(
            f"has no column of people among {listing(table.names)}. Name it with `population:`."
        )
    is_usual = fold(numeric[0].name) in _COUNT
    table.note(
        f'the column "{numeric[0].name}" was taken for the population.', 0 if is_usual else 0.05
    )
    return numeric[0]


def _finest(table: Table, named: list[Column], group: Column | None) -> Column | None:
    """The column with most labels; of equals, names before codes and usual names first."""
    if not named and group is None:
        raise table.error(
            f"has no column of regions among {listing(table.names)}. Name it with `region:`."
        )
    usual = set(map(fold, column_names.REGION))
    ranks = {
        column: (
            len(column.texts) if "" not in column.texts or fold(column.name) in usual else 0,
            column_names.code_stem(column.name) is None,
            fold(column.name) in usual,
        )
        for column in named
    }
    return max(ranks, key=ranks.__getitem__, default=None)
