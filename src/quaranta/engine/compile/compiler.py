"""Compiling generated modules, and keeping the result on disk.

Each module has a folder named by a hash of its source, of the shared kernels and of the compiler's
version, so an entry never goes stale. Files appear there by atomic renames, and two processes
that compile at once write the same thing.
"""

import atexit
import contextlib
import functools
import hashlib
import importlib.util
import os
import shutil
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from quaranta._cache import cache_folder
from quaranta._errors import QuarantaWarning
from quaranta.engine.kernel.jit.decorator import OPTIONS
from quaranta.engine.kernel.jit.structs import Routine

_SIGNATURE = "void(int64, int64, int64)"
_ENTRY = '''"""An entry to quaranta's shared kernels."""

from quaranta.engine.kernel.workspace import workspace_at
from quaranta.engine.kernel.{module} import {function}


def routine(address, first, second):
    {function}(workspace_at(address), first, second)
'''
_lock = threading.Lock()
_loaded: dict[str, tuple[Routine, Any]] = {}


def shared_routine(module: str, function: str) -> Routine:
    """A function of `kernel/` that takes the workspace and two whole numbers, compiled."""
    return compiled(_ENTRY.format(module=module, function=function))


def compiled(source: str) -> Routine:
    """The function `routine` of this module, compiled."""
    with _lock:
        if source not in _loaded:
            digest = hashlib.sha256((_toolchain() + source).encode()).hexdigest()
            _loaded[source] = _load(f"quaranta_{digest[:24]}", source)
        return _loaded[source][0]


@functools.cache
def _toolchain() -> str:
    """All that compiled code depends on besides its own source, as text for the cache key."""
    kernels = sorted((Path(__file__).parents[1] / "kernel").rglob("*.py"))
    sources = [path.read_text(encoding="utf-8") for path in kernels]
    return "\n".join([numba.__version__, sys.version, *sources])


def _load(name: str, source: str) -> tuple[Routine, Any]:
    folder = cache_folder() / "kernels" / name
    try:
        function = _import(_stored(folder, name, source))
    except OSError:
        folder = _private_copy(folder)
        function = _import(_stored(folder, name, source))
    if numba.config.DISABLE_JIT:
        return Routine(0, function), None
    try:
        code = numba.cfunc(_SIGNATURE, cache=True, **OPTIONS)(function)
    except Exception:
        # A damaged entry or a full disk. Any other fault comes up again just below.
        shutil.rmtree(folder / "__pycache__", ignore_errors=True)
        code = numba.cfunc(_SIGNATURE, **OPTIONS)(function)
    return Routine(code.address, code.ctypes), code


def _stored(folder: Path, name: str, source: str) -> Path:
    """Write the module's file if need be, and return its path. Raises OSError if it cannot."""
    (folder / "__pycache__").mkdir(parents=True, exist_ok=True)
    path = folder / f"{name}.py"
    with tempfile.TemporaryDirectory(dir=folder / "__pycache__") as staging:
        if not path.is_file() or path.read_bytes() != source.encode():
            draft = Path(staging) / path.name
            draft.write_bytes(source.encode())
            # Numba keys its cache on this time, so every writer must give the same one.
            os.utime(draft, (1e9, 1e9))
            draft.replace(path)
    return path


def _private_copy(folder: Path) -> Path:
    """A temporary copy of a cache folder, as Numba will not read one that it cannot write to."""
    private = Path(tempfile.mkdtemp(prefix="quaranta-"))
    atexit.register(shutil.rmtree, private, ignore_errors=True)
    with contextlib.suppress(OSError):
        (private / "__pycache__").mkdir()
        for path in [*folder.glob("*.py"), *folder.glob("__pycache__/*.nb?")]:
            copy = private / path.relative_to(folder)
            copy.write_bytes(path.read_bytes())
            os.utime(copy, (1e9, 1e9))
    if not any(private.glob("__pycache__/*.nbi")):
        warnings.warn(
            f"Cannot write to {cache_folder()}, so the model is compiled afresh each time. "
            "Set QUARANTA_CACHE to a folder that can be written.",
            QuarantaWarning,
            stacklevel=1,
        )
    return private


def _import(path: Path) -> Callable[..., None]:
    spec = importlib.util.spec_from_file_location(path.stem, path)
    assert spec and spec.loader
    module = sys.modules[path.stem] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.routine
