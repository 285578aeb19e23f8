import os
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).parent.parent

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Tests share compiled models with each other, but see none of the user's downloads.
os.environ["QUARANTA_CACHE"] = str(ROOT / ".kernel_cache")
os.environ.pop("QUARANTA_DATA", None)


@pytest.fixture(scope="session")
def published():
    """The folder of real published data, which is not part of the project."""
    folder = Path(os.environ.get("QUARANTA_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        reason = f"no published data at {folder}; set QUARANTA_TEST_DATA"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    return folder
