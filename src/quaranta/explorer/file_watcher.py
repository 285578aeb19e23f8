"""Loading the study again whenever its files are saved."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from quaranta._errors import QuarantaError
from quaranta.explorer.responses import description
from quaranta.explorer.workbench import Workbench
from quaranta.study.resolved import ResolvedStudy

_RETRY_SECONDS = 3


@dataclass(frozen=True)
class LoadedStudy:
    """The last version that loaded, and what is wrong with the file if it has changed since."""

    version: int
    bench: Workbench
    description: dict[str, Any]
    mistake: str | None = None


class FileWatcher:
    """Loads the study again when its file, or a data file that it read, has been saved."""

    def __init__(self, load: Callable[[], ResolvedStudy], path: Path | None) -> None:
        self._load, self._lock = load, threading.Lock()
        self.path, self._retry_at = path, 0.0
        self._stamps = _stamps([path] if path else [])
        self.current = self._loaded(1)

    def refreshed(self) -> LoadedStudy:
        """The latest version, loaded again if need be. It never waits for another thread."""
        if self.path and self._lock.acquire(blocking=False):
            try:
                self._refresh()
            finally:
                self._lock.release()
        return self.current

    def _refresh(self) -> None:
        stamps = _stamps(list(self._stamps))
        # The mend for a mistake may be in a data file that has never been read.
        is_due = self.current.mistake is not None and time.monotonic() > self._retry_at
        if stamps == self._stamps and not is_due:
            return
        self._stamps = stamps  # taken first, so that a save during the loading is not missed
        try:
            self.current = self._loaded(self.current.version + 1)
        except (QuarantaError, OSError) as error:
            self.current = replace(self.current, mistake=str(error))
            self._retry_at = time.monotonic() + _RETRY_SECONDS

    def _loaded(self, version: int) -> LoadedStudy:
        bench = Workbench(self._load())
        if self.path:
            read = [Path(one.path) for one in bench.study.inputs.used.values() if one.path]
            self._stamps = _stamps(read) | self._stamps
        return LoadedStudy(version, bench, description(bench))


def _stamps(paths: list[Path]) -> dict[Path, tuple[int, ...]]:
    return {path: _stamp(path) for path in paths}


def _stamp(path: Path) -> tuple[int, ...]:
    try:
        found = path.stat()
    except OSError:
        return ()
    return found.st_mtime_ns, found.st_size, found.st_ino
