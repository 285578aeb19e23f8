"""How each observation scatters about the finished fit, for bootstraps, bands and forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quaranta.fitting.likelihood.likelihood import SIGNIFICANT, Likelihood
from quaranta.fitting.likelihood.observed_values import ObservedValues
from quaranta.fitting.likelihood.terms import LikelihoodTerm

KNOWN = 1e6  # the degrees of freedom of a dispersion that is not estimated
FEWEST_DEGREES = 3.0  # that can tell a dispersion


def degrees_of_freedom(term: LikelihoodTerm, left: float, variance_inflation: float) -> float:
    """Those of a term's dispersion, when the parameters leave it this many values."""
    if term.is_assumed:
        return FEWEST_DEGREES
    if term.likelihood.is_fixed and variance_inflation == 1:
        return KNOWN
    return max(left / variance_inflation, min(left, FEWEST_DEGREES), 1)


@dataclass(frozen=True, eq=False)
class ResidualModel:
    points: ObservedValues
    means: np.ndarray
    used: np.ndarray  # the points that some stage fitted
    likelihood: Likelihood
    degrees_of_freedom: float  # of the dispersion's estimate
    overdispersion: float  # of values whose scatter was taken as known, where it is beyond chance
    correlation: float  # as found, whether or not `likelihood` has it

    @classmethod
    def of(
        cls,
        terms: Sequence[LikelihoodTerm],
        means: np.ndarray,
        informative: np.ndarray,
        share_free: float,
        widen: bool,
    ) -> "ResidualModel":
        """The last stage's loss chooses the family. Totals and moving means are made of reports."""
        last, points = terms[-1], terms[-1].points
        used = np.any([term.in_window for term in terms], axis=0)
        used &= informative | (not informative[used].any())
        seen, likelihood = points.take(used), last.likelihood
        if not last.is_likelihood:
            likelihood = Likelihood.of(last.settings.usual_loss, seen)
        seen = _possible(seen, likelihood)
        found, excess = likelihood.fitted(seen, means[used]), 1.0
        if found.is_fixed and not last.is_assumed:
            squares = found.residuals(seen, means[used]) ** 2
            if squares.mean() > 1.2 + SIGNIFICANT * np.sqrt(2 / len(squares)):
                excess = float(squares.mean())
        likelihood = found
        if excess > 1:
            found = replace(found, is_fixed=False).fitted(seen, means[used])
            likelihood = found if widen else likelihood
        found = found.correlated(found.standardised(seen, means[used]), seen.cell)
        likelihood = replace(
            likelihood,
            dispersion=likelihood.dispersion / np.sqrt(1 if likelihood.is_fixed else share_free),
            correlation=found.correlation * widen,
        )
        degrees = degrees_of_freedom(
            replace(last, likelihood=likelihood),
            used.sum() * share_free,
            likelihood.variance_inflation,
        )
        return cls(points, means, used, likelihood, degrees, excess, found.correlation)

    @property
    def variance_inflation(self) -> float:
        """By how much its term overstates what the series says."""
        return self.likelihood.variance_inflation * self.overdispersion

    @property
    def seen(self) -> ObservedValues:
        """The points that are `used`, without any count below 0."""
        return _possible(self.points.take(self.used), self.likelihood)

    def expected(self) -> np.ndarray:
        """The best fit's reports, at every point."""
        return self.likelihood.expected(self.points, self.means)

    def errors(self) -> np.ndarray:
        """In standard deviations, at every point."""
        return self.likelihood.standardised(self.points, self.means)

    def with_uncertain_dispersion(
        self, shape: tuple[int, ...], rng: np.random.Generator
    ) -> Likelihood:
        """The likelihood, with dispersions of this shape drawn from their own uncertainty."""
        factors = np.sqrt(self.degrees_of_freedom / rng.chisquare(self.degrees_of_freedom, shape))
        return replace(self.likelihood, dispersion=self.likelihood.dispersion * factors)

    def reports(self, means: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """What might have been reported at the points, for each row of `means`."""
        likelihood = self.with_uncertain_dispersion((*means.shape[:-1], 1), rng)
        return likelihood.reports(self.points, means, rng)


def _possible(points: ObservedValues, likelihood: Likelihood) -> ObservedValues:
    return replace(points, values=points.values.clip(0)) if likelihood.is_discrete else points
