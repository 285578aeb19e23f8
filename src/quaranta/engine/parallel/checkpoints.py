"""Finished chunks on disk, so that a job that was killed can go on."""

import contextlib
import hashlib
import json
import os
import warnings
import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from quaranta._errors import QuarantaWarning
from quaranta._version import __version__

DEFAULT_NAME = ".progress"  # inside a command's output folder


class Checkpoints:
    """One file for each chunk, in a folder named by a hash of the work. Nothing is pickled."""

    def __init__(self, folder: str | os.PathLike[str], identity: Callable[[], Iterable[object]]):
        digest = hashlib.sha256(__version__.encode())
        for part in identity():
            is_array = isinstance(part, np.ndarray)
            data = np.ascontiguousarray(part).tobytes() if is_array else repr(part).encode()
            digest.update(hashlib.sha256(data).digest())
        self.folder = Path(folder) / f"chunks-{digest.hexdigest()[:24]}"
        self.can_write = True

    def has(self, index: int) -> bool:
        return self._path(index).is_file()

    def read(self, index: int) -> Any:
        """A saved chunk's result, or None if its file is damaged."""
        try:
            with np.load(self._path(index)) as arrays:
                return _unpacked(json.loads(str(arrays["shape"])), arrays)
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def write(self, index: int, result: Any) -> None:
        if not self.can_write:
            return
        arrays: dict[str, Any] = {}
        shape = json.dumps(_packed(result, arrays))
        draft = self.folder / f"{index}-{os.getpid()}.draft.npz"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            np.savez(draft, shape=shape, **arrays)
            draft.replace(self._path(index))
        except OSError as error:
            self.can_write = False
            warnings.warn(
                f"{self.folder}: cannot save progress ({error.strerror}), so this job would start "
                "again if it were stopped.",
                QuarantaWarning,
                stacklevel=1,
            )

    def clear(self) -> None:
        with contextlib.suppress(OSError):
            for path in self.folder.glob("*.npz"):
                path.unlink()
            self.folder.rmdir()
            if self.folder.parent.name == DEFAULT_NAME:
                self.folder.parent.rmdir()

    def _path(self, index: int) -> Path:
        return self.folder / f"{index}.npz"


def _packed(value: Any, arrays: dict[str, Any]) -> Any:
    """The value in a form that JSON can hold. Its arrays move to `arrays`, and leave a name."""
    if isinstance(value, np.ndarray | np.generic):
        arrays[f"a{len(arrays)}"] = value
        return {"array" if isinstance(value, np.ndarray) else "scalar": f"a{len(arrays) - 1}"}
    if isinstance(value, dict):
        return {"dict": [[_packed(k, arrays), _packed(v, arrays)] for k, v in value.items()]}
    if isinstance(value, list | tuple):
        return {"list" if isinstance(value, list) else "tuple": [_packed(x, arrays) for x in value]}
    return value


def _unpacked(value: Any, arrays: Any) -> Any:
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind in ("array", "scalar"):
        return arrays[content] if kind == "array" else arrays[content][()]
    if kind == "dict":
        return {_unpacked(k, arrays): _unpacked(v, arrays) for k, v in content}
    return (list if kind == "list" else tuple)(_unpacked(item, arrays) for item in content)
