"""Parameters, and their values for a batch of runs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from quaranta._errors import suggestion
from quaranta.study.cells import GROUP, Axes, Cells
from quaranta.study.expressions.evaluate import evaluate
from quaranta.study.expressions.expression import Expr, Name, names_in
from quaranta.study.syntax.source_location import SourceLocation

POPULATION = "population"


def name_of(key: str) -> str:
    """The parameter that `name` or `name[label]` is about."""
    return key.partition("[")[0].strip()


@dataclass(frozen=True, eq=False)
class Setting:
    """A value for a parameter, in all cells or in some. Its own name means its earlier value."""

    name: str
    cells: np.ndarray | None
    value: Expr | np.ndarray  # an array has one number for each run
    location: SourceLocation

    @cached_property
    def uses(self) -> list[str]:
        return names_in(self.value) if isinstance(self.value, Expr) else []


@dataclass(frozen=True, eq=False)
class Parameters:
    """The parameters of a study, as the settings that give them their values, in order."""

    cells: Cells
    axes: dict[str, Axes]
    settings: tuple[Setting, ...]  # later ones win
    # The setting that stands in for a parameter set from R0, and that R0.
    from_r0: tuple[Setting, Expr] | None = None

    def __contains__(self, name: str) -> bool:
        return name in self.axes

    @property
    def names(self) -> list[str]:
        return [name for name in self.axes if name != POPULATION]

    def axes_of(self, expr: Expr) -> Axes:
        return frozenset().union(*(self.axes.get(name, ()) for name in names_in(expr)))

    def plus(self, settings: Iterable[Setting]) -> "Parameters":
        """A copy with these settings applied last."""
        return replace(self, settings=(*self.settings, *settings))

    def target(self, key: str, location: SourceLocation) -> tuple[str, np.ndarray | None]:
        """The parameter and the cells that `name` or `name[label]` means."""
        name, bracket, label = (part.strip() for part in key.partition("["))
        if name not in self.axes or name == POPULATION:
            raise location.error(f'unknown parameter "{name}". {suggestion(name, self.names)}')
        if not bracket:
            return name, None
        if not label.endswith("]"):
            raise location.error(f'the bracket is never closed. Write "{name}[label]".')
        own = self.axes[name]
        if not own:
            raise location.error(
                f'"{name}" is one number for everyone. To let it differ, declare it as '
                "{per: region, value: …} or {per: group, value: …}."
            )
        # Its own levels first, then any level that is made of whole units of those.
        cells, label = self.cells, label.removesuffix("]").strip().strip("\"'")
        axes = [axis for axis in [*cells.levels, GROUP] if axis in own]
        if not any(label in cells.labels(axis) for axis in axes):
            axes += [
                level
                for level in cells.levels
                if level not in own and any(cells.is_uniform(frozenset({level}), a) for a in own)
            ]
        return name, cells.find_qualified(label, axes, location)

    def elements(self, name: str) -> list[str]:
        """`name[label]` for each label along the one axis that it differs by, or else nothing."""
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
        chains: dict[str, list[Setting]] = {}
        for setting in self.settings:
            if setting.cells is None and setting.name not in setting.uses:
                chains[setting.name] = []
            chains.setdefault(setting.name, []).append(setting)
        return chains

    def dependants(self, name: str) -> set[str]:
        """This parameter, and all that are worked out from it."""
        users: dict[str, list[str]] = {}
        for user, chain in self.in_effect().items():
            for used in (x for setting in chain for x in setting.uses):
                users.setdefault(used, []).append(user)
        found, waiting = set(), [name]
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
        return found


class Values:
    """Expressions of parameters as arrays over (run, group, region); any may have length 1."""

    def __init__(self, parameters: Parameters, solved: np.ndarray | None = None) -> None:
        """`solved` is the value of the parameter that is set from R0."""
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
        values = self[name]
        if mask is not None:
            shape = self.parameters.cells.shape
            values = np.broadcast_to(values, (len(values), *shape))[:, np.broadcast_to(mask, shape)]
        values = values.reshape(len(values), -1)
        # Taken from the first cell, so that cells which all agree give that number exactly.
        return values[:, 0] + (values - values[:, :1]).mean(axis=1)

    def _look_up(self, node: Expr) -> np.ndarray:
        assert isinstance(node, Name)
        return self[node.name]

    def _work_out(self, name: str) -> None:
        self._known[name] = np.full((1, 1, 1), np.nan)
        from_r0 = self.parameters.from_r0
        for setting in self._chains[name]:
            if from_r0 and setting is from_r0[0] and self.solved is not None:
                value = self.solved.reshape(-1, 1, 1)
            elif isinstance(setting.value, Expr):
                value = self(setting.value)
            else:
                value = setting.value.reshape(-1, 1, 1)
            if setting.cells is not None:
                value = np.where(setting.cells, value, self._known[name])
            self._known[name] = value


def _with_three_axes(values: np.ndarray) -> np.ndarray:
    return values.reshape((1,) * (3 - values.ndim) + values.shape)
