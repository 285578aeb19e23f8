"""The parts of a workspace that follow a run: interventions, totals, peaks and snapshots."""

from typing import Any

import numpy as np

from quaranta.engine.compile.layout import scaled_inputs
from quaranta.engine.compile.plan import Plan, Watched
from quaranta.engine.compile.programs import Program
from quaranta.engine.kernel import workspace as kernel
from quaranta.engine.kernel.monitors import PROBES
from quaranta.engine.workspace.parameter_arrays import Grids, aligned_zeros
from quaranta.study.expressions.expression import NATIONAL, Expr, Total
from quaranta.study.resolved import Intervention, Trigger
from quaranta.study.schema.interventions import LENGTH_NAMES


def frame_watches(
    plan: Plan, grids: Grids, without: frozenset[str], begin: np.ndarray, input_rows: np.ndarray
) -> dict[str, Any]:
    watchlist, lanes = plan.watchlist, plan.layout.lanes
    watches = {program: _watch(program, grids, lanes) for program in watchlist.programs}
    crests = [_crest(watches[program], grids.runs, lanes) for program in watchlist.crests]
    measures = [
        _measure(number, one, one.measure.name not in without, watches, crests, begin, grids, lanes)
        for number, one in enumerate(plan.measures)
    ]
    effects = [
        effect
        for one, measure in zip(plan.measures, measures, strict=True)
        if one.measure.name not in without
        for effect in _effects(plan, one.measure, measure, grids, input_rows)
    ]
    snapshots = [
        kernel.Snapshot(
            watch=watches[program],
            day=grids.by_unit(day, NATIONAL),
            pending=np.zeros(lanes),
            out=np.full((grids.runs, watches[program].sites // lanes), np.nan),
        )
        for program, day in plan.snapshots
    ]
    read_once = {program for program, _ in plan.snapshots}
    traced = {x for one in watchlist.programs if one not in read_once for x in one.totals}
    counts_days = any(total.reading == "daily" for total, _ in watchlist.totals)
    return {
        "monitors": list(watches.values()),
        "totals": [
            _total(total, area, index in traced, plan, grids)
            for index, (total, area) in enumerate(watchlist.totals)
        ],
        "peaks": crests,
        "interventions": measures,
        "effects": effects,
        "snapshots": snapshots,
        "counts_days": counts_days,
        "monitors_state": counts_days or len(watches) > len(snapshots),
    }


def _watch(program: Program, grids: Grids, lanes: int) -> kernel.Watch:
    sites = lanes * len(grids.cells.first_regions(program.area))
    registers = len(program.constants) + len(program.instructions)
    return kernel.Watch(
        sites=sites,
        constants=len(program.constants),
        given=grids.side_by_side([grids.by_unit(one, program.area) for one in program.constants]),
        length=len(program.instructions),
        program=program.instructions,
        registers=aligned_zeros(registers, (PROBES + 1) * sites),
        result=program.result,
        comparisons=len(program.margins),
        margins=program.margins,
    )


def _crest(watch: kernel.Watch, runs: int, lanes: int) -> kernel.Crest:
    best, best_day, summit, summit_at = np.zeros((4, watch.sites))
    out, out_day = np.full((2, runs, watch.sites // lanes), np.nan)
    return kernel.Crest(
        watch=watch,
        best=best,
        best_day=best_day,
        summit=summit,
        summit_at=summit_at,
        out=out,
        out_day=out_day,
    )


def _total(total: Total, area: str, is_traced: bool, plan: Plan, grids: Grids) -> kernel.Total:
    layout, cells = plan.layout, grids.cells
    reading, row = kernel.NOTHING, 0
    if total.variable is not None:
        reading, row = kernel.STATE, layout.rows[total.variable]
        if total.reading == "daily":
            reading, row = kernel.DAILY, row - layout.moving
        elif total.reading == "running":
            row = layout.person_days.get(total.variable, row)
    unit_of_site = cells.unit_of(total.area)[cells.first_regions(area)]
    sites = layout.lanes * len(unit_of_site)
    return kernel.Total(
        is_traced=is_traced,
        reading=reading,
        variable=row,
        given_weights=grids.by_cell(total.weight),
        weights=aligned_zeros(layout.width),
        units=len(cells.first_regions(total.area)),
        unit_of_cell=grids.unit_of_cell(total.area),
        sites=sites,
        unit_of_site=unit_of_site,
        curve=aligned_zeros(5, sites),
    )


def _measure(
    number: int,
    watched: Watched,
    is_enabled: bool,
    watches: dict[Program, kernel.Watch],
    crests: list[kernel.Crest],
    begin: np.ndarray,
    grids: Grids,
    lanes: int,
) -> kernel.Measure:
    measure, cells = watched.measure, grids.cells
    units = len(cells.first_regions(measure.area))
    covered = np.bincount(cells.unit_of(measure.area), measure.cells.any(axis=0), units) > 0

    def days(value: Expr | Trigger | None) -> np.ndarray:
        value = value.delay if isinstance(value, Trigger) else value
        return grids.by_unit(np.inf if value is None else value, measure.area)

    on, switches = np.zeros((2, units * lanes), dtype=np.int64)
    due, armed, since, ramp_from, ramp_start, ramp_end = np.zeros((6, units * lanes))
    first_start, last_end = np.full((2, grids.runs, units), np.nan)
    return kernel.Measure(
        number=number,
        units=units,
        covers=(covered & is_enabled).astype(np.int64),
        starts_on_trigger=watched.start is not None,
        ends_on_trigger=watched.end is not None,
        repeats=measure.repeat,
        start_watch=watches[watched.start] if watched.start else _NO_WATCH,
        end_watch=watches[watched.end] if watched.end else _NO_WATCH,
        crests=[crests[index] for index in watched.crests],
        undefined=np.zeros(1, dtype=np.int64),
        start=grids.spread(begin, units) if measure.start is None else days(measure.start),
        end=days(measure.end),
        duration=days(measure.duration),
        **{name: days(measure.length(name)) for name in LENGTH_NAMES},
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
        days_in=np.zeros((grids.runs, units)),
    )


def _effects(
    plan: Plan, measure: Intervention, framed: kernel.Measure, grids: Grids, input_rows: np.ndarray
) -> list[kernel.Effect]:
    groups, regions = grids.cells.shape
    unit_of_cell = np.where(measure.cells.ravel(), grids.unit_of_cell(measure.area), -1)
    effects = []
    for effect in measure.effects:
        days, remaining = np.empty(0), np.empty((0, 1))
        if effect.table:
            days, remaining = effect.table.days, effect.table.remaining
        remaining = np.tile(np.broadcast_to(remaining, (len(days), regions)), (1, groups))
        effects += [
            kernel.Effect(
                measure=framed,
                row=input_rows[plan.layout.input_row(key)],
                value=grids.by_cell(effect.value),
                unit_of_cell=unit_of_cell,
                periods=len(days),
                days=days,
                remaining=remaining,
            )
            for key in scaled_inputs(plan.study, measure, effect)
        ]
    return effects


_NO_WATCH = kernel.Watch.blank()
