"""A study in its explicit form: every name checked, every table read, every default filled in.

Arrays over cells have the axes (group, region). Either has length 1 where nothing varies along it.
"""

import datetime
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from quaranta.data import Observed
from quaranta.study.cells import Axes, Cells
from quaranta.study.expressions.expression import (
    NATIONAL,
    ZERO,
    Call,
    Expr,
    Name,
    Number,
    call,
    calls_to,
)
from quaranta.study.inputs import Inputs
from quaranta.study.parameters import Parameters, Setting
from quaranta.study.requirements import Requirement
from quaranta.study.schema.study_file import StudyFile
from quaranta.study.syntax.source_location import Key, SourceLocation


@dataclass(frozen=True)
class Flow:
    name: str
    source: str | None
    target: str | None
    rate: Expr  # with definitions expanded; people a day when there is no source
    written: Expr
    location: SourceLocation
    supply: str | None = None  # what moves its people, in place of the rate, which is then 0

    @property
    def people_a_day(self) -> Expr:
        """For a flow with a supply, this is an input that the kernel keeps up to date."""
        if self.supply:
            return Name(f"(people a day of {self.name})")
        return call("*", Name(self.source), self.rate) if self.source else self.rate


@dataclass(frozen=True)
class Schedule:
    """The days of a transfer."""

    day: Expr
    every: Expr | None
    end: Expr | None


@dataclass(frozen=True, eq=False)
class Supply:
    """People to move along some flows: so many a day or, with a schedule, at each transfer."""

    flows: tuple[Flow, ...]
    amount: Expr  # each cell's part of it
    axes: Axes  # what it differs by; cells that are alike along these pool their parts
    is_share: bool = False  # the amount is a share of the source, and not people
    rank: Expr = ZERO  # within a pool, the lowest is served first
    ranked_by: Axes = frozenset()
    ceiling: Expr | None = None  # the most people in each cell, over the whole run
    unused: Flow | None = None  # counts what finds nobody
    schedule: Schedule | None = None

    @property
    def expressions(self) -> list[Expr]:
        return [self.amount, self.rank, *([self.ceiling] if self.ceiling else [])]


@dataclass(frozen=True)
class Ageing:
    rate: Expr  # per person and day, out of each group
    compartments: tuple[str, ...]
    is_reborn: bool  # those who leave the last group start again, in the first compartment
    location: SourceLocation


# The second argument of exposure(…), where it has one, is a sum of these.
MET_AT_HOME, EXPOSED_AT_HOME = 1, 2


def who_stays(exposure: Call) -> int:
    match exposure.args:
        case (_, Number(who)):
            return int(who)
    return 0


@dataclass(frozen=True)
class Memory:
    name: str
    of: Expr  # with totals made explicit as gather(X, level)
    written: Expr
    delay: Expr
    stages: int
    initial: Expr
    area: str
    location: SourceLocation


@dataclass(frozen=True)
class Variable:
    name: str
    change: Expr  # with totals made explicit, as in a memory
    written: Expr
    initial: Expr
    area: str
    location: SourceLocation


# Each cell holds its whole area's value of these, so they are averaged over cells and not added.
NOT_PEOPLE = ("variable", "memory")


@dataclass(frozen=True)
class Model:
    compartments: tuple[str, ...]
    flows: tuple[Flow, ...]
    memories: tuple[Memory, ...]
    definitions: dict[str, Expr]
    dead: tuple[str, ...]
    infected: tuple[str, ...]
    susceptible: tuple[str, ...]
    daily: bool
    tolerance: float
    steps_a_day: int
    method: Literal["exact", "euler"] = "exact"  # of stochastic runs
    hosts: dict[str, tuple[str, ...]] = field(default_factory=dict)
    variables: tuple[Variable, ...] = ()
    supplies: dict[str, Supply] = field(default_factory=dict)
    ageing: Ageing | None = None
    stay_home: tuple[str, ...] = ()

    @property
    def unused(self) -> list[Flow]:
        """The counts of doses that find nobody. They are flows that have neither end."""
        return [supply.unused for supply in self.supplies.values() if supply.unused]

    @property
    def expressions(self) -> list[Expr]:
        return [
            *(flow.rate for flow in self.flows),
            *(memory.of for memory in self.memories),
            *(variable.change for variable in self.variables),
            *(expr for supply in self.supplies.values() for expr in supply.expressions),
        ]

    @cached_property
    def has_exposure(self) -> bool:
        return any(calls_to(expr, "exposure") for expr in self.expressions)

    @cached_property
    def roles(self) -> dict[str, str]:
        """Each variable's role, in the order of the result's columns."""
        return (
            dict.fromkeys(self.compartments, "compartment")
            | {variable.name: "variable" for variable in self.variables}
            | {memory.name: "memory" for memory in self.memories}
            | {flow.name: "flow" for flow in (*self.flows, *self.unused)}
        )


@dataclass(frozen=True, eq=False)
class Contacts:
    settings: tuple[str, ...]  # empty when there is one matrix
    matrices: np.ndarray  # (setting, exposed, met), with 0 where `formulas` has the entry
    formulas: dict[tuple[int, int, int], Expr]


@dataclass(frozen=True, eq=False)
class Mobility:
    """Links between different regions, sorted by origin."""

    mixing: Literal["commuting", "direct", "activity"]
    origin: np.ndarray
    destination: np.ndarray
    shares: np.ndarray  # (period, link): Z, or W for activity mixing
    days: np.ndarray  # when each period but the first begins
    activity: Expr
    travelling: Expr
    modelled_by: str | None


@dataclass(frozen=True)
class Seeding:
    day: Expr
    people: dict[str, Expr]  # in each cell
    among: tuple[str, ...] = ()  # the regions and groups that it names


@dataclass(frozen=True)
class Effect:
    """One factor of an intervention, on contacts, mobility or a parameter.

    The factor is 1 + level × (value − 1), where the level runs from 0 (off) to 1 (in force).
    """

    target: str  # "contacts", "mobility" or a parameter
    setting: str | None
    value: Expr


@dataclass(frozen=True)
class Trigger:
    condition: Expr
    delay: Expr


@dataclass(frozen=True, eq=False)
class Intervention:
    """What is scaled, for whom and when. By default it is always in force, and does nothing."""

    name: str
    cells: np.ndarray  # who is under it
    location: SourceLocation
    effects: tuple[Effect, ...] = ()
    start: Expr | Trigger | None = None
    end: Expr | Trigger | None = None
    duration: Expr | None = None  # with `end: {after: …}`
    lengths: dict[str, Expr] = field(default_factory=dict)  # by the name in the schema's `Length`
    repeat: bool = False
    area: str = NATIONAL  # the level whose regions switch separately
    trips: Literal["residents", "both", "entering"] = "both"
    links: np.ndarray | None = None  # with `pairs`: the links that it acts on

    def length(self, name: str) -> Expr:
        """One of its lengths of time, in days. One that the study leaves out is 0."""
        return self.lengths.get(name, ZERO)

    @property
    def triggers(self) -> list[Trigger]:
        return [moment for moment in (self.start, self.end) if isinstance(moment, Trigger)]


@dataclass(frozen=True)
class Scenario:
    without: frozenset[str]
    settings: tuple[Setting, ...]


@dataclass(frozen=True)
class Count:
    """A weighted sum of flows, or of compartments."""

    terms: tuple[tuple[str, Expr], ...]
    of_flows: bool


# New counts, which add up over days; a state on one day; or a function of a period's counts.
ObservationKind = Literal["new", "state", "ratio"]
RATIO = "(ratio)"  # a division in which nobody out of nobody is 0


@dataclass(frozen=True)
class Matches:
    """What the model gives for an observation, before any delay."""

    formula: Expr  # arithmetic on numbers and on totals over the data's cells
    terms: tuple[tuple[str, Expr], ...]  # the same as one output of the engine, where it can be
    kind: ObservationKind
    in_people: bool  # rather than a share or a rate

    @property
    def of_flows(self) -> bool:
        return self.kind == "new"


@dataclass(frozen=True)
class Delay:
    """The days from an event to its report."""

    mean: Expr
    sd: Expr


@dataclass(frozen=True, eq=False)
class Parts:
    """The smaller regions whose shares were pooled. The model's shares are pooled alike."""

    level: str
    unit: np.ndarray  # the data's unit that each lies in
    weights: np.ndarray  # (day of the data, part, group), adding up to 1 in each unit


@dataclass(frozen=True, eq=False)
class Reports(Observed):
    """Data in the units of `matches`, with what is known of each value's precision."""

    out_of: np.ndarray | None = None  # the denominators of values that are shares
    errors: np.ndarray | None = None  # standard errors
    parts: Parts | None = None


@dataclass(frozen=True, eq=False)
class Observation:
    matches: Matches
    data: Reports
    location: SourceLocation
    align: Callable[[int], Reports]  # the data, without the rows for days after this one
    delay: Delay | None = None
    by_weekday: bool = False
    weekday_factors: np.ndarray | None = None  # from a fit, by the day's number modulo 7
    is_mean: bool = False  # a state is averaged over the days of each period

    @property
    def is_share(self) -> bool:
        """Whether its values are shares or rates, which cannot be added up."""
        return not self.matches.in_people or self.data.out_of is not None

    def until(self, day: int) -> "Observation":
        """With data that nothing after this day has altered."""
        is_later = len(self.data.days) and self.data.days[-1] > day
        return replace(self, data=self.align(day)) if is_later else self


@dataclass(frozen=True)
class Capacity:
    load: Count
    limit: Expr


@dataclass(frozen=True, eq=False, repr=False)
class ResolvedStudy:
    """All that the engine and the analyses need to know of a study. It never changes."""

    title: str
    start: datetime.date | None
    days: int
    cells: Cells
    parameters: Parameters
    model: Model
    contacts: Contacts | None
    mobility: Mobility | None
    outlines: list[dict[str, Any]] | None
    seedings: tuple[Seeding, ...]
    interventions: tuple[Intervention, ...]
    scenarios: dict[str, Scenario]
    outcomes: dict[str, Expr]
    observations: dict[str, Observation]
    missing: dict[str, str]  # optional observations without a file, and how to get it
    capacities: dict[str, Capacity]
    draws: dict[str, np.ndarray]
    replicates: int | None
    seed: int
    requirements: tuple[Requirement, ...]
    warnings: tuple[str, ...]
    inputs: Inputs
    spec: StudyFile
    document: dict[str, Any] = field(repr=False)
    location: SourceLocation
    # The names that each entry's expressions use, by the first two keys of its path.
    mentions: dict[tuple[Key, ...], set[str]] = field(default_factory=dict)

    today: int | None = None  # the last day of the data, if the study refers to it
    # With a fitted drift, the last day of the data. Stochastic runs are certain until then.
    data_end: int | None = None
    # With stages or strata, the model as it was written. It is only described, never run.
    short_model: Model | None = None

    @cached_property
    def steady(self) -> frozenset[str]:
        """The parameters that keep one value through a run, in every scenario."""
        moving = {effect.target for one in self.interventions for effect in one.effects}
        for scenario in self.distinct_scenarios.values() if self.parameters.changing else ():
            moving |= self.parameters.plus(scenario.settings).changing
        return frozenset(self.parameters.axes) - moving

    @property
    def distinct_scenarios(self) -> dict[str, Scenario]:
        """The first of each set of scenarios that are alike."""
        first: dict[Scenario, str] = {}
        for name, scenario in self.scenarios.items():
            first.setdefault(scenario, name)
        return {name: scenario for scenario, name in first.items()}
