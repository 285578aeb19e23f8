"""Doses in stochastic runs. Their number is certain, and chance decides only who gets them."""

import numpy as np

from quaranta.engine.kernel.draws import subkey, uniform
from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.supplies.sharing import (
    AT_ONCE,
    IN_A_STEP,
    add_given,
    amount_of,
    leave_unused,
    note_given,
    share_out,
    tally_sources,
)
from quaranta.engine.kernel.switching import fail
from quaranta.engine.kernel.workspace import BAD_RATE, SLICE, Supply, Workspace


@kernel
def key_at(w: Workspace, supply: Supply, time: float, purpose: int) -> int:
    """A key for random numbers that is the same in every scenario."""
    own = subkey(subkey(0, w.chance.streams[w.run[0]]), 1 + supply.number)
    return subkey(subkey(own, int(np.rint((time + 2.0**18) * 2.0**20))), purpose)


@kernel
def checked_amount(w: Workspace, supply: Supply, pool: int, lane: int) -> float:
    """A pool's amount, or 0 if it is unusable, in which case the run is failed."""
    amount = amount_of(supply, pool)
    if 0 <= amount < (1 + 1e-12 if supply.is_share else 1e15):
        return amount
    cell = supply.places[supply.starts[pool]] - lane
    fail(w, lane, BAD_RATE, supply.members[0], cell, amount)
    return 0.0


@kernel
def round_given(supply: Supply, pool: int, first: int, last: int, carried: float) -> float:
    """Round these members' `given` up or down, keeping each mean and the sum, which is returned.

    `carried` is a random number from 0 to 1. This is systematic sampling.
    """
    total = 0.0
    for i in range(supply.starts[pool], supply.starts[pool + 1]):
        for member in range(first, last):
            carried += supply.given[member, supply.places[i]]
            whole = supply.given[member, supply.places[i]] = max(np.floor(carried), 0.0)
            carried, total = carried - whole, total + whole
    return total


@kernel
def give_whole(
    w: Workspace, supply: Supply, pool: int, doses: float, mode: int, key: int, keeps: bool
) -> float:
    """Set `given` to whole people, and return the doses spent. Unless it `keeps` them, all are."""
    share_out(w, supply, pool, doses, w.state, mode, True)
    given = round_given(supply, pool, 0, supply.flows, uniform(key, 2 * pool))
    if keeps or given >= doses:
        return given
    leave_unused(w, supply, pool, doses - given)
    round_given(supply, pool, supply.flows, supply.flows + 1, uniform(key, 2 * pool + 1))
    return doses


@kernel
def draw_doses(w: Workspace) -> None:
    """Add a fixed step's doses to the moves that have been drawn for it."""
    moves = w.chance.moves
    tally_sources(w, moves, 0, 1.0)
    for supply in w.supplies.doses:
        key = key_at(w, supply, w.time[0], 0)
        for pool in range(supply.pools):
            supply.stock[pool] += checked_amount(w, supply, pool, 0) * w.span[0]
            doses = np.floor(supply.stock[pool])
            supply.stock[pool] -= give_whole(w, supply, pool, doses, IN_A_STEP, key, False)
            note_given(w, supply, pool, IN_A_STEP)
            add_given(w, supply, pool, w.state, True)
        for member in range(supply.flows + (supply.members[supply.flows] >= 0)):
            for x in range(w.width):
                moves[supply.members[member] * w.width + x] = supply.given[member, x]


@kernel
def give_for_slice(w: Workspace, opens: bool) -> None:
    """Give half of a slice's doses as it opens, or the rest as it closes."""
    own, time, width = w.supplies, w.time[0], w.width
    gone = 0.0 if opens else time - own.opened[0]
    ahead = (w.slice_end[0] - time) / 2 if opens else 0.0
    for supply in own.doses:
        key = key_at(w, supply, time, 1 if opens else 0)
        for pool in range(supply.pools):
            if opens:
                supply.pace[pool] = checked_amount(w, supply, pool, 0)
            supply.stock[pool] += supply.pace[pool] * gone
            doses = max(np.floor(supply.stock[pool] + supply.pace[pool] * ahead), 0.0)
            supply.stock[pool] -= give_whole(w, supply, pool, doses, AT_ONCE, key, opens)
            add_given(w, supply, pool, w.state, False)
        # Memories are told of the doses evenly, over the slice that follows.
        for member in range(supply.flows + 1):
            row = supply.input_rows[member]
            for x in range(width if row >= 0 else 0):
                told = w.flat_inputs[row * width + x] * gone
                supply.untold[member, x] += supply.given[member, x] - told
                w.flat_inputs[row * width + x] = max(supply.untold[member, x], 0.0) / SLICE
    own.opened[0] = time
    if not opens:
        w.slice_end[0] = -np.inf
