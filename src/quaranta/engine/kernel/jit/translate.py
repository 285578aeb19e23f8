"""Python functions → machine code, by direct use of Numba's compiler.

`numba.njit` optimises each function together with all that it calls, so deep calls are optimised
again at every level. Kernels are lowered into their routine's library instead, and optimised once,
which halves the first compile.
"""

import typing
import weakref
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.cpu_options import FastMathOptions
from numba.core.registry import cpu_target
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin

from quaranta.engine.kernel.jit import vector_types  # noqa: F401 (registers itself)
from quaranta.engine.kernel.jit.decorator import KERNELS
from quaranta.engine.kernel.jit.machine_code import MachineCode
from quaranta.engine.kernel.jit.struct_types import compiled_type, register_reader
from quaranta.engine.kernel.jit.structs import READERS

_SIGNATURE = types.none(*[types.int64] * 3)


def start_numba() -> Any:
    """Numba's compiling context, which now knows of every kernel that has been imported."""
    while READERS:
        register_reader(*READERS.pop())
    while KERNELS:
        _register_kernel(KERNELS.pop())
    context = cpu_target.target_context
    context.refresh()
    return context


@global_compiler_lock
def translate(routine: Callable[..., None], name: str) -> MachineCode:
    """Compile a function of three whole numbers for this processor, under a unique name."""
    context = start_numba()
    library = context.codegen().create_library(name)
    library.enable_object_caching()
    lowered = _lower(routine, _SIGNATURE, context, library)
    module = context.create_module(name)
    entry = ir.Function(module, ir.FunctionType(ir.VoidType(), [ir.IntType(64)] * 3), name)
    builder = ir.IRBuilder(entry.append_basic_block())
    context.call_internal_no_propagate(builder, lowered, _SIGNATURE, entry.args)
    builder.ret_void()
    library.add_ir_module(module)
    library.finalize()
    assert not library.has_dynamic_globals, "an address of this process cannot be stored"
    final = library._final_module
    outside = [
        one.name for one in [*final.functions, *final.global_variables] if one.is_declaration
    ]
    needs = tuple(name for name in outside if not name.startswith("llvm."))
    return MachineCode(name, needs, library._get_compiled_object())


def _register_kernel(function: Callable[..., Any]) -> None:
    hints = typing.get_type_hints(function, include_extras=True)
    signature = compiled_type(hints.pop("return"))(*map(compiled_type, hints.values()))
    members = {"key": staticmethod(function), "cases": [signature], "unsafe_casting": False}
    infer_global(function, types.Function(type(function.__name__, (ConcreteTemplate,), members)))
    lowered: weakref.WeakKeyDictionary[Any, Any] = weakref.WeakKeyDictionary()

    @lower_builtin(function, *[types.Any] * len(hints))
    def call(context: Any, builder: Any, _: Any, args: Any) -> Any:
        library = context.active_code_library
        if library not in lowered:
            lowered[library] = _lower(function, signature, context, library)
        # Nothing here raises, so there is no status to pass on.
        return context.call_internal_no_propagate(builder, lowered[library], signature, args)[1]


def _lower(function: Callable[..., Any], signature: Any, context: Any, library: Any) -> Any:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.no_rewrites, flags.nrt = True, False
    # Fused multiply-adds are allowed, but nothing that assumes numbers to be finite.
    flags.error_model, flags.fastmath = "numpy", FastMathOptions({"contract"})
    result = compiler.compile_extra(
        context.typing_context,
        context,
        function,
        signature.args,
        signature.return_type,
        flags,
        {},
        library,
    )
    return result.fndesc
