"""One stage of a fit, as functions of points in its unit cube."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from quaranta.engine.parallel.workers import ONE_THREAD, Workers
from quaranta.fitting.likelihood.fit_space import FitSpace
from quaranta.fitting.likelihood.predictor import Predictor
from quaranta.fitting.likelihood.separation import Separation
from quaranta.fitting.likelihood.terms import LikelihoodTerm

Means = Mapping[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Objective:
    """`u` has the axes (run, parameter). A run that fails gives NaN."""

    predictor: Predictor
    space: FitSpace
    terms: tuple[LikelihoodTerm, ...]
    fixed: Mapping[str, float] = field(default_factory=dict)  # the other stages' estimates
    variance_inflation: float = 1.0  # what the log-likelihood is divided by
    separation: Separation | None = None  # once runs have confirmed it

    @property
    def size(self) -> int:
        return sum(map(len, self.terms))

    def columns(self, u: np.ndarray) -> dict[str, np.ndarray]:
        fixed = {key: np.full(len(u), value) for key, value in self.fixed.items()}
        return fixed | dict(zip(self.space.keys, self.space.from_unit(u).T, strict=True))

    def means(self, u: np.ndarray, *, fine: bool = False, workers: Workers = ONE_THREAD) -> Means:
        return self.predictor(self.columns(u), fine=fine, workers=workers)

    def means_at(self, u: np.ndarray) -> Means:
        return {name: rows[0] for name, rows in self.means(u[None], fine=True).items()}

    def residuals(
        self, u: np.ndarray, workers: Workers = ONE_THREAD, *, fine: bool = True
    ) -> np.ndarray:
        """Those of the data, then those of the priors."""
        return self.residuals_of(u, self.means(u, fine=fine, workers=workers))

    def residuals_of(self, u: np.ndarray, means: Means) -> np.ndarray:
        with np.errstate(all="ignore"):
            parts = [
                x.residuals(means[x.settings.name]) / np.sqrt(self.variance_inflation)
                for x in self.terms
            ]
        return np.hstack([*parts, self.space.prior_residuals(u, self.fixed)])

    def cost(self, u: np.ndarray, means: Means) -> np.ndarray:
        """Minus the logarithm of likelihood × prior."""
        with np.errstate(all="ignore"):
            log_likelihood = sum(x.log_likelihood(means[x.settings.name]) for x in self.terms)
        return _finite(self.prior_cost(u) - log_likelihood / self.variance_inflation)

    def rough_cost(self, u: np.ndarray, workers: Workers = ONE_THREAD) -> np.ndarray:
        means = self.means(u, workers=workers)
        with np.errstate(all="ignore"):
            costs = sum(x.rough_cost(means[x.settings.name]) for x in self.terms)
        return _finite(costs + self.prior_cost(u))

    def prior_cost(self, u: np.ndarray) -> np.ndarray:
        return (self.space.prior_residuals(u, self.fixed) ** 2).sum(axis=-1) / 2

    def given(self, data: Means) -> "Objective":
        return replace(self, terms=tuple(x.given(data[x.settings.name]) for x in self.terms))

    def weighted(self, factors: Sequence[float]) -> "Objective":
        """With each term's log-likelihood multiplied by one of these."""
        terms = [
            replace(x, settings=replace(x.settings, weight=x.settings.weight * factor))
            for x, factor in zip(self.terms, factors, strict=True)
        ]
        return replace(self, terms=tuple(terms))

    def with_dispersions(self, means: Means) -> "Objective":
        return replace(
            self, terms=tuple(x.with_dispersion(means[x.settings.name]) for x in self.terms)
        )


def _finite(costs: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(costs), costs, np.inf)
