"""Sharing a pool's supply among the people who can take it, one rank after another."""

import numpy as np

from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.jit.structs import Floats
from quaranta.engine.kernel.workspace import Supply, Workspace

# What is shared: people a day; the people of one step, in which others leave; or people at once.
FLOWING, IN_A_STEP, AT_ONCE = range(3)
# With less than an hour's supply of people left, those who arrive are served as they come.
_GENTLE = 24.0


@kernel
def room_in(w: Workspace, supply: Supply, y: Floats, x: int) -> float:
    """How many more people the ceiling allows in a cell."""
    if not supply.has_ceiling:
        return np.inf
    room = supply.ceiling[x]
    for member in range(supply.flows):
        room -= y[(w.moving + supply.members[member]) * w.width + x]
    return max(room, 0.0)


@kernel
def amount_of(supply: Supply, pool: int) -> float:
    amount = 0.0
    for i in range(supply.starts[pool], supply.starts[pool + 1]):
        amount += supply.amount[supply.places[i]]
    return 0.0 if -1e-9 < amount < 0 else amount


@kernel
def tally_sources(w: Workspace, moves: Floats, first: int, span: float) -> None:
    """Add up who enters and leaves the sources of doses, by the flows from `moves[first]` on."""
    own, width = w.supplies, w.width
    for row in range(w.compartments):
        for i in range(row * width, (row + own.is_source[row]) * width):
            own.arriving[i] = own.leaving[i] = 0.0
    for flow in range(w.flows):
        source, target, row = w.flow_source[flow], w.flow_target[flow], first + flow * width
        if source >= 0 and own.is_source[source]:
            for x in range(width):
                own.leaving[source * width + x] += span * moves[row + x]
        if target >= 0 and own.is_source[target]:
            for x in range(width):
                own.arriving[target * width + x] += span * moves[row + x]
    for at in range((w.flows - w.first_ageing) * width):
        if w.ages_into[at] >= 0:
            own.arriving[w.ages_into[at]] += span * moves[first + w.first_ageing * width + at]


@kernel
def _quota(w: Workspace, supply: Supply, member: int, y: Floats, x: int, trace: float) -> float:
    """Its part of the last people of a compartment that later supplies draw on too."""
    others = 0.0
    for number in range(w.supplies.dose_count):
        rival = w.supplies.doses[number]
        if supply.rivals[member, number] and room_in(w, rival, y, x) > trace:
            others += rival.amount[x]
    return supply.amount[x] / (supply.amount[x] + others) if others > 0 else 1.0


@kernel
def _find_eligible(
    w: Workspace, supply: Supply, x: int, y: Floats, mode: int, in_whole: bool
) -> float:
    """Set a cell's `eligible`, and its `further`: who arrives, or else the most who can move.

    Returns the highest rate per person at which all of its eligible can be served alike.
    """
    own, eligible, further = w.supplies, supply.eligible, supply.further
    trace = own.trace[x if w.lanes > 1 else 0] if mode == FLOWING else 0.0
    room, people, arriving = room_in(w, supply, y, x), 0.0, 0.0
    room = np.floor(room + 1e-9) if in_whole else room if room > trace else 0.0
    for member in range(supply.flows):
        at = w.flow_source[supply.members[member]] * w.width + x
        more = own.arriving[at] if mode == FLOWING else y[at]
        more -= own.leaving[at] if mode == IN_A_STEP else 0.0
        if supply.has_rivals:
            more *= _quota(w, supply, member, y, x, trace)
        eligible[member, x], further[member, x] = y[at] if y[at] > trace else 0.0, max(more, 0.0)
        people += eligible[member, x]
        arriving += further[member, x]
    most, even = supply.fastest * max(room - people, 0.0), _GENTLE if mode == FLOWING else 1.0
    for member in range(supply.flows):
        if room < people:
            eligible[member, x] *= room / people
        if mode != FLOWING:
            further[member, x] = min(further[member, x], eligible[member, x])
            if eligible[member, x] > 0:
                even = min(even, further[member, x] / eligible[member, x])
        elif most < arriving:
            further[member, x] *= most / arriving
    return even


@kernel
def share_out(
    w: Workspace, supply: Supply, pool: int, amount: float, y: Floats, mode: int, in_whole: bool
) -> float:
    """Set `given` in a pool's cells, in proportion to the eligible. Returns what is left over."""
    first, last, even = supply.starts[pool], supply.starts[pool + 1], _GENTLE
    for i in range(first, last):
        even = min(even, _find_eligible(w, supply, supply.places[i], y, mode, in_whole))
        for member in range(supply.flows + 1):
            supply.given[member, supply.places[i]] = 0.0
    fastest, within = (supply.fastest, 0.0) if mode == FLOWING else (even, even)
    served = -np.inf
    while amount > 0:
        rank, people, further = np.inf, 0.0, 0.0
        for i in range(first, last):
            x = supply.places[i]
            if served < supply.rank[x] < rank:
                rank, people, further = supply.rank[x], 0.0, 0.0
            for member in range(supply.flows if supply.rank[x] == rank else 0):
                people += supply.eligible[member, x]
                further += supply.further[member, x] - within * supply.eligible[member, x]
        if rank == np.inf:
            break
        # The supply goes on the eligible at the even rate, then on the further, then at any rate.
        if amount <= even * people:
            rate, part, amount = amount / people, 0.0, 0.0
        elif amount <= even * people + further:
            rate, part, amount = even, (amount - even * people) / further, 0.0
        elif amount <= fastest * people + further:
            rate, part, amount = (amount - further) / people, 1.0, 0.0
        else:
            rate, part, amount = fastest, 1.0, amount - (fastest * people + further)
        for i in range(first, last):
            x = supply.places[i]
            for member in range(supply.flows if supply.rank[x] == rank else 0):
                waiting = (rate - part * within) * supply.eligible[member, x]
                supply.given[member, x] = waiting + part * supply.further[member, x]
        served = rank
    return amount


@kernel
def leave_unused(w: Workspace, supply: Supply, pool: int, left: float) -> None:
    """Put what found nobody down to a pool's cells, as its amount was."""
    whole = amount_of(supply, pool) if left > 0 else 0.0
    first, last = supply.starts[pool], supply.starts[pool + 1]
    for i in range(first, last):
        share = supply.amount[supply.places[i]] / whole if whole > 0 else 1 / (last - first)
        supply.given[supply.flows, supply.places[i]] = left * share


@kernel
def note_given(w: Workspace, supply: Supply, pool: int, mode: int) -> None:
    """Let later supplies know whom this one has moved."""
    own = w.supplies
    for member in range(supply.flows):
        flow = supply.members[member]
        source, target = w.flow_source[flow] * w.width, w.flow_target[flow] * w.width
        for i in range(supply.starts[pool], supply.starts[pool + 1]):
            x = supply.places[i]
            if mode == FLOWING:
                own.arriving[source + x] -= supply.given[member, x]
            else:
                own.leaving[source + x] += supply.given[member, x]
            if target >= 0:
                own.arriving[target + x] += supply.given[member, x]


@kernel
def add_given(w: Workspace, supply: Supply, pool: int, out: Floats, only_weighted: bool) -> None:
    """Add what is given to a state, or to derivatives: at both ends, and to the running totals."""
    own, width, counts = w.supplies, w.width, w.moving + w.flows
    first, last = supply.starts[pool], supply.starts[pool + 1]
    for member in range(supply.flows + (supply.members[supply.flows] >= 0)):
        flow = supply.members[member]
        source, target = w.flow_source[flow] * width, w.flow_target[flow] * width
        for i in range(first, first if only_weighted else last):
            x = supply.places[i]
            out[(w.moving + flow) * width + x] += supply.given[member, x]
            if source >= 0:
                out[source + x] -= supply.given[member, x]
            if target >= 0:
                out[target + x] += supply.given[member, x]
        for row in range(counts, w.variables):
            for i in range(first, last if own.weighted_flow[row - counts] == flow else first):
                x = supply.places[i]
                weight = w.gathered[own.weight_rows[row - counts] * width + x]
                out[row * width + x] += weight * supply.given[member, x]
