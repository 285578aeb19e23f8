"""A fit's constants and paths as one vector of unknowns, each with a normal prior."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from quaranta.fitting.drift.walks import USUAL_STEP, Walk
from quaranta.study.cells import Cells
from quaranta.study.expressions.expression import NATIONAL
from quaranta.study.sections.drift import Drift
from quaranta.study.sections.fit import Unknown

# How far a walk that keeps all may start from the study's value, in the logarithm.
_COMMON_START, _OWN_START, _ESTIMATED_START = 0.5, 0.25, 0.01
_FIRST_POOL = 0.5
# After the data, such a walk keeps this share of each new step a week later. Otherwise its spread
# would grow without limit, and a few wild draws would rule a long comparison of policies.
KEEPS_AFTERWARDS = 0.85
# Some weeks bring far larger changes than most, so future steps have Student's t distribution.
_TAIL_FREEDOM, _WIDEST_TAIL = 4, 4.0


@dataclass(frozen=True, eq=False)
class Family:
    """Values by (label, knot), each the sum of a common part and the label's own part."""

    axis: str
    common: np.ndarray | None  # (1, knot): positions in the vector
    own: np.ndarray | None  # (label, knot)

    @property
    def parts(self) -> list[np.ndarray]:
        return [part for part in (self.common, self.own) if part is not None]

    def values(self, unknowns: np.ndarray) -> np.ndarray:
        """By (vector, label, knot)."""
        return functools.reduce(np.add, (unknowns[:, part] for part in self.parts))

    def among(self, walks: Sequence[Walk]) -> list[Walk]:
        """The walks of its parts."""
        return [walk for walk in walks if any(walk.positions is part for part in self.parts)]


class Unknowns:
    """Constants are normal scores of their place in the prior; paths are logarithms of factors."""

    def __init__(
        self,
        constants: Sequence[Unknown],
        drifts: Sequence[Drift],
        cells: Cells,
        days: tuple[float, int],
    ) -> None:
        """The knots of each path cover `days`, and the last is on the last of them."""
        self.size, self.walks = 0, list[Walk]()
        self.drifts, self.constants = list(drifts), list[Family]()
        for entry in dict.fromkeys(one.entry for one in constants):
            self.constants.append(self._constant([x for x in constants if x.entry == entry]))
        first, last = days
        self.knots = [
            np.arange(last, first - one.spec.every, -one.spec.every, dtype=float)[::-1]
            for one in drifts
        ]
        self.paths = [
            self._path(drift, len(knots), len(cells.labels(drift.axis)), constants)
            for drift, knots in zip(drifts, self.knots, strict=True)
        ]
        self.day = np.full(self.size, -np.inf)  # from when each unknown acts
        for drift, knots, family in zip(drifts, self.knots, self.paths, strict=True):
            for part in family.parts:
                self.day[part] = knots - drift.spec.every

    def _walk(self, series: int, knots: int, step: float, **settings: float | None) -> np.ndarray:
        positions = self.size + np.arange(series * knots).reshape(series, knots)
        self.size += positions.size
        self.walks.append(Walk(positions, step, **settings))  # type: ignore[arg-type]
        return positions

    def _constant(self, labelled: Sequence[Unknown]) -> Family:
        axis, count = labelled[0].axis, len(labelled)
        if count == 1:
            return Family(NATIONAL, self._walk(1, 1, 1.0), None)
        if not labelled[0].is_pooled:
            return Family(axis, None, self._walk(count, 1, 1.0))
        common = self._walk(1, 1, 1.0)
        return Family(axis, common, self._walk(count, 1, _FIRST_POOL, is_estimated=True))

    def _path(self, drift: Drift, knots: int, labels: int, constants: Sequence[Unknown]) -> Family:
        weeks, keeps = drift.spec.every / 7, drift.spec.keeps
        estimated = [one for one in constants if one.name == drift.name]

        def walk(series: int, start: float) -> np.ndarray:
            return self._walk(
                series,
                knots,
                USUAL_STEP * np.sqrt(weeks),
                keeps=keeps**weeks,
                first=start if keeps == 1 else None,
                is_estimated=True,
                weeks=weeks,
            )

        common = walk(1, _ESTIMATED_START if estimated else _COMMON_START)
        if not labels:
            return Family(NATIONAL, common, None)
        own = walk(labels, _ESTIMATED_START if len(estimated) >= labels else _OWN_START)
        return Family(drift.axis, common, own)

    @property
    def families(self) -> list[Family]:
        return [*self.constants, *self.paths]

    def scores(self, unknowns: np.ndarray) -> np.ndarray:
        """The constants' normal scores, by (vector, constant)."""
        parts = [family.values(unknowns)[..., 0] for family in self.constants]
        return np.hstack([np.empty((len(unknowns), 0)), *parts])

    def with_scores(self, scores: np.ndarray) -> np.ndarray:
        """Vectors in which the constants have these scores, and nothing drifts."""
        unknowns, first = np.zeros((len(scores), self.size)), 0
        for family in self.constants:
            own = scores[
                :, first : (first := first + (1 if family.own is None else len(family.own)))
            ]
            common = 0 if family.common is None else own.mean(axis=1, keepdims=True)
            if family.common is not None:
                unknowns[:, family.common[0]] = common
            if family.own is not None:
                unknowns[:, family.own[:, 0]] = own - common
        return unknowns

    def common_parts(self) -> sparse.csr_array:
        """1 where the row is a label's own part, and the column its common part."""
        pairs = [
            (x.own, x.common) for x in self.families if not (x.own is None or x.common is None)
        ]
        rows = [own.ravel() for own, _ in pairs if own is not None]
        columns = [np.broadcast_to(y, x.shape).ravel() for x, y in pairs if x is not None]
        at = tuple(np.concatenate([np.empty(0, int), *parts]) for parts in (rows, columns))
        return sparse.csr_array((np.ones(len(at[0])), at), shape=(self.size, self.size))

    def log_factors(self, unknowns: np.ndarray) -> list[np.ndarray]:
        """Each drift's paths, by (vector, knot, label)."""
        return [family.values(unknowns).swapaxes(1, 2) for family in self.paths]

    def carried_forward(self, unknowns: np.ndarray, day: float) -> np.ndarray:
        """One vector, in which each path goes on from its last knot that acts by then."""
        carried = unknowns.copy()
        for walk in (walk for walk in self.walks if walk.weeks):
            last = max(int((self.day[walk.positions[0]] < day).sum()) - 1, 0)
            later = walk.positions[:, last + 1 :]
            left = walk.keeps ** np.arange(1, later.shape[1] + 1)
            carried[later] = unknowns[walk.positions[:, last, None]] * left
        return carried

    def continued(
        self, unknowns: np.ndarray, walks: Sequence[Walk], last_day: int, rng: np.random.Generator
    ) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """The knots and the paths, taken on to `last_day`. The first vector takes no new steps."""
        all_knots, all_paths = [], []
        for drift, knots, family in zip(self.drifts, self.knots, self.paths, strict=True):
            every = drift.spec.every
            future = np.arange(knots[-1] + every, last_day + every, every)
            own = family.among(walks)
            if drift.spec.after == "holds":
                own = [replace(walk, step=0.0, keeps=1.0) for walk in own]
            ahead = sum(
                _steps_ahead(x, unknowns[:, x.positions[:, -1]], len(future), rng) for x in own
            )
            all_knots.append(np.concatenate([knots, future]))
            all_paths.append(
                np.concatenate([family.values(unknowns).swapaxes(1, 2), ahead], axis=1)
            )
        return all_knots, all_paths


def _steps_ahead(walk: Walk, last: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """A walk's next values, by (vector, knot, series)."""
    assert walk.weeks is not None
    centre, keeps = (last, KEEPS_AFTERWARDS**walk.weeks) if walk.keeps == 1 else (0.0, walk.keeps)
    tails = np.sqrt(_TAIL_FREEDOM / rng.chisquare(_TAIL_FREEDOM, last.shape)).clip(max=_WIDEST_TAIL)
    tails[0] = 0
    values, departure = np.empty((len(last), count, last.shape[1])), last - centre
    for knot in range(count):
        # Steps in opposite pairs make the median steadier from one seed to another.
        half = rng.standard_normal(((len(last) + 1) // 2, last.shape[1]))
        steps = np.concatenate([half, -half])[: len(last)]
        departure = keeps * departure + walk.step * tails * steps
        values[:, knot] = centre + departure
    return values
