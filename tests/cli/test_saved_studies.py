"""Commands that are given the files of an earlier result."""

from pathlib import Path

import pytest

from quaranta.cli import main


def status(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(arguments))
    return stop.value.code


def test_a_saved_study_never_replaces_its_own_result(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert status("sweep", "italy-exit", "--vary", "alpha=0.4,0.5") == 0
    swept = Path("results/italy-exit-sweep")
    before = (swept / "summary.csv").read_bytes()
    assert status("run", str(swept / "study.yaml")) == 0
    assert (swept / "summary.csv").read_bytes() == before
    assert Path("results/italy-exit-sweep-run/trajectories.csv").is_file()
    assert status("run", str(swept / "results.nc")) == 2
    assert "this is a result, not a study file" in capsys.readouterr().err
