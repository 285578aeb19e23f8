"""How reports scatter about the model: as counts, as shares, normally or lognormally.

Each family has one `dispersion`. Counts are negative binomial with the variance
μ + (dispersion × μ)², so the usual size is 1 / dispersion², and a count that covers several reports
has their sizes added. Shares are beta-binomial of that size. Otherwise it is a standard deviation
or, where errors are known, a factor on them.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import linalg, optimize

from quaranta.fitting.likelihood.distributions import (
    BetaBinomial,
    Distribution,
    Lognormal,
    NegativeBinomial,
    Normal,
)
from quaranta.fitting.likelihood.observed_values import ObservedValues
from quaranta.study.schema.fit import Loss
from quaranta.study.sections.fit import COUNT_LOSSES, SHARE_LOSSES

Family = Literal["counts", "shares", "normal", "lognormal"]

POISSON = 1e-6  # a dispersion that no data can tell from none
WIDEST = 30.0
USUAL_DISPERSION = 0.3  # of counts, until the data say otherwise
_LEAST_RELATIVE = 1e-7  # a perfect fit must not divide by zero
# A chance pattern passes this many standard errors about once in 700 fits.
SIGNIFICANT = 3.0
_OUTLIER = 4.0
_STEP = 1e-3  # of a mean, for slopes of the log-likelihood


@dataclass(frozen=True, eq=False)
class Likelihood:
    """`means` are a `Predictor`'s, with the points on the last axis. Results have their shape."""

    family: Family
    dispersion: float | np.ndarray = 1.0  # an array has one row for each run
    offset: float = 0.0  # added before taking logarithms
    correlation: float = 0.0  # between one report's error and the next
    is_fixed: bool = False  # whether `fitted` leaves the dispersion as it is
    weekdays: np.ndarray | None = None  # factors that average 1, by the day's number modulo 7

    @classmethod
    def of(cls, loss: Loss, points: ObservedValues) -> "Likelihood":
        """The likelihood of a loss, before anything in it is fitted."""
        if loss in COUNT_LOSSES:
            is_poisson = loss == "poisson"
            return cls("counts", POISSON if is_poisson else USUAL_DISPERSION, is_fixed=is_poisson)
        if loss in SHARE_LOSSES:
            return cls("shares", POISSON, is_fixed=loss == "binomial")
        values, is_known = points.values, points.errors is not None
        if loss != "log squares":
            return cls("normal", is_fixed=is_known)
        offset = values[values > 0].min(initial=1) / 2 if (values <= 0).any() else 0
        return cls("lognormal", offset=float(offset), is_fixed=is_known)

    @property
    def variance_inflation(self) -> float:
        """How many correlated reports are worth one independent report."""
        return (1 + self.correlation) / (1 - self.correlation)

    @property
    def is_discrete(self) -> bool:
        return self.family in ("counts", "shares")

    def expected(self, points: ObservedValues, means: np.ndarray) -> np.ndarray:
        """What should have been reported by now, given the day of the week."""
        return means * self._factors(points) if self._has_factors(points) else means

    def log_density(self, points: ObservedValues, means: np.ndarray) -> np.ndarray:
        """Of each value or, for a range, the logarithm of its probability."""
        return self._each(points, means, "log_density", self._log_between)

    def residuals(self, points: ObservedValues, means: np.ndarray) -> np.ndarray:
        """Half the sum of their squares is minus the log-likelihood, but for a constant."""
        return self._each(points, means, "residuals", self._range_residuals)

    def standardised(self, points: ObservedValues, means: np.ndarray) -> np.ndarray:
        """Errors in standard deviations. Unlike `residuals`, they average zero for low counts."""

        def of_ranges(own: ObservedValues, mean: np.ndarray) -> np.ndarray:
            return self._distribution(own).standardised(self._filled(own, mean), mean)

        return self._each(points, means, "standardised", of_ranges)

    def information(self, points: ObservedValues, means: np.ndarray) -> np.ndarray:
        """Fisher's, about each mean. A range has only the part of it that its width leaves."""
        expected = self.expected(points, means)
        found = self._distribution(points).information(expected)
        if len(rows := points.ranges):
            mean = expected[..., rows]
            step = 10 * self._step(points.in_ranges, mean)
            up, down = (self._filled(points.in_ranges, mean + x) for x in (step, -step))
            found[..., rows] *= np.clip(1 - (up - down) / (2 * step), 0, 1)
        return found * self._factors(points) ** 2 if self._has_factors(points) else found

    def fitted(self, points: ObservedValues, means: np.ndarray) -> "Likelihood":
        """With the likeliest dispersion and weekday effects, given one run's means."""
        likelihood = self.with_weekdays(points, means) if points.by_weekday else self
        if self.is_fixed:
            return likelihood
        likelihood = likelihood._with_dispersion(points, means)
        if points.by_weekday:  # their weights depend on the dispersion
            likelihood = likelihood.with_weekdays(points, means)._with_dispersion(points, means)
        return likelihood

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

    def reports(
        self, points: ObservedValues, means: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """What might be reported. Within a cell, errors are correlated from one to the next."""
        errors = None
        if rho := self.correlation:
            first = np.searchsorted(points.cell, points.cell)
            since_first = np.arange(len(first)) - first
            shocks = rng.standard_normal(means.shape) * np.where(
                since_first, (1 - rho**2) ** 0.5, 1
            )
            # Each error is rho times the last plus its shock: a system with two diagonals.
            bands = np.tile([[1.0], [-rho]], len(first))
            rows = shocks.reshape(-1, len(first)).T
            errors = linalg.solve_banded((1, 0), bands, rows).T.reshape(shocks.shape)
            errors -= (first > 0) * rho ** (since_first + 1) * errors[..., first - 1]
        return self._distribution(points).draw(self.expected(points, means), errors, rng)

    def _distribution(self, points: ObservedValues) -> Distribution:
        if self.family == "counts":
            return NegativeBinomial(points.spans / self.dispersion**2)
        if self.family == "shares":
            assert points.out_of is not None
            return BetaBinomial(points.out_of, 1 / self.dispersion**2)
        sd = self.dispersion if points.errors is None else self.dispersion * points.errors
        if self.family == "normal":
            return Normal(sd)
        return Lognormal(
            sd if points.errors is None else sd / (points.values + self.offset), self.offset
        )

    def _has_factors(self, points: ObservedValues) -> bool:
        return points.complete is not None or self.weekdays is not None

    def _factors(self, points: ObservedValues) -> np.ndarray:
        factors = np.ones(len(points)) if points.complete is None else points.complete
        return (
            factors if self.weekdays is None else factors * (points.weekday_shares @ self.weekdays)
        )

    def _each(
        self,
        points: ObservedValues,
        means: np.ndarray,
        method: Literal["log_density", "residuals", "standardised"],
        of_ranges: Callable[[ObservedValues, np.ndarray], np.ndarray],
    ) -> np.ndarray:
        expected = self.expected(points, means)
        found = getattr(self._distribution(points), method)(points.values, expected)
        if len(rows := points.ranges):
            found[..., rows] = of_ranges(points.in_ranges, expected[..., rows])
        return found

    def _log_between(self, ranges: ObservedValues, mean: np.ndarray) -> np.ndarray:
        assert ranges.highest is not None
        return self._distribution(ranges).log_between(self._lowest(ranges), ranges.highest, mean)

    def _lowest(self, ranges: ObservedValues) -> np.ndarray:
        """A range from 0 also holds whatever a normal error would take below 0."""
        return (
            np.where(ranges.values == 0, -np.inf, ranges.values)
            if self.family == "normal"
            else ranges.values
        )

    def _range_residuals(self, ranges: ObservedValues, mean: np.ndarray) -> np.ndarray:
        low, high = ranges.values, ranges.highest
        assert high is not None
        peak, sign = np.zeros(1), np.where(np.isinf(high), 1.0, -1.0)
        is_inner = (low > 0) & np.isfinite(high)
        ends = np.where(is_inner, low, 1), np.where(is_inner, high, 2)
        if (
            is_inner.any()
            and (best := self._distribution(ranges).likeliest_mean(*ends)) is not None
        ):
            peak = np.where(is_inner, self._log_between(ranges, best), 0)
            sign = np.where(is_inner, np.sign(best - mean), sign)
        return sign * np.sqrt(2 * np.maximum(peak - self._log_between(ranges, mean), 0))

    def _step(self, ranges: ObservedValues, mean: np.ndarray) -> np.ndarray:
        deviation = self._distribution(ranges).information(mean) ** -0.5
        return _STEP * (deviation if self.family == "normal" else np.maximum(mean, 1e-9))

    def _filled(self, ranges: ObservedValues, mean: np.ndarray) -> np.ndarray:
        """The value to expect within each range: the one that would pull on the mean as it does."""
        step = self._step(ranges, mean)
        up, down = (self._log_between(ranges, mean + x) for x in (step, -step))
        filled = mean + (up - down) / (2 * step) / self._distribution(ranges).information(mean)
        return np.clip(filled, self._lowest(ranges), ranges.highest)

    def _with_dispersion(self, points: ObservedValues, means: np.ndarray) -> "Likelihood":
        def cost(dispersion: float) -> float:
            return -replace(self, dispersion=dispersion).log_density(points, means).sum()

        if self.is_discrete:
            bounds, options = np.sqrt([POISSON, WIDEST]), {"xatol": 1e-4}
            root = optimize.minimize_scalar(lambda x: cost(x**2), bounds=bounds, options=options).x
            return replace(self, dispersion=float(root**2))
        unit = replace(self, dispersion=1.0)._distribution(points)
        assert isinstance(unit, Normal)
        least = _LEAST_RELATIVE * (abs(unit.scaled(points.values) / unit.sd).max() or 1)
        if self.family == "normal" and points.errors is None:
            least = max(least, _rounding_error(points.values))
        errors = unit.residuals(points.middles, self.expected(points, means))
        dispersion = max(np.sqrt(np.mean(errors**2)), least)
        if len(points.ranges):
            bounds = np.log([max(dispersion / 100, least), 10 * dispersion])
            dispersion = np.exp(
                optimize.minimize_scalar(lambda x: cost(np.exp(x)), bounds=bounds).x
            )
        return replace(self, dispersion=float(dispersion))

    def with_weekdays(self, points: ObservedValues, means: np.ndarray) -> "Likelihood":
        """With weekday effects: the ratios of reports to means, weighted by precision."""
        shares, distribution = points.weekday_shares, self._distribution(points)
        plain = replace(self, weekdays=None).expected(points, means).clip(0)
        # Afresh, because a factor that has reached 0 would stay there.
        factors, values = np.ones(7), points.values.astype(float)
        for _ in range(50):
            mean = plain * (shares @ factors)
            if len(rows := points.ranges):
                values[rows] = self._filled(points.in_ranges, mean[rows])
            weights = plain * distribution.information(mean)
            above, below = (weights * values) @ shares, (weights * mean) @ shares
            ratios = np.divide(above, below, out=np.ones(7), where=below > 0).clip(0.1, 10)
            factors = (factors * ratios).clip(1e-4)
            if abs(ratios - 1)[factors > 1e-4].max(initial=0) < 1e-7:
                break
        is_seen = shares.any(axis=0)
        return replace(self, weekdays=np.where(is_seen, factors / factors[is_seen].mean(), 1))


def _rounding_error(values: np.ndarray) -> float:
    """The least that numbers with so few decimals can be in error by, however well they fit."""
    for decimals in range(7):
        if (values.round(decimals) == values).all():
            return 10.0**-decimals / np.sqrt(12)
    return 0.0
