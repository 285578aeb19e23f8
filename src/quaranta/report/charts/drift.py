"""R(t) and the fitted drift, with their 95% bands."""

import numpy as np
import xarray as xr

from quaranta._errors import QuarantaError, suggestion
from quaranta.report import contents
from quaranta.report.charts import fitted, theme
from quaranta.report.html.blocks import Spec
from quaranta.report.text import wording

MOST_PANELS = 60


def transmission(result: xr.Dataset, *, by: str | None = None) -> Spec:
    """R(t) up to the last day of data: in total, or `by="region"`."""
    name = "rt.by_region" if by else "rt"
    if by not in (None, "region") or name not in result:
        mend = (
            "Leave `by` out." if "rt" in result else "It needs a fit with drift, of an infection."
        )
        raise QuarantaError(f"This result has no R(t){f' by {by}' if by else ''}. {mend}")
    title = "The reproduction number R(t), with its 95% band"
    return _bands(result, result[name], title)


def drift(result: xr.Dataset, *, parameter: str | None = None) -> Spec:
    """The factor by which a drifting parameter was multiplied, up to the last day of data."""
    known = drifting(result)
    if not known or (parameter and parameter not in known):
        mend = suggestion(parameter or "", known) if known else 'Add "drift" to the fit.'
        raise QuarantaError(f"This result has no drift of {parameter or 'any parameter'}. {mend}")
    name = parameter or known[0]
    title = f"The factor on {wording.quoted(name)}, with its 95% band"
    return _bands(result, result[f"drift.{name}"], title)


def drifting(result: xr.Dataset) -> list[str]:
    return [name for name in contents.with_prefix(result, "drift.") if "." not in name]


def _bands(result: xr.Dataset, values: xr.DataArray, title: str) -> Spec:
    """`values` has the axes (estimate or end, day), and perhaps one of labels."""
    titles = contents.labels(values, str(values.dims[2]))[:MOST_PANELS] if values.ndim > 2 else [""]
    best, low, high = values.values.reshape(3, values.shape[1], -1)
    days, zero, small = result["day"].values, contents.day_zero(result), len(titles) > 1
    span = theme.extent(days[np.isfinite(best).any(axis=1)])
    # A band may be very wide where there are hardly any data, which must not flatten the rest.
    lowest, highest = theme.extent(best, [1.0])
    ends = theme.extent(low, high, [1.0])
    reach = 0.5 * (highest - lowest) + 0.2
    x, y = fitted.axes(span, zero, ends, log=False, small=small)
    y["scale"] = {"domain": [max(ends[0], lowest - reach), min(ends[1], highest + reach)]}
    one: Spec = {"data": {"values": [{"value": 1}]}, "encoding": {"y": y}}
    one["mark"] = {"type": "rule", "color": theme.SOFT, "strokeDash": [4, 3]}
    panels = []
    for index, label in enumerate(titles):
        parts = [fitted.band(x, y, "low", "high"), fitted.line(x, y, "best")]
        for part in parts:
            part["mark"]["clip"] = True
        columns = {"best": best[:, index], "low": low[:, index], "high": high[:, index]}
        own = fitted.over_days(days, columns, zero) | {"layer": parts}
        panel = {"layer": [own, one], "height": 90 if small else 220}
        panels.append(panel | {"title": label} if label else panel)
    return theme.figure(panels, title=title, columns=4)
