"""The parameters to estimate, as a unit cube in which the optimisers work."""

from collections.abc import Mapping, Sequence

import numpy as np

from quaranta.study.sections.fit import Unknown

_LOGARITHMIC_FROM = 20  # the ratio of the bounds
_NEARLY_ZERO = 1e-3  # of the cube's side


class Box:
    """Arrays of places in the cube, `u`, have the parameter last."""

    def __init__(self, unknowns: Sequence[Unknown]) -> None:
        self.unknowns = tuple(unknowns)
        self.keys = [one.key for one in unknowns]
        self.low = np.array([one.low for one in unknowns])
        self.high = np.array([one.high for one in unknowns])
        self.is_log = (self.low > 0) & (self.high >= _LOGARITHMIC_FROM * self.low)
        self._start = self._scaled(self.low)
        self._side = self._scaled(self.high) - self._start
        self.with_prior = [index for index, one in enumerate(unknowns) if one.prior]

    def __len__(self) -> int:
        return len(self.keys)

    def _scaled(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.is_log, np.log(np.where(self.is_log, values, 1)), values)

    def values(self, u: np.ndarray) -> np.ndarray:
        scaled = self._start + u * self._side
        values = np.where(self.is_log, np.exp(np.where(self.is_log, scaled, 0)), scaled)
        return np.where(u <= 0, self.low, np.where(u >= 1, self.high, values))

    def place(self, values: Mapping[str, float]) -> np.ndarray:
        """The nearest place to these values."""
        inside = np.clip([values[key] for key in self.keys], self.low, self.high)
        return ((self._scaled(inside) - self._start) / self._side).clip(0, 1)

    def named(self, u: np.ndarray) -> dict[str, float]:
        return dict(zip(self.keys, self.values(u).tolist(), strict=True))

    def log_volume(self, u: np.ndarray) -> np.ndarray:
        """What turns a density of the values into one of `u`, up to a constant."""
        return (u * self._side * self.is_log).sum(axis=-1)

    def sizes(self, u: np.ndarray) -> np.ndarray:
        """What a finite difference is a share of: the value itself, unless that is near zero."""
        linear = np.clip(abs(self.values(u)) / self._side, _NEARLY_ZERO, 1)
        return np.where(self.is_log, 1 / self._side, linear)

    def strides(self) -> np.ndarray:
        """A move for parameters that act in jumps, as the days of a daily model do."""
        may_be_days = ~self.is_log & (self._side >= 2) & (self._side <= 1000)
        return np.where(may_be_days, 1 / self._side, 1 / 50)

    def prior_residuals(self, u: np.ndarray) -> np.ndarray:
        """Half the sum of their squares is minus the logarithm of the priors' density."""
        values, residuals = self.values(u), np.empty((*u.shape[:-1], len(self.with_prior)))
        for column, index in enumerate(self.with_prior):
            prior, value = self.unknowns[index].prior, values[..., index]
            assert prior is not None
            kind, centre, deviation = prior
            if kind == "lognormal":
                value, centre = np.log(np.maximum(value, 1e-300)), np.log(centre) - deviation**2
            residuals[..., column] = (value - centre) / deviation
        return residuals
