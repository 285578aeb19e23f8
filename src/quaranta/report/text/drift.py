"""Where transmission stands at the end of the data, and what is assumed of it afterwards."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from quaranta.report import contents
from quaranta.report.charts import drift as charts
from quaranta.report.html.blocks import Block, Chart, Section, Sentence, Spec, Table
from quaranta.report.text import wording
from quaranta.results.study import StudyDescription

_ENDS = ("estimate", "low", "high")
FILES = ("drift.csv", "reproduction.csv")
CHARTS: dict[str, Callable[..., Spec]] = {
    "reproduction": charts.transmission,
    "drift": charts.drift,
}


def tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    found = {}
    if names := charts.drifting(result):
        parts = [_rows(result, result[f"drift.{x}"]).assign(parameter=x) for x in names]
        whole = pd.concat(parts, ignore_index=True)
        keys = ("parameter", "day", "date", "region", "group", *_ENDS)
        found["drift.csv"] = whole[[key for key in keys if key in whole]]
    if "rt" in result:
        found["reproduction.csv"] = _rows(
            result, result["rt.by_region" if "rt.by_region" in result else "rt"]
        )
    return found


def _rows(result: xr.Dataset, values: xr.DataArray) -> pd.DataFrame:
    flat = values.values.reshape(3, values.shape[1], -1)
    day, label = np.nonzero(np.isfinite(flat[0]))
    columns = {name: result[name].values[day] for name in ("day", "date") if name in result.coords}
    if values.ndim > 2:
        axis = str(values.dims[2])
        columns[axis.rpartition(".")[2]] = np.array(contents.labels(values, axis), object)[label]
    return pd.DataFrame(columns | dict(zip(_ENDS, flat[:, day, label], strict=True)))


def chance(share: float) -> str:
    """A probability from a few hundred draws, which cannot tell the last per cent."""
    if np.isnan(share):
        return wording.MISSING
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def latest(values: xr.DataArray) -> tuple[int, np.ndarray]:
    """The last day of a fitted series, and its estimates and their ends then."""
    known = np.isfinite(values.values[0]).reshape(values.shape[1], -1).any(axis=1)
    index = int(np.flatnonzero(known)[-1]) if known.any() else 0
    return int(values["day"].values[index]), values.values[:, index]


def with_ends(best: float, low: float, high: float) -> str:
    return wording.MISSING if np.isnan(best) else f"{best:.2f} ({low:.2f} to {high:.2f})"


def standing(result: xr.Dataset) -> list[Block]:
    """A sentence on R(t) and growth at the end of the data, if the result has them."""
    if "rt" not in result:
        return []
    day, (best, low, high) = latest(result["rt"])
    growing = float(result["rt.growing"])
    trend = "growing" if growing > 0.9 else "shrinking" if growing < 0.1 else None
    text = (
        f"On {wording.day(day, contents.day_zero(result))}, when the data end, R(t) is {best:.2f} "
        f"(95%: {low:.2f} to {high:.2f}). "
        f"The chance that infection is growing is {chance(growing)}."
    )
    if "rt.growing_by_region" in result:
        each = result["rt.growing_by_region"].values
        rising, falling = (each > 0.75).sum() or "none", (each < 0.25).sum() or "none"
        text += (
            f" It is likely to be growing in {rising} of the "
            f"{wording.count(len(each), 'region')}, and shrinking in {falling}."
        )
    lead = f"Infection is very likely {trend}." if trend else "The trend is uncertain."
    return [Sentence(text, lead)]


def assumed(result: xr.Dataset) -> list[Block]:
    """Where the data end in a run of a fitted study, and what its drift does from there."""
    description = StudyDescription.of(result)
    if description.data_end is None:
        return []
    end = wording.day(description.data_end, contents.day_zero(result))
    text = "Until then, each run follows one draw of the fit, and all scenarios share the draws."
    for name, words in description.afterwards.items():
        text += f" After that, {wording.quoted(name)} is not known: {words}."
    return [Sentence(text, f"The data end on {end}.")]


def standing_text(result: xr.Dataset) -> str:
    return " ".join(block.text for block in standing(result) if isinstance(block, Sentence))


def section(result: xr.Dataset) -> Section:
    blocks: list[Block] = []
    if "rt" in result:
        caption = "Reports lag behind infection, so the last days rest most on the assumed drift."
        blocks.append(Chart(charts.transmission(result), caption))
    if "rt.by_region" in result:
        names, now = contents.labels(result, "rt.region"), latest(result["rt.by_region"])[1]
        cut = f"The first {charts.MOST_PANELS}." if len(names) > charts.MOST_PANELS else ""
        blocks.append(Chart(charts.transmission(result, by="region"), cut))
        growing = result["rt.growing_by_region"].values
        order = np.argsort(-np.nan_to_num(now[0], nan=-1), kind="stable")[: charts.MOST_PANELS]
        rows = [[names[i], with_ends(*now[:, i]), chance(growing[i])] for i in order]
        header = ["", "R(t) at the end of the data (95%)", "chance that it is growing"]
        blocks.append(Table(header, rows, "The highest first. reproduction.csv has all."))
    blocks += [Chart(charts.drift(result, parameter=name)) for name in charts.drifting(result)]
    return Section("How transmission has changed", blocks)
