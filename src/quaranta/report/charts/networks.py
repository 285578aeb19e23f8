"""Travel as a network on a map, and any table of pairs as a matrix."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from quaranta._errors import QuarantaError
from quaranta.report import contents
from quaranta.report.charts import theme
from quaranta.report.charts.maps import SHADES
from quaranta.report.html.blocks import Spec

MOST_LINKS = 1500
MOST_ROWS = 110


def network(result: xr.Dataset) -> Spec:
    """The busiest links of each period. A dot's area is the travel within its place."""
    if "latitude" not in result:
        raise QuarantaError("A network needs a table of regions with latitude and longitude.")
    north, east = result["latitude"].values, result["longitude"].values
    if np.ptp(east % 360) < np.ptp(east) - 90:  # The country lies across the 180th meridian.
        east = east % 360
    east = east * np.cos(np.radians(north.mean()))
    reach = max(np.ptp(east), np.ptp(north), 1e-6) * 0.55
    position = {name: _hidden_axis(name, x, reach) for name, x in (("x", east), ("y", north))}
    start, end, flows = (result[f"link.{x}"].values for x in ("origin", "destination", "flow"))
    between, names = np.where(start != end, flows, 0), contents.labels(result, "place")
    staying = np.where(start == end, flows, 0)
    within = np.array([np.bincount(start, row, len(east)) for row in staying])
    xs, ys, panels = theme.compact(east, 6), theme.compact(north, 6), []
    for period, own, inner in zip(contents.labels(result, "period"), between, within, strict=True):
        busiest = [x for x in np.argsort(-own)[:MOST_LINKS] if own[x] > 0]
        widths = theme.compact(5 * np.sqrt(own[busiest] / (between.max() or 1)), 2)
        links = [
            {"x": xs[a], "y": ys[a], "x2": xs[b], "y2": ys[b], "width": width}
            for a, b, width in zip(start[busiest], end[busiest], widths, strict=True)
        ]
        areas = theme.compact(6 + 300 * inner / (within.max() or 1), 3)
        dots = [
            {"x": x, "y": y, "name": name, "area": area}
            for x, y, name, area in zip(xs, ys, names, areas, strict=True)
        ]
        title = {"title": period} if len(flows) > 1 else {}
        panels.append({"layer": _layers(links, dots, position)} | title)
    return theme.figure(panels, title="Daily travel", columns=2, aspect=1, widest=480, margin=2)


def _hidden_axis(name: str, values: np.ndarray, reach: float) -> Spec:
    middle = float(values.min() + values.max()) / 2
    scale = {"domain": [middle - reach, middle + reach], "nice": False, "zero": False}
    return {"field": name, "type": "quantitative", "scale": scale, "axis": None}


def _layers(links: list[Spec], dots: list[Spec], position: Spec) -> list[Spec]:
    ends: Spec = {"x2": {"field": "x2"}, "y2": {"field": "y2"}}
    ends |= {"strokeWidth": {"field": "width", "type": "quantitative", "scale": None}}
    sized = {"size": {"field": "area", "type": "quantitative", "scale": None}}
    return [
        {
            "data": {"values": links},
            "mark": {"type": "rule", "color": theme.COLOURS[0], "opacity": 0.5},
            "encoding": position | ends,
        },
        {
            "data": {"values": dots},
            "mark": {"type": "circle", "color": theme.COLOURS[1], "opacity": 0.8},
            "encoding": position | sized | {"tooltip": [{"field": "name", "title": "Place"}]},
        },
    ]


def travel_matrix(result: xr.Dataset) -> Spec:
    """Travel between the busiest regions, as a share of all that starts in each."""
    unit = result["place.region"].values
    start, end = (unit[result[f"link.{x}"].values] for x in ("origin", "destination"))
    totals = (result["within"] + result["leaving"]).values
    kept = np.sort(np.argsort(-totals[0])[:MOST_ROWS])
    row_of = np.full(result.sizes["region"], -1)
    row_of[kept] = np.arange(len(kept))
    used, matrices = (row_of[start] >= 0) & (row_of[end] >= 0), {}
    periods = zip(
        contents.labels(result, "period"), result["link.flow"].values, totals, strict=True
    )
    for period, flow, total in periods:
        matrix = np.zeros((len(kept), len(kept)))
        np.add.at(matrix, (row_of[start[used]], row_of[end[used]]), flow[used])
        matrices[period if len(totals) > 1 else ""] = matrix / np.maximum(total[kept, None], 1e-300)
    labels = np.array(contents.labels(result, "region"))[kept].tolist()
    return matrix_figure(matrices, labels, title="Where each row's trips go, as shares", log=True)


def matrix_figure(
    matrices: Mapping[str, np.ndarray], labels: Sequence[str], *, title: str, log: bool = False
) -> Spec:
    """A heat map of each square matrix, on one colour scale. A zero is an empty tile."""
    names = list(map(theme.key, labels))
    high = max(float(x.max()) for x in matrices.values()) or 1
    scale: Spec = {"type": "log", "domain": [high / 1e5, high]} if log else {"domain": [0, high]}
    scale |= {"range": SHADES, "interpolate": "lab", "clamp": True, "nice": False}
    legend = {"gradientLength": 280, "gradientThickness": 10, "format": "~g", "tickCount": 4}
    colour = {"field": "value", "type": "quantitative", "scale": scale, "legend": legend}
    guide = {"labelFontSize": 10, "labelLimit": 110, "labelOverlap": "greedy", "labelSeparation": 0}
    side = {"type": "nominal", "scale": {"domain": names}, "title": None, "axis": guide}
    encoding = {
        "x": side | {"field": "to"},
        "y": side | {"field": "from"},
        "color": colour | {"title": None},
        "tooltip": [{"field": "from"}, {"field": "to"}, {"field": "value", "format": ".3~r"}],
    }
    panels = []
    for name, matrix in matrices.items():
        rows = [
            {"from": start, "to": names, "value": values}
            for start, values in zip(names, theme.compact(matrix, 3), strict=True)
        ]
        panel: Spec = {"data": {"values": rows}, "mark": "rect", "encoding": encoding}
        panel |= {"transform": [{"flatten": ["to", "value"]}, {"filter": "datum.value > 0"}]}
        panels.append(panel | ({"title": name} if name else {}))
    widest = min(600, 120 + 20 * len(names))
    return theme.figure(panels, title=title, columns=2, aspect=1, widest=widest, margin=120)
