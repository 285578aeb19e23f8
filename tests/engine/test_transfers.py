"""Transfers at an instant, against arithmetic and SciPy's solver."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import quaranta
from tests.engine.studies import event_days, outcome, run, sir
from tests.engine.test_doses import GROUPS, REGIONS, every_kind, totals, warnings_of

PULSE = {"from": "S", "to": "R", "share": "p", "day": "d"}


def pulsed(days=30, pulse=None, keys=None, parameters=None, **sections):
    model = {"transfers": {"pulse": PULSE | (pulse or {})}} | (keys or {})
    parameters = {"beta": 0, "gamma": 0, "p": 0.1, "d": 10} | (parameters or {})
    return sir(days, model=model, parameters=parameters, **sections)


def test_a_yearly_pulse_needs_no_flow():
    pulse = {"from": "S", "to": "V", "share": 0.1, "day": 100.3, "every": 365}
    model = {"compartments": ["S", "V"], "transfers": {"pulse": pulse}}
    result = run(
        {"format": 1, "time": {"days": 3000}, "population": {"size": 1000}, "model": model}
    )
    assert_allclose(result["S"].sel(day=[100, 101, 3000]), [1000, 900, 430.46721])
    assert_allclose(outcome(result, "total_pulse"), 1000 - 430.46721)


def test_each_run_of_a_batch_has_its_own_days_and_shares():
    random = np.random.default_rng(1)
    values = random.uniform([0.05, 1], [0.5, 30], (70, 2))
    draws = {"file": pd.DataFrame(values, columns=["p", "d"])}
    study = pulsed(60, {"every": 11, "end": 50}, parameters={"beta": 0.5, "gamma": 0.2})
    result = run(study | {"draws": draws | {"parameters": ["p", "d"]}})

    def change(_, y):
        return [-0.5 * y[0] * y[1] / 1e6, 0.5 * y[0] * y[1] / 1e6 - 0.2 * y[1]]

    for row in (0, 1, 63, 69):
        (share, first), y, time = values[row], np.array([1e6 - 100, 100]), 0
        for day in [*np.arange(first, 50, 11), 60]:
            y = solve_ivp(change, (time, day), y, rtol=1e-10).y[:, -1]
            y, time = y * [1 - share * (day < 60), 1], day
        assert_allclose([result[x].sel(day=60, replicate=row) for x in "SI"], y, rtol=2e-5)


@every_kind
def test_a_transfer_shows_on_its_day_and_triggers_see_it(keys, replicates):
    study = pulsed(
        pulse={"share": None, "people": 4e5, "every": 10, "priority": ["old"], "day": "2021-01-11"},
        keys=keys,
        time={"start": "2021-01-01", "days": 30},
        population={"regions": REGIONS, "groups": GROUPS},
        initial=[],
        interventions={
            "by state": {"scale": {"contacts": 0.5}, "start": {"when": "R > 1000"}},
            "by flow": {"scale": {"contacts": 0.5}, "start": {"when": "pulse > 1000"}},
        },
    )
    result = run(study, replicates=replicates)
    assert_allclose(totals(result, "R").sel(day=[9, 10, 20, 30]) - [0, 4e5, 8e5, 1e6], 0, atol=1e-6)
    assert_allclose(result["pulse"].sel(day=10).sum("region") - [5e4, 1e5, 25e4], 0, atol=2)
    assert_allclose(outcome(result, "total_unused_pulse"), 2e5)
    assert_allclose(event_days(result), [10] * 2 * max(replicates, 1))


@pytest.mark.parametrize("keys", [{}, {"method": "euler"}, {"time": "daily"}])
def test_by_chance_a_share_is_binomial(keys):
    study = pulsed(11, keys=keys, size=1100, scenarios={"a": {}, "b": {"set": {"p": 0.1}}})
    same, moved = outcome(run(study, replicates=3000), "total_pulse")
    assert (same == moved).all() and (moved % 1 == 0).all()
    assert_allclose(moved.mean(), 100, atol=4 * np.sqrt(90 / 3000))
    assert_allclose(moved.var(), 90, rtol=0.1)


@every_kind
def test_people_arrive_and_leave(keys, replicates):
    transfers = {
        "landing": {"to": "R", "people": 1000, "day": 0, "every": 7},
        "cull": {"from": "R", "share": 1, "day": 15},
    }
    study = sir(
        30,
        model={"transfers": transfers} | keys,
        population={"size": 1e6, "groups": GROUPS},
        initial=[],
    )
    people = totals(run(study, replicates=replicates), "R").sel(day=[0, 14, 15, 30])
    assert_allclose(people - [1000, 3000, 0, 2000], 0, atol=1e-9)


def test_a_measure_of_the_same_day_acts_on_it_and_a_changing_weight_counts_it():
    study = pulsed(
        pulse={"every": 10, "day": -10},
        parameters={"price": {"by_day": {0: 1, 20: 3}}},
        initial=[],
        interventions={"pause": {"scale": {"p": 0}, "start": 10, "end": 20}},
        outcomes={"cost": "total(price * pulse)"},
    )
    assert_allclose(outcome(run(study), "cost"), 1e5 + 3 * (9e4 + 8.1e4))


def test_one_that_never_comes_gets_a_warning():
    assert "after the last day" in warnings_of(pulsed(parameters={"d": 31}))


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"pulse": {"share": 10}}, "from 0 to 1"),
        ({"pulse": {"share": "t"}}, "above 1 on day 10"),
        ({"pulse": {"people": 10}}, 'both "share" and "people"'),
        ({"pulse": {"share": None}}, "how many"),
        ({"pulse": {"from": None}}, 'needs "from"'),
        ({"pulse": {"every": 0}}, "at least 0.01"),
        ({"pulse": {"end": 20}}, "happens once"),
        ({"keys": {"memories": {"M": {"of": "pulse", "delay": 3}}}}, "no rate to follow"),
    ],
)
def test_mistakes(sections, words):
    with pytest.raises(quaranta.QuarantaError, match=words):
        run(pulsed(**sections))
