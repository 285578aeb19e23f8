"""The files, charts and report of response patterns."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from quaranta._errors import QuarantaError
from quaranta.report import contents
from quaranta.report.charts import maps, sweeps, theme
from quaranta.report.charts.plots import Axis, Line, Panel, line_figure
from quaranta.report.charts.surfaces import surface_figure
from quaranta.report.files.csv_file import LongTable
from quaranta.report.html.blocks import Block, Chart, Section, Sentence, Spec, Table
from quaranta.report.text import wording
from quaranta.results.patterns import PatternsDescription

FILES = ("clusters.csv", "patterns.csv", "study.yaml")
MOST_ROWS = 150


def _names(result: xr.Dataset) -> list[str]:
    """Each cluster's name, with the median effect in its regions."""
    effects = result["effect"].to_series().groupby(result["cluster"].values).median()
    return [f"Cluster {n:.0f} ({_change(effect)})" for n, effect in effects.items()]


def _change(effect: float) -> str:
    return wording.MISSING if np.isnan(effect) else wording.percent(effect, signed=True)


def cluster_map(result: xr.Dataset) -> Spec:
    if not result.attrs.get("outlines"):
        raise QuarantaError("This result has no outlines. Add `population.outlines` to the study.")
    return maps.choropleth(
        result.attrs["outlines"],
        contents.labels(result, "region"),
        {"": result["cluster"].values - 1},
        title="Regions that respond alike",
        categories=_names(result),
    )


def weights(result: xr.Dataset) -> Spec:
    """Each region's weights on the first two patterns."""
    lines = []
    for number, name in enumerate(_names(result), 1):
        own = result["weight"][result["cluster"] == number]
        lines.append(Line(name, own[:, 0], own[:, 1], "dots", names=contents.labels(own, "region")))
    panel = Panel(lines, x=Axis("Weight of pattern 1"), y=Axis("Weight of pattern 2"))
    return line_figure([panel], title="Each region as a sum of the patterns")


def bases(result: xr.Dataset) -> Spec:
    """The patterns, along the parameter in question and the first other one."""
    parameter, basis = PatternsDescription.of(result).along, result["basis"]
    others = [str(dim) for dim in basis.dims[1:] if dim != parameter]
    title = "The patterns"
    if len(others) > 1:
        title += f", averaged over {wording.series(others[1:])}"
    values = basis.mean(others[1:]).transpose("pattern", parameter, ...).values
    shown = {f"Pattern {number}": each for number, each in enumerate(values, 1)}
    x, *y = (
        (sweeps.axis_of(result, name), result[name].values) for name in [parameter, *others[:1]]
    )
    if y:
        return surface_figure(shown, x, y[0], title=title)
    lines = [Line(name, x[1], each) for name, each in shown.items()]
    return line_figure([Panel(lines, x=x[0])], title=title)


CHARTS: dict[str, Callable[..., Spec]] = {"weights": weights, "map": cluster_map, "patterns": bases}


def tables(result: xr.Dataset) -> dict[str, LongTable | pd.DataFrame]:
    columns = {name: result[name].values for name in ("region", "cluster", "effect")}
    columns["cluster"] = np.array([f"{x:.0f}" if x > 0 else "" for x in columns["cluster"]])
    columns |= {f"weight_{n}": x for n, x in enumerate(result["weight"].values.T, 1)}
    dims = list(map(str, result["basis"].dims))
    labels = {dim: result[dim] for dim in dims}
    return {
        "clusters.csv": pd.DataFrame(columns),
        "patterns.csv": LongTable(dims, labels | {"value": result["basis"]}),
    }


def headline(result: xr.Dataset) -> Table:
    rows = []
    for number, name in enumerate(_names(result), 1):
        own = result["effect"][result["cluster"] == number]
        span = " to ".join(dict.fromkeys(map(_change, theme.extent(own))))
        falls = int((own < 0).sum())
        rows.append([name, f"{own.size:,}", f"{falls:,}", span])
    return Table(["", "Regions", "With a fall", "Change"], rows)


def sections(result: xr.Dataset) -> list[Block]:
    description = PatternsDescription.of(result)
    parameter, scenario = description.along, description.options.scenario
    values = result[parameter].values
    ends = [sweeps.point_text(result, {parameter: x}) for x in (values.max(), values.min())]
    meaning = (
        f"A region's change is that of {wording.quoted(description.label)}, in the scenario "
        f"{wording.quoted(scenario)}, from {ends[0]} to {ends[1]}, over all values of any "
        "other parameter. A cluster is named with its regions' median change."
    )
    explained = wording.percent(description.explained)
    method = (
        "Each region's outcomes are scaled from 0 to 1 and written as a sum of shared patterns, "
        f"which explain {explained} of their sum of squares. Regions "
        "with like weights form a cluster. There are always as many clusters as were asked for, so "
        "look for a gap between them."
    )
    answer: list[Block] = [Sentence(meaning), headline(result)]
    answer += [Chart(cluster_map(result))] if result.attrs.get("outlines") else []
    ordered = result.sortby("effect").isel(region=slice(MOST_ROWS))
    rows = [
        [region, wording.number(cluster), _change(effect)]
        for region, cluster, effect in zip(
            *(ordered[name].values for name in ("region", "cluster", "effect")), strict=True
        )
    ]
    caption = "clusters.csv has all regions." if result.sizes["region"] > MOST_ROWS else ""
    return [
        Section("The answer", answer),
        Section("Patterns", [Sentence(method), Chart(bases(result)), Chart(weights(result))]),
        Section("Regions", [Table(["", "Cluster", "Change"], rows, caption)]),
    ]
