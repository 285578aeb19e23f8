"""The parts of a workspace that move parameters along their time axes."""

import numpy as np

from quaranta.engine.kernel import workspace as kernel
from quaranta.engine.workspace.parameter_arrays import ParameterArrays
from quaranta.study.expressions.expression import Expr
from quaranta.study.paths import path_of


class Paths:
    """Arrays of parameter values that the kernel keeps up to date as time passes."""

    def __init__(self, arrays: ParameterArrays, lanes: int, days: np.ndarray) -> None:
        self.arrays, self._lanes, self._days = arrays, lanes, days
        self.changes = arrays.values.parameters.changes
        self.all: list[kernel.Path] = []
        self.is_monitored = False

    def by_cell(self, expr: Expr, *, monitored: bool = False) -> np.ndarray:
        """Values by (run, cell)."""
        arrays = self.arrays
        if not self.changes(expr):
            return arrays.by_cell(expr)
        out = np.zeros((arrays.runs, arrays.cells.count))
        self.keep_up(out, expr, np.arange(arrays.cells.count), monitored=monitored)
        return out

    def keep_up(
        self, out: np.ndarray, expr: Expr, cells: np.ndarray, *, monitored: bool = False
    ) -> None:
        """Have the kernel write the values in these cells to `out`, if they change at all.

        Triggers and outcomes are `monitored` between stops, so they read a slope once a day.
        """
        arrays = self.arrays
        if not self.changes(expr):
            return
        path = path_of(arrays.values, expr, self._days if monitored else None)
        group, region = np.divmod(cells, arrays.cells.shape[1])

        def by_run(array: np.ndarray) -> np.ndarray:
            array = array if arrays.kept is None or len(array) == 1 else array[arrays.kept]
            flat = np.ascontiguousarray(array.reshape(len(array), -1), dtype=float)
            return arrays.broadcast(flat, flat.shape[1])

        def in_cells(array: np.ndarray) -> np.ndarray:
            picked = array[:, :, group % array.shape[2], region % array.shape[3]]
            return by_run(picked.swapaxes(0, 1))

        starts = in_cells(path.starts)
        self.is_monitored |= monitored
        self.all.append(
            kernel.Path(
                out=out,
                size=len(cells),
                knots=len(path.knots),
                days=by_run(path.knots.T),
                starts=starts,
                is_sloped=path.slopes is not None,
                slopes=starts if path.slopes is None else in_cells(path.slopes),
                segment=np.zeros(self._lanes, dtype=np.int64),
            )
        )
