"""Residuals and their Jacobian at a point, by finite differences in one batch of runs."""

from dataclasses import dataclass

import numpy as np

from quaranta.fitting.likelihood.fit_space import FitSpace
from quaranta.fitting.likelihood.separation import Residuals, Separation

_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class Squares:
    """A sum of squares to be made least within the cube."""

    residuals: Residuals
    space: FitSpace
    separation: Separation | None = None

    def slopes(
        self, u: np.ndarray, free: np.ndarray, known: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The residuals, which may be `known`, and their slopes by (free parameter, residual)."""
        steps = (_STEP * self.space.sizes(u) * np.where(u > 0.999, -1, 1))[free]
        runs = np.arange(len(free))
        if self.separation:
            runs = np.unique(self.separation.runs[free], return_inverse=True)[1]
        points = np.tile(u, (runs.max(initial=-1) + 2, 1))
        points[runs + 1, free] += steps
        rows = (
            self.residuals(points)
            if known is None
            else np.vstack([known, self.residuals(points[1:])])
        )
        changes = rows[1:] - rows[0]
        changes[~np.isfinite(changes)] = 0
        if self.separation:
            changes = changes[runs] * self.separation.reach[free]
        return rows[0], changes / steps[:, None]
