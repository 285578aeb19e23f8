"""The `parameters` section and the regions table's columns, resolved into settings."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from quaranta._errors import Caveat, listing
from quaranta.data import one_day_values, read_series_or_values
from quaranta.study.cells import GROUP, Axes, Cells
from quaranta.study.expressions.expression import (
    NATIONAL,
    ONE,
    Dated,
    Expr,
    Table,
    dated_in,
    names_in,
)
from quaranta.study.parameters import POPULATION, Parameters, Setting
from quaranta.study.schema.parameters import ByDay, FromR0, PerLabel, ValuesFile
from quaranta.study.schema.study_file import StudyFile
from quaranta.study.scope import RESERVED, Scope
from quaranta.study.sections.dated import axis_of_labels, read_dated, written_by_day
from quaranta.study.syntax.source_location import SourceLocation


class _Declarations:
    """Collects the settings and the axes of parameters as they are declared."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.cells = scope.cells
        self.axes: dict[str, Axes] = {}
        self.settings: list[Setting] = []
        self.from_r0: tuple[Setting, Expr] | None = None
        self.r0_of: tuple[str, ...] = ()

    def table(self, name: str, values: np.ndarray, location: SourceLocation) -> None:
        """Declare a parameter from data, whose `values` have the axes (region, group)."""
        table = np.asarray(values, dtype=float).reshape(len(values), -1).T
        sizes = {GROUP: table.shape[0], self.cells.finest: table.shape[1]}
        self.axes[name] = frozenset(axis for axis, size in sizes.items() if size > 1)
        self.settings.append(Setting(name, None, Table(table), location))

    def declare(self, name: str, spec: object, location: SourceLocation) -> None:
        self.axes[name] = frozenset()
        match spec:
            case str():
                self.set(name, None, spec, location)
            case FromR0():
                if self.from_r0:
                    other = self.from_r0[0].name
                    raise location.error(
                        f'"{other}" is already set from R0. Write this one from it.'
                    )
                target = self.scope.formula(spec.r0, location / "r0")
                self.from_r0 = (Setting(name, None, ONE, location), target)
                self.settings.append(self.from_r0[0])
                known = [*self.scope.named("compartment"), *self.scope.named("flow")]
                self.r0_of = tuple(
                    self.scope.one_of(one, known, "compartment or flow", location / "of")
                    for one in spec.of
                )
            case ByDay():
                self.dated(name, written_by_day(spec, self.scope, location), location)
            case ValuesFile():
                with self.scope.reading(location):
                    self.from_file(name, spec, location)
            case PerLabel():
                if spec.value is not None:
                    self.set(name, None, spec.value, location / "value")
                axis = self.axis(spec.per, location / "per")
                self.by_label(name, axis, spec.values, location / "values", spec.value is None)
            case dict():
                self.by_label(
                    name, axis_of_labels(spec, self.cells, location), spec, location, True
                )

    def from_file(self, name: str, spec: ValuesFile, location: SourceLocation) -> None:
        series = read_series_or_values(self.scope.inputs.source(spec.file, location), spec)
        if spec.on is None and len(series.times) > 1:
            if spec.share:
                raise (location / "share").key.error('"share" is for one day. Choose it with "on".')
            dated = read_dated(series, spec.between or "hold", self.scope, location)
            self.dated(name, dated, location)
            return
        found = one_day_values(series, spec, self.cells.geography, self.cells.groups)
        self.scope.warnings += found.notes
        self.table(name, found.values, location)

    def dated(self, name: str, dated: Dated, location: SourceLocation) -> None:
        if name in names_in(dated):
            raise location.error("it is worked out from itself. Give it a number.")
        self.axes[name] = frozenset().union(*(one.axes for one in dated_in(dated)))
        self.settings.append(Setting(name, None, dated, location))

    def set(self, name: str, cells: np.ndarray | None, text: str, location: SourceLocation) -> None:
        value = self.scope.formula(text, location)
        if name in names_in(value):
            raise location.error("it is worked out from itself. Give it a number.")
        self.settings.append(Setting(name, cells, value, location))

    def axis(self, per: str, location: SourceLocation) -> str:
        axis = GROUP if per == "group" else self.cells.area(per, location)
        if axis == NATIONAL or not self.cells.labels(axis):
            raise location.error('the study has no such division. Add it under "population".')
        return axis

    def by_label(
        self,
        name: str,
        axis: str,
        values: Mapping[str, str],
        location: SourceLocation,
        needs_all: bool,
    ) -> None:
        self.axes[name] = frozenset({axis})
        covered = np.zeros(self.cells.shape, dtype=bool)
        for label, text in values.items():
            mask = self.cells.find(label, [axis], (location / label).key)[1]
            if (covered & mask).any():
                raise (location / label).key.error(f'"{label}" is given twice. Keep one.')
            covered |= mask
            self.set(name, mask, text, location / label)
        if needs_all and not covered.all():
            labels = self.cells.labels(axis)
            bare = np.unique(self.cells.classes(frozenset({axis}))[~covered])
            raise location.error(
                f"no value for {listing(labels[i] for i in bare)}. Add them, or give a default: "
                f"{{per: {axis.strip('()')}, value: …, values: {{…}}}}."
            )

    def inherit_axes(self) -> None:
        """Let each parameter differ by whatever those that it is worked out from differ by."""
        uses = [(setting.name, setting.uses) for setting in self.settings]
        changed = True
        while changed:
            changed = False
            for name, others in uses:
                axes = self.axes[name].union(*(self.axes[other] for other in others))
                changed |= axes != self.axes[name]
                self.axes[name] = axes


def table_columns(cells: Cells) -> dict[str, np.ndarray]:
    columns = cells.geography.columns if cells.geography else {}
    return {name: values for name, values in columns.items() if name not in RESERVED}


def declare_parameters(spec: StudyFile, scope: Scope, root: SourceLocation) -> None:
    for name in table_columns(scope.cells):
        scope.roles[name] = "parameter"
    columns = scope.cells.geography.columns if scope.cells.geography else {}
    for name in columns:
        if name in RESERVED and name != POPULATION:
            scope.warnings.append(
                Caveat(
                    f'The column "{name}" of the regions table is left out, '
                    "as its name is reserved.",
                    0.01,
                )
            )
    for name in spec.parameters:
        scope.declare(name, "parameter", (root / "parameters" / name).key)


def resolve_parameters(
    spec: StudyFile, population: Setting, scope: Scope, root: SourceLocation
) -> Parameters:
    found = _Declarations(scope)
    for name, declaration in spec.parameters.items():
        found.declare(name, declaration, root / "parameters" / name)
    for name, column in table_columns(scope.cells).items():
        found.table(name, column, root / "population" / "regions")
    found.axes[population.name] = scope.cells.all_axes
    found.settings.append(population)
    found.inherit_axes()
    parameters = Parameters(
        scope.cells, found.axes, tuple(found.settings), found.from_r0, r0_of=found.r0_of
    )
    if found.from_r0:
        setting, target = found.from_r0
        if parameters.axes_of(target):
            raise setting.location.error("R0 differs by region or group. Give one number for all.")
        scope.require(target, setting.location, "R0 is {value}. It must be 0 or more.", 0)
        if POPULATION in parameters.dependants(setting.name):
            raise population.location.error(f'R0 depends on it, so it cannot use "{setting.name}".')
    if any(found.axes[name] for name in scope.mentions.get(("population", "size"), ())):
        raise (population.location / "size").error("write one number, for all regions and groups.")
    declared = replace(scope, parameters=parameters)
    for index, values in enumerate(spec.set):
        where = root / "set" / index if len(spec.set) > 1 else root / "set"
        parameters = parameters.plus(resolve_settings(values, declared, where))
    return parameters


def resolve_settings(
    values: Mapping[str, str], scope: Scope, location: SourceLocation
) -> list[Setting]:
    """Settings from `name: value` and `name[label]: value`. Those for some cells come last."""
    settings = []
    parameters = scope.parameters
    for key in sorted(values, key=lambda key: "[" in key):
        name, cells = parameters.target(key, (location / key).key)
        value = scope.formula(values[key], location / key)
        if not parameters.cells.is_within(parameters.axes_of(value), parameters.axes[name]):
            raise (location / key).error(
                f'this value differs between regions or groups where "{name}" does not. '
                f'Declare "{name}" as {{per: region, value: …}} or {{per: group, value: …}}.'
            )
        settings.append(Setting(name, cells, value, location / key))
    return settings
