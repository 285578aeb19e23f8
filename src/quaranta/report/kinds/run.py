"""The files, charts and report of a run."""

from collections.abc import Callable

import pandas as pd
import xarray as xr

from quaranta.report import contents, series
from quaranta.report.charts import cells, curves, interventions, maps, observed
from quaranta.report.charts.flow_diagram import flow_diagram
from quaranta.report.files import run_tables
from quaranta.report.files.csv_file import LongTable
from quaranta.report.html.blocks import Block, Chart, Section, Spec, Table
from quaranta.report.text import answer, appendix, wording
from quaranta.results.study import StudyDescription

FILES = (
    "summary.csv",
    "intervals.csv",
    "trajectories.csv",
    "strata.csv",
    "quantiles.csv",
    "events.csv",
    "study.yaml",
)
NEEDS = ("population",)
CHARTS: dict[str, Callable[..., Spec]] = {
    "curves": curves.curves,
    "observed": observed.observed,
    "map": maps.map_over_time,
    "regions": cells.regions,
    "groups": cells.groups,
    "strata": cells.strata,
    "reproduction": curves.reproduction,
    "regional_reproduction": cells.regional_reproduction,
    "flows": flow_diagram,
}
MOST_ROWS = 150


def tables(result: xr.Dataset) -> dict[str, LongTable | pd.DataFrame]:
    found: dict[str, LongTable | pd.DataFrame] = {"events.csv": run_tables.events(result)}
    if "summary" in result:
        found["summary.csv"] = run_tables.summary(result)
        if "replicate" in result["summary"].dims:
            found["intervals.csv"] = run_tables.intervals(result)
    if contents.trajectories(result):
        found["trajectories.csv"] = run_tables.trajectories(result)
    if contents.with_prefix(result, "strata."):
        found["strata.csv"] = run_tables.strata(result)
    if contents.with_prefix(result, "quantile."):
        found["quantiles.csv"] = run_tables.quantiles(result)
    return found


def headline(result: xr.Dataset) -> Table:
    return answer.table(result)


def sections(result: xr.Dataset) -> list[Block]:
    return [
        answer.section(result),
        curves_section(result),
        data_section(result),
        map_section(result),
        regions_section(result),
        groups_section(result),
        strata_section(result),
        reproduction_section(result),
        appendix.model(result),
    ]


def curves_section(result: xr.Dataset) -> Section:
    """The interventions, the leading variables and the load on each capacity."""
    blocks: list[Block] = []
    if interventions.timeline(result):
        blocks.append(Chart(interventions.timeline_figure(result), interventions.caption(result)))
    names = contents.leading(result) + curves.capacities(result)
    for name in names:
        views = {
            "Linear": curves.curve(result, name, log=False),
            "Logarithmic": curves.curve(result, name, log=True),
        }
        caption = curves.caption(result) if name == names[0] else ""
        if name in curves.capacities(result):
            caption = curves.days_over(result, name)
        blocks.append(Chart(views=views, caption=caption))
    return Section("Curves", blocks)


def data_section(result: xr.Dataset) -> Section:
    """Each series of data over the model's, in total and then in its own regions and groups."""
    blocks: list[Block] = []
    for name in observed.names(result):
        for by in observed.splits(result, name):
            spec = observed.observed(result, observation=name, by=by)
            blocks.append(Chart(spec, observed.caption(result, name, by)))
    return Section("Model and data", blocks)


def map_section(result: xr.Dataset) -> Section:
    name = _first_by(result, "region")
    if not name or not result.attrs.get("outlines"):
        return Section("Map", [])
    return Section("Map", [Chart(maps.map_over_time(result, variable=name), maps.caption(result))])


def regions_section(result: xr.Dataset) -> Section:
    blocks: list[Block] = []
    if name := _first_by(result, "region"):
        blocks.append(_small_charts(cells.regions, result, name))
    if "summary.by_region" in result:
        blocks += _outcomes_by_region(result)
    return Section("Regions", blocks)


def groups_section(result: xr.Dataset) -> Section:
    names = [name for name in contents.leading(result) if _splits(result, name, "group")]
    return Section("Groups", [_small_charts(cells.groups, result, name) for name in names[:2]])


def strata_section(result: xr.Dataset) -> Section:
    """For each stratum, the first variable that it splits."""
    blocks: list[Block] = []
    for stratum in StudyDescription.of(result).strata:
        if name := _first_by(result, stratum):
            views = {
                view: cells.strata(result, variable=name, stratum=stratum, log=view != "Linear")
                for view in ("Linear", "Logarithmic")
            }
            blocks.append(Chart(views=views))
    return Section("Strata", blocks)


def reproduction_section(result: xr.Dataset) -> Section:
    if not curves.has_reproduction(result):
        return Section("Reproduction number", [])
    caption = "How many people each case infects, as things stand that day. Below 1, cases decline."
    has_regions = "reproduction.by_region" in result and result.sizes.get("region", 0) > 1
    if has_regions:
        caption += " Each region counts by its share of the infection."
    elif "region" in result.dims and "reproduction.by_region" not in result:
        caption += " It follows the regions where spread is fastest."  # in a stored result
    if "reproduction.quantile.number" in result:
        runs = wording.count(int(result["reproduction.number"].attrs["runs"]), "run")
        caption += f" Lines are the median of {runs}, and the outer bands hold 95% of them."
    elif result.sizes.get("replicate", 1) > 1:
        caption += " This is the first run only."
    blocks: list[Block] = [Chart(curves.reproduction(result), caption)]
    if has_regions:
        caption = (
            "How many people a case who lives in each region infects, there or elsewhere. "
            "For a region without infection, it is what a first case would do."
        )
        blocks.append(Chart(cells.regional_reproduction(result), caption))
    return Section("Reproduction number", blocks)


def _splits(result: xr.Dataset, name: str, by: str) -> bool:
    return result.sizes.get(by, 0) > 1 and series.can_split(result, name, by)


def _first_by(result: xr.Dataset, by: str) -> str | None:
    names = contents.leading(result) + contents.drawable(result)
    return next((name for name in names if _splits(result, name, by)), None)


def _small_charts(draw: Callable[..., Spec], result: xr.Dataset, name: str) -> Chart:
    views = {"Linear": draw(result, variable=name)}
    views["Logarithmic"] = draw(result, variable=name, log=True)
    if contents.counts_people(result, name):
        views["Numbers of people"] = draw(result, variable=name, per_person=False)
    return Chart(views=views)


def _outcomes_by_region(result: xr.Dataset) -> list[Block]:
    table = run_tables.summary(result)
    values = table.columns["value"].transpose("outcome", table.dims[-1], "scenario")
    regions = contents.labels(values, table.dims[-1])
    titles = contents.labels(result, "outcome.label") or contents.labels(result, "outcome")
    caption = ""
    if len(regions) > MOST_ROWS:
        caption = f"The first {MOST_ROWS} regions. summary.csv has all."
    blocks: list[Block] = []
    names = contents.labels(result, "outcome")
    for title, name, outcome in zip(titles[:3], names, values.values, strict=False):
        worded = answer.outcome_wording(result, name)
        rows = [
            [region, *map(worded, row)]
            for region, row in zip(regions[:MOST_ROWS], outcome, strict=False)
        ]
        header = ["", *contents.labels(result, "scenario")]
        blocks.append(Section(title, [Table(header, rows, caption)]))
    return blocks
