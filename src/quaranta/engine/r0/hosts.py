"""A model's host species, and where its seeded people count when nobody is infected."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from quaranta.engine.r0.flow_graph import FlowGraph
from quaranta.study.expressions.expression import Call, Expr, Name, children, names_in
from quaranta.study.resolved import Flow, Model


@dataclass(frozen=True)
class Host:
    """People, or animals, whom no flow turns into another host."""

    susceptible: str  # where they count when nobody is infected
    at_risk: tuple[str, ...]  # all of their compartments that infection takes people from
    members: frozenset[str]  # those, and all that they lead to
    young: frozenset[str]  # stages of life before `susceptible`, such as larvae


@dataclass(frozen=True)
class Placing:
    """Where the people seeded into each compartment count when nobody is infected."""

    places: dict[str, str | None]  # None for what is not alive, such as a reservoir
    doubtful: tuple[str, ...]  # compartments whose host the flows do not show


def find_hosts(model: Model, flows: Sequence[Flow], entries: Collection[str]) -> tuple[Host, ...]:
    """The hosts that `flows` infect. Those at risk of the same of the `entries` are one host."""
    graph, named = FlowGraph.of(model.flows), _named_hosts(model)
    sources = {flow.source for flow in flows}
    ahead = {name: graph.after([name]) for name in model.compartments if name in sources}
    marks = {*entries, *ahead}
    groups: list[tuple[list[str], set[str]]] = []
    for name in ahead:
        at_risk, shared = [name], ahead[name] & marks
        for group in list(groups):
            species = {named[x] for x in [*at_risk, *group[0]] if x in named}
            if not shared.isdisjoint(group[1]) and len(species) <= 1:
                groups.remove(group)
                at_risk, shared = group[0] + at_risk, shared | group[1]
        groups.append((at_risk, shared))
    born = {flow.target for flow in model.flows if not flow.source}
    uninfected = FlowGraph.of(flow for flow in model.flows if flow.target not in entries)
    hosts = []
    for at_risk, _ in groups:
        at_risk.sort(key=model.compartments.index)
        top = max(at_risk, key=lambda x: (x == model.compartments[0], len(ahead[x])))
        # Of those that people move among uninfected, as when a vaccine wanes, the first listed.
        susceptible = next(x for x in at_risk if x in uninfected.after([top]))
        members = graph.after(at_risk)
        earlier = graph.before([susceptible]) - members
        is_young = susceptible not in born and not earlier.isdisjoint(born)
        young = frozenset(earlier if is_young else ())
        hosts.append(Host(susceptible, tuple(at_risk), frozenset(members), young))
    return tuple(sorted(hosts, key=lambda host: model.compartments.index(host.susceptible)))


def _named_hosts(model: Model) -> dict[str, str]:
    return {name: host for host, names in model.hosts.items() for name in names}


def place_seeds(
    model: Model, hosts: Sequence[Host], flows: Sequence[Flow], infected: Collection[str]
) -> Placing:
    """Return each host's seeded people to its own susceptible. `flows` are the infections."""
    placer = _Placer(model, hosts, flows, infected)
    places = {name: placer.place(name) for name in model.compartments[1:]}
    return Placing(places, tuple(x for x in placer.doubtful if x not in placer.named))


class _Placer:
    def __init__(
        self, model: Model, hosts: Sequence[Host], flows: Sequence[Flow], infected: Collection[str]
    ) -> None:
        self.model, self.hosts, self.flows, self.infected = model, hosts, flows, infected
        self.first, self.named = model.compartments[0], _named_hosts(model)
        self.graph = FlowGraph.of(model.flows)
        self.after_first = self.graph.after([self.first])
        is_first_apart = any(self.after_first.isdisjoint(host.members) for host in hosts)
        self.is_several = len(hosts) > 1 or len(model.hosts) > 1 or is_first_apart
        self.doubtful: list[str] = []

    def place(self, name: str) -> str | None:
        species = self.named.get(name)
        own = [x for x in self.hosts if not species or self._species(x) in (None, species)]
        near = [host for host in own if name in host.members]
        if name in self.model.susceptible or any(self._lasts(name, host) for host in near):
            return name
        if not near:
            ahead = self.graph.after([name])
            near = [host for host in own if host.susceptible in ahead]
            if self.is_several and any(name in host.young for host in near):
                return None if name in self.infected else name
        if not near:
            return self._apart(name) if species is None else self._among(name, species)
        if len(near) > 1:
            self.doubtful.append(name)
        return near[0].susceptible if self.is_several else self.first

    def _species(self, host: Host) -> str | None:
        return next((self.named[x] for x in host.at_risk if x in self.named), None)

    def _lasts(self, name: str, host: Host) -> bool:
        """Whether it is a class of the susceptible that keeps its people without being told to."""
        if name == host.susceptible:
            return True
        if name not in host.at_risk or self.model.susceptible:
            return False
        if host.susceptible == self.first:
            return any(x.source == name and x.target not in self.after_first for x in self.flows)
        is_recovered = any(x.target == name and x.source in self.infected for x in self.model.flows)
        return not (self.is_several and is_recovered)

    def _among(self, name: str, species: str) -> str | None:
        """The place of a compartment that only `model.hosts` ties to a host."""
        names = self.model.hosts[species]
        places = [host.susceptible for host in self.hosts if host.susceptible in names]
        if self.first in names:
            places.append(self.first)
        if not set(names).isdisjoint(self.infected):
            places += [x for x in names if x not in self.infected]
            return places[0] if places else None
        return places[0] if places else name

    def _apart(self, name: str) -> str | None:
        """The place of a compartment that no flow ties to those at risk."""
        ahead = self.graph.after([name])
        if name in self.after_first or self.first in ahead:
            return self.first
        if name in self.graph.after(flow.target for flow in self.flows):
            # Infections written as inflows do not show whom they take.
            if any(self._is_a_factor(x) for x in self.model.compartments[1:]):
                self.doubtful.append(name)
            return self.first
        if name in self.infected:
            return None
        if self._is_a_factor(name):
            return None if self._follows_infection(name) else name
        if not self.is_several and self._is_counted_with_first(name):
            return self.first
        self.doubtful.append(name)
        has_course = len(ahead | self.graph.before([name])) > 1
        return name if self.is_several or has_course else self.first

    def _is_a_factor(self, name: str) -> bool:
        """Whether it acts on infection in its own right, as awareness or predators do."""
        exits = [flow for flow in self.model.flows if flow.source in self.infected]
        return name not in self.infected and any(
            name in _outside_head_counts(flow.rate, self.first) for flow in [*self.flows, *exits]
        )

    def _follows_infection(self, name: str) -> bool:
        """Whether the infected feed it, as they do news or a count of cases."""
        flows = [flow for flow in self.model.flows if flow.target == name and not flow.source]
        named = {one for flow in flows for one in names_in(flow.rate)}
        return name not in named and not named.isdisjoint(self.infected)

    def _is_counted_with_first(self, name: str) -> bool:
        """Whether it looks like a class of the same people, such as the wholly immune."""
        flows = self.model.flows
        if self.model.has_exposure or not any(name in (x.source, x.target) for x in flows):
            return True
        return any({name, self.first} <= set(names_in(flow.rate)) for flow in flows)


def _outside_head_counts(expr: Expr, first: str) -> Iterator[str]:
    """The names in an expression, but for those in a sum with the first compartment."""
    if isinstance(expr, Name):
        yield expr.name
    elif not (isinstance(expr, Call) and expr.function == "+" and Name(first) in _summands(expr)):
        for child in children(expr):
            yield from _outside_head_counts(child, first)


def _summands(expr: Expr) -> list[Expr]:
    if isinstance(expr, Call) and expr.function == "+":
        return [one for arg in expr.args for one in _summands(arg)]
    return [expr]
