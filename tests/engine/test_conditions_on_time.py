"""A condition on time is located however it is spelt. Expected values are integrals of the rate."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import quaranta
from quaranta.engine.compile.plan import Output, make_plan
from quaranta.engine.simulate import random_streams, simulate
from quaranta.study.expressions.parser import parse
from quaranta.study.load import load_resolved
from tests.engine.studies import TWO_REGIONS, event_days, flows, outcome, run, stages

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")

WAYS = {"equations": ({}, 0), "exact": ({}, 2), "euler": ({"method": "euler"}, 2)}
EVERY_WAY = pytest.mark.parametrize("way", WAYS)
# Each is 1 from day d for w days, and otherwise 0.
WINDOWS = [
    "(t >= d and t < d + w)",
    "(t - d > 0 and (t - d) / w <= 1)",
    "(abs(t - d - w / 2) < w / 2)",
    "if(max(d - t, t - d - w) < 0, 1, 0)",
    "((t - d) * (t - d - w) < 0)",
    "(floor((t - d) / w / 1e3) == 0 and not ceil(min(t - d, 2 * w) / w) > 1)",
    "(sqrt(max(t - d, 0)) > 0 and exp(t - d) < exp(w))",
    "((max(0, t - d) - max(0, t - d - w)) / w > 1e-7 and min(t, d + w) >= t)",
]
# Each is 1 for w days in every p, from day d.
REPEATING = [
    "(t - p * floor(t / p) >= d and t - p * floor(t / p) < d + w)",
    "(p * ceil((t - d) / p) - (t - d) > p - w)",
    "(cos(2 * pi * (t - d - w / 2) / p) > cos(pi * w / p))",
    "(floor((t - d) / p) - floor((t - d - w) / p))",
]


def decay(rates, way="equations", days=400, model=None, **sections):
    """People leave A by `f0`, `f1`, …, and are so many that chance hardly shows."""
    described = {f"f{i}": f"A -> B: {rate}" for i, rate in enumerate(rates)}
    study = stages(days, size=1e12, **sections)
    study["model"] = flows(**described) | WAYS[way][0] | (model or {})
    return study


def hazard(study, way="equations", **options):
    left = run(study, replicates=WAYS[way][1], **options)["A"]
    return -np.log(left.isel(day=-1) / left.isel(day=0)).values


@EVERY_WAY
@pytest.mark.parametrize("window", WINDOWS)
def test_one_pulse(window, way):
    for w in 0.25, 1e-3:
        study = decay([f"0.1 / w * {window}"], way, parameters={"d": 200.33, "w": w})
        assert_allclose(hazard(study, way), 0.1, rtol=1e-3)


@EVERY_WAY
@pytest.mark.parametrize("window", REPEATING)
def test_repeating_pulses(window, way):
    for p, d, w, count in (365, 100.3, 0.1, 8), (7, 2.01, 0.004, 429):
        study = decay([f"0.002 / w * {window}"], way, 3000, parameters={"p": p, "d": d, "w": w})
        assert_allclose(hazard(study, way), 0.002 * count, rtol=1e-3)


def test_a_yearly_pulse_of_any_length():
    scenarios = {str(w): {"set": {"w": w}} for w in (2, 0.5, 0.1)}
    rates = {"p": 365, "d": 100.3, "w": 1}
    study = decay([f"-log(0.9) / w * {REPEATING[0]}"], days=3000, parameters=rates)
    assert_allclose(1000 * np.exp(-hazard(study | {"scenarios": scenarios})), 430.467, rtol=2e-6)


@pytest.mark.parametrize("way", ["equations", "exact"])
@pytest.mark.parametrize(
    ("shape", "area"),
    [
        ("max(0, 1 - abs(t - d) / w)", 1),
        ("exp(-((t - d) / w)^2)", np.sqrt(np.pi)),
        ("(tanh((t - d) / w) - tanh((t - d) / w - 3))", 6),
    ],
)
def test_a_brief_pulse_without_a_jump(shape, area, way):
    study = decay([f"0.1 / w * {shape}"], way, parameters={"d": 200.33, "w": 0.002})
    assert_allclose(hazard(study, way), 0.1 * area, rtol=3e-3)


@EVERY_WAY
def test_days_that_differ_by_region_and_run_through_a_definition(way):
    parameters = {"p": {"East": 30, "West": 50}, "d": 3.21, "w": "0.01 + shift / 100", "shift": 0}
    model = {"definitions": {"open": REPEATING[0]}}
    study = decay(["open"], way, 100, model, parameters=parameters, population=TWO_REGIONS)
    study["population"] = TWO_REGIONS | {"size": 1e12}
    outputs = {"A": Output((("A", parse("1", None)),), "region")}
    plan = make_plan(load_resolved(study), outputs, random=way != "equations")
    shifts, streams = np.array([0, 1, 2.5]), random_streams(0, np.arange(3))
    left = simulate(plan, {"shift": shifts}, streams=streams).outputs["A"][0, :, :, 0]
    expected = np.outer(0.01 + shifts / 100, [4, 2])
    assert_allclose(-np.log(left[:, -1] / left[:, 0]), expected, rtol=1e-3)
    alone = simulate(plan, {"shift": shifts[2:]}, streams=streams[2:]).outputs["A"][0, 0, :, 0]
    assert_array_equal(alone, left[2])


def test_a_window_made_of_dated_or_scaled_parameters():
    rate = [f"0.1 / w * {WINDOWS[1]}"]
    dated = {"d": {"by_day": {0: 50.2, 100: 150.7, 200: 10}}, "w": 0.01}
    assert_allclose(hazard(decay(rate, parameters=dated)), 0.2, rtol=1e-5)
    sloped = {"d": {"by_day": {0: 100, 400: 300}, "between": "linear"}, "w": 0.01}
    assert_allclose(hazard(decay(rate, parameters=sloped)), 0.2, rtol=1e-5)
    later = {"m": {"scale": {"d": 3}, "start": 80}}
    study = decay(rate, parameters={"d": 50.2, "w": 0.01}, interventions=later)
    assert_allclose(hazard(study), 0.2, rtol=1e-5)
    rising = {"x": {"by_day": {0: 0, 400: 400}, "between": "linear"}}
    study = decay(["10 * (x > 77.3 and x < 77.31)"], parameters=rising)
    assert_allclose(hazard(study), 0.1, rtol=1e-5)


@EVERY_WAY
@pytest.mark.parametrize("window", [*WINDOWS[:5], *REPEATING])
def test_triggers_and_outcomes(window, way):
    condition = f"{window} > 0"
    study = stages(
        60,
        size=1e12,
        model=WAYS[way][0],
        parameters={"a": 0.01, "d": 20.33, "w": 0.01, "p": 25},
        interventions={
            "m": {
                "scale": {"e": 2},
                "start": {"when": condition},
                "end": {"after": 1},
                "repeat": True,
            }
        },
        outcomes={"day": f"first_day({condition})", "top": f"max(A * {window})"},
    )
    study["model"]["flows"] = flows(first="A -> B: a", more="-> C: e")["flows"]
    result = run(study, replicates=min(WAYS[way][1], 1))
    days = [20.33, 21.33, 45.33, 46.33][: 4 if window in REPEATING else 2]
    assert_allclose(event_days(result), days, atol=1e-6)
    assert_allclose(outcome(result, "day"), 20.33, atol=1e-6)
    assert_allclose(outcome(result, "top"), 1e12 * np.exp(-0.2033), rtol=1e-5)


def test_a_trigger_on_a_sum_of_each_regions_days():
    when = "abs(t - sum(d)) < 0.001"
    study = stages(
        60,
        population=TWO_REGIONS,
        parameters={"d": {"East": 20.5, "West": 41.25}},
        interventions={"m": {"scale": {"e": 2}, "start": {"when": when}, "per": "region"}},
    )
    assert_allclose(event_days(run(study)), [20.499, 41.249], atol=1e-6)


@EVERY_WAY
def test_a_memory_and_an_output_weight(way):
    memory = {"M": {"of": f"1 / w * {WINDOWS[2]}", "delay": 100}}
    study = decay(["0.01"], way, 50, {"memories": memory}, parameters={"d": 20.33, "w": 0.01})
    one, weight = parse("1", None), parse(f"3 * {REPEATING[1]}".replace("p", "7"), None)
    outputs = {"M": Output((("M", one),)), "f": Output((("f0", weight),), running=True)}
    plan = make_plan(load_resolved(study), outputs, random=way != "equations")
    found = simulate(plan, streams=random_streams(0, np.arange(1))).outputs
    assert found["M"].ravel()[-1] == pytest.approx(0.01 * np.exp(-0.29665), rel=1e-4)
    expected = 3e8 * np.exp(-0.01 * np.arange(6.335, 50, 7)).sum()
    assert found["f"].ravel()[-1] == pytest.approx(expected, rel=1e-3)


def test_a_condition_that_switches_without_end_is_refused():
    study = decay([f"0.1 / w * {REPEATING[0]}"], parameters={"p": 1e-5, "d": 0, "w": 1e-6})
    with pytest.raises(quaranta.QuarantaError, match="switches more than"):
        run(study)
