"""Keeping other sites away from the server, and the page away from other sites."""

import re
import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# Any port, because an SSH tunnel may give the server another.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:[0-9]{1,5})?")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_REFUSAL = (
    "The explorer answers only its own page. "
    "Behind a proxy, use the address with a key that it printed, up to the last slash."
)


class Guard:
    """Lets through requests to this machine's own name, and those whose path begins with `key`.

    A proxy passes on its own Host and Origin, and any site could forge the headers that it adds.
    So only a secret tells a proxy that the user chose from another site.
    """

    def __init__(self, app: ASGIApp) -> None:
        self.app, self.key = app, secrets.token_urlsafe(16)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        headers, path, start = Headers(scope=scope), scope["path"], f"/{self.key}/"
        has_key = secrets.compare_digest(path[: len(start)].encode(), start.encode())
        if has_key:
            path = path[len(start) - 1 :]
        # A link from elsewhere, such as a notebook, may open the page, and no more.
        from_page = path == "/" or headers.get("sec-fetch-site", "none") in ("same-origin", "none")
        is_allowed = from_page and (has_key or _is_local(headers))
        app = self.app if is_allowed else PlainTextResponse(_REFUSAL, 403)
        await app({**scope, "path": path}, receive, send_with_headers)


def _is_local(headers: Headers) -> bool:
    hosts = headers.getlist("host")
    if len(hosts) != 1 or not _OWN_HOST.fullmatch(hosts[0]):
        return False
    return all(origin == f"http://{hosts[0]}" for origin in headers.getlist("origin"))
