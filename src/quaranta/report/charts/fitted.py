"""A fitted model against its data: predictive bands, and residuals."""

import datetime
import itertools
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from quaranta._errors import QuarantaError, listing, suggestion
from quaranta.report import contents
from quaranta.report.charts import theme
from quaranta.report.charts.observed import MOST_PANELS
from quaranta.report.html.blocks import Spec
from quaranta.report.text import wording

BLUE = theme.COLOURS[0]


def names(result: xr.Dataset) -> list[str]:
    """The fitted observations that have something to draw."""
    found = contents.with_prefix(result, "fitted.")
    return [name for name in found if np.isfinite(result[f"fitted.{name}"].values).any()]


def is_split(result: xr.Dataset, name: str) -> bool:
    return result[f"fitted.{name}"].size > result.sizes["day"]


def predicted(
    result: xr.Dataset, *, observation: str | None = None, total: bool = False, log: bool = False
) -> Spec:
    """Reports over the best fit and its predictive bands, for each region and group or in total."""
    name = _chosen(result, observation)
    best, bands = _by_cell(result[f"fitted.{name}"]), _by_cell(result[f"predicted.{name}"])
    data = np.where(np.isnan(best), np.nan, _by_cell(result[f"observed.{name}"]))
    titles = _titles(result[f"fitted.{name}"])
    if total and is_split(result, name):
        bands, titles = result[f"predicted_total.{name}"].values[..., None], [""]
        totals = (np.nansum(x, axis=1, keepdims=True) for x in (best, data))
        best, data = (np.where(np.isfinite(bands[0]), x, np.nan) for x in totals)
    shown, zero, days = _largest(data), contents.day_zero(result), result["day"].values
    span, panels = _span(days, best), []
    for cell in shown:
        low, lower, _, upper, high = bands[..., cell]
        columns = {"low": low, "lower": lower, "upper": upper, "high": high}
        columns |= {"best": best[:, cell], "value": data[:, cell]}
        x, y = axes(span, zero, theme.extent(*columns.values()), log=log, small=len(shown) > 1)
        layers = [band(x, y, "low", "high"), band(x, y, "lower", "upper"), line(x, y, "best")]
        layers.append(dots(x, y, len(shown) > 1, {"value": "Reported", "best": "Best fit"}))
        panels.append(_panel(over_days(days, columns, zero), layers, titles[cell], len(shown)))
    unit = "people a day" if result[f"observed.{name}"].attrs.get("kind") == "new" else "people"
    title = f"Reported (dots) and fitted {wording.quoted(name)}, {unit}"
    if total and is_split(result, name):
        title += ", in total"
    if log:
        title += ", on a logarithmic scale"
    return theme.figure(panels, title=title, columns=4)


def residuals(result: xr.Dataset, *, observation: str | None = None) -> Spec:
    """Data less model, in standard deviations. Few should lie beyond the grey band."""
    name = _chosen(result, observation)
    errors, titles = _by_cell(result[f"residual.{name}"]), _titles(result[f"fitted.{name}"])
    shown = _largest(np.where(np.isfinite(errors), _by_cell(result[f"observed.{name}"]), np.nan))
    zero, days, panels = contents.day_zero(result), result["day"].values, []
    reach = float(np.clip(np.nanmax(abs(errors)), 3, 6))
    for cell in shown:
        x, y = axes(_span(days, errors), zero, (-reach, reach), log=False, small=len(shown) > 1)
        y["scale"] = {"domain": [-reach, reach], "clamp": True}
        usual: Spec = {"data": {"values": [{"value": -2, "top": 2}]}}
        usual |= {"mark": {"type": "rect", "color": theme.LINE, "opacity": 0.7}}
        usual |= {"encoding": {"y": y, "y2": {"field": "top"}}}
        own = over_days(days, {"value": errors[:, cell]}, zero)
        layers = [usual, own | dots(x, y, len(shown) > 1, {"value": "Residual"})]
        panels.append(_panel({}, layers, titles[cell], len(shown)))
    title = f"Residuals of {wording.quoted(name)}: data less model, in standard deviations"
    return theme.figure(panels, title=title, columns=4)


def axes(
    span: tuple[float, float],
    zero: datetime.date | None,
    cover: tuple[float, float],
    *,
    log: bool,
    small: bool,
) -> tuple[Spec, Spec]:
    scale, axis = theme.value_scale(*cover, log=log, ticks=4 if small else 6)
    y = {"field": "value", "type": "quantitative", "scale": scale, "axis": axis, "title": None}
    return theme.time_axis(span, zero, ticks=4 if small else 9), y


def over_days(
    days: np.ndarray, columns: Mapping[str, np.ndarray], zero: datetime.date | None
) -> Spec:
    """The data of a layer, on the days when the first column has a value."""
    known = np.isfinite(next(iter(columns.values())))
    row = {"day": days[known].tolist()} | {k: theme.compact(v[known]) for k, v in columns.items()}
    transform: list[Spec] = [
        {"flatten": list(row)},
        {"calculate": theme.moment_of("datum.day", zero), "as": "x"},
        {"calculate": theme.day_text("datum.day", zero), "as": "when"},
    ]
    return {"data": {"values": [row]}, "transform": transform}


def band(x: Spec, y: Spec, low: str, high: str, colour: str = BLUE) -> Spec:
    encoding = {"x": x, "y": y | {"field": low}, "y2": {"field": high}}
    return {"mark": {"type": "area", "opacity": 0.16, "color": colour}, "encoding": encoding}


def line(x: Spec, y: Spec, field: str, colour: str = BLUE) -> Spec:
    mark = {"type": "line", "color": colour, "strokeWidth": 2, "strokeJoin": "round"}
    return {"mark": mark, "encoding": {"x": x, "y": y | {"field": field}}}


def dots(x: Spec, y: Spec, small: bool, titles: Mapping[str, str]) -> Spec:
    tooltip: list[Spec] = [{"field": "when", "title": "When"}]
    tooltip += [
        {"field": field, "type": "quantitative", "title": title, "format": ",.5~r"}
        for field, title in titles.items()
    ]
    mark = {"type": "circle", "color": theme.INK, "opacity": 0.75, "size": 7 if small else 20}
    return {"mark": mark, "encoding": {"x": x, "y": y, "tooltip": tooltip}}


def _panel(source: Spec, layers: Sequence[Spec], title: str, among: int) -> Spec:
    titled = {"title": title} if title else {}
    return source | {"layer": list(layers), "height": 110 if among > 1 else 230} | titled


def _chosen(result: xr.Dataset, observation: str | None) -> str:
    known = names(result)
    if not known:
        raise QuarantaError("This fit was stopped before it was compared with its data.")
    if observation is not None and observation not in known:
        mend = suggestion(observation, known)
        raise QuarantaError(f"{listing([observation])} was not fitted. {mend}")
    return observation or known[0]


def _by_cell(array: xr.DataArray) -> np.ndarray:
    """The values, with the axes after `day` flattened into one of cells."""
    return array.values.reshape(*array.shape[: array.dims.index("day") + 1], -1)


def _titles(array: xr.DataArray) -> list[str]:
    labels = [contents.labels(array, str(dim)) for dim in array.dims[1:]]
    return [", ".join(parts) for parts in itertools.product(*labels)]


def _largest(data: np.ndarray) -> list[int]:
    """The cells with the most reported, as many as have room, in their own order."""
    reporting = np.flatnonzero(np.isfinite(data).any(axis=0))
    order = np.argsort(-np.nansum(data[:, reporting], axis=0), kind="stable")
    return sorted(reporting[order[:MOST_PANELS]].tolist()) or [0]


def _span(days: np.ndarray, values: np.ndarray) -> tuple[float, float]:
    first, last = theme.extent(days[np.isfinite(values).any(axis=1)])
    return first - 0.5, last + 0.5
