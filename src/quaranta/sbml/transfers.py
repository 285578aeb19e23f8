"""Events that change species, as transfers of people."""

import graphlib
import itertools
import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from quaranta._errors import listing, routine
from quaranta.sbml.algebra import divided, gathered, negated, polynomial, total, written
from quaranta.sbml.system import CannotCarry, System
from quaranta.sbml.timeline import Pulse, Timeline, guarded
from quaranta.study.expressions.expression import ONE, ZERO, Expr, Name, Number, call


@dataclass(frozen=True)
class Transfer:
    event: str
    source: str | None
    target: str | None
    is_share: bool  # of the source, or else a number of people
    size: Expr
    when: Expr
    every: Expr | None = None


def find_transfers(
    timeline: Timeline, compartments: Collection[str], system: System
) -> list[Transfer]:
    """The transfers of every pulse, in the order in which they are made."""
    found: list[Transfer] = []
    repeating: dict[str, Expr | None] = {}
    for pulse in timeline.pulses:
        if pulse.event not in repeating:
            own = [one for one in timeline.pulses if one.event == pulse.event]
            repeating[pulse.event] = _period(own, timeline)
        elif repeating[pulse.event]:
            continue
        found += [
            replace(one, size=guarded(pulse.guard, one.size, ZERO), every=repeating[pulse.event])
            for one in _moves(pulse, compartments, system)
        ]
    if taken := dict.fromkeys(one.event for one in found if one.source and not one.is_share):
        system.notes.append(
            routine(
                f"The event {listing(taken)} takes a fixed number of people. If there are fewer, "
                "it takes only those, where SBML would leave a negative number."
            )
        )
    return found


def _period(pulses: list[Pulse], timeline: Timeline) -> Expr | None:
    """The time between pulses that are all alike and go on for ever."""
    if len(pulses) < 3 or any(one.assignments != pulses[0].assignments for one in pulses):
        return None
    gaps = [later.time - earlier.time for earlier, later in itertools.pairwise(pulses)]
    is_regular = all(math.isclose(gap, gaps[0], rel_tol=1e-8) for gap in gaps)
    if not (is_regular and timeline.is_cut and pulses[-1].time + gaps[0] > timeline.end):
        return None
    gap = gathered(call("-", pulses[1].when, pulses[0].when))
    return Number(float(f"{gap.value:.10g}")) if isinstance(gap, Number) else gap


def _moves(pulse: Pulse, compartments: Collection[str], system: System) -> Iterator[Transfer]:
    def refuse(reason: str) -> CannotCarry:
        return CannotCarry(f'the event "{pulse.event}" {reason}')

    # What each state, or None for a fixed number, contributes to the change in each.
    gains: dict[str | None, dict[str, Expr]] = {}
    for name, value in pulse.assignments.items():
        if name not in compartments:
            raise refuse(f'changes "{name}" at an instant, which can turn negative')
        for key, factor in polynomial(call("-", value, Name(name))).items():
            moving = {x: power for x, power in key if system.follows_state(x)}
            source = next((x for x in compartments if moving == {Name(x): 1}), None)
            if moving and not source:
                raise refuse(f'sets "{name}" to something other than shares of species')
            term = written({tuple(x for x in key if x[0] not in moving): factor})
            own = gains.setdefault(source, {})
            own[name] = total([own.get(name, ZERO), term])
    fixed = gains.pop(None, {})
    # Transfers are made in turn, so each compartment gives before it receives.
    takers = {x: [y for y in own if y != x] for x, own in gains.items()}
    try:
        order = [x for x in graphlib.TopologicalSorter(takers).static_order() if x in gains]
    except graphlib.CycleError as error:
        raise refuse(f"moves people in a circle, through {listing(error.args[1][1:])}") from None
    for source in order:
        shares: dict[str | None, Expr] = {x: y for x, y in gains[source].items() if x != source}
        shares[None] = gathered(negated(total(gains[source].values())))
        left: Expr = ONE
        for target, share in ((x, y) for x, y in shares.items() if y != ZERO):
            if not -1e-12 <= system.number(share) <= system.number(left) + 1e-12:
                raise refuse(f'multiplies or copies the people in "{source}"')
            size = share if left == ONE else call("min", ONE, divided(share, _above_zero(left)))
            yield Transfer(pulse.event, source, target, True, size, pulse.when)
            left = gathered(call("-", left, share))
    gained = {name: size for name, size in fixed.items() if system.number(size) >= 0}
    for name in [name for name in fixed if name not in gained]:
        size = gathered(negated(fixed[name]))
        target = next((x for x in gained if not polynomial(call("-", gained[x], size))), None)
        gained = {x: y for x, y in gained.items() if x != target}
        yield Transfer(pulse.event, name, target, False, size, pulse.when)
    yield from (Transfer(pulse.event, None, x, False, y, pulse.when) for x, y in gained.items())


def _above_zero(share: Expr) -> Expr:
    return call("max", share, Number(1e-300))
