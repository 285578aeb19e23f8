"""Records that Python fills in and compiled code reads, by the same attribute names.

A `Struct` reaches compiled code as one pointer, however many arrays it holds, and its arrays are
bare pointers there. That keeps calls cheap and compiles short. With NUMBA_DISABLE_JIT=1 the same
kernels run on the Python objects, with every index checked.
"""

import ctypes
import functools
import typing
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np

Floats = Annotated[np.ndarray, 1, np.float64]
Ints = Annotated[np.ndarray, 1, np.int64]
# Any strides, so a number shared by all runs or cells is stored once. `matrix[i]` needs whole rows.
FloatMatrix = Annotated[np.ndarray, 2, np.float64]
IntMatrix = Annotated[np.ndarray, 2, np.int64]

SLOTS = 3  # words that each field takes
READERS: list[tuple[Callable[[Any], Any], type]] = []


@dataclass(frozen=True)
class Routine:
    """Separately compiled code that takes a struct and two whole numbers."""

    address: int
    function: Callable[..., None]


NO_ROUTINE = Routine(0, lambda *_: None)


def invoke(routine: Routine, struct: "Struct", first: int, second: int) -> None:
    """Call a routine, from Python or from compiled code."""
    routine.function(struct.address if routine.address else struct, first, second)


@typing.dataclass_transform(kw_only_default=True)
class Struct:
    """A record for kernels. Fields are int, float, an array type, Routine, a Struct or a list."""

    def __init__(self, **values: Any) -> None:
        words: list[int] = []
        self.__dict__.update(values)
        self._lists: list[Any] = []
        for name, kind in fields_of(type(self)).items():  # type: ignore[arg-type]
            words += self._words(values[name], kind)
        self._table = (ctypes.c_int64 * len(words))(*words)
        self.address = ctypes.addressof(self._table)

    @classmethod
    def blank(cls) -> Self:
        """A struct of zeros, for a field that kernels will not read."""
        struct = cls.__new__(cls)
        struct.__dict__.update(dict.fromkeys(cls.__annotations__, 0))
        struct._table = (ctypes.c_int64 * (SLOTS * len(cls.__annotations__)))()
        struct.address = ctypes.addressof(struct._table)
        return struct

    def _words(self, value: Any, kind: Any) -> tuple[int, int, int]:
        if kind is int:
            return int(value), 0, 0
        if kind is float:
            return int(np.float64(value).view(np.int64)), 0, 0
        if isinstance(value, list):
            self._lists.append((ctypes.c_int64 * len(value))(*[item.address for item in value]))
            return ctypes.addressof(self._lists[-1]), len(value), 0
        if not isinstance(value, np.ndarray):
            return value.address, 0, 0
        axes, dtype = kind.__metadata__
        assert value.dtype == dtype and value.ndim == axes
        assert axes == 2 or value.flags.c_contiguous
        return value.ctypes.data, value.strides[0] // 8, value.strides[-1] // 8


@functools.cache
def fields_of(cls: type) -> dict[str, Any]:
    return typing.get_type_hints(cls, include_extras=True)


def reader_of(cls: type) -> Callable[[Any], Any]:
    """A function with which compiled code turns an address into a struct of this class."""

    def at(struct: Any) -> Any:
        return struct

    READERS.append((at, cls))
    return at
