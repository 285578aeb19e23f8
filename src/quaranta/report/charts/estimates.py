"""How well a fit knows its parameters: their joint spread, profiles and chains."""

import itertools
from collections.abc import Sequence

import numpy as np
import xarray as xr

from quaranta._errors import QuarantaError, suggestion
from quaranta.report import contents
from quaranta.report.charts import theme
from quaranta.report.html.blocks import Spec

MOST_PAIRS = 12
MOST_PANELS = 32
_MOST_DRAWS = 500
_WALKERS_SHOWN = 6
_BLUE, _RED = theme.COLOURS[:2]


def estimated(result: xr.Dataset) -> list[str]:
    """The parameters, without the derived quantities."""
    names = contents.labels(result, "parameter")
    has_bounds = ~np.isnan(result["bound.low"].values)
    return list(itertools.compress(names, has_bounds))


def spread(result: xr.Dataset, *, parameters: Sequence[str] | None = None) -> Spec:
    """A histogram of each parameter's draws, with a line at the estimate."""
    panels = []
    for name in _chosen(result, parameters, contents.labels(result, "parameter"))[:MOST_PANELS]:
        draws, best = _draws(result, name), float(result["estimate"].sel(parameter=name))
        draws = draws[np.isfinite(draws)]
        low, high = theme.extent(draws, [best])
        margin = 1e-6 * abs(high) + 1e-12
        counts, edges = np.histogram(draws, 16, (low, max(high, low + margin)))
        rows = [
            {"x": left, "right": right, "y": count}
            for left, right, count in zip(edges[:-1], edges[1:], counts.tolist(), strict=True)
        ]
        x, y = _channel("x", ""), _channel("y", "") | {"scale": {"zero": True}}
        bars = {"data": {"values": rows}, "mark": {"type": "rect", "color": _BLUE, "opacity": 0.6}}
        bars |= {"encoding": {"x": x, "x2": {"field": "right"}, "y": y, "y2": {"datum": 0}}}
        rule = {"data": {"values": [{"x": best}]}, "encoding": {"x": x}}
        rule |= {"mark": {"type": "rule", "color": _RED, "strokeWidth": 2}}
        panels.append({"layer": [bars, rule], "title": name, "height": 110})
    return theme.figure(panels, title="Draws of each parameter", columns=4, widest=260)


def pairs(result: xr.Dataset, *, parameters: Sequence[str] | None = None) -> Spec:
    """The draws of two parameters at a time, the most closely tied first."""
    names = _chosen(result, parameters, estimated(result))
    if len(names) < 2:
        raise QuarantaError('Pairs need two parameters. The chart "spread" shows one.')
    draws = {name: _draws(result, name)[:_MOST_DRAWS] for name in names}
    with np.errstate(all="ignore"):
        ties = np.nan_to_num(np.corrcoef(list(draws.values())))
    order = sorted(itertools.combinations(range(len(names)), 2), key=lambda ij: -abs(ties[ij]))
    panels = []
    for i, j in order[:MOST_PAIRS]:
        x, y = _channel("x", names[i]), _channel("y", names[j])
        row = {"x": theme.compact(draws[names[i]], 7), "y": theme.compact(draws[names[j]], 7)}
        cloud = {"data": {"values": [row]}, "transform": [{"flatten": ["x", "y"]}]}
        cloud |= {"mark": {"type": "circle", "color": _BLUE, "opacity": 0.45, "size": 14}}
        best_x, best_y = result["estimate"].sel(parameter=[names[i], names[j]]).values.tolist()
        best = {"x": best_x, "y": best_y}
        mark = {"type": "point", "shape": "cross", "filled": True, "color": _RED, "opacity": 1}
        layers = [cloud, {"data": {"values": [best]}, "mark": mark | {"size": 90}}]
        title = f"Correlation {ties[i, j]:.2f}".replace("-", "−")
        panels.append(
            {"layer": layers, "encoding": {"x": x, "y": y}, "title": title, "height": 150}
        )
    title = "Draws of two parameters at a time"
    return theme.figure(panels, title=title, columns=3, margin=theme.AXIS + 20, widest=260)


def profiles(result: xr.Dataset) -> Spec:
    """Each parameter's profile likelihood. Values below the dashed line are in its interval."""
    if "profile.value" not in result:
        raise QuarantaError('This fit has no profiles. Fit with uncertainty="profile".')
    limit, panels = result["profile.deviance"].attrs["limit"], []
    for name in estimated(result)[:MOST_PANELS]:
        values, rises = (
            result[f"profile.{x}"].sel(parameter=name).values for x in ("value", "deviance")
        )
        if "profile.limit" in result:
            limit = result["profile.limit"].sel(parameter=name).item()
        rows = [{"x": a, "y": b} for a, b in zip(values, rises, strict=True) if np.isfinite(a)]
        y = _channel("y", "") | {"scale": {"domain": [0, 2 * limit]}}
        curve = {"data": {"values": rows}, "encoding": {"x": _channel("x", ""), "y": y}}
        curve |= {"mark": {"type": "line", "color": _BLUE, "clip": True}}
        rule = {"data": {"values": [{"y": limit}]}, "encoding": {"y": y}}
        rule |= {"mark": {"type": "rule", "color": theme.INK, "strokeDash": [5, 4]}}
        panels.append({"layer": [curve, rule], "title": name, "height": 130})
    title = "Profile likelihood: twice the fall in log-likelihood"
    return theme.figure(panels, title=title, columns=3, widest=300)


def chains(result: xr.Dataset) -> Spec:
    """A few of the posterior's walkers. They should overlap, and show no trend."""
    if "posterior.samples" not in result:
        raise QuarantaError('This fit has no chains. Fit with uncertainty="posterior".')
    panels, samples = [], result["posterior.samples"].values[:_WALKERS_SHOWN]
    for index, name in enumerate(contents.labels(result, "posterior.name")[:MOST_PANELS]):
        steps = np.arange(samples.shape[1])[:: max(1, samples.shape[1] // 150)]
        rows = [
            {"colour": colour, "x": steps.tolist(), "y": theme.compact(walker[steps, index], 7)}
            for colour, walker in zip(theme.COLOURS, samples, strict=False)
        ]
        colour = {"field": "colour", "type": "nominal", "scale": None}
        panel = {"data": {"values": rows}, "transform": [{"flatten": ["x", "y"]}], "title": name}
        panel |= {"encoding": {"x": _channel("x", ""), "y": _channel("y", ""), "color": colour}}
        panels.append(panel | {"mark": {"type": "line", "strokeWidth": 0.7}, "height": 110})
    return theme.figure(panels, title="Walkers of the posterior, by draw", columns=2)


def _channel(field: str, title: str) -> Spec:
    axis = {"tickCount": 3, "labelExpr": theme.NUMBER_LABEL, "grid": field == "y"}
    channel = {"field": field, "type": "quantitative", "scale": {"zero": False}, "axis": axis}
    return channel | {"title": theme.key(title) or None}


def _chosen(result: xr.Dataset, wanted: Sequence[str] | None, default: list[str]) -> list[str]:
    if "estimate.draws" not in result:
        raise QuarantaError("This fit has no draws, because it worked out no uncertainty.")
    known = contents.labels(result, "parameter")
    names = [wanted] if isinstance(wanted, str) else wanted
    for name in names or []:
        if name not in known:
            raise QuarantaError(f'"{name}" was not estimated. {suggestion(name, known)}')
    return list(names or default)


def _draws(result: xr.Dataset, name: str) -> np.ndarray:
    return result["estimate.draws"].sel(parameter=name).values
