"""Variables, which are not people, against closed forms and SciPy's solver."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import quaranta
from tests.engine.studies import event_days, flows, outcome, run, sir

CHOLERA = flows(infections="S -> I: beta * water / (k + water)", recoveries="I -> R: gamma") | {
    "variables": {"water": {"change": "shed * I / population - decay * water"}}
}
VALUES = {"beta": 0.5, "gamma": 0.2, "k": 2, "shed": 1.5, "decay": 0.5}
REGIONS = pd.DataFrame({"region": ["a", "b"], "population": [6e5, 4e5]})
DIVIDED = {"regions": REGIONS, "groups": {"young": 0.3, "old": 0.7}}


def cholera(days=60, seeded=1e4, model=None, **sections):
    return sir(days, seeded=seeded, model=CHOLERA | (model or {}), parameters=VALUES, **sections)


def alone(days, variables, **sections):
    study = {"format": 1, "time": {"days": days}, "population": {"size": 1}}
    return study | {"model": {"variables": variables}} | sections


def solved_cholera(days):
    def change(_, y):
        new = 0.5 * y[0] * y[2] / (2 + y[2])
        return [-new, new - 0.2 * y[1], 1.5 * y[1] / 1e6 - 0.5 * y[2]]

    start = [99e4, 1e4, 0]
    return solve_ivp(change, (0, days), start, t_eval=range(days + 1), rtol=1e-10, atol=1e-12).y


def test_a_population_may_fall_to_its_carrying_capacity():
    birds = {"change": "0.05 * birds * (1 - birds / 500)", "initial": 1000}
    result = run(alone(100, {"birds": birds}))
    assert_allclose(outcome(result, "final_birds"), 500 / (1 - np.exp(-5) / 2), rtol=1e-6)


@pytest.mark.parametrize("replicates", [0, 2])
def test_variables_take_any_sign_and_any_unit(replicates):
    spring = {"x": {"change": "v", "initial": 1e-9}, "v": {"change": "-x"}}
    outcomes = {"lowest": "min(x)", "crossing": "first_day(x < 0)", "area": "total(x)"}
    result = run(alone(10, spring, outcomes=outcomes), replicates=replicates).squeeze()
    close = {"rtol": 0, "atol": 5e-3 if replicates else 1e-5}
    assert_allclose(result["x"] * 1e9 - np.cos(result["day"]), 0, **close)
    assert_allclose(outcome(result, "lowest") * 1e9, -1, **close)
    assert_allclose(outcome(result, "area") * 1e9, np.sin(10), **close)
    assert_allclose(outcome(result, "crossing"), np.pi / 2, atol=0.05 if replicates else 1e-5)


@pytest.mark.parametrize("population", [{"size": 1e6}, DIVIDED])
def test_infection_through_water_is_the_same_however_people_are_divided(population):
    result = run(cholera(population=population), reproduction=True)
    s, i, water = solved_cholera(60)
    cells = [dim for dim in result["I"].dims if dim != "day"]
    assert_allclose(result["I"].sum(cells), i, rtol=2e-5)
    assert_allclose(result["water"].mean(cells), water, rtol=2e-5)
    assert_allclose(result.attrs["r0"], 0.5 / 2 * 1.5 / 0.5 / 0.2)
    expected = 0.5 / (2 + water) * s / 1e6 * 1.5 / 0.5 / 0.2
    assert_allclose(result["reproduction.number"], expected, rtol=1e-4)


def test_r0_adds_the_direct_route_and_weighs_each_group_s_shedding():
    model = flows(infections="S -> I: beta * exposure(I) + 1e-6 * w", recoveries="I -> R: gamma")
    model |= {"variables": {"w": {"change": "shed * I - w / 2"}}, "infected": ["I"]}
    population = {"size": 1e6, "groups": {"young": 0.3, "old": 0.7}}
    study = sir(model=model, population=population, parameters={"shed": {"young": 1, "old": 0.1}})
    assert_allclose(quaranta.about(study).r0, 0.5 / 0.2 + (0.3 + 0.07) * 2 / 0.2)


def test_a_variable_that_only_modifies_infection_counts_at_its_initial_value():
    model = flows(infections="S -> I: beta * care * I / population", recoveries="I -> R: gamma")
    model["variables"] = {"care": {"change": "(1 - care) / 9 - I / population", "initial": 0.8}}
    assert_allclose(quaranta.about(sir(model=model)).r0, 0.8 * 2.5)


@pytest.mark.parametrize(("model", "size"), [({}, 1e9), ({"method": "euler", "step": 0.005}, 1e9)])
def test_stochastic_runs_of_many_people_follow_the_equations(model, size):
    result = run(cholera(seeded=size / 100, model=model, size=size), replicates=2)
    assert_allclose(result["water"].mean("replicate"), solved_cholera(60)[2], rtol=6e-3)


def test_a_daily_variable_adds_its_change_once_a_day_and_sets_off_triggers():
    study = sir(
        20,
        model={"time": "daily", "variables": {"cost": {"change": "recoveries", "initial": -50}}},
        interventions={"stop": {"scale": {"beta": 0}, "start": {"when": "cost > 500"}}},
    )
    result = run(study)
    assert_allclose(result["cost"], result["R"] - 50)
    assert event_days(result) == [np.argmax(result["R"].values > 550)]


@pytest.mark.parametrize(
    ("change", "words"), [("log(x - 5)", "not finite"), ("1e9 * (sin(t) - x)", "too stiff")]
)
def test_a_failure_names_the_variable(change, words):
    with pytest.raises(quaranta.QuarantaError, match=f'(?s)variable "x".*{words}'):
        run(alone(10, {"y": {"change": "-y", "initial": 1}, "x": {"change": change}}))


@pytest.mark.parametrize("matches", ["seen * infections", "seen * I", "seen * water"])
def test_observations_match_variables_and_parameters_that_only_a_measure_changes(matches):
    table = pd.DataFrame({"day": range(1, 21), "value": 1.0})
    study = cholera(
        20,
        observations={"reports": {"file": table, "column": "value", "matches": matches}},
        interventions={"testing": {"scale": {"seen": 2}, "start": 10.5}},
    )
    study["parameters"]["seen"] = 0.25
    result = run(study)
    modelled = result["modelled.reports"].squeeze().sel(day=[5, 15])
    assert_allclose(modelled / result[matches.split()[-1]].sel(day=[5, 15]), [0.25, 0.5])
