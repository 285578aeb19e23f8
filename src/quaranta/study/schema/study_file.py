"""The keys of a study file. Their docstrings become the JSON Schema's descriptions."""

import datetime
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, Tag

from quaranta.data import (
    ContactOptions,
    OutlineOptions,
    RegionOptions,
    SeriesOptions,
    TravelOptions,
    ValueOptions,
)
from quaranta.data.io.options import listed
from quaranta.study.sections.sweep import Sweep
from quaranta.study.syntax import limits
from quaranta.study.syntax.fit_section import Fit
from quaranta.study.syntax.optimize_section import Optimize
from quaranta.study.syntax.section import (
    Formula,
    Label,
    LabelList,
    Real,
    Section,
    Title,
    Whole,
    by_shape,
    key_among,
)


def _filed(value: Any) -> Any:
    return {"file": value} if isinstance(value, str) else value


def _file_or_other(value: Any) -> str:
    return "file" if isinstance(value, str) or key_among(value, "file") else "other"


def _date_only(value: Any) -> Any:
    # A bare number would pass as a Unix time.
    return value if isinstance(value, str) and "-" in value[1:] else "not a date"


class Time(Section):
    start: Annotated[datetime.date, BeforeValidator(_date_only)] | None = None
    """The date of day 0."""
    days: Whole = Field(ge=1, le=limits.DAYS)
    """The last day of the run."""


class RegionsFile(Section, RegionOptions):
    pass


class OutlinesFile(Section, OutlineOptions):
    pass


class ContactsFile(Section, ContactOptions):
    reciprocal: bool = False
    """Even out the contacts that two groups report with each other."""


class Matrix(Section):
    matrix: list[list[Formula]]
    """Daily contacts. Rows are the people exposed, in the order of the groups."""
    reciprocal: bool = False
    """Even out the contacts that two groups report with each other."""


OneSetting = Annotated[
    Annotated[ContactsFile, BeforeValidator(_filed, ContactsFile | str), Tag("<file>")]
    | Annotated[Matrix, Tag("<other>")],
    by_shape(_file_or_other),
]


class Settings(Section):
    settings: dict[str, OneSetting] = Field(min_length=1)
    """A matrix for each setting, such as home, school and work."""


class Mixing(Section):
    mixing: Literal["commuting", "direct", "activity"] = "commuting"
    """How travel brings people together."""
    activity: Formula | None = None
    """For activity mixing: the share of people who are active on a day."""
    travelling: Formula | None = None
    """For activity mixing: the share of active people who leave their region."""


class TravelFile(Mixing, TravelOptions):
    pass


class TravelModel(Mixing):
    model: Literal["gravity", "radiation"]
    """Build the travel table from populations and coordinates."""
    share: Real = Field(0.03, ge=0, le=1)
    """The share of each region's people who spend the day in another."""
    decay: Real = Field(2, ge=0, le=20)
    """For gravity: the power of distance."""
    links: Whole = Field(200, ge=1)
    """How many of each region's strongest destinations to keep."""


class Population(Section):
    size: Formula | None = None
    """The number of people. With regions, it rescales the table."""
    regions: Annotated[
        list[Annotated[RegionsFile, BeforeValidator(_filed)]],
        BeforeValidator(listed, json_schema_input_type=list[RegionsFile | str] | RegionsFile | str),
    ] = []
    """A table of regions, or several joined by label."""
    groups: dict[Title, Formula] = Field({}, max_length=limits.GROUPS)
    """Each group's share of the people."""
    contacts: (
        Annotated[
            Annotated[Settings, Tag("<settings>")] | Annotated[OneSetting, Tag("<one>")],
            by_shape(lambda value: key_among(value, "settings") or "one"),
        ]
        | None
    ) = None
    """Who meets whom."""
    mobility: (
        Annotated[
            Annotated[TravelFile, BeforeValidator(_filed, TravelFile | str), Tag("<file>")]
            | Annotated[TravelModel, Tag("<model>")],
            by_shape(lambda value: key_among(value, "model") or "file"),
        ]
        | None
    ) = None
    """Travel between regions."""
    outlines: Annotated[OutlinesFile, BeforeValidator(_filed, OutlinesFile | str)] | None = None
    """The regions' outlines, for maps."""


class FromR0(Section):
    r0: Formula
    """The basic reproduction number that this parameter is set to give."""


class PerLabel(Section):
    per: Label
    """`group`, `region` or a level."""
    value: Formula | None = None
    """The value wherever `values` gives none."""
    values: dict[str, Formula] = {}
    """Values by label."""


class ValuesFile(Section, ValueOptions):
    pass


def _parameter_form(value: Any) -> str:
    if not isinstance(value, dict):
        return "formula"
    # Any other key may be a label, so a misspelt one is judged once the labels are known.
    if "per" in value or isinstance(value.get("values"), dict):
        return "per"
    return "file" if "file" in value else "r0" if list(value) == ["r0"] else "labels"


Parameter = Annotated[
    Annotated[Formula, Tag("<formula>")]
    | Annotated[FromR0, Tag("<r0>")]
    | Annotated[PerLabel, Tag("<per>")]
    | Annotated[ValuesFile, Tag("<file>")]
    | Annotated[dict[str, Formula], Tag("<labels>")],
    by_shape(_parameter_form),
]


class Flow(Section):
    source: Label | None = Field(None, alias="from")
    """The compartment that people leave. Left out, they enter the population."""
    to: Label | None = None
    """The compartment that they enter. Left out, they leave the population."""
    rate: Formula | None = None
    """Per person in `from`, per day."""
    inflow: Formula | None = None
    """People a day, for a flow without `from`. One number is shared among cells by population."""


class Memory(Section):
    of: Formula
    """What is remembered."""
    delay: Formula
    """The mean delay, in days."""
    stages: Whole = Field(1, ge=1, le=limits.STAGES)
    """The order of the Erlang kernel."""
    initial: Formula = "0"
    """Its value when the run begins."""
    per: Label = "region"
    """`region`, a level or `national`."""


class Model(Section):
    compartments: list[Label] = Field(min_length=1, max_length=limits.COMPARTMENTS)
    """Everyone starts in the first."""
    flows: dict[str, Flow] = Field(min_length=1, max_length=limits.FLOWS)
    """How people move, by name."""
    time: Literal["continuous", "daily"] = "continuous"
    """Differential equations, or difference equations with one step a day."""
    dead: LabelList = []
    """Compartments whose people meet nobody."""
    memories: dict[str, Memory] = Field({}, max_length=limits.COMPARTMENTS)
    """Information indices."""
    definitions: dict[str, Formula] = Field({}, max_length=limits.ENTRIES)
    """Named expressions, worked out at every moment."""
    infected: LabelList = []
    """The infected compartments, for R0. Found from the flows when left out."""
    susceptible: LabelList = []
    """The compartments whose seeded people stay there for R0. Others count as in the first."""
    tolerance: Real = Field(1e-6, ge=1e-12, le=1e-2)
    """The solver's relative error for each step."""
    step: Formula | None = None
    """The step in days of a continuous model's stochastic runs (0.1)."""


class Seeding(Section):
    day: Formula = "0"
    """When the people are moved out of the first compartment."""
    people: dict[str, Formula]
    """How many go to each compartment."""
    regions: LabelList | None = None
    """Share them among these regions only."""
    groups: LabelList | None = None
    """Share them among these groups only."""


class Trigger(Section):
    when: Formula
    """The condition."""
    delay: Formula = "0"
    """Days from the condition to the switch."""
    per: Label | None = None
    """`region` or a level: each follows its own numbers."""
    repeat: bool = False
    """Let the measure start again."""


class After(Section):
    after: Formula
    """Days from the start."""


class Ramp(Section):
    days_in: Formula = Field("0", alias="in")
    """Days over which the measure comes in."""
    days_out: Formula = Field("0", alias="out")
    """Days over which it fades after its end."""


class FactorFile(Section, SeriesOptions):
    weight: Formula = "1"
    """The factor is 1 + weight × (value − 1)."""


class FactorByDay(Section):
    by_day: dict[str, Real] = Field(min_length=1)
    """What remains, from each day or date until the next."""
    weight: Formula = "1"
    """The factor is 1 + weight × (value − 1)."""


def _factor_form(value: Any) -> str:
    if not isinstance(value, dict):
        return "formula"
    return key_among(value, "file", "by_day") or "settings"


def _moment_form(value: Any) -> str:
    return "day" if not isinstance(value, dict) else key_among(value, "after") or "trigger"


Factor = Annotated[
    Annotated[Formula, Tag("<formula>")]
    | Annotated[FactorFile, Tag("<file>")]
    | Annotated[FactorByDay, Tag("<by_day>")],
    by_shape(lambda value: _factor_form(value).replace("settings", "by_day")),
]
Scale = Annotated[
    Annotated[Factor, Tag("<one>")] | Annotated[dict[str, Factor], Tag("<settings>")],
    by_shape(lambda value: "settings" if _factor_form(value) == "settings" else "one"),
]
Moment = Annotated[
    Annotated[Formula, Tag("<day>")]
    | Annotated[Trigger, Tag("<trigger>")]
    | Annotated[After, Tag("<after>")],
    by_shape(_moment_form),
]


class Intervention(Section):
    scale: dict[str, Scale] = Field(min_length=1)
    """What remains of `contacts`, `mobility` or a parameter: 0.6 keeps 60%."""
    start: Moment | None = None
    """A day, a date, an expression or a trigger. Left out, it is always in force."""
    end: Moment | None = None
    """The first moment at which it is no longer in force. Left out, it never ends."""
    regions: LabelList | None = None
    """Only these regions, of any level."""
    groups: LabelList | None = None
    """Only these groups."""
    trips: Literal["both", "leaving", "entering"] | None = None
    """Which trips of its regions a mobility factor acts on."""
    pairs: list[tuple[Label, Label]] | None = Field(None, min_length=1)
    """Restrict mobility only between these regions."""
    ramp: Annotated[
        Annotated[Formula, Tag("<days>")] | Annotated[Ramp, Tag("<both>")],
        by_shape(lambda value: "both" if isinstance(value, dict) else "days"),
    ] = "0"
    """Days over which the measure comes in."""
    min_days: Formula | None = None
    """The least time in force before an end trigger takes effect."""
    repeat: bool = False
    """Let the start trigger fire again."""
    per: Label | None = None
    """`region` or a level: each follows the triggers on its own numbers."""


class Scenario(Section):
    without: LabelList = []
    """Interventions to leave out."""
    only: LabelList | None = None
    """The only interventions to keep."""
    set: dict[str, Formula] = {}
    """Parameter values."""


class Observation(Section, SeriesOptions):
    matches: Formula
    """The flows or compartments that the data count."""
    by: Label | None = None
    """Add the data up to this level, or to `total`, before comparing."""
    optional: bool = False
    """Carry on without it when the file is missing."""


class Capacity(Section):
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
    capacity: dict[Title, Capacity] = {}
    """Limits to draw, by name."""


class Draws(Section):
    file: str
    """A table with one row for each draw and one column for each parameter."""
    parameters: LabelList
    """The parameters to take from it."""


class Input(Section):
    path: str | None = None
    sha256: str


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
    model: Model
    initial: Annotated[list[Seeding], BeforeValidator(listed, list[Seeding] | Seeding)] = []
    """Who is moved out of the first compartment, where and when."""
    interventions: dict[Title, Intervention] = Field({}, max_length=limits.ENTRIES)
    """Measures that scale contacts, mobility or a parameter, by name."""
    scenarios: dict[Title, Scenario] = Field({}, max_length=limits.SCENARIOS)
    """The variants to compare, by name."""
    outcomes: dict[Title, Formula] = Field({}, max_length=limits.ENTRIES)
    """The figures to compare them by, such as max(I) and total(infections)."""
    replicates: Whole | None = Field(None, ge=1, le=limits.REPLICATES)
    """Run this many times, by chance, in whole people."""
    seed: Whole = Field(0, ge=0, lt=2**63)
    """The seed of every random choice."""
    observations: dict[str, Observation] = {}
    fit: Fit | None = None
    """What to estimate from the observations, and how."""
    report: Report = Field(default_factory=lambda: Report())
    sweep: Sweep | None = None
    """The grid that `quaranta sweep` runs."""
    optimize: Optimize | None = None
    """The decisions, objectives and constraints of `quaranta optimize`."""
    draws: Draws | None = None
    """Parameter values to run once each, as a fit writes them."""
    provenance: Provenance | None = None
    """Written with results: the program's version and the inputs' hashes."""
