"""The `parameters` section and the regions table's columns, resolved into settings."""

from collections.abc import Mapping, Sequence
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
    Name,
    Number,
    Select,
    Table,
    call,
    dated_in,
    names_in,
    walk,
)
from quaranta.study.expressions.strata import Part
from quaranta.study.parameters import LABEL, POPULATION, Parameters, Setting, name_of, side_by_side
from quaranta.study.schema.parameters import ByDay, FromR0, PerLabel, ValuesFile
from quaranta.study.schema.study_file import StudyFile
from quaranta.study.scope import OF_PARAMETERS, RESERVED, Scope
from quaranta.study.sections.dated import (
    axis_of_labels,
    holds_counts,
    names_of_counts,
    one_formula,
    read_dated,
    written_by_day,
)
from quaranta.study.sections.strata.parameters import for_labels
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
        self.counts: set[str] = set()  # the names in some flow's number of people a day

    def table(self, name: str, values: np.ndarray, location: SourceLocation) -> None:
        """Declare a parameter from data, whose `values` have the axes (region, group)."""
        table = np.asarray(values, dtype=float).reshape(len(values), -1).T
        sizes = {GROUP: table.shape[0], self.cells.finest: table.shape[1]}
        self.axes[name] = frozenset(axis for axis, size in sizes.items() if size > 1)
        self.settings.append(Setting(name, None, Table(table), location))

    def declare_parts(
        self, name: str, parts: Sequence[Part], spec: object, location: SourceLocation
    ) -> None:
        """Declare a parameter that differs by strata. Each variant may have an R0 of its own."""
        self.axes[name] = frozenset()
        targets: list[Expr] = []
        for index, part in enumerate(parts):
            own, where = for_labels(spec, part.labels, self.scope, location)
            if isinstance(own, FromR0):
                _check_variant(part, own, self.scope, where)
                targets.append(self.r0(own, where))
                self.axes[part.name] = frozenset()
                solved = call("one of", Name(name), Number(float(index)))
                self.settings.append(Setting(part.name, None, solved, where))
            else:
                targets.append(ONE)
                self.declare(part.name, own, where)
        if any(target is not ONE for target in targets):
            self.set_from_r0(name, call("side by side", *targets), location)
        else:
            self.settings.append(Setting(name, None, side_by_side(parts), location))

    def r0(self, spec: FromR0, location: SourceLocation) -> Expr:
        target = self.scope.formula(one_formula(spec.r0, location / "r0"), location / "r0")
        self.scope.require(target, location, "R0 is {value}. It must be 0 or more.", 0)
        return target

    def set_from_r0(self, name: str, target: Expr, location: SourceLocation) -> None:
        if self.from_r0:
            other = self.from_r0[0].name
            raise location.error(f'"{other}" is already set from R0. Write this one from it.')
        self.from_r0 = (Setting(name, None, ONE, location), target)
        self.settings.append(self.from_r0[0])

    def declare(self, name: str, spec: object, location: SourceLocation) -> None:
        self.axes[name] = frozenset()
        match spec:
            case str():
                self.set(name, None, spec, location)
            case FromR0():
                self.set_from_r0(name, self.r0(spec, location), location)
                self.r0_of = tuple(_strain(one, self.scope, location / "of") for one in spec.of)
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
        is_count = name_of(name) in self.counts and holds_counts(series, POPULATION in self.counts)
        between = spec.between or ("zero" if is_count else "hold")
        if spec.on is None and (len(series.times) > 1 or (series.dated and between == "zero")):
            if spec.share:
                raise (location / "share").key.error('"share" is for one day. Choose it with "on".')
            dated = read_dated(series, between, self.scope, location)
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

    def set(
        self, name: str, cells: np.ndarray | None, text: object, location: SourceLocation
    ) -> None:
        value = self.scope.formula(one_formula(text, location), location)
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
        values: Mapping[str, object],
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


def _check_variant(part: Part, spec: FromR0, scope: Scope, location: SourceLocation) -> None:
    variants = scope.strata.variants if scope.strata else []
    if other := [stratum for stratum in part.labels if stratum not in variants]:
        raise location.error(
            f"R0 differs by {other[0]}, but only a variant has an R0 of its own. Give one R0, "
            "and put a factor for each label in the rate."
        )
    if spec.of:
        raise (location / "of").key.error('each variant has its own R0 here. Remove "of".')


def _strain(key: str, scope: Scope, location: SourceLocation) -> str:
    """Check the name of a variant, a compartment or a flow."""
    if (strata := scope.strata) is None:
        known = scope.named("compartment", "flow")
        return scope.one_of(key, known, "compartment or flow", location)
    labels = [label for one in strata.variants for label in strata.labels[one]]
    if key not in labels:
        known = [*labels, *strata.roles]
        scope.one_of(name_of(key), known, "variant, compartment or flow", location)
        strata.parts_named(key, location)
    return key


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
    found.counts = names_of_counts(spec)
    for name, declaration in spec.parameters.items():
        if scope.strata and name in scope.strata.parts:
            parts = scope.strata.parts[name]
            found.declare_parts(name, parts, declaration, root / "parameters" / name)
        else:
            found.declare(name, declaration, root / "parameters" / name)
    for name in scope.named("parameter"):
        if name.startswith("("):  # the hidden factor of a measure
            found.declare(name, "1", root / "interventions")
    for name, column in table_columns(scope.cells).items():
        found.table(name, column, root / "population" / "regions")
    found.axes[population.name] = scope.cells.all_axes
    found.settings.append(population)
    found.inherit_axes()
    if any(found.axes[name] for name in scope.mentions.get(("population", "size"), ())):
        raise (population.location / "size").error("write one number, for all regions and groups.")
    for name in found.axes.keys() & (scope.strata.parts if scope.strata else ()):
        found.axes[name] |= {LABEL}
    parameters = replace(
        scope.parameters,
        axes=found.axes,
        settings=tuple(found.settings),
        from_r0=found.from_r0,
        r0_of=found.r0_of,
    )
    if found.from_r0:
        setting, target = found.from_r0
        if parameters.axes_of(target):
            raise setting.location.error("R0 differs by region or group. Give one number for all.")
        if POPULATION in parameters.dependants(setting.name):
            raise population.location.error(f'R0 depends on it, so it cannot use "{setting.name}".')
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
        where = location / key
        if scope.strata:  # the setting keeps its short form, which a saved study shows
            value = scope.written_out(values[key], where, OF_PARAMETERS)
        else:
            value = scope.formula(values[key], where)
        setting = Setting(name, cells, value, where)
        plain = [one for one in parameters.plain(setting) if LABEL not in parameters.axes[one.name]]
        picked = [node.target for node in walk(value) if isinstance(node, Select)]
        if len(plain) > 1 and Name(name) in picked:
            raise where.error(f'"{name}" is set from one of its own labels. Set each label apart.')
        for one in plain:
            assert isinstance(one.value, Expr)
            if not scope.cells.is_within(parameters.axes_of(one.value), parameters.axes[one.name]):
                raise where.error(
                    f'this value differs between regions or groups where "{one.name}" does not. '
                    f'Declare "{name}" as {{per: region, value: …}} or {{per: group, value: …}}.'
                )
        settings.append(setting)
    return settings
