"""Python functions → machine code, by direct use of Numba's compiler.

`numba.njit` optimises each function together with all that it calls, so deep calls are optimised
again at every level. Kernels are lowered into their routine's library instead, and optimised once,
which halves the first compile.
"""

import contextlib
import functools
import typing
import weakref
from collections.abc import Callable, Iterator
from typing import Any

from llvmlite import binding as llvm
from llvmlite import ir
from numba import types
from numba.core import compiler, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import PassManager
from numba.core.cpu_options import FastMathOptions
from numba.core.registry import cpu_target
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin

from quaranta.engine.kernel.jit.decorator import KERNELS
from quaranta.engine.kernel.jit.machine_code import MachineCode
from quaranta.engine.kernel.jit.struct_types import compiled_type, register_reader
from quaranta.engine.kernel.jit.structs import READERS
from quaranta.engine.kernel.jit.vector_types import mark_loops

_SIGNATURE = types.none(*[types.int64] * 3)
# Kernels have no closures, `with`, `raise` or memory to free, so need no passes for those.
_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.AnnotateTypes,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)


class _Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        manager = PassManager("kernel")
        for step in _PASSES:
            manager.add_pass(step, step.name())
        manager.finalize()
        return [manager]


class _Library(JITCodeLibrary):
    """One routine and all that it calls, optimised as a whole and only then."""

    def add_ir_module(self, module: Any) -> None:
        mark_loops(module)
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.name != self.name:
                # A function that is inlined everywhere then needs no code of its own.
                function.linkage = "linkonce_odr"
        options = llvm.create_pipeline_tuning_options(speed_level=3)
        options.loop_vectorization = True
        # Rows are short, so copies of a loop's body would only lengthen the compile.
        options.loop_unrolling = options.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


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
    library = _Library(context.codegen(), name)
    library.enable_object_caching()
    with _remembering_signatures(context.typing_context):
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


@contextlib.contextmanager
def _remembering_signatures(typing_context: Any) -> Iterator[None]:
    """Work out the type of, say, a float plus a float once. Numba would at every use."""
    resolve = typing_context.resolve_function_type
    remembered = functools.cache(lambda function, args: resolve(function, args, {}))
    typing_context.resolve_function_type = lambda function, args, keywords: (
        resolve(function, args, keywords) if keywords else remembered(function, tuple(args))
    )
    try:
        yield
    finally:
        del typing_context.resolve_function_type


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
        _Pipeline,
    )
    return result.fndesc
