"""Expressions as trees, and the ways to walk, rewrite and print them."""

import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from quaranta.study.syntax.source_location import Span


@dataclass(frozen=True)
class Expr:
    span: Span | None = field(default=None, compare=False, kw_only=True, repr=False)


@dataclass(frozen=True)
class Number(Expr):
    value: float


@dataclass(frozen=True)
class Name(Expr):
    name: str


@dataclass(frozen=True)
class Text(Expr):
    """A label in quotes."""

    text: str


@dataclass(frozen=True)
class Call(Expr):
    """A function or an operator, applied."""

    function: str
    args: tuple[Expr, ...]


@dataclass(frozen=True)
class Sum(Call):
    """A name's parts added up over stages and strata. It is shown as it was written."""

    written: str

    def __hash__(self) -> int:
        return hash(self.written)


@dataclass(frozen=True)
class Select(Expr):
    """`X[label]`, with each label's level where the user gave one."""

    target: Expr
    labels: tuple[tuple[str | None, Text], ...]


@dataclass(frozen=True)
class Table(Expr):
    """Fixed numbers with axes (group, region), either of which may have length 1."""

    values: np.ndarray

    __hash__ = object.__hash__
    __eq__ = object.__eq__


@dataclass(frozen=True)
class Dated(Expr):
    """A value for each of some days. Each holds until the next, or leads to it in a straight line.

    The first also holds before its day, and the last for ever. Days may come in any order.
    """

    days: tuple[Expr, ...]
    values: tuple[Expr, ...]
    is_linear: bool = False
    axes: frozenset[str] = frozenset()  # what its tables differ by
    # In place of `days` and `values`: ascending days, and numbers by (day, group, region).
    table: tuple[np.ndarray, np.ndarray] | None = None

    __hash__ = object.__hash__
    __eq__ = object.__eq__


@dataclass(frozen=True)
class Total(Expr):
    """A variable added up over the cells of an area, each with a weight made of parameters.

    `reading` is the variable as it stands, a flow's last whole day, or everything since the run
    began. Without a variable, the weights alone are added. `area` is a level, `NATIONAL` or
    `ASKED`.
    """

    variable: str | None
    reading: Literal["now", "daily", "running"]
    weight: Expr
    area: str


# Neither can be a level's name, which is an identifier.
NATIONAL = "(national)"
ASKED = "(asked)"  # an outcome's area is chosen when the study is run

ZERO, ONE = Number(0.0), Number(1.0)
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
BINDING = (
    {"or": 1, "and": 2, "not": 3}
    | dict.fromkeys(COMPARISONS, 4)
    | {"+": 5, "-": 5, "*": 6, "/": 6, "negate": 7, "^": 8}
)


def call(function: str, *args: Expr) -> Call:
    return Call(function, args)


def times(left: Expr, right: Expr) -> Expr:
    """A product, without a factor of 1."""
    if left == ONE:
        return right
    return left if right == ONE else call("*", left, right)


def added(terms: list[Expr]) -> Expr:
    """A sum, as a balanced tree so that a long one stays shallow."""
    if len(terms) <= 1:
        return terms[0] if terms else ZERO
    half = (len(terms) + 1) // 2
    return call("+", added(terms[:half]), added(terms[half:]))


def factors_of(expr: Expr, divides: bool = False) -> Iterator[tuple[Expr, bool]]:
    """The factors of a product or a quotient, each with whether it divides."""
    if isinstance(expr, Call) and expr.function in ("*", "/"):
        yield from factors_of(expr.args[0], divides)
        yield from factors_of(expr.args[1], divides != (expr.function == "/"))
    else:
        yield expr, divides


def children(expr: Expr) -> tuple[Expr, ...]:
    match expr:
        case Call(args=args):
            return args
        case Select(target=inner) | Total(weight=inner):
            return (inner,)
        case Dated(days=days, values=values):
            return (*days, *values)
    return ()


def walk(expr: Expr) -> Iterator[Expr]:
    """Every node, each before its children."""
    stack = [expr]
    while stack:
        node = stack.pop()
        yield node
        stack.extend(reversed(children(node)))


def names_in(expr: Expr) -> list[str]:
    return list(dict.fromkeys(node.name for node in walk(expr) if isinstance(node, Name)))


def dated_in(expr: Expr) -> list[Dated]:
    return [node for node in walk(expr) if isinstance(node, Dated)]


def calls_to(expr: Expr, *functions: str) -> list[Call]:
    return [node for node in walk(expr) if isinstance(node, Call) and node.function in functions]


def rewrite(expr: Expr, rule: Callable[[Expr], Expr | None]) -> Expr:
    """Replace each outermost node for which `rule` has a replacement."""
    replacement = rule(expr)
    if replacement is not None:
        return replacement
    if isinstance(expr, Call):
        args = tuple([rewrite(arg, rule) for arg in expr.args])
        is_same = all(map(operator.is_, args, expr.args))
        return expr if is_same else Call(expr.function, args, span=expr.span)
    if isinstance(expr, Select):
        return Select(rewrite(expr.target, rule), expr.labels, span=expr.span)
    return expr


def substitute(expr: Expr, meanings: Mapping[str, Expr]) -> Expr:
    return rewrite(expr, lambda node: meanings.get(node.name) if isinstance(node, Name) else None)


def show_number(value: float) -> str:
    return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)


def show(expr: Expr, within: int = 0) -> str:
    """The expression as a user would write it. `within` is how tightly its surroundings bind."""
    match expr:
        case Number(value):
            return f"({show_number(value)})" if value < 0 and within else show_number(value)
        case Name(name) | Sum(written=name):
            return name
        case Text(text):
            return f"'{text}'" if '"' in text else f'"{text}"'
        case Select(target, labels):
            shown = [f"{level}={show(label)}" if level else show(label) for level, label in labels]
            return f"{show(target, 9)}[{', '.join(shown)}]"
        case Call(function, args) if function in BINDING:
            text = _show_operator(function, args)
            return f"({text})" if BINDING[function] < within else text
        case Call(function, args):
            return f"{function}({', '.join([show(arg) for arg in args])})"
    return "(table)"


def _show_operator(sign: str, args: tuple[Expr, ...]) -> str:
    binding = BINDING[sign]
    if len(args) == 1:
        return ("-" if sign == "negate" else "not ") + show(args[0], binding)
    groups_to_the_left = sign != "^" and sign not in COMPARISONS
    left = show(args[0], binding if groups_to_the_left else binding + 1)
    return f"{left} {sign} {show(args[1], binding + 1)}"
