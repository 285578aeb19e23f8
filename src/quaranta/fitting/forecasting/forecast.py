"""One origin: a fit to the data up to it, and forecasts of the weeks after."""

from dataclasses import replace
from typing import Any

import numpy as np

from quaranta._errors import QuarantaError
from quaranta.engine.parallel.workers import Workers
from quaranta.fitting.estimation import Estimates, Estimator
from quaranta.fitting.forecasting import weeks
from quaranta.fitting.forecasting.scores import LEVELS
from quaranta.fitting.likelihood.observed_values import ObservedValues
from quaranta.fitting.likelihood.predictor import Predictor
from quaranta.fitting.likelihood.residual_model import ResidualModel
from quaranta.fitting.setup import FitSetup
from quaranta.study.resolved import ResolvedStudy

SAMPLES_KEPT = 200
_SAMPLES = 1000
_MOST_NUMBERS = 4e6
_FIT, _NOISE, _BASELINE = range(3)  # random streams


def forecast_from(threads: Workers, task: tuple[int, ResolvedStudy]) -> dict[str, Any]:
    """All that comes of one origin, from the study as it was known then."""
    origin, known = task
    try:
        setup = FitSetup.of(known, blind=True)
        found = Estimator(setup, [known.seed, origin, _FIT], threads).estimate()
        targets = {name: _target(setup, found, name, origin) for name in found.residual_models}
    except QuarantaError as error:
        return {"error": str(error)}
    assert found.interval is not None
    columns = np.vstack([list(found.values.values()), found.interval]).T
    estimates = dict(zip(found.values, columns, strict=True))
    return {
        "targets": targets,
        "estimates": estimates,
        "notes": found.warnings,
        "uninformed": found.uninformed,
    }


def _target(setup: FitSetup, found: Estimates, name: str, origin: int) -> dict[str, np.ndarray]:
    """Arrays have the axes (location, horizon, …)."""
    study, observation = setup.study, setup.study.observations[name]
    seen = ObservedValues.of(observation, origin)
    reports, has_units = weeks.reporting(seen), bool(observation.data.units)
    rng = np.random.default_rng([study.seed, origin, _NOISE, *name.encode()])
    samples = _samples(study, found, name, origin, rng)
    samples = weeks.by_location(samples, reports, has_units).T
    history = weeks.by_location(weeks.weekly(seen, origin), reports, has_units)
    return {
        "forecast": np.moveaxis(np.quantile(samples, LEVELS, axis=-1), 0, -1),
        "sample": samples[..., :SAMPLES_KEPT],
        "baseline": weeks.flat_forecast(
            history, np.random.default_rng([study.seed, origin, _BASELINE])
        ),
        "reports": reports,
    }


def _samples(
    study: ResolvedStudy, found: Estimates, name: str, origin: int, rng: np.random.Generator
) -> np.ndarray:
    """(sample, horizon, unit, group): what might be reported. NaN past the study's last day."""
    residual_model = found.residual_models[name]
    seen, ahead = residual_model.points, min((study.days - origin) // 7, len(weeks.HORIZONS))
    # Daily counts are made day by day and added up, so that their errors partly cancel.
    step = 1 if seen.is_new and seen.usual_length < 7 else 7
    future = seen.future(origin + np.arange(step, 7 * ahead + 1, step), step)
    means = Predictor(study, {name: future})(found.columns())[name]
    if not len(means := means[~np.isnan(means).any(axis=1)]):
        raise study.location.error("the fitted model fails within four weeks, with every draw.")
    count = int(np.clip(_MOST_NUMBERS / len(future), SAMPLES_KEPT, _SAMPLES))
    reports = _reports(residual_model, future, means[np.arange(count) % len(means)], step, rng)
    reports = reports.reshape(count, *seen.shape, ahead, -1).sum(-1)
    samples = np.full((count, len(weeks.HORIZONS), *seen.shape), np.nan)
    samples[:, :ahead] = np.moveaxis(reports, -1, 1)
    return samples


def _reports(
    residual_model: ResidualModel,
    future: ObservedValues,
    means: np.ndarray,
    step: int,
    rng: np.random.Generator,
) -> np.ndarray:
    seen = residual_model.points
    gaps = np.diff(seen.day)[np.diff(seen.cell) == 0]
    apart = step / (np.median(gaps) if len(gaps) else step)
    likelihood = residual_model.with_uncertain_dispersion((len(means), 1), rng)
    likelihood = replace(likelihood, correlation=likelihood.correlation**apart)
    return likelihood.reports(future, means, rng).clip(min(seen.values.min(), 0))
