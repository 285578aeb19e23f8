"""Warnings that a run's own numbers give about its answer."""

import numpy as np
import xarray as xr

from quaranta.report import comparison, contents, series
from quaranta.report.charts import observed
from quaranta.report.text import wording
from quaranta.results.study import StudyDescription

FEW_REPLICATES = 40  # With fewer, not one run is expected beyond each end of a 95% interval.
FAR_FROM_DATA = 2


def answer_warnings(result: xr.Dataset) -> list[str]:
    """A sentence each for a model far from its data, too few runs, and an unfinished epidemic."""
    found = [line for name in observed.names(result) if (line := _far_from_data(result, name))]
    if (runs := result.sizes.get("replicate", FEW_REPLICATES)) < FEW_REPLICATES:
        found.append(
            f"With only {wording.count(runs, 'run')}, the intervals are rough and likely to be "
            "too narrow. Use more replicates."
        )
    if rising := [wording.quoted(name) for name in _still_rising(result)]:
        found.append(
            f"Numbers are still rising on the last day under {wording.series(rising)}, "
            "so totals and peaks leave out what comes after."
        )
    return found


def _still_rising(result: xr.Dataset) -> list[str]:
    """The scenarios in which the infected, or a leading curve that can fall, rose last week."""
    description, known = StudyDescription.of(result), contents.drawable(result)
    if not known or result.sizes["day"] < 2:
        return []
    can_fall = {name for flow in description.flows for name in (flow.name, flow.source)}
    can_fall -= set(description.compartments[:1])
    sums = [[name] for name in contents.leading(result) if name in can_fall]
    sums.append([name for name in description.infected if name in known])
    last_week = result.isel(day=[max(1, result.sizes["day"] - 8), -1])  # flows are 0 on day 0
    rising = np.zeros(result.sizes["scenario"], bool)
    for names in filter(None, sums):
        parts = [series.middle(series.total(last_week, name)) for name in names]
        before, last = np.sum([part.transpose("day", "scenario").values for part in parts], axis=0)
        rising |= (last > 1.02 * before) & (last >= 1)
    return [
        name for name, up in zip(contents.labels(result, "scenario"), rising, strict=True) if up
    ]


def _far_from_data(result: xr.Dataset, name: str) -> str:
    data, model = result[f"observed.{name}"], comparison.mean(result[f"modelled.{name}"])
    both = data.notnull() & model.notnull()
    reported, modelled = (each.where(both).sum(data.dims).values for each in (data, model))
    if (reported <= 0).any():
        return ""
    ratios = modelled / reported
    if ratios.min() > FAR_FROM_DATA:
        gap = f"at least {wording.number(ratios.min(), digits=2)} times"
    elif ratios.max() < 1 / FAR_FROM_DATA:
        gap = f"at most {wording.percent(ratios.max())} of"
    else:
        return ""
    return (
        f"The model is far from the data for {wording.quoted(name)}: over the days with data, "
        f"every scenario gives {gap} what was reported."
    )
