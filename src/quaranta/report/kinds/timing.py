"""The files, charts and report of an earlier start."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from quaranta.report import contents
from quaranta.report.charts.plots import Axis, Line, Panel, line_figure
from quaranta.report.html.blocks import Block, Chart, Section, Sentence, Spec, Table
from quaranta.report.text import appendix, wording
from quaranta.results.timing import TimingDescription

FILES = ("timing.csv", "study.yaml")
MOST_CURVES = 8
MOST_ROWS = 40


def _start(earlier: float) -> str:
    if not earlier:
        return "as planned"
    days = f"{abs(earlier):g} day" + ("" if abs(earlier) == 1 else "s")
    return f"{days} {'earlier' if earlier > 0 else 'later'}"


def _some(result: xr.Dataset, most: int) -> xr.Dataset:
    picks = np.linspace(0, result.sizes["earlier"] - 1, most).round().astype(int)
    return result.isel(earlier=np.unique(picks))


def curves(result: xr.Dataset, *, log: bool = False) -> Spec:
    """The epidemic for each start, and below it the same moved back by the formula."""
    shown, days, panels = _some(result, MOST_CURVES), result["day"].values, []
    moves = {"As simulated": np.zeros(shown.sizes["earlier"])}
    if shown["formula"].notnull().all():
        moves["Each moved back by the formula's days"] = shown["formula"].values
    x = Axis(zero=contents.day_zero(result), cover=(days[0], days[-1]))
    for title, shifts in moves.items():
        rows = zip(shown["earlier"].values, shifts, shown["curve"].values, strict=True)
        lines = [Line(_start(earlier), days - shift, curve) for earlier, shift, curve in rows]
        panels.append(Panel(lines, title, x, Axis(log=log, from_zero=True)))
    return line_figure(panels, title=result["curve"].attrs["long_name"])


def postponement(result: xr.Dataset) -> Spec:
    x = result["earlier"].values
    lines = [
        Line("Formula", x, result["formula"]),
        Line("Simulated", x, result["simulated"], "dots"),
    ]
    panel = Panel(lines, x=Axis("Days earlier"), y=Axis("Days later", from_zero=True))
    return line_figure([panel], title="How much later the peak comes")


CHARTS: dict[str, Callable[..., Spec]] = {"curves": curves, "postponement": postponement}


def tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    names = ("earlier", "formula", "simulated", "peak_day", "peak")
    return {"timing.csv": pd.DataFrame({name: result[name].values for name in names})}


def headline(result: xr.Dataset) -> Table:
    zero = contents.day_zero(result)
    rows = [
        [
            _start(earlier),
            *(wording.number(round(x, 6), signed=True) for x in (formula, simulated)),
            wording.day(day, zero),
            wording.number(peak),
        ]
        for earlier, formula, simulated, day, peak in (
            tables(_some(result, MOST_ROWS))["timing.csv"].itertuples(index=False)
        )
    ]
    return Table(["Start", "Days later, formula", "Simulated", "Peak on", "Peak"], rows)


def sections(result: xr.Dataset) -> list[Block]:
    description, rate = TimingDescription.of(result), float(result["per_day"])
    scenario = wording.quoted(description.options.scenario)
    name = wording.quoted(description.options.intervention)
    said = (
        f"In the scenario {scenario}, {name} is planned for "
        f"{wording.day(description.start, contents.day_zero(result))}."
    )
    if np.isfinite(rate):
        said += f" By the formula, each day earlier moves the peak by {wording.number(rate)} days."
    without, within, after = map(wording.number, result["growth"].values)
    method = (
        f"On a day that is gained, cases grow at {within} a day instead of {without}. Afterwards "
        f"they grow at {after} a day. The days needed to make up the loss are the difference of "
        "the first two rates over the third. Only the start is moved: a fixed end stays."
    )
    return [
        Section("The answer", [Sentence(said), headline(result), Chart(postponement(result))]),
        Section("Curves", [Sentence(method), Chart(curves(result))]),
        appendix.model(result),
    ]
