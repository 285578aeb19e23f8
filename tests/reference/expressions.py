"""Expressions, read with Python's own grammar and worked out by walking the tree."""

import ast
import functools
import operator
import re

import numpy as np

OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Not: np.logical_not,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
}
FUNCTIONS = {
    name: getattr(np, name)
    for name in [
        "exp",
        "log",
        "log10",
        "sqrt",
        "abs",
        "floor",
        "ceil",
        "sin",
        "cos",
        "tanh",
        "clip",
    ]
} | {
    "min": lambda *values: functools.reduce(np.minimum, values),
    "max": lambda *values: functools.reduce(np.maximum, values),
    "if_": np.where,
}


@functools.cache
def parse(text):
    python = re.sub(r"\bif\(", "if_(", str(text)).replace("^", "**")
    return ast.parse(python.strip(), mode="eval").body


def calls(name, node):
    """The argument of each call of a function."""
    found = (one for one in ast.walk(node) if isinstance(one, ast.Call) and one.func.id == name)
    return [one.args[0] for one in found]


def names(node):
    return {one.id for one in ast.walk(node) if isinstance(one, ast.Name)}


def label(node):
    return node.id if isinstance(node, ast.Name) else node.value


class Scope:
    """Gives names their values. A method `call_f` defines `f`, on arguments not yet worked out."""

    def __call__(self, node):
        match node:
            case ast.Name():
                return np.pi if node.id == "pi" else self.name(node.id)
            case ast.Constant():
                return float(node.value)
            case ast.BinOp():
                return OPERATORS[type(node.op)](self(node.left), self(node.right))
            case ast.UnaryOp():
                return 1.0 * OPERATORS[type(node.op)](self(node.operand))
            case ast.Compare():
                return 1.0 * OPERATORS[type(node.ops[0])](self(node.left), self(*node.comparators))
            case ast.BoolOp():
                return 1.0 * functools.reduce(OPERATORS[type(node.op)], map(self, node.values))
            case ast.Subscript():
                labels = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
                return self.narrowed([label(one) for one in labels])(node.value)
            case ast.Call():
                if own := getattr(self, f"call_{node.func.id}", None):
                    return own(*node.args)
                return FUNCTIONS[node.func.id](*map(self, node.args))
        return self(parse(node))
