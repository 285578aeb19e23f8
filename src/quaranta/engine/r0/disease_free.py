"""The conditions under which R0 and the control number are defined."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from quaranta.engine.compile.layout import input_bases, scaled_inputs
from quaranta.engine.r0.flow_graph import FlowGraph
from quaranta.engine.r0.hosts import Host
from quaranta.engine.r0.infection import Infection
from quaranta.engine.r0.state_at_time import Conditions, People, StateAtTime
from quaranta.engine.workspace.mixing import contact_matrices
from quaranta.engine.workspace.parameter_arrays import ParameterArrays
from quaranta.study.parameters import POPULATION, Values
from quaranta.study.paths import extremes
from quaranta.study.resolved import ResolvedStudy

_NOBODY = np.zeros((1, 1, 1))
_FEWEST, _MOST = 1e-9, 1e18  # the numbers between which births and deaths may balance


def disease_free(
    study: ResolvedStudy, infection: Infection, values: Values, under: Collection[str] = ()
) -> Conditions:
    """Each host all susceptible, on day 0, with the interventions named `under` fully in force.

    A factor that changes over time is taken at its strictest.
    """
    inputs = {key: values(base) for key, base in input_bases(study).items()}
    for intervention in study.interventions:
        if intervention.name in under:
            for effect in intervention.effects:
                factor = np.where(intervention.cells, extremes(values, effect.value)[0], 1)
                for key in scaled_inputs(study, intervention, effect):
                    inputs[key] = inputs[key] * factor
    model, first = study.model, study.model.compartments[0]
    state = dict.fromkeys([*model.compartments, *(one.name for one in model.memories)], _NOBODY)
    for one in model.variables:
        state[one.name] = _NOBODY if one.name in infection.infected else values(one.initial)
    state[first] = values[POPULATION]
    for name, people in seeded_people(study, values).items():
        if (place := infection.placing.places[name]) != first:
            state[first] = state[first] - people
            state |= {place: state[place] + people} if place else {}
    state[first] = np.where(state[first] > 1e-12 * values[POPULATION], state[first], 0)
    conditions = Conditions(
        state, inputs, contact_matrices(study, ParameterArrays(values, 1)), _NOBODY
    )
    conditions = _with_absent_hosts(study, infection, conditions)
    # Memories settle at what they follow, which may be another memory.
    for _ in model.memories:
        at_time = StateAtTime(study, conditions)
        settled = {memory.name: at_time.value(memory.of) for memory in model.memories}
        conditions = replace(conditions, state=conditions.state | settled)
    return conditions


def seeded_people(study: ResolvedStudy, values: Values) -> People:
    """The people who are ever seeded into each compartment."""
    seeded: People = {}
    for seeding in study.seedings:
        for name, amount in seeding.people.items():
            seeded[name] = seeded.get(name, _NOBODY) + values(amount)
    return seeded


def head_count(study: ResolvedStudy, values: Values) -> np.ndarray:
    """The first run's people by group and region: of the first of `model.hosts`, or else all."""
    if not study.model.hosts:
        return values.people
    own, people = next(iter(study.model.hosts.values())), values.people
    seeded = {name: x[0] for name, x in seeded_people(study, values).items()}
    seeded[study.model.compartments[0]] = people - sum(seeded.values())
    return np.maximum(sum((seeded.get(name, 0) for name in own), np.zeros(people.shape)), 0)


def _with_absent_hosts(
    study: ResolvedStudy, infection: Infection, conditions: Conditions
) -> Conditions:
    """A host that only arrives later is taken where its births and deaths balance.

    Without such a balance, or with nobody at all to infect, R0 is undefined.
    """
    state, model = dict(conditions.state), study.model
    sources = {flow.source for flow in infection.flows}
    hosts = [host for host in infection.hosts if not sources.isdisjoint(host.at_risk)]
    born = {flow.target for flow in model.flows if not flow.source}

    def is_empty(names: Collection[str]) -> np.ndarray:
        return np.sum(sum(state[name] for name in names), axis=(1, 2), keepdims=True) == 0

    for host in hosts:
        if (is_absent := is_empty(host.at_risk)).any():
            earlier = FlowGraph.of(model.flows).before([host.susceptible])
            if not earlier.isdisjoint(born) or earlier - host.members:
                settled = balanced(study, host, conditions)
                state[host.susceptible] = np.where(is_absent, settled, state[host.susceptible])
    if hosts and (is_absent := is_empty([x for host in hosts for x in host.at_risk])).any():
        state[hosts[0].susceptible] = np.where(is_absent, np.nan, state[hosts[0].susceptible])
    return replace(conditions, state=state)


def turnover(
    study: ResolvedStudy, host: Host, conditions: Conditions, people: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A host's births and deaths a day, when it has this many susceptible and no others."""
    state = conditions.state | dict.fromkeys(host.at_risk, _NOBODY) | {host.susceptible: people}
    at_time, model = StateAtTime(study, replace(conditions, state=state)), study.model
    births = deaths = _NOBODY
    for flow in model.flows:
        if flow.source is None and flow.target in host.members:
            births = births + at_time.value(flow.rate)
        elif flow.source == host.susceptible and flow.target in (None, *model.dead):
            deaths = deaths + people * at_time.value(flow.rate)
    return births, deaths


def balanced(study: ResolvedStudy, host: Host, conditions: Conditions) -> np.ndarray:
    """The one number of a host that its births and deaths lead to in each cell, or NaN."""

    def grows(people: np.ndarray) -> np.ndarray:
        births, deaths = turnover(study, host, conditions, people)
        return births > deaths * (1 + 1e-12)

    shape = (conditions.size, *study.cells.shape)
    low, high = np.full(shape, _FEWEST), np.full(shape, _MOST)
    with np.errstate(all="ignore"):
        is_bounded = grows(low) & ~grows(high)
        if host.young or study.model.ageing or not is_bounded.any():
            return np.full(shape, np.nan)
        for _ in range(50):
            middle = np.sqrt(low * high)
            is_below = grows(middle)
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        # Cells that share their births need not have settled one by one.
        is_settled = grows(low * (1 - 1e-6)) & ~grows(low * (1 + 1e-6))
    return np.where(is_bounded, np.where(is_settled, low, np.nan), np.where(grows(low), np.nan, 0))
