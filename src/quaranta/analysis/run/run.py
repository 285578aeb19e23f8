"""Running a study's scenarios."""

import os
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr

from quaranta._errors import QuarantaError
from quaranta.analysis.results import Ensemble, area_named, attributes, outlines_of
from quaranta.analysis.run.dataset import Labeller
from quaranta.analysis.run.diagnostics import doubts
from quaranta.engine.compile.plan import Output, make_plan, one_variable
from quaranta.engine.parallel.workers import Progress, Workers
from quaranta.engine.r0.reproduction import along_runs
from quaranta.engine.simulate import simulate
from quaranta.study.editing import with_chance, with_scenarios, with_values
from quaranta.study.expressions.expression import NATIONAL
from quaranta.study.load import StudyLike, load_resolved
from quaranta.study.resolved import ResolvedStudy

Keep = Literal["everything", "quantiles", "outcomes"]

_MOST_CELLS_FOR_RT = 2_000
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
    """Run every scenario, and return trajectories, outcomes and events as labelled data.

    `parameters` replaces values, by `name` or `name[label]`. `replicates` runs by chance, and 0
    turns a study's own replicates off. `by` adds regions up to that level, and gives each its own
    outcomes. `keep` may leave out single replicates' trajectories, or all. `reproduction=False`
    leaves out R(t). `jobs`, `scheduler`, `checkpoint` and `progress` say where the work is done,
    and never change the result.
    """
    resolved = with_values(with_scenarios(load_resolved(study), scenarios), parameters)
    resolved = with_chance(resolved, replicates, seed)
    ensemble, asked = Ensemble.of(resolved), area_named(resolved, by)
    area = asked or resolved.cells.finest
    keep, notes = _choose_keep(keep, resolved, ensemble, area)
    plan = make_plan(
        resolved,
        {} if keep == "outcomes" else _outputs(resolved, ensemble, area, keep, notes),
        areas=list(dict.fromkeys([NATIONAL, asked or NATIONAL])),
        events=True,
        random=ensemble.streams is not None,
    )
    workers = Workers(jobs, scheduler, checkpoint, progress)
    runs = simulate(plan, ensemble.columns, streams=ensemble.streams, workers=workers, mend=_MEND)
    notes += runs.warnings + doubts(resolved, runs, parameters or {})
    labeller = Labeller(resolved, runs, area, ensemble.size)
    if keep != "outcomes":
        labeller.add_trajectories(keep == "everything", workers.threads)
        if reproduction and resolved.cells.count <= _MOST_CELLS_FOR_RT:
            first = ensemble.first()
            labeller.add_reproduction(along_runs(resolved, first.columns, first.streams))
    about: dict[str, Any] = {"options": {"by": by, "keep": None if keep == "everything" else keep}}
    about |= {"extent": labeller.extent}
    return labeller.dataset(attributes("run", resolved, notes, about) | outlines_of(resolved, area))


def _numbers(study: ResolvedStudy, ensemble: Ensemble, cells: int) -> int:
    runs = len(study.scenarios) * (ensemble.size or 1)
    return runs * (study.days + 1) * len(study.model.roles) * cells


def _choose_keep(
    keep: Keep | None, study: ResolvedStudy, ensemble: Ensemble, area: str
) -> tuple[Keep, list[str]]:
    if keep not in (None, "everything", "quantiles", "outcomes"):
        raise QuarantaError(f'keep is {keep!r}. Give "everything", "quantiles" or "outcomes".')
    cells = study.cells.shape[0] * len(study.cells.first_regions(area))
    if keep is None and not study.replicates and ensemble.size:
        is_large = _numbers(study, ensemble, cells) > _MOST_FOR_DRAWS
        note = (
            "Only the quantiles of the draws' trajectories are kept; --keep everything keeps all."
        )
        return ("quantiles", [note]) if is_large else ("everything", [])
    return keep if keep and (keep != "quantiles" or ensemble.size) else "everything", []


def _outputs(
    study: ResolvedStudy, ensemble: Ensemble, area: str, keep: Keep, notes: list[str]
) -> dict[Hashable, Output]:
    cells, groups = study.cells, np.arange(study.cells.shape[0])
    views: dict[str, tuple[str, np.ndarray | None]] = {"cells": (area, groups)}
    if keep == "quantiles":
        views = {"total": (NATIONAL, None)} | (
            {"group": (NATIONAL, groups)} if cells.groups else {}
        )
        if _numbers(study, ensemble, len(cells.labels(area))) > _MOST_FOR_REGIONAL_QUANTILES:
            notes.append(
                "Quantiles by region are left out, as too large. --by LEVEL brings them back."
            )
        elif area != NATIONAL:
            views["region"] = (area, None)
    outputs: dict[Hashable, Output] = {
        (view, name): one_variable(study, name, *shape)
        for view, shape in views.items()
        for name in study.model.roles
    }
    for name, one in study.observations.items():
        outputs["modelled", name] = Output(
            one.matches.terms, one.data.level or NATIONAL, one.data.group_of
        )
    for name, capacity in study.capacities.items():
        outputs["capacity", name] = Output(capacity.load.terms)
    return outputs
