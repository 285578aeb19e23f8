"""What to run and what to keep, worked out once for any number of parameter sets."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from quaranta.engine.compile.clock import Clock
from quaranta.engine.compile.generate import generate
from quaranta.engine.compile.instructions import Instructions, write_instructions
from quaranta.engine.compile.layout import FEWEST_LANES, Layout, lay_out
from quaranta.engine.compile.programs import MonitorPlan, Program, in_area
from quaranta.study.expressions.expression import (
    NATIONAL,
    ONE,
    ZERO,
    Call,
    Expr,
    Name,
    Table,
    call,
    calls_to,
)
from quaranta.study.parameters import POPULATION
from quaranta.study.resolved import NOT_PEOPLE, Intervention, ResolvedStudy, Trigger
from quaranta.study.sections.outcomes import MEASUREMENTS


@dataclass(frozen=True, eq=False)
class Output:
    """A daily series to keep: a weighted sum of variables, added up over cells.

    Its array has the axes (scenario, run, day, group, region), for days 0 to the last.
    """

    terms: tuple[tuple[str | Expr, Expr], ...]  # a variable's name or an input, and its weight
    area: str = NATIONAL
    group_of: np.ndarray | None = None  # the output's group for each of the study's, or −1
    running: bool = False  # for flows: everyone since the run began, rather than the day's count

    def shape(self, study: ResolvedStudy) -> tuple[int, int]:
        groups = 1 if self.group_of is None else int(self.group_of.max()) + 1
        return groups, max(len(study.cells.labels(self.area)), 1)


def one_variable(study: ResolvedStudy, name: str, area: str, group_of: np.ndarray | None) -> Output:
    """The output of one variable: a sum of people, or else a mean by population."""
    groups = np.zeros(study.cells.shape[0], dtype=int) if group_of is None else group_of + 1
    classes = study.cells.unit_of(area) * (len(groups) + 1) + groups[:, None]
    weight: Expr = ONE
    if study.model.roles[name] in NOT_PEOPLE and len(np.unique(classes)) < classes.size:
        weight = call("shares", Name(POPULATION), Table(classes))
    return Output(((name, weight),), area, group_of)


def every_cell(study: ResolvedStudy, variable: str | Expr) -> Output:
    """The output of one variable or input, in each region and group."""
    return Output(((variable, ONE),), study.cells.finest, np.arange(study.cells.shape[0]))


@dataclass(frozen=True)
class PlannedIntervention:
    """An intervention, or a condition whose first day is wanted, with its programs."""

    intervention: Intervention
    start: Program | None
    end: Program | None
    peaks: tuple[int, ...]


@dataclass(eq=False)
class Plan:
    study: ResolvedStudy
    outputs: Mapping[Hashable, Output]
    areas: tuple[str, ...]  # where outcomes are wanted
    keeps_events: bool
    is_random: bool
    layout: Layout
    source: str = ""
    instructions: Instructions | None = None  # in place of compiled code, for a large model
    monitor_plan: MonitorPlan = field(default_factory=MonitorPlan)
    interventions: list[PlannedIntervention] = field(default_factory=list)
    snapshots: list[tuple[Program, Expr]] = field(default_factory=list)
    # For each measurement and area, its position among the peaks, snapshots or interventions.
    positions: dict[tuple[Call, str], int] = field(default_factory=dict)
    breaks: list[Expr] = field(default_factory=list)  # days on which a rate or trigger may jump
    searched: list[Expr] = field(default_factory=list)  # parts whose breaks have no such formula
    follows_clock: bool = False  # something changes with t between the breaks too

    def for_runs(self, runs: int) -> "Plan":
        """The same, without lanes that so few runs would leave empty."""
        lanes = math.ceil(runs / FEWEST_LANES) * FEWEST_LANES
        if not 0 < lanes < self.layout.lanes:
            return self
        return replace(self, layout=replace(self.layout, lanes=lanes))

    @property
    def equations(self) -> list[Expr]:
        """The expressions that the generated code works out."""
        return [*self.study.model.expressions, *(weight for _, weight in self.layout.integrals)]

    @property
    def is_adaptive(self) -> bool:
        return not (self.is_random or self.study.model.daily)

    @property
    def is_exact(self) -> bool:
        model = self.study.model
        return self.is_random and model.method == "exact" and not model.daily

    @property
    def chance_from(self) -> int | None:
        """The day up to which a stochastic run follows the equations, if there is one."""
        return self.study.data_end if self.is_random else None

    @property
    def uses_solver(self) -> bool:
        return self.is_adaptive or not (self.chance_from is None or self.study.model.daily)


def make_plan(
    study: ResolvedStudy,
    outputs: Mapping[Any, Output] | None = None,
    *,
    areas: Sequence[str] = (NATIONAL,),
    events: bool = False,
    random: bool = False,
) -> Plan:
    """Work out how to run a study, and what to keep: `outputs`, outcomes by `areas`, and events.

    With no `areas`, the outcomes are not measured, which is a little quicker.
    """
    roles = study.model.roles
    terms = [term for output in (outputs or {}).values() for term in output.terms]
    counted = [(x, y) for x, y in terms if isinstance(x, str) and roles[x] == "flow"]
    layout = lay_out(study, not (random or study.model.daily), counted)
    plan = Plan(study, outputs or {}, tuple(areas), events, random, layout)
    if layout.is_large:
        plan.instructions = write_instructions(study.model, layout)
    plan.source = str(plan.instructions or generate(study.model, layout, plan.is_exact))
    for intervention in study.interventions:
        _plan_intervention(plan, intervention)
    monitored = [trigger.condition for one in study.interventions for trigger in one.triggers]
    for area in plan.areas:
        for outcome in study.outcomes.values():
            for measurement in calls_to(outcome, *MEASUREMENTS):
                _plan_measurement(plan, measurement, area)
                if measurement.function != "at":
                    monitored.append(in_area(measurement.args[0], area))
    clock = Clock(study)
    for expr in [*plan.equations, *monitored]:
        clock.read(expr)
    plan.breaks, plan.searched, plan.follows_clock = clock.breaks, clock.searched, clock.drifts
    return plan


def _plan_intervention(plan: Plan, intervention: Intervention) -> int:
    """Add an intervention and the programs of its triggers to the plan. Returns its position."""
    peaks: dict[Expr, int] = {}
    start = end = None
    if isinstance(intervention.start, Trigger):
        start = plan.monitor_plan.program(intervention.start.condition, intervention.area, peaks)
    if isinstance(intervention.end, Trigger):
        condition = intervention.end.condition
        if intervention.repeat and isinstance(intervention.start, Trigger):
            condition = call("and", condition, call("not", intervention.start.condition))
        end = plan.monitor_plan.program(condition, intervention.area, peaks)
    plan.interventions.append(PlannedIntervention(intervention, start, end, tuple(peaks.values())))
    return len(plan.interventions) - 1


def _plan_measurement(plan: Plan, measurement: Call, area: str) -> None:
    """Add what the kernel must follow for one measurement of an outcome, such as a peak."""
    subject, positions = measurement.args[0], plan.positions
    if (measurement, area) in positions:
        return
    if measurement.function in ("highest", "peak_day"):
        position = plan.monitor_plan.peak(subject, area)
        for function in ("highest", "peak_day"):
            positions[call(function, subject), area] = position
    elif measurement.function == "lowest":
        positions[measurement, area] = plan.monitor_plan.peak(call("negate", subject), area)
    elif measurement.function == "at":
        positions[measurement, area] = len(plan.snapshots)
        plan.snapshots.append((plan.monitor_plan.program(subject, area), measurement.args[1]))
    elif measurement.function == "first_day":
        # The first day is the start of an intervention that scales nothing and no scenario names.
        idle = Intervention(
            name="\0",
            cells=np.ones(plan.study.cells.shape, dtype=bool),
            location=plan.study.location,
            start=Trigger(subject, ZERO),
            area=area,
        )
        positions[measurement, area] = _plan_intervention(plan, idle)
