"""The server's routes. They serve the page alone, and are not a public interface."""

import asyncio
from collections.abc import Callable
from pathlib import Path
from typing import Any

import orjson
from pydantic import ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route

from quaranta._errors import QuarantaError
from quaranta.explorer import responses, variants
from quaranta.explorer.file_watcher import FileWatcher
from quaranta.explorer.guard import Guard
from quaranta.explorer.requests import MOST_BYTES, BadQuestion, Question
from quaranta.explorer.workbench import Workbench
from quaranta.report.html.bundle import vega_script

_ASSETS = Path(__file__).parent / "assets"
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


def make_app(watcher: FileWatcher) -> Guard:
    routes = _Routes(watcher)
    table = [
        Route("/", routes.asset),
        Route("/assets/{name}", routes.asset),
        Route("/api/version", routes.version),
        Route("/api/study", routes.study),
        Route("/api/run", routes.run, methods=["POST"]),
        Route("/api/download", routes.download, methods=["POST"]),
    ]
    app = Starlette(routes=table)
    app.router.redirect_slashes = False
    return Guard(app)


class _Routes:
    def __init__(self, watcher: FileWatcher) -> None:
        self.watcher = watcher
        # Read once: no request ever names a path on disk.
        self.assets = {x.name: x.read_bytes() for x in _ASSETS.iterdir() if x.suffix in _TYPES}
        self.assets["vega.js"] = vega_script().encode()
        # One quick job and one slow one at a time, so that a slider never waits for the slow.
        self.turns = {False: asyncio.Lock(), True: asyncio.Lock()}

    async def asset(self, request: Request) -> Response:
        name = request.path_params.get("name", "index.html")
        if name not in self.assets:
            raise HTTPException(404)
        return Response(self.assets[name], media_type=_TYPES[Path(name).suffix])

    def version(self, request: Request) -> Response:
        current = self.watcher.refreshed()
        return _json({"version": current.version, "mistake": current.mistake})

    def study(self, request: Request) -> Response:
        current = self.watcher.refreshed()
        return _json(current.description | {"version": current.version})

    async def run(self, request: Request) -> Response:
        return await self._work(request, lambda *asked: _json(responses.answer(*asked)))

    async def download(self, request: Request) -> Response:
        return await self._work(request, self._file)

    def _file(self, bench: Workbench, question: Question) -> Response:
        study = variants.study_of(bench.original, bench.controls, question.variants)
        suffix, content = variants.as_file(study)
        headers = {"Content-Disposition": f'attachment; filename="explored.{suffix}"'}
        return Response(content, media_type=f"application/{suffix}", headers=headers)

    async def _work(
        self, request: Request, job: Callable[[Workbench, Question], Response]
    ) -> Response:
        question = await _question(request)
        async with self.turns[question.thorough]:
            current = self.watcher.current
            if question.version != current.version or await request.is_disconnected():
                return _json({"stale": True})
            try:
                current.bench.check(question)
                return await run_in_threadpool(job, current.bench, question)
            except BadQuestion as error:
                raise HTTPException(400, str(error)) from None
            except QuarantaError as error:
                return _json({"mistake": str(error)})


async def _question(request: Request) -> Question:
    if request.headers.get("content-type", "").partition(";")[0] != "application/json":
        raise HTTPException(415)
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > MOST_BYTES:
                raise HTTPException(413)
        return Question.model_validate_json(body)
    except (ValidationError, ClientDisconnect):
        raise HTTPException(400) from None


def _json(content: Any) -> Response:
    return Response(orjson.dumps(content, default=_listed), media_type="application/json")


def _listed(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else list(value)
