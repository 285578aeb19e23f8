"""Events sorted by what becomes of them: dated values, transfers, interventions, or a note."""

from dataclasses import dataclass, replace

from quaranta._errors import listing, routine, serious
from quaranta.sbml.system import CannotCarry, Event, System, T, faults_in
from quaranta.sbml.timeline import Timeline, guarded, split_trigger
from quaranta.study.expressions.expression import Call, Expr, Name, call, names_in, substitute

_ABOVE = {">": True, ">=": True, "<": False, "<=": False}


@dataclass(frozen=True)
class Measure:
    """An intervention that scales a switch to 0 while an event's values are in force."""

    name: str
    switch: str
    start: Expr
    delay: Expr
    end: Expr | None


def carry_events(system: System, end: float) -> tuple[Timeline, list[Measure]]:
    """Play the timed events up to the time `end`, and make measures of those on the state."""
    events = [_written_out(event, system) for event in _bearing(system)]
    on_state = [one for one in events if system.follows_state(one.trigger)]
    switched = {name for event in on_state for name in event.assignments}
    if faults := [x for event in events for x in _faults(event, system, switched)]:
        raise CannotCarry(*faults)
    timeline = Timeline(system, [one for one in events if one not in on_state], end)
    timeline.play()
    groups: dict[tuple[str, ...], list[str]] = {}
    for name in (name for name in system.initial if name in switched):
        setters = tuple(one.name for one in on_state if name in one.assignments)
        groups.setdefault(setters, []).append(name)
    named = {one.name: one for one in on_state}
    measures = [_measure([named[x] for x in key], own, system) for key, own in groups.items()]
    return timeline, measures


def _parts(event: Event) -> list[Expr]:
    return [event.trigger, event.delay, event.priority, *event.assignments.values()]


def _bearing(system: System) -> list[Event]:
    """The events that bear on the states, with those assignments only. The rest get a note."""
    live = []
    for event in system.events:
        # One on time is kept though it is switched off, so that its switch still works.
        is_off = system.number(split_trigger(event.trigger, system)[0]) == 0
        is_plain = not faults_in(*_parts(event)) and not any(
            map(system.follows_state, [*_parts(event), *map(Name, event.assignments)])
        )
        if is_off and not is_plain:
            text = f'Not carried over: the event "{event.name}", which is switched off.'
            system.notes.append(routine(text))
        else:
            live.append(event)
    roots = [system.change(name) for name in system.states]
    needed: set[str] = set()
    while (more := system.needs(roots) | set(system.states)) != needed:
        needed = more
        live_parts = (
            replace(x, assignments={k: v for k, v in x.assignments.items() if k in needed})
            for x in live
        )
        kept = [event for event in live_parts if event.assignments]
        roots += [part for event in kept for part in _parts(event)]
    for event in live:
        if idle := [name for name in event.assignments if name not in needed]:
            system.notes.append(
                routine(
                    f'Not carried over: the event "{event.name}" sets {listing(idle)}, on which '
                    "no species depends."
                )
            )
    system.events = kept
    _hold_still(system, needed)
    return kept


def _hold_still(system: System, needed: set[str]) -> None:
    """Give its first value for good to whatever is needed, but set by no event that is left."""
    assigned = {name for event in system.events for name in event.assignments}
    for name in needed.intersection(system.initial).difference(system.states, assigned):
        system.parameters[name] = system.initial.pop(name)


def _written_out(event: Event, system: System) -> Event:
    return replace(
        event,
        trigger=system.inlined(event.trigger),
        delay=system.inlined(event.delay),
        priority=system.inlined(event.priority),
        assignments={name: system.inlined(x) for name, x in event.assignments.items()},
    )


def _faults(event: Event, system: System, switched: set[str]) -> list[str]:
    found, states = faults_in(*_parts(event)), set(system.states)
    moved = [name for name in event.assignments if name in states]
    if system.follows_state(event.trigger):
        if moved:
            found.append(f"changes {listing(moved)} when a condition on the state is met")
    else:
        read = {name for part in _parts(event) for name in names_in(part)}
        if shared := sorted(switched & {*read, *event.assignments}):
            found.append(f"involves {listing(shared)}, which an event on the state also sets")
        if system.follows_state(event.delay) or system.follows_state(event.priority):
            found.append("has a delay or a priority that depends on the state")
        for name, value in event.assignments.items():
            is_late = event.uses_trigger_values and system.number(event.delay) != 0
            if system.follows_state(value) and (name not in states or is_late):
                found.append(f'sets "{name}" from a value that the state had earlier')
    return [f'the event "{event.name}" {fault}' for fault in found]


def _measure(events: list[Event], names: list[str], system: System) -> Measure:
    """The measure for parameters that one event on the state sets, and another may set back."""
    on, off = _on_and_off(events, names, system)
    guard, start = split_trigger(on.trigger, system)

    def refuse(reason: str) -> CannotCarry:
        return CannotCarry(f'the event "{on.name}" {reason}')

    end = split_trigger(off.trigger, system)[1] if off else None
    if not all(_is_watchable(one, system) for one in (start, end) if one):
        raise refuse("has a trigger that tests for equality, or reads what such events set")
    if system.number(start) and not on.fires_at_start:
        raise refuse("has a trigger that holds from the start, and so waits until it holds anew")
    if not system.is_constant(on.delay) or (system.number(on.delay) and not on.is_persistent):
        raise refuse("has a delay that varies, or that lapses with its trigger")
    switch = system.fresh(f"without_{on.name}")
    system.labels[switch] = f'1, and 0 while "{on.name}" is in force'
    for name in names:
        value = substitute(on.assignments[name], {x: system.initial[x] for x in names})
        if not system.is_constant(value):
            raise refuse(f'sets "{name}" from the time or the state at which it fires')
        if value != on.assignments[name] and not off:
            system.notes.append(
                serious(
                    f'The event "{on.name}" is carried over for its first firing only. If its '
                    f'trigger lapses and holds again, SBML changes "{name}" again, and this '
                    "study does not."
                )
            )
        first = system.initial[name]
        system.rules[name] = call("if", Name(switch), first, guarded(guard, value, first))
    system.switches.append(switch)
    return Measure(switch.removeprefix("without_"), switch, start, on.delay, end)


def _on_and_off(
    events: list[Event], names: list[str], system: System
) -> tuple[Event, Event | None]:
    if len(events) == 1:
        return events[0], None
    for on, off in (events, events[::-1]) if len(events) == 2 else ():
        restores = all(
            system.is_constant(value := off.assignments[name])
            and system.number(value) == system.number(system.initial[name])
            for name in names
        )
        is_prompt = not system.number(on.delay) and not system.number(off.delay)
        if restores and is_prompt and _exclude(on.trigger, off.trigger, system):
            return on, off
    raise CannotCarry(
        f"the events {listing(one.name for one in events)} set {listing(names)} on conditions of "
        "the state, but are not a pair that switches on above a threshold and back below one, "
        "or the reverse, without delay"
    )


def _exclude(first: Expr, second: Expr, system: System) -> bool:
    """Whether two triggers hold on opposite sides of thresholds on one quantity."""

    def thresholds(test: Expr) -> list[tuple[Expr, bool, float]]:
        match test:
            case Call("and", args):
                return [one for arg in args for one in thresholds(arg)]
            case Call(sign, (left, right)) if sign in _ABOVE and system.is_constant(right):
                return [(left, _ABOVE[sign], system.number(right))]
            case Call(sign, (left, right)) if sign in _ABOVE and system.is_constant(left):
                return [(right, not _ABOVE[sign], system.number(left))]
        return []

    return any(
        quantity == other and is_above != is_also and (a > b if is_above else b > a)
        for quantity, is_above, a in thresholds(first)
        for other, is_also, b in thresholds(second)
    )


def _is_watchable(test: Expr, system: System) -> bool:
    if isinstance(test, Call) and test.function in ("and", "or", "not"):
        return all(_is_watchable(arg, system) for arg in test.args)
    known = {T.name, *system.states, *system.parameters, *system.dated}
    return isinstance(test, Call) and test.function in _ABOVE and known >= set(names_in(test))
