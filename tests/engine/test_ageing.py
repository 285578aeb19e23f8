"""Ageing between groups, against the same model written as matrices."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import quaranta
from tests.engine.studies import SIR, run, sir
from tests.engine.test_doses import REGIONS, every_kind, totals, warnings_of

SHARES = np.array([0.2, 0.5, 0.3])
GROUPS = dict(zip(("young", "middle", "old"), SHARES.tolist(), strict=True))
TRAVEL = pd.DataFrame({"origin": ["a", "b"], "destination": ["b", "a"], "flow": [5e4, 2e4]})


def ageing(days=40, stays=None, more=None, keys=None, people=None, **sections):
    population = {"size": 1e6, "groups": GROUPS, "ageing": stays or {"young": 20, "middle": 50}}
    model = {"flows": SIR["flows"] | (more or {})} | (keys or {})
    return sir(days, population=population | (people or {}), model=model, **sections)


def generator(stays):
    rates = np.array([1 / stays.get(name, np.inf) for name in GROUPS])
    return np.diag(rates[:-1], -1) - np.diag(rates)


def everyone(result):
    return result["S"] + result["I"] + result["R"]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("places", [{}, {"regions": REGIONS, "mobility": {"file": TRAVEL}}])
def test_runs_and_r0_agree_with_matrices(seed, places):
    random = np.random.default_rng(seed)
    stays = dict(zip(list(GROUPS)[: 2 + seed % 2], random.uniform(5, 60, 3).tolist(), strict=False))
    contacts, gamma = random.uniform(0.1, 1, (3, 3)), random.uniform(0.1, 0.3, 3)
    study = ageing(
        stays=stays,
        people={"contacts": {"matrix": contacts.tolist()}} | places,
        parameters={"gamma": dict(zip(GROUPS, gamma.tolist(), strict=True))},
    )
    result, moves = run(study, reproduction=True), generator(stays)

    def change(_, y):
        s, i, r = y = y.reshape(3, 3)
        new, born = 0.5 * s * (contacts @ (i / (s + i + r))), -(moves @ y.sum(0)).sum()
        return (np.array([[born, 0, 0] - new, new - gamma * i, gamma * i]) + y @ moves.T).ravel()

    def number(s, living):
        infections = 0.5 * s[:, None] * contacts / living
        matrix = infections @ np.linalg.inv(np.diag(gamma) - moves)
        return np.abs(np.linalg.eigvals(matrix)).max()

    start = np.outer([1e6 - 100, 100, 0], SHARES).ravel()
    y = solve_ivp(change, (0, 40), start, rtol=1e-10).y[:, -1].reshape(3, 3)
    found = [result[name].sel(day=40).values.reshape(-1, 3).sum(0) for name in "SIR"]
    assert_allclose(found, y, rtol=2e-5)
    assert_allclose(result.attrs["r0"], number(SHARES, SHARES))
    assert_allclose(result["reproduction.number"].sel(day=40), number(y[0], y.sum(0)), rtol=1e-4)
    jacobian = 0.5 * SHARES[:, None] * contacts / SHARES - np.diag(gamma) + moves
    assert_allclose(quaranta.about(result).growth_rate, np.linalg.eigvals(jacobian).real.max())


@every_kind
@pytest.mark.parametrize("stays", [{"young": 20}, {"young": 20, "middle": 50, "old": 30}])
def test_nobody_is_made_or_lost(stays, keys, replicates):
    study = ageing(stays=stays, keys=keys, people={"size": 1000})
    people = everyone(run(study, replicates=replicates * 100))
    assert_allclose(people.sum("group"), 1000)
    moves = generator(stays)
    moves[0, 2] -= moves[2, 2]
    step = np.linalg.matrix_power(np.eye(3) + moves, 40) if "time" in keys else expm(40 * moves)
    last = people.sel(day=40).values.reshape(-1, 3).mean(0)
    assert_allclose(last, 1000 * step @ SHARES, atol=4 if replicates else 1e-3, rtol=0)


@pytest.mark.parametrize(
    ("births", "expected"),
    [
        ({"inflow": 100}, [100, 0, 0]),
        ({"inflow": "1e-4 * population"}, [100, 0, 0]),
        ({"inflow": "100 * newborn"}, [100, 0, 0]),
        ({"inflow": "100 * (1 - newborn)", "births": True}, [200, 0, 0]),
        ({"inflow": 100, "births": False}, [20, 50, 30]),
    ],
)
def test_births_enter_the_first_group(births, expected):
    newborn = {"young": 1, "middle": 0, "old": 0}
    study = ageing(2, more={"births": {"to": "S"} | births}, parameters={"newborn": newborn})
    result = run(study)
    assert_allclose(result["births"].sel(day=1), expected)
    assert "births" not in warnings_of(result)


def test_with_births_of_its_own_the_oldest_die():
    stays = {"young": 20, "middle": 50, "old": 30}
    result = run(ageing(stays=stays, more={"births": {"to": "S", "inflow": 1e4}}))
    assert_allclose(everyone(result) / SHARES, 1e6)


def test_an_inflow_that_may_be_births_gets_a_warning():
    assert '"births: true"' in warnings_of(ageing(more={"immune": {"to": "R", "inflow": 5}}))


def test_those_who_age_into_a_served_group_come_first():
    shots = {"from": "S", "to": "R", "people": 5e4, "priority": ["old"], "ceiling": "uptake"}
    parameters = {"beta": 0, "uptake": {"young": 0, "middle": 0, "old": 1}}
    shares = {"groups": {"young": 0.1, "middle": 0.2, "old": 0.7}}
    study = ageing(more={"shots": shots}, people=shares, parameters=parameters, initial=[])
    assert_allclose(totals(run(study), "shots").sum(), 7e5, rtol=1e-6)
    del shots["ceiling"]
    result = run(study | {"parameters": {"beta": 0, "gamma": 0}}).sel(day=16)
    assert result["S"].sel(group="old") < 1e-3 < result["S"].sel(group="young")
    assert_allclose(totals(result, "R"), 8e5)


@pytest.mark.parametrize(
    ("people", "words"),
    [
        ({"ageing": {"yung": 20}}, 'Did you mean "young"'),
        ({"ageing": {"young": 0}}, "at least 1"),
        ({"groups": None}, "two groups or more"),
    ],
)
def test_mistakes(people, words):
    with pytest.raises(quaranta.QuarantaError, match=words):
        quaranta.load(ageing(people=people))
