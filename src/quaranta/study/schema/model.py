"""The keys of the `model` section."""

from typing import Literal

from pydantic import Field

from quaranta.study.schema.flows import DynamicsSpec
from quaranta.study.schema.section import (
    Formula,
    Label,
    LabelList,
    Real,
    Section,
    Title,
    Whole,
)
from quaranta.study.syntax import limits


class MemorySpec(Section):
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


class ModelSpec(DynamicsSpec):
    time: Literal["continuous", "daily"] = "continuous"
    """Differential equations, or difference equations with one step a day."""
    dead: LabelList = []
    """Compartments whose people meet nobody."""
    memories: dict[str, MemorySpec] = Field({}, max_length=limits.COMPARTMENTS)
    """Information indices."""
    definitions: dict[str, Formula] = Field({}, max_length=limits.ENTRIES)
    """Named expressions, worked out at every moment."""
    infected: LabelList = []
    """The infected compartments, for R0. Found from the flows when left out."""
    susceptible: LabelList = []
    """The compartments whose seeded people stay there for R0. Others count as in the first."""
    hosts: dict[Title, LabelList] = {}
    """The compartments of each host species, people first."""
    method: Literal["exact", "euler"] = "exact"
    """Stochastic runs match the exact process, or take the fixed steps of pomp and epydemix."""
    tolerance: Real = Field(1e-6, ge=1e-12, le=1e-2)
    """The solver's relative error for each step."""
    step: Formula | None = None
    """The step in days of stochastic runs with `method: euler` (0.1)."""
