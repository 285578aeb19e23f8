"""The part of a workspace that only stochastic runs need."""

import numpy as np

from quaranta.engine.compile.generate import has_event_loop
from quaranta.engine.compile.plan import Plan
from quaranta.engine.kernel import workspace as kernel
from quaranta.engine.kernel.monitors import TIME
from quaranta.engine.workspace.breaks import EXACT_STEP
from quaranta.engine.workspace.flows import ages_into
from quaranta.engine.workspace.parameter_arrays import aligned_zeros
from quaranta.study.expressions.expression import ONE, Total, calls_to, names_in, walk
from quaranta.study.resolved import ResolvedStudy

# A leap costs some ten events. In one cell events are so cheap that they are taken for longer.
_FEW_EVENTS, _FEW_IN_ONE_CELL = 12, 40
_WAIT_FOR_TRIGGERS = 1 / 32  # days between looks at a trigger, while memories or t move it
_WORK = 1e10  # a run is given up after about this many operations
_NO_CHANCE = kernel.Chance.blank()


def build_chance(plan: Plan, streams: np.ndarray) -> kernel.Chance:
    if not plan.is_random:
        return _NO_CHANCE
    study, layout, model = plan.study, plan.layout, plan.study.model
    flows, width = layout.flows, layout.width
    # Supplies weigh their own moves, so their flows get a number that none has.
    numbers = {flow.name: len(flows) if flow.supply else index for index, flow in enumerate(flows)}
    weighted = [numbers.get(name, -1) for name, _ in layout.integrals]
    day, key, steps, events = np.zeros((4, 1), dtype=np.int64)
    moves, more_moves, chances = (aligned_zeros(len(flows) * width) for _ in range(3))
    highest, highest_day = np.zeros((2, len(model.compartments) * width))
    plain, read = _plain_peaks(plan), _read_compartments(study)
    few_events = _FEW_IN_ONE_CELL if width == 1 else _FEW_EVENTS
    in_a_row = 2 * few_events
    monitors_events = _monitors_events(plan, plain)
    has_triggers = any(one.triggers for one in study.interventions)

    def positions(ends: list[str | None]) -> np.ndarray:
        rows = np.array([layout.rows[name] if name else -1 for name in ends], int)[:, None]
        return np.where(rows < 0, -1, rows * width + np.arange(width)).ravel()

    return kernel.Chance(
        streams=streams,
        day=day,
        key=key,
        steps=steps,
        events=events,
        patience=np.zeros(1),
        moves=moves,
        weighs_flows=max(weighted, default=-1) >= 0,
        weighted_flow=np.array(weighted, dtype=np.int64),
        origin=aligned_zeros(layout.variables * width),
        more_moves=more_moves,
        chances=chances,
        leaves=positions([flow.source for flow in flows]),
        enters=np.r_[positions([x.target for x in flows[: layout.first_ageing]]), ages_into(plan)],
        is_read=np.array([name in read for name in model.compartments], dtype=np.int64),
        rates_drift=plan.follows_clock or bool(model.memories or model.variables),
        has_triggers=any(one.start or one.end for one in plan.interventions),
        monitors_events=monitors_events,
        has_own_events=has_event_loop(model, layout)
        and not (monitors_events or plan.follows_clock),
        picks=aligned_zeros(in_a_row),
        waits=aligned_zeros(in_a_row),
        plain_peaks=len(plain),
        peak_numbers=np.array(list(plain), dtype=np.int64),
        peak_rows=np.array(list(plain.values()), dtype=np.int64),
        highest=highest,
        highest_day=highest_day,
        few_events=few_events,
        in_a_row=in_a_row,
        longest_leap=EXACT_STEP if plan.follows_clock else 1.0,
        longest_wait=_WAIT_FOR_TRIGGERS if has_triggers else EXACT_STEP,
        most_steps=int(_WORK / (layout.variables * max(width, 16))) + 100 * study.days,
    )


def _read_compartments(study: ResolvedStudy) -> set[str]:
    """The names that a rate, a trigger or an outcome follows from moment to moment."""
    watched = [x.condition for one in study.interventions for x in one.triggers]
    for outcome in study.outcomes.values():
        watched += calls_to(outcome, "highest", "lowest", "peak_day", "first_day")
    totals = [node for expr in watched for node in walk(expr) if isinstance(node, Total)]
    in_rates = {name for expr in study.model.expressions for name in names_in(expr)}
    return in_rates | {total.variable for total in totals if total.variable}


def _plain_peaks(plan: Plan) -> dict[int, int]:
    """In a model of one cell, the row of each peak that is simply that of a compartment."""
    totals, layout = [total for total, _ in plan.monitor_plan.totals], plan.layout
    of_triggers, found = {x for one in plan.interventions for x in one.peaks}, {}
    for number, program in enumerate(plan.monitor_plan.peaks if layout.cells == 1 else []):
        if len(program.instructions) == len(program.totals) == 1 and number not in of_triggers:
            total = totals[program.totals[0]]
            is_people = total.reading == "now" and total.variable in plan.study.model.compartments
            if is_people and total.weight == ONE:
                found[number] = layout.rows[str(total.variable)]
    return found


def _monitors_events(plan: Plan, plain: dict[int, int]) -> bool:
    """Whether any other peak, or any trigger, can change within a day."""
    monitors, totals = plan.monitor_plan, [total for total, _ in plan.monitor_plan.totals]
    spared = {monitors.peaks[number] for number in plain} | {x for x, _ in plan.snapshots}
    return any(
        TIME in program.instructions[:, 0]
        or any(totals[x].variable and totals[x].reading != "daily" for x in program.totals)
        for program in monitors.programs
        if program not in spared
    )
