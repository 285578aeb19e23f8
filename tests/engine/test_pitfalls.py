"""Mistakes that other epidemic tools have made, each with its right answer."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import quaranta
from tests.engine.studies import TWO_GROUPS, event_days, outcome, run, sir, stages

DAILY, EULER = {"time": "daily"}, {"method": "euler"}
MATRIX = np.array(TWO_GROUPS["contacts"]["matrix"])


def first_day_risk(seeded_group, population=TWO_GROUPS, **sections):
    """Each group's risk of infection on the first day, per unit of beta and of prevalence."""
    initial = {"people": {"I": 1000}, "groups": [seeded_group]}
    result = run(sir(2, model=DAILY, population=population, initial=initial, **sections))
    prevalence = 1000 / result["population"].sel(group=seeded_group).item()
    return (result["infections"][1] / result["S"][0]).values / (0.5 * prevalence)


def contacts_kept(days=30, **interventions):
    """The mean share of contacts that remains in each day, from an outbreak's growth."""
    result = run(sir(days, size=1e15, model={"tolerance": 1e-10}, interventions=interventions))
    return (np.diff(np.log(result["I"].values)) + 0.2) / 0.5


def test_rows_of_a_contact_matrix_are_the_people_exposed():
    assert_allclose(first_day_risk("young"), MATRIX[:, 0])
    assert_allclose(first_day_risk("old"), MATRIX[:, 1])


def test_an_imbalance_of_contacts_is_reported_and_mended_only_on_request():
    def warnings(matrix):
        population = TWO_GROUPS | {"contacts": {"matrix": matrix}}
        return " ".join(quaranta.check(sir(population=population))["warnings"])

    assert "reciprocal" in warnings([[1, 0.5], [0.5, 1]])
    assert "reciprocal" not in warnings([[1, 0.1], [0.4, 1]])
    mended = TWO_GROUPS | {"contacts": {"matrix": MATRIX, "reciprocal": True}}
    between = (0.1 * 0.8 + 0.6 * 0.2) / 2
    assert_allclose(first_day_risk("young", mended), [1.2, between / 0.2])
    assert_allclose(first_day_risk("old", mended), [between / 0.8, 0.5])


def test_a_shielded_group_has_fewer_contacts_in_both_directions():
    shield = {"shield": {"scale": {"contacts": 0.3}, "groups": ["old"]}}
    assert_allclose(first_day_risk("young", interventions=shield), MATRIX[:, 0] * [1, 0.3])
    assert_allclose(first_day_risk("old", interventions=shield), MATRIX[:, 1] * [0.3, 0.3])


def test_overlapping_measures_multiply():
    kept = contacts_kept(
        one={"scale": {"contacts": 0.6}, "start": 5, "end": 20},
        two={"scale": {"contacts": 0.4}, "start": 10, "end": 25},
    )
    assert_allclose(kept, np.repeat([1, 0.6, 0.24, 0.24, 0.4, 1], 5), rtol=1e-6)


def test_beta_from_r0_ignores_a_lockdown_in_force_on_day_zero():
    lockdown = {"lockdown": {"scale": {"contacts": 0.3}, "start": -5}}
    solved = run(sir(parameters={"beta": {"r0": 2.5}}, interventions=lockdown))
    assert_allclose(solved["I"], run(sir(interventions=lockdown))["I"], rtol=1e-9)


def test_a_measure_that_starts_before_the_run_is_in_force_from_the_first_moment():
    assert_allclose(contacts_kept(early={"scale": {"contacts": 0.5}, "start": -40}), 0.5, 1e-6)


def test_a_measure_from_day_10_to_day_20_lasts_ten_days():
    measure = {"scale": {"contacts": 0}, "start": 10, "end": 20}
    assert_allclose(contacts_kept(m=measure), np.repeat([1, 0, 1], 10), atol=1e-6)
    for model, replicates in ({}, 0), (DAILY, 0), ({}, 2), (DAILY, 2):
        study = sir(30, model=model, interventions={"m": measure}, outcomes={"n": "days_in(m)"})
        result = run(study, replicates=replicates)
        assert (outcome(result, "n") == 10).all()
        quiet = result["infections"].values.reshape(-1, 31)[0, 1:] == 0
        assert_array_equal(np.flatnonzero(quiet), np.arange(10, 20))


def test_a_triggered_measure_is_renewed_without_a_gap_or_a_spike():
    measure = {"start": {"when": "t >= 5 and t < 17"}, "end": {"after": 5}, "repeat": True}
    kept = contacts_kept(m=measure | {"scale": {"contacts": 0.5}})
    assert_allclose(kept, np.repeat([1, 0.5, 0.5, 0.5, 1, 1], 5), rtol=1e-6)


@pytest.mark.parametrize("margin", [1e-3, 1e-5])
def test_a_condition_that_holds_only_inside_one_step_fires(margin):
    """B = 1000 a t exp(-a t) touches the level for under an hour at its narrowest."""
    level = 1000 / np.e * (1 - margin)
    measure = {"scale": {"e": 1}, "start": {"when": f"B > {level}"}}
    result = run(stages(parameters={"a": 0.2, "d": 0.2}, interventions={"m": measure}))
    assert event_days(result) == pytest.approx([5 - 5 * np.sqrt(2 * margin)], abs=0.005)


def test_a_narrow_band_that_a_step_passes_through_fires():
    measure = {"scale": {"e": 1}, "start": {"when": "A < 500 and A > 499.99"}}
    result = run(stages(parameters={"a": 0.2}, interventions={"m": measure}))
    assert event_days(result) == pytest.approx([np.log(2) / 0.2], abs=1e-5)


@pytest.mark.parametrize(("model", "rate"), [({}, 40), (EULER, 40), (DAILY, 0.5)])
def test_one_person_with_two_fast_exits_is_never_negative_or_doubled(model, rate):
    result = run(stages(2, size=1, model=model, parameters={"a": rate, "c": rate}), replicates=2000)
    people = np.array([result[name] for name in "ABC"])
    assert people.min() == 0
    assert (people.sum(axis=0) == 1).all()
    assert people[1, :, -1].mean() == pytest.approx(0.5, abs=4 * 0.5 / np.sqrt(2000))


def test_a_stage_that_lasts_minutes_gets_the_right_answer():
    result = run(stages(parameters={"a": 0.2, "d": 720}))
    days = np.arange(1, 31)
    assert_allclose(result["B"][1:], 1000 * 0.2 / 719.8 * np.exp(-0.2 * days), rtol=1e-4)
    assert_allclose(result["A"] + result["B"] + result["C"], 1000, rtol=1e-12)


def test_a_stage_that_lasts_minutes_is_warned_of_with_fixed_steps():
    result = run(stages(model=EULER, parameters={"a": 0.2, "d": 720}), replicates=2)
    assert r"too long for the rate of \"onward\"" in result.attrs["about"]


@pytest.mark.parametrize(
    "initial",
    [
        {"people": {"I": 1_000_001}},
        {"people": {"I": 600_000, "R": 600_000}},
        {"people": {"I": 200_001}, "groups": ["old"]},
        [{"people": {"I": 1000}}, {"day": 90, "people": {"I": 500_000}}],
    ],
)
@pytest.mark.parametrize("replicates", [0, 2])
def test_seeding_more_people_than_there_are_is_refused(initial, replicates):
    with pytest.raises(quaranta.QuarantaError, match="seed"):
        run(sir(population=TWO_GROUPS, initial=initial), replicates=replicates)


@pytest.mark.parametrize("model", [{}, EULER, DAILY])
@pytest.mark.parametrize("replicates", [0, 20])
def test_a_scenario_that_changes_nothing_equals_the_baseline_exactly(model, replicates):
    interventions = {
        "never": {"scale": {"contacts": 0.1}, "start": {"when": "I > 2 * population"}},
        "too late": {"scale": {"contacts": 0.1}, "start": 500},
    }
    scenarios = {"base": {"only": []}, "same": {"only": [], "set": {"beta": 0.5}}, "idle": {}}
    result = run(
        sir(model=model, interventions=interventions, scenarios=scenarios), replicates=replicates
    )
    for name in "I", "infections", "summary":
        assert_array_equal(result[name][1], result[name][0])
        assert_array_equal(result[name][2], result[name][0])


def test_stochastic_runs_converge_as_the_step_is_halved():
    """With a thousand million people chance hardly shows, and the error is that of the step."""
    study = {"days": 30, "size": 1e9, "seeded": 1e7}
    exact = run(sir(**study))["R"].values[-1]
    errors = [
        run(sir(**study, model=EULER | {"step": step}), replicates=20)["R"][:, -1].mean().item()
        - exact
        for step in (1 / 4, 1 / 8, 1 / 16, 1 / 32)
    ]
    assert_allclose(np.divide(errors[:-1], errors[1:]), 2, rtol=0.1)


def test_a_rate_is_not_a_probability():
    result = run(stages(1, size=1e8, model=EULER | {"step": 1}, parameters={"c": 2}), replicates=1)
    assert result["A"].values[0, 1] / 1e8 == pytest.approx(np.exp(-2), abs=2e-4)


def test_twelve_or_more_groups_keep_their_labels_and_order():
    labels = [str(n) for n in (10, 2, 1, 11, 3, 13, 4, 12, 5, 6, 7, 8, 9)]
    population = {"size": 9100, "groups": {label: int(label) / 91 for label in labels}}
    rates = {label: int(label) / 100 for label in sorted(labels)}
    result = run(stages(population=population, parameters={"c": rates}))
    numbers = np.array(labels, dtype=int)
    assert list(result["group"].values) == labels
    assert_allclose(result["A"][10], 100 * numbers * np.exp(-numbers / 10), rtol=1e-5)


@pytest.mark.parametrize("replicates", [0, 1])
def test_two_flows_between_the_same_compartments_are_each_counted_once(replicates):
    result = run(stages(200, size=1e9, parameters={"a": 0.1, "b": 0.3}), replicates=replicates)
    first, second = (result[name].sum().item() for name in ("first", "second"))
    assert (first, second) == pytest.approx((0.25e9, 0.75e9), rel=3e-4 if replicates else 1e-9)
    assert result["B"].values.ravel()[-1] == pytest.approx(first + second, rel=1e-12)
