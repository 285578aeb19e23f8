"""Single events, by Gillespie's direct method.

The next event comes when the total rate, added up over time, reaches an exponential random number:
the run's `patience`. What is left of it carries over a stop, so a stop does not disturb the run.
"""

import numpy as np

from quaranta.engine.kernel.arithmetic import larger
from quaranta.engine.kernel.derivatives import evaluate
from quaranta.engine.kernel.draws import exponential, subkey, uniform
from quaranta.engine.kernel.faults import blame_rate, has_fault
from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.jit.structs import invoke
from quaranta.engine.kernel.moves import add_person_days, add_weighted
from quaranta.engine.kernel.one_by_one import evaluate_at, follow_memories, strain_of_variables
from quaranta.engine.kernel.runs import settle
from quaranta.engine.kernel.workspace import EVENTS, INSTANT, Workspace

_MOST_CHANGE = 0.02  # in the total rate × the time over which it is taken to run straight


@kernel
def _add_up(w: Workspace, stage: int) -> float:
    """The total rate of all flows, with negative ones as 0. Partial sums go in `chances`."""
    flux, first, total = w.derivatives[stage], w.moving * w.width, 0.0
    for at in range(w.flows * w.width):
        flux[first + at] = larger(flux[first + at], 0.0)
        total += flux[first + at]
        w.chance.chances[at] = total
    return total


@kernel
def total_rate(w: Workspace) -> float:
    """The same for stage 0, more quickly. If a rate is unusable, the run fails and this is NaN."""
    flux, first, total, is_negative = w.derivatives[0], w.moving * w.width, 0.0, False
    for at in range(w.flows * w.width):
        total += flux[first + at]
        w.chance.chances[at] = total
        is_negative |= flux[first + at] < 0
    if is_negative or not total < np.inf:
        return np.nan if has_fault(w) else _add_up(w, 0)
    return total


@kernel
def draw_patience(w: Workspace) -> None:
    chance = w.chance
    chance.patience[0] = exponential(subkey(chance.key[0], 0), 2 * chance.events[0])


@kernel
def _wait_as_rates_change(w: Workspace, total: float, span: float) -> float:
    """Let time pass until the next event, or for `span` at most. Returns how long that is.

    Patience is 0 if the event has come, and stage 0 then has the rates of that moment.
    """
    patience, now, later = w.chance.patience[0], w.derivatives[0], w.derivatives[1]
    span = min(span, 2 * patience / total) if total > 0 else span
    for i in range(w.compartments * w.width):
        w.trial[i] = w.state[i]
    while True:
        follow_memories(w, w.trial, w.state, span, 0.0)
        evaluate_at(w, w.time[0] + span, 1)
        change = _add_up(w, 1) - total
        is_straight = abs(change) * span <= _MOST_CHANGE and strain_of_variables(w, span) <= 1
        if is_straight or span < INSTANT:
            break
        span /= 2
    if not change < np.inf:
        blame_rate(w, 0, 1)
        return span
    w.chance.patience[0], wait = max(patience - (total + change / 2) * span, 0.0), span
    if w.chance.patience[0] == 0:
        wait = 2 * patience / (total + np.sqrt(max(total**2 + 2 * change / span * patience, 0.0)))
    gone = min(wait / span, 1.0)
    follow_memories(w, w.state, w.state, wait, gone / 2)
    add_person_days(w, 0, wait * (1 - gone / 2))
    add_person_days(w, 1, wait * gone / 2)
    for i in range(w.moving * w.width, w.variables * w.width):
        now[i] += gone * (later[i] - now[i])
    return wait


@kernel
def _move_one(w: Workspace, chosen: float, time: float) -> int:
    """Move one person, along the first flow whose partial sum is above `chosen`. Returns which."""
    chance, y, at = w.chance, w.state, 0
    while chance.chances[at] <= chosen:
        at += 1
    source, target = chance.leaves[at], chance.enters[at]
    y[w.moving * w.width + at] += 1
    if source >= 0:
        y[source] -= 1
    if target >= 0:
        people = y[target] = y[target] + 1
        if people > chance.highest[target]:
            chance.highest[target], chance.highest_day[target] = people, time
    return at


@kernel
def _raise_plain_peaks(w: Workspace) -> None:
    """Hand on the highs noted as people moved, which saves running a monitor at each event."""
    chance = w.chance
    for i in range(chance.plain_peaks):
        peak, row = w.peaks[chance.peak_numbers[i]], chance.peak_rows[i]
        if chance.highest[row] > peak.best[0]:
            peak.best[0], peak.best_day[0] = chance.highest[row], chance.highest_day[row]
    for i in range(chance.plain_peaks):
        chance.highest[chance.peak_rows[i]] = 0.0


@kernel
def _take_plain_events(w: Workspace, until: float, count: int) -> None:
    """Let a small model's own code take up to `count` events. It stops at anything unusual."""
    chance = w.chance
    key, event, picks, waits = (
        subkey(chance.key[0], 0),
        chance.events[0],
        chance.picks,
        chance.waits,
    )
    for i in range(count):
        picks[i] = uniform(key, 2 * (event + i) + 1)
    for i in range(count):
        waits[i] = exponential(key, 2 * (event + i + 1))
    w.reach[0] = until
    invoke(w.equations, w, EVENTS, count)


@kernel
def _take_any_events(w: Workspace, until: float, longest: float, last: int) -> None:
    chance, time = w.chance, w.time[0]
    while True:
        total, left = total_rate(w), until - time
        if np.isnan(total):
            return
        if chance.rates_drift or w.ramping[0]:
            wait = _wait_as_rates_change(w, total, min(left, longest))
            total, happens = _add_up(w, 0), chance.patience[0] == 0
        else:
            happens = chance.patience[0] < total * left
            wait = chance.patience[0] / total if happens else left
            chance.patience[0] -= total * wait
            add_person_days(w, 0, wait)
        time = w.time[0] = time + wait if wait < left else until
        if happens:
            if 0 < total < np.inf:
                u = uniform(subkey(chance.key[0], 0), 2 * chance.events[0] + 1)
                add_weighted(w, _move_one(w, total * u, time), 1.0, 0)
            chance.events[0] += 1
            draw_patience(w)
        if time >= until - INSTANT or chance.events[0] == last:
            return
        if chance.monitors_events:
            settle(w, 0)
            until = min(until, w.stop[0])
        if w.failures[w.run[0], 0]:
            return
        evaluate_at(w, time, 0)


@kernel
def take_events(w: Workspace, until: float, longest: float) -> None:
    """Go on from event to event, for `in_a_row` or up to `until`. Stage 0 must be up to date.

    Rates that change between events are taken to run straight for `longest` days at most.
    """
    last = w.chance.events[0] + w.chance.in_a_row
    if w.chance.has_own_events and not w.ramping[0]:
        expected = total_rate(w) * (until - w.time[0])
        if expected > 2:
            _take_plain_events(w, until, int(min(2 * expected + 8, w.chance.in_a_row)))
            evaluate(w, 0)
    if w.chance.events[0] < last:
        _take_any_events(w, until, longest, last)
    _raise_plain_peaks(w)
