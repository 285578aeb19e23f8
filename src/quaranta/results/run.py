"""The description of a run."""

from collections.abc import Mapping

import xarray as xr
from pydantic import Field

from quaranta.results.description import Record
from quaranta.results.study import StudyDescription


class RunOptions(Record):
    by: str | None = None
    keep: str | None = None  # None if everything was kept


class RunDescription(StudyDescription):
    kind = "run"

    options: RunOptions = Field(default_factory=RunOptions)
    extent: Mapping[str, int] = {}  # how many days, regions and groups the outcomes are about


def cut_dimensions(result: xr.Dataset) -> list[str]:
    """The dimensions along which a run has been cut down since its outcomes were worked out."""
    extent = RunDescription.of(result).extent
    return [name for name, size in extent.items() if result.sizes.get(name, size) < size]
