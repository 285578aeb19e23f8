"""The solver for differential equations: error control, and exact stops."""

import numpy as np

from quaranta.engine.kernel.arithmetic import choose
from quaranta.engine.kernel.crossings import (
    find_firings,
    find_local_peaks,
    raise_peak,
    trace_totals,
)
from quaranta.engine.kernel.derivatives import ask_supplies
from quaranta.engine.kernel.faults import REVIEW, blame_fastest, is_too_slow, mark_faults
from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.jit.vectors import each
from quaranta.engine.kernel.runs import (
    begin_run,
    finish_run,
    record_state,
    settle,
    store,
)
from quaranta.engine.kernel.switching import fire, scale_inputs
from quaranta.engine.kernel.tsit5 import NOT_FINITE, interpolate, try_step, weigh_stages
from quaranta.engine.kernel.workspace import FORESEE, INPUT, INSTANT, NEVER, Workspace

_FIRST_STEP = 0.05
_SHORTEST_STEP = 1e-10
_NEGLIGIBLE_VARIABLE = 1e-12  # in whatever unit it has
_DOUBLE = 2**52  # a factor of two, as a `log_ratio`
_SAFETY = int(np.float64(0.9).view(np.int64))


@kernel
def _start(w: Workspace, lane: int, run: int) -> None:
    begin_run(w, lane, run)
    w.proposed[lane], w.forced[lane], w.reviewed[lane] = _FIRST_STEP, 0, -np.inf
    people = 0.0
    for cell in range(w.cells):
        people += w.people[run, cell]
    for i in range(w.variables * w.cells):
        w.negligible[lane + i * w.lanes] = min(0.01, 1e-9 * people)
    for i in range(w.compartments * w.cells, w.first_memory * w.cells):
        w.negligible[lane + i * w.lanes] = _NEGLIGIBLE_VARIABLE


@kernel
def _choose_spans(w: Workspace) -> None:
    """Set each lane's step length, so that it lands exactly on a stop that is within reach."""
    for lane in each(w.lanes):
        span, left = min(w.proposed[lane], w.longest_step), w.stop[lane] - w.time[lane]
        arrives = span * 1.01 + INSTANT >= left
        w.span[lane] = left if arrives else span
        w.reach[lane] = choose(arrives, w.stop[lane], w.time[lane] + span)
    if w.lanes == 1:
        span = w.span[0]
        for i in each(w.variables * w.width):
            w.spans[i] = span
    else:
        for row in range(w.variables):
            for lane in each(w.lanes):
                w.spans[row * w.lanes + lane] = w.span[lane]


@kernel
def _check_progress(w: Workspace, lane: int) -> None:
    """Give up on a run that cannot step, or that crawls too slowly to finish."""
    steps = w.steps[lane]
    is_hopeless = steps % REVIEW == 0 and is_too_slow(w, lane, w.most_steps)
    if w.kept[lane] < 0 and w.span[lane] <= _SHORTEST_STEP:
        # No step is short enough for a rate that jumps, so the shortest is taken on trust, once.
        is_jump = not w.faults[lane] and w.worst[lane] < NOT_FINITE and steps > w.forced[lane] + 1
        w.kept[lane], w.forced[lane] = 1.0, steps
        is_hopeless |= not is_jump
    if is_hopeless:
        w.kept[lane] = -1.0
        blame_fastest(w, lane, w.span[lane])


@kernel
def _accept_or_reject(w: Workspace) -> None:
    """Accept or reject each lane's step, and propose the next."""
    mark_faults(w, 0)
    mark_faults(w, 6)
    worst, span, proposed, kept, steps = w.worst, w.span, w.proposed, w.kept, w.steps
    in_any_cell = 0
    for x in range(w.cells):
        in_any_cell |= w.faults[x]
    w.faults[0] = in_any_cell
    doubtful = 0
    # Without branches, so that all lanes go through vector instructions.
    for lane in each(w.lanes):
        # An unusable rate counts as a large error, so the solver closes in on where it begins.
        excess = max(worst[lane], 8 * _DOUBLE) if w.faults[lane] else worst[lane]
        excess = min(max(excess, -17 * _DOUBLE), 16 * _DOUBLE)
        # 0.9 × error^(−1/5), by the same approximate logarithm.
        growth = np.int64(_SAFETY - (excess * 13 >> 6)).view(np.float64)
        was_cut = (w.reach[lane] == w.stop[lane]) & (growth > 1)
        longer = max(span[lane] * growth, proposed[lane] if was_cut else 0.0)
        proposed[lane] = max(longer, _SHORTEST_STEP)
        kept[lane] = 1.0 if (excess <= 0) & (w.run[lane] >= 0) else -1.0
        steps[lane] += 1
        is_doubtful = (span[lane] <= _SHORTEST_STEP) | (steps[lane] % REVIEW == 0)
        doubtful += is_doubtful & (w.run[lane] >= 0)
    if doubtful:
        for lane in range(w.lanes):
            if w.run[lane] >= 0:
                _check_progress(w, lane)


@kernel
def _record_inside(w: Workspace, lane: int, until: float) -> None:
    """Record the whole days that fall inside the step, from the dense output."""
    while w.next_day[lane] < until - INSTANT:
        weigh_stages(w, lane, max(w.next_day[lane] - w.time[lane], 0.0) / w.span[lane])
        if w.ramping[lane]:
            scale_inputs(w, lane, w.next_day[lane])
        for column in w.columns:
            if column.reading == INPUT:
                store(w, lane, column, w.flat_inputs, column.variable * w.width + lane)
            else:
                interpolate(w, lane, column.variable)
                store(w, lane, column, w.scratch[0], 0)
        w.next_day[lane] += 1


@kernel
def _cut_short(w: Workspace, lane: int) -> None:
    """End the step where a trigger fired."""
    weigh_stages(w, lane, w.kept[lane])
    w.reach[lane] = min(w.time[lane] + w.kept[lane] * w.span[lane], w.reach[lane])
    for variable in range(w.variables):
        interpolate(w, lane, variable)
        for cell in range(w.cells):
            w.trial[variable * w.width + lane + cell] = w.scratch[0, cell]


@kernel
def _keep_steps(w: Workspace) -> None:
    """Move each lane to the end of what is kept of its step, and fire its triggers."""
    state, trial, kept, time = w.state, w.trial, w.kept, w.time
    fired = 0
    for lane in range(w.lanes):
        fired |= w.arrived[lane]
    if fired or w.has_columns:
        for lane in range(w.lanes):
            if 0 <= kept[lane] < 1:
                _cut_short(w, lane)
            if kept[lane] >= 0 and w.has_columns:
                _record_inside(w, lane, w.reach[lane])
            if kept[lane] >= 0 and w.arrived[lane]:
                time[lane] = w.reach[lane]
                for intervention in w.interventions:
                    for unit in range(intervention.units):
                        if intervention.fires_at[lane + unit] <= kept[lane]:
                            fire(w, intervention, lane, unit)
                        intervention.fires_at[lane + unit] = NEVER
    for lane in each(w.lanes):
        time[lane] = choose(kept[lane] >= 0, w.reach[lane], time[lane])
        w.arrived[lane] |= (kept[lane] >= 0) & (time[lane] >= w.stop[lane] - INSTANT)
    if w.lanes > 1:
        for row in range(w.variables):
            for lane in each(w.lanes):
                i = row * w.lanes + lane
                state[i] = choose(kept[lane] >= 0, trial[i], state[i])
    elif kept[0] >= 0:
        first, last = w.derivatives[0], w.derivatives[6]
        for i in each(w.variables * w.width):
            state[i], first[i] = trial[i], last[i]


@kernel
def _settle_or_refill(w: Workspace, lane: int, started: int, end: int) -> int:
    """Settle a lane that is at a stop, and give it the next run when its own is done."""
    while w.arrived[lane] or (w.run[lane] < 0 and started < end):
        if w.run[lane] < 0:
            _start(w, lane, started)
            started += 1
        if w.time[lane] >= w.last_day - INSTANT:
            w.time[lane] = w.last_day
        settle(w, lane)
        has_failed = w.failures[w.run[lane], 0] != 0
        if has_failed or w.time[lane] == w.last_day:
            if not has_failed and w.has_columns:
                record_state(w, lane)
            finish_run(w, lane)
    return started


@kernel
def integrate(w: Workspace, first_run: int, end: int) -> None:
    """Solve the runs from `first_run` up to `end`. A lane takes the next as soon as it is free.

    A stochastic run is left in its lane on the day when chance takes over.
    """
    started = first_run
    while True:
        arrivals, last_run = started == first_run, -1
        for lane in range(w.lanes):
            arrivals |= w.arrived[lane] != 0
        if arrivals:
            for lane in range(w.lanes):
                if w.arrived[lane] or w.run[lane] < 0:
                    started = _settle_or_refill(w, lane, started, end)
        for lane in range(w.lanes):
            last_run = max(last_run, w.run[lane])
        if last_run < 0 or w.time[0] >= w.chance_from - INSTANT:
            return
        _choose_spans(w)
        # Among many lanes some have always just stopped, so stage 0 is never reused there.
        try_step(w, 0 if arrivals or w.lanes > 1 else 1)
        _accept_or_reject(w)
        if w.has_doses:
            ask_supplies(w, FORESEE, 0)
        trace_totals(w)
        for peak in w.peaks:
            find_local_peaks(w, peak)
        for intervention in w.interventions:
            # 0 for a start trigger and 1 for an end trigger. One call keeps the compile short.
            first = 0 if intervention.starts_on_trigger else 1
            last = 1 if intervention.ends_on_trigger else 0
            for on in range(first, last + 1):
                find_firings(w, intervention, on)
        for peak in w.peaks:
            raise_peak(w, peak)
        _keep_steps(w)
