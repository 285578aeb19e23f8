"""The local search: bounded least squares, with each Jacobian from one batch of runs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from quaranta.engine.parallel.workers import ONE_THREAD, Workers
from quaranta.fitting.likelihood.objective import Problem
from quaranta.fitting.likelihood.parameter_space import Box

Residuals = Callable[[np.ndarray], np.ndarray]

_STEP = 1e-5
_ROUNDS = 12
_MOST_HOPS = 30
_NEAR_BOUND = 1e-3
_NEGLIGIBLE = 1e-4  # of a log-likelihood


@dataclass(frozen=True, eq=False)
class Optimum:
    problem: Problem  # with the spreads that are likeliest here
    u: np.ndarray
    cost: float
    settled: bool


def polish(
    problem: Problem,
    start: np.ndarray,
    *,
    free: np.ndarray | None = None,
    precision: float = 1e-8,
    workers: Workers = ONE_THREAD,
) -> Optimum:
    """Fit the `free` parameters and the spreads in turn, until neither moves."""
    u, cost, settled = start, np.inf, False
    means = problem.means_at(u)
    if not all(np.isfinite(values).all() for values in means.values()):
        return Optimum(problem, u, cost, settled)
    problem = problem.with_spreads(means)
    for _ in range(_ROUNDS):
        u, settled = descend(
            lambda rows, now=problem: now.residuals(rows, workers),  # type: ignore[misc]
            problem.box,
            u,
            free=free,
            precision=precision,
        )
        means = problem.means_at(u)
        problem = problem.with_spreads(means)
        before, cost = cost, float(problem.cost(u, means))
        if before - cost < max(_NEGLIGIBLE, precision * problem.size):
            return Optimum(problem, u, cost, settled)
    return Optimum(problem, u, cost, False)


def descend(
    residuals: Residuals,
    box: Box,
    start: np.ndarray,
    *,
    free: np.ndarray | None = None,
    precision: float,
    jumpy: np.ndarray | None = None,
) -> tuple[np.ndarray, bool]:
    """The nearest least sum of squares, and whether the optimiser settled on it.

    Parameters that act in jumps have no slope, so they are moved a stride at a time. They are
    found by their lack of slope, unless `jumpy` names them.
    """
    free = np.arange(len(box)) if free is None else free
    smooth = free if jumpy is None else np.setdiff1d(free, jumpy)
    best = _least_squares(residuals, box, start, smooth, precision)
    jumpy = best.flat if jumpy is None else jumpy
    smooth = np.setdiff1d(free, jumpy)
    for _ in range(_MOST_HOPS if len(jumpy) else 0):
        moves = (np.eye(len(box)) * box.strides())[jumpy]
        hops = np.vstack([best.u + moves, best.u - moves]).clip(0, 1)
        costs = (residuals(np.vstack([best.u, hops])) ** 2).sum(axis=1) / 2
        hops = hops[abs(costs[1:] - costs[0]) > _NEGLIGIBLE]
        tried = [_least_squares(residuals, box, hop, smooth, precision) for hop in hops]
        better = min(tried, key=lambda one: one.cost, default=best)
        if better.cost > best.cost - _NEGLIGIBLE:
            break
        best = better
    return best.u, best.settled


@dataclass(frozen=True, eq=False)
class _Descent:
    u: np.ndarray
    cost: float
    settled: bool
    flat: np.ndarray  # the parameters without a slope


def _least_squares(
    residuals: Residuals, box: Box, start: np.ndarray, free: np.ndarray, precision: float
) -> _Descent:
    latest: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}

    def placed(x: np.ndarray) -> np.ndarray:
        u = start.copy()
        u[free] = x - 1
        return u

    def with_slopes(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if x.tobytes() not in latest:
            u = placed(x)
            steps = _STEP * box.sizes(u) * np.where(u > 0.999, -1, 1)
            rows = residuals(np.vstack([u, u + np.diag(steps)[free]]))
            slopes = np.nan_to_num((rows[1:] - rows[0]).T / steps[free], posinf=0, neginf=0)
            latest.clear()
            latest[x.tobytes()] = rows[0], slopes
        return latest[x.tobytes()]

    # SciPy's first trust region is as wide as x is long, so the cube is moved away from zero.
    x = start[free].clip(1e-9, 1 - 1e-9) + 1
    cost = float((with_slopes(x)[0] ** 2).sum() / 2)
    if not np.isfinite(cost) or not with_slopes(x)[1].any():
        return _Descent(start, cost if np.isfinite(cost) else np.inf, True, free)
    with np.errstate(all="ignore"):
        found = optimize.least_squares(
            lambda x: with_slopes(x)[0],
            x,
            lambda x: with_slopes(x)[1],
            bounds=(1, 2),
            ftol=precision,
            xtol=1e-10,
            gtol=1e-8,
            max_nfev=100 + 4 * len(free),
        )
    return _Descent(placed(found.x), found.cost, found.status > 0, free[~found.jac.any(axis=0)])


def onto_bounds(best: Optimum) -> Optimum:
    """The optimiser stays strictly inside the box. Move to a bound where that is no worse."""
    for index in np.flatnonzero(np.minimum(best.u, 1 - best.u) < _NEAR_BOUND):
        u = best.u.copy()
        u[index] = round(u[index])
        cost = float(best.problem.cost(u, best.problem.means_at(u)))
        if cost <= best.cost + _NEGLIGIBLE:
            best = Optimum(best.problem, u, cost, best.settled)
    return best
