"""Which draws plainly do not fit the data, whatever method made them."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from quaranta.engine.parallel.workers import Workers
from quaranta.fitting.likelihood.residual_model import ResidualModel
from quaranta.fitting.uncertainty.laplace import LaplaceApproximation

_RARE = 1e-4  # the share of sound draws that would reach half the limit
_TWICE_THE_ERRORS = 3  # the rise in the deviance, as a multiple of the best fit's
_VISIBLE = 0.01  # of a series: a smaller change may be the solver's own error
_AT_ONCE = 1000


class DrawCheck:
    """A draw fails if its deviance passes the best fit's by far more than chance allows."""

    def __init__(
        self,
        stages: Sequence[LaplaceApproximation],
        residual_models: Mapping[str, ResidualModel],
        best: Mapping[str, float],
        has_likelihood: bool,
    ) -> None:
        objective = stages[-1].best.objective
        self.predictor, self.keys = objective.predictor, list(best)
        self.models = {name: (one, one.seen) for name, one in residual_models.items()}
        self.inflation = max(stage.best.objective.variance_inflation for stage in stages)
        self.least = float(self._deviance({name: x.means for name, x in residual_models.items()}))
        degrees = min(one.degrees_of_freedom for one in residual_models.values())
        self.limit = 2 * len(best) * special.fdtri(len(best), degrees, 1 - _RARE)
        is_weighted = any(term.settings.weight != 1 for term in objective.terms)
        if not has_likelihood or is_weighted or objective.space.with_prior:
            # The best fit is then not where the deviance is least, so chance sets no limit.
            self.limit = max(self.limit, _TWICE_THE_ERRORS * self.least)

    def __call__(
        self, draws: np.ndarray, workers: Workers
    ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Which of (draw, key) fit, and the means of the first that do.

        One with which the model fails passes here, and is reported with its cause later.
        """
        fits, first = [], dict[str, np.ndarray]()
        for start in range(0, len(draws), _AT_ONCE):
            columns = dict(zip(self.keys, draws[start : start + _AT_ONCE].T, strict=True))
            means = self.predictor(columns, workers=workers)
            excess = self._deviance(means) - self.least
            fits.append(~((excess > self.limit) & self._is_visible(means)))
            first = first or {x: y[fits[-1] & np.isfinite(excess)] for x, y in means.items()}
        return np.concatenate(fits), first

    def _deviance(self, means: Mapping[str, np.ndarray]) -> np.ndarray:
        with np.errstate(all="ignore"):
            parts = [
                (one.likelihood.residuals(seen, means[name][..., one.used]) ** 2).sum(axis=-1)
                for name, (one, seen) in self.models.items()
            ]
        return np.sum(parts, axis=0) / self.inflation

    def _is_visible(self, means: Mapping[str, np.ndarray]) -> np.ndarray:
        gaps = [
            abs(means[name] - one.means)[:, one.used].sum(axis=1)
            > _VISIBLE * abs(one.means[one.used]).sum()
            for name, (one, _) in self.models.items()
        ]
        return np.any(gaps, axis=0)
