"""What an expression under `matches` measures: new counts, a state, or a ratio of counts."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from quaranta.study.expressions.evaluate import is_arithmetic
from quaranta.study.expressions.expression import (
    ONE,
    Call,
    Expr,
    Name,
    Number,
    Select,
    children,
    factors_of,
    names_in,
    substitute,
    walk,
)
from quaranta.study.parameters import POPULATION, Setting, Values
from quaranta.study.resolved import Memory, Model, ObservationKind
from quaranta.study.scope import Scope

# Marks a memory that stands for people, as opposed to one that is part of a weight.
COUNTED = "(counted)"
_KEEP_UNITS = ("+", "-", "negate", "abs", "min", "max", "floor", "ceil")
_SUMS = ("sum", "national", "regional")


class Units(NamedTuple):
    """The powers of "a day" and of "people" in an expression. A flow has one of each."""

    daily: float
    people: float


PURE, PEOPLE, FLOW = Units(0, 0), Units(0, 1), Units(1, 1)


@dataclass(frozen=True)
class UnitFinder:
    """Tells people, who are added up over cells, from weights, which act within each cell."""

    scope: Scope
    head_counts: frozenset[str]  # `population`, and the parameters that stand for it
    memories: dict[str, tuple[Memory, Units]]  # those of people or of flows

    @classmethod
    def of(cls, expr: Expr, model: Model, scope: Scope) -> "UnitFinder":
        finder = cls(scope, _head_counts(expr, scope), {})
        # Twice, because a memory may follow one that is written after it.
        for memory in model.memories * 2:
            units = finder.units(finder.marked(substitute(memory.written, scope.definitions)))
            if units in (PEOPLE, FLOW):
                finder.memories[memory.name] = memory, units
        return finder

    def within_cells(self) -> "UnitFinder":
        """For where nothing is added up first, so that `population` is a weight like any other."""
        return replace(self, head_counts=frozenset())

    def is_weight(self, expr: Expr) -> bool:
        return is_arithmetic(expr) and not any(map(self._is_people, names_in(expr)))

    def marked(self, expr: Expr) -> Expr:
        """With each memory that stands for people wrapped in a call to `COUNTED`.

        In `rho * M` and `deaths / M` it does. In `onsets / (1 + M / k)` it is part of a weight.
        """
        if isinstance(expr, Name) and expr.name in self.memories:
            return Call(COUNTED, (expr,), span=expr.span)
        if isinstance(expr, Select):
            return replace(expr, target=self.marked(expr.target))
        if not isinstance(expr, Call):
            return expr
        if expr.function not in ("*", "/"):
            return replace(expr, args=tuple(map(self.marked, expr.args)))
        factors = list(factors_of(expr))
        has_people = any(not self.is_weight(x) for x, divides in factors if not divides)
        has_memory = any(self._is_linear(x) for x, divides in factors if not divides)

        def is_left(factor: Expr, divides: bool) -> bool:
            if self._is_linear(factor):
                return has_people and not divides
            return self.is_weight(factor) and (has_people or has_memory)

        product: Expr = ONE
        for factor, divides in factors:
            factor = factor if is_left(factor, divides) else self.marked(factor)
            is_first = product == ONE and not divides
            product = factor if is_first else Call("/" if divides else "*", (product, factor))
        return replace(product, span=expr.span)

    def units(self, expr: Expr) -> Units:
        """Those of a marked expression."""
        match expr:
            case _ if self.is_weight(expr):
                return PURE
            case Name(name):
                return FLOW if self.scope.roles[name] == "flow" else PEOPLE
            case Call(function, (Name(name),)) if function == COUNTED:
                return self.memories[name][1]
            case Select(target):
                return self.units(target)
            case Call("total"):
                return PEOPLE
            case Call(function, (inner,)) if function in _SUMS:
                is_summed = self.is_weight(inner) and self.scope.parameters.axes_of(inner)
                return PEOPLE if is_summed else self.units(inner)
            case Call("*" | "/" as sign, (left, right)):
                first, second = self.units(left), self._units_of_factor(right)
                power = 1 if sign == "*" else -1
                return Units(*(a + power * b for a, b in zip(first, second, strict=True)))
            case Call("^", (base, Number(power))):
                return Units(*(power * x for x in self.units(base)))
            case Call("sqrt", (base,)):
                return Units(*(x / 2 for x in self.units(base)))
            case Call(function, args) if function in (*_KEEP_UNITS, "if"):
                values = args[1:] if function == "if" else args
                return max((self.units(x) for x in values if not self.is_weight(x)), default=PURE)
        return PURE

    def kind(self, expr: Expr) -> ObservationKind:
        if not self._has_flow(expr):
            return "state"
        return "new" if self.units(expr).daily == 1 else "ratio"

    def _units_of_factor(self, factor: Expr) -> Units:
        """In `1 + X / k`, the weight on X has made it a pure number."""
        match factor:
            case Call("+" | "-", (first, Call("*" | "/"))) if first == ONE:
                return PURE
        return self.units(factor)

    def _has_flow(self, expr: Expr) -> bool:
        if isinstance(expr, Name) or (isinstance(expr, Call) and expr.function == COUNTED):
            return self.units(expr) == FLOW
        is_total = isinstance(expr, Call) and expr.function == "total"
        return not is_total and any(map(self._has_flow, children(expr)))

    def _is_people(self, name: str) -> bool:
        return name in self.head_counts or self.scope.roles[name] in ("compartment", "flow")

    def _is_linear(self, expr: Expr) -> bool:
        """Whether it is a weighted sum of memories of people, with no constant term."""
        if not self.is_weight(expr):
            return False
        match expr:
            case Name(name):
                return name in self.memories
            case Call("+" | "-" | "negate", args):
                return all(map(self._is_linear, args))
            case Call("*" | "/"):
                own = [x for x in factors_of(expr) if self.memories.keys() & set(names_in(x[0]))]
                return len(own) == 1 and not own[0][1] and self._is_linear(own[0][0])
        return False


def _head_counts(expr: Expr, scope: Scope) -> frozenset[str]:
    """`population`, and any parameter here that is in proportion to it or is a copy of it."""
    parameters, found = scope.parameters, {POPULATION}
    names = {x.name for x in walk(expr) if isinstance(x, Name) and parameters.axes.get(x.name)}
    if not (names := names - found):
        return frozenset(found)
    values = Values(parameters)
    people = values.people
    doubled = Setting(POPULATION, None, 2 * people[None], parameters.settings[0].location)
    larger = Values(parameters.plus([doubled]))
    sums = [people, people.sum(axis=0), people.sum(axis=1, keepdims=True)]
    for name in names:
        own = values[name]
        follows = own.any() and np.allclose(larger[name], 2 * own, atol=0)
        if follows or (own.max() > 1 and any(np.allclose(own, x, atol=0) for x in sums)):
            found.add(name)
    return frozenset(found)
