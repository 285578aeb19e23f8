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

    def ask(self, columns: Arrays) -> Arrays:
        self.requests.put(columns)
        if (reply := self.replies.get()) is None:
            raise CancelledError
        return reply

    def next_request(self) -> "list[tuple[_Line, Arrays]]":
        """Wait for it. There is none if the task has ended."""
        columns = self.requests.get()
        return [] if columns is None else [(self, columns)]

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
            futures, asked = [], []
            for line, task in zip(lines, tasks, strict=True):
                futures.append(pool.submit(line.serve, task))
                asked += line.next_request()
            while asked:
                asked = _answer(asked, evaluate)
        finally:
            for line in lines:
                line.replies.put(None)
    return [future.result() for future in futures]


def _answer(asked: list[tuple[_Line, Arrays]], evaluate: Evaluate) -> list[tuple[_Line, Arrays]]:
    """Reply to these requests, and gather the next."""
    keys = list(asked[0][1])
    found = evaluate({key: np.concatenate([columns[key] for _, columns in asked]) for key in keys})
    start, following = 0, []
    for line, columns in asked:
        rows = slice(start, start := start + len(columns[keys[0]]))
        line.replies.put({name: values[rows] for name, values in found.items()})
        # One at a time: threads that ran together would only fight for Python's lock.
        following += line.next_request()
    return following
