"""The `population` section: who lives where, and who meets whom."""

from typing import Any

import numpy as np

from quaranta._errors import Caveat, listing
from quaranta.data import imbalance, made_reciprocal, read_contacts, read_outlines, read_regions
from quaranta.study.cells import Cells
from quaranta.study.expressions.expression import ONE, Expr, Number, Table, added, call, times
from quaranta.study.parameters import POPULATION, Setting, Values
from quaranta.study.resolved import Contacts
from quaranta.study.schema.population import ContactsFile, Matrix, Population, Settings
from quaranta.study.scope import Scope
from quaranta.study.syntax.source_location import SourceLocation

_REPORTED_IMBALANCE = 0.01


def resolve_cells(spec: Population, scope: Scope, location: SourceLocation) -> Cells:
    geography = None
    if spec.regions:
        with scope.reading(location / "regions"):
            sources = [
                scope.inputs.source(table.file, location / "regions") for table in spec.regions
            ]
            geography = read_regions(list(zip(sources, spec.regions, strict=True)))
        scope.warnings += geography.notes
        if geography.groups and spec.groups:
            raise (location / "groups").error(
                f"the regions table already has the groups {listing(geography.groups)}. "
                "Remove one of the two."
            )
    return Cells(geography, tuple(spec.groups) or (geography.groups if geography else ()))


def resolve_people(spec: Population, scope: Scope, location: SourceLocation) -> Setting:
    """The people in each cell, as a parameter like any other."""
    geography = scope.cells.geography
    if spec.size is None and not geography and not spec.groups:
        raise location.error('there are no people. Give "size", or a table under "regions".')
    people: Expr = ONE
    if geography:
        table = geography.population.T.astype(float)
        people = Table(table if spec.size is None else table / table.sum())
    if spec.size is not None:
        size = scope.formula(spec.size, location / "size")
        scope.require(
            size,
            location / "size",
            "it is {value}. It must be above 0 and at most 1e15.",
            1e-300,
            1e15,
        )
        people = times(people, size)
    if spec.groups:
        people = times(people, _group_sizes(spec, scope, location / "groups"))
    return Setting(POPULATION, None, people, location)


def _group_sizes(spec: Population, scope: Scope, location: SourceLocation) -> Expr:
    sizes = [scope.number(text, location / name, "it", low=0) for name, text in spec.groups.items()]
    own_row = np.eye(len(sizes))[:, :, None]
    by_group = added(
        [call("*", Table(row), size) for row, size in zip(own_row, sizes, strict=True)]
    )
    if spec.size is None and not spec.regions:
        complaint = 'the groups hold {value} people in all. If these are shares, add "size".'
        scope.require(added(sizes), location, complaint, low=2)
        return by_group
    complaint = "the shares add up to {value}. Make them add up to 1."
    scope.require(added(sizes), location, complaint, 0.9949, 1.0051)
    return call("/", by_group, added(sizes))


def resolve_contacts(spec: Population, scope: Scope, location: SourceLocation) -> Contacts | None:
    if spec.contacts is None:
        return None
    location = location / "contacts"
    if isinstance(spec.contacts, Settings):
        parts = [
            (one, location / "settings" / name) for name, one in spec.contacts.settings.items()
        ]
        names = tuple(spec.contacts.settings)
    else:
        parts, names = [(spec.contacts, location)], ()
    people = Values(scope.parameters).people
    sizes = people.sum(axis=1)
    matrices = []
    formulas: dict[tuple[int, int, int], Expr] = {}
    for setting, (one, where) in enumerate(parts):
        if isinstance(one, Matrix):
            matrix, own = _written_matrix(one, scope, where / "matrix")
        else:
            matrix, own = _read_matrix(one, sizes, scope, where), {}
        if own and one.reciprocal:
            raise (where / "reciprocal").error("this needs a matrix of plain numbers. Remove it.")
        if one.reciprocal and scope.mentions.get(("population", "groups")):
            raise (where / "reciprocal").error(
                "contacts are evened out once, so the groups' sizes may not use parameters. "
                'Write them as plain numbers, or remove "reciprocal".'
            )
        matrices.append(made_reciprocal(matrix, sizes) if one.reciprocal else matrix)
        formulas |= {(setting, *entry): formula for entry, formula in own.items()}
    uneven = 0 if formulas else imbalance(np.sum(matrices, axis=0), sizes)
    if uneven > _REPORTED_IMBALANCE:
        text = (
            f"The contacts are not reciprocal for this population (imbalance {uneven:.2f}): two "
            "groups report different numbers of contacts with each other. They are used as given; "
            '"reciprocal: true" evens them out.'
        )
        scope.warnings.append(Caveat(text, uneven / 2))
    return Contacts(names, np.array(matrices, dtype=float), formulas)


def _written_matrix(
    spec: Matrix, scope: Scope, location: SourceLocation
) -> tuple[np.ndarray, dict[tuple[int, int], Expr]]:
    size = scope.cells.shape[0]
    if len(spec.matrix) != size or any(len(row) != size for row in spec.matrix):
        raise location.error(
            f"the study has {size} group(s), so this needs {size} row(s) of {size} number(s)."
        )
    matrix, formulas = np.zeros((size, size)), {}
    for row, column in np.ndindex(size, size):
        where = location / row / column
        entry = scope.formula(spec.matrix[row][column], where)
        if isinstance(entry, Number) and entry.value >= 0:
            matrix[row, column] = entry.value
            continue
        if scope.parameters.axes_of(entry):
            raise where.error("an entry must be one number. Use parameters that do not vary.")
        scope.require(entry, where, "this entry is {value}. It must be 0 or more.", low=0)
        formulas[row, column] = entry
    return matrix, formulas


def _read_matrix(
    spec: ContactsFile, sizes: np.ndarray, scope: Scope, location: SourceLocation
) -> np.ndarray:
    geography = scope.cells.geography
    with scope.reading(location):
        contacts = read_contacts(
            scope.inputs.source(spec.file, location),
            spec,
            scope.cells.groups,
            sizes,
            ages=scope.inputs.source(spec.ages, location) if spec.ages else None,
            group_bands=geography.bands if geography else None,
            oldest=geography.oldest if geography else np.inf,
        )
    scope.warnings += contacts.notes
    return contacts.matrix


def resolve_outlines(
    spec: Population, scope: Scope, location: SourceLocation
) -> list[dict[str, Any]] | None:
    if spec.outlines is None:
        return None
    location = location / "outlines"
    if scope.cells.geography is None:
        raise location.error('the study has no regions. Add "regions", or remove this.')
    with scope.reading(location):
        path = scope.inputs.path(spec.outlines.file, location)
        outlines = read_outlines(path, spec.outlines, scope.cells.geography.regions)
    scope.warnings += outlines.notes
    return list(outlines.features)
