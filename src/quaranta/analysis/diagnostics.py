"""Warnings about a study that runs without error, but is unlikely to be what was meant."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from quaranta.engine.compile.layout import input_bases
from quaranta.engine.r0.infection import find_infection
from quaranta.engine.r0.r0_setting import values_for
from quaranta.engine.simulate import Runs
from quaranta.engine.workspace.parameter_arrays import whole_people
from quaranta.study.expressions.expression import ZERO, Name, Number, call, names_in
from quaranta.study.parameters import Setting, name_of
from quaranta.study.resolved import ResolvedStudy

_MOVED = 1e-6  # well above the error of solving for R0


def run_warnings(study: ResolvedStudy, runs: Runs, parameters: Mapping[str, Any]) -> list[str]:
    """Warnings about finished runs. `parameters` are the values that the user set for them."""
    return [
        *_overridden(study, parameters),
        *_ended_at_once(study, runs),
        *held_r0_warnings(study, parameters),
        *_moved_capacities(study),
        *(_lost_seeds(study) if study.replicates else []),
    ]


def _overridden(study: ResolvedStudy, keys: Iterable[str]) -> list[str]:
    def is_replaced(name: str, settings: Iterable[Setting]) -> bool:
        return any(x.name == name and x.cells is None and name not in x.uses for x in settings)

    return [
        f'Setting "{key}" has no effect, because every scenario sets it too.'
        for key in keys
        if all(is_replaced(name_of(key), one.settings) for one in study.scenarios.values())
    ]


def _ended_at_once(study: ResolvedStudy, runs: Runs) -> list[str]:
    # An event's columns are scenario, run, intervention, unit, whether it is a start, and day.
    scenario, run, number, unit = runs.events[:, :4].T
    events = runs.events[np.lexsort([unit, number, run, scenario])]
    is_start = events[:-1, 4] == 1
    next_coincides = (np.diff(np.delete(events, 4, axis=1), axis=0) == 0).all(axis=1)
    return [
        f'"{study.interventions[index].name}" ends at the moment that it starts, at least '
        'once: its end condition already holds. Add "min_days", or use peak(…) in it.'
        for index in np.unique(events[:-1][is_start & next_coincides, 2]).astype(int)
    ]


def _lost_seeds(study: ResolvedStudy) -> list[str]:
    """Warnings about seeds that reach fewer regions once they are rounded to whole people."""
    warnings, values = [], values_for(study, study.parameters)
    for name, amount in (item for seeding in study.seedings for item in seeding.people.items()):
        people = np.broadcast_to(values(amount), (1, *study.cells.shape))
        wanted, seeded = (x[0].any(axis=0).sum() for x in (people, whole_people(people)))
        if seeded < wanted:
            where = f"reach only {seeded} of {wanted} regions" if seeded else "round to nobody"
            warnings.append(
                f'As whole people, the {people.sum():.3g} seeded into "{name}" {where}.'
            )
    return warnings


def _moved_capacities(study: ResolvedStudy) -> list[str]:
    """Warnings about capacities that a scenario changes, since only one line is drawn."""
    warnings = []
    for name, capacity in study.capacities.items():
        drawn = values_for(study, study.parameters)(capacity.limit).item()
        for scenario, one in study.scenarios.items():
            own = values_for(study, study.parameters.plus(one.settings))(capacity.limit).item()
            if own != drawn:
                warnings.append(
                    f'The line for "{name}" is drawn at {drawn:,.6g}, but scenario "{scenario}" '
                    f"sets it to {own:,.6g}. Add that as a second capacity to see both."
                )
    return warnings


def r0_warnings(study: ResolvedStudy) -> list[str]:
    """Where R0, or a parameter that is set from it, may not mean what the user takes it to."""
    infection, first = find_infection(study.model), study.model.compartments[0]
    if infection is None:
        return []
    seeded = {name for seeding in study.seedings for name in seeding.people}
    warnings = [
        f'R0 and the growth rate take the people seeded into "{name}" to be in "{first}". If they '
        f'are a lasting class of their own, write "susceptible: [{first}, {name}]" under "model".'
        for name in dict.fromkeys(flow.source for flow in infection.flows)
        if name in seeded
        and infection.placing.places[name] == first
        and not study.model.susceptible
    ]
    if not study.parameters.from_r0:
        return warnings
    solved = study.parameters.from_r0[0].name
    if any("t" in names_in(flow.rate) for flow in infection.flows):
        warnings.append(f'Transmission changes with t, so "{solved}" gives that R0 on day 0 only.')
    for scenario in study.scenarios.values():
        if not any(x.name == solved and solved not in x.uses for x in scenario.settings):
            warnings += held_r0_warnings(study, [setting.name for setting in scenario.settings])
    return warnings


def held_r0_warnings(study: ResolvedStudy, keys: Iterable[str]) -> list[str]:
    """A warning for each of these parameters whose change is undone by the one set from R0."""
    parameters = study.parameters
    if not parameters.from_r0:
        return []
    setting, target = parameters.from_r0
    inputs = [
        *input_bases(study).values(),
        *(study.contacts.formulas.values() if study.contacts else ()),
    ]
    bearing = parameters.dependencies(name for expr in inputs for name in names_in(expr))
    bearing -= {setting.name, *parameters.dependencies(names_in(target))}
    names = [x for x in dict.fromkeys(map(name_of, keys)) if x in bearing]
    solved = values_for(study, parameters).solved if names else None
    if solved is None:
        return []

    def moves(name: str) -> bool:
        value = Name(name)
        nudged = call("if", call("==", value, ZERO), Number(0.01), call("*", value, Number(0.99)))
        moved = values_for(
            study, parameters.plus([Setting(name, None, nudged, study.location)])
        ).solved
        return moved is not None and bool(np.any(abs(moved / solved - 1) > _MOVED))

    return [
        f'Changing "{name}" leaves R0 as it is, because "{setting.name}" is set from R0 and moves '
        f"to make up for it. If it stands for a measure, make it an intervention, or give "
        f'"{setting.name}" a number.'
        for name in names
        if moves(name)
    ]
