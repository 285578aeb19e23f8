"""Fitting a study to its observations."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import xarray as xr
from threadpoolctl import threadpool_limits

from quaranta._errors import QuarantaError, listing
from quaranta.analysis.assembly import issue_warnings, study_attributes
from quaranta.analysis.run.run import ScenarioRuns, run_scenarios
from quaranta.engine.parallel.workers import Progress, Workers
from quaranta.fitting import dataset
from quaranta.fitting.estimation import Estimates, Estimator
from quaranta.fitting.fitted_study import (
    as_far_as_fitted,
    fitted_study,
    not_run_warning,
    runnable,
    with_fixed_bounds,
)
from quaranta.fitting.setup import FitSetup, with_options
from quaranta.results.fit import FitDescription
from quaranta.study.editing import with_replicates, with_values
from quaranta.study.load import StudyLike, load_resolved
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.schema.fit import Loss, Search, Uncertainty


def fit(
    study: StudyLike,
    *,
    estimate: Mapping[str, Any] | None = None,
    loss: Loss | None = None,
    search: Search | None = None,
    uncertainty: Uncertainty | None = None,
    draws: int | None = None,
    parameters: Mapping[str, Any] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Estimate parameters from the study's observations, and run its scenarios with them.

    `estimate`, `loss`, `search`, `uncertainty` and `draws` replace those keys of the study's `fit`
    section. The other options are those of `run`; for a parameter that is estimated, `parameters`
    gives a starting value. The result stands for the fitted study wherever a study is expected.
    After Ctrl-C it holds the best fit so far, and says so.
    """
    options = {"estimate": estimate, "loss": loss, "search": search}
    options |= {"uncertainty": uncertainty, "draws": draws}  # type: ignore[dict-item]
    resolved = with_replicates(with_values(load_resolved(study), parameters), None, seed)
    resolved = with_fixed_bounds(with_options(resolved, options))
    setup = FitSetup.of(resolved)
    estimator = Estimator(setup, [resolved.seed], Workers(jobs, scheduler, checkpoint, progress))
    found = estimator.found
    if given := [key for key in parameters or {} if key in setup.unknowns]:
        found.warnings.append(
            f"Setting {listing(given)} gives only a starting value, because it is estimated."
        )
    try:
        # The matrices are small, so more threads only spin.
        with threadpool_limits(1, "blas"):
            estimator.estimate()
        return _result(resolved, setup, found, Workers(jobs, scheduler), interrupted=False)
    except KeyboardInterrupt:
        if not found.values:
            raise
    found.warnings.insert(0, _interruption_warning(setup, found))
    return _result(resolved, setup, found, Workers(jobs), interrupted=True)


def _interruption_warning(setup: FitSetup, found: Estimates) -> str:
    text = "The fit was interrupted. These are the best values so far, and the search is unfinished"
    if found.searched:
        text = "The fit was interrupted after its search, and its work on intervals is unfinished"
    left = [key for key in setup.unknowns if key not in found.values]
    return text + (f": {listing(left)} kept the study's values." if left else ".")


def _result(
    study: ResolvedStudy, setup: FitSetup, found: Estimates, workers: Workers, *, interrupted: bool
) -> xr.Dataset:
    try:
        kept, usable = runnable(study, found, Workers(workers.jobs))
        fitted = fitted_study(kept, usable)
        found, run = usable, _scenarios(fitted, workers, interrupted)
    except QuarantaError as error:
        found.warnings.insert(0, not_run_warning(error))
        # Without its requirements, a study takes estimates that it would refuse as written.
        fitted, shown = (
            fitted_study(replace(one, requirements=()), found)
            for one in (study, as_far_as_fitted(study, setup))
        )
        run = _scenarios(shown, workers, interrupted)
    description = FitDescription.extending(
        run.description,
        warnings=list(dict.fromkeys([*found.warnings, *run.description.warnings])),
        fit=dataset.details(setup, found, interrupted, bool(study.replicates)),
    )
    issue_warnings(description.warnings)
    last_day = run.dataset.sizes["day"] - 1
    variables = dataset.estimates(setup, found)
    variables |= dataset.predictions(setup, found, last_day, Workers(workers.jobs))
    result = run.dataset.drop_vars(["estimate", "parameter"], errors="ignore").assign(variables)
    return result.assign_attrs(study_attributes(fitted, description))


def _scenarios(fitted: ResolvedStudy, workers: Workers, interrupted: bool) -> ScenarioRuns:
    return run_scenarios(
        with_replicates(fitted, 0 if interrupted else None, None),
        workers,
        by="national" if fitted.cells.regions else None,
        keep="quantiles",
        reproduction=False,
    )
