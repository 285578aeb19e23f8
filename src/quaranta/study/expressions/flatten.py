"""An expression over stages and strata, rewritten in the plain names of their parts.

A compartment or flow becomes the sum of its parts. A parameter that differs by label takes the
label of the people whom a rate acts on; inside a sum, or where there are no such people, it goes
label by label with the people whom it multiplies.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

from quaranta.study.expressions.expression import (
    ONE,
    Call,
    Expr,
    Name,
    Number,
    Select,
    Sum,
    added,
    call,
    calls_to,
    children,
    factors_of,
    names_in,
    show,
)
from quaranta.study.expressions.parser import ExpressionError
from quaranta.study.expressions.strata import Bracketed, Labelled, Picks, Strata, nobody_counted

CELLS_PICKED = (
    "[…] picks regions or groups only in triggers and outcomes. Here, use a parameter that is 1 "
    "where you want it and 0 elsewhere."
)
_SUMS = ("exposure", "regional", "national", "sum")
_LINEAR = (*_SUMS, "negate", "total", "final", "at")  # in their first argument
_NOBODY = Number(0.0)  # told from any other 0 by its identity


class _NoLabel(ExpressionError):
    """A parameter differs by label, and nothing says which label is meant."""


def label_strata(expr: Expr, strata: Strata) -> set[str]:
    """The strata that an expression's parameters differ by, leaving out those inside sums."""
    match expr:
        case Name(name) if name not in strata.roles:
            return set(strata.strata_of.get(name, ()))
        case Call(function) if function in _SUMS:
            return set()
        case Select(target):
            return label_strata(target, strata) - _picks(expr, strata)[0].keys()
    return set().union(*(label_strata(child, strata) for child in children(expr)))


def drivers(expr: Expr, strata: Strata) -> set[str]:
    """The compartments and flows that an expression grows with."""
    return {name for name, _ in _driving(expr, strata)}


def driving_labels(expr: Expr, stratum: str, strata: Strata) -> set[str]:
    """The labels of the people whom an expression grows with."""
    found: set[str] = set()
    for name, brackets in _driving(expr, strata):
        if stratum in strata.strata_of.get(name, ()):
            picks = {x: y for node in brackets for x, y in _picks(node, strata)[0].items()}
            found.update(picks.get(stratum, strata.labels[stratum]))
    return found


def _driving(expr: Expr, strata: Strata) -> Iterator[tuple[str, tuple[Select, ...]]]:
    """Each driver, with the brackets that it stands under, the outermost first."""
    match expr:
        case Name(name) if name in strata.roles:
            yield name, ()
        case Select(target):
            yield from ((name, (expr, *inner)) for name, inner in _driving(target, strata))
        case Call("*" | "/"):
            yield from (x for one in driving_factors(expr, strata) for x in _driving(one, strata))
        case Call(function, args):
            yield from (x for arg in args[function == "if" :] for x in _driving(arg, strata))


def is_contagious(term: Expr, strata: Strata) -> bool:
    """Whether people cause a term of a rate, as in exposure(I), I / N or 1 - exp(-I / N)."""
    if calls_to(term, "exposure") or vanishes(term, strata):
        return True
    chances = [node.args[1] for node in calls_to(term, "-") if node.args[0] == ONE]
    return any(vanishes(x.args[0], strata) for one in chances for x in calls_to(one, "exp"))


def driving_factors(product: Expr, strata: Strata) -> list[Expr]:
    """The factors that a product grows with. Others, as in exp(-k * I) * I, only modify it."""
    above = [x for x, divides in factors_of(product) if not divides and _has_people(x, strata)]
    ranks = [(bool(calls_to(x, "exposure")), vanishes(x, strata)) for x in above]
    return [x for x, rank in zip(above, ranks, strict=True) if rank == max(ranks)]


def vanishes(expr: Expr, strata: Strata) -> bool:
    """Whether it is plainly zero when the compartments and flows that it names are."""
    match expr:
        case Select(target):
            return vanishes(target, strata)
        case Call("*", args):
            return any(vanishes(arg, strata) for arg in args)
        case Call("+" | "-", args):
            return all(vanishes(arg, strata) for arg in args)
        case Call(function, (inner, *_)) if function in ("/", *_LINEAR):
            return vanishes(inner, strata)
    return isinstance(expr, Name) and expr.name in strata.roles


def _has_people(expr: Expr, strata: Strata) -> bool:
    return any(name in strata.roles for name in names_in(expr))


def _strata_in(expr: Expr, strata: Strata) -> tuple[str, ...]:
    return strata.in_order(x for name in names_in(expr) for x in strata.strata_of.get(name, ()))


def _picks(node: Select, strata: Strata) -> tuple[Picks, Bracketed]:
    return strata.picks(node.labels, _strata_in(node.target, strata), show(node.target))


@dataclass(frozen=True)
class Flattener:
    strata: Strata
    own: Labelled = field(default_factory=dict)  # the labels that parameters take
    driving: Labelled = field(default_factory=dict)  # those of the people whom it grows with
    picked: Picks = field(default_factory=dict)  # with […], for everything inside
    is_in_sum: bool = False
    settled: frozenset[str] = frozenset()  # strata for which parameters keep their label in a sum
    picks_cells: bool = False  # whether […] may pick regions and groups here
    keeps_sum: bool = False  # whether sum(…) also adds up over cells here
    hidden: frozenset[str] = frozenset()  # names that mean something else here

    def __call__(self, expr: Expr) -> Expr:
        match expr:
            case Name(name) if name in self.hidden:
                return expr
            case Name(name) if name in self.strata.roles:
                return self._people(expr)
            case Name(name) if name in self.strata.parts:
                return self._parameter(expr)
            case Select():
                return self._select(expr)
            case Call("start_day" | "end_day" | "days_in" | "person_days"):
                return expr
            case Call(function, (inner,)) if function in _SUMS:
                inner = self._summed(inner)
                is_dropped = inner is _NOBODY or (function == "sum" and not self.keeps_sum)
                return inner if is_dropped else replace(expr, args=(inner,))
            case Call("*" | "/"):
                return self._product(expr)
            case Call("+" | "-" as sign, args):
                left, right = map(self, args)
                if right is _NOBODY:
                    return left
                if left is _NOBODY:
                    return right if sign == "+" else call("negate", right)
                return replace(expr, args=(left, right))
            case Call(function, args):
                grows = [bool(self._among(arg, self.driving)) for arg in args]
                grows[0] &= function != "if"
                flat = [(self if x else self._aside)(y) for x, y in zip(grows, args, strict=True)]
                is_empty = flat[0] is _NOBODY and function in _LINEAR
                return _NOBODY if is_empty else replace(expr, args=tuple(flat))
        return expr

    @property
    def _aside(self) -> "Flattener":
        """For a part that only modifies the whole, in which a bare name is everyone."""
        return replace(self, driving={})

    def _among(self, expr: Expr, strata: Iterable[str]) -> list[str]:
        """Those of these strata that split the people whom an expression grows with."""
        if not (strata := list(strata)):
            return []
        split = self.strata.strata_of
        found = {x for name in drivers(expr, self.strata) for x in split.get(name, ())}
        return [one for one in strata if one in found]

    def _people(self, node: Name) -> Expr:
        picks = {**self.picked, **{one: (label,) for one, label in self.driving.items()}}
        for stratum in picks:
            if stratum not in self.strata.strata_of.get(node.name, ()):
                raise ExpressionError(self.strata.not_split(node.name, stratum), node.span)
        key = (node, *picks.items())
        if key not in self.strata.known:
            parts = self.strata.parts_of(node.name, picks)
            self.strata.known[key] = added([Name(x.name) for x in parts]) if parts else None
        total = self.strata.known[key]
        if isinstance(total, Call):
            labels = ", ".join(label for labels in picks.values() for label in labels)
            written = f"{node.name}[{labels}]" if labels else node.name
            return Sum(total.function, total.args, written, span=node.span)
        return replace(total, span=node.span) if total else _NOBODY

    def _parameter(self, node: Name) -> Expr:
        strata = self.strata.strata_of[node.name]
        for stratum in strata:
            if stratum not in self.own:
                example = self.strata.parts[node.name][-1].name
                raise _NoLabel(
                    f'"{node.name}" differs by {stratum}, so it has no single value here. Pick '
                    f"one, as {example}, or let it multiply people who are split that way.",
                    node.span,
                )
        (part,) = self.strata.parts_of(node.name, {one: (self.own[one],) for one in strata})
        return Name(part.name, span=node.span)

    def _select(self, node: Select) -> Expr:
        picks, cells = _picks(node, self.strata)
        if cells and not self.picks_cells:
            raise ExpressionError(CELLS_PICKED, node.span)
        single = {one: labels[0] for one, labels in picks.items() if len(labels) == 1}
        paired = {one: label for one, label in self.driving.items() if one in self.settled}
        if any(label not in picks.get(one, [label]) for one, label in paired.items()):
            return _NOBODY
        driving = {x: y for x, y in self.driving.items() if x in paired or x not in picks}
        inner = replace(
            self,
            own={**self.own, **single},
            driving=driving,
            picked={**self.picked, **picks},
            settled=self.settled.union(single),
        )(node.target)
        if inner is _NOBODY and not driving:
            raise ExpressionError(nobody_counted(show(node)), node.span)
        is_whole = inner is _NOBODY or not cells
        return inner if is_whole else Select(inner, tuple(cells), span=node.span)

    def _summed(self, inner: Expr) -> Expr:
        """What stands in exposure(…) or another sum. It is the same for most copies of a flow."""
        kept = {x: y for x, y in self.own.items() if x in self.settled or x in self.driving}
        within = replace(self, own=kept, is_in_sum=True)
        if not _has_people(inner, self.strata):
            open_strata = self.strata.in_order(label_strata(inner, self.strata) - self.own.keys())
            each = self.strata.combinations(open_strata, self.picked)
            return added([replace(self, own={**self.own, **one})(inner) for one in each])
        state = (kept, self.driving, self.picked)
        flags = (self.settled, self.picks_cells, self.keeps_sum)
        key = (inner, *flags, *(tuple(one.items()) for one in state))
        if key not in self.strata.known:
            try:
                self.strata.known[key] = within(inner)
            except _NoLabel:
                return replace(within, own=self.own)(inner)
        return self.strata.known[key]

    def _product(self, product: Expr) -> Expr:
        leading = driving_factors(product, self.strata)
        weights = [x for x, _ in factors_of(product) if not _has_people(x, self.strata)]
        bound = self.settled.union(self.driving if self.is_in_sum else self.own)
        open_strata = set().union(*(label_strata(x, self.strata) for x in weights)) - bound
        carriers = [x for x in leading if vanishes(x, self.strata) and self._among(x, open_strata)]
        carrier = max(carriers, key=self._is_flow, default=None)

        def term(labels: Labelled) -> Expr:
            paired = replace(self, own={**self.own, **labels}, settled=self.settled.union(labels))

            def flat(factor: Expr) -> Expr:
                is_leading = any(factor is one for one in leading)
                driving = self.driving if is_leading and self._among(factor, self.driving) else {}
                if factor is carrier:
                    driving = {**driving, **labels}
                return replace(paired, driving=driving)(factor)

            return _by_factor(product, flat)

        strata = self.strata.in_order(self._among(carrier, open_strata)) if carrier else ()
        terms = [term(labels) for labels in self.strata.combinations(strata, self.picked)]
        terms = [one for one in terms if one is not _NOBODY]
        return added(terms) if terms else _NOBODY

    def _is_flow(self, expr: Expr) -> bool:
        return any(self.strata.roles[name] == "flow" for name in drivers(expr, self.strata))


def _by_factor(expr: Expr, flat: Callable[[Expr], Expr]) -> Expr:
    if not (isinstance(expr, Call) and expr.function in ("*", "/")):
        return flat(expr)
    left, right = (_by_factor(arg, flat) for arg in expr.args)
    is_empty = left is _NOBODY or (right is _NOBODY and expr.function == "*")
    return _NOBODY if is_empty else replace(expr, args=(left, right))


def terms_of(rate: Expr, strata: Strata) -> list[Expr]:
    """The terms that a rate adds up, counting those of `beta * (exposure(I) + imports)`."""
    match rate:
        case Call("+", args):
            return [term for arg in args for term in terms_of(arg, strata)]
        case Call("*" | "/"):
            match driving_factors(rate, strata):
                case [Call("+") as inner] if calls_to(inner, "exposure"):
                    return [_with_factor(rate, inner, x) for x in terms_of(inner, strata)]
    return [rate]


def _with_factor(product: Expr, old: Expr, new: Expr) -> Expr:
    return _by_factor(product, lambda factor: new if factor is old else factor)
