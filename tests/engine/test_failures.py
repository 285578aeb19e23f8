"""A run that cannot be trusted stops, and says where and when."""

import re

import numpy as np
import pytest

import quaranta
from tests.engine.studies import TWO_REGIONS, flows, run, stages

WAYS = [({}, 0), ({}, 2), ({"method": "euler"}, 2), ({"time": "daily"}, 0), ({"time": "daily"}, 2)]
RISKY = flows(fine="A -> B: 0.01", risky="A -> C: 0.001 * (a - t) + 0.001 * sqrt(b - t)")


def failure(study, **options):
    with pytest.raises(quaranta.QuarantaError) as caught:
        run(study, **options)
    message = str(caught.value)
    return message, float(re.search(r"day (-?[\d.]*\d)", message)[1])


@pytest.mark.parametrize(("model", "replicates"), WAYS)
def test_a_negative_rate_names_its_flow_and_day(model, replicates):
    study = stages(model=RISKY | model, parameters={"a": 7.55, "b": 37.55})
    message, day = failure(study, replicates=replicates)
    assert '"risky"' in message
    assert "negative" in message
    assert 12.54 <= day <= (13 if "time" in model else 12.8 if replicates else 12.56)


@pytest.mark.parametrize(("model", "replicates"), WAYS)
def test_a_rate_that_is_not_finite_names_its_flow_and_day(model, replicates):
    study = stages(model=RISKY | model, parameters={"a": 50, "b": 12.55})
    message, day = failure(study, replicates=replicates)
    assert '"risky"' in message
    assert "not finite" in message
    assert 12.54 <= day <= (13 if "time" in model else 12.8 if replicates else 12.56)


def test_a_failure_names_its_region_scenario_and_date():
    study = stages(
        model=RISKY,
        population=TWO_REGIONS,
        parameters={"a": 50, "b": {"East": 50, "West": 50}},
        scenarios={"safe": {}, "unsafe": {"set": {"b[West]": 12.5}}},
        time={"start": "2020-03-01", "days": 30},
    )
    message, _ = failure(study)
    assert all(word in message for word in ("West", "unsafe", "2020-03-13"))


def test_a_model_too_stiff_to_finish_names_its_fastest_flow():
    surge = {"surge": {"scale": {"d": 1e9}, "start": 10}}
    message, day = failure(stages(11, parameters={"a": 0.1, "d": 1}, interventions=surge))
    assert '"onward"' in message
    assert "stiff" in message
    assert 10 <= day < 11


@pytest.mark.parametrize("replicates", [0, 1])
def test_a_population_that_explodes_is_stopped(replicates):
    message, day = failure(stages(model=flows(births="-> A: A^2 / 5000")), replicates=replicates)
    assert '"births"' in message
    assert day == pytest.approx(5, abs=0.4 if replicates else 0.01)


def test_a_stochastic_run_that_would_never_finish_names_its_fastest_flow():
    message, _ = failure(stages(model=flows(there="A -> B: 2e9", back="B -> A: 1e9")), replicates=1)
    assert '"there"' in message


@pytest.mark.parametrize("replicates", [0, 2])
def test_a_daily_model_cannot_move_more_than_everyone(replicates):
    study = stages(model={"time": "daily"}, parameters={"a": 0.6, "c": 0.6})
    message, day = failure(study, replicates=replicates)
    assert day == 0
    assert all(word in message for word in ('"A"', '"first"', '"direct"', "1.2"))


def test_a_daily_model_may_move_exactly_everyone():
    result = run(stages(model={"time": "daily"}, parameters={"a": 0.1, "b": 0.2, "c": 0.7}))
    np.testing.assert_allclose([result[x][1] for x in "ABC"], [0, 300, 700], atol=1e-9)
