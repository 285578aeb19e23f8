"""One stage of a fit, as functions of places in its box."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from quaranta.engine.parallel.workers import ONE_THREAD, Workers
from quaranta.fitting.likelihood.observed_values import Curves
from quaranta.fitting.likelihood.parameter_space import Box
from quaranta.fitting.likelihood.terms import Target

Means = Mapping[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Problem:
    """`u` has the axes (run, parameter). A run that fails gives NaN."""

    curves: Curves
    box: Box
    targets: tuple[Target, ...]
    fixed: Mapping[str, float] = field(default_factory=dict)  # the other stages' estimates
    widening: float = 1.0  # what the log-likelihood is divided by

    @property
    def size(self) -> int:
        return sum(map(len, self.targets))

    @property
    def freedom(self) -> int:
        return max(self.size - len(self.box), 1)

    def columns(self, u: np.ndarray) -> dict[str, np.ndarray]:
        fixed = {key: np.full(len(u), value) for key, value in self.fixed.items()}
        return fixed | dict(zip(self.box.keys, self.box.values(u).T, strict=True))

    def means(self, u: np.ndarray, *, fine: bool = False, workers: Workers = ONE_THREAD) -> Means:
        return self.curves(self.columns(u), fine=fine, workers=workers)

    def means_at(self, place: np.ndarray) -> Means:
        return {name: rows[0] for name, rows in self.means(place[None], fine=True).items()}

    def residuals(self, u: np.ndarray, workers: Workers = ONE_THREAD) -> np.ndarray:
        """Those of the data, then those of the priors."""
        return self.residuals_of(u, self.means(u, fine=True, workers=workers))

    def residuals_of(self, u: np.ndarray, means: Means) -> np.ndarray:
        with np.errstate(all="ignore"):
            parts = [x.residuals(means[x.how.name]) / np.sqrt(self.widening) for x in self.targets]
        return np.hstack([*parts, self.box.prior_residuals(u)])

    def cost(self, u: np.ndarray, means: Means) -> np.ndarray:
        """Minus the logarithm of likelihood × prior."""
        with np.errstate(all="ignore"):
            likelihood = sum(x.log_likelihood(means[x.how.name]) for x in self.targets)
        return _finite(self.prior_cost(u) - likelihood / self.widening)

    def rough_cost(self, u: np.ndarray, workers: Workers = ONE_THREAD) -> np.ndarray:
        means = self.means(u, workers=workers)
        with np.errstate(all="ignore"):
            costs = sum(x.rough_cost(means[x.how.name]) for x in self.targets)
        return _finite(costs + self.prior_cost(u))

    def prior_cost(self, u: np.ndarray) -> np.ndarray:
        return (self.box.prior_residuals(u) ** 2).sum(axis=-1) / 2

    def given(self, data: Means) -> "Problem":
        return replace(self, targets=tuple(x.given(data[x.how.name]) for x in self.targets))

    def with_spreads(self, means: Means) -> "Problem":
        return replace(self, targets=tuple(x.with_spread(means[x.how.name]) for x in self.targets))


def _finite(costs: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(costs), costs, np.inf)
