"""Which flows of a model are infections, and which compartments are infected."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from quaranta.study.expressions.expression import (
    ONE,
    ZERO,
    Call,
    Expr,
    Name,
    Number,
    call,
    calls_to,
    names_in,
    times,
)
from quaranta.study.resolved import Flow, Model

LinearTerms = list[tuple[Expr, Expr]]  # coefficients of compartments, exposures and area sums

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


@dataclass(frozen=True)
class Infection:
    flows: tuple[Flow, ...]  # that make new infections
    infected: tuple[str, ...]
    # Susceptible compartments that keep their seeded people for R0; the rest go to the first.
    kept: tuple[str, ...]
    other_hosts: tuple[str, ...]  # those of another species, such as a vector


def linear_terms(expr: Expr, model: Model) -> LinearTerms:
    """An expression linearised in the people it depends on, as pairs of coefficient and driver.

    Denominators, and factors that only modify the rate, are held as they are. At the disease-free
    state this is the derivative; along a run it gives the usual βS / (γN).
    """

    def scaled(inner: Expr, factor: Expr) -> LinearTerms:
        return [(times(factor, own), driver) for own, driver in linear_terms(inner, model)]

    match expr:
        case Name(name) if name in model.compartments[1:]:
            return [(ONE, expr)]
        case Call("exposure" | "gather", (inner, *_)):
            return [(ONE, expr)] if linear_terms(inner, model) else []
        case Call("+" | "-" as sign, (a, b)):
            return linear_terms(a, model) + scaled(b, ONE if sign == "+" else Number(-1.0))
        case Call("*", (a, b)):
            rank_a, rank_b = _rank(a, model), _rank(b, model)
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
            tie = Number(math.nan) if linear_terms(a, model) and linear_terms(b, model) else ONE
            first, second = (
                call("if", call("==", a, b), tie, call(wins, *pair)) for pair in ((a, b), (b, a))
            )
            return scaled(a, first) + scaled(b, second)
        case Call("if", (test, a, b)):
            return scaled(a, call("!=", test, ZERO)) + scaled(b, call("==", test, ZERO))
        case Call(function, (inner,)) if function in _DERIVATIVES:
            return scaled(inner, _DERIVATIVES[function](inner))
    return []


def _rank(expr: Expr, model: Model) -> tuple[bool, bool]:
    """Orders the factors of a product: the higher drives the rate, and the lower modifies it."""
    return bool(calls_to(expr, "exposure")), _vanishes(expr, model)


def _vanishes(expr: Expr, model: Model) -> bool:
    """Whether it is plainly zero when everyone is in the first compartment."""
    match expr:
        case Call("*", args):
            return any(_vanishes(arg, model) for arg in args)
        case Call("+" | "-", args):
            return all(_vanishes(arg, model) for arg in args)
        case Call("/" | "^" | "exposure" | "gather", (inner, *_)):
            return _vanishes(inner, model)
    return isinstance(expr, Name) and expr.name in model.compartments[1:]


def drivers(expr: Expr, model: Model) -> set[str]:
    """The compartments whose people make an expression grow."""
    found: set[str] = set()
    for _, driver in linear_terms(expr, model):
        found |= drivers(driver.args[0], model) if isinstance(driver, Call) else {*names_in(driver)}
    return found


def find_infection(model: Model) -> Infection | None:
    """A model's infection flows and infected compartments, or None if it has no infection.

    The infected compartments lie on the way from an infection's target to those who drive it.
    """
    driven = {flow.name: drivers(flow.rate, model) - {flow.source} for flow in model.flows}
    candidates = [flow for flow in model.flows if flow.target and driven[flow.name]]
    # An inflow that people drive, such as shedding into water, passes infection on.
    flows = [flow for flow in candidates if flow.source] or candidates
    while True:
        infected = set(model.infected) or _between(model, flows, driven)
        new = [f for f in flows if f.target in infected and f.source not in infected]
        new = [flow for flow in new if driven[flow.name] & infected]
        if len(new) == len(flows):
            break
        flows = new
    if not flows:
        return None
    own_host = _reached([model.compartments[0]], [(f.source, f.target) for f in model.flows])
    hosts = [flow.source for flow in flows if flow.source and flow.target not in own_host]
    ordered = tuple(name for name in model.compartments if name in infected)
    first, sources = model.compartments[0], [flow.source for flow in flows if flow.source]
    kept = model.susceptible or (hosts if first in sources else sources)
    return Infection(
        tuple(flows), ordered, tuple(x for x in dict.fromkeys(kept) if x != first), tuple(hosts)
    )


def _between(model: Model, flows: list[Flow], driven: dict[str, set[str]]) -> set[str]:
    """The compartments on a path from the target of one of `flows` to those who drive them."""
    driving = set().union(*(driven[flow.name] for flow in flows))
    exposed = {flow.source for flow in flows if calls_to(flow.rate, "exposure")} - driving
    steps = [
        (source, flow.target)
        for flow in model.flows
        if flow not in flows and flow.target not in (model.compartments[0], *exposed)
        for source in ([flow.source] if flow.source else driven[flow.name])
    ]
    onward = _reached([flow.target for flow in flows], steps)
    return onward & _reached(driving, [(b, a) for a, b in steps])


def _reached(
    starts: Iterable[str | None], steps: Sequence[tuple[str | None, str | None]]
) -> set[str]:
    """The compartments that these steps lead to from `starts`, with `starts` themselves."""
    reached = {name for name in starts if name}
    while more := {b for a, b in steps if a in reached and b and b not in reached}:
        reached |= more
    return reached
