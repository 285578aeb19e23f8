"""The `optimize` section: what to decide, what for, and within which limits."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, Tag

from quaranta.data.io.options import listed
from quaranta.study.schema.section import Formula, Label, Real, Section, Whole, by_shape

Bounds = Annotated[list[Formula], Field(min_length=2, max_length=2)]
Formulas = Annotated[list[Formula], BeforeValidator(listed, list[Formula] | Formula)]


class DecisionSpec(Section):
    bounds: Bounds
    """The lowest and the highest value: numbers, dates or expressions."""
    whole: bool | None = None
    """Whole numbers only. This is the default between dates."""
    per: Label | None = None
    """A value for each `group`, each `region`, or each region of a level."""


class ConstraintSpec(Section):
    holds: Formula
    """A comparison of outcomes, parameters and numbers."""
    probability: Real | None = Field(None, gt=0, le=1)
    """The least share of runs in which it must hold."""


def _form(value: Any) -> str:
    return "long" if isinstance(value, dict | Section) else "short"


AnyDecision = Annotated[
    Annotated[Bounds, Tag("<short>")] | Annotated[DecisionSpec, Tag("<long>")], by_shape(_form)
]
AnyConstraint = Annotated[
    Annotated[Formula, Tag("<short>")] | Annotated[ConstraintSpec, Tag("<long>")], by_shape(_form)
]


class Optimize(Section):
    decide: dict[str, AnyDecision] = {}
    """The parameters to choose, each with its bounds."""
    minimize: Formulas = []
    """An outcome to make small. Two objectives give a trade-off curve."""
    maximize: Formulas = []
    """An outcome to make large."""
    subject_to: Annotated[
        list[AnyConstraint], BeforeValidator(listed, list[AnyConstraint] | AnyConstraint)
    ] = []
    """Comparisons that must hold."""
    probability: Real | None = Field(None, gt=0, le=1)
    """For constraints without their own. Left out, they hold for the mean of the runs."""
    scenario: Label | None = None
    """The scenario whose parameters are chosen."""
    tries: Whole | None = Field(None, ge=50, le=10_000_000)
    """About how many policies to try, at most."""
