"""Policies as points of a unit cube, rounded to the digits that are shown."""

from collections.abc import Sequence

import numpy as np

from quaranta.analysis.parameter_space import ParameterSpace
from quaranta.study.sections.optimize import Decision

_DIGITS = 5
_LOGARITHMIC_FROM = 1000  # the ratio of the bounds


class PolicySpace:
    def __init__(self, decisions: Sequence[Decision]) -> None:
        self.size = len(decisions)
        self.low, self.high = np.array([(one.low, one.high) for one in decisions]).T
        self.whole = np.array([one.whole for one in decisions])
        is_date = np.array([one.is_date for one in decisions])
        self.logarithmic = (self.low > 0) & (self.high >= _LOGARITHMIC_FROM * self.low) & ~is_date
        # Half a step on either side gives the first and last whole numbers a full share.
        margin = self.whole / 2
        self._cube = ParameterSpace(self.low - margin, self.high + margin, self.logarithmic)

    def policies(self, points: np.ndarray) -> np.ndarray:
        """The policies at these points, rounded so that the winner is exactly what is shown."""
        values = self._cube.from_unit(points)
        size = np.where(self.logarithmic, values, np.inf).clip(max=self.high - self.low)
        decimals = np.where(self.whole, 0, _DIGITS - 1 - np.floor(np.log10(size)))
        up, down = 10.0 ** decimals.clip(min=0), 10.0 ** (-decimals).clip(min=0)
        values = (np.round(values * up / down) * down / up).clip(self.low, self.high) + 0.0
        return np.where(points <= 0, self.low, np.where(points >= 1, self.high, values))

    def points(self, policies: np.ndarray) -> np.ndarray:
        return self._cube.to_unit(policies.clip(self.low, self.high))
