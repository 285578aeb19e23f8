import datetime

import pytest
import xarray as xr

import quaranta
from quaranta.study.load import load_resolved
from quaranta.study.syntax.yaml_text import write_yaml
from tests.analysis.optimize.studies import best, decided, optimized, sir, verdict

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")

SECTION = {
    "decide": {"keep": [0, 1]},
    "maximize": "keep",
    "subject_to": "peak <= 5e4",
    "tries": 400,
}
GROUPS = {"size": 1e6, "groups": {"young": 0.5, "middle": 0.3, "old": 0.2}}


def by_group(**sections):
    """The cost of restricting a group is least at 0.2, 0.5 and 0.9."""
    parameters = {
        "keep": {"per": "group", "value": 0.5},
        "liked": {"young": 0.2, "middle": 0.5, "old": 0.9},
    }
    study = sir(parameters=parameters, population=GROUPS, days=20, **sections)
    return study | {"outcomes": {"cost": "1 + sum((keep - liked)^2)"}}


def test_each_label_can_be_a_decision_and_may_have_its_own_bounds():
    decide = {"keep[old]": [0, 0.7], "keep": {"bounds": [0, 1], "per": "group"}}
    result, _ = optimized(by_group(), decide=decide, minimize="cost", tries=3000)
    expected = {"keep[young]": 0.2, "keep[middle]": 0.5, "keep[old]": 0.7}
    assert decided(result) == pytest.approx(expected, abs=0.005)


def test_one_decision_for_all_replaces_the_scenarios_values_for_single_labels():
    study = by_group(scenarios={"shield": {"set": {"keep[old]": 0}}})
    decide = {"keep": [0, 1]}
    result, _ = optimized(study, decide=decide, minimize="cost", tries=500)
    assert decided(result)["keep"] == pytest.approx((0.2 + 0.5 + 0.9) / 3, abs=0.002)
    assert best(result, "cost") == result["tried.objective"].min()


def test_a_decision_for_one_label_wins_over_the_scenarios_value_for_all():
    study = by_group(scenarios={"strict": {"set": {"keep": 0.1}}})
    result, _ = optimized(study, decide={"keep[old]": [0, 1]}, minimize="cost", tries=500)
    assert best(result, "cost") == pytest.approx(1 + 0.1**2 + 0.4**2, abs=1e-5)


def test_the_named_scenario_is_the_one_optimised_and_its_study_runs_again(tmp_path):
    scenarios = {"free": {"without": "lockdown"}, "variant": {"set": {"beta": 1, "keep": 0.1}}}
    study = sir(scenarios=scenarios, optimize=SECTION)
    usual, variant = optimized(study)[0], optimized(study, scenario="variant")[0]
    assert decided(variant)["keep"] == pytest.approx(decided(usual)["keep"] / 2, rel=1e-3)
    saved = quaranta.save(variant, tmp_path)
    xr.testing.assert_equal(quaranta.run(saved / "study.yaml")["summary"], variant["summary"])
    again, _ = optimized(saved)
    assert verdict(again, "winner") == "best 2"
    assert decided(again) == pytest.approx(decided(variant), rel=1e-3)


def test_a_run_of_other_scenarios_still_gives_a_study_that_loads():
    scenarios = {"free": {"without": "lockdown"}, "closed": {}}
    study = sir(scenarios=scenarios, optimize=SECTION | {"scenario": "closed"})
    assert list(load_resolved(quaranta.run(study, scenarios="free")).scenarios) == ["free"]


def test_arguments_replace_the_sections_keys():
    study = sir({"start": "first"}, parameters={"first": 0}, optimize=SECTION)
    decide = {"first": (datetime.date(2020, 3, 5), datetime.date(2020, 4, 1))}
    result, _ = optimized(study, decide=decide, minimize="infected", subject_to=[])
    assert decided(result) == {"first": 4}
    assert result["objective.name"].values.tolist() == ["infected"]
    assert "constraint.met" not in result


def test_an_outcome_that_shares_a_flows_name_is_meant_and_population_is_the_total():
    study = sir(outcomes={"infections": "total(infections)"}, optimize=SECTION)
    result, _ = optimized(study, subject_to="infections <= population / 2")
    assert 0.999 * 5e5 < best(result, "infections") <= 5e5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"decide": {"kep": [0, 1]}}, 'unknown parameter "kep". Did you mean "keep"'),
        ({"decide": {"keep": [1, 0]}}, "leave nothing to choose"),
        ({"decide": {"keep": {"bounds": [0.1, 0.9], "whole": True}}}, "two whole numbers"),
        ({"decide": {"keep": [0, 1, 2]}}, "too many entries"),
        ({"decide": {"keep": [0, "1/0"]}}, "one finite number"),
        ({"decide": {"keep[old]": [0, 1]}}, "one number for everyone"),
        ({"decide": {"keep": [0, "beta"], "beta": [0, 1]}}, 'cannot follow the decision "beta"'),
        ({"minimise": "cost"}, 'Did you mean "minimize"'),
        ({"maximize": "pek"}, 'Did you mean "peak"'),
        ({"minimize": ["cost", "peak"]}, "two objectives at most"),
        ({"minimize": "keep"}, "an objective twice"),
        ({"subject_to": "max(I) < 5"}, r"max\(I\) is not an outcome"),
        ({"subject_to": "peak"}, "not one comparison"),
        ({"subject_to": "peak < 5 and cost < 5"}, "not one comparison"),
        ({"subject_to": [{"holds": "peak < 5", "probability": 95}]}, "1.* at most"),
        ({"scenario": "other"}, 'unknown scenario "other"'),
    ],
)
def test_a_mistake_in_the_section_stops_loading_with_its_line(change, message, tmp_path):
    (tmp_path / "s.yaml").write_text(write_yaml(sir(optimize=SECTION | change)))
    with pytest.raises(quaranta.QuarantaError, match=rf"s\.yaml:\d+: .*{message}"):
        load_resolved(tmp_path / "s.yaml")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"minimize": "cost"}, "nothing to decide"),
        ({"decide": {"keep": [0, 1]}}, "no objective"),
        ({"decide": {"keep": object()}}, "as a study file would"),
        ({"decide": {"keep": [0, 1]}, "minimize": "cost", "tries": 0}, "at least 50"),
        ({"decide": {"keep": [-2, -1]}, "minimize": "cost", "tries": 50}, "could be run"),
    ],
)
def test_a_problem_that_cannot_be_searched_is_refused(options, message):
    with pytest.raises(quaranta.QuarantaError, match=message):
        quaranta.optimize(sir(), **options)


def test_alternative_measures_are_not_searched_all_at_once():
    study = sir(scenarios={"a": {"only": "lockdown"}, "b": {"only": "masks"}}, optimize=SECTION)
    study["interventions"]["masks"] = {"scale": {"contacts": 0.9}}
    with pytest.raises(quaranta.QuarantaError, match="say which to optimise"):
        quaranta.optimize(study)


def test_a_decision_that_a_fixed_r0_makes_up_for_is_warned_of():
    study = sir(parameters={"beta": {"r0": 2.5}})
    with pytest.warns(quaranta.QuarantaWarning) as said:
        quaranta.optimize(study, decide={"gamma": [0.1, 0.5]}, maximize="gamma", tries=50)
    assert any('Changing "gamma" leaves R0 as it is' in str(one.message) for one in said)
