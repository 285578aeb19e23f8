"""How reports scatter about the model: as counts, normally or lognormally.

Each family has one `dispersion`. Counts are negative binomial with the variance
μ + (dispersion × μ)², so the usual size is 1 / dispersion², and a count that covers several reports
has their sizes added.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import optimize, signal, special

Family = Literal["counts", "normal", "lognormal"]

POISSON = 1e-6  # a dispersion that no data can tell from none
WIDEST = 30.0
_LEAST_MEAN = 1e-6  # so that one stray report cannot rule a model out
_LEAST_RELATIVE = 1e-7  # a perfect fit must not divide by zero
# A chance pattern passes this many standard errors about once in 700 fits.
SIGNIFICANT = 3.0
_OUTLIER = 4.0


@dataclass(frozen=True)
class Likelihood:
    family: Family
    dispersion: float | np.ndarray = 1.0  # an array has one row for each run
    offset: float = 0.0  # added before taking logarithms
    correlation: float = 0.0  # between one report's error and the next

    @property
    def variance_inflation(self) -> float:
        """How many correlated reports are worth one independent report."""
        return (1 + self.correlation) / (1 - self.correlation)

    def residuals(self, data: np.ndarray, mean: np.ndarray, spans: np.ndarray) -> np.ndarray:
        """Half the sum of their squares is minus the log-likelihood, but for a constant."""
        if self.family != "counts":
            return (self._scaled(data) - self._scaled(mean)) / self.dispersion
        mean, size = np.maximum(mean, 0) + _LEAST_MEAN, spans / self.dispersion**2
        gap = data - mean
        half = special.xlog1py(data, gap / mean) - (data + size) * np.log1p(gap / (mean + size))
        return np.sign(gap) * np.sqrt(2 * np.maximum(half, 0))

    def log_density(self, data: np.ndarray, mean: np.ndarray, spans: np.ndarray) -> np.ndarray:
        if self.family != "counts":
            squares = self.residuals(data, mean, spans) ** 2
            return -squares / 2 - np.log(self.dispersion * np.sqrt(2 * np.pi))
        mean, size = np.maximum(mean, 0) + _LEAST_MEAN, spans / self.dispersion**2
        ways = -special.betaln(size, data + 1) - np.log(data + size)
        return ways - size * np.log1p(mean / size) - data * np.log1p(size / mean)

    def standardised(self, data: np.ndarray, mean: np.ndarray, spans: np.ndarray) -> np.ndarray:
        """Errors in standard deviations. Unlike `residuals`, they average zero for low counts."""
        if self.family != "counts":
            return self.residuals(data, mean, spans)
        mean = np.maximum(mean, 0) + _LEAST_MEAN
        return (data - mean) / np.sqrt(mean + (self.dispersion * mean) ** 2 / spans)

    def fitted(self, data: np.ndarray, mean: np.ndarray, spans: np.ndarray) -> "Likelihood":
        """With the likeliest spread."""
        if self.family != "counts":
            scaled = self._scaled(data)
            least = _LEAST_RELATIVE * (abs(scaled).max() or 1)
            dispersion = np.sqrt(np.mean((scaled - self._scaled(mean)) ** 2))
            return replace(self, dispersion=float(max(dispersion, least)))

        def cost(root: float) -> float:
            return -replace(self, dispersion=root**2).log_density(data, mean, spans).sum()

        bounds = np.sqrt([POISSON, WIDEST])
        root = optimize.minimize_scalar(cost, bounds=bounds, options={"xatol": 1e-4}).x
        return replace(self, dispersion=float(root**2))

    def correlated(self, errors: np.ndarray, cell: np.ndarray) -> "Likelihood":
        """With the correlation of these standardised errors, if chance cannot explain it.

        It is that of a first-order autoregression with the same integrated autocorrelation.
        """
        errors = errors.clip(-_OUTLIER, _OUTLIER)
        scale = max(errors @ errors, len(errors))

        def at(lag: int) -> float:
            return float((errors[lag:] * errors[:-lag]) @ (cell[lag:] == cell[:-lag]) / scale)

        if len(errors) < 3 or (first := at(1)) < SIGNIFICANT / np.sqrt(len(errors)):
            return replace(self, correlation=0.0)
        longest, time = int(np.bincount(cell).max()), 1.0
        for lag in range(1, longest):
            if (found := at(lag)) <= 0:
                break
            time += 2 * found
        time = min(max(time, (1 + first) / (1 - first)), longest)
        return replace(self, correlation=(time - 1) / (time + 1))

    def reports(self, mean: np.ndarray, spans: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """What might be reported. Errors are correlated along the last axis."""
        shocks = rng.standard_normal(mean.shape)
        shocks[..., 1:] *= np.sqrt(1 - self.correlation**2)
        errors = signal.lfilter([1], [1, -self.correlation], shocks)
        if self.family == "normal":
            return mean + self.dispersion * errors
        if self.family == "lognormal":
            return np.exp(self._scaled(mean) + self.dispersion * errors) - self.offset
        size = np.minimum(spans / self.dispersion**2, 1e8)
        factor = special.gammaincinv(size, special.ndtr(errors.clip(-7, 7))) / size
        return rng.poisson(np.clip(mean * factor, 0, 1e15)).astype(float)

    def _scaled(self, values: np.ndarray) -> np.ndarray:
        if self.family == "normal":
            return values
        return np.log(np.maximum(values, 0) + max(self.offset, 1e-12))
