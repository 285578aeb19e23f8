"""Triggers whose days are known in closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import quaranta
from tests.engine.studies import TWO_REGIONS, event_days, outcome, run, sir

# Among so many people the infected grow at 0.3 a day, and under this measure fall at 0.15.
HUGE = 1e15
ON_OFF = {
    "scale": {"contacts": 0.1},
    "start": {"when": "I > 1000"},
    "end": {"when": "I < 200"},
    "repeat": True,
}
FIRST, FALL, RISE = np.log(10) / 0.3, np.log(5) / 0.15, np.log(5) / 0.3


def controlled(days=100, **changes):
    outcomes = {"top": "max(I)", "days": "days_in(m)", "last": "end_day(m)"}
    return sir(days, size=HUGE, interventions={"m": ON_OFF | changes}, outcomes=outcomes)


def test_on_and_off_between_two_thresholds():
    result = run(controlled(1000))
    expected = np.cumsum([FIRST, *[FALL, RISE] * 70])
    expected = expected[expected < 1000]
    assert_allclose(event_days(result), expected, atol=2e-3)
    assert list(result["event.kind"].values) == (["start", "end"] * 70)[: len(expected)]
    assert outcome(result, "top") == pytest.approx(1000, rel=1e-6)
    assert outcome(result, "days") == pytest.approx(np.diff([*expected, 1000])[::2].sum(), abs=2e-3)


def test_a_measure_that_does_not_repeat_fires_once():
    assert_allclose(event_days(run(controlled(repeat=False))), [FIRST, FIRST + FALL], atol=1e-4)


def test_delays_overshoot_both_thresholds():
    start, end = {"when": "I > 1000", "delay": 2}, {"when": "I < 200", "delay": 3}
    result = run(controlled(45, start=start, end=end))
    expected = np.cumsum([FIRST + 2, 4 + FALL + 3, 1.5 + RISE + 2])
    assert_allclose(event_days(result), expected, atol=1e-4)
    assert np.isnan(outcome(result, "last"))


def test_min_days_holds_a_measure_in_force():
    expected = np.cumsum([FIRST, 20, 10, 20])
    assert_allclose(event_days(run(controlled(60, min_days=20))), expected, atol=1e-4)


def test_a_peak_is_forgotten_at_each_switch():
    result = run(controlled(40, end={"when": "I < 0.2 * peak(I)"}))
    assert_allclose(event_days(result), np.cumsum([FIRST, FALL, RISE, FALL, RISE]), atol=1e-4)


@pytest.mark.parametrize("per", ["region", None])
def test_each_region_follows_its_own_numbers_or_all_follow_the_total(per):
    study = controlled(20, repeat=False, **({"per": per} if per else {}))
    result = run(study | {"population": TWO_REGIONS | {"size": HUGE}})
    for region, share in {"East": 0.6, "West": 0.4}.items() if per else [("", 1)]:
        assert event_days(result, region=region)[0] == pytest.approx(np.log(10 / share) / 0.3, 1e-5)


def test_fixed_steps_switch_on_the_first_step_that_meets_the_condition():
    for model in {"time": "daily"}, {"method": "euler", "step": 1}:
        study = controlled(60, repeat=False)
        result = run(study | {"model": study["model"] | model}, replicates=10)
        for number, infected in enumerate(result["I"].values):
            start = np.argmax(infected > 1000)
            end = start + np.argmax(infected[start:] < 200)
            assert list(event_days(result, replicate=number)) == [start, end]


@pytest.mark.parametrize("end", ["I < 1000", "I <= 1000", "I < 999.9999"])
def test_chattering_is_stopped_with_a_mend(end):
    with pytest.raises(quaranta.QuarantaError, match=r'"m".*on and off.*day 7\.\d.*min_days'):
        run(controlled(end={"when": end}))


def test_min_days_mends_chattering():
    result = run(controlled(20, end={"when": "I < 1000"}, min_days=2))
    assert_allclose(event_days(result), np.cumsum([FIRST, *[2, 1] * 4]), atol=1e-4)


@pytest.mark.parametrize(("model", "replicates"), [({}, 0), ({}, 1), ({"time": "daily"}, 0)])
def test_a_switch_a_rounding_error_after_a_step(model, replicates):
    rounded, exact = (
        run(
            sir(10, model=model, interventions={"m": {"scale": {"contacts": 0.5}, "start": day}}),
            replicates=replicates,
        )
        for day in ("0.1 * 3 * 10", 3)
    )
    assert_allclose(rounded["I"], exact["I"], rtol=1e-9)


def test_a_condition_that_is_never_a_number_is_warned_of():
    measure = {"scale": {"contacts": 0.5}, "start": {"when": "log(I - 1e7) > 0"}}
    with pytest.warns(quaranta.QuarantaWarning, match='"m"'):
        quaranta.run(sir(interventions={"m": measure}))
