"""A model's equations as the source of a Python module for Numba.

The source holds row numbers and numeric literals only, never any text of the user's.
"""

from collections.abc import Iterable

from quaranta.engine.compile.layout import Layout, contact_factor, pace_of
from quaranta.engine.kernel.workspace import EVENTS
from quaranta.study.expressions.expression import COMPARISONS, ONE, Call, Expr, Name, Number
from quaranta.study.resolved import Model

_HEADER = '''"""A model's equations, written by quaranta."""

import numpy as np

from quaranta.engine.kernel.arithmetic import choose, larger, smaller
from quaranta.engine.kernel.jit.vectors import each
from quaranta.engine.kernel.workspace import workspace_at


def routine(address, part, stage):
    workspace = workspace_at(address)
    W = {width}
    y = workspace.state if stage == 0 else workspace.trial
    inputs, gathered, clock = workspace.flat_inputs, workspace.gathered, workspace.clock
    derivatives = workspace.derivatives[stage]
'''
_FORMS = {
    "^": "({0} ** {1})",
    "negate": "(-{0})",
    "min": "smaller({0}, {1})",
    "max": "larger({0}, {1})",
    "abs": "abs({0})",
    "if": "choose({0} != 0, {1}, {2})",
    "and": "(1.0 * (({0} != 0) & ({1} != 0)))",
    "or": "(1.0 * (({0} != 0) | ({1} != 0)))",
    "not": "(1.0 * ({0} == 0))",
    **{sign: f"({{0}} {sign} {{1}})" for sign in "+-*/"},
    **{sign: f"(1.0 * ({{0}} {sign} {{1}}))" for sign in COMPARISONS},
    **{name: f"np.{name}({{0}})" for name in ("exp", "log", "log10", "sqrt", "floor", "ceil")},
    **{name: f"np.{name}({{0}})" for name in ("sin", "cos", "tanh")},
}
_EVENTS = """\
    if part == {part}:
        chance, time, until, x = workspace.chance, workspace.time[0], workspace.reach[0], 0
        y, highest, highest_day = workspace.state, chance.highest, chance.highest_day
        patience, taken = chance.patience[0], 0
{loads}
        while taken < stage:
{rates}
            if {is_negative} | (not patience < {total} * (until - time) < np.inf):
                break
            time += patience / {total}
            pick, patience = {total} * chance.picks[taken], chance.waits[taken]
            taken += 1
{moves}
{stores}
        workspace.time[0], chance.patience[0] = time, patience
        chance.events[0] += taken
        return
"""
_MOST_FLOWS_IN_A_LOOP = 24  # with more, the compile is long and the gain small


def has_event_loop(model: Model, layout: Layout) -> bool:
    """Whether the model is simple enough to have its own code for single events."""
    is_plain = layout.cells == 1 and not (model.memories or model.variables or layout.integrals)
    return is_plain and 0 < len(model.flows) <= _MOST_FLOWS_IN_A_LOOP


def generate(model: Model, layout: Layout, is_exact: bool) -> str:
    """The source of a function that fills in a gathered row or the derivatives, or takes events."""
    source = _HEADER.format(width="workspace.width" if layout.lanes > 1 else layout.width)
    if is_exact and has_event_loop(model, layout):
        source += _event_loop(model, layout)
    for index, gather in enumerate(layout.gathers):
        loop = _Loop(model, layout)
        if index == 0:
            travelling = [name for name in model.compartments if name not in model.stay_home]
            loop.lines.append(f"gathered[x] = {loop.living(travelling)}")
            if model.stay_home:
                at_home = loop.living(model.stay_home)
                loop.lines.append(f"gathered[{layout.home_row} * W + x] = {at_home}")
        loop.lines.append(f"gathered[{index + 1} * W + x] = {loop.code(gather.args[0])}")
        source += f"    if part == {index}:\n{loop.source(8)}        return\n"
    return source + _rates(model, layout).source(4) + _later_stages(model, layout)


class _Loop:
    """The body of one loop along a row. Each number is loaded once, before any is stored."""

    def __init__(self, model: Model, layout: Layout) -> None:
        self.model, self.layout = model, layout
        self.loads: dict[str, str] = {}
        self.lines: list[str] = []

    def source(self, indent: int) -> str:
        body = [f"{name} = {value}" for name, value in self.loads.items()] + self.lines
        lines = ["for x in each(W):", *(f"    {line}" for line in body)]
        return "".join(f"{' ' * indent}{line}\n" for line in lines)

    def load(self, prefix: str, array: str, row: int) -> str:
        self.loads[f"{prefix}{row}"] = f"{array}[{row} * W + x]"
        return f"{prefix}{row}"

    def variable(self, name: str) -> str:
        return self.load("y", "y", self.layout.rows[name])

    def input(self, key: Expr) -> str:
        return self.load("p", "inputs", self.layout.input_row(key))

    def living(self, among: Iterable[str]) -> str:
        alive = [name for name in among if name not in self.model.dead]
        return " + ".join(self.variable(name) for name in alive) or "0.0"

    def code(self, expr: Expr) -> str:
        match expr:
            case Number(value):
                return f"({float(value)!r})" if value < 0 else repr(float(value))
            case Name("t"):
                return "clock[x]" if self.layout.lanes > 1 else "clock[0]"
            case Name(name) if name in self.layout.rows:
                return self.variable(name)
            case Call("exposure" | "gather") if self.layout.cells > 1:
                return self.load("g", "gathered", self.layout.gathers.index(expr) + 1)
            case Call("gather", (inner, _)):
                return self.code(inner)
            case Call("exposure", (inner,)):
                return f"({self.code(inner)} * {self.per_person()})"
            case Call(function, args) if function in _FORMS:
                return _FORMS[function].format(*[self.code(arg) for arg in args])
        return self.input(expr)

    def per_person(self) -> str:
        factors: list[str] = []
        while contact_factor(len(factors)) in self.layout.inputs:
            factors.append(self.input(contact_factor(len(factors))))
        self.loads.setdefault("living", self.living(self.model.compartments))
        self.loads["per_person"] = f"choose(living == 0, 0.0, ({' + '.join(factors)}) / living)"
        return "per_person"


def _flows(model: Model, layout: Layout) -> _Loop:
    """The loop that works out the people a day of each flow."""
    loop = _Loop(model, layout)
    for index, flow in enumerate(model.flows):
        moved = loop.code(flow.rate)
        if flow.source:
            # Nobody leaves an empty compartment, even at a rate of doses / 0.
            people = loop.variable(flow.source)
            moved = f"choose({people} == 0, 0.0, {people} * {moved})"
        loop.lines.append(f"flow{index} = {moved}")
    return loop


def _event_loop(model: Model, layout: Layout) -> str:
    """The code for up to `stage` events, as `kernel/events.py` takes them, but within registers."""
    loop, flows, moves = _flows(model, layout), range(len(model.flows)), []
    for index, flow in enumerate(model.flows):
        loop.lines.append(f"sum{index} = " + f"sum{index - 1} + " * bool(index) + f"flow{index}")
        steps = [f"{loop.variable(flow.name)} += 1"]
        steps += [f"{loop.variable(flow.source)} -= 1"] if flow.source else []
        if flow.target:
            people, row = loop.variable(flow.target), layout.rows[flow.target]
            day, high = loop.load("day", "highest_day", row), loop.load("high", "highest", row)
            steps += [f"{people} += 1", f"{day} = choose({people} > {high}, time, {day})"]
            steps += [f"{high} = max({people}, {high})"]
        moves += [f"{'elif' if index else 'if'} pick < sum{index}:", *(f"    {x}" for x in steps)]
    loads = {name: place for name, place in loop.loads.items() if place.endswith("]")}
    derived = [f"{name} = {code}" for name, code in loop.loads.items() if name not in loads]

    def block(indent: int, lines: list[str]) -> str:
        return "\n".join(" " * indent + line for line in lines)

    return _EVENTS.format(
        part=EVENTS,
        loads=block(8, [f"{name} = {place}" for name, place in loads.items()]),
        rates=block(12, derived + loop.lines),
        is_negative=" | ".join(f"(flow{index} < 0)" for index in flows),
        total=f"sum{flows[-1]}",
        moves=block(12, moves),
        stores=block(8, [f"{y} = {x}" for x, y in loads.items() if not y.startswith("inputs")]),
    )


def _rates(model: Model, layout: Layout) -> _Loop:
    """The loop that works out each flow, and from the flows each variable's derivative."""
    loop = _flows(model, layout)
    derivatives = {layout.rows[name]: _balance(model, name) for name in model.compartments}
    derivatives |= {layout.rows[one.name]: loop.code(one.change) for one in model.variables}
    for index, memory in enumerate(model.memories):
        first = layout.rows[memory.name] - memory.stages + 1
        loop.lines.append(f"of{index} = {loop.code(memory.of)}")
        pace = loop.input(pace_of(memory.name))
        derivatives[first] = f"{pace} * (of{index} - {loop.load('y', 'y', first)})"
    derivatives |= {
        layout.rows[flow.name]: f"flow{index}" for index, flow in enumerate(model.flows)
    }
    derivatives |= {layout.rows[flow.name]: "0.0" for flow in model.unused}
    for (name, weight), row in layout.integrals.items():
        is_flow = model.roles[name] == "flow"
        counted = derivatives[layout.rows[name]] if is_flow else loop.variable(name)
        derivatives[row] = counted if weight == ONE else f"{loop.code(weight)} * {counted}"
    loop.lines += [f"gathered[{row} * W + x] = {loop.code(x)}" for x, row in layout.asides.items()]
    loop.lines += [
        f"derivatives[{row} * W + x] = {derivative}"
        for row, derivative in sorted(derivatives.items())
    ]
    return loop


def _balance(model: Model, compartment: str) -> str:
    """The code for a compartment's inflows less its outflows."""
    gains = [f"flow{i}" for i, flow in enumerate(model.flows) if flow.target == compartment]
    losses = [f"flow{i}" for i, flow in enumerate(model.flows) if flow.source == compartment]
    return " - ".join([" + ".join(gains) or "0.0", *losses])


def _later_stages(model: Model, layout: Layout) -> str:
    """The code for each memory's stages after the first, which each follow the one before."""
    source = ""
    for memory in model.memories:
        last, pace = layout.rows[memory.name], layout.input_row(pace_of(memory.name))
        if memory.stages > 1:
            source += (
                f"    for row in range({last - memory.stages + 2}, {last + 1}):\n"
                "        for x in each(W):\n"
                "            gap = y[(row - 1) * W + x] - y[row * W + x]\n"
                f"            derivatives[row * W + x] = inputs[{pace} * W + x] * gap\n"
            )
    return source
