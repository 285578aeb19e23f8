"""The files, charts and report of a forecast."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from quaranta.report import contents
from quaranta.report.charts import forecasts
from quaranta.report.files.csv_file import LongTable
from quaranta.report.html.blocks import Block, Bullets, Cell, Chart, Section, Sentence, Spec, Table
from quaranta.report.kinds import backtest
from quaranta.report.text import appendix, drift, fit_method, wording
from quaranta.results.forecast import ForecastDescription

FILES = ("forecasts.csv", "estimates.csv", "study.yaml", *drift.FILES)
CHARTS: dict[str, Callable[..., Spec]] = {"forecasts": forecasts.forecasts, **drift.CHARTS}
_MOST_ROWS = 150


def tables(result: xr.Dataset) -> dict[str, LongTable | pd.DataFrame]:
    return {**backtest.forecast_tables(result), **drift.tables(result)}


def _origin(result: xr.Dataset) -> int:
    return int(result["origin.day"].values[0])


def _quantiles(own: xr.Dataset) -> np.ndarray:
    """By (horizon, median and the ends of the 95% interval), for one target and location."""
    return own["forecast"].sel(quantile=[0.5, 0.025, 0.975], method="nearest").values[0]


def _last_report(own: xr.Dataset) -> float:
    history = own["history"].values[own["day"].values <= _origin(own)]
    known = history[np.isfinite(history)]
    return float(known[-1]) if len(known) else np.nan


def _row(label: str, own: xr.Dataset) -> list[str | Cell]:
    cells = [
        wording.MISSING
        if np.isnan(median)
        else Cell(wording.number(median), [f"{wording.number(low)} to {wording.number(high)}"])
        for median, low, high in _quantiles(own)
    ]
    return [label, wording.number(_last_report(own)), *cells]


def _header(result: xr.Dataset) -> list[str]:
    zero, origin = contents.day_zero(result), _origin(result)
    weeks = [wording.day(origin + 7 * weeks, zero) for weeks in result["horizon"].values]
    return ["", "last reported", *(f"week to {end}" for end in weeks)]


def headline(result: xr.Dataset) -> Table:
    rows = [
        _row(name, result.sel(target=name, location=forecasts.TOTAL))
        for name in contents.labels(result, "target")
    ]
    standing = drift.standing_text(result)
    caption = f"The median of what will be reported in total, and its 95% interval. {standing}"
    return Table(_header(result), rows, caption.strip())


def _expected(result: xr.Dataset, name: str) -> Sentence:
    own = result.sel(target=name, location=forecasts.TOTAL)
    (median, low, high), last = _quantiles(own)[-1], _last_report(own)
    if np.isnan(median):
        return Sentence("There is no forecast: see the warnings.", f"{name}:")
    end = _origin(result) + 7 * int(result["horizon"].values[-1])
    when = "in the week to" if own["target.kind"].item() == "new" else "on"
    text = (
        f"About {wording.number(median)} are expected {when} "
        f"{wording.day(end, contents.day_zero(result))} (95%: {wording.number(low)} to "
        f"{wording.number(high)})"
    )
    if not np.isnan(last):
        above = float((own["forecast.sample"].values[0, -1] > last).mean())
        text += (
            f", against {wording.number(last)} as last reported. The chance of more than that is "
            f"{drift.chance(above)}"
        )
    return Sentence(f"{text}.", f"{name}:")


def sections(result: xr.Dataset) -> list[Block]:
    names, table = contents.labels(result, "target"), headline(result)
    caption = "The median of what will be reported in total, and its 95% interval."
    answer = [*drift.standing(result), *(_expected(result, name) for name in names)]
    return [
        Section("Where things stand", [*answer, Table(table.header, table.rows, caption)]),
        *(_target_section(result, name) for name in names),
        drift.section(result),
        _method_section(result),
        appendix.model(result),
    ]


def _target_section(result: xr.Dataset, name: str) -> Section:
    regions, blocks = forecasts.regions(result, name), list[Block]()
    if result["forecast"].sel(target=name).isnull().all():
        return Section(name, [])
    for by in (None, "location") if regions else (None,):
        draw = partial(forecasts.forecasts, result, target=name, by=by)
        caption = "The median, with its 50% interval." if by else "With 50% and 95% intervals."
        caption += f" The {forecasts.MOST_PANELS} largest places at most." if by else ""
        blocks.append(
            Chart(views={"Linear": draw(), "Logarithmic": draw(log=True)}, caption=caption)
        )
    if regions:
        rows = [_row(x, result.sel(target=name, location=x)) for x in regions[:_MOST_ROWS]]
        cut = f"The first {_MOST_ROWS}. forecasts.csv has all." if len(regions) > _MOST_ROWS else ""
        blocks.append(Table(_header(result), rows, cut))
    return Section(f"Forecasts of {wording.quoted(name)}", blocks)


def _method_section(result: xr.Dataset) -> Section:
    fit, zero = ForecastDescription.of(result).fit, contents.day_zero(result)
    lines = [
        f"The study was fitted to what was known on {wording.day(_origin(result), zero)}.",
        *fit_method.method(fit, zero),
        "The forecast is of what will be reported, so it includes the scatter of the reports.",
        '"quaranta backtest" shows how well the same forecast did on past dates.',
    ]
    return Section("How it was made", [Bullets(lines)])
