"""Doses in runs that follow the equations, and the solver's way past the last of the people."""

import numpy as np

from quaranta.engine.kernel.derivatives import evaluate_rates
from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.supplies.sharing import (
    FLOWING,
    IN_A_STEP,
    add_given,
    amount_of,
    leave_unused,
    note_given,
    room_in,
    share_out,
    tally_sources,
)
from quaranta.engine.kernel.tsit5 import ERROR
from quaranta.engine.kernel.workspace import INSTANT, Workspace

_APPROACH = 0.995  # the part of the time until people run out that the next step may take


@kernel
def allot(w: Workspace, stage: int) -> None:
    """Add the doses to a stage's derivatives. A stochastic run gives its own, in whole doses."""
    own, width, is_random = w.supplies, w.width, w.time[0] >= w.chance_from - INSTANT
    if is_random and not (own.steps_are_fixed and own.are_followed):
        return
    mode = IN_A_STEP if is_random or w.is_daily else FLOWING
    span = w.span[0] if is_random else 1.0
    y, derivatives = w.trial if stage else w.state, w.derivatives[stage]
    tally_sources(w, derivatives, w.moving * width, span)
    for supply in own.doses:
        for pool in range(supply.pools):
            amount = amount_of(supply, pool) * span
            is_usable = 0 <= amount < np.inf
            left = share_out(w, supply, pool, amount if is_usable else 0.0, y, mode, False)
            leave_unused(w, supply, pool, left)
            if not is_usable:  # for the search for faults to find
                supply.given[0, supply.places[supply.starts[pool]]] = amount
            note_given(w, supply, pool, mode)
        for member in range(supply.flows + 1):
            row = supply.input_rows[member]
            for x in range(width if row >= 0 else 0):
                w.flat_inputs[row * width + x] = supply.given[member, x] / span
    if own.are_followed:
        evaluate_rates(w, stage)
    if is_random:
        return
    for supply in own.doses:
        for pool in range(supply.pools):
            add_given(w, supply, pool, derivatives, False)
    # Once all who arrive are served, this gives exactly 0, and not noise for the solver to follow.
    for row in range(w.compartments):
        for i in range(row * width, (row + own.is_source[row]) * width):
            derivatives[i] = own.arriving[i] - own.leaving[i]


@kernel
def forgive(w: Workspace) -> None:
    """Allow a trace of error in what doses move, or each running out would take many steps."""
    own, last = w.supplies, w.derivatives[6]
    for supply in own.doses:
        for member in range(supply.flows + (supply.members[supply.flows] >= 0)):
            flow = supply.members[member]
            for row in (w.moving + flow, w.flow_source[flow], w.flow_target[flow]):
                for x in range(w.width if row >= 0 else 0):
                    i = row * w.width + x
                    rest = w.spans[i] * ERROR[6] * last[i]
                    allowed = own.trace[x if w.lanes > 1 else 0] * min(0.1, 1e5 * w.tolerance)
                    if abs(w.errors[i] + rest) < allowed:
                        w.errors[i] = -rest


@kernel
def foresee(w: Workspace) -> None:
    """Shorten the next step, if people or the room under a ceiling would run out within it."""
    own, change, width = w.supplies, w.derivatives[6], w.width
    for supply in own.doses:
        for x in range(width):
            lane, given = x if w.lanes > 1 else 0, 0.0
            if w.kept[lane] < 0:
                continue
            for member in range(supply.flows):
                at = w.flow_source[supply.members[member]] * width + x
                given += change[(w.moving + supply.members[member]) * width + x]
                if w.trial[at] > own.trace[lane] and change[at] < 0:
                    w.proposed[lane] = min(w.proposed[lane], -_APPROACH * w.trial[at] / change[at])
            room = room_in(w, supply, w.trial, x)
            if room > own.trace[lane] and given > 0:
                w.proposed[lane] = min(w.proposed[lane], _APPROACH * room / given)
