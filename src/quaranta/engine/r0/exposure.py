"""Exposure and sums over areas, as linear maps in NumPy. Runs use `kernel.mixing`.

Arrays have the axes (batch, group, region). Each map also gives its `reach`: for weights on the
exposed, the weighted exposure of each group, wherever it lives, to one person in each cell. That
has the axes (batch, exposed group, group, region).
"""

from typing import NamedTuple, Protocol

import numpy as np

from quaranta.engine.compile.layout import ACTIVITY, MOBILITY, TRAVELLING, contact_factor
from quaranta.engine.r0.travel import Travel
from quaranta.study.expressions.expression import Expr
from quaranta.study.resolved import EXPOSED_AT_HOME, MET_AT_HOME, ResolvedStudy


class Mixing(Protocol):
    def __call__(self, people: np.ndarray) -> np.ndarray: ...

    def reach(self, weights: np.ndarray) -> np.ndarray: ...


def exposure_map(
    study: ResolvedStudy,
    inputs: dict[Expr, np.ndarray],
    matrices: np.ndarray,
    living: np.ndarray,
    day: np.ndarray,
    stayers: np.ndarray,
    who: int,
) -> Mixing:
    """The map that takes X to exposure(X). `stayers` are those of the living who never travel.

    `who` says whether those met, and those exposed, are among them.
    """
    factors = [inputs[contact_factor(setting)] for setting in range(matrices.shape[1])]
    if study.cells.count == 1:
        return WithinCell(1, sum(factors) * _inverse(living))
    travel = Travel(study, study.mobility, inputs, day) if study.mobility else None
    moving = inputs[TRAVELLING] * inputs[MOBILITY]
    if travel and study.mobility and study.mobility.mixing == "activity":
        return _ByActivity(travel, factors[0] * inputs[ACTIVITY], moving, living, stayers, who)
    met = sum(
        matrices[:, setting, :, :, None] * np.minimum(factor[:, :, None], factor[:, None])
        for setting, factor in enumerate(factors)
    )
    return _ByContacts(study, travel, np.asarray(met), moving, living, stayers, who)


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
        stayers: np.ndarray,
        who: int,
    ) -> None:
        self.travel, self.met, self.moving = None if who & EXPOSED_AT_HOME else travel, met, moving
        self.staying = 1 - moving * travel.leaving if travel else np.ones((1, 1, 1))
        # Commuters are met where they spend the day, and others only where they live.
        is_commuting = study.mobility and study.mobility.mixing == "commuting"
        self.commutes = travel if is_commuting else None
        crowd = self._present(living - stayers) + stayers
        self.commutes = None if who & MET_AT_HOME else self.commutes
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
        meetings = (weights * self.staying if self.travel else weights)[:, :, None] * self.met
        if self.travel:
            meetings = meetings + self.travel.inward((weights * self.moving)[:, :, None] * self.met)
        each = meetings * self.per_person[:, None]
        if self.commutes is None:
            return each
        return self.staying[:, None] * each + self.moving[:, None] * self.commutes.outward(each)


class _Whereabouts(NamedTuple):
    """The shares of some people who set out, who stay, and who are active where they live."""

    moving: np.ndarray
    staying: np.ndarray
    active_at_home: np.ndarray


class _ByActivity:
    def __init__(
        self,
        travel: Travel,
        active: np.ndarray,
        moving: np.ndarray,
        living: np.ndarray,
        stayers: np.ndarray,
        who: int,
    ) -> None:
        self.travel, self.groups = travel, living.shape[1]
        free, at_home = (
            _Whereabouts(x, 1 - x * travel.leaving, active - x * travel.leaving)
            for x in (active * moving, 0 * active)
        )
        self.met = at_home if who & MET_AT_HOME else free
        self.exposed = at_home if who & EXPOSED_AT_HOME else free
        crowd = self._present(living - stayers, free.staying, free.moving)
        self.per_person = _inverse(crowd + _together(stayers, self.groups))

    def _present(self, people: np.ndarray, at_home: np.ndarray, moving: np.ndarray) -> np.ndarray:
        visitors = self.travel.inward(_together(moving * people, self.groups))
        return _together(at_home * people, self.groups) + visitors

    def __call__(self, people: np.ndarray) -> np.ndarray:
        met, own = self.met, self.exposed
        p = self._present(people, met.staying, met.moving) * self.per_person
        q = self._present(people, met.active_at_home, met.moving) * self.per_person
        return own.active_at_home * p + own.staying * q + own.moving * self.travel.outward(p + q)

    def reach(self, weights: np.ndarray) -> np.ndarray:
        met, own = self.met, self.exposed
        visitors = self.travel.inward(weights * own.moving)
        p = (weights * own.active_at_home + visitors) * self.per_person
        q = (weights * own.staying + visitors) * self.per_person
        return (
            p[:, :, None] * met.staying[:, None]
            + q[:, :, None] * met.active_at_home[:, None]
            + self.travel.outward(p + q)[:, :, None] * met.moving[:, None]
        )


def _together(people: np.ndarray, groups: int) -> np.ndarray:
    """The sum over the groups, of an array that may hold one number for them all."""
    return people.sum(axis=1, keepdims=True) if people.shape[1] > 1 else people * groups


def _inverse(people: np.ndarray) -> np.ndarray:
    return np.divide(1, people, out=np.zeros(people.shape), where=people != 0)
