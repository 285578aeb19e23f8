"""Running policies on one common set of runs, and scoring them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from quaranta.analysis.assembly import Ensemble
from quaranta.engine.compile.plan import make_plan
from quaranta.engine.parallel.workers import Workers
from quaranta.engine.simulate import simulate
from quaranta.study.expressions.expression import NATIONAL, ZERO, Expr, Name
from quaranta.study.parameters import Setting
from quaranta.study.resolved import ResolvedStudy, Scenario
from quaranta.study.sections.optimize import Constraint, Problem

_RUNS_AT_ONCE = 200_000


@dataclass(frozen=True)
class Scores:
    """How policies did: a row for each, then a column for each objective or constraint."""

    objectives: np.ndarray  # means; NaN where any run has no value
    # A constraint's two sides: their means or, with a probability, those of the deciding run.
    left: np.ndarray
    right: np.ndarray
    share: np.ndarray  # of the runs, in which it holds
    met: np.ndarray
    failed: np.ndarray  # whether any run could not be done

    @property
    def defined(self) -> np.ndarray:
        numbers = np.hstack([self.objectives, self.left, self.right])
        return np.isfinite(numbers).all(axis=1) & ~self.failed

    @property
    def feasible(self) -> np.ndarray:
        return self.defined & self.met.all(axis=1)

    def take(self, rows: np.ndarray | Sequence[int]) -> "Scores":
        return Scores(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence["Scores"]) -> "Scores":
        return cls(*(np.concatenate([getattr(x, f.name) for x in parts]) for f in fields(cls)))


def scored_outcomes(problem: Problem) -> dict[str, Expr]:
    """The outcomes that `score` takes: the objectives, then each constraint's two sides."""
    sides = [side for one in problem.constraints for side in (one.left, one.right)]
    return {str(i): x for i, x in enumerate([one.value for one in problem.objectives] + sides)}


def score(problem: Problem, outcomes: np.ndarray, failed: np.ndarray) -> Scores:
    """Score policies. `outcomes` has the axes (policy, run, outcome), `failed` the first two."""
    count = len(problem.objectives)
    found = np.empty((4, len(outcomes), len(problem.constraints)))
    with np.errstate(invalid="ignore", over="ignore"):
        for index, constraint in enumerate(problem.constraints):
            left, right = (outcomes[:, :, count + 2 * index + side] for side in (0, 1))
            found[:, :, index] = _constraint_scores(constraint, left, right)
        means = _mean(outcomes[:, :, :count])
    return Scores(means, found[0], found[1], found[2], found[3] == 1, failed.sum(axis=1) > 0)


def _mean(values: np.ndarray) -> np.ndarray:
    """The mean over runs. A number that is the same in all of them stays exactly itself."""
    return values[:, 0] + (values - values[:, :1]).mean(axis=1)


def _constraint_scores(
    constraint: Constraint, left: np.ndarray, right: np.ndarray
) -> list[np.ndarray]:
    """For each policy: the two sides, the share of runs that hold, and whether it is met."""
    sign = 1 if constraint.comparison.startswith("<") else -1
    test = np.less_equal if constraint.comparison.endswith("=") else np.less
    excess = sign * (left - right)
    share = test(excess, 0).mean(axis=1)
    if constraint.probability is None:
        left, right = _mean(left), _mean(right)
    else:
        needed = max(1, math.ceil(constraint.probability * excess.shape[1] - 1e-9))
        deciding = np.argsort(excess, axis=1)[:, needed - 1]  # runs without a value sort last
        left, right = (side[np.arange(len(side)), deciding] for side in (left, right))
    return [left, right, share, test(sign * (left - right), 0)]


def score_scenarios(
    study: ResolvedStudy, problem: Problem, runs: Ensemble, workers: Workers
) -> Scores:
    """The scores of the study's own scenarios, with a row for each."""
    measured = replace(study, outcomes=scored_outcomes(problem))
    plan = make_plan(measured, random=runs.streams is not None)
    done = simulate(plan, runs.columns, streams=runs.streams, workers=workers)
    return score(problem, done.outcomes[NATIONAL][..., 0], done.failed)


class Evaluator:
    """Scores policies, which are rows of the decisions' values."""

    def __init__(
        self, study: ResolvedStudy, problem: Problem, runs: Ensemble, workers: Workers
    ) -> None:
        self.problem, self.runs, self.workers = problem, runs, workers
        self.first_failure: str | None = None
        # No parameter of a study can have such a name.
        self._carriers = [f"decision {one.key}".replace("[", "(") for one in problem.decisions]
        self._plan = make_plan(self._searchable(study), random=runs.streams is not None)

    def __call__(self, policies: np.ndarray) -> Scores:
        step = max(1, _RUNS_AT_ONCE // (self.runs.size or 1))
        starts = range(0, len(policies), step)
        return Scores.joined([self._batch(policies[start : start + step]) for start in starts])

    def _batch(self, policies: np.ndarray) -> Scores:
        count, size, streams = len(policies), self.runs.size or 1, self.runs.streams
        columns = dict(zip(self._carriers, policies.repeat(size, axis=0).T, strict=True))
        columns |= {key: np.tile(values, count) for key, values in self.runs.columns.items()}
        streams = None if streams is None else np.tile(streams, count)
        done = simulate(self._plan, columns, streams=streams, workers=self.workers, strict=False)
        self.first_failure = self.first_failure or done.first_failure
        outcomes = done.outcomes[NATIONAL].reshape(count, size, -1)
        return score(self.problem, outcomes, done.failed.reshape(count, size))

    def _searchable(self, study: ResolvedStudy) -> ResolvedStudy:
        """The study with one scenario that sets the decisions, just as the winner's will.

        A scenario's settings override a batch's values, so an extra parameter carries each one in.
        """
        problem, parameters = self.problem, study.parameters
        base = study.scenarios[problem.scenario] if problem.scenario else Scenario(frozenset(), ())
        chosen = [
            Setting(*parameters.target(one.key, study.location), Name(carrier), study.location)
            for one, carrier in zip(problem.decisions, self._carriers, strict=True)
        ]
        axes = parameters.axes | dict.fromkeys(self._carriers, frozenset[str]())
        carriers = [Setting(name, None, ZERO, study.location) for name in self._carriers]
        return replace(
            study,
            parameters=replace(parameters, axes=axes).plus(carriers),
            scenarios={"": Scenario(base.without, (*base.settings, *chosen))},
            outcomes=scored_outcomes(problem),
            # The winner is written down, so it must pass what a written study must.
            requirements=tuple(replace(one, only_as_written=False) for one in study.requirements),
        )
