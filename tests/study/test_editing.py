"""An edited study, and the text that it is saved as, mean the same."""

import json
import shutil
import types
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import quaranta
from quaranta.engine.r0.r0_setting import values_for
from quaranta.study import editing
from quaranta.study.editing import edited, with_draws, with_replicates, with_scenarios, with_values
from quaranta.study.load import load_resolved

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")

REGIONS = pd.DataFrame(
    {"region": ["A", "B", "C"], "zone": ["N", "N", "S"], "population": [600, 300, 100]}
).assign(beds=[1.125, 2.375, 3.625])


def reloaded(study):
    return load_resolved(types.SimpleNamespace(attrs=editing.stored_form(study)))


def numbers(study):
    values = values_for(study, study.parameters)
    return {x: np.broadcast_to(values[x][0], study.cells.shape) for x in study.parameters.names}


@pytest.fixture(scope="module")
def varied(sir):
    parameters = {
        "R0": 2,
        "beta": {"r0": "R0"},
        "k": {"per": "region", "value": 1, "values": {"C": 3}},
        "risk": {"young": 0.1, "old": "2 * gamma"},
        "both": "k * risk",
    }
    population = {"regions": REGIONS, "groups": {"young": 0.6, "old": 0.4}}
    return load_resolved(sir(parameters, population=population, set={"k[N]": 5, "R0": "R0 + 1"}))


KEYS = ["gamma", "R0", "beta", "k", "k[A]", "k[a]", "k[N]", "k[zone=S]", "risk", "risk[old]"]
KEYS += ["both", "both[old]", "both[B]", "beds", "beds[N]"]
CHANGE = st.dictionaries(
    st.sampled_from(KEYS), st.sampled_from(["0.5", "2", "{} * 2", "{} + 1"]), min_size=1, max_size=3
)


@given(st.lists(CHANGE, min_size=1, max_size=4))
@settings(max_examples=40)
@example([{"k": "{} * 2"}])
@example([{"k[A]": "2"}, {"k[N]": "0.5"}])
@example([{"k[A]": "2"}, {"k[N]": "{} + 1"}, {"k": "{} * 2"}])
@example([{"beta": "{} * 2"}, {"R0": "2"}, {"beta": "{} + 1"}])
def test_new_values_reload_the_same(varied, changes):
    study = varied
    for change in changes:
        study = with_values(study, {x: v.format(x.partition("[")[0]) for x, v in change.items()})
    np.testing.assert_equal(numbers(reloaded(study)), numbers(study))


def test_a_relative_change_acts_on_the_values_in_force(varied):
    assert numbers(with_values(varied, {"k": "k * 2"}))["k"][0].tolist() == [10, 10, 6]
    assert numbers(varied)["k"][0].tolist() == [5, 5, 3]


def test_a_plain_value_is_written_in_place(sir):
    changed = with_values(load_resolved(sir()), {"beta": 0.5})
    assert changed.document == sir({"beta": 0.5})


def test_r0_cannot_be_set_from_its_own_parameter(varied):
    with pytest.raises(quaranta.QuarantaError, match="R0 is worked out from this parameter"):
        with_values(varied, {"R0": "beta / gamma"})


def test_the_spec_follows_each_edit(sir):
    study = load_resolved(sir(scenarios={"a": {}, "b": {}}, report={"reference": "a"}))
    study = with_replicates(with_scenarios(with_values(study, {"beta": 0.5}), "b"), 7, 3)
    spec = with_draws(study, {"gamma": np.array([0.1, 0.2])}).spec
    assert (spec.parameters["beta"], list(spec.scenarios)) == ("0.5", ["b"])
    assert (spec.replicates, spec.seed, spec.report.reference) == (7, 3, None)
    assert spec.draws.parameters == ["gamma"]


def test_a_section_about_a_dropped_scenario_goes_with_it(sir):
    best = {"decide": {"beta": [0.1, 1]}, "minimize": "peak_I", "scenario": "a"}
    study = load_resolved(sir(scenarios={"a": {}, "b": {}}, optimize=best))
    assert reloaded(with_scenarios(study, "a")).spec.optimize is not None
    assert reloaded(with_scenarios(study, "b")).spec.optimize is None


def test_a_value_replaces_the_draws_that_it_covers_however_spelt(varied):
    drawn = with_draws(varied, {key: np.array([1.0, 2.0]) for key in ("k[A]", "k[C]", "risk")})
    for key, left in (("k[a]", ["k[C]", "risk"]), ("k[N]", ["k[C]", "risk"]), ("k", ["risk"])):
        changed = with_values(drawn, {key: 4})
        assert list(changed.draws) == list(reloaded(changed).draws) == left
    assert reloaded(with_values(drawn, {"k": 1, "risk": 1})).draws == {}
    for change in ({"risk[old]": 1}, {"k": "2 * k"}):
        with pytest.raises(quaranta.QuarantaError, match="comes from the draws"):
            with_values(drawn, change)


def test_new_draws_do_not_inherit_the_hash_of_old_ones(sir):
    saved = reloaded(with_draws(load_resolved(sir()), {"beta": np.array([1.125, 2.375])}))
    assert saved.draws["beta"].tolist() == [1.125, 2.375]
    again = edited(with_draws(saved, {"beta": np.array([0.1, 1 / 3])}), {"title": "Again"})
    assert again.warnings == reloaded(again).warnings == ()
    assert reloaded(again).draws["beta"].tolist() == [0.1, 1 / 3]


def tables_of(study):
    cases = study.observations["cases"].data
    return [
        study.cells.regions,
        numbers(study),
        study.contacts.matrices,
        study.mobility.shares,
        cases.days,
        cases.values,
    ]


@pytest.mark.parametrize("labels", [["A", "NA", 'C, "the" south'], [1, 15, 63]])
@pytest.mark.parametrize("groups", [None, ["young", "old"]])
def test_dataframes_survive_saving(sir, tmp_path, labels, groups):
    days = pd.date_range("2020-03-01", periods=2)
    flows = [[0, 12.345, 0], [1.125, 0, 0], [0, 2, 0]]
    population = {
        "regions": REGIONS.assign(region=labels).set_index("region"),
        "groups": {"young": 0.6, "old": 0.4},
        "contacts": {
            "file": pd.DataFrame([[3, 1.125], [1.625, 2]], groups, groups),
            "rows": "exposed",
        },
        "mobility": pd.DataFrame(flows, labels, labels),
    }
    cases = {"file": pd.DataFrame({"cases": [1.125, np.nan]}, days), "matches": "infections"}
    study = load_resolved(sir(population=population, observations={"cases": cases}))
    assert study.mobility.shares[0].tolist() == [12.345 / 600, 1.125 / 300, 2 / 100]
    stored = editing.stored_form(study)
    (tmp_path / "study.yaml").write_text(stored["study"], encoding="utf-8")
    for name, text in json.loads(stored["tables"]).items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    for copy in (reloaded(study), load_resolved(tmp_path), reloaded(load_resolved(tmp_path))):
        np.testing.assert_equal(tables_of(copy), tables_of(study))
        assert not [warning for warning in copy.warnings if "hash" in warning]


def test_a_table_that_the_study_does_not_name_is_refused(from_files, tmp_path):
    from_files("population: {regions: regions.csv}", {"regions.csv": REGIONS.to_csv(index=False)})
    with pytest.raises(quaranta.QuarantaError, match=r'Did you mean "regions\.csv"'):
        load_resolved(tmp_path / "study.yaml", tables={"region.csv": REGIONS})


class TestASavedStudy:
    @pytest.fixture
    def project(self, sir, tmp_path, monkeypatch):
        """A study whose table shares its name with a result file, saved in results/first."""
        folder = tmp_path / "project"
        (folder / "results" / "first").mkdir(parents=True)
        REGIONS.to_csv(folder / "summary.csv", index=False)
        REGIONS[["region"]].assign(icu=1).to_csv(folder / "icu.csv", index=False)
        monkeypatch.chdir(folder)
        study = load_resolved(sir(population={"regions": ["summary.csv", "icu.csv"]}))
        Path("results/first/study.yaml").write_text(editing.stored_form(study)["study"])
        Path("results/first/summary.csv").write_text("scenario,outcome,value\na,b,1\n")
        monkeypatch.chdir(tmp_path)
        return folder

    def test_runs_from_another_folder(self, project):
        study = load_resolved("project/results/first")
        assert (study.cells.regions, study.warnings) == (("A", "B", "C"), ())

    def test_runs_after_the_project_has_moved(self, project):
        shutil.move(project, "moved")
        assert load_resolved("moved/results/first/study.yaml").warnings == ()

    def test_takes_a_newer_file_beside_it_and_says_so(self, project):
        REGIONS[["region"]].assign(icu=9).to_csv(project / "results/first/icu.csv", index=False)
        study = load_resolved(project / "results/first")
        assert numbers(study)["icu"].tolist() == [[9, 9, 9]]
        assert ["hash has changed" in warning for warning in study.warnings] == [True]

    def test_says_where_a_lost_file_was(self, project):
        (project / "icu.csv").unlink()
        with pytest.raises(quaranta.QuarantaError, match=r"It was at .*icu\.csv"):
            load_resolved(project / "results/first")
