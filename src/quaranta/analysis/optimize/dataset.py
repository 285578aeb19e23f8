"""What a policy search found, as the variables that docs/optimizing.md describes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from quaranta.analysis.assembly import outcome_formulas
from quaranta.analysis.optimize.archive import Archive
from quaranta.analysis.optimize.evaluation import Scores
from quaranta.analysis.optimize.rebound_check import CASES, Rebound
from quaranta.analysis.outcome_kinds import KindFinder
from quaranta.engine.r0.r0_setting import values_for
from quaranta.results.optimize import OptimizeDetails
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.sections.optimize import Problem


@dataclass(frozen=True)
class Solution:
    """The winner of a search, every policy tried, and the checks of the winner."""

    study: ResolvedStudy  # with the winner as its last scenario, and the fresh runs as its own
    problem: Problem
    archive: Archive
    row: int  # the winner's, in the archive
    profile: np.ndarray  # (decision, point): rows of the archive
    stages: dict[str, Scores]  # the scenarios on the "search" runs, and on "fresh" ones if any
    runs: dict[str, int]  # in each stage
    rebound: Rebound | None

    @property
    def winner(self) -> str:
        return list(self.study.scenarios)[-1]

    @property
    def feasible(self) -> bool:
        return bool(self.archive.scores.feasible[self.row])


def decisions_of(study: ResolvedStudy, problem: Problem) -> np.ndarray:
    """The value that each scenario gives each decision, with a row for each scenario."""
    found = []
    for scenario in study.scenarios.values():
        values = values_for(study, study.parameters.plus(scenario.settings))
        found.append([values.of_key(one.key, study.location)[0] for one in problem.decisions])
    return np.array(found)


def coordinates(solution: Solution) -> dict[str, Any]:
    problem, labels = solution.problem, solution.study.spec.report.labels
    decisions, objectives, constraints = problem.decisions, problem.objectives, problem.constraints
    columns: dict[str, dict[str, Any]] = {
        "decision": {
            "name": [one.key for one in decisions],
            "low": [one.low for one in decisions],
            "high": [one.high for one in decisions],
            "is_date": [one.is_date for one in decisions],
        },
        "objective": {
            "name": [one.text for one in objectives],
            "label": [labels.get(one.text, one.text) for one in objectives],
            "sense": ["minimize" if one.sign > 0 else "maximize" for one in objectives],
        },
        "stage": {"name": list(solution.stages), "runs": list(solution.runs.values())},
    }
    if constraints:
        columns["constraint"] = {
            "name": [one.text for one in constraints],
            "probability": [one.probability or np.nan for one in constraints],
        }
    return {
        f"{kind}.{key}": (f"{kind}.name", values)
        for kind, own in columns.items()
        for key, values in own.items()
    }


def variables(solution: Solution) -> dict[str, Any]:
    archive, study, problem = solution.archive, solution.study, solution.problem
    policies, scores, rows = archive.policies, archive.scores, solution.profile
    decision, objective, staged = "decision.name", "objective.name", ["stage.name", "scenario"]
    values = decisions_of(study, problem)
    # A scenario with other interventions is no point of this search, whatever its parameters are.
    left_out = [one.without for one in study.scenarios.values()]
    values[[one != left_out[-1] for one in left_out]] = np.nan
    values[-1] = policies[solution.row]
    moved = [decision, "profile.point"]
    found: dict[str, Any] = {
        "decision.best": ([decision], policies[solution.row]),
        "decision.value": (["scenario", decision], values),
        "objective.value": ([*staged, objective], _staged(solution, "objectives")),
        "objective.kind": ([objective], _objective_kinds(study, problem)),
        "tried.decision": (["tried.row", decision], policies),
        "tried.objective": (["tried.row", objective], scores.objectives),
        "tried.feasible": (["tried.row"], scores.feasible),
        "profile.value": (moved, policies[rows, np.arange(len(rows))[:, None]]),
        "profile.objective": ([*moved, objective], scores.objectives[rows]),
        "profile.feasible": (moved, scores.feasible[rows]),
    }
    if problem.constraints:
        for key in ("left", "right", "share", "met"):
            found[f"constraint.{key}"] = ([*staged, "constraint.name"], _staged(solution, key))
    if len(problem.objectives) == 2 and solution.feasible:
        front = archive.front()
        found["front.decision"] = (["front.row", decision], policies[front])
        found["front.objective"] = (["front.row", objective], scores.objectives[front])
    if after := solution.rebound:
        found["after.case"] = (["after.case"], list(CASES))
        found["after.day"] = (["after.day"], np.arange(after.infected.shape[1]))
        found["after.infected"] = (["after.case", "after.day"], after.infected)
        found["after.infections"] = (["after.case"], after.to_come)
    return found


def _staged(solution: Solution, key: str) -> np.ndarray:
    return np.stack([getattr(scores, key) for scores in solution.stages.values()])


def _objective_kinds(study: ResolvedStudy, problem: Problem) -> list[str]:
    formulas = [*outcome_formulas(study), *(one.text for one in problem.objectives)]
    kind_of = KindFinder(study, formulas, [one.name for one in problem.decisions if one.is_date])
    return [kind_of(one.value).value for one in problem.objectives]


def details(solution: Solution) -> OptimizeDetails:
    after, fresh = solution.rebound, solution.stages.get("fresh")
    return OptimizeDetails(
        winner=solution.winner,
        scenario=solution.problem.scenario,
        feasible=solution.feasible,
        confirmed=bool(fresh.feasible[-1]) if fresh else None,
        postpones=(after.is_put_off or bool(after.broken)) if after else None,
        infections=after.before if after else None,
        over=after.over if after else None,
        restart=after.restart if after else None,
    )
