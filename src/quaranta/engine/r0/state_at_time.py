"""A model's expressions, and their derivatives, at given states and times."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from quaranta.engine.r0.exposure import Map, exposure_map
from quaranta.engine.r0.infection import linear_terms
from quaranta.study.expressions.evaluate import evaluate
from quaranta.study.expressions.expression import Call, Expr, Name, Text
from quaranta.study.resolved import ResolvedStudy

People = dict[str, np.ndarray]


@dataclass(frozen=True)
class Conditions:
    """A batch of states, with their inputs and days.

    Arrays have the axes (batch, group, region); any may have length 1.
    """

    state: People  # compartments and memories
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
    """Evaluates any of a model's expressions, or its derivative, under some conditions."""

    def __init__(self, study: ResolvedStudy, conditions: Conditions) -> None:
        self.study, self.conditions, self.model = study, conditions, study.model
        self.shape = (conditions.size, *study.cells.shape)
        alive = [name for name in self.model.compartments if name not in self.model.dead]
        self.living = self.full(sum(conditions.state[name] for name in alive))
        day = float(conditions.day.flat[0])
        self.exposure = exposure_map(
            study, conditions.inputs, conditions.matrices, self.living, day
        )

    def full(self, values: np.ndarray | float) -> np.ndarray:
        if isinstance(values, np.ndarray) and values.shape == self.shape:
            return values
        return np.broadcast_to(values, np.broadcast_shapes(np.shape(values), self.shape))

    def value(self, expr: Expr) -> np.ndarray:
        return self.full(evaluate(expr, self._look_up))

    def _look_up(self, node: Expr) -> np.ndarray:
        if isinstance(node, Call):
            return self._across_cells(node)(self.value(node.args[0]))
        if isinstance(node, Name) and node not in self.conditions.inputs:
            return self.conditions.day if node.name == "t" else self.conditions.state[node.name]
        return self.conditions.inputs[node]

    def _across_cells(self, node: Call) -> Map:
        area = node.args[-1]
        if not isinstance(area, Text):
            return self.exposure
        unit_of = self.study.cells.unit_of(area.text)

        def area_sum(values: np.ndarray) -> np.ndarray:
            sums = np.zeros((unit_of.max() + 1, len(values)))
            np.add.at(sums, unit_of, values.sum(axis=1).T)
            return self.full(sums[unit_of].T[:, None])

        return area_sum

    def response(
        self, expr: Expr, scale: np.ndarray | float = 1.0
    ) -> Callable[[People], np.ndarray]:
        """The change in `scale` × `expr` for a small change in some compartments."""
        parts = []
        for coefficient, driver in linear_terms(expr, self.model):
            weight = np.where(np.equal(scale, 0), 0, scale * self.value(coefficient))
            parts.append((weight, self._driven(driver)))
        return lambda change: self.full(sum(weight * part(change) for weight, part in parts))

    def _driven(self, driver: Expr) -> Callable[[People], np.ndarray | float]:
        if isinstance(driver, Name):
            return lambda change: change.get(driver.name, 0.0)
        assert isinstance(driver, Call)
        inner, across = self.response(driver.args[0]), self._across_cells(driver)
        return lambda change: across(inner(change))

    def changed(self, state: People) -> "StateAtTime":
        """A copy with other numbers in some compartments or memories, among the same living."""
        at_time = copy.copy(self)
        at_time.conditions = replace(self.conditions, state=self.conditions.state | state)
        return at_time
