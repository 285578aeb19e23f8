"""run, check, new and data, as typed."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import quaranta
from quaranta.cli import main
from quaranta.cli.options import assignments


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run a command in an empty folder, and give what it printed. Any traceback fails the test."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(line))
        printed = capsys.readouterr()
        assert stop.value.code == status, printed.err
        return printed.err if status else printed.out

    return run


def columns(path):
    return Path(path).read_text(encoding="utf-8").partition("\n")[0].split(",")


def test_run_writes_the_fixed_files_and_columns(command):
    assert "lift at 70%" in command("run italy-exit")
    folder = Path("results/italy-exit")
    assert columns(folder / "summary.csv") == ["scenario", "outcome", "value"]
    assert columns(folder / "events.csv") == ["scenario", "intervention", "region", "event", "day"]
    assert columns(folder / "trajectories.csv") == [
        *("scenario", "day", "date", "S", "I", "O", "R"),
        *("infections", "detections", "recoveries", "discharges"),
    ]
    assert pd.read_csv(folder / "trajectories.csv")["day"].tolist() == [*range(366)] * 3
    assert all((folder / x).is_file() for x in ("results.nc", "study.yaml", "report.html"))


def test_a_saved_study_repeats_its_run_with_every_option(command, monkeypatch):
    command(
        "run italy-ages --set 'beta=1.1*beta' --set lock_day=2020-03-01 --scenario E "
        "--replicates 2 --seed 5 --jobs 1 --out first"
    )
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    command("run ../first/study.yaml --out second")
    table = pd.read_csv("second/trajectories.csv")
    assert list(table)[:5] == ["scenario", "day", "date", "group", "replicate"]
    assert (set(table["scenario"]), table["replicate"].nunique()) == ({"E"}, 2)
    assert table.equals(pd.read_csv("../first/trajectories.csv"))


def test_check_gives_r0_and_the_growth_rate(command):
    found = json.loads(command("check italy-exit --json --set beta=0.4"))
    assert (found["r0"], found["growth_rate"]) == pytest.approx((4, 0.3))
    said = command("check italy-exit --under lockdown")
    assert "dI/dt = infections - detections - recoveries" in said
    assert "R0: 3.5\n" in said
    assert "Control number under lockdown: 1.715\n" in said


def test_generated_code_is_python_without_the_users_names(command):
    source = command("check italy-exit --code")
    compile(source, "generated", "exec")
    assert "discharges" not in source


def test_new_writes_a_study_that_checks_without_a_warning(command):
    command("new plans/mine")
    found = json.loads(command("check plans/mine.yaml --json"))
    assert (found["r0"], found["warnings"]) == (pytest.approx(2.5), [])


def test_the_starters_commented_lines_are_valid(command):
    command("new mine.yaml")
    tables = {
        "regions.csv": "region,population\nA,100\nB,200\n",
        "travel.csv": "origin,destination,flow\nA,B,5\n",
        "admissions.csv": "date,admissions\n2025-02-01,3\n2025-02-02,5\n",
    }
    text = re.sub(r"(?m)^( *)# ( *[a-z]+:)", r"\1\2", Path("mine.yaml").read_text(encoding="utf-8"))
    for name, content in (tables | {"mine.yaml": text}).items():
        Path(name).write_text(content, encoding="utf-8")
    found = json.loads(command("check mine.yaml --json"))
    assert (found["regions"], found["groups"]) == (["A", "B"], ["children", "adults"])
    assert (list(found["observations"]), found["warnings"]) == (["admissions"], [])


def test_new_lists_and_copies_the_built_in_studies(command):
    assert "italy-regions" in command("new")
    command("new --from italy-ages")
    assert quaranta.load("italy-ages.yaml").to_dict() == quaranta.load("italy-ages").to_dict()


def test_data_check_says_how_a_file_was_read(command):
    Path("cases.csv").write_bytes("Casi\n\ndata;Forlì\n24/02/2020;1,5\n25/02/2020;\n".encode())
    found = json.loads(command("data check cases.csv --json"))
    assert (found["separator"], found["decimal"], found["header_row"]) == (";", ",", 3)
    assert "2020-02-24 to 2020-02-25" in command("data check cases.csv")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run italy-exti", 'Did you mean "italy-exit"?'),
        ("run .", "no such study file"),
        ("run ''", "no such study file"),
        ("run mine.csv", "this is not a study"),
        ("run italy-exit --set alpha", "NAME=VALUE"),
        ("run italy-exit --set alfa=0.4", 'Did you mean "alpha"?'),
        ("run italy-exit --set alpha=0,4", "decimal point"),
        ("run italy-exit --set alpha=-1", "It must be 0 or more"),
        ("run italy-exit --set alpha=1 --set alpha=2", "given twice"),
        ("run italy-exit --set beta=-1", '"infections"'),
        ("run italy-exit --scenario 'lift at 70'", 'Did you mean "lift at 70%"?'),
        ("run italy-exit --replicates -1", "whole number"),
        ("run italy-exit --replicates many", "--replicates"),
        ("run italy-exit --seed -1", "whole number"),
        ("run italy-exit --jobs -1", "jobs"),
        ("run italy-exit --by region", "has no regions"),
        ("run italy-exit --data nowhere", "no such folder"),
        ("run italy-exit --out mine.csv", "not a folder"),
        ("run italy-exit --out .", 'would overwrite "summary.csv"'),
        ("run italy-provinces-2020", "quaranta data get italy"),
        ("check italy-exit --under lockdwn", 'Did you mean "lockdown"?'),
        ("check italy-exit --code --set alfa=1", 'Did you mean "alpha"?'),
        ("new mine.csv", "already exists"),
        ("new .", "is a folder"),
        ("new mine.csv/study.yaml", "mine.csv"),
        ("new --from italy", "no built-in study"),
        ("data check nothing.csv", "nothing.csv"),
        ("data check mine.csv", "date_order"),
        ("data check mine.csv --encoding nonsense", "is unknown"),
        ("data get itly", 'Did you mean "italy"?'),
    ],
)
def test_a_mistake_exits_with_2_and_changes_nothing(command, line, words):
    mine = {"mine.csv": "date,cases\n03/04/2020,1\n04/04/2020,2\n", "summary.csv": "mine"}
    for name, text in mine.items():
        Path(name).write_text(text)
    assert words in command(line, status=2)
    assert {str(x): x.read_text() for x in Path().rglob("*") if x.is_file()} == mine


def test_a_name_may_hold_an_equals_sign_in_its_brackets():
    assert assignments(["k[province=Roma] = a==b"]) == {"k[province=Roma]": "a==b"}


def test_help_imports_nothing_heavy():
    script = """
import sys
from quaranta.cli import app, main
for words in [[], ["data"], *([x.name or x.callback.__name__] for x in app.registered_commands)]:
    try:
        main([*words, "--help"])
    except SystemExit as stop:
        assert stop.code == 0, words
print(*sys.modules, file=sys.stderr)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    heavy = {"numpy", "pandas", "scipy", "numba", "xarray", "altair", "ruamel.yaml"}
    assert heavy & set(done.stderr.split()) == set()
