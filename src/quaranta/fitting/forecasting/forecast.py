"""Forecasting the next weeks' reports."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import xarray as xr
from threadpoolctl import threadpool_limits

from quaranta._errors import Caveat
from quaranta.analysis.assembly import issue_warnings, study_attributes
from quaranta.analysis.description import describe_study
from quaranta.engine.parallel.workers import Progress, Workers
from quaranta.fitting import dataset as fit_dataset
from quaranta.fitting.forecasting import dataset
from quaranta.fitting.forecasting.known import as_known, for_forecasts, last_day_reported, when
from quaranta.fitting.forecasting.origin import fitted_names, forecast_from
from quaranta.fitting.forecasting.origins import checked_weeks, day_text, one_origin
from quaranta.results.forecast import ForecastDescription
from quaranta.study.editing import with_replicates, with_values
from quaranta.study.load import StudyLike, load_resolved


def forecast(
    study: StudyLike,
    *,
    origin: Any = None,
    weeks: int = 4,
    draws: int | None = None,
    parameters: Mapping[str, Any] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Fit a study to its latest data, and forecast what will be reported.

    Args:
        study: A study, or anything that `load` takes.
        origin: A date or a day. Only what was known then is used. By default, the last day
            reported.
        weeks: How many weeks ahead to forecast.
        draws: How many sets of parameter values carry the fit's uncertainty.
        parameters: Values that replace the study's, by `name` or `name[label]`.
        seed: The seed of every random choice, in place of the study's.
        jobs: How many threads to use. By default, one for each core.
        progress: A function that is called with `(done, total)` as the work goes on.

    Returns:
        The quantiles as `forecast`, by target, location and horizon, with samples and estimates.

    Examples:
        >>> import pandas as pd
        >>> import quaranta
        >>> weeks = pd.date_range("2025-01-04", periods=14, freq="7D")
        >>> counts = [21, 25, 24, 33, 38, 41, 55, 60, 78, 85, 109, 118, 150, 171]
        >>> reports = pd.DataFrame({"date": weeks, "location": "North", "admissions": counts})
        >>> people = pd.DataFrame({"location": ["North"], "population": [4e6]})
        >>> tables = {"reports.csv": reports, "population.csv": people}
        >>> study = quaranta.load("flu-admissions", tables=tables)
        >>> result = quaranta.forecast(study, weeks=2, draws=50)
        >>> result["forecast"].sel(location="total", quantile=0.5).squeeze().shape
        (2,)
    """
    weeks = checked_weeks(weeks)
    given = with_replicates(with_values(load_resolved(study), parameters), None, seed)
    resolved = for_forecasts(given, {"draws": draws})
    known, day = as_known(
        resolved, None if origin is None else when(resolved, one_origin(resolved, origin)), weeks
    )
    workers = Workers(jobs, progress=progress)
    with threadpool_limits(1, "blas"):
        made = forecast_from(known, day, weeks, workers)
        result = dataset.forecasts(known, fitted_names(known), {day: dataset.record(made)}, weeks)
        result = result.assign(fit_dataset.drift(made.setup, made.found, known.days, Workers(jobs)))
    warnings = [*made.warnings, *made.found.warnings]
    if origin is None and (last := last_day_reported(known)) > day:
        text = (
            f"The forecast is from {day_text(known, day)}, where the study ends its data, but the "
            f"reports go on to {day_text(known, last)}. To use them, give that as the origin and "
            'remove any "window".'
        )
        warnings.append(Caveat(text, 0.5))
    # The study's own values were only a start, so R0 is given for the estimates.
    fitted = with_values(known, made.found.values)
    description = ForecastDescription.extending(
        describe_study(replace(fitted, warnings=known.warnings), warnings),
        fit=fit_dataset.details(made.setup, made.found, False, bool(known.replicates)),
        options={"origin": None if origin is None else day_text(known, day), "weeks": weeks},
    )
    issue_warnings(description.warnings)
    return result.assign_attrs(study_attributes(resolved, description))
