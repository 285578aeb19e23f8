"""Default stochastic runs match the exact process: means within 2%, dying out within 0.01.

Small outbreaks are run twice. Alone they go event by event. Beside a `crowd`, an unrelated flow of
a million people a day, they are carried along in leaps, as a village is beside a large epidemic.
"""

import functools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.engine.studies import flows, outcome, run, sir, stages
from tests.reference.gillespie import Process

BOTH_WAYS = pytest.mark.parametrize("crowd", [0, 1e6], ids=["events", "leaps"])
SIR = {"infections": "S -> I: beta * exposure(I)", "recoveries": "I -> R: gamma"}
SEIR = SIR | {"infections": "S -> E: beta * exposure(I)", "onsets": "E -> I: sigma"}


def study_of(described, days, crowd=0, model=None, **sections):
    study = sir(days, **sections)
    study["model"] = flows(**described, crowd="-> Z: arriving") | {"dead": ["Z"]} | (model or {})
    study["parameters"] |= {"arriving": crowd}
    return study


def outcomes(study, replicates, **formulas):
    result = run(study | {"outcomes": formulas}, replicates=replicates, keep="outcomes")
    return [outcome(result, name) for name in formulas]


def assert_means_agree(ours, exact):
    for own, other in zip(ours, exact, strict=True):
        error = np.hypot(*(np.std(x) / np.sqrt(np.size(x)) for x in (own, other)))
        assert error < 0.008 * np.mean(other), "too few replicates to tell"
        assert np.mean(own) == pytest.approx(np.mean(other), rel=0.02)


def exact_sir(size, seeded, beta, gamma, **damping):
    moves = [(0, 1, 0, [0, beta / size, 0]), (1, 2, gamma, 0)]
    return Process([size - seeded, seeded, 0], moves, [0, 1, 0], **damping)


@functools.cache
def school():
    return exact_sir(763, 1, 1.66, 0.45).run(20, 30_000)


@BOTH_WAYS
def test_an_outbreak_in_a_school(crowd):
    study = study_of(SIR, 20, crowd, size=763, seeded=1, parameters={"beta": 1.66, "gamma": 0.45})
    size, peak, early = outcomes(study, 30_000, n="total(infections)", top="max(I)", i="at(I, 5)")
    people, peaks, _ = school()
    assert (size < 50).mean() == pytest.approx(0.271, abs=0.01)
    assert_means_agree([size, peak, early], [762 - people[:, -1, 0], peaks, people[:, 5, 1]])
    assert early.std() == pytest.approx(people[:, 5, 1].std(), rel=0.02)


def test_fast_rates_near_the_threshold():
    study = study_of(SIR, 150, size=1e4, seeded=50, parameters={"beta": 1.2, "gamma": 1})
    assert_means_agree(outcomes(study, 2000, size="final(R)", top="max(I)"), [3272, 220])


def test_a_million_people_near_the_threshold():
    rates = {"beta": 1, "sigma": 1 / 1.5, "gamma": 1 / 1.2}
    study = study_of(SEIR, 600, seeded=500, parameters=rates)
    size, peak = outcomes(study, 300, size="total(infections)", top="max(I)")
    assert_means_agree([size, peak], [315_100, 6730])


def test_many_stages_below_the_threshold():
    names = [*(f"I{k}" for k in range(8)), "R"]
    ill = " + ".join(names[:-1])
    described = {"infections": f"S -> I0: 0.24 * exposure({ill})"}
    described |= {f"m{k}": f"{names[k]} -> {names[k + 1]}: 2" for k in range(8)}
    study = study_of(described, 400, 0, {"step": 0.1}, size=1e4, initial={"people": {"I0": 50}})
    assert_means_agree(outcomes(study, 2000, size="10000 - final(S)"), [645])


@BOTH_WAYS
@pytest.mark.parametrize("described", [SIR, SEIR], ids=["SIR", "SEIR"])
def test_stuttering_chains_have_the_size_of_a_branching_process(described, crowd):
    rates = {"beta": 0.6, "gamma": 1, "sigma": 2}
    study = study_of(described, 20, crowd, size=1e9, seeded=1, parameters=rates)
    (size,) = outcomes(study, 40_000, size="1 + total(infections)")
    assert_means_agree([size], [1 / 0.4])
    assert (size == 1).mean() == pytest.approx(1 / 1.6, abs=0.01)


DAMPED = {
    "wave": {"wave": 0.9, "period": 1.3},
    "memory": {"fear": 0.03, "delay": 2},
    "trigger": {"level": 40, "kept": 0.2},
    "ramp": {"level": 40, "kept": 0, "ramp": 2.5},
}


@functools.cache
def damped(kind):
    return exact_sir(500, 8, 1.2, 0.4, **DAMPED[kind]).run(8, 12_000)


@BOTH_WAYS
@pytest.mark.parametrize("kind", DAMPED)
def test_rates_that_change_between_events(kind, crowd):
    rates = {"beta": 1.2, "gamma": 0.4, "wave": 0, "period": 9, "fear": 0, "delay": 2}
    rates |= {"level": 1e9, "kept": 1, "ramp": 0} | DAMPED[kind]
    damping = "(1 + wave * sin(2 * pi * t / period)) / (1 + M)"
    study = study_of(
        SIR | {"infections": f"S -> I: beta * exposure(I) * {damping}"},
        8,
        crowd,
        {"memories": {"M": {"of": "fear * I", "delay": "delay"}}},
        size=500,
        seeded=8,
        parameters=rates,
        interventions={
            "m": {"scale": {"contacts": "kept"}, "start": {"when": "I > level"}, "ramp": "ramp"}
        },
    )
    people, peaks, _ = damped(kind)
    ours = outcomes(study, 3000, size="500 - final(S)", top="max(I)", i="at(I, 3)")
    assert_means_agree(ours, [500 - people[:, -1, 0], peaks, people[:, 3, 1]])


def test_importations_into_a_village_beside_a_large_epidemic():
    """The city has so many cases, and so many more people, that its prevalence stays at 1e-3."""
    regions = pd.DataFrame({"region": ["city", "village"], "population": [1e12, 300]})
    travel = pd.DataFrame({"origin": ["village"], "destination": ["city"], "flow": [150]})
    study = study_of(
        SIR,
        4,
        population={"regions": regions, "mobility": {"file": travel, "mixing": "direct"}},
        parameters={"beta": {"city": 0.5, "village": 6}, "gamma": {"city": 0.5, "village": 1}},
        initial={"people": {"I": 1e9}, "regions": ["city"]},
    )
    size, peak = outcomes(study, 15_000, n="total(infections[village])", top="max(I[village])")
    moves = [(0, 1, 3e-3, [0, 3 / 300, 0]), (1, 2, 1, 0)]
    people, peaks, _ = Process([300, 0, 0], moves, [0, 1, 0]).run(4, 40_000)
    assert (size == 0).mean() == pytest.approx((people[:, -1, 0] == 300).mean(), abs=0.01)
    assert_means_agree([size, peak], [300 - people[:, -1, 0], peaks])


@pytest.mark.parametrize("size", [1e4, 6e7])
def test_a_stage_of_minutes(size):
    study = stages(4, size=size, parameters={"a": 0.2, "d": 720}, outcomes={"n": "final(C)"})
    result = run(study, replicates=200)
    waiting = size * 0.2 / 719.8 * np.exp(-0.2 * np.arange(1, 5))
    assert_allclose(result["C"].mean("replicate")[-1], size * -np.expm1(-0.8) - waiting[-1], 0.005)
    assert (abs(result["B"].mean("replicate")[1:] - waiting) < 4 * np.sqrt(waiting / 200)).all()
    assert (result["B"].var("replicate")[1:] / waiting).mean() == pytest.approx(1, abs=0.2)


def test_growth_has_the_mean_and_variance_of_a_birth_and_death_process():
    study = study_of(SIR, 9, size=6e12, seeded=100, parameters={"beta": 2, "gamma": 1})
    (ill,) = outcomes(study, 10_000, i="final(I)")
    assert_means_agree([ill], [100 * np.exp(9)])
    assert ill.var() == pytest.approx(100 * 3 * np.exp(9) * np.expm1(9), rel=0.06)


@pytest.mark.parametrize("size", [2000, 1e7])
def test_measures_that_change_nothing_leave_every_replicate_alone(size):
    idle = {"scale": {"contacts": 1}, "ramp": 1.7}
    when = {"when": "I > 0.02 * population"}
    interventions = {
        "dated": idle | {"start": 3.33, "end": 17.9},
        "triggered": idle | {"start": when, "end": {"after": 2.2}, "repeat": True},
        "late": {"scale": {"contacts": 0.3}, "start": when | {"delay": 3}},
    }
    scenarios = {"base": {"only": []}, "idle": {"without": ["late"]}, "late": {"only": ["late"]}}
    study = sir(50, size=size, seeded=30, interventions=interventions, scenarios=scenarios)
    result = run(study | {"outcomes": {"day": "start_day(late)"}}, replicates=30)
    base, same, late = result["I"].values
    assert_array_equal(same, base)
    before = np.arange(51) <= outcome(result, "day")[2][:, None]
    assert_array_equal(late[before], base[before])
    assert (late != base).any(axis=1).all()
    assert_array_equal(run(study, replicates=30, scenarios="base")["I"], base)


@pytest.mark.parametrize("size", [1e4, 1e7])
def test_scenarios_stay_correlated_after_they_differ(size):
    measure = {"m": {"scale": {"contacts": 0.95}, "start": 0}}
    study = sir(20, size=size, interventions=measure, scenarios={"a": {}, "b": {"only": []}})
    assert np.corrcoef(run(study, replicates=300)["I"].values[:, :, -1])[0, 1] > 0.8


def test_a_step_is_noted_and_changes_nothing():
    with_step, without = (run(sir(20, model=x), replicates=3) for x in ({"step": 1}, {}))
    assert_array_equal(with_step["I"], without["I"])
    assert "model.step is not used" in with_step.attrs["about"]
    assert "model.step" not in without.attrs["about"]
