"""The keys of the flows, transfers and variables that change a model's state."""

from pydantic import Field

from quaranta.study.schema.section import Formula, Label, Section
from quaranta.study.syntax import limits


class FlowSpec(Section):
    source: Label | None = Field(None, alias="from")
    """The compartment that people leave. Left out, they enter the population."""
    to: Label | None = None
    """The compartment that they enter. Left out, they leave the population."""
    rate: Formula | None = None
    """Per person in `from`, per day."""
    inflow: Formula | None = None
    """People a day, for a flow without `from`. One number is shared among cells by population."""


class DynamicsSpec(Section):
    compartments: list[Label] = Field(min_length=1, max_length=limits.COMPARTMENTS)
    """Everyone starts in the first."""
    flows: dict[str, FlowSpec] = Field(min_length=1, max_length=limits.FLOWS)
    """How people move, by name."""
