"""The expressions of triggers and outcomes, as programs for `kernel/monitors.py`."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from quaranta.engine.kernel.monitors import OPERATIONS, TOTAL
from quaranta.study.expressions.evaluate import is_arithmetic
from quaranta.study.expressions.expression import (
    ASKED,
    ONE,
    Call,
    Expr,
    Number,
    Total,
    call,
    names_in,
    rewrite,
)


@dataclass(frozen=True, eq=False)
class Program:
    """An expression as a list of instructions, each of which fills one register."""

    area: str  # whose units are its sites
    constants: tuple[Expr, ...]
    instructions: np.ndarray
    result: int
    margins: np.ndarray

    @property
    def totals(self) -> list[int]:
        return self.instructions[self.instructions[:, 0] == TOTAL, 1].tolist()


@dataclass
class MonitorPlan:
    """All the programs of a study. They refer to its totals and running peaks by position."""

    totals: dict[tuple[Total, str], int] = field(default_factory=dict)
    peaks: list[Program] = field(default_factory=list)
    programs: list[Program] = field(default_factory=list)

    def program(self, expr: Expr, area: str, own_peaks: dict[Expr, int] | None = None) -> Program:
        """Add the program of an expression. `own_peaks` collects those of its peak(…) terms."""
        expr = in_area(expr, area)
        self.programs.append(
            _Writer(self, area, {} if own_peaks is None else own_peaks).write(expr)
        )
        return self.programs[-1]

    def peak(self, expr: Expr, area: str) -> int:
        """Follow the highest value of an expression. Returns its position among the peaks."""
        self.peaks.append(self.program(expr, area))
        return len(self.peaks) - 1


def in_area(expr: Expr, area: str) -> Expr:
    """The expression of an outcome, with its totals taken over this area."""

    def rule(node: Expr) -> Expr | None:
        return replace(node, area=area) if isinstance(node, Total) and node.area == ASKED else None

    return rewrite(expr, rule)


def in_fewer_operations(expr: Call) -> Expr | None:
    """The same value in the operations that the kernel has, or None if it is so already."""
    minus_one, a, b = Number(-1.0), expr.args[0], expr.args[-1]
    match expr.function:
        case "negate":
            return call("*", minus_one, a)
        case "abs":
            return call("max", a, call("*", minus_one, a))
        case "ceil":
            return call("*", minus_one, call("floor", call("*", minus_one, a)))
        case "log10":
            return call("/", call("log", a), Number(math.log(10)))
        case "!=":
            return call("-", ONE, call("==", a, b))
    return None


class _Writer:
    """Writes one program.

    Constants take the first registers. Until their number is known, they are numbered −1, −2, …
    """

    def __init__(self, monitor_plan: MonitorPlan, area: str, peaks: dict[Expr, int]) -> None:
        self.monitor_plan, self.area, self.peaks = monitor_plan, area, peaks
        self.constants: dict[Expr, int] = {}
        self.registers: dict[Expr, int] = {}
        self.instructions: list[tuple[str, list[int], list[int]]] = []
        self.margins: list[int] = []

    def write(self, expr: Expr) -> Program:
        result, first = self.register(expr), len(self.constants)

        def final(register: int) -> int:
            return first + register if register >= 0 else -1 - register

        rows = np.zeros((len(self.instructions), 4), dtype=np.int64)
        for row, (operation, operands, literals) in zip(rows, self.instructions, strict=True):
            words = [OPERATIONS.index(operation), *map(final, operands), *literals]
            row[: len(words)] = words
        return Program(
            self.area,
            tuple(self.constants),
            rows,
            final(result),
            np.array([final(margin) for margin in self.margins], dtype=np.int64),
        )

    def emit(self, operation: str, operands: list[int], *literals: int) -> int:
        self.instructions.append((operation, operands, list(literals)))
        return len(self.instructions) - 1

    def register(self, expr: Expr) -> int:
        if is_arithmetic(expr) and "t" not in names_in(expr):
            return self.constants.setdefault(expr, -1 - len(self.constants))
        if expr not in self.registers:
            self.registers[expr] = self.compute(expr)
        return self.registers[expr]

    def compute(self, expr: Expr) -> int:
        match expr:
            case Total():
                totals = self.monitor_plan.totals
                return self.emit("total", [], totals.setdefault((expr, self.area), len(totals)))
            case Call("peak", (inner,)):
                if inner not in self.peaks:
                    self.peaks[inner] = self.monitor_plan.peak(inner, self.area)
                return self.emit("peak", [self.register(inner)], self.peaks[inner])
            case Call("<" | "<=" | ">" | ">=" as sign, (left, right)):
                larger, smaller = (left, right) if ">" in sign else (right, left)
                self.margins.append(self.emit("-", [self.register(larger), self.register(smaller)]))
                return self.emit("not negative" if "=" in sign else "positive", [self.margins[-1]])
            case Call(function, args):
                simpler = in_fewer_operations(expr)
                if simpler is not None:
                    return self.register(simpler)
                return self.emit(function, [self.register(arg) for arg in args])
        return self.emit("t", [])
