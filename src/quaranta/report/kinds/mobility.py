"""The files, charts and report of travel before and during an intervention."""

import datetime
from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from quaranta._errors import QuarantaError
from quaranta.report import contents
from quaranta.report.charts import networks
from quaranta.report.charts.plots import Axis, Line, Panel, bar_figure, line_figure
from quaranta.report.files.csv_file import LongTable
from quaranta.report.html.blocks import Block, Chart, Section, Sentence, Spec, Table
from quaranta.report.text import wording
from quaranta.results.mobility import MobilityDescription

FILES = ("by_region.csv", "links.csv", "changes.csv", "distributions.csv")
MOST_REGIONS = 60
_TRIPS = {"within": "Within regions", "between": "Between regions"}
_DISTRIBUTIONS = {
    "size": ("Links, by their travel", "People a day on the link"),
    "distance": ("People a day, by distance", "Kilometres"),
}


def _need(result: xr.Dataset, name: str, what: str) -> None:
    if name not in result:
        raise QuarantaError(f"This chart needs {what}.")


def _busiest(result: xr.Dataset) -> xr.Dataset:
    travel = (result["within"] + result["leaving"]).isel(period=0, drop=True)
    return result.sortby(-travel).isel(region=slice(MOST_REGIONS))


def daily(result: xr.Dataset) -> Spec:
    _need(result, "daily", "flows with dates")
    dates = result["date"].values.astype("datetime64[D]")
    zero, start = dates[0].item(), MobilityDescription.of(result).options.start
    moments = {"start": (datetime.date.fromisoformat(start) - zero).days} if start else {}
    days = (dates - dates[0]).astype(float)
    panels = [
        Panel([Line("", days, values)], title, Axis(zero=zero), moments=moments)
        for title, values in zip(_TRIPS.values(), result["daily"].values, strict=True)
    ]
    return line_figure(panels, title="People a day", columns=2)


def distributions(result: xr.Dataset) -> Spec:
    _need(result, "size.count", "travel between places")
    panels = []
    for name, (title, across) in _DISTRIBUTIONS.items():
        if f"{name}.count" in result:
            edges = np.column_stack([result[f"{name}.low"], result[f"{name}.high"]]).ravel()
            rows = zip(
                contents.labels(result, "period"), result[f"{name}.count"].values, strict=True
            )
            lines = [Line(period, edges, np.repeat(counts, 2)) for period, counts in rows]
            panels.append(Panel(lines, title, Axis(across, log=True)))
    return line_figure(panels, title="Travel between places", columns=2)


def changes(result: xr.Dataset) -> Spec:
    _need(result, "change", "the day on which the measure starts")
    shown = _busiest(result).sortby("change.leaving")
    values = {"Within": shown["change.within"].values, "Leaving": shown["change.leaving"].values}
    return bar_figure(contents.labels(shown, "region"), values, Axis(percent=True), title="Change")


def _by_period(result: xr.Dataset, name: str, axis: Axis, title: str) -> Spec:
    shown = _busiest(result)
    shown = shown.sortby(shown[name].isel(period=0, drop=True))
    values = dict(zip(contents.labels(shown, "period"), shown[name].values, strict=True))
    return bar_figure(contents.labels(shown, "region"), values, axis, title=title, dots=True)


def coupling(result: xr.Dataset) -> Spec:
    return _by_period(result, "coupling", Axis(from_zero=True), "Coupling ε: leaving over staying")


def arrival(result: xr.Dataset) -> Spec:
    _need(result, "arrival", "the region in which an outbreak starts")
    title = f"Days behind {MobilityDescription.of(result).options.reference}, by travel alone"
    return _by_period(result, "arrival", Axis(), title)


CHARTS: dict[str, Callable[..., Spec]] = {
    "matrix": networks.travel_matrix,
    "network": networks.network,
    "daily": daily,
    "distributions": distributions,
    "changes": changes,
    "coupling": coupling,
    "arrival": arrival,
}


def tables(result: xr.Dataset) -> dict[str, LongTable | pd.DataFrame]:
    names = ("period", "region", "within", "leaving", "entering", "coupling", "arrival")
    links = {"period": result["period"]}
    for end in ("origin", "destination"):
        links[end] = result[f"link.{end}"].copy(data=result["place"].values[result[f"link.{end}"]])
    links |= {x: result[f"link.{x}"] for x in ("flow", "distance") if f"link.{x}" in result}
    found: dict[str, LongTable | pd.DataFrame] = {
        "by_region.csv": LongTable(
            ["period", "region"], {x: result[x] for x in names if x in result}
        ),
        "links.csv": LongTable(["period", "link"], links),
    }
    if kinds := contents.with_prefix(result, "change."):
        columns = {"region": result["region"]} | {x: result[f"change.{x}"] for x in kinds}
        found["changes.csv"] = LongTable(["region"], columns)
    bins = [
        pd.DataFrame(
            {"period": period, "of": name}
            | {x: result[f"{name}.{x}"].values for x in ("low", "high")}
            | {"count": result[f"{name}.count"].sel(period=period).values}
        )
        for name in _DISTRIBUTIONS
        if f"{name}.count" in result
        for period in contents.labels(result, "period")
    ]
    return found | ({"distributions.csv": pd.concat(bins)} if bins else {})


def headline(result: xr.Dataset) -> Table:
    rows = {f"{text}, a day": result["total"].sel(trips=x).values for x, text in _TRIPS.items()}
    rows["Mean coupling ε"] = result["coupling"].to_pandas().mean(axis=1).to_numpy()
    if "distance" in result:
        rows["Mean trip between places, km"] = result["distance"].values
    compared, shown = "change" in result, []
    for name, values in rows.items():
        shown.append([name, *map(wording.number, values)])
        if compared:
            known = values[0] > 0 and np.isfinite(values[-1])
            change = wording.percent(values[-1] / values[0] - 1, signed=True) if known else ""
            shown[-1].append(change or wording.MISSING)
    header = [period.capitalize() for period in contents.labels(result, "period")]
    if compared:
        header.append("Change")
    return Table(["", *header], shown)


def sections(result: xr.Dataset) -> list[Block]:
    spans = [
        f"{name.capitalize()}: the mean of {wording.count(len(dates), 'date')}, from {dates[0]} "
        f"to {dates[-1]}."
        for name, dates in MobilityDescription.of(result).periods.items()
        if dates
    ]
    meaning = "A region's coupling ε is the travel that leaves it over the travel that stays in it."

    def charts(*wanted: tuple[str, str, str]) -> list[Block]:
        return [
            Chart(CHARTS[x](result), caption) for x, needs, caption in wanted if needs in result
        ]

    drawn = f"The {networks.MOST_LINKS:,} busiest links at most. Dots show travel within a place."
    few = f"The {MOST_REGIONS} busiest regions." if result.sizes["region"] > MOST_REGIONS else ""
    answer: list[Block] = [Sentence(" ".join([*spans, meaning])), headline(result)]
    apart = "Trips within a place have no distance, and are left out."
    return [
        Section("The answer", [*answer, *charts(("daily", "daily", ""))]),
        Section("The network", charts(("network", "latitude", drawn), ("matrix", "total", ""))),
        Section("Trips and distances", charts(("distributions", "size.count", apart))),
        Section("Regions", charts(("changes", "change", few), ("coupling", "coupling", few))),
        Section("Order of arrival", charts(("arrival", "arrival", few))),
    ]
