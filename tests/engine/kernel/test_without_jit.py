"""As plain Python, where every index is checked, the kernels give the same numbers."""

import os
import pickle
import subprocess
import sys
from dataclasses import replace

from numpy.testing import assert_allclose

from quaranta.study.load import load_resolved
from tests.conftest import ROOT
from tests.engine.random_studies import RandomStudy
from tests.engine.studies import TWO_GROUPS, TWO_REGIONS, run, sir

KEYS = [(0, 0), (3, 1), (31, 1), (45, 3)]
SCRIPT = """
import pickle, sys
from tests.engine.kernel.test_without_jit import results
sys.stdout.buffer.write(pickle.dumps(results()))
"""


def results():
    found = []
    for key in KEYS:
        study = RandomStudy(*key)
        if not study.daily:
            study.model["tolerance"] = 1e-5
        found.append(run(study.mapping, by=study.level))
    lockdown = {"scale": {"contacts": 0.2}, "start": {"when": "I > 300"}, "end": {"after": 3.25}}
    for population in {"size": 1e4}, TWO_GROUPS | TWO_REGIONS:
        study = sir(15, population=population, interventions={"lockdown": lockdown})
        euler = study | {"model": study["model"] | {"method": "euler"}}
        found += [run(study), run(study, replicates=1), run(euler, replicates=1)]
    # Last digits can tip the rounding to whole people, so only their total is compared.
    resumed = run(replace(load_resolved(study), data_end=12), replicates=1)
    found.append((resumed["S"] + resumed["I"] + resumed["R"]).to_dataset(name="everyone"))
    return found


def test_interpreted_kernels_give_the_same_numbers():
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], env=environment, cwd=ROOT, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()
    for plain, compiled in zip(pickle.loads(done.stdout), results(), strict=True):
        for name, values in compiled.data_vars.items():
            if values.dtype.kind == "f":
                assert_allclose(plain[name], values, rtol=1e-7, atol=1e-7, err_msg=name)
