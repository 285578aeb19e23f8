"""The `model` section: compartments, flows, variables, memories and definitions."""

import graphlib

import numpy as np

from quaranta._errors import serious
from quaranta.study.expressions.expression import (
    NATIONAL,
    Call,
    Expr,
    Name,
    Text,
    call,
    names_in,
    rewrite,
    substitute,
)
from quaranta.study.parameters import POPULATION, Values
from quaranta.study.resolved import Flow, Memory, Model, Variable
from quaranta.study.schema.flows import FlowSpec, VariableSpec
from quaranta.study.schema.model import MemorySpec, ModelSpec
from quaranta.study.schema.population import Population
from quaranta.study.scope import Grammar, Scope
from quaranta.study.sections.inflows import shared
from quaranta.study.sums import counted_once, refuse_varying
from quaranta.study.syntax.source_location import SourceLocation

_CELL_FUNCTIONS = dict.fromkeys(("exposure", "regional", "national"), (1,))
_RATE = Grammar(("compartment", "variable", "memory", "definition", "day"), _CELL_FUNCTIONS)
_REMEMBERED = Grammar((*_RATE.roles, "flow"), _CELL_FUNCTIONS | {"sum": (1,)})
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
    flows = tuple(
        _flow(name, one, areas, scope, location / "flows" / name)
        for name, one in spec.flows.items()
    )
    for key in ("dead", "infected", "susceptible"):
        for index, name in enumerate(getattr(spec, key)):
            scope.one_of(name, spec.compartments, "compartment", location / key / index)
            if name == spec.compartments[0] and key != "susceptible":
                raise (location / key / index).error(
                    f'everyone starts in "{name}", the first compartment. Put another first.'
                )
    daily = spec.time == "daily"
    memories = tuple(
        _memory(name, one, flows, daily, scope, location / "memories" / name)
        for name, one in spec.memories.items()
    )
    return Model(
        tuple(spec.compartments),
        flows,
        memories,
        definitions,
        tuple(spec.dead),
        tuple(spec.infected),
        tuple(spec.susceptible),
        daily,
        spec.tolerance,
        _steps_a_day(spec, scope, location / "step"),
        spec.method,
        _hosts(spec, scope, location / "hosts"),
        tuple(
            _variable(name, one, flows, scope, location / "variables" / name)
            for name, one in spec.variables.items()
        ),
    )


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
        name: scope.written(text, location / name, _RATE) for name, text in spec.definitions.items()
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


def _flow(
    name: str, spec: FlowSpec, memory_areas: dict[str, str], scope: Scope, location: SourceLocation
) -> Flow:
    for key, end in (("from", spec.source), ("to", spec.to)):
        if end is not None and scope.roles.get(end) != "compartment":
            scope.one_of(end, scope.named("compartment"), "compartment", location / key)
    if spec.source is None and spec.to is None:
        raise location.error('it has neither "from" nor "to". Add one or both.')
    if spec.source == spec.to:
        raise (location / "to").error(f'it goes from "{spec.to}" to itself. Change one end.')
    key, wrong = ("inflow", "rate") if spec.source is None else ("rate", "inflow")
    if getattr(spec, wrong) is not None:
        raise (location / wrong).key.error(
            'a flow with "from" takes "rate", per person and day. '
            'One without takes "inflow", in people a day.'
        )
    if getattr(spec, key) is None:
        raise location.error(f'"{key}" is missing. Add it.')
    location = location / key
    written = scope.written(getattr(spec, key), location, _RATE)
    if spec.source and _has_factor(written, spec.source):
        scope.warnings.append(
            serious(
                f'The rate of "{name}" is multiplied by {spec.source}. A rate is already per '
                f"person in {spec.source}, so the flow goes as {spec.source} squared. "
                "Remove it unless that is meant."
            )
        )
    rate = _in_cell(scope.expanded(written, location), scope)
    rate = rate if spec.source else shared(rate, memory_areas, scope)
    return Flow(name, spec.source, spec.to, rate, written, location)


def _has_factor(expr: Expr, name: str) -> bool:
    if isinstance(expr, Call) and expr.function == "*":
        return any(_has_factor(arg, name) for arg in expr.args)
    if isinstance(expr, Call) and expr.function == "/":
        return _has_factor(expr.args[0], name)
    return expr == Name(name)


def _gathered(expr: Expr, area: str, scope: Scope) -> Expr:
    """The sum of an expression over the area that each cell lies in."""
    if scope.is_constant(expr):
        if not scope.parameters.axes_of(expr):
            return expr
        expr = counted_once(expr, scope)
    return call("gather", expr, Text(area))


def _in_cell(expr: Expr, scope: Scope) -> Expr:
    """The expression with regional(…) and national(…) made explicit sums."""

    def rule(node: Expr) -> Expr | None:
        if isinstance(node, Call) and node.function in ("regional", "national"):
            area = scope.cells.finest if node.function == "regional" else NATIONAL
            return _gathered(_in_cell(node.args[0], scope), area, scope)
        return None

    return rewrite(expr, rule)


def _over_area(
    written: Expr, area: str, flows: tuple[Flow, ...], scope: Scope, location: SourceLocation
) -> Expr:
    """The expression with its compartments and flows added up over the area of each cell."""
    moving = {f.name: call("*", Name(f.source), f.rate) if f.source else f.rate for f in flows}

    def in_cell(expr: Expr) -> Expr:
        return substitute(_in_cell(expr, scope), moving)

    def rule(node: Expr) -> Expr | None:
        match node:
            case Call("sum", (inner,)):
                return _gathered(in_cell(rewrite(inner, without_sum)), area, scope)
            case Call(function) if function in _CELL_FUNCTIONS:
                return in_cell(rewrite(node, without_sum))
            case Name(known) if known == POPULATION or scope.roles[known] in _COUNTED:
                return _gathered(in_cell(node), area, scope)
            case Name(known) if known in scope.parameters:
                refuse_varying(node, area, scope, location)
        return None

    def without_sum(node: Expr) -> None:
        if isinstance(node, Call) and node.function == "sum":
            raise location.error("this is already added up. Remove sum(…).", node.span)

    return scope.expanded(rewrite(scope.expanded(written, location), rule), location)


def _variable(
    name: str, spec: VariableSpec, flows: tuple[Flow, ...], scope: Scope, location: SourceLocation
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
        if not isinstance(node, Call) or node.function in ("sum", *_CELL_FUNCTIONS):
            return node
        weights = [x for x in names_in(node) if x in scope.parameters and x != POPULATION]
        varies = not all(scope.cells.is_uniform(scope.parameters.axes[x], area) for x in weights)
        is_plain = POPULATION not in names_in(node) and is_weighted(node)
        return call("sum", node) if varies and is_plain else None

    return rewrite(expr, rule)


def _memory(
    name: str,
    spec: MemorySpec,
    flows: tuple[Flow, ...],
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
