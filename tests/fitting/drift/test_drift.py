"""Fits with drift and pooling, on epidemics that SciPy solves."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import quaranta
from tests.fitting.drift import epidemics

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")

DAYS = np.arange(16 * 7 + 1)
TODAY = int(DAYS[-1])
R0 = np.interp(DAYS, [0, 35, 49, 77, 98], [1.6, 1.6, 0.75, 0.75, 1.3])[:, None]
POLICIES = {
    "interventions": {
        "lockdown": {"scale": {"contacts": "remains"}, "start": "today + 7"},
        "trigger": {"scale": {"contacts": 0.5}, "start": {"when": "I > 3000"}},
    },
    "scenarios": {
        x: {"only": y} for x, y in {"wait": [], "lock": ["lockdown"], "auto": ["trigger"]}.items()
    },
    "outcomes": {
        "past": "total(infections, 0, today)",
        "next": "total(infections, today, today + 28)",
    },
}


def share_held(result, truth):
    _, low, high = result["rt.by_region" if "rt.by_region" in result else "rt"].values.reshape(
        3, -1, truth.shape[1]
    )[:, : len(truth)]
    assert np.median(high / low) < 1.6  # or any band would do
    return ((low <= truth) & (truth <= high)).mean()


@pytest.fixture(scope="module")
def national():
    table, truth = epidemics.epidemic(R0, np.random.default_rng(0))
    study = epidemics.study(table, **POLICIES)
    study["parameters"] |= {"beta": 0.9, "remains": 0.5}  # an R0 of 3.6, far from the truth
    study["fit"] |= {"scenario": "wait", "draws": 100}
    return quaranta.fit(study), truth, table


def test_the_bands_hold_the_true_reproduction_number(national):
    result, truth, _ = national
    assert share_held(result, truth) > 0.9
    assert result["rt.growing"] > 0.5  # R(t) passed 1 only two reports before the end
    factor = result["drift.beta"].sel(end="estimate", day=[20, 63]).values
    assert 0.9 * factor * epidemics.INFECTIOUS == pytest.approx([1.6, 0.75], rel=0.12)
    assert quaranta.about(result).warnings == ()


def test_policies_go_on_from_the_data_with_shared_draws(national, tmp_path):
    result, _, table = national
    run = quaranta.run(quaranta.save(result, tmp_path))
    xr.testing.assert_allclose(run["summary"], result["summary"])
    past, after = (run["summary"].sel(outcome=x).values for x in ("past", "next"))
    assert past == pytest.approx(past[:1].repeat(3, axis=0), rel=1e-4)
    assert (after[1] < after[0]).all()
    assert run["event.day"].min() == TODAY  # the trigger's condition held long before
    last_week = 0.3 * run["onsets"].sel(scenario="wait", day=slice(TODAY - 6, TODAY)).sum("day")
    assert abs(np.log(last_week / table["cases"].iloc[-1])).max() < 0.5
    assert (
        "The data end on 28 Apr 2025"
        in (quaranta.save(run, tmp_path / "run") / "report.html").read_text()
    )
    assert list(pd.read_csv(tmp_path / "drift.csv")) == [
        "parameter",
        "day",
        "date",
        "estimate",
        "low",
        "high",
    ]
    assert list(pd.read_csv(tmp_path / "reproduction.csv")["day"]) == list(DAYS)


def test_every_verb_takes_the_fitted_study(national):
    result = national[0]
    lock = result["summary"].sel(scenario="lock", outcome="next").mean().item()
    swept = quaranta.sweep(result, vary={"remains": [0.5, 1]}, scenarios="lock")
    assert swept["summary"].sel(outcome="next", remains=0.5).item() == pytest.approx(lock)
    assert quaranta.about(swept).warnings == ()
    median = result["summary"].sel(scenario="lock", outcome="next").median().item()
    limit = {"subject_to": f"next < {median}", "probability": 0.5}
    goal = {"maximize": "remains", "scenario": "lock", "tries": 100, **limit}
    best = quaranta.optimize(result, decide={"remains": [0.2, 1]}, **goal)
    assert best["decision.best"].item() == pytest.approx(0.5, abs=0.1)
    chance = quaranta.run(result, replicates=100, scenarios="wait", keep="outcomes")["summary"]
    assert chance.sel(outcome="past").values == pytest.approx(
        result["summary"].sel(scenario=["wait"], outcome="past").values, rel=1e-3
    )


def test_altering_the_past_is_warned_of(national):
    changed = quaranta.run(
        national[0], parameters={"beta": 0.85}, scenarios="wait", keep="outcomes"
    )
    assert "alters the past" in quaranta.about(changed).warnings[0]
    swept = quaranta.sweep(national[0], vary={"beta": [0.8, 0.9]}, scenarios="wait")
    assert "With beta = 0.8" in quaranta.about(swept).warnings[0]


def test_fitting_again_starts_afresh(national):
    again = quaranta.fit(national[0])
    xr.testing.assert_allclose(again["rt"], national[0]["rt"], atol=0.05)


@pytest.mark.parametrize("commuting", [0, 0.05])
def test_each_region_is_followed(commuting):
    rng, travel = np.random.default_rng(1), (1 - 3 * commuting) * np.eye(3) + commuting
    r0 = R0 * np.exp(0.12 * np.sin(DAYS[:, None] / 20 + np.array([0, 2, 4])))
    table, truth = epidemics.epidemic(r0, rng, travel=travel, dispersion=0.05)
    study = epidemics.study(table)
    if commuting:
        names = epidemics.names(3)
        links = [(x, y, commuting * 5e6) for x in names for y in names if x != y]
        study["population"]["mobility"] = {
            "file": pd.DataFrame(links, columns=["origin", "destination", "flow"])
        }
    assert share_held(quaranta.fit(study, draws=100), truth) > 0.88


def test_what_is_worked_out_from_a_drifting_parameter_follows_it(national):
    result, truth, table = national
    study = epidemics.study(
        table, drift=["R0"], parameters={"R0": 2, "beta": {"r0": "R0"}, "seeds": 100}
    )
    found = quaranta.fit(study, draws=100)
    assert share_held(found, truth) > 0.9
    assert found["rt"][0, 7:TODAY].values == pytest.approx(result["rt"][0, 7:TODAY].values, rel=0.1)


def test_a_known_measure_leaves_no_drift():
    r0 = np.where(DAYS < 42, 1.6, 0.8)[:, None]
    table, _ = epidemics.epidemic(r0, np.random.default_rng(2), dispersion=0.05)
    study = epidemics.study(table, interventions={"m": {"scale": {"contacts": 0.5}, "start": 41.5}})
    study["parameters"]["seeds"] = 2000
    del study["fit"]["estimate"]
    result = quaranta.fit(study, draws=100)
    assert result["drift.beta"][0, :TODAY].values == pytest.approx(1, abs=0.08)


def test_a_reported_share_may_drift():
    table, _ = epidemics.epidemic(
        np.full((len(DAYS), 1), 1.1), np.random.default_rng(3), dispersion=0.03
    )
    table["cases"] = (table["cases"] * np.linspace(0.5, 1.5, len(table))).round()
    study = epidemics.study(
        table, drift=["rho"], parameters={"beta": 0.275, "seeds": 2000, "rho": 0.3}
    )
    study["observations"]["cases"]["matches"] = "rho * onsets"
    del study["fit"]["estimate"]
    factors = quaranta.fit(study, draws=100)["drift.rho"].sel(day=DAYS[7::7] - 3)
    (_, low, high), truth = factors.values, np.linspace(0.5, 1.5, len(table))
    assert ((low < truth) & (truth < high)).mean() > 0.9 and (high / low).max() < 1.4


@pytest.mark.parametrize("spread", [0, 0.15])
def test_pooling_goes_as_far_as_the_data_say(spread):
    rng = np.random.default_rng(4)
    r0 = 1.2 * np.exp(spread * rng.standard_normal(12))
    table, _ = epidemics.epidemic(np.tile(r0, (36, 1)), rng, dispersion=0.3, seeds=50)
    study = epidemics.study(
        table,
        parameters={
            "beta": {"per": "region", "value": 0.5},
            "seeds": {"per": "region", "value": 50},
        },
    )
    errors = {}
    for pool in (True, False):
        study["fit"] = {"estimate": {"beta": {"bounds": [0.1, 0.8], "per": "region", "pool": pool}}}
        found = quaranta.fit(study, **({} if pool else {"search": "local", "uncertainty": "none"}))
        errors[pool] = np.sqrt(np.mean((4 * found["estimate"].values - r0) ** 2))
        if pool:
            assert (
                (4 * found["estimate.low"] < r0) & (r0 < 4 * found["estimate.high"])
            ).sum() >= 10
    assert errors[True] < (1.1 if spread else 0.6) * errors[False]


@pytest.mark.parametrize(
    ("fit", "message"),
    [
        ({"drift": ["bet"]}, 'Did you mean "beta"'),
        ({"drift": ["seeds"]}, "cannot drift"),
        ({"drift": ["beta"], "loss": "squares", "totals": True}, "need a likelihood"),
        ({"drift": ["beta"], "uncertainty": "bootstrap"}, "cannot be used"),
        ({"estimate": {"beta": {"bounds": [0, 1], "pool": True}}}, 'Add "per: region"'),
    ],
)
def test_mistakes(national, fit, message):
    with pytest.raises(quaranta.QuarantaError, match=message):
        quaranta.fit(epidemics.study(national[2], fit=fit))


def test_a_study_may_have_its_own_today(national):
    study = epidemics.study(national[2], outcomes={"x": "today"})
    assert quaranta.run(study)["summary"].item() == TODAY
    study["parameters"]["today"] = 3
    assert quaranta.run(study)["summary"].item() == 3
