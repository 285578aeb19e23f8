"""What the model gives for an observation, against SciPy's solution of the same equations."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate

import quaranta
from quaranta.analysis.observation_model.delay import lag_shares
from quaranta.fitting.likelihood.observed_values import ObservedValues
from quaranta.fitting.likelihood.predictor import Predictor
from quaranta.study.load import load_resolved
from quaranta.study.parameters import PATH, DriftPaths
from tests.fitting.epidemics import quietly, warned
from tests.fitting.observations.reports import PEOPLE, course, dated, delayed, seir

DAYS = np.arange(20, 150)
TABLE = dated(DAYS, x=0.5)
GROUPS = {"size": PEOPLE, "groups": {"young": 0.7, "old": 0.3}}
REGIONS = {"regions": pd.DataFrame({"region": ["A", "B"], "population": [7e5, 3e5]})}
MODEL = {
    "memories": {"lately": {"of": "onsets", "delay": 10, "stages": 4}},
    "definitions": {"ill": "E + I", "found": "1 - exp(-t / 50)"},
    "tolerance": 1e-9,
}


def state(row):
    return lambda times: PEOPLE * course()(times)[row]


S, E, I, R, ONSETS = map(state, range(5))  # noqa: E741


def daily(rate):
    return integrate.fixed_quad(lambda x: rate(DAYS[:, None] - x), 0, 1, n=8)[0]


def lately(times):
    return delayed(E, times.ravel(), 10, 5).reshape(times.shape) / 3


def modelled(matches, parameters=None, table=TABLE, keys=None, **sections):
    """From a run, after checking that a fit is given the same."""
    observation = {"file": table, "matches": matches, "cumulative": False} | (keys or {})
    study = load_resolved(seir({"x": observation}, parameters, model=MODEL, **sections))
    values = quietly(quaranta.run, study, reproduction=False)["modelled.x"].values[0]
    seen = ObservedValues.of(study.observations["x"], study.days)
    (means,) = Predictor(study, {"x": seen})({})["x"]
    assert means == pytest.approx(values.reshape(len(values), -1)[seen.day, seen.cell], rel=1e-6)
    return values[DAYS]


EXPRESSIONS = {
    "R / population": lambda: R(DAYS) / PEOPLE,
    "1 - S / population": lambda: 1 - S(DAYS) / PEOPLE,
    "R / everyone": lambda: R(DAYS) / PEOPLE,
    "0.9 * ill / population + 0.01 * (1 - ill / population)": lambda: (
        0.01 + 0.89 * (E(DAYS) + I(DAYS)) / PEOPLE
    ),
    "total(onsets) / population": lambda: ONSETS(DAYS) / PEOPLE,
    "found * I": lambda: (1 - np.exp(-DAYS / 50)) * I(DAYS),
    "recoveries / onsets": lambda: daily(I) / 4 / (daily(E) / 3),
    "found * onsets": lambda: daily(lambda t: (1 - np.exp(-t / 50)) * E(t) / 3),
    "if(t < 60.5, onsets, 2 * onsets)": lambda: (
        ONSETS(DAYS) - ONSETS(DAYS - 1) + ONSETS(DAYS.clip(60.5)) - ONSETS((DAYS - 1).clip(60.5))
    ),
    "testing * onsets": lambda: daily(lambda t: np.interp(t, [30, 90], [0.1, 0.5]) * E(t) / 3),
    "min(onsets, 900) + 5": lambda: np.minimum(daily(E) / 3, 900) + 5,
    "rho * lately": lambda: 0.3 * daily(lately),
    "onsets / (1 + lately / 500)": lambda: daily(lambda t: E(t) / 3 / (1 + lately(t) / 500)),
    "onsets + 0.001 * S": lambda: daily(lambda t: E(t) / 3 + 0.001 * S(t)),
}
PARAMETERS = {
    "everyone": "population",
    "testing": {"by_day": {30: 0.1, 90: 0.5}, "between": "linear"},
}


@pytest.mark.parametrize("matches", EXPRESSIONS)
def test_an_expression_is_the_same_however_people_are_split(matches):
    expected = EXPRESSIONS[matches]()
    for population in ({"size": PEOPLE}, GROUPS):
        assert modelled(matches, PARAMETERS, population=population) == pytest.approx(expected, 3e-4)


@pytest.mark.parametrize(
    "matches", ["w * R / population", "R / population * w", "w * (R / population)"]
)
def test_weights_act_cell_by_cell(matches):
    found = modelled(matches, {"w": {"young": 0.5, "old": 1}}, population=GROUPS)
    assert found == pytest.approx(0.65 * R(DAYS) / PEOPLE, rel=1e-5)


def test_a_pick_applies_to_both_sides_of_a_ratio():
    for matches in ("(R / population)[old]", "R[old] / population[old]"):
        assert modelled(matches, population=GROUPS) == pytest.approx(R(DAYS) / PEOPLE, rel=1e-5)


def test_a_scaled_parameter_is_followed():
    study = seir({"x": {"file": TABLE, "matches": "R0 * I"}})
    study["interventions"] = {"closed": {"scale": {"R0": 0.5}, "start": 40}}
    result = quietly(quaranta.run, study, reproduction=False)
    expected = np.where(result["day"] < 40, 1.5, 0.75) * result["I"].values[0]
    assert result["modelled.x"].values[0] == pytest.approx(expected)


def test_dividing_by_each_regions_beds_is_questioned_and_the_advice_is_right():
    beds = {"beds": {"A": 700, "B": 100}}
    study = seir({"x": {"file": TABLE, "matches": "I / beds"}}, beds, population=REGIONS)
    assert [x for x in quaranta.check(study)["warnings"] if "divide by sum(beds)" in x]
    assert modelled("I / sum(beds)", beds, population=REGIONS) == pytest.approx(I(DAYS) / 800, 1e-5)


@pytest.mark.parametrize(("mean", "sd"), [(7, 3), (2.3, 2.3), (18.5, 1.2), (0.4, 0.1), (5, 0)])
def test_lags_have_the_delays_mean_and_variance(mean, sd):
    (shares,) = lag_shares(np.array([mean]), np.array([sd]), 1000)
    lags = np.arange(len(shares))
    assert (shares.sum(), shares @ lags) == pytest.approx((1, mean), abs=1e-7)
    if sd > 1:
        assert shares @ (lags - mean) ** 2 == pytest.approx(sd**2, rel=0.015)


@pytest.mark.parametrize("begin", [0, -30.5])
def test_a_delay_reports_events_from_before_day_zero(begin):
    sections = {"initial": {"day": begin, "people": {"I": "seed0"}}, "population": GROUPS}
    keys = {"delay": {"mean": 25, "sd": 12}}
    onsets = lambda times: PEOPLE * course(begin)(times)[4]  # noqa: E731
    expected = np.diff(delayed(onsets, np.arange(19, 150), 25, 12))
    assert modelled("onsets", keys=keys, **sections) == pytest.approx(expected, rel=2e-3)
    immune = delayed(lambda times: course(begin)(times)[3], DAYS, 25, 12)
    assert modelled("R / population", keys=keys, **sections) == pytest.approx(immune, rel=2e-3)


def test_a_delay_by_region_acts_before_regions_are_added_up():
    each = np.array([np.diff(delayed(ONSETS, np.arange(19, 150), x, 3)) for x in (4, 15)]).T
    options = {"parameters": {"lag": {"A": 4, "B": 15}}, "population": REGIONS}
    options["keys"] = {"delay": {"mean": "lag", "sd": 3}}
    assert modelled("onsets", **options) == pytest.approx(each @ [0.7, 0.3], rel=2e-3)
    table = pd.concat([TABLE.assign(region="A"), TABLE.assign(region="B")])
    assert modelled("onsets", table=table, **options) == pytest.approx(each * [0.7, 0.3], rel=2e-3)


def test_each_run_of_a_batch_has_its_own_delay_and_drift():
    table = pd.concat([TABLE.assign(region="A"), TABLE.assign(region="B")])
    observation = {"file": table, "matches": "rho * onsets", "delay": {"mean": "lag", "sd": 3}}
    study = load_resolved(seir({"x": observation}, {"lag": {"A": 4, "B": 4}}, population=REGIONS))

    def drifting(factors):
        logs = np.log(factors)[:, None, None, None] * np.ones((1, 2, 1, 1))
        return study.parameters.with_drifts({"rho": DriftPaths(np.array([0.0, 100.0]), logs)})

    seen = {"x": ObservedValues.of(study.observations["x"], study.days)}
    predictor = Predictor(replace(study, parameters=drifting([1])), seen)
    lags = np.full((20, 1, 2), 4.0)
    lags[18:, 0, 1] = 9, 15
    columns = {"lag": lags, PATH: np.arange(20) % 2}
    found = predictor.with_parameters(drifting([1, 2]))(columns, fine=True)["x"].reshape(20, 2, -1)
    for run, region in itertools.product((0, 1, 18, 19), (0, 1)):
        expected = np.diff(delayed(ONSETS, np.arange(19, 150), lags[run, 0, region], 3))
        size = 0.3 * (1 + run % 2) * (0.7, 0.3)[region]
        assert found[run, region] == pytest.approx(size * expected, rel=2e-3)


def test_replicates_are_delayed_too():
    study = seir({"x": {"file": TABLE, "matches": "onsets", "delay": {"mean": 6, "sd": 0}}})
    study |= {
        "initial": {"day": -10, "people": {"I": "seed0"}},
        "time": study["time"] | {"days": 40},
    }
    result = quietly(quaranta.run, study, replicates=3, reproduction=False)
    assert result["modelled.x"].values[0, :, 7:] == pytest.approx(
        result["onsets"].values[0, :, 1:-6], rel=0.02, abs=0.1
    )
    assert (result["modelled.x"].values[0, :, :7] > 0).all()


def test_pooled_surveys_weigh_regions_by_those_tested():
    table = pd.concat([dated(DAYS, region="A", x=10, n=100), dated(DAYS, region="B", x=270, n=900)])
    keys = {"column": "x", "out_of": "n", "by": "total"}
    options = {"parameters": {"w": {"A": 1, "B": 0.5}}, "population": REGIONS}
    found = modelled("w * R / population", table=table, keys=keys, **options)
    assert found == pytest.approx((0.1 + 0.9 * 0.5) * R(DAYS) / PEOPLE, rel=1e-5)


@pytest.mark.parametrize(
    ("matches", "keys", "value", "error"),
    [
        ("R / population", {"out_of": "n"}, (0.1 * 100 + 0.3 * 900) / 1000, None),
        ("R / population", {}, 0.7 * 0.1 + 0.3 * 0.3, None),
        ("R / population", {"per": 100}, (0.7 * 0.1 + 0.3 * 0.3) / 100, None),
        ("R / population", {"error": "se"}, 0.16, np.hypot(0.7 * 0.01, 0.3 * 0.02)),
        ("I", {"per": 1e5}, 0.7 + 0.9, None),
        ("I[B]", {"per": 1e5}, 0.9, None),
        ("I", {"per": 1e5, "error": 0.01}, 1.6, np.hypot(0.07, 0.03)),
        ("I", {"error": ["se", "x"]}, 0.4, np.hypot(0.09, 0.28) / 3.92),
    ],
)
def test_shares_rates_and_errors_are_summed_to_a_total(matches, keys, value, error):
    table = dated([30, 30], region=["A", "B"], x=[0.1, 0.3], n=[100, 900], se=[0.01, 0.02])
    observation = {"file": table, "column": "x", "matches": matches, "by": "total"} | keys
    study = load_resolved(seir({"x": observation}, population=REGIONS))
    seen = ObservedValues.of(study.observations["x"], study.days)
    assert seen.values == pytest.approx([value])
    assert seen.errors is None if error is None else seen.errors == pytest.approx([error], rel=1e-4)


def test_shares_of_unknown_populations_are_not_added_up():
    table = dated([30, 30], region=["A", "B"], x=[0.1, 0.3])
    result = quietly(quaranta.run, seir({"x": {"file": table, "matches": "R / population"}}))
    assert result["observed.x"][30] == pytest.approx(0.2) and warned(result, '"out_of"')


def test_a_rolling_mean_of_a_state_is_matched_with_one():
    keys = {"period": {"rolling": 7, "mean": True}}
    expected = I(DAYS[:, None] - np.arange(7)).mean(axis=1)
    assert modelled("I", keys=keys) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"matches": "rho * 2"}, "nothing here is modelled"),
        ({"matches": "rho[old] * I"}, "picks among people"),
        ({"matches": "total(I)"}, "adds up flows"),
        ({"matches": "lately", "file": TABLE.assign(group="old")}, "split more finely"),
        ({"delay": {"mean": -1, "sd": 1}}, "the mean delay is -1"),
        ({"delay": {"mean": "testing", "sd": 1}}, "keeps one value"),
        ({"delay": {"mean": 3}}, '"sd" is missing'),
        ({"out_of": 10}, "must be a share"),
        ({"matches": "R / population", "out_of": "tested"}, "tested"),
        ({"matches": "R / population", "out_of": 10, "file": dated([3], x=7.5)}, "per: 100"),
        ({"matches": "R / population", "out_of": 10, "error": 1}, "Keep one"),
        ({"error": 0}, "a number above 0"),
        ({"matches": "onsets", "error": 1, "cumulative": True}, r"total\(deaths\)"),
        ({"per": 1e5, "file": dated([3, 3], region=["A", "B"], x=1)}, "populations are not known"),
    ],
)
def test_mistakes(keys, message):
    observation = {"file": TABLE, "matches": "I"} | keys
    with pytest.raises(quaranta.QuarantaError, match=message):
        quaranta.load(seir({"x": observation}, PARAMETERS, model=MODEL, population=GROUPS))
