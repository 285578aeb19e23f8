"""Functions that only compiled code calls.

`numba.njit` optimises each function together with all that it calls, so deep calls are optimised
again at every level. These are lowered into their caller's library instead, and optimised once,
which halves the first compile. Their annotations are their signatures.
"""

import typing
import weakref
from collections.abc import Callable
from typing import Any, TypeVar

from numba import types
from numba.core import compiler
from numba.core.cpu_options import FastMathOptions
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin

from quaranta.engine.kernel.jit.structs import compiled_type

# Fused multiply-adds are allowed, but nothing that assumes numbers to be finite.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}
_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Let compiled code call the function. Python can still call it as it is."""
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

    return function


def _lower(function: Callable[..., Any], signature: Any, context: Any, library: Any) -> Any:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.no_rewrites, flags.nrt = True, False
    flags.error_model, flags.fastmath = OPTIONS["error_model"], FastMathOptions(OPTIONS["fastmath"])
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
