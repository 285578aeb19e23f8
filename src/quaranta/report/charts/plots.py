"""Lines, dots and bars from plain arrays, for what is not a run's trajectory."""

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from quaranta.report.charts import theme
from quaranta.report.html.blocks import Spec

MOST_POINTS = 400  # in one line


@dataclass(frozen=True)
class Axis:
    """An axis of a plot. `cover` fixes its range."""

    title: str = ""
    log: bool = False
    percent: bool = False
    zero: datetime.date | None = None  # with it, values are days from this date
    cover: tuple[float, float] | None = None
    from_zero: bool = False

    def positioned(self, values: Any) -> list[Any]:
        """The values as a chart's data holds them along this axis."""
        values = np.asarray(values, dtype=float)
        if self.zero:
            return (theme.moment(0, self.zero) + values * theme.MS_IN_A_DAY).tolist()
        return theme.compact(np.where(values > 0, values, np.nan) if self.log else values, 6)

    def channel(self, name: str, values: Sequence[Any], ticks: int, *, nice: bool = False) -> Spec:
        """The encoding of the field `name`, wide enough for these arrays."""
        every = np.concatenate([np.ravel(each).astype(float) for each in values])
        low, high = self.cover or theme.extent(every[every > 0] if self.log else every)
        if self.zero:
            axis = theme.time_axis((low, max(high, low + 1)), self.zero, ticks=ticks)
            return axis | {"field": name, "title": theme.key(self.title) or None}
        low = min(low, 0) if self.from_zero and not self.log else low
        scale = {"domain": [low, high], "nice": nice and not self.cover, "zero": False}
        guide: Spec = {"tickCount": ticks}
        guide |= {"format": ".3~%"} if self.percent else {"labelExpr": theme.NUMBER_LABEL}
        if self.log:
            scale = {"domain": [low, high], "type": "log", "nice": False}
            guide["values"] = _log_ticks(low, high, ticks)
        titled = {"field": name, "type": "quantitative", "title": theme.key(self.title) or None}
        return titled | {"scale": scale, "axis": guide}


@dataclass(frozen=True, eq=False)
class Line:
    """Lines with one label share a colour. `names` says what each dot, or the line, stands for."""

    label: str
    x: Any
    y: Any
    style: Literal["solid", "dashed", "dots", "faint"] = "solid"
    band: tuple[Any, Any] | None = None
    names: Sequence[str] | str = ""


@dataclass(frozen=True)
class Panel:
    lines: Sequence[Line]
    title: str = ""
    x: Axis = Axis()
    y: Axis = Axis(from_zero=True)
    moments: Mapping[str, float] = field(default_factory=dict)  # labelled upright rules


def line_figure(
    panels: Sequence[Panel],
    *,
    title: str = "",
    columns: int = 1,
    colours: Mapping[str, str] | None = None,
) -> Spec:
    labels = list(dict.fromkeys(line.label for panel in panels for line in panel.lines))
    all_dots = all(line.style == "dots" for panel in panels for line in panel.lines)
    colour = _colour(labels, colours or {}, "circle" if all_dots else "stroke")
    drawn = [_panel(panel, colour, min(columns, len(panels))) for panel in panels]
    margin = theme.AXIS + (20 if any(panel.y.title for panel in panels) else 0)
    return theme.figure(drawn, title=title, columns=columns, legend=labels, margin=margin)


def bar_figure(
    rows: Sequence[str],
    values: Mapping[str, Any],
    x: Axis,
    *,
    title: str = "",
    intervals: Mapping[str, tuple[Any, Any]] | None = None,
    dots: bool = False,
) -> Spec:
    """A row for each label, with a bar or a dot for each series."""
    intervals, data = intervals or {}, []
    for label, series in values.items():
        low, high = intervals.get(label, (series, series))
        columns = {"x": x.positioned(series), "low": x.positioned(low), "high": x.positioned(high)}
        data.append({"label": theme.key(label), "row": list(map(theme.key, rows))} | columns)
    ends = [end for pair in intervals.values() for end in pair]
    if not dots:
        ends.append([0])  # where bars start
    along = x.channel("x", [*values.values(), *ends], 7, nice=True)
    colour = _colour(list(values), {}, "circle" if dots else "square")
    row = {"field": "row", "type": "nominal", "sort": None, "title": None}
    encoding = {"y": row | {"axis": {"labelLimit": 160, "grid": dots}}}
    encoding |= {"yOffset": {"field": "label", "sort": None}, "color": colour}
    tooltip = [{"field": "row", "title": "Name"}, _shown("x", "Value", x)]
    mark = {"type": "circle", "size": 55, "opacity": 1} if dots else {"type": "bar"}
    layers: list[Spec] = [{"mark": mark, "encoding": {"x": along, "tooltip": tooltip}}]
    if intervals:
        span = {"x": along | {"field": "low"}, "x2": {"field": "high"}}
        layers.append({"mark": {"type": "rule", "strokeWidth": 1.5}, "encoding": span})
    panel = {
        "data": {"values": data},
        "transform": [{"flatten": ["row", "x", "low", "high"]}],
        "encoding": encoding,
        "layer": layers,
        "height": len(rows) * (10 + 7 * len(values)),
    }
    return theme.figure([panel], title=title, legend=list(values), margin=170)


def _colour(labels: Sequence[str], fixed: Mapping[str, str], symbol: str) -> Spec:
    free = [label for label in labels if label not in fixed]
    chosen = {x: theme.COLOURS[i % len(theme.COLOURS)] for i, x in enumerate(free)} | dict(fixed)
    scale = {"domain": list(map(theme.key, labels)), "range": [chosen[x] for x in labels]}
    legend = {"symbolType": symbol, "symbolSize": 250 if symbol == "stroke" else 70}
    shown = legend if len(labels) > 1 else None
    return {"field": "label", "type": "nominal", "scale": scale, "title": None, "legend": shown}


def _panel(panel: Panel, colour: Spec, columns: int) -> Spec:
    lines = panel.lines
    heights = [each for line in lines for each in (line.y, *(line.band or ()))]
    is_scatter = any(line.style == "dots" for line in lines) and not panel.x.zero
    across = [line.x for line in lines]
    x = panel.x.channel("x", across, max(3, 9 // columns + 1), nice=is_scatter)
    y = panel.y.channel("y", heights, 5 if columns < 3 else 3, nice=True)
    marks: dict[str, Spec] = {
        "faint": {"type": "line", "strokeWidth": 1, "opacity": 0.55},
        "dots": {"type": "circle", "size": 30 if columns < 3 else 10, "opacity": 0.75},
        "solid": {"type": "line", "strokeWidth": 2, "strokeJoin": "round"},
        "dashed": {"type": "line", "strokeWidth": 2, "strokeDash": [5, 4]},
    }
    rows = [_row(line, number, panel) for number, line in enumerate(lines)]
    shared = {"x": x, "y": y, "color": colour, "detail": {"field": "line"}}
    tooltip = [{"field": "name", "title": "Name"}, _shown("x", "Across", panel.x)]
    tooltip.append(_shown("y", "Value", panel.y))
    layers = []
    if banded := [row for row in rows if "low" in row]:
        band = shared | {"y": y | {"field": "low"}, "y2": {"field": "high"}}
        layers.append(_layer(banded, {"type": "area", "opacity": 0.14}, band))
    for style, mark in marks.items():
        if own := [row for row, line in zip(rows, lines, strict=True) if line.style == style]:
            told = tooltip if style == "dots" else tooltip[:1]
            layers.append(_layer(own, mark, shared | {"tooltip": told}))
    if panel.moments:
        layers.append(_moments(panel, x))
    height = {1: 260, 2: 210, 3: 150}.get(columns, 100)
    return {"layer": layers, "height": height} | ({"title": panel.title} if panel.title else {})


def _row(line: Line, number: int, panel: Panel) -> Spec:
    count = len(line.x)
    kept = np.arange(count) if line.style == "dots" else _thinned(np.asarray(line.y, dtype=float))
    row: Spec = {"label": theme.key(line.label), "line": number, "name": line.names or line.label}
    row |= {"x": panel.x.positioned(np.asarray(line.x)[kept])}
    for name, values in zip(("y", "low", "high"), (line.y, *(line.band or ())), strict=False):
        row[name] = panel.y.positioned(np.asarray(values)[kept])
    return row


def _thinned(values: np.ndarray) -> np.ndarray:
    """The ends, and the lowest and highest of each stretch, so that no spike is lost."""
    if len(values) <= MOST_POINTS:
        return np.arange(len(values))
    size = math.ceil(2 * len(values) / MOST_POINTS)
    stretches = np.pad(values, (0, -len(values) % size), "edge").reshape(-1, size)
    starts = np.arange(0, len(values), size)
    picks = [starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)]
    return np.unique(np.concatenate([[0, len(values) - 1], *picks]))


def _layer(rows: list[Spec], mark: Spec, encoding: Spec) -> Spec:
    fields = [name for name, value in rows[0].items() if isinstance(value, list)]
    return {
        "data": {"values": rows},
        "transform": [{"flatten": fields}],
        "mark": mark | {"clip": mark["type"] != "circle"},
        "encoding": encoding,
    }


def _moments(panel: Panel, x: Spec) -> Spec:
    positions = panel.x.positioned(list(panel.moments.values()))
    rows = [
        {"x": position, "text": text, "drop": 8 + 13 * (number % 4)}
        for number, (text, position) in enumerate(zip(panel.moments, positions, strict=True))
    ]
    words = {"type": "text", "align": "left", "dx": 4, "fontSize": 11, "color": theme.SOFT}
    positioned = {"text": {"field": "text"}, "y": {"value": {"expr": "datum.drop"}}}
    return {
        "data": {"values": rows},
        "encoding": {"x": x},
        "layer": [
            {"mark": {"type": "rule", "color": theme.SOFT, "strokeDash": [2, 3]}},
            {"mark": words, "encoding": positioned},
        ],
    }


def _shown(name: str, title: str, axis: Axis) -> Spec:
    if axis.zero:
        return {"field": name, "type": "temporal", "timeUnit": "utcyearmonthdate", "title": "Date"}
    form = ".3~%" if axis.percent else ",.4~r"
    return {"field": name, "type": "quantitative", "title": title, "format": form}


def _log_ticks(low: float, high: float, most: int) -> list[float]:
    if not 0 < low < high:
        return [high]
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    steps = (1,) if high / low > 200 else (1, 2, 5) if high / low > 5 else range(1, 10)
    ticks = [x for power in powers for step in steps if low <= (x := step * 10.0**power) <= high]
    return ticks[:: math.ceil(len(ticks) / (most + 2)) or 1]
