"""The key `population.mobility.stay_home`, which splits each exposure by who travels."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from quaranta.study.expressions.expression import Call, Expr, Name, Number, added, call, rewrite
from quaranta.study.parameters import name_of
from quaranta.study.resolved import EXPOSED_AT_HOME, MET_AT_HOME
from quaranta.study.schema.population import Population
from quaranta.study.scope import Scope
from quaranta.study.syntax.source_location import SourceLocation

_Parts = dict[bool, Expr]  # of an expression, by whether its people stay at home


@dataclass(frozen=True)
class StayingHome:
    names: tuple[str, ...]
    compartments: Collection[str]

    @classmethod
    def of(
        cls, spec: Population, compartments: Sequence[str], scope: Scope, location: SourceLocation
    ) -> "StayingHome":
        listed = spec.mobility.stay_home if spec.mobility else []
        known = dict.fromkeys([*map(name_of, compartments), *compartments] if listed else [])
        for index, name in enumerate(listed):
            scope.one_of(name, known, "compartment", location / index)
        names = tuple(x for x in compartments if x in listed or name_of(x) in listed)
        return cls(names, set(compartments))

    def applied(self, expr: Expr, location: SourceLocation, source: str | None = None) -> Expr:
        """The expression, for people in `source`, with each exposure saying who is at home."""

        def rule(node: Expr) -> Expr | None:
            if not (isinstance(node, Call) and node.function == "exposure"):
                return None
            if len(node.args) > 1:
                return node
            exposures: list[Expr] = []
            for at_home, met in self._parts(self.applied(node.args[0], location), location).items():
                who = MET_AT_HOME * at_home + EXPOSED_AT_HOME * (source in self.names)
                exposures.append(call("exposure", met, *[Number(float(who))] * bool(who)))
            return added(exposures)

        return rewrite(expr, rule) if self.names else expr

    def _kinds(self, expr: Expr) -> set[bool]:
        """For each compartment whose own people it counts, whether they stay at home."""
        if isinstance(expr, Call) and expr.function not in ("exposure", "gather"):
            return set().union(*map(self._kinds, expr.args))
        is_people = isinstance(expr, Name) and expr.name in self.compartments
        return {expr.name in self.names} if isinstance(expr, Name) and is_people else set()

    def _parts(self, expr: Expr, location: SourceLocation) -> _Parts:
        if len(kinds := self._kinds(expr)) < 2:
            return {True in kinds: expr}
        match expr:
            case Call("+" | "-" as sign, (a, b)):
                parts = self._parts(a, location)
                for kind, part in self._parts(b, location).items():
                    alone = part if sign == "+" else call("negate", part)
                    parts[kind] = call(sign, parts[kind], part) if kind in parts else alone
                return parts
            case Call("*", (a, b)) if not self._kinds(a):
                return {x: call("*", a, y) for x, y in self._parts(b, location).items()}
            case Call("*" | "/" as sign, (a, b)) if sign == "/" or not self._kinds(b):
                return {x: call(sign, y, b) for x, y in self._parts(a, location).items()}
        raise location.error(
            "exposure(…) mixes people who travel with people who stay at home. Write what is in it "
            "as a weighted sum, such as I + 0.5 * H."
        )
