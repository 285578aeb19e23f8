"""The keys `flows` and `transfers`, resolved into flows and the supplies that some draw on."""

from collections.abc import Mapping
from dataclasses import replace

from quaranta.study.expressions.expression import Call, Expr, Name
from quaranta.study.resolved import Flow, Supply
from quaranta.study.schema.flows import DynamicsSpec, FlowSpec, MoveSpec
from quaranta.study.schema.population import Population
from quaranta.study.scope import Scope
from quaranta.study.sections.moves.ageing import are_births, as_births
from quaranta.study.sections.moves.inflows import shared
from quaranta.study.sections.moves.rates import RATE, in_cell, squared_warning
from quaranta.study.sections.moves.supplies import Supplies, read_people, refuse_keys_of_people
from quaranta.study.syntax.source_location import SourceLocation


def resolve_flows(
    spec: DynamicsSpec,
    population: Population,
    areas: Mapping[str, str],
    scope: Scope,
    location: SourceLocation,
) -> tuple[list[Flow], dict[str, Supply]]:
    """All the flows, with the transfers last. `areas` are those of the memories and variables."""
    flows, supplies = [], Supplies(areas, scope)
    for name, one in spec.flows.items():
        where = location / "flows" / name
        _check_ends(one, scope, where)
        key = _size_key(one, where)
        if one.source and key == "people":
            flows.append(supplies.add(name, one, where))
            continue
        refuse_keys_of_people(one, where)
        flow = _flow(name, one, key, scope, where / key)
        if one.source:
            flows.append(supplies.in_place_of_rate(flow))
            continue
        inflow = shared(flow.rate, areas, scope)
        if are_births(flow, one.births, bool(population.ageing), spec.compartments[0], scope):
            inflow = as_births(inflow, scope)
        flows.append(replace(flow, rate=inflow))
    for name, transfer in spec.transfers.items():
        _check_ends(transfer, scope, location / "transfers" / name)
        flows.append(supplies.add(name, transfer, location / "transfers" / name))
    return flows, supplies.found


def _check_ends(spec: MoveSpec, scope: Scope, location: SourceLocation) -> None:
    for key, end in (("from", spec.source), ("to", spec.to)):
        if end is not None and scope.roles.get(end) != "compartment":
            scope.one_of(end, scope.named("compartment"), "compartment", location / key)
    if spec.source is None and spec.to is None:
        raise location.error('it has neither "from" nor "to". Add one or both.')
    if spec.source == spec.to:
        raise (location / "to").error(f'it goes from "{spec.to}" to itself. Change one end.')


def _size_key(spec: FlowSpec, location: SourceLocation) -> str:
    """The key that says how many people a flow moves."""
    key, wrong = ("inflow", "rate") if spec.source is None else ("rate", "inflow")
    if getattr(spec, wrong) is not None:
        raise (location / wrong).key.error(
            'a flow with "from" takes "rate", per person and day, or "people". '
            'One without takes "inflow", in people a day.'
        )
    if spec.source and spec.births is not None:
        raise (location / "births").key.error('"births" is for a flow without "from". Remove it.')
    if spec.people is not None or spec.supply is not None:
        if getattr(spec, key) is not None:
            other = "supply" if spec.people is None else "people"
            raise (location / other).key.error(f'it has both "{key}" and "{other}". Keep one.')
        return "people"
    if getattr(spec, key) is None:
        raise location.error(f'"{key}" is missing. Add it.')
    return key


def _flow(name: str, spec: FlowSpec, key: str, scope: Scope, location: SourceLocation) -> Flow:
    if key == "people":
        written = read_people(spec, scope, location)
    else:
        written = scope.written(getattr(spec, key), location, RATE)
    if spec.source and _has_factor(written, spec.source):
        scope.warnings.append(squared_warning(name, spec.source))
    rate = in_cell(scope.expanded(written, location), scope)
    return Flow(name, spec.source, spec.to, rate, written, location)


def _has_factor(expr: Expr, name: str) -> bool:
    if isinstance(expr, Call) and expr.function == "*":
        return any(_has_factor(arg, name) for arg in expr.args)
    if isinstance(expr, Call) and expr.function == "/":
        return _has_factor(expr.args[0], name)
    return expr == Name(name)
