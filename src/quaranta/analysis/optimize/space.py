"""The decisions' bounds as a unit cube, in which the search moves."""

from collections.abc import Sequence

import numpy as np

from quaranta.study.sections.optimize import Decision

_DIGITS = 5
_LOGARITHMIC_FROM = 1000  # the ratio of the bounds


class Space:
    def __init__(self, decisions: Sequence[Decision]) -> None:
        self.size = len(decisions)
        self.low, self.high = np.array([(one.low, one.high) for one in decisions]).T
        self.whole = np.array([one.whole for one in decisions])
        is_date = np.array([one.is_date for one in decisions])
        self.logarithmic = (self.low > 0) & (self.high >= _LOGARITHMIC_FROM * self.low) & ~is_date
        # Half a step on either side gives the first and last whole numbers a full share.
        self._from = self._stretched(self.low - self.whole / 2)
        self._span = self._stretched(self.high + self.whole / 2) - self._from

    def policies(self, points: np.ndarray) -> np.ndarray:
        """Values are rounded before they are tried, so the winner is exactly what is shown."""
        values = self._from + points.clip(0, 1) * self._span
        values[:, self.logarithmic] = np.exp(values[:, self.logarithmic])
        size = np.where(self.logarithmic, values, np.inf).clip(max=self.high - self.low)
        decimals = np.where(self.whole, 0, _DIGITS - 1 - np.floor(np.log10(size)))
        up, down = 10.0 ** decimals.clip(min=0), 10.0 ** (-decimals).clip(min=0)
        values = (np.round(values * up / down) * down / up).clip(self.low, self.high) + 0.0
        return np.where(points <= 0, self.low, np.where(points >= 1, self.high, values))

    def points(self, policies: np.ndarray) -> np.ndarray:
        return (self._stretched(policies.clip(self.low, self.high)) - self._from) / self._span

    def _stretched(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.logarithmic, np.log(np.where(self.logarithmic, values, 1)), values)
