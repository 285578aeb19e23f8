"""The moves of infected people that are not new infections: the matrix V, kept sparse."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

ByRoute = dict[int, np.ndarray]
_Key = TypeVar("_Key")


class Transfers:
    """The rates at which people leave each infected compartment, and enter each other one."""

    def __init__(self, order: Sequence[str]) -> None:
        """`order` is that of the elimination, which is quickest with the last compartment first."""
        self.position = {name: index for index, name in enumerate(order)}
        self.leaving: dict[str, np.ndarray] = {name: np.zeros(()) for name in order}
        self.onward: dict[str, dict[str, np.ndarray]] = {name: {} for name in order}

    def add(self, source: str, target: str | None, rate: np.ndarray, *, leaves: bool) -> None:
        """Unless it `leaves`, the source adds to the target and loses nothing, as in shedding."""
        if leaves:
            self.leaving[source] = self.leaving[source] + rate
        if target is not None and target in self.position:
            self.onward[source][target] = self.onward[source].get(target, 0) + rate

    def over_infection(self, emitted: Mapping[str, ByRoute], discount: float) -> dict[str, ByRoute]:
        """What someone who enters each compartment goes on to give off in all, by route.

        `emitted` is for one day in each. A day at time t counts exp(−discount × t). The answer is
        NaN where it has no end. This is Gaussian elimination, which on such a matrix needs no
        pivoting.
        """
        totals: dict[str, ByRoute] = {}
        unsolved: dict[str, dict[str, np.ndarray]] = {}
        for name, leaving in self.leaving.items():
            total, onward = dict(emitted.get(name, {})), dict(self.onward[name])
            while earlier := [other for other in onward if other in totals]:
                other = min(earlier, key=self.position.__getitem__)
                rate = onward.pop(other)
                _add_scaled(total, rate, totals[other])
                _add_scaled(onward, rate, unsolved[other])
            net = leaving + discount - onward.pop(name, 0)
            stay = 1 / np.where(net > 1e-13 * abs(leaving), net, np.nan)
            totals[name] = {route: stay * amount for route, amount in total.items()}
            unsolved[name] = {other: stay * rate for other, rate in onward.items()}
        for name in reversed(totals):
            for other, share in unsolved[name].items():
                _add_scaled(totals[name], share, totals[other])
        return totals


def _add_scaled(
    sums: dict[_Key, np.ndarray], factor: np.ndarray, terms: Mapping[_Key, np.ndarray]
) -> None:
    for key, term in terms.items():
        sums[key] = sums[key] + factor * term if key in sums else factor * term
