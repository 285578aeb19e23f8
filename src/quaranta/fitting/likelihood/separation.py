"""Regions that leave each other alone, so that one run can move a parameter in each of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from quaranta.fitting.drift.arrow import Blocks
from quaranta.fitting.drift.linearisation import are_separate
from quaranta.fitting.likelihood.fit_space import FitSpace
from quaranta.fitting.likelihood.terms import LikelihoodTerm
from quaranta.study.resolved import ResolvedStudy

Residuals = Callable[[np.ndarray], np.ndarray]  # from (run, parameter) to (run, residual)

SHARED = -1


@dataclass(frozen=True, eq=False)
class Separation:
    """The block of each parameter and each residual. A shared parameter acts in every block."""

    of_parameter: np.ndarray
    of_residual: np.ndarray

    @classmethod
    def by_labels(
        cls, study: ResolvedStudy, space: FitSpace, terms: Sequence[LikelihoodTerm]
    ) -> "Separation | None":
        """By the level of regions that saves the most runs. Only `holds` can confirm it."""
        found = [cls._by_level(study, space, terms, level) for level in study.cells.levels]
        useful = [one for one in found if one and one.runs.max() + 1 < len(space)]
        return min(useful, key=lambda one: one.runs.max(), default=None)

    @classmethod
    def _by_level(
        cls, study: ResolvedStudy, space: FitSpace, terms: Sequence[LikelihoodTerm], level: str
    ) -> "Separation | None":
        cells, of_data, of_parameter = study.cells, [], np.full(len(space), SHARED)
        unit = cells.unit_of(level)
        for term in terms:
            own = study.observations[term.settings.name].data.level
            if own is None or own not in cells.levels:
                return None
            of_data.append(unit[cells.first_regions(own)][term.compared.periods.unit])
        for index, key in enumerate(space.keys):
            if (mask := study.parameters.target(key, study.location)[1]) is not None:
                units = np.unique(unit[np.broadcast_to(mask, cells.shape).any(axis=0)])
                of_parameter[index] = units[0] if len(units) == 1 else SHARED
        of_priors = np.zeros(space.prior_count, dtype=int)
        of_priors[: len(space.with_prior)] = of_parameter[space.with_prior].clip(0)
        return cls(of_parameter, np.concatenate([*of_data, of_priors]))

    @property
    def is_shared(self) -> np.ndarray:
        return np.asarray(self.of_parameter == SHARED)

    @property
    def count(self) -> int:
        return int(max(self.of_parameter.max(), self.of_residual.max())) + 1

    def costs(self, residuals: np.ndarray) -> np.ndarray:
        """(run, block): half the sum of the squares of each block's residuals."""
        return np.array([np.bincount(self.of_residual, x**2 / 2, self.count) for x in residuals])

    @cached_property
    def runs(self) -> np.ndarray:
        """For each parameter, which of a Jacobian's runs moves it."""
        block = self.of_parameter
        place = np.tril(block[:, None] == block, -1).sum(axis=1)
        return place + ~self.is_shared * self.is_shared.sum()

    @cached_property
    def reach(self) -> np.ndarray:
        """(parameter, residual): whether the one can change the other."""
        block = self.of_parameter[:, None]
        return (block == self.of_residual) | (block == SHARED)

    def with_pulls(self) -> "Separation":
        """With one more residual for each parameter, which depends on it alone."""
        return replace(self, of_residual=np.append(self.of_residual, self.of_parameter.clip(0)))

    def holds(self, residuals: Residuals, u: np.ndarray) -> bool:
        """Whether runs about this point bear it out. One that fails does not."""
        local, rows = (_members(x, self.count) for x in (self.of_parameter, self.of_residual))
        blocks = Blocks(local, np.flatnonzero(self.is_shared), rows)

        def changes(points: np.ndarray) -> np.ndarray:
            found = residuals(points[:, :-1].clip(0, 1))
            return np.where(np.isfinite(found), found, np.arange(len(found))[:, None])

        # Blocks with fewer parameters than the rest move a spare entry at the end.
        return are_separate(np.append(u, 0), changes, blocks, np.random.default_rng(0))


def _members(block: np.ndarray, count: int) -> np.ndarray:
    """(block, member): the positions that belong to each block, padded with −1."""
    order = np.argsort(block, kind="stable")[(block == SHARED).sum() :]
    sizes = np.bincount(block[order], minlength=count)
    members = np.full((count, sizes.max()), -1)
    members[np.arange(sizes.max()) < sizes[:, None]] = order
    return members
