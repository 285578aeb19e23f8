"""The cache of compiled code, from fresh processes, on a routine that compiles quickly."""

import os
import shutil
import subprocess
import sys

import pytest

SCRIPT = '''
import errno, os, sys, numpy as np
from quaranta.engine.compile import compiler

if "read-only" in sys.argv:
    # Permissions do not bind the superuser, so writes are refused as a read-only disk would.
    def refuse(event, arguments):
        writes = event in ("os.mkdir", "os.rename", "os.remove", "os.rmdir", "os.utime")
        writes |= event == "open" and bool(arguments[2] & (os.O_WRONLY | os.O_RDWR))
        if writes and str(arguments[0]).startswith(os.environ["QUARANTA_CACHE"]):
            raise OSError(errno.EROFS, "Read-only file system")
    sys.addaudithook(refuse)

SOURCE = """
import numba
from numba.core import types

@numba.extending.intrinsic
def pointer(_, address):
    kind = types.CPointer(types.int64)
    return kind(address), lambda c, b, s, a: b.inttoptr(a[0], c.get_value_type(kind))

def routine(address, first, second):
    pointer(address)[0] = first * second
"""
compiler.compiled(SOURCE)
code, answer = compiler._loaded[SOURCE][1], np.zeros(1, dtype=np.int64)
code.ctypes(answer.ctypes.data, 6, 7)
print(answer[0], "cached" if code.cache_hits else "compiled")
'''


def start(cache, *arguments):
    return subprocess.Popen(
        [sys.executable, "-c", SCRIPT, *arguments],
        env=os.environ | {"QUARANTA_CACHE": str(cache)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process):
    """How the routine was got, and the warnings."""
    output, errors = process.communicate(timeout=300)
    assert process.returncode == 0, errors
    answer, how = output.split()
    assert answer == "42"
    return how, errors


@pytest.fixture(scope="module")
def raced(tmp_path_factory):
    """A cache that two processes filled at once."""
    cache = tmp_path_factory.mktemp("cache")
    assert "compiled" in [finish(process)[0] for process in [start(cache), start(cache)]]
    return cache


@pytest.fixture
def cache(raced, tmp_path):
    return shutil.copytree(raced, tmp_path / "cache")


def test_two_processes_at_once_leave_one_good_entry(raced):
    assert finish(start(raced)) == ("cached", "")
    assert len(list(raced.glob("kernels/*"))) == 1


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc", "*.py"])
def test_a_file_cut_short_is_replaced(cache, pattern):
    (path,) = cache.rglob(pattern)
    whole = path.read_bytes()
    path.write_bytes(whole[: len(whole) // 2])
    assert finish(start(cache))[1] == ""
    assert not path.exists() or len(path.read_bytes()) > len(whole) // 2


def test_a_read_only_cache_is_still_read(cache):
    assert finish(start(cache, "read-only")) == ("cached", "")


def test_a_cache_that_cannot_be_made_is_warned_of(tmp_path):
    (tmp_path / "file").touch()
    how, warning = finish(start(tmp_path / "file" / "cache"))
    assert how == "compiled"
    assert "QUARANTA_CACHE" in warning
