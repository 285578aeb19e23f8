"""The regions that a series' rows belong to, with what their publisher adds about them."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from quaranta.data.io.options import ColumnOptions
from quaranta.data.io.table import Column, Table
from quaranta.data.io.tabulating import is_code
from quaranta.data.parsing import column_names
from quaranta.data.parsing.labels import fold
from quaranta.data.published import publishers


@dataclass(frozen=True, eq=False)
class RegionLabels:
    """The regions of a file, as it labels them.

    `spellings` are other labels to try for a region, on a level of at most `most_units` units.
    `parents` are larger regions, and `parent` says which each lies in. An `unassigned` label holds
    the cases of a parent that belong to none of its parts. `national` labels are countries.
    """

    column: str | None  # None where the labels are the headings of columns
    names: tuple[str, ...]
    spellings: dict[str, tuple[str, ...]] = field(default_factory=dict)
    most_units: float = np.inf
    parents: "RegionLabels | None" = None
    parent: tuple[int, ...] = ()
    unassigned: frozenset[int] = frozenset()
    national: bool = False
    guessed: bool = False  # the column has no usual name, and may not hold regions at all


def read_region_labels(
    table: Table,
    options: ColumnOptions,
    used: list[Column | None],
    when: Column | None,
    *,
    is_cases: bool,
) -> tuple[np.ndarray, RegionLabels | None, Column | None]:
    """Each row's index among the file's regions, their labels, and the column that names them.

    `used` begins with the columns of times and groups. `is_cases` is true for a line list.
    """
    given = table.pick("region", options.region)
    publisher = table.publisher
    if publisher is publishers.DPC_PROVINCES and (given is None or "provincia" in fold(given.name)):
        return _dpc_provinces(table)
    if publisher is publishers.DPC_REGIONS and (given is None or "regione" in fold(given.name)):
        return (*_dpc_regions(table), table.find("region"))
    if publisher is publishers.JHU_WORLD:
        return _jhu(table, "Province/State", "Country/Region")
    if publisher is publishers.JHU_US and given is None:
        return _jhu(table, "Admin2", "Province_State")
    column = given
    if column is None and publisher is not publishers.DPC_NATION:
        column = _named(table, used, is_cases) or (
            None if is_cases else _guessed(table, options, used, when)
        )
    if column is None:
        return np.zeros(len(table.rows), dtype=int), None, None
    codes, names = column.labels if is_cases else table.labels(column)
    names = [name or "unknown" for name in names]
    national = fold(column.name) in map(fold, column_names.COUNTRY)
    usual = fold(column.name) in map(fold, column_names.REGION)
    guessed = not (given or usual) and column_names.code_stem(column.name) is None
    return (
        codes,
        RegionLabels(column.name, tuple(names), national=national, guessed=guessed),
        column,
    )


def _named(table: Table, used: list[Column | None], is_cases: bool) -> Column | None:
    """The finest column with a usual name."""
    others = [column for column in table.others(used) if column.kind != "empty"]
    usual = set(map(fold, column_names.REGION)) - ({"name"} if is_cases else set())
    named = [
        c for c in others if fold(c.name) in usual and (c.kind, fold(c.name)) != ("number", "area")
    ]
    named += [
        c
        for c in others
        if column_names.code_stem(c.name) in usual | {""} and c.name.lower() != "id"
    ]
    return max(named, key=lambda column: len(column.texts), default=None)


def _guessed(
    table: Table, options: ColumnOptions, used: list[Column | None], when: Column | None
) -> Column | None:
    """The only text that could tell rows apart, or else numbers that recur as codes do."""
    others = [column for column in table.others(used) if column.kind != "empty"]
    crowd = np.prod([len(c.texts) for c in used[:2] if c], dtype=float)
    texts = [column for column in others if column.kind == "text" and "" not in column.texts]
    if len(texts) == 1 and (len(table.rows) > crowd or when is None):
        return texts[0]
    if len(texts) == 1 and len(texts[0].texts) > 1:
        table.note(f'the column "{texts[0].name}" is unused. If it holds regions, set `region:`.')
    numeric = [column for column in others if column.kind == "number"]
    if when is None or texts or len(table.rows) <= crowd or options.duplicates == "sum":
        return None
    keys = [column for column in used[:2] if column]
    return next((c for c in numeric[: None if options.column else -1] if is_code(c, keys)), None)


def _firsts(codes: np.ndarray) -> list[int]:
    return np.unique(codes, return_index=True)[1].tolist()


def _by_spelling(table: Table, column: Column) -> tuple[np.ndarray, list[int]]:
    """Rows numbered by label, whichever way it is spelt, and the first row of each."""
    codes, texts = table.labels(column)
    codes = pd.factorize(np.array([*map(fold, texts)], dtype=object))[0][codes]
    return codes, _firsts(codes)


def _dpc_regions(table: Table) -> tuple[np.ndarray, RegionLabels]:
    name, code = table.named("region", "region"), table.named("region", "codice_regione")
    codes, firsts = _by_spelling(table, name)
    names = tuple(name.text(row) for row in firsts)
    spellings: dict[str, tuple[str, ...]] = {name.text(row): (code.text(row),) for row in firsts}
    autonomous = {fold(full): own for full, own in publishers.AUTONOMOUS_PROVINCES.items()}
    present = [label for label in names if fold(label) in autonomous]
    for label in present:
        together = publishers.THEIR_REGION if len(present) == 2 else ()
        spellings[label] = autonomous[fold(label)] + together
    return codes, RegionLabels("region", names, spellings, most_units=21)


def _dpc_provinces(table: Table) -> tuple[np.ndarray, RegionLabels, Column]:
    name, code = table.named("region", "province"), table.named("region", "codice_provincia")
    letters = table.find("sigla_provincia") or code
    codes, firsts = _by_spelling(table, code)
    region, regions = _dpc_regions(table)
    unassigned = {i for i, row in enumerate(firsts) if publishers.is_unassigned(code.text(row))}
    names = [
        f"{name.text(row)} ({regions.names[region[row]]})" if i in unassigned else name.text(row)
        for i, row in enumerate(firsts)
    ]
    region_labels = RegionLabels(
        "province",
        tuple(names),
        {n: (code.text(row), letters.text(row)) for n, row in zip(names, firsts, strict=True)},
        parents=regions,
        parent=tuple(region[firsts].tolist()),
        unassigned=frozenset(unassigned),
    )
    return codes, region_labels, code


def _jhu(table: Table, part_name: str, whole_name: str) -> tuple[np.ndarray, RegionLabels, Column]:
    part, whole = table.named("region", part_name), table.named("region", whole_name)
    parent, wholes = table.labels(whole)
    codes = pd.factorize(parent * len(table.rows) + part.labels[0])[0]
    firsts = _firsts(codes)
    pairs = [(part.text(row), whole.text(row)) for row in firsts]
    names = tuple(f"{own}, {of}" if own and len(wholes) > 1 else own or of for own, of in pairs)
    national = table.publisher is publishers.JHU_WORLD
    fips = table.find("FIPS")
    region_labels = RegionLabels(
        part.name,
        names,
        {name: (fips.text(row),) for name, row in zip(names, firsts, strict=True)} if fips else {},
        parents=RegionLabels(whole.name, tuple(wholes), national=national),
        parent=tuple(parent[firsts].tolist()),
    )
    return codes, region_labels, whole
