"""The keys of the flows, transfers and variables that change a model's state."""

from typing import Annotated

from pydantic import Field, Tag

from quaranta.study.schema.parameters import ValuesFile
from quaranta.study.schema.section import Formula, Label, LabelList, Section, by_shape
from quaranta.study.syntax import limits

People = Annotated[
    Annotated[Formula, Tag("<formula>")] | Annotated[ValuesFile, Tag("<file>")],
    by_shape(lambda value: "file" if isinstance(value, dict) else "formula"),
]
Priority = Annotated[
    Annotated[Formula, Tag("<formula>")] | Annotated[list[LabelList], Tag("<list>")],
    by_shape(lambda value: "list" if isinstance(value, list) else "formula"),
]


class MoveSpec(Section):
    """What flows and transfers have in common."""

    source: Label | None = Field(None, alias="from")
    """The compartment that people leave. Left out, they enter the population."""
    to: Label | None = None
    """The compartment that they enter. Left out, they leave the population."""
    people: People | None = None
    """How many move, each day of a flow or at each transfer, as far as there are any."""
    priority: Priority | None = None
    """The groups in the order served, with equals in a list; or ranks by group, lowest first."""
    ceiling: Formula | None = None
    """The share of each group and region that `people` reaches at most, over the whole run."""
    supply: Label | None = None
    """A name for `people`. All with this name share them, by how many are in each `from`."""


class FlowSpec(MoveSpec):
    rate: Formula | None = None
    """Per person in `from`, per day."""
    inflow: Formula | None = None
    """People a day, for a flow without `from`. One number is shared among cells by population."""
    births: bool | None = None
    """Whether all of an inflow enters the first group."""


class TransferSpec(MoveSpec):
    share: Formula | None = None
    """The share of those in `from` who move."""
    day: Formula
    """The day or date of the first transfer."""
    every: Formula | None = None
    """The days until it is repeated. Left out, it happens once."""
    end: Formula | None = None
    """The day or date from which it is no longer repeated."""


class VariableSpec(Section):
    change: Formula
    """How much it rises in a day."""
    initial: Formula = "0"
    """Its value when the run begins."""
    per: Label = "region"
    """`region`, a level or `national`."""


class DynamicsSpec(Section):
    compartments: list[Label] = Field([], max_length=limits.COMPARTMENTS)
    """Everyone starts in the first."""
    flows: dict[str, FlowSpec] = Field({}, max_length=limits.FLOWS)
    """How people move, by name."""
    transfers: dict[str, TransferSpec] = Field({}, max_length=limits.FLOWS)
    """Moves at an instant, by name."""
    variables: dict[str, VariableSpec] = Field({}, max_length=limits.COMPARTMENTS)
    """Quantities that are not people, each with its own equation."""
