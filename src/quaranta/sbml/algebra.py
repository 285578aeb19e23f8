"""Expressions taken apart into factors and terms, and put together again."""

import functools
import math
from collections.abc import Iterable, Mapping

from quaranta.study.expressions.expression import ONE, ZERO, Call, Expr, Number, added, call

Factors = dict[Expr, int]  # each with its power
Polynomial = dict[tuple[tuple[Expr, int], ...], float]  # products, each with its coefficient

_LONG_SUM, _MOST_TERMS = 40, 200


def negated(expr: Expr) -> Expr:
    if isinstance(expr, Number):
        return Number(0.0 - expr.value)
    is_negation = isinstance(expr, Call) and expr.function == "negate"
    return expr.args[0] if isinstance(expr, Call) and is_negation else call("negate", expr)


def chained(operator: str, parts: Iterable[Expr]) -> Expr:
    return functools.reduce(lambda left, right: call(operator, left, right), parts)


def summands(expr: Expr) -> list[Expr]:
    """The parts of a sum, with those that are subtracted negated."""
    match expr:
        case Call("+", (left, right)):
            return summands(left) + summands(right)
        case Call("-", (left, right)):
            return summands(left) + [negated(one) for one in summands(right)]
    return [expr]


def total(parts: Iterable[Expr]) -> Expr:
    """A sum as one would write it, with minus signs and without zeros."""
    parts = [one for one in parts if one != ZERO]
    if len(parts) > _LONG_SUM:
        return added([total(parts[i : i + _LONG_SUM]) for i in range(0, len(parts), _LONG_SUM)])
    found = parts[0] if parts else ZERO
    for part in parts[1:]:
        sign, own = factors(part)
        found = call("-", found, product(own)) if sign < 0 else call("+", found, part)
    return found


def factors(expr: Expr) -> tuple[int, Factors]:
    """A product's sign and its factors, less those that cancel."""
    sign, found = 1, dict[Expr, int]()
    waiting = [(expr, 1)]
    while waiting:
        node, power = waiting.pop()
        match node:
            case Call("*" | "/" as operator, (left, right)):
                waiting += [(right, power if operator == "*" else -power), (left, power)]
            case Call("^", (base, Number(2 | 3 as exponent))):
                waiting.append((base, power * int(exponent)))
            case Call("negate", (inner,)):
                sign *= -1 if power % 2 else 1
                waiting.append((inner, power))
            case Number(value) if value < 0:
                waiting.append((call("negate", Number(-value)), power))
            case _ if node != ONE:
                found[node] = found.get(node, 0) + power
    return sign, {node: power for node, power in found.items() if power or node == ZERO}


def product(parts: Mapping[Expr, int], sign: int = 1) -> Expr:
    def raised(node: Expr, power: int) -> Expr:
        return node if power == 1 else call("^", node, Number(float(power)))

    if ZERO in parts:
        return ZERO if parts[ZERO] > 0 else call("/", ZERO, ZERO)
    first, *others = [raised(x, power) for x, power in parts.items() if power > 0] or [ONE]
    above = chained("*", [negated(first) if sign < 0 else first, *others])
    return chained("/", [above, *(raised(x, -power) for x, power in parts.items() if power < 0)])


def multiplied(*parts: Expr) -> Expr:
    sign, found = factors(chained("*", parts))
    return product(found, sign)


def divided(above: Expr, below: Expr) -> Expr:
    return multiplied(call("/", above, below))


def is_sum(expr: Expr) -> bool:
    return isinstance(expr, Call) and expr.function in ("+", "-")


def polynomial(expr: Expr) -> Polynomial:
    """The expression multiplied out, with like terms gathered."""
    gathered: dict[tuple[tuple[Expr, int], ...], list[float]] = {}
    for term in _multiplied_out(expr):
        sign, found = factors(term)
        numbers = {x: power for x, power in found.items() if isinstance(x, Number) and x != ZERO}
        if found.get(ZERO, 0) <= 0:
            key = sorted(((x, n) for x, n in found.items() if x not in numbers), key=repr)
            size = math.prod(x.value**power for x, power in numbers.items())
            gathered.setdefault(tuple(key), []).append(sign * size)
    return {
        key: math.fsum(sizes)
        for key, sizes in gathered.items()
        if abs(math.fsum(sizes)) > 1e-14 * max(map(abs, sizes))
    }


def _multiplied_out(expr: Expr) -> list[Expr]:
    if is_sum(expr):
        return [term for part in summands(expr) for term in _multiplied_out(part)]
    sign, found = factors(expr)
    sums = [x for x, power in found.items() if is_sum(x) and power == 1]
    terms = [product({x: power for x, power in found.items() if x not in sums}, sign)]
    for one in sums:
        parts = _multiplied_out(one)
        if len(terms) * len(parts) > _MOST_TERMS:
            return [expr]
        terms = [call("*", term, part) for term in terms for part in parts]
    return terms


def written(terms: Polynomial) -> Expr:
    ordered = sorted(terms.items(), key=lambda term: term[1] < 0)
    return total(multiplied(Number(float(f"{n:.15g}")), product(dict(key))) for key, n in ordered)


def gathered(expr: Expr) -> Expr:
    return written(polynomial(expr))
