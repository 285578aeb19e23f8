"""Values over two parameters, as heat maps and contours."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from quaranta.report.charts import theme
from quaranta.report.charts.plots import Axis
from quaranta.report.html.blocks import Spec
from quaranta.report.text import wording

MOST_TILES = 12_000  # in one figure
MOST_ON_A_SIDE = 64
_RISING = ["#f6ecd2", "#f9cb80", "#f0883e", "#c2362b", "#6a1140"]
_EITHER_WAY = ["#08467f", "#5aa2d0", "#f4f4f2", "#ee9460", "#a3281b"]
_NO_VALUE = {"test": "!isValid(datum.value)", "value": "#9aa3af"}


def surface_figure(
    surfaces: Mapping[str, np.ndarray],
    x: tuple[Axis, Any],
    y: tuple[Axis, Any],
    *,
    title: str = "",
    contours: bool = False,
    percent: bool = False,
    shared: bool = True,
    columns: int = 3,
    marked: Sequence[tuple[float, float]] = (),
) -> Spec:
    """Each surface has the axes (x, y). Unless `shared`, each has a colour scale of its own."""
    side = min(MOST_ON_A_SIDE, math.isqrt(MOST_TILES // len(surfaces)))
    kept = [_spread_out(np.asarray(values), side) for _, values in (x, y)]
    xs, ys = np.asarray(x[1], dtype=float)[kept[0]], np.asarray(y[1], dtype=float)[kept[1]]
    shown = {name: np.asarray(z, dtype=float)[np.ix_(*kept)] for name, z in surfaces.items()}
    columns = min(2 if len(shown) == 4 and columns == 3 else columns, len(shown))
    edges = _edges(xs, x[0].log), _edges(ys, y[0].log)
    across = x[0].channel("x", [edges[0]], 7 if columns == 1 else 4)
    up = y[0].channel("y", [edges[1]], 5)
    for channel, axis, centres in ((across, x[0], xs), (up, y[0], ys)):
        if len(centres) <= 6 and not axis.zero:  # a tick between wide tiles would suggest a value
            channel["axis"]["values"] = centres.tolist()
    position = {"x": across, "y": up}
    panels = []
    for name, z in shown.items():
        span = theme.extent(*shown.values()) if shared else theme.extent(z)
        colour = value_colour(*span, percent, 280 if shared else 170)
        layers = [_tiles(z, (x[0], y[0]), (xs, ys), edges, position, colour, percent)]
        if contours:
            layers += _contours(z, (x[0], y[0]), (xs, ys), position, span, percent)
        if marked:
            points = [
                {"x": x[0].positioned([a])[0], "y": y[0].positioned([b])[0]} for a, b in marked
            ]
            mark = {"type": "point", "color": theme.INK, "fill": "white", "size": 70, "opacity": 1}
            layers.append({"data": {"values": points}, "mark": mark, "encoding": position})
        panels.append({"layer": layers} | ({"title": name} if name else {}))
    margin = theme.AXIS + 20
    spec = theme.figure(
        panels, title=title, columns=columns, aspect=0.85, widest=430, margin=margin
    )
    return spec if shared else spec | {"resolve": {"scale": {"color": "independent"}}}


def _spread_out(values: np.ndarray, most: int) -> np.ndarray:
    """The indices of at most so many values, in rising order, with both ends."""
    picks = np.linspace(0, len(values) - 1, min(most, len(values))).round().astype(int)
    return np.argsort(values)[picks]


def _edges(centres: np.ndarray, log: bool) -> np.ndarray:
    if log:
        return np.exp(_edges(np.log(centres), False))
    middles = (centres[1:] + centres[:-1]) / 2
    return np.array([2 * centres[0] - middles[0], *middles, 2 * centres[-1] - middles[-1]])


def value_colour(low: float, high: float, percent: bool, length: int = 280) -> Spec:
    """Colour by the field `value`. Changes go from blue through white at zero to red."""
    if percent or low < 0:
        low, high = (0 if abs(x) < 1e-3 * max(-low, high) else x for x in (low, high))
        reach = max(abs(low), abs(high)) or 1
        stops = np.linspace(-reach, reach, 5)
        used = slice(0 if low < 0 else 2, 5 if high > 0 or low >= 0 else 3)
        scale = {"domain": stops[used].tolist(), "range": _EITHER_WAY[used]}
    else:
        scale = {"domain": [low, high if high > low else low + 1], "range": _RISING}
    legend: Spec = {"gradientLength": length, "gradientThickness": 10, "tickCount": 3}
    if len(ticks := _levels(low, high, 5)) > 1 and not percent:
        legend |= {"values": ticks.tolist(), "labelOverlap": "greedy"}
    legend |= {"format": ".3~%"} if percent else {"labelExpr": theme.NUMBER_LABEL}
    field = {"field": "value", "type": "quantitative", "title": None, "condition": _NO_VALUE}
    return field | {"scale": scale | {"interpolate": "lab", "nice": False}, "legend": legend}


def _tiles(
    z: np.ndarray,
    axes: tuple[Axis, Axis],
    centres: tuple[np.ndarray, np.ndarray],
    edges: tuple[np.ndarray, np.ndarray],
    position: Spec,
    colour: Spec,
    percent: bool,
) -> Spec:
    across, up = axes[0].positioned(edges[0]), axes[1].positioned(edges[1])
    each_row = {"y": up[:-1], "y2": up[1:], "up": theme.compact(centres[1])}
    rows = [
        {"x": across[i], "x2": across[i + 1], "across": float(centres[0][i]), "value": values}
        | each_row
        for i, values in enumerate(theme.compact(z, 4))
    ]
    tooltip = [
        {"field": name, "type": "quantitative", "title": name.title(), "format": form}
        for name, form in (("across", ".4~r"), ("up", ".4~r"), ("value", ",.4~r"))
    ]
    if percent:
        tooltip[-1]["format"] = ".3~%"
    ends = {"x2": {"field": "x2"}, "y2": {"field": "y2"}}
    # Each tile overlaps the next a little, or the background would show between them.
    mark = {"type": "rect", "invalid": "show", "x2Offset": 0.7, "y2Offset": -0.7}
    return {
        "data": {"values": rows},
        "transform": [{"flatten": ["y", "y2", "up", "value"]}],
        "mark": mark,
        "encoding": position | ends | {"color": colour, "tooltip": tooltip},
    }


def _levels(low: float, high: float, most: int = 8) -> np.ndarray:
    if not high - low > 1e-9 * max(abs(low), abs(high)):
        return np.empty(0)
    rough = (high - low) / most
    unit = 10.0 ** math.floor(math.log10(rough))
    step = next(unit * size for size in (1, 2, 5, 10) if unit * size >= rough)
    return np.arange(math.floor(low / step) + 1, math.ceil(high / step)) * step


def _contours(
    z: np.ndarray,
    axes: tuple[Axis, Axis],
    centres: tuple[np.ndarray, np.ndarray],
    position: Spec,
    span: tuple[float, float],
    percent: bool,
) -> list[Spec]:
    from contourpy import contour_generator

    tracer = contour_generator(*centres, z.T)
    paths: list[Spec] = []
    labels: list[Spec] = []
    for number, level in enumerate(_levels(*span)):
        lines = sorted((np.asarray(line) for line in tracer.lines(level)), key=len)
        for line in lines:
            points = {"x": axes[0].positioned(line[:, 0]), "y": axes[1].positioned(line[:, 1])}
            paths.append(points | {"path": len(paths), "step": list(range(len(line)))})
        if lines:
            at = int(len(lines[-1]) * (0.3, 0.5, 0.7)[number % 3])
            text = wording.percent(level) if percent else wording.number(level)
            text = text.replace(" million", "M")
            labels.append({"x": paths[-1]["x"][at], "y": paths[-1]["y"][at], "text": text})
    words = {"type": "text", "fontSize": 10, "color": theme.INK}
    halo = {"stroke": "white", "strokeWidth": 3, "strokeJoin": "round"}
    ordered = {"detail": {"field": "path"}, "order": {"field": "step", "type": "quantitative"}}
    traced = {
        "data": {"values": paths},
        "transform": [{"flatten": ["x", "y", "step"]}],
        "mark": {"type": "line", "color": theme.INK, "strokeWidth": 0.8},
        "encoding": position | ordered,
    }
    named = {"data": {"values": labels}, "encoding": position | {"text": {"field": "text"}}}
    return [traced, named | {"mark": words | halo}, named | {"mark": words}] if paths else []
