"""Whether an outcome is people, a day, a duration or a share, from the units of its parts.

Where the units cannot be told for sure, the outcome is a plain number, which is never misleading.
"""

from collections.abc import Iterable

import numpy as np

from quaranta.results.outcomes import OutcomeKind
from quaranta.study.expressions.evaluate import is_arithmetic
from quaranta.study.expressions.expression import Call, Expr, Name, Number, Total, names_in, walk
from quaranta.study.expressions.parser import parse
from quaranta.study.parameters import POPULATION, Values
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.syntax.dates import date_at, has_date

PEOPLE, DAY, DURATION = OutcomeKind.PEOPLE, OutcomeKind.DAY, OutcomeKind.DURATION
SHARE, NUMBER = OutcomeKind.SHARE, OutcomeKind.NUMBER

_READINGS = ("at", "highest", "lowest")  # these have the unit of their first argument


class KindFinder:
    """Gives the kind of a resolved expression.

    `formulas` are the texts that the expressions were read from, which alone show that a number
    was written as a date. `days` names further parameters that are known to be days.
    """

    def __init__(
        self, study: ResolvedStudy, formulas: Iterable[str], days: Iterable[str] = ()
    ) -> None:
        self._roles, self._values = study.model.roles, Values(study.parameters)
        times: list[object] = [seeding.day for seeding in study.seedings]
        times += [time for one in study.interventions for time in (one.start, one.end)]
        self._day_names = {"t", *days, *(time.name for time in times if isinstance(time, Name))}
        self._dates = {
            (node.span, node.value)
            for text in filter(has_date, formulas)
            for node in walk(parse(text, study.start))
            if isinstance(node, Number) and node.span and date_at(text, node.span[0])
        }

    def __call__(self, expr: Expr) -> OutcomeKind:
        match expr:
            case _ if self._is_day(expr):
                return DAY
            case _ if _is_population(expr):
                return PEOPLE
            case Total():
                return self._of_total(expr)
            case Call("peak_day" | "first_day" | "start_day" | "end_day"):
                return DAY
            case Call("days_in"):
                return DURATION
            case Call(function, (inner, *_)) if function in (*_READINGS, "floor", "ceil"):
                return self(inner)
            case Call("abs" | "negate", (inner,)):
                kind = self(inner)
                return NUMBER if kind == DAY else kind
            case Call("min" | "max", choices):
                return self._in_common(choices)
            case Call("if", (_, *choices)):
                return self._in_common(choices)
            case Call("+", (left, right)):
                return self._of_sum(left, right)
            case Call("-", (left, right)):
                return self._of_difference(left, right)
            case Call("*", (left, right)):
                return self._of_product(left, right)
            case Call("/", (Call("+", (left, right)), Number(2))):  # the mean of two
                return self._in_common([left, right])
            case Call("/", (left, right)) if _is_population(right) and self(left) == PEOPLE:
                return SHARE
        return NUMBER

    def _of_total(self, total: Total) -> OutcomeKind:
        role = self._roles.get(total.variable or "")
        # A compartment added up over time is person-days.
        counts_people = role == "flow" or (role == "compartment" and total.reading == "now")
        return PEOPLE if counts_people and self._is_fraction(total.weight) else NUMBER

    def _in_common(self, parts: Iterable[Expr]) -> OutcomeKind:
        """The kind that all these have. A constant takes the kind of the others."""
        kinds = {self(part) for part in parts if not self._is_constant(part)}
        return kinds.pop() if len(kinds) == 1 else NUMBER

    def _of_sum(self, left: Expr, right: Expr) -> OutcomeKind:
        kinds = [self(part) for part in (left, right) if not self._is_constant(part)]
        if kinds in ([DAY], [DAY, DURATION], [DURATION, DAY]):
            return DAY
        return kinds[0] if len(set(kinds)) == 1 and DAY not in kinds else NUMBER

    def _of_difference(self, left: Expr, right: Expr) -> OutcomeKind:
        if self._is_constant(right):
            kind = self(left)
            # A parameter could be a lag, or another day.
            return NUMBER if kind == DAY and names_in(right) else kind
        kind = self(right)
        if self._is_constant(left):
            return DURATION if kind == DAY else kind
        other = self(left)
        if other == kind:
            return DURATION if kind == DAY else kind
        return DAY if (other, kind) == (DAY, DURATION) else NUMBER

    def _of_product(self, left: Expr, right: Expr) -> OutcomeKind:
        """A fraction of some people is people too. Another factor, such as 100, is a new unit."""
        kinds = [self(part) for part in (left, right) if not self._is_fraction(part)]
        if kinds in ([PEOPLE], [PEOPLE, SHARE], [SHARE, PEOPLE]):
            return PEOPLE
        return SHARE if kinds == [SHARE] else NUMBER

    def _is_day(self, expr: Expr) -> bool:
        if isinstance(expr, Number):
            return (expr.span, expr.value) in self._dates
        return isinstance(expr, Name) and expr.name in self._day_names

    def _is_constant(self, expr: Expr) -> bool:
        """Whether it is made of numbers and parameters alone, none of them known to be a day."""
        return is_arithmetic(expr) and not any(map(self._is_day, walk(expr)))

    def _is_fraction(self, expr: Expr) -> bool:
        return self._is_constant(expr) and bool((np.abs(self._values(expr)) <= 1).all())


def _is_population(expr: Expr) -> bool:
    """Whether it is `population`, in all cells or in some."""
    match expr:
        case Call("at", (inner, _)):
            return _is_population(inner)
        case Total(None, _, weight):
            is_scaled = any(isinstance(node, Number) for node in walk(weight))
            return names_in(weight) == [POPULATION] and not is_scaled
    return False
