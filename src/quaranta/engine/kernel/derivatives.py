"""Working out how fast everything changes, from the equations, ageing and supplies."""

from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.jit.structs import invoke
from quaranta.engine.kernel.workspace import ALLOT, RATES, Workspace


@kernel
def ask_supplies(w: Workspace, task: int, at: int) -> None:
    """Have the routine of supplies do a task, for a stage or a lane."""
    invoke(w.supply, w, task, at)


@kernel
def _age(w: Workspace, stage: int) -> None:
    """Add to a stage's derivatives the people who move to the next group."""
    y, derivatives, width = w.trial if stage else w.state, w.derivatives[stage], w.width
    for flow in range(w.first_ageing, w.flows):
        source, count = w.flow_source[flow], (w.moving + flow) * width
        for x in range(width):
            derivatives[count + x] = y[source * width + x] * w.ageing[x]
        for x in range(width if w.is_daily else 0):
            staying = y[source * width + x]
            for i in range(w.exit_starts[source], w.exit_starts[source + 1] - 1):
                staying -= derivatives[(w.moving + w.exits[i]) * width + x]
            derivatives[count + x] = min(derivatives[count + x], max(staying, 0.0))
        for x in range(width):
            derivatives[source * width + x] -= derivatives[count + x]
            into = w.ages_into[(flow - w.first_ageing) * width + x]
            if into >= 0:
                derivatives[into] += derivatives[count + x]


@kernel
def evaluate_rates(w: Workspace, stage: int) -> None:
    """Fill in a stage's derivatives, but for the flows that have a supply."""
    for gather in range(w.gather_count):
        invoke(w.equations, w, gather, stage)
        invoke(w.mix, w, gather, stage)
    invoke(w.equations, w, RATES, stage)
    if w.first_ageing < w.flows:
        _age(w, stage)


@kernel
def evaluate(w: Workspace, stage: int) -> None:
    """Fill in a stage's derivatives: at the state for stage 0, and at the trial state after it."""
    evaluate_rates(w, stage)
    if w.has_doses:
        ask_supplies(w, ALLOT, stage)
