"""The look that all charts share: colours, axes, and panels set out as a figure."""

import datetime
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from quaranta.report import contents
from quaranta.report.html.blocks import Spec
from quaranta.results.study import StudyDescription

INK, SOFT, LINE = "#1c2430", "#566170", "#e4e8ed"
# Okabe and Ito's colours without their yellow, which is faint on white, then two of Paul Tol's.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#882255")
DASHES = ([1, 0], [6, 3], [2, 2], [8, 3, 2, 3])
FONT = "Helvetica Neue, Arial, Liberation Sans, sans-serif"
WIDTH, AXIS, SPACING, PADDING = 760, 56, 16, 6
MS_IN_A_DAY = 86_400_000
_BUILT_IN = re.compile(
    r"__\w+__|constructor|to(Locale)?String|valueOf|hasOwnProperty|isPrototypeOf|propertyIsEnumerable"
)
NUMBER_LABEL = (
    "abs(datum.value) >= 1e9 ? format(datum.value / 1e9, ',.4~r') + 'bn'"
    " : abs(datum.value) >= 1e6 ? format(datum.value / 1e6, '.4~r') + 'M'"
    " : format(datum.value, ',.6~g')"
)


def scenario_colours(result: xr.Dataset) -> dict[str, str]:
    """Each scenario's colour, which it keeps when others are left out."""
    return {
        name: COLOURS[index % len(COLOURS)] for name, index in _scenario_indices(result).items()
    }


def scenario_encoding(result: xr.Dataset, *, dashes: bool = False) -> Spec:
    """Colour by the field `scenario`, which holds `key(name)`. Dashes go on where colours end."""
    indices = _scenario_indices(result)

    def channel(choices: list[Any]) -> Spec:
        shown = {} if len(indices) > 1 else {"legend": None}
        scale = {"domain": list(map(key, indices)), "range": choices}
        return {"field": "scenario", "type": "nominal", "scale": scale, "title": None} | shown

    encoding = {"color": channel(list(scenario_colours(result).values()))}
    if dashes and max(indices.values()) >= len(COLOURS):
        rounds = [index // len(COLOURS) % len(DASHES) for index in indices.values()]
        encoding["strokeDash"] = channel([DASHES[each] for each in rounds])
    return encoding


def key(name: str) -> str:
    """A name made safe as a title or a scale's value: Vega fails on ones like "constructor"."""
    return name + " " if _BUILT_IN.fullmatch(name) else name


def _scenario_indices(result: xr.Dataset) -> dict[str, int]:
    """Each scenario's index among all of the study's, whichever of them this result has."""
    scenarios = contents.labels(result, "scenario")
    order = list(dict.fromkeys([*StudyDescription.of(result).scenarios, *scenarios]))
    return {name: order.index(name) for name in scenarios}


def moment(day: float, zero: datetime.date | None) -> float:
    """A day as a position on the time axis."""
    return day if zero is None else ((zero - datetime.date(1970, 1, 1)).days + day) * MS_IN_A_DAY


def moment_of(field: str, zero: datetime.date | None) -> str:
    """A Vega expression for the position on the time axis of a field that holds days."""
    return field if zero is None else f"{moment(0, zero)} + {field} * {MS_IN_A_DAY}"


def day_text(field: str, zero: datetime.date | None) -> str:
    """A Vega expression that words a day."""
    return f"utcFormat({moment_of(field, zero)}, '%-d %b %Y')" if zero else f"'day ' + {field}"


def time_axis(span: tuple[float, float], zero: datetime.date | None, *, ticks: int = 9) -> Spec:
    """The x channel of the field `x`. Dates are in UTC, so they read the same everywhere."""
    scale = {"domain": [moment(day, zero) for day in span], "nice": False}
    axis: Spec = {"tickCount": max(1, min(ticks, int(span[1] - span[0]))), "grid": False}
    if zero is None:
        axis["labelExpr"] = "datum.index ? datum.label : 'day ' + datum.label"
        return {"field": "x", "type": "quantitative", "scale": scale, "axis": axis, "title": None}
    form = "%b" if (span[1] - span[0]) / ticks > 20 else "%-d %b"
    new_year = "!datum.index || utcFormat(datum.value, '%j') == '001'"
    year = f"{new_year} ? utcFormat(datum.value, '%Y') : ''"
    axis["labelExpr"] = f"[utcFormat(datum.value, '{form}'), {year}]"
    scale["type"] = "utc"
    return {"field": "x", "type": "temporal", "scale": scale, "axis": axis, "title": None}


def value_scale(low: float, high: float, *, log: bool, ticks: int = 6) -> tuple[Spec, Spec]:
    """A scale that covers these values, and its axis or legend.

    The logarithmic one turns linear near zero, so that a day without cases can still be drawn.
    """
    guide: Spec = {"labelExpr": NUMBER_LABEL, "tickCount": ticks - 1}
    if not log or high <= 0:
        return {"domain": [min(low, 0), high if high > 0 else 1], "nice": ticks + 3}, guide
    top = math.ceil(math.log10(high))
    bottom = max(top - 7, min(0, top - 3))
    above_zero = low >= 10.0**bottom
    if above_zero:
        bottom = min(math.floor(math.log10(low)), top - 1)
    powers = [10.0**power for power in range(bottom, top + 1)]
    ceiling = min(step * powers[-1] for step in (0.2, 0.5, 1, 2) if step * powers[-1] >= high)
    marks = [power for power in powers if power <= ceiling]
    if len(marks) <= 2 and above_zero:
        marks = [step * power for power in marks for step in (1, 2, 5) if step * power <= ceiling]
    marks = marks[:: -math.ceil(len(marks) / (ticks + 2))][::-1]
    domain = [min(low, powers[0] if above_zero else 0), ceiling]
    constant = powers[0] / (100 if above_zero else 3)
    scale = {"type": "symlog", "constant": constant, "domain": domain, "nice": False}
    return scale, {"labelExpr": NUMBER_LABEL, "values": marks if above_zero else [0, *marks]}


def extent(*arrays: Any) -> tuple[float, float]:
    """The least and the greatest of all the finite values."""
    values = np.concatenate([np.asarray(array, float).ravel() for array in arrays])
    values = values[np.isfinite(values)]
    return (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)


def compact(values: np.ndarray, digits: int = 5) -> list[Any]:
    """Nested lists for JSON, to as many digits as a chart can show, and None for no value."""
    values = np.asarray(values, float)
    known = np.isfinite(values)
    values = np.where(known, values, 0)
    power = np.floor(np.log10(np.maximum(np.abs(values), 1e-12))) + 1 - digits
    up, down = 10.0 ** np.maximum(-power, 0), 10.0 ** np.maximum(power, 0)
    rounded = np.round(values * up / down) * down / up
    if not known.all():
        rounded = rounded.astype(object)
        rounded[~known] = None
    return rounded.tolist()


def figure(
    panels: Sequence[Spec],
    *,
    title: str = "",
    columns: int = 1,
    legend: Sequence[str] = (),
    narrowest: int = 110,
    margin: int = AXIS,
    aspect: float | None = None,
    widest: int = 2000,
) -> Spec:
    """Panels in a grid, as a finished spec that a page can fit to its own width.

    `legend` is the legend's labels, `margin` the room that a panel's axis takes, and `aspect`
    a panel's height over its width, where that must be kept.
    """
    columns = max(1, min(columns, len(panels)))
    width = min(widest, (WIDTH + SPACING) // columns - margin - SPACING)
    size = {"width": width} | ({"height": round(width * aspect)} if aspect else {})
    entries = [42 + min(300, round(6.2 * len(label))) for label in legend] or [1]
    hints = {"narrowest": narrowest, "widest": widest, "margin": margin, "spacing": SPACING}
    spec = finished(
        {
            "concat": [_with_safe_title(panel) | size for panel in panels],
            "columns": columns,
            "spacing": SPACING,
            "usermeta": {"fit": hints | {"aspect": aspect, "legendEntries": entries}},
        },
        title=title,
    )
    if sum(entries) > WIDTH - margin:
        spec["config"]["legend"]["columns"] = max(1, (WIDTH - margin) // max(entries))
    spec["config"]["title"]["limit"] = width if columns > 1 else WIDTH
    return spec


def finished(spec: Spec, *, title: str = "") -> Spec:
    """Any spec with the theme, and with its inline data moved to `datasets`."""
    datasets: dict[str, Any] = {}
    spec = _with_named_data(spec, datasets)
    heading = (
        {"title": {"text": key(title), "fontSize": 15, "limit": 0, "offset": 10}} if title else {}
    )
    return spec | heading | {"datasets": datasets, "config": _config(), "padding": PADDING}


def _with_safe_title(panel: Spec) -> Spec:
    return panel | {"title": key(panel["title"])} if isinstance(panel.get("title"), str) else panel


def _with_named_data(part: Any, datasets: dict[str, Any]) -> Any:
    if isinstance(part, list):
        return [_with_named_data(item, datasets) for item in part]
    if not isinstance(part, dict):
        return part
    moved = {}
    if isinstance(part.get("data"), dict) and "values" in part["data"]:
        rows = part["data"]["values"]
        name = next((n for n, held in datasets.items() if held is rows), f"rows{len(datasets)}")
        datasets[name] = rows
        moved["data"] = {"name": name}
    return {k: _with_named_data(v, datasets) for k, v in part.items() if k not in moved} | moved


def _config() -> Spec:
    text = {"labelColor": SOFT, "labelFontSize": 12, "titleColor": SOFT, "titleFontSize": 12}
    return {
        "font": FONT,
        "background": "white",
        "aria": False,  # Vega-Lite would paste titles into expressions to describe each mark.
        "view": {"stroke": None},
        "title": {"anchor": "start", "frame": "group", "fontSize": 13, "color": INK},
        "axis": text | {"gridColor": LINE, "domainColor": "#9aa3af", "tickColor": "#9aa3af"},
        "axisX": {"labelOverlap": "greedy", "labelSeparation": 8, "labelFlush": True},
        "axisY": {"domain": False, "ticks": False, "labelPadding": 6, "minExtent": AXIS},
        "legend": text
        | {"orient": "top", "direction": "horizontal", "labelColor": INK, "labelLimit": 300}
        | {"symbolType": "stroke", "symbolStrokeWidth": 3, "symbolOpacity": 1, "symbolSize": 250}
        | {"offset": 10, "columnPadding": 18, "titleFontWeight": "normal"},
    }
