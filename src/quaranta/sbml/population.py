"""Who is who in a model: which states are people, which are susceptible, and whom they meet."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from quaranta.engine.r0.flow_graph import FlowGraph
from quaranta.engine.r0.linear_terms import drivers, vanishes
from quaranta.sbml.algebra import (
    divided,
    factors,
    is_sum,
    multiplied,
    polynomial,
    product,
    summands,
    total,
)
from quaranta.sbml.flows import Flow
from quaranta.sbml.system import System
from quaranta.sbml.transfers import Transfer
from quaranta.study.expressions.expression import (
    Call,
    Expr,
    Name,
    call,
    calls_to,
    names_in,
    substitute,
    walk,
)

_SUSCEPTIBLE = re.compile(r"(?i:.*suscep|s(?:$|[^a-z]|[a-z]$|[a-z][^a-z]))|S[A-Z]")
_HUMAN = re.compile(r"(?i).*(human|host|_h$)|sh$")


@dataclass
class Population:
    compartments: list[str] = field(default_factory=list)  # the susceptible first
    flows: list[Flow] = field(default_factory=list)
    transfers: list[Transfer] = field(default_factory=list)
    dead: list[str] = field(default_factory=list)
    susceptible: list[str] = field(default_factory=list)  # classes that last
    infected: list[str] = field(default_factory=list)

    def kin(self, name: str) -> list[str]:
        """The compartments that people move between, one way or the other, with this one."""
        steps = [(one.source, one.target) for one in self.flows]
        steps += [(one.source, one.target) for one in self.transfers]
        reached = FlowGraph([*steps, *((b, a) for a, b in steps)]).after([name])
        return [one for one in self.compartments if one in reached]


def looks_susceptible(name: str, system: System) -> bool:
    return bool(_SUSCEPTIBLE.match(name) or "suscep" in system.labels.get(name, "").lower())


def arrange(
    system: System, positive: list[str], flows: list[Flow], transfers: list[Transfer]
) -> Population:
    """Of the states that cannot turn negative, take those that people move between."""
    every = Population(positive, flows, transfers)
    infections = _infections(system, every)
    driving = set().union(*infections.values())
    kept = {x for x in positive if len(every.kin(x)) > 1}
    kept |= {x for one in transfers for x in (one.source, one.target) if x}
    if not infections:
        kept |= set(positive).intersection(system.species)
    compartments = [name for name in positive if name in kept]
    if not sum(system.number(Name(name)) for name in compartments) and not transfers:
        return Population()  # a study's population cannot be empty
    sources = [x for x in compartments if any(one.source == x for one in infections)]

    def likelihood(name: str) -> tuple[float, ...]:
        return (
            looks_susceptible(name, system),
            name not in driving,
            looks_susceptible(name, system) and bool(_HUMAN.match(name)),
            not any(one.target == name and one.source in driving for one in flows),
            len(FlowGraph((one.source, one.target) for one in flows).after([name])),
            any(one.target == name and not one.source for one in flows),
            system.number(Name(name)),
        )

    first = max(sources or compartments, key=likelihood)
    compartments.sort(key=lambda name: name != first)
    found = Population(
        compartments, [x for x in flows if (x.source or x.target) in kept], transfers
    )
    moves = FlowGraph((one.source, one.target) for one in flows)
    apart = [x for x in sources if x in found.kin(first) and x not in moves.after([first])]
    if lasting := [name for name in apart if looks_susceptible(name, system)]:
        others = [x for x in sources if x not in found.kin(first) and looks_susceptible(x, system)]
        found.susceptible = [first, *lasting, *others]
    return found


def _infections(system: System, population: Population) -> dict[Flow, set[str]]:
    """The flows that other compartments drive, each with those."""
    found = {}
    for flow in (one for one in population.flows if one.source and one.target):
        others, rate = set(population.compartments) - {flow.source}, system.inlined(flow.rate)
        if driving := {x for x in drivers(rate, others) if _drives(x, rate, others)}:
            found[flow] = driving
    return found


def _drives(name: str, rate: Expr, others: Collection[str]) -> bool:
    """Whether it is in the factor that a rate is nothing without, and is not a mere head count."""
    terms = [factors(term)[1] for term in summands(rate)]
    return any(
        power > 0 and name in drivers(x, others) and (vanishes(x, others) or _is_choice(x))
        for term in terms
        for x, power in term.items()
    )


def _is_choice(expr: Expr) -> bool:
    return isinstance(expr, Call) and expr.function in ("if", "max", "min")


def with_exposure(system: System, population: Population, frozen: Collection[str]) -> Population:
    """With one host's infections written through exposure(…), which contacts and travel act on.

    In one cell exposure(X) is X over the living, so the rates are the same. Rules are rewritten
    in `system`, but for those that are `frozen`.
    """
    if not population.compartments:
        return population
    first, infections = population.compartments[0], _infections(system, population)
    own = population.kin(first)
    sources = population.susceptible or [first]
    infectious = {x for one in infections if one.source in sources for x in infections[one]}
    caught = [one for one in infections if one.source not in infectious]
    driving = {name for one in caught for name in infections[one]} - set(sources)
    if not driving or own != population.compartments:
        return population
    moves = [one for one in population.flows if one.source and one.target]
    chosen = [x for x in moves if drivers(system.inlined(x.rate), driving) - {x.source}]
    divisors = (
        node.args[1]
        for flow in chosen
        for node in walk(system.inlined(flow.rate))
        if isinstance(node, Call) and node.function == "/"
    )
    counts = [names_in(x) for x in divisors if _counts(x, names_in(x))]
    living = next((x for x in counts if {*sources, *driving} <= set(x) <= set(own)), own)
    living = [name for name in own if name in living]
    writer = _Exposer(system, population, living, driving, frozen)
    flows = [
        replace(x, rate=writer.exposed(x.rate)) if x in chosen else x for x in population.flows
    ]
    rates = [new.rate for old, new in zip(population.flows, flows, strict=True) if old in caught]
    if not all(calls_to(system.inlined(rate), "exposure") for rate in rates):
        # A measure on contacts would miss some infections without a word.
        system.rules, flows, living = writer.rules, population.flows, own
    if writer.everyone.name not in system.needs(one.rate for one in flows):
        for formulas in (system.parameters, system.rules):
            formulas.pop(writer.everyone.name, None)
    dead = [name for name in population.compartments if name not in living]
    return replace(population, flows=flows, dead=dead)


def _counts(expr: Expr, names: Collection[str]) -> bool:
    """Whether it is the plain sum of these."""
    return not polynomial(call("-", expr, total(map(Name, names))))


class _Exposer:
    def __init__(
        self,
        system: System,
        population: Population,
        living: list[str],
        driving: set[str],
        frozen: Collection[str],
    ) -> None:
        self.system, self.living, self.driving, self.frozen = system, living, driving, frozen
        self.reservoirs = [x for x in system.states if x not in population.compartments]
        ends = [(one.source, one.target) for one in population.flows]
        ends += [(one.source, one.target) for one in population.transfers]
        self.is_closed = all((a in living) == (b in living) for a, b in ends)
        self.everyone = Name(system.fresh("everyone"))
        if self.is_closed:
            system.parameters[self.everyone.name] = total(system.initial[x] for x in living)
        else:
            system.rules[self.everyone.name] = call("national", total(map(Name, living)))
        system.labels[self.everyone.name] = "all the living, in every region and group"
        self.rules = dict(system.rules)  # as they were

    def inlined(self, expr: Expr) -> Expr:
        return replace(self.system, rules=self.rules).inlined(expr)

    def exposed(self, expr: Expr) -> Expr:
        if is_sum(expr) and not self.is_weighted_sum(expr):
            return total(map(self.exposed, summands(expr)))
        if isinstance(expr, Call) and expr.function == "if":
            return call("if", expr.args[0], *map(self.exposed, expr.args[1:]))
        sign, found = factors(expr)
        carrying = [x for x, n in found.items() if n > 0 and self.carries(x)]
        if len(carrying) != 1 or found[carrying[0]] != 1:
            return expr
        (factor,) = carrying
        below = [x for x, power in found.items() if power < 0 and self.is_everyone(x)]
        if self.is_weighted_sum(factor):
            new = multiplied(below[0] if below else self.everyone, call("exposure", factor))
        elif isinstance(factor, Name) and factor.name in self.rules:
            new = self.exposed(self.rules[factor.name])
            if factor.name not in self.frozen:
                self.system.rules[factor.name] = new
                return expr
        else:
            is_made_of_parts = is_sum(factor) or getattr(factor, "function", "") == "if"
            new = self.exposed(factor) if is_made_of_parts else factor
        return multiplied(divided(product(found, sign), factor), new)

    def carries(self, expr: Expr) -> bool:
        """Whether it is nothing without the infectious, or a reservoir that they fill."""
        whole = self.inlined(expr)
        is_nothing = _is_choice(whole) or vanishes(whole, [*self.driving, *self.reservoirs])
        return is_nothing and bool(drivers(whole, self.driving))

    def is_weighted_sum(self, expr: Expr) -> bool:
        """Whether it adds up the infectious, with weights that are no head counts."""
        for term in summands(self.inlined(expr)):
            found = factors(term)[1]
            moving = {x: n for x, n in found.items() if not self.is_weight(x)}
            if not any(moving == {Name(name): 1} for name in self.driving):
                return False
            if any(power < 0 for power in found.values()):
                return False
        return True

    def is_weight(self, expr: Expr) -> bool:
        return set(names_in(expr)).isdisjoint(self.system.states)

    def is_everyone(self, expr: Expr) -> bool:
        """Whether it is the number of the living, whatever values the parameters are given."""
        system = self.system
        if not system.is_constant(expr):
            return _counts(self.inlined(expr), self.living)
        if not self.is_closed:
            return False
        difference: Expr = call("-", expr, self.everyone)
        derived = {name: x for name, x in system.parameters.items() if names_in(x)}
        for _ in range(4):
            difference = substitute(difference, derived)
        return not polynomial(difference)
