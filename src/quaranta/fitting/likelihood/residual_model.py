"""How each observation scatters about the finished fit, for bootstraps, bands and forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quaranta.fitting.likelihood.likelihood import SIGNIFICANT, Noise
from quaranta.fitting.likelihood.observed_values import Points
from quaranta.fitting.likelihood.terms import Target


@dataclass(frozen=True, eq=False)
class Scatter:
    points: Points
    means: np.ndarray
    used: np.ndarray  # the points that some stage fitted
    noise: Noise
    freedom: float  # of the spread's estimate
    overdispersion: float  # of counts that were taken to be Poisson, where it is beyond chance
    correlation: float  # as found, whether or not `noise` has it

    @classmethod
    def of(
        cls,
        targets: Sequence[Target],
        means: np.ndarray,
        informative: np.ndarray,
        share_free: float,
        widen: bool,
    ) -> "Scatter":
        """The last stage's loss chooses the family. Totals and moving means are made of counts."""
        last, points = targets[-1], targets[-1].points
        used = np.any([target.in_window for target in targets], axis=0)
        used &= informative | (not informative[used].any())
        noise = last.noise if last.is_likelihood else Noise("counts")
        values = points.values.clip(0) if noise.family == "counts" else points.values
        seen = values[used], means[used], points.spans[used]
        excess = 1.0
        if last.how.loss == "poisson":
            squares = noise.residuals(*seen) ** 2
            if squares.mean() > 1.2 + SIGNIFICANT * np.sqrt(2 / len(squares)):
                excess = float(squares.mean())
        if last.how.loss != "poisson" or (excess > 1 and widen):
            noise = noise.fitted(*seen)
        found = noise.fitted(*seen) if excess > 1 else noise
        found = found.correlated(found.standardised(*seen), points.cell[used])
        noise = replace(
            noise,
            spread=noise.spread / np.sqrt(share_free),
            correlation=found.correlation * widen,
        )
        freedom = max(used.sum() * share_free / noise.widening, 3)
        return cls(points, means, used, noise, freedom, excess, found.correlation)

    def errors(self) -> np.ndarray:
        """In standard deviations, at every point."""
        return self.noise.standardised(self.points.values, self.means, self.points.spans)

    def doubtful(self, shape: tuple[int, ...], rng: np.random.Generator) -> Noise:
        """The noise, with spreads of this shape that are as uncertain as the data leave them."""
        factors = np.sqrt(self.freedom / rng.chisquare(self.freedom, shape))
        return replace(self.noise, spread=self.noise.spread * factors)

    def reports(self, means: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """What might have been reported at the points, for each row of `means`."""
        noise = self.doubtful((*means.shape[:-1], 1), rng)
        return noise.reports(means, self.points.spans, rng)
