"""Where R0, or a parameter that is set from it, may not mean what the user takes it to."""

from collections.abc import Iterable

import numpy as np

from quaranta.engine.compile.layout import input_bases
from quaranta.engine.r0.infection import find_infection
from quaranta.engine.r0.r0_setting import values_for
from quaranta.study.expressions.expression import ZERO, Name, Number, call, names_in
from quaranta.study.parameters import Setting, name_of
from quaranta.study.resolved import ResolvedStudy

_MOVED = 1e-6  # well above the error of solving for R0


def r0_doubts(study: ResolvedStudy) -> list[str]:
    """Of the study as it is written."""
    infection, first = find_infection(study.model), study.model.compartments[0]
    if infection is None:
        return []
    seeded = {name for seeding in study.seedings for name in seeding.people}
    notes = [
        f'R0 and the growth rate take the people seeded into "{name}" to be in "{first}". If they '
        f'are a lasting class of their own, write "susceptible: [{first}, {name}]" under "model".'
        for name in dict.fromkeys(flow.source for flow in infection.flows)
        if name in seeded and name not in infection.kept and not study.model.susceptible
    ]
    if not study.parameters.from_r0:
        return notes
    solved = study.parameters.from_r0[0].name
    if any("t" in names_in(flow.rate) for flow in infection.flows):
        notes.append(f'Transmission changes with t, so "{solved}" gives that R0 on day 0 only.')
    for scenario in study.scenarios.values():
        if not any(x.name == solved and solved not in x.uses for x in scenario.settings):
            notes += held_r0(study, [setting.name for setting in scenario.settings])
    return notes


def held_r0(study: ResolvedStudy, keys: Iterable[str]) -> list[str]:
    """Of changing these parameters, if the one that is set from R0 moves to make up for it."""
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
