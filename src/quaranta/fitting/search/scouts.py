"""Quick local searches from good starts that lie far apart, to see whether there is one valley."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from quaranta.engine.parallel.workers import Workers
from quaranta.fitting.likelihood.objective import Objective
from quaranta.fitting.likelihood.separation import SHARED, Separation
from quaranta.fitting.search.least_squares import Optimum, local_optimum

APART = 0.05  # of the cube
SAME_COST, RIVAL_COST = 0.5, 2.0  # of a log-likelihood

_SCOUTS = 4
_GOOD_SHARE = 0.25  # of the sample
_CLOSE_ENOUGH = 0.01  # of a log-likelihood
_MANY_REGIONS = 8


@dataclass(frozen=True, eq=False)
class Scouts:
    objective: Objective
    regions: Separation | None  # by their labels, even if travel joins them
    workers: Workers

    def search(
        self, sample: np.ndarray, own: np.ndarray, on_found: Callable[[Optimum, float], None]
    ) -> tuple[list[Optimum], bool]:
        """Where they end, the best first, and whether they agree. `own` is the study's start.

        `on_found` hears of the best so far, and the share that is done.
        """
        first, *others = _far_apart(self._by_region(sample)[: int(_GOOD_SHARE * len(sample))])
        found = [self._descend(first)]
        for done, start in enumerate([*others, own], start=1):
            on_found(found[0], done / (_SCOUTS + 1))
            if not found[0].settled:
                return found, False
            new = self._descend(start, found[0].cost)
            best, other = sorted([found[0], new], key=lambda one: one.cost)
            found.append(new)
            agree = _in_one_valley(best, other)
            if not agree and (crossed := self._crossed(best, other)):
                found.append(crossed)
                agree = self._confirms(crossed, best)
            # The study's values are not screened, so a poor end from them shows nothing.
            agree |= start is own and new.cost > found[0].cost + RIVAL_COST
            found.sort(key=lambda one: one.cost)
            if not agree:
                return found, False
        return found, not self._is_beaten(found[0], sample)

    def _is_beaten(self, best: Optimum, sample: np.ndarray) -> bool:
        """Whether it gains by taking one or two values from some point of the sample.

        Good starts are good at the data's main features, so they may all miss a lesser one.
        """
        regions = self._many_regions
        moved = np.flatnonzero(regions.is_shared) if regions else np.arange(len(best.u))
        if not len(moved):
            return False
        probes, rows = np.tile(best.u, (len(sample), 1)), np.arange(len(sample))
        for turn in (rows, rows // len(moved)):
            columns = moved[turn % len(moved)]
            probes[rows, columns] = sample[rows, columns]
        costs = best.objective.cost(probes, best.objective.means(probes, workers=self.workers))
        return bool(costs.min() < best.cost - SAME_COST)

    def _descend(self, start: np.ndarray, known: float = np.inf) -> Optimum:
        precision = 2 * _CLOSE_ENOUGH / self.objective.size
        return local_optimum(
            self.objective,
            start,
            precision=precision,
            workers=self.workers,
            rough=True,
            known=known,
        )

    @property
    def _many_regions(self) -> Separation | None:
        has_many = self.regions and len(set(self.regions.of_parameter) - {SHARED}) >= _MANY_REGIONS
        return self.regions if has_many else None

    def _by_region(self, sample: np.ndarray) -> np.ndarray:
        """With each region's values in the order of its own fit: none is good for all of them."""
        if not (regions := self._many_regions):
            return sample
        costs = regions.costs(self.objective.residuals(sample, self.workers, fine=False))
        order = np.argsort(costs, axis=0, kind="stable")[:, regions.of_parameter]
        return np.where(regions.is_shared, sample, np.take_along_axis(sample, order, axis=0))

    def _crossed(self, best: Optimum, other: Optimum) -> Optimum | None:
        """The end from the better of the two in each region. Among many, a few always go astray."""
        if not (regions := self._many_regions) or not np.isfinite(other.cost):
            return None
        own, others = regions.costs(best.objective.residuals(np.array([best.u, other.u])))
        apart = np.unique(
            regions.of_parameter[(abs(best.u - other.u) > APART) & ~regions.is_shared]
        )
        if self.objective.separation is None and len(apart) > len(own) / 2:
            return None
        is_taken = np.isin(regions.of_parameter, apart[(others > own + RIVAL_COST)[apart]])
        start = np.where(is_taken, best.u, other.u)
        return self._descend(start, best.cost) if is_taken.any() else other

    def _confirms(self, crossed: Optimum, best: Optimum) -> bool:
        """Whether it ends in the same valley, or is better only in some regions' own values."""
        assert self.regions is not None
        if crossed.cost > best.cost - SAME_COST:
            return _in_one_valley(best, crossed)
        return bool((abs(crossed.u - best.u)[self.regions.is_shared] < APART).all())


def _far_apart(points: np.ndarray) -> list[np.ndarray]:
    """The first point, and then each time the farthest from those chosen."""
    chosen = [points[0]]
    while len(chosen) < _SCOUTS:
        gaps = np.linalg.norm(points[:, None] - np.array(chosen), axis=2)
        chosen.append(points[gaps.min(axis=1).argmax()])
    return chosen


def _in_one_valley(best: Optimum, other: Optimum) -> bool:
    """Whether the other fits as well, and so does the point halfway between them."""
    limit, halfway = best.cost + SAME_COST, (best.u + other.u) / 2
    return other.cost < limit and bool(
        best.objective.cost(halfway, best.objective.means_at(halfway)) < limit
    )
