"""Events whose triggers depend on time alone, played through to find when they take effect."""

import math
from dataclasses import dataclass, field

import numpy as np

from quaranta.engine.compile.clock import straight_line
from quaranta.sbml.algebra import chained, divided, gathered, negated
from quaranta.sbml.system import CannotCarry, Event, System, T
from quaranta.study.expressions.expression import (
    COMPARISONS,
    ONE,
    ZERO,
    Call,
    Expr,
    Number,
    call,
    names_in,
    substitute,
    walk,
)

Moment = tuple[float, Expr]  # a time, as a number and as an expression of parameters
_MOST_FIRINGS, _MOST_TERMS, _GRID = 600, 100, 2**19


@dataclass(frozen=True)
class Pulse:
    """An event's new values for some states, from what the states were just before."""

    event: str
    time: float
    when: Expr
    guard: Expr
    assignments: dict[str, Expr]


@dataclass(eq=False)
class _Due:
    event: Event
    moment: Moment
    values: dict[str, Expr] | None  # if they were taken when it was triggered


def split_trigger(trigger: Expr, system: System) -> tuple[Expr, Expr]:
    """The part of a trigger that only switches the event on or off, and the part that changes."""

    def conditions(expr: Expr) -> list[Expr]:
        if isinstance(expr, Call) and expr.function == "and":
            return [one for arg in expr.args for one in conditions(arg)]
        return [expr]

    parts = conditions(trigger)
    fixed = [one for one in parts if system.is_constant(one)]
    changing = [one for one in parts if one not in fixed]
    return chained("and", fixed or [ONE]), chained("and", changing or [ONE])


def guarded(guard: Expr, value: Expr, otherwise: Expr) -> Expr:
    return value if guard == ONE else call("if", guard, value, otherwise)


@dataclass
class Timeline:
    """Plays events up to the time `end`. What they set goes to `system.dated` and `pulses`."""

    system: System
    events: list[Event]
    end: float
    pulses: list[Pulse] = field(default_factory=list)
    last: float = 0.0  # when an event last took effect
    is_cut: bool = False  # events may go on after `end`
    _values: dict[str, Expr] = field(default_factory=dict)
    _turns: dict[Expr, list[Moment]] = field(default_factory=dict)
    _due: list[_Due] = field(default_factory=list)
    _firings: int = 0

    def play(self) -> None:
        system = self.system
        targets = [x for one in self.events for x in one.assignments if x not in system.states]
        self._values = {name: system.initial[name] for name in targets}
        dated: dict[str, dict[float, tuple[Expr, Expr]]]
        dated = {name: {0.0: (ZERO, first)} for name, first in self._values.items()}
        holds = {one.name: not one.fires_at_start for one in self.events}
        now: Moment | None = (0.0, ZERO)
        while now is not None:
            before = dict(self._values)
            # "t > 4" first holds just after 4, and "t == 4" only then.
            for time in (now[0], _just_after(now[0])):
                self._settle(now, time, holds)
            for name in (name for name, value in self._values.items() if value != before[name]):
                dated[name][now[0]] = (now[1], self._values[name])
            now = self._next(now[0])
        system.dated |= dated

    def _trigger(self, event: Event) -> Expr:
        return substitute(split_trigger(event.trigger, self.system)[1], self._values)

    def _at(self, expr: Expr, moment: Moment) -> Expr:
        return substitute(expr, self._values | {T.name: moment[1]})

    def _settle(self, now: Moment, time: float, holds: dict[str, bool]) -> None:
        """Trigger events and carry out those that are due, until none is."""
        number = self.system.number
        for _ in range(_MOST_FIRINGS):
            for event in self.events:
                held = holds[event.name]
                holds[event.name] = bool(number(self._trigger(event), {T.name: time}))
                if holds[event.name] and not held:
                    self._schedule(event, now)
                elif not holds[event.name] and not event.is_persistent:
                    self._due = [one for one in self._due if one.event is not event]
            due = [one for one in self._due if one.moment[0] <= _just_after(now[0])]
            if not due:
                return
            first = max(due, key=lambda one: number(self._at(one.event.priority, now)))
            self._due.remove(first)
            self._carry_out(first, now)
        raise CannotCarry(f'the event "{first.event.name}" sets itself off without end')

    def _schedule(self, event: Event, now: Moment) -> None:
        delay = self._at(event.delay, now)
        if not (length := self.system.number(delay)) >= 0:
            raise CannotCarry(f'the event "{event.name}" has a delay of {length:g}')
        later = now if delay == ZERO else (now[0] + length, self._short(call("+", now[1], delay)))
        values = {name: self._at(value, now) for name, value in event.assignments.items()}
        self._due.append(_Due(event, later, values if event.uses_trigger_values else None))

    def _carry_out(self, due: _Due, now: Moment) -> None:
        event, states = due.event, self.system.states
        values = due.values or {x: self._at(value, now) for x, value in event.assignments.items()}
        guard = split_trigger(event.trigger, self.system)[0]
        for name in (name for name in values if name not in states):
            self._values[name] = self._short(guarded(guard, values[name], self._values[name]))
        if moved := {name: value for name, value in values.items() if name in states}:
            self.pulses.append(Pulse(event.name, *due.moment, guard, moved))
        self._firings += 1
        self.last = now[0]

    def _short(self, expr: Expr) -> Expr:
        """The expression with like terms gathered, if that is shorter, or at worst its value."""
        shortest = min(expr, gathered(expr), key=_length)
        return shortest if _length(shortest) <= _MOST_TERMS else Number(self.system.number(expr))

    def _next(self, now: float) -> Moment | None:
        moments = [x for event in self.events for x in self._turns_of(self._trigger(event))]
        moments += [one.moment for one in self._due]
        later = [one for one in moments if _just_after(now) < one[0] < 1e100]
        if not later:
            return None
        soonest = min(later, key=lambda one: one[0])
        if self._firings >= _MOST_FIRINGS:
            self.end = now
        if soonest[0] > self.end:
            self.is_cut = True
            return None
        return soonest

    def _turns_of(self, trigger: Expr) -> list[Moment]:
        """The moments at which a trigger may start or cease to hold."""
        if trigger not in self._turns:
            days = self._solved(trigger)
            if days is None:
                self.is_cut, days = True, [Number(time) for time in self._searched(trigger)]
            self._turns[trigger] = [(self.system.number(day), day) for day in days]
        return self._turns[trigger]

    def _solved(self, test: Expr) -> list[Expr] | None:
        """Those moments as expressions, if the trigger only compares straight lines in t."""
        if T.name not in names_in(test):
            return []
        if not isinstance(test, Call):
            return None
        if test.function in ("and", "or", "not"):
            parts = [self._solved(arg) for arg in test.args]
            return None if None in parts else [day for part in parts for day in part or ()]
        if test.function not in COMPARISONS:
            return None
        if T in test.args and len(others := [x for x in test.args if T not in walk(x)]) == 1:
            return others
        line = straight_line(call("-", *test.args))
        return line and [divided(gathered(negated(line[1])), gathered(line[0]))]

    def _searched(self, trigger: Expr) -> list[float]:
        def holds(times: np.ndarray) -> np.ndarray:
            return self.system.value(trigger, {T.name: times}) != 0

        # A power of two, so that whole times are on the grid for a test of equality.
        step = 2.0 ** math.ceil(math.log2(self.end / _GRID))
        grid = np.arange(0, self.end + step, step)
        found = holds(grid)
        turns = np.flatnonzero(found[1:] != found[:-1])[: 4 * _MOST_FIRINGS]
        low, high = grid[turns], grid[turns + 1]
        for _ in range(50):
            middle = (low + high) / 2
            is_past = holds(middle) != found[turns]
            low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
        return [float(f"{time:.12g}") for time in high]


def _just_after(time: float) -> float:
    return time + 1e-10 * max(time, 1)


def _length(expr: Expr) -> int:
    return sum(1 for _ in walk(expr))
