"""The description of how an earlier start postpones the peak."""

from collections.abc import Sequence

from quaranta.results.description import Record
from quaranta.results.study import StudyDescription


class TimingOptions(Record):
    intervention: str
    scenario: str
    variable: str
    earlier: Sequence[float]


class TimingDescription(StudyDescription):
    kind = "timing"

    options: TimingOptions
    start: float  # the day on which the intervention is planned to start
