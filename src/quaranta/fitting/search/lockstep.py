"""Many optimisers in step, so that one batch of runs serves them all.

A call to the engine costs far more than a run, and SciPy's optimisers ask for one point at a time.
So each waits on a thread of its own while the requests are gathered. No result depends on this.
"""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from queue import SimpleQueue
from typing import TypeVar

import numpy as np

Arrays = Mapping[str, np.ndarray]  # each with the run first
Evaluate = Callable[[Arrays], Arrays]
Result = TypeVar("Result")


class _Line:
    """What passes between one task and the thread that evaluates. None ends it, either way."""

    def __init__(self) -> None:
        self.requests: SimpleQueue[Arrays | None] = SimpleQueue()
        self.replies: SimpleQueue[Arrays | None] = SimpleQueue()
        self.asked: Arrays = {}  # empty once the task has ended

    def ask(self, columns: Arrays) -> Arrays:
        self.requests.put(columns)
        if (reply := self.replies.get()) is None:
            raise CancelledError
        return reply

    def wait(self) -> None:
        """Until the task asks again or ends."""
        self.asked = self.requests.get() or {}

    def serve(self, task: Callable[[Evaluate], Result]) -> Result:
        try:
            return task(self.ask)
        finally:
            self.requests.put(None)


def in_lockstep(tasks: Sequence[Callable[[Evaluate], Result]], evaluate: Evaluate) -> list[Result]:
    """Each task's result, given a stand-in for `evaluate`. All must ask with the same keys."""
    lines = [_Line() for _ in tasks]
    with ThreadPoolExecutor(len(tasks)) as pool:
        try:
            futures = []
            for line, task in zip(lines, tasks, strict=True):
                futures.append(pool.submit(line.serve, task))
                line.wait()
            while asking := [line for line in lines if line.asked]:
                _answer(asking, evaluate)
        finally:
            for line in lines:
                line.replies.put(None)
    return [future.result() for future in futures]


def _answer(lines: list[_Line], evaluate: Evaluate) -> None:
    keys = list(lines[0].asked)
    found = evaluate({key: np.concatenate([line.asked[key] for line in lines]) for key in keys})
    start = 0
    for line in lines:
        rows = slice(start, start := start + len(line.asked[keys[0]]))
        line.replies.put({name: values[rows] for name, values in found.items()})
        # One at a time: threads that ran together would only fight for Python's lock.
        line.wait()
