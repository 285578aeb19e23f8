"""Testing a study's fit on data that it has not seen."""

import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import xarray as xr
from threadpoolctl import threadpool_limits

from quaranta._errors import Caveat, QuarantaError, listing, serious
from quaranta.analysis.assembly import issue_warnings, study_attributes
from quaranta.analysis.description import describe_study
from quaranta.engine.parallel.workers import Progress, Workers
from quaranta.fitting.forecasting import dataset
from quaranta.fitting.forecasting.dataset import Records
from quaranta.fitting.forecasting.hindsight import hindsight
from quaranta.fitting.forecasting.known import (
    as_known,
    for_forecasts,
    has_versions,
    when,
    whole_record,
)
from quaranta.fitting.forecasting.origin import fitted_names, forecast_from
from quaranta.fitting.forecasting.origins import checked_weeks, choose_origins, day_text
from quaranta.fitting.likelihood.observed_values import ObservedValues
from quaranta.fitting.setup import stages_of, unknowns_of
from quaranta.results.backtest import BacktestDescription, BacktestDetails
from quaranta.study.editing import stored_form, with_replicates, with_values
from quaranta.study.load import StudyLike, load_resolved
from quaranta.study.parameters import PATH
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.schema.fit import Loss
from quaranta.study.sections.fit import Stage
from quaranta.study.sections.time import When


def backtest(
    study: StudyLike,
    *,
    origins: Any = None,
    weeks: int = 4,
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
    """Make the forecast of `forecast` from some past days, and score it against what followed.

    Args:
        study: A study, or anything that `load` takes.
        origins: Dates, days, or "FIRST:LAST" for each week between. By default they are weekly,
            from three weeks into the data.
        weeks: How many weeks ahead to forecast.
        estimate: The parameters to estimate, each with its `[lowest, highest]`, in place of the
            study's.
        loss: How a gap between model and data is counted, in place of the study's choice.
        draws: How many sets of parameter values carry the fit's uncertainty.
        parameters: Values that replace the study's, by `name` or `name[label]`.
        seed: The seed of every random choice, in place of the study's.
        jobs: How many threads to use. By default, one for each core.
        scheduler: A Dask scheduler's address, or a `distributed.Client`, to do the work.
        checkpoint: A folder for finished parts of the work, from which the same call resumes.
        progress: A function that is called with `(done, total)` as the work goes on.

    Returns:
        The forecasts, what was `observed`, and scores such as `wis`, beside those of a flat
        forecast.

    Examples:
        >>> import pandas as pd
        >>> import quaranta
        >>> weeks = pd.date_range("2025-01-04", periods=14, freq="7D")
        >>> counts = [21, 25, 24, 33, 38, 41, 55, 60, 78, 85, 109, 118, 150, 171]
        >>> reports = pd.DataFrame({"date": weeks, "location": "North", "admissions": counts})
        >>> people = pd.DataFrame({"location": ["North"], "population": [4e6]})
        >>> tables = {"reports.csv": reports, "population.csv": people}
        >>> study = quaranta.load("flu-admissions", tables=tables)
        >>> result = quaranta.backtest(study, origins=["2025-03-22"], weeks=2, draws=50)
        >>> result["observed"].sel(location="total").values.round().ravel().tolist()
        [150.0, 171.0]
        >>> ratio = result["wis"].mean() / result["baseline.wis"].mean()
    """
    weeks = checked_weeks(weeks)
    given = with_replicates(with_values(load_resolved(study), parameters), None, seed)
    resolved = for_forecasts(given, {"estimate": estimate, "loss": loss, "draws": draws})
    stages, whole, names = stages_of(resolved), whole_record(resolved), fitted_names(resolved)
    series = {x: ObservedValues.of(whole.observations[x], whole.days) for x in names}
    days = choose_origins(whole, origins, list(series.values()))
    is_versioned = any(has_versions(resolved, name) for name in names)
    # Without a cluster, origins take turns with the threads, so that Ctrl-C is heard at once.
    workers = Workers(1, scheduler, checkpoint, progress)
    threads = Workers(jobs if scheduler is None else 1)
    found = _from_each(resolved, {day: when(whole, day) for day in days}, weeks, workers, threads)
    records, failed = _split_off_failures(whole, found)
    drawn = replace(resolved, draws={x: y for x, y in given.draws.items() if x != PATH})
    shift = (whole.start - resolved.start).days if whole.start and resolved.start else 0
    known = hindsight(drawn, unknowns_of(stages), [day + shift for day in records], weeks)
    result = dataset.scored(dataset.forecasts(whole, names, records, weeks), whole, records)
    warnings = [*known, *failed, *_window_warnings(resolved, stages, [x + shift for x in records])]
    warnings += _unscored_warnings(whole, result, series) + _uninformed_warnings(whole, records)
    warnings += _series_warnings(whole, records)
    assert resolved.spec.fit is not None
    details = BacktestDetails(
        hindsight=known,
        scenario=resolved.spec.fit.scenario,
        deterministic_stand_in=bool(resolved.replicates),
        fit_warnings=_counted(records),
        has_versions=is_versioned,
    )
    description = BacktestDescription.extending(
        describe_study(resolved, warnings), backtest=details
    )
    issue_warnings(description.warnings)
    return result.assign_attrs(study_attributes(resolved, description))


def _from_each(
    study: ResolvedStudy,
    origins: Mapping[int, When],
    weeks: int,
    workers: Workers,
    threads: Workers,
) -> dict[int, Any]:
    tasks: list[Any] = [(study, origin) for origin in origins.values()]
    if workers.scheduler is not None:  # its workers have none of the files
        tasks = [_known(study, origin, weeks) for origin in origins.values()]
    with threadpool_limits(1, "blas"):
        done = workers.map(
            _record, (weeks, threads), tasks, lambda: (stored_form(study), list(origins), weeks)
        )
        return dict(zip(origins, list(done), strict=True))


def _known(study: ResolvedStudy, origin: When, weeks: int) -> "_Known | str":
    try:
        return _Known(*as_known(study, origin, weeks))
    except QuarantaError as error:
        return str(error)


class _Known(NamedTuple):
    study: ResolvedStudy
    origin: int


def _record(job: tuple[int, Workers], task: Any) -> dict[str, Any]:
    """`task` is a study and an origin, or what `_known` has made of them."""
    weeks, threads = job
    known = task if isinstance(task, _Known | str) else _known(task[0], task[1], weeks)
    if isinstance(known, str):
        return {"error": known}
    try:
        return dataset.record(forecast_from(known.study, known.origin, weeks, threads))
    except QuarantaError as error:
        return {"error": str(error)}


def _series_warnings(study: ResolvedStudy, records: Records) -> list[str]:
    """What the forecasts said of their series, with the origins at which they said it."""
    alike: dict[str, list[tuple[str, str, float]]] = {}
    for origin, one in records.items():
        for text, severity in one["warnings"]:
            undated = re.sub(r"\d{4}-\d\d-\d\d|day \d+", "", text)
            alike.setdefault(undated, []).append((day_text(study, origin), text, severity))
    return [
        Caveat(
            f"From {day}{_others(len(later))}: {text}", severity * (1 + len(later)) / len(records)
        )
        for (day, text, severity), *later in alike.values()
    ]


def _others(count: int) -> str:
    return f" and {count} later origin{'s' if count > 1 else ''}" if count else ""


def _split_off_failures(
    study: ResolvedStudy, found: Mapping[int, Any]
) -> tuple[dict[int, Any], list[str]]:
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
    assert study.spec.fit is not None
    if study.spec.fit.window is None or "today" in study.spec.fit.window[1]:
        return []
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
        if not len(points):  # it is named as empty
            continue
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
        Counter(
            warning for one in forecasts.values() for warning in one["fit_warnings"]
        ).most_common()
    )
