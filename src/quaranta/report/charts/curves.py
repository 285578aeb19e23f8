"""Totals over time, and the reproduction number."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from quaranta._errors import QuarantaError
from quaranta.report import comparison, contents, series
from quaranta.report.charts import interventions, lines, theme
from quaranta.report.html.blocks import Spec
from quaranta.report.text import wording

_UNITS = {"compartment": "people", "flow": "people a day"}


def curves(
    result: xr.Dataset, *, variables: str | Sequence[str] | None = None, log: bool = False
) -> Spec:
    """The interventions, then a panel for each variable: by default, curves and capacities."""
    if not variables:
        series.chosen(result, None)  # refuses a result that has no trajectories
        names = contents.leading(result) + capacities(result)
    else:
        wanted = [variables] if isinstance(variables, str) else variables
        names = [n if n in capacities(result) else series.chosen(result, n) for n in wanted]
    panels = [each | {"title": interventions.TITLE} for each in interventions.timeline(result)]
    panels += [_panel(result, name, log) | {"title": heading(result, name)} for name in names]
    legend = contents.labels(result, "scenario")
    return theme.figure(panels, title=result.attrs.get("title", ""), legend=legend)


def curve(result: xr.Dataset, name: str, *, log: bool = False) -> Spec:
    """One variable or capacity as a figure."""
    legend = contents.labels(result, "scenario")
    return theme.figure([_panel(result, name, log)], title=heading(result, name), legend=legend)


def reproduction(result: xr.Dataset) -> Spec:
    """R(t) against the threshold of 1."""
    if not has_reproduction(result):
        raise QuarantaError(
            "This result has no reproduction number: its model has no infection, or R(t) was left "
            "out of the run."
        )
    values, shading = series.reproduction(result, "number"), interventions.shading(result)
    panel = lines.panel(result, values, limit=(1, "R = 1"), behind=shading)
    return theme.figure([panel], title="R(t)", legend=contents.labels(result, "scenario"))


def has_reproduction(result: xr.Dataset) -> bool:
    name = "reproduction.number"
    return name in result and bool(np.isfinite(result[name].values).any())


def capacities(result: xr.Dataset) -> list[str]:
    return [f"capacity.{number}" for number in contents.with_prefix(result, "capacity.")]


def heading(result: xr.Dataset, name: str, *, per_person: bool = False) -> str:
    """A variable's label with its unit."""
    label = contents.label(result, name)
    if name in capacities(result):
        return f"{label}: demand and capacity"
    unit = _UNITS.get(contents.role(result, name))
    if unit and per_person:
        unit = unit.replace("people", f"per {series.PER:,} people")
    return f"{label} ({unit})" if unit else label


def caption(result: xr.Dataset) -> str:
    said = []
    if "replicate" in result.dims:
        inner = "50% and " if result.sizes["scenario"] <= 3 else ""
        said.append(f"Lines are each day’s median, and bands hold the middle {inner}95% of runs.")
    if result.sizes["scenario"] > 1:
        said.append("Where scenarios coincide, the last one’s line covers the others.")
    if interventions.shading(result):
        said.append("Grey marks the days under measures, darker where more are in force.")
    return " ".join(said)


def days_over(result: xr.Dataset, name: str) -> str:
    """For how long each scenario exceeds a capacity."""
    over = comparison.mean((result[name] > result[name].attrs["limit"]).sum("day"))
    spans = [
        f"{wording.days(length)} under {wording.quoted(scenario)}"
        for scenario, length in zip(contents.labels(over, "scenario"), over.values, strict=True)
        if length > 0
    ]
    if not spans:
        return "Demand never exceeds capacity."
    average = ", on average," if "replicate" in result[name].dims else ""
    return f"Demand exceeds capacity{average} for {wording.series(spans)}."


def _panel(result: xr.Dataset, name: str, log: bool) -> Spec:
    limit = None
    if name in capacities(result):
        level = float(result[name].attrs["limit"])
        limit = (level, f"Capacity: {wording.number(level, digits=6)}")
    values = series.spread(result[name]) if limit else series.total(result, name)
    return lines.panel(result, values, log=log, limit=limit, behind=interventions.shading(result))
