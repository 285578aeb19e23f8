"""Doing chunks of work on threads or on a Dask cluster, with the same results either way."""

import os
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from quaranta._errors import QuarantaError
from quaranta.engine.parallel.checkpoints import Checkpoints

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")
Progress = Callable[[int, int], None]

# Work this short is quicker to do again than to save.
UNSAVED_SECONDS = 1.0


@dataclass(frozen=True)
class Workers:
    """Where work is done. None of this changes a result."""

    jobs: int | None = None  # threads; all cores by default
    scheduler: Any = None  # a Dask scheduler's address, or a client
    checkpoint: str | os.PathLike[str] | None = None  # a folder for finished chunks
    progress: Progress | None = None  # told the chunks done, and their number

    def __post_init__(self) -> None:
        if self.jobs is not None and (not isinstance(self.jobs, int) or self.jobs < 1):
            raise QuarantaError(f"jobs is {self.jobs!r}. Give a whole number, 1 or more.")

    @property
    def threads(self) -> int:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.jobs or cores or 1

    def map(
        self,
        function: Callable[[Shared, Task], Result],
        shared: Shared,
        tasks: Sequence[Task],
        identity: Callable[[], Iterable[object]],
    ) -> Iterator[Result]:
        """Yield `function(shared, task)` for each task, in order.

        `function` must be importable, and its results made of arrays, numbers, text, lists, tuples
        and dicts. `identity` gives all that they depend on, so that saved chunks are never taken
        for those of other work.
        """
        saved = Checkpoints(self.checkpoint, identity) if self.checkpoint else None
        save_from = time.monotonic() + UNSAVED_SECONDS
        with self._submitter(function, shared, len(tasks)) as (submit, ahead):
            running: deque[Any] = deque()
            for index in range(len(tasks)):
                for later in range(index + len(running), min(index + ahead(), len(tasks))):
                    running.append(None if saved and saved.has(later) else submit(tasks[later]))
                future = running.popleft()
                result = saved.read(index) if saved and future is None else None
                if result is None:
                    result = (future or submit(tasks[index])).result()
                    if saved and index + 1 < len(tasks) and time.monotonic() > save_from:
                        saved.write(index, result)
                if self.progress:
                    self.progress(index + 1, len(tasks))
                yield result
        if saved:
            saved.clear()

    @contextmanager
    def _submitter(
        self, function: Callable[[Shared, Task], Result], shared: Shared, count: int
    ) -> Iterator[tuple[Callable[[Task], Any], Callable[[], int]]]:
        """Two functions: one starts a task, and one says how many to keep started."""
        if self.scheduler is not None:
            from quaranta.engine.parallel.cluster import cluster_submitter

            with cluster_submitter(self.scheduler, function, shared) as submitter:
                yield submitter
        elif self.threads == 1 or count == 1:
            yield (lambda task: _finished(function(shared, task))), lambda: 1
        else:
            pool = ThreadPoolExecutor(self.threads)
            try:
                yield (lambda task: pool.submit(function, shared, task)), lambda: 3 * self.threads
            finally:
                pool.shutdown(cancel_futures=True)


def _finished(result: Result) -> Future[Result]:
    future: Future[Result] = Future()
    future.set_result(result)
    return future


ALL_CORES = Workers()
ONE_THREAD = Workers(jobs=1)  # for work that is never spread, whatever the user's `jobs`
