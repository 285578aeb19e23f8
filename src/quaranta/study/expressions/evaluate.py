"""The value of an expression, over NumPy arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from quaranta.study.expressions.expression import Call, Expr, Name, Number, Table, walk


def _truth(test: Callable[..., Any]) -> Callable[..., Any]:
    """A test that gives 1 or 0, and NaN for a missing value rather than a quiet false."""
    return lambda *args: np.where(np.isnan(sum(args)), np.nan, test(*args))


def _shares(weight: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Each cell's weight as a share of the weight of its class."""
    index = classes.astype(int).ravel()
    weight = np.broadcast_to(weight, np.broadcast_shapes(np.shape(weight), (1, *classes.shape)))
    sums = np.zeros((index.max() + 1, len(weight)))
    np.add.at(sums, index, weight.reshape(len(weight), -1).T)
    return np.nan_to_num(weight / sums[index].T.reshape(weight.shape))


def _side_by_side(*values: np.ndarray) -> np.ndarray:
    """The values of a parameter's labels, one after another along the axis of groups."""
    return np.concatenate(np.broadcast_arrays(*values, np.zeros((1, 1, 1)))[:-1], axis=-2)


def _one_of(values: np.ndarray, index: float) -> np.ndarray:
    """One of the values that stand side by side, unless one stands for all."""
    return values if values.shape[-2] == 1 else values[..., int(index), None, :]


UNARY = {
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "floor": np.floor,
    "ceil": np.ceil,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **UNARY,
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negate": np.negative,
    "min": np.minimum,
    "max": np.maximum,
    "<": _truth(np.less),
    "<=": _truth(np.less_equal),
    ">": _truth(np.greater),
    ">=": _truth(np.greater_equal),
    "==": _truth(np.equal),
    "!=": _truth(np.not_equal),
    "and": _truth(np.logical_and),
    "or": _truth(np.logical_or),
    "not": _truth(np.logical_not),
    "if": lambda test, yes, no: np.where(np.isnan(test), np.nan, np.where(test, yes, no)),
    "shares": _shares,
    "side by side": _side_by_side,
    "one of": _one_of,
    "over cells": lambda values: values.sum(axis=(-2, -1), keepdims=True),
}


def is_arithmetic(expr: Expr) -> bool:
    """Whether it is made of numbers, names and the operations above alone."""
    return all(
        node.function in _OPERATIONS
        if isinstance(node, Call)
        else isinstance(node, Number | Name | Table)
        for node in walk(expr)
    )


def evaluate(expr: Expr, look_up: Callable[[Expr], Any]) -> np.ndarray:
    """Work out the arithmetic. `look_up` gives the value of names and of any other function."""
    with np.errstate(all="ignore"):
        return np.asarray(_value(expr, look_up), dtype=float)


def _value(node: Expr, look_up: Callable[[Expr], Any]) -> Any:
    # Not a closure, which would be a cycle that keeps a run's arrays alive through `look_up`.
    match node:
        case Number(number):
            return np.float64(number)
        case Table(values):
            return values
        case Call(function, args) if function in _OPERATIONS:
            return _OPERATIONS[function](*[_value(arg, look_up) for arg in args])
    return look_up(node)
