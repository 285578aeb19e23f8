"""The keys of the `fit` section. `sections/fit.py` checks their names and numbers."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field
from pydantic_core import PydanticCustomError

from quaranta.study.schema.drift import DriftSpec
from quaranta.study.schema.section import Formula, Label, LabelList, Real, Section, Whole

Loss = Literal[
    "negative binomial",
    "poisson",
    "beta-binomial",
    "binomial",
    "squares",
    "log squares",
    "normalised",
]
Search = Literal["evolution", "annealing", "local"]
Uncertainty = Literal["auto", "curvature", "bootstrap", "profile", "posterior", "none"]


def _two(value: Any) -> Any:
    if not isinstance(value, list) or len(value) != 2:
        raise PydanticCustomError("pair", "write two values here, as [a, b].")
    return value


def _bounded(value: Any) -> Any:
    if isinstance(value, dict):
        return value
    if not isinstance(value, list) or len(value) != 2:
        raise PydanticCustomError("pair", "write its bounds here, as [lowest, highest].")
    return {"bounds": value}


def _named(value: Any) -> Any:
    names = [value] if isinstance(value, str) else value
    return {str(name): {} for name in names} if isinstance(names, list) else value


Pair = Annotated[tuple[Formula, Formula], BeforeValidator(_two)]


class Estimate(Section):
    bounds: Pair
    """The lowest and the highest value: numbers, dates or expressions."""
    per: Label | None = None
    """`group`, `region`, a level or a stratum: estimate one value for each of its labels."""
    pool: bool = False
    """Draw the labels' values towards a common one, as far as the data say."""
    normal: Pair | None = None
    """A normal prior: its mean and standard deviation."""
    lognormal: Pair | None = None
    """A lognormal prior: its median, and the standard deviation of its logarithm."""


class Comparison(Section):
    loss: Loss | None = None
    """How a gap between model and data is counted. By default it follows the kind of data."""
    window: Pair | None = None
    """The first and the last day or date of the data to use."""
    totals: bool | None = None
    """Compare running totals rather than new counts."""
    smooth: Whole | None = Field(default=None, ge=1, le=91)
    """The days in a centred moving mean."""


class SeriesSpec(Comparison):
    weight: Real = Field(default=1, gt=0, le=1e6)
    """What this series' loss is multiplied by."""


class StageSpec(Comparison):
    estimate: dict[str, Annotated[Estimate, BeforeValidator(_bounded, Estimate | Pair)]] = {}
    """The parameters to estimate, as `name` or `name[label]`, with their bounds."""
    series: Annotated[
        dict[str, SeriesSpec], BeforeValidator(_named, dict[str, SeriesSpec] | LabelList)
    ] = {}
    """The observations to fit to (all of them), each with any settings of its own."""


class Fit(StageSpec):
    stages: list[StageSpec] = []
    """Fits made one after another, each keeping the estimates before it."""
    scenario: Label | None = None
    """The scenario that really happened. Left out, the study as written, with every measure."""
    drift: Annotated[
        dict[str, DriftSpec], BeforeValidator(_named, dict[str, DriftSpec] | LabelList)
    ] = {}
    """Parameters to multiply by a path through time, which is fitted too."""
    derived: dict[str, Formula] = {}
    """Expressions of parameters to report with intervals."""
    search: Search = "evolution"
    """How the bounds are searched before the local polish."""
    uncertainty: Uncertainty = "auto"
    """How intervals and draws are made."""
    draws: Whole = Field(200, ge=20, le=100_000)
    """How many parameter sets the fitted study carries."""
    widen: bool = True
    """Widen the intervals when the model misses the data in long runs."""
    steps: Whole = Field(4000, ge=100, le=200_000)
    """The most steps that each of the posterior's walkers takes."""


class FitWarning(Section):
    text: str
    severity: Real = Field(default=1, ge=0)
    """The share of the answer that it could change."""


class Fitted(Section):
    warnings: list[FitWarning] = []
    """The fit's warnings, which every result made from this study repeats."""
    weekdays: dict[str, Annotated[list[Real], Field(min_length=7, max_length=7)]] = {}
    """An observation's factor for each day from Monday, or from day 0 in a study without dates."""
