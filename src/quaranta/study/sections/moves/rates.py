"""What a rate may be made of, and its sums over areas."""

from quaranta._errors import serious
from quaranta.study.expressions.expression import NATIONAL, Call, Expr, Text, call, rewrite
from quaranta.study.scope import Grammar, Scope
from quaranta.study.sums import counted_once

CELL_FUNCTIONS = dict.fromkeys(("exposure", "regional", "national"), (1,))
RATE = Grammar(("compartment", "variable", "memory", "definition", "day"), CELL_FUNCTIONS)


def gathered(expr: Expr, area: str, scope: Scope) -> Expr:
    """The sum of an expression over the area that each cell lies in."""
    if scope.is_constant(expr):
        if not scope.parameters.axes_of(expr):
            return expr
        expr = counted_once(expr, scope)
    return call("gather", expr, Text(area))


def in_cell(expr: Expr, scope: Scope) -> Expr:
    """The expression with regional(…) and national(…) made explicit sums."""

    def rule(node: Expr) -> Expr | None:
        if isinstance(node, Call) and node.function in ("regional", "national"):
            area = scope.cells.finest if node.function == "regional" else NATIONAL
            return gathered(in_cell(node.args[0], scope), area, scope)
        return None

    return rewrite(expr, rule)


def squared_warning(flow: str, source: str) -> str:
    return serious(
        f'The rate of "{flow}" is multiplied by {source}. A rate is already per person in '
        f"{source}, so the flow goes as {source} squared. Remove it unless that is meant."
    )
