"""MathML as expressions. Functions that studies lack are written out from those they have."""

import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any

import libsbml
import numpy as np

from quaranta.sbml.algebra import chained, negated, total
from quaranta.sbml.system import UNDEFINED, T, unsupported
from quaranta.study.expressions.expression import ONE, ZERO, Call, Expr, Number, call, substitute
from quaranta.study.expressions.parser import ExpressionError, check_size, parse


def _quadrature() -> str:
    """arctan(z) for z from −1 to 1, to 1e-12, as Gauss's sum for the integral of its slope."""
    nodes, weights = (half[8:] for half in np.polynomial.legendre.leggauss(16))
    terms = (f"{w:.15g} / (1 + {s * s:.15g} * z^2)" for s, w in zip(nodes, weights, strict=True))
    return f"(z * ({' + '.join(terms)}))"


_MOST_READ = 100_000  # terms in all, with functions written out
_ARCTAN = "2 * " + _quadrature().replace("z", "(x / (1 + sqrt(1 + x^2)))")
_ARCSIN = "2 * " + _quadrature().replace("z", "(x / (1 + sqrt(1 - x^2)))")
_QUOTIENT = "if(x / y < 0, ceil(x / y), floor(x / y))"
_SAME = ("exp", "abs", "floor", "sin", "cos", "tanh")
_WRITTEN_OUT = {name: f"{name}(x)" for name in _SAME} | {
    "ln": "log(x)",
    "ceiling": "ceil(x)",
    "tan": "sin(x) / cos(x)",
    "sec": "1 / cos(x)",
    "csc": "1 / sin(x)",
    "cot": "cos(x) / sin(x)",
    "sinh": "(exp(x) - exp(-x)) / 2",
    "cosh": "(exp(x) + exp(-x)) / 2",
    "sech": "2 / (exp(x) + exp(-x))",
    "csch": "2 / (exp(x) - exp(-x))",
    "coth": "1 / tanh(x)",
    "arcsin": _ARCSIN,
    "arccos": f"{math.pi / 2} - {_ARCSIN}",
    "arctan": _ARCTAN,
    "arcsinh": "if(x < 0, -1, 1) * log(abs(x) + sqrt(x^2 + 1))",
    "arccosh": "log(x + sqrt(x^2 - 1))",
    "arctanh": "log((1 + x) / (1 - x)) / 2",
    # Stirling's series for (x + 8)!, which is right to 1e-10, brought back down.
    "factorial": f"{math.sqrt(2 * math.pi)} * exp((x + 8.5) * log(x + 8) - (x + 8) "
    "+ 1 / (12 * (x + 8)) - 1 / (360 * (x + 8)^3) + 1 / (1260 * (x + 8)^5) "
    "- 1 / (1680 * (x + 8)^7)) / " + " / ".join(f"(x + {k})" for k in range(1, 9)),
}
_OF_THE_RECIPROCAL = {
    "arcsec": "arccos",
    "arccsc": "arcsin",
    "arccot": "arctan",
    "arcsech": "arccosh",
    "arccsch": "arcsinh",
    "arccoth": "arctanh",
}
_OF_TWO = {
    "divide": "x / y",
    "power": "x ^ y",
    "root": "y ^ (1 / x)",
    "log": "log(y) / log(x)",
    "quotient": _QUOTIENT,
    "rem": f"x - y * {_QUOTIENT}",
    "implies": "not x or y",
}
_COMPARISONS = {"eq": "==", "neq": "!=", "gt": ">", "lt": "<", "geq": ">=", "leq": "<="}
_CONSTANTS = {"e": math.e, "pi": math.pi, "true": 1.0, "false": 0.0, "avogadro": 6.02214179e23}
_KINDS = {
    getattr(libsbml, name): name.split("_")[-1].lower()
    for name in dir(libsbml)
    if name.startswith(("AST_FUNCTION_", "AST_LOGICAL_", "AST_RELATIONAL_", "AST_CONSTANT_"))
} | {
    libsbml.AST_PLUS: "plus",
    libsbml.AST_MINUS: "minus",
    libsbml.AST_TIMES: "times",
    libsbml.AST_DIVIDE: "divide",
    libsbml.AST_POWER: "power",
    libsbml.AST_NAME: "name",
    libsbml.AST_NAME_TIME: "time",
    libsbml.AST_NAME_AVOGADRO: "avogadro",
    libsbml.AST_FUNCTION: "defined",
    libsbml.AST_FUNCTION_RATE_OF: "rateOf",
}


def number(value: float) -> Expr:
    return UNDEFINED if math.isnan(value) else Number(max(-1e300, min(float(value), 1e300)))


class Formulas:
    """Reads libSBML's trees, with the model's own functions written out."""

    def __init__(self, functions: Mapping[str, Any]) -> None:
        self.functions = functions
        self.terms = 0

    def read(self, node: Any, meaning: Callable[[str], Expr]) -> Expr:
        """The tree as an expression. `meaning` says what each id stands for."""
        self.terms += 1
        if self.terms > _MOST_READ:
            raise ExpressionError("too many terms", None)
        if node is None:
            return unsupported("has no formula")
        if node.getType() == libsbml.AST_REAL_E:  # libSBML's own product is inexact
            return number(float(f"{node.getValue():.15g}"))
        if node.isNumber():
            return number(node.getValue())
        kind = _KINDS.get(node.getType(), "")
        if kind == "name":
            return meaning(node.getName())
        args = [self.read(node.getChild(i), meaning) for i in range(node.getNumChildren())]
        if kind == "defined":
            found = self._called(node.getName(), args)
        else:
            found = _applied(kind, args) or unsupported(f"uses {node.getName() or kind}(…)")
        check_size(found)
        return found

    def _called(self, name: str, args: list[Expr]) -> Expr:
        function = self.functions.get(name)
        if function is None or function.getNumArguments() != len(args):
            return unsupported(f"calls {name}(…), which is not defined with these arguments")
        given = {function.getArgument(i).getName(): arg for i, arg in enumerate(args)}
        # COPASI writes what SBML lacks as a function with no value, and says the rest in a note.
        notes = function.getAnnotationString()
        if "wiki/Derivative" in notes:
            return _applied("rateOf", args) or unsupported(f"uses {name}(…)")
        if "sbml.org/annotations/distribution" in notes:
            return unsupported(f"draws a random number with {name}(…)")

        def meaning(key: str) -> Expr:
            return given.get(key) or unsupported(
                f'calls {name}(…), of which "{key}" is no argument'
            )

        body = self.read(function.getBody(), meaning)
        return unsupported(f"calls {name}(…), which has no value") if body == UNDEFINED else body


def _applied(kind: str, args: list[Expr]) -> Expr | None:
    match kind, args:
        case "time", []:
            return T
        case _, [] if kind in _CONSTANTS:
            return Number(_CONSTANTS[kind])
        case "plus", _:
            return total(args)
        case "times", _:
            return chained("*", [x for x in args if x != ONE] or [ONE])
        case "minus", [x]:
            return negated(x)
        case "minus", [x, y]:
            return call("-", x, y)
        case (("and" | "or"), _):
            return chained(kind, args or [ONE if kind == "and" else ZERO])
        case "xor", _:
            return chained("!=", [call("!=", x, ZERO) for x in args] or [ZERO])
        case (("not" | "rateOf"), [x]):
            return call(kind, x)
        case (("min" | "max"), [_, *_]):
            return chained(kind, args)
        case _, [_, _, *_] if kind in _COMPARISONS:
            return chained("and", (Call(_COMPARISONS[kind], x) for x in itertools.pairwise(args)))
        case "piecewise", [value, test, *others]:
            return call("if", test, value, _applied(kind, others) or UNDEFINED)
        case "piecewise", [value]:
            return value
        case "delay", [x, Number(0)]:
            return x
        case "root", [Number(2), x] | [x]:
            return call("sqrt", x)
        case "log", [Number(10), x] | [x]:
            return call("log10", x)
        case _, [x] if kind in _OF_THE_RECIPROCAL:
            return _applied(_OF_THE_RECIPROCAL[kind], [call("/", ONE, x)])
        case _, [x] if kind in _WRITTEN_OUT:
            return substitute(parse(_WRITTEN_OUT[kind]), {"x": x})
        case _, [x, y] if kind in _OF_TWO:
            return substitute(parse(_OF_TWO[kind]), {"x": x, "y": y})
    return None
