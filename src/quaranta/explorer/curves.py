"""The curves that the page can draw, and the outputs that each needs."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from quaranta.data import SINCE_EVER
from quaranta.engine.infection import find_infection
from quaranta.engine.plan import Output
from quaranta.explorer.asking import Question
from quaranta.study.expression import NATIONAL, ONE, Expr, Name, Table, call
from quaranta.study.parameters import POPULATION
from quaranta.study.resolved import Observation, Study

MAP = "map"
_UNITS = {"compartment": "people", "flow": "people a day", "memory": ""}


@dataclass(frozen=True)
class Curve:
    name: str
    role: Literal["compartment", "flow", "memory", "capacity", "data"]
    label: str
    unit: str


@dataclass(frozen=True)
class View:
    """What a plan depends on: not which region or group is shown, but whether one is."""

    curves: tuple[int, ...]
    by_region: bool
    group: int | None

    @classmethod
    def of(cls, question: Question) -> "View":
        return cls(tuple(question.curves), question.region is not None, question.group)


class Curves:
    def __init__(self, study: Study) -> None:
        self.study, labels = study, study.spec.report.labels
        self.known = [
            Curve(name, role, labels.get(name, name), _UNITS[role])  # type: ignore[arg-type]
            for name, role in study.model.roles.items()
        ]
        self.known += [Curve(x, "capacity", x, "demand and capacity") for x in study.capacities]
        self.reported = {name: _daily(one, study.days) for name, one in study.observations.items()}
        for name, values in self.reported.items():
            unit = "people a day" if study.observations[name].matches.of_flows else "people"
            if np.isfinite(values).any():
                self.known.append(Curve(name, "data", f"Reported and modelled “{name}”", unit))

    def leading(self) -> list[int]:
        """The study's own choice, or the infected; then its capacities and its data."""
        study, variables = self.study, list(self.study.model.roles)
        infection = find_infection(study.model)
        names = study.spec.report.curves or list(infection.infected if infection else variables)[:3]
        chosen = [variables.index(name) for name in dict.fromkeys(names)][:4]
        for role in ("capacity", "data"):
            chosen += [i for i, curve in enumerate(self.known) if curve.role == role][:2]
        return chosen

    def mapped(self, view: View) -> Curve | None:
        """The map shows the first variable that is drawn."""
        variables = [self.known[i] for i in view.curves if self.known[i].role in _UNITS]
        return variables[0] if variables and self.study.outlines else None

    def outputs(self, view: View) -> dict[Hashable, Output]:
        study, finest = self.study, self.study.cells.finest
        outputs: dict[Hashable, Output] = {}
        for index in view.curves:
            curve = self.known[index]
            if curve.role == "capacity":
                outputs[index] = Output(study.capacities[curve.name].load.terms)
            elif curve.role == "data":
                one = study.observations[curve.name]
                level = one.data.level or NATIONAL
                outputs[index] = Output(one.matches.terms, level, one.data.group_of)
            else:
                outputs[index] = self._variable(curve, finest if view.by_region else NATIONAL, view)
        if mapped := self.mapped(view):
            outputs[MAP] = self._variable(mapped, finest, view)
        return outputs

    def _variable(self, curve: Curve, area: str, view: View) -> Output:
        cells = self.study.cells
        inside = (np.arange(cells.shape[0]) == view.group) | (view.group is None)
        weight: Expr = ONE
        if curve.role == "memory":  # a mean, by population
            classes = 2 * cells.unit_of(area) + inside[:, None]
            weight = call("shares", Name(POPULATION), Table(classes))
        group_of = None if view.group is None else np.where(inside, 0, -1)
        return Output(((curve.name, weight),), area, group_of)


def _daily(observation: Observation, days: int) -> np.ndarray:
    """(day, group, region): people in a state, or new counts a day; NaN where there are none."""
    data, values = observation.data, observation.data.values
    if observation.matches.of_flows:
        covered = np.maximum(data.days[:, None, None] - data.since, 1)
        values = np.where(data.since == SINCE_EVER, np.nan, values / covered)
    inside = (data.days >= 0) & (data.days <= days)
    by_day = np.full((days + 1, *values.shape[1:]), np.nan)
    by_day[data.days[inside]] = values[inside]
    return by_day.swapaxes(1, 2)
