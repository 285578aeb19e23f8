"""Fitting a study to its observations."""

import json
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from threadpoolctl import threadpool_limits

from quaranta._errors import QuarantaError, listing
from quaranta.analysis.results import announce
from quaranta.analysis.run.run import run
from quaranta.engine.parallel.workers import Progress, Workers
from quaranta.fitting import dataset, handing_on
from quaranta.fitting.estimation import Estimates, Estimator
from quaranta.fitting.fitted_study import fitted_study, with_fixed_bounds
from quaranta.fitting.setup import Job, with_options
from quaranta.study.editing import stored_form, with_chance, with_values
from quaranta.study.load import load
from quaranta.study.study import Study
from quaranta.study.syntax.fit_section import Loss, Search, Uncertainty

if TYPE_CHECKING:
    import xarray as xr

    from quaranta.study.load import StudyLike


def fit(
    study: "StudyLike",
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
) -> "xr.Dataset":
    """Estimate parameters from the study's observations, and run its scenarios with them.

    `estimate`, `loss`, `search`, `uncertainty` and `draws` replace those keys of the study's `fit`
    section. The other options are those of `run`; for a parameter that is estimated, `parameters`
    gives a starting value. The result stands for the fitted study wherever a study is expected.
    After Ctrl-C it holds the best fit so far, and says so.
    """
    options = {"estimate": estimate, "loss": loss, "search": search}
    options |= {"uncertainty": uncertainty, "draws": draws}  # type: ignore[dict-item]
    study = with_chance(with_values(load(study), parameters), None, seed)
    study = with_fixed_bounds(with_options(study, options))
    job = Job.of(study)
    estimator = Estimator(job, [study.seed], Workers(jobs, scheduler, checkpoint, progress))
    found = estimator.found
    if given := [key for key in parameters or {} if key in job.unknowns]:
        found.notes.append(
            f"Setting {listing(given)} gives only a starting value, because it is estimated."
        )
    try:
        # The matrices are small, so more threads only spin.
        with threadpool_limits(1, "blas"):
            estimator.estimate()
        return _result(study, job, found, Workers(jobs, scheduler), interrupted=False)
    except KeyboardInterrupt:
        if not found.values:
            raise
    found.notes.insert(0, _stopped(job, found))
    return _result(study, job, found, Workers(jobs), interrupted=True)


def _stopped(job: Job, found: Estimates) -> str:
    text = "The fit was interrupted. These are the best values so far, and the search is unfinished"
    if found.searched:
        text = "The fit was interrupted after its search, and its work on intervals is unfinished"
    left = [key for key in job.unknowns if key not in found.values]
    return text + (f": {listing(left)} kept the study's values." if left else ".")


def _result(
    study: Study, job: Job, found: Estimates, workers: Workers, *, interrupted: bool
) -> "xr.Dataset":
    try:
        kept, usable = handing_on.runnable(study, found, Workers(workers.jobs))
        fitted = fitted_study(kept, usable)
        found, result = usable, _scenarios(fitted, workers, interrupted)
    except QuarantaError as error:
        found.notes.insert(0, handing_on.not_run(error))
        # Without its requirements, a study takes estimates that it would refuse as written.
        fitted, shown = (
            fitted_study(replace(one, requirements=()), found)
            for one in (study, handing_on.as_far_as_fitted(study, job))
        )
        result = _scenarios(shown, workers, interrupted)
    announce(found.notes)
    variables = dataset.estimates(job, found)
    variables |= dataset.predictions(job, found, result.sizes["day"] - 1, Workers(workers.jobs))
    about = json.loads(result.attrs["about"])
    about["warnings"] = list(dict.fromkeys(found.notes + about["warnings"]))
    about["fit"] = dataset.described(job, found, interrupted, bool(study.replicates))
    result = result.drop_vars(["estimate", "parameter"], errors="ignore").assign(variables)
    return result.assign_attrs(kind="fit", about=json.dumps(about), **stored_form(fitted))


def _scenarios(fitted: Study, workers: Workers, interrupted: bool) -> "xr.Dataset":
    return run(
        fitted,
        replicates=0 if interrupted else None,
        by="national" if fitted.cells.regions else None,
        keep="quantiles",
        reproduction=False,
        jobs=workers.jobs,
        scheduler=workers.scheduler,
    )
