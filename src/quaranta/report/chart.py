"""`quaranta.chart`. Altair is slow to import, so no other module imports this one."""

import re
from typing import Any

import altair
import orjson
import xarray as xr

from quaranta.report.kinds import chart_spec


def chart(result: xr.Dataset, name: str | None = None, **options: Any) -> altair.TopLevelMixin:
    """One of a result's charts, which shows in a notebook and saves as PNG, SVG or PDF."""
    # Altair pastes a spec into a notebook's <script> as it is. A word joiner does not show.
    text = orjson.dumps(chart_spec(result, name, **options), option=orjson.OPT_SERIALIZE_NUMPY)
    spec = orjson.loads(re.sub(rb"(?i)<(?=/script|!--)", "<\u2060".encode(), text))
    datasets = spec.pop("datasets", {})  # Altair would match every value against its schema.
    built = altair.Chart.from_dict(spec)
    built.datasets = datasets
    return built
