"""The stochastic step: whole people, moved by binomial and Poisson draws."""

import numpy as np

from quaranta.engine.kernel.fixed_step import SEED
from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.switching import fail
from quaranta.engine.kernel.workspace import TOO_FAST, Frame

_MOST_ARRIVALS = 1e15  # beyond this, floats no longer hold whole numbers


@kernel
def _send(f: Frame, flow: int, x: int, people: int) -> None:
    """Count people along a flow, and add them to its target in the next state."""
    f.state[(f.moving + flow) * f.width + x] += people
    if f.flow_target[flow] >= 0:
        f.trial[f.flow_target[flow] * f.width + x] += people


@kernel
def _draw_exits(f: Frame, source: int, x: int) -> None:
    """One multinomial draw: how many leave, and then each exit's share of those who are left."""
    people, flux, row = f.state[source * f.width + x], f.slopes[0], f.moving * f.width + x
    first, last = f.exit_starts[source], f.exit_starts[source + 1]
    rest = 0.0
    for i in range(first, last):
        rest += flux[row + f.exits[i] * f.width]
    if rest <= 0:
        return
    hazard = rest / people * f.span[0]
    f.fastest[source] = max(f.fastest[source], hazard)
    left = np.random.binomial(int(people), min(hazard, 1.0) if f.is_daily else -np.expm1(-hazard))
    f.trial[source * f.width + x] -= left
    for i in range(first, last):
        if left == 0:
            return
        own, rest = max(flux[row + f.exits[i] * f.width], 0.0), 0.0
        for later in range(i + 1, last):
            rest += flux[row + f.exits[later] * f.width]
        taken = left if rest <= 0 else np.random.binomial(left, own / (own + rest))
        _send(f, f.exits[i], x, taken)
        left -= taken


@kernel
def draw(f: Frame, task: int, stream: int) -> None:
    """Seed the random stream if `task` is SEED, or else draw every flow for one step."""
    if task == SEED:
        np.random.seed(stream)
        return
    size = f.compartments * f.width
    for i in range(size):
        f.trial[i] = f.state[i]
    for source in range(f.compartments):
        if f.exit_starts[source] < f.exit_starts[source + 1]:
            for x in range(f.width):
                _draw_exits(f, source, x)
    for i in range(f.exit_starts[f.compartments], f.flows):
        for x in range(f.width):
            expected = f.slopes[0, (f.moving + f.exits[i]) * f.width + x] * f.span[0]
            if expected > _MOST_ARRIVALS:
                fail(f, 0, TOO_FAST, f.exits[i], x, expected)
            elif expected > 0:
                _send(f, f.exits[i], x, np.random.poisson(expected))
    for i in range(size):
        f.state[i] = f.trial[i]
