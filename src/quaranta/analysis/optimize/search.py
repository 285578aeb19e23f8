"""The search: a survey of the whole space, then differential evolution from its best points."""

import itertools
import math
from typing import Any

import numpy as np

from quaranta._errors import QuarantaError
from quaranta.analysis.optimize.archive import Archive, Cost
from quaranta.analysis.optimize.space import PolicySpace

PROFILE_POINTS = 21
_SURVEY_SHARE = 0.25
# SciPy draws anew whatever leaves its bounds. A margin that is clipped lets it land on them.
_MARGIN = 0.05
_SETTLED = 1e-5  # a relative difference too small to go on for
_PATIENCE = 20  # generations
_RESTARTS = 8
_WORTH_FINDING = 0.005
_DIRECTIONS = 24


class Search:
    def __init__(self, archive: Archive, space: PolicySpace, tries: int, seed: int) -> None:
        self.archive, self.space, self.tries = archive, space, tries
        self.random = np.random.default_rng(seed)
        self.members = int(np.clip(min(15 * space.size, tries // 30), 8, 100))
        self.was_cut_short = False
        self._spread_rows = np.empty(0, int)

    def survey(self, known: np.ndarray) -> None:
        """Try the `known` policies, the corners of the bounds, and points spread evenly."""
        size, count = self.space.size, self.tries * _SURVEY_SHARE
        corners = [[0] * size, [1] * size]
        if 2**size < count / 2:
            corners += map(list, itertools.product((0, 1), repeat=size))
        self.archive.rows_of(np.vstack([known, self.space.policies(np.array(corners, float))]))
        self._spread(count)

    def minimum(self) -> int:
        """The row of the best policy for one objective."""
        cost = _only(0)
        self.was_cut_short = not self._evolve(cost, self.tries)
        for _ in range(_RESTARTS):
            if self._spare > 10 * self.members:
                self._undercut(cost)
            if self._spare > 10 * self.members:
                self._spread(self._spare // 8)
                self._evolve(cost, self.tries, elsewhere=True)
        for _ in range(3):
            best = self.archive.best(cost)
            self.profile(best)
            if self.archive.best(cost) == best:
                break
        return self.archive.best(cost)

    def trade_off(self) -> int:
        """Trace the curve for two objectives. Gives the row of the compromise."""
        spare = self._spare
        for objective in (0, 1):
            self._evolve(_only(objective), len(self.archive) + spare // 6)
        if not self.archive.scores.feasible.any():
            self.was_cut_short = not self._evolve(_only(0), self.tries)
        if not self.archive.scores.feasible.any():
            return self.archive.best(_only(0))
        count = int(np.clip(spare // (12 * self.members), 3, _DIRECTIONS))
        for index, along in enumerate(np.linspace(0, 1, count + 2)[1:-1]):
            share = self._spare // (count - index + 1)
            self._evolve(self._towards(along), len(self.archive) + share)
        self._evolve(self._from_ideal(), self.tries)
        front = self.archive.front()
        return int(front[self.archive.energies(self._from_ideal(), front).argmin()])

    def profile(self, row: int) -> np.ndarray:
        """The policies with one decision moved across its bounds: (decision, point, value)."""
        size = self.space.size
        steps = self.space.policies(np.linspace(0, 1, PROFILE_POINTS)[:, None].repeat(size, axis=1))
        moved = np.where(np.eye(size, dtype=bool)[:, None], steps, self.archive.policies[row])
        self.archive.rows_of(moved.reshape(-1, size))
        return moved

    @property
    def _spare(self) -> int:
        return self.tries - len(self.archive)

    def _spread(self, roughly: float) -> None:
        """Try about so many policies, spread evenly by a Sobol sequence."""
        from scipy.stats import qmc

        points = qmc.Sobol(self.space.size, rng=self.random).random_base2(round(math.log2(roughly)))
        self._spread_rows = self.archive.rows_of(self.space.policies(points))

    def _undercut(self, cost: Cost) -> None:
        """Among policies that cost less than the best, look for the smallest miss.

        Where the cost jumps, the best may be a sliver along a limit, and only the miss leads there.
        """
        scores, best = self.archive.scores, self.archive.best(cost)
        if scores.feasible[best] and not scores.met[scores.defined].all():
            below = self.archive.energies(cost, np.array([best]))[0] - _WORTH_FINDING
            self._evolve(cost, len(self.archive) + self._spare // 3, below=below)
            if self.archive.best(cost) != best:
                self._evolve(cost, self.tries)

    def _scaled(self) -> Cost:
        """Each objective from 0 at its best on the curve to 1 at its worst."""
        curve = self.archive.scores.objectives[self.archive.front()] * self.archive.signs
        best, span = curve.min(axis=0), np.ptp(curve, axis=0)
        span = np.where(span > 0, span, np.where(best != 0, abs(best), 1))
        return lambda values: (values - best) / span

    def _towards(self, along: float) -> Cost:
        """A cost that is least at a point `along` the curve, even where no weighted sum's is."""
        scaled = self._scaled()

        def cost(values: np.ndarray) -> np.ndarray:
            shares = scaled(values)
            return 2 + (shares - [along, 1 - along]).max(axis=1) + 1e-3 * shares.sum(axis=1)

        return cost

    def _from_ideal(self) -> Cost:
        """The distance from the point that has the best of both objectives."""
        scaled = self._scaled()
        return lambda values: np.hypot(*scaled(values).clip(min=0).T)

    def _population(self, rows: np.ndarray) -> np.ndarray:
        """The first of these policies that are not close to an earlier one."""
        points = self.space.points(self.archive.policies[rows])
        chosen: list[np.ndarray] = []
        apart = 0.25 * self.tries ** (-1 / self.space.size)
        while len(points) and len(chosen) < self.members:
            chosen.append(points[0])
            points = points[abs(points - points[0]).max(axis=1) > apart]
        fill = self.random.random((self.members - len(chosen), self.space.size))
        return np.vstack([*chosen, fill])

    def _evolve(
        self, cost: Cost, limit: int, *, elsewhere: bool = False, below: float = np.inf
    ) -> bool:
        """Evolve until the archive has `limit` policies. Gives whether it settled before that.

        It starts from the best policies so far or, to look `elsewhere`, of the latest spread.
        """
        from scipy.optimize import differential_evolution

        start = self._spread_rows if elsewhere else np.arange(len(self.archive))
        start = start[np.argsort(self.archive.energies(cost, start, below), kind="stable")]
        history: list[float] = []

        def energies(points: np.ndarray) -> np.ndarray:
            rows = self.archive.rows_of(self.space.policies(points.T))
            return self.archive.energies(cost, rows, below)

        def gain(generations: int) -> float:
            return history[-generations - 1] - history[-1] if len(history) > generations else np.inf

        def should_stop(intermediate_result: Any) -> bool:
            history.append(intermediate_result.fun)
            is_stuck = gain(_PATIENCE + 2 * self.space.size) < _SETTLED
            return is_stuck or len(self.archive) >= limit

        try:
            differential_evolution(
                energies,
                [(-_MARGIN, 1 + _MARGIN)] * self.space.size,
                strategy="randtobest1bin",
                init=self._population(start),
                maxiter=self.tries,
                mutation=(0.4, 1),
                recombination=0.9,
                tol=0,
                atol=_SETTLED,
                rng=self.random,
                callback=should_stop,
                polish=False,
                updating="deferred",
                vectorized=True,
            )
        except RuntimeError as error:  # SciPy wraps any ValueError, and ours is one.
            raise error.__cause__ if isinstance(error.__cause__, QuarantaError) else error from None
        return len(self.archive) < limit or gain(_PATIENCE // 2) < 1e-3


def _only(objective: int) -> Cost:
    return lambda values: values[:, objective]
