"""The fixed stochastic step, of daily models and of `method: euler`."""

from quaranta.engine.kernel.derivatives import ask_supplies
from quaranta.engine.kernel.fixed_step import BEGIN
from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.moves import (
    begin_chance,
    count_moves,
    draw_moves,
    next_step_key,
    renew_key,
    shift,
)
from quaranta.engine.kernel.switching import fail
from quaranta.engine.kernel.workspace import DRAW, TOO_FAST, Workspace

_MOST_ARRIVALS = 1e15  # beyond this, floats no longer hold whole numbers


@kernel
def draw(w: Workspace, task: int, _: int) -> None:
    """Begin a run's chance if `task` is BEGIN, or else draw every flow for one step."""
    if task == BEGIN:
        begin_chance(w)
        return
    moves, flux, span = w.chance.moves, w.derivatives[0], w.span[0]
    for at in range(w.flows * w.width):
        moves[at] = max(flux[w.moving * w.width + at] * span, 0.0)
    for i in range(w.exit_starts[w.compartments], w.flows):
        for x in range(w.width):
            if moves[w.exits[i] * w.width + x] > _MOST_ARRIVALS:
                fail(w, 0, TOO_FAST, w.exits[i], x, moves[w.exits[i] * w.width + x])
    renew_key(w)
    draw_moves(w, w.state, moves, next_step_key(w), not w.is_daily)
    if w.has_doses:
        ask_supplies(w, DRAW, 0)
    shift(w, w.state, moves, False)
    shift(w, w.state, moves, True)
    count_moves(w, moves, 0, span)
