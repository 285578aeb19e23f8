"""One origin: a fit to what was known then, and forecasts of the weeks after."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quaranta.engine.parallel.workers import Workers
from quaranta.fitting.estimates import Estimates
from quaranta.fitting.estimation import estimator_for
from quaranta.fitting.forecasting import weeks
from quaranta.fitting.forecasting.diagnostics import first_wave_warning, usable_cells
from quaranta.fitting.forecasting.origins import day_text
from quaranta.fitting.forecasting.scores import LEVELS
from quaranta.fitting.likelihood.observed_values import ObservedValues
from quaranta.fitting.likelihood.predictor import Predictor
from quaranta.fitting.likelihood.residual_model import ResidualModel
from quaranta.fitting.setup import FitSetup, fitted_points, stages_of, with_series
from quaranta.study.resolved import ResolvedStudy

SAMPLES_KEPT = 200
_SAMPLES = 2000
_MOST_NUMBERS = 4e6
_FIT, _NOISE, _BASELINE = range(3)  # random streams

Target = dict[str, np.ndarray]  # arrays by (location, horizon, …), and `reports` by cell


@dataclass(frozen=True)
class Forecast:
    setup: FitSetup
    found: Estimates
    targets: dict[str, Target]
    warnings: list[str]  # about the series, apart from those of the fit


def fitted_names(study: ResolvedStudy) -> list[str]:
    """The observations that the study's fit compares with, which are what is forecast."""
    return list(fitted_points(study, stages_of(study)))


def forecast_from(known: ResolvedStudy, origin: int, horizons: int, workers: Workers) -> Forecast:
    """`known` is the study as it was at the origin, with days enough for the horizons."""
    names = fitted_names(known)
    usable, warnings = {}, list[str]()
    for name in names:
        usable[name], said = usable_cells(known, name, origin)
        warnings += said
    has_data = [name for name in names if len(_seen(known, name, origin))]
    if not any(cells.any() for cells in usable.values()):
        raise known.location.error(
            f"nothing can be forecast from {day_text(known, origin)}. {warnings[0]}"
        )
    setup = FitSetup.of(known if has_data == names else with_series(known, has_data), blind=True)
    found = estimator_for(
        setup, [known.seed, _days_since_ever(known, origin), _FIT], workers
    ).estimate()
    if found.draws is None:
        raise known.location.error(f"the fit gave no draws. {' '.join(found.warnings[-1:])}")
    wanted = [name for name in found.residual_models if usable[name].any()]
    rng = np.random.default_rng([known.seed, _days_since_ever(known, origin), _NOISE])
    samples = _samples(setup, found, wanted, origin, horizons, workers, rng)
    targets = {x: _target(known, x, origin, samples[x], usable[x]) for x in wanted}
    warnings += first_wave_warning(known, wanted, origin)
    return Forecast(setup, found, targets, warnings)


def _days_since_ever(study: ResolvedStudy, day: int) -> int:
    """A number for the origin that stays the same when the study's day 0 moves."""
    return day + (study.start.toordinal() if study.start else 0)


def _seen(study: ResolvedStudy, name: str, origin: int) -> ObservedValues:
    return ObservedValues.of(study.observations[name], origin)


def _target(
    study: ResolvedStudy, name: str, origin: int, samples: np.ndarray, reports: np.ndarray
) -> Target:
    observation = study.observations[name]
    locate = weeks.Locator.of(study, name, reports)
    samples = locate(samples).T
    rng = np.random.default_rng([study.seed, _days_since_ever(study, origin), _BASELINE])
    history = locate(weeks.weekly(observation, origin))
    return {
        "forecast": np.moveaxis(np.quantile(samples, LEVELS, axis=-1), 0, -1),
        "sample": samples[..., :SAMPLES_KEPT],
        "baseline": weeks.flat_forecast(history, samples.shape[1], rng),
        "reports": reports,
    }


def _samples(
    setup: FitSetup,
    found: Estimates,
    names: Sequence[str],
    origin: int,
    horizons: int,
    workers: Workers,
    rng: np.random.Generator,
) -> dict[str, np.ndarray]:
    """What might be reported, by (sample, horizon, unit, group)."""
    study = replace(setup.study, parameters=found.parameters or setup.study.parameters)
    futures = {}
    for name in names:
        seen = found.residual_models[name].points
        # Daily counts are made day by day and added up, so that their errors partly cancel.
        step = 1 if seen.is_new and seen.usual_length < 7 else 7
        futures[name] = seen.future(origin + np.arange(step, 7 * horizons + 1, step), step)
    drawn = Predictor(study, futures)(found.columns(), workers=Workers(workers.jobs))
    ran = ~np.any([np.isnan(means).any(axis=1) for means in drawn.values()], axis=0)
    if ran.mean() < 0.5:
        raise study.location.error(
            f"the fitted model fails within {horizons} weeks, with {(~ran).sum()} of its "
            f'{len(ran)} draws. "quaranta fit" shows why.'
        )
    count = int(np.clip(_MOST_NUMBERS / max(map(len, futures.values())), SAMPLES_KEPT, _SAMPLES))
    chosen, samples = np.flatnonzero(ran)[np.arange(count) % ran.sum()], {}
    for name, future in futures.items():
        model = found.residual_models[name]
        means = drawn[name][chosen] * _from_latest(model, future)
        reports = _reports(model, future, means, rng).reshape(count, *future.shape, horizons, -1)
        samples[name] = np.moveaxis(reports.sum(axis=-1), -1, 1)
    return samples


def _from_latest(model: ResidualModel, future: ObservedValues) -> np.ndarray:
    """Factors that start a forecast from the latest reports, where the fit misses them in runs.

    The miss of the last week fades as the fit's misses have done.
    """
    points, cells = model.points, int(np.prod(future.shape))
    last = np.zeros(cells)
    np.maximum.at(last, points.cell[model.used], points.day[model.used])
    recent = model.used & (points.day > last[points.cell] - 7) & ~points.is_first_total
    reported, fitted = (
        np.bincount(points.cell[recent], values[recent].clip(0), cells)
        for values in (points.middles, model.expected())
    )
    # A few counts say little, so they are padded.
    pad = 5.0 if model.likelihood.family == "counts" else 1e-3 * fitted.mean() + 1e-300
    misses = np.log((reported + pad) / (fitted + pad)).clip(-2, 2)
    left = model.likelihood.correlation ** ((future.day - last[future.cell]) / points.usual_gap)
    return np.exp(left * misses[future.cell])


def _reports(
    model: ResidualModel, future: ObservedValues, means: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    apart = future.usual_gap / model.points.usual_gap
    likelihood = model.with_uncertain_dispersion((len(means), 1), rng)
    likelihood = replace(likelihood, correlation=likelihood.correlation**apart)
    means = means.clip(max=1) if likelihood.family == "shares" else means
    return likelihood.reports(future, means, rng).clip(min(model.points.values.min(), 0))
