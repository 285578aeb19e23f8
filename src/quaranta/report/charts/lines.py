"""One panel of anything over time: a line for each scenario, with bands, limits and data."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from quaranta.report import contents, series
from quaranta.report.charts import theme
from quaranta.report.html.blocks import Spec
from quaranta.results.study import StudyDescription

MOST_POINTS = 20_000  # in one figure
MOST_TOOLTIPS = 2_500
_BANDS = ("low", "lower", "value", "upper", "high")


def panel(
    result: xr.Dataset,
    values: xr.DataArray,
    *,
    title: str = "",
    log: bool = False,
    cover: tuple[float, float] | None = None,
    limit: tuple[float, str] | None = None,
    dots: xr.DataArray | None = None,
    behind: Sequence[Spec] = (),
    among: int = 1,
    small: bool = False,
) -> Spec:
    """`values` has the dimensions `scenario`, [`quantile`] and `day`; `dots` has `day` alone.

    `cover` is the range of the y axis, `limit` a labelled level, and `behind` layers to draw
    first. The panel is one `among` so many, which share the figure's allowance of points.
    """
    zero, days = contents.day_zero(result), values["day"].values
    span = (float(days[0]), float(max(days[-1], days[0] + 1)))
    extras = [[limit[0]] if limit else [], [] if dots is None else dots.values]
    cover = cover or theme.extent(values.values, *extras)
    scale, axis = theme.value_scale(*cover, log=log, ticks=4 if small else 6)
    x = theme.time_axis(span, zero, ticks=4 if small else 9)
    y = {"field": "value", "type": "quantitative", "scale": scale, "axis": axis, "title": None}

    kept = _thinned(values, MOST_POINTS // among)
    layers = [*behind, _lines(result, kept, x, y, MOST_TOOLTIPS // among)]
    if (data_end := StudyDescription.of(result).data_end) is not None and data_end < span[1]:
        layers.append(_end_of_data(theme.moment(data_end, zero), x, small))
    if limit:
        layers.append(_limit(*limit, y))
    if dots is not None:
        layers.append(_dots(result, dots, x, y, small))
    return {"layer": layers, "height": 110 if small else 230} | ({"title": title} if title else {})


def _thinned(values: xr.DataArray, allowance: int) -> xr.DataArray:
    """Fewer days where there are too many to see, keeping the ends and each scenario's peak."""
    values = values.transpose("scenario", ..., "day")
    days = values.sizes["day"]
    step = math.ceil(days / max(40, allowance // (values.size // days)))
    middle = series.middle(values).values
    if step == 1 or np.isnan(middle).mean() > 0.5:
        return values
    peaks = np.nan_to_num(middle, nan=-np.inf).argmax(axis=1)
    return values.isel(day=np.unique([*range(0, days, step), days - 1, *peaks]))


def _lines(result: xr.Dataset, values: xr.DataArray, x: Spec, y: Spec, tooltips: int) -> Spec:
    banded = "quantile" in values.dims
    fields = _BANDS if banded else ("value",)
    columns = theme.compact(values.values if banded else values.values[:, None])
    days = values["day"].values.tolist()
    rows = [
        {"scenario": theme.key(scenario), "day": days} | dict(zip(fields, each, strict=True))
        for scenario, each in zip(contents.labels(values, "scenario"), columns, strict=True)
    ]
    colour = theme.scenario_encoding(result)
    bands = [("low", "high")] if banded else []
    if banded and len(rows) <= 3:
        bands.append(("lower", "upper"))
    layers = [
        {
            "mark": {"type": "area", "opacity": 0.14},
            "encoding": {"x": x, "y": y | {"field": low}, "y2": {"field": high}} | colour,
        }
        for low, high in bands
    ]
    line = {"type": "line", "strokeWidth": 2, "strokeJoin": "round"}
    styled = theme.scenario_encoding(result, dashes=True)
    layers.append({"mark": line, "encoding": {"x": x, "y": y} | styled})
    if len(rows) * len(days) <= tooltips:
        tooltip = [{"field": "scenario", "title": "Scenario"}, {"field": "when", "title": "When"}]
        tooltip.append(_shown("value", "Median" if banded else "Value"))
        tooltip += [_shown("low", "2.5%"), _shown("high", "97.5%")] if banded else []
        target = {"type": "circle", "opacity": 0, "size": 90}
        layers.append({"mark": target, "encoding": {"x": x, "y": y, "tooltip": tooltip} | colour})
    return {"data": {"values": rows}, "transform": _unpacked(result, fields), "layer": layers}


def _dots(result: xr.Dataset, dots: xr.DataArray, x: Spec, y: Spec, small: bool) -> Spec:
    known = np.isfinite(dots.values)
    row = {"day": dots["day"].values[known].tolist(), "value": theme.compact(dots.values[known], 7)}
    tooltip = [{"field": "when", "title": "When"}, _shown("value", "Reported", ",.7~r")]
    return {
        "data": {"values": [row]},
        "transform": _unpacked(result, ["value"]),
        "mark": {"type": "circle", "color": theme.INK, "opacity": 0.75, "size": 6 if small else 18},
        "encoding": {"x": x, "y": y, "tooltip": tooltip},
    }


def _end_of_data(position: float, x: Spec, small: bool) -> Spec:
    layers: list[Spec] = [{"mark": {"type": "rule", "color": theme.SOFT, "strokeDash": [2, 2]}}]
    if not small:
        words = {"type": "text", "align": "right", "baseline": "top", "dx": -4, "color": theme.SOFT}
        layers.append({"mark": words | {"text": "data end", "fontSize": 12, "y": 0}})
    return {"data": {"values": [{"x": position}]}, "encoding": {"x": x}, "layer": layers}


def _limit(level: float, label: str, y: Spec) -> Spec:
    words = {"type": "text", "align": "right", "baseline": "bottom", "dy": -5, "fontSize": 12}
    placed = {"y": y, "x": {"value": "width"}, "text": {"field": "label"}}
    halo = {"stroke": "white", "strokeWidth": 6, "strokeJoin": "round"}
    rule = {"type": "rule", "color": theme.INK, "strokeDash": [5, 4]}
    return {
        "data": {"values": [{"value": level, "label": label}]},
        "layer": [
            {"mark": rule, "encoding": {"y": y}},
            {"mark": words | halo, "encoding": placed},
            {"mark": words | {"color": theme.INK}, "encoding": placed},
        ],
    }


def _shown(field: str, title: str, form: str = ",.4~r") -> Spec:
    return {"field": field, "type": "quantitative", "title": title, "format": form}


def _unpacked(result: xr.Dataset, fields: Sequence[str]) -> list[Spec]:
    """Transforms that give a row for each day. A series is stored as one row, to save room."""
    zero = contents.day_zero(result)
    return [
        {"flatten": ["day", *fields]},
        {"filter": "isValid(datum.value)"},
        {"calculate": theme.moment_of("datum.day", zero), "as": "x"},
        {"calculate": theme.day_text("datum.day", zero), "as": "when"},
    ]
