"""All that a search found, and that as labelled data."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from quaranta.analysis.optimize.archive import Archive
from quaranta.analysis.optimize.evaluation import Scores
from quaranta.analysis.optimize.rebound_check import CASES, Afterwards
from quaranta.engine.r0.r0_setting import values_for
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.sections.optimize import Problem


@dataclass(frozen=True)
class Finding:
    study: ResolvedStudy  # with the winner as its last scenario, and the fresh runs as its own
    problem: Problem
    archive: Archive
    row: int  # the winner's, in the archive
    profile: np.ndarray  # (decision, point): rows of the archive
    stages: dict[str, Scores]  # the scenarios on the "search" runs, and on "fresh" ones if any
    runs: dict[str, int]  # in each stage
    afterwards: Afterwards | None

    @property
    def winner(self) -> str:
        return list(self.study.scenarios)[-1]

    @property
    def feasible(self) -> bool:
        return bool(self.archive.scores.feasible[self.row])


def decisions_of(study: ResolvedStudy, problem: Problem) -> np.ndarray:
    """(scenario, decision): the values that each scenario gives them."""
    found = []
    for scenario in study.scenarios.values():
        values = values_for(study, study.parameters.plus(scenario.settings))
        found.append([values.of_key(one.key, study.location)[0] for one in problem.decisions])
    return np.array(found)


def coordinates(finding: Finding) -> dict[str, Any]:
    problem, labels = finding.problem, finding.study.spec.report.labels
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
        "stage": {"name": list(finding.stages), "runs": list(finding.runs.values())},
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


def variables(finding: Finding) -> dict[str, Any]:
    archive, study, problem = finding.archive, finding.study, finding.problem
    policies, scores, rows = archive.policies, archive.scores, finding.profile
    decision, objective, staged = "decision.name", "objective.name", ["stage.name", "scenario"]
    values = decisions_of(study, problem)
    # A scenario with other measures is no point of this search, whatever its parameters are.
    measures = [one.without for one in study.scenarios.values()]
    values[[one != measures[-1] for one in measures]] = np.nan
    values[-1] = policies[finding.row]
    moved = [decision, "profile.point"]
    found: dict[str, Any] = {
        "decision.best": ([decision], policies[finding.row]),
        "decision.value": (["scenario", decision], values),
        "objective.value": ([*staged, objective], _staged(finding, "objectives")),
        "tried.decision": (["tried.row", decision], policies),
        "tried.objective": (["tried.row", objective], scores.objectives),
        "tried.feasible": (["tried.row"], scores.feasible),
        "profile.value": (moved, policies[rows, np.arange(len(rows))[:, None]]),
        "profile.objective": ([*moved, objective], scores.objectives[rows]),
        "profile.feasible": (moved, scores.feasible[rows]),
    }
    for key in ("left", "right", "share", "met") if problem.constraints else ():
        found[f"constraint.{key}"] = ([*staged, "constraint.name"], _staged(finding, key))
    if len(problem.objectives) == 2 and finding.feasible:
        front = archive.front()
        found["front.decision"] = (["front.row", decision], policies[front])
        found["front.objective"] = (["front.row", objective], scores.objectives[front])
    if after := finding.afterwards:
        found["after.case"] = (["after.case"], list(CASES))
        found["after.day"] = (["after.day"], np.arange(after.infected.shape[1]))
        found["after.infected"] = (["after.case", "after.day"], after.infected)
        found["after.infections"] = (["after.case"], after.to_come)
    return found


def _staged(finding: Finding, key: str) -> np.ndarray:
    return np.stack([getattr(scores, key) for scores in finding.stages.values()])


def verdicts(finding: Finding) -> dict[str, Any]:
    """The `optimize` key of the result's `about`."""
    after, fresh = finding.afterwards, finding.stages.get("fresh")
    return {
        "winner": finding.winner,
        "scenario": finding.problem.scenario,
        "feasible": finding.feasible,
        "confirmed": fresh and bool(fresh.feasible[-1]),
        "postpones": after and (after.is_put_off or bool(after.broken)),
        "infections": after and after.before,
        "over": after and after.over,
        "restart": after and after.restart,
    }
