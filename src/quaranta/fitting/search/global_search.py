"""The search of all values within the bounds for the best fit."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize
from scipy.stats import qmc

from quaranta.engine.parallel.workers import Workers
from quaranta.fitting.likelihood.objective import Objective
from quaranta.fitting.likelihood.predictor import fails_everywhere
from quaranta.fitting.likelihood.separation import Separation
from quaranta.fitting.search.least_squares import Optimum, local_optimum, onto_bounds
from quaranta.fitting.search.scouts import APART, SAME_COST, Scouts
from quaranta.study.schema.fit import Search

_GENERATIONS = 150
_ANNEALING_RUNS = 2500
_FIRST_SAMPLE = 256
_LARGEST_SAMPLE = 4096
_EXTRA_STARTS = 2
# With this many parameters each step is dear, so the polish ends at this gain in log-likelihood.
_MANY, _UNSEEN = 20, 0.01
_SCOUTING_SHARE = 0.2  # of the progress


@dataclass(frozen=True, eq=False)
class SearchResult:
    best: Optimum
    others: list[Optimum]  # where the other starts led
    converged: bool


class Searcher:
    """`on_best` hears of each better point, and `on_progress` of the share that is done."""

    def __init__(
        self,
        objective: Objective,
        regions: Separation | None,
        rng: np.random.Generator,
        workers: Workers,
        on_best: Callable[[np.ndarray], None],
        on_progress: Callable[[float], None],
    ) -> None:
        self.objective, self.rng, self.workers = objective, rng, workers
        self.regions = self.separation = regions
        self.on_best, self.on_progress = on_best, on_progress
        self.lowest, self.runs = np.inf, 0
        self.bounds = [(0, 1)] * len(objective.space)

    def search(self, method: Search, start: np.ndarray, *, scout: bool) -> SearchResult:
        """With `scout`, there is no evolution if a few local searches agree."""
        # Off the whole numbers, where the slope of a parameter that acts in jumps is infinite.
        starts, agreed = [start + (0.5 - start) * 1e-3 - 1e-4], True
        found: list[Optimum] = []
        if not (method == "local" and np.isfinite(self._costs(starts[0][None])).all()):
            sample = self._sample(start)
            self._test_separation(sample[0])
            if method == "evolution" and scout:
                scouts = Scouts(self.objective, self.regions, self.workers)
                ends, agreed = scouts.search(sample, starts[0], self._on_scout)
                if agreed:
                    return self._polished(ends, agreed)
                starts.append(ends[0].u)
            leader, agreed = self._anneal(sample) if method == "annealing" else self._evolve(sample)
            # A start beside the leader would confirm nothing.
            apart = sample[abs(sample - leader).max(axis=1) > APART]
            starts = [leader, *starts, *apart[:_EXTRA_STARTS]]
        for one in starts:
            found.append(local_optimum(self.objective, one, precision=1e-6, workers=self.workers))
            found.sort(key=lambda optimum: optimum.cost)
            self.on_best(found[0].u)
        return self._polished(found, agreed)

    def _polished(self, found: list[Optimum], agreed: bool) -> SearchResult:
        self._test_separation(found[0].u)
        precision = 1e-11 if len(self.bounds) < _MANY else _UNSEEN / self.objective.size
        best = onto_bounds(
            local_optimum(self.objective, found[0].u, precision=precision, workers=self.workers)
        )
        self.on_best(best.u)
        confirmed = len(found) > 1 and found[1].cost < best.cost + SAME_COST
        settled = best.settled or found[0].cost < best.cost + 0.01
        return SearchResult(best, found[1:], settled and (agreed or confirmed))

    def _test_separation(self, u: np.ndarray) -> None:
        """The separation is used for as long as it holds wherever it is tested."""
        if self.separation:
            scaled = self.objective.with_dispersions(self.objective.means_at(u))
            if not self.separation.holds(scaled.residuals, u):
                self.separation = None
            self.objective = replace(self.objective, separation=self.separation)

    def _on_scout(self, best: Optimum, share: float) -> None:
        self.on_best(best.u)
        self.on_progress(_SCOUTING_SHARE * share)

    def _costs(self, u: np.ndarray) -> np.ndarray:
        costs = self.objective.rough_cost(u, self.workers)
        self.runs += len(u)
        if costs.min() < self.lowest:
            self.lowest = costs.min()
            self.on_best(u[costs.argmin()])
        return costs

    def _sample(self, start: np.ndarray) -> np.ndarray:
        """Points all over the cube, the best first."""
        sobol = qmc.Sobol(len(start), rng=self.rng)
        sample = np.vstack([sobol.random(_FIRST_SAMPLE), start])
        costs = self._costs(sample)
        while np.isfinite(costs).sum() < 10 and sobol.num_generated < _LARGEST_SAMPLE:
            more = sobol.random(sobol.num_generated)
            sample, costs = np.vstack([sample, more]), np.append(costs, self._costs(more))
        if not np.isfinite(costs).any():
            raise fails_everywhere(
                lambda: self.objective.predictor(self.objective.columns(sample[:1]), strict=True)
            )
        return sample[np.argsort(costs, kind="stable")]

    def _evolve(self, sample: np.ndarray) -> tuple[np.ndarray, bool]:
        size, before = int(np.clip(10 * len(self.bounds), 48, 128)), self.runs

        def costs(members: np.ndarray) -> np.ndarray:
            share = (self.runs - before) / (size * (_GENERATIONS + 1))
            self.on_progress(_SCOUTING_SHARE + (1 - _SCOUTING_SHARE) * share)
            return self._costs(members.T)

        with np.errstate(all="ignore"):
            found = optimize.differential_evolution(
                costs,
                self.bounds,
                strategy="randtobest1bin",
                recombination=0.9,
                init=sample[:size],
                maxiter=_GENERATIONS,
                tol=0,
                atol=max(0.5, 0.005 * self.objective.size),
                polish=False,
                vectorized=True,
                updating="deferred",
                rng=self.rng,
            )
        return found.x, bool(found.success)

    def _anneal(self, sample: np.ndarray) -> tuple[np.ndarray, bool]:
        """Annealing has no test of convergence, so another start must confirm its answer."""

        def cost(u: np.ndarray) -> float:
            self.on_progress(self.runs / (_ANNEALING_RUNS + len(sample)))
            return min(float(self._costs(u[None])[0]), 1e100)

        found = optimize.dual_annealing(
            cost,
            self.bounds,
            x0=sample[0],
            maxiter=_ANNEALING_RUNS,
            maxfun=_ANNEALING_RUNS,
            no_local_search=True,
            rng=self.rng,
        )
        return found.x, False
