"""Bounded parameters as a unit cube, in which fits and policy searches move."""

import numpy as np


class ParameterSpace:
    """Points of the cube, `u`, and values both have the parameter on their last axis."""

    def __init__(self, low: np.ndarray, high: np.ndarray, is_log: np.ndarray) -> None:
        self.low, self.high, self.is_log = low, high, is_log
        self._start = self._scaled(low)
        self.side = self._scaled(high) - self._start

    def __len__(self) -> int:
        return len(self.low)

    def from_unit(self, u: np.ndarray) -> np.ndarray:
        scaled = self._start + u * self.side
        values = np.where(self.is_log, np.exp(np.where(self.is_log, scaled, 0)), scaled)
        return np.where(u <= 0, self.low, np.where(u >= 1, self.high, values))

    def to_unit(self, values: np.ndarray) -> np.ndarray:
        """The nearest point to these values."""
        inside = np.clip(values, self.low, self.high)
        return ((self._scaled(inside) - self._start) / self.side).clip(0, 1)

    def _scaled(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.is_log, np.log(np.where(self.is_log, values, 1)), values)
