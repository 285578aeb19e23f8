"""A fitted model against its data: predictive bands, and residuals."""

import datetime
import itertools
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from quaranta._errors import QuarantaError, listing, suggestion
from quaranta.report import contents
from quaranta.report.charts import observed, theme
from quaranta.report.charts.observed import MOST_PANELS
from quaranta.report.html.blocks import Spec
from quaranta.report.text import wording

BLUE = theme.COLOURS[0]
_FEWEST_FOR_A_CURVE = 4  # values, below which each has a bar of its own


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
    is_total, is_share = total and is_split(result, name), observed.is_share(result, name)
    if is_total:
        bands, titles = result[f"predicted_total.{name}"].values[..., None], [""]
        parts = max(np.isfinite(best).any(axis=0).sum(), 1) if is_share else 1
        totals = (np.nansum(x, axis=1, keepdims=True) / parts for x in (best, data))
        best, data = (np.where(np.isfinite(bands[0]), x, np.nan) for x in totals)
    shown, zero, days = _largest(data), contents.day_zero(result), result["day"].values
    span, panels = _span(days, best), []
    for cell in shown:
        low, lower, _, upper, high = bands[..., cell]
        columns = {"low": low, "lower": lower, "upper": upper, "high": high}
        columns |= {"best": best[:, cell], "value": data[:, cell]}
        x, y = axes(span, zero, theme.extent(*columns.values()), log=log, small=len(shown) > 1)
        draw = band if np.isfinite(best[:, cell]).sum() >= _FEWEST_FOR_A_CURVE else _bars
        layers = [draw(x, y, "low", "high"), draw(x, y, "lower", "upper")]
        layers.append(line(x, y, "best") if draw is band else _ticks(x, y, "best"))
        layers.append(dots(x, y, len(shown) > 1, {"value": "Reported", "best": "Best fit"}))
        picked = {} if is_total else _position(result[f"fitted.{name}"], cell)
        own = xr.DataArray(data[:, cell], {"day": days}).sel(day=slice(*span))
        marks = observed.marks(result, name, picked, own, x, y)
        fit = over_days(days, columns, zero) | {"layer": layers}
        panels.append(_panel({}, [fit, *marks], titles[cell], len(shown)))
    title = f"Reported (dots) and fitted {wording.quoted(name)}{observed.unit(result, name)}"
    if is_total:
        title += ", on average" if is_share else ", in total"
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


def _bars(x: Spec, y: Spec, low: str, high: str, colour: str = BLUE) -> Spec:
    mark = {"type": "rule", "opacity": 0.16, "color": colour, "strokeWidth": 14}
    return band(x, y, low, high) | {"mark": mark}


def _ticks(x: Spec, y: Spec, field: str) -> Spec:
    mark = {"type": "tick", "orient": "horizontal", "color": BLUE, "size": 14, "thickness": 2}
    return line(x, y, field) | {"mark": mark}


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


def _position(array: xr.DataArray, cell: int) -> dict[str, int]:
    """A cell's index along each axis after `day`."""
    indices = np.unravel_index(cell, array.shape[1:]) if array.ndim > 1 else ()
    return {str(dim): int(index) for dim, index in zip(array.dims[1:], indices, strict=True)}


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
    margin = 0.5 if np.isfinite(values).any(axis=1).sum() >= _FEWEST_FOR_A_CURVE else 3
    return first - margin, last + margin
