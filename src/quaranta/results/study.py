"""The description of any result that comes from a study."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import Field

from quaranta.results.description import Description, Record


class FlowDescription(Record):
    name: str
    source: str | None = Field(default=None, validation_alias="from", serialization_alias="from")
    target: str | None = Field(default=None, validation_alias="to", serialization_alias="to")
    rate: str = ""


class StudyDescription(Description):
    time: str = "continuous"  # or "daily"
    compartments: Sequence[str] = ()
    flows: Sequence[FlowDescription] = ()
    strata: Mapping[str, Sequence[str]] = {}  # the labels of each
    stages: Mapping[str, int] = {}  # of the compartments that have several
    equations: Sequence[str] = ()
    assumptions: Sequence[str] = ()
    parameters: Mapping[str, str] = {}  # each one's value, as text
    interventions: Mapping[str, str] = {}  # a sentence on each
    scenarios: Mapping[str, str] = {}  # a sentence on each
    uncertainty: Sequence[str] = ()  # what the replicates differ by: "chance", "parameters"
    reference: str | None = None  # the scenario that the others are compared with
    curves: Sequence[str] = ()  # the variables to draw first
    infected: Sequence[str] = ()
    r0: float | None = None  # without interventions, as is the growth rate
    growth_rate: float | None = None
    data_end: int | None = None  # with a fitted drift, the last day of its data
    afterwards: Mapping[str, str] = {}  # what is assumed of each drift from then on
    r0_by_strain: Mapping[str, float | None] = {}  # where there are several

    def attributes(self, title: str) -> dict[str, Any]:
        # NetCDF has no None.
        return super().attributes(title) | {"r0": math.nan if self.r0 is None else self.r0}
