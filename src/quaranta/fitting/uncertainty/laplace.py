"""The normal approximation at the best fit, and a test of whether it holds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from quaranta.engine.parallel.workers import Workers
from quaranta.fitting.likelihood.objective import Objective
from quaranta.fitting.likelihood.residual_model import degrees_of_freedom
from quaranta.fitting.search.least_squares import Optimum

_STEP = 1e-4
_TEST_DRAWS = 400
_LEAST_EFFICIENCY = 0.7
_LEAST_INSIDE = 0.98
_UNSEEN_ERROR = 0.01  # standard errors, over all the data
_LEVELS = 1000


@dataclass(frozen=True, eq=False)
class LaplaceApproximation:
    """In the units of the cube."""

    best: Optimum
    information: np.ndarray  # Fisher's, with that of the priors
    discrete: np.ndarray  # the parameters that act only in jumps
    # For each term: its part of the information; what that was multiplied by, because a fitted
    # dispersion is too small; and the degrees of freedom of that dispersion.
    parts: np.ndarray
    shrinkage: np.ndarray
    term_degrees: np.ndarray

    @classmethod
    def at(cls, best: Optimum) -> "LaplaceApproximation":
        objective = best.objective
        jacobian, discrete = _slopes(best)
        left, inflation = _values_left(objective, jacobian), objective.variance_inflation
        *blocks, priors = _by_term(objective, jacobian)
        pairs = list(zip(objective.terms, left, strict=True))
        shrinkage = np.array([1 if x.likelihood.is_fixed else max(n, 1) / len(x) for x, n in pairs])
        parts = np.array([x @ x.T for x in blocks]) * shrinkage[:, None, None]
        degrees = np.array([degrees_of_freedom(x, n, inflation) for x, n in pairs])
        return cls(best, parts.sum(axis=0) + priors @ priors.T, discrete, parts, shrinkage, degrees)

    @cached_property
    def covariance(self) -> np.ndarray:
        """The bounds count as a weak prior, so that a flat direction is wide and not infinite."""
        scale = np.sqrt(self.information.diagonal() + 1)
        scaled = (self.information + np.eye(len(scale))) / np.outer(scale, scale)
        strengths, directions = np.linalg.eigh(scaled)
        return (directions / strengths.clip(1e-15)) @ directions.T / np.outer(scale, scale)

    @property
    def errors(self) -> np.ndarray:
        return np.sqrt(self.covariance.diagonal())

    @cached_property
    def shares(self) -> np.ndarray:
        """(term, parameter): the share of its variance that comes from each series."""
        variances = ((self.covariance @ self.parts) * self.covariance).sum(axis=2).clip(1e-300)
        return variances / variances.sum(axis=0)

    @property
    def degrees_of_freedom(self) -> np.ndarray:
        """For each parameter, by Satterthwaite's rule."""
        return 1 / (self.shares**2 / self.term_degrees[:, None]).sum(axis=0)

    def interval(self) -> np.ndarray:
        """(2, parameter)"""
        reach = special.stdtrit(self.degrees_of_freedom, 0.975) * self.errors
        return np.clip([self.best.u - reach, self.best.u + reach], 0, 1)

    def normal(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Moves from the best fit, and half the square of each one's length in deviations."""
        errors = self.errors
        strengths, directions = np.linalg.eigh(self.covariance / np.outer(errors, errors))
        shocks = rng.standard_normal((count, len(errors)))
        moves = (shocks * np.sqrt(strengths.clip(0))) @ directions.T * errors
        return moves, (shocks**2).sum(axis=1) / 2

    def draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """From Student's t, within the bounds."""
        moves = self.normal(50 * count, rng)[0]
        # Parameters share each draw's quantile of the dispersion, whatever their degrees.
        degrees, own = np.unique(
            np.exp(np.log(self.degrees_of_freedom).round(2)), return_inverse=True
        )
        levels = (np.arange(_LEVELS)[:, None] + 0.5) / _LEVELS
        factors = np.sqrt(degrees / special.chdtri(degrees, levels))[:, own]
        moves *= factors[rng.integers(_LEVELS, size=len(moves))]
        positions = self.best.u + moves
        outside = ((positions < 0) | (positions > 1)).any(axis=1)
        return positions[np.argsort(outside, kind="stable")[:count]].clip(0, 1)

    def is_adequate(self, rng: np.random.Generator, workers: Workers) -> bool:
        """Whether its draws stay in bounds, and would be efficient for importance sampling."""
        objective = self.best.objective.weighted(self.shrinkage.tolist())
        moves, expected = self.normal(_TEST_DRAWS, rng)
        positions = self.best.u + moves
        inside = ((positions >= 0) & (positions <= 1)).all(axis=1)
        if len(self.discrete) or inside.mean() < _LEAST_INSIDE:
            return False
        positions = np.vstack([self.best.u, positions[inside]])
        solver_error = np.subtract(
            *(objective.residuals(positions[:1], fine=fine) for fine in (True, False))
        )
        fine = not np.linalg.norm(solver_error) < _UNSEEN_ERROR
        costs = objective.cost(positions, objective.means(positions, fine=fine, workers=workers))
        excess = costs[1:] - costs[0] - expected[inside]
        if not np.isfinite(excess).all():
            return False
        weights = np.exp(excess.min() - excess)
        return bool(weights.sum() ** 2 / (weights @ weights) > _LEAST_EFFICIENCY * len(weights))

    def rounded_up(self) -> list[str]:
        """The parameters that the model takes up to a whole number, as it does days if daily."""
        objective, keys = self.best.objective, []
        for key in (objective.space.keys[index] for index in self.discrete):
            columns = objective.columns(np.tile(self.best.u, (4, 1)))
            columns[key] = np.ceil(columns[key]) + np.array([-0.99, -0.5, 0, 0.01])
            means = np.hstack(list(objective.predictor(columns).values()))
            if (means == means[0]).all(axis=1).tolist() == [True, True, True, False]:
                keys.append(key)
        return keys


def values_left(best: Optimum) -> dict[str, float]:
    """How many of each series' values the fit has not used up."""
    terms = best.objective.terms
    left = _values_left(best.objective, _slopes(best)[0] if len(terms) > 1 else np.empty(0))
    return {term.settings.name: float(own) for term, own in zip(terms, left, strict=True)}


def _values_left(objective: Objective, jacobian: np.ndarray) -> np.ndarray:
    """Several series share the parameters by their leverage."""
    used = np.array([len(objective.space)])
    if len(objective.terms) > 1:
        basis = np.linalg.qr(np.hstack([jacobian, np.eye(len(jacobian))]).T)[0]
        used = np.array([(x**2).sum() for x in _by_term(objective, basis.T)[:-1]])
    return np.array([len(term) - term.weekday_effects for term in objective.terms]) - used


def _by_term(objective: Objective, columns: np.ndarray) -> list[np.ndarray]:
    """Each term's columns, and then the rest."""
    return np.split(columns, np.cumsum([len(term) for term in objective.terms]), axis=1)


def _slopes(best: Optimum) -> tuple[np.ndarray, np.ndarray]:
    """The Jacobian, and the parameters that act only in jumps."""
    space = best.objective.space
    jacobian = _jacobian(best, _STEP * space.sizes(best.u))
    flat = ~jacobian.any(axis=1)
    if flat.any():
        jacobian[flat] = _jacobian(best, space.strides())[flat]
    return jacobian, np.flatnonzero(flat & jacobian.any(axis=1))


def _jacobian(best: Optimum, steps: np.ndarray) -> np.ndarray:
    """(parameter, value), in standard errors. Times its transpose, it is Fisher's information."""
    objective = best.objective
    ups, downs = ((best.u + sign * np.diag(steps)).clip(0, 1) for sign in (1, -1))
    u = np.vstack([ups, downs, best.u])
    means = objective.means(u, fine=True)
    with np.errstate(all="ignore"):
        data = [x.distances(own := means[x.settings.name], own[-1]) for x in objective.terms]
    priors = objective.space.prior_residuals(u, objective.fixed)
    rows = np.hstack([np.hstack(data) / np.sqrt(objective.variance_inflation), priors])
    failed = ~np.isfinite(rows).all(axis=1)
    rows[failed] = rows[-1]
    positions = np.where(
        failed[:-1], np.tile(best.u, 2), np.append(ups.diagonal(), downs.diagonal())
    )
    gaps = np.subtract(*np.split(positions, 2))
    return np.subtract(*np.split(rows[:-1], 2)) / np.where(gaps > 0, gaps, np.inf)[:, None]
