"""Leaps: many moves at once, with errors of second order in the whole of their distribution.

A leap has two halves, as in the weak trapezoidal method of Anderson and Mattingly. The first is
drawn at the opening rates. The second is drawn so that both together have the mean that the rates
half way give. Draws are binomial, so nobody is created and no compartment goes below zero.
"""

import numpy as np

from quaranta.engine.kernel.arithmetic import choose, larger
from quaranta.engine.kernel.draws import binomial, subkey, uniform
from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.moves import count_moves, draw_moves, shift
from quaranta.engine.kernel.one_by_one import evaluate_at, follow_memories, strain_of_variables
from quaranta.engine.kernel.workspace import Workspace

# The share of a compartment that may leave in one leap. The highest that it is between two leaps
# goes unseen, and is more by about √(share / people), so a small compartment is watched closely.
_LEAST_SHARE, _SHARE_A_PERSON, _MOST_SHARE = 0.03, 1 / 14_000, 0.25
# A stage that is left this often a day is brief. If nothing reads it, its errors die away with it.
_BRIEF, _BRIEF_SHARE = 8.0, 0.8
# How far a compartment's course may bend away from a straight line: a share of its people, which
# holds growth to 5% a leap, and a share of their root, since chance alone bends it.
_BEND, _BEND_BY_CHANCE = 0.00125, 0.008


@kernel
def strain_of(w: Workspace, span: float, left: float) -> float:
    """How many times too long a leap would be, when the next stop is `left` days away.

    It is judged by the equations alone. To reject a leap for what was drawn would bias the run.
    """
    y, trial, now, later, width = w.state, w.trial, w.derivatives[0], w.derivatives[1], w.width
    for i in range(w.compartments * width):
        trial[i] = max(y[i] + span * now[i], 0.0)
    follow_memories(w, trial, y, span, 0.0)
    evaluate_at(w, w.time[0] + span, 1)
    leaving_now, leaving_later, worst = w.scratch[2], w.scratch[3], 0
    for source in range(w.compartments):
        for x in range(width):
            leaving_now[x] = leaving_later[x] = 0.0
        for slot in range(w.exit_starts[source], w.exit_starts[source + 1]):
            row = (w.moving + w.exits[slot]) * width
            for x in range(width):
                leaving_now[x] += now[row + x]
                leaving_later[x] += later[row + x]
        brief = np.inf if w.chance.is_read[source] else _BRIEF
        for x in range(width):
            i = source * width + x
            people = max(y[i], trial[i])
            hazard = larger(
                leaving_now[x] / (y[i] + 1e-200), leaving_later[x] / (trial[i] + 1e-200)
            )
            share = min(max(people * _SHARE_A_PERSON, _LEAST_SHARE), _MOST_SHARE)
            is_forgotten = hazard * left > brief
            share = choose(is_forgotten, _BRIEF_SHARE, choose(hazard > brief, _MOST_SHARE, share))
            allowed = _BEND * people + _BEND_BY_CHANCE * np.sqrt(people + 1)
            bend = choose(is_forgotten, 0.0, abs(later[i] - now[i]) * span / (2 * allowed))
            squared = abs(larger((hazard * span / share) ** 2, bend))
            # As whole numbers they keep their order, with NaN on top, and the loop is vectorised.
            worst = max(worst, int(np.float64(squared).view(np.int64)))
    return larger(np.sqrt(np.int64(worst).view(np.float64)), strain_of_variables(w, span))


@kernel
def _has_halved(w: Workspace) -> bool:
    """Whether most have left some compartment that a rate reads."""
    found = 0
    for row in range(w.compartments):
        if w.chance.is_read[row]:
            for i in range(row * w.width, (row + 1) * w.width):
                found += 2 * w.trial[i] < w.chance.origin[i]
    return found > 0


@kernel
def _take_back(w: Workspace, key: int, span: float) -> None:
    """Undo moves of the first half whose rate has since fallen by more than half.

    When the last case recovers, the second half would need fewer than no infections. The rates are
    read without the arrivals, or else a new case would vouch for its own infection.
    """
    moves, chances, width = w.chance.moves, w.chance.chances, w.width
    undone = w.chance.more_moves
    evaluate_at(w, w.time[0] + span / 2, 1)
    for flow in range(w.flows):
        source = w.flow_source[flow]
        for x in range(width):
            at, people = flow * width + x, w.trial[source * width + x] if source >= 0 else 1.0
            most, undone[at] = span * w.derivatives[1][w.moving * width + at], 0.0
            if 0 <= most < chances[at] * people:
                kept = binomial(moves[at], most / (chances[at] * people), uniform(key, at))
                undone[at], moves[at], chances[at] = kept - moves[at], kept, most / people
    shift(w, w.trial, undone, False)


@kernel
def _draw_first_half(w: Workspace, key: int, span: float) -> None:
    """Draw `moves`, note each one's chance for a person, and leave those who stay in `trial`."""
    origin, moves, chances, width = w.chance.origin, w.chance.moves, w.chance.chances, w.width
    for flow in range(w.flows):
        is_inflow, source = w.flow_source[flow] < 0, max(w.flow_source[flow], 0)
        for x in range(width):
            at = flow * width + x
            moves[at] = max(w.derivatives[0][w.moving * width + at] * span / 2, 0.0)
            chances[at] = moves[at] / choose(is_inflow, 1.0, max(origin[source * width + x], 1.0))
    draw_moves(w, origin, moves, subkey(key, 0), False)
    for i in range(w.compartments * width):
        w.trial[i] = origin[i]
    shift(w, w.trial, moves, False)
    follow_memories(w, w.trial, origin, span / 2, 0.0)
    if _has_halved(w):
        _take_back(w, subkey(key, 1), span)


@kernel
def _expect_first_half(w: Workspace) -> None:
    """Turn `chances` into the moves expected of the first half, judging by those who stayed.

    Judged by those who began, the chance in their number would be counted twice.
    """
    chances, staying, width = w.chance.chances, w.scratch[2], w.width
    for source in range(w.compartments):
        first, last = w.exit_starts[source], w.exit_starts[source + 1]
        for x in range(width):
            staying[x] = 1.0
        for slot in range(first, last):
            for x in range(width):
                staying[x] -= chances[w.exits[slot] * width + x]
        for slot in range(first, last):
            for x in range(width):
                chances[w.exits[slot] * width + x] *= w.trial[source * width + x] / staying[x]


@kernel
def leap(w: Workspace, key: int, span: float) -> None:
    """Set the state to where a leap from `origin` lands. The same key gives the same leap."""
    chance, width = w.chance, w.width
    moves, more_moves = chance.moves, chance.more_moves
    _draw_first_half(w, key, span)
    _expect_first_half(w)
    shift(w, w.trial, moves, True)
    evaluate_at(w, w.time[0] + span / 2, 1)
    for at in range(w.flows * width):
        expected = span * w.derivatives[1][w.moving * width + at] - chance.chances[at]
        more_moves[at] = choose(expected > 0, expected, 0.0)
    draw_moves(w, w.trial, more_moves, subkey(key, 2), False)
    for i in range(w.compartments * width):
        w.state[i] = w.trial[i]
    shift(w, w.state, more_moves, False)
    shift(w, w.state, more_moves, True)
    follow_memories(w, w.state, chance.origin, span, 1.0)
    for i in range(w.moving * width, w.variables * width):
        w.state[i] = chance.origin[i]
    for at in range(w.flows * width):
        moves[at] += more_moves[at]
    count_moves(w, moves, 1, span)
