"""The description of a sweep."""

from collections.abc import Sequence

from quaranta.results.study import StudyDescription


class SweepDescription(StudyDescription):
    kind = "sweep"

    varied: Sequence[str] = ()  # the dimensions of the grid
    replicates: int | None = None  # at each point
    day_zero: str | None = None  # as 2020-02-24; a sweep has no days to carry the dates
