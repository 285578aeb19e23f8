"""The routes by which a strain passes from person to person, as expressions.

A route is one thing that rates of infection are in proportion to, such as `exposure(I + A)`. Even a
model with hundreds of infected compartments has few, which keeps its eigenvalue problems small.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from quaranta.engine.r0.flow_graph import FlowGraph
from quaranta.engine.r0.linear_terms import ACROSS_CELLS, drivers, linear_terms
from quaranta.study.expressions.expression import Call, Expr, Name, added
from quaranta.study.resolved import Flow, Model


@dataclass
class Route:
    across: Call | None  # the exposure or sum over an area; None within one cell
    emitted: dict[str, Expr]  # how much each person in a compartment gives off into it
    relayed: list[tuple[int, Expr]]  # earlier routes that it takes in, with their coefficients


@dataclass(frozen=True)
class Arrival:
    """A part of a flow that is in proportion to one route."""

    flow: Flow
    route: int
    coefficient: Expr


@dataclass
class Routes:
    routes: list[Route] = field(default_factory=list)
    infections: list[Arrival] = field(default_factory=list)
    shedding: list[Arrival] = field(default_factory=list)  # into a reservoir, from other cells
    exits: list[Flow] = field(default_factory=list)  # from the infected compartments
    shed_locally: list[tuple[str, str, Expr]] = field(default_factory=list)  # from, to, and rate
    order: list[str] = field(default_factory=list)  # the infected compartments, the last first
    memories: list[str] = field(default_factory=list)  # those that follow the infected


def find_routes(
    model: Model, flows: Sequence[Flow], infected: Sequence[str], carriers: Collection[str]
) -> Routes:
    """The routes of the strain that has these infection flows and infected compartments."""
    found, members = Routes(), set(infected)
    numbers: dict[Expr, int | None] = {}

    def split(expr: Expr) -> tuple[dict[str, Expr], list[tuple[int, Expr]]]:
        """An expression's coefficients on the infected of its own cell, and on other routes."""
        local: dict[str, list[Expr]] = {}
        relayed = []
        for coefficient, driver in linear_terms(expr, carriers):
            if isinstance(driver, Name):
                local.setdefault(driver.name, []).append(coefficient)
            elif (route := number_of(driver)) is not None:
                relayed.append((route, coefficient))
        return {name: added(terms) for name, terms in local.items() if name in members}, relayed

    def number_of(driver: Expr) -> int | None:
        if driver not in numbers:
            is_across = isinstance(driver, Call) and driver.function in ACROSS_CELLS
            across = driver if isinstance(driver, Call) and is_across else None
            emitted, relayed = split(across.args[0] if across else driver)
            numbers[driver] = None
            if emitted or relayed:
                numbers[driver] = len(found.routes)
                found.routes.append(Route(across, emitted, relayed))
        return numbers[driver]

    for flow in flows:
        for coefficient, driver in linear_terms(flow.rate, carriers, whole_sums=True):
            if (route := number_of(driver)) is not None:
                found.infections.append(Arrival(flow, route, coefficient))
    names = {flow.name for flow in flows}
    for flow in model.flows:
        if flow.source in members:
            found.exits.append(flow)
        elif not flow.source and flow.target in members and flow.name not in names:
            local, relayed = split(flow.rate)
            found.shed_locally += [(name, str(flow.target), rate) for name, rate in local.items()]
            found.shedding += [Arrival(flow, *term) for term in relayed]
    steps = [(flow.source, flow.target) for flow in found.exits if flow.target in members]
    found.order = FlowGraph(steps + [x[:2] for x in found.shed_locally]).last_first(infected)
    found.memories = [memory.name for memory in model.memories if drivers(memory.of, carriers)]
    return found
