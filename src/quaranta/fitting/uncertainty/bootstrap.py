"""Refits, through every stage, to data made from the fitted model."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from quaranta.engine.parallel.workers import Workers
from quaranta.fitting.likelihood.objective import Objective
from quaranta.fitting.likelihood.residual_model import ResidualModel
from quaranta.fitting.search.least_squares import minimise_squares
from quaranta.fitting.search.lockstep import Arrays, Evaluate, in_lockstep
from quaranta.fitting.search.slopes import Squares
from quaranta.fitting.uncertainty.laplace import LaplaceApproximation

# Where runs are quick, setting up each batch is much of the work, so more refits share it.
_REFITS_IN_A_TASK, _QUICK_REFITS_IN_A_TASK, _QUICK_SECONDS = 25, 50, 1e-3
_LEAST_LEAP = 0.02  # of the cube
_CLOSE_ENOUGH = 0.02  # of a log-likelihood


@dataclass(frozen=True, eq=False)
class Refits:
    stages: Sequence[LaplaceApproximation]
    residual_models: Mapping[str, ResidualModel]
    keys: Sequence[str]
    seed: Sequence[int]


def bootstrap(
    refits: Refits, count: int, workers: Workers, identity: Callable[[], Iterable[object]]
) -> np.ndarray:
    """(draw, key)"""
    is_quick = refits.stages[0].best.objective.predictor.seconds_a_run < _QUICK_SECONDS
    size = _QUICK_REFITS_IN_A_TASK if is_quick else _REFITS_IN_A_TASK
    tasks = [range(i, min(i + size, count)) for i in range(0, count, size)]
    return np.vstack(list(workers.map(refit_some, refits, tasks, lambda: (*identity(), size))))


def refit_some(refits: Refits, numbers: range) -> np.ndarray:
    tasks = [partial(_refit, refits, np.random.default_rng([*refits.seed, n])) for n in numbers]
    predictor = refits.stages[0].best.objective.predictor

    def once_each(columns: Arrays) -> Arrays:
        """All refits start with the same runs, for the slopes at the best fit."""
        rows = np.column_stack(list(columns.values()))
        distinct, own = np.unique(rows, axis=0, return_inverse=True)
        if len(distinct) == len(rows):
            return predictor(columns, fine=True)
        means = predictor(dict(zip(columns, distinct.T, strict=True)), fine=True)
        return {name: values[own] for name, values in means.items()}

    return np.array(in_lockstep(tasks, once_each))


def _refit(refits: Refits, rng: np.random.Generator, predictor: Evaluate) -> list[float]:
    data = {name: one.reports(one.means, rng) for name, one in refits.residual_models.items()}
    values: dict[str, float] = {}
    for stage in refits.stages:
        objective = stage.best.objective
        objective = replace(objective.given(data), fixed={**objective.fixed, **values})
        values |= objective.space.named(_best_point(stage, objective, rng, predictor))
    return [values[key] for key in refits.keys]


def _best_point(
    stage: LaplaceApproximation, objective: Objective, rng: np.random.Generator, predictor: Evaluate
) -> np.ndarray:
    """With each prior moved at random, and a faint pull to a random point in the cube.

    Without the pull, what the data leave open would stay where it started, and look certain.
    """
    anchor, home = rng.random(len(objective.space)), stage.best.u
    shifts = np.zeros(objective.size + objective.space.prior_count)
    priors = len(objective.space.with_prior)
    shifts[objective.size :][:priors] = rng.standard_normal(priors)
    precision = min(1e-3, 2 * _CLOSE_ENOUGH * objective.variance_inflation / objective.size)

    def residuals(u: np.ndarray) -> np.ndarray:
        return np.hstack(
            [objective.residuals_of(u, predictor(objective.columns(u))) - shifts, u - anchor]
        )

    separation = objective.separation and objective.separation.with_pulls()
    squares = Squares(residuals, objective.space, separation)
    if not len(stage.discrete):
        u, settled = minimise_squares(squares, home, precision=precision, rough=True)
        if settled:
            return u
    # SciPy only crawls along a curved ridge, so start with a leap in that direction.
    leap = stage.covariance @ (anchor - home)
    if abs(leap).max() > _LEAST_LEAP:
        start = (home + leap).clip(0, 1)
        u, _ = minimise_squares(squares, start, precision=precision, discrete=stage.discrete)
        there, at_home = (residuals(np.array([u, home])) ** 2).sum(axis=1)
        if there <= at_home:
            return u
    return minimise_squares(squares, home, precision=precision, discrete=stage.discrete)[0]
