"""Drawing outcomes over the activity and the travel that remain."""

from collections.abc import Mapping
from typing import Any

from quaranta.report import chart_spec
from quaranta.report.charts.plots import Axis
from quaranta.report.charts.surfaces import surface_figure
from quaranta.report.html.blocks import Spec

TRAVEL = "Travel that remains, β"


def over_both(panels: Mapping[str, Any], title: str, **options: Any) -> Spec:
    """A heat map for each array, whose two dimensions are activity and then travel."""
    first = next(iter(panels.values()))
    activity, travel = (first[dim].values for dim in first.dims)
    surfaces = {name: values.values.T for name, values in panels.items()}
    axes = (Axis(TRAVEL), travel), (Axis("Activity, α"), activity)
    return surface_figure(surfaces, *axes, title=title, **options)


def pattern_charts(found: Mapping[str, Any]) -> list[Spec]:
    """For each result of `patterns`, its two basis matrices and the provinces' weights."""
    charts = []
    for name, result in found.items():
        bases = {f"C{int(basis['pattern'])}": basis for basis in result["basis"]}
        weights = chart_spec(result, "weights")
        weights["title"]["text"] = f"{name}: the provinces' weights"
        charts += [over_both(bases, f"{name}: the basis matrices"), weights]
    return charts
