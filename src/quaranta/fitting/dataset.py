"""A fit's estimates and predictions as the variables that docs/fitting.md describes."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from quaranta.analysis.run.dataset import QUANTILES
from quaranta.analysis.run.observations import observed_variables
from quaranta.data.io.options import Rolling
from quaranta.engine.parallel.workers import Workers
from quaranta.engine.r0.r0_setting import values_for
from quaranta.fitting.estimates import Estimates, percentiles
from quaranta.fitting.fitted_study import weekday_factors
from quaranta.fitting.likelihood.observed_values import ObservedValues
from quaranta.fitting.likelihood.residual_model import ResidualModel
from quaranta.fitting.likelihood.terms import LikelihoodTerm
from quaranta.fitting.setup import FitSetup, window_ends
from quaranta.results.fit import FitDetails, FittedErrors, FittedSeries, FittedStage, SamplerRecord
from quaranta.study.editing import scope_of
from quaranta.study.expressions.expression import Name, show
from quaranta.study.parameters import PATH
from quaranta.study.resolved import Observation, ResolvedStudy
from quaranta.study.sections.fit import resolve_derived

Variables = dict[str, Any]

_PREDICTIONS = 1000
_MOST_PREDICTED_NUMBERS = 1e6
_BANDS = 3  # a random stream


def estimates(setup: FitSetup, found: Estimates) -> Variables:
    unknowns, size = [setup.unknowns[key] for key in found.values], len(found.values)
    best = _with_derived(setup, {key: np.array([value]) for key, value in found.values.items()})
    interval = np.full((2, len(best)), np.nan)
    bounds = interval.copy()
    bounds[:, :size] = np.array([(one.low, one.high) for one in unknowns]).reshape(-1, 2).T
    variables: Variables = {"parameter": ("parameter", np.array(list(best), dtype=str))}
    if found.interval is not None and size:
        columns = {key: values for key, values in found.columns().items() if key != PATH}
        draws = np.array(list(_with_derived(setup, columns).values())).T
        interval = percentiles(draws)
        if found.posterior is not None:
            pool = found.posterior.samples[..., :size].reshape(-1, size).T
            whole = _with_derived(setup, dict(zip(found.values, pool, strict=True)))
            interval = percentiles(np.array(list(whole.values())).T)
        interval[:, :size] = found.interval
        variables["estimate.draws"] = (("estimate.draw", "parameter"), draws)
    columns = {
        "estimate": np.concatenate([np.empty(0), *best.values()]),
        "estimate.low": interval[0],
        "estimate.high": interval[1],
        "bound.low": bounds[0],
        "bound.high": bounds[1],
    }
    variables |= {name: ("parameter", column) for name, column in columns.items()}
    return variables | _profiles(found, len(best)) | _posterior(setup, found)


def _with_derived(setup: FitSetup, columns: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    study, count = setup.study, max(map(len, columns.values()), default=1)
    (scenario,) = study.scenarios.values()
    values = values_for(
        study, study.parameters.given(columns, study.location).plus(scenario.settings)
    )
    derived = resolve_derived(setup.fit, scope_of(study), study.location / "fit")
    return dict(columns) | {
        name: np.broadcast_to(values(expr)[:, 0, 0], count) for name, expr in derived.items()
    }


def _profiles(found: Estimates, parameters: int) -> Variables:
    if found.profiles is None:
        return {}
    curves, limits = found.profiles.curves, found.profiles.limits
    padded = np.full((parameters, max(map(len, curves)), 2), np.nan)
    for row, curve in zip(padded, curves, strict=False):
        row[: len(curve)] = curve
    axes = ("parameter", "profile.point")
    return {
        "profile.value": (axes, padded[..., 0]),
        "profile.deviance": (axes, padded[..., 1], {"limit": float(limits.max())}),
        "profile.limit": ("parameter", np.append(limits, [np.nan] * (parameters - len(limits)))),
    }


def _posterior(setup: FitSetup, found: Estimates) -> Variables:
    if (posterior := found.posterior) is None:
        return {}
    axes = ("posterior.chain", "posterior.draw", "posterior.name")
    compared = {term.settings.name: term.compared for term in found.optima[-1].objective.terms}
    observed, day, cell = (
        np.concatenate(parts)
        for parts in zip(
            *((x.middles, x.day, _cell_names(setup, name)[x.cell]) for name, x in compared.items()),
            strict=True,
        )
    )
    series = np.repeat(list(compared), list(map(len, compared.values())))
    return {
        "posterior.log_likelihood": ((*axes[:2], "posterior.value"), posterior.log_likelihood),
        "posterior.observed": ("posterior.value", observed),
        "posterior.series": ("posterior.value", series),
        "posterior.day": ("posterior.value", day),
        "posterior.cell": ("posterior.value", cell),
        "posterior.name": (axes[2], posterior.names),
        "posterior.samples": (axes, posterior.samples),
        "posterior.log_density": (axes[:2], posterior.log_density),
        "posterior.r_hat": (axes[2], posterior.r_hat),
        "posterior.effective": (axes[2], posterior.ess),
    }


def _cell_names(setup: FitSetup, name: str) -> np.ndarray:
    data = setup.study.observations[name].data
    labels = [x for x in (data.units, data.groups) if x]
    return np.array([", ".join(parts) for parts in itertools.product(*labels)])


def with_draw_means(setup: FitSetup, found: Estimates, workers: Workers) -> Estimates:
    if not (columns := {key: values[:_PREDICTIONS] for key, values in found.columns().items()}):
        return found
    predictor = setup.predictor.with_parameters(found.parameters or setup.study.parameters)
    return replace(found, draw_means=predictor(columns, workers=workers))


def drift(setup: FitSetup, found: Estimates, days: int, workers: Workers) -> Variables:
    """The fitted factors, and R(t)."""
    if found.drift is None or found.parameters is None:
        return {}
    columns = found.columns() or {key: np.array([value]) for key, value in found.values.items()}
    study = replace(setup.study, parameters=found.parameters, days=max(found.drift.until, 1))
    return found.drift.variables(study, columns, days, workers)


def predictions(setup: FitSetup, found: Estimates, days: int) -> Variables:
    """The data as fitted, the best fit, its residuals and the range of what might be reported."""
    if not found.residual_models:
        return {}
    rng = np.random.default_rng([setup.study.seed, _BANDS])
    variables: Variables = {"quantile": ("quantile", list(QUANTILES))}
    for name, residual_model in found.residual_models.items():
        count = int(np.clip(_MOST_PREDICTED_NUMBERS / len(residual_model.means), 200, _PREDICTIONS))
        drawn = found.draw_means.get(name, np.empty(0))
        drawn = drawn if len(drawn) else residual_model.means[None]
        reports = residual_model.reports(drawn[np.arange(count) % len(drawn)], rng)
        observation = setup.study.observations[name]
        variables |= observed_variables(name, observation, days, window_ends(setup.stages)[name])
        variables |= _predicted(observation, name, residual_model, reports, days)
    return variables


def _predicted(
    observation: Observation,
    name: str,
    residual_model: ResidualModel,
    reports: np.ndarray,
    days: int,
) -> Variables:
    data, points = observation.data, residual_model.points
    shown = residual_model.used & ~points.is_first_total
    split = [(f"{name}.region", data.units), (f"{name}.group", data.groups)]
    axes = ["day", *(axis for axis, labels in split if labels)]
    shape = [days + 1, *(len(labels) for _, labels in split if labels)]

    def by_day(values: np.ndarray) -> np.ndarray:
        grid = np.full((*values.shape[:-1], days + 1, int(np.prod(points.shape))), np.nan)
        grid[..., points.day[shown], points.cell[shown]] = values[..., shown]
        return grid.reshape(*values.shape[:-1], *shape)

    rates = reports / points.lengths
    variables = {
        f"fitted.{name}": (axes, by_day(residual_model.expected() / points.lengths)),
        f"residual.{name}": (axes, by_day(residual_model.errors())),
        f"predicted.{name}": (["quantile", *axes], by_day(np.quantile(rates, QUANTILES, axis=0))),
    }
    if len(axes) > 1:
        totals = _totals(points, shown, rates, days)
        if observation.is_share:
            totals /= max(len(np.unique(points.cell[shown])), 1)
        variables[f"predicted_total.{name}"] = (["quantile", "day"], totals)
    return variables


def _totals(points: ObservedValues, shown: np.ndarray, rates: np.ndarray, days: int) -> np.ndarray:
    """Quantiles of the sum over cells, on the days when all of them report."""
    day = points.day[shown]
    sums = np.array([np.bincount(day, row, days + 1) for row in rates[:, shown]])
    is_whole = np.bincount(day, minlength=days + 1) == max(len(np.unique(points.cell[shown])), 1)
    return np.where(is_whole, np.quantile(sums, QUANTILES, axis=0), np.nan)


def details(setup: FitSetup, found: Estimates, interrupted: bool, stochastic: bool) -> FitDetails:
    stages = [
        FittedStage(
            estimate=[one.key for one in stage.unknowns],
            series=[_fitted_series(setup.study, term) for term in objective.terms],
        )
        for stage, objective in zip(setup.stages, setup.objectives, strict=True)
    ]
    errors = {
        name: FittedErrors(
            family=x.likelihood.family,
            spread=float(x.likelihood.dispersion),
            correlation=x.correlation,
            **_noise_details(setup, found, name),
        )
        for name, x in found.residual_models.items()
    }
    sampler = None
    if posterior := found.posterior:
        sampler = SamplerRecord(
            steps=posterior.steps, acceptance=posterior.acceptance, converged=posterior.converged
        )
    return FitDetails(
        scenario=setup.fit.scenario,
        deterministic_stand_in=stochastic,
        search="gauss-newton" if setup.has_walks else setup.fit.search,
        converged=found.converged,
        interrupted=interrupted,
        uncertainty=found.method,
        stages=stages,
        noise=errors,
        priors={key: one.prior for key, one in setup.unknowns.items() if one.prior},
        prior_formulas={
            key: (show(one.follows[0]), show(one.follows[1]))
            for key, one in setup.unknowns.items()
            if one.follows
        },
        dates=[key for key in found.values if _is_date(setup, key)],
        sampler=sampler,
        drift=found.drift.details() if found.drift else {},
        pooled=list(dict.fromkeys(one.name for one in setup.unknowns.values() if one.is_pooled)),
    )


def _noise_details(setup: FitSetup, found: Estimates, name: str) -> dict[str, Any]:
    own, details = found.residual_models[name], dict[str, Any]()
    if own.points.errors is not None and not own.likelihood.is_discrete:
        details["known_errors"] = True
    if (weekdays := weekday_factors(setup.study, found).get(name)) is not None:
        details["weekdays"] = weekdays
    return details


def _fitted_series(study: ResolvedStudy, term: LikelihoodTerm) -> FittedSeries:
    settings, days = term.settings, term.points.day[term.in_window]
    spec, seen = study.spec.observations[settings.name], term.points.take(term.in_window)
    return FittedSeries(
        name=settings.name,
        loss=settings.loss,
        first=int(days.min()),
        last=int(days.max()),
        values=len(term),
        totals=settings.totals and term.points.is_new,
        smooth=settings.smooth,
        weight=settings.weight,
        delay=(spec.delay.mean, spec.delay.sd) if spec.delay else None,
        ranges=len(seen.ranges),
        incomplete=0 if seen.complete is None else int((seen.complete < 1).sum()),
        rolling=isinstance(spec.period, Rolling),
    )


def _is_date(setup: FitSetup, key: str) -> bool:
    """Whether the parameter is itself the day of a seeding or of a switch."""
    study = setup.study
    moments: list[object] = [seeding.day for seeding in study.seedings]
    moments += [
        x for intervention in study.interventions for x in (intervention.start, intervention.end)
    ]
    return Name(setup.unknowns[key].name) in moments
