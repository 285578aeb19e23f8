"""The top level of a study file, and its small sections."""

import datetime
import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, Tag
from pydantic_core import PydanticCustomError

from quaranta.data.io.options import listed
from quaranta.study.schema.drift import PathsSpec
from quaranta.study.schema.fit import Fit, Fitted
from quaranta.study.schema.interventions import InterventionSpec
from quaranta.study.schema.model import ModelSpec
from quaranta.study.schema.observations import ObservationSpec
from quaranta.study.schema.optimize import Optimize
from quaranta.study.schema.parameters import Parameter
from quaranta.study.schema.population import Population
from quaranta.study.schema.section import (
    Formula,
    Label,
    LabelList,
    Section,
    Title,
    Whole,
    by_shape,
)
from quaranta.study.schema.sweep import Sweep
from quaranta.study.syntax import limits
from quaranta.study.syntax.dates import as_date


def _date_only(value: Any) -> Any:
    # A bare number would pass as a Unix time.
    return (as_date(value) if isinstance(value, str) else None) or "not a date"


def _from_today(value: Any) -> Any:
    if not re.fullmatch(r"\s*today\s*([-+]\s*\d{1,5}\s*)?", value):
        raise PydanticCustomError("today", 'count whole days from today, as in "today - 91".')
    return value


def _fixed_or_moving(value: Any) -> str:
    return "moving" if isinstance(value, str) and "today" in value else "fixed"


_Date = Annotated[datetime.date, BeforeValidator(_date_only)]
_FromToday = Annotated[str, AfterValidator(_from_today), Tag("<moving>")]


class Time(Section):
    start: (
        Annotated[Annotated[_Date, Tag("<fixed>")] | _FromToday, by_shape(_fixed_or_moving)] | None
    ) = None
    """The date of day 0, or a day such as `today - 91`."""
    days: Annotated[
        Annotated[Whole, Field(ge=1, le=limits.DAYS), Tag("<fixed>")] | _FromToday,
        by_shape(_fixed_or_moving),
    ]
    """The last day of the run: a number, or a day such as `today + 28`."""
    today: (
        Annotated[
            Annotated[_Date, Tag("<date>")] | Annotated[Whole, Tag("<day>")],
            by_shape(lambda value: "date" if isinstance(value, str) else "day"),
        ]
        | None
    ) = None
    """The last day of data to fit. Left out, it is the last that the observations have."""


class SeedingSpec(Section):
    day: Formula = "0"
    """When the people are moved out of the first compartment."""
    people: dict[str, Formula]
    """How many go to each compartment."""
    regions: LabelList | None = None
    """Share them among these regions only."""
    groups: LabelList | None = None
    """Share them among these groups only."""


class ScenarioSpec(Section):
    without: LabelList = []
    """Interventions to leave out."""
    only: LabelList | None = None
    """The only interventions to keep."""
    set: dict[str, Formula] = {}
    """Parameter values."""


class CapacitySpec(Section):
    of: Formula
    """The load, as a weighted sum of compartments or of flows."""
    limit: Formula
    """The capacity."""


class Report(Section):
    curves: LabelList = []
    """The compartments, flows or memories to draw first."""
    reference: Label | None = None
    """The scenario that the others are compared with."""
    labels: dict[str, Label] = {}
    """Plain words for compartments, flows, memories and outcomes."""
    capacity: dict[Title, CapacitySpec] = {}
    """Limits to draw, by name."""


class Draws(Section):
    file: str
    """A table with one row for each draw and one column for each parameter."""
    parameters: LabelList
    """The parameters to take from it."""


class Input(Section):
    path: str | None = None
    sha256: str
    text: str | None = None
    """A table that was given as a DataFrame, as CSV."""


class Provenance(Section):
    version: Label | None = None
    inputs: dict[str, Input] = {}


_Values = dict[str, Formula]


class StudyFile(Section):
    """A quaranta study."""

    format: Annotated[Literal[1], BeforeValidator(lambda value: 1 if value == "1" else value)]
    """The version of this format."""
    title: Label = ""
    description: Label = ""
    time: Time
    population: Population
    parameters: dict[str, Parameter] = Field({}, max_length=limits.ENTRIES)
    """Numbers, or expressions of other parameters, by name."""
    set: Annotated[list[_Values], BeforeValidator(listed, list[_Values] | _Values)] = []
    """Values that replace those above, spelt as for --set. A list is applied in turn."""
    model: ModelSpec
    initial: Annotated[
        list[SeedingSpec], BeforeValidator(listed, list[SeedingSpec] | SeedingSpec)
    ] = []
    """Who is moved out of the first compartment, where and when."""
    interventions: dict[Title, InterventionSpec] = Field({}, max_length=limits.ENTRIES)
    """Measures that scale contacts, mobility or a parameter, by name."""
    scenarios: dict[Title, ScenarioSpec] = Field({}, max_length=limits.SCENARIOS)
    """The variants to compare, by name."""
    outcomes: dict[Title, Formula] = Field({}, max_length=limits.ENTRIES)
    """The figures to compare them by, such as max(I) and total(infections)."""
    replicates: Whole | None = Field(None, ge=1, le=limits.REPLICATES)
    """Run this many times, by chance, in whole people."""
    seed: Whole = Field(0, ge=0, lt=2**63)
    """The seed of every random choice."""
    observations: dict[str, ObservationSpec] = {}
    fit: Fit | None = None
    """What to estimate from the observations, and how."""
    report: Report = Field(default_factory=lambda: Report())
    sweep: Sweep | None = None
    """The grid that `quaranta sweep` runs."""
    optimize: Optimize | None = None
    """The decisions, objectives and constraints of `quaranta optimize`."""
    draws: Draws | None = None
    """Parameter values to run once each, as a fit writes them."""
    fitted: Fitted | None = None
    """Written by a fit: what it found besides the parameters' values."""
    paths: PathsSpec | None = None
    """The paths of drifting parameters, as a fit writes them."""
    provenance: Provenance | None = None
    """Written with results: the program's version and the inputs' hashes."""
