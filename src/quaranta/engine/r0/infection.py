"""Which flows of a model are infections, which compartments are infected, and in what strains."""

import weakref
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from quaranta.engine.r0.flow_graph import FlowGraph
from quaranta.engine.r0.hosts import Host, Placing, find_hosts, place_seeds
from quaranta.engine.r0.linear_terms import drivers, vanishes
from quaranta.engine.r0.routes import Routes, find_routes
from quaranta.study.expressions.expression import calls_to
from quaranta.study.resolved import Flow, Model

_Driven = dict[str, set[str]]  # for each flow, the compartments that drive it


@dataclass(frozen=True, eq=False)
class Strain:
    """Infected compartments whose people make more of their own kind, such as one variant's."""

    flows: tuple[Flow, ...]
    infected: tuple[str, ...]
    routes: Routes

    @property
    def name(self) -> str:
        return self.infected[0]

    def has(self, name: str) -> bool:
        """Whether this is one of its compartments or flows."""
        return name in self.infected or any(flow.name == name for flow in self.flows)


@dataclass(frozen=True, eq=False)
class Infection:
    flows: tuple[Flow, ...]  # that make new infections
    infected: tuple[str, ...]
    strains: tuple[Strain, ...]
    hosts: tuple[Host, ...]
    placing: Placing
    dead_ends: tuple[Flow, ...]  # driven by the infected, into people who infect nobody


# Many steps of one analysis ask, and a large model takes a while.
_found: dict[int, Infection | None] = {}


def find_infection(model: Model) -> Infection | None:
    """A model's infection flows and infected compartments, or None if it has no infection.

    The infected compartments lie on the way from an infection's target to those who drive it.
    """
    if id(model) not in _found:
        _found[id(model)] = _find(_with_reservoirs(model)) if model.compartments else None
        weakref.finalize(model, _found.pop, id(model), None)
    return _found[id(model)]


def _with_reservoirs(model: Model) -> Model:
    """The model with each variable that the infected may feed as a compartment of the dead.

    Its change is then an inflow, whose term in the variable itself is its decay.
    """
    fed, first = set(model.compartments[1:]), model.compartments[:1]
    waiting, found = list(model.variables), []
    while more := [one for one in waiting if drivers(one.change, fed)]:
        waiting = [one for one in waiting if one not in more]
        fed.update(one.name for one in more)
        found += more
    # One that is there without infection, such as a head count, at most modifies it.
    rates = [x.rate for x in model.flows if found and not vanishes(x.rate, model.compartments[1:])]
    needed = set().union(*(drivers(rate, fed) for rate in rates))
    found = [
        one
        for one in found
        if vanishes(one.change, fed) or (one.name in needed and not drivers(one.change, first))
    ]
    names = tuple(one.name for one in found)
    inflows = [Flow(x.name, None, x.name, x.change, x.written, x.location) for x in found]
    whole = replace(
        model,
        compartments=model.compartments + names,
        dead=model.dead + names,
        flows=(*model.flows, *inflows),
    )
    if not (names and model.infected):
        return whole
    # Only compartments can be listed as infected, so the variables are found from the flows.
    unlisted = _find(replace(whole, infected=()))
    carrying = [name for name in names if unlisted and name in unlisted.infected]
    return replace(whole, infected=(*model.infected, *carrying))


def _find(model: Model) -> Infection | None:
    carriers, driven = _carriers(model)
    candidates = [flow for flow in model.flows if flow.target and driven[flow.name]]
    # An inflow that people drive, such as shedding into water, passes infection on.
    flows = [flow for flow in candidates if flow.source] or candidates
    while True:
        infected = set(model.infected) or _between(model, flows, driven, carriers)
        new = [f for f in flows if f.target in infected and f.source not in infected]
        new = [flow for flow in new if driven[flow.name] & infected]
        if len(new) == len(flows):
            break
        flows = new
    if not flows:
        return None
    dead_ends = [
        flow
        for flow in candidates
        if flow.source and infected.isdisjoint([flow.source, flow.target])
        if driven[flow.name] & infected and vanishes(flow.rate, carriers)
    ]
    hosts = find_hosts(model, flows + dead_ends, {str(flow.target) for flow in flows})
    return Infection(
        tuple(flows),
        tuple(name for name in model.compartments if name in infected),
        _strains(model, flows, infected, driven, carriers),
        hosts,
        place_seeds(model, hosts, flows, infected),
        tuple(dead_ends),
    )


def _carriers(model: Model) -> tuple[set[str], _Driven]:
    """The compartments that might carry infection, and those of them that drive each flow.

    They are all but each host's susceptible and young.
    """

    def driven_by(carriers: set[str]) -> _Driven:
        return {flow.name: drivers(flow.rate, carriers) - {flow.source} for flow in model.flows}

    wholes = {name: name.partition("[")[0].partition(" ")[0] for name in model.compartments}
    # No label or stage of the first compartment carries infection.
    others = {name for name in wholes if wholes[name] != wholes[model.compartments[0]]}
    driven = driven_by(others)
    flows = [flow for flow in model.flows if flow.source and flow.target and driven[flow.name]]
    leading = FlowGraph.of(model.flows).before(set().union(*driven.values()))
    hosts = find_hosts(model, flows, leading.intersection(flow.target for flow in flows))
    healthy = {name for host in hosts for name in (host.susceptible, *host.young)}
    carriers = others - (healthy - set(model.infected))
    return carriers, driven if carriers == others else driven_by(carriers)


def _between(model: Model, flows: list[Flow], driven: _Driven, carriers: set[str]) -> set[str]:
    """The compartments on a path from the target of one of `flows` to those who drive them."""
    driving = set().union(*(driven[flow.name] for flow in flows))
    exposed = {flow.source for flow in flows if calls_to(flow.rate, "exposure")} - driving
    names, open_targets = {flow.name for flow in flows}, carriers - exposed
    graph = FlowGraph(
        step
        for flow in model.flows
        if flow.name not in names and flow.target in open_targets
        for step in _steps(flow, driven)
    )
    return graph.after(flow.target for flow in flows) & graph.before(driving)


def _steps(flow: Flow, driven: _Driven) -> list[tuple[str, str | None]]:
    """The steps by which a flow passes infection on without making any."""
    return [(name, flow.target) for name in ([flow.source] if flow.source else driven[flow.name])]


def _strains(
    model: Model, flows: Sequence[Flow], infected: set[str], driven: _Driven, carriers: set[str]
) -> tuple[Strain, ...]:
    names = {flow.name for flow in flows}
    moves = [
        flow
        for flow in model.flows
        if flow.name not in names and flow.target in infected and flow.source in (None, *infected)
    ]
    # Catching a second strain on top of the first does not make the two one.
    lone = [x for x in moves if not (x.source and driven[x.name] and vanishes(x.rate, infected))]
    steps = [step for flow in lone for step in _steps(flow, driven)]
    steps += [(name, flow.target) for flow in flows for name in driven[flow.name]]
    graph = FlowGraph(step for step in steps if step[0] in infected)

    def own_flows(compartments: Collection[str]) -> list[Flow]:
        inward = [flow for flow in flows if flow.target in compartments]
        return [flow for flow in inward if not driven[flow.name].isdisjoint(compartments)]

    circles: list[set[str]] = []
    for flow in flows:
        if not any(flow.target in circle for circle in circles):
            circles.append(graph.after([flow.target]) & graph.before([flow.target]))
    circles = [circle for circle in circles if own_flows(circle)] or [infected]
    graph = FlowGraph(step for flow in moves for step in _steps(flow, driven))
    unclaimed, strains = infected.difference(*circles), []
    for circle in circles:
        driving = set().union(*(driven[flow.name] for flow in own_flows(circle)))
        members = circle | (graph.after(circle) & graph.before(driving) & unclaimed)
        ordered = tuple(name for name in model.compartments if name in members)
        own = tuple(own_flows(members))
        strains.append(Strain(own, ordered, find_routes(model, own, ordered, carriers)))
    return tuple(sorted(strains, key=lambda strain: model.compartments.index(strain.name)))
