"""Whether an expression can turn negative, by the range that each of its parts can take."""

import itertools
import math
from collections.abc import Collection

import numpy as np

from quaranta.sbml.algebra import is_sum, polynomial, product, total
from quaranta.sbml.system import UNDEFINED, System, T
from quaranta.study.expressions.evaluate import UNARY
from quaranta.study.expressions.expression import (
    COMPARISONS,
    Call,
    Expr,
    Name,
    Number,
    call,
)

Range = tuple[float, float]
_ANY, _POSITIVE = (-math.inf, math.inf), (0.0, math.inf)
_RISING = ("exp", "log", "log10", "sqrt", "floor", "ceil", "tanh")


class Signs:
    """Ranges with the parameters as they are, up to the time `end`.

    The states in `positive` are taken to stay at 0 or more.
    """

    def __init__(self, system: System, positive: Collection[str], end: float) -> None:
        self.system, self.positive = system, positive
        changes = [time for dates in system.dated.values() for time in dates if time <= end]
        self._times = np.union1d(np.linspace(0, end, 20_001), changes)
        self._known: dict[Expr, Range] = {}
        self._most = self._head_count()

    def _head_count(self) -> float:
        """The most that any state can hold, which is known if they never gain in all."""
        system = self.system
        is_pulsed = any(x in system.states for event in system.events for x in event.assignments)
        if is_pulsed or not set(system.states) <= set(self.positive):
            return math.inf
        if polynomial(total(system.change(name) for name in system.states)):
            return math.inf
        return sum(system.number(Name(name)) for name in system.states)

    def sign(self, expr: Expr) -> int:
        """1 if it is never negative, −1 if it is never positive, and otherwise 0."""
        low, high = self.range(expr)
        return 1 if low >= 0 else -1 if high <= 0 else 0

    def range(self, expr: Expr) -> Range:
        if expr not in self._known:
            with np.errstate(all="ignore"):
                low, high = self._range(expr)
            self._known[expr] = _ANY if math.isnan(low) or math.isnan(high) else (low, high)
        return self._known[expr]

    def _range(self, expr: Expr) -> Range:
        system = self.system
        if expr == UNDEFINED:
            return 0.0, 0.0  # a run that comes to it stops
        if not system.follows_state(expr):
            values = np.atleast_1d(system.value(expr, {T.name: self._times}))
            values = values[~np.isnan(values)]
            return _rounded(values.min(), values.max()) if len(values) else (0.0, 0.0)
        match expr:
            case Name(name) if name in system.rules:
                return self.range(system.rules[name])
            case Name(name) if name in system.switches:
                return 0.0, 1.0
            case Name(name):
                return (0.0, self._most) if name in self.positive else _ANY
            case Call("+" | "-" as operator, (left, right)):
                a, b = self.range(left), self.range(right)
                b = b if operator == "+" else (-b[1], -b[0])
                low, high = _rounded(a[0] + b[0], a[1] + b[1])
                sign = self._sign_when_gathered(expr) if low < 0 < high else 0
                return 0.0 if sign > 0 else low, 0.0 if sign < 0 else high
            case Call(function, args):
                return _range_of(function, [self.range(arg) for arg in args])
        return _ANY

    def _sign_when_gathered(self, expr: Expr) -> int:
        """The sign of a sum whose terms partly cancel, as those of N − I do."""
        coefficients: dict[Expr, list[Expr]] = {}
        for key, size in polynomial(self.system.inlined(expr)).items():
            moving = {x: power for x, power in key if self.system.follows_state(x)}
            if any(is_sum(x) and power == 1 for x, power in moving.items()):
                return 0  # too long to multiply out
            steady = product({x: power for x, power in key if x not in moving})
            coefficients.setdefault(product(moving), []).append(call("*", Number(size), steady))
        signs = {self.sign(x) * self.sign(total(parts)) for x, parts in coefficients.items()}
        return signs.pop() if len(signs) == 1 else 0


def _rounded(low: float, high: float) -> Range:
    """The range, less any trace below 0 that is only rounding, as in 1 − 0.7 − 0.3."""
    scale = high if 0 < high < math.inf else 0.0
    is_trace = -1e-13 * scale < low < 0 or -3e-16 < low == high < 0
    return (0.0, max(float(high), 0.0)) if is_trace else (float(low), float(high))


def _times(a: Range, b: Range) -> Range:
    corners = [x * y if x and y else 0.0 for x, y in itertools.product(a, b)]
    return min(corners), max(corners)


def _range_of(function: str, args: list[Range]) -> Range:
    match function, args:
        case "*", [a, b]:
            return _times(a, b)
        case "/", [a, (low, high)] if low >= 0:
            return _times(a, (1 / high if high else math.inf, 1 / low if low else math.inf))
        case "/", [a, (low, high)] if high <= 0:
            return _range_of("/", [(-a[1], -a[0]), (-high, -low)])
        case "negate", [(low, high)]:
            return -high, -low
        case "^", [(low, high), power] if low >= 0:
            corners = [np.power(x, y) for x, y in itertools.product((low, high), power)]
            return float(min(corners)), float(max(corners))
        case "^", [_, (low, high)] if low == high and low % 2 != 1:
            return _POSITIVE  # even, or else not defined below 0
        case "abs", [(low, high)]:
            return max(low, -high, 0.0), max(-low, high)
        case (("sin" | "cos"), _):
            return -1.0, 1.0
        case "min", [a, b]:
            return min(a[0], b[0]), min(a[1], b[1])
        case "max", [a, b]:
            return max(a[0], b[0]), max(a[1], b[1])
        case "if", [_, a, b]:
            return min(a[0], b[0]), max(a[1], b[1])
        case _, [(low, high)] if function in _RISING:
            low = max(low, 0.0) if function in ("log", "log10", "sqrt") else low
            return float(UNARY[function](low)), float(UNARY[function](high))
    return (0.0, 1.0) if function in (*COMPARISONS, "and", "or", "not") else _ANY
