"""Fitting a study to its observations."""

import json
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from threadpoolctl import threadpool_limits

from quaranta._errors import listing
from quaranta.analysis.results import announce
from quaranta.analysis.running import run
from quaranta.engine.workers import Progress, Workers
from quaranta.fitting import labelling
from quaranta.fitting.estimating import Estimates, Estimator
from quaranta.fitting.fitted_study import drop_failing_draws, fitted_study, with_fixed_bounds
from quaranta.fitting.job import Job, with_options
from quaranta.study.editing import stored_form, with_chance, with_values
from quaranta.study.fit_section import Loss, Search, Uncertainty
from quaranta.study.loading import load
from quaranta.study.resolved import Study

if TYPE_CHECKING:
    import xarray as xr

    from quaranta.study.loading import StudyLike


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
    threads = Workers(workers.jobs)
    drop_failing_draws(study, found, threads)
    announce(found.notes)
    fitted = fitted_study(study, found)
    result = run(
        fitted,
        replicates=0 if interrupted else None,
        by="national" if study.cells.regions else None,
        keep="quantiles",
        reproduction=False,
        jobs=workers.jobs,
        scheduler=workers.scheduler,
    )
    variables = labelling.estimates(job, found) | labelling.predictions(job, found, threads)
    about = json.loads(result.attrs["about"])
    about["warnings"] = list(dict.fromkeys(found.notes + about["warnings"]))
    about["fit"] = labelling.described(job, found, interrupted, bool(study.replicates))
    result = result.drop_vars(["estimate", "parameter"], errors="ignore").assign(variables)
    return result.assign_attrs(kind="fit", about=json.dumps(about), **stored_form(fitted))
