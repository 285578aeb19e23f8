"""A study can be read, changed and written back from Python."""

import json
import pickle
import subprocess
import sys

import pandas as pd
import pytest
import xarray as xr

import quaranta
from quaranta.study.built_in import built_in_studies, sample_files
from tests.conftest import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")

TEXT = """\
format: 1
title: Decay <b>
time: {days: 10}
population: {regions: regions.csv}
parameters: {k: 1e-1, share: {001: 0.5, 002: 0.25}}
model:
  compartments: [A, B, C]
  flows:
    decay: {from: B, to: C, rate: k}
initial: {people: {B: share * population}}
outcomes: {left: final(B)}
"""
REGIONS = pd.DataFrame({"region": ["001", "002"], "population": [1000, 2000]})
LEFT = 1000 * 2.718281828459045**-1


def left(study):
    return quaranta.run(study)["summary"].item()


@pytest.fixture(params=["file", "table"])
def study(request, tmp_path, monkeypatch):
    for name in ("home", "elsewhere"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    (tmp_path / "home" / "study.yaml").write_text(TEXT)
    if request.param == "table":
        return quaranta.load(TEXT, tables={"regions.csv": REGIONS})
    REGIONS.to_csv(tmp_path / "home" / "regions.csv", index=False)
    return quaranta.load(tmp_path / "home" / "study.yaml")


def test_every_form_loads_from_another_folder(study, tmp_path):
    saved = tmp_path / "elsewhere" / "again.yaml"
    saved.write_text(study.to_yaml())
    as_json = json.loads(json.dumps(study.to_dict()))
    pickled = pickle.loads(pickle.dumps(study))
    for form in (study.to_dict(), study.to_yaml(), saved, study.replace(), as_json, pickled):
        assert left(form) == pytest.approx(LEFT, rel=1e-5)
        assert quaranta.load(form).to_dict() == study.to_dict()


@pytest.mark.parametrize("name", built_in_studies())
def test_built_in_studies_come_back_the_same(name, published):
    samples = sample_files(name)
    study = quaranta.load(name, data=samples[0].parent if samples else published)
    for form in (study.to_dict(), study.to_yaml()):
        assert quaranta.load(form).to_dict() == study.to_dict()


def test_a_study_never_changes(study):
    study.to_dict()["parameters"]["k"] = 5
    faster = study.replace(set={"k": 0.2})
    assert left(faster) == pytest.approx(1000 * 2.718281828459045**-2, rel=1e-5)
    assert left(study) == left(study.to_dict()) == pytest.approx(LEFT, rel=1e-5)
    with pytest.raises(AttributeError):
        study.title = "Another"


def test_a_section_may_be_removed_or_hold_a_table(study):
    assert "total_decay" in quaranta.run(study.replace(outcomes=None))["outcome"]
    doubled = REGIONS.assign(population=[2000, 4000])
    assert left(study.replace(population={"regions": doubled})) == pytest.approx(2 * LEFT, rel=1e-5)


def test_a_mistake_in_a_new_section_is_not_blamed_on_the_old_line(study):
    with pytest.raises(quaranta.QuarantaError, match='unknown name "Z"') as caught:
        study.replace(outcomes={"left": "final(Z)"})
    assert "final(B)" not in str(caught.value)
    with pytest.raises(quaranta.QuarantaError, match='Did you mean "outcomes"'):
        study.replace(outcome={})


def test_a_stored_result_keeps_an_embedded_table(study):
    result = quaranta.run(study.to_yaml())
    xr.testing.assert_allclose(quaranta.run(result)["summary"], result["summary"])


def test_only_what_is_public_shows(study):
    shown = [name for name in dir(study) if not name.startswith("_")]
    assert shown == ["replace", "title", "to_dict", "to_yaml"]
    assert "Decay &lt;b&gt;" in study._repr_html_()
    assert "decay (B → C)" in study._repr_html_()


def test_a_misspelt_name_fails_a_type_check(tmp_path):
    program = tmp_path / "program.py"
    program.write_text("import quaranta\nquaranta.run\nquaranta.rnu\n")
    command = [sys.executable, "-m", "mypy", str(program)]
    report = subprocess.run(command, capture_output=True, text=True, cwd=ROOT).stdout
    assert 'has no attribute "rnu"' in report
    assert "Found 1 error" in report
