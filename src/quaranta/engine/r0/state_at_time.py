"""A model's expressions at given states and times."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quaranta.engine.r0.exposure import AreaSum, Mixing, WithinCell, exposure_map
from quaranta.study.expressions.evaluate import evaluate
from quaranta.study.expressions.expression import Call, Expr, Name, Text
from quaranta.study.resolved import ResolvedStudy, who_stays

People = dict[str, np.ndarray]


@dataclass(frozen=True)
class Conditions:
    """A batch of states, with their inputs and days.

    Arrays have the axes (batch, group, region); any may have length 1.
    """

    state: People  # compartments, variables and memories, and the rates per person of doses
    inputs: dict[Expr, np.ndarray]
    matrices: np.ndarray
    day: np.ndarray

    @property
    def size(self) -> int:
        return max(map(len, [*self.state.values(), *self.inputs.values(), self.matrices, self.day]))

    def only(self, rows: slice) -> "Conditions":
        def pick(array: np.ndarray) -> np.ndarray:
            return array[rows] if len(array) > 1 else array

        return Conditions(
            {name: pick(values) for name, values in self.state.items()},
            {key: pick(values) for key, values in self.inputs.items()},
            pick(self.matrices),
            pick(self.day),
        )


class StateAtTime:
    """Evaluates any of a model's expressions under some conditions."""

    def __init__(self, study: ResolvedStudy, conditions: Conditions) -> None:
        self.study, self.conditions, self.model = study, conditions, study.model
        self.shape = (conditions.size, *study.cells.shape)
        self._exposures: dict[int, Mixing] = {}

    @cached_property
    def living(self) -> np.ndarray:
        alive = [name for name in self.model.compartments if name not in self.model.dead]
        return self.in_every_cell(np.asarray(sum(self.conditions.state[name] for name in alive)))

    def _exposure(self, who: int) -> Mixing:
        if who not in self._exposures:
            now, model = self.conditions, self.model
            at_home = [now.state[name] for name in model.stay_home if name not in model.dead]
            stayers = sum(at_home, np.zeros((1, 1, 1)))
            self._exposures[who] = exposure_map(
                self.study, now.inputs, now.matrices, self.living, now.day, stayers, who
            )
        return self._exposures[who]

    def in_every_cell(self, values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values, (len(values), *self.shape[1:]))

    def mixing(self, across: Call | None) -> Mixing:
        """The linear map of an exposure, of a sum over an area, or of neither."""
        if across is None:
            return WithinCell(self.shape[1])
        area = across.args[-1]
        if isinstance(area, Text):
            return AreaSum(self.shape[1], self.study.cells.unit_of(area.text))
        return self._exposure(who_stays(across))

    def value(self, expr: Expr, changed: People | None = None) -> np.ndarray:
        """Its values by (batch, group, region), where any axis may have length 1.

        `changed` puts other numbers in some compartments or memories, among the same living.
        """
        inputs, state = self.conditions.inputs, self.conditions.state

        def look_up(node: Expr) -> np.ndarray:
            if isinstance(node, Call):
                return self.mixing(node)(self.in_every_cell(self.value(node.args[0], changed)))
            if not isinstance(node, Name) or node in inputs:
                return inputs[node]
            if changed and node.name in changed:
                return changed[node.name]
            return self.conditions.day if node.name == "t" else state[node.name]

        values = evaluate(expr, look_up)
        return values.reshape((1,) * (3 - values.ndim) + values.shape)
