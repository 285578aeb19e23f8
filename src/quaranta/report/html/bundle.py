"""Vega, Vega-Lite and Vega-Embed as one script, so that a page needs no network."""

import atexit
import contextlib
import functools
import importlib.metadata
import os
import re
import subprocess
import sys
from pathlib import Path

from quaranta._cache import cache_folder

_END = "\n/* end of the Vega bundle */\n"
_bundlers: list[subprocess.Popen[bytes]] = []


def start_bundling() -> None:
    """If the script is not on disk yet, have another core make it while this one works."""
    with contextlib.suppress(OSError):
        cache_folder().mkdir(parents=True, exist_ok=True)
        if not (_bundlers or _path().exists()) and os.access(cache_folder(), os.W_OK):
            # A process, as bundling holds Python's lock. Run by path, it imports little of ours.
            command, quiet = [sys.executable, "-P", __file__], subprocess.DEVNULL
            _bundlers.append(subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet))
            atexit.register(_bundlers[0].wait)
            atexit.register(_bundlers[0].kill)


@functools.cache
def vega_script() -> str:
    """The script, safe inside a `<script>` tag. Bundling takes seconds, so it is kept on disk."""
    for bundler in _bundlers:
        bundler.wait()
    path = _path()
    with contextlib.suppress(OSError, UnicodeDecodeError):
        if (cached := path.read_bytes().decode()).endswith(_END):
            return cached

    import vl_convert

    bundled = vl_convert.javascript_bundle()  # type: ignore[call-arg]
    script = re.sub(r"<(?=/script|!--)", r"\\x3C", bundled, flags=re.IGNORECASE) + _END
    partial = path.with_suffix(f".{os.getpid()}.part")
    with contextlib.suppress(OSError):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(script.encode())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    return script


def _path() -> Path:
    return cache_folder() / f"vega-{importlib.metadata.version('vl-convert-python')}.js"


if __name__ == "__main__":
    vega_script()
