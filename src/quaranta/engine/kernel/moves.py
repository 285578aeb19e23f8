"""Moving whole people: what fixed steps, leaps and single events have in common.

An array of moves has a row for each flow.
"""

import numpy as np

from quaranta.engine.kernel.draws import binomial, poisson, subkey, uniform
from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.jit.structs import Floats
from quaranta.engine.kernel.workspace import DAILY, INSTANT, Workspace

_DAY_ZERO = 2**40  # the index of day 0's key, as days may be negative
_GRAIN = 2.0**-20


@kernel
def _snapped(count: float) -> float:
    """A count so slightly rounded that whole people add to it without error."""
    return np.rint(count / _GRAIN) * _GRAIN


@kernel
def _round_pair(y: Floats, a: int, b: int, u: float) -> int:
    """Make one of two numbers whole, keeping their sum and their means. Returns the other."""
    whole_a, whole_b = np.floor(y[a]), np.floor(y[b])
    own, both = y[a] - whole_a, (y[a] - whole_a) + (y[b] - whole_b)
    settled = 1.0 if both >= 1 else 0.0
    rest = both - settled
    is_left_open = u * (2 - both) < 1 - own if settled else u * both < own
    y[a] = whole_a + (rest if is_left_open else settled)
    y[b] = whole_b + (settled if is_left_open else rest)
    return a if is_left_open else b


@kernel
def begin_chance(w: Workspace) -> None:
    """Start a run's random numbers. If it has followed the equations so far, round its people.

    Rounding is at random, so that a third of a case in each of many regions is not lost. It keeps
    the people in each cell, and in all, to within one.
    """
    chance, y, width = w.chance, w.state, w.width
    chance.day[0] = -1
    if w.chance_from == -np.inf:
        return
    key, still_open = subkey(subkey(0, chance.streams[w.run[0]]), 0), 0
    for x in range(width):
        own = x
        for i in range(x + width, w.compartments * width, width):
            own = _round_pair(y, own, i, uniform(key, i))
        still_open = _round_pair(y, still_open, own, uniform(key, x)) if x else own
    y[still_open] = np.rint(y[still_open])
    w.is_stale[0] = 1
    for i in range(w.flows * width):
        y[w.moving * width + i] = _snapped(y[w.moving * width + i])
        if w.counts_days:
            w.counted[i] = _snapped(w.counted[i])
    for column in w.columns:
        if column.reading == DAILY and column.variable < w.moving + w.flows:
            for x in range(width):
                column.previous[x] = _snapped(column.previous[x])


@kernel
def renew_key(w: Workspace) -> bool:
    """Take a new key if a new day has begun, so that scenarios which fell out of step rejoin."""
    chance, day = w.chance, _DAY_ZERO + int(np.floor(w.time[0] + INSTANT))
    if day == chance.day[0]:
        return False
    chance.day[0], chance.steps[0], chance.events[0] = day, 0, 0
    chance.key[0] = subkey(subkey(0, chance.streams[w.run[0]]), day)
    return True


@kernel
def next_step_key(w: Workspace) -> int:
    """The key of the day's next step. Index 0 of the day's key is left for single events."""
    w.chance.steps[0] += 1
    return subkey(w.chance.key[0], w.chance.steps[0])


@kernel
def _share_out(w: Workspace, moves: Floats, source: int, x: int, left: float, key: int) -> None:
    """Share those who leave a compartment among its exits, in proportion to `moves`."""
    first, last = w.exit_starts[source], w.exit_starts[source + 1]
    for i in range(first, last):
        at, rest = w.exits[i] * w.width + x, 0.0
        for later in range(i + 1, last):
            rest += moves[w.exits[later] * w.width + x]
        if left > 0 and rest > 0:
            moves[at] = binomial(left, moves[at] / (moves[at] + rest), uniform(key, 2 * at + 1))
        else:
            moves[at] = left
        left -= moves[at]


@kernel
def draw_moves(w: Workspace, y: Floats, moves: Floats, key: int, are_hazards: bool) -> None:
    """Replace the expected `moves` by drawn ones: a multinomial from each compartment of `y`.

    If they `are_hazards`, a person with the hazard H leaves with chance 1 − exp(−H), and not H.
    """
    width, expected, numbers = w.width, w.scratch[2], w.scratch[3]
    for source in range(w.compartments):
        first, last = w.exit_starts[source], w.exit_starts[source + 1]
        if first == last:
            continue
        row = w.exits[first] * width
        for x in range(width):
            expected[x], numbers[x] = moves[row + x], uniform(key, 2 * (row + x))
        for i in range(first + 1, last):
            for x in range(width):
                expected[x] += moves[w.exits[i] * width + x]
        for x in range(width):
            people, left = y[source * width + x], 0.0
            if expected[x] > 0:
                p, u = expected[x] / people, numbers[x]
                if are_hazards:
                    w.fastest[source] = max(w.fastest[source], p)
                if u >= 1 - expected[x]:
                    left = binomial(people, -np.expm1(-p) if are_hazards else p, u)
            if last == first + 1:
                moves[row + x] = left
            else:
                _share_out(w, moves, source, x, left, key)
    for i in range(w.exit_starts[w.compartments], w.flows):
        for at in range(w.exits[i] * width, (w.exits[i] + 1) * width):
            moves[at] = poisson(moves[at], uniform(key, 2 * at))


@kernel
def shift(w: Workspace, y: Floats, moves: Floats, arrive: bool) -> None:
    """Add the moves to the compartments that they enter, or take them from those they leave."""
    width, sign = w.width, 1.0 if arrive else -1.0
    for flow in range(w.flows):
        row = w.flow_target[flow] if arrive else w.flow_source[flow]
        if row >= 0:
            for x in range(width):
                y[row * width + x] += sign * moves[flow * width + x]
    first = w.first_ageing * width
    for at in range(first, w.flows * width if arrive else 0):
        if w.ages_into[at - first] >= 0:
            y[w.ages_into[at - first]] += moves[at]


@kernel
def add_person_days(w: Workspace, stage: int, span: float) -> None:
    """Add a span of time to the running totals of compartments."""
    first = w.moving + w.flows
    for row in range(first, w.variables):
        if w.chance.weighted_flow[row - first] < 0:
            for i in range(row * w.width, (row + 1) * w.width):
                w.state[i] += span * w.derivatives[stage][i]


@kernel
def add_weighted(w: Workspace, at: int, people: float, stage: int) -> None:
    """Add the people of one flow and cell to the running totals that weigh that flow."""
    first, flux = w.moving + w.flows, w.moving * w.width + at
    derivatives = w.derivatives[stage if w.derivatives[stage][flux] > 0 else 0]
    for row in range(first, w.variables):
        if w.chance.weighted_flow[row - first] == at // w.width:
            i = row * w.width + at % w.width
            w.state[i] += people * (derivatives[i] / derivatives[flux])


@kernel
def count_moves(w: Workspace, moves: Floats, stage: int, span: float) -> None:
    """Add a step to all running totals, with the weights and the people of this stage."""
    for at in range(w.flows * w.width):
        w.state[w.moving * w.width + at] += moves[at]
    add_person_days(w, stage, span)
    if w.chance.weighs_flows:
        for at in range(w.flows * w.width):
            if moves[at] > 0:
                add_weighted(w, at, moves[at], stage)
