"""Parameter values in the shapes that kernels read."""

import math
from dataclasses import dataclass, field

import numpy as np

from quaranta.study.cells import Cells
from quaranta.study.expressions.expression import Expr, names_in
from quaranta.study.parameters import Values

_MOST_SHARED = 1000


@dataclass(eq=False)
class SharedValues:
    """What is the same in each chunk of a scenario whose runs differ in the same parameters."""

    varied: set[str]  # those parameters, and all that are worked out from them
    values: dict[Expr, np.ndarray] = field(default_factory=dict)
    met: set[int] = field(default_factory=set)  # the positions of requirements that always hold

    def of(self, expr: Expr, values: Values) -> np.ndarray:
        if (array := self.values.get(expr)) is None:
            array = values(expr)
            if len(self.values) < _MOST_SHARED and self.varied.isdisjoint(names_in(expr)):
                assert len(array) == 1
                array.flags.writeable = False
                self.values[expr] = array
        return array


class ParameterArrays:
    """Expressions as (run, cell) or (run, unit) arrays, which store a shared number only once."""

    def __init__(
        self,
        values: Values,
        runs: int,
        kept: np.ndarray | None = None,
        shared: SharedValues | None = None,
    ) -> None:
        """With `kept`, only those of the runs in `values` are used, and `runs` is their number."""
        self.values, self.runs, self.kept, self.shared = values, runs, kept, shared
        self.cells: Cells = values.parameters.cells

    def of(self, expr: Expr | float) -> np.ndarray:
        """An expression's values by (run, group, region), where any axis may have length 1."""
        if not isinstance(expr, Expr):
            return np.full((1, 1, 1), expr)
        array = self.shared.of(expr, self.values) if self.shared else self.values(expr)
        return array if self.kept is None or len(array) == 1 else array[self.kept]

    def by_cell(self, value: Expr | float | np.ndarray) -> np.ndarray:
        """Values by (run, cell)."""
        array = value if isinstance(value, np.ndarray) else self.of(value)
        if array[0].size > 1:
            array = np.broadcast_to(array, (len(array), *self.cells.shape))
        return self.broadcast(array.reshape(len(array), -1), self.cells.count)

    def by_unit(self, value: Expr | float, area: str) -> np.ndarray:
        """Values by (run, unit), of something that is the same throughout each unit of the area."""
        array, regions = self.of(value)[:, 0], self.cells.first_regions(area)
        return self.broadcast(array[:, regions] if array.shape[1] > 1 else array, len(regions))

    def broadcast(self, array: np.ndarray, columns: int) -> np.ndarray:
        shape = self.runs, columns
        if array.size == 1:  # the usual case, and several times quicker
            return np.ndarray(shape, array.dtype, array.ravel(), strides=(0, 0))
        return np.broadcast_to(array, shape)

    def side_by_side(self, arrays: list[np.ndarray]) -> np.ndarray:
        return np.concatenate([np.empty((self.runs, 0)), *arrays], axis=1)

    def unit_of_cell(self, area: str) -> np.ndarray:
        return np.tile(self.cells.unit_of(area), self.cells.shape[0])


def aligned_zeros(*shape: int) -> np.ndarray:
    """Zeros that begin on a cache line, as vector instructions like them."""
    size = math.prod(shape)
    spare = np.zeros(size + 8)
    first = (-spare.ctypes.data % 64) // 8  # numbers up to the next multiple of 64 bytes
    return spare[first : first + size].reshape(shape)


def whole_people(people: np.ndarray) -> np.ndarray:
    """Round each run's cells by largest remainder, which keeps the rounded total."""
    flat = people.reshape(len(people), -1)
    whole = np.floor(flat + 1e-9)
    missing = np.floor(flat.sum(axis=1) + 0.5) - whole.sum(axis=1)
    rank = np.argsort(np.argsort(whole - flat, axis=1, kind="stable"), axis=1)
    return (whole + (rank < missing[:, None])).reshape(people.shape)
