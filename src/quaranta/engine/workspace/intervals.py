"""Interval arithmetic: bounds on an expression over spans of time in which no turn switches."""

from collections.abc import Callable

import numpy as np

from quaranta.engine.compile.clock import STEPWISE, T
from quaranta.study.expressions.evaluate import UNARY
from quaranta.study.expressions.expression import Call, Expr, names_in

Bounds = tuple[np.ndarray, np.ndarray]


def bounds_of(expr: Expr, span: Bounds, midway: Callable[[Expr], np.ndarray]) -> Bounds:
    """The least and the most that it can be. `midway` gives values in the middle of each span."""
    if expr == T:
        return span
    if not isinstance(expr, Call) or expr.function in STEPWISE or "t" not in names_in(expr):
        value = midway(expr)
        return value, value
    function, args = expr.function, [bounds_of(arg, span, midway) for arg in expr.args]
    (low, high), (other_low, other_high) = args[0], args[-1]
    match function:
        case "if":
            holds, (yes_low, yes_high) = midway(expr.args[0]) != 0, args[1]
            return np.where(holds, yes_low, other_low), np.where(holds, yes_high, other_high)
        case "+":
            return low + other_low, high + other_high
        case "-":
            return low - other_high, high - other_low
        case "negate":
            return -high, -low
        case "*":
            return _at_corners(np.multiply, *args)
        case "/":
            least, most = _at_corners(np.divide, *args)
            has_pole = (other_low <= 0) & (other_high >= 0) & (other_low < other_high)
            return np.where(has_pole, -np.inf, least), np.where(has_pole, np.inf, most)
        case "^":
            least, most = _at_corners(np.power, *args)
            at_zero = np.where((low < 0) & (high > 0), 0.0**other_low, np.nan)
            return np.fmin(least, at_zero), np.fmax(most, at_zero)
        case "min":
            return np.minimum(low, other_low), np.minimum(high, other_high)
        case "max":
            return np.maximum(low, other_low), np.maximum(high, other_high)
        case "abs":
            return np.maximum(np.maximum(low, -high), 0), np.maximum(-low, high)
        case "sin":
            return _of_cosine(low - np.pi / 2, high - np.pi / 2)
        case "cos":
            return _of_cosine(low, high)
        case "log" | "log10" | "sqrt":
            low = np.where(high < 0, low, np.maximum(low, 0))
    return UNARY[function](low), UNARY[function](high)


def _at_corners(operation: np.ufunc, left: Bounds, right: Bounds) -> Bounds:
    a, b, c, d = (operation(x, y) for x in left for y in right)
    return np.fmin(np.fmin(a, b), np.fmin(c, d)), np.fmax(np.fmax(a, b), np.fmax(c, d))


def _of_cosine(low: np.ndarray, high: np.ndarray) -> Bounds:
    def passes(angle: float) -> np.ndarray:
        return np.floor((high - angle) / (2 * np.pi)) > np.floor((low - angle) / (2 * np.pi))

    first, last = np.cos(low), np.cos(high)
    return (
        np.where(passes(np.pi), -1.0, np.minimum(first, last)),
        np.where(passes(0.0), 1.0, np.maximum(first, last)),
    )
