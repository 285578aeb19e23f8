"""Looking things up in a result: its variables, their labels and its calendar."""

import datetime
from typing import Any

import xarray as xr

from quaranta.results.study import StudyDescription
from quaranta.results.sweep import SweepDescription


def labels(result: xr.Dataset | xr.DataArray, name: str) -> list[str]:
    """The values of a coordinate or variable as text, or none if there is no such thing."""
    known = result.variables if isinstance(result, xr.Dataset) else result.coords
    return [str(label) for label in result[name].values.ravel()] if name in known else []


def reference(result: xr.Dataset) -> str:
    """The scenario that others are compared with: the first, if the study's own was not run."""
    scenarios = labels(result, "scenario")
    chosen = StudyDescription.of(result).reference
    return chosen if chosen is not None and chosen in scenarios else scenarios[0]


def with_prefix(result: xr.Dataset, prefix: str) -> list[str]:
    """What follows the prefix, for each variable whose name has it."""
    return [str(name)[len(prefix) :] for name in result.data_vars if str(name).startswith(prefix)]


def trajectories(result: xr.Dataset) -> list[str]:
    """The compartments, memories and flows whose own trajectories were kept."""
    return [
        str(name)
        for name, variable in result.variables.items()
        if "role" in variable.attrs and "." not in str(name)
    ]


def drawable(result: xr.Dataset) -> list[str]:
    """The compartments, memories and flows that have trajectories or quantiles."""
    summarised = [name for name in with_prefix(result, "quantile.") if "." not in name]
    return list(dict.fromkeys(trajectories(result) + summarised))


def leading(result: xr.Dataset) -> list[str]:
    """The variables to draw first."""
    description, known = StudyDescription.of(result), drawable(result)
    for wanted in (description.curves, description.infected[:3]):
        if found := [name for name in wanted if name in known]:
            return found
    return known[:3]


def role(result: xr.Dataset, name: str) -> str:
    """Whether a drawable variable is a `compartment`, a `flow`, a `variable` or a `memory`."""
    if declared := _attributes(result, name).get("role"):
        return declared
    description = StudyDescription.of(result)
    if name in description.compartments:
        return "compartment"
    return "flow" if any(flow.name == name for flow in description.flows) else "memory"


def counts_people(result: xr.Dataset, name: str) -> bool:
    """Whether a drawable variable adds up over regions and groups, rather than being averaged."""
    return role(result, name) in ("compartment", "flow")


def label(result: xr.Dataset, name: str) -> str:
    """A variable's label, or else its name."""
    return str(_attributes(result, name).get("long_name") or name)


def day_zero(result: xr.Dataset) -> datetime.date | None:
    """The date of day 0, if the result has a calendar."""
    if "date" not in result.coords or "day" not in result.coords or not result["day"].size:
        stated = SweepDescription.of(result).day_zero  # a sweep has no days
        return datetime.date.fromisoformat(stated) if stated else None
    first = result["date"].values.ravel()[0].astype("datetime64[D]").item()
    return first - datetime.timedelta(days=int(result["day"].values.ravel()[0]))


def _attributes(result: xr.Dataset, name: str) -> dict[Any, Any]:
    found = (result[key].attrs for key in (name, f"quantile.{name}") if key in result.variables)
    return next(found, {})
