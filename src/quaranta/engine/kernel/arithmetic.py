"""The operations of expressions that have no plain Python operator."""

from quaranta.engine.kernel.jit.decorator import kernel


@kernel
def choose(condition: bool, yes: float, no: float) -> float:
    return yes if condition else no


@kernel
def smaller(a: float, b: float) -> float:
    """The smaller of two numbers. Unlike min, this never hides a NaN."""
    return a if (a < b) | (a != a) else b


@kernel
def larger(a: float, b: float) -> float:
    return a if (a > b) | (a != a) else b
