"""A search's charts: the trade-off curve, each decision's effect, and what follows the last day."""

import datetime
from typing import Any

import numpy as np
import xarray as xr

from quaranta._errors import QuarantaError
from quaranta.report import contents
from quaranta.report.charts import theme
from quaranta.report.html.blocks import Spec
from quaranta.report.text import optimum
from quaranta.results.outcomes import OutcomeKind, objective_kind

MOST_POINTS = 150
MOST_PANELS = 12
_CASES = {
    "lifted": "Every measure lifted on the last day",
    "continued": "Measures go on as written",
}
_MISSES = "#b9c0ca"


def trade_off(result: xr.Dataset, *, log: bool = False) -> Spec:
    """The policies that none beats on both objectives, and the study's scenarios."""
    if "front.objective" not in result:
        raise QuarantaError(
            "This result has no trade-off curve. That needs two objectives, and constraints that "
            "can be met."
        )
    front, policies = result["front.objective"].values, result["front.decision"].values
    rows = [
        _point(front[row]) | {"about": optimum.policy_text(result, policies[row])}
        for row in spaced(front, MOST_POINTS)
    ]
    own, names = result["objective.value"].values[0], contents.labels(result, "scenario")
    met = np.ones(len(names), bool)
    if "constraint.met" in result:
        met = result["constraint.met"].values[0].all(axis=1)
    marks = [
        _point(values) | {"scenario": theme.key(name), "about": name, "met": bool(is_met)}
        for name, values, is_met in zip(names, own, met, strict=True)
        if np.isfinite(values).all()
    ]
    position = {
        axis: _objective_axis(result, index, axis, np.r_[front[:, index], own[:, index]], log)
        for index, axis in enumerate("xy")
    }
    tooltip = [{"field": "about", "title": "Policy"}]
    tooltip += [
        {"field": axis, "type": "quantitative", "title": title, "format": ",.4~r"}
        for axis, title in (("x", "Across"), ("y", "Up"))
    ]
    shape = {"condition": {"test": "datum.met", "value": "circle"}, "value": _CROSS}
    colour = theme.scenario_encoding(result)
    colour["color"]["legend"] = {"symbolType": "circle", "symbolSize": 90}
    layers = [
        {
            "data": {"values": rows},
            "mark": {"type": "circle", "color": theme.SOFT, "size": 22, "opacity": 1},
            "encoding": position | {"tooltip": tooltip},
        },
        {
            "data": {"values": marks},
            "mark": {"type": "point", "filled": True, "size": 190, "opacity": 1},
            "encoding": position | colour | {"shape": shape, "tooltip": tooltip},
        },
    ]
    panel = {"layer": layers, "height": 340}
    return theme.figure([panel], title="The trade-off", legend=names, margin=theme.AXIS + 24)


_CROSS = "M-1,-.6L-.6,-1L0,-.4L.6,-1L1,-.6L.4,0L1,.6L.6,1L0,.4L-.6,1L-1,.6L-.4,0Z"


def spaced(front: np.ndarray, most: int) -> np.ndarray:
    """At most so many rows, evenly along the curve and with both its ends."""
    span = np.ptp(front, axis=0)
    steps = np.hypot(*(np.diff(front, axis=0) / np.where(span > 0, span, 1)).T)
    along = np.r_[0, steps.cumsum()]
    return np.unique(np.searchsorted(along, np.linspace(0, along[-1], most)).clip(max=len(steps)))


def decisions(result: xr.Dataset) -> Spec:
    """The first objective as each decision moves across its bounds, the others as chosen."""
    names = contents.labels(result, "decision.name")[:MOST_PANELS]
    values = result["profile.objective"].values[: len(names), :, 0]
    winner = optimum.winner(result)
    best = float(result["objective.value"].sel(scenario=winner).values[0, 0])
    y = _objective_axis(result, 0, "y", np.r_[values.ravel(), best], False)
    y["axis"]["title"] = None
    colour = {"condition": {"test": "datum.met", "value": theme.INK}, "value": _MISSES}
    star = {"type": "circle", "size": 150, "opacity": 1}
    star["color"] = theme.scenario_colours(result)[winner]
    panels = []
    for index, name in enumerate(names):
        zero = contents.day_zero(result) if result["decision.is_date"].values[index] else None
        moved, met = (result[f"profile.{key}"].values[index] for key in ("value", "feasible"))
        rows = [
            _point([theme.moment(x, zero), value]) | {"met": bool(is_met)}
            for x, value, is_met in zip(moved, values[index], met, strict=True)
            if np.isfinite(value)
        ]
        chosen = [_point([theme.moment(result["decision.best"].values[index], zero), best])]
        position = {"x": _decision_axis((moved[0], moved[-1]), zero), "y": y}
        dots = {"type": "circle", "size": 30, "opacity": 1}
        layers = [
            {"data": {"values": rows}, "mark": dots, "encoding": position | {"color": colour}},
            {"data": {"values": chosen}, "mark": star, "encoding": position},
        ]
        panels.append({"layer": layers, "height": 150, "title": name})
    title = contents.labels(result, "objective.label")[0]
    return theme.figure(panels, title=title, columns=3, narrowest=150)


def afterwards(result: xr.Dataset, *, log: bool = False) -> Spec:
    """The infected under the winner, run on past the last day."""
    if "after.infected" not in result:
        raise QuarantaError("This result was not run past its last day: it has no infection.")
    zero, infected = contents.day_zero(result), result["after.infected"].values
    days, last = result["after.day"].values, float(result["day"].values[-1])
    cases = [_CASES[case] for case in contents.labels(result, "after.case")]
    if np.allclose(infected[0], infected[1], rtol=1e-3, atol=1e-3 * infected.max()):
        cases = cases[:1]
    step = max(1, len(days) // 1500)
    rows = [
        {"case": case, "day": days[::step].tolist(), "y": theme.compact(infected[index, ::step])}
        for index, case in enumerate(cases)
    ]
    scale, axis = theme.value_scale(*theme.extent(infected), log=log)
    x = theme.time_axis((0, float(days[-1])), zero)
    y = {"field": "y", "type": "quantitative", "scale": scale, "axis": axis, "title": None}
    colours = [theme.scenario_colours(result)[optimum.winner(result)], theme.INK]
    colour = {"field": "case", "type": "nominal", "title": None}
    end = {"values": [{"x": theme.moment(last, zero)}]}
    words = {"type": "text", "align": "right", "dx": -5, "y": 8, "text": "Last day"}
    layers = [
        {
            "data": {"values": rows},
            "transform": [
                {"flatten": ["day", "y"]},
                {"calculate": theme.moment_of("datum.day", zero), "as": "x"},
            ],
            "mark": {"type": "line", "strokeWidth": 2},
            "encoding": {"x": x, "y": y}
            | {"color": colour | {"scale": {"domain": cases, "range": colours}}},
        },
        {"data": end, "mark": {"type": "rule", "strokeDash": [5, 4]}, "encoding": {"x": x}},
        {"data": end, "mark": words | {"fontSize": 12}, "encoding": {"x": x}},
    ]
    title = "Infected under the winner, before and after the last day (people)"
    return theme.figure([{"layer": layers, "height": 230}], title=title, legend=cases)


def _point(values: Any) -> dict[str, Any]:
    return {"x": float(values[0]), "y": float(values[1])}


def _objective_axis(
    result: xr.Dataset, index: int, field: str, values: np.ndarray, log: bool
) -> Spec:
    low, high = theme.extent(values)
    scale: Spec = {"domain": [low, high], "nice": True, "zero": False, "padding": 12}
    axis: Spec = {"labelExpr": theme.NUMBER_LABEL, "tickCount": 5}
    if objective_kind(result, index) == OutcomeKind.DAY:
        axis["labelExpr"] = theme.day_text("datum.value", contents.day_zero(result))
    elif log and low >= 0:
        scale, axis = theme.value_scale(low, high, log=True)
    if objective_kind(result, index) == OutcomeKind.SHARE:
        axis["labelExpr"] = "format(datum.value, '.4~p')"
    axis["title"] = theme.key(contents.labels(result, "objective.label")[index])
    return {"field": field, "type": "quantitative", "scale": scale, "axis": axis}


def _decision_axis(span: tuple[float, float], zero: datetime.date | None) -> Spec:
    if zero:
        return theme.time_axis(span, zero, ticks=4)
    axis = {"labelExpr": theme.NUMBER_LABEL, "tickCount": 4, "grid": False}
    scale = {"domain": [float(end) for end in span], "nice": False, "zero": False}
    return {"field": "x", "type": "quantitative", "scale": scale, "axis": axis, "title": None}
