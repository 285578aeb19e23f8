"""Testing a study's fit on data that it has not seen."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import xarray as xr
from threadpoolctl import threadpool_limits

from quaranta._errors import QuarantaError, listing, serious
from quaranta.analysis.assembly import issue_warnings, study_attributes
from quaranta.analysis.description import describe_study
from quaranta.engine.parallel.workers import Progress, Workers
from quaranta.fitting.fitted_study import afresh
from quaranta.fitting.forecasting import dataset
from quaranta.fitting.forecasting.forecast import forecast_from
from quaranta.fitting.forecasting.hindsight import day_text, hindsight
from quaranta.fitting.forecasting.origins import choose_origins
from quaranta.fitting.likelihood.observed_values import ObservedValues
from quaranta.fitting.setup import (
    as_it_happened,
    fitted_points,
    stages_of,
    unknowns_of,
    with_options,
)
from quaranta.results.backtest import BacktestDescription, BacktestDetails
from quaranta.study.editing import edited, stored_form, with_draws, with_replicates, with_values
from quaranta.study.load import StudyLike, load_resolved
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.schema.fit import Loss
from quaranta.study.sections.fit import Stage


def backtest(
    study: StudyLike,
    *,
    origins: Any = None,
    estimate: Mapping[str, Any] | None = None,
    loss: Loss | None = None,
    draws: int | None = None,
    parameters: Mapping[str, Any] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Fit again at each origin, on the data up to it, and score forecasts of the next four weeks.

    `origins` are dates, days, or "FIRST:LAST" for each week between. By default they are weekly,
    from three weeks into the data. The other options are those of `fit`.
    """
    resolved = with_replicates(with_values(load_resolved(study), parameters), None, seed)
    resolved = with_options(resolved, {"estimate": estimate, "loss": loss, "draws": draws})
    given, resolved = resolved, _for_forecasts(resolved)
    stages = stages_of(resolved)
    series = {
        x: ObservedValues.of(resolved.observations[x], resolved.days)
        for x in fitted_points(resolved, stages)
    }
    days = choose_origins(resolved, origins, list(series.values()))
    # Without a cluster, origins take turns with the threads, so that Ctrl-C is heard at once.
    workers = Workers(1, scheduler, checkpoint, progress)
    threads = Workers(jobs if scheduler is None else 1)
    forecasts, warnings = _sorted_out(resolved, _from_each(resolved, days, workers, threads))
    happened = replace(as_it_happened(resolved), draws=given.draws)
    known = hindsight(happened, unknowns_of(stages), list(forecasts))
    warnings = [*known, *warnings, *_window_warnings(resolved, stages, list(forecasts))]
    warnings += _uninformed_warnings(resolved, forecasts)
    assert resolved.spec.fit is not None
    details = BacktestDetails(
        hindsight=known,
        scenario=resolved.spec.fit.scenario,
        deterministic_stand_in=bool(resolved.replicates),
        fit_warnings=_counted(forecasts),
    )
    result = dataset.dataset(resolved, series, forecasts)
    warnings += _unscored_warnings(resolved, result, series)
    description = BacktestDescription.extending(
        describe_study(resolved, warnings), backtest=details
    )
    issue_warnings(description.warnings)
    return result.assign_attrs(study_attributes(resolved, description))


def _for_forecasts(study: ResolvedStudy) -> ResolvedStudy:
    """Without an earlier fit's draws, and with a method that gives new ones."""
    assert study.spec.fit is not None
    lacks_draws = study.spec.fit.uncertainty in ("none", "profile")
    study = with_options(study, {"uncertainty": "auto" if lacks_draws else None})
    return afresh(with_draws(study, {}))


def _from_each(
    study: ResolvedStudy, origins: Sequence[int], workers: Workers, threads: Workers
) -> dict[int, Any]:
    """The data are cut here, because a cluster's workers have none of the files."""
    found: dict[int, Any] = {}
    known = {}
    for origin in origins:
        try:
            known[origin] = edited(study, {}, until=origin)
        except QuarantaError as error:
            found[origin] = {"error": str(error)}
    with threadpool_limits(1, "blas"):
        tasks = list(known.items())
        done = workers.map(forecast_from, threads, tasks, lambda: (stored_form(study), origins))
        found |= zip(known, list(done), strict=True)
    return dict(sorted(found.items()))


def _sorted_out(study: ResolvedStudy, found: Mapping[int, Any]) -> tuple[dict[int, Any], list[str]]:
    """The origins that gave a forecast, and what the others said."""
    errors = {day: one["error"] for day, one in found.items() if "error" in one}
    if len(errors) == len(found):
        day, error = errors.popitem()
        raise QuarantaError(f"No origin gave a forecast. From {day_text(study, day)}:\n{error}")
    warnings = [
        f"There is no forecast from {day_text(study, day)}, so the scores leave it out: "
        f"{error.splitlines()[0]}"
        for day, error in errors.items()
    ]
    return {day: one for day, one in found.items() if day not in errors}, warnings


def _window_warnings(
    study: ResolvedStudy, stages: Sequence[Stage], origins: Sequence[int]
) -> list[str]:
    last = max(settings.last for stage in stages for settings in stage.series)
    if not (late := sum(origin > last for origin in origins)):
        return []
    return [
        f"The fit's window ends on {day_text(study, last)}, so the {late} origin(s) after it learn "
        'nothing from later data. Remove "window" to let them.'
    ]


def _uninformed_warnings(study: ResolvedStudy, forecasts: Mapping[int, Any]) -> list[str]:
    origins: dict[str, list[str]] = {}
    for origin, one in forecasts.items():
        for key in one["uninformed"]:
            origins.setdefault(key, []).append(day_text(study, origin))
    return [
        serious(
            f'By {", ".join(days)}, no data bear on "{key}" yet. So those forecasts draw it from '
            "across its bounds, and reflect them wherever it acts. Give it a prior, or start later."
        )
        for key, days in origins.items()
    ]


def _unscored_warnings(
    study: ResolvedStudy, result: xr.Dataset, series: Mapping[str, ObservedValues]
) -> list[str]:
    """The origins that count for nothing in a target's mean scores."""
    warnings, origins = [], result["origin.day"].values
    for name, points in series.items():
        own, flat = (
            result[key].sel(target=name).notnull().any(["location", "horizon"]).values
            for key in ("wis", "baseline.wis")
        )
        is_late = origins + 7 > points.day.max(initial=0)
        reasons = {
            "its data end before a week has passed": ~own & is_late,
            "its reports do not cover the weeks that follow exactly. Choose origins on the "
            "weekday of its reports": ~own & ~is_late,
            "a flat forecast needs a whole week of data before it": own & ~flat,
        }
        warnings += [
            f'The mean scores of "{name}" leave out '
            f"{listing(day_text(study, day) for day in origins[chosen])}, because {reason}."
            for reason, chosen in reasons.items()
            if chosen.any()
        ]
    return warnings


def _counted(forecasts: Mapping[int, Any]) -> dict[str, int]:
    """Each warning of the fits, and at how many origins it was given."""
    return dict(
        Counter(warning for one in forecasts.values() for warning in one["notes"]).most_common()
    )
