"""Turning measures on and off, and the factors that follow."""

import numpy as np

from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.monitors import PROBES, value_at
from quaranta.engine.kernel.workspace import CHATTERING, INSTANT, Frame, Measure

_SWITCHES_A_DAY = 20


@kernel
def fail(f: Frame, lane: int, reason: int, culprit: int, cell: int, amount: float) -> None:
    """Record why a run failed, unless it has failed already, and stop its lane."""
    record = f.failures[f.run[lane]]
    if record[0] == 0:
        record[0], record[1], record[2] = reason, culprit, cell
        record[3], record[4] = f.time[lane], amount
    f.arrived[lane] = 1


@kernel
def level_at(m: Measure, site: int, time: float) -> float:
    """How far the measure is in force, from 0 to 1."""
    if time >= m.ramp_end[site] - INSTANT:
        return 1.0 * m.on[site]
    gone = max(time - m.ramp_start[site], 0.0) / (m.ramp_end[site] - m.ramp_start[site])
    return m.ramp_from[site] + gone * (m.on[site] - m.ramp_from[site])


@kernel
def scale_inputs(f: Frame, lane: int, time: float) -> None:
    """Set each scaled input to its base value times the factors in force at `time`."""
    run, levels = f.run[lane], f.scratch[5]
    for one in f.scaled:
        for cell in range(f.cells):
            one.row[lane + cell] = one.base[run, cell]
    for effect in f.effects:
        period = 0
        while period < effect.periods and effect.days[period] <= f.time[lane] + INSTANT:
            period += 1
        if effect.periods > 0 and period == 0:
            continue
        for unit in range(effect.measure.units):
            levels[unit] = level_at(effect.measure, lane + unit, time)
        for cell in range(f.cells):
            if effect.unit_of_cell[cell] >= 0:
                level = levels[effect.unit_of_cell[cell]]
                if period > 0:
                    level *= 1 - effect.remaining[period - 1, cell]
                factor = (1 - level) + level * effect.value[run, cell]
                effect.row[lane + cell] *= max(factor, 0.0)
    f.is_stale[0] = 1


@kernel
def fire(f: Frame, m: Measure, lane: int, unit: int) -> None:
    """Schedule the switch that a trigger asks for, after the trigger's delay."""
    delay = m.end if m.on[lane + unit] else m.start
    m.due[lane + unit] = f.time[lane] + delay[f.run[lane], unit]
    m.armed[lane + unit], f.scheduled[lane] = np.inf, f.time[lane]


@kernel
def _await_end(f: Frame, m: Measure, lane: int, unit: int, when: float, least: float) -> None:
    """Schedule the end, or arm the end trigger so that at least `least` days are spent in force."""
    run, site = f.run[lane], lane + unit
    if m.ends_on_trigger:
        m.due[site], m.armed[site] = np.inf, when + max(least - m.end[run, unit], 0.0)
    else:
        m.due[site] = min(m.end[run, unit], when + m.duration[run, unit])


@kernel
def _switch(f: Frame, m: Measure, lane: int, unit: int) -> None:
    """Turn an intervention on or off in one unit, begin its ramp, and record the event."""
    run, site, begin = f.run[lane], lane + unit, f.begin[f.run[lane], 0]
    when, on = m.due[site], 1 - m.on[site]
    m.due[site] = np.inf
    if on and not m.ends_on_trigger and when >= m.end[run, unit]:
        return
    level = level_at(m, site, when)
    ramp = (1 - level) * m.ramp_in[run, unit] if on else level * m.ramp_out[run, unit]
    m.on[site], m.ramp_from[site] = on, level
    m.ramp_start[site], m.ramp_end[site] = when, when + ramp
    for crest in m.crests:
        crest.best[site] = -np.inf
    day = f.time[lane] if f.is_daily else max(when, begin)
    if on:
        _await_end(f, m, lane, unit, when, m.min_days[run, unit])
        # A measure that was over before the run began leaves no events.
        m.since[site] = np.nan if m.due[site] <= begin else day
    elif m.repeats:
        m.armed[site] = when
    if np.isnan(m.since[site]):
        return
    if on and m.switches[site] == 0:
        m.first_start[run, unit] = day
    m.last_end[run, unit] = np.inf if on else day
    m.days_in[run, unit] += day - m.since[site]
    m.switches[site] += 1
    if f.event_count[0] < f.event_room:
        event = f.events[f.event_count[0]]
        event[0], event[1], event[2], event[3], event[4] = run, m.number, unit, on, day
    f.event_count[0] += 1


@kernel
def follow_measure(f: Frame, m: Measure, lane: int, unit: int) -> bool:
    """Make every switch that is due now. Returns whether there was any."""
    site, now, turns = lane + unit, f.time[lane] + INSTANT, 0
    most = 100 + max(_SWITCHES_A_DAY, 2 * f.steps_a_day) * (now - f.begin[f.run[lane], 0])
    while m.due[site] <= now or m.armed[site] <= now:
        is_due = m.due[site] <= now
        watch = m.end_watch if m.on[site] and not is_due else m.start_watch
        may_renew = m.repeats and m.on[site]
        holds = (may_renew or not is_due) and value_at(f, watch, site, 0.0, watch.result) != 0
        if not is_due:
            if not holds:
                if now >= f.last_day:
                    for comparison in range(watch.comparisons):
                        margin = watch.registers[
                            watch.margins[comparison], PROBES * watch.sites + site
                        ]
                        m.undefined[0] |= np.isnan(margin)
                break
            fire(f, m, lane, unit)
            continue
        if holds:
            _await_end(f, m, lane, unit, m.due[site], 0.0)
        else:
            _switch(f, m, lane, unit)
        turns += 1
        if m.switches[site] + turns > most:
            fail(f, lane, CHATTERING, m.number, unit, 0.0)
            break
    return turns > 0
