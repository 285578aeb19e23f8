"""Evaluating the expressions that triggers and outcomes watch.

They are small programs rather than generated code, so a new trigger or outcome needs no compile.
"""

import numpy as np

from quaranta.engine.kernel.arithmetic import larger, smaller
from quaranta.engine.kernel.jit import vectors
from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.workspace import NOTHING, STATE, Frame, Total, Watch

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
def peak_so_far(now: float, best: float, summit: float, is_past_summit: bool) -> float:
    """The highest value up to this point of a step, given the peak before it and any inside it."""
    best = summit if is_past_summit & (summit > best) else best
    # Rounding must not make a rising value seem to be below its own peak.
    return best if best > now + 1e-12 * abs(now) else now


@kernel
def value_at(f: Frame, watch: Watch, site: int, theta: float, register: int) -> float:
    """Run the program for one site, a fraction `theta` through the step, up to `register`."""
    r, x = watch.registers, PROBES * watch.sites + site
    for i in range(register + 1 - watch.constants):
        operation, a, b, c = (
            watch.program[i, 0],
            watch.program[i, 1],
            watch.program[i, 2],
            watch.program[i, 3],
        )
        if operation == TOTAL:
            curve = f.totals[a].curve
            value = curve[4, site]
            for power in range(4):
                value = value * theta + curve[3 - power, site]
        elif operation == TIME:
            lane = site if f.lanes > 1 else 0
            value = f.time[lane] + theta * f.span[lane]
        elif operation == PEAK:
            crest = f.crests[b]
            is_past = theta >= crest.summit_at[site]
            value = peak_so_far(r[a, x], crest.best[site], crest.summit[site], is_past)
        else:
            value = apply(operation, r[a, x], r[b, x], r[c, x])
        r[watch.constants + i, x] = value
    return r[register, x]


@kernel
def add_up(f: Frame, total: Total, power: int) -> None:
    """Sum the cells in scratch row `power` into that coefficient of each site's total."""
    cells, sums, curve = f.scratch[power], f.scratch[5], total.curve[power]
    in_vectors = f.cells - f.cells % vectors.SIZE if total.units == 1 else 0
    if in_vectors:
        partial = vectors.zeros()
        for first in range(0, in_vectors, vectors.SIZE):
            partial = vectors.add_scaled(partial, 1.0, cells, first)
        vectors.put(sums, 0, partial)
    whole = 0.0
    if in_vectors:
        for i in range(vectors.SIZE):
            whole += sums[i]
    for unit in range(total.units):
        sums[unit] = whole
    for cell in range(in_vectors, f.cells):
        sums[total.unit_of_cell[cell]] += cells[cell]
    for site in range(total.sites):
        curve[site] = sums[total.unit_of_site[site]]


@kernel
def read_totals(f: Frame, lane: int) -> None:
    """Make a lane's totals those of this moment, for `value_at` with a `theta` of 0."""
    for total in f.totals:
        source = f.state if total.reading == STATE else f.daily
        row = total.variable * f.width
        values = f.scratch[0] if f.cells > 1 else total.curve[0]
        for x in range(lane, lane + f.cells):
            values[x] = total.weights[x] * (1.0 if total.reading == NOTHING else source[row + x])
        if f.cells > 1:
            add_up(f, total, 0)
        for site in range(lane, lane + total.sites // f.lanes):
            for power in range(1, 5):
                total.curve[power, site] = 0.0


@kernel
def tally_day(f: Frame, lane: int) -> None:
    """Close the count of the day that has just ended."""
    for flow in range(f.flows):
        for x in range(flow * f.width + lane, flow * f.width + lane + f.cells):
            count = f.state[f.moving * f.width + x]
            f.daily[x] = max(count - f.counted[x], 0.0)
            f.counted[x] = count
