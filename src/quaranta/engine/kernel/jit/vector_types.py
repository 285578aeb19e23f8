"""The instructions that compiled code has for the functions of `vectors`."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import lower_builtin, models, register_model, type_callable

from quaranta.engine.kernel.jit.vectors import SIZE, add_scaled, each, put, zeros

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


class _Turns(types.SimpleIteratorType):
    """What `each` gives."""


@register_model(_Turns)
class _TurnsModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        members = [("next", types.EphemeralPointer(types.int64)), ("count", types.int64)]
        super().__init__(manager, kind, members)


_turns = _Turns("turns", types.int64)
_TEST = "each"  # begins the name of the test at the head of such a loop
type_callable(each)(lambda context: lambda count: _turns(types.int64))


@lower_builtin(each, types.int64)
def _each(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    first = cgutils.alloca_once_value(builder, args[0].type(0))
    return cgutils.make_anonymous_struct(builder, [first, args[0]])


@lower_builtin("getiter", _Turns)
def _iterate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return args[0]


@lower_builtin("iternext", _Turns)
@iternext_impl(RefType.UNTRACKED)
def _next_turn(context: Any, builder: Any, signature: Any, args: Any, result: Any) -> None:
    position, count = cgutils.unpack_tuple(builder, args[0], 2)
    turn = builder.load(position)
    result.set_valid(builder.icmp_signed("<", turn, count, name=_TEST))
    result.yield_(turn)
    builder.store(builder.add(turn, turn.type(1), flags=["nsw"]), position)


class _Distinct(ir.MDValue):
    """A node of metadata that LLVM tells from all others, whatever it holds."""

    def __init__(self, module: Any) -> None:
        super().__init__(module, [], str(len(module.metadata)))

    def descr(self, buffer: list[str]) -> None:
        buffer.append("distinct ")
        super().descr(buffer)

    __eq__, __hash__ = object.__eq__, object.__hash__


def mark_loops(module: Any) -> None:
    """Tell LLVM that the turns of each loop over `each` are independent."""
    for function in module.functions:
        for head in function.blocks:
            if any(one.name.partition(".")[0] == _TEST for one in head.instructions):
                _mark_loop(module, head)


def _mark_loop(module: Any, head: Any) -> None:
    accesses, loop = _Distinct(module), _Distinct(module)
    loop.operands = (loop, module.add_metadata(["llvm.loop.parallel_accesses", accesses]))
    _, body, _ = head.terminator.operands
    blocks = [body]
    for block in blocks:
        for one in block.instructions:
            if isinstance(one, ir.LoadInstr | ir.StoreInstr | ir.CallInstr):
                one.set_metadata("llvm.access.group", accesses)
        # LLVM reads this from whichever branch it takes to close the loop.
        block.terminator.set_metadata("llvm.loop", loop)
        following = [x for x in block.terminator.operands if isinstance(x, ir.Block)]
        blocks += [x for x in following if x is not head and x not in blocks]
