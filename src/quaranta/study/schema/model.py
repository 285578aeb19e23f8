"""The keys of the `model` section."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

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


class StratumSpec(Section):
    labels: list[Label] = Field(min_length=1, max_length=limits.COMPARTMENTS)
    """Everyone starts in the first."""
    of: LabelList = []
    """The compartments that it divides: by default all, or for variants the infected."""


def _in_full(value: Any) -> Any:
    """A plain list is the labels, and `compartments` or `in` will do for `of`."""
    if not isinstance(value, dict):
        return {"labels": value}
    other = next(
        (key for key in ("compartments", "in") if key in value and "of" not in value), "of"
    )
    return {"of" if key == other else key: one for key, one in value.items()}


Stratum = Annotated[StratumSpec, BeforeValidator(_in_full, StratumSpec | list[Label])]


class ModelSpec(DynamicsSpec):
    stages: dict[str, Annotated[Whole, Field(ge=1, le=limits.STAGES)]] = {}
    """Compartments whose stays are Erlang, with the number of stages of each."""
    strata: dict[str, Stratum] = {}
    """Ways to divide the compartments, such as by vaccination, each with its labels."""
    variants: Stratum | None = None
    """The stratum `variant`, in which each label has its own force of infection."""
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
