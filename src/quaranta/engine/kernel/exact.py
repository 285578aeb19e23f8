"""Stochastic runs that match the exact process: events while they are few, and leaps when many."""

import numpy as np

from quaranta.engine.kernel.derivatives import ask_supplies
from quaranta.engine.kernel.events import draw_patience, take_events, total_rate
from quaranta.engine.kernel.faults import REVIEW, blame_fastest, has_fault, is_too_slow
from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.leaps import leap, strain_of
from quaranta.engine.kernel.monitors import read_totals, value_at
from quaranta.engine.kernel.moves import begin_chance, next_step_key, renew_key
from quaranta.engine.kernel.one_by_one import catch_up, evaluate_at, start_run
from quaranta.engine.kernel.runs import finish_run
from quaranta.engine.kernel.switching import fire
from quaranta.engine.kernel.workspace import CLOSE, INSTANT, OPEN, SLICE, Workspace

_LOOKS = 8  # moments of a leap at which a trigger that it sets off is looked for
_MEMORY_SHARE = 0.25  # of its gap, that a memory's stage may close in one step


@kernel
def _longest_for_memories(w: Workspace) -> float:
    fastest = _MEMORY_SHARE
    for chain in w.chains:
        for x in range(w.width):
            fastest = max(fastest, chain.pace[x])
    return _MEMORY_SHARE / fastest


@kernel
def _choose_leap(w: Workspace, left: float, longest: float) -> float:
    """The longest accurate leap that divides the days `left`, or 0 if single events cost less."""
    total, span = total_rate(w), min(w.proposed[0], longest)
    while True:
        even = left / np.ceil(left / span)
        if not total * even > w.chance.few_events:
            w.proposed[0] = min(2 * span, 1.0)
            return 0.0
        strain = strain_of(w, even, left)
        if strain <= 1:
            longer = even * min(0.95 / strain, 4.0) if strain > 0 else 4 * even
            w.proposed[0] = max(longer, span) if even == left else longer
            return even
        span = even * (0.9 / strain if strain < 9 else 0.1)


@kernel
def _test_triggers(w: Workspace, fires: bool) -> float:
    """Test the armed triggers, and fire those that hold if `fires`.

    Returns the first moment at which one of them changes a rate, or now if one holds unfired.
    """
    read_totals(w, 0)
    first = np.inf
    for one in w.interventions:
        for unit in range(one.units):
            monitor = one.end_monitor if one.on[unit] else one.start_monitor
            if one.armed[unit] <= w.time[0] and value_at(w, monitor, unit, 0.0, monitor.result):
                if not fires:
                    return w.time[0]
                fire(w, one, 0, unit)
                first = min(first, one.due[unit]) if one.acts[w.run[0], 0] else first
    return first


@kernel
def _take_leap(w: Workspace, reach: float) -> None:
    """Leap to `reach`, or to where a trigger first changes a rate.

    A shorter leap with the same random numbers shows the state part way. So a trigger is timed
    without disturbing the run, which stays that of any other scenario until the trigger acts.
    """
    start, key, goal = w.time[0], next_step_key(w), reach
    for i in range(w.variables * w.width):
        w.chance.origin[i] = w.state[i]
    for look in range(_LOOKS + 1):
        moment = min(start + (goal - start) * look / _LOOKS, reach) if 0 < look < _LOOKS else reach
        w.time[0] = start
        leap(w, key, moment - start)
        w.time[0] = moment
        if look and moment == reach:
            return
        first = _test_triggers(w, look > 0) if w.chance.has_triggers else np.inf
        if look == 0 and first == np.inf:
            return
        reach = min(reach, first) if look else reach


@kernel
def _step(w: Workspace) -> None:
    """Take one leap or a row of events. Neither passes a stop, or the end of the day."""
    time, chance = w.time[0], w.chance
    until = min(w.stop[0], np.floor(time + INSTANT) + 1)
    if renew_key(w):
        draw_patience(w)
    if w.has_doses:
        if w.slice_end[0] == -np.inf:
            w.slice_end[0] = min(until, (np.floor((time + INSTANT) / SLICE) + 1) * SLICE)
            evaluate_at(w, (time + w.slice_end[0]) / 2, 0)
            ask_supplies(w, OPEN, 0)
        until = min(until, w.slice_end[0])
    evaluate_at(w, time, 0)
    w.steps[0] += 1
    if w.steps[0] % REVIEW == 0 and is_too_slow(w, 0, chance.most_steps):
        blame_fastest(w, 0, 0.0)
        return
    if has_fault(w):
        return
    longest = _longest_for_memories(w)
    span = _choose_leap(w, until - time, min(longest, chance.longest_leap))
    if span:
        _take_leap(w, time + span if span < until - time else until)
    else:
        take_events(w, until, min(longest, chance.longest_wait))
    w.arrived[0] = w.time[0] >= min(until, w.scheduled[0]) - INSTANT
    if w.has_doses and w.arrived[0]:
        ask_supplies(w, CLOSE, 0)


@kernel
def follow_events(w: Workspace, first_run: int, end: int) -> None:
    """Take the runs from `first_run` up to `end` to their last day, one after another."""
    for run in range(first_run, end):
        if not start_run(w, run):
            continue
        w.steps[0], w.proposed[0], w.reviewed[0] = 0, 1.0, -np.inf
        while catch_up(w):
            if w.steps[0] == 0:
                begin_chance(w)
            _step(w)
        finish_run(w, 0)
