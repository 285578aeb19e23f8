"""The mark on functions that compiled code calls. Their annotations are their signatures."""

from collections.abc import Callable
from typing import Any, TypeVar

KERNELS: list[Callable[..., Any]] = []
_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Let compiled code call the function. Python can still call it as it is."""
    KERNELS.append(function)
    return function
