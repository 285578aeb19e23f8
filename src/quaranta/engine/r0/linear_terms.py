"""An expression linearised in the people that it depends on."""

import math
from collections.abc import Collection

from quaranta.study.expressions.expression import (
    ONE,
    ZERO,
    Call,
    Expr,
    Name,
    Number,
    call,
    calls_to,
    times,
)

LinearTerms = list[tuple[Expr, Expr]]  # coefficients of compartments, exposures and area sums
ACROSS_CELLS = ("exposure", "gather")

_DERIVATIVES = {
    "exp": lambda x: call("exp", x),
    "log": lambda x: call("/", ONE, x),
    "log10": lambda x: call("/", call("log10", call("exp", ONE)), x),
    "sqrt": lambda x: call("/", Number(0.5), call("sqrt", x)),
    "abs": lambda x: call("if", call("<", x, ZERO), Number(-1.0), ONE),
    "sin": lambda x: call("cos", x),
    "cos": lambda x: call("negate", call("sin", x)),
    "tanh": lambda x: call("-", ONE, call("^", call("tanh", x), Number(2.0))),
    "negate": lambda x: Number(-1.0),
}


def linear_terms(expr: Expr, carriers: Collection[str], *, whole_sums: bool = False) -> LinearTerms:
    """An expression linearised in the `carriers` compartments, as pairs of coefficient and driver.

    Denominators, and factors that only modify the rate, are held as they are. At the disease-free
    state this is the derivative; along a run it gives the usual βS / (γN). With `whole_sums`, a sum
    within one cell is left as one driver.
    """

    def terms(inner: Expr) -> LinearTerms:
        return linear_terms(inner, carriers, whole_sums=whole_sums)

    def scaled(inner: Expr, factor: Expr) -> LinearTerms:
        return [(times(factor, own), driver) for own, driver in terms(inner)]

    match expr:
        case Name(name) if name in carriers:
            return [(ONE, expr)]
        case Call("exposure" | "gather", (inner, *_)):
            return [(ONE, expr)] if linear_terms(inner, carriers) else []
        case Call("+" | "-") if whole_sums and not calls_to(expr, *ACROSS_CELLS):
            return [(ONE, expr)] if linear_terms(expr, carriers) else []
        case Call("+" | "-" as sign, (a, b)):
            return terms(a) + (terms(b) if sign == "+" else scaled(b, Number(-1.0)))
        case Call("*", (a, b)):
            rank_a, rank_b = _rank(a, carriers), _rank(b, carriers)
            if rank_a == rank_b:
                return scaled(a, b) + scaled(b, a)
            return scaled(a, b) if rank_a > rank_b else scaled(b, a)
        case Call("/", (a, b)):
            return scaled(a, call("/", ONE, b))
        case Call("^", (a, b)):
            by_base = scaled(a, call("*", b, call("^", a, call("-", b, ONE))))
            return by_base + scaled(b, call("*", expr, call("log", a)))
        case Call("min" | "max" as function, (a, b)):
            wins = "<=" if function == "min" else ">="
            # Where two driven sides tie, the expression has no derivative.
            tie = Number(math.nan) if terms(a) and terms(b) else ONE
            first, second = (
                call("if", call("==", a, b), tie, call(wins, *pair)) for pair in ((a, b), (b, a))
            )
            return scaled(a, first) + scaled(b, second)
        case Call("if", (test, a, b)):
            return scaled(a, call("!=", test, ZERO)) + scaled(b, call("==", test, ZERO))
        case Call(function, (inner,)) if function in _DERIVATIVES:
            return scaled(inner, _DERIVATIVES[function](inner))
    return []


def _rank(expr: Expr, carriers: Collection[str]) -> tuple[bool, bool]:
    """Orders the factors of a product: the higher drives the rate, and the lower modifies it."""
    exposures = calls_to(expr, "exposure")
    return any(_may_carry(one, carriers) for one in exposures), vanishes(expr, carriers)


def _may_carry(expr: Expr, carriers: Collection[str]) -> bool:
    if isinstance(expr, Call):
        return any(_may_carry(arg, carriers) for arg in expr.args)
    return isinstance(expr, Name) and expr.name in carriers


def vanishes(expr: Expr, carriers: Collection[str]) -> bool:
    """Whether it is plainly zero when the `carriers` compartments are empty."""
    match expr:
        case Call("*", args):
            return any(vanishes(arg, carriers) for arg in args)
        case Call("+" | "-", args):
            return all(vanishes(arg, carriers) for arg in args)
        case Call("/" | "^" | "negate" | "exposure" | "gather", (inner, *_)):
            return vanishes(inner, carriers)
    return isinstance(expr, Name) and expr.name in carriers


def drivers(expr: Expr, carriers: Collection[str]) -> set[str]:
    """Those of the `carriers` compartments whose people make an expression grow."""
    found: set[str] = set()
    for _, driver in linear_terms(expr, carriers):
        if isinstance(driver, Call):
            found |= drivers(driver.args[0], carriers)
        elif isinstance(driver, Name):
            found.add(driver.name)
    return found
