"""Past each limit comes a clear refusal, under a cap on memory and CPU time."""

import gzip
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import quaranta
from quaranta.data.io import limits as data_limits
from quaranta.study.load import load_resolved
from quaranta.study.syntax import limits
from quaranta.study.syntax.yaml_text import write_yaml

MEMORY, SECONDS_EACH = 3 * 2**30, 20

# One process for all cases, as importing takes longer than refusing. Running out of CPU time kills
# it, and running out of memory gives other words than those expected.
CAPPED = f"""
import contextlib, io, json, resource, sys, time
resource.setrlimit(resource.RLIMIT_AS, ({MEMORY}, {MEMORY}))
from quaranta.cli import main
hard = resource.getrlimit(resource.RLIMIT_CPU)[1]
for name in sys.argv[1:]:
    resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + {SECONDS_EACH}, hard))
    with contextlib.redirect_stderr(io.StringIO()) as said:
        try:
            main(["run", name + ".yaml", "--jobs", "1"])
        except SystemExit as stop:
            print(json.dumps([name, stop.code, said.getvalue()]), flush=True)
"""


def names(prefix, count, value):
    return {f"{prefix}{i}": value for i in range(count)}


def doubling(count, first):
    return {"x0": first} | {f"x{i + 1}": f"x{i} + x{i}" for i in range(count)}


def aliases(first, twice):
    return f"a0: &a0 {first}\n" + "".join(
        f"a{i + 1}: &a{i + 1} {twice.replace('X', f'*a{i}')}\n" for i in range(25)
    )


def model(**keys):
    flows = {"infections": {"from": "S", "to": "I", "rate": "beta * exposure(I)"}}
    flows |= {"recoveries": {"from": "I", "to": "R", "rate": "gamma"}} | keys.pop("flows", {})
    return {"model": {"compartments": ["S", "I", "R"], "flows": flows} | keys}


def regions(file):
    return {"population": {"regions": file}}


MEMORIES = names("M", 200, {"of": "I", "delay": 5, "stages": 1000})
TOO_MANY = "too many entries"
CASES = {
    "huge file": ("#" * 2_000_001, "2,000,000 bytes at most"),
    "packed study": (gzip.compress(b"#" * 10**7), "2,000,000 bytes at most"),
    "alias bomb": (aliases("[x, x]", "[X, X, X, X]"), "more than 200,000 values"),
    "merge bomb": (aliases("{x: 1}", "{<<: [X, X, X]}"), "more than 200,000 values"),
    "text bomb": (f"a: &a {'x' * 10**5}\nb: [{'*a, ' * 1000}]", "more than 200,000 values"),
    "alias in itself": ("a: &a [*a]", "30 levels deep"),
    "deep brackets": ("a: " + "[" * 200_000, "30 levels deep"),
    "deep mappings": ("a: " + "{a: " * 100_000, "30 levels deep"),
    "deep lists": ("- " * 200_000, "30 levels deep"),
    "long expression": ({"parameters": {"beta": "1" * 20_001}}, "20,000 characters at most"),
    "deep expression": ({"parameters": {"beta": "(" * 2000}}, "120 levels deep"),
    "many signs": ({"parameters": {"beta": "-" * 4000 + "gamma"}}, "120 levels deep"),
    "many arguments": ({"parameters": {"beta": f"min({'1,' * 900}1)"}}, "120 levels deep"),
    "exploding definitions": (model(definitions=doubling(60, "I")), "5,000 terms at most"),
    "exploding outcomes": ({"outcomes": doubling(60, "max(I)")}, "5,000 terms at most"),
    "many large expressions": (
        model(definitions=doubling(11, "I") | names("y", 900, "x11")),
        "1,000,000 terms in all",
    ),
    "compartments": (model(compartments=[*names("C", 2001, 0)]), TOO_MANY),
    "flows": (model(flows=names("f", 9999, {"from": "I", "rate": 0})), TOO_MANY),
    "parameters": ({"parameters": names("p", 999, 1)}, TOO_MANY),
    "outcomes": ({"outcomes": names("o", 1001, 1)}, TOO_MANY),
    "scenarios": ({"scenarios": names("s", 501, None)}, TOO_MANY),
    "groups": ({"population": {"groups": names("g", 201, 10)}}, TOO_MANY),
    "days": ({"time": {"days": 10**12}}, "100,000 at most"),
    "days before": ({"initial": {"day": -1e12, "people": {"I": 1}}}, "-100,000 to 100,000"),
    "stages": (model(memories={"M": {"of": "I", "delay": 1, "stages": 10**9}}), "1,000 at most"),
    "replicates": ({"replicates": 10**12}, "10,000,000 at most"),
    "huge table": (regions("huge.csv"), "limit of 500 MB"),
    "packed table": (regions("packed.csv.gz"), "limit of 500 MB"),
    "wide table": (regions("wide.csv"), "20,000 columns"),
    "many cells": (regions("tall.csv"), "50,000,000 cells"),
    "huge result": ({"time": {"days": 100_000}, "replicates": 10**7}, "--keep outcomes"),
}


@pytest.fixture(scope="module")
def refusals(sir, tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("the caps on memory and CPU time need Linux")
    folder = tmp_path_factory.mktemp("limits")
    with (folder / "huge.csv").open("wb") as sparse:
        sparse.truncate(10**10)
    (folder / "packed.csv.gz").write_bytes(gzip.compress(b"a,1\n" * 10**6) * 2000)
    (folder / "wide.csv").write_text("a," * 20_001 + "\n")
    (folder / "tall.csv").write_text("a," * 10_000 + "\nb,1" * 10_000)
    for name, (study, _) in CASES.items():
        study = write_yaml(sir(**study)) if isinstance(study, dict) else study
        (folder / f"{name}.yaml").write_bytes(study if isinstance(study, bytes) else study.encode())
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, *CASES],
        cwd=folder,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    answers = {name: rest for name, *rest in map(json.loads, done.stdout.splitlines())}
    return {name: answers.get(name, (done.returncode, done.stderr)) for name in CASES}


@pytest.mark.parametrize("name", CASES)
def test_past_a_limit(refusals, name):
    status, message = refusals[name]
    assert (status, CASES[name][1] in message) == (2, True), message
    assert len(message) < 1000


def test_a_mapping_that_repeats_itself_is_refused():
    bomb = [0]
    for _ in range(25):
        bomb = [bomb] * 4
    with pytest.raises(quaranta.QuarantaError, match="200,000 values at most"):
        quaranta.load({"format": 1, "title": bomb})


def test_a_study_at_the_limits_loads(sir):
    extra = [*names("C", limits.COMPARTMENTS - 3, 0)]
    flows = {
        f"f{i}": {"from": "R", "to": extra[i % len(extra)], "rate": f"p{i % 998}"}
        for i in range(limits.FLOWS - 2)
    }
    deepest = "+".join(["I"] * limits.EXPRESSION_DEPTH).ljust(limits.EXPRESSION_LENGTH)
    study = load_resolved(
        sir(
            names("p", limits.ENTRIES - 2, 0.001),
            time={"days": limits.DAYS},
            population={"groups": names("g", limits.GROUPS, 100)},
            **model(
                compartments=["S", "I", "R", *extra],
                flows=flows,
                memories=MEMORIES,
                definitions=names("d", limits.ENTRIES - 1, "I") | {"deepest": deepest},
            ),
            interventions=names("m", limits.ENTRIES, {"scale": {"contacts": 0.999}}),
            scenarios=names("s", limits.SCENARIOS, None),
            outcomes=names("o", limits.ENTRIES, "max(I)"),
            replicates=limits.REPLICATES,
        )
    )
    assert (len(study.model.roles), len(study.scenarios)) == (12_200, 500)


def test_the_manual_states_each_limit():
    page = (Path(__file__).parents[2] / "docs" / "limits.md").read_text(encoding="utf-8")
    stated = [int(x.replace(",", "")) for x in re.findall(r"\| ([\d,]+) \|$", page, re.MULTILINE)]
    held = [v for module in (limits, data_limits) for k, v in vars(module).items() if k.isupper()]
    assert sorted(stated) == sorted(held)
