"""The local search: bounded least squares, with each Jacobian from one batch of runs."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import optimize

from quaranta.engine.parallel.workers import ONE_THREAD, Workers
from quaranta.fitting.likelihood.objective import Objective
from quaranta.fitting.search.secant import secant_descent
from quaranta.fitting.search.slopes import Squares

_ROUNDS = 12
_MOST_HOPS = 30
_NEAR_BOUND = 1e-3
_NEGLIGIBLE = 1e-4  # of a log-likelihood


@dataclass(frozen=True, eq=False)
class Optimum:
    objective: Objective  # with the dispersions that are likeliest here
    u: np.ndarray
    cost: float
    settled: bool


def local_optimum(
    objective: Objective,
    start: np.ndarray,
    *,
    free: np.ndarray | None = None,
    precision: float = 1e-8,
    workers: Workers = ONE_THREAD,
    rough: bool = False,
    known: float = np.inf,
) -> Optimum:
    """Fit the `free` parameters and the dispersions in turn, until neither moves.

    It also ends on reaching the cost of a `known` optimum. A `rough` search runs the model at the
    study's own tolerance.
    """
    u, means = start, objective.means_at(start)
    if not all(np.isfinite(values).all() for values in means.values()):
        return Optimum(objective, u, np.inf, False)
    objective = objective.with_dispersions(means)
    cost = float(objective.cost(u, means))
    for _ in range(_ROUNDS):
        residuals = partial(objective.residuals, workers=workers, fine=not rough)
        squares = Squares(residuals, objective.space, objective.separation)
        u, settled = minimise_squares(squares, u, free=free, precision=precision, rough=rough)
        means = objective.means_at(u)
        objective = objective.with_dispersions(means)
        before, cost = cost, float(objective.cost(u, means))
        if min(before - cost, abs(known - cost) / 10) < max(
            _NEGLIGIBLE, precision * objective.size
        ):
            return Optimum(objective, u, cost, settled)
    return Optimum(objective, u, cost, False)


def minimise_squares(
    squares: Squares,
    start: np.ndarray,
    *,
    free: np.ndarray | None = None,
    precision: float,
    discrete: np.ndarray | None = None,
    rough: bool = False,
) -> tuple[np.ndarray, bool]:
    """The nearest least sum of squares, and whether the optimiser settled on it.

    Parameters that act in jumps have no slope, so they are moved a stride at a time. They are
    found by their lack of slope, unless `discrete` names them. A `rough` search takes far
    fewer runs, but leaves those where they are, and holds no other parameter.
    """
    if rough:
        return secant_descent(squares, start, precision)
    space, residuals = squares.space, squares.residuals
    free = np.arange(len(space)) if free is None else free
    smooth = free if discrete is None else np.setdiff1d(free, discrete)
    best = _least_squares(squares, start, smooth, precision)
    discrete = best.flat if discrete is None else discrete
    smooth = np.setdiff1d(free, discrete)
    for _ in range(_MOST_HOPS if len(discrete) else 0):
        moves = (np.eye(len(space)) * space.strides())[discrete]
        hops = np.vstack([best.u + moves, best.u - moves]).clip(0, 1)
        costs = (residuals(np.vstack([best.u, hops])) ** 2).sum(axis=1) / 2
        hops = hops[abs(costs[1:] - costs[0]) > _NEGLIGIBLE]
        tried = [_least_squares(squares, hop, smooth, precision) for hop in hops]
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
    squares: Squares, start: np.ndarray, free: np.ndarray, precision: float
) -> _Descent:
    latest: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}

    def whole_point(x: np.ndarray) -> np.ndarray:
        u = start.copy()
        u[free] = x - 1
        return u

    def with_jacobian(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if x.tobytes() not in latest:
            residuals, jacobian = squares.slopes(whole_point(x), free)
            latest.clear()
            latest[x.tobytes()] = residuals, jacobian.T
        return latest[x.tobytes()]

    # SciPy's first trust region is as wide as x is long, so the cube is moved away from zero.
    x = start[free].clip(1e-9, 1 - 1e-9) + 1
    cost = float((with_jacobian(x)[0] ** 2).sum() / 2)
    if not np.isfinite(cost) or not with_jacobian(x)[1].any():
        return _Descent(start, cost if np.isfinite(cost) else np.inf, True, free)
    with np.errstate(all="ignore"):
        found = optimize.least_squares(
            lambda x: with_jacobian(x)[0],
            x,
            lambda x: with_jacobian(x)[1],
            bounds=(1, 2),
            ftol=precision,
            xtol=1e-10,
            gtol=1e-8,
            max_nfev=100 + 4 * len(free),
        )
    return _Descent(
        whole_point(found.x), found.cost, found.status > 0, free[~found.jac.any(axis=0)]
    )


def onto_bounds(best: Optimum) -> Optimum:
    """The optimiser stays strictly inside the cube. Move to a bound where that is no worse."""
    for index in np.flatnonzero(np.minimum(best.u, 1 - best.u) < _NEAR_BOUND):
        u = best.u.copy()
        u[index] = round(u[index])
        cost = float(best.objective.cost(u, best.objective.means_at(u)))
        if cost <= best.cost + _NEGLIGIBLE:
            best = Optimum(best.objective, u, cost, best.settled)
    return best
