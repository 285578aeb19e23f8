"""`matches`, rewritten so that people are added up over the data's cells before anything else."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from quaranta._errors import Caveat
from quaranta.study.expressions.expression import (
    ASKED,
    NATIONAL,
    ONE,
    ZERO,
    Call,
    Expr,
    Name,
    Select,
    Table,
    Total,
    added,
    call,
    calls_to,
    children,
    factors_of,
    names_in,
    show,
    times,
    walk,
)
from quaranta.study.parameters import Values
from quaranta.study.resolved import RATIO, Matches, Model, ObservationKind
from quaranta.study.scope import Grammar, Scope
from quaranta.study.sections.observations.units import (
    COUNTED,
    FLOW,
    PEOPLE,
    UnitFinder,
)
from quaranta.study.sums import picked_cells
from quaranta.study.syntax.source_location import SourceLocation

_GRAMMAR = Grammar(
    ("compartment", "flow", "variable", "memory", "definition", "day"),
    dict.fromkeys(("sum", "national", "total"), (1,)),
    selects=True,
)
_A_HEAD_COUNT = 100  # a divisor this large is likelier people or beds than a weight


@dataclass(frozen=True)
class WrittenMatches:
    """`matches` as far as it can be checked before the data's regions and groups are known."""

    expr: Expr
    finder: UnitFinder
    location: SourceLocation

    @classmethod
    def of(
        cls, text: str, model: Model, scope: Scope, location: SourceLocation
    ) -> "WrittenMatches":
        expr = scope.formula(text, location, _GRAMMAR)
        for node in calls_to(expr, "exposure", "regional"):
            raise location.error(
                f"a definition here uses {node.function}(…), which belongs in a rate. Name the "
                "flow that has that rate, or a memory of it."
            )
        if model.roles.keys().isdisjoint(names_in(expr)):
            raise location.error("nothing here is modelled. Name a flow, compartment or memory.")
        finder = UnitFinder.of(expr, model, scope)
        expr = finder.marked(expr)
        for node in calls_to(expr, "+", "-"):
            units = [finder.units(x) for x in node.args]
            if set(units) == {FLOW, PEOPLE} and isinstance(node.args[units.index(PEOPLE)], Name):
                raise location.error(
                    "this adds people a day to people. Add up flows only, or compartments only."
                )
        return cls(expr, finder, location)

    @property
    def kind(self) -> ObservationKind:
        return self.finder.kind(self.expr)

    @property
    def in_people(self) -> bool:
        return self.finder.units(self.expr).people != 0

    def counted_cells(self) -> np.ndarray:
        """The cells whose people it counts: all, unless it picks some with […]."""
        scope = self.finder.scope

        def cells_of(expr: Expr) -> np.ndarray:
            if isinstance(expr, Select):
                picked = picked_cells(expr, scope, self.location)[0].values > 0
                return picked & cells_of(expr.target)
            own = np.full(scope.cells.shape, isinstance(expr, Name) and expr.name in variables)
            return reduce(np.logical_or, map(cells_of, children(expr)), own)

        variables = scope.named("compartment", "flow") + list(self.finder.memories)
        cells = cells_of(self.expr)
        return cells if cells.any() else ~cells

    def added_up(self, level: str | None, group_of: np.ndarray) -> Matches:
        """For data by this level of regions, with these groups."""
        finder, scope = self.finder, self.finder.scope
        unit = scope.cells.unit_of(level or NATIONAL)
        classes = (group_of[:, None] + 1) * (unit.max() + 1) + unit
        people = Values(scope.parameters).people
        is_alone = len(np.unique(classes)) == classes.size and people.all()
        own = finder.within_cells() if is_alone else finder
        formula = _Adder(own, finder, classes, people, self.location)(self.expr)
        totals = [x for x in _summands(formula) or () if x.area == ASKED]
        roles = {(scope.roles.get(x.variable or ""), x.reading) for x in totals}
        is_plain = len(totals) == len(_summands(formula) or ()) and (
            roles == {("flow", "daily")}
            or (roles == {("compartment", "now")} and all(_is_fixed(x, scope) for x in totals))
        )
        terms = tuple((str(x.variable), x.weight) for x in totals if is_plain)
        return Matches(formula, terms, self.kind, self.in_people)


def _is_fixed(total: Total, scope: Scope) -> bool:
    return scope.is_constant(total.weight) and scope.scaled.keys().isdisjoint(
        names_in(total.weight)
    )


def _summands(formula: Expr) -> list[Total] | None:
    """The totals that a formula adds up, or None if it does anything else."""
    if isinstance(formula, Total):
        return [formula]
    if isinstance(formula, Call) and formula.function == "+":
        left, right = map(_summands, formula.args)
        return left + right if left and right else None
    return None


@dataclass(frozen=True, eq=False)
class _Adder:
    """Turns weight × expression into arithmetic on numbers and totals, with the weights inside."""

    finder: UnitFinder
    over_cells: UnitFinder  # the one for which `population` is people
    classes: np.ndarray  # cells that are added together have the same number
    people: np.ndarray
    location: SourceLocation
    area: str = ASKED
    within: np.ndarray | None = None

    @property
    def scope(self) -> Scope:
        return self.finder.scope

    def __call__(self, expr: Expr, weight: Expr = ONE, as_people: bool = False) -> Expr:
        match expr:
            case _ if self.finder.is_weight(expr):
                return self._number(expr, weight, as_people)
            case Name(name) if name in self.finder.head_counts:
                return self._number(expr, weight, True)
            case Name(name):
                return self._total(name, weight, self.scope.roles[name] == "flow")
            case Call(function, (Name(name),)) if function == COUNTED:
                return self._memory(name, weight, expr)
            case Select(target):
                return self._inside(expr)(target, weight, True)
            case Call("national", (inner,)):
                whole = replace(self, finder=self.over_cells, classes=0 * self.classes)
                total = replace(whole, area=NATIONAL)(inner, ONE, True)
                return times(self._number(ONE, weight), total)
            case Call("sum" | "total", (inner,)):
                return self._sum(expr, inner, weight)
            case Call("+" | "-" as sign, (left, right)):
                second = weight if sign == "+" else call("negate", weight)
                return self._both((left, weight), (right, second))
            case Call("negate", (inner,)):
                return self(inner, call("negate", weight), as_people)
            case Call("if", (test, yes, no)) if self.finder.is_weight(test):
                weights = call("if", test, weight, ZERO), call("if", test, ZERO, weight)
                return self._both(*zip((yes, no), weights, strict=True))
            case Call("*" | "/"):
                return self._product(expr, weight)
        assert isinstance(expr, Call)
        args = [self(arg, ONE, self._has_people(*expr.args)) for arg in expr.args]
        return times(self._number(ONE, weight), call(expr.function, *args))

    def _has_people(self, *parts: Expr) -> bool:
        return any(self.over_cells.units(part).people == 1 for part in parts)

    def _both(self, *terms: tuple[Expr, Expr]) -> Expr:
        as_people = self._has_people(*(expr for expr, _ in terms))
        return added([self(expr, weight, as_people) for expr, weight in terms if expr != ZERO])

    def _product(self, expr: Expr, weight: Expr) -> Expr:
        """The weights go on the people above the line: a flow, if there is one."""
        above, below = list[Expr](), list[Expr]()
        for factor, divides in factors_of(expr):
            if not self.finder.is_weight(factor):
                (below if divides else above).append(factor)
            elif divides:
                self._check_divisor(factor)
                weight = call("/", weight, factor)
            else:
                weight = times(weight, factor)
        above.sort(key=self.finder.units, reverse=True)
        first = self(above[0], weight) if above else self._number(weight, ONE, True)
        top = reduce(times, map(self, above[1:]), first)
        return call(RATIO, top, reduce(times, map(self, below))) if below else top

    def _check_divisor(self, divisor: Expr) -> None:
        parameters = self.scope.parameters
        if not self.scope.is_constant(divisor) or self.finder is not self.over_cells:
            return
        parts = np.bincount(self.classes.ravel(), self._once(divisor).ravel()).max()
        if parts > 1.5 and Values(parameters)(divisor).min() >= _A_HEAD_COUNT:
            shown = show(divisor)
            self.scope.warnings.append(
                Caveat(
                    f"The {self.location.subject} divides by {shown} in each of {parts:.0f} "
                    f"regions or groups, and adds the results up. For a ratio of totals, which is "
                    f"about {parts:.0f} times smaller, divide by sum({shown}).",
                    1 - 1 / parts,
                )
            )

    def _sum(self, node: Call, inner: Expr, weight: Expr) -> Expr:
        """sum(…) and total(…) act cell by cell, so `population` is each cell's own."""
        totals = _summands(replace(self, finder=self.finder.within_cells())(inner, ONE, True))
        if node.function == "sum" and self.finder.is_weight(inner):
            return self._number(inner, weight, True)
        if totals is None:
            raise self.location.error(
                "this must be a weighted sum of compartments or flows, such as A + 0.5 * B.",
                inner.span,
            )
        if node.function == "sum":
            return added(
                [self._checked(replace(x, weight=times(weight, x.weight))) for x in totals]
            )
        if any(self.scope.roles.get(x.variable or "") != "flow" for x in totals):
            raise self.location.error("total(…) adds up flows here. Name only flows.", node.span)
        return times(
            self._number(ONE, weight), added([replace(x, reading="running") for x in totals])
        )

    def _inside(self, node: Select) -> "_Adder":
        if self.over_cells.is_weight(node.target):
            raise self.location.error(
                "[…] picks among people here. Put it after a flow or a compartment.", node.span
            )
        picked = picked_cells(node, self.scope, self.location)[0].values
        within = picked if self.within is None else picked * self.within
        return replace(self, within=within)

    def _memory(self, name: str, weight: Expr, node: Expr) -> Expr:
        """Each cell holds its whole area's memory, so it counts its share of it."""
        memory, units = self.finder.memories[name]
        areas = np.broadcast_to(self.scope.cells.unit_of(memory.area), self.classes.shape)
        if len(np.unique(areas * (self.classes.max() + 1) + self.classes)) > areas.max() + 1:
            raise self.location.error(
                f'the data are split more finely than the memory "{name}". Give it "per: region" '
                'if they are by region, or match what it follows and give a "delay".',
                node.span,
            )
        shares = _shares(self.people, areas)
        return self._total(name, times(weight, _table(shares)), units == FLOW)

    def _number(self, expr: Expr, weight: Expr, as_people: bool = False) -> Expr:
        """A value that is no variable: its sum if it stands among people, or else its mean."""
        value = times(weight, expr)
        if not names_in(value) and not any(isinstance(x, Table) for x in walk(value)):
            return value
        if as_people and self.scope.parameters.axes_of(expr):
            return self._total(None, times(value, _table(self._once(expr))))
        people = self.people if self.within is None else self.people * self.within
        return self._total(None, times(value, _table(_shares(people, self.classes))))

    def _once(self, expr: Expr) -> np.ndarray:
        """Weights under which each of an expression's values counts once in each sum."""
        own = self.scope.cells.classes(self.scope.parameters.axes_of(expr))
        alike = np.unique(self.classes * (own.max() + 1) + own, return_inverse=True)[1]
        return _shares(np.ones(own.shape), alike.reshape(own.shape))

    def _total(self, name: str | None, weight: Expr, is_daily: bool = False) -> Total:
        weight = weight if self.within is None else times(weight, Table(self.within))
        return self._checked(Total(name, "daily" if is_daily else "now", weight, self.area))

    def _checked(self, total: Total) -> Total:
        if self.scope.is_constant(total.weight):
            complaint = "a weight is {value}. It must be a finite number."
            self.scope.require(total.weight, self.location, complaint)
        return total


def _shares(sizes: np.ndarray, classes: np.ndarray) -> np.ndarray:
    sums = np.bincount(classes.ravel(), sizes.ravel())[classes]
    return np.divide(sizes, sums, out=np.zeros(sizes.shape), where=sums > 0)


def _table(values: np.ndarray) -> Expr:
    return ONE if (values == 1).all() else Table(values)
