"""The files, charts and report of a fit. Its result also holds a run of the fitted study."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
import xarray as xr

from quaranta.report import contents
from quaranta.report.charts import estimates, fitted, observed
from quaranta.report.files.csv_file import LongTable
from quaranta.report.files.posterior_file import write_posterior
from quaranta.report.html.blocks import (
    Block,
    Bullets,
    Cell,
    Chart,
    Section,
    Sentence,
    Spec,
    Table,
)
from quaranta.report.kinds import run
from quaranta.report.text import answer, appendix, drift, fit_method, wording
from quaranta.results.fit import FitDescription, SamplerRecord

_OF_THE_RUN = ("summary.csv", "intervals.csv")
FILES = (
    "estimates.csv",
    "draws.csv",
    "posterior.nc",
    "paths.csv",
    "study.yaml",
    *_OF_THE_RUN,
    *drift.FILES,
)
CHARTS: dict[str, Callable[..., Spec]] = {
    "fit": fitted.predicted,
    "residuals": fitted.residuals,
    "spread": estimates.spread,
    "pairs": estimates.pairs,
    "profiles": estimates.profiles,
    "chains": estimates.chains,
    "curves": run.CHARTS["curves"],
    **drift.CHARTS,
}


def tables(result: xr.Dataset) -> dict[str, LongTable | pd.DataFrame]:
    columns = {"parameter": "parameter", "estimate": "estimate"}
    columns |= {"low": "estimate.low", "high": "estimate.high"}
    own = pd.DataFrame({heading: result[name].values for heading, name in columns.items()})
    of_run = {name: table for name, table in run.tables(result).items() if name in _OF_THE_RUN}
    return {"estimates.csv": own, **of_run, **drift.tables(result)}


def writers(result: xr.Dataset) -> dict[str, Callable[[Path], None]]:
    return (
        {"posterior.nc": partial(write_posterior, result)} if "posterior.samples" in result else {}
    )


def headline(result: xr.Dataset) -> Table:
    fit, zero = FitDescription.of(result).fit, contents.day_zero(result)
    names = ("estimate", "estimate.low", "estimate.high", "bound.low", "bound.high")
    rows: list[list[str | Cell]] = []
    for index, name in enumerate(contents.labels(result, "parameter")):
        best, low, high, lowest, highest = (float(result[x].values[index]) for x in names)
        shown = partial(wording.number, digits=_digits(best, high - low))
        notes = [wording.day(best, zero)] if zero and name in fit.dates else []
        if best in (lowest, highest):
            notes.append("on a bound")
        interval = wording.MISSING if math.isnan(low) else f"{shown(low)} to {shown(high)}"
        bounds = "derived" if math.isnan(lowest) else f"{shown(lowest)} to {shown(highest)}"
        rows.append([name, Cell(shown(best), notes), interval, bounds])
    heading = "best so far" if fit.interrupted else "estimate"
    caption = f"{fit_method.what_was_fitted(fit)} {fit_method.uncertainty(fit)}"
    caption = f"{caption} {drift.standing_text(result)}".strip()
    return Table(["", heading, "95% interval", "bounds"], rows, caption)


def _digits(value: float, width: float) -> int:
    """Enough significant digits to tell the ends of the interval apart."""
    if not (width > 0 and math.isfinite(width) and abs(value) > 0):
        return 4 if value else 3
    return min(max(3, 2 + math.ceil(math.log10(abs(value) / width))), 8)


def sections(result: xr.Dataset) -> list[Block]:
    how = fit_method.method(FitDescription.of(result).fit, contents.day_zero(result))
    return [
        Section("Where things stand", drift.standing(result)),
        drift.section(result),
        Section("The estimates", [headline(result)] if result.sizes["parameter"] else []),
        _data_section(result),
        _parameters_section(result),
        Section("How it was fitted", [Bullets(how)]),
        Section("The scenarios, with these estimates", answer.section(result).blocks),
        run.curves_section(result),
        appendix.model(result),
    ]


def _data_section(result: xr.Dataset) -> Section:
    blocks: list[Block] = []
    bands = "The line is the best fit. The bands should hold half of the reports, and 95% of them."
    runs = "Runs on one side of zero show what the model misses. Residuals beyond 6 are drawn at 6."
    for name in fitted.names(result):
        for total in (True, False) if fitted.is_split(result, name) else (True,):
            draw = partial(fitted.predicted, result, observation=name, total=total)
            views = {"Linear": draw(), "Logarithmic": draw(log=True)}
            said = bands + observed.marks_caption(result, name) if total else _panels(result, name)
            blocks.append(Chart(views=views, caption=said))
        blocks.append(Chart(fitted.residuals(result, observation=name), runs))
    return Section("Model and data", blocks)


def _panels(result: xr.Dataset, name: str) -> str:
    return observed.own_scales(result[f"fitted.{name}"].size // result.sizes["day"])


def _parameters_section(result: xr.Dataset) -> Section:
    blocks: list[Block] = []
    if "estimate.draws" in result:
        blocks.append(Chart(estimates.spread(result), "The line is the estimate."))
        if len(estimates.estimated(result)) > 1:
            caption = (
                "The cross is the estimate. A thin, slanting cloud means that the data settle a "
                "combination of the two better than either. The most closely tied come first."
            )
            blocks.append(Chart(estimates.pairs(result), caption))
    if "profile.value" in result:
        caption = "Values under the dashed line are in the 95% interval."
        blocks.append(Chart(estimates.profiles(result), caption))
    if "posterior.samples" in result and (sampler := FitDescription.of(result).fit.sampler):
        blocks += _diagnostics(result, sampler)
    return Section("How well the parameters are known", blocks)


def _diagnostics(result: xr.Dataset, sampler: SamplerRecord) -> list[Block]:
    columns = (result[f"posterior.{x}"].values for x in ("name", "r_hat", "effective"))
    rows = [[str(name), f"{r:.3f}", wording.number(n)] for name, r, n in zip(*columns, strict=True)]
    said = (
        f"{result.sizes['posterior.chain']} walkers took {sampler.steps:,} steps each, of which "
        f"{wording.percent(sampler.acceptance)} were accepted. They "
        f"{'passed' if sampler.converged else 'did not pass'} the tests of convergence."
    )
    caption = "Walkers should overlap, and show no trend."
    table = Table(["", "R-hat", "effective draws"], rows)
    return [Sentence(said), table, Chart(estimates.chains(result), caption)]
