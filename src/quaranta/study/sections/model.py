"""The `model` section: compartments, flows, variables, memories and definitions."""

import graphlib
from dataclasses import replace

import numpy as np

from quaranta.study.expressions.expression import (
    Call,
    Expr,
    Name,
    call,
    names_in,
    rewrite,
    substitute,
)
from quaranta.study.parameters import POPULATION, Values
from quaranta.study.resolved import Flow, Memory, Model, Supply, Variable
from quaranta.study.schema.flows import VariableSpec
from quaranta.study.schema.model import MemorySpec, ModelSpec
from quaranta.study.schema.population import Population
from quaranta.study.scope import Grammar, Scope
from quaranta.study.sections.moves.ageing import resolve_ageing
from quaranta.study.sections.moves.flows import resolve_flows
from quaranta.study.sections.moves.rates import CELL_FUNCTIONS, RATE, gathered, in_cell
from quaranta.study.sections.moves.staying_home import StayingHome
from quaranta.study.sums import refuse_varying
from quaranta.study.syntax.source_location import SourceLocation

_REMEMBERED = Grammar((*RATE.roles, "flow"), CELL_FUNCTIONS | {"sum": (1,)})
_COUNTED = ("compartment", "flow")
_ROLES = {
    "flows": "flow",
    "transfers": "flow",
    "variables": "variable",
    "memories": "memory",
    "definitions": "definition",
}
_STEPS_A_DAY = 10


def declare_model(spec: ModelSpec, scope: Scope, location: SourceLocation) -> None:
    if not spec.compartments and (spec.flows or spec.transfers or not spec.variables):
        raise location.error('"compartments" is missing. Add it, as [S, I, R].')
    if not (spec.flows or spec.transfers or spec.variables):
        raise location.error('"flows" is missing. Add it.')
    for index, name in enumerate(spec.compartments):
        scope.declare(name, "compartment", location / "compartments" / index)
    for key, role in _ROLES.items():
        for name in getattr(spec, key):
            scope.declare(name, role, (location / key / name).key)


def resolve_model(
    spec: ModelSpec, population: Population, scope: Scope, location: SourceLocation
) -> Model:
    definitions = _resolve_definitions(spec, scope, location / "definitions")
    areas = {
        name: scope.cells.area(one.per, location / key / name / "per")
        for key in ("memories", "variables")
        for name, one in getattr(spec, key).items()
    }
    people = replace(location, path=("population",))
    home = StayingHome.of(population, spec.compartments, scope, people / "mobility" / "stay_home")
    found, supplies = resolve_flows(spec, population, areas, scope, location)
    flows = tuple(replace(x, rate=home.applied(x.rate, x.location, x.source)) for x in found)
    followed = _followed(flows, supplies)
    for key in ("dead", "infected", "susceptible"):
        for index, name in enumerate(getattr(spec, key)):
            scope.one_of(name, spec.compartments, "compartment", location / key / index)
            if name == spec.compartments[0] and key != "susceptible":
                raise (location / key / index).error(
                    f'everyone starts in "{name}", the first compartment. Put another first.'
                )
    daily = spec.time == "daily"
    memories = [
        _memory(name, one, followed, daily, scope, location / "memories" / name)
        for name, one in spec.memories.items()
    ]
    variables = [
        _variable(name, one, followed, scope, location / "variables" / name)
        for name, one in spec.variables.items()
    ]
    return Model(
        tuple(spec.compartments),
        flows,
        tuple(replace(x, of=home.applied(x.of, x.location)) for x in memories),
        definitions,
        tuple(spec.dead),
        tuple(spec.infected),
        tuple(spec.susceptible),
        daily,
        spec.tolerance,
        _steps_a_day(spec, scope, location / "step"),
        spec.method,
        _hosts(spec, scope, location / "hosts"),
        tuple(replace(x, change=home.applied(x.change, x.location)) for x in variables),
        supplies,
        resolve_ageing(population, spec, scope, people / "ageing"),
        home.names,
    )


def _followed(flows: tuple[Flow, ...], supplies: dict[str, Supply]) -> dict[str, Expr]:
    """The people a day of each flow that a memory or a variable can follow: all but transfers."""
    every = [*flows, *(one.unused for one in supplies.values() if one.unused)]
    return {x.name: x.people_a_day for x in every if not (x.supply and supplies[x.supply].schedule)}


def _hosts(spec: ModelSpec, scope: Scope, location: SourceLocation) -> dict[str, tuple[str, ...]]:
    seen: set[str] = set()
    for host, names in spec.hosts.items():
        for index, name in enumerate(names):
            scope.one_of(name, spec.compartments, "compartment", location / host / index)
            if name in seen:
                raise (location / host / index).error(f'"{name}" is listed twice. Keep one.')
            seen.add(name)
    return {host: tuple(names) for host, names in spec.hosts.items()}


def _resolve_definitions(
    spec: ModelSpec, scope: Scope, location: SourceLocation
) -> dict[str, Expr]:
    written = {
        name: scope.written(text, location / name, RATE) for name, text in spec.definitions.items()
    }
    uses = {name: [x for x in names_in(expr) if x in written] for name, expr in written.items()}
    try:
        for name in graphlib.TopologicalSorter(uses).static_order():
            scope.definitions[name] = scope.expanded(written[name], location / name)
    except graphlib.CycleError as error:
        circle = error.args[1]
        raise (location / circle[0]).error(
            f"these depend on each other: {' → '.join(circle)}. Break the circle."
        ) from None
    return written


def _over_area(
    written: Expr, area: str, flows: dict[str, Expr], scope: Scope, location: SourceLocation
) -> Expr:
    """The expression with its compartments and flows added up over the area of each cell."""

    def own(expr: Expr) -> Expr:
        for name in names_in(expr):
            if scope.roles.get(name) == "flow" and name not in flows:
                raise location.error(
                    f'"{name}" moves people at an instant, so it has no rate to follow. Follow '
                    "the compartment that they enter."
                )
        return substitute(in_cell(expr, scope), flows)

    def rule(node: Expr) -> Expr | None:
        match node:
            case Call("sum", (inner,)):
                return gathered(own(rewrite(inner, without_sum)), area, scope)
            case Call(function) if function in CELL_FUNCTIONS:
                return own(rewrite(node, without_sum))
            case Name(known) if known == POPULATION or scope.roles[known] in _COUNTED:
                return gathered(own(node), area, scope)
            case Name(known) if known in scope.parameters:
                refuse_varying(node, area, scope, location)
        return None

    def without_sum(node: Expr) -> None:
        if isinstance(node, Call) and node.function == "sum":
            raise location.error("this is already added up. Remove sum(…).", node.span)

    return scope.expanded(rewrite(scope.expanded(written, location), rule), location)


def _variable(
    name: str, spec: VariableSpec, flows: dict[str, Expr], scope: Scope, location: SourceLocation
) -> Variable:
    area, where = scope.cells.area(spec.per, location / "per"), location / "change"
    written = scope.written(spec.change, where, _REMEMBERED)
    weighted = _weighted_in_cells(substitute(written, scope.definitions), area, scope)
    change = _over_area(weighted, area, flows, scope, where)
    initial = scope.number(spec.initial, location / "initial", "the initial value")
    if not scope.cells.is_uniform(scope.parameters.axes_of(initial), area):
        raise (location / "initial").error(
            f'this differs within the area that shares one "{name}". Give one number for each.'
        )
    return Variable(name, change, written, initial, area, where)


def _weighted_in_cells(expr: Expr, area: str, scope: Scope) -> Expr:
    """With sum(…) round each product such as shed * I whose weight differs within the area."""

    def is_weighted(node: Expr) -> bool:
        match node:
            case Call("+" | "-", args):
                return all(map(is_weighted, args))
            case Call("*", (a, b)) if scope.is_constant(a):
                return is_weighted(b)
            case Call("*" | "/", (a, b)):
                return is_weighted(a) and scope.is_constant(b)
        return isinstance(node, Name) and scope.roles[node.name] in _COUNTED

    def rule(node: Expr) -> Expr | None:
        if not isinstance(node, Call) or node.function in ("sum", *CELL_FUNCTIONS):
            return node
        weights = [x for x in names_in(node) if x in scope.parameters and x != POPULATION]
        varies = not all(scope.cells.is_uniform(scope.parameters.axes[x], area) for x in weights)
        is_plain = POPULATION not in names_in(node) and is_weighted(node)
        return call("sum", node) if varies and is_plain else None

    return rewrite(expr, rule)


def _memory(
    name: str,
    spec: MemorySpec,
    flows: dict[str, Expr],
    daily: bool,
    scope: Scope,
    location: SourceLocation,
) -> Memory:
    area = scope.cells.area(spec.per, location / "per")
    written = scope.written(spec.of, location / "of", _REMEMBERED)
    of = _over_area(written, area, flows, scope, location / "of")
    delay = scope.formula(spec.delay, location / "delay")
    need = f"at least {spec.stages}, a day for each stage" if daily else "above 0"
    complaint = f"the delay is {{value}}. It must be {need}."
    scope.require(delay, location / "delay", complaint, low=spec.stages if daily else 1e-300)
    initial = scope.number(spec.initial, location / "initial", "the initial value")
    return Memory(name, of, written, delay, spec.stages, initial, area, location / "of")


def _steps_a_day(spec: ModelSpec, scope: Scope, location: SourceLocation) -> int:
    if spec.step is None:
        return 1 if spec.time == "daily" else _STEPS_A_DAY
    written = scope.formula(spec.step, location)
    step = np.nan if names_in(written) else Values(scope.parameters)(written).item()
    count = round(1 / step) if 1e-5 <= step <= 1 else 0
    if not abs(count * step - 1) < 1e-3:
        raise location.error(
            "this must be a plain number that divides one day, such as 0.25 or 1/24."
        )
    if spec.time == "daily" and count != 1:
        raise location.error('a daily model has a step of one day. Remove "step".')
    return count
