"""The cache of compiled code, from fresh processes, on a routine that compiles quickly."""

import os
import shutil
import subprocess
import sys

import pytest

from quaranta.engine.kernel.jit import translate
from quaranta.engine.kernel.jit.machine_code import toolchain
from quaranta.engine.kernel.jit.vectors import each
from quaranta.engine.kernel.workspace import workspace_at

SCRIPT = '''
import errno, os, sys, numpy as np
from quaranta.engine.compile import compiler
from quaranta.engine.kernel.jit import structs

if "read-only" in sys.argv:
    # Permissions do not bind the superuser, so writes are refused as a read-only disk would.
    def refuse(event, arguments):
        writes = event in ("os.mkdir", "os.rename", "os.remove", "os.rmdir", "os.utime")
        writes |= event == "open" and bool(arguments[2] & (os.O_WRONLY | os.O_RDWR))
        if writes and str(arguments[0]).startswith(os.environ["QUARANTA_CACHE"]):
            raise OSError(errno.EROFS, "Read-only file system")
    sys.addaudithook(refuse)

if "other processor" in sys.argv:
    import llvmlite.binding
    features = llvmlite.binding.get_host_cpu_features()
    features[max(name for name in features if features[name])] = False
    llvmlite.binding.get_host_cpu_features = lambda: features

class Answer(structs.Struct):
    value: structs.Floats

answer_at = structs.reader_of(Answer)
SOURCE = """
import math
from __main__ import answer_at

def routine(address, first, second):
    answer_at(address).value[0] = FORMULA
""".replace("FORMULA", "7 * math.gamma(first - 2.0)" if "gamma" in sys.argv else "first * second")
imported, plain_import = [], compiler._import
compiler._import = lambda *given: imported.append(given) or plain_import(*given)
answer = Answer(value=np.zeros(1))
structs.invoke(compiler.compiled(SOURCE), answer, 6, 7)
if sys.platform == "linux" and not imported and "gamma" not in sys.argv:
    assert "numba" not in sys.modules
print(round(answer.value[0]), "compiled" if imported else "cached")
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


def test_a_damaged_file_is_replaced(cache):
    (path,) = cache.glob("kernels/*")
    path.write_bytes(path.read_bytes()[:-100] + bytes(100))
    assert finish(start(cache)) == ("compiled", "")
    assert finish(start(cache)) == ("cached", "")


def test_unlike_processors_keep_entries_of_their_own(cache):
    (path,) = cache.glob("kernels/*")
    before = path.read_bytes()
    assert finish(start(cache, "other processor")) == ("compiled", "")
    assert len(list(cache.glob("kernels/*"))) == 2
    assert path.read_bytes() == before


def test_numba_settings_that_change_the_code_change_the_key(monkeypatch):
    plain = toolchain()
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    assert toolchain() == plain
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    assert toolchain() != plain


def test_stored_code_that_calls_into_numba_still_loads(tmp_path):
    assert [finish(start(tmp_path, "gamma"))[0] for _ in range(2)] == ["compiled", "cached"]


def test_a_read_only_cache_is_still_read(cache):
    assert finish(start(cache, "read-only")) == ("cached", "")


def test_a_cache_that_cannot_be_made_is_warned_of(tmp_path):
    (tmp_path / "file").touch()
    how, warning = finish(start(tmp_path / "file" / "cache"))
    assert how == "compiled"
    assert "QUARANTA_CACHE" in warning


def test_a_loop_over_each_has_no_check_for_overlapping_arrays(monkeypatch):
    def routine(address, first, second):
        w = workspace_at(address)
        for x in each(w.width):
            w.trial[x] = w.state[x] if w.spans[x] > 0 else 2 * w.state[x]

    optimised, optimise = [], translate._Library._optimize_final_module
    monkeypatch.setattr(
        translate._Library,
        "_optimize_final_module",
        lambda library: optimise(library) or optimised.append(str(library._final_module)),
    )
    translate.translate(routine, "loop_over_each")
    assert "x double>" in optimised[0] and "LVerDomain" not in optimised[0]
