"""Flows in people a day, against arithmetic and against small steps taken by hand."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

import quaranta
from tests.engine.studies import event_days, outcome, run

GROUPS = {"young": 0.25, "middle": 0.5, "old": 0.25}
REGIONS = pd.DataFrame({"region": ["a", "b"], "population": [6e5, 4e5], "stock": [3000, 1000]})
KINDS = {
    "continuous": ({}, 0),
    "daily": ({"time": "daily"}, 0),
    "exact": ({}, 3),
    "euler": ({"method": "euler"}, 3),
    "daily by chance": ({"time": "daily"}, 3),
}
every_kind = pytest.mark.parametrize(("keys", "replicates"), KINDS.values(), ids=KINDS)


def campaign(days=30, *, shots=None, more=None, keys=None, parameters=None, **sections):
    """S, I, R and V, with the same structure whatever the numbers, so that it is compiled once."""
    flows = {
        "infections": {"from": "S", "to": "I", "rate": "beta * exposure(I)"},
        "recoveries": {"from": "I", "to": "R", "rate": 0.2},
        "waning": {"from": "V", "to": "S", "rate": "wane"},
        "shots": {"from": "S", "to": "V", "people": "doses"} | (shots or {}),
    }
    return {
        "format": 1,
        "time": {"start": "2021-01-01", "days": days},
        "population": {"size": 1e6, "groups": GROUPS},
        "parameters": {"doses": 1000, "beta": 0, "wane": 0} | (parameters or {}),
        "model": {"compartments": list("SIRV"), "flows": flows | (more or {})} | (keys or {}),
        "initial": {"people": {"I": 100}},
    } | sections


def warnings_of(source):
    return " ".join(quaranta.about(source).warnings)


def totals(result, name):
    return result[name].sum([dim for dim in ("region", "group") if dim in result[name].dims])


@every_kind
def test_doses_are_shared_among_groups_and_all_are_given(keys, replicates):
    result = run(campaign(keys=keys, parameters={"beta": 0.3}), replicates=replicates)
    assert_allclose(outcome(result, "total_shots"), 30_000)
    assert_allclose(totals(result, "shots").sel(day=slice(1, None)), 1000)
    assert_allclose(result["V"].sel(day=30) / [7500, 15_000, 7500], 1, rtol=5e-3)
    assert_allclose(sum(totals(result, name) for name in "SIRV"), 1e6)
    assert "unused" not in warnings_of(result)


@every_kind
def test_groups_are_served_in_turn_and_the_rest_is_reported(keys, replicates):
    shots = {"priority": ["old", "middle"]}
    study = campaign(40, shots=shots, keys=keys, parameters={"doses": 30_000}, initial=[])
    result = run(study, replicates=replicates)
    given = 30_000 * np.arange(41)[:, None]
    expected = np.clip(given - [75e4, 25e4, 0], 0, [25e4, 5e5, 25e4])
    assert_allclose(result["V"] - expected, 0, atol=0.2)
    assert_allclose(outcome(result, "total_unused_shots"), 200_000, atol=0.01)
    assert "200,000 (16.7%) find nobody" in warnings_of(result)


@every_kind
def test_a_ceiling_passes_the_doses_on(keys, replicates):
    shots = {"priority": [["old", "young"]], "ceiling": "uptake"}
    parameters = {"doses": 20_000, "uptake": {"young": 0.2, "middle": 0.5, "old": 0.8}}
    result = run(campaign(shots=shots, keys=keys, parameters=parameters), replicates=replicates)
    assert_allclose(result["V"].sel(day=10) - [4e4, 0, 16e4], 0, atol=10)
    assert_allclose(result["V"].sel(day=30) - [5e4, 25e4, 20e4], 0, atol=0.5)
    assert_allclose(outcome(result, "total_unused_shots"), 100_000, atol=1)


@pytest.mark.parametrize("shots", [{}, {"people": None, "rate": "if(S > 0, doses / S, 0)"}])
def test_when_people_run_out_those_who_wane_are_served_at_once(shots):
    parameters = {"doses": 20_000, "wane": 1 / 365}
    study = campaign(400, shots=shots, parameters=parameters, population={"size": 1e6}, initial=[])
    result = run(study | {"outcomes": {"empty": "first_day(S < 1)"}})
    assert_allclose(outcome(result, "empty"), -365 * np.log(1 - 999_999 / 7.3e6), rtol=1e-6)
    assert_allclose(result["V"].sel(day=slice(54, None)), 1e6, atol=0.01, rtol=0)
    assert_allclose(result["shots"].sel(day=slice(55, None)), 1e6 / 365)


@pytest.mark.parametrize(("keys", "replicates"), list(KINDS.values())[2:], ids=list(KINDS)[2:])
def test_by_chance_too_the_waning_are_served(keys, replicates):
    study = campaign(70, keys=keys, parameters={"doses": 20_000, "wane": 1 / 365}, initial=[])
    result = run(study, replicates=replicates).sel(day=slice(58, None))
    assert_allclose(totals(result, "shots").mean(), 1e6 / 365, rtol=0.02)
    assert_array_equal(totals(result, "shots") + totals(result, "unused_shots"), 20_000)
    assert (result["S"] >= 0).all() and (result["S"] % 1 == 0).all()


def by_hand(days, sizes, beta, wane, doses, ranks, step):
    """Midpoint steps of the epidemic, with half of each step's doses before it and half after."""
    s, i, v = sizes * (1 - 1e-4), sizes * 1e-4, 0 * sizes

    def give(left):
        for rank in np.unique(ranks):
            waiting = np.where(ranks == rank, s, 0)
            given = waiting * min(1, left / max(waiting.sum(), 1e-300))
            s[:], v[:], left = s - given, v + given, max(left - given.sum(), 0)

    def change(s, i, v):
        new = beta * s * i.sum() / sizes.sum()
        return np.array([wane * v - new, new - 0.2 * i, -wane * v])

    for _ in range(round(days / step)):
        give(doses * step / 2)
        y = np.array([s, i, v])
        s, i, v = y + step * change(*(y + step / 2 * change(*y)))
        give(doses * step / 2)
    return i, v


@pytest.mark.parametrize("seed", range(4))
def test_random_campaigns_agree_with_small_steps(seed):
    random = np.random.default_rng(seed)
    beta, ranks = random.uniform(0.3, 0.8, 3), random.integers(0, 3, 3)
    wane, doses = random.uniform(0, 0.02), random.uniform(1.5e4, 4e4)
    by_group = {"beta": beta.tolist(), "rank": ranks.tolist()}
    parameters = {x: dict(zip(GROUPS, y, strict=True)) for x, y in by_group.items()}
    parameters |= {"wane": wane, "doses": doses}
    result = run(campaign(50, shots={"priority": "rank"}, parameters=parameters)).sel(day=50)
    sizes = 1e6 * np.array([*GROUPS.values()])
    # Those who wane wait half a step there, an error that two lengths of step take out.
    coarse, fine = (
        np.array(by_hand(50, sizes, beta, wane, doses, ranks, x)) for x in (0.01, 0.005)
    )
    i, v = 2 * fine - coarse
    assert_allclose(result["I"], i, rtol=1e-4, atol=1e-3)
    assert_allclose(result["V"], v, rtol=1e-5)
    assert_allclose(sum(result[name] for name in "SIRV").sum(), 1e6, rtol=1e-9)


def test_results_are_smooth_in_the_supply_and_ranks_can_be_changed():
    parameters = {"beta": 0.5, "wane": 0.003, "rank": {"young": 3, "middle": 2, "old": 1}}
    study = campaign(120, shots={"priority": "rank"}, parameters=parameters | {"doses": 1e4})
    study["scenarios"] = {f"{x}": {"set": {"doses": 1e4 + x}} for x in (-100, -1, 0, 1, 100)}
    study["scenarios"] |= {"same": {}, "young first": {"set": {"rank[young]": 0}}}
    result = run(study)
    low, near, base, far, high, same, _ = outcome(result, "total_infections")
    assert_allclose((far - near) / 2, (high - low) / 200, rtol=5e-3)
    assert same == base
    assert_allclose(result["shots"].sel(scenario="young first", day=5), [1e4, 0, 0], atol=1e-6)


@pytest.mark.parametrize(
    ("shots", "expected"),
    [
        ({"people": "stock"}, [[750, 1500, 750], [250, 500, 250]]),
        ({"people": "stock", "priority": "old"}, [[0, 0, 3000], [0, 0, 1000]]),
        ({"people": "0.001 * population", "priority": "old"}, [[0, 0, 600], [0, 0, 400]]),
        ({"people": "stock", "priority": ["b"]}, [[0, 0, 0], [1000, 2000, 1000]]),
    ],
)
def test_each_region_s_supply_is_shared_among_its_groups(shots, expected):
    result = run(campaign(2, shots=shots, population={"regions": REGIONS, "groups": GROUPS}))
    assert_allclose(result["shots"].sel(day=1), expected)


def test_splitting_into_like_groups_and_regions_changes_no_total():
    parameters = {"beta": 0.5, "wane": 0.01, "doses": 15_000}
    whole, split = (
        run(campaign(150, parameters=parameters, population=population), reproduction=True)
        for population in ({"size": 1e6}, {"regions": REGIONS, "groups": GROUPS})
    )
    assert_allclose(split["summary"], whole["summary"], rtol=1e-5)
    assert_allclose(split["reproduction.number"], whole["reproduction.number"], atol=1e-5)


@every_kind
def test_flows_share_one_supply_by_their_eligible_people(keys, replicates):
    more = {"recovered": {"from": "R", "to": "V", "supply": "shots"}}
    study = campaign(
        12, more=more, keys=keys, parameters={"doses": 1e5}, initial={"people": {"R": 2e5}}
    )
    result = run(study, replicates=replicates)
    assert_allclose(totals(result, "recovered").sel(day=3), 2e4, rtol=1e-3)
    assert_allclose(totals(result, "V").sel(day=12), 1e6)
    assert_allclose(outcome(result, "total_unused_shots"), 2e5)


@every_kind
def test_two_supplies_share_the_last_people_by_their_size(keys, replicates):
    more = {"failures": {"from": "S", "to": "R", "people": "doses / 4"}}
    study = campaign(40, more=more, keys=keys, parameters={"doses": 1e5, "wane": 0.01})
    late = run(study, replicates=replicates).sel(day=slice(20, None))
    assert_allclose(late["failures"].sum() / late["shots"].sum(), 0.25, rtol=0.01)
    assert (late["S"] >= 0).all()


def test_second_doses_wait_for_first_ones():
    second = {"second": {"from": "V", "to": "R", "people": 5000}}
    study = campaign(200, population={"size": 1e6}, initial=[])
    study["model"]["flows"] = second | study["model"]["flows"]
    result = run(study)
    assert_allclose(result["R"], 1000 * result["day"])
    assert_allclose(outcome(result, "total_unused_second"), 4000 * 200)


@every_kind
def test_triggers_weights_and_variables_see_the_doses(keys, replicates):
    study = campaign(
        keys=keys | {"variables": {"spent": {"change": "3 * shots"}}},
        parameters={"price": {"by_day": {0: 2, 10: 5}}},
        interventions={"halt": {"scale": {"doses": 0}, "start": {"when": "total(shots) >= 2e4"}}},
        outcomes={"given": "total(shots)", "cost": "total(price * shots)", "spent": "final(spent)"},
    )
    result = run(study, replicates=replicates)
    assert_allclose(event_days(result), 20, atol=0.11)
    for name, expected in {"given": 2e4, "cost": 7e4, "spent": 6e4}.items():
        assert_allclose(outcome(result, name), expected, rtol=6e-3)


WEEKDAYS = pd.bdate_range("2021-01-11", "2021-02-09")
TABLE = pd.DataFrame({"date": WEEKDAYS, "doses": 500 + 100 * (WEEKDAYS - WEEKDAYS[0]).days})
FILE = {"file": TABLE, "column": "doses"}


@pytest.mark.parametrize("replicates", [0, 2])
@pytest.mark.parametrize(
    "sections",
    [
        {"parameters": {"doses": FILE}},
        {"shots": {"people": FILE}},
        {
            "shots": {"people": None, "rate": "doses / S"},
            "parameters": {"doses": 1},
            "interventions": {"rollout": {"scale": {"doses": FILE}}},
        },
    ],
)
def test_a_table_of_doses_gives_its_sum(sections, replicates):
    result = run(campaign(60, population={"size": 1e6}, **sections), replicates=replicates)
    assert_allclose(outcome(result, "total_shots"), 41_700)
    assert_allclose(result["shots"].sel(day=11), 500)


def test_counts_by_finer_ages_are_added_up_though_some_rows_are_absent():
    rows = [(1, "60-69", 100), (1, "70+", 200), (2, "70+", 50), (2, "20-59", 30)]
    table = pd.DataFrame(rows, columns=["day", "age", "doses"])
    population = {"size": 1e6, "groups": {"0-9": 0.1, "10-19": 0.1, "20-59": 0.5, "60+": 0.3}}
    doses = {"file": table, "column": "doses"}
    result = run(campaign(9, parameters={"doses": doses}, population=population))
    assert_allclose(result["V"].sel(day=9), [0, 0, 30, 350])


def test_a_table_of_factors_on_the_supply_holds():
    table = pd.DataFrame({"day": [0, 7], "pace": [0.5, 1.0]})
    parameters = {"pace": {"file": table, "column": "pace"}, "doses": "1000 * pace"}
    assert_allclose(outcome(run(campaign(parameters=parameters)), "total_shots"), 26_500)


def test_doses_written_as_a_rate_get_a_warning_that_names_people():
    study = campaign(shots={"people": None, "rate": "doses / S"})
    assert '3 times that in all. To share them, write "people: doses"' in warnings_of(study)
    assert_allclose(outcome(run(study), "total_shots"), 90_000)
    for rate in ("0.001 * population / S", "doses / national(S)", "0.1 / (S + I + R) * I"):
        assert "people:" not in warnings_of(campaign(shots={"people": None, "rate": rate}))


def test_r_counts_a_limited_treatment_and_r0_does_not():
    study = campaign(
        20,
        shots={"from": "I", "to": "R"},
        parameters={"beta": 0.5, "doses": 500},
        population={"size": 1e6},
        initial={"people": {"I": 1e4}},
    )
    result = run(study, reproduction=True)

    def change(_, y):
        return [-0.5 * y[0] * y[1] / 1e6, 0.5 * y[0] * y[1] / 1e6 - 0.2 * y[1] - 500]

    s, i = solve_ivp(change, (0, 20), [99e4, 1e4], t_eval=range(21), rtol=1e-10).y
    assert_allclose(result["reproduction.number"], 0.5 * s / 1e6 / (0.2 + 500 / i), rtol=1e-5)
    assert_allclose(result.attrs["r0"], 2.5)


@pytest.mark.parametrize(
    ("shots", "words"),
    [
        ({"rate": 1}, 'both "rate" and "people"'),
        ({"people": -5}, "0 or more"),
        ({"people": "500 - 100 * t"}, "below 0 on day 5"),
        ({"priority": ["old", "aged"]}, 'unknown group "aged"'),
        ({"priority": ["old", "old"]}, "listed twice"),
        ({"priority": "doses"}, "one rank for everyone"),
        ({"ceiling": 80}, "from 0 to 1"),
        ({"people": None, "rate": 1, "ceiling": 0.8}, 'goes with "from" and "people"'),
        ({"people": None, "supply": "other"}, '"people" is missing'),
    ],
)
def test_mistakes(shots, words):
    with pytest.raises(quaranta.QuarantaError, match=words):
        run(campaign(shots=shots))


def test_stochastic_runs_of_many_people_follow_the_equations():
    study = campaign(
        60,
        shots={"priority": ["old"]},
        parameters={"beta": 0.45, "wane": 0.002, "doses": 1e7},
        population={"size": 1e9, "groups": GROUPS},
        initial={"people": {"I": 1e6}},
    )
    by_chance = run(study, replicates=4)["summary"].mean("replicate")
    assert_allclose(by_chance, run(study)["summary"], rtol=2e-3)


def test_a_fit_finds_the_supply_though_a_group_runs_out():
    study = campaign(60, shots={"priority": ["old"]}, parameters={"beta": 0.5, "doses": 12_000})
    cases = totals(run(study), "infections").to_dataframe()[["infections"]].reset_index()[1:]
    study["parameters"] |= {"beta": 0.4, "doses": 5000}
    study["observations"] = {"cases": {"file": cases, "matches": "infections"}}
    study["fit"] = {"estimate": {"beta": [0.2, 1], "doses": [1000, 30_000]}}
    with warnings.catch_warnings(action="ignore", category=quaranta.QuarantaWarning):
        fitted = quaranta.fit(study, jobs=1)
    assert_allclose(fitted["estimate"].sel(parameter=["beta", "doses"]), [0.5, 12_000], rtol=1e-3)


def test_the_new_words_may_be_names():
    words = ["people", "priority", "ceiling", "supply", "births", "ageing", "unused_shots"]
    study = campaign(parameters=dict.fromkeys(words, 100) | {"doses": " + ".join(words)})
    result = run(study)
    assert_allclose(outcome(result, "total_shots"), 21_000)
    assert not result["unused_shots_"].any()
