"""Moving people at an instant."""

import numpy as np

from quaranta.engine.kernel.derivatives import evaluate_rates
from quaranta.engine.kernel.draws import binomial, uniform
from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.supplies.sharing import AT_ONCE, add_given, leave_unused, share_out
from quaranta.engine.kernel.supplies.whole import checked_amount, give_whole, key_at, round_given
from quaranta.engine.kernel.workspace import INSIDE, INSTANT, Supply, Workspace


@kernel
def _schedule(w: Workspace, supply: Supply, pool: int, lane: int, is_first: bool) -> None:
    """Set the day of a pool's next transfer. Repeats from before the run are left out."""
    run, cell = w.run[lane], supply.places[supply.starts[pool]] - lane
    day, every = supply.day[run, cell], supply.every[run, cell]
    supply.turn[pool] += 1
    if is_first:
        supply.turn[pool] = max(np.ceil((w.time[lane] - INSTANT - day) / every), 0.0)
    day += supply.turn[pool] * every if supply.turn[pool] else 0.0
    supply.pending[pool] = day if day < supply.end[run, cell] - INSTANT else np.inf


@kernel
def _move(w: Workspace, supply: Supply, pool: int, lane: int) -> None:
    amount, source = checked_amount(w, supply, pool, lane), w.flow_source[supply.members[0]]
    first, last = supply.starts[pool], supply.starts[pool + 1]
    is_random = w.time[lane] > w.chance_from + INSTANT
    key = key_at(w, supply, supply.pending[pool], 0) if is_random else 0
    if supply.is_share:
        x, share = supply.places[first], min(amount, 1.0)
        people = w.state[source * w.width + x]
        supply.given[0, x] = (
            binomial(people, share, uniform(key, x)) if is_random else people * share
        )
    elif source < 0:
        for i in range(first, last):
            supply.given[0, supply.places[i]] = supply.amount[supply.places[i]] if amount else 0.0
        if is_random:
            round_given(supply, pool, 0, 1, uniform(key, pool))
    elif is_random:
        doses = np.floor(amount + uniform(key, 2 * supply.pools + pool))
        give_whole(w, supply, pool, doses, AT_ONCE, key, False)
    else:
        leave_unused(w, supply, pool, share_out(w, supply, pool, amount, w.state, AT_ONCE, False))
    add_given(w, supply, pool, w.state, False)
    if w.counts_days and w.next_tally[lane] - 1 >= w.time[lane] - INSTANT:
        # It belongs to the day that has just been counted.
        for member in range(supply.flows + (supply.members[supply.flows] >= 0)):
            for i in range(first, last):
                x = supply.places[i]
                w.daily[supply.members[member] * w.width + x] += supply.given[member, x]
                w.counted[supply.members[member] * w.width + x] += supply.given[member, x]


@kernel
def transfer(w: Workspace, lane: int, is_first: bool) -> None:
    """Make the transfers that are due, in the order written, or else schedule a run's first."""
    now, soonest = w.time[lane] + INSTANT, np.inf
    if not is_first:
        w.clock[lane], w.is_stale[0] = w.time[lane] if w.is_daily else w.time[lane] + INSIDE, 1
        evaluate_rates(w, 0)
    for supply in w.supplies.transfers:
        for pool in range(lane, lane + supply.pools // w.lanes):
            if is_first:
                _schedule(w, supply, pool, lane, True)
            while supply.pending[pool] <= now and not is_first:
                _move(w, supply, pool, lane)
                _schedule(w, supply, pool, lane, False)
            soonest = min(soonest, supply.pending[pool])
    w.next_transfer[lane] = soonest
