"""The problem as the study and the arguments pose it, and the study that holds its answer."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from quaranta._errors import listing
from quaranta.analysis.arguments import as_keys
from quaranta.study.editing import edited
from quaranta.study.parameters import name_of
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.schema.optimize import Optimize
from quaranta.study.schema.section import validated
from quaranta.study.sections.optimize import Decision, Problem, resolve_problem
from quaranta.study.syntax.source_location import argument


def pose_problem(
    study: ResolvedStudy, arguments: Mapping[str, Any]
) -> tuple[Problem, dict[str, Any]]:
    """The problem, and the section that states it. An argument replaces the key of its name."""
    given = as_keys(arguments)
    validated(Optimize, given, argument("optimize"))
    replaced = {"minimize", "maximize"} if {"minimize", "maximize"} & set(given) else set()
    own = study.document.get("optimize") or {}
    section = {key: value for key, value in own.items() if key not in replaced} | given
    locations = {key: argument("optimize") / key for key in given}
    problem = resolve_problem(validated(Optimize, section, argument("optimize")), study, locations)
    where = study.location / "optimize" if own else argument(study.location.source.name)
    if not problem.decisions:
        raise where.error(
            'there is nothing to decide. Add "optimize: {decide: {NAME: [LOW, HIGH]}}" to the '
            "study, or give --decide NAME=LOW:HIGH."
        )
    if not problem.objectives:
        raise where.error(
            'there is no objective. Give "minimize" or "maximize" one of the outcomes: '
            f"{listing(study.outcomes)}."
        )
    return replace(problem, scenario=problem.scenario or _default_scenario(study)), section


def _default_scenario(study: ResolvedStudy) -> str | None:
    """The only scenario, or else None for the study with all its interventions."""
    if len(study.scenarios) == 1:
        return next(iter(study.scenarios))
    if all(one.without for one in study.scenarios.values()):
        raise (study.location / "scenarios").error(
            "each scenario leaves some measure out, so say which to optimise: give "
            f'"optimize.scenario" or --scenario one of {listing(study.scenarios)}.'
        )
    return None


def with_policy(
    study: ResolvedStudy,
    problem: Problem,
    section: Mapping[str, Any],
    name: str,
    policy: Sequence[float],
) -> ResolvedStudy:
    """The study with one more scenario: the optimised one, with these decisions."""
    scenarios = dict(study.document.get("scenarios") or {"baseline": {}})
    base = next((v or {} for k, v in scenarios.items() if str(k) == problem.scenario), {})
    keys = [one.key for one in problem.decisions]
    settings = {
        key: value
        for key, value in (base.get("set") or {}).items()
        if key not in keys and name_of(key) not in keys
    }
    for decision, value in zip(problem.decisions, policy, strict=True):
        settings[decision.key] = written(decision, value, study.start)
    scenarios[name] = {**base, "set": settings}
    stated = dict(section) | ({"scenario": problem.scenario} if problem.scenario else {})
    return edited(study, {"scenarios": scenarios, "optimize": stated})


def written(decision: Decision, value: float, start: datetime.date | None) -> str | float:
    """A decision's value as a study file would give it."""
    if not float(value).is_integer():
        return float(value)
    if decision.is_date and start:
        return str(np.datetime64(start, "D") + np.timedelta64(int(value), "D"))
    return int(value)


def unused_name(study: ResolvedStudy, name: str) -> str:
    names = [name, *(f"{name} {number}" for number in range(2, len(study.scenarios) + 2))]
    return next(one for one in names if one not in study.scenarios)
