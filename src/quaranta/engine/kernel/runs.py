"""A run's beginning, its scheduled stops and its end, for either way of stepping."""

import numpy as np

from quaranta.engine.kernel.derivatives import ask_supplies
from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.jit.structs import Floats
from quaranta.engine.kernel.jit.vectors import SIZE, each
from quaranta.engine.kernel.monitors import PROBES, read_totals, sum_of, tally_day, value_at
from quaranta.engine.kernel.switching import fail, follow_intervention, follow_paths, scale_inputs
from quaranta.engine.kernel.workspace import (
    DAILY,
    FINISH,
    INPUT,
    INSTANT,
    MIXING_RAMPS,
    NEVER,
    OVERSEEDED,
    RATES_RAMP,
    START,
    TRANSFER,
    Column,
    Workspace,
)


@kernel
def _take_snapshots(w: Workspace, lane: int, until: float) -> None:
    for snapshot in w.snapshots:
        if snapshot.pending[lane] <= until:
            monitor, snapshot.pending[lane] = snapshot.monitor, np.inf
            for unit in range(monitor.sites // w.lanes):
                snapshot.out[w.run[lane], unit] = value_at(
                    w, monitor, lane + unit, 0.0, monitor.result
                )


@kernel
def _load_monitors(w: Workspace, lane: int, run: int) -> None:
    """Give the totals their weights, and the monitors their parameters."""
    for total in w.totals:
        for cell in range(w.cells):
            total.weights[lane + cell] = total.given_weights[run, cell]
    for monitor in w.monitors:
        units = monitor.sites // w.lanes
        for i in range(monitor.constants * units):
            for probe in range(PROBES + 1):
                x = probe * monitor.sites + lane + i % units
                monitor.registers[i // units, x] = monitor.given[run, i]


@kernel
def _reset_monitors(w: Workspace, lane: int, run: int) -> None:
    _load_monitors(w, lane, run)
    for peak in w.peaks:
        for site in range(lane, lane + peak.monitor.sites // w.lanes):
            peak.best[site], peak.best_day[site], peak.local_peak_at[site] = -np.inf, np.nan, NEVER
    for snapshot in w.snapshots:
        snapshot.pending[lane] = snapshot.day[run, 0]
    for intervention in w.interventions:
        for unit in range(intervention.units):
            site = lane + unit
            intervention.on[site] = intervention.switches[site] = 0
            intervention.due[site] = intervention.armed[site] = np.inf
            intervention.ramp_end[site] = -np.inf
            if intervention.covers[unit] and intervention.starts_on_trigger:
                intervention.armed[site] = w.time[lane]
            elif intervention.covers[unit]:
                intervention.due[site] = intervention.start[run, unit]


@kernel
def begin_run(w: Workspace, lane: int, run: int) -> None:
    """Put a run in a lane, with everyone in the first compartment and nothing switched on."""
    begin, width = w.begin[run, 0], w.width
    w.run[lane], w.time[lane], w.arrived[lane], w.steps[lane] = run, begin, 1, 0
    w.next_day[lane], w.next_tally[lane] = max(np.ceil(begin), -1.0), np.floor(begin) + 1
    w.overdrawn[0], w.scheduled[lane], w.next_break[lane] = -1, begin, 0
    for path in w.paths:
        path.segment[lane] = 0
    follow_paths(w, lane, begin)
    for cell in range(w.cells):
        x = lane + cell
        for row in range(w.variables):
            w.state[row * width + x] = 0.0
        if w.counts_days:
            for flow in range(w.flows):
                w.daily[flow * width + x] = w.counted[flow * width + x] = 0.0
        w.state[x] = w.people[run, cell]
        for row in range(w.compartments, w.first_memory):
            w.state[row * width + x] = w.initials[run, (row - w.compartments) * w.cells + cell]
        for one in w.inputs:
            one.row[x] = one.base[run, cell]
        for chain in w.chains:
            for row in range(chain.first, chain.first + chain.stages):
                w.state[row * width + x] = chain.initial[run, cell]
        for seed in w.seeds:
            seed.pending[x] = seed.day[run, cell]
        for column in w.columns:
            column.previous[x] = 0.0
    if w.has_supplies:
        ask_supplies(w, START, lane)
    _reset_monitors(w, lane, run)
    # Before the run, nobody has been seeded yet.
    read_totals(w, lane)
    _take_snapshots(w, lane, begin - INSTANT)


@kernel
def _seed(w: Workspace, lane: int) -> None:
    """Move the people who are due to be seeded out of the first compartment."""
    for seed in w.seeds:
        for cell in range(w.cells):
            x = lane + cell
            if seed.pending[x] <= w.time[lane] + INSTANT:
                people = seed.people[w.run[lane], cell]
                if people > w.state[x] * (1 + 1e-9) + 1e-12 * w.people[w.run[lane], cell] + 1e-100:
                    fail(w, lane, OVERSEEDED, seed.variable, cell, w.state[x])
                people = min(people, w.state[x])
                w.state[x] -= people
                w.state[seed.variable * w.width + x] += people
                seed.pending[x] = np.inf


@kernel
def raise_peaks(w: Workspace, lane: int) -> None:
    """Raise each running peak to its value at this moment."""
    for peak in w.peaks:
        for site in range(lane, lane + peak.monitor.sites // w.lanes):
            value = value_at(w, peak.monitor, site, 0.0, peak.monitor.result)
            peak.local_peak_at[site] = NEVER
            if value > peak.best[site]:
                peak.best[site], peak.best_day[site] = value, w.time[lane]


@kernel
def _sooner(stop: float, day: float, now: float) -> float:
    """`day` if it lies between now and `stop`, or else `stop`."""
    return day if (day > now) & (day < stop) else stop


@kernel
def _find_next_change(w: Workspace, lane: int) -> None:
    """Set `scheduled` to the next moment at which anything switches, jumps or must be read."""
    now, stop = w.time[lane] + INSTANT, w.last_day
    w.ramping[lane] = 0
    for intervention in w.interventions:
        if now >= w.chance_from and not intervention.acts[w.run[lane], 0]:
            continue
        for site in range(lane, lane + intervention.units):
            stop = _sooner(
                _sooner(stop, intervention.due[site], now), intervention.armed[site], now
            )
            stop = _sooner(stop, intervention.ramp_end[site], now)
            w.ramping[lane] |= MIXING_RAMPS if intervention.ramp_end[site] > now else 0
    stop = _sooner(stop, w.next_transfer[lane], now)
    for seed in w.seeds:
        for x in range(lane, lane + w.cells):
            stop = _sooner(stop, seed.pending[x], now)
    for path in w.paths:
        segment = path.segment[lane]
        if segment < path.knots:
            stop = _sooner(stop, path.days[w.run[lane], segment], now)
            if path.is_sloped and segment > 0:
                w.ramping[lane] |= MIXING_RAMPS if w.mixes_paths else RATES_RAMP
    w.travel_period[0] = 0
    for period in range(w.travel_periods):
        stop = _sooner(stop, w.travel_days[period], now)
        w.travel_period[0] += w.travel_days[period] <= now
    while w.next_break[lane] < w.break_count:
        day = w.breaks[w.run[lane], w.next_break[lane]]
        if not day <= now:
            stop = _sooner(stop, day, now)
            break
        w.next_break[lane] += 1
    for snapshot in w.snapshots:
        stop = _sooner(stop, snapshot.pending[lane], now)
    w.scheduled[lane] = stop


@kernel
def _switch_measures(w: Workspace, lane: int, tests_triggers: bool) -> bool:
    """Make the switches that are due, or that triggers now ask for. Returns whether any was."""
    now, changed = w.time[lane] + INSTANT, False
    read_totals(w, lane)
    for intervention in w.interventions:
        for unit in range(intervention.units):
            is_armed = tests_triggers & (intervention.armed[lane + unit] <= now)
            if is_armed | (intervention.due[lane + unit] <= now):
                changed |= follow_intervention(w, intervention, lane, unit)
    return changed


@kernel
def settle(w: Workspace, lane: int) -> None:
    """Do all that is due at this moment, and find the next moment at which anything is."""
    now = w.time[lane] + INSTANT
    changed = w.scheduled[lane] <= now
    if w.counts_days and w.next_tally[lane] <= now:
        tally_day(w, lane)
        w.next_tally[lane] += 1
    if changed:
        _seed(w, lane)
        if w.monitors_paths:
            follow_paths(w, lane, w.time[lane])
            _load_monitors(w, lane, w.run[lane])
    # A transfer comes after the measures of its day, and before triggers are tested.
    for turn in range(0 if w.next_transfer[lane] <= now else 1, 2):
        changed |= _switch_measures(w, lane, turn == 1)
        if turn == 0:
            scale_inputs(w, lane, w.time[lane])
            ask_supplies(w, TRANSFER, lane)
            changed = True
    raise_peaks(w, lane)
    _take_snapshots(w, lane, now)
    if changed:
        scale_inputs(w, lane, w.time[lane])
        w.is_stale[0] = 1
    if changed or w.scheduled[lane] <= now:
        _find_next_change(w, lane)
    w.stop[lane] = min(w.scheduled[lane], w.next_tally[lane] if w.counts_days else np.inf)
    w.arrived[lane] = 0


@kernel
def store(w: Workspace, lane: int, column: Column, values: Floats, row: int) -> None:
    """Add one day to a column. Its variable's cells begin at `values[row]`."""
    run, day = w.run[lane], int(w.next_day[lane])
    out, first = column.out[run], day * column.slots
    if column.reading == DAILY:
        counts, previous = w.scratch[1], column.previous
        for cell in each(w.cells):
            counts[cell] = max(values[row + cell] - previous[lane + cell], 0.0)
            previous[lane + cell] = values[row + cell]
        values, row = counts, 0
    if day < 0:
        return
    if column.is_weighted:
        weighted = w.scratch[2]
        for cell in each(w.cells):
            weighted[cell] = column.weights[run, cell] * values[row + cell]
        values, row = weighted, 0
    if column.is_plain:
        for cell in each(w.cells):
            out[first + cell] = values[row + cell]
    elif column.alike >= SIZE:
        # Adding to one slot cell by cell would wait for each sum in turn.
        for cell in range(0, w.cells, column.alike):
            out[first + column.slot_of_cell[cell]] += sum_of(w, values, row + cell, column.alike)
    else:
        for cell in range(w.cells):
            out[first + column.slot_of_cell[cell]] += values[row + cell]


@kernel
def record_state(w: Workspace, lane: int) -> None:
    for column in w.columns:
        values = w.flat_inputs if column.reading == INPUT else w.state
        store(w, lane, column, values, column.variable * w.width + lane)
    w.next_day[lane] += 1


@kernel
def finish_run(w: Workspace, lane: int) -> None:
    """Write out a run's peaks and days in force, and free its lane."""
    run = w.run[lane]
    for peak in w.peaks:
        for unit in range(peak.monitor.sites // w.lanes):
            peak.out[run, unit] = peak.best[lane + unit]
            peak.out_day[run, unit] = peak.best_day[lane + unit]
    for intervention in w.interventions:
        for unit in range(intervention.units):
            if intervention.on[lane + unit]:
                intervention.days_in[run, unit] += w.last_day - intervention.since[lane + unit]
    if w.has_supplies:
        ask_supplies(w, FINISH, lane)
    w.run[lane] = -1
