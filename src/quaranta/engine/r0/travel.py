"""The travel matrix of each of a batch of states, under the measures then in force."""

from typing import Any

import numpy as np

from quaranta.engine.compile.layout import link_factor
from quaranta.engine.workspace.mixing import counted_ends
from quaranta.study.expressions.expression import Expr
from quaranta.study.resolved import Mobility, ResolvedStudy

_DENSE_UP_TO = 200
_ONE_THREAD = 250_000  # multiplications
_STACKED_UP_TO = 40  # regions for which a matrix for each state is quicker than a loop over them


class Travel:
    """Products with the travel matrix. Arrays have the batch first and the region last."""

    def __init__(
        self,
        study: ResolvedStudy,
        mobility: Mobility,
        inputs: dict[Expr, np.ndarray],
        day: np.ndarray,
    ) -> None:
        regions = study.cells.shape[1]
        periods = np.searchsorted(mobility.days, day.ravel(), side="right")
        measures = [one for one in study.interventions if link_factor(one) in inputs]
        factors = [inputs[link_factor(one)][:, 0] for one in measures]
        size = max(map(len, [periods, *factors]))
        # States in a row mostly share a matrix, which is made once for each such stretch.
        is_new = np.arange(size) == 0
        for values in (periods[:, None], *factors):
            if len(values) > 1:
                is_new[1:] |= (values[1:] != values[:-1]).any(axis=1)
        firsts, stretch = np.flatnonzero(is_new), is_new.cumsum() - 1
        weights = mobility.shares[periods[firsts % len(periods)]]
        for measure, values in zip(measures, factors, strict=True):
            factor = np.broadcast_to(values, (size, regions))[firsts]
            ends = (mobility.origin, mobility.destination)
            counted = zip(counted_ends(measure, mobility), ends, strict=True)
            stricter = np.minimum(*[np.where(on, factor[:, end], np.inf) for on, end in counted])
            weights = weights * np.where(np.isinf(stricter), 1, stricter)
        self._matrices = _matrices(mobility, weights, regions)
        self._bounds = [*firsts, size]
        self._stacked = None
        if regions <= _STACKED_UP_TO and len(firsts) > 8:
            self._stacked = self._matrices[stretch]
        if isinstance(self._matrices, np.ndarray):
            leaving = self._matrices.sum(axis=2)
        else:
            leaving = np.stack([matrix.sum(axis=1) for matrix in self._matrices])
        self.leaving = leaving[stretch if len(firsts) > 1 else [0], None]  # each region's share

    def outward(self, values: np.ndarray) -> np.ndarray:
        """For each region, the sum of the values in the regions that its people go to."""
        return self._product(values, is_outward=True)

    def inward(self, values: np.ndarray) -> np.ndarray:
        """For each region, the sum of the values in the regions that its visitors come from."""
        return self._product(values, is_outward=False)

    def _product(self, values: np.ndarray, is_outward: bool) -> np.ndarray:
        def times(rows: np.ndarray, matrix: Any) -> np.ndarray:
            return _in_blocks(rows.reshape(-1, regions), matrix.T if is_outward else matrix)

        regions = self.leaving.shape[-1]
        batch = len(values) if len(self._matrices) == 1 else self._bounds[-1]
        values = np.broadcast_to(values, (batch, *values.shape[1:-1], regions))
        if len(self._matrices) == 1:
            product = times(values, self._matrices[0])
        elif self._stacked is not None:
            stacked = self._stacked.swapaxes(1, 2) if is_outward else self._stacked
            product = values.reshape(batch, -1, regions) @ stacked
        else:
            stretches = zip(self._bounds, self._bounds[1:], self._matrices, strict=False)
            product = np.concatenate([times(values[a:b], matrix) for a, b, matrix in stretches])
        return product.reshape(values.shape)


def _in_blocks(rows: np.ndarray, matrix: Any) -> np.ndarray:
    """rows @ matrix, in blocks too small for BLAS's threads, which fight with those of the runs."""
    block = max(8, _ONE_THREAD // rows.shape[1] ** 2)
    whole = len(rows) // block * block
    if not whole or not isinstance(matrix, np.ndarray):
        return rows @ matrix
    matrix = np.ascontiguousarray(matrix)
    blocks = rows[:whole].reshape(-1, block, rows.shape[1]) @ matrix
    return np.concatenate([blocks.reshape(whole, -1), rows[whole:] @ matrix])


def _matrices(mobility: Mobility, weights: np.ndarray, regions: int) -> Any:
    """A matrix by (origin, destination) for each row of the links' weights."""
    if regions <= _DENSE_UP_TO:
        dense = np.zeros((len(weights), regions, regions))
        dense[:, mobility.origin, mobility.destination] = weights
        return dense
    from scipy.sparse import csr_array

    starts = np.searchsorted(mobility.origin, np.arange(regions + 1))
    return [csr_array((row, mobility.destination, starts), (regions, regions)) for row in weights]
