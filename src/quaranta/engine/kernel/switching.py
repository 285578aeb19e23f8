"""Turning interventions on and off, and the factors that follow."""

import numpy as np

from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.jit.vectors import each
from quaranta.engine.kernel.monitors import PROBES, value_at
from quaranta.engine.kernel.workspace import (
    CHATTERING,
    INSTANT,
    RATES_RAMP,
    Intervention,
    Monitor,
    Workspace,
)


@kernel
def fail(w: Workspace, lane: int, reason: int, culprit: int, cell: int, amount: float) -> None:
    """Record why a run failed, unless it has failed already, and stop its lane."""
    record = w.failures[w.run[lane]]
    if record[0] == 0:
        record[0], record[1], record[2] = reason, culprit, cell
        record[3], record[4] = w.time[lane], amount
    w.arrived[lane] = 1


@kernel
def level_at(intervention: Intervention, site: int, time: float) -> float:
    """How far the intervention is in force, from 0 to 1."""
    if time >= intervention.ramp_end[site] - INSTANT:
        return 1.0 * intervention.on[site]
    start, first_level = intervention.ramp_start[site], intervention.ramp_from[site]
    gone = max(time - start, 0.0) / (intervention.ramp_end[site] - start)
    return first_level + gone * (intervention.on[site] - first_level)


@kernel
def follow_paths(w: Workspace, lane: int, time: float) -> None:
    """Set each path to its value at `time`, which lies in the step that begins now."""
    run = w.run[lane]
    for path in w.paths:
        segment = path.segment[lane]
        while segment < path.knots and path.days[run, segment] <= w.time[lane] + INSTANT:
            segment += 1
        path.segment[lane], first = segment, segment * path.size
        if path.is_sloped and segment > 0:
            gone = time - path.days[run, segment - 1]
            for i in each(path.size):
                path.out[run, i] = path.starts[run, first + i] + gone * path.slopes[run, first + i]
        else:
            for i in each(path.size):
                path.out[run, i] = path.starts[run, first + i]


@kernel
def scale_inputs(w: Workspace, lane: int, time: float) -> None:
    """Set each scaled input to its base value at `time`, times the factors then in force."""
    run, levels = w.run[lane], w.scratch[5]
    follow_paths(w, lane, time)
    for one in w.scaled:
        for cell in each(w.cells):
            one.row[lane + cell] = one.base[run, cell]
    for effect in w.effects:
        for unit in range(effect.intervention.units):
            levels[unit] = level_at(effect.intervention, lane + unit, time)
        for cell in range(w.cells):
            if effect.unit_of_cell[cell] >= 0:
                level = levels[effect.unit_of_cell[cell]]
                factor = (1 - level) + level * effect.value[run, cell]
                effect.row[lane + cell] *= max(factor, 0.0)
    w.is_stale[0] |= w.ramping[lane] != RATES_RAMP


@kernel
def fire(w: Workspace, intervention: Intervention, lane: int, unit: int) -> None:
    """Schedule the switch that a trigger asks for, after the trigger's delay."""
    delay = intervention.end if intervention.on[lane + unit] else intervention.start
    intervention.due[lane + unit] = w.time[lane] + delay[w.run[lane], unit]
    intervention.armed[lane + unit], w.scheduled[lane] = np.inf, w.time[lane]


@kernel
def _await_end(
    w: Workspace, intervention: Intervention, lane: int, unit: int, when: float, least: float
) -> None:
    """Schedule the end, or arm the end trigger so that at least `least` days are spent in force."""
    run, site = w.run[lane], lane + unit
    if intervention.ends_on_trigger:
        intervention.due[site] = np.inf
        intervention.armed[site] = when + max(least - intervention.end[run, unit], 0.0)
    else:
        after_duration = when + intervention.duration[run, unit]
        intervention.due[site] = min(intervention.end[run, unit], after_duration)


@kernel
def _switch(w: Workspace, intervention: Intervention, lane: int, unit: int) -> None:
    """Turn an intervention on or off in one unit, begin its ramp, and record the event."""
    run, site, begin = w.run[lane], lane + unit, w.begin[w.run[lane], 0]
    when, on = intervention.due[site], 1 - intervention.on[site]
    intervention.due[site] = np.inf
    if on and not intervention.ends_on_trigger and when >= intervention.end[run, unit]:
        return
    level = level_at(intervention, site, when)
    if on:
        ramp = (1 - level) * intervention.ramp_in[run, unit]
    else:
        ramp = level * intervention.ramp_out[run, unit]
    intervention.on[site], intervention.ramp_from[site] = on, level
    intervention.ramp_start[site], intervention.ramp_end[site] = when, when + ramp
    for peak in intervention.peaks:
        peak.best[site] = -np.inf
    day = w.time[lane] if w.is_daily else max(when, begin)
    if on:
        _await_end(w, intervention, lane, unit, when, intervention.min_days[run, unit])
        # An intervention that was over before the run began leaves no events.
        intervention.since[site] = np.nan if intervention.due[site] <= begin else day
    elif intervention.repeats:
        intervention.armed[site] = when
    if np.isnan(intervention.since[site]):
        return
    if on and intervention.switches[site] == 0:
        intervention.first_start[run, unit] = day
    intervention.last_end[run, unit] = np.inf if on else day
    intervention.days_in[run, unit] += day - intervention.since[site]
    intervention.switches[site] += 1
    if w.event_count[0] < w.event_room:
        event = w.events[w.event_count[0]]
        event[0], event[1], event[2], event[3], event[4] = run, intervention.number, unit, on, day
    w.event_count[0] += 1


@kernel
def _is_undefined(monitor: Monitor, site: int) -> bool:
    """Whether a comparison met a NaN when the monitor was last evaluated."""
    for comparison in range(monitor.comparisons):
        if np.isnan(monitor.registers[monitor.margins[comparison], PROBES * monitor.sites + site]):
            return True
    return False


@kernel
def follow_intervention(w: Workspace, intervention: Intervention, lane: int, unit: int) -> bool:
    """Make every switch that is due now. Returns whether there was any."""
    site, now, turns = lane + unit, w.time[lane] + INSTANT, 0
    most = 100 + w.switches_a_day * (now - w.begin[w.run[lane], 0])
    while intervention.due[site] <= now or intervention.armed[site] <= now:
        is_due = intervention.due[site] <= now
        awaits_end = intervention.on[site] and not is_due
        monitor = intervention.end_monitor if awaits_end else intervention.start_monitor
        # At its end, one that repeats stays in force if its start condition still holds.
        may_renew = intervention.repeats and intervention.on[site]
        holds = (may_renew or not is_due) and value_at(w, monitor, site, 0.0, monitor.result) != 0
        if not is_due:
            if not holds:
                if now >= w.last_day:
                    intervention.undefined[0] |= _is_undefined(monitor, site)
                break
            fire(w, intervention, lane, unit)
            continue
        if holds:
            _await_end(w, intervention, lane, unit, intervention.due[site], 0.0)
        else:
            _switch(w, intervention, lane, unit)
        turns += 1
        if intervention.switches[site] + turns > most:
            fail(w, lane, CHATTERING, intervention.number, unit, 0.0)
            break
    return turns > 0
