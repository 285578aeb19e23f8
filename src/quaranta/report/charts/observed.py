"""Reported data over what the model gives for them."""

import numpy as np
import xarray as xr

from quaranta._errors import QuarantaError, listing, suggestion
from quaranta.report import contents, series
from quaranta.report.charts import lines, theme
from quaranta.report.html.blocks import Spec
from quaranta.report.text import wording

MOST_PANELS = 24
FAR_APART = 8  # Peaks that differ by more than this factor need a logarithmic axis.


def observed(
    result: xr.Dataset,
    *,
    observation: str | None = None,
    by: str | None = None,
    log: bool | None = None,
) -> Spec:
    """One series over the days that have data: in total, or `by` its `region` or `group`."""
    known = names(result)
    if not known:
        raise QuarantaError("This result has no data. Add `observations` to the study.")
    name = observation or known[0]
    if name not in known:
        raise QuarantaError(f'Unknown observation "{name}". {suggestion(name, known)}')
    if by and f"{name}.{by}" not in result[f"observed.{name}"].dims:
        choices = [split for split in splits(result, name) if split]
        mend = f"Choose from {listing(choices)}." if choices else "Leave `by` out."
        raise QuarantaError(f'Observation "{name}" is not given by "{by}". {mend}')

    data, model = _paired(result, name, by)
    log = _far_apart(data, model) if log is None else log
    if by is None:
        panels = [lines.panel(result, model, dots=data, log=log)]
    else:
        dim = f"{name}.{by}"
        largest = np.sort(np.argsort(-data.sum("day").values, kind="stable")[:MOST_PANELS])
        panels = [
            lines.panel(
                result,
                model.isel({dim: index}),
                dots=data.isel({dim: index}),
                title=str(data[dim].values[index]),
                log=log,
                among=len(largest),
                small=True,
            )
            for index in largest
        ]
    attrs = result[f"observed.{name}"].attrs
    title = f"Reported (dots) and modelled {wording.quoted(attrs.get('long_name') or name)}"
    if by:
        title += f" by {by}"
    title += ", people a day" if attrs.get("kind") == "new" else ", people"
    if log:
        title += ", on a logarithmic scale"
    return theme.figure(panels, title=title, columns=4, legend=contents.labels(result, "scenario"))


def names(result: xr.Dataset) -> list[str]:
    """The observations that have data on some day of the run."""
    return [
        name
        for name in contents.with_prefix(result, "observed.")
        if f"modelled.{name}" in result and np.isfinite(result[f"observed.{name}"].values).any()
    ]


def splits(result: xr.Dataset, name: str) -> list[str | None]:
    """The values of `by` that are worth drawing."""
    sizes = result[f"observed.{name}"].sizes
    return [None, *(by for by in ("region", "group") if sizes.get(f"{name}.{by}", 0) > 1)]


def caption(result: xr.Dataset, name: str, by: str | None) -> str:
    days = result[f"observed.{name}"].attrs.get("days", 1)
    said = _coverage(result, name, by)
    if days > 1:
        said += f" Each dot is the mean of the {days} days that end there, so dots trail the curve."
    return said


def own_scales(cells: int) -> str:
    """The caption of small charts of data, which has this many regions or groups."""
    said = "Each panel has its own scale."
    return f"{said} These are the {MOST_PANELS} largest." if cells > MOST_PANELS else said


def _coverage(result: xr.Dataset, name: str, by: str | None) -> str:
    data = result[f"observed.{name}"]
    if by:
        return own_scales(data.sizes[f"{name}.{by}"])
    if len(splits(result, name)) > 1:
        return (
            "Both are totals over the places and groups that report, on days when all of them do."
        )
    return "Only the period with data is shown."


def _paired(result: xr.Dataset, name: str, by: str | None) -> tuple[xr.DataArray, xr.DataArray]:
    """Data and model over the same cells. A day that some cell missed has no total."""
    data, model = result[f"observed.{name}"], result[f"modelled.{name}"]
    days = np.flatnonzero(data.notnull().any([dim for dim in data.dims if dim != "day"]).values)
    window = slice(max(0, days[0] - 2), days[-1] + 3)
    data, model = data.isel(day=window), model.isel(day=window)
    if others := [dim for dim in data.dims if dim not in ("day", f"{name}.{by}")]:
        reports = data.notnull().any("day")
        data = data.where(reports, 0).sum(others, skipna=False).where(reports.any(others))
        model = model.where(reports, 0).sum(others, skipna=False)
    return data, series.spread(model)


def _far_apart(data: xr.DataArray, model: xr.DataArray) -> bool:
    reported = theme.extent(data.values)[1]
    peaks = [theme.extent(each.values)[1] for each in model.transpose("scenario", ...)]
    return max(peaks) > FAR_APART * reported or reported > FAR_APART * max(peaks)
