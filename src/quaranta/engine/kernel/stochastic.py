"""The stochastic step: whole people, moved by binomial and Poisson draws."""

import numpy as np

from quaranta.engine.kernel.fixed_step import SEED
from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.switching import fail
from quaranta.engine.kernel.workspace import TOO_FAST, Workspace

_MOST_ARRIVALS = 1e15  # beyond this, floats no longer hold whole numbers


@kernel
def _send(w: Workspace, flow: int, x: int, people: int) -> None:
    """Count people along a flow, and add them to its target in the next state."""
    w.state[(w.moving + flow) * w.width + x] += people
    if w.flow_target[flow] >= 0:
        w.trial[w.flow_target[flow] * w.width + x] += people


@kernel
def _draw_exits(w: Workspace, source: int, x: int) -> None:
    """One multinomial draw: how many leave, and then each exit's share of those who are left."""
    people, flux, row = w.state[source * w.width + x], w.derivatives[0], w.moving * w.width + x
    first, last = w.exit_starts[source], w.exit_starts[source + 1]
    rest = 0.0
    for i in range(first, last):
        rest += flux[row + w.exits[i] * w.width]
    if rest <= 0:
        return
    hazard = rest / people * w.span[0]
    w.fastest[source] = max(w.fastest[source], hazard)
    left = np.random.binomial(int(people), min(hazard, 1.0) if w.is_daily else -np.expm1(-hazard))
    w.trial[source * w.width + x] -= left
    for i in range(first, last):
        if left == 0:
            return
        own, rest = max(flux[row + w.exits[i] * w.width], 0.0), 0.0
        for later in range(i + 1, last):
            rest += flux[row + w.exits[later] * w.width]
        taken = left if rest <= 0 else np.random.binomial(left, own / (own + rest))
        _send(w, w.exits[i], x, taken)
        left -= taken


@kernel
def draw(w: Workspace, task: int, stream: int) -> None:
    """Seed the random stream if `task` is SEED, or else draw every flow for one step."""
    if task == SEED:
        np.random.seed(stream)
        return
    size = w.compartments * w.width
    for i in range(size):
        w.trial[i] = w.state[i]
    for source in range(w.compartments):
        if w.exit_starts[source] < w.exit_starts[source + 1]:
            for x in range(w.width):
                _draw_exits(w, source, x)
    for i in range(w.exit_starts[w.compartments], w.flows):
        for x in range(w.width):
            expected = w.derivatives[0, (w.moving + w.exits[i]) * w.width + x] * w.span[0]
            if expected > _MOST_ARRIVALS:
                fail(w, 0, TOO_FAST, w.exits[i], x, expected)
            elif expected > 0:
                _send(w, w.exits[i], x, np.random.poisson(expected))
    for i in range(size):
        w.state[i] = w.trial[i]
