"""What a fit finds."""

from dataclasses import dataclass, field, replace

import numpy as np

from quaranta.fitting.drift.fitted_drift import FittedDrift
from quaranta.fitting.likelihood.residual_model import ResidualModel
from quaranta.fitting.search.least_squares import Optimum
from quaranta.fitting.uncertainty.posterior import Posterior
from quaranta.fitting.uncertainty.profile import Profiles
from quaranta.study.parameters import PATH, Parameters

ENDS = (0.025, 0.975)


@dataclass(eq=False)
class Estimates:
    """Filled in as the work goes on, so that it holds the best so far. Arrays follow `values`."""

    values: dict[str, float] = field(default_factory=dict)
    searched: bool = False
    converged: bool = False
    method: str = "none"
    interval: np.ndarray | None = None  # (2, key)
    draws: np.ndarray | None = None  # (draw, key)
    residual_models: dict[str, ResidualModel] = field(default_factory=dict)
    optima: list[Optimum] = field(default_factory=list)
    profiles: Profiles | None = None
    posterior: Posterior | None = None
    # What the model gives at the points, by (draw, point), for the first draws.
    draw_means: dict[str, np.ndarray] = field(default_factory=dict)
    uninformed: list[str] = field(default_factory=list)  # the keys that no data bear on
    drift: FittedDrift | None = None
    parameters: Parameters | None = None  # the study's, with the drift's paths
    path_numbers: np.ndarray | None = None  # the path that goes with each draw
    warnings: list[str] = field(default_factory=list)

    def columns(self) -> dict[str, np.ndarray]:
        """The draws, as the columns of a batch of runs."""
        if self.draws is None:
            return {}
        columns = dict(zip(self.values, self.draws.T, strict=True))
        return columns if self.path_numbers is None else columns | {PATH: self.path_numbers}

    def with_draws(self, kept: np.ndarray) -> "Estimates":
        assert self.draws is not None
        paths = None if self.path_numbers is None else self.path_numbers[kept]
        return replace(self, draws=self.draws[kept], path_numbers=paths)


def percentiles(draws: np.ndarray) -> np.ndarray:
    """The ends between which one more draw would fall 95% of the time, however few there are."""
    return np.quantile(draws, ENDS, axis=0, method="weibull")
