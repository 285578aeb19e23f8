"""A run's beginning, its scheduled stops and its end, for either way of stepping."""

import numpy as np

from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.jit.structs import Floats, invoke
from quaranta.engine.kernel.monitors import PROBES, read_totals, tally_day, value_at
from quaranta.engine.kernel.switching import fail, follow_measure, scale_inputs
from quaranta.engine.kernel.workspace import (
    BAD_RATE,
    DAILY,
    INPUT,
    INSTANT,
    NEVER,
    OVERDRAWN,
    OVERSEEDED,
    RATES,
    Column,
    Frame,
)


@kernel
def _take_snapshots(f: Frame, lane: int, until: float) -> None:
    for snapshot in f.snapshots:
        if snapshot.pending[lane] <= until:
            watch, snapshot.pending[lane] = snapshot.watch, np.inf
            for unit in range(watch.sites // f.lanes):
                snapshot.out[f.run[lane], unit] = value_at(f, watch, lane + unit, 0.0, watch.result)


@kernel
def begin_run(f: Frame, lane: int, run: int) -> None:
    """Put a run in a lane, with everyone in the first compartment and nothing switched on."""
    begin, width = f.begin[run, 0], f.width
    f.run[lane], f.time[lane], f.arrived[lane], f.steps[lane] = run, begin, 1, 0
    f.next_day[lane], f.next_tally[lane] = max(np.ceil(begin), -1.0), np.floor(begin) + 1
    f.overdrawn[0], f.scheduled[lane] = -1, begin
    for cell in range(f.cells):
        x = lane + cell
        for row in range(f.variables):
            f.state[row * width + x] = 0.0
        if f.counts_days:
            for flow in range(f.flows):
                f.daily[flow * width + x] = f.counted[flow * width + x] = 0.0
        f.state[x] = f.people[run, cell]
        for one in f.inputs:
            one.row[x] = one.base[run, cell]
        for chain in f.chains:
            for row in range(chain.first, chain.first + chain.stages):
                f.state[row * width + x] = chain.initial[run, cell]
        for seed in f.seeds:
            seed.pending[x] = seed.day[run, cell]
        for total in f.totals:
            total.weights[x] = total.given_weights[run, cell]
        for column in f.columns:
            column.previous[x] = 0.0
    _begin_watching(f, lane, run)
    # Before the run, nobody has been seeded yet.
    read_totals(f, lane)
    _take_snapshots(f, lane, begin - INSTANT)


@kernel
def _begin_watching(f: Frame, lane: int, run: int) -> None:
    for watch in f.watches:
        units = watch.sites // f.lanes
        for i in range(watch.constants * units):
            for probe in range(PROBES + 1):
                x = probe * watch.sites + lane + i % units
                watch.registers[i // units, x] = watch.given[run, i]
    for crest in f.crests:
        for site in range(lane, lane + crest.watch.sites // f.lanes):
            crest.best[site], crest.best_day[site], crest.summit_at[site] = -np.inf, np.nan, NEVER
    for snapshot in f.snapshots:
        snapshot.pending[lane] = snapshot.day[run, 0]
    for m in f.measures:
        for unit in range(m.units):
            site = lane + unit
            m.on[site] = m.switches[site] = 0
            m.due[site] = m.armed[site] = np.inf
            m.ramp_end[site] = -np.inf
            if m.covers[unit] and m.starts_on_trigger:
                m.armed[site] = f.time[lane]
            elif m.covers[unit]:
                m.due[site] = m.start[run, unit]


@kernel
def _seed(f: Frame, lane: int) -> None:
    """Move the people who are due to be seeded out of the first compartment."""
    for seed in f.seeds:
        for cell in range(f.cells):
            x = lane + cell
            if seed.pending[x] <= f.time[lane] + INSTANT:
                people = seed.people[f.run[lane], cell]
                if people > f.state[x] * (1 + 1e-9) + 1e-12 * f.people[f.run[lane], cell] + 1e-100:
                    fail(f, lane, OVERSEEDED, seed.variable, cell, f.state[x])
                people = min(people, f.state[x])
                f.state[x] -= people
                f.state[seed.variable * f.width + x] += people
                seed.pending[x] = np.inf


@kernel
def _note_highs(f: Frame, lane: int) -> None:
    """Raise each running peak to its value at this moment."""
    for crest in f.crests:
        for site in range(lane, lane + crest.watch.sites // f.lanes):
            value = value_at(f, crest.watch, site, 0.0, crest.watch.result)
            crest.summit_at[site] = NEVER
            if value > crest.best[site]:
                crest.best[site], crest.best_day[site] = value, f.time[lane]


@kernel
def _sooner(stop: float, day: float, now: float) -> float:
    """`day` if it lies between now and `stop`, or else `stop`."""
    return day if (day > now) & (day < stop) else stop


@kernel
def _find_next_change(f: Frame, lane: int) -> None:
    """Set `scheduled` to the next moment at which anything switches, jumps or must be read."""
    now, stop = f.time[lane] + INSTANT, f.last_day
    f.ramping[lane] = 0
    for m in f.measures:
        for site in range(lane, lane + m.units):
            stop = _sooner(_sooner(stop, m.due[site], now), m.armed[site], now)
            stop = _sooner(stop, m.ramp_end[site], now)
            f.ramping[lane] |= m.ramp_end[site] > now
    for seed in f.seeds:
        for x in range(lane, lane + f.cells):
            stop = _sooner(stop, seed.pending[x], now)
    for effect in f.effects:
        for period in range(effect.periods):
            stop = _sooner(stop, effect.days[period], now)
    f.travel_period[0] = 0
    for period in range(f.travel_periods):
        stop = _sooner(stop, f.travel_days[period], now)
        f.travel_period[0] += f.travel_days[period] <= now
    for i in range(f.break_count):
        stop = _sooner(stop, f.breaks[f.run[lane], i], now)
    for snapshot in f.snapshots:
        stop = _sooner(stop, snapshot.pending[lane], now)
    f.scheduled[lane] = stop


@kernel
def settle(f: Frame, lane: int) -> None:
    """Do all that is due at this moment, and find the next moment at which anything is."""
    now = f.time[lane] + INSTANT
    changed = f.scheduled[lane] <= now
    if f.counts_days and f.next_tally[lane] <= now:
        tally_day(f, lane)
        f.next_tally[lane] += 1
    if changed:
        _seed(f, lane)
    read_totals(f, lane)
    for m in f.measures:
        for unit in range(m.units):
            if min(m.due[lane + unit], m.armed[lane + unit]) <= now:
                changed |= follow_measure(f, m, lane, unit)
    _note_highs(f, lane)
    _take_snapshots(f, lane, now)
    if changed:
        scale_inputs(f, lane, f.time[lane])
    if changed or f.scheduled[lane] <= now:
        _find_next_change(f, lane)
    f.stop[lane] = min(f.scheduled[lane], f.next_tally[lane] if f.counts_days else np.inf)
    f.arrived[lane] = 0


@kernel
def store(f: Frame, lane: int, column: Column, values: Floats, row: int) -> None:
    """Add one day to a column. Its variable's cells begin at `values[row]`."""
    run, day = f.run[lane], int(f.next_day[lane])
    out, first = column.out[run], day * column.slots
    if column.reading == DAILY:
        counts, previous = f.scratch[1], column.previous
        for cell in range(f.cells):
            counts[cell] = max(values[row + cell] - previous[lane + cell], 0.0)
            previous[lane + cell] = values[row + cell]
        values, row = counts, 0
    if day < 0:
        return
    if column.is_plain:
        for cell in range(f.cells):
            out[first + cell] = values[row + cell]
    else:
        for cell in range(f.cells):
            out[first + column.slot_of_cell[cell]] += column.weights[run, cell] * values[row + cell]


@kernel
def record_state(f: Frame, lane: int) -> None:
    for column in f.columns:
        values = f.flat_inputs if column.reading == INPUT else f.state
        store(f, lane, column, values, column.variable * f.width + lane)
    f.next_day[lane] += 1


@kernel
def finish_run(f: Frame, lane: int) -> None:
    """Write out a run's peaks and days in force, and free its lane."""
    run = f.run[lane]
    for crest in f.crests:
        for unit in range(crest.watch.sites // f.lanes):
            crest.out[run, unit] = crest.best[lane + unit]
            crest.out_day[run, unit] = crest.best_day[lane + unit]
    for m in f.measures:
        for unit in range(m.units):
            if m.on[lane + unit]:
                m.days_in[run, unit] += f.last_day - m.since[lane + unit]
    f.run[lane] = -1


@kernel
def evaluate(f: Frame, stage: int) -> None:
    """Fill in a stage's derivatives: at the state for stage 0, and at the trial state after it."""
    for gather in range(f.gather_count):
        invoke(f.equations, f, gather, stage)
        invoke(f.mix, f, gather, stage)
    invoke(f.equations, f, RATES, stage)


@kernel
def _is_unusable(moved: float, people: float) -> bool:
    # A rate may be a little below zero, as 1 − 0.7 − 0.3 is. Only NaN and infinity × 0 are not 0.
    return (people >= 0) & (moved < -1e-12 * people) | (moved * 0 != 0)


@kernel
def mark_faults(f: Frame, stage: int) -> None:
    """Set `faults` where a rate is negative or not finite. Stage 0 clears it first."""
    y = f.trial if stage else f.state
    slopes, faults, width = f.slopes[stage], f.faults, f.width
    if stage == 0:
        for x in range(width):
            faults[x] = 0
    for flow in range(f.flows):
        row, source = (f.moving + flow) * width, max(f.flow_source[flow], 0) * width
        is_inflow = f.flow_source[flow] < 0
        for x in range(width):
            faults[x] |= _is_unusable(slopes[row + x], 1.0 if is_inflow else y[source + x])


@kernel
def blame_rate(f: Frame, lane: int, stage: int) -> None:
    """Fail the run if a rate or a memory was unusable in this stage.

    Only the first and last stages keep their state, so the others are searched for NaN alone.
    """
    if f.overdrawn[0] >= 0:
        fail(f, lane, OVERDRAWN, 0, f.overdrawn[0], 0.0)
    y, slopes = f.trial if stage else f.state, f.slopes[stage]
    for cell in range(f.cells):
        x = lane + cell
        for flow in range(f.flows):
            people = y[f.flow_source[flow] * f.width + x] if f.flow_source[flow] >= 0 else 1.0
            moved = slopes[(f.moving + flow) * f.width + x]
            if _is_unusable(moved, people if stage == 0 or stage == 6 else -1.0):
                fail(f, lane, BAD_RATE, flow, cell, moved / people)
        number = f.flows
        for chain in f.chains:
            if _is_unusable(slopes[chain.first * f.width + x], -1.0):
                fail(f, lane, BAD_RATE, number, cell, np.nan)
            number += 1
