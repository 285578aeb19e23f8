"""Reported data over what the model gives for them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from quaranta._errors import QuarantaError, listing, suggestion
from quaranta.report import contents, series
from quaranta.report.charts import lines, theme
from quaranta.report.html.blocks import Spec
from quaranta.report.text import wording

MOST_PANELS = 24
FAR_APART = 8  # Peaks that differ by more than this factor need a logarithmic axis.
_MARKED = theme.COLOURS[4]
_NEARLY_ALL = 0.98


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

    def panel(picked: dict[str, int], **options: Any) -> Spec:
        dots = data.isel(picked)
        spec = lines.panel(result, model.isel(picked), dots=dots, log=log, **options)
        channels = spec["layer"][-1]["encoding"]
        spec["layer"] += marks(result, name, picked, dots, channels["x"], channels["y"])
        return spec

    if by is None:
        panels = [panel({})]
    else:
        dim = f"{name}.{by}"
        largest = np.sort(np.argsort(-data.sum("day").values, kind="stable")[:MOST_PANELS])
        panels = [
            panel({dim: index}, title=str(data[dim].values[index]), among=len(largest), small=True)
            for index in largest
        ]
    attrs = result[f"observed.{name}"].attrs
    title = f"Reported (dots) and modelled {wording.quoted(attrs.get('long_name') or name)}"
    if by:
        title += f" by {by}"
    title += unit(result, name)
    if log:
        title += ", on a logarithmic scale"
    return theme.figure(panels, title=title, columns=4, legend=contents.labels(result, "scenario"))


def is_share(result: xr.Dataset, name: str) -> bool:
    return bool(result[f"observed.{name}"].attrs.get("share"))


def unit(result: xr.Dataset, name: str) -> str:
    """What follows an observation's name in a title."""
    is_new = result[f"observed.{name}"].attrs.get("kind") == "new"
    if is_share(result, name):
        return ", a day" if is_new else ""
    return ", people a day" if is_new else ", people"


def marks(
    result: xr.Dataset, name: str, picked: Mapping[str, int], dots: xr.DataArray, x: Spec, y: Spec
) -> list[Spec]:
    """Layers for the ranges, the unfinished counts and the cleaned values among some dots.

    `picked` chooses regions or groups by position. The dots are a total over the rest.
    """
    zero, layers = contents.day_zero(result), []

    def own(prefix: str) -> np.ndarray:
        """By day and cell, and NaN if the result has no such variable."""
        if f"{prefix}.{name}" not in result:
            return np.full((dots.sizes["day"], 1), np.nan)
        values = result[f"{prefix}.{name}"].isel(picked).sel(day=dots["day"]).values
        return values.reshape(len(values), -1)

    def add(shown: np.ndarray, mark: Spec, encoding: Spec, **columns: np.ndarray) -> None:
        if shown.any():
            row = {"day": dots["day"].values[shown].tolist()}
            row |= {key: theme.compact(values[shown]) for key, values in columns.items()}
            at = {"calculate": theme.moment_of("datum.day", zero), "as": "x"}
            source = {"data": {"values": [row]}, "transform": [{"flatten": list(row)}, at]}
            layers.append(source | {"mark": mark, "encoding": {"x": x} | encoding})

    low, high, is_dot = own("lowest"), own("highest"), np.isfinite(dots.values)
    if low.shape[1] == 1:
        rule = {"type": "rule", "color": theme.INK, "opacity": 0.6, "clip": True}
        ends = {"value": low[:, 0], "top": np.minimum(high[:, 0], y["scale"]["domain"][1] * 10)}
        add(is_dot & np.isfinite(low[:, 0]), rule, {"y": y, "y2": {"field": "top"}}, **ends)
    ring = {"type": "point", "color": _MARKED, "size": 45, "strokeWidth": 1.2, "opacity": 1}
    add(is_dot & (own("complete") < _NEARLY_ALL).any(axis=1), ring, {"y": y}, value=dots.values)
    arrow = {"type": "point", "shape": "triangle-up", "filled": True, "color": _MARKED}
    arrow |= {"size": 70, "opacity": 1, "yOffset": -4}
    add(np.nansum(own("changed"), axis=1) > 0, arrow, {"y": {"value": "height"}})
    return layers


def marks_caption(result: xr.Dataset, name: str) -> str:
    """Sentences, each after a space, on the marks that this observation's charts have."""
    said = {
        "lowest": "A bar is the range of a hidden count, or a value's own 95% interval.",
        "complete": "A ring marks a count that is still coming in.",
        "changed": "A triangle on the axis marks a day that cleaning changed or dropped.",
    }
    return "".join(f" {text}" for prefix, text in said.items() if f"{prefix}.{name}" in result)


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
    return said + marks_caption(result, name)


def own_scales(cells: int) -> str:
    """The caption of small charts of data, which has this many regions or groups."""
    said = "Each panel has its own scale."
    return f"{said} These are the {MOST_PANELS} largest." if cells > MOST_PANELS else said


def _coverage(result: xr.Dataset, name: str, by: str | None) -> str:
    data = result[f"observed.{name}"]
    if by:
        return own_scales(data.sizes[f"{name}.{by}"])
    if len(splits(result, name)) > 1:
        what = "plain means" if is_share(result, name) else "totals"
        return (
            f"Both are {what} over the places and groups that report, on days when all of them do."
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
        if is_share(result, name):
            data, model = (x / reports.sum(others).clip(1) for x in (data, model))
    return data, series.spread(model)


def _far_apart(data: xr.DataArray, model: xr.DataArray) -> bool:
    reported = theme.extent(data.values)[1]
    peaks = [theme.extent(each.values)[1] for each in model.transpose("scenario", ...)]
    return max(peaks) > FAR_APART * reported or reported > FAR_APART * max(peaks)
