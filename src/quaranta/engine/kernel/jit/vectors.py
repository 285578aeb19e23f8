"""Ways to ask for vector instructions where the compiler cannot find them, or not cheaply."""

import numpy as np

SIZE = 16  # the numbers in a vector that is held in registers


def each(count: int) -> range:
    """`range(count)`, for an innermost loop with no `break`, whose turns are independent.

    The compiler then need not check, each time the loop begins, whether its arrays overlap.
    """
    return range(count)


def zeros() -> np.ndarray:
    return np.zeros(SIZE)


def add_scaled(total: np.ndarray, factor: float, array: np.ndarray, first: int) -> np.ndarray:
    return total + factor * array[first : first + SIZE]


def put(array: np.ndarray, first: int, vector: np.ndarray) -> None:
    array[first : first + SIZE] = vector
