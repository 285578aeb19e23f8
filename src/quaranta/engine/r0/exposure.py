"""Exposure and sums over areas, as linear maps in NumPy. Runs use `kernel.mixing`.

Arrays have the axes (batch, group, region). Each map also gives its `reach`: for weights on the
exposed, the weighted exposure of each group, wherever it lives, to one person in each cell. That
has the axes (batch, exposed group, group, region).
"""

from typing import Protocol

import numpy as np

from quaranta.engine.compile.layout import ACTIVITY, MOBILITY, TRAVELLING, contact_factor
from quaranta.engine.r0.travel import Travel
from quaranta.study.expressions.expression import Expr
from quaranta.study.resolved import ResolvedStudy


class Mixing(Protocol):
    def __call__(self, people: np.ndarray) -> np.ndarray: ...

    def reach(self, weights: np.ndarray) -> np.ndarray: ...


def exposure_map(
    study: ResolvedStudy,
    inputs: dict[Expr, np.ndarray],
    matrices: np.ndarray,
    living: np.ndarray,
    day: np.ndarray,
) -> Mixing:
    """The map that takes X to exposure(X)."""
    factors = [inputs[contact_factor(setting)] for setting in range(matrices.shape[1])]
    if study.cells.count == 1:
        return WithinCell(1, sum(factors) * _inverse(living))
    travel = Travel(study, study.mobility, inputs, day) if study.mobility else None
    moving = inputs[TRAVELLING] * inputs[MOBILITY]
    if travel and study.mobility and study.mobility.mixing == "activity":
        return _ByActivity(travel, factors[0] * inputs[ACTIVITY], moving, living)
    met = sum(
        matrices[:, setting, :, :, None] * np.minimum(factor[:, :, None], factor[:, None])
        for setting, factor in enumerate(factors)
    )
    return _ByContacts(study, travel, np.asarray(met), moving, living)


class WithinCell:
    """People affect only their own cell, by some factor."""

    def __init__(self, groups: int, factor: np.ndarray | float = 1.0) -> None:
        self.groups, self.factor = groups, factor

    def __call__(self, people: np.ndarray) -> np.ndarray:
        return people * self.factor

    def reach(self, weights: np.ndarray) -> np.ndarray:
        return self(weights)[:, :, None] * np.eye(self.groups)[:, :, None]


class AreaSum:
    """Each cell sees the sum over the area that it lies in."""

    def __init__(self, groups: int, unit_of: np.ndarray) -> None:
        self.groups, self.unit_of = groups, unit_of
        self._order = np.argsort(unit_of, kind="stable")
        self._starts = np.unique(unit_of[self._order], return_index=True)[1]

    def _over_regions(self, values: np.ndarray) -> np.ndarray:
        values = np.broadcast_to(values, (len(values), values.shape[1], len(self.unit_of)))
        return np.add.reduceat(values[..., self._order], self._starts, axis=2)[..., self.unit_of]

    def __call__(self, people: np.ndarray) -> np.ndarray:
        return self._over_regions(_together(people, self.groups))

    def reach(self, weights: np.ndarray) -> np.ndarray:
        return self._over_regions(weights)[:, :, None]


class _ByContacts:
    def __init__(
        self,
        study: ResolvedStudy,
        travel: Travel | None,
        met: np.ndarray,
        moving: np.ndarray,
        living: np.ndarray,
    ) -> None:
        self.travel, self.met, self.moving = travel, met, moving
        self.staying = 1 - moving * travel.leaving if travel else np.ones((1, 1, 1))
        # Commuters are met where they spend the day, and others only where they live.
        is_commuting = study.mobility and study.mobility.mixing == "commuting"
        self.commutes = travel if is_commuting else None
        crowd = self._present(living)
        self.per_person = _inverse(crowd if study.contacts else _together(crowd, living.shape[1]))

    def _present(self, people: np.ndarray) -> np.ndarray:
        if self.commutes is None:
            return people
        return self.staying * people + self.commutes.inward(self.moving * people)

    def __call__(self, people: np.ndarray) -> np.ndarray:
        def met(found: np.ndarray) -> np.ndarray:
            return np.einsum("...abk,...bk->...ak", self.met, found)

        found = self._present(people) * self.per_person
        if self.travel is None:
            return met(found)
        return self.staying * met(found) + self.moving * met(self.travel.outward(found))

    def reach(self, weights: np.ndarray) -> np.ndarray:
        meetings = (weights * self.staying)[:, :, None] * self.met
        if self.travel:
            meetings = meetings + self.travel.inward((weights * self.moving)[:, :, None] * self.met)
        each = meetings * self.per_person[:, None]
        if self.commutes is None:
            return each
        return self.staying[:, None] * each + self.moving[:, None] * self.commutes.outward(each)


class _ByActivity:
    def __init__(
        self, travel: Travel, active: np.ndarray, moving: np.ndarray, living: np.ndarray
    ) -> None:
        self.travel, self.moving, self.groups = travel, active * moving, living.shape[1]
        self.staying = 1 - self.moving * travel.leaving
        self.active_at_home = active - self.moving * travel.leaving
        self.per_person = _inverse(self._present(living, self.staying))

    def _present(self, people: np.ndarray, at_home: np.ndarray) -> np.ndarray:
        visitors = self.travel.inward(_together(self.moving * people, self.groups))
        return _together(at_home * people, self.groups) + visitors

    def __call__(self, people: np.ndarray) -> np.ndarray:
        p = self._present(people, self.staying) * self.per_person
        q = self._present(people, self.active_at_home) * self.per_person
        return self.active_at_home * p + self.staying * q + self.moving * self.travel.outward(p + q)

    def reach(self, weights: np.ndarray) -> np.ndarray:
        visitors = self.travel.inward(weights * self.moving)
        p = (weights * self.active_at_home + visitors) * self.per_person
        q = (weights * self.staying + visitors) * self.per_person
        return (
            p[:, :, None] * self.staying[:, None]
            + q[:, :, None] * self.active_at_home[:, None]
            + self.travel.outward(p + q)[:, :, None] * self.moving[:, None]
        )


def _together(people: np.ndarray, groups: int) -> np.ndarray:
    """The sum over the groups, of an array that may hold one number for them all."""
    return people.sum(axis=1, keepdims=True) if people.shape[1] > 1 else people * groups


def _inverse(people: np.ndarray) -> np.ndarray:
    return np.divide(1, people, out=np.zeros(people.shape), where=people != 0)
