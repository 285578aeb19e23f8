"""One step of Tsitouras's Runge–Kutta 5(4) pair, with its error and its dense output.

The coefficients are from Ch. Tsitouras, Computers & Mathematics with Applications 62 (2011).
"""

import numpy as np
from numpy.polynomial import Polynomial

from quaranta.engine.kernel.derivatives import ask_supplies, evaluate
from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.jit.vectors import each
from quaranta.engine.kernel.switching import scale_inputs
from quaranta.engine.kernel.workspace import FORGIVE, INSIDE, Workspace

NODES = np.array([0.0, 0.161, 0.327, 0.9, 0.9800255409045097, 1.0, 1.0])
STAGES = np.zeros((7, 6))
STAGES[1, :1] = [0.161]
STAGES[2, :2] = [-0.008480655492356989, 0.335480655492357]
STAGES[3, :3] = [2.8971530571054935, -6.359448489975075, 4.3622954328695815]
STAGES[4, :4] = [5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525]
STAGES[5, :3] = [5.86145544294642, -12.92096931784711, 8.159367898576159]
STAGES[5, 3:5] = [-0.071584973281401, -0.028269050394068383]
STAGES[6, :3] = [0.09646076681806523, 0.01, 0.4798896504144996]
STAGES[6, 3:] = [1.379008574103742, -3.290069515436081, 2.324710524099774]
ERROR = np.zeros(7)
ERROR[:3] = [-0.00178001105222577714, -0.0008164344596567469, 0.007880878010261995]
ERROR[3:] = [-0.1447110071732629, 0.5823571654525552, -0.45808210592918697, 1 / 66]


def _dense_output() -> np.ndarray:
    """Each stage's weight as a polynomial in the fraction of the step, by (power, stage)."""
    x = Polynomial([0, 1])
    weights = [
        -1.0530884977290216
        * x
        * (x - 1.3299890189751412)
        * (x**2 - 1.4364028541716351 * x + 0.7139816917074209),
        0.1017 * x**2 * (x**2 - 2.1966568338249754 * x + 1.2949852507374631),
        2.490627285651252793 * x**2 * (x**2 - 2.38535645472061657 * x + 1.57803468208092486),
        -16.54810288924490272 * x**2 * (x - 1.21712927295533244) * (x - 0.61620406037800089),
        47.37952196281928122 * x**2 * (x - 1.203071208372362603) * (x - 0.658047292653547382),
        -34.87065786149660974 * x**2 * (x - 1.2) * (x - 2 / 3),
        2.5 * x**2 * (x - 1) * (x - 0.6),
    ]
    return np.ascontiguousarray(np.array([weight.coef for weight in weights]).T)


DENSE = _dense_output()
# A number that has once been in play is followed far below the negligible, because the trace left
# under a lockdown sets the timing of the next wave. Very brief steps are let off, or a rise from
# almost nothing could never get started.
_IN_PLAY, _DEEPER, _BRIEF = 1e-3, 1e-98, 1e-5
NOT_FINITE = 2**63 - 1


@kernel
def _advance(w: Workspace, stage: int) -> None:
    """Set the trial state at which a middle stage is evaluated."""
    y, trial, h, k = w.state, w.trial, w.spans, w.derivatives
    k0, k1, k2, k3, k4 = k[0], k[1], k[2], k[3], k[4]
    a0, a1, a2 = STAGES[stage, 0], STAGES[stage, 1], STAGES[stage, 2]
    a3, a4 = STAGES[stage, 3], STAGES[stage, 4]
    size = w.staged * w.width
    if stage == 1:
        for i in each(size):
            trial[i] = y[i] + h[i] * (a0 * k0[i])
    elif stage <= 3:
        # An unused stage may hold NaN from a rejected step, so its zero weight goes on another.
        k2 = k2 if stage == 3 else k0
        for i in each(size):
            trial[i] = y[i] + h[i] * (a0 * k0[i] + a1 * k1[i] + a2 * k2[i])
    else:
        k4 = k4 if stage == 5 else k0
        for i in each(size):
            trial[i] = y[i] + h[i] * (
                a0 * k0[i] + a1 * k1[i] + a2 * k2[i] + a3 * k3[i] + a4 * k4[i]
            )


@kernel
def _complete(w: Workspace) -> None:
    """Set the trial state at the step's end, and its error but for the last stage's term."""
    y, trial, h, k, errors = w.state, w.trial, w.spans, w.derivatives, w.errors
    k0, k1, k2, k3, k4, k5 = k[0], k[1], k[2], k[3], k[4], k[5]
    people = w.compartments * w.width
    for i in each(w.variables * w.width):
        change = STAGES[6, 0] * k0[i] + STAGES[6, 1] * k1[i] + STAGES[6, 2] * k2[i]
        change += STAGES[6, 3] * k3[i] + STAGES[6, 4] * k4[i] + STAGES[6, 5] * k5[i]
        error = ERROR[0] * k0[i] + ERROR[1] * k1[i] + ERROR[2] * k2[i]
        error += ERROR[3] * k3[i] + ERROR[4] * k4[i] + ERROR[5] * k5[i]
        value = y[i] + h[i] * change
        is_negative = (i < people) & (value < 0)
        trial[i] = 0.0 if is_negative else value
        # People below zero count as error, so only a negligible number is ever cut off.
        errors[i] = h[i] * error + ((value if error < 0 else -value) if is_negative else 0.0)


@kernel
def log_ratio(a: float, b: float) -> int:
    """About log2(a / b) × 2⁵², and above 0 exactly when a > b. Far quicker than dividing."""
    return int(np.float64(a).view(np.int64) - np.float64(b).view(np.int64))


@kernel
def _excess(w: Workspace, i: int) -> int:
    """One number's error over what is allowed, as a `log_ratio`.

    The sign of `negligible` records that the number has once been in play.
    """
    old, new, negligible = abs(w.state[i]), abs(w.trial[i]), w.negligible[i]
    negligible = -abs(negligible) if old > _IN_PLAY * negligible else negligible
    w.negligible[i] = negligible
    is_followed = (negligible < 0) & (old > 0) & (w.spans[i] > _BRIEF)
    floor = abs(negligible) * (_DEEPER if is_followed else 1.0)
    error = abs(w.errors[i] + w.spans[i] * ERROR[6] * w.derivatives[6][i])
    excess = log_ratio(error, w.tolerance * ((old if old > new else new) + floor))
    return excess if error + new < np.inf else NOT_FINITE


@kernel
def _measure_error(w: Workspace) -> None:
    worst = w.worst
    if w.lanes == 1:
        largest = -NOT_FINITE
        for i in each(w.variables * w.width):
            largest = max(largest, _excess(w, i))
        worst[0] = largest
        return
    for lane in each(w.lanes):
        worst[lane] = -NOT_FINITE
    for row in range(w.variables):
        for lane in each(w.lanes):
            worst[lane] = max(worst[lane], _excess(w, row * w.lanes + lane))


@kernel
def try_step(w: Workspace, first_stage: int) -> None:
    """Step every lane by its `span`, into `trial`. Stage 0 can be reused from the last step."""
    is_ramping = 0
    for lane in each(w.lanes):
        is_ramping |= w.ramping[lane]
    for stage in range(first_stage, 7):
        if w.reads_clock or is_ramping:
            for lane in each(w.lanes):
                # Just inside the step, so a rate that jumps at a stop is read on this side.
                time = max(w.time[lane] + NODES[stage] * w.span[lane], w.time[lane] + INSIDE)
                w.clock[lane] = min(time, w.stop[lane] - INSIDE)
        if is_ramping:
            for lane in range(w.lanes):
                if w.ramping[lane] and w.run[lane] >= 0:
                    scale_inputs(w, lane, w.clock[lane])
        if stage == 6:
            _complete(w)
        elif stage > 0:
            _advance(w, stage)
        evaluate(w, stage)
    if w.has_doses:
        ask_supplies(w, FORGIVE, 0)
    _measure_error(w)


@kernel
def weigh_stages(w: Workspace, lane: int, theta: float) -> None:
    """Set the stages' weights for the dense output, a fraction `theta` through the step."""
    for stage in range(7):
        weight = DENSE[3, stage] + theta * DENSE[4, stage]
        weight = DENSE[1, stage] + theta * (DENSE[2, stage] + theta * weight)
        w.weights[stage] = w.span[lane] * theta * weight


@kernel
def interpolate(w: Workspace, lane: int, variable: int) -> None:
    """Put a variable's cells in the first scratch row, at the point given to `weigh_stages`."""
    first, b, k, out = variable * w.width + lane, w.weights, w.derivatives, w.scratch[0]
    k0, k1, k2, k3, k4, k5, k6 = k[0], k[1], k[2], k[3], k[4], k[5], k[6]
    b0, b1, b2, b3, b4, b5, b6 = b[0], b[1], b[2], b[3], b[4], b[5], b[6]
    least = 0.0 if variable < w.compartments else -np.inf
    for cell in each(w.cells):
        i = first + cell
        change = b0 * k0[i] + b1 * k1[i] + b2 * k2[i] + b3 * k3[i] + b4 * k4[i] + b5 * k5[i]
        out[cell] = max(w.state[i] + (change + b6 * k6[i]), least)
