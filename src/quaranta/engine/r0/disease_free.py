"""The conditions under which R0 and the control number are defined."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from quaranta.engine.compile.layout import input_bases, scaled_inputs
from quaranta.engine.r0.infection import Infection
from quaranta.engine.r0.state_at_time import Conditions, StateAtTime
from quaranta.engine.workspace.mixing import contact_matrices
from quaranta.engine.workspace.parameter_arrays import ParameterArrays
from quaranta.study.parameters import POPULATION, Values
from quaranta.study.paths import extremes
from quaranta.study.resolved import ResolvedStudy


def disease_free(
    study: ResolvedStudy, infection: Infection, values: Values, under: Collection[str] = ()
) -> Conditions:
    """Everyone susceptible, on day 0, with the interventions named `under` fully in force.

    A factor that changes over time is taken at its strictest.
    """
    inputs = {key: values(base) for key, base in input_bases(study).items()}
    for intervention in study.interventions:
        if intervention.name in under:
            for effect in intervention.effects:
                factor = np.where(intervention.cells, extremes(values, effect.value)[0], 1)
                for key in scaled_inputs(study, intervention, effect):
                    inputs[key] = inputs[key] * factor
    model, nobody = study.model, np.zeros((1, 1, 1))
    state = dict.fromkeys([*model.compartments, *(one.name for one in model.memories)], nobody)
    for name in infection.kept:
        seeded = [values(one.people[name]) for one in study.seedings if name in one.people]
        state[name] = sum(seeded, nobody)
    state[model.compartments[0]] = values[POPULATION] - sum(state.values())
    # Susceptibles who only arrive later, as by birth, leave R0 undefined here.
    sources = [flow.source for flow in infection.flows if flow.source]
    for needed in (sources, *([host] for host in infection.other_hosts)):
        if needed and not any(state[name].any() for name in needed):
            state[needed[0]] = np.full((1, 1, 1), np.nan)
    conditions = Conditions(
        state, inputs, contact_matrices(study, ParameterArrays(values, 1)), nobody
    )
    # Memories settle at what they follow, which may be another memory.
    for _ in model.memories:
        at_time = StateAtTime(study, conditions)
        settled = {memory.name: at_time.value(memory.of) for memory in model.memories}
        conditions = replace(conditions, state=state | settled)
    return conditions
