"""The page's numbers are those of `run`, on a study edited by hand and on the downloaded one."""

import io
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import quaranta
from quaranta.engine.r0 import r0_setting
from quaranta.explorer import sampling, variants
from quaranta.explorer.workbench import Workbench
from quaranta.study.editing import with_draws, with_replicates, with_values
from quaranta.study.expressions.expression import NATIONAL
from quaranta.study.load import load_resolved
from tests.explorer.studies import ISLANDS, PEOPLE, TOWN, ask, islands, question, town

DRAWN = 1e-4  # Curves are sent to five digits.
pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")


def outcomes(bench, asked):
    runs = bench.run(asked)[2]
    return np.squeeze([one.outcomes[NATIONAL][..., 0].T for one in runs])


def downloaded(bench, asked):
    return variants.as_file(variants.study_of(bench.original, bench.controls, asked.variants))


def summary(study, **options):
    return quaranta.run(study, reproduction=False, **options)["summary"].values


@pytest.fixture
def elsewhere(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("elsewhere")
    monkeypatch.chdir(folder)
    return folder


def test_before_any_move_the_numbers_are_the_studys_own(tmp_path):
    bench = Workbench(load_resolved(town(tmp_path)))
    assert_array_equal(outcomes(bench, question(bench)), summary(bench.original))


@pytest.mark.parametrize(
    ("values", "before", "after"),
    [
        ({"R0": 3}, "r0: 2.5", "r0: 3"),
        ({"gamma": 0.3}, "1 / days_ill", "0.3"),
        ({"days_ill": 4}, "days_ill: 5", "days_ill: 4"),
        ({"lockdown_contacts": 0.3}, "contacts: 0.5", "contacts: 0.3"),
        ({"lockdown_start": 25}, "2020-03-10", "2020-03-20"),
        ({"on_and_off_start_threshold": 0.01}, "0.02 *", "0.01 *"),
        ({"masks_start": 5, "masks_end": 40}, "0.9}", "0.9}, start: 5, end: 40"),
    ],
)
def test_a_slider_does_what_editing_the_file_would(tmp_path, values, before, after):
    bench = Workbench(load_resolved(town(tmp_path)))
    moved = outcomes(bench, question(bench, values))
    assert_array_equal(moved, summary(town(tmp_path, TOWN.replace(before, after))))
    assert not np.array_equal(moved, outcomes(bench, question(bench)))


def test_r0_is_solved_again_when_and_only_when_it_could_have_changed(tmp_path, monkeypatch):
    text = TOWN.replace("scenarios:", "scenarios:\n  half: {set: {beta: beta / 2}}")
    bench = Workbench(load_resolved(town(tmp_path, text + "set: {beta: 1.1 * beta}")))
    for values in ({}, {"days_ill": 4}, {"days_ill": 3}):
        expected = summary(bench.original, parameters=values)
        assert_array_equal(outcomes(bench, question(bench, values)), expected)
    monkeypatch.setattr(r0_setting, "reproduction_numbers", lambda *_: pytest.fail("solved R0"))
    ask(bench, {"days_ill": 3, "lockdown_contacts": 0.2})


def test_switching_every_measure_off_gives_the_scenario_without_any(tmp_path):
    bench = Workbench(load_resolved(town(tmp_path)))
    found = outcomes(bench, question(bench, off=["lockdown", "masks", "on and off"]))
    assert_array_equal(found[1], summary(bench.original)[0])


def test_scenarios_build_on_sliders_by_region_as_they_do_on_set(tmp_path):
    bench = Workbench(load_resolved(islands(tmp_path)))
    values = {"beta": 1.2, "beta[North]": 0.45, "lock_day": 3, "lock_day[Middle]": 12}
    same = values | {"beta": "beta * 1.2", "lock_day": "lock_day + 3"}
    expected = summary(bench.original, parameters=same)
    assert_array_equal(outcomes(bench, question(bench, values)), expected)


@pytest.mark.parametrize(
    ("write", "values", "pinned"),
    [
        (town, {"R0": 3, "lockdown_end": 70, "gamma": 0.25}, {"R0": 3, "masks_end": 30}),
        (town, {"days_ill": 6}, {"days_ill": 6, "on_and_off_end_threshold": 300}),
        (islands, {"beta": 1.1, "beta[North]": 0.45}, {"lock_day[South]": 15, "gamma": 0.1}),
    ],
)
def test_run_reproduces_the_download_from_any_folder(tmp_path, elsewhere, write, values, pinned):
    bench = Workbench(load_resolved(write(tmp_path)))
    pin = {"name": "pin: 1", "scenario": list(bench.study.scenarios)[1], "values": pinned}
    asked = question(bench, values, pins=[pin, pin | {"name": "no", "off": ["lockdown"]}])
    (elsewhere / "explored.yaml").write_bytes(downloaded(bench, asked)[1])
    result = quaranta.run("explored.yaml", reproduction=False)
    assert list(result["scenario"].values[-2:]) == ["pin: 1", "no"]
    assert_array_equal(result["summary"].values, outcomes(bench, asked))


def test_a_slider_wins_over_an_earlier_set_in_the_download_too(tmp_path):
    study = with_values(load_resolved(town(tmp_path, TOWN + "set: {t0: -20}")), {"beta": 0.6})
    bench = Workbench(study)
    asked = question(bench, {"t0": -5, "beta": 0.7})
    saved = variants.study_of(study, bench.controls, asked.variants)
    assert_array_equal(summary(saved), summary(study, parameters={"t0": -5, "beta": 0.7}))


def test_the_download_changes_no_more_than_was_moved(tmp_path):
    bench = Workbench(load_resolved(town(tmp_path)))
    asked = question(bench, {"days_ill": 6, "lockdown_end": 70})
    expected = load_resolved(town(tmp_path)).document
    expected["parameters"] |= {"days_ill": 6, "lockdown_end": 70}
    expected["interventions"]["lockdown"]["end"] = "lockdown_end"
    expected["scenarios"]["nothing"] = {"without": ["lockdown", "masks", "on and off"]}
    assert variants.study_of(bench.original, bench.controls, asked.variants).document == expected


def test_a_fitted_study_has_bands_and_downloads_with_its_draws(tmp_path, elsewhere):
    study = with_draws(load_resolved(town(tmp_path)), {"days_ill": np.linspace(4, 6, 30)})
    bench, values = Workbench(study), {"lockdown_contacts": 0.4}
    answer = ask(bench, values, thorough=True)
    assert answer["runs"] == "Showing all 30 draws."
    suffix, content = downloaded(bench, question(bench, values))
    assert suffix == "zip"
    zipfile.ZipFile(io.BytesIO(content)).extractall(elsewhere)
    result = quaranta.run(elsewhere, reproduction=False)
    assert_allclose(answer["curves"][0]["lines"], result["quantile.I"], rtol=DRAWN, atol=1e-9)
    assert_array_equal(result["summary"], outcomes(bench, question(bench, values, thorough=True)))


def test_replicates_are_those_of_run_and_are_bounded(tmp_path):
    study = load_resolved(town(tmp_path))
    bench = Workbench(with_replicates(study, 12, 5))
    expected = summary(study, replicates=12, seed=5)
    assert_array_equal(outcomes(bench, question(bench, thorough=True)), expected)
    many = Workbench(with_replicates(study, 1_000_000, 5))
    assert many.quick.size <= 100 and many.thorough.size <= 1000
    assert ask(many)["runs"].startswith(f"Showing {many.quick.size} of 1,000,000 replicates")


def test_a_seeding_centuries_ago_is_refused(tmp_path):
    bench = Workbench(load_resolved(town(tmp_path)))
    assert sampling.longest_run(bench.study) == 160
    with pytest.raises(quaranta.QuarantaError, match="too long for a slider"):
        ask(bench, {"t0": -90_000})


def test_a_region_a_group_and_the_map_are_those_of_run(tmp_path):
    bench = Workbench(load_resolved(islands(tmp_path)))
    result = quaranta.run(bench.original, by="region", reproduction=False)
    answer = ask(bench, region=2, group=1, day=40)
    lines = np.array(answer["curves"][0]["lines"])[:, 0]
    assert_allclose(lines, result["I"].sel(region="South", group="old"), rtol=DRAWN)
    per_person = result["I"].sel(day=40, group="old") / (0.6 * np.array([*PEOPLE.values()]))
    assert_allclose(answer["map"]["values"], 1e5 * per_person, rtol=5e-3)  # three digits
    infected = result["summary.by_region"].sel(region="South", outcome="infected")[0].item()
    assert answer["table"]["rows"][0][1]["text"] == f"{float(f'{infected:.3g}'):,.0f}"
    assert [spell[2:] for spell in answer["spells"]] == [[30, 60, 1], [20, 50, 1], [30, 60, 1]]


def test_a_memory_is_averaged_and_data_and_capacities_are_drawn(tmp_path):
    (tmp_path / "ill.csv").write_text("day,region,ill\n5,North,7\n5,South,2\n6,North,9\n6,South,3")
    text = ISLANDS.replace("  flows:", "  memories: {M: {of: I, delay: 3}}\n  flows:").replace(
        "report: {curves: [I]}",
        "report: {curves: [M], capacity: {beds: {of: 0.1 * I, limit: 1000 * gamma}}}\n"
        "observations: {ill: {file: ill.csv, column: ill, matches: I}}",
    )
    bench = Workbench(load_resolved(islands(tmp_path, text=text)))
    result = quaranta.run(bench.original, parameters={"gamma": 0.25}, reproduction=False)
    memory, beds, ill = ask(bench, {"gamma": 0.25})["curves"]
    mean = result["M"].weighted(result["population"]).mean(["region", "group"])
    assert_allclose(np.array(memory["lines"])[:, 0], mean, rtol=DRAWN, atol=1e-9)
    assert beds["limits"] == [(250, "Capacity: 250")]
    assert ill["dots"] == [(5, 9), (6, 12)]
    reporting = result["I"].sel(region=["North", "South"], day=ill["days"]).sum(["region", "group"])
    assert_allclose(np.array(ill["lines"])[:, 0], reporting, rtol=DRAWN)
    assert ask(bench, region=2)["curves"][2]["dots"] == [(5, 2), (6, 3)]
