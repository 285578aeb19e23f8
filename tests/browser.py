"""Headless Chromium for tests. Import both fixtures: `from tests.browser import browser, chromium`.

A test fails if its page logs an error, or asks for anything but a local file or a loopback server.
"""

import os
import shutil
from urllib.parse import urlsplit

import pytest

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


class Browser:
    """Opens pages, and keeps what they did wrong in `errors` and `outside`."""

    def __init__(self, chromium):
        self._chromium = chromium
        self._contexts = []
        self.errors = []
        self.outside = []

    def open(self, address, *, width=1100, height=900, **options):
        """A Playwright page at a URL or a path. `options` go to its context."""
        context = self._chromium.new_context(viewport={"width": width, "height": height}, **options)
        self._contexts.append(context)
        context.route(_is_outside, self._refuse)
        page = context.new_page()
        page.on("console", self._note)
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("dialog", self._dismiss)
        page.goto(address if isinstance(address, str) else address.resolve().as_uri())
        return page

    def close(self):
        for context in self._contexts:
            context.close()

    def _refuse(self, route):
        self.outside.append(route.request.url)
        route.abort()

    def _note(self, message):
        if message.type == "error":
            self.errors.append(message.text)

    def _dismiss(self, dialog):
        self.errors.append(f"a dialog opened: {dialog.message}")
        dialog.dismiss()


def _is_outside(url):
    parts = urlsplit(url)
    local = parts.hostname in ("127.0.0.1", "localhost", "::1")
    return not local and parts.scheme not in ("file", "data", "blob", "about")


@pytest.fixture(scope="module")
def chromium():
    """One browser for a module. Playwright runs an event loop, which must not outlive it."""
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if not (path := next(found, None)):
        reason = "Chromium is not on PATH, so pages were not tested in a browser; install it"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)

    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=path, args=FLAGS)
        yield launched
        launched.close()


@pytest.fixture
def browser(chromium):
    opened = Browser(chromium)
    yield opened
    opened.close()
    assert opened.errors == []
    assert opened.outside == []
