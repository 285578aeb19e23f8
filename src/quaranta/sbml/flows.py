"""Reactions and rate rules as flows between compartments, wherever that is exact.

A state can be a compartment if it can never turn negative: each of its losses must be in proportion
to it. What one state loses and others gain, term for term, is a flow between them.
"""

import itertools
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from quaranta.sbml.algebra import (
    factors,
    is_sum,
    multiplied,
    negated,
    polynomial,
    product,
    summands,
    total,
    written,
)
from quaranta.sbml.signs import Signs
from quaranta.sbml.system import UNDEFINED, Reaction, System
from quaranta.study.expressions.expression import ONE, ZERO, Call, Expr, Name, call

_MOST_SHARERS = 8  # of one loss, whose every combination is tried


@dataclass(frozen=True)
class Flow:
    reaction: str
    source: str | None
    target: str | None
    rate: Expr  # for each person in the source, or else in all


@dataclass(frozen=True, eq=False)
class _Term:
    """A part of one state's change that is never negative: a gain, or else a loss."""

    reaction: str
    state: str
    is_gain: bool
    coefficient: Expr
    moving: Expr  # the factors that follow the state


class _Signed(Exception):
    """This state may turn negative."""


def find_flows(system: System, end: float) -> tuple[list[str], list[Flow]]:
    """The states that can be compartments up to the time `end`, and their flows."""
    positive = [name for name in system.states if system.number(Name(name)) >= 0]
    while True:
        try:
            return positive, _Finder(system, Signs(system, positive, end)).flows()
        except _Signed as signed:
            positive.remove(signed.args[0])


class _Finder:
    def __init__(self, system: System, signs: Signs) -> None:
        self.system, self.signs = system, signs
        self.found: list[Flow] = []
        # The others only count what happens, and so yield to these when they gain the same people.
        self.acting = system.needs(one.rate for one in system.reactions)

    def flows(self) -> list[Flow]:
        terms = [term for one in self.system.reactions for term in self.within(one)]
        self.add_alone(self.paired(terms, in_part=False))
        rates: dict[Flow, list[Expr]] = {}
        for flow in self.found:
            rates.setdefault(replace(flow, rate=ZERO), []).append(flow.rate)
        order = [one.name for one in self.system.reactions]
        found = [replace(flow, rate=total(parts)) for flow, parts in rates.items()]
        return sorted(found, key=lambda flow: order.index(flow.reaction))

    def within(self, reaction: Reaction) -> list[_Term]:
        """Add the flows between a reaction's own species, and give the terms that are left."""
        changes = {x: y for x, y in reaction.changes.items() if x in self.signs.positive}
        if len(changes) == 2:
            (source, lost), (target, gained) = sorted(
                changes.items(), key=lambda change: factors(change[1])[0]
            )
            rate = multiplied(gained, reaction.rate)
            if not polynomial(call("+", lost, gained)) and self.signs.sign(rate) > 0:
                self.add(reaction.name, source, target, rate)
                return []
        terms = [
            self.term(reaction.name, state, part)
            for state, change in changes.items()
            for whole in self.parts(multiplied(change, reaction.rate), state)
            for part in self.one_way(whole, state)
        ]
        return self.paired(terms, in_part=True) if len(changes) > 1 else terms

    def parts(self, expr: Expr, state: str) -> Iterator[Expr]:
        """The terms of a state's change, multiplied out as far as helps to match them."""
        system = self.system
        if is_sum(expr):
            yield from (x for part in summands(expr) for x in self.parts(part, state))
            return
        sign, found = factors(expr)
        moving = [x for x, power in found.items() if power > 0 and system.follows_state(x)]
        for one in (x for x in moving if found[x] == 1):
            inner = system.rules.get(one.name, one) if isinstance(one, Name) else one
            has_sign = bool(self.signs.sign(one))
            if has_sign:
                # Births in proportion to a head count stay whole, and so does a named force.
                is_kept = not is_sum(one) or (len(moving) == 1 and Name(state) in summands(one))
                is_kept |= len({self.signs.sign(part) for part in summands(one)}) > 1
            else:
                # β (1 − x) S I is one infection, not an infection and a cure.
                is_kept = len(moving) > 2 or not (is_sum(one) or inner != one)
            if not is_kept:
                for part in summands(inner):
                    each = [part if x == one else product({x: n}) for x, n in found.items()]
                    yield from self.parts(multiplied(product({}, sign), *each), state)
                return
        if expr != ZERO:
            yield expr

    def one_way(self, expr: Expr, state: str) -> list[Expr]:
        """A term as it is or, if its sign can change, as a gain and a loss."""
        sign, found = factors(expr)
        size = product(found)
        if self.signs.sign(size):
            return [expr]
        signed = set(self.system.species).intersection(self.system.states)
        if any(Name(name) in found for name in signed.difference(self.signs.positive)):
            raise _Signed(state)
        forth, back = (call("max", ZERO, x) for x in (size, product(found, -1)))
        return [forth, negated(back)] if sign > 0 else [negated(forth), back]

    def term(self, reaction: str, state: str, expr: Expr) -> _Term:
        sign, found = factors(expr)
        own = self.signs.sign(product(found))
        moving = {x: power for x, power in found.items() if self.system.follows_state(x)}
        steady = product({x: power for x, power in found.items() if x not in moving}, own)
        ordered = product(dict(sorted(moving.items(), key=repr)))
        return _Term(reaction, state, sign * own > 0, steady, ordered)

    def paired(self, terms: list[_Term], in_part: bool) -> list[_Term]:
        """Add a flow for each gain that another state's loss accounts for, and give the rest.

        With `in_part`, as within one reaction, a gain may be any fraction of a loss.
        """
        for moving, state in dict.fromkeys((x.moving, x.state) for x in terms if not x.is_gain):
            if self.per_person(moving, state) is None:
                raise _Signed(state)
            alike = [x for x in terms if x.moving == moving]
            losses = [x for x in alike if x.state == state and not x.is_gain]
            gains = [x for x in alike if x.state != state and x.is_gain]
            gains.sort(key=lambda x: x.state not in self.acting)
            lost = total(x.coefficient for x in losses)
            for chosen in self.combinations(gains[:_MOST_SHARERS]):
                gained = total(x.coefficient for x in chosen)
                left = polynomial(call("-", lost, gained))
                fits = in_part or left.items() <= polynomial(lost).items()
                if fits and self.signs.sign(multiplied(written(left), moving)) > 0:
                    for gain in chosen:
                        rate = multiplied(gain.coefficient, moving)
                        self.add(gain.reaction, state, gain.state, rate)
                    terms = [x for x in terms if x not in losses and x not in chosen]
                    terms += [replace(losses[0], coefficient=written(left))] if left else []
                    break
        return terms

    def combinations(self, gains: list[_Term]) -> list[tuple[_Term, ...]]:
        """The sets of gains that might share a loss, the likeliest first."""
        sizes = range(len(gains), 0, -1)
        found = [chosen for size in sizes for chosen in itertools.combinations(gains, size)]
        return sorted(found, key=lambda chosen: -sum(x.state in self.acting for x in chosen))

    def add_alone(self, terms: Collection[_Term]) -> None:
        for term in terms:
            source, target = (None, term.state) if term.is_gain else (term.state, None)
            self.add(term.reaction, source, target, multiplied(term.coefficient, term.moving))

    def add(self, reaction: str, source: str | None, target: str | None, people: Expr) -> None:
        rate = self.per_person(people, source) if source else people
        if rate is None:
            raise _Signed(source)
        self.found.append(Flow(reaction, source, target, rate))

    def per_person(self, expr: Expr, state: str) -> Expr | None:
        """The expression divided by a state, if that leaves no division by it."""
        match expr:
            case Name(name) if name == state:
                return ONE
            case Name(name) if name in self.system.rules:
                return self.per_person(self.system.rules[name], state)
            case _ if expr in (ZERO, UNDEFINED):
                return expr
            case Call("+" | "-" | "min" | "max" | "if" as function, (*test, left, right)):
                a, b = self.per_person(left, state), self.per_person(right, state)
                return call(function, *test, a, b) if a and b else None
        sign, found = factors(expr)
        if found == {expr: 1}:
            match expr:
                case Call("^", (Name(name), power)) if name == state:
                    is_regular = self.signs.range(power)[0] >= 1
                    return call("^", Name(state), call("-", power, ONE)) if is_regular else None
            return None
        above = [x for x, power in found.items() if power > 0]
        for factor in sorted(above, key=lambda x: x != Name(state)):
            if inner := self.per_person(factor, state):
                return multiplied(product(found | {factor: found[factor] - 1}, sign), inner)
        return None
