"""Records that Python fills in and compiled code reads, by the same attribute names.

A `Struct` reaches compiled code as one pointer, however many arrays it holds, and its arrays are
bare pointers there. That keeps calls cheap and compiles short. With NUMBA_DISABLE_JIT=1 the same
kernels run on the Python objects, with every index checked.
"""

import array
import functools
import sys
import typing
from collections.abc import Callable
from dataclasses import dataclass
from struct import Struct as Packing
from typing import Annotated, Any, Self

import numpy as np

Floats = Annotated[np.ndarray, 1, np.float64]
Ints = Annotated[np.ndarray, 1, np.int64]
# Any strides, so a number shared by all runs or cells is stored once. `matrix[i]` needs whole rows.
FloatMatrix = Annotated[np.ndarray, 2, np.float64]
IntMatrix = Annotated[np.ndarray, 2, np.int64]

SLOTS = 3  # words that each field takes
_FLOAT = Packing("d")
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
        self.__dict__.update(values)
        self._lists: list[array.array[int]] = []
        self._table = table = array.array("q")
        for name, kind in fields_of(type(self)).items():  # type: ignore[arg-type]
            value = values[name]
            table.extend((int(value), 0, 0) if kind is int else self._words(value, kind))
        self.address = table.buffer_info()[0]

    @classmethod
    def blank(cls) -> Self:
        """A struct of zeros, for a field that kernels will not read."""
        struct = cls.__new__(cls)
        struct.__dict__.update(dict.fromkeys(cls.__annotations__, 0))
        struct._table = array.array("q", bytes(8 * SLOTS * len(cls.__annotations__)))
        struct.address = struct._table.buffer_info()[0]
        return struct

    def _words(self, value: Any, kind: Any) -> tuple[int, int, int]:
        if kind is float:
            return int.from_bytes(_FLOAT.pack(value), sys.byteorder, signed=True), 0, 0
        if isinstance(value, list):
            self._lists.append(array.array("q", [item.address for item in value]))
            return *self._lists[-1].buffer_info(), 0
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
