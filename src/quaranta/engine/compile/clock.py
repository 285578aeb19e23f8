"""How a study's expressions depend on time in ways that are known before a run.

A *turn* is a comparison, `floor`, `ceil`, `abs`, `min` or `max` of nothing but `t` and parameters.
Steps must end where it switches, or they could pass over a pulse.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field

from quaranta.study.expressions.evaluate import is_arithmetic
from quaranta.study.expressions.expression import (
    COMPARISONS,
    ONE,
    ZERO,
    Call,
    Expr,
    Name,
    Total,
    call,
    children,
    names_in,
    substitute,
    times,
    walk,
)
from quaranta.study.resolved import ResolvedStudy

T = Name("t")
ROUNDINGS = ("floor", "ceil")
STEPWISE = (*COMPARISONS, *ROUNDINGS, "and", "or", "not")  # level, but for jumps
_MOST_FACTORS = 6  # whose every combination is tried


def margin_of(node: Call) -> Expr | None:
    """What passes 0 where a turn switches, or passes a whole number for `floor` and `ceil`."""
    if node.function in (*COMPARISONS, "min", "max"):
        return call("-", *node.args)
    return node.args[0] if node.function in (*ROUNDINGS, "abs") else None


def phase_of(node: Call) -> Expr | None:
    """What must change little in a step, lest a smooth pulse or wave go unseen."""
    if node.function == "^" and "t" in names_in(node.args[1]):
        return call("*", node.args[1], call("log", node.args[0]))
    return node.args[0] if node.function in ("exp", "tanh", "sin", "cos") else None


def straight_line(expr: Expr) -> tuple[Expr, Expr] | None:
    """The slope in t and the value on day 0, if the expression is a straight line."""
    if "t" not in names_in(expr):
        return ZERO, expr
    if not isinstance(expr, Call):
        return (ONE, ZERO) if expr == T else None
    if expr.function not in ("+", "-", "negate", "*", "/"):
        return None
    lines = [line for arg in expr.args if (line := straight_line(arg))]
    if len(lines) < len(expr.args):
        return None
    slopes, values = zip(*lines, strict=True)
    value = call(expr.function, *values)
    if expr.function not in ("*", "/"):
        return call(expr.function, *slopes), value
    if slopes[1] == ZERO:
        return call(expr.function, slopes[0], values[1]), value
    is_multiple = slopes[0] == ZERO and expr.function == "*"
    return (times(values[0], slopes[1]), value) if is_multiple else None


@dataclass
class Clock:
    """What has been found in the expressions read so far."""

    study: ResolvedStudy
    breaks: list[Expr] = field(default_factory=list)  # days on which a turn switches
    searched: list[Expr] = field(default_factory=list)  # parts whose days have no such formula
    drifts: bool = False  # something depends on t between those days too

    def read(self, expr: Expr) -> None:
        if not self._moves(expr):
            return
        if not self._is_known(expr):
            for child in () if isinstance(expr, Total) else children(expr):
                self.read(child)
            return
        self.drifts |= _drifts(expr)
        for part in _outermost(expr):
            if self._moves(part):
                self._locate(part)

    def _moves(self, expr: Expr) -> bool:
        study = self.study
        return any(
            x == "t" or (x in study.parameters and x not in study.steady) for x in names_in(expr)
        )

    def _is_known(self, expr: Expr) -> bool:
        """Whether it is made of t, parameters and sums of steady parameters alone."""
        match expr:
            case Name(name):
                return name == "t" or name in self.study.parameters
            case Total(None, _, inner, _) | Call("gather", (inner, _)):
                return self._is_known(inner) and not self._moves(inner)
            case Call(function, args):
                return is_arithmetic(call(function)) and all(map(self._is_known, args))
        return is_arithmetic(expr)

    def _locate(self, part: Call) -> None:
        margin = None if part.function in ROUNDINGS else margin_of(part)
        line = straight_line(margin) if margin and is_arithmetic(part) else None
        if line and self.study.steady.issuperset(set(names_in(part)) - {"t"}):
            day = call("/", call("-", ZERO, line[1]), line[0])
            self.breaks += [day] * (day not in self.breaks)
        elif part not in self.searched:
            self.searched += self._under_measures(part)

    def _under_measures(self, part: Expr) -> list[Expr]:
        """The part as it is under each set of the measures that scale its parameters."""
        names = names_in(part)
        effects = [x for one in self.study.interventions for x in one.effects if x.target in names]
        if "t" not in names or not effects:
            return [part]
        self.drifts = True  # along a ramp it is none of these
        effects, found = effects[:_MOST_FACTORS], []
        for chosen in itertools.product((False, True), repeat=len(effects)):
            scaled: dict[str, Expr] = {}
            for effect in itertools.compress(effects, chosen):
                before = scaled.get(effect.target, Name(effect.target))
                scaled[effect.target] = times(before, effect.value)
            found.append(substitute(part, scaled))
        return found


def _drifts(expr: Expr) -> bool:
    """Whether it changes with t between the days on which its turns switch."""
    if isinstance(expr, Call) and expr.function == "if":
        return any(map(_drifts, expr.args[1:]))
    if isinstance(expr, Call):
        return expr.function not in STEPWISE and any(map(_drifts, expr.args))
    return expr == T


def _outermost(expr: Expr) -> Iterator[Call]:
    """The turns, and the smooth functions of t, that lie inside no other."""
    if not isinstance(expr, Call):
        return
    is_candidate = T in walk(expr) or expr.function in STEPWISE
    if is_candidate and (margin_of(expr) or phase_of(expr)):
        yield expr
    else:
        for arg in expr.args:
            yield from _outermost(arg)
