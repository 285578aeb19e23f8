"""Compiled routines as bytes that can be kept in a file, and loading them without Numba."""

import ctypes
import hashlib
import importlib
import importlib.util
import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import llvmlite
from llvmlite import binding as llvm

from quaranta.engine.kernel.jit.structs import Routine

_PROTOTYPE = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 3)
_SETTINGS_WITHOUT_EFFECT = ("NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS", "NUMBA_THREADING_LAYER")
_engines: list[Any] = []  # each owns the memory of one routine


@dataclass(frozen=True)
class MachineCode:
    """An object file, the name of its routine, and the names that it needs from outside."""

    entry: str
    needs: tuple[str, ...]
    object_file: bytes

    def to_bytes(self) -> bytes:
        body = " ".join([self.entry, *self.needs]).encode() + b"\n" + self.object_file
        return hashlib.sha256(body).digest() + body

    @classmethod
    def from_bytes(cls, stored: bytes) -> "MachineCode | None":
        """What `to_bytes` stored, or None if it is damaged, when running it could crash."""
        digest, body = stored[:32], stored[32:]
        if hashlib.sha256(body).digest() != digest:
            return None
        names, _, object_file = body.partition(b"\n")
        entry, *needs = names.decode().split()
        return cls(entry, tuple(needs), object_file)

    def load(self) -> Routine:
        """Make the routine callable, for as long as the process lasts."""
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
        # Numba supplies what the process lacks, and elsewhere than Linux it picks the C library.
        if sys.platform != "linux" or not all(map(llvm.address_of_symbol, self.needs)):
            importlib.import_module("quaranta.engine.kernel.jit.translate").start_numba()
        engine.add_object_file(llvm.ObjectFileRef.from_data(self.object_file))
        engine.finalize_object()
        _engines.append(engine)
        address = engine.get_function_address(self.entry)
        assert address
        return Routine(address, _PROTOTYPE(address))


def is_compiling_off() -> bool:
    """Whether the kernels are to run as plain Python."""
    return os.environ.get("NUMBA_DISABLE_JIT", "").strip() not in ("", "0")


def toolchain() -> str:
    """The processor, the compiler and its settings: all that decides what a source becomes."""
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell, so it goes by the processor's name alone
        features = ""
    settings = [
        f"{name}={value}"
        for name, value in sorted(os.environ.items())
        if name.startswith("NUMBA_") and name not in _SETTINGS_WITHOUT_EFFECT
    ]
    processor = [llvm.get_process_triple(), llvm.get_host_cpu_name(), features]
    return "\n".join([*processor, _numba_version(), llvmlite.__version__, sys.version, *settings])


def _numba_version() -> str:
    """The text of Numba's version file, which is read far sooner than Numba is imported."""
    spec = importlib.util.find_spec("numba")
    assert spec and spec.origin
    return Path(spec.origin).with_name("_version.py").read_text(encoding="utf-8")
