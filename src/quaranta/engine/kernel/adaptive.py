"""The solver for differential equations: error control, and exact stops."""

import numpy as np

from quaranta.engine.kernel.arithmetic import choose
from quaranta.engine.kernel.crossings import (
    find_firings,
    find_summits,
    keep_highs,
    trace_totals,
)
from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.runs import (
    begin_run,
    blame_rate,
    finish_run,
    mark_faults,
    record_state,
    settle,
    store,
)
from quaranta.engine.kernel.switching import fail, fire, scale_inputs
from quaranta.engine.kernel.tsit5 import NOT_FINITE, interpolate, try_step, weigh_stages
from quaranta.engine.kernel.workspace import INPUT, INSTANT, NEVER, TOO_FAST, Frame

_FIRST_STEP = 0.05
_SHORTEST_STEP = 1e-10
_REVIEW = 4096  # steps between looks at a run's progress
_DOUBLE = 2**52  # a factor of two, as a `log_ratio`
_SAFETY = int(np.float64(0.9).view(np.int64))


@kernel
def _start(f: Frame, lane: int, run: int) -> None:
    begin_run(f, lane, run)
    f.proposed[lane], f.forced[lane], f.reviewed[lane] = _FIRST_STEP, 0, -np.inf
    people = 0.0
    for cell in range(f.cells):
        people += f.people[run, cell]
    for i in range(f.variables * f.cells):
        f.negligible[lane + i * f.lanes] = min(0.01, 1e-9 * people)


@kernel
def _choose_spans(f: Frame) -> None:
    """Set each lane's step length, so that it lands exactly on a stop that is within reach."""
    for lane in range(f.lanes):
        span, left = min(f.proposed[lane], f.longest_step), f.stop[lane] - f.time[lane]
        arrives = span * 1.01 + INSTANT >= left
        f.span[lane] = left if arrives else span
        f.reach[lane] = f.stop[lane] if arrives else f.time[lane] + span
    if f.lanes == 1:
        span = f.span[0]
        for i in range(f.variables * f.width):
            f.spans[i] = span
    else:
        for row in range(f.variables):
            for lane in range(f.lanes):
                f.spans[row * f.lanes + lane] = f.span[lane]


@kernel
def _give_up(f: Frame, lane: int) -> None:
    """Fail a stalled run, naming its fastest flow or memory, or else a rate that is unusable."""
    fastest, culprit, where = -1.0, 0, 0
    for cell in range(f.cells):
        x = lane + cell
        for flow in range(f.flows):
            end = f.flow_source[flow] if f.flow_source[flow] >= 0 else f.flow_target[flow]
            people = f.state[end * f.width + x]
            if people > 0 and f.slopes[0, (f.moving + flow) * f.width + x] > fastest * people:
                fastest = f.slopes[0, (f.moving + flow) * f.width + x] / people
                culprit, where = flow, cell
        number = f.flows
        for chain in f.chains:
            if chain.pace[x] > fastest:
                fastest, culprit, where = chain.pace[x], number, cell
            number += 1
    # If no rate is fast enough to explain so short a step, any stage may hold the fault.
    for stage in range(7 if fastest * f.span[lane] < 0.01 else 1):
        blame_rate(f, lane, stage)
    fail(f, lane, TOO_FAST, culprit, where, fastest)


@kernel
def _review(f: Frame, lane: int) -> None:
    """Give up on a run that cannot step, or that crawls too slowly to finish."""
    steps, is_hopeless = f.steps[lane], False
    if steps % _REVIEW == 0:
        days_in_budget = (f.time[lane] - f.reviewed[lane]) * f.most_steps / _REVIEW
        is_hopeless, f.reviewed[lane] = steps > f.most_steps or days_in_budget < 1, f.time[lane]
    if f.kept[lane] < 0 and f.span[lane] <= _SHORTEST_STEP:
        # No step is short enough for a rate that jumps, so the shortest is taken on trust, once.
        is_jump = not f.faults[lane] and f.worst[lane] < NOT_FINITE and steps > f.forced[lane] + 1
        f.kept[lane], f.forced[lane] = 1.0, steps
        is_hopeless |= not is_jump
    if is_hopeless:
        f.kept[lane] = -1.0
        _give_up(f, lane)


@kernel
def _judge(f: Frame) -> None:
    """Accept or reject each lane's step, and propose the next."""
    mark_faults(f, 0)
    mark_faults(f, 6)
    worst, span, proposed, kept, steps = f.worst, f.span, f.proposed, f.kept, f.steps
    in_any_cell = 0
    for x in range(f.cells):
        in_any_cell |= f.faults[x]
    f.faults[0] = in_any_cell
    doubtful = 0
    # Without branches, so that all lanes go through vector instructions.
    for lane in range(f.lanes):
        # An unusable rate counts as a large error, so the solver closes in on where it begins.
        excess = max(worst[lane], 8 * _DOUBLE) if f.faults[lane] else worst[lane]
        excess = min(max(excess, -17 * _DOUBLE), 16 * _DOUBLE)
        # 0.9 × error^(−1/5), by the same approximate logarithm.
        growth = np.int64(_SAFETY - (excess * 13 >> 6)).view(np.float64)
        was_cut = (f.reach[lane] == f.stop[lane]) & (growth > 1)
        longer = max(span[lane] * growth, proposed[lane] if was_cut else 0.0)
        proposed[lane] = max(longer, _SHORTEST_STEP)
        kept[lane] = 1.0 if (excess <= 0) & (f.run[lane] >= 0) else -1.0
        steps[lane] += 1
        is_doubtful = (span[lane] <= _SHORTEST_STEP) | (steps[lane] % _REVIEW == 0)
        doubtful += is_doubtful & (f.run[lane] >= 0)
    if doubtful:
        for lane in range(f.lanes):
            if f.run[lane] >= 0:
                _review(f, lane)


@kernel
def _record_inside(f: Frame, lane: int, until: float) -> None:
    """Record the whole days that fall inside the step, from the dense output."""
    while f.next_day[lane] < until - INSTANT:
        weigh_stages(f, lane, max(f.next_day[lane] - f.time[lane], 0.0) / f.span[lane])
        if f.ramping[lane]:
            scale_inputs(f, lane, f.next_day[lane])
        for column in f.columns:
            if column.reading == INPUT:
                store(f, lane, column, f.flat_inputs, column.variable * f.width + lane)
            else:
                interpolate(f, lane, column.variable)
                store(f, lane, column, f.scratch[0], 0)
        f.next_day[lane] += 1


@kernel
def _cut_short(f: Frame, lane: int) -> None:
    """End the step where a trigger fired."""
    weigh_stages(f, lane, f.kept[lane])
    f.reach[lane] = min(f.time[lane] + f.kept[lane] * f.span[lane], f.reach[lane])
    for variable in range(f.variables):
        interpolate(f, lane, variable)
        for cell in range(f.cells):
            f.trial[variable * f.width + lane + cell] = f.scratch[0, cell]


@kernel
def _keep_steps(f: Frame) -> None:
    """Move each lane to the end of what is kept of its step, and fire its triggers."""
    state, trial, kept, time = f.state, f.trial, f.kept, f.time
    fired = 0
    for lane in range(f.lanes):
        fired |= f.arrived[lane]
    if fired or f.has_columns:
        for lane in range(f.lanes):
            if 0 <= kept[lane] < 1:
                _cut_short(f, lane)
            if kept[lane] >= 0 and f.has_columns:
                _record_inside(f, lane, f.reach[lane])
            if kept[lane] >= 0 and f.arrived[lane]:
                time[lane] = f.reach[lane]
                for m in f.measures:
                    for unit in range(m.units):
                        if m.fires_at[lane + unit] <= kept[lane]:
                            fire(f, m, lane, unit)
                        m.fires_at[lane + unit] = NEVER
    for lane in range(f.lanes):
        time[lane] = f.reach[lane] if kept[lane] >= 0 else time[lane]
        f.arrived[lane] |= (kept[lane] >= 0) & (time[lane] >= f.stop[lane] - INSTANT)
    if f.lanes > 1:
        for row in range(f.variables):
            for lane in range(f.lanes):
                i = row * f.lanes + lane
                state[i] = choose(kept[lane] >= 0, trial[i], state[i])
    elif kept[0] >= 0:
        first, last = f.slopes[0], f.slopes[6]
        for i in range(f.variables * f.width):
            state[i], first[i] = trial[i], last[i]


@kernel
def _tend(f: Frame, lane: int, started: int) -> int:
    """Settle a lane that is at a stop, and give it the next run when its own is done."""
    while f.arrived[lane] or (f.run[lane] < 0 and started < f.runs):
        if f.run[lane] < 0:
            _start(f, lane, started)
            started += 1
        if f.time[lane] >= f.last_day - INSTANT:
            f.time[lane] = f.last_day
        settle(f, lane)
        has_failed = f.failures[f.run[lane], 0] != 0
        if has_failed or f.time[lane] == f.last_day:
            if not has_failed and f.has_columns:
                record_state(f, lane)
            finish_run(f, lane)
    return started


@kernel
def integrate(f: Frame) -> None:
    """Solve every run of the chunk. A lane takes the next run as soon as its own is done."""
    started = 0
    while True:
        arrivals, last_run = started == 0, -1
        for lane in range(f.lanes):
            arrivals |= f.arrived[lane] != 0
        if arrivals:
            for lane in range(f.lanes):
                if f.arrived[lane] or f.run[lane] < 0:
                    started = _tend(f, lane, started)
        for lane in range(f.lanes):
            last_run = max(last_run, f.run[lane])
        if last_run < 0:
            return
        _choose_spans(f)
        # Among many lanes some have always just stopped, so stage 0 is never reused there.
        try_step(f, 0 if arrivals or f.lanes > 1 else 1)
        _judge(f)
        trace_totals(f)
        for crest in f.crests:
            find_summits(f, crest)
        for m in f.measures:
            # 0 for a start trigger and 1 for an end trigger. One call keeps the compile short.
            for on in range(0 if m.starts_on_trigger else 1, 2 if m.ends_on_trigger else 1):
                find_firings(f, m, on)
        for crest in f.crests:
            keep_highs(f, crest)
        _keep_steps(f)
