"""The instructions that compiled code has for the functions of `vectors`."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from quaranta.engine.kernel.jit.vectors import SIZE, add_scaled, put, zeros

_VECTOR = ir.VectorType(ir.DoubleType(), SIZE)


class _VectorType(types.Type):
    pass


@register_model(_VectorType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_vector = _VectorType("vector")
type_callable(zeros)(lambda context: lambda: _vector)
type_callable(add_scaled)(lambda context: lambda total, factor, array, first: _vector)
type_callable(put)(lambda context: lambda array, first, vector: types.none)


def _address(builder: Any, array: Any, first: Any) -> Any:
    return builder.bitcast(builder.gep(array, [first]), _VECTOR.as_pointer())


@lower_builtin(zeros)
def _zeros(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _VECTOR([0.0] * SIZE)


@lower_builtin(add_scaled, _VectorType, types.float64, types.CPointer, types.Integer)
def _add_scaled(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    total, factor, array, first = args
    single = builder.insert_element(_VECTOR(ir.Undefined), factor, cgutils.int32_t(0))
    everywhere = ir.VectorType(cgutils.int32_t, SIZE)([0] * SIZE)
    factors = builder.shuffle_vector(single, single, everywhere)
    values = builder.load(_address(builder, array, first), align=8)
    return builder.fadd(
        total, builder.fmul(factors, values, flags=["contract"]), flags=["contract"]
    )


@lower_builtin(put, types.CPointer, types.Integer, _VectorType)
def _put(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    builder.store(args[2], _address(builder, args[0], args[1]), align=8)
    return context.get_dummy_value()
