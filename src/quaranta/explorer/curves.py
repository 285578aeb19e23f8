"""The curves that the page can draw, and the outputs that each needs."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from quaranta.analysis.run.observations import by_day, modelled, observed_variables, outputs_for
from quaranta.analysis.written_names import written_names, written_output, written_roles
from quaranta.engine.compile.plan import Output
from quaranta.engine.r0.infection import find_infection
from quaranta.engine.simulate import Runs
from quaranta.explorer.requests import Question
from quaranta.study.expressions.expression import NATIONAL
from quaranta.study.resolved import ResolvedStudy

MAP = "map"
_UNITS = {"compartment": "people", "flow": "people a day", "variable": "", "memory": ""}


@dataclass(frozen=True)
class Curve:
    name: str
    role: Literal["compartment", "flow", "variable", "memory", "capacity", "data"]
    label: str
    unit: str


@dataclass(frozen=True)
class View:
    """The part of a request that a plan depends on. Which region is shown does not matter."""

    curves: tuple[int, ...]
    by_region: bool
    group: int | None

    @classmethod
    def of(cls, question: Question) -> "View":
        return cls(tuple(question.curves), question.region is not None, question.group)


class Curves:
    def __init__(self, study: ResolvedStudy) -> None:
        self.study, labels = study, study.spec.report.labels
        self.known = [
            Curve(name, role, labels.get(name, name), _UNITS[role])  # type: ignore[arg-type]
            for name, role in written_roles(study).items()
        ]
        self.known += [Curve(x, "capacity", x, "demand and capacity") for x in study.capacities]
        self.reported = {
            name: by_day(one, study.days).swapaxes(1, 2) for name, one in study.observations.items()
        }
        self.periods = {
            name: observed_variables(name, one, study.days)[f"observed.{name}"][2]["days"]
            for name, one in study.observations.items()
        }
        for name, values in self.reported.items():
            one = study.observations[name]
            words = ["" if one.is_share else "people", "a day" if one.matches.of_flows else ""]
            unit = " ".join(filter(None, words))
            if np.isfinite(values).any():
                self.known.append(Curve(name, "data", f"Reported and modelled “{name}”", unit))

    def leading(self) -> list[int]:
        """The curves shown first: the study's choice or the infected, then capacities and data."""
        study, variables = self.study, list(written_roles(self.study))
        infection = find_infection(study.model)
        infected = written_names(study, infection.infected) if infection else variables
        names = study.spec.report.curves or infected[:3]
        chosen = [variables.index(name) for name in dict.fromkeys(names)][:4]
        for role in ("capacity", "data"):
            chosen += [i for i, curve in enumerate(self.known) if curve.role == role][:2]
        return chosen

    def mapped(self, view: View) -> Curve | None:
        """The curve that the map shows: the first variable drawn, if the study has outlines."""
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
                outputs |= outputs_for(study, curve.name)
            else:
                outputs[index] = self._variable(curve, finest if view.by_region else NATIONAL, view)
        if mapped := self.mapped(view):
            outputs[MAP] = self._variable(mapped, finest, view)
        return outputs

    def drawn(
        self, view: View, study: ResolvedStudy, runs: Runs, columns: Mapping[str, np.ndarray]
    ) -> Runs:
        """The runs of `study` with one output for each curve, and the map's."""
        outputs = {key: runs.outputs[key] for key in (*view.curves, MAP) if key in runs.outputs}
        for index in view.curves:
            if self.known[index].role == "data":
                outputs[index] = modelled(study, self.known[index].name, runs, columns)
        return replace(runs, outputs=outputs)

    def _variable(self, curve: Curve, area: str, view: View) -> Output:
        inside = np.arange(self.study.cells.shape[0]) == view.group
        group_of = None if view.group is None else np.where(inside, 0, -1)
        return written_output(self.study, curve.name, area, group_of)
