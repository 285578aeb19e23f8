"""Finding why a run cannot go on: a rate that is unusable, or too fast to follow."""

import numpy as np

from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.jit.vectors import each
from quaranta.engine.kernel.switching import fail
from quaranta.engine.kernel.workspace import BAD_RATE, OVERDRAWN, TOO_FAST, Workspace

REVIEW = 4096  # steps between looks at a run's progress


@kernel
def _is_unusable(moved: float, people: float) -> bool:
    # A rate may be a little below zero, as 1 − 0.7 − 0.3 is. Only NaN and infinity × 0 are not 0.
    return (people >= 0) & (moved < -1e-12 * people) | (moved * 0 != 0)


@kernel
def mark_faults(w: Workspace, stage: int) -> None:
    """Set `faults` where a rate is negative or not finite. Stage 0 clears it first."""
    y = w.trial if stage else w.state
    derivatives, faults, width = w.derivatives[stage], w.faults, w.width
    if stage == 0:
        for x in each(width):
            faults[x] = 0
    for flow in range(w.flows):
        row, source = (w.moving + flow) * width, max(w.flow_source[flow], 0) * width
        is_inflow = w.flow_source[flow] < 0
        for x in each(width):
            faults[x] |= _is_unusable(derivatives[row + x], 1.0 if is_inflow else y[source + x])


@kernel
def blame_rate(w: Workspace, lane: int, stage: int) -> None:
    """Fail the run if a rate or a memory was unusable in this stage.

    Only the first and last stages keep their state, so the others are searched for NaN alone.
    """
    if w.overdrawn[0] >= 0:
        fail(w, lane, OVERDRAWN, 0, w.overdrawn[0], 0.0)
    y, derivatives = w.trial if stage else w.state, w.derivatives[stage]
    for cell in range(w.cells):
        x = lane + cell
        for flow in range(w.flows):
            people = y[w.flow_source[flow] * w.width + x] if w.flow_source[flow] >= 0 else 1.0
            moved = derivatives[(w.moving + flow) * w.width + x]
            if _is_unusable(moved, people if stage == 0 or stage == 6 else -1.0):
                fail(w, lane, BAD_RATE, flow, cell, moved / people)
        number = w.flows
        for chain in w.chains:
            if _is_unusable(derivatives[chain.first * w.width + x], -1.0):
                fail(w, lane, BAD_RATE, number, cell, np.nan)
            number += 1
        for row in range(w.compartments, w.first_memory):
            if _is_unusable(derivatives[row * w.width + x], -1.0):
                fail(w, lane, BAD_RATE, number + row - w.compartments, cell, np.nan)


@kernel
def has_fault(w: Workspace) -> bool:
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
def is_too_slow(w: Workspace, lane: int, most_steps: int) -> bool:
    """Whether a run has used up its steps, or at its recent pace would use them up in a day."""
    days_in_budget = (w.time[lane] - w.reviewed[lane]) * most_steps / REVIEW
    w.reviewed[lane] = w.time[lane]
    return w.steps[lane] > most_steps or days_in_budget < 1


@kernel
def blame_fastest(w: Workspace, lane: int, span: float) -> None:
    """Fail a stalled run, naming its fastest flow or memory, or else a rate that is unusable.

    `span` is the step that the solver tried, or 0 if it has filled in no stage but the first.
    """
    fastest, culprit, where, number = -1.0, 0, 0, w.flows
    for cell in range(w.cells):
        x = lane + cell
        for flow in range(w.flows):
            end = w.flow_source[flow] if w.flow_source[flow] >= 0 else w.flow_target[flow]
            people = w.state[end * w.width + x] if end >= 0 else 0.0
            if people > 0 and w.derivatives[0, (w.moving + flow) * w.width + x] > fastest * people:
                fastest = w.derivatives[0, (w.moving + flow) * w.width + x] / people
                culprit, where = flow, cell
        number = w.flows
        for chain in w.chains:
            if chain.pace[x] > fastest:
                fastest, culprit, where = chain.pace[x], number, cell
            number += 1
    # If no rate is fast enough to explain so short a step, any stage may hold the fault.
    for stage in range(7 if span > 0 and fastest * span < 0.01 else 1):
        blame_rate(w, lane, stage)
    # A variable has no rate to go by, so the one with the largest error is taken to be too fast.
    if span > 0 and fastest * span < 0.3:
        worst = -1.0
        for i in range(w.compartments * w.cells, w.first_memory * w.cells):
            at = lane + i * w.lanes
            error = abs(w.errors[at] + span * w.derivatives[6, at] / 66) / abs(w.state[at])
            if error > worst:
                worst, fastest, where = error, 3 / span, i % w.cells
                culprit = number + i // w.cells - w.compartments
    fail(w, lane, TOO_FAST, culprit, where, fastest)
