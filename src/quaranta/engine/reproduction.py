"""Reproduction numbers and their relatives, for any model."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from quaranta._errors import QuarantaError
from quaranta.engine.compile.layout import contact_factor
from quaranta.engine.compile.plan import Output, Plan, make_plan
from quaranta.engine.parallel.workers import ALL_CORES, ONE_THREAD, Workers
from quaranta.engine.r0.along_runs import conditions_along, outputs_needed, seeded_by
from quaranta.engine.r0.disease_free import disease_free, head_count
from quaranta.engine.r0.effective import Reproduction, effective_numbers
from quaranta.engine.r0.infection import Infection, Strain, find_infection
from quaranta.engine.r0.next_generation import growth_rate, reproduction_numbers
from quaranta.engine.r0.r0_setting import strain_names, strains_named, values_for
from quaranta.engine.r0.state_at_time import Conditions
from quaranta.engine.simulate import numbers_kept, simulate
from quaranta.engine.workspace.build import routines
from quaranta.study.expressions.expression import ONE, ZERO, Dated, Expr, Table
from quaranta.study.parameters import Values
from quaranta.study.paths import extremes
from quaranta.study.resolved import Flow, Intervention, ResolvedStudy, Scenario
from quaranta.study.syntax.source_location import argument

_HORIZONS = (1_000, 5_000, 25_000)
_NUMBERS_A_CHUNK = 2e6


def _number(value: float) -> float | None:
    # Adding 0 turns −0 into 0.
    return float(value) + 0.0 if np.isfinite(value) else None


@dataclass(frozen=True)
class Threshold:
    """R0 and its relatives at a study's disease-free state, `under` some interventions.

    Each answer is for the highest of `strains`, and is None where the model has none.
    """

    study: ResolvedStudy
    infection: Infection
    conditions: Conditions
    under: Collection[str]
    strains: tuple[Strain, ...]

    @classmethod
    def of(cls, study: ResolvedStudy, under: Collection[str] = ()) -> "Threshold | None":
        infection = find_infection(study.model)
        if infection is None:
            return None
        values = values_for(study, study.parameters)
        conditions = disease_free(study, infection, values, under)
        return cls(study, infection, conditions, under, strains_named(infection, study.parameters))

    def by_strain(self) -> dict[str, "Threshold"]:
        """Each strain's own, by its label or first infected compartment. Nothing for just one."""
        names = strain_names(self.infection, self.study.parameters)
        return {name: replace(self, strains=(x,)) for x, name in names.items() if len(names) > 1}

    def number(self, contacts: float = 1.0) -> float | None:
        """R0, or the control number under interventions, with everyone's contacts scaled."""
        inputs = dict(self.conditions.inputs)
        for setting in range(self.conditions.matrices.shape[1]):
            inputs[contact_factor(setting)] = inputs[contact_factor(setting)] * contacts
        conditions = replace(self.conditions, inputs=inputs)
        return _number(reproduction_numbers(self.study, self.strains, conditions)[0])

    def growth_rate(self) -> float | None:
        return _number(growth_rate(self.study, self.strains, self.conditions))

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
            "ever": Output(tuple((flow.name, ONE) for flow in self._counted()), running=True),
        }
        values = values_for(study, study.parameters)
        kept = tuple(
            _for_ever(one, values) for one in study.interventions if one.name in self.under
        )
        scenarios = {"": Scenario(frozenset(), ())}
        people = head_count(study, values).sum()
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

    def _counted(self) -> Sequence[Flow]:
        """The infections of the first of `model.hosts`, or else all."""
        infection = self.infection
        own = next(iter(self.study.model.hosts.values()), ())
        flows = [x for x in infection.flows if x.target in own]
        return flows or [x for x in infection.dead_ends if x.source in own] or infection.flows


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


def reproduction_by_run(
    study: ResolvedStudy,
    columns: Mapping[str, np.ndarray],
    *,
    streams: np.ndarray | None = None,
    days: Sequence[int] | np.ndarray | None = None,
    workers: Workers = ALL_CORES,
    contacts: bool = False,
) -> Reproduction | None:
    """R(t) along each run of a study's one scenario, or None if the model has no infection.

    `columns` and `streams` are as for `simulate`, and a run that fails gives NaN. `days` picks
    some of the days. `contacts` adds the effective contact rate.
    """
    if find_infection(study.model) is None:
        return None
    assert len(study.scenarios) == 1
    plan = make_plan(study, outputs_needed(study), areas=(), random=streams is not None)
    chosen = np.arange(study.days + 1) if days is None else np.asarray(days, dtype=int)
    columns = {key: np.asarray(values, dtype=float) for key, values in columns.items()}
    count = len(streams) if streams is not None else max(map(len, columns.values()), default=1)
    size = max(1, int(_NUMBERS_A_CHUNK / numbers_kept(plan)))
    chunks = [
        (
            {key: values[first : first + size] for key, values in columns.items()},
            None if streams is None else streams[first : first + size],
        )
        for first in range(0, count, size)
    ]
    if workers.scheduler is None:
        routines(plan)  # here rather than on a thread, so that Ctrl-C can stop a compile
    unsaved = replace(workers, checkpoint=None, progress=None)
    parts = list(unsaved.map(_along_runs, (plan, chosen, contacts), chunks, tuple))
    return Reproduction(**{key: np.concatenate([x[key] for x in parts]) for key in parts[0]})


def _along_runs(
    job: tuple[Plan, np.ndarray, bool], chunk: tuple[dict[str, np.ndarray], np.ndarray | None]
) -> dict[str, np.ndarray]:
    """The fields of `Reproduction`, for some of the runs."""
    (plan, days, has_contacts), (columns, streams) = job, chunk
    runs = simulate(plan, columns, streams=streams, workers=ONE_THREAD, strict=False)
    series = {key: outputs[0] for key, outputs in runs.outputs.items()}
    found = reproduction_along(plan.study, columns, series, days, contacts=has_contacts)
    for values in found.values():
        values[runs.failed[0]] = np.nan
    return found


def reproduction_along(
    study: ResolvedStudy,
    columns: Mapping[str, np.ndarray],
    series: Mapping[Hashable, np.ndarray],
    days: np.ndarray,
    *,
    contacts: bool,
) -> dict[str, np.ndarray]:
    """The fields of `Reproduction`, from the `outputs_needed` of runs of a study's one scenario."""
    (scenario,), infection = study.scenarios.values(), find_infection(study.model)
    assert infection is not None
    given = study.parameters.given(columns, argument(study.title))
    values = values_for(study, given.plus(scenario.settings))
    runs = len(next(iter(series.values())))
    conditions = conditions_along(study, values, series, days)
    seeded = partial(seeded_by, study, infection, values, runs, days)
    found = effective_numbers(study, infection, conditions, seeded, contacts)
    return {key: flat.reshape(runs, len(days), *flat.shape[1:]) for key, flat in found.items()}
