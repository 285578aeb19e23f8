"""The parts of a workspace that follow a run: interventions, totals, peaks and snapshots."""

from typing import Any

import numpy as np

from quaranta.engine.compile.layout import scaled_inputs
from quaranta.engine.compile.plan import Plan
from quaranta.engine.compile.programs import Program
from quaranta.engine.kernel import workspace as kernel
from quaranta.engine.kernel.monitors import PROBES, TIME
from quaranta.engine.workspace.parameter_arrays import ParameterArrays, aligned_zeros
from quaranta.engine.workspace.paths import Paths
from quaranta.study.expressions.expression import NATIONAL, Expr, Total
from quaranta.study.resolved import Intervention, Trigger
from quaranta.study.schema.interventions import LENGTH_NAMES


def build_monitors(
    plan: Plan,
    paths: Paths,
    without: frozenset[str],
    begin: np.ndarray,
    input_rows: np.ndarray,
) -> dict[str, Any]:
    monitor_plan, lanes, arrays = plan.monitor_plan, plan.layout.lanes, paths.arrays
    is_daily = plan.study.model.daily
    triggers = () if is_daily else [x for one in plan.interventions for x in (one.start, one.end)]
    monitors = {
        program: _monitor(program, paths, lanes, kernel.INSIDE if program in triggers else 0.0)
        for program in monitor_plan.programs
    }
    peaks = [_running_peak(monitors[program], arrays.runs, lanes) for program in monitor_plan.peaks]
    interventions = [
        _intervention(
            number, plan, one.intervention.name not in without, monitors, peaks, begin, arrays
        )
        for number, one in enumerate(plan.interventions)
    ]
    effects = [
        effect
        for one, intervention in zip(plan.interventions, interventions, strict=True)
        if one.intervention.name not in without
        for effect in _effects(plan, one.intervention, intervention, paths, input_rows)
    ]
    snapshots = [
        kernel.Snapshot(
            monitor=monitors[program],
            day=arrays.by_unit(day, NATIONAL),
            pending=np.zeros(lanes),
            out=np.full((arrays.runs, monitors[program].sites // lanes), np.nan),
        )
        for program, day in plan.snapshots
    ]
    read_once = {program for program, _ in plan.snapshots}
    traced = {x for one in monitor_plan.programs if one not in read_once for x in one.totals}
    counts_days = any(total.reading == "daily" for total, _ in monitor_plan.totals)
    return {
        "monitors": list(monitors.values()),
        "totals": [
            _total(total, area, index in traced, plan, paths)
            for index, (total, area) in enumerate(monitor_plan.totals)
        ],
        "peaks": peaks,
        "interventions": interventions,
        "effects": effects,
        "snapshots": snapshots,
        "counts_days": counts_days,
        "peaks_read_clock": not is_daily
        and any(TIME in x.instructions[:, 0] for x in monitor_plan.peaks),
        "monitors_state": counts_days or len(monitors) > len(snapshots),
    }


def _monitor(program: Program, paths: Paths, lanes: int, lead: float) -> kernel.Monitor:
    arrays = paths.arrays
    regions = arrays.cells.first_regions(program.area)
    given = arrays.side_by_side([arrays.by_unit(one, program.area) for one in program.constants])
    for index, constant in enumerate(program.constants):
        own = given[:, index * len(regions) : (index + 1) * len(regions)]
        paths.keep_up(own, constant, regions, monitored=True)
    sites = lanes * len(regions)
    registers = len(program.constants) + len(program.instructions)
    return kernel.Monitor(
        sites=sites,
        constants=len(program.constants),
        given=given,
        length=len(program.instructions),
        program=program.instructions,
        registers=aligned_zeros(registers, (PROBES + 1) * sites),
        result=program.result,
        lead=lead,
        comparisons=len(program.margins),
        margins=program.margins,
    )


def _running_peak(monitor: kernel.Monitor, runs: int, lanes: int) -> kernel.RunningPeak:
    best, best_day, local_peak, local_peak_at = np.zeros((4, monitor.sites))
    out, out_day = np.full((2, runs, monitor.sites // lanes), np.nan)
    return kernel.RunningPeak(
        monitor=monitor,
        best=best,
        best_day=best_day,
        local_peak=local_peak,
        local_peak_at=local_peak_at,
        out=out,
        out_day=out_day,
    )


def _total(total: Total, area: str, is_traced: bool, plan: Plan, paths: Paths) -> kernel.Total:
    layout, cells, arrays = plan.layout, plan.study.cells, paths.arrays
    reading, row, weight = kernel.NOTHING, 0, total.weight
    if total.variable is not None:
        reading, row = kernel.STATE, layout.rows[total.variable]
        if total.reading == "daily":
            reading, row = kernel.DAILY, row - layout.moving
        elif total.reading == "running":
            row, weight = layout.running_total(total.variable, weight)
    unit_of_site = cells.unit_of(total.area)[cells.first_regions(area)]
    sites = layout.lanes * len(unit_of_site)
    return kernel.Total(
        is_traced=is_traced,
        reading=reading,
        variable=row,
        given_weights=paths.by_cell(weight, monitored=True),
        weights=aligned_zeros(layout.width),
        units=len(cells.first_regions(total.area)),
        unit_of_cell=arrays.unit_of_cell(total.area),
        sites=sites,
        unit_of_site=unit_of_site,
        curve=aligned_zeros(5, sites),
    )


def _intervention(
    number: int,
    plan: Plan,
    is_enabled: bool,
    monitors: dict[Program, kernel.Monitor],
    peaks: list[kernel.RunningPeak],
    begin: np.ndarray,
    arrays: ParameterArrays,
) -> kernel.Intervention:
    planned, lanes = plan.interventions[number], plan.layout.lanes
    intervention, cells = planned.intervention, arrays.cells
    units = len(cells.first_regions(intervention.area))
    covered = (
        np.bincount(cells.unit_of(intervention.area), intervention.cells.any(axis=0), units) > 0
    )

    def days(value: Expr | Trigger | None) -> np.ndarray:
        value = value.delay if isinstance(value, Trigger) else value
        return arrays.by_unit(np.inf if value is None else value, intervention.area)

    on, switches = np.zeros((2, units * lanes), dtype=np.int64)
    due, armed, since, ramp_from, ramp_start, ramp_end = np.zeros((6, units * lanes))
    first_start, last_end = np.full((2, arrays.runs, units), np.nan)
    return kernel.Intervention(
        number=number,
        units=units,
        covers=(covered & is_enabled).astype(np.int64),
        acts=arrays.broadcast(_acts(intervention, arrays) if plan.is_exact else _ALWAYS, 1),
        starts_on_trigger=planned.start is not None,
        ends_on_trigger=planned.end is not None,
        repeats=intervention.repeat,
        start_monitor=monitors[planned.start] if planned.start else _NO_MONITOR,
        end_monitor=monitors[planned.end] if planned.end else _NO_MONITOR,
        peaks=[peaks[index] for index in planned.peaks],
        undefined=np.zeros(1, dtype=np.int64),
        start=arrays.broadcast(begin, units)
        if intervention.start is None
        else days(intervention.start),
        end=days(intervention.end),
        duration=days(intervention.duration),
        **{name: days(intervention.length(name)) for name in LENGTH_NAMES},
        on=on,
        switches=switches,
        due=due,
        armed=armed,
        fires_at=np.full(units * lanes, kernel.NEVER),
        since=since,
        ramp_from=ramp_from,
        ramp_start=ramp_start,
        ramp_end=ramp_end,
        first_start=first_start,
        last_end=last_end,
        days_in=np.zeros((arrays.runs, units)),
    )


def _acts(intervention: Intervention, arrays: ParameterArrays) -> np.ndarray:
    """By (run, 1), whether any of its factors is ever other than 1."""
    acts = np.zeros(arrays.runs, dtype=np.int64)
    for effect in intervention.effects:
        acts |= (arrays.of(effect.value) != 1).any(axis=(1, 2))
        acts |= arrays.values.parameters.changes(effect.value)
    return acts[:, None]


def _effects(
    plan: Plan,
    intervention: Intervention,
    in_kernel: kernel.Intervention,
    paths: Paths,
    input_rows: np.ndarray,
) -> list[kernel.Effect]:
    units = paths.arrays.unit_of_cell(intervention.area)
    effects = []
    for effect in intervention.effects:
        value = paths.by_cell(effect.value)
        effects += [
            kernel.Effect(
                intervention=in_kernel,
                row=input_rows[plan.layout.input_row(key)],
                value=value,
                unit_of_cell=np.where(intervention.cells.ravel(), units, -1),
            )
            for key in scaled_inputs(plan.study, intervention, effect)
        ]
    return effects


_NO_MONITOR = kernel.Monitor.blank()
_ALWAYS = np.ones((1, 1), dtype=np.int64)
