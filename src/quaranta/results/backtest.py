"""The description of a backtest."""

from collections.abc import Mapping, Sequence

from quaranta.results.description import Record
from quaranta.results.study import StudyDescription


class BacktestDetails(Record):
    hindsight: Sequence[str] = ()  # what the study takes from after an origin
    scenario: str | None = None  # None if the study was fitted as written
    deterministic_stand_in: bool = False  # a study with replicates was fitted without chance
    fit_warnings: Mapping[str, int] = {}  # each warning of the fits, and at how many origins
    has_versions: bool = False  # the data were taken as they stood at each origin


class BacktestDescription(StudyDescription):
    kind = "backtest"

    backtest: BacktestDetails
