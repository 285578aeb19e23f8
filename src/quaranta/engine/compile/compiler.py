"""Compiling generated modules, and keeping the result on disk.

Each module's machine code is one file, named by a hash of its source, of the shared kernels, of the
compiler and of the processor. So an entry never goes stale, and unlike machines can share a cache.
Files appear by atomic renames, and a damaged one is compiled again.
"""

import contextlib
import functools
import hashlib
import linecache
import sys
import threading
import types
import uuid
import warnings
from collections.abc import Callable
from pathlib import Path

from quaranta._cache import cache_folder
from quaranta._errors import QuarantaWarning
from quaranta.engine.kernel.jit.machine_code import MachineCode, is_compiling_off, toolchain
from quaranta.engine.kernel.jit.structs import Routine

_ENTRY = '''"""An entry to quaranta's shared kernels."""

from quaranta.engine.kernel.workspace import workspace_at
from quaranta.engine.kernel.{module} import {function}


def routine(address, first, second):
    {function}(workspace_at(address), first, second)
'''
_lock = threading.Lock()
_loaded: dict[str, Routine] = {}


def shared_routine(module: str, function: str) -> Routine:
    """A function of `kernel/` that takes the workspace and two whole numbers, compiled."""
    return compiled(_ENTRY.format(module=module, function=function))


def compiled(source: str) -> Routine:
    """The function `routine` of this module, compiled."""
    with _lock:
        if source not in _loaded:
            digest = hashlib.sha256((_surroundings() + source).encode()).hexdigest()
            _loaded[source] = _load(f"quaranta_{digest[:24]}", source)
        return _loaded[source]


@functools.cache
def _surroundings() -> str:
    """All that compiled code depends on besides its own source, as text for the cache key."""
    kernels = sorted((Path(__file__).parents[1] / "kernel").rglob("*.py"))
    return "\n".join([toolchain(), *(path.read_text(encoding="utf-8") for path in kernels)])


def _load(name: str, source: str) -> Routine:
    if is_compiling_off():
        return Routine(0, _import(name, source))
    path = cache_folder() / "kernels" / f"{name}.bin"
    code = _read(path)
    if code is None:
        from quaranta.engine.kernel.jit.translate import translate

        code = translate(_import(name, source), name)
        _write(path, code)
    return code.load()


def _read(path: Path) -> MachineCode | None:
    try:
        return MachineCode.from_bytes(path.read_bytes())
    except OSError:
        return None


def _write(path: Path, code: MachineCode) -> None:
    draft = path.with_suffix(f".{uuid.uuid4().hex}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(code.to_bytes())
        draft.replace(path)
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()
        warnings.warn(
            f"Cannot write to {cache_folder()}, so the model is compiled afresh each time. "
            "Set QUARANTA_CACHE to a folder that can be written.",
            QuarantaWarning,
            stacklevel=1,
        )


def _import(name: str, source: str) -> Callable[..., None]:
    module = sys.modules[name] = types.ModuleType(name)
    # So that a traceback can show the source's lines.
    linecache.cache[name] = (len(source), None, source.splitlines(keepends=True), name)
    exec(compile(source, name, "exec"), module.__dict__)
    return module.routine
