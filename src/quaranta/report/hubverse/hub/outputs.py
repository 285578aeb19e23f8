"""A prediction as each of hubverse's output types."""

import numpy as np
import xarray as xr

from quaranta._errors import QuarantaError, listing, routine
from quaranta.report.hubverse.hub.dates import week_named
from quaranta.report.hubverse.hub.predictions import Prediction
from quaranta.report.hubverse.hub.schema import OutputType, SampleRules, Value
from quaranta.report.hubverse.request import Request, spread_over

ID = "output_type_id"


class NotOnOffer(Exception):
    """An output type cannot be had from a prediction. The message says why."""


def values_of(
    prediction: Prediction, kind: str, output: OutputType, request: Request, notes: list[str]
) -> tuple[xr.DataArray, list[Value] | list[None]]:
    """The values, with the dimension `ID` last, and the id of each place along it."""
    ids: list[Value] | list[None] = output.ids.allowed
    if prediction.is_date:
        return _timing(_samples(prediction), kind, output.ids.allowed), ids
    if kind == "quantile":
        ids = _levels(prediction, output, request)
        values = _quantiles(prediction, [float(level) for level in ids], notes)
    elif kind == "median":
        values, ids = _quantiles(prediction, [0.5], notes), [None]
    elif kind == "mean":
        values, ids = _samples(prediction).mean("draw", skipna=False).expand_dims(ID), [None]
    elif kind == "sample":
        values = _some(_samples(prediction), output, request)
        ids = output.ids.allowed[: values.sizes[ID]] or list(range(1, values.sizes[ID] + 1))
    elif kind == "cdf" and all(isinstance(x, int | float) for x in ids):
        samples = _samples(prediction)
        below = (samples <= xr.DataArray(ids, dims=ID)).mean("draw")
        return below.where(samples.notnull().all("draw")).transpose(..., ID), ids
    else:
        raise NotOnOffer("the hub's configuration does not define its categories")
    is_whole = output.value.type == "integer" or request.whole
    return (values.round() if is_whole else values).transpose(..., ID), ids


def _samples(prediction: Prediction) -> xr.DataArray:
    if prediction.samples is None:
        raise NotOnOffer("this result kept no samples")
    return prediction.samples


def _stored_levels(prediction: Prediction) -> list[float]:
    if prediction.quantiles is None:
        return []
    return [round(float(level), 10) for level in prediction.quantiles["quantile"].values]


def _levels(prediction: Prediction, output: OutputType, request: Request) -> list[Value]:
    allowed = {round(float(x), 10): x for x in output.ids.allowed}
    if wrong := [level for level in request.levels or () if level not in allowed]:
        raise QuarantaError(
            f"The hub takes no quantile {listing(wrong)}. Leave out --quantiles, or choose from "
            f"{listing(allowed, 25)}."
        )
    wanted = request.levels or _stored_levels(prediction) or allowed
    found = [x for level, x in allowed.items() if level in wanted or x in output.ids.required]
    return sorted(found or allowed.values(), key=float)


def _quantiles(prediction: Prediction, levels: list[float], notes: list[str]) -> xr.DataArray:
    stored, levels = _stored_levels(prediction), [round(level, 10) for level in levels]
    if prediction.quantiles is not None and set(levels) <= set(stored):
        values = prediction.quantiles.isel(quantile=[stored.index(level) for level in levels])
    else:
        samples = _samples(prediction)
        values = samples.quantile(levels, "draw", skipna=False)
        if stored:
            said = "The hub asks for other levels than the forecast's, so quantiles come from its"
            notes.append(routine(f"{said} {samples.sizes['draw']} samples."))
    return values.drop_vars("quantile").rename(quantile=ID)


def _some(samples: xr.DataArray, output: OutputType, request: Request) -> xr.DataArray:
    available = samples.sizes["draw"]
    rules = output.samples or SampleRules(  # Version 2 of the schema lists the ids.
        min_samples_per_task=len(output.ids.required) or 1,
        max_samples_per_task=len(output.ids.allowed) or None,
    )
    least, most = rules.min_samples_per_task, rules.max_samples_per_task or np.inf
    if request.samples and not least <= request.samples <= most:
        raise QuarantaError(
            f"The hub takes from {least} to {most} samples, not {request.samples}. "
            "Leave out --samples."
        )
    if available < least:
        raise NotOnOffer(
            f"it takes at least {least} samples, and this result has {available}. A run has as "
            "many as its draws or --replicates"
        )
    count = request.samples or int(min(available, most))
    return (
        samples.isel(draw=spread_over(count, available))
        .drop_vars("draw", errors="ignore")
        .rename(draw=ID)
    )


def _timing(days: xr.DataArray, kind: str, ids: list[Value]) -> xr.DataArray:
    """The chance that a peak falls in each week, or for a cdf, by its end."""
    weeks = [week.toordinal() for week in map(week_named, ids) if week]
    if kind not in ("pmf", "cdf") or len(weeks) < len(ids):
        raise NotOnOffer("the week of a peak is given only as a pmf or a cdf over named weeks")
    ends = xr.DataArray(weeks, dims=ID)
    return (days == ends if kind == "pmf" else days <= ends).mean("draw").transpose(..., ID)
