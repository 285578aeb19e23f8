"""A backtest's forecasts over what followed, and its estimates from origin to origin."""

import numpy as np
import xarray as xr

from quaranta._errors import QuarantaError, suggestion
from quaranta.report import contents
from quaranta.report.charts import fitted, theme
from quaranta.report.html.blocks import Spec
from quaranta.report.text import wording

MOST_PANELS = 24
TOTAL = "total"
_LEVELS = {"low": 0.025, "lower": 0.25, "median": 0.5, "upper": 0.75, "high": 0.975}


def regions(result: xr.Dataset, target: str) -> list[str]:
    """The locations besides the total that have forecasts of this target."""
    made = result["forecast"].sel(target=target).notnull().any(["origin", "horizon", "quantile"])
    return [x for x in contents.labels(made[made.values], "location") if x != TOTAL]


def forecasts(
    result: xr.Dataset, *, target: str | None = None, by: str | None = None, log: bool = False
) -> Spec:
    """A fan from each origin, over the data by the week: in total, or `by="location"`."""
    known = contents.labels(result, "target")
    name = target or known[0]
    if name not in known:
        raise QuarantaError(f'Unknown target "{name}". {suggestion(name, known)}')
    if by not in (None, "location") or (by and not regions(result, name)):
        mend = 'Give "location", or leave' if regions(result, name) else "Leave"
        raise QuarantaError(f'"{name}" is not forecast by "{by}". {mend} `by` out.')
    own, locations = result.sel(target=name), [TOTAL]
    if by:
        sizes = own["history"].sel(location=regions(result, name)).sum("day")
        locations = contents.labels(
            sizes[np.sort(np.argsort(-sizes.values)[:MOST_PANELS])], "location"
        )
    panels = [
        _fans(own.sel(location=location), log, len(locations) > 1)
        | ({"title": location} if by else {})
        for location in locations
    ]
    unit = "people a week" if own["target.kind"].item() == "new" else "people"
    title = f"Forecasts of {wording.quoted(name)}, and what was reported (dots), {unit}"
    if log:
        title += ", on a logarithmic scale"
    return theme.figure(panels, title=title, columns=4)


def _fans(own: xr.Dataset, log: bool, small: bool) -> Spec:
    zero, origins, days = contents.day_zero(own), own["origin.day"].values, own["day"].values
    quantiles = own["forecast"].sel(quantile=list(_LEVELS.values()), method="nearest").values
    ends = origins[:, None] + 7 * own["horizon"].values
    history = np.where(days <= ends.max(), own["history"].values, np.nan)
    span = theme.extent(days[np.isfinite(history)], ends[np.isfinite(quantiles[..., 0])])
    # One wild forecast must not flatten the data.
    low, high = theme.extent(history, quantiles)
    likely = 1.3 * theme.extent(quantiles[..., 3])[1] if len(origins) == 1 else 0
    high = high if log else min(high, max(3 * theme.extent(history)[1], 3, likely))
    x, y = fitted.axes((span[0] - 1, span[1] + 1), zero, (low, high), log=log, small=small)
    layers = []
    for index, (when, values) in enumerate(zip(ends, quantiles, strict=True)):
        colour = theme.COLOURS[index % 4]
        parts = [] if small else [fitted.band(x, y, "low", "high", colour)]
        parts.append(fitted.band(x, y, "lower", "upper", colour))
        parts.append(fitted.line(x, y, "median", colour))
        parts[-1]["mark"]["point"] = {"color": colour, "size": 10 if small else 30, "clip": True}
        for part in parts:
            part["mark"]["clip"] = True
        columns = dict(zip(_LEVELS, values.T, strict=True))
        layers.append(fitted.over_days(when, columns, zero) | {"layer": parts})
    reported = fitted.over_days(days, {"value": history}, zero)
    layers.append(reported | fitted.dots(x, y, small, {"value": "Reported"}))
    return {"layer": layers, "height": 110 if small else 260}


def estimates(result: xr.Dataset) -> Spec:
    """Each estimate and its 95% interval, by the last day of the data that it was made from."""
    zero, days, panels = contents.day_zero(result), result["origin.day"].values, []
    for name in contents.labels(result, "parameter")[:MOST_PANELS]:
        own = result.sel(parameter=name)
        columns = {"value": own["estimate"].values}
        columns |= {end: own[f"estimate.{end}"].values for end in ("low", "high")}
        span = (days.min() - 2, days.max() + 2)
        x, y = fitted.axes(span, zero, (0, 1), log=False, small=True)
        y["scale"] = {"zero": False}
        reach = {"x": x, "y": y | {"field": "low"}, "y2": {"field": "high"}}
        layers = [
            {"mark": {"type": "rule", "color": fitted.BLUE, "strokeWidth": 2}, "encoding": reach}
        ]
        layers.append(
            fitted.dots(x, y, False, {"value": "Estimate", "low": "2.5%", "high": "97.5%"})
        )
        panels.append(
            fitted.over_days(days, columns, zero) | {"layer": layers, "title": name, "height": 110}
        )
    return theme.figure(panels, title="The estimates at each origin", columns=3, widest=320)
