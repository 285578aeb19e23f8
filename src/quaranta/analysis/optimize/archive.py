"""Every policy tried, with its scores. None is run twice."""

from collections.abc import Callable

import numpy as np

from quaranta.analysis.optimize.evaluation import Scores

# Energies: every feasible policy is below _MISSES, and every one with values below _UNDEFINED.
_MISSES, _TOO_COSTLY, _UNDEFINED = 1000.0, 3000.0, 5000.0
_SOLVER_ERROR = 1e-5
Cost = Callable[[np.ndarray], np.ndarray]  # of objectives, each turned so that less is better


class Archive:
    """`signs` is −1 for an objective to maximise. `progress` is told how many have been tried."""

    def __init__(
        self,
        evaluate: Callable[[np.ndarray], Scores],
        signs: np.ndarray,
        progress: Callable[[int], None],
    ) -> None:
        self.evaluate, self.signs, self.progress = evaluate, signs, progress
        self._rows: dict[bytes, int] = {}
        self._scales: np.ndarray | None = None
        self.policies: np.ndarray
        self.scores: Scores

    def __len__(self) -> int:
        return len(self._rows)

    def rows_of(self, policies: np.ndarray) -> np.ndarray:
        """The rows of these policies, after running those that are new."""
        known = len(self)
        rows = np.array([self._rows.setdefault(x.tobytes(), len(self)) for x in policies])
        numbers, first = np.unique(rows, return_index=True)
        if len(new := policies[first[numbers >= known]]):
            scores = self.evaluate(new)
            self.policies = np.concatenate([self.policies, new]) if known else new
            self.scores = Scores.joined([self.scores, scores]) if known else scores
            self.progress(len(self))
        return rows

    def energies(
        self, cost: Cost, rows: np.ndarray | None = None, below: float = np.inf
    ) -> np.ndarray:
        """One number that ranks feasible policies by cost, and then the others by their miss.

        Both are on a logarithmic scale, so a difference in energy is a relative difference.
        Policies whose cost's energy is not `below` that come after all the rest.
        """
        scores = self.scores if rows is None else self.scores.take(rows)
        with np.errstate(all="ignore"):
            missed_by = abs(scores.left - scores.right) / self._sizes_of_limits()
            miss = _MISSES + np.arcsinh(1e12 * np.where(scores.met, 0, missed_by).sum(axis=1))
            value = np.arcsinh(1e12 * cost(scores.objectives * self.signs))
        energies = np.where(scores.feasible, value, miss)
        energies = np.where(value < below, energies, _TOO_COSTLY + value)
        return np.where(scores.defined & np.isfinite(energies), energies, _UNDEFINED)

    def best(self, cost: Cost) -> int:
        """The best policy's row. Ties go to the lowest cost, and then to the first tried."""
        with np.errstate(all="ignore"):
            costs = cost(self.scores.objectives * self.signs)
        energies = self.energies(cost)
        if _MISSES <= (least := energies.min()) < _UNDEFINED:
            energies = np.where(energies < least + _SOLVER_ERROR, least, energies)
        return int(np.lexsort([costs, energies])[0])

    def front(self) -> np.ndarray:
        """The feasible rows that no other beats on both objectives, best on the first one first."""
        rows = np.flatnonzero(self.scores.feasible)
        first, second = (self.scores.objectives[rows] * self.signs).T
        order = np.lexsort([second, first])
        best_before = np.minimum.accumulate(np.r_[np.inf, second[order]])[:-1]
        return rows[order[second[order] < best_before]]

    def _sizes_of_limits(self) -> np.ndarray:
        """What each constraint's miss is divided by: the size of its side that varies less."""
        if self._scales is None:
            sides = np.stack([self.scores.left, self.scores.right])[:, self.scores.defined]
            if not sides.shape[1]:
                return np.ones(sides.shape[2])
            sizes, columns = abs(sides).mean(axis=1), np.arange(sides.shape[2])
            steady = sizes[sides.std(axis=1).argmin(axis=0), columns]
            scales = np.where(steady > 0, steady, sizes.max(axis=0))
            self._scales = np.where(scales > 0, scales, 1)
        return self._scales
