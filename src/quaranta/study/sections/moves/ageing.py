"""The key `population.ageing`, and the births that go with it."""

from collections.abc import Iterator

import numpy as np

from quaranta._errors import Caveat
from quaranta.study.cells import GROUP
from quaranta.study.expressions.evaluate import is_arithmetic
from quaranta.study.expressions.expression import (
    Call,
    Expr,
    Table,
    Text,
    added,
    call,
    names_in,
)
from quaranta.study.parameters import POPULATION, Values
from quaranta.study.resolved import Ageing, Flow
from quaranta.study.schema.model import ModelSpec
from quaranta.study.schema.population import Population
from quaranta.study.scope import Scope
from quaranta.study.syntax.source_location import SourceLocation


def resolve_ageing(
    spec: Population, model: ModelSpec, scope: Scope, location: SourceLocation
) -> Ageing | None:
    cells = scope.cells
    if not spec.ageing:
        return None
    if len(cells.groups) < 2 or not model.compartments:
        raise location.key.error('ageing needs two groups or more. Add them under "groups".')
    rates: list[Expr] = []
    listed = np.zeros(len(cells.groups), dtype=bool)
    for label, text in spec.ageing.items():
        mask = cells.find(label, [GROUP], (location / label).key)[1]
        if (listed & mask.ravel()).any():
            raise (location / label).key.error(f'"{label}" is given twice. Keep one.')
        listed |= mask.ravel()
        stay = scope.number(text, location / label, "the stay in days", low=1)
        rates.append(call("/", Table(1.0 * mask), stay))
    people = next(iter(model.hosts.values()), model.compartments)
    living = tuple(x for x in model.compartments if x in people and x not in model.dead)
    has_births = any(
        x.source is None and (x.births or (x.to in living[:1] and x.births is None))
        for x in model.flows.values()
    )
    return Ageing(added(rates), living, bool(listed[-1]) and not has_births, location)


def are_births(flow: Flow, said: bool | None, ages: bool, first: str, scope: Scope) -> bool:
    """Whether an inflow enters the first group.

    Where people age, one into the first compartment does, unless it has parameters by group.
    """
    if said is not None or not ages:
        return bool(said)
    names = [x for x in names_in(flow.rate) if x in scope.parameters and x != POPULATION]
    by_group = [x for x in names if GROUP in scope.parameters.axes[x]]
    if flow.target == first and not by_group:
        return True
    if not any(_is_for_one_group(x, scope) for x in _factors(flow.rate)):
        text = (
            f'"{flow.name}" brings people into all {len(scope.cells.groups)} groups. If they are '
            'newborn, add "births: true" to it, and otherwise "births: false".'
        )
        scope.warnings.append(Caveat(text, 0.3))
    return False


def _factors(expr: Expr) -> Iterator[Expr]:
    yield expr
    if isinstance(expr, Call) and expr.function in ("*", "/"):
        for arg in expr.args if expr.function == "*" else expr.args[:1]:
            yield from _factors(arg)


def _is_for_one_group(factor: Expr, scope: Scope) -> bool:
    if not (scope.is_constant(factor) and is_arithmetic(factor)):
        return False
    by_group = np.count_nonzero(Values(scope.parameters)(factor), axis=(0, 2))
    return np.size(by_group) > 1 and bool(np.count_nonzero(by_group) <= 1)


def as_births(inflow: Expr, scope: Scope) -> Expr:
    """An inflow by cell, with all of each region's put in its first group."""
    cells = scope.cells
    if cells.shape[0] == 1:
        return inflow
    first_group = Table(np.eye(cells.shape[0], 1))
    return call("*", first_group, call("gather", inflow, Text(cells.finest)))
