"""Charts. Each is a plain Vega-Lite spec, which is quick to build; `chart` hands one to Altair."""

import inspect
import re
from typing import TYPE_CHECKING, Any

import orjson
import xarray as xr

from quaranta._errors import QuarantaError, listing, suggestion
from quaranta.report import kinds
from quaranta.report.html.blocks import Spec

if TYPE_CHECKING:
    import altair


def chart(result: xr.Dataset, name: str | None = None, **options: Any) -> "altair.TopLevelMixin":
    """One of a result's charts, which shows in a notebook and saves as PNG, SVG or PDF."""
    import altair

    # Altair pastes a spec into a notebook's <script> as it is. A word joiner does not show.
    text = orjson.dumps(chart_spec(result, name, **options), option=orjson.OPT_SERIALIZE_NUMPY)
    spec = orjson.loads(re.sub(rb"(?i)<(?=/script|!--)", "<\u2060".encode(), text))
    datasets = spec.pop("datasets", {})  # Altair would match every value against its schema.
    built = altair.Chart.from_dict(spec)
    built.datasets = datasets
    return built


def chart_spec(result: xr.Dataset, name: str | None = None, **options: Any) -> Spec:
    """The same chart as Vega-Lite, with its data under `datasets`."""
    known = kinds.of(result).CHARTS
    name = next(iter(known), "") if name is None else name
    if name not in known:
        raise QuarantaError(f'Unknown chart "{name}". This result has {listing(known) or "none"}.')
    allowed = list(inspect.signature(known[name]).parameters)[1:]
    for option in options:
        if option not in allowed:
            mend = suggestion(option, allowed) if allowed else "It takes none."
            raise QuarantaError(f'Chart "{name}" has no option "{option}". {mend}')
    return known[name](result, **options)
