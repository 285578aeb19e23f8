"""The description of a policy search, whose result holds a run with the winner added."""

from quaranta.results.description import Record
from quaranta.results.run import RunDescription


class OptimizeDetails(Record):
    winner: str  # the name of its scenario
    scenario: str | None = None  # the one that was optimised
    feasible: bool
    confirmed: bool | None = None  # whether it is feasible on fresh runs too, if there were any
    # The rest are None if the winner could not be run past the last day.
    postpones: bool | None = None  # whether it only puts the epidemic off
    infections: float | None = None  # up to the last day
    over: float | None = None  # the share of runs in which nobody is infected by then
    restart: float | None = None  # the infections that a trace left in those would grow into


class OptimizeDescription(RunDescription):
    kind = "optimize"

    optimize: OptimizeDetails
