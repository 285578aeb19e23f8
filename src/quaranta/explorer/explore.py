"""Starting and stopping the explorer."""

import contextlib
import os
import socket
import threading
import time
import webbrowser
from collections.abc import Mapping
from typing import Any, Self

import uvicorn

from quaranta._errors import QuarantaError
from quaranta.analysis.assembly import issue_warnings
from quaranta.explorer import responses
from quaranta.explorer.app import make_app
from quaranta.explorer.file_watcher import FileWatcher
from quaranta.explorer.guard import Guard
from quaranta.explorer.requests import Question, Variant
from quaranta.explorer.workbench import Workbench
from quaranta.study.editing import with_replicates, with_values
from quaranta.study.load import StudyLike, is_text, load_resolved, study_file
from quaranta.study.resolved import ResolvedStudy

_LOOPBACK = "127.0.0.1"
_MOST_CONNECTIONS = 64
# Set by JupyterHub, by Jupyter for its terminals, and by Jupyter for its kernels.
_IN_JUPYTER = ("JUPYTERHUB_SERVICE_PREFIX", "JUPYTER_SERVER_URL", "JPY_PARENT_PID")


def explore(
    study: StudyLike,
    *,
    parameters: Mapping[str, Any] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    data: str | os.PathLike[str] | None = None,
    port: int = 0,
    browser: bool = True,
    wait: bool = True,
) -> "Explorer":
    """Serve a page on which sliders redraw the study, on this machine only, and print its address.

    A study given as a path is loaded again whenever it is saved.

    Args:
        study: A study, or anything that `load` takes.
        parameters: Values that replace the study's, by `name` or `name[label]`.
        replicates: How many runs to make by chance. 0 turns the study's own replicates off.
        seed: The seed of every random choice, in place of the study's.
        data: A folder to look for data files in.
        port: The port to listen on. 0 takes any free one.
        browser: Whether to open the page in a browser.
        wait: Whether to serve until Ctrl-C. With False this returns at once, as a notebook needs.

    Returns:
        The running server, with its `url` and `stop()`.

    Examples:
        >>> import quaranta
        >>> explorer = quaranta.explore("italy-exit", browser=False, wait=False)
        Exploring at http://127.0.0.1:...
        >>> explorer.stop()
    """

    def loaded() -> ResolvedStudy:
        return with_replicates(
            with_values(load_resolved(study, data=data), parameters), replicates, seed
        )

    is_path = isinstance(study, str | os.PathLike) and not is_text(study)
    watcher = FileWatcher(loaded, study_file(study).absolute() if is_path else None)  # type: ignore[arg-type]
    issue_warnings(watcher.current.bench.original.warnings)
    _warm_up(watcher.current.bench)
    explorer = Explorer(make_app(watcher), _listen(port))
    ending = " Press Ctrl-C to stop." if wait else ""
    print(f"Exploring at {explorer.url} (this machine only).{ending}", flush=True)
    if any(name in os.environ for name in _IN_JUPYTER):
        path = os.environ.get("JUPYTERHUB_SERVICE_PREFIX", "/") + explorer.proxy_path
        print(f"If Jupyter is on another machine, open {path} on its site.", flush=True)
    if browser:  # on a thread, because a browser in a terminal would not return
        threading.Thread(target=webbrowser.open, args=[explorer.url], daemon=True).start()
    if wait:
        with explorer, contextlib.suppress(KeyboardInterrupt):
            while explorer._thread.is_alive():
                time.sleep(0.2)
    return explorer


class Explorer:
    """A running explorer at `url`, and at `proxy_path` under a Jupyter server's address.

    `stop()` ends it, as does leaving a `with` block.
    """

    def __init__(self, app: Guard, listener: socket.socket) -> None:
        port = listener.getsockname()[1]
        self.url, self.proxy_path = f"http://{_LOOPBACK}:{port}/", f"proxy/{port}/{app.key}/"
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            limit_concurrency=_MOST_CONNECTIONS,
            timeout_graceful_shutdown=2,
        )
        self._server = uvicorn.Server(config)
        self._thread = threading.Thread(target=self._server.run, args=[[listener]], daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._server.should_exit = True
        self._thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def __repr__(self) -> str:
        return f"<Explorer at {self.url}>"


def _warm_up(bench: Workbench) -> None:
    """Compile before serving, where Ctrl-C can stop it. A run that fails says so on the page."""
    name = next(iter(bench.study.scenarios))
    first = Variant(name="first", scenario=name)
    with contextlib.suppress(QuarantaError):
        responses.answer(
            bench, Question(version=1, variants=[first], curves=bench.curves.leading())
        )


def _listen(port: int) -> socket.socket:
    if not isinstance(port, int) or not 0 <= port <= 65535:
        raise QuarantaError(f"port is {port!r}. Give a number up to 65535, or 0 for any free one.")
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        reason = os.strerror(error.errno or 0)
        raise QuarantaError(
            f"cannot listen on port {port}: {reason}. Choose another, or leave the port out."
        ) from None
    # Connections inherit this. Without it, an answer's last packet may wait 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
