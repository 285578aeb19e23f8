"""The normal approximation at the best fit, and a test of whether it holds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from quaranta.engine.parallel.workers import Workers
from quaranta.fitting.search.least_squares import Optimum

_STEP = 1e-4
_TEST_DRAWS = 400
_LEAST_EFFICIENCY = 0.7
_LEAST_INSIDE = 0.98


@dataclass(frozen=True, eq=False)
class LaplaceApproximation:
    """In the units of the cube."""

    best: Optimum
    information: np.ndarray  # Fisher's, with that of the priors
    discrete: np.ndarray  # the parameters that act only in jumps

    @classmethod
    def at(cls, best: Optimum) -> "LaplaceApproximation":
        space = best.objective.space
        jacobian = _jacobian(best, _STEP * space.sizes(best.u))
        flat = ~jacobian.any(axis=1)
        if flat.any():
            jacobian[flat] = _jacobian(best, space.strides())[flat]
        shrink = (
            best.objective.degrees_of_freedom / best.objective.size
        )  # a fitted dispersion is too small by this
        return cls(
            best, jacobian @ jacobian.T * shrink, np.flatnonzero(flat & jacobian.any(axis=1))
        )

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

    @property
    def degrees_of_freedom(self) -> float:
        return max(
            self.best.objective.degrees_of_freedom / self.best.objective.variance_inflation, 3
        )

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
        moves *= np.sqrt(
            self.degrees_of_freedom / rng.chisquare(self.degrees_of_freedom, (len(moves), 1))
        )
        positions = self.best.u + moves
        outside = ((positions < 0) | (positions > 1)).any(axis=1)
        return positions[np.argsort(outside, kind="stable")[:count]].clip(0, 1)

    def is_adequate(self, rng: np.random.Generator, workers: Workers) -> bool:
        """Whether its draws stay in bounds, and would be efficient for importance sampling."""
        objective = self.best.objective
        moves, expected = self.normal(_TEST_DRAWS, rng)
        positions = self.best.u + moves
        inside = ((positions >= 0) & (positions <= 1)).all(axis=1)
        if len(self.discrete) or inside.mean() < _LEAST_INSIDE:
            return False
        costs = objective.cost(
            positions[inside], objective.means(positions[inside], fine=True, workers=workers)
        )
        excess = (
            costs - self.best.cost
        ) * objective.degrees_of_freedom / objective.size - expected[inside]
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


def _jacobian(best: Optimum, steps: np.ndarray) -> np.ndarray:
    """(parameter, residual), as if the data were the fitted values, which makes them Fisher's."""
    objective = best.objective.given(best.objective.means_at(best.u))
    ups, downs = ((best.u + sign * np.diag(steps)).clip(0, 1) for sign in (1, -1))
    rows = objective.residuals(np.vstack([ups, downs, best.u]))
    failed = ~np.isfinite(rows).all(axis=1)
    rows[failed] = rows[-1]
    positions = np.where(
        failed[:-1], np.tile(best.u, 2), np.append(ups.diagonal(), downs.diagonal())
    )
    gaps = np.subtract(*np.split(positions, 2))
    return np.subtract(*np.split(rows[:-1], 2)) / np.where(gaps > 0, gaps, np.inf)[:, None]
