"""The one routine through which steppers reach supplies, so that other models never compile it."""

import numpy as np

from quaranta.engine.kernel.draws import uniform
from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.supplies.flowing import allot, foresee, forgive
from quaranta.engine.kernel.supplies.transfers import transfer
from quaranta.engine.kernel.supplies.whole import draw_doses, give_for_slice, key_at
from quaranta.engine.kernel.workspace import (
    ALLOT,
    CLOSE,
    DRAW,
    FORESEE,
    FORGIVE,
    OPEN,
    START,
    TRANSFER,
    Supply,
    Workspace,
)

_TRACE = 1e-9  # of the people of an average cell


@kernel
def _start(w: Workspace, lane: int) -> None:
    people = 0.0
    for cell in range(w.cells):
        people += w.people[w.run[lane], cell]
    w.supplies.trace[lane], w.slice_end[lane] = _TRACE * people / w.cells, -np.inf
    if w.chance_from < np.inf:
        for supply in w.supplies.doses:
            # A random part of a dose to begin with, so that rounding down delays none on average.
            for pool in range(supply.pools):
                supply.stock[pool] = uniform(key_at(w, supply, 0.0, 2), pool)
            for member in range(supply.flows + 1):
                for x in range(w.width):
                    supply.untold[member, x] = 0.0


@kernel
def _add_to_totals(w: Workspace, supply: Supply, lane: int) -> None:
    for member in range(supply.flows + (supply.members[supply.flows] >= 0)):
        first = (w.moving + supply.members[member]) * w.width + lane
        for i in range(first, first + w.cells):
            supply.totals[1 if member == supply.flows else 0] += w.state[i]


@kernel
def supply_task(w: Workspace, task: int, at: int) -> None:
    """Do one of the tasks that `workspace.py` lists. `at` is a stage or a lane."""
    if task == ALLOT:
        allot(w, at)
    elif task == FORGIVE:
        forgive(w)
    elif task == FORESEE:
        foresee(w)
    elif task == DRAW:
        draw_doses(w)
    elif task in (OPEN, CLOSE):
        give_for_slice(w, task == OPEN)
    elif task in (START, TRANSFER):
        if task == START:
            _start(w, at)
        transfer(w, at, task == START)
    elif w.failures[w.run[at], 0] == 0:
        for supply in w.supplies.doses:
            _add_to_totals(w, supply, at)
        for supply in w.supplies.transfers:
            _add_to_totals(w, supply, at)
