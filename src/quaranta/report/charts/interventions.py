"""When interventions are in force: a timeline of their own, and shading behind other charts."""

from collections.abc import Iterable, Iterator

import numpy as np
import xarray as xr

from quaranta.report import contents
from quaranta.report.charts import theme
from quaranta.report.html.blocks import Spec

TITLE = "Measures in force"
_SHARE = "intervention.share"
_NAME_HEIGHT, _BAR_HEIGHT = 20, 8


def timeline_figure(result: xr.Dataset) -> Spec:
    """The timeline as a figure."""
    spec = theme.figure(timeline(result), title=TITLE, legend=contents.labels(result, "scenario"))
    spec["config"]["legend"] |= {"symbolType": "square", "symbolSize": 120}
    return spec


def caption(result: xr.Dataset) -> str:
    shares = _shares(result)
    said = []
    if shares.shape[1] > 1 and any((own == own[0]).all() for own in shares):
        said.append("A grey bar is the same in every scenario.")
    if ((shares > 0) & (shares < 1)).any():
        runs = ", or only in some runs" if "replicate" in result.dims else ""
        said.append(f"A bar is paler where a measure holds for only some of its people{runs}.")
    return " ".join(said)


def timeline(result: xr.Dataset) -> list[Spec]:
    """A panel with a bar for each intervention and scenario, or none if none is ever in force."""
    bars: list[Spec] = []
    names, top = [], 0
    scenarios = contents.labels(result, "scenario")
    for name, shares in zip(
        contents.labels(result, "intervention.name"), _shares(result), strict=False
    ):
        if not shares.any():
            continue
        names.append(
            {"name": name, "top": top + _NAME_HEIGHT - 3} | _label_position(result, shares)
        )
        top += _NAME_HEIGHT
        common = len(scenarios) > 1 and bool((shares == shares[0]).all())
        for scenario, share in zip(scenarios[:1] if common else scenarios, shares, strict=False):
            position = {"name": name, "common": common, "top": top, "bottom": top + _BAR_HEIGHT - 2}
            position["scenario"] = "all" if common else theme.key(scenario)
            bars += [spell | position for spell in _spells(result, share)]
            top += _BAR_HEIGHT if share.any() else 0
    if not names:
        return []
    text = {
        "type": "text",
        "align": {"expr": "datum.align"},
        "baseline": "bottom",
        "color": theme.INK,
    }
    labels = {
        "data": {"values": names},
        "mark": text | {"fontSize": 12, "limit": 280},
        "encoding": {"x": _time(result), "y": _pixels("top", top + 6), "text": {"field": "name"}},
    }
    layers = [
        _bars(result, bars, top + 6, common=common)
        for common in sorted({bar["common"] for bar in bars})
    ]
    return [{"layer": [*layers, labels], "height": top + 6}]


def shading(result: xr.Dataset) -> list[Spec]:
    """A layer of grey bands, darker where more interventions are in force."""
    shares = _shares(result)
    switching = shares[np.ptp(shares, axis=2) > 0] if shares.size else shares
    if not switching.size:
        return []
    depth = switching.sum(axis=0)
    switches = np.flatnonzero(np.diff(switching > 0).any(axis=0)) + 1
    spells = list(_spells(result, np.ceil(depth / depth.max() * 6) / 6, switches))
    opacity = {"field": "share", "type": "quantitative", "legend": None}
    opacity_scale = {"scale": {"domain": [0, 1], "range": [0, 1]}}
    return [
        {
            "data": {
                "values": [spell | {"share": 0.025 + 0.07 * spell["share"]} for spell in spells]
            },
            "mark": {"type": "rect", "fill": theme.SOFT, "stroke": "white", "strokeWidth": 1},
            "encoding": _stretch(result) | {"fillOpacity": opacity | opacity_scale},
        }
    ]


def _label_position(result: xr.Dataset, shares: np.ndarray) -> Spec:
    """Where a name stands: above the start of its bars, or above their end if they start late."""
    in_force = np.flatnonzero(shares.any(axis=0))
    late = in_force[0] > 0.55 * shares.shape[1]
    day = result["day"].values[in_force[-1 if late else 0]].item()
    return {"x": theme.moment(day, contents.day_zero(result)), "align": "right" if late else "left"}


def _bars(result: xr.Dataset, bars: list[Spec], height: int, *, common: bool) -> Spec:
    zero = contents.day_zero(result)
    opacity = {"field": "strength", "type": "quantitative", "legend": None}
    titles = {"name": "Measure", "scenario": "Scenario", "first": "From", "until": "Until"}
    encoding = {
        **_stretch(result),
        "y": _pixels("top", height),
        "y2": {"field": "bottom"},
        "fillOpacity": opacity | {"scale": {"domain": [0, 1], "range": [0, 1]}},
        "tooltip": [{"field": field, "title": title} for field, title in titles.items()],
    }
    return {
        "data": {"values": [bar for bar in bars if bar["common"] == common]},
        "transform": [
            {"calculate": theme.day_text("datum.start", zero), "as": "first"},
            {"calculate": theme.day_text("datum.end", zero), "as": "until"},
            {"calculate": "0.15 + 0.85 * datum.share", "as": "strength"},
        ],
        "mark": {"type": "rect", "color": theme.SOFT},
        "encoding": encoding | ({} if common else theme.scenario_encoding(result)),
    }


def _pixels(field: str, height: int) -> Spec:
    # An axis that shows nothing, so that the timeline lines up with the curves below it.
    axis = {"labels": False, "grid": False, "title": None}
    scale = {"domain": [height, 0], "nice": False}
    return {"field": field, "type": "quantitative", "scale": scale, "axis": axis}


def _time(result: xr.Dataset) -> Spec:
    days = result["day"].values
    span = (float(days[0]), float(max(days[-1], days[0] + 1)))
    return theme.time_axis(span, contents.day_zero(result))


def _stretch(result: xr.Dataset) -> Spec:
    """From `x` to `x2`. Other layers give the domain, which Vega-Lite reads two ways for `x2`."""
    x = _time(result)
    del x["scale"]["domain"]
    return {"x": x, "x2": {"field": "x2"}}


def _shares(result: xr.Dataset) -> np.ndarray:
    """The share under each intervention by scenario and day, in tenths. Any at all is 0.1."""
    if _SHARE not in result:
        return np.zeros((0, 0, 0))
    shares = result[_SHARE].transpose("intervention.name", "scenario", "day").values
    return np.where(shares > 0, np.maximum(np.round(shares, 1), 0.1), 0)


def _spells(result: xr.Dataset, share: np.ndarray, breaks: Iterable[int] = ()) -> Iterator[Spec]:
    """Each run of days with the same share above zero, also cut at the indices in `breaks`."""
    days, zero = result["day"].values.tolist(), contents.day_zero(result)
    firsts = sorted({*np.flatnonzero(np.diff(share, prepend=-1)), *breaks})
    for first, after in zip(firsts, [*firsts[1:], len(days) - 1], strict=True):
        if share[first] > 0:
            start, end = days[first], days[after]
            position = {"x": theme.moment(start, zero), "x2": theme.moment(end, zero)}
            yield {"start": start, "end": end, "share": float(share[first])} | position
