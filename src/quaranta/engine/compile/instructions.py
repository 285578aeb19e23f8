"""A large model's equations as instructions for `kernel/instructions.py`.

Compiling takes longer than in step with a model's size, and these need no compile at all.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from quaranta.engine.compile.layout import Layout, contact_factor, pace_of
from quaranta.engine.compile.programs import in_fewer_operations
from quaranta.engine.kernel.instructions import INSTRUCTIONS
from quaranta.study.expressions.evaluate import UNARY
from quaranta.study.expressions.expression import (
    BINDING,
    ZERO,
    Call,
    Expr,
    Name,
    Number,
    added,
    call,
)
from quaranta.study.resolved import Model

_ARITHMETIC = {*UNARY, *BINDING, "min", "max", "if"}


@dataclass(frozen=True, eq=False)
class Instructions:
    """Each row has an operation, the register or row that it fills, and three operands."""

    table: np.ndarray
    starts: np.ndarray  # of each gather's part, then of the derivatives', and then the end
    registers: int
    constants: dict[float, int]  # with their registers

    def __str__(self) -> str:
        lines = ["# This model is too large to compile. It is run from these instructions."]
        lines += [f"# register {at} = {value!r}" for value, at in self.constants.items()]
        lines += [f"# {INSTRUCTIONS[row[0]]} {row[1:]}" for row in self.table.tolist()]
        return "\n".join(lines) + "\n"


def write_instructions(model: Model, layout: Layout) -> Instructions:
    writer, starts = _Writer(model, layout), []
    for index, gather in enumerate(layout.gathers):
        starts.append(writer.begin_part())
        if index == 0:
            travelling = [name for name in model.compartments if name not in model.stay_home]
            writer.emit("gather", 0, writer.register(writer.living(travelling)))
            writer.emit("gather", layout.home_row, writer.register(writer.living(model.stay_home)))
        writer.emit("gather", index + 1, writer.register(gather.args[0]))
    starts.append(writer.begin_part())
    _write_derivatives(writer, model, layout)
    table, bounds = np.array(writer.table, dtype=np.int64), np.array([*starts, len(writer.table)])
    return Instructions(table, bounds.astype(np.int64), writer.registers, writer.constants)


def _write_derivatives(writer: "_Writer", model: Model, layout: Layout) -> None:
    rows = layout.rows
    for index, flow in enumerate(model.flows):
        writer.emit("flow", index, writer.register(flow.rate))
    for flow in model.unused:
        writer.emit("change", rows[flow.name], writer.register(ZERO))
    for variable in model.variables:
        writer.emit("change", rows[variable.name], writer.register(variable.change))
    for memory in model.memories:
        last, pace = rows[memory.name], writer.register(pace_of(memory.name))
        first = last - memory.stages + 1
        gap = writer.computed("-", writer.register(memory.of), writer.computed("state", first))
        writer.emit("change", first, writer.computed("*", pace, gap))
        for row in range(first + 1, last + 1):
            writer.emit("follow", row, pace)
    for (name, weight), row in layout.integrals.items():
        counted = writer.computed("moved" if model.roles[name] == "flow" else "state", rows[name])
        writer.emit("change", row, writer.computed("*", writer.register(weight), counted))
    for expr, row in layout.asides.items():
        writer.emit("gather", row, writer.register(expr))


class _Writer:
    """Within a part, whatever is asked for twice is worked out once."""

    def __init__(self, model: Model, layout: Layout) -> None:
        self.model, self.layout = model, layout
        self.table: list[list[int]] = []
        self.registers = 0
        self.constants: dict[float, int] = {}
        self._gathers: dict[Expr, int] = {x: row + 1 for row, x in enumerate(layout.gathers)}
        self._computed: dict[tuple[str, tuple[int, ...]], int] = {}
        self._per_person: int | None = None

    def begin_part(self) -> int:
        self._computed = {}
        return len(self.table)

    def emit(self, operation: str, *words: int) -> None:
        self.table.append([INSTRUCTIONS.index(operation), *words, 0, 0, 0][:5])

    def computed(self, operation: str, *operands: int) -> int:
        if (key := (operation, operands)) not in self._computed:
            self._computed[key] = self._new_register()
            self.emit(operation, self._computed[key], *operands)
        return self._computed[key]

    def _new_register(self) -> int:
        self.registers += 1
        return self.registers - 1

    def living(self, among: Iterable[str]) -> Expr:
        return added([Name(name) for name in among if name not in self.model.dead])

    def register(self, expr: Expr) -> int:
        layout = self.layout
        match expr:
            case Number(value):
                if value not in self.constants:
                    self.constants[value] = self._new_register()
                return self.constants[value]
            case Name("t"):
                return self.computed("t")
            case Name(name) if name in layout.rows:
                return self.computed("state", layout.rows[name])
            case Call("exposure" | "gather") if layout.cells > 1:
                return self.computed("gathered", self._gathers[expr])
            case Call("gather", (inner, _)):
                return self.register(inner)
            case Call("exposure", (inner,)):
                return self.computed("*", self.register(inner), self._contacts_per_person())
            case Call("<" | "<=" | ">" | ">=" as sign, (left, right)):
                margin = call("-", left, right) if ">" in sign else call("-", right, left)
                test = "not negative" if "=" in sign else "positive"
                return self.computed(test, self.register(margin))
            case Call(function, args) if function in _ARITHMETIC:
                if simpler := in_fewer_operations(expr):
                    return self.register(simpler)
                return self.computed(function, *map(self.register, args))
        return self.computed("input", layout.input_row(expr))

    def _contacts_per_person(self) -> int:
        if self._per_person is None:
            factors: list[Expr] = []
            while contact_factor(len(factors)) in self.layout.inputs:
                factors.append(contact_factor(len(factors)))
            living = self.living(self.model.compartments)
            self._per_person = self.register(
                call("if", living, call("/", added(factors), living), ZERO)
            )
        return self._per_person
