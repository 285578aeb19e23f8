"""Outcomes over a grid of parameter values."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from quaranta._errors import Caveat, QuarantaError, listing, serious
from quaranta.analysis.assembly import (
    Ensemble,
    area_named,
    issue_warnings,
    outcome_coordinates,
    outcome_kinds,
    outlines_of,
    region_coordinates,
    study_attributes,
)
from quaranta.analysis.description import describe_study, reference_of, sources_of_uncertainty
from quaranta.analysis.fitted_past import altered_past_warnings
from quaranta.analysis.r0_diagnostics import held_r0_warnings
from quaranta.analysis.sweep.grid import SweepGrid, with_grid
from quaranta.analysis.sweep.runs import Swept, run_grid
from quaranta.engine.compile.plan import make_plan
from quaranta.engine.parallel.workers import Progress, Workers
from quaranta.engine.r0.r0_setting import values_for
from quaranta.results.sweep import SweepDescription
from quaranta.study.editing import with_replicates, with_scenarios, with_values
from quaranta.study.expressions.expression import NATIONAL
from quaranta.study.load import StudyLike, load_resolved
from quaranta.study.parameters import POPULATION
from quaranta.study.resolved import ResolvedStudy, Scenario


def sweep(
    study: StudyLike,
    *,
    vary: Mapping[str, Any] | None = None,
    by: str | None = None,
    parameters: Mapping[str, Any] | None = None,
    scenarios: str | Sequence[str] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Run the scenarios at every combination of some parameters' values, and keep the outcomes.

    Args:
        study: A study, or anything that `load` takes.
        vary: For each `name` or `name[label]`, a list of numbers or dates, or "LOW:HIGH:COUNT". It
            replaces the study's own grid.
        by: A level whose regions each get their own outcomes too.
        parameters: Values that replace the study's, by `name` or `name[label]`.
        scenarios: The scenarios to run. By default, all.
        replicates: How many runs to make by chance. 0 turns the study's own replicates off.
        seed: The seed of every random choice, in place of the study's.
        jobs: How many threads to use. By default, one for each core.
        scheduler: A Dask scheduler's address, or a `distributed.Client`, to do the work.
        checkpoint: A folder for finished parts of the work, from which the same call resumes.
        progress: A function that is called with `(done, total)` as the work goes on.

    Returns:
        The outcomes as `summary`, with a dimension for each varied parameter.

    Examples:
        >>> import quaranta
        >>> result = quaranta.sweep("italy-exit", vary={"alpha": "0.2:1:5", "lock_day": [10, 15]})
        >>> result["summary"].dims
        ('scenario', 'outcome', 'alpha', 'lock_day')
    """
    resolved = with_values(with_scenarios(load_resolved(study), scenarios), parameters)
    resolved = with_replicates(resolved, replicates, seed)
    by = by or (resolved.spec.sweep.by if resolved.spec.sweep else None)
    area = area_named(resolved, by) or NATIONAL
    resolved, grid = with_grid(resolved, vary, by)
    for axis in grid.axes:
        if any(_covers(axis.key, key) for key in parameters or {}):
            raise QuarantaError(f'"{axis.key}" is both set and varied. Keep one.')
    draws = {
        key: values
        for key, values in resolved.draws.items()
        if not any(_covers(axis.key, key) for axis in grid.axes)
    }
    sampled = replace(resolved, draws=draws)
    ensemble = Ensemble.of(sampled)
    areas = list(dict.fromkeys([NATIONAL, area]))
    plan = make_plan(resolved, areas=areas, random=ensemble.streams is not None)
    reference = list(resolved.scenarios).index(reference_of(resolved))
    swept = run_grid(
        plan, grid, ensemble, reference, Workers(jobs, scheduler, checkpoint, progress)
    )
    warnings = (
        _failure_warnings(swept) + swept["warnings"] + _no_effect_warnings(resolved, grid, swept)
    )
    warnings += held_r0_warnings(resolved, [axis.key for axis in grid.axes])
    ends = {axis.key: np.array([axis.values.min(), axis.values.max()]) for axis in grid.axes}
    warnings += altered_past_warnings(resolved, ends)
    description = SweepDescription.extending(
        describe_study(resolved, warnings),
        varied=grid.dims,
        replicates=ensemble.size,
        day_zero=str(resolved.start) if resolved.start else None,
        uncertainty=sources_of_uncertainty(sampled),
    )
    issue_warnings(description.warnings)
    result = _labelled(resolved, grid, swept, area, reference)
    return result.assign_attrs(
        study_attributes(resolved, description) | outlines_of(resolved, area)
    )


def _covers(varied: str, key: str) -> bool:
    """Whether `key` is the varied parameter, or one of its labels."""
    return key == varied or key.startswith(f"{varied}[")


def _failure_warnings(swept: Swept) -> list[str]:
    failed, first = swept["failed"].any(axis=0), swept["first_failure"]
    if swept["failed"].all():
        raise QuarantaError(f"The model fails at every point of the sweep. The first:\n{first}")
    if not failed.any():
        return []
    return [
        Caveat(
            f"The model fails at {failed.sum():,} of the {failed.size:,} points, "
            "whose outcomes are "
            f"left empty. The first: {str(first).splitlines()[0]}",
            max(failed.mean(), 0.01),
        )
    ]


def _no_effect_warnings(study: ResolvedStudy, grid: SweepGrid, swept: Swept) -> list[str]:
    warnings: list[str] = []
    for index, axis in enumerate(grid.axes):
        fixed = [name for name, one in study.scenarios.items() if _sets(one, axis.key, study)]
        if len(fixed) == len(study.scenarios):
            warnings.append(
                serious(f'Varying "{axis.key}" has no effect, because every scenario sets it too.')
            )
        elif len(axis.values) > 1 and all(
            _is_flat(values.reshape(len(values), *grid.shape, -1), index + 1)
            for values in swept["means"].values()
        ):
            warnings.append(
                Caveat(
                    f'Varying "{axis.key}" has no effect: no outcome depends on it, '
                    "at these values.",
                    0.2,
                )
            )
        elif fixed:
            warnings.append(
                Caveat(
                    f'Varying "{axis.key}" has no effect in the scenarios that set it themselves: '
                    f"{listing(fixed)}.",
                    0.01,
                )
            )
    return warnings


def _sets(scenario: Scenario, key: str, study: ResolvedStudy) -> bool:
    """Whether the scenario replaces all that this key stands for."""
    name, cells = study.parameters.target(key, study.location)
    left = np.ones(study.cells.shape, dtype=bool) & (True if cells is None else cells)
    for setting in scenario.settings:
        if setting.name == name and name not in setting.uses:
            left = left & (False if setting.cells is None else ~setting.cells)
    return not left.any()


def _is_flat(values: np.ndarray, axis: int) -> bool:
    first = values.take([0], axis)
    return bool(((values == first) | (np.isnan(values) & np.isnan(first))).all())


def _labelled(
    study: ResolvedStudy, grid: SweepGrid, swept: Swept, area: str, reference: int
) -> xr.Dataset:
    def on_grid(values: np.ndarray, *last: str) -> tuple[list[str], np.ndarray]:
        values = values.swapaxes(1, 2)
        shape = (*values.shape[:2], *grid.shape, *values.shape[3:])
        return ["scenario", "outcome", *grid.dims, *last], values.reshape(shape)

    variables = {"summary": on_grid(swept["means"][NATIONAL][..., 0])}
    if area != NATIONAL:
        variables["summary.by_region"] = on_grid(swept["means"][area], "region")
    if len(study.scenarios) > 1:
        for name, (dims, values) in list(variables.items()):
            variables[name.replace("summary", "change")] = (dims, _change(values, reference))
    variables |= {f"interval.{name}": on_grid(values) for name, values in swept["spread"].items()}
    variables["failed"] = (["scenario", *grid.dims], swept["failed"].reshape(-1, *grid.shape))
    if area != NATIONAL:
        people = values_for(study, study.parameters).people.sum(axis=0)
        variables[POPULATION] = (["region"], np.bincount(study.cells.unit_of(area), people))
    coordinates = {"scenario": list(study.scenarios)} | outcome_coordinates(study)
    coordinates |= grid.coordinates(study) | region_coordinates(study, area)
    return xr.Dataset(variables | outcome_kinds(study), coordinates)


def _change(values: np.ndarray, reference: int) -> np.ndarray:
    """The change as a share of the reference scenario's value, or NaN for a change from zero."""
    base = values[reference]
    with np.errstate(all="ignore"):
        change = np.where(values == base, 0, (values - base) / np.abs(base))
    return np.where(np.isfinite(change), change, np.nan)
