"""The description of a forecast."""

from quaranta.results.fit import FitDetails
from quaranta.results.study import StudyDescription


class ForecastDescription(StudyDescription):
    kind = "forecast"

    fit: FitDetails
