"""Filling in a kernel's workspace from a plan and the parameter values of a chunk of runs."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from quaranta.engine.compile.compiler import compiled, shared_routine
from quaranta.engine.compile.layout import AGEING, pace_of, scaled_inputs
from quaranta.engine.compile.plan import Output, Plan
from quaranta.engine.kernel import workspace as kernel
from quaranta.engine.kernel.jit import vectors
from quaranta.engine.kernel.jit.structs import NO_ROUTINE, Routine
from quaranta.engine.workspace.breaks import SOLVER_STEP, break_days
from quaranta.engine.workspace.chance import build_chance
from quaranta.engine.workspace.flows import ages_into, flow_ends
from quaranta.engine.workspace.mixing import build_mixing
from quaranta.engine.workspace.monitors import build_monitors
from quaranta.engine.workspace.parameter_arrays import ParameterArrays, aligned_zeros, whole_people
from quaranta.engine.workspace.paths import Paths
from quaranta.engine.workspace.supplies import build_supplies
from quaranta.study.expressions.expression import (
    ONE,
    ZERO,
    Call,
    Expr,
    Name,
    Table,
    Text,
    call,
    names_in,
)
from quaranta.study.parameters import POPULATION
from quaranta.study.resolved import EXPOSED_AT_HOME, MET_AT_HOME, who_stays

# The solver gives up after about this many operations, on top of this many steps a day.
_WORK, _STEPS_A_DAY = 4e8, 30
_STEPS_A_BREAK = 100
_STEPS_FOR_DOSES = 100  # a day, for each pool whose people may run out
_NO_INSTRUCTIONS = kernel.Instructions.blank()
# A trigger that switches more often is stuck. By chance, though, it may cross at every event.
_SWITCHES_A_DAY, _SWITCHES_BY_CHANCE = 20, 10_000


class Routines(NamedTuple):
    stepper: Routine
    equations: Routine
    mix: Routine
    draw: Routine
    solve: Routine
    supply: Routine


def routines(plan: Plan) -> Routines:
    """The compiled code of a plan. What it does not need is not compiled."""

    def shared(module: str, function: str, is_needed: object) -> Routine:
        return shared_routine(module, function) if is_needed else NO_ROUTINE

    solve = shared("adaptive", "integrate", plan.uses_solver)
    stepper = ("exact", "follow_events") if plan.is_exact else ("fixed_step", "step_through")
    return Routines(
        stepper=solve if plan.is_adaptive else shared_routine(*stepper),
        equations=shared_routine("instructions", "follow_instructions")
        if plan.instructions
        else compiled(plan.source),
        mix=shared("mixing", "mix", plan.layout.gathers),
        draw=shared("stochastic", "draw", plan.is_random and not plan.is_exact),
        solve=solve,
        supply=shared("supplies.tasks", "supply_task", plan.study.model.supplies),
    )


def build_workspace(
    plan: Plan,
    arrays: ParameterArrays,
    without: frozenset[str],
    streams: np.ndarray,
    outputs: Mapping[Hashable, np.ndarray],
    event_room: int,
) -> kernel.Workspace:
    """The workspace of one chunk, leaving out the interventions in `without`.

    The kernel writes its daily series into `outputs`, and keeps up to `event_room` events.
    """
    study, layout, model = plan.study, plan.layout, plan.study.model
    width, lanes = layout.width, layout.lanes
    input_rows = aligned_zeros(len(layout.inputs), width)
    people, seeds, begin = _start(plan, arrays)
    paths = Paths(arrays, lanes, np.arange(np.floor(begin.min()), study.days + 1))
    inputs = {
        key: kernel.Input(row=row, base=paths.by_cell(base))
        for row, (key, base) in zip(input_rows, layout.inputs.items(), strict=True)
    }
    scaled: list[Expr] = [
        key
        for intervention in study.interventions
        for effect in intervention.effects
        for key in scaled_inputs(study, intervention, effect)
    ]
    scaled += [key for key, base in layout.inputs.items() if paths.changes(base)]
    gathered = aligned_zeros(layout.home_row + 1 + len(layout.asides), width)
    monitoring = build_monitors(plan, paths, without, begin, input_rows)
    breaks = break_days(plan, arrays, begin)
    columns = [
        column
        for key, output in plan.outputs.items()
        for column in _columns(plan, output, paths, outputs[key])
    ]
    mixing = build_mixing(plan, paths, input_rows, gathered[layout.home_row])
    travel_days = study.mobility.days if study.mobility else np.empty(0)
    code = routines(plan)
    chance_from = -np.inf if plan.chance_from is None else plan.chance_from
    steps = _STEPS_A_DAY * study.days + _STEPS_A_BREAK * breaks.shape[1]
    supplies = build_supplies(plan, arrays, gathered)
    doses = [one for one in model.supplies.values() if not one.schedule]
    if doses:
        pools = sum(one.pools for one in supplies.doses) // lanes
        steps += _STEPS_FOR_DOSES * (pools * study.days + len(doses) * layout.cells)
    capped = [layout.rows[x.name] + 1 for one in doses if one.ceiling for x in one.flows]
    switches = max(_SWITCHES_A_DAY, 0 if plan.is_adaptive else 2 * model.steps_a_day)
    return kernel.Workspace(
        runs=arrays.runs,
        lanes=lanes,
        cells=layout.cells,
        width=width,
        compartments=len(model.compartments),
        first_memory=len(model.compartments) + len(model.variables),
        moving=layout.moving,
        flows=len(layout.flows),
        variables=layout.variables,
        equations=code.equations,
        mix=code.mix,
        draw=code.draw,
        solve=code.solve,
        supply=code.supply,
        instructions=_instructions(plan),
        supplies=supplies,
        has_supplies=bool(model.supplies),
        has_doses=bool(doses),
        staged=max([layout.moving, *capped]),
        first_ageing=layout.first_ageing,
        ageing=inputs[AGEING].row if model.ageing else np.empty(0),
        ages_into=ages_into(plan),
        gather_count=len(layout.gathers),
        gathers=[_gather(*one, arrays) for one in zip(layout.gathers, gathered[1:], strict=False)],
        mixing=mixing,
        travel_periods=len(travel_days),
        travel_days=travel_days,
        begin=begin,
        last_day=float(study.days),
        people=people,
        chance=build_chance(plan, streams),
        chance_from=chance_from if plan.is_random else np.inf,
        solves_past=plan.uses_solver,
        inputs=list(inputs.values()),
        scaled=[inputs[key] for key in dict.fromkeys(scaled)],
        paths=paths.all,
        monitors_paths=paths.is_monitored,
        mixes_paths=bool(paths.all) and any(map(paths.changes, _mixing_values(plan))),
        flat_inputs=input_rows.ravel(),
        gathered=gathered.ravel(),
        seeds=seeds,
        initials=arrays.side_by_side([arrays.by_cell(one.initial) for one in model.variables]),
        chains=[
            kernel.Chain(
                first=layout.rows[memory.name] - memory.stages + 1,
                stages=memory.stages,
                initial=arrays.by_cell(memory.initial),
                pace=inputs[pace_of(memory.name)].row,
            )
            for memory in model.memories
        ],
        has_columns=bool(columns),
        columns=columns,
        break_count=breaks.shape[1],
        breaks=breaks,
        steps_a_day=model.steps_a_day,
        switches_a_day=_SWITCHES_BY_CHANCE if plan.is_exact else switches,
        reads_clock=any("t" in names_in(expr) for expr in plan.equations),
        is_daily=model.daily,
        tolerance=model.tolerance,
        longest_step=SOLVER_STEP if plan.follows_clock else np.inf,
        most_steps=int(_WORK / (layout.variables * max(layout.cells, 32))) + steps,
        failures=np.zeros((arrays.runs, 5)),
        event_room=event_room,
        events=np.empty((event_room, 5)),
        **monitoring,
        **flow_ends(plan),
        **_working_arrays(plan, bool(monitoring["counts_days"])),
    )


def _mixing_values(plan: Plan) -> list[Expr]:
    """The expressions that contacts and travel are worked out from."""
    study = plan.study
    effects = [effect for one in study.interventions for effect in one.effects]
    values = [effect.value for effect in effects if effect.target in ("contacts", "mobility")]
    values += study.contacts.formulas.values() if study.contacts else []
    return values + ([study.mobility.activity, study.mobility.travelling] if study.mobility else [])


def _start(plan: Plan, arrays: ParameterArrays) -> tuple[np.ndarray, list[kernel.Seed], np.ndarray]:
    """The people, the seeds, and the day on which each run begins."""

    def people_in(expr: Expr, day: np.ndarray | float) -> np.ndarray:
        """Whole people, unless they come while the run follows the equations."""
        people = arrays.of(expr)
        if not plan.is_random:
            return arrays.by_cell(people)
        whole = whole_people(np.broadcast_to(people, (len(people), *arrays.cells.shape)))
        if plan.chance_from is None:
            return arrays.by_cell(whole)
        return np.where(day <= plan.chance_from, arrays.by_cell(people), arrays.by_cell(whole))

    seeds, begin = [], np.zeros((arrays.runs, 1))
    for seeding in plan.study.seedings:
        day = arrays.by_cell(seeding.day)
        for name, amount in seeding.people.items():
            people = people_in(amount, day)
            seeds.append(
                kernel.Seed(
                    variable=plan.layout.rows[name],
                    day=np.where(people > 0, day, np.inf),
                    people=people,
                    pending=np.zeros(plan.layout.width),
                )
            )
            chosen = arrays.by_cell(amount) > 0 if plan.layout.cells > 1 else True
            begin = np.minimum(begin, np.where(chosen, day, 0).min(axis=1, keepdims=True))
    if plan.study.model.daily:
        begin = np.ceil(begin - kernel.INSTANT)
    return people_in(Name(POPULATION), -np.inf), seeds, begin + 0.0  # adding 0 turns −0 into 0


def _gather(gather: Call, row: np.ndarray, arrays: ParameterArrays) -> kernel.Gather:
    area = gather.args[-1]
    unit_of_cell = arrays.unit_of_cell(area.text) if isinstance(area, Text) else _ints(0)
    return kernel.Gather(
        kind=kernel.AREA_SUM if isinstance(area, Text) else kernel.EXPOSURE,
        met_at_home=who_stays(gather) & MET_AT_HOME,
        exposed_at_home=who_stays(gather) & EXPOSED_AT_HOME,
        row=row,
        units=int(unit_of_cell.max(initial=-1)) + 1,
        unit_of_cell=unit_of_cell,
    )


def _columns(plan: Plan, output: Output, paths: Paths, out: np.ndarray) -> list[kernel.Column]:
    layout, cells, arrays = plan.layout, plan.study.cells, paths.arrays
    groups, units = output.shape(plan.study)
    group_of = np.zeros(cells.shape[0], dtype=int) if output.group_of is None else output.group_of
    slot_of_cell = (group_of[:, None] * units + cells.unit_of(output.area)).ravel()
    is_dropped = np.repeat(group_of < 0, cells.shape[1])
    columns = []
    for variable, weight in output.terms:
        if isinstance(variable, str):
            row = layout.rows[variable]
            if row >= layout.moving:
                row, weight = layout.running_total(variable, weight)
            reading = kernel.DAILY if row >= layout.moving and not output.running else kernel.STATE
        else:
            row, reading = layout.input_row(variable), kernel.INPUT
        if is_dropped.any():
            weight = call("if", Table(is_dropped.reshape(cells.shape).astype(float)), ZERO, weight)
        is_own_slot = np.array_equal(slot_of_cell, np.arange(cells.count))
        columns.append(
            kernel.Column(
                reading=reading,
                variable=row,
                weights=paths.by_cell(weight),
                slot_of_cell=np.where(is_dropped, 0, slot_of_cell).astype(np.int64),
                slots=groups * units,
                is_weighted=weight != ONE,
                is_plain=is_own_slot and len(output.terms) == 1,
                alike=cells.shape[1] if units == 1 else 1,
                previous=np.zeros(layout.width),
                out=out.reshape(arrays.runs, -1),
            )
        )
    return columns


def _ints(size: int, value: int = 0) -> np.ndarray:
    return np.full(size, value, dtype=np.int64)


def _instructions(plan: Plan) -> kernel.Instructions:
    if not (written := plan.instructions):
        return _NO_INSTRUCTIONS
    registers = aligned_zeros(written.registers, plan.layout.width)
    for value, register in written.constants.items():
        registers[register] = value
    return kernel.Instructions(table=written.table, starts=written.starts, registers=registers)


def _working_arrays(plan: Plan, counts_days: bool) -> dict[str, Any]:
    """The workspace's fields that start empty: the state, and the stepper's own arrays."""
    layout, stages = plan.layout, 7 if plan.uses_solver else 2
    width, lanes, size = layout.width, layout.lanes, layout.variables * layout.width
    counts = len(layout.flows) * width if counts_days else 0
    space = {name: aligned_zeros(size) for name in ("state", "trial")}
    adaptive_size = size if plan.uses_solver else 0
    space |= {name: aligned_zeros(adaptive_size) for name in ("spans", "errors", "negligible")}
    space |= {name: np.zeros(counts) for name in ("daily", "counted")}
    by_lane = ["time", "clock", "stop", "proposed", "span", "reach", "scheduled", "kept"]
    by_lane += ["next_day", "next_tally", "reviewed", "slice_end"]
    space |= zip(by_lane, aligned_zeros(len(by_lane), lanes), strict=True)
    counters = ("arrived", "ramping", "forced", "steps", "worst", "next_break")
    space |= {name: _ints(lanes) for name in counters}
    space |= {name: _ints(1) for name in ("is_stale", "travel_period", "overdrawn", "event_count")}
    return space | {
        "run": _ints(lanes, -1),
        "next_transfer": np.full(lanes, np.inf),
        # Stages a multiple of 4 kB apart would compete for the same lines of the cache.
        "derivatives": aligned_zeros(stages, size // 16 * 16 + 24)[:, :size],
        "faults": aligned_zeros(width).view(np.int64),
        "scratch": aligned_zeros(6, max(width, vectors.SIZE)),
        "weights": np.zeros(7),
        "fastest": np.zeros(len(plan.study.model.compartments)),
    }
