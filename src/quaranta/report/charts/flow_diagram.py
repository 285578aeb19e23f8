"""The model as boxes and arrows."""

from collections.abc import Hashable
from itertools import accumulate, pairwise

import xarray as xr

from quaranta._errors import QuarantaError
from quaranta.report import contents
from quaranta.report.charts import theme
from quaranta.report.charts.graph_layout import Layout, lay_out
from quaranta.report.html.blocks import Spec
from quaranta.results.study import StudyDescription

_ROW, _BOX, _GAP, _LETTER, _ARROW = 46, 34, 24, 6.2, 7
MOST_DRAWN = 150  # flows; more make a tangle that takes minutes to lay out
_X = {"field": "x", "type": "quantitative", "scale": None}
_Y = {"field": "y", "type": "quantitative", "scale": None}


def flow_diagram(result: xr.Dataset) -> Spec:
    """A box for each compartment and an arrow for each flow."""
    description = StudyDescription.of(result)
    names, flows = description.compartments, description.flows
    if not names:
        raise QuarantaError("This result has no model, so it has no flow diagram.")
    if len(flows) > MOST_DRAWN:
        raise QuarantaError(
            f"This model has {len(flows):,} flows, and a diagram shows {MOST_DRAWN} at most. "
            'Write it with "stages" and "strata", which are drawn as one.'
        )
    edges = [(f.source or ("in", i), f.target or ("out", i)) for i, f in enumerate(flows)]
    layout = lay_out(list(dict.fromkeys([*names, *(end for edge in edges for end in edge)])), edges)
    boxes: dict[Hashable, int] = {name: max(44, 20 + 9 * len(name)) for name in names}
    captions = {path[(len(path) - 1) // 2]: f for path, f in zip(layout.paths, flows, strict=True)}
    wrapped = {point: _wrapped(flow.name) for point, flow in captions.items()}
    widths = boxes | {point: _LETTER * max(map(len, lines)) for point, lines in wrapped.items()}
    spans = _spans(layout, widths)

    def centre(node: Hashable) -> Spec:
        return {"x": sum(spans[layout.column[node]]) / 2, "y": _ROW * (layout.height[node] + 0.5)}

    infected = description.infected
    nodes = [
        centre(name)
        | {"name": name, "label": contents.label(result, name), "half": boxes[name] / 2}
        | {"fill": "#fbe3d0" if name in infected else "#eef1f5"}
        for name in names
    ]
    words = [
        centre(point) | {"name": line, "rate": flow.rate, "rise": -9 - 13 * above}
        for point, flow in captions.items()
        for above, line in enumerate(reversed(wrapped[point]))
    ]
    points, tips = _arrows(layout, spans, boxes)
    size = {"width": spans[-1][1], "height": _ROW * (max(layout.height.values()) + 1)}
    title = "Compartments and flows" + (", with the infected in orange" if infected else "")
    if description.strata:
        title += f", by {' and '.join(description.strata)}"
    return theme.finished({"layer": _marks(nodes, words, points, tips)} | size, title=title)


def _wrapped(name: str) -> list[str]:
    """A long name on two lines, broken at the underscore nearest its middle."""
    breaks = [index + 1 for index, letter in enumerate(name[:-1]) if letter == "_"]
    if len(name) <= 11 or not breaks:
        return [name]
    index = min(breaks, key=lambda index: abs(index - len(name) / 2))
    return [name[:index], name[index:]]


def _spans(layout: Layout, widths: dict[Hashable, float]) -> list[tuple[float, float]]:
    """The left and right edge of each column."""
    widest = [0.0] * (max(layout.column.values()) + 1)
    for node, width in widths.items():
        widest[layout.column[node]] = max(widest[layout.column[node]], width)
    lefts = accumulate((width + _GAP for width in widest), initial=0.0)
    return [(left, left + width) for left, width in zip(lefts, widest, strict=False)]


def _arrows(
    layout: Layout, spans: list[tuple[float, float]], boxes: dict[Hashable, int]
) -> tuple[list[Spec], list[Spec]]:
    """The points and the tip of each arrow, which is level in a column and bends between two."""
    points, tips = [], []
    for edge, path in enumerate(layout.paths):
        is_loop = path[0] == path[-1]
        corners = _loop(path, layout, spans, boxes) if is_loop else []
        forward = not is_loop and layout.column[path[1]] > layout.column[path[0]]
        for node in () if is_loop else path:
            left, right = spans[layout.column[node]]
            y = _ROW * (layout.height[node] + 0.5)
            if node in (path[0], path[-1]):
                leaves = not corners
                side = 1 if leaves == forward else -1
                y += _port(layout, node, path[1] if leaves else path[-2])
                wall = (left + right) / 2 + side * boxes.get(node, 0) / 2
                near = wall + side * (0 if leaves else _ARROW)
                far = (right if side > 0 else left) + side * (0 if leaves else _ARROW)
                corners += [(near, y), (far, y)] if leaves else [(far, y), (near, y)]
            else:
                corners += [(left, y), (right, y)] if forward else [(right, y), (left, y)]
        bent = [point for pair in pairwise(corners) for point in _bend(*pair)] + corners[-1:]
        points += [{"edge": edge, "step": i, "x": x, "y": y} for i, (x, y) in enumerate(bent)]
        x, y = corners[-1]
        tips.append({"x": x + (2 if forward else -2), "y": y, "angle": 90 if forward else 270})
    return points, tips


def _loop(
    path: list[Hashable],
    layout: Layout,
    spans: list[tuple[float, float]],
    boxes: dict[Hashable, int],
) -> list[tuple[float, float]]:
    """The corners of an arrow back to its own box, for a move between the labels of a stratum."""
    box, point = path[:2]
    (left, right), (start, end) = spans[layout.column[box]], spans[layout.column[point]]
    wall = (left + right + boxes[box]) / 2
    near = _ROW * (layout.height[box] + 0.5) + _port(layout, box, point)
    far = _ROW * (layout.height[point] + 0.5)
    out = [(wall, near - 3), (right, near - 3), (start, far - 1), (end, far - 1)]
    return [
        *out,
        (end, far + 7),
        (start, far + 7),
        (right + _ARROW, near + 4),
        (wall + _ARROW, near + 4),
    ]


def _port(layout: Layout, node: Hashable, towards: Hashable) -> float:
    """How far from the middle of a box's side an edge meets it."""
    beside = {b for path in layout.paths for a, b in (path[:2], path[:-3:-1]) if a == node}
    heights = sorted(layout.height[b] for b in beside if layout.column[b] == layout.column[towards])
    offset = heights.index(layout.height[towards]) - (len(heights) - 1) / 2
    return offset * min(11, (_BOX - 6) / len(heights))


def _bend(start: tuple[float, float], end: tuple[float, float]) -> list[tuple[float, float]]:
    steps = [0.0] if start[1] == end[1] else [i / 10 for i in range(10)]
    across, down = end[0] - start[0], end[1] - start[1]
    return [(start[0] + across * t, start[1] + down * t * t * (3 - 2 * t)) for t in steps]


def _marks(
    nodes: list[Spec], words: list[Spec], points: list[Spec], tips: list[Spec]
) -> list[Spec]:
    def layer(rows: list[Spec], mark: Spec, **encoding: Spec) -> Spec:
        return {"data": {"values": rows}, "mark": mark, "encoding": {"x": _X, "y": _Y} | encoding}

    corners = [
        node
        | {"x": node["x"] - node["half"], "x2": node["x"] + node["half"]}
        | {"y": node["y"] - _BOX / 2, "y2": node["y"] + _BOX / 2}
        for node in nodes
    ]
    line = {"type": "line", "color": theme.SOFT, "strokeWidth": 1.3}
    tip = {"type": "point", "shape": "triangle", "filled": True, "size": 70, "opacity": 1}
    box = {"type": "rect", "cornerRadius": 6, "stroke": theme.SOFT}
    text, name = {"type": "text", "color": theme.INK}, {"field": "name"}
    label = {"field": "label"}
    return [
        layer(points, line, detail={"field": "edge"}, order={"field": "step"}),
        layer(tips, tip | {"color": theme.SOFT}, angle=_X | {"field": "angle"}),
        layer(
            corners,
            box,
            x2={"field": "x2"},
            y2={"field": "y2"},
            fill={"field": "fill", "type": "nominal", "scale": None},
            tooltip=label,
        ),
        layer(nodes, text | {"fontSize": 15, "fontWeight": "bold"}, text=name, tooltip=label),
        layer(
            words,
            text | {"fontSize": 12, "dy": {"expr": "datum.rise"}},
            text=name,
            tooltip={"field": "rate"},
        ),
    ]
