"""Handing tasks to a Dask cluster."""

import contextlib
import pickle
import uuid
import warnings
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any

from quaranta._errors import QuarantaError, QuarantaWarning, serious
from quaranta._version import __version__

_CONNECT_SECONDS = 15
PATIENCE_SECONDS = 10.0  # before asking whether there is any worker to wait for


def _unpack(version: str, data: bytes) -> Any:
    if version != __version__:
        raise QuarantaError(
            f"A worker has quaranta {__version__}, and this is {version}. Install the same on all."
        )
    return pickle.loads(data)


def _call(function: Callable[[Any, Any], Any], shared: Any, task: bytes) -> Any:
    return function(shared, pickle.loads(task))


@contextlib.contextmanager
def cluster_submitter(
    scheduler: Any, function: Callable[[Any, Any], Any], shared: Any
) -> Iterator[tuple[Callable[[Any], Any], Callable[[], int]]]:
    with _client(scheduler) as client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # A task rather than scattered data, so that it is made again if its worker dies. As
        # bytes, so that Dask does not look inside for tasks of its own.
        name = f"quaranta-{uuid.uuid4().hex}"
        remote = client.submit(_unpack, __version__, pickle.dumps(shared), key=name)

        watch = _Watch(client)

        def submit(task: Any) -> Any:
            key = f"quaranta-chunk-{uuid.uuid4().hex}"
            future = client.submit(_call, function, remote, pickle.dumps(task), key=key)
            return SimpleNamespace(result=lambda: watch.result_of(future))

        yield submit, lambda: max(16, 4 * _threads(client))


class _Watch:
    """Waits for results, and says once if no worker is there. Some may yet come from a queue."""

    def __init__(self, client: Any) -> None:
        self.client, self.has_warned = client, False

    def result_of(self, future: Any) -> Any:
        while True:
            try:
                return future.result(timeout=PATIENCE_SECONDS)
            except TimeoutError:
                if future.done():  # The error is the task's own, or the result came just now.
                    return future.result()
            if not self.has_warned and not _threads(self.client):
                self.has_warned, address = True, self.client.scheduler.address
                text = (
                    f"The Dask scheduler at {address} has no workers, so the work is waiting. "
                    f'Start one with "dask worker {address}", or stop with Ctrl-C.'
                )
                warnings.warn(serious(text), QuarantaWarning, stacklevel=1)


def _threads(client: Any) -> int:
    return client.scheduler_info(n_workers=0)["total_threads"]


def _client(scheduler: Any) -> contextlib.AbstractContextManager[Any]:
    if not isinstance(scheduler, str):
        return contextlib.nullcontext(scheduler)
    try:
        from distributed import Client
    except ImportError:
        raise QuarantaError(
            'A scheduler needs Dask. Install quaranta with its "cluster" extra.'
        ) from None
    try:
        return Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise QuarantaError(
            f"Cannot reach the Dask scheduler at {scheduler}: {error}. "
            'Check the address, which "dask scheduler" prints when it starts.'
        ) from None
