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
from quaranta.engine.kernel.workspace import INSTANT, OVERFULL, Frame

SEED, MOVE = range(2)  # what the routine that draws is asked to do


@kernel
def _has_fault(f: Frame) -> bool:
    """Whether a rate or a memory is unusable, in which case the run is failed."""
    mark_faults(f, 0)
    faults = 0
    for x in range(f.width):
        faults += f.faults[x]
    for i in range(f.compartments * f.width, f.moving * f.width):
        faults += f.slopes[0][i] * 0 != 0  # true for NaN and infinity
    if faults:
        blame_rate(f, 0, 0)
    return faults > 0


@kernel
def _is_overfull(f: Frame) -> bool:
    """Whether a daily model's fractions take more than everyone from a compartment."""
    width, leaving, flux = f.width, f.scratch[0], f.slopes[0]
    for source in range(f.compartments):
        exits = range(f.exit_starts[source], f.exit_starts[source + 1])
        for x in range(width):
            leaving[x] = 0.0
        for i in exits:
            for x in range(width):
                leaving[x] += flux[(f.moving + f.exits[i]) * width + x]
        overfull = 0
        for x in range(width):
            overfull += leaving[x] > f.state[source * width + x] * (1 + 1e-9) + 1e-300
        if overfull:
            for x in range(width):
                people = f.state[source * width + x]
                if leaving[x] > people * (1 + 1e-9) + 1e-300:
                    fail(f, 0, OVERFULL, source, x, leaving[x] / people)
                    return True
    return False


@kernel
def _move(f: Frame, span: float) -> None:
    """Take one step: by difference equations, or with the flows drawn by `stochastic.draw`."""
    state, slopes, width = f.state, f.slopes[0], f.width
    if not f.is_random:
        for i in range(f.variables * width):
            value = state[i] + slopes[i]
            state[i] = 0.0 if (i < f.compartments * width) & (value < 0) else value
        return
    for chain in f.chains:
        for x in range(width):
            days = 1.0 if f.is_daily else -np.expm1(-span * chain.pace[x]) / chain.pace[x]
            for row in range(chain.first, chain.first + chain.stages):
                state[row * width + x] += days * slopes[row * width + x]
    for i in range((f.moving + f.flows) * width, f.variables * width):
        state[i] += span * slopes[i]
    invoke(f.draw, f, MOVE, 0)


@kernel
def step_through(f: Frame) -> None:
    """Take every run of the chunk to its last day, one after another."""
    for run in range(f.runs):
        begin_run(f, 0, run)
        if f.is_random:
            invoke(f.draw, f, SEED, f.streams[run])
        while f.failures[run, 0] == 0:
            time = f.time[0]
            if f.arrived[0] or f.watches_state:
                settle(f, 0)
            if f.ramping[0]:
                scale_inputs(f, 0, time)
            if f.next_day[0] <= time + INSTANT:
                record_state(f, 0)
            if time >= f.last_day - INSTANT:
                break
            reach = (np.floor((time + INSTANT) * f.steps_a_day) + 1) / f.steps_a_day
            if not f.is_daily and f.stop[0] < reach - INSTANT:
                reach = f.stop[0]
            f.span[0] = reach - time
            f.clock[0] = time if f.is_daily else time + 0.1 * INSTANT
            evaluate(f, 0)
            if _has_fault(f) or (f.is_daily and _is_overfull(f)):
                break
            _move(f, reach - time)
            f.time[0], f.arrived[0] = reach, reach >= f.stop[0] - INSTANT
        finish_run(f, 0)
