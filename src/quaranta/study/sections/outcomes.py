"""The `outcomes` section, resolved into arithmetic on a few kinds of measurement.

The measurements are highest(X), lowest(X), peak_day(X), at(X, day), first_day(condition) and the
timings of an intervention. Each X is made of explicit totals.
"""

from collections.abc import Mapping
from dataclasses import replace

from quaranta._errors import suggestion
from quaranta.study.expressions.evaluate import is_arithmetic
from quaranta.study.expressions.expression import (
    ASKED,
    NATIONAL,
    Call,
    Expr,
    Name,
    Number,
    Select,
    Sum,
    Text,
    call,
    children,
    rewrite,
    show,
)
from quaranta.study.parameters import POPULATION, name_of
from quaranta.study.resolved import Model
from quaranta.study.scope import INTERVENTION_FUNCTIONS, Grammar, Scope
from quaranta.study.sections.triggers import WATCHED_ROLES, watched_condition
from quaranta.study.sums import Adder
from quaranta.study.syntax.source_location import SourceLocation

MEASUREMENTS = ("highest", "lowest", "peak_day", "at", "first_day", *INTERVENTION_FUNCTIONS)
_OF_ONE = (
    "max",
    "min",
    "peak_day",
    "final",
    "first_day",
    "sum",
    "national",
    *INTERVENTION_FUNCTIONS,
)
_OUTCOME = Grammar(
    (*WATCHED_ROLES, "outcome"),
    dict.fromkeys(_OF_ONE, (1,)) | {"at": (2,), "total": (1, 3)},
    selects=True,
)


def default_outcomes(model: Model) -> dict[str, str]:
    ends = [(name_of(flow.source or ""), name_of(flow.target or "")) for flow in model.flows]
    passed = {a for a, b in ends if a != b} & {b for a, b in ends if a != b}
    peaks = {f"peak_{name}": f"max({name})" for name in model.compartments[1:] if name in passed}
    flows = [*model.flows, *model.unused]
    finals = {f"final_{one.name}": f"final({one.name})" for one in model.variables}
    return peaks | finals | {f"total_{flow.name}": f"total({flow.name})" for flow in flows}


def resolve_outcomes(
    formulas: Mapping[str, str],
    days: int,
    interventions: list[str],
    scope: Scope,
    location: SourceLocation,
) -> dict[str, Expr]:
    # An outcome may share a flow's name. The name then goes on meaning the flow.
    scope = replace(scope, roles=dict(scope.roles))
    outcomes: dict[str, Expr] = {}
    for name, text in formulas.items():
        where = location / name
        reader = _Reader(Adder(ASKED, scope, where), days, interventions, outcomes)
        outcome = rewrite(scope.formula(text, where, _OUTCOME), reader.rule)
        outcomes[name] = replace(scope, definitions={}).expanded(outcome, where)
        if not (scope.strata and name in scope.strata.roles):
            scope.roles.setdefault(name, "outcome")
    return outcomes


class _Reader:
    """Rewrites one outcome's expression in terms of measurements."""

    def __init__(
        self, adder: Adder, days: int, interventions: list[str], earlier: dict[str, Expr]
    ) -> None:
        self.adder, self.scope, self.location = adder, adder.scope, adder.location
        self.last_day = Number(float(days))
        self.interventions, self.earlier = interventions, earlier

    def rule(self, node: Expr) -> Expr | None:
        match node:
            case Name(name) if self.scope.roles[name] == "outcome":
                return self.earlier[name]
            case Name(name) if name != POPULATION and name in self.scope.parameters:
                if self.earlier.get(name, node) != node:
                    self.scope.warnings.append(
                        f'"{name}" is both a parameter and an outcome. In the '
                        f"{self.location.subject} it means the parameter."
                    )
                return self.adder(node)
            case Call("max" | "min" | "peak_day" as function, (inner,)):
                function = {"max": "highest", "min": "lowest"}.get(function, function)
                return call(function, self.adder(self.momentary(inner)))
            case Call("final", (inner,)):
                return call("at", self.adder(self.momentary(inner)), self.last_day)
            case Call("at", (inner, day)):
                return call("at", self.adder(self.momentary(inner)), self.day(day))
            case Call("total", (inner, *window)):
                return self.total(self.adder.summed(self.momentary(inner), running=True), window)
            case Call("first_day", (inner,)):
                return call("first_day", watched_condition(self.momentary(inner), self.adder))
            case Call(function, (inner,)) if function in INTERVENTION_FUNCTIONS:
                return call(function, self.intervention(inner, function))
            case Name() | Sum() | Select() | Call("sum" | "national"):
                if not self.scope.is_constant(self.momentary(node)):
                    is_sum = isinstance(node, Call) and node.function == "sum"
                    shown = show(children(node)[0] if is_sum else node)
                    raise self.location.error(
                        f"{shown} changes over time. Say which value you mean: "
                        f"max({shown}), final({shown}) or total({shown}).",
                        node.span,
                    )
                return call("at", self.adder(node), self.last_day)
        return None

    def momentary(self, expr: Expr) -> Expr:
        """Check that it has a value at each moment, and is not itself about the whole run."""

        def refuse(node: Expr) -> None:
            is_outcome = isinstance(node, Name) and self.scope.roles[node.name] == "outcome"
            if is_outcome or (isinstance(node, Call) and _is_about_the_run(node)):
                raise self.location.error(
                    f"{show(node)} is about the whole run, so it cannot go inside this. "
                    "Put […], sum(…) and national(…) innermost, as in max(X[label]).",
                    node.span,
                )

        return rewrite(expr, refuse)

    def total(self, running: Expr, window: list[Expr]) -> Expr:
        if not window:
            return call("at", running, self.last_day)
        first, last = self.day(window[0]), self.day(window[1])
        complaint = "the period ends {value} day(s) before it starts. Swap the two days."
        self.scope.require(call("-", first, last), self.location, complaint, high=0)
        return call("-", call("at", running, last), call("at", running, first))

    def day(self, expr: Expr) -> Expr:
        day = replace(self.adder, area=NATIONAL)(self.momentary(expr))
        if not self.scope.is_constant(expr) or not is_arithmetic(day):
            raise self.location.error(
                "write a day or a date, or an expression of parameters.", expr.span
            )
        complaint = "it needs day {value}, after the last day. Raise time.days."
        self.scope.require(day, self.location, complaint, high=self.last_day.value)
        return day

    def intervention(self, node: Expr, function: str) -> Text:
        name = node.text if isinstance(node, Text) else show(node)
        if name not in self.interventions:
            mend = suggestion(name, self.interventions)
            raise self.location.error(f'unknown intervention "{name}". {mend}', node.span)
        if function == "person_days" and name in self.scope.for_labels:
            raise self.location.error(
                f'"{name}" is for some labels only, whose people change. Add up their '
                "compartments over its days, as in total((S + I + R)[label], first, last).",
                node.span,
            )
        return Text(name)


def _is_about_the_run(node: Call) -> bool:
    if node.function in ("max", "min", "total"):
        return len(node.args) == (3 if node.function == "total" else 1)
    return node.function in ("final", *MEASUREMENTS)
