"""Reproduction numbers and their relatives, for any model."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from quaranta._errors import QuarantaError
from quaranta.engine.compile.layout import contact_factor, input_bases
from quaranta.engine.compile.plan import Output, every_cell, make_plan
from quaranta.engine.r0.disease_free import disease_free
from quaranta.engine.r0.infection import Infection, find_infection
from quaranta.engine.r0.next_generation import growth_rates, reproduction_numbers
from quaranta.engine.r0.r0_setting import values_for
from quaranta.engine.r0.state_at_time import Conditions, StateAtTime
from quaranta.engine.simulate import simulate
from quaranta.engine.workspace.mixing import contact_matrices
from quaranta.engine.workspace.parameter_arrays import ParameterArrays
from quaranta.study.expressions.expression import ONE, ZERO, Dated, Expr, Table, calls_to
from quaranta.study.parameters import Values
from quaranta.study.paths import extremes
from quaranta.study.resolved import Intervention, ResolvedStudy, Scenario
from quaranta.study.syntax.source_location import argument

# With travel, each day of R(t) is a large eigenvalue problem.
_SAMPLED_DAYS, _DAILY_TOLERANCE = 40, 1e-4
_HORIZONS = (1_000, 5_000, 25_000)


def _number(values: np.ndarray) -> float | None:
    # Adding 0 turns −0 into 0.
    return float(values[0]) + 0.0 if np.isfinite(values[0]) else None


@dataclass(frozen=True)
class Threshold:
    """R0 and its relatives at a study's disease-free state, `under` some interventions.

    Each answer is None where the model has none.
    """

    study: ResolvedStudy
    infection: Infection
    conditions: Conditions
    under: Collection[str]

    @classmethod
    def of(cls, study: ResolvedStudy, under: Collection[str] = ()) -> "Threshold | None":
        infection = find_infection(study.model)
        if infection is None:
            return None
        values = values_for(study, study.parameters)
        return cls(study, infection, disease_free(study, infection, values, under), under)

    def number(self, contacts: float = 1.0) -> float | None:
        """R0, or the control number under interventions, with everyone's contacts scaled."""
        inputs = dict(self.conditions.inputs)
        for setting in range(self.conditions.matrices.shape[1]):
            inputs[contact_factor(setting)] = inputs[contact_factor(setting)] * contacts
        conditions = replace(self.conditions, inputs=inputs)
        return _number(reproduction_numbers(self.study, self.infection, conditions))

    def growth_rate(self) -> float | None:
        return _number(growth_rates(self.study, self.infection, self.conditions))

    def critical_contacts(self) -> float | None:
        """The factor on everyone's contacts that brings the number to 1."""
        from scipy.optimize import brentq

        number = self.number()
        if not number or not self.study.model.has_exposure:
            return None
        if abs((self.number(1 / number) or 0) - 1) < 1e-8:
            return 1 / number
        try:
            return float(brentq(lambda x: (self.number(x) or 0) - 1, 0, max(1, 100 / number)))
        except ValueError:
            return None

    def final_size(self) -> float | None:
        """The infections for each person, when the study's seeded outbreak has died out."""
        study, infection = self.study, self.infection
        outputs = {
            "infected": Output(tuple((name, ONE) for name in infection.infected)),
            "ever": Output(tuple((flow.name, ONE) for flow in infection.flows), running=True),
        }
        values = values_for(study, study.parameters)
        kept = tuple(
            _for_ever(one, values) for one in study.interventions if one.name in self.under
        )
        scenarios = {"": Scenario(frozenset(), ())}
        people = values.people.sum()
        for days in _HORIZONS:
            long = replace(
                study, days=max(days, study.days), interventions=kept, scenarios=scenarios
            )
            try:
                series = simulate(make_plan(long, outputs, areas=())).outputs
            except QuarantaError:
                return None
            infected, ever = (series[key].ravel() for key in outputs)
            if not infected.any():
                return None
            # The first time that it is over, since births could feed a second wave from a trace.
            is_over = infected < 1e-9 * np.maximum.accumulate(infected)
            is_over &= np.arange(len(infected)) >= _last_seeding(study, values)
            if is_over.any():
                return float(ever[is_over.argmax()] / people)
        return None


def _last_seeding(study: ResolvedStudy, values: Values) -> float:
    return max((float(values(seeding.day).max()) for seeding in study.seedings), default=0.0)


def _strictest(factor: Expr, values: Values) -> Dated:
    lowest = Table(extremes(values, factor)[0][0])
    return Dated((ZERO,), (lowest,), axes=values.parameters.axes_of(factor))


def _for_ever(intervention: Intervention, values: Values) -> Intervention:
    """The intervention at its full strength, from before the run and without end."""
    effects = tuple(
        replace(one, value=_strictest(one.value, values))
        if values.parameters.changes(one.value)
        else one
        for one in intervention.effects
    )
    return replace(
        intervention, effects=effects, start=None, end=None, duration=None, lengths={}, repeat=False
    )


def reproduction_over_time(
    study: ResolvedStudy, columns: Mapping[str, np.ndarray], streams: np.ndarray | None
) -> dict[str, np.ndarray]:
    """R(t), and the effective contact rate where there are groups, as (scenario, day).

    `columns` and `streams` describe a single run.
    """
    infection, model = find_infection(study.model), study.model
    if infection is None:
        return {}
    names = [*model.compartments, *(memory.name for memory in model.memories)]
    keys: list[str | Expr] = [*names, *input_bases(study)]
    outputs = {key: every_cell(study, key) for key in keys}
    plan = make_plan(study, outputs, events=True, random=streams is not None)
    runs = simulate(plan, columns, streams=streams)
    given = study.parameters.given(columns, argument(study.title))
    found: dict[str, np.ndarray] = {}
    for index, scenario in enumerate(study.scenarios.values()):
        days = _sampled_days(study, runs.events[runs.events[:, 0] == index, -1])
        series = {key: runs.outputs[key][index, 0, days] for key in keys}
        conditions = Conditions(
            {name: series[name] for name in names},
            {key: series[key] for key in keys if isinstance(key, Expr)},
            contact_matrices(
                study, ParameterArrays(values_for(study, given.plus(scenario.settings)), 1)
            ),
            days.reshape(-1, 1, 1).astype(float),
        )
        answers = {"number": reproduction_numbers(study, infection, conditions, _DAILY_TOLERANCE)}
        if study.contacts and study.cells.groups and model.has_exposure:
            answers["contacts"] = _effective_contacts(study, infection, conditions)
        for name, values in answers.items():
            whole = found.setdefault(name, np.full((len(study.scenarios), study.days + 1), np.nan))
            whole[index, days] = values
    return found


def _sampled_days(study: ResolvedStudy, switches: np.ndarray) -> np.ndarray:
    """The days on which R(t) is worked out: all, or with much travel a sample and the switches."""
    if study.mobility is None or study.cells.count <= 25:
        return np.arange(study.days + 1)
    switches = np.unique(np.ceil(switches))
    around = [] if len(switches) > _SAMPLED_DAYS / 4 else [*(switches - 1), *switches]
    days = np.concatenate([np.linspace(0, study.days, _SAMPLED_DAYS).round(), around])
    return np.unique(days.clip(0, study.days)).astype(int)


def _effective_contacts(
    study: ResolvedStudy, infection: Infection, conditions: Conditions
) -> np.ndarray:
    """Σ S · exposure(X) ÷ (S X / N), the contacts that one mixed population would need."""
    flow = next((f for f in infection.flows if calls_to(f.rate, "exposure") and f.source), None)
    if flow is None or flow.source is None:
        return np.full(conditions.size, np.nan)
    exposure, step = calls_to(flow.rate, "exposure")[0], 1 if study.mobility else conditions.size
    rates = []
    for first in range(0, conditions.size, step):
        at_time = StateAtTime(study, conditions.only(slice(first, first + step)))
        susceptible = at_time.conditions.state[flow.source]
        met, source, exposed, living = (
            values.sum(axis=(1, 2))
            for values in (
                susceptible * at_time.value(exposure),
                at_time.value(exposure.args[0]),
                susceptible,
                at_time.living,
            )
        )
        with np.errstate(all="ignore"):
            rates.append(met * living / (exposed * source))
    return np.concatenate(rates)
