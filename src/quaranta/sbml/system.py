"""An SBML model as equations, in its own unit of time."""

import graphlib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from quaranta.sbml.algebra import multiplied, total
from quaranta.study.expressions.evaluate import evaluate
from quaranta.study.expressions.expression import (
    ZERO,
    Expr,
    Name,
    Text,
    call,
    names_in,
    rewrite,
    substitute,
    walk,
)
from quaranta.study.expressions.parser import check_size

T = Name("t")
UNDEFINED = call("/", ZERO, ZERO)


class CannotCarry(Exception):
    """Parts of a model that bear on its course and that a study cannot express, each in words."""


def unsupported(reason: str) -> Expr:
    """Stands for mathematics that a study lacks, which matters only if the course depends on it."""
    return Text(reason)


def faults_in(*exprs: Expr) -> list[str]:
    return list(dict.fromkeys(x.text for expr in exprs for x in walk(expr) if isinstance(x, Text)))


@dataclass
class Reaction:
    """A reaction, or a rate rule, which has no name."""

    name: str
    rate: Expr
    changes: dict[str, Expr]  # for each unit of the rate


@dataclass
class Event:
    name: str
    trigger: Expr
    delay: Expr
    priority: Expr
    assignments: dict[str, Expr]
    fires_at_start: bool  # if its trigger holds from the outset
    is_persistent: bool  # it takes effect even if its trigger lapses during the delay
    uses_trigger_values: bool  # rather than those at the end of the delay


@dataclass
class System:
    taken: set[str]  # names in use
    labels: dict[str, str] = field(default_factory=dict)
    species: list[str] = field(default_factory=list)
    parameters: dict[str, Expr] = field(default_factory=dict)  # that keep one value
    rules: dict[str, Expr] = field(default_factory=dict)  # that hold at every moment
    reactions: list[Reaction] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    states: list[str] = field(default_factory=list)  # what has a rate of change
    initial: dict[str, Expr] = field(default_factory=dict)  # of states and of what events set
    # What timed events set: each value with its time, as a number and as an expression.
    dated: dict[str, dict[float, tuple[Expr, Expr]]] = field(default_factory=dict)
    switches: list[str] = field(default_factory=list)  # 1 until an event on the state fires
    notes: list[str] = field(default_factory=list)
    _known: dict[str, float] = field(default_factory=dict)

    def fresh(self, name: str) -> str:
        """A name that is not yet in use, and from now on is."""
        while name in self.taken:
            name += "_"
        self.taken.add(name)
        return name

    def inlined(self, expr: Expr) -> Expr:
        """The expression with rules written out."""
        while not self.rules.keys().isdisjoint(names_in(expr)):
            expr = substitute(expr, self.rules)
            check_size(expr)
        return expr

    def needs(self, exprs: Iterable[Expr]) -> set[str]:
        """All the names that these expressions lead to, through rules, parameters and dates."""
        found: set[str] = set()
        waiting = list(exprs)
        while waiting:
            for name in set(names_in(waiting.pop())) - found:
                found.add(name)
                waiting += [x[name] for x in (self.rules, self.parameters) if name in x]
                waiting += [x for pair in self.dated.get(name, {}).values() for x in pair]
        return found

    def follows_state(self, expr: Expr) -> bool:
        return not self.needs([expr]).isdisjoint([*self.states, *self.switches])

    def is_constant(self, expr: Expr) -> bool:
        return all(name in self.parameters for name in names_in(expr))

    def change(self, state: str) -> Expr:
        """A state's rate of change."""
        own = [one for one in self.reactions if state in one.changes]
        return total(multiplied(one.changes[state], one.rate) for one in own)

    def value(self, expr: Expr, given: Mapping[str, Any] | None = None) -> np.ndarray:
        """The expression's value, with whatever is not `given` as it is at the start."""
        known = {T.name: 0.0, **dict.fromkeys(self.switches, 1.0), **(given or {})}

        def look_up(node: Expr) -> Any:
            if not isinstance(node, Name):
                return np.nan
            if node.name in self.parameters:
                return self._constant(node.name)
            if node.name not in known:
                known[node.name] = worked_out(node.name)
            return known[node.name]

        def worked_out(name: str) -> Any:
            if name not in self.dated:
                return evaluate(self.rules.get(name) or self.initial[name], look_up)
            values = np.array([self.number(value) for _, value in self.dated[name].values()])
            return values[np.searchsorted(list(self.dated[name]), known[T.name], "right") - 1]

        return evaluate(expr, look_up)

    def number(self, expr: Expr, given: Mapping[str, Any] | None = None) -> float:
        return float(self.value(expr, given))

    def _constant(self, name: str) -> np.float64:
        if name not in self._known:
            self._known[name] = self.number(self.parameters[name])
        return np.float64(self._known[name])

    def settle(self, starts: dict[str, Expr], held: Collection[str]) -> None:
        """Sort the model's symbols by how they change.

        `starts` has the first value of each that has no rule. No reaction changes those `held`.
        """
        assigned = {name for event in self.events for name in event.assignments}
        changed = {name for reaction in self.reactions for name in reaction.changes}
        changed |= assigned.intersection(self.species).difference(held)
        self.states = [name for name in starts if name in changed]
        self._write_out_rates()
        for name in (name for name in starts if name in changed or name in assigned):
            self.initial[name] = Name(self.fresh(f"initial_{name}"))
        formulas = starts | self.rules
        try:
            uses = {name: names_in(expr) for name, expr in formulas.items()}
            order = [x for x in graphlib.TopologicalSorter(uses).static_order() if x in formulas]
        except graphlib.CycleError as error:
            raise CannotCarry(f"{' → '.join(error.args[1])} depend on each other") from None
        at_start, constants = {T.name: ZERO, **self.initial}, dict[str, Expr]()
        for name in order:
            constants[name] = substitute(formulas[name], at_start)
            check_size(constants[name])
            if name in self.rules and not at_start.keys().isdisjoint(uses[name]):
                at_start[name] = constants.pop(name)
        self.rules = {name: rule for name, rule in self.rules.items() if name not in constants}
        self.parameters = {x: constants[x] for x in formulas if x not in at_start}
        self.parameters |= {names_in(first)[0]: constants[x] for x, first in self.initial.items()}

    def _write_out_rates(self) -> None:
        """Put each state's rate of change in place of rateOf(…)."""

        def plain(expr: Expr, within: frozenset[str] = frozenset()) -> Expr:
            def rule(node: Expr) -> Expr | None:
                if getattr(node, "function", "") != "rateOf":
                    return None
                names = names_in(node)
                if len(names) != 1 or node != call("rateOf", Name(names[0])):
                    return unsupported("uses the rate of change of an expression")
                if names[0] in self.rules or names[0] in within:
                    return unsupported(f'uses the rate of change of "{names[0]}"')
                return plain(self.change(names[0]), within | {names[0]})

            return rewrite(expr, rule)

        self.rules = {name: plain(rule) for name, rule in self.rules.items()}
        for reaction in self.reactions:
            reaction.rate = plain(reaction.rate)
        for event in self.events:
            event.trigger, event.delay = plain(event.trigger), plain(event.delay)
            event.assignments = {name: plain(x) for name, x in event.assignments.items()}
