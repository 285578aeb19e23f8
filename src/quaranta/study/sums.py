"""Adding things up over cells, for triggers, outcomes, memories and capacities."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from quaranta.study.cells import GROUP
from quaranta.study.expressions.evaluate import is_arithmetic
from quaranta.study.expressions.expression import (
    ASKED,
    NATIONAL,
    ONE,
    Call,
    Expr,
    Name,
    Select,
    Table,
    Total,
    added,
    call,
    calls_to,
    names_in,
    rewrite,
    times,
    walk,
)
from quaranta.study.parameters import POPULATION
from quaranta.study.resolved import NOT_PEOPLE, Count
from quaranta.study.scope import Grammar, Scope
from quaranta.study.syntax.source_location import SourceLocation

_COUNTED = Grammar(("compartment", "flow", "definition"), selects=True)


class _NamedRegions(Table):
    """The cells of regions that an expression names. They count whichever area is asking."""


def counted_once(expr: Expr, scope: Scope) -> Expr:
    """Spread a parameter over cells so that their sum counts each of its values once."""
    axes = scope.parameters.axes_of(expr)
    classes = scope.cells.classes(axes)
    sizes = np.bincount(classes.ravel())[classes]
    return expr if (sizes == 1).all() else call("/", expr, Table(sizes.astype(float)))


def refuse_varying(name: Name, area: str, scope: Scope, location: SourceLocation) -> None:
    if not scope.cells.is_uniform(scope.parameters.axes[name.name], area):
        raise location.error(
            f'"{name.name}" differs by region or group, so it has no single value here. '
            f"Add up cell by cell with sum(…), as in sum({name.name}) or sum({name.name} * X).",
            name.span,
        )


def _refuse_scaled(expr: Expr, scope: Scope, location: SourceLocation) -> None:
    for name in names_in(expr):
        if name in scope.scaled:
            raise location.error(
                f'"{name}" changes during the run, because "{scope.scaled[name]}" scales it. '
                "Use a parameter that is not scaled, or count a flow whose rate has it."
            )


def picked_cells(node: Select, scope: Scope, location: SourceLocation) -> tuple[Table, bool]:
    """The cells that `X[…]` picks, and whether it names regions."""
    cells = scope.cells
    axes = cells.group_axes + cells.levels
    picks: dict[str, np.ndarray] = {}  # labels of one kind add up, and the two kinds intersect
    for level, label in node.labels:
        among = axes
        if level is not None:
            among = [GROUP] if level == "group" else [cells.area(level, location)]
        axis, mask = cells.find(label.text, [a for a in among if a in axes], location, label.span)
        kind = "groups" if axis == GROUP else "regions"
        picks[kind] = picks.get(kind, False) | mask
    mask = np.ones(cells.shape) * picks.get("regions", 1) * picks.get("groups", 1)
    return (_NamedRegions(mask), True) if "regions" in picks else (Table(mask), False)


def weighted_terms(
    expr: Expr, scope: Scope, location: SourceLocation
) -> list[tuple[str | None, Expr]]:
    """A weighted sum, as its variables and their weights. A constant term has no variable."""

    def weighted(inner: Expr, operator: str, weight: Expr) -> list[tuple[str | None, Expr]]:
        terms = weighted_terms(inner, scope, location)
        if operator == "*":
            return [(name, times(own, weight)) for name, own in terms]
        return [(name, call("/", own, weight)) for name, own in terms]

    def is_weight(inner: Expr) -> bool:
        return scope.is_constant(inner) and is_arithmetic(inner)

    match expr:
        case _ if is_weight(expr):
            return [(None, expr)]
        case Name(name) if scope.roles[name] in ("compartment", "flow"):
            return [(name, ONE)]
        case Select(target):
            if scope.is_constant(target) and not scope.parameters.axes_of(target):
                raise location.error("this is one number for everyone. Remove […].", expr.span)
            return weighted(target, "*", picked_cells(expr, scope, location)[0])
        case Call("sum", (inner,)):
            return weighted_terms(inner, scope, location)
        case Call("+", (left, right)):
            return weighted_terms(left, scope, location) + weighted_terms(right, scope, location)
        case Call("-", (left, right)):
            return weighted_terms(call("+", left, call("negate", right)), scope, location)
        case Call("negate", (inner,)):
            return weighted(inner, "*", call("negate", ONE))
        case Call("*" | "/" as operator, (inner, weight)) if is_weight(weight):
            return weighted(inner, operator, weight)
        case Call("*", (weight, inner)) if is_weight(weight):
            return weighted(inner, "*", weight)
    raise location.error(
        "this must be a weighted sum of compartments or flows, such as A + 0.5 * B.", expr.span
    )


def resolve_count(text: str, scope: Scope, location: SourceLocation) -> Count:
    expr = scope.formula(text, location, replace(_COUNTED, functions={"sum": (1,)}))
    _refuse_scaled(expr, scope, location)
    terms = weighted_terms(expr, scope, location)
    roles = {scope.roles.get(name or "") for name, _ in terms}
    if roles not in ({"flow"}, {"compartment"}):
        raise location.error("add up flows only, or compartments only, with no constant term.")
    for _, weight in terms:
        scope.require(weight, location, "a weight is {value}. It must be a finite number.")
    return Count(tuple((str(name), weight) for name, weight in terms), roles == {"flow"})


def resolve_national_number(text: str, scope: Scope, location: SourceLocation) -> Expr:
    """An expression of parameters with one value for the whole study, such as sum(beds)."""

    def rule(node: Expr) -> Expr | None:
        match node:
            case Call("sum", (inner,)) if not calls_to(inner, "sum"):
                every_cell = Table(np.ones(scope.cells.shape))
                return call("over cells", call("*", counted_once(inner, scope), every_cell))
            case Call("sum"):
                raise location.error("sum(…) cannot hold another. Remove one.", node.span)
            case Name(name) if name == POPULATION:
                return rule(call("sum", node))
            case Name():
                refuse_varying(node, NATIONAL, scope, location)
        return None

    return rewrite(scope.formula(text, location, Grammar(functions={"sum": (1,)})), rule)


@dataclass(frozen=True)
class Adder:
    """Turns an expression about an area into one of explicit totals."""

    area: str
    scope: Scope
    location: SourceLocation
    within: Expr = ONE

    def __call__(self, expr: Expr) -> Expr:
        _refuse_scaled(expr, self.scope, self.location)
        return rewrite(expr, self._rule)

    def summed(self, expr: Expr, running: bool = False) -> Expr:
        """A weighted sum, added up cell by cell. With `running`, everything since the run began."""
        _refuse_scaled(expr, self.scope, self.location)
        if isinstance(expr, Select):
            return self._inside(expr).summed(expr.target, running)
        if running and isinstance(expr, Name) and self.scope.roles[expr.name] == "variable":
            people = Name(POPULATION)
            return call("/", self._total(expr.name, people, True), self._total(None, people))
        totals: list[Expr] = []
        for name, weight in weighted_terms(expr, self.scope, self.location):
            self.scope.require(weight, self.location, "a weight is {value}. It must be finite.")
            if name is not None:
                totals.append(self._total(name, weight, running))
            elif running:
                raise self.location.error("total(…) adds up flows or compartments. Name one in it.")
            elif self.scope.parameters.axes_of(weight):
                totals.append(self._total(None, counted_once(weight, self.scope)))
            else:
                totals.append(weight)
        return added(totals)

    def _total(self, name: str | None, weight: Expr, running: bool = False) -> Total:
        reading: Literal["now", "daily", "running"] = "now"
        if running or self.scope.roles.get(name or "") == "flow":
            reading = "running" if running else "daily"
        area = NATIONAL if any(isinstance(x, _NamedRegions) for x in walk(weight)) else self.area
        return Total(name, reading, times(weight, self.within), area)

    def _inside(self, node: Select) -> "Adder":
        mask, names_regions = picked_cells(node, self.scope, self.location)
        area = NATIONAL if names_regions else self.area
        return replace(self, area=area, within=times(self.within, mask))

    def _rule(self, node: Expr) -> Expr | None:
        people = Name(POPULATION)
        match node:
            case Name(name) if name == POPULATION:
                return self._total(None, people)
            case Name(name) if self.scope.roles[name] == "parameter":
                area = NATIONAL if self.area == ASKED else self.area
                refuse_varying(node, area, self.scope, self.location)
            case Name(name) if self.scope.roles[name] in NOT_PEOPLE:
                return call("/", self._total(name, people), self._total(None, people))
            case Name(name) if name != "t":
                return self._total(name, ONE)
            case Select(target):
                return self._inside(node)(target)
            case Call("national", (inner,)):
                return replace(self, area=NATIONAL)(inner)
            case Call("sum", (inner,)):
                return self.summed(inner)
            case Call("total", (inner,)):
                return self.summed(inner, running=True)
            case Call("exposure" | "regional" as function):
                raise self.location.error(
                    f"{function}(…) belongs in a rate, not in what this uses."
                )
        return None
