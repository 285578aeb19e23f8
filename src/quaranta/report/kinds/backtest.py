"""The files, charts and report of a backtest."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from quaranta.report import contents
from quaranta.report.charts import forecasts
from quaranta.report.files.csv_file import LongTable
from quaranta.report.html.blocks import Block, Bullets, Chart, Section, Sentence, Spec, Table
from quaranta.report.text import appendix, fit_method, wording
from quaranta.results.backtest import BacktestDescription

FILES = ("scores.csv", "forecasts.csv", "estimates.csv", "study.yaml")
CHARTS: dict[str, Callable[..., Spec]] = {
    "forecasts": forecasts.forecasts,
    "estimates": forecasts.estimates,
}
_SCORES = ("wis", "covered_50", "covered_95", "bias")
_BESIDES = ("baseline.wis", "log_wis", "baseline.log_wis")
_HEADINGS = ["forecasts", "score", "flat score", "ratio", "log ratio", "in 50%", "in 95%", "bias"]
_MOST_ROWS = 150
_LEGEND = (
    "The score is the mean weighted interval score, in people: lower is better. A ratio under 1 "
    "beats a flat forecast. The log ratio scores log(1 + x), on which small counts weigh as much "
    "as large ones. The intervals should hold 50% and 95% of what followed. Bias runs from −1, "
    "always too low, to 1, always too high."
)


def tables(result: xr.Dataset) -> dict[str, LongTable | pd.DataFrame]:
    scores = {name: name for name in ("observed", *_SCORES)}
    scores |= {f"baseline_{name}": f"baseline.{name}" for name in _SCORES}
    if "log_wis" in result:  # release 1 had none
        scores |= {"log_wis": "log_wis", "baseline_log_wis": "baseline.log_wis"}
    return {"scores.csv": _rows(result, scores).dropna(subset="wis"), **forecast_tables(result)}


def forecast_tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    quantiles = _rows(result, {"value": "forecast", "baseline": "baseline"})
    ends = {"estimate": "estimate", "low": "estimate.low", "high": "estimate.high"}
    return {"forecasts.csv": quantiles.dropna(subset="value"), "estimates.csv": _rows(result, ends)}


def _rows(result: xr.Dataset, columns: Mapping[str, str]) -> pd.DataFrame:
    series = {heading: result[name].to_series() for heading, name in columns.items()}
    return pd.DataFrame(series).reset_index()


def _parts(result: xr.Dataset) -> dict[str, xr.Dataset]:
    """Each target's scores in its regions and in total, which must not be averaged together."""
    scores, parts = result[[x for x in (*_SCORES, *_BESIDES) if x in result]], {}
    for name in contents.labels(result, "target"):
        own, regions = scores.sel(target=name), forecasts.regions(result, name)
        if regions:
            parts[f"{name}, by region"] = own.sel(location=regions)
        parts[f"{name}, in total" if regions else name] = own.sel(location=[forecasts.TOTAL])
    return parts


def _means(scores: xr.Dataset) -> dict[str, float]:
    """The mean scores of the forecasts that were scored and have a baseline."""
    both = np.isfinite(scores["wis"].values + scores["baseline.wis"].values)
    means = {
        str(k): float(v.values[both].mean()) if both.any() else np.nan for k, v in scores.items()
    }
    for ratio, name in (("ratio", "wis"), ("log_ratio", "log_wis")):
        flat = means.get(f"baseline.{name}", np.nan)
        means[ratio] = means[name] / flat if flat > 0 else np.nan
    return means | {"count": int(both.sum())}


def _cells(scores: xr.Dataset) -> list[str]:
    means = _means(scores)
    if not means["count"]:
        return ["0", *[wording.MISSING] * (len(_HEADINGS) - 1)]
    return [
        f"{means['count']:,}",
        *(wording.number(means[key]) for key in ("wis", "baseline.wis")),
        *(
            wording.MISSING if np.isnan(x) else f"{x:,.2f}"
            for x in (means["ratio"], means["log_ratio"])
        ),
        *(f"{means[key]:.0%}" for key in ("covered_50", "covered_95")),
        f"{means['bias']:+.2f}".replace("-", "−"),
    ]


def headline(result: xr.Dataset) -> Table:
    rows = []
    for name, scores in _parts(result).items():
        rows.append([name, *_cells(scores)])
        for weeks in result["horizon"].values.tolist():
            rows.append([f"– week {weeks}", *_cells(scores.sel(horizon=weeks))])
    return Table(["", *_HEADINGS], rows, _LEGEND)


def _verdict(name: str, scores: xr.Dataset) -> Sentence:
    means = _means(scores)
    if not means["count"]:
        return Sentence("has no forecast to score: no data cover the weeks that followed.", name)
    ratio, held = means["ratio"], means["covered_95"]
    skill = "could not beat a flat forecast, which was exact"
    if not np.isnan(ratio):
        word = "better" if ratio < 0.95 else "worse" if ratio > 1.05 else "no better"
        skill = f"did {word} than a flat forecast, with {ratio:,.2f} times its score"
    trust = ", so they are too sure of themselves" if held < 0.85 else ""
    lean = ""
    if abs(means["bias"]) > 0.3:
        lean = f" They ran too {'high' if means['bias'] > 0 else 'low'}."
    return Sentence(
        f"The {wording.count(int(means['count']), 'forecast')} {skill}. Their 95% intervals held "
        f"{held:.0%} of what followed{trust}.{lean}",
        f"{name}:",
    )


def sections(result: xr.Dataset) -> list[Block]:
    verdicts = [_verdict(name, scores) for name, scores in _parts(result).items()]
    return [
        Section("The answer", [*verdicts, headline(result)]),
        _forecasts_section(result),
        _breakdown_section(result),
        Section(
            "The estimates",
            [Chart(forecasts.estimates(result), "With 95% intervals.")]
            if result.sizes["parameter"]
            else [],
        ),
        _method_section(result),
        appendix.model(result),
    ]


def _forecasts_section(result: xr.Dataset) -> Section:
    blocks: list[Block] = []
    fans = "Each colour is one origin's median, with its 50% and 95% intervals."
    fans += " The linear axis stops at three times the data's peak."
    for name in contents.labels(result, "target"):
        for by in (None, "location") if forecasts.regions(result, name) else (None,):
            draw = partial(forecasts.forecasts, result, target=name, by=by)
            views = {"Linear": draw(), "Logarithmic": draw(log=True)}
            own_scale = f"With 50% intervals, for up to {forecasts.MOST_PANELS} places."
            blocks.append(Chart(views=views, caption=own_scale if by else fans))
    return Section("Forecasts", blocks)


def _breakdown_section(result: xr.Dataset) -> Section:
    blocks: list[Block] = []
    zero = contents.day_zero(result)
    for name, scores in _parts(result).items():
        rows = [
            [wording.day(day, zero), *_cells(scores.isel(origin=index))]
            for index, day in enumerate(result["origin.day"].values)
        ]
        found = [Table(["origin", *_HEADINGS], rows)]
        if len(locations := contents.labels(scores, "location")) > 1:
            rows = [[x, *_cells(scores.sel(location=x))] for x in locations[:_MOST_ROWS]]
            cut = (
                f"The first {_MOST_ROWS}. scores.csv has all."
                if len(locations) > _MOST_ROWS
                else ""
            )
            found.append(Table(["location", *_HEADINGS], rows, cut))
        blocks.append(Section(name, found))
    return Section("Scores in detail", blocks)


def _method_section(result: xr.Dataset) -> Section:
    details, origins = BacktestDescription.of(result).backtest, result.sizes["origin"]
    revised = "" if details.has_versions else ", and the data are as last revised"
    how = [
        fit_method.what_was_fitted(details),
        "Each fit saw only the data dated up to its origin, and started from the bounds alone.",
        "The flat forecast repeats the last week, with a spread from past weekly changes.",
        "The model, its bounds and its fixed parameters may all have been chosen with hindsight"
        f"{revised}. So real forecasts would probably have done worse.",
        *details.hindsight,
    ]
    said = [f"At {n} of {origins} origins: {text}" for text, n in details.fit_warnings.items()]
    warned: list[Block] = [Section("What the fits warned of", [Bullets(said[:20])])] if said else []
    return Section("How it was tested", [Bullets(how), *warned])
