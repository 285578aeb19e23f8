"""Fixed steps: daily models, and stochastic runs of either kind."""

import numpy as np

from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.jit.structs import invoke
from quaranta.engine.kernel.runs import (
    begin_run,
    blame_rate,
    evaluate,
    finish_run,
    mark_faults,
    record_state,
    settle,
)
from quaranta.engine.kernel.switching import fail, scale_inputs
from quaranta.engine.kernel.workspace import INSTANT, OVERFULL, Workspace

SEED, MOVE = range(2)  # what the routine that draws is asked to do


@kernel
def _has_fault(w: Workspace) -> bool:
    """Whether a rate or a memory is unusable, in which case the run is failed."""
    mark_faults(w, 0)
    faults = 0
    for x in range(w.width):
        faults += w.faults[x]
    for i in range(w.compartments * w.width, w.moving * w.width):
        faults += w.derivatives[0][i] * 0 != 0  # true for NaN and infinity
    if faults:
        blame_rate(w, 0, 0)
    return faults > 0


@kernel
def _is_overfull(w: Workspace) -> bool:
    """Whether a daily model's fractions take more than everyone from a compartment."""
    width, leaving, flux = w.width, w.scratch[0], w.derivatives[0]
    for source in range(w.compartments):
        exits = range(w.exit_starts[source], w.exit_starts[source + 1])
        for x in range(width):
            leaving[x] = 0.0
        for i in exits:
            for x in range(width):
                leaving[x] += flux[(w.moving + w.exits[i]) * width + x]
        overfull = 0
        for x in range(width):
            overfull += leaving[x] > w.state[source * width + x] * (1 + 1e-9) + 1e-300
        if overfull:
            for x in range(width):
                people = w.state[source * width + x]
                if leaving[x] > people * (1 + 1e-9) + 1e-300:
                    fail(w, 0, OVERFULL, source, x, leaving[x] / people)
                    return True
    return False


@kernel
def _move(w: Workspace, span: float) -> None:
    """Take one step: by difference equations, or with the flows drawn by `stochastic.draw`."""
    state, derivatives, width = w.state, w.derivatives[0], w.width
    if not w.is_random:
        for i in range(w.variables * width):
            value = state[i] + derivatives[i]
            state[i] = 0.0 if (i < w.compartments * width) & (value < 0) else value
        return
    for chain in w.chains:
        for x in range(width):
            days = 1.0 if w.is_daily else -np.expm1(-span * chain.pace[x]) / chain.pace[x]
            for row in range(chain.first, chain.first + chain.stages):
                state[row * width + x] += days * derivatives[row * width + x]
    for i in range((w.moving + w.flows) * width, w.variables * width):
        state[i] += span * derivatives[i]
    invoke(w.draw, w, MOVE, 0)


@kernel
def step_through(w: Workspace) -> None:
    """Take every run of the chunk to its last day, one after another."""
    for run in range(w.runs):
        begin_run(w, 0, run)
        if w.is_random:
            invoke(w.draw, w, SEED, w.streams[run])
        while w.failures[run, 0] == 0:
            time = w.time[0]
            if w.arrived[0] or w.monitors_state:
                settle(w, 0)
            if w.ramping[0]:
                scale_inputs(w, 0, time)
            if w.next_day[0] <= time + INSTANT:
                record_state(w, 0)
            if time >= w.last_day - INSTANT:
                break
            reach = (np.floor((time + INSTANT) * w.steps_a_day) + 1) / w.steps_a_day
            if not w.is_daily and w.stop[0] < reach - INSTANT:
                reach = w.stop[0]
            w.span[0] = reach - time
            w.clock[0] = time if w.is_daily else time + 0.1 * INSTANT
            evaluate(w, 0)
            if _has_fault(w) or (w.is_daily and _is_overfull(w)):
                break
            _move(w, reach - time)
            w.time[0], w.arrived[0] = reach, reach >= w.stop[0] - INSTANT
        finish_run(w, 0)
