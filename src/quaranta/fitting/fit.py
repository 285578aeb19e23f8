"""Fitting a study to its observations."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import xarray as xr
from threadpoolctl import threadpool_limits

from quaranta._errors import Caveat, QuarantaError, listing, serious
from quaranta.analysis.assembly import issue_warnings, study_attributes
from quaranta.analysis.run.observations import ABOUT_VALUES
from quaranta.analysis.run.run import ScenarioRuns, run_scenarios
from quaranta.engine.parallel.workers import Progress, Workers
from quaranta.fitting import dataset
from quaranta.fitting.drift.paths_section import with_fitted_paths
from quaranta.fitting.estimates import Estimates
from quaranta.fitting.estimation import estimator_for
from quaranta.fitting.fitted_study import (
    afresh,
    as_far_as_fitted,
    fitted_study,
    not_run_warning,
    runnable,
    weekday_factors,
    with_fit_record,
)
from quaranta.fitting.setup import FitSetup, window_ends, with_options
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

    After Ctrl-C the result holds the best fit so far, and says so.

    Args:
        study: A study, or anything that `load` takes.
        estimate: The parameters to estimate, each with its `[lowest, highest]`, in place of the
            study's.
        loss: How a gap between model and data is counted, in place of the study's choice.
        search: How the bounds are searched, in place of the study's choice.
        uncertainty: How intervals and draws are made, in place of the study's choice.
        draws: How many sets of parameter values carry the fit's uncertainty.
        parameters: Values that replace the study's, by `name` or `name[label]`. For one that is
            estimated, this is a starting value.
        seed: The seed of every random choice, in place of the study's.
        jobs: How many threads to use. By default, one for each core.
        scheduler: A Dask scheduler's address, or a `distributed.Client`, to do the work.
        checkpoint: A folder for finished parts of the work, from which the same call resumes.
        progress: A function that is called with `(done, total)` as the work goes on.

    Returns:
        Each `estimate` with its interval, and a run of the scenarios. The result stands for the
        fitted study wherever a study is expected.

    Examples:
        >>> import pandas as pd
        >>> import quaranta
        >>> weeks = pd.date_range("2025-01-13", periods=6, freq="7D")
        >>> cases = pd.DataFrame({"date": weeks, "cases": [47, 88, 205, 371, 790, 1502]})
        >>> reports = {"file": cases, "week": "ends", "cumulative": False}
        >>> flows = {
        ...     "infections": {"from": "S", "to": "I", "rate": "beta * exposure(I)"},
        ...     "recoveries": {"from": "I", "to": "R", "rate": 0.2},
        ... }
        >>> study = {
        ...     "format": 1,
        ...     "time": {"start": "2025-01-06", "days": 200},
        ...     "population": {"size": 1e6},
        ...     "parameters": {"beta": 0.5},
        ...     "model": {"compartments": ["S", "I", "R"], "flows": flows},
        ...     "initial": {"people": {"I": 15}},
        ...     "observations": {"cases": reports | {"matches": "infections"}},
        ... }
        >>> fitted = quaranta.fit(study, estimate={"beta": [0.1, 1]})
        >>> round(fitted["estimate"].sel(parameter="beta").item(), 2)
        0.3
    """
    options = {"estimate": estimate, "loss": loss, "search": search}
    options |= {"uncertainty": uncertainty, "draws": draws}  # type: ignore[dict-item]
    resolved = with_replicates(with_values(load_resolved(study), parameters), None, seed)
    resolved = afresh(with_options(resolved, options))
    setup = FitSetup.of(resolved)
    estimator = estimator_for(
        setup, [resolved.seed], Workers(jobs, scheduler, checkpoint, progress)
    )
    found = estimator.found
    notes: list[str] = []  # about this call alone, so the fitted study does not carry them
    if given := [key for key in parameters or {} if key in setup.unknowns]:
        text = f"Setting {listing(given)} gives only a starting value, because it is estimated."
        notes.append(Caveat(text, 0.05))
    try:
        # The matrices are small, so more threads only spin.
        with threadpool_limits(1, "blas"):
            estimator.estimate()
        return _result(resolved, setup, found, notes, Workers(jobs, scheduler), interrupted=False)
    except KeyboardInterrupt:
        if not (found.values or found.drift):
            raise
    found.warnings.insert(0, _interruption_warning(setup, found))
    return _result(resolved, setup, found, notes, Workers(jobs), interrupted=True)


def _interruption_warning(setup: FitSetup, found: Estimates) -> str:
    text = "The fit was interrupted. These are the best values so far, and the search is unfinished"
    if found.searched:
        text = "The fit was interrupted after its search, and its work on intervals is unfinished"
    left = [key for key in setup.unknowns if key not in found.values]
    return serious(text + (f": {listing(left)} kept the study's values." if left else "."))


def _result(
    study: ResolvedStudy,
    setup: FitSetup,
    found: Estimates,
    notes: list[str],
    workers: Workers,
    *,
    interrupted: bool,
) -> xr.Dataset:
    study = with_fitted_paths(study, setup, found)

    def recorded(study: ResolvedStudy, found: Estimates) -> ResolvedStudy:
        fitted = fitted_study(study, found)
        return with_fit_record(fitted, found.warnings, weekday_factors(study, found))

    def whole() -> tuple[ResolvedStudy, Estimates, ScenarioRuns]:
        # Failures are rare, so they are sought only after one. Runs by chance could hide them.
        if not study.replicates:
            with suppress(QuarantaError):
                fitted = recorded(study, found)
                return fitted, found, _scenarios(fitted, workers, interrupted)
        kept, usable = runnable(study, found, Workers(workers.jobs))
        fitted = recorded(kept, usable)
        return fitted, usable, _scenarios(fitted, workers, interrupted)

    try:
        fitted, found, run = whole()
    except QuarantaError as error:
        notes = [not_run_warning(error), *notes]
        # Without its requirements, a study takes estimates that it would refuse as written.
        fitted, shown = (
            recorded(replace(one, requirements=()), found)
            for one in (study, as_far_as_fitted(study, setup))
        )
        run = _scenarios(shown, workers, interrupted)
    description = FitDescription.extending(
        run.description,
        warnings=[*notes, *_within_windows(run.description.warnings, setup)],
        fit=dataset.details(setup, found, interrupted, bool(study.replicates)),
    )
    issue_warnings(description.warnings)
    if setup.has_walks:
        found = dataset.with_draw_means(setup, found, Workers(workers.jobs))
    last_day = run.dataset.sizes["day"] - 1
    variables = dataset.estimates(setup, found) | dataset.predictions(setup, found, last_day)
    variables |= dataset.drift(setup, found, last_day, Workers(workers.jobs))
    outdated = [f"{x}.{name}" for x in ABOUT_VALUES for name in found.residual_models]
    result = run.dataset.drop_vars(["estimate", "parameter", *outdated], errors="ignore")
    return result.assign(variables).assign_attrs(study_attributes(fitted, description))


def _within_windows(warnings: Sequence[str], setup: FitSetup) -> list[str]:
    """With what is said of the data that were fitted, in place of what is said of them all."""
    whole, fitted = set[str](), list[str]()
    for name, last in window_ends(setup.stages).items():
        observation = setup.study.observations[name]
        whole.update(observation.until(setup.study.days).data.notes)
        fitted += observation.until(last).data.notes
    return [*(x for x in warnings if x not in whole), *fitted]


def _scenarios(fitted: ResolvedStudy, workers: Workers, interrupted: bool) -> ScenarioRuns:
    return run_scenarios(
        with_replicates(fitted, 0 if interrupted else None, None),
        workers,
        by="national" if fitted.cells.regions else None,
        keep="quantiles",
        reproduction=False,
    )
