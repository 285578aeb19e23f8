"""The description of response patterns, which extends that of their sweep."""

from quaranta.results.description import Record
from quaranta.results.sweep import SweepDescription


class PatternsOptions(Record):
    outcome: str
    scenario: str
    parameter: str
    clusters: int


class PatternsDescription(SweepDescription):
    kind = "patterns"

    options: PatternsOptions
    label: str  # of the outcome
    along: str  # the dimension of the parameter in question
    explained: float  # the share of the surfaces' sum of squares that the patterns explain
