"""Sharing an inflow among cells, so that dividing a population does not multiply it."""

from collections.abc import Mapping

from quaranta.study.cells import Axes
from quaranta.study.expressions.expression import (
    NATIONAL,
    Call,
    Expr,
    Name,
    Table,
    Text,
    call,
    children,
)
from quaranta.study.parameters import POPULATION
from quaranta.study.scope import Scope


def shared(inflow: Expr, memory_areas: Mapping[str, str], scope: Scope) -> Expr:
    """The inflow in each cell.

    Each term is shared by population among cells that it treats alike.
    """
    if isinstance(inflow, Call) and inflow.function == "+":
        return call("+", *(shared(term, memory_areas, scope) for term in inflow.args))
    classes = scope.cells.classes(_axes(inflow, memory_areas, scope) - {NATIONAL})
    if classes.max() + 1 == classes.size:
        return inflow
    return call("*", inflow, call("shares", Name(POPULATION), Table(classes)))


def _axes(expr: Expr, memory_areas: Mapping[str, str], scope: Scope) -> Axes:
    """The levels, and the groups, by which an expression may differ."""
    match expr:
        case Call("gather", (_, Text(area))):
            return frozenset({area})
        case Name(name) if name in memory_areas:
            return frozenset({memory_areas[name]})
        case Name(name) if name in scope.parameters:
            return scope.parameters.axes[name]
        case Name("t"):
            return frozenset()
        case Name() | Call("exposure"):
            return scope.cells.all_axes
    return frozenset().union(*(_axes(child, memory_areas, scope) for child in children(expr)))
