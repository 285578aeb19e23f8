"""The description of a fit, whose result also holds a run of the fitted study."""

from collections.abc import Mapping, Sequence

from quaranta.results.description import Record
from quaranta.results.run import RunDescription

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


class FittedSeries(Record):
    """How one observation was compared with the model."""

    name: str
    loss: str
    first: int  # the first and the last day with a value that was used
    last: int
    values: int  # how many were used
    totals: bool = False  # running totals were compared, rather than new counts
    smooth: int = 1  # the days in a moving mean
    weight: float = 1
    delay: tuple[str, str] | None = None  # the formulas of its mean and standard deviation
    ranges: int = 0  # how many values were known only as a range
    incomplete: int = 0  # how many were still coming in
    rolling: bool = False  # only windows that do not overlap were used


class FittedStage(Record):
    estimate: Sequence[str]
    series: Sequence[FittedSeries]


class FittedErrors(Record):
    """How one observation scatters about the fit."""

    family: str  # "counts", "shares", "normal" or "lognormal"
    spread: float  # a standard deviation or, for counts and shares, 1 / √size
    known_errors: bool = False  # the spread is a factor on the data's own standard errors
    weekdays: Sequence[float] = ()  # factors from Monday, or from day 0 in a study without dates
    correlation: float = 0  # between one residual and the next


class SamplerRecord(Record):
    steps: int
    acceptance: float
    converged: bool


class DriftDetails(Record):
    per: str | None = None  # the level, or "group", whose labels each have a walk of their own
    every: int = 7
    common_step: float  # the standard deviation of a step in the logarithm
    own_step: float | None = None
    until: int  # the last day of the data
    afterwards: str = ""  # what is assumed from then on, in words


class FitDetails(Record):
    scenario: str | None = None  # None if the study was fitted as written
    deterministic_stand_in: bool = False  # a study with replicates was fitted without chance
    search: str = "evolution"
    converged: bool = False
    interrupted: bool = False
    uncertainty: str = "none"  # the method behind the intervals
    stages: Sequence[FittedStage] = ()
    noise: Mapping[str, FittedErrors] = {}  # by observation
    priors: Mapping[str, tuple[str, float, float]] = {}  # family, centre and standard deviation
    prior_formulas: Mapping[str, tuple[str, str]] = {}  # of priors that follow other estimates
    dates: Sequence[str] = ()  # the estimates that are days
    sampler: SamplerRecord | None = None  # of a posterior
    drift: Mapping[str, DriftDetails] = {}  # by parameter
    pooled: Sequence[str] = ()


class FitDescription(RunDescription):
    kind = "fit"

    fit: FitDetails
