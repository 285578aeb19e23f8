"""The distributions of reports about their means. Every method works value by value.

`residuals` are signed roots of the deviance: half the sum of their squares is minus the
log-likelihood, but for a term that the means do not affect.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

_LEAST_MEAN = 1e-6  # so that one stray report cannot rule a model out
_LEAST_SHARE = 1e-9
_LARGEST_SIZE = 1e8  # beyond it, rounding would outweigh what little extra scatter there is
_MOST_TERMS = 5e6
_LEAST_TABLED = 0.3  # the shape from which a table of quantiles errs by under 0.5%
_SCORES = np.linspace(-7, 7, 141)


@dataclass(frozen=True, eq=False)
class Normal:
    sd: np.ndarray | float

    def log_density(self, data: np.ndarray, mean: np.ndarray) -> np.ndarray:
        return -(self.residuals(data, mean) ** 2) / 2 - np.log(self.sd * np.sqrt(2 * np.pi))

    def residuals(self, data: np.ndarray, mean: np.ndarray) -> np.ndarray:
        return (self.scaled(data) - self.scaled(mean)) / self.sd

    def standardised(self, data: np.ndarray, mean: np.ndarray) -> np.ndarray:
        return self.residuals(data, mean)

    def information(self, mean: np.ndarray) -> np.ndarray:
        return np.ones(mean.shape) / self.sd**2

    def log_between(self, low: np.ndarray, high: np.ndarray, mean: np.ndarray) -> np.ndarray:
        a, b = self.residuals(low, mean), self.residuals(high, mean)
        far, near = special.log_ndtr(np.where(a > 0, [-b, -a], [a, b]))
        return near + np.log1p(-np.exp(far - near))

    def likeliest_mean(self, low: np.ndarray, high: np.ndarray) -> np.ndarray | None:
        """The one that gives a range with two ends its highest probability, if that is known."""
        return (low + high) / 2

    def draw(
        self, mean: np.ndarray, errors: np.ndarray | None, rng: np.random.Generator
    ) -> np.ndarray:
        """`errors` are standard normal, and correlated. None stands for independent ones."""
        return mean + self.sd * (rng.standard_normal(mean.shape) if errors is None else errors)

    def scaled(self, values: np.ndarray) -> np.ndarray:
        return values


@dataclass(frozen=True, eq=False)
class Lognormal(Normal):
    offset: float = 0.0

    def information(self, mean: np.ndarray) -> np.ndarray:
        return 1 / (self.sd * np.exp(self.scaled(mean))) ** 2

    def likeliest_mean(self, low: np.ndarray, high: np.ndarray) -> np.ndarray | None:
        return np.exp((self.scaled(low) + self.scaled(high)) / 2) - self.offset

    def draw(
        self, mean: np.ndarray, errors: np.ndarray | None, rng: np.random.Generator
    ) -> np.ndarray:
        return np.exp(super().draw(self.scaled(mean), errors, rng)) - self.offset

    def scaled(self, values: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(values, 0) + max(self.offset, 1e-12))


@dataclass(frozen=True, eq=False)
class NegativeBinomial:
    """Counts with the variance μ + μ² / size."""

    size: np.ndarray

    def log_density(self, data: np.ndarray, mean: np.ndarray) -> np.ndarray:
        mean, size = _positive(mean), self.size
        ways = -special.betaln(size, data + 1) - np.log(data + size)
        return ways - size * np.log1p(mean / size) - data * np.log1p(size / mean)

    def residuals(self, data: np.ndarray, mean: np.ndarray) -> np.ndarray:
        mean, size = _positive(mean), self.size
        gap = data - mean
        half = special.xlog1py(data, gap / mean) - (data + size) * np.log1p(gap / (mean + size))
        return np.sign(gap) * np.sqrt(2 * np.maximum(half, 0))

    def standardised(self, data: np.ndarray, mean: np.ndarray) -> np.ndarray:
        return (data - _positive(mean)) * np.sqrt(self.information(mean))

    def information(self, mean: np.ndarray) -> np.ndarray:
        mean = _positive(mean)
        return 1 / (mean + mean**2 / self.size)

    def log_between(self, low: np.ndarray, high: np.ndarray, mean: np.ndarray) -> np.ndarray:
        size = np.minimum(self.size, _LARGEST_SIZE)
        share, top = _positive(mean) / (_positive(mean) + size), np.minimum(high, 1e15)
        # The tails that lie away from the mean lose no digits when one is taken from the other.
        tails = [
            np.where(mean < low, special.betainc(x, size, share), -special.betaincc(x, size, share))
            for x in (np.maximum(low, 1e-300), top + 1)
        ]
        with np.errstate(divide="ignore"):
            between = np.log(np.maximum(tails[0] * (low > 0) - tails[1], 0))
        # Where that is too small for a float, the nearest count has nearly all of it.
        return np.where(between > -600, between, self.log_density(np.clip(mean, low, top), mean))

    def likeliest_mean(self, low: np.ndarray, high: np.ndarray) -> np.ndarray | None:
        size = np.minimum(self.size, _LARGEST_SIZE)
        width = high - low + 1
        logarithm = (_log_rising(low, width) - _log_rising(low + size, width)) / width
        return size / np.expm1(-logarithm)

    def draw(
        self, mean: np.ndarray, errors: np.ndarray | None, rng: np.random.Generator
    ) -> np.ndarray:
        size = np.minimum(self.size, _LARGEST_SIZE)
        if errors is None:
            factor = rng.standard_gamma(size, mean.shape) / size
        else:
            factor = _gamma_quantiles(size, errors.clip(-7, 7)) / size
        return rng.poisson(np.clip(mean * factor, 0, 1e15)).astype(float)


@dataclass(frozen=True, eq=False)
class BetaBinomial:
    """Shares of `out_of` people, each found with a chance that is itself beta-distributed."""

    out_of: np.ndarray
    size: np.ndarray | float  # the sum of that distribution's two parameters

    def log_density(self, data: np.ndarray, mean: np.ndarray) -> np.ndarray:
        found, n = data * self.out_of, self.out_of
        ways = -special.betaln(found + 1, n - found + 1) - np.log(n + 1)
        return ways + self._kernel(found, mean)

    def residuals(self, data: np.ndarray, mean: np.ndarray) -> np.ndarray:
        found, best = data * self.out_of, self._likeliest(data)
        half = self._kernel(found, best) - self._kernel(found, mean)
        return np.sign(best - _inside(mean)) * np.sqrt(2 * np.maximum(half, 0))

    def standardised(self, data: np.ndarray, mean: np.ndarray) -> np.ndarray:
        return (data - _inside(mean)) / np.sqrt(self._variance(mean))

    def information(self, mean: np.ndarray) -> np.ndarray:
        """Summed over every count; where those are too many, one over the variance."""
        most = int(self.out_of.max(initial=0))
        if np.min(self.size) >= _LARGEST_SIZE or mean.size * most > _MOST_TERMS / 10:
            return 1 / self._variance(mean)
        counts = np.arange(most + 1.0).reshape(-1, *[1] * mean.ndim)
        found = np.minimum(counts, self.out_of)
        chances = np.exp(self.log_density(found / self.out_of, mean)) * (counts <= self.out_of)
        return (chances * self._slope(found, mean) ** 2).sum(axis=0) / chances.sum(axis=0)

    def log_between(self, low: np.ndarray, high: np.ndarray, mean: np.ndarray) -> np.ndarray:
        steps = np.arange(np.round((high - low) * self.out_of).max(initial=0) + 1)
        shares = low + steps.reshape(-1, *[1] * mean.ndim) / self.out_of
        each = self.log_density(np.minimum(shares, 1), mean)
        return special.logsumexp(np.where(shares <= high + 1e-12, each, -np.inf), axis=0)

    def likeliest_mean(self, low: np.ndarray, high: np.ndarray) -> np.ndarray | None:
        return None

    def draw(
        self, mean: np.ndarray, errors: np.ndarray | None, rng: np.random.Generator
    ) -> np.ndarray:
        a, b = self._parameters(mean)
        if errors is None:
            chance = rng.beta(a, b)
        else:
            chance = special.betaincinv(a, b, special.ndtr(errors.clip(-7, 7)))
        tested = self.out_of.round().clip(1)
        return rng.binomial(tested.astype(np.int64), chance) / tested

    def _parameters(self, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        size, mean = np.minimum(self.size, _LARGEST_SIZE), _inside(mean)
        return size * mean, size * (1 - mean)

    def _variance(self, mean: np.ndarray) -> np.ndarray:
        mean = _inside(mean)
        return mean * (1 - mean) * (1 + (self.out_of - 1) / (self.size + 1)) / self.out_of

    def _kernel(self, found: np.ndarray, mean: np.ndarray) -> np.ndarray:
        (a, b), n = self._parameters(mean), self.out_of
        return _log_rising(a, found) + _log_rising(b, n - found) - _log_rising(a + b, n)

    def _slope(self, found: np.ndarray, mean: np.ndarray) -> np.ndarray:
        """Of the log-likelihood, in the mean."""
        (a, b), psi = self._parameters(mean), special.digamma
        return (a + b) * (psi(a + found) - psi(a) - psi(b + self.out_of - found) + psi(b))

    def _likeliest(self, data: np.ndarray) -> np.ndarray:
        """The mean under which each share is likeliest, by Newton's method on its log-odds."""
        mean, found = _inside(data), data * self.out_of
        is_inner = (data > 0) & (data < 1)
        for _ in range(20 if np.min(self.size) < _LARGEST_SIZE else 0):
            a, b = self._parameters(mean)
            pairs = (a, a + found), (b, b + self.out_of - found)
            bend = (a + b) ** 2 * sum(special.zeta(2, x) - special.zeta(2, y) for x, y in pairs)
            step = is_inner * self._slope(found, mean) / (bend * mean * (1 - mean))
            mean = special.expit(special.logit(mean) + step.clip(-1, 1))
            if not abs(step).max(initial=0) > 1e-6:
                break
        return mean


Distribution = Normal | NegativeBinomial | BetaBinomial


def _gamma_quantiles(shape: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """At these normal scores. Each is slow, so the usual shape of a long series has a table."""
    if scores.shape[-1] < 2 * len(_SCORES):
        return special.gammaincinv(shape, special.ndtr(scores))
    rows = scores.reshape(-1, scores.shape[-1])
    shapes = np.broadcast_to(shape, scores.shape).reshape(rows.shape)
    found, usual = np.empty(rows.shape), np.median(shapes, axis=1, keepdims=True)
    tables = np.log(special.gammaincinv(usual, special.ndtr(_SCORES)).clip(1e-300))
    for index, table in enumerate(tables):
        found[index] = np.exp(np.interp(rows[index], _SCORES, table))
    rest = (shapes != usual) | (shapes < _LEAST_TABLED)
    found[rest] = special.gammaincinv(shapes[rest], special.ndtr(rows[rest]))
    return found.reshape(scores.shape)


def _positive(mean: np.ndarray) -> np.ndarray:
    return np.maximum(mean, 0) + _LEAST_MEAN


def _inside(share: np.ndarray) -> np.ndarray:
    return _LEAST_SHARE + (1 - 2 * _LEAST_SHARE) * np.clip(share, 0, 1)


def _log_rising(a: np.ndarray, count: np.ndarray) -> np.ndarray:
    """The logarithm of a × (a + 1) × … with this many factors, accurate however large `a` is."""
    large, top = np.maximum(a, 100), np.maximum(a, 100) + count
    stirling = (top - 0.5) * np.log1p(count / large) + count * (np.log(large) - 1)
    stirling += (1 / top - 1 / large) / 12 - (top**-3 - large**-3) / 360
    if np.min(a, initial=100) >= 100:
        return stirling
    return np.where(a < 100, special.gammaln(a + count) - special.gammaln(a), stirling)
