"""What the steppers that take one run at a time, in lane 0, do between their steps."""

import numpy as np

from quaranta.engine.kernel.derivatives import evaluate
from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.jit.structs import Floats, invoke
from quaranta.engine.kernel.monitors import read_totals
from quaranta.engine.kernel.runs import (
    begin_run,
    raise_peaks,
    record_state,
    settle,
)
from quaranta.engine.kernel.switching import scale_inputs
from quaranta.engine.kernel.workspace import INSIDE, INSTANT, Workspace

_VARIABLE_BEND = 1e-3  # the share of its size by which a variable may leave a straight line
_SHORTEST_SPAN = 1e-4  # a step this short is taken whatever a variable does, as it may jump


@kernel
def start_run(w: Workspace, run: int) -> bool:
    """Begin a run, and solve the part of it that is certain. Returns whether any is left."""
    if w.solves_past:
        invoke(w.solve, w, run, run + 1)
    else:
        begin_run(w, 0, run)
    return w.run[0] >= 0


@kernel
def _look_aside(w: Workspace, offset: float) -> None:
    """Raise the peaks to their values on one side of a stop, where a condition on t may differ."""
    time = w.time[0]
    if w.begin[w.run[0], 0] < time + offset < w.last_day:
        read_totals(w, 0)
        w.time[0] = time + offset
        raise_peaks(w, 0)
        w.time[0] = time


@kernel
def catch_up(w: Workspace) -> bool:
    """Do and record all that is due at this moment. Returns whether the run goes on."""
    time, looks_aside = w.time[0], w.arrived[0] & w.peaks_read_clock
    if w.failures[w.run[0], 0]:
        return False
    if looks_aside:
        _look_aside(w, -INSIDE)
    if w.arrived[0] or w.monitors_state:
        settle(w, 0)
    if looks_aside:
        _look_aside(w, INSIDE)
    if w.ramping[0]:
        scale_inputs(w, 0, time)
    if w.next_day[0] <= time + INSTANT:
        record_state(w, 0)
    return time < w.last_day - INSTANT and w.failures[w.run[0], 0] == 0


@kernel
def evaluate_at(w: Workspace, time: float, stage: int) -> None:
    """Fill in a stage's derivatives, at a time from now up to the next stop."""
    # Past every break that counted as this same moment.
    w.clock[0] = min(max(time, w.time[0] + INSTANT + INSIDE), w.stop[0] - INSIDE)
    if w.ramping[0]:
        scale_inputs(w, 0, time)
    evaluate(w, stage)


@kernel
def _followed(value: float, derivative: float, pace: float) -> float:
    """What a memory's stage is moving towards. Rounding must not turn a 0 negative."""
    goal = value + derivative / pace
    return 0.0 if abs(goal) < 1e-13 * abs(value) else goal


@kernel
def follow_memories(w: Workspace, out: Floats, start: Floats, span: float, later: float) -> None:
    """Move the memories and the model's variables on from `start`, and write them to `out`.

    What they follow is read from stage 0, but for the share `later`, which is read from stage 1.
    """
    now, then = w.derivatives[0], w.derivatives[1]
    for i in range(w.compartments * w.width, w.first_memory * w.width):
        out[i] = start[i] + span * (now[i] + later * (then[i] - now[i]) if later else now[i])
    for chain in w.chains:
        for row in range(chain.first, chain.first + chain.stages):
            for x in range(w.width):
                i, pace = row * w.width + x, chain.pace[x]
                goal = _followed(start[i], w.derivatives[0][i], pace)
                if later:
                    goal += later * (_followed(w.trial[i], w.derivatives[1][i], pace) - goal)
                out[i] = start[i] + pace * span / (1 + pace * span / 2) * (goal - start[i])


@kernel
def strain_of_variables(w: Workspace, span: float) -> float:
    """How many times too long a step is for the model's variables. Stage 1 must be its end."""
    now, later, worst = w.derivatives[0], w.derivatives[1], 0.0
    for row in range(w.compartments, w.first_memory):
        size, bend = 1e-300, 0.0
        for i in range(row * w.width, (row + 1) * w.width):
            size = max(size, abs(w.state[i]), abs(w.trial[i]))
            bend = max(bend, abs(later[i] - now[i]) * span / 2)
        worst = max(worst, bend / (_VARIABLE_BEND * size))
    return min(np.sqrt(worst), span / _SHORTEST_SPAN)
