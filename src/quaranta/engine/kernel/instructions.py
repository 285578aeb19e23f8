"""Working out a large model's equations from a table of instructions, each along a whole row."""

from quaranta.engine.kernel.arithmetic import choose
from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.jit.structs import Floats
from quaranta.engine.kernel.monitors import ADD, DIVIDE, MULTIPLY, OPERATIONS, SUBTRACT, TIME, apply
from quaranta.engine.kernel.workspace import RATES, Workspace

# Besides arithmetic, four that load a row into a register and four that fill a row.
INSTRUCTIONS = (
    *OPERATIONS,
    *("state", "input", "gathered", "moved", "gather", "change", "follow", "flow"),
)
STATE, INPUT, GATHERED, MOVED, GATHER, CHANGE, FOLLOW, FLOW = range(
    len(OPERATIONS), len(INSTRUCTIONS)
)


@kernel
def _calculate(width: int, operation: int, out: Floats, a: Floats, b: Floats, c: Floats) -> None:
    if operation == MULTIPLY:
        for x in range(width):
            out[x] = a[x] * b[x]
    elif operation in (ADD, SUBTRACT):
        sign = 1.0 if operation == ADD else -1.0
        for x in range(width):
            out[x] = a[x] + sign * b[x]
    elif operation == DIVIDE:
        for x in range(width):
            out[x] = a[x] / b[x]
    else:
        for x in range(width):
            out[x] = apply(operation, a[x], b[x], c[x])


@kernel
def _flow(w: Workspace, flow: int, rate: Floats, y: Floats, derivatives: Floats) -> None:
    """Work out a flow, and add it to the derivatives of its two ends."""
    width, moved = w.width, w.scratch[4]
    source, target = w.flow_source[flow] * width, w.flow_target[flow] * width
    if source >= 0:
        for x in range(width):
            moved[x] = choose(y[source + x] == 0, 0.0, y[source + x] * rate[x])
        for x in range(width):
            derivatives[source + x] -= moved[x]
    moved = moved if source >= 0 else rate
    for x in range(width if target >= 0 else 0):
        derivatives[target + x] += moved[x]
    for x in range(width):
        derivatives[(w.moving + flow) * width + x] = moved[x]


@kernel
def follow_instructions(w: Workspace, part: int, stage: int) -> None:
    """Fill in a gathered row or the derivatives, as generated code does for a smaller model."""
    table, registers, width = w.instructions.table, w.instructions.registers, w.width
    y, derivatives = w.trial if stage else w.state, w.derivatives[stage]
    if part == RATES:
        part = w.gather_count
        for i in range(w.compartments * width):
            derivatives[i] = 0.0
    for i in range(w.instructions.starts[part], w.instructions.starts[part + 1]):
        operation, to, a = table[i, 0], table[i, 1], table[i, 2]
        if operation == FLOW:
            _flow(w, to, registers[a], y, derivatives)
        elif operation == TIME:
            for x in range(width):
                registers[to, x] = w.clock[x if w.lanes > 1 else 0]
        elif operation < STATE:
            b, c = registers[table[i, 3]], registers[table[i, 4]]
            _calculate(width, operation, registers[to], registers[a], b, c)
        elif operation <= MOVED:
            rows, out = y if operation == STATE else w.flat_inputs, registers[to]
            if operation >= GATHERED:
                rows = w.gathered if operation == GATHERED else derivatives
            for x in range(width):
                out[x] = rows[a * width + x]
        elif operation == FOLLOW:
            for x in range(to * width, (to + 1) * width):
                derivatives[x] = registers[a, x - to * width] * (y[x - width] - y[x])
        else:
            rows, values = w.gathered if operation == GATHER else derivatives, registers[a]
            for x in range(width):
                rows[to * width + x] = values[x]
