"""The parameters to estimate, with their bounds and priors."""

from collections.abc import Mapping, Sequence

import numpy as np

from quaranta.analysis.parameter_space import ParameterSpace
from quaranta.study.sections.fit import Unknown

_LOGARITHMIC_FROM = 20  # the ratio of the bounds
_NEARLY_ZERO = 1e-3  # of the cube's side


class FitSpace(ParameterSpace):
    def __init__(self, unknowns: Sequence[Unknown]) -> None:
        low = np.array([one.low for one in unknowns])
        high = np.array([one.high for one in unknowns])
        super().__init__(low, high, (low > 0) & (high >= _LOGARITHMIC_FROM * low))
        self.unknowns = tuple(unknowns)
        self.keys = [one.key for one in unknowns]
        self.with_prior = [index for index, one in enumerate(unknowns) if one.prior]

    def nearest(self, values: Mapping[str, float]) -> np.ndarray:
        """The nearest point to these named values."""
        return self.to_unit(np.array([values[key] for key in self.keys]))

    def named(self, u: np.ndarray) -> dict[str, float]:
        return dict(zip(self.keys, self.from_unit(u).tolist(), strict=True))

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

    def prior_residuals(self, u: np.ndarray) -> np.ndarray:
        """Half the sum of their squares is minus the logarithm of the priors' density."""
        values, residuals = self.from_unit(u), np.empty((*u.shape[:-1], len(self.with_prior)))
        for column, index in enumerate(self.with_prior):
            prior, value = self.unknowns[index].prior, values[..., index]
            assert prior is not None
            kind, centre, deviation = prior
            if kind == "lognormal":
                value, centre = np.log(np.maximum(value, 1e-300)), np.log(centre) - deviation**2
            residuals[..., column] = (value - centre) / deviation
        return residuals
