"""The parameters to estimate, with their bounds and priors."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from quaranta.analysis.parameter_space import ParameterSpace
from quaranta.fitting.likelihood.distributions import Normal
from quaranta.study.parameters import Parameters, Values
from quaranta.study.sections.fit import Unknown
from quaranta.study.syntax.source_location import argument

_LOGARITHMIC_FROM = 20  # the ratio of the bounds
_NEARLY_ZERO = 1e-3  # of the cube's side
_LIFT = 30.0  # added to each normalising constant's logarithm, so that it has a square root


class FitSpace(ParameterSpace):
    def __init__(self, unknowns: Sequence[Unknown], parameters: Parameters | None = None) -> None:
        """`parameters` are needed for priors that follow other estimates."""
        low = np.array([one.low for one in unknowns])
        high = np.array([one.high for one in unknowns])
        super().__init__(low, high, (low > 0) & (high >= _LOGARITHMIC_FROM * low))
        self.unknowns, self.parameters = tuple(unknowns), parameters
        self.keys = [one.key for one in unknowns]
        self.with_prior = [index for index, one in enumerate(unknowns) if one.prior]

    @property
    def prior_count(self) -> int:
        """How many `prior_residuals` there are."""
        return len(self.with_prior) + any(one.follows for one in self.unknowns)

    def nearest(self, values: Mapping[str, float]) -> np.ndarray:
        """The nearest point to these named values."""
        return self.to_unit(np.array([values[key] for key in self.keys]))

    def named(self, u: np.ndarray) -> dict[str, float]:
        return dict(zip(self.keys, self.from_unit(u).tolist(), strict=True))

    def from_quantiles(self, shares: np.ndarray) -> np.ndarray:
        """The values below which these shares of each prior lie, by (run, parameter).

        Without a prior, they are spread evenly over the cube.
        """
        values = self.from_unit(shares)
        # Each round settles the priors that follow what the last one settled.
        for _ in range(1 + len({one.entry for one in self.unknowns if one.follows})):
            followed = self._followed(values, {})
            for index in self.with_prior:
                one = self.unknowns[index]
                assert one.prior is not None
                kind = one.prior[0]
                centre, deviation = followed.get(index) or np.array(one.prior[1:])
                ends = np.array([[one.low], [one.high]])
                if kind == "lognormal":
                    centre, ends = np.log(centre), np.log(ends.clip(1e-300))
                value = centre + deviation * _truncated_normal(
                    shares[:, index], *(ends - centre) / deviation
                )
                value = np.exp(value) if kind == "lognormal" else value
                values[:, index] = value.clip(one.low, one.high)
        return values

    def log_volume(self, u: np.ndarray) -> np.ndarray:
        """What turns a density of the values into one of `u`, up to a constant."""
        return (u * self.side * self.is_log).sum(axis=-1)

    def sizes(self, u: np.ndarray) -> np.ndarray:
        """What a finite difference is a share of: the value itself, unless that is near zero."""
        linear = np.clip(abs(self.from_unit(u)) / self.side, _NEARLY_ZERO, 1)
        return np.where(self.is_log, 1 / self.side, linear)

    def strides(self) -> np.ndarray:
        """A move for parameters that act in jumps, as the days of a daily model do."""
        may_be_days = ~self.is_log & (self.side >= 2) & (self.side <= 1000)
        return np.where(may_be_days, 1 / self.side, 1 / 50)

    def prior_residuals(
        self, u: np.ndarray, fixed: Mapping[str, float] | None = None
    ) -> np.ndarray:
        """Half the sum of their squares is minus the logarithm of the priors' density.

        There is one for each prior. If any follows another estimate, which may be among `fixed`,
        a last one holds their normalising constants.
        """
        if not self.with_prior:
            return np.empty((*u.shape[:-1], 0))
        values = self.from_unit(u).reshape(-1, len(self))
        followed = self._followed(values, fixed or {})
        residuals, constants = [], []
        for index in self.with_prior:
            one, value = self.unknowns[index], values[:, index]
            assert one.prior is not None
            kind = one.prior[0]
            centre, deviation = followed.get(index) or map(np.asarray, one.prior[1:])
            ends = np.array([[one.low], [one.high]])
            with np.errstate(all="ignore"):
                if kind == "lognormal":
                    value, centre, ends = np.log(value.clip(1e-300)), np.log(centre), np.log(ends)
                if index in followed:
                    constant = np.log(deviation) + _log_mass(*(ends - centre) / deviation)
                    width = np.log(one.high - one.low)
                    constants.append(constant + (value if kind == "lognormal" else 0) - width)
                elif kind == "lognormal":
                    centre = centre - deviation**2  # which takes in the density's factor 1 / value
                residuals.append((value - centre) / deviation)
        if constants:
            residuals.append(np.sqrt(2 * np.maximum(sum(constants) + _LIFT * len(constants), 0)))
        return np.column_stack(residuals).reshape(*u.shape[:-1], -1)

    def _followed(
        self, values: np.ndarray, fixed: Mapping[str, float]
    ) -> dict[int, list[np.ndarray]]:
        """For each run, the centre and the deviation of each prior that follows other estimates."""
        following = {i: one for i, one in enumerate(self.unknowns) if one.follows}
        if not following:
            return {}
        assert self.parameters is not None
        columns = {key: np.array([value]) for key, value in fixed.items()}
        columns |= zip(self.keys, values.T, strict=True)
        known = Values(self.parameters.given(columns, argument("fit")))
        shape = len(values), *self.parameters.cells.shape
        return {
            index: [np.broadcast_to(known(x), shape)[:, *one.cell] for x in one.follows or ()]
            for index, one in following.items()
        }


def _truncated_normal(shares: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Quantiles of a standard normal distribution between these ends."""
    sign = np.where(low > 0, -1, 1)  # far out, only the lower tail has digits to spare
    first, last = special.ndtr(sign * low), special.ndtr(sign * high)
    return sign * special.ndtri(first + shares * (last - first))


def _log_mass(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Of a standard normal distribution, between these."""
    return Normal(1.0).log_between(low, high, np.zeros(1))
