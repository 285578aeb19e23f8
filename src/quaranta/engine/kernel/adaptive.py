"""The solver for differential equations: error control, and exact stops."""

import numpy as np

from quaranta.engine.kernel.crossings import (
    NEVER,
    find_firings,
    find_summits,
    keep_highs,
    trace_totals,
)
from quaranta.engine.kernel.frame import INPUT, INSTANT, TOO_FAST, Frame
from quaranta.engine.kernel.functions import kernel
from quaranta.engine.kernel.runs import (
    begin_run,
    blame_rate,
    finish_run,
    record_state,
    settle,
    store,
)
from quaranta.engine.kernel.switching import fail, fire, scale_inputs
from quaranta.engine.kernel.tsit5 import interpolate, try_step, weigh_stages

_FIRST_STEP = 0.05
_SHORTEST_STEP = 1e-10


@kernel
def _start(f: Frame, lane: int, run: int) -> None:
    begin_run(f, lane, run)
    f.proposed[lane], f.forced[lane] = _FIRST_STEP, 0
    people = 0.0
    for cell in range(f.cells):
        people += f.people[run, cell]
    for i in range(f.variables * f.cells):
        f.negligible[lane + i * f.lanes] = min(0.01, 1e-9 * people)


@kernel
def _choose_spans(f: Frame) -> None:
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
    """Blame the fastest flow or memory if it outruns the step, and else an unusable rate."""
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
    for stage in range(7 if fastest * f.span[lane] < 0.01 else 1):
        blame_rate(f, lane, stage)
    fail(f, lane, TOO_FAST, culprit, where, fastest)


@kernel
def _judge(f: Frame) -> None:
    """Accept or reject each lane's step, and propose the next."""
    for lane in range(f.lanes):
        error = f.worst[lane] if f.worst[lane] < 1e30 else 1e30
        # Four square roots give the power 3/16, near enough to 1/5 and far quicker.
        root = np.sqrt(np.sqrt(error + 1e-30))
        growth = min(max(0.9 * np.sqrt(np.sqrt(root)) / root, 0.1), 10.0)
        was_cut = (f.reach[lane] == f.stop[lane]) & (growth > 1)
        f.proposed[lane] = max(f.span[lane] * growth, f.proposed[lane] if was_cut else 0.0)
        f.kept[lane] = 1.0 if (error <= 1) & (f.run[lane] >= 0) else -1.0
        f.steps[lane] += 1
    for lane in range(f.lanes):
        at_start = at_end = 0
        for x in range(lane, lane + f.cells):
            at_start, at_end = at_start | f.faults[0, x], at_end | f.faults[6, x]
        is_plain = (f.kept[lane] > 0) & (at_start | at_end == 0) & (f.steps[lane] < f.most_steps)
        if is_plain or f.run[lane] < 0:
            f.forced[lane] = 0
            continue
        is_shortest = f.span[lane] <= _SHORTEST_STEP
        # No step is short enough for a rate that jumps, so the shortest is taken on trust, once.
        may_force = is_shortest and not f.forced[lane] and not at_end and f.worst[lane] < np.inf
        f.kept[lane], f.forced[lane] = (1.0, 1) if may_force else (-1.0, f.forced[lane])
        f.proposed[lane] = max(
            min(f.proposed[lane], f.span[lane] / (1 + 3 * (at_end > 0))), _SHORTEST_STEP
        )
        if at_start or f.steps[lane] >= f.most_steps or (is_shortest and not may_force):
            f.kept[lane] = -1.0
            _give_up(f, lane)


@kernel
def _record_inside(f: Frame, lane: int, until: float) -> None:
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
    for lane in range(f.lanes):
        if f.kept[lane] < 0:
            continue
        if f.kept[lane] < 1:
            _cut_short(f, lane)
        if f.has_columns:
            _record_inside(f, lane, f.reach[lane])
        f.time[lane] = f.reach[lane]
        if f.arrived[lane]:
            for m in f.measures:
                for unit in range(m.units):
                    if m.fires_at[lane + unit] <= f.kept[lane]:
                        fire(f, m, lane, unit)
                    m.fires_at[lane + unit] = NEVER
        f.arrived[lane] |= f.time[lane] >= f.stop[lane] - INSTANT
    state, trial, kept = f.state, f.trial, f.kept
    if f.lanes > 1:
        for row in range(f.variables):
            for lane in range(f.lanes):
                i = row * f.lanes + lane
                state[i] = trial[i] if kept[lane] >= 0 else state[i]
    elif kept[0] >= 0:
        first, last = f.slopes[0], f.slopes[6]
        for i in range(f.variables * f.width):
            state[i], first[i] = trial[i], last[i]


@kernel
def integrate(f: Frame) -> None:
    """Run the whole chunk. A lane takes the next run as soon as its own is done."""
    started = 0
    while True:
        busy, first_stage = 0, 1 if f.lanes == 1 else 0
        for lane in range(f.lanes):
            while f.arrived[lane] or (f.run[lane] < 0 and started < f.runs):
                if f.run[lane] < 0:
                    _start(f, lane, started)
                    started += 1
                first_stage = 0
                if f.time[lane] >= f.last_day - INSTANT:
                    f.time[lane] = f.last_day
                settle(f, lane)
                has_failed = f.failures[f.run[lane], 0] != 0
                if has_failed or f.time[lane] == f.last_day:
                    if not has_failed and f.has_columns:
                        record_state(f, lane)
                    finish_run(f, lane)
            busy += f.run[lane] >= 0
        if not busy:
            return
        _choose_spans(f)
        try_step(f, first_stage)
        _judge(f)
        trace_totals(f)
        for crest in f.crests:
            find_summits(f, crest)
        for m in f.measures:
            for on in range(1 - m.starts_on_trigger, 1 + m.ends_on_trigger):
                find_firings(f, m, on)
        for crest in f.crests:
            keep_highs(f, crest)
        _keep_steps(f)
