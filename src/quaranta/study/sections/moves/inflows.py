"""Sharing an inflow among cells, so that dividing a population does not multiply it."""

from collections.abc import Mapping

from quaranta.study.cells import Axes
from quaranta.study.expressions.expression import (
    NATIONAL,
    Call,
    Dated,
    Expr,
    Name,
    Table,
    Text,
    call,
    children,
)
from quaranta.study.parameters import POPULATION
from quaranta.study.scope import Scope


def shared(inflow: Expr, areas: Mapping[str, str], scope: Scope) -> Expr:
    """The inflow in each cell. `areas` are those of the memories and variables.

    Each term is shared by population among cells that it treats alike.
    """
    if isinstance(inflow, Call) and inflow.function == "+":
        return call("+", *(shared(term, areas, scope) for term in inflow.args))
    classes = scope.cells.classes(differs_by(inflow, areas, scope))
    if classes.max() + 1 == classes.size:
        return inflow
    return call("*", inflow, call("shares", Name(POPULATION), Table(classes)))


def differs_by(expr: Expr, areas: Mapping[str, str], scope: Scope) -> Axes:
    """The levels, and the groups, by which an expression may differ."""
    match expr:
        case Call("gather", (_, Text(area))):
            return frozenset({area} - {NATIONAL})
        case Name(name) if name in areas:
            return frozenset({areas[name]} - {NATIONAL})
        case Name(name) if name in scope.parameters:
            return scope.parameters.axes[name]
        case Name("t"):
            return frozenset()
        case Name() | Call("exposure"):
            return scope.cells.all_axes
        case Dated():
            return scope.parameters.axes_of(expr)
    return frozenset().union(*(differs_by(child, areas, scope) for child in children(expr)))
