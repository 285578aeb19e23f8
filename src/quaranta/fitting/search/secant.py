"""Gauss–Newton steps that spare runs: a Jacobian is corrected by each step, and seldom made anew.

SciPy's least squares makes one for every step, at a run for each parameter.
"""

import numpy as np
from scipy import linalg

from quaranta.fitting.search.slopes import Squares

_MOST_STEPS = 60
_FIRST_REACH = 0.5  # of the cube
_TOWARDS_BOUND = 0.8  # of the way there
_GOOD = 0.75  # a step's gain, as a share of what was promised
_PATIENCE = 3  # steps that may pass without a new lowest cost
_LAST_STEP = 5  # what it may promise, as a multiple of the precision
_NEAR, _SHORT = 0.01, 0.1  # of the cube


def secant_descent(
    squares: Squares, start: np.ndarray, precision: float
) -> tuple[np.ndarray, bool]:
    """A point whose cost is within `precision` of the nearest least, and whether it got there.

    A few steps may go uphill: the quick way along a curved valley is to leave it and come back.
    """
    u, everything, reach = start, np.arange(len(start)), _FIRST_REACH
    residuals, jacobian = squares.slopes(u, everything)
    if not np.isfinite(cost := residuals @ residuals / 2):
        return u, False
    best, lowest, uphill = (u, residuals), cost, list[float]()
    doubt = 0.0  # the Jacobian's relative error
    for _ in range(_MOST_STEPS):
        step, is_cut = _step(u, residuals, jacobian, reach)
        expected, length = step @ jacobian, abs(step).max()
        promised, enough = -(residuals + expected / 2) @ expected, _LAST_STEP * precision * lowest
        is_last = promised <= enough * (0.01 if is_cut or length > _SHORT else 1)
        # An error in the slopes moves the answer by about that share of a standard error.
        if is_last and len(u) * doubt**2 / 2 > enough:
            (residuals, jacobian), doubt = squares.slopes(u, everything, residuals), 0.0
            continue
        is_slight = length < _NEAR and promised <= precision * lowest
        if is_last and is_slight and not uphill and u is not start:
            return u, True
        u = (u + step).clip(0, 1)
        (found,) = squares.residuals(u[None])
        missed, gain = found - residuals - expected, cost - found @ found / 2
        residuals, cost, was_uphill = found, found @ found / 2, bool(uphill)
        if cost < lowest:
            best, lowest, uphill = (u, residuals), cost, []
        else:
            uphill.append(length)
        if is_last and (not was_uphill or not uphill):
            return best[0], True
        if is_last or len(uphill) >= _PATIENCE or not np.isfinite(cost):
            (u, residuals), cost, reach, uphill = best, lowest, uphill[0] / 3, []
        elif gain > _GOOD * promised:
            reach = reach if was_uphill else min(max(reach, 2 * length), _FIRST_REACH)
            doubt += np.sqrt(missed @ missed / (expected @ expected))
            _correct(jacobian, step, missed)
            if not uphill:
                continue
        (residuals, jacobian), doubt = squares.slopes(u, everything, residuals), 0.0
    return best[0], False


def _step(
    u: np.ndarray, residuals: np.ndarray, jacobian: np.ndarray, reach: float
) -> tuple[np.ndarray, bool]:
    """A step, and whether it was cut short: on a bound, there may be no epidemic to give slopes."""
    room = np.array([u, 1 - u])
    allowed = np.minimum(np.where(room > _NEAR, _TOWARDS_BOUND * room, room), reach)
    step = bounded_step(jacobian @ jacobian.T, jacobian @ residuals, -allowed[0], allowed[1])
    is_cut = (np.array([-step, step]) > 0.999 * allowed) & (room > allowed + _NEAR)
    return step, bool(is_cut.any())


def _correct(jacobian: np.ndarray, step: np.ndarray, missed: np.ndarray) -> None:
    """Broyden's update, with each slope changed in proportion to its size.

    So a region's data correct the slopes of its own parameters, and one step corrects them all.
    """
    weights = jacobian * jacobian
    weights += 0.01 * weights.mean(axis=1, keepdims=True)
    weights *= step[:, None]
    weights *= missed / (step @ weights)
    jacobian += weights


def bounded_step(
    curvature: np.ndarray, gradient: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """The lowest point of a parabola within a box about 0, by the method of active sets."""
    scale = np.sqrt(curvature.diagonal())
    scale[scale == 0] = 1
    curvature = curvature / np.outer(scale, scale) + 1e-12 * np.eye(len(scale))
    gradient, low, high = gradient / scale, low * scale, high * scale
    step, slope = np.zeros(len(scale)), gradient
    held = np.where(slope > 0, low, high) == 0
    for _ in range(4 * len(step)):
        if len(free := np.flatnonzero(~held)):
            move = -linalg.lapack.dgesv(curvature[free][:, free], slope[free])[2]
            ends = np.where(move < 0, low[free], high[free])
            room = np.divide(ends - step[free], move, out=np.ones(len(free)), where=move != 0)
            step[free] += move * min(room.min(), 1)
            if room[first := room.argmin()] < 1:
                step[free[first]], held[free[first]] = ends[first], True
            slope = gradient + curvature @ step
            if room[first] < 1:
                continue
        inward = np.where(step == low, -slope, slope) * held
        if inward.max() <= 0:
            break
        held[inward.argmax()] = False
    return step / scale
