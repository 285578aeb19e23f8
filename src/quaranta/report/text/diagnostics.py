"""Warnings that a run's own numbers give about its answer."""

import numpy as np
import xarray as xr

from quaranta._errors import Caveat, ranked, serious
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
            Caveat(
                f"With only {wording.count(runs, 'run')}, the intervals are rough and likely to be "
                "too narrow. Use more replicates.",
                runs**-0.5,
            )
        )
    if rising := _still_rising(result):
        names = wording.series([wording.quoted(name) for name in rising])
        rise = max(rising.values())
        pace = f", by up to {wording.percent(rise)} in the last week" if rise < 10 else ""
        found.append(
            Caveat(
                f"Numbers are still rising on the last day under {names}{pace}, "
                "so totals and peaks leave out what comes after.",
                0.5,
            )
        )
    return list(ranked(found))


def _still_rising(result: xr.Dataset) -> dict[str, float]:
    """How far the infected, or a leading curve that can fall, rose last week, by scenario."""
    description, known = StudyDescription.of(result), contents.drawable(result)
    if not known or result.sizes["day"] < 2:
        return {}
    can_fall = {name for flow in description.flows for name in (flow.name, flow.source)}
    can_fall -= set(description.compartments[:1])
    sums = [[name] for name in contents.leading(result) if name in can_fall]
    sums.append([name for name in description.infected if name in known])
    last_week = result.isel(day=[max(1, result.sizes["day"] - 8), -1])  # flows are 0 on day 0
    rising = np.zeros(result.sizes["scenario"])
    for names in filter(None, sums):
        parts = [series.middle(series.total(last_week, name)) for name in names]
        before, last = np.sum([part.transpose("day", "scenario").values for part in parts], axis=0)
        rising = np.fmax(rising, np.where(last >= 1, last / np.maximum(before, 1e-9) - 1, 0))
    rises = zip(contents.labels(result, "scenario"), rising.tolist(), strict=True)
    return {name: rise for name, rise in rises if rise > 0.02}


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
    return serious(
        f"The model is far from the data for {wording.quoted(name)}: over the days with data, "
        f"every scenario gives {gap} what was reported."
    )
