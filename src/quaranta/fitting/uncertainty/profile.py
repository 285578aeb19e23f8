"""Profile likelihood: how much worse the best fit gets as one parameter is moved."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy import special

from quaranta.engine.parallel.workers import Workers
from quaranta.fitting.search.least_squares import local_optimum
from quaranta.fitting.uncertainty.laplace import LaplaceApproximation

_MOST_STEPS = 25
_REFINEMENTS = 6
_RISE = 0.5  # of the root of the deviance, aimed at for each step
_BEYOND = 1.3  # how far past the limit the curve is followed


@dataclass(frozen=True, eq=False)
class Profiles:
    curves: list[np.ndarray]  # for each parameter, rows of its value and twice the rise in cost
    interval: np.ndarray  # (2, parameter), in the units of the cube
    limits: np.ndarray  # for each parameter, the rise at the ends of its interval


def profiles(
    laplace: LaplaceApproximation, workers: Workers, identity: Callable[[], Iterable[object]]
) -> Profiles:
    space = laplace.best.objective.space
    tasks = [(index, sign) for index in range(len(space)) for sign in (-1, 1)]
    sides = list(workers.map(follow, laplace, tasks, identity))
    curves = []
    for index in range(len(space)):
        rows = np.unique(np.vstack([sides[2 * index][0], sides[2 * index + 1][0]]), axis=0)
        values = space.from_unit(np.repeat(rows[:, :1], len(space), axis=1))[:, index]
        curves.append(np.column_stack([values, rows[:, 1]]))
    interval = np.array([end for _, end in sides]).reshape(-1, 2).T
    return Profiles(curves, interval, _limits(laplace))


def _limits(laplace: LaplaceApproximation) -> np.ndarray:
    """Near 3.84, and exact for a linear model with normal errors of unknown size."""
    degrees = laplace.degrees_of_freedom
    size = degrees / (laplace.shrinkage @ laplace.shares)
    return size * np.log1p(special.stdtrit(degrees, 0.975) ** 2 / degrees)


def follow(laplace: LaplaceApproximation, task: tuple[int, int]) -> tuple[np.ndarray, float]:
    """One side of one profile, and the point where it crosses the limit, or else the bound."""
    (index, sign), best = task, laplace.best
    free, goal = np.delete(np.arange(len(best.u)), index), np.sqrt(_limits(laplace)[index])
    along = laplace.covariance[index] / laplace.covariance[index, index]
    known = [(best.u, 0.0)]  # points, and the roots of their deviances, outwards

    def visit(at: float, near: np.ndarray) -> tuple[np.ndarray, float]:
        starts = np.array([near, near + along * (at - near[index])]).clip(0, 1)
        starts[:, index] = at
        start = starts[best.objective.cost(starts, best.objective.means(starts)).argmin()]
        found = local_optimum(best.objective, start, free=free, precision=1e-6)
        return found.u, float(np.sqrt(np.clip(2 * (found.cost - best.cost), 0, 1e6)))

    step = min(_RISE * laplace.errors[index], 0.05)
    while known[-1][1] < _BEYOND * goal and known[-1][0][index] != (sign > 0):
        near, root = known[-1]
        step = 1 if len(known) >= _MOST_STEPS else step
        known.append(visit(np.clip(near[index] + sign * step, 0, 1), near))
        step = min(step * np.clip(_RISE / max(known[-1][1] - root, 1e-9), 0.5, 2), 0.1)
    end = float(sign > 0)
    for _ in range(_REFINEMENTS if known[-1][1] > goal else 0):
        last = max(i for i, (_, root) in enumerate(known) if root <= goal)
        (inner, below), (outer, above) = known[last : last + 2]
        share = (goal - below) / (above - below) if above - below < 2 else 0.5
        end = inner[index] + share * (outer[index] - inner[index])
        known.insert(last + 1, visit(end, inner))
        if abs(known[last + 1][1] - goal) < 0.01:
            break
    return np.array([(u[index], root**2) for u, root in known]), float(end)
