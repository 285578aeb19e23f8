"""Refits, through every stage, to data made from the fitted model."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from quaranta.engine.workers import Workers
from quaranta.fitting.curvature import Curvature
from quaranta.fitting.polish import descend
from quaranta.fitting.problem import Problem
from quaranta.fitting.scatter import Scatter

_REFITS_IN_A_TASK = 10
_CLOSE_ENOUGH = 0.02  # of a log-likelihood


@dataclass(frozen=True, eq=False)
class Refits:
    stages: Sequence[Curvature]
    scatters: Mapping[str, Scatter]
    keys: Sequence[str]
    seed: Sequence[int]


def bootstrap(
    refits: Refits, count: int, workers: Workers, identity: Callable[[], Iterable[object]]
) -> np.ndarray:
    """(draw, key)"""
    tasks = [
        range(i, min(i + _REFITS_IN_A_TASK, count)) for i in range(0, count, _REFITS_IN_A_TASK)
    ]
    return np.vstack(list(workers.map(refit_some, refits, tasks, identity)))


def refit_some(refits: Refits, numbers: range) -> np.ndarray:
    return np.array([_refit(refits, np.random.default_rng([*refits.seed, n])) for n in numbers])


def _refit(refits: Refits, rng: np.random.Generator) -> list[float]:
    data = {name: one.reports(one.means, rng) for name, one in refits.scatters.items()}
    values: dict[str, float] = {}
    for stage in refits.stages:
        problem = stage.best.problem
        problem = replace(problem.given(data), fixed={**problem.fixed, **values})
        u, _ = descend(
            _perturbed(problem, rng),
            problem.box,
            stage.best.u,
            precision=min(1e-3, 2 * _CLOSE_ENOUGH * problem.widening / problem.size),
            jumpy=stage.jumpy,
        )
        values |= problem.box.named(u)
    return [values[key] for key in refits.keys]


def _perturbed(problem: Problem, rng: np.random.Generator) -> Callable[[np.ndarray], np.ndarray]:
    """Residuals with each prior moved at random, and a faint pull to a random place in the box.

    Without the pull, what the data leave open would stay where it started, and look certain.
    """
    anchor = rng.random(len(problem.box))
    shifts = np.append(np.zeros(problem.size), rng.standard_normal(len(problem.box.with_prior)))
    return lambda u: np.hstack([problem.residuals(u) - shifts, u - anchor])
