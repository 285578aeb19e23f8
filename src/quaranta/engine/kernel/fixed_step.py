"""Fixed steps: daily models, and stochastic runs with `method: euler`."""

import numpy as np

from quaranta.engine.kernel.derivatives import evaluate
from quaranta.engine.kernel.faults import has_fault
from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.jit.structs import invoke
from quaranta.engine.kernel.jit.vectors import each
from quaranta.engine.kernel.one_by_one import catch_up, start_run
from quaranta.engine.kernel.runs import finish_run
from quaranta.engine.kernel.switching import fail
from quaranta.engine.kernel.workspace import INSIDE, INSTANT, OVERFULL, Workspace

BEGIN, MOVE = range(2)  # what the routine that draws is asked to do


@kernel
def _is_overfull(w: Workspace) -> bool:
    """Whether a daily model's fractions take more than everyone from a compartment."""
    width, flux = w.width, w.derivatives[0]
    for source in range(w.compartments):
        first, last = w.exit_starts[source], w.exit_starts[source + 1]
        if first == last:
            continue
        leaving, row, overfull = flux, (w.moving + w.exits[first]) * width, 0
        for i in range(first + 1, last):
            sums, other = w.scratch[0], (w.moving + w.exits[i]) * width
            for x in each(width):
                sums[x] = leaving[row + x] + flux[other + x]
            leaving, row = sums, 0
        for x in each(width):
            overfull += leaving[row + x] > w.state[source * width + x] * (1 + 1e-9) + 1e-300
        if overfull:
            for x in range(width):
                people = w.state[source * width + x]
                if leaving[row + x] > people * (1 + 1e-9) + 1e-300:
                    fail(w, 0, OVERFULL, source, x, leaving[row + x] / people)
                    return True
    return False


@kernel
def _move(w: Workspace, span: float, is_random: bool) -> None:
    """Take one step: by difference equations, or with the flows drawn by `stochastic.draw`."""
    state, derivatives, width = w.state, w.derivatives[0], w.width
    if not is_random:
        for i in each(w.variables * width):
            value = state[i] + derivatives[i]
            state[i] = 0.0 if (i < w.compartments * width) & (value < 0) else value
        return
    for i in range(w.compartments * width, w.first_memory * width):
        state[i] += span * derivatives[i]
    for chain in w.chains:
        for x in range(width):
            days = 1.0 if w.is_daily else -np.expm1(-span * chain.pace[x]) / chain.pace[x]
            for row in range(chain.first, chain.first + chain.stages):
                state[row * width + x] += days * derivatives[row * width + x]
    invoke(w.draw, w, MOVE, 0)


@kernel
def step_through(w: Workspace, first_run: int, end: int) -> None:
    """Take the runs from `first_run` up to `end` to their last day, one after another."""
    for run in range(first_run, end):
        if not start_run(w, run):
            continue
        is_random = False
        while catch_up(w):
            time = w.time[0]
            if not is_random and time >= w.chance_from - INSTANT:
                invoke(w.draw, w, BEGIN, 0)
                is_random = True
            reach = (np.floor((time + INSTANT) * w.steps_a_day) + 1) / w.steps_a_day
            if not w.is_daily and w.stop[0] < reach - INSTANT:
                reach = w.stop[0]
            w.span[0] = reach - time
            w.clock[0] = time if w.is_daily else min(time + INSTANT + INSIDE, reach - INSIDE)
            evaluate(w, 0)
            if has_fault(w) or (w.is_daily and _is_overfull(w)):
                break
            _move(w, reach - time, is_random)
            w.time[0], w.arrived[0] = reach, reach >= w.stop[0] - INSTANT
        finish_run(w, 0)
