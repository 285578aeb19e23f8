"""The files, charts and report of regional delays."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from quaranta._errors import QuarantaError
from quaranta.report import contents
from quaranta.report.charts import sweeps, theme
from quaranta.report.charts.plots import Axis, Line, Panel, bar_figure, line_figure
from quaranta.report.files.csv_file import LongTable
from quaranta.report.html.blocks import Block, Cell, Chart, Section, Sentence, Spec, Table
from quaranta.report.text import wording
from quaranta.results.delays import DelaysDescription

FILES = ("delays.csv",)
RULES = {"crossings": "Level crossings", "mean_time": "Mean time"}
MOST_REGIONS = 120


def _in_order(result: xr.Dataset) -> xr.Dataset:
    """The most populous regions, from the earliest to the latest."""
    shown = result.sortby("population", ascending=False).isel(region=slice(MOST_REGIONS))
    return shown.sortby(shown["delay"].sel(rule="crossings", drop=True))


def collapse(result: xr.Dataset, *, rule: str = "crossings") -> Spec:
    """The curves as observed, and each moved back by its delay."""
    shown, description = _in_order(result), DelaysDescription.of(result)
    lags = shown["delay"].sel(rule=sweeps.chosen(rule, list(RULES), "rule")).values
    days, panels = result["day"].values, []
    for title, shifts in (("As reported", np.zeros(len(lags))), ("Moved back by the delay", lags)):
        lines = [
            Line(name, days - shift, 1e5 * curve)
            if name == description.reference
            else Line("Other regions", days - shift, 1e5 * curve, "faint", names=name)
            for name, shift, curve in zip(
                contents.labels(shown, "region"), shifts, shown["curve"].values.T, strict=True
            )
            if np.isfinite(shift)
        ]
        span = theme.extent(*(line.x[line.y > 0] for line in lines))
        panels.append(
            Panel(lines, title, Axis(zero=contents.day_zero(result), cover=span), Axis(log=True))
        )
    colours = {description.reference: theme.COLOURS[1], "Other regions": theme.COLOURS[0]}
    running = ", running total" if description.running else ""
    title = f"{description.series}{running}, per 100,000 people"
    return line_figure(panels, title=title, columns=2, colours=colours)


def estimates(result: xr.Dataset) -> Spec:
    shown = _in_order(result)
    rules = {RULES[rule]: shown.sel(rule=rule) for rule in contents.labels(result, "rule")}
    return bar_figure(
        contents.labels(shown, "region"),
        {name: one["delay"].values for name, one in rules.items()},
        Axis("Days"),
        title=result.attrs["title"],
        intervals={name: (one["low"].values, one["high"].values) for name, one in rules.items()},
        dots=True,
    )


def arrival(result: xr.Dataset) -> Spec:
    if "arrival" not in result:
        raise QuarantaError("This result has no travel. Give a table with --travel (travel=).")
    observed, names = result["delay"].sel(rule="crossings"), contents.labels(result, "region")
    dots = Line("Regions", result["arrival"], observed, "dots", names=names)
    panel = Panel([dots], x=Axis("Days behind, by travel alone"), y=Axis("Days behind, observed"))
    return line_figure([panel], title="What travel predicts")


CHARTS: dict[str, Callable[..., Spec]] = {
    "collapse": collapse,
    "delays": estimates,
    "arrival": arrival,
}


def tables(result: xr.Dataset) -> dict[str, LongTable]:
    names = ("region", "rule", "delay", "low", "high", "spread", "arrival")
    columns = {name: result[name] for name in names if name in result}
    return {"delays.csv": LongTable(["region", "rule"], columns)}


def _days(value: float) -> str:
    return f"{value:z.1f}".replace("-", "−") if np.isfinite(value) else wording.MISSING


def headline(result: xr.Dataset) -> Table:
    shown, rows = _in_order(result), []
    for region in contents.labels(shown, "region"):
        own = shown.sel(region=region)
        row: list[str | Cell] = [region]
        for delay, low, high in zip(
            *(own[x].values for x in ("delay", "low", "high")), strict=True
        ):
            interval = f" ({_days(low)} to {_days(high)})" if low < high else ""
            row.append(_days(delay) + interval)
        rows.append(row + ([_days(float(own["arrival"]))] if "arrival" in own else []))
    header = ["Days behind", *(RULES[rule] for rule in contents.labels(result, "rule"))]
    caption = "In brackets, 95% intervals for the noise in the counts alone."
    if result.sizes["region"] > MOST_REGIONS:
        caption += " The most populous regions."
    if "arrival" in result:
        header.append("By travel")
    return Table(header, rows, caption)


def sections(result: xr.Dataset) -> list[Block]:
    description = DelaysDescription.of(result)
    method = (
        f"Each region's curve for each person is set against that of {description.reference}, "
        "over the values that both pass through. “Level crossings” is the mean gap between the "
        "moments at which the two reach the same levels, on a logarithmic scale. “Mean time” is "
        "the gap between the mean days of their reports (Scala et al. 2020). A region that tests "
        "less looks later."
    )
    spread = result["spread"].drop_sel(region=description.reference, errors="ignore").to_series()
    fit = "If regions differ only in when they began, the moved curves lie on one another."
    if spread.notna().any():
        typical = wording.days(round(spread.median(), 2))
        fit += f" A region's gap typically varies by {typical} over the levels."
    travel: list[Block] = []
    if "arrival" in result:
        said = "A simple epidemic, started in the reference region and carried by travel alone."
        if (correlation := description.rank_correlation) is not None:
            said += f" Its order has a rank correlation of {correlation:.2f} with the observed one."
        travel = [Chart(arrival(result), said)]
    views = {name: collapse(result, rule=rule) for rule, name in RULES.items()}
    return [
        Section("The answer", [Sentence(method), Chart(estimates(result)), headline(result)]),
        Section("Curves", [Chart(views=views, caption=fit)]),
        Section("Order of arrival", travel),
    ]
