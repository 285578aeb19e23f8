"""Parameters, and their values for a batch of runs."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from quaranta._errors import suggestion
from quaranta.study.cells import GROUP, Axes, Cells
from quaranta.study.expressions.evaluate import evaluate
from quaranta.study.expressions.expression import ZERO, Dated, Expr, Name, call, dated_in, names_in
from quaranta.study.expressions.flatten import Flattener
from quaranta.study.expressions.interpolation import interpolate
from quaranta.study.expressions.parser import ExpressionError
from quaranta.study.expressions.strata import Part, Strata
from quaranta.study.syntax.source_location import SourceLocation, argument

POPULATION = "population"
# Which of the drifts' paths a run follows. No study can use a name with a space in it.
PATH = "drift path"
LABEL = "(label)"  # the axis of a parameter that is split by strata


def name_of(key: str) -> str:
    """The parameter that `name` or `name[label]` is about."""
    return key.partition("[")[0].strip()


@dataclass(frozen=True, eq=False)
class Setting:
    """A value for a parameter, in all cells or in some. Its own name means its earlier value.

    For a parameter that is split by strata, `cells` has a first axis for its parts.
    """

    name: str
    cells: np.ndarray | None
    value: Expr | np.ndarray  # an array is by run, or by (run, group, region)
    location: SourceLocation

    @cached_property
    def uses(self) -> list[str]:
        return names_in(self.value) if isinstance(self.value, Expr) else []

    @cached_property
    def dated(self) -> list[Dated]:
        return dated_in(self.value) if isinstance(self.value, Expr) else []


@dataclass(frozen=True, eq=False)
class DriftPaths:
    """Factors on a parameter, which run in straight lines between their days."""

    days: np.ndarray
    log_factors: np.ndarray  # (path, day, group, region); path 0 is the best estimate
    highest: float = np.inf  # of the parameter, as 1 is for a share


class _Drifts(dict[str, DriftPaths]):
    """Drifts by the names of parts. A split parameter's own name finds the one that they share."""

    def __missing__(self, name: str) -> DriftPaths:
        return {name_of(part): paths for part, paths in self.items()}[name]


def side_by_side(parts: Iterable[Part]) -> Expr:
    return call("side by side", *(Name(part.name) for part in parts))


@dataclass(frozen=True, eq=False)
class Parameters:
    """The parameters of a study, as the settings that give them their values, in order.

    One that differs by strata is split into a plain parameter for each label, which is all that
    expressions use. Its own name holds their values side by side.
    """

    cells: Cells
    axes: dict[str, Axes]
    settings: tuple[Setting, ...]  # later ones win
    # The setting that stands in for a parameter set from R0, and that R0.
    from_r0: tuple[Setting, Expr] | None = None
    drifts: Mapping[str, DriftPaths] = field(default_factory=dict)
    r0_of: tuple[str, ...] = ()  # compartments or flows of the strain that has that R0
    strata: Strata | None = None

    def __contains__(self, name: str) -> bool:
        return name in self.axes

    @property
    def names(self) -> list[str]:
        return [x for x in self.axes if x not in (POPULATION, PATH) and not x.startswith("(")]

    def parts(self, name: str) -> list[Part]:
        """The parts of a parameter that is split by strata, or else nothing."""
        return self.strata.parts.get(name, []) if self.strata and name in self.axes else []

    def axes_of(self, expr: Expr) -> Axes:
        named = (self.axes.get(name, frozenset()) for name in names_in(expr))
        return frozenset().union(*named, *(one.axes for one in dated_in(expr)))

    def with_drifts(self, drifts: Mapping[str, DriftPaths]) -> "Parameters":
        """A copy with these drifts in place of any others. Runs follow the first path."""
        drifts = _Drifts(
            (part.name, paths)
            for name, paths in drifts.items()
            for part in self.parts(name) or [Part(name, {})]
        )
        if PATH in self.axes:
            return replace(self, drifts=drifts)
        first_path = Setting(PATH, None, ZERO, argument(PATH))
        axes: dict[str, Axes] = self.axes | {PATH: frozenset()}
        return replace(self, axes=axes, settings=(first_path, *self.settings), drifts=drifts)

    @cached_property
    def changing(self) -> frozenset[str]:
        """The parameters with a time axis: dated, drifting, or worked out from such a one."""
        chains = self.in_effect().items()
        dated = [name for name, chain in chains if any(one.dated for one in chain)]
        return self.following([*dated, *self.drifts])

    def following(self, names: Iterable[str]) -> frozenset[str]:
        """These parameters and their dependants, counting one that is set from an R0 among them."""
        found = frozenset().union(*map(self.dependants, names))
        if found and self.from_r0 and not found.isdisjoint(names_in(self.from_r0[1])):
            setting = self.from_r0[0]
            if setting is self.in_effect()[setting.name][0]:
                found |= self.dependants(setting.name)
        return found

    def changes(self, expr: Expr) -> bool:
        """Whether an expression of parameters has a time axis."""
        return not self.changing.isdisjoint(names_in(expr)) or bool(dated_in(expr))

    def plus(self, settings: Iterable[Setting]) -> "Parameters":
        """A copy with these settings applied last."""
        if self.strata:
            settings = [plain for one in settings for plain in self.plain(one)]
        return replace(self, settings=(*self.settings, *settings))

    def plain(self, setting: Setting) -> Iterator[Setting]:
        """A setting in the names of parts, for each part that it is about."""
        parts, value = self.parts(setting.name), setting.value
        for index, part in enumerate(parts or [Part(setting.name, {})]):
            cells = setting.cells
            if parts and cells is not None:
                if not cells[index].any():
                    continue
                cells = None if cells[index].all() else cells[index]
            if self.strata and isinstance(setting.value, Expr):
                try:
                    value = Flattener(self.strata, part.labels)(setting.value)
                except ExpressionError as error:
                    raise setting.location.error(str(error), error.span) from None
            yield Setting(part.name, cells, value, setting.location)
        if parts and setting.cells is None and setting.name not in setting.uses:
            yield replace(setting, value=side_by_side(parts))  # so it is no longer set from R0

    def target(self, key: str, location: SourceLocation) -> tuple[str, np.ndarray | None]:
        """The parameter and the cells that `name` or `name[label]` means, as for a `Setting`."""
        name, bracket, label = (part.strip() for part in key.partition("["))
        if name not in self.axes or name == POPULATION:
            known = filter(str.isidentifier, self.names)
            raise location.error(f'unknown parameter "{name}". {suggestion(name, known)}')
        if not bracket:
            return name, None
        if not label.endswith("]"):
            raise location.error(f'the bracket is never closed. Write "{name}[label]".')
        parts = self.parts(name)
        if self.strata and not self.axes[name]:
            self.strata.read_key(key, location)  # for its advice on a label of a stratum
        if not (self.strata and parts):
            return name, self._labelled(name, label, location)
        _, picks, rest = self.strata.read_key(key, location)
        label = ", ".join(f"{level}={x.text}" if level else x.text for level, x in rest)
        picked = {part.name for part in self.strata.parts_of(name, picks)}
        mask = np.zeros((len(parts), *(self.cells.shape if rest else (1, 1))), dtype=bool)
        for own, part in zip(mask, parts, strict=True):
            if part.name in picked:
                own[:] = self._labelled(part.name, label, location) if rest else True
        return name, mask

    def _labelled(self, name: str, label: str, location: SourceLocation) -> np.ndarray:
        own = self.axes[name]
        if not own:
            raise location.error(
                f'"{name}" is one number for everyone. To let it differ, declare it as '
                "{per: region, value: …} or {per: group, value: …}."
            )
        known = self.cells.found
        if (label, own) not in known:
            known[label, own] = self._cells_of(label, own, location)
        return known[label, own]

    def _cells_of(self, label: str, own: Axes, location: SourceLocation) -> np.ndarray:
        # Its own levels first, then any level that is made of whole units of those.
        cells, label = self.cells, label.removesuffix("]").strip().strip("\"'")
        axes = [axis for axis in [*cells.levels, GROUP] if axis in own]
        if not any(label in cells.labels(axis) for axis in axes):
            axes += [
                level
                for level in cells.levels
                if level not in own and any(cells.is_uniform(frozenset({level}), a) for a in own)
            ]
        return cells.find_qualified(label, axes, location)

    def elements(self, name: str) -> list[str]:
        """`name[label]` for each label along the one axis that it differs by, or else nothing."""
        if parts := self.parts(name):
            return [part.name for part in parts]
        axes = self.axes[name]
        if len(axes) != 1:
            return []
        (axis,) = axes
        return [f"{name}[{label}]" for label in self.cells.labels(axis)]

    def given(self, columns: Mapping[str, np.ndarray], location: SourceLocation) -> "Parameters":
        """A copy in which each `name` or `name[label]` has a value for each run of a batch."""
        ordered = sorted(columns, key=lambda key: "[" in key)
        return self.plus(
            Setting(*self.target(key, location), columns[key], location) for key in ordered
        )

    def in_effect(self) -> dict[str, list[Setting]]:
        """Each parameter's settings, without those that a later one replaces whole."""
        return self._chains

    @cached_property
    def _chains(self) -> dict[str, list[Setting]]:
        chains: dict[str, list[Setting]] = {}
        for setting in self.settings:
            if setting.cells is None and setting.name not in setting.uses:
                chains[setting.name] = []
            chains.setdefault(setting.name, []).append(setting)
        return chains

    def dependants(self, *names: str) -> set[str]:
        """These parameters, and all that are worked out from them."""
        users: dict[str, list[str]] = {}
        for user, chain in self.in_effect().items():
            for used in (x for setting in chain for x in setting.uses):
                users.setdefault(used, []).append(user)
        found, waiting = set(), [*names, *(part.name for x in names for part in self.parts(x))]
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                waiting += users.get(name, [])
        return found

    def dependencies(self, names: Iterable[str]) -> set[str]:
        """These parameters, and all that they are worked out from."""
        chains, found, waiting = self.in_effect(), set(), list(names)
        while waiting:
            name = waiting.pop()
            if name in chains and name not in found:
                found.add(name)
                for setting in chains[name]:
                    waiting += setting.uses
                    if self.from_r0 and setting is self.from_r0[0]:
                        waiting += names_in(self.from_r0[1])
        return found.union(map(name_of, found)) if self.strata else found


class Values:
    """Expressions of parameters as arrays over (run, group, region); any may have length 1.

    Dated values are those of day 0, and drift is left out. `study.paths` reads other times.
    """

    def __init__(self, parameters: Parameters, solved: np.ndarray | None = None) -> None:
        """`solved` is the value of the parameter that is set from R0, by run and any variant."""
        self.parameters = parameters
        self.solved = solved
        self._chains = parameters.in_effect()
        self._known: dict[str, np.ndarray] = {}

    def __call__(self, expr: Expr) -> np.ndarray:
        return _with_three_axes(evaluate(expr, self._look_up))

    def __getitem__(self, name: str) -> np.ndarray:
        # Depth first without recursion, so that a chain of parameters may have any length.
        waiting = [] if name in self._known else [name]
        while waiting:
            last = waiting[-1]
            uses = (x for setting in self._chains[last] for x in setting.uses if x != last)
            needed = next((x for x in uses if x not in self._known), None)
            if needed is None:
                self._work_out(waiting.pop())
            elif needed in waiting:
                circle = " → ".join([*waiting[waiting.index(needed) :], needed])
                raise self._chains[last][-1].location.error(
                    f"these depend on each other: {circle}. Give one a number."
                )
            else:
                waiting.append(needed)
        return self._known[name]

    @property
    def people(self) -> np.ndarray:
        """The first run's population, by group and region."""
        return np.broadcast_to(self[POPULATION][0], self.parameters.cells.shape)

    def of_key(self, key: str, location: SourceLocation) -> np.ndarray:
        """For each run, the mean of `name` or `name[label]` over its cells."""
        name, mask = self.parameters.target(key, location)
        parts, values = self.parameters.parts(name), self[name]
        shape: tuple[int, ...] = self.parameters.cells.shape
        if parts:
            each = np.broadcast_arrays(*(self[part.name] for part in parts))
            values, shape = np.stack(each, axis=1), (len(parts), *shape)
        if mask is not None:
            values = np.broadcast_to(values, (len(values), *shape))[:, np.broadcast_to(mask, shape)]
        values = values.reshape(len(values), -1)
        # Taken from the first cell, so that cells which all agree give that number exactly.
        return values[:, 0] + (values - values[:, :1]).mean(axis=1)

    def knots(self, dated: Dated) -> np.ndarray:
        """Its days as written, by (knot, run)."""
        if dated.table:
            return dated.table[0][:, None]
        return np.stack(np.broadcast_arrays(*(self(day).reshape(-1) for day in dated.days)))

    def _look_up(self, node: Expr) -> np.ndarray:
        if isinstance(node, Dated):
            return self._dated(node, np.zeros((1, 1)), just_before=False)[0]
        assert isinstance(node, Name)
        return self[node.name]

    def _dated(self, dated: Dated, times: np.ndarray, just_before: bool) -> np.ndarray:
        days = self.knots(dated)
        if dated.table:
            values = dated.table[1][:, None, None]
            return interpolate(days, values, times, dated.is_linear, just_before)
        values = np.stack(np.broadcast_arrays(*map(self, dated.values)))
        values = values if values.ndim == 5 else values[:, None]
        order = np.argsort(days, axis=0, kind="stable")
        values = np.take_along_axis(values, order[:, None, :, None, None], axis=0)
        return interpolate(np.sort(days, axis=0), values, times, dated.is_linear, just_before)

    def _work_out(self, name: str) -> None:
        self._known[name] = np.full((1, 1, 1), np.nan)
        from_r0 = self.parameters.from_r0
        for setting in self._chains[name]:
            if from_r0 and setting is from_r0[0] and self.solved is not None:
                value = self._from_r0(self.solved.reshape(len(self.solved), -1, 1), from_r0[1])
            elif isinstance(setting.value, Expr):
                value = self(setting.value)
            else:
                value = setting.value if setting.value.ndim == 3 else setting.value[:, None, None]
            if setting.cells is not None:
                value = np.where(setting.cells, value, self._known[name])
            self._known[name] = value

    def _from_r0(self, solved: np.ndarray, r0: Expr) -> np.ndarray:
        return solved


def _with_three_axes(values: np.ndarray) -> np.ndarray:
    return values.reshape((1,) * (3 - values.ndim) + values.shape)
