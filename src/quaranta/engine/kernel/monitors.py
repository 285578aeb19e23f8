"""Evaluating the expressions of triggers and outcomes during a run.

They are small programs rather than generated code, so a new trigger or outcome needs no compile.
"""

import numpy as np

from quaranta.engine.kernel.arithmetic import larger, smaller
from quaranta.engine.kernel.jit import vectors
from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.jit.structs import Floats
from quaranta.engine.kernel.workspace import NOTHING, STATE, Monitor, Total, Workspace

OPERATIONS = (
    *("total", "t", "peak", "+", "-", "*", "/", "positive", "not negative", "and", "or", "not"),
    *("min", "max", "if", "^", "==", "exp", "log", "sqrt", "floor", "sin", "cos", "tanh"),
)
TOTAL, TIME, PEAK, ADD, SUBTRACT, MULTIPLY, DIVIDE, POSITIVE, NOT_NEGATIVE, AND, OR, NOT = range(12)
MIN, MAX, IF, POWER, EQUAL, EXP, LOG, SQRT, FLOOR, SIN, COS, TANH = range(12, 24)

# A step is probed at its start, just after, just before its end, and at its end.
PROBES = 4
NUDGE = 1e-5


@kernel
def apply(operation: int, a: float, b: float, c: float) -> float:
    """The result of one instruction. A truth is 1.0 or 0.0."""
    if operation <= DIVIDE:
        if operation <= SUBTRACT:
            return a + b if operation == ADD else a - b
        return a * b if operation == MULTIPLY else a / b
    if operation <= NOT_NEGATIVE:
        return 1.0 * ((a > 0) | ((a == 0) & (operation == NOT_NEGATIVE)))
    if operation <= OR:
        return 1.0 * ((a != 0) & (b != 0) if operation == AND else (a != 0) | (b != 0))
    if operation == NOT:
        return 1.0 * (a == 0)
    if operation <= MAX:
        return smaller(a, b) if operation == MIN else larger(a, b)
    if operation == IF:
        return b if a != 0 else c
    if operation <= EQUAL:
        return a**b if operation == POWER else 1.0 * (a == b)
    if operation <= LOG:
        return np.exp(a) if operation == EXP else np.log(a)
    if operation <= FLOOR:
        return np.sqrt(a) if operation == SQRT else np.floor(a)
    if operation <= COS:
        return np.sin(a) if operation == SIN else np.cos(a)
    return np.tanh(a)


@kernel
def peak_so_far(now: float, best: float, local_peak: float, is_past_local_peak: bool) -> float:
    """The highest value up to this point of a step, given the peak before it and any inside it."""
    best = local_peak if is_past_local_peak & (local_peak > best) else best
    # Rounding must not make a rising value seem to be below its own peak.
    return best if best > now + 1e-12 * abs(now) else now


@kernel
def value_at(w: Workspace, monitor: Monitor, site: int, theta: float, register: int) -> float:
    """Run the program for one site, a fraction `theta` through the step, up to `register`."""
    r, x = monitor.registers, PROBES * monitor.sites + site
    for i in range(register + 1 - monitor.constants):
        operation, a, b, c = (
            monitor.program[i, 0],
            monitor.program[i, 1],
            monitor.program[i, 2],
            monitor.program[i, 3],
        )
        if operation == TOTAL:
            curve = w.totals[a].curve
            value = curve[4, site]
            for power in range(4):
                value = value * theta + curve[3 - power, site]
        elif operation == TIME:
            lane = site if w.lanes > 1 else 0
            value = w.time[lane] + max(theta * w.span[lane], monitor.lead)
        elif operation == PEAK:
            peak = w.peaks[b]
            is_past = theta >= peak.local_peak_at[site]
            value = peak_so_far(r[a, x], peak.best[site], peak.local_peak[site], is_past)
        else:
            value = apply(operation, r[a, x], r[b, x], r[c, x])
        r[monitor.constants + i, x] = value
    return r[register, x]


@kernel
def sum_of(w: Workspace, values: Floats, first: int, count: int) -> float:
    """The sum of `count` values from `first` on. It uses the last scratch row."""
    in_vectors, whole = count - count % vectors.SIZE, 0.0
    if in_vectors:
        partial = vectors.zeros()
        for i in range(first, first + in_vectors, vectors.SIZE):
            partial = vectors.add_scaled(partial, 1.0, values, i)
        vectors.put(w.scratch[5], 0, partial)
        for i in range(vectors.SIZE):
            whole += w.scratch[5][i]
    for i in range(first + in_vectors, first + count):
        whole += values[i]
    return whole


@kernel
def add_up(w: Workspace, total: Total, power: int) -> None:
    """Sum the cells in scratch row `power` into that coefficient of each site's total."""
    cells, sums, curve = w.scratch[power], w.scratch[5], total.curve[power]
    if total.units == 1:
        sums[0] = sum_of(w, cells, 0, w.cells)
    else:
        for unit in range(total.units):
            sums[unit] = 0.0
        for cell in range(w.cells):
            sums[total.unit_of_cell[cell]] += cells[cell]
    for site in range(total.sites):
        curve[site] = sums[total.unit_of_site[site]]


@kernel
def read_totals(w: Workspace, lane: int) -> None:
    """Make a lane's totals those of this moment, for `value_at` with a `theta` of 0."""
    for total in w.totals:
        source = w.state if total.reading == STATE else w.daily
        row = total.variable * w.width
        values = w.scratch[0] if w.cells > 1 else total.curve[0]
        for x in range(lane, lane + w.cells):
            values[x] = total.weights[x] * (1.0 if total.reading == NOTHING else source[row + x])
        if w.cells > 1:
            add_up(w, total, 0)
        for site in range(lane, lane + total.sites // w.lanes):
            for power in range(1, 5):
                total.curve[power, site] = 0.0


@kernel
def tally_day(w: Workspace, lane: int) -> None:
    """Close the count of the day that has just ended."""
    for flow in range(w.flows):
        for x in range(flow * w.width + lane, flow * w.width + lane + w.cells):
            count = w.state[w.moving * w.width + x]
            w.daily[x] = max(count - w.counted[x], 0.0)
            w.counted[x] = count
