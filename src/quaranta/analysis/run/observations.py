"""A study's observations in a run's result, beside what the model gives for them."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from quaranta.data import SINCE_EVER
from quaranta.engine.compile.plan import Output
from quaranta.engine.simulate import Runs
from quaranta.study.expressions.expression import NATIONAL
from quaranta.study.resolved import Observation, ResolvedStudy


def observation_outputs(study: ResolvedStudy) -> dict[Hashable, Output]:
    return {
        ("modelled", name): Output(one.matches.terms, one.data.level or NATIONAL, one.data.group_of)
        for name, one in study.observations.items()
    }


def observation_variables(
    study: ResolvedStudy, runs: Runs, columns: Mapping[str, np.ndarray], has_replicates: bool
) -> dict[str, Any]:
    """The variables and coordinates of each observation. `columns` are those of the runs."""
    variables: dict[str, Any] = {}
    for name, observation in study.observations.items():
        data = observation.data
        split = {f"{name}.region": data.units, f"{name}.group": data.groups}
        axes = ["day", *(axis for axis, labels in split.items() if labels)]
        kept = tuple(slice(None) if labels else 0 for labels in split.values())
        variables |= {axis: (axis, list(labels)) for axis, labels in split.items() if labels}
        covered = (data.days[:, None, None] - data.since)[np.isfinite(data.values)]
        period = int(np.median(covered)) if observation.matches.of_flows and len(covered) > 2 else 1
        kind = "new" if observation.matches.of_flows else "state"
        observed = by_day(observation, study.days)[(..., *kept)]
        variables[f"observed.{name}"] = (axes, observed, {"kind": kind, "days": period})
        modelled = runs.outputs["modelled", name].swapaxes(3, 4)[(..., *kept)]
        each = ["scenario", "replicate"] if has_replicates else ["scenario"]
        modelled = modelled if has_replicates else modelled[:, 0]
        variables[f"modelled.{name}"] = ([*each, *axes], modelled, {"kind": kind})
    return variables


def by_day(observation: Observation, days: int) -> np.ndarray:
    """The data by day, region and group: people in a state or new counts a day, else NaN."""
    data, values = observation.data, observation.data.values
    if observation.matches.of_flows:
        covered = np.maximum(data.days[:, None, None] - data.since, 1)
        values = np.where(data.since == SINCE_EVER, np.nan, values / covered)
    inside = (data.days >= 0) & (data.days <= days)
    daily = np.full((days + 1, *values.shape[1:]), np.nan)
    daily[data.days[inside]] = values[inside]
    return daily
