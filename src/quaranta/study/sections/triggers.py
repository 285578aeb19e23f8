"""Conditions on a run's totals."""

from quaranta.study.expressions.expression import COMPARISONS, Call, Expr, calls_to
from quaranta.study.expressions.parser import ExpressionError, parse
from quaranta.study.scope import Grammar, Scope
from quaranta.study.sums import Adder
from quaranta.study.syntax.source_location import SourceLocation

WATCHED_ROLES = ("compartment", "flow", "variable", "memory", "definition", "day")
_CONDITION = Grammar(
    WATCHED_ROLES, dict.fromkeys(("peak", "total", "sum", "national"), (1,)), selects=True
)


def resolve_condition(text: str, area: str, scope: Scope, location: SourceLocation) -> Expr:
    return watched_condition(
        scope.formula(text, location, _CONDITION), Adder(area, scope, location)
    )


def is_condition(text: str, scope: Scope) -> bool:
    try:
        expr = parse(text, scope.day_zero)
    except ExpressionError:
        return False
    return isinstance(expr, Call) and expr.function in (*COMPARISONS, "and", "or", "not")


def watched_condition(expr: Expr, adder: Adder) -> Expr:
    condition = adder(expr)
    _check_shape(condition, adder.location)
    for peak in calls_to(condition, "peak"):
        if calls_to(peak.args[0], "peak"):
            raise adder.location.error("peak(…) cannot hold another. Remove one.", peak.span)
    return condition


def _check_shape(expr: Expr, location: SourceLocation) -> None:
    if isinstance(expr, Call) and expr.function in ("and", "or", "not"):
        for arg in expr.args:
            _check_shape(arg, location)
    elif not isinstance(expr, Call) or expr.function not in COMPARISONS:
        raise location.error(
            "this is not a condition. Compare two things, as in I > 1000.", expr.span
        )
    elif expr.function in ("==", "!="):
        raise location.error(
            "a changing number may pass a value without ever equalling it. "
            "Use <, <=, > or >=, as in I < 1.",
            expr.span,
        )
