"""The description of travel before and during an intervention."""

from collections.abc import Mapping, Sequence

from pydantic import Field

from quaranta.results.description import Description, Record


class MobilityOptions(Record):
    by: str | None = None
    start: str | None = None  # as 2020-03-09
    days: int | None = None
    reference: str | None = None


class MobilityDescription(Description):
    kind = "mobility"

    options: MobilityOptions = Field(default_factory=MobilityOptions)
    periods: Mapping[str, Sequence[str]] = {}  # the dates that each period's means are over
