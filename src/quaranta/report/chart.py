"""`quaranta.chart`. Altair is slow to import, so no other module imports this one."""

import re
from typing import Any

import altair
import orjson
import xarray as xr

from quaranta.report.html.credits import credits_of
from quaranta.report.kinds import chart_spec


def chart(result: xr.Dataset, name: str | None = None, **options: Any) -> altair.TopLevelMixin:
    """Draw one of a result's charts.

    Args:
        result: What `run`, `fit` or another such function gave.
        name: Which chart. By default, the main one of that kind of result.
        **options: That chart's own options, such as `log=True`. The manual lists the charts and
            their options with each kind of result.

    Returns:
        An Altair chart, which shows in a notebook and saves as PNG, SVG or PDF.

    Examples:
        >>> import quaranta
        >>> result = quaranta.run("italy-exit")
        >>> quaranta.chart(result, "curves", variables=["O"], log=True).save("care.svg")
    """
    # Altair pastes a spec into a notebook's <script> as it is. A word joiner does not show.
    text = orjson.dumps(chart_spec(result, name, **options), option=orjson.OPT_SERIALIZE_NUMPY)
    spec = orjson.loads(re.sub(rb"(?i)<(?=/script|!--)", "<\u2060".encode(), text))
    if b'"geoshape"' in text and (credits := credits_of(result)):  # A saved map travels alone.
        title = spec.get("title") or {"text": ""}
        spec["title"] = title | {"subtitle": credits, "subtitleFontSize": 9}
    datasets = spec.pop("datasets", {})  # Altair would match every value against its schema.
    built = altair.Chart.from_dict(spec)
    built.datasets = datasets
    return built
