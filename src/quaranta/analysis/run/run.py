"""Running a study's scenarios."""

import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import xarray as xr

from quaranta._errors import QuarantaError, routine
from quaranta.analysis.assembly import (
    Ensemble,
    area_named,
    issue_warnings,
    outlines_of,
    study_attributes,
)
from quaranta.analysis.description import describe_study
from quaranta.analysis.diagnostics import run_warnings
from quaranta.analysis.run.dataset import RunDatasetBuilder
from quaranta.analysis.run.observations import observation_outputs, observation_variables
from quaranta.analysis.run.reproduction import add_reproduction, reproduction_outputs
from quaranta.analysis.run.strata import add_strata, strata_outputs
from quaranta.analysis.written_names import written_output, written_roles
from quaranta.engine.compile.plan import Output, make_plan
from quaranta.engine.parallel.workers import Progress, Workers
from quaranta.engine.reproduction import Threshold
from quaranta.engine.simulate import simulate
from quaranta.results.run import RunDescription, RunOptions
from quaranta.study.editing import with_replicates, with_scenarios, with_values
from quaranta.study.expressions.expression import NATIONAL
from quaranta.study.load import StudyLike, load_resolved
from quaranta.study.resolved import ResolvedStudy

Keep = Literal["everything", "quantiles", "outcomes"]

# Unless told otherwise, a fit's draws are kept whole only up to this many numbers.
_MOST_FOR_DRAWS = 2e7
_MOST_FOR_REGIONAL_QUANTILES = 2e8
_MEND = (
    "Keep less with --keep quantiles or --keep outcomes, add regions up with --by LEVEL, or run "
    "fewer replicates. In Python these are keep= and by=."
)


def run(
    study: StudyLike,
    *,
    parameters: Mapping[str, Any] | None = None,
    scenarios: str | Sequence[str] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    by: str | None = None,
    keep: Keep | None = None,
    reproduction: bool = True,
    jobs: int | None = None,
    scheduler: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Run a study's scenarios.

    `jobs`, `scheduler` and `checkpoint` say where the work is done, and never change the result.

    Args:
        study: A study, or anything that `load` takes.
        parameters: Values that replace the study's, by `name` or `name[label]`.
        scenarios: The scenarios to run. By default, all.
        replicates: How many runs to make by chance. 0 turns the study's own replicates off.
        seed: The seed of every random choice, in place of the study's.
        by: A level to add the regions up to. Each of its regions gets its own outcomes.
        keep: "quantiles" leaves out the trajectories of single replicates, and "outcomes" leaves
            out all trajectories.
        reproduction: Whether to work out R(t).
        jobs: How many threads to use. By default, one for each core.
        scheduler: A Dask scheduler's address, or a `distributed.Client`, to do the work.
        checkpoint: A folder for finished parts of the work, from which the same call resumes.
        progress: A function that is called with `(done, total)` as the work goes on.

    Returns:
        The trajectories, the events, and the outcomes as `summary`.

    Examples:
        >>> import quaranta
        >>> result = quaranta.run("italy-exit", parameters={"alpha": 0.4})
        >>> result["O"].dims
        ('scenario', 'day')
        >>> peaks = result["summary"].sel(outcome="peak_icu").to_series()
    """
    resolved = with_values(with_scenarios(load_resolved(study), scenarios), parameters)
    resolved = with_replicates(resolved, replicates, seed)
    done = run_scenarios(
        resolved,
        Workers(jobs, scheduler, checkpoint, progress),
        by=by,
        keep=keep,
        reproduction=reproduction,
        parameters=parameters,
    )
    issue_warnings(done.description.warnings)
    return done.dataset.assign_attrs(study_attributes(resolved, done.description))


@dataclass(frozen=True)
class ScenarioRuns:
    """A run before its description is stored in it, so that a fit or a search can add to both."""

    dataset: xr.Dataset
    description: RunDescription


def run_scenarios(
    study: ResolvedStudy,
    workers: Workers,
    *,
    by: str | None = None,
    keep: Keep | None = None,
    reproduction: bool = True,
    parameters: Mapping[str, Any] | None = None,
) -> ScenarioRuns:
    """The work of `run`. `parameters` are in the study already, and serve only the warnings."""
    ensemble, asked = Ensemble.of(study), area_named(study, by)
    area = asked or study.cells.finest
    keep, warnings = _choose_keep(keep, study, ensemble, area)
    outputs = {} if keep == "outcomes" else _outputs(study, ensemble, area, keep, warnings)
    if outputs and reproduction:
        outputs = reproduction_outputs(study, ensemble, area) | outputs
    plan = make_plan(
        study,
        outputs,
        areas=list(dict.fromkeys([NATIONAL, asked or NATIONAL])),
        events=True,
        random=ensemble.streams is not None,
    )
    runs = simulate(plan, ensemble.columns, streams=ensemble.streams, workers=workers, mend=_MEND)
    warnings += runs.warnings + run_warnings(study, runs, parameters or {})
    builder = RunDatasetBuilder(study, runs, area, ensemble.size)
    if keep != "outcomes":
        builder.add_trajectories(keep == "everything", workers.threads)
        add_strata(builder, keep == "everything")
        builder.variables |= observation_variables(
            study, runs, ensemble.columns, bool(ensemble.size)
        )
        if reproduction:
            warnings += add_reproduction(builder, ensemble, workers)
    threshold = Threshold.of(study)
    strains = threshold.by_strain() if threshold else {}
    description = RunDescription.extending(
        describe_study(study, warnings),
        r0_by_strain={name: one.number() for name, one in strains.items()},
        options=RunOptions(by=by, keep=None if keep == "everything" else keep),
        extent=builder.extent,
    )
    return ScenarioRuns(builder.dataset(outlines_of(study, area)), description)


def _numbers(study: ResolvedStudy, ensemble: Ensemble, cells: int) -> int:
    """How many numbers all the trajectories have, with this many cells."""
    runs = len(study.scenarios) * (ensemble.size or 1)
    return runs * (study.days + 1) * len(study.model.roles) * cells


def _choose_keep(
    keep: Keep | None, study: ResolvedStudy, ensemble: Ensemble, area: str
) -> tuple[Keep, list[str]]:
    """What to keep, and a warning if that is less than the user may expect."""
    if keep not in (None, "everything", "quantiles", "outcomes"):
        raise QuarantaError(f'keep is {keep!r}. Give "everything", "quantiles" or "outcomes".')
    cells = study.cells.shape[0] * len(study.cells.first_regions(area))
    if keep is None and not study.replicates and ensemble.size:
        is_large = _numbers(study, ensemble, cells) > _MOST_FOR_DRAWS
        warning = routine(
            "Only the quantiles of the draws' trajectories are kept; --keep everything keeps all."
        )
        return ("quantiles", [warning]) if is_large else ("everything", [])
    if keep is None or (keep == "quantiles" and not ensemble.size):
        return "everything", []
    return keep, []


def _outputs(
    study: ResolvedStudy, ensemble: Ensemble, area: str, keep: Keep, warnings: list[str]
) -> dict[Hashable, Output]:
    cells, groups = study.cells, np.arange(study.cells.shape[0])
    views: dict[str, tuple[str, np.ndarray | None]] = {"cells": (area, groups)}
    if keep == "quantiles":
        views = {"total": (NATIONAL, None)}
        if cells.groups:
            views["group"] = (NATIONAL, groups)
        if _numbers(study, ensemble, len(cells.labels(area))) > _MOST_FOR_REGIONAL_QUANTILES:
            warnings.append(
                routine(
                    "Quantiles by region are left out, as too large. --by LEVEL brings them back."
                )
            )
        elif area != NATIONAL:
            views["region"] = (area, None)
    outputs: dict[Hashable, Output] = {
        (view, name): written_output(study, name, *shape)
        for view, shape in views.items()
        for name in written_roles(study)
    }
    outputs |= strata_outputs(study, area, keep == "everything")
    outputs |= observation_outputs(study)
    for name, capacity in study.capacities.items():
        outputs["capacity", name] = Output(capacity.load.terms)
    return outputs
