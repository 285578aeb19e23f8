"""Where compiled models and downloads are kept."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """The user's cache. It may not exist yet, and it may be read-only."""
    return Path(os.environ.get("QUARANTA_CACHE") or platformdirs.user_cache_dir("quaranta"))
