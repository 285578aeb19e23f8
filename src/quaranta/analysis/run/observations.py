"""A study's observations in a run's result, beside what the model gives for them."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np

from quaranta.analysis.observation_model.model import ObservationModel, Periods
from quaranta.data import SINCE_EVER
from quaranta.engine.compile.plan import Output
from quaranta.engine.simulate import Runs
from quaranta.study.expressions.expression import NATIONAL, names_in
from quaranta.study.resolved import Observation, Reports, ResolvedStudy

# The prefixes of variables that a result has only if some value of the observation needs them.
ABOUT_VALUES = ("lowest", "highest", "complete", "changed")
_ERRORS_TO_AN_END = 1.959964  # of a 95% interval


def observation_outputs(study: ResolvedStudy) -> dict[Hashable, Output]:
    return {
        key: output
        for name in study.observations
        for key, output in outputs_for(study, name).items()
    }


def outputs_for(study: ResolvedStudy, name: str) -> dict[Hashable, Output]:
    """What `modelled` needs of the engine."""
    if model := _daily_model(study, name):
        return model.outputs
    matches, data = study.observations[name].matches, study.observations[name].data
    return {("modelled", name): Output(matches.terms, data.level or NATIONAL, data.group_of)}


def modelled(
    study: ResolvedStudy, name: str, runs: Runs, columns: Mapping[str, np.ndarray]
) -> np.ndarray:
    """What the model gives for an observation, by (scenario, run, day, group, region)."""
    observation = study.observations[name]
    if model := _daily_model(study, name):
        by_scenario = [
            model({key: runs.outputs[key][i] for key in model.outputs}, study, scenario, columns)
            for i, scenario in enumerate(runs.scenarios)
        ]
        units, groups = observation.data.values.shape[1:]
        values = np.reshape(by_scenario, (*runs.failed.shape, study.days + 1, groups, units))
    else:
        values = runs.outputs["modelled", name]
    if observation.weekday_factors is None:
        return values
    return values * np.resize(observation.weekday_factors, study.days + 1)[:, None, None]


def _daily_model(study: ResolvedStudy, name: str) -> ObservationModel | None:
    """None where one of the engine's daily outputs is the answer as it stands."""
    observation = study.observations[name]
    matches, data = observation.matches, observation.data
    is_steady = all(study.steady.issuperset(names_in(weight)) for _, weight in matches.terms)
    if matches.terms and is_steady and not (observation.delay or data.parts or observation.is_mean):
        return None
    units, groups = data.values.shape[1:]
    day, group, unit = np.indices((study.days + 1, groups, units)).reshape(3, -1)
    since = day - 1
    if matches.kind == "ratio" or observation.is_mean:
        is_since_ever = (data.since == SINCE_EVER).all()
        since = (
            np.full_like(day, SINCE_EVER) if is_since_ever else np.maximum(day - _period(data), -1)
        )
    return ObservationModel(study, name, Periods(day, since, unit, group))


def _period(data: Reports) -> int:
    """The days that a value usually covers."""
    covered = (data.days[:, None, None] - data.since)[
        np.isfinite(data.values) & (data.since != SINCE_EVER)
    ]
    return max(int(np.median(covered)), 1) if len(covered) else 1


def observation_variables(
    study: ResolvedStudy, runs: Runs, columns: Mapping[str, np.ndarray], has_replicates: bool
) -> dict[str, Any]:
    """The variables and coordinates of each observation. `columns` are those of the runs."""
    variables: dict[str, Any] = {}
    for name, observation in study.observations.items():
        variables |= observed_variables(name, observation, study.days)
        axes, _, attributes = variables[f"observed.{name}"]
        values = modelled(study, name, runs, columns).swapaxes(3, 4)[(..., *_kept(observation))]
        each = ["scenario", "replicate"] if has_replicates else ["scenario"]
        own = {key: value for key, value in attributes.items() if key != "days"}
        variables[f"modelled.{name}"] = (
            [*each, *axes],
            values if has_replicates else values[:, 0],
            own,
        )
    return variables


def observed_variables(
    name: str, observation: Observation, days: int, window_end: int | None = None
) -> dict[str, Any]:
    """The data, and what is known of each value. Nothing after `window_end` alters those before."""
    data, matches = observation.data, observation.matches
    split = {f"{name}.region": data.units, f"{name}.group": data.groups}
    axes = ["day", *(axis for axis, labels in split.items() if labels)]
    variables: dict[str, Any] = {x: (x, list(labels)) for x, labels in split.items() if labels}

    def grid(of: Callable[[Reports], np.ndarray | None], is_count: bool) -> np.ndarray:
        found = _on_days(observation, days, of, is_count)
        if window_end is not None and window_end < days:
            found[: window_end + 1] = _on_days(observation, window_end, of, is_count)
        return found[(..., *_kept(observation))]

    attributes = {
        "kind": "new" if matches.of_flows else "state",
        "days": _period(data) if matches.of_flows else 1,
    }
    if observation.is_share:
        attributes["share"] = 1
    variables[f"observed.{name}"] = (axes, grid(_middles, True), attributes)
    extras = {
        "lowest": grid(lambda x: _ends(x, -1), True),
        "highest": grid(lambda x: _ends(x, 1), True),
        "complete": grid(lambda x: x.complete, False),
    }
    variables |= {f"{x}.{name}": (axes, y) for x, y in extras.items() if not np.isnan(y).all()}
    if (changed := grid(lambda x: x.changed, False) > 0).any():
        variables[f"changed.{name}"] = (axes, changed)
    return variables


def by_day(observation: Observation, days: int) -> np.ndarray:
    """The data by day, region and group: a state, a share or new counts a day, and else NaN."""
    return _on_days(observation, days, _middles, True)


def _kept(observation: Observation) -> tuple[slice | int, ...]:
    data = observation.data
    return tuple(slice(None) if labels else 0 for labels in (data.units, data.groups))


def _middles(data: Reports) -> np.ndarray:
    """The values, with a range as its middle, or as its lowest if it has no end."""
    if data.highest is None:
        return data.values
    return np.where(np.isfinite(data.highest), (data.values + data.highest) / 2, data.values)


def _ends(data: Reports, side: int) -> np.ndarray | None:
    """One end of each range, or of the 95% interval that a known error gives."""
    if data.errors is not None:
        return data.values + side * _ERRORS_TO_AN_END * data.errors
    if data.highest is None:
        return None
    return np.where(data.highest > data.values, data.highest if side > 0 else data.values, np.nan)


def _on_days(
    observation: Observation, days: int, of: Callable[[Reports], np.ndarray | None], is_count: bool
) -> np.ndarray:
    data = observation.until(days).data
    daily = np.full((days + 1, *data.values.shape[1:]), np.nan)
    if (values := of(data)) is None:
        return daily
    if is_count and observation.matches.of_flows:
        covered = np.maximum(data.days[:, None, None] - data.since, 1)
        values = np.where(data.since == SINCE_EVER, np.nan, values / covered)
    inside = (data.days >= 0) & (data.days <= days)
    daily[data.days[inside]] = values[inside]
    return daily
