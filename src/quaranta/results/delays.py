"""The description of regional delays."""

from pydantic import Field

from quaranta.results.description import Description, Record


class DelaysOptions(Record):
    column: str | None = None
    cumulative: bool | None = None
    by: str | None = None
    until: str | int | None = None
    reference: str | None = None
    draws: int | None = None


class DelaysDescription(Description):
    kind = "delays"

    options: DelaysOptions = Field(default_factory=DelaysOptions)
    reference: str  # the region that the others are timed against
    series: str  # the name of the counts
    running: bool = False  # the curves are running totals, rather than people in a state
    rank_correlation: float | None = None  # of the delays with those that travel alone would give
