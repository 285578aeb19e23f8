"""How each observation scatters about the finished fit, for bootstraps, bands and forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quaranta.fitting.likelihood.likelihood import SIGNIFICANT, Likelihood
from quaranta.fitting.likelihood.observed_values import ObservedValues
from quaranta.fitting.likelihood.terms import LikelihoodTerm


@dataclass(frozen=True, eq=False)
class ResidualModel:
    points: ObservedValues
    means: np.ndarray
    used: np.ndarray  # the points that some stage fitted
    likelihood: Likelihood
    degrees_of_freedom: float  # of the dispersion's estimate
    overdispersion: float  # of counts that were taken to be Poisson, where it is beyond chance
    correlation: float  # as found, whether or not `noise` has it

    @classmethod
    def of(
        cls,
        terms: Sequence[LikelihoodTerm],
        means: np.ndarray,
        informative: np.ndarray,
        share_free: float,
        widen: bool,
    ) -> "ResidualModel":
        """The last stage's loss chooses the family. Totals and moving means are made of counts."""
        last, points = terms[-1], terms[-1].points
        used = np.any([term.in_window for term in terms], axis=0)
        used &= informative | (not informative[used].any())
        likelihood = last.likelihood if last.is_likelihood else Likelihood("counts")
        values = points.values.clip(0) if likelihood.family == "counts" else points.values
        seen = values[used], means[used], points.spans[used]
        excess = 1.0
        if last.settings.loss == "poisson":
            squares = likelihood.residuals(*seen) ** 2
            if squares.mean() > 1.2 + SIGNIFICANT * np.sqrt(2 / len(squares)):
                excess = float(squares.mean())
        if last.settings.loss != "poisson" or (excess > 1 and widen):
            likelihood = likelihood.fitted(*seen)
        found = likelihood.fitted(*seen) if excess > 1 else likelihood
        found = found.correlated(found.standardised(*seen), points.cell[used])
        likelihood = replace(
            likelihood,
            dispersion=likelihood.dispersion / np.sqrt(share_free),
            correlation=found.correlation * widen,
        )
        degrees_of_freedom = max(used.sum() * share_free / likelihood.variance_inflation, 3)
        return cls(points, means, used, likelihood, degrees_of_freedom, excess, found.correlation)

    def errors(self) -> np.ndarray:
        """In standard deviations, at every point."""
        return self.likelihood.standardised(self.points.values, self.means, self.points.spans)

    def with_uncertain_dispersion(
        self, shape: tuple[int, ...], rng: np.random.Generator
    ) -> Likelihood:
        """The likelihood, with dispersions of this shape drawn from their own uncertainty."""
        factors = np.sqrt(self.degrees_of_freedom / rng.chisquare(self.degrees_of_freedom, shape))
        return replace(self.likelihood, dispersion=self.likelihood.dispersion * factors)

    def reports(self, means: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """What might have been reported at the points, for each row of `means`."""
        likelihood = self.with_uncertain_dispersion((*means.shape[:-1], 1), rng)
        return likelihood.reports(means, self.points.spans, rng)
