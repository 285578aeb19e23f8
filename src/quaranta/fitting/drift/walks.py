"""The normal priors of a fit's unknowns: walks through time, and values spread about a mean."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

# What is expected of a week's step in the logarithm, which counts for this many steps seen.
USUAL_STEP, _STEPS_WORTH = 0.1, 2
# Larger steps come of one sudden change, such as a lockdown, and would make forecasts explode.
LARGEST_STEP = 0.35
_WIDEST_POOL = 1.5


@dataclass(frozen=True, eq=False)
class Walk:
    """Independent series, each of which keeps a share of its last value and adds a normal step.

    A series of one value is a constant, and `step` is then its standard deviation.
    """

    positions: np.ndarray  # (series, knot), in the vector of unknowns
    step: float
    keeps: float = 0.0
    first: float | None = None  # the deviation of the first value, if that is not set by `step`
    is_estimated: bool = False
    weeks: float | None = None  # between knots; None for constants

    @cached_property
    def _steps(self) -> np.ndarray:
        """The matrix that turns a series into its steps."""
        knots = self.positions.shape[1]
        steps = np.eye(knots) - self.keeps * np.eye(knots, k=-1)
        if self.first is not None:
            return steps[1:]
        steps[0, 0] = np.sqrt(1 - self.keeps**2)  # as if it had always been running
        return steps

    @property
    def precision(self) -> sparse.coo_array:
        """Of one series."""
        matrix = self._steps.T @ self._steps / self.step**2
        if self.first is not None:
            matrix[0, 0] += 1 / self.first**2
        return sparse.coo_array(matrix)

    @property
    def is_at_its_largest(self) -> bool:
        return self.weeks is not None and self.step >= LARGEST_STEP * np.sqrt(self.weeks)

    def updated(self, unknowns: np.ndarray, covariance: np.ndarray) -> "Walk":
        """With the step that raises the marginal likelihood (Wood and Fasiolo 2017).

        `covariance` is the posterior's, added up over the series.
        """
        steps = self._steps
        squares = ((unknowns[self.positions] @ steps.T) ** 2).sum()
        unsettled = (steps @ covariance * steps).sum() / self.step**2
        settled = max(len(self.positions) * len(steps) - unsettled, 0)
        if self.weeks is None:
            # One more value of the usual size keeps the spread off 0, where all would be equal.
            step = min(np.sqrt((squares + self.step**2) / max(settled, 1e-9)), _WIDEST_POOL)
            return replace(self, step=float(np.clip(step, max(self.step / 3, 1e-4), 2 * self.step)))
        variance = (squares + _STEPS_WORTH * USUAL_STEP**2 * self.weeks) / (settled + _STEPS_WORTH)
        return replace(self, step=float(min(np.sqrt(variance), LARGEST_STEP * np.sqrt(self.weeks))))


def joint_precision(walks: list[Walk], size: int) -> sparse.csr_array:
    parts = [(walk.positions, walk.precision) for walk in walks]
    rows = np.concatenate([positions[:, one.row].ravel() for positions, one in parts])
    columns = np.concatenate([positions[:, one.col].ravel() for positions, one in parts])
    values = np.concatenate([np.tile(one.data, len(positions)) for positions, one in parts])
    return sparse.csr_array((values, (rows, columns)), shape=(size, size))
