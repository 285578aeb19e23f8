"""Sixteen numbers at a time, held in registers. The compiler cannot find these loops itself."""

import numpy as np

SIZE = 16


def zeros() -> np.ndarray:
    return np.zeros(SIZE)


def add_scaled(total: np.ndarray, factor: float, array: np.ndarray, first: int) -> np.ndarray:
    return total + factor * array[first : first + SIZE]


def put(array: np.ndarray, first: int, vector: np.ndarray) -> None:
    array[first : first + SIZE] = vector
