"""How Numba types a `Struct` and its fields, and the instructions that read them."""

import operator
import typing
from collections.abc import Callable
from typing import Annotated, Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl, lower_builtin, lower_getattr_generic
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import (
    infer_getattr,
    models,
    register_model,
    type_callable,
)

from quaranta.engine.kernel.jit.structs import SLOTS, Routine, fields_of, invoke

_WORD = ir.IntType(64)


class _StructType(types.Type):
    def __init__(self, cls: type) -> None:
        self.cls = cls
        super().__init__(cls.__name__)


class _MatrixType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Matrix({dtype})")


class _Cursor(types.SimpleIteratorType):
    def __init__(self, item: _StructType) -> None:
        super().__init__(f"iter({item})", item)


class _ListType(types.SimpleIterableType):
    def __init__(self, item: _StructType) -> None:
        super().__init__(f"list({item})", _Cursor(item))


@register_model(_StructType)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, struct: Any) -> None:
        super().__init__(manager, struct, _WORD)


@register_model(_MatrixType)
@register_model(_ListType)
class _Words(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [(name, types.int64) for name in ("start", "a", "b")])


@register_model(_Cursor)
class _CursorModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        members = [("next", types.EphemeralPointer(types.int64)), ("stop", types.int64)]
        super().__init__(manager, kind, members)


def compiled_type(kind: Any) -> Any:
    if kind in (int, Routine):
        return types.int64
    if kind in (float, bool, type(None)):
        return {float: types.float64, bool: types.boolean}.get(kind, types.none)
    if typing.get_origin(kind) is list:
        return _ListType(_StructType(typing.get_args(kind)[0]))
    if typing.get_origin(kind) is Annotated:
        axes, dtype = kind.__metadata__
        return (types.CPointer if axes == 1 else _MatrixType)(numba.from_dtype(dtype))
    return _StructType(kind)


def _load_word(builder: Any, address: Any, index: int) -> Any:
    word = builder.load(builder.gep(builder.inttoptr(address, _WORD.as_pointer()), [_WORD(index)]))
    # A table never changes while a kernel runs, so its loads may move out of loops.
    word.set_metadata("invariant.load", builder.module.add_metadata([]))
    return word


@infer_getattr
class _FieldTyping(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, struct: _StructType, name: str) -> Any:
        kind = fields_of(struct.cls).get(name)
        return kind and compiled_type(kind)


@lower_getattr_generic(_StructType)
def _field(context: Any, builder: Any, struct: _StructType, address: Any, name: str) -> Any:
    fields = fields_of(struct.cls)
    kind, slot = compiled_type(fields[name]), SLOTS * list(fields).index(name)
    if isinstance(kind, _MatrixType | _ListType):
        words = [_load_word(builder, address, slot + i) for i in range(SLOTS)]
        return cgutils.make_anonymous_struct(builder, words)
    word = _load_word(builder, address, slot)
    if isinstance(kind, types.CPointer):
        return builder.inttoptr(word, context.get_value_type(kind))
    return builder.bitcast(word, context.get_value_type(kind))


_PAIR = types.UniTuple(types.int64, 2)


@infer_global(operator.getitem)
class _GetTyping(AbstractTemplate):
    def generic(self, args: Any, _: Any) -> Any:
        holder, index = args
        if isinstance(holder, _ListType):
            return holder.iterator_type.yield_type(holder, types.int64)
        if isinstance(holder, _MatrixType) and isinstance(index, types.Integer):
            return types.CPointer(holder.dtype)(holder, types.int64)
        return holder.dtype(holder, _PAIR) if isinstance(holder, _MatrixType) else None


@infer_global(operator.setitem)
class _SetTyping(AbstractTemplate):
    def generic(self, args: Any, _: Any) -> Any:
        matrix = args[0]
        return types.none(matrix, _PAIR, matrix.dtype) if isinstance(matrix, _MatrixType) else None


def _element(context: Any, builder: Any, kind: _MatrixType, matrix: Any, indices: list[Any]) -> Any:
    start, *strides = cgutils.unpack_tuple(builder, matrix, SLOTS)
    pointer = builder.inttoptr(start, context.get_value_type(kind.dtype).as_pointer())
    for index, stride in zip(indices, strides, strict=False):
        pointer = builder.gep(pointer, [builder.mul(index, stride)], inbounds=True)
    return pointer


@lower_builtin(operator.getitem, _MatrixType, types.Integer)
def _row(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _element(context, builder, signature.args[0], args[0], [args[1]])


@lower_builtin(operator.getitem, _MatrixType, types.UniTuple)
@lower_builtin(operator.setitem, _MatrixType, types.UniTuple, types.Number)
def _get_or_set(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    indices = cgutils.unpack_tuple(builder, args[1], 2)
    pointer = _element(context, builder, signature.args[0], args[0], indices)
    if len(args) == 2:
        return builder.load(pointer)
    builder.store(args[2], pointer)
    return context.get_dummy_value()


@lower_builtin(operator.getitem, _ListType, types.Integer)
def _item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    start = builder.extract_value(args[0], 0)
    return _load_word(builder, builder.add(start, builder.mul(args[1], _WORD(8))), 0)


@lower_builtin("getiter", _ListType)
def _iterate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    start, count, _ = cgutils.unpack_tuple(builder, args[0], SLOTS)
    cursor = context.make_helper(builder, signature.return_type)
    cursor.next = cgutils.alloca_once_value(builder, start)
    cursor.stop = builder.add(start, builder.mul(count, _WORD(8)))
    return cursor._getvalue()


@lower_builtin("iternext", _Cursor)
@iternext_impl(RefType.UNTRACKED)
def _advance(context: Any, builder: Any, signature: Any, args: Any, result: Any) -> None:
    cursor = context.make_helper(builder, signature.args[0], args[0])
    position = builder.load(cursor.next)
    more = builder.icmp_unsigned("<", position, cursor.stop)
    result.set_valid(more)
    with builder.if_then(more):
        result.yield_(_load_word(builder, position, 0))
        builder.store(builder.add(position, _WORD(8)), cursor.next)


@type_callable(invoke)
def _invoke_typing(context: Any) -> Any:
    return lambda routine, struct, first, second: types.none


@lower_builtin(invoke, types.int64, _StructType, types.Integer, types.Integer)
def _invoke(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    routine, struct, *numbers = args
    kinds = signature.args[2:]
    numbers = [context.cast(builder, *x, types.int64) for x in zip(numbers, kinds, strict=True)]
    function = ir.FunctionType(ir.VoidType(), [_WORD] * 3)
    builder.call(builder.inttoptr(routine, function.as_pointer()), [struct, *numbers])
    return context.get_dummy_value()


def register_reader(reader: Callable[[Any], Any], cls: type) -> None:
    """Let compiled code call a function that `reader_of` made."""
    type_callable(reader)(lambda context: lambda address: _StructType(cls))
    lower_builtin(reader, types.int64)(lambda context, builder, signature, args: args[0])
