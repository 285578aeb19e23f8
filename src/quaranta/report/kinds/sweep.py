"""The files, charts and report of a sweep."""

import math
from collections.abc import Callable

import numpy as np
import xarray as xr

from quaranta.report import contents
from quaranta.report.charts import surfaces, sweeps
from quaranta.report.files.csv_file import LongTable
from quaranta.report.html.blocks import Block, Cell, Chart, Section, Sentence, Spec, Table
from quaranta.report.text import answer, appendix, drift, wording
from quaranta.results.sweep import SweepDescription

FILES = ("summary.csv", "changes.csv", "intervals.csv", "study.yaml")
NEEDS = ("summary", "failed")
CHARTS: dict[str, Callable[..., Spec]] = {
    "lines": sweeps.lines,
    "heatmap": sweeps.heatmap,
    "contour": sweeps.contour,
    "map": sweeps.regional_map,
}
MOST_OUTCOMES = 6
MOST_ROWS = 150


def tables(result: xr.Dataset) -> dict[str, LongTable]:
    where = ".by_region" if "summary.by_region" in result else ""
    values = result[f"summary{where}"]
    found = {"summary.csv": _long_table(values, {"value": values})}
    reference = SweepDescription.of(result).reference
    others = [name for name in contents.labels(result, "scenario") if name != reference]
    if "change" in result and 0 < len(others) < result.sizes["scenario"]:
        difference = values.sel(scenario=others) - values.sel(scenario=reference, drop=True)
        change = result[f"change{where}"].sel(scenario=others)
        found["changes.csv"] = _long_table(change, {"difference": difference, "change": change})
    if names := contents.with_prefix(result, "interval."):
        columns = {"mean": result["summary"]} | {x: result[f"interval.{x}"] for x in names}
        found["intervals.csv"] = _long_table(result["summary"], columns)
    return found


def _long_table(like: xr.DataArray, columns: dict[str, xr.DataArray]) -> LongTable:
    """The columns `scenario` and `outcome`, the values, then the varied parameters and region."""
    axes = [
        name for dim in like.dims[2:] for name in (str(dim), f"{dim}.date") if name in like.coords
    ]
    labels = {name: like[name] for name in ("scenario", "outcome")}
    return LongTable(list(map(str, like.dims)), labels | columns | {x: like[x] for x in axes})


def headline(result: xr.Dataset) -> Table:
    """The lowest and highest of each outcome, and where they are."""
    rows: list[list[str | Cell]] = []
    for outcome in contents.labels(result, "outcome"):
        worded = answer.outcome_wording(result, outcome)
        for scenario in contents.labels(result, "scenario"):
            values = result["summary"].sel(outcome=outcome, scenario=scenario)
            name = Cell(sweeps.outcome_label(result, outcome), [scenario])
            heading = name if result.sizes["scenario"] > 1 else name.text
            rows.append([heading, *_extremes(result, values, worded)])
    return Table(["", "Lowest", "Highest"], rows[:MOST_ROWS])


def _extremes(
    result: xr.Dataset, values: xr.DataArray, worded: Callable[[float], str]
) -> list[Cell]:
    numbers, free = values.values, sweeps.varied(values)
    if np.isnan(numbers).all():
        return [Cell(wording.MISSING)] * 2
    # A conserved sum differs from point to point by rounding alone.
    cells, is_flat = [], math.isclose(np.nanmin(numbers), np.nanmax(numbers), rel_tol=1e-9)
    for find in (np.nanargmin, np.nanargmax):
        point = values[np.unravel_index(find(numbers), numbers.shape)]
        where = sweeps.point_text(result, {name: float(point[name]) for name in free})
        if is_flat and not np.isnan(numbers).any():
            where = "throughout"
        cells.append(Cell(worded(float(point)), [where] if free else []))
    return cells


def sections(result: xr.Dataset) -> list[Block]:
    outcomes = contents.labels(result, "outcome")[:MOST_OUTCOMES]
    charts = [chart for outcome in outcomes for chart in _charts(result, outcome)]
    return [
        Section("The answer", [Sentence(_scope(result)), headline(result), *drift.assumed(result)]),
        Section("Outcomes", [Sentence(_how_drawn(result)), *charts] if charts else []),
        Section("Regions", _regions(result, outcomes[0]) if "summary.by_region" in result else []),
        appendix.model(result),
    ]


def _scope(result: xr.Dataset) -> str:
    spans = []
    for name in map(str, result["failed"].dims[1:]):
        values, zero = result[name].values, sweeps.axis_of(result, name).zero
        low, high = (
            wording.day(x, zero) if zero else wording.number(x, digits=5)
            for x in (values.min(), values.max())
        )
        span = f"from {low} to {high} ({len(values):,} values)" if len(values) > 1 else f"at {low}"
        spans.append(f"{name} {span}")
    points = wording.count(math.prod(result["failed"].shape[1:]), "point")
    text = f"Each scenario was run at {points}: {wording.series(spans, most=16) or 'as chosen'}."
    if replicates := SweepDescription.of(result).replicates:
        text += f" A value is the mean of {replicates:,} replicates, the same at every point."
    return text + " Outcomes end on the study's last day: a low one may be a wave put off past it."


def _how_drawn(result: xr.Dataset) -> str:
    free, said = sweeps.varied(result), ["summary.csv has every value."]
    if len(free) > 1:
        said.append("Parameters that a chart does not show are held at their middle values.")
    if len(free) > 1 and any(result.sizes[x] > surfaces.MOST_ON_A_SIDE for x in free[:2]):
        said.append("Heat maps show a coarser grid than was run.")
    if len(free) > 1 and result.sizes["scenario"] > sweeps.MOST_PANELS:
        said.append(f"Heat maps show the first {sweeps.MOST_PANELS} scenarios.")
    if "interval.low" in result:
        said.append("A band holds the middle 95% of the replicates.")
    if result["summary"].isnull().any():
        said.append("Gaps and grey tiles have no value.")
    if result.sizes["outcome"] > MOST_OUTCOMES:
        said.append(f"The first {MOST_OUTCOMES} outcomes are drawn.")
    return " ".join(said)


def _changes(result: xr.Dataset) -> dict[str, bool]:
    compared = "change" in result and result.sizes["scenario"] > 1
    return {"Value": False} | ({"Change": True} if compared else {})


def _charts(result: xr.Dataset, outcome: str) -> list[Chart]:
    free, changes = sweeps.varied(result), _changes(result).items()
    charts = []
    if len(free) > 1:
        views = {name: sweeps.contour(result, outcome=outcome, change=x) for name, x in changes}
        charts.append(Chart(views=views))
    for x in free[:4]:
        views = {name: sweeps.lines(result, outcome=outcome, x=x, change=c) for name, c in changes}
        charts.append(Chart(views=views))
    return charts


def _regions(result: xr.Dataset, outcome: str) -> list[Block]:
    blocks: list[Block] = []
    if result.attrs.get("outlines"):
        changes = _changes(result).items()
        views = {x: sweeps.regional_map(result, outcome=outcome, change=c) for x, c in changes}
        blocks.append(Chart(views=views))
    values = result["summary.by_region"].sel(outcome=outcome).isel(region=slice(MOST_ROWS))
    flat = values.transpose("region", "scenario", ...).values
    flat = flat.reshape(*flat.shape[:2], -1)
    ends = np.stack([np.fmin.reduce(flat, axis=2), np.fmax.reduce(flat, axis=2)], axis=2)
    worded = answer.outcome_wording(result, outcome)
    rows = [
        [region, *(" to ".join(dict.fromkeys(map(worded, pair))) for pair in pairs)]
        for region, pairs in zip(contents.labels(values, "region"), ends, strict=True)
    ]
    caption = f"{sweeps.outcome_label(result, outcome)}: lowest and highest over the grid."
    if result.sizes["region"] > MOST_ROWS:
        caption += f" The first {MOST_ROWS} regions."
    return [*blocks, Table(["", *contents.labels(result, "scenario")], rows, caption)]
