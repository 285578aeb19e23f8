"""The options of `quaranta.run`, and the layout of its result."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import quaranta
from tests.engine.studies import TWO_GROUPS, TWO_REGIONS, outcome, run, sir

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")

PLACES = pd.DataFrame(
    {"region": ["c", "a", "b"], "zone": ["West", "East", "West"], "population": [1e5, 3e5, 6e5]}
)
STUDY = sir(
    population=TWO_GROUPS | {"regions": PLACES},
    time={"start": "2020-02-24", "days": 40},
    parameters={"beta": {"per": "region", "value": 0.5}, "day_one": 10},
    model={"memories": {"M": {"of": "I / population", "delay": 4}}},
    initial={"people": {"I": 100}, "regions": ["c", "a"]},
    interventions={"m": {"scale": {"contacts": 0.5}, "start": "day_one", "regions": ["West"]}},
    scenarios={"base": {}, "later": {"set": {"day_one": "day_one + 7"}}, "none": {"only": []}},
    outcomes={"infected": "total(infections)", "top": "max(I)", "start": "start_day(m)"},
)


@pytest.fixture(scope="module")
def result():
    return run(STUDY)


def test_the_layout_of_a_result(result):
    assert result["I"].dims == ("scenario", "day", "region", "group")
    assert list(result["region"].values) == ["c", "a", "b"]
    assert list(result["level.zone"].values) == ["West", "East", "West"]
    assert result["date"][6] == np.datetime64("2020-03-01")
    assert_allclose(result["population"], np.outer([1e5, 3e5, 6e5], [0.8, 0.2]))
    roles = [result[name].attrs["role"] for name in ("I", "M", "infections")]
    assert roles == ["compartment", "memory", "flow"]


def test_a_flow_counts_the_day_just_ended(result):
    assert (result["infections"].sel(day=0) == 0).all()
    assert_allclose(result["infections"][:, 1:], -result["S"].diff("day"), atol=1e-8)
    assert_allclose(outcome(result, "infected"), result["infections"].sum(axis=(1, 2, 3)))


def test_outcomes_cover_the_days_before_day_zero():
    outcomes = {"infected": "total(infections)", "most": "max(S)"}
    result = run(sir(10, initial={"day": -20, "people": {"I": 100}}, outcomes=outcomes))
    assert result["summary"].values == pytest.approx([999_900 - result["S"][-1].item(), 999_900])


def test_nobody_is_seeded_before_the_run_begins():
    result = run(sir(10, outcomes={"ill": "at(I, -5)", "well": "at(S, -5)"}))
    assert_array_equal(result["summary"], [0, 1e6])


def test_a_scenario_builds_on_the_values_that_are_given(result):
    assert_array_equal(outcome(result, "start"), [10, 17, np.nan])
    for day in 3, "2020-02-27":
        changed = run(STUDY, parameters={"day_one": day})
        assert_array_equal(outcome(changed, "start"), [3, 10, np.nan])


def test_one_value_of_a_parameter_can_be_set(result):
    changed = run(STUDY, parameters={"beta[a]": 0})
    assert changed["infections"].sel(region="a").max() == 0
    assert_allclose(changed["I"].sel(region="c"), result["I"].sel(region="c"), rtol=1e-5)


def test_a_study_is_not_changed_by_running_it(result):
    study = quaranta.load(STUDY)
    run(study, parameters={"gamma": 0.5}, scenarios="none", replicates=2, seed=4)
    xr.testing.assert_identical(run(study), result)


def test_a_scenario_is_the_same_alone(result):
    assert_array_equal(run(STUDY, scenarios="later")["I"], result["I"].sel(scenario="later"))


def test_a_result_runs_again_as_it_was_run():
    first = quaranta.run(STUDY, parameters={"beta[c]": 0.7}, replicates=3, seed=8)
    xr.testing.assert_equal(quaranta.run(first), first)


@pytest.mark.parametrize("replicates", [0, 3])
def test_by_adds_up_people_and_averages_memories(replicates):
    fine, coarse = (run(STUDY, by=by, replicates=replicates) for by in (None, "zone"))
    fine, west = fine.sel(region=["c", "b"]), coarse.sel(region="West")
    assert_allclose(west["I"], fine["I"].sum("region"), rtol=1e-12)
    assert_allclose(west["M"], fine["M"].weighted(fine["population"]).mean("region"), rtol=1e-12)
    infected = coarse["summary.by_region"].sel(outcome="infected").sum("region")
    assert_allclose(infected, outcome(coarse, "infected"), rtol=1e-12)


@pytest.mark.parametrize("replicates", [0, 5])
def test_keeping_less_changes_no_outcome(replicates):
    whole = run(STUDY, replicates=replicates, reproduction=True)
    for keep in "quantiles", "outcomes":
        less = run(STUDY, replicates=replicates, keep=keep)
        assert_array_equal(less["summary"], whole["summary"])
        assert ("I" in less) == (keep == "quantiles" and not replicates)
        for name in (name for name in less.data_vars if name.startswith("quantile.")):
            assert_allclose(less[name], whole[name], rtol=1e-12, err_msg=name)


def test_the_share_under_a_measure():
    measure = {"scale": {"contacts": 0.5}, "start": "day_one", "end": 30}
    days = {"day_one": {"c": 5, "a": 9.5, "b": 20}}
    result = run(
        STUDY | {"interventions": {"m": measure}, "parameters": STUDY["parameters"] | days}
    )
    expected = np.repeat([0, 0.1, 0.4, 1, 0], [5, 5, 10, 10, 11])
    assert_allclose(result["intervention.share"][0, 0], expected)


def test_outcomes_left_out_are_totals_and_peaks():
    result = run(sir())
    assert sorted(result["outcome.formula"].values) == [
        "max(I)",
        "total(infections)",
        "total(recoveries)",
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameters": {"bta": 1}}, '"beta"'),
        ({"parameters": {"beta[z]": 1}}, '"z"'),
        ({"parameters": {"gamma": float("nan")}}, "gamma"),
        ({"scenarios": "latr"}, '"later"'),
        ({"by": "zon"}, '"zone"'),
        ({"keep": "all"}, '"everything"'),
        ({"jobs": 0}, "jobs"),
        ({"replicates": -1}, "replicates"),
        ({"replicates": 2, "seed": 1.5}, "seed"),
    ],
)
def test_a_bad_option_is_refused(options, message):
    with pytest.raises(quaranta.QuarantaError, match=message):
        run(STUDY, **options)


@pytest.mark.parametrize(
    ("study", "options", "doubt"),
    [
        (sir(scenarios={"a": {"set": {"beta": 1}}}), {"parameters": {"beta": 2}}, "no effect"),
        (sir(seeded=0.3), {"replicates": 2}, "round to nobody"),
        (
            sir(
                interventions={
                    "m": {"scale": {"contacts": 0}, "start": 1, "end": {"when": "R < 1e4"}}
                }
            ),
            {},
            "ends at the moment that it starts",
        ),
    ],
)
def test_what_is_unlikely_to_be_meant_is_warned_of(study, options, doubt):
    assert doubt in " ".join(json.loads(run(study, **options).attrs["about"])["warnings"])


def test_a_capacity_that_a_scenario_moves_is_warned_of():
    report = {"capacity": {"Beds": {"of": "I", "limit": "1e5 * gamma"}}}
    study = sir(scenarios={"usual": {}, "quicker": {"set": {"gamma": 0.4}}}, report=report)
    with pytest.warns(
        quaranta.QuarantaWarning, match='at 20,000, but scenario "quicker" sets it to 40,000'
    ):
        quaranta.run(study)


def test_a_part_of_a_result_is_not_saved_under_the_outcomes_of_the_whole(tmp_path):
    result = quaranta.run(sir(population=TWO_REGIONS))
    with pytest.raises(quaranta.QuarantaError, match="cut down along region"):
        quaranta.save(result.isel(region=[0]), tmp_path)


def test_the_report_says_that_weekly_data_trail_the_curve(tmp_path):
    weekly = pd.DataFrame({"day": [7, 14, 21, 28], "n": [900, 6000, 5000, 800]})
    cases = {"file": weekly, "matches": "infections", "week": "ends"}
    quaranta.save(quaranta.run(sir(observations={"cases": cases})), tmp_path)
    assert "mean of the 7 days that end there" in (tmp_path / "report.html").read_text("utf-8")
