"""Vega, Vega-Lite and Vega-Embed as one script, so that a page needs no network."""

import contextlib
import functools
import importlib.metadata
import os
import re

from quaranta._cache import cache_folder

_END = "\n/* end of the Vega bundle */\n"


@functools.cache
def vega_script() -> str:
    """The script, safe inside a `<script>` tag. Bundling takes seconds, so it is kept on disk."""
    path = cache_folder() / f"vega-{importlib.metadata.version('vl-convert-python')}.js"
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
