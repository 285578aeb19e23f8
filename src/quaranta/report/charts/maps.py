"""Maps of the regions."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from quaranta._errors import QuarantaError
from quaranta.report import contents, series
from quaranta.report.charts import cells, curves, theme
from quaranta.report.charts.outlines import flat_features
from quaranta.report.html.blocks import Spec
from quaranta.study.syntax.dates import as_date
from quaranta.study.syntax.python_values import built_in

MOST_VALUES = 300_000
MOST_SHAPES = 24_000
MOST_MAPS = 8
SHADES = ["#f6ecd2", "#f9cb80", "#f0883e", "#c2362b", "#6a1140"]  # darker at every step
_NO_VALUE = {"test": "!isValid(datum.value)", "value": "#d9dee5"}


def map_over_time(
    result: xr.Dataset, *, variable: str | None = None, day: Any = None, log: bool = False
) -> Spec:
    """A map for each scenario, with a slider that starts on `day` or at their joint peak."""
    name = cells.split_variable(result, variable, "region")
    if not result.attrs.get("outlines"):
        raise QuarantaError("This result has no outlines. Add `population.outlines` to the study.")
    days = result["day"].values.tolist()
    day = _day_number(result, day)
    if day is None:
        totals = series.middle(series.total(result, name)).sum("scenario")
        day = days[int(np.nan_to_num(totals.values).argmax())]
    if day not in days:
        raise QuarantaError(f"The map has no day {day!r}. Choose from {days[0]} to {days[-1]}.")
    values = series.middle(series.per_person(result, name, "region"))
    values = values.isel(scenario=slice(_how_many(result))).transpose("scenario", "region", "day")
    step = math.ceil(values.size / MOST_VALUES)
    frames = values.isel(day=slice(days.index(day) % step, None, step))
    shown = frames["day"].values.tolist()
    spec = choropleth(
        result.attrs["outlines"],
        contents.labels(frames, "region"),
        dict(zip(contents.labels(frames, "scenario"), frames.values, strict=True)),
        title=curves.heading(result, name, per_person=True),
        log=log,
        frame="indexof(days, day)",
        subtitle=theme.day_text("day", contents.day_zero(result)),
    )
    gap = shown[1] - shown[0] if len(shown) > 1 else 1
    slider = {"input": "range", "min": shown[0], "max": shown[-1], "step": gap, "name": "Day"}
    spec["params"] = [{"name": "day", "value": int(day), "bind": slider}]
    spec["params"].append({"name": "days", "value": shown})
    return spec


def _day_number(result: xr.Dataset, given: Any) -> Any:
    """A date as its day. Anything else is left to be judged as a day."""
    given, zero = built_in(given), contents.day_zero(result)
    date = as_date(given) if isinstance(given, str) else None
    return (date - zero).days if date and zero else given


def caption(result: xr.Dataset) -> str:
    said = ["The colour scale is the same on every day and map, and is stretched at its low end."]
    if "replicate" in result.dims:
        said.append("Values are medians over the runs.")
    if _how_many(result) < result.sizes["scenario"]:
        said.append(f"Only the first {_how_many(result)} scenarios are mapped.")
    return " ".join(said)


def choropleth(
    outlines: str,
    regions: Sequence[str],
    maps: dict[str, np.ndarray],
    *,
    title: str = "",
    log: bool = False,
    categories: Sequence[str] | None = None,
    frame: str = "0",
    subtitle: str = "",
) -> Spec:
    """Maps side by side on one colour scale. `maps` gives each one's title and values by region.

    With `categories`, values are indices into that list. Values may have a second axis, of frames,
    from which the Vega expression `frame` picks; `subtitle` is an expression too.
    """
    features, aspect = flat_features(outlines)
    indices = {region: index for index, region in enumerate(regions)}
    for feature in features:
        feature["place"] = indices.get(feature["region"], -1)
    values = np.stack([np.reshape(each, (len(regions), -1)) for each in maps.values()], axis=1)
    rows = [{"place": i, "frames": frames} for i, frames in enumerate(theme.compact(values, 3))]
    colour = _category_colour(categories) if categories else _value_colour(values, log)
    below = [_subtitle(subtitle)] if subtitle else []
    panels = [
        {"title": name, "layer": [_shapes(features, rows, f"[{i}][{frame}]", colour), *below]}
        for i, name in enumerate(maps)
    ]
    aspect = min(max(aspect, 0.3), 2)
    columns = 2 if aspect < 0.7 else 3 if len(maps) in (5, 6) else 4
    size: Spec = {"aspect": aspect, "widest": round(480 / aspect), "narrowest": 150, "margin": 2}
    return theme.figure(panels, title=title, columns=columns, legend=categories or (), **size)


def _shapes(features: list[Spec], rows: list[Spec], pick: str, colour: Spec) -> Spec:
    lookup = {"data": {"values": rows}, "key": "place", "fields": ["frames"]}
    tooltip = [{"field": "region", "title": "Region"}]
    if colour["type"] == "quantitative":
        tooltip += [{"field": "value", "type": "quantitative", "title": "Value", "format": ",.3~r"}]
    edge = {"stroke": "white", "strokeWidth": 0.4 if len(features) < 1000 else 0}
    return {
        "data": {"values": features},
        "transform": [
            {"lookup": "place", "from": lookup},
            {"calculate": f"datum.frames ? datum.frames{pick} : null", "as": "value"},
        ],
        "projection": {"type": "identity", "reflectY": True},
        "mark": {"type": "geoshape", "invalid": "show"} | edge,
        "encoding": {"color": colour | {"condition": _NO_VALUE}, "tooltip": tooltip},
    }


def _subtitle(expression: str) -> Spec:
    mark = {"type": "text", "x": 0, "y": -6, "align": "left", "baseline": "bottom", "fontSize": 12}
    return {
        "data": {"values": [{}]},
        "mark": mark | {"text": {"expr": expression}, "color": theme.SOFT},
    }


def _how_many(result: xr.Dataset) -> int:
    """The most scenarios that there is room to map."""
    return max(1, min(MOST_MAPS, MOST_SHAPES // result.sizes["region"]))


def _value_colour(values: np.ndarray, log: bool) -> Spec:
    low, high = theme.extent(values)
    scale, legend = theme.value_scale(low, high, log=log, ticks=4)
    if not log:
        scale |= {"type": "sqrt", "nice": False}
    legend |= {"gradientLength": 280, "gradientThickness": 10, "labelOverlap": "greedy"}
    scale |= {"range": SHADES, "interpolate": "lab"}
    return {
        "field": "value",
        "type": "quantitative",
        "title": None,
        "scale": scale,
        "legend": legend,
    }


def _category_colour(categories: Sequence[str]) -> Spec:
    indices = list(range(len(categories)))
    colours = [theme.COLOURS[index % len(theme.COLOURS)] for index in indices]
    # JSON strings are also valid, and inert, in Vega's expressions.
    legend = {"labelExpr": f"{json.dumps(list(categories))}[datum.value]", "symbolType": "square"}
    scale = {"domain": indices, "range": colours}
    return {"field": "value", "type": "nominal", "title": None, "scale": scale, "legend": legend}
