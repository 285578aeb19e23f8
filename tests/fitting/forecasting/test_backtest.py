import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import quaranta
from quaranta.fitting.forecasting import scores, weeks
from quaranta.study.load import load_resolved
from tests.browser import browser, chromium  # noqa: F401
from tests.fitting.epidemics import about, counts, fitted, quietly, sior, solved, warned
from tests.fitting.likelihood.test_losses import regional, two_regions
from tests.fitting.test_fitted_study import command, written

CASES = counts(last=80)
DATED = {"start": "2025-01-01", "days": 90}


def backtest(study, **options):
    return quietly(quaranta.backtest, study, **{"jobs": 1} | options)


@pytest.fixture(scope="module")
def result():
    return backtest(sior(CASES, time=DATED), origins=["2025-01-21", "40:54", 75], draws=50)


def test_score_by_hand():
    quartiles, levels = np.array([8.0, 10, 12]), np.array([0.25, 0.5, 0.75])
    score = scores.weighted_interval_score
    assert score(quartiles, np.array(10.0), levels) == pytest.approx(0.667, abs=5e-4)
    # Bracher et al. (2021): (|y − median| / 2 + α/2 × (width + 2/α × miss)) / (K + 1/2)
    assert score(quartiles, np.array(15.0), levels) == pytest.approx((2.5 + 0.25 * 16) / 1.5)
    assert score(np.full(23, 7.0), np.array(3.0)) == pytest.approx(4)


def test_coverage_and_bias_by_hand():
    quantiles, truth = 100 * scores.LEVELS, np.array([0, 22, 50, 75, 97, 100, np.nan])
    np.testing.assert_equal(scores.covered(quantiles, truth, 0.5), [0, 0, 1, 1, 0, 0, np.nan])
    np.testing.assert_equal(scores.covered(quantiles, truth, 0.95), [0, 1, 1, 1, 1, 0, np.nan])
    np.testing.assert_allclose(scores.bias(quantiles, truth), [1, 0.6, 0, -0.5, -0.95, -1, np.nan])


def test_flat_forecast():
    history = np.full((15, 1), np.nan)
    history[::7, 0] = 100, 110, 100
    (found,) = weeks.flat_forecast(history, 4, np.random.default_rng(0))
    assert found[:, 11] == pytest.approx([100] * 4)
    # Four steps of ±10 reach 40 either way, each once in 16.
    assert found[[0, 3]][:, [0, -1]].tolist() == [[90, 110], [60, 140]]


def test_a_week_needs_reports_that_cover_it_exactly():
    table = pd.DataFrame({"day": [0, 3, 7, 10, 15, 17], "total": [0, 1, 3, 7, 15, 31]})
    cases = load_resolved(sior(table)).observations["cases"]
    found = pd.Series(weeks.weekly(cases, 20).ravel()).dropna()
    assert found.to_dict() == {7: 3, 10: 6, 17: 24}


def test_layout(result):
    assert result["forecast"].dims == ("origin", "target", "location", "horizon", "quantile")
    assert result["forecast.sample"].dims[-1] == "sample"
    assert result["origin.day"].values.tolist() == [20, 40, 47, 54, 75]
    assert result["origin"].values[0] == np.datetime64("2025-01-21")
    assert result["quantile"].values.tolist()[:5] == [0.01, 0.025, 0.05, 0.1, 0.15]
    assert result.sizes["quantile"] == 23 and result["location"].values.tolist() == ["total"]
    # Forecasts go on past the study's last day, 90. The data end on day 80.
    last = result.isel(origin=-1, target=0, location=0)
    assert last["forecast"].notnull().all()
    assert last["wis"].isnull().all()


def test_weeks_end_on_the_origin_plus_seven_days_each(result):
    own = result.isel(origin=2, target=0, location=0)
    ends = 47 + 7 * np.arange(5)
    assert own["observed"].values.tolist() == np.diff(CASES["total"][ends - 1]).tolist()
    exact = pd.DataFrame({"day": CASES["day"], "total": solved(CASES["day"])[0]})
    medians = backtest(sior(exact), origins=47)["forecast"].sel(quantile=0.5).values.ravel()
    assert medians == pytest.approx(np.diff(solved(ends)[0]), rel=0.005)
    assert (own["baseline"].sel(quantile=0.5) == CASES["new"][40:47].sum()).all()


def test_forecasts_of_the_true_model_are_calibrated():
    held = [
        backtest(sior(counts(last=60, seed=seed)), origins=45, draws=200)
        .sel(horizon=2)[["covered_50", "covered_95"]]
        .to_dataarray()
        .values.ravel()
        for seed in range(16)
    ]
    half, most = np.sum(held, axis=0)
    assert stats.binom.ppf(0.005, 16, 0.5) <= half <= stats.binom.ppf(0.995, 16, 0.5)
    assert most >= stats.binom.ppf(0.005, 16, 0.95)


STAGES = [
    {"estimate": {"beta": [0.1, "beta"]}, "window": [0, 30]},
    {"estimate": {"alpha": [0.1, 1]}, "window": [26, 90]},
]


@pytest.mark.parametrize(
    "fit",
    [
        {"estimate": {"beta": [0.1, 1], "alpha": [0.1, 1]}, "loss": "normalised"},
        {"stages": STAGES, "search": "local"},
    ],
)
def test_later_data_cannot_change_a_forecast(fit):
    # A fall after the origin would revise earlier totals, and a spike would move means and peaks.
    total = (
        CASES["total"].mask(CASES["day"] == 41, 100).mask(CASES["day"] > 41, 50 * CASES["total"])
    )
    one, other = (
        sior(x) | {"fit": fit | {"draws": 25}} for x in (CASES, CASES.assign(total=total))
    )
    first = backtest(one, origins=40)
    # Nor may a fit to all the data leave a trace, nor the other origins.
    second = backtest(fitted(other), origins=[33, 40], jobs=2).sel(origin=[40])
    for name in ("forecast", "forecast.sample", "baseline", "estimate"):
        assert second[name].equals(first[name])
    assert not second["observed"].equals(first["observed"])


def test_origins_that_are_not_scored_are_named(result):
    assert warned(result, "leave out", "2025-03-17", "data end")
    weekly = backtest(sior(CASES[CASES["day"] % 7 == 0]), origins=[42, 45], draws=20)
    (note,) = warned(weekly, "leave out")
    assert "day 45" in note and "weekday" in note and "day 42" not in note
    assert warned(backtest(sior(CASES), origins=5, draws=20), "day 5", "flat forecast needs")


def test_knowledge_of_the_future_is_named(result):
    assert warned(result, "future", '"lockdown" starts on 2025-01-26', "1 of the 5 origins")
    table = pd.DataFrame({"day": [10, 70], "share": [0.3, 0.4]})
    study = sior(CASES, parameters={"rho": {"file": table, "column": "share", "on": 70}})
    study["interventions"]["masks"] = {"scale": {"contacts": {"by_day": {5: 1, 45: 1, 50: 0.9}}}}
    notes = about(backtest(study, origins=40))["backtest"]["hindsight"]
    assert len(notes) == 2
    assert '"masks" changes on day 50' in notes[0] and '"rho" is read from data of 70' in notes[1]


def test_regions_states_and_the_report(browser, tmp_path):  # noqa: F811
    estimate = {"beta": [0.1, 1], "alpha": {"bounds": [0.1, 1], "per": "region"}}
    study, days = regional(two_regions(), {"estimate": estimate}), np.arange(1, 61)
    care = (solved(days, alpha=0.3)[1] + solved(days, alpha=0.6)[1]).round()
    table = pd.DataFrame({"day": days, "care": care})
    study["observations"]["care"] = {"file": table, "column": "care", "matches": "O"}
    found = backtest(study, origins=[39, 46], draws=50)
    cases = found["forecast.sample"].sel(target="cases")
    assert cases.sel(location="total").equals(
        cases.sel(location=["North", "South"]).sum("location").assign_coords(location="total")
    )
    state = found.sel(target="care", origin=46)
    assert state["forecast"].sel(location="North").isnull().all()
    assert state["observed"].sel(location="total", horizon=2) == care[59]
    median = state["forecast"].sel(location="total", horizon=2, quantile=0.5).item()
    assert median == pytest.approx(care[59], rel=0.05)
    assert quaranta.chart(found, by="location").to_dict()["concat"]
    page = browser.open(quaranta.save(found, tmp_path) / "report.html", height=6000)
    page.wait_for_function("document.querySelectorAll('figure svg, figure canvas').length > 3")
    assert "cases, by region" in page.inner_text("body") and not browser.errors


def test_an_origin_without_enough_data_is_reported():
    found = backtest(sior(CASES), origins=[2, 40])
    assert found["origin"].values.tolist() == [40] and warned(found, "no forecast from day 2")


@pytest.mark.parametrize(
    ("cases", "origins", "message"),
    [
        (CASES, [2], "No origin gave a forecast"),
        (CASES, [87], "cannot be used"),
        (CASES, "50:40", "backwards"),
        (CASES, [40.5], "whole day"),
        (CASES, [], "empty"),
        (CASES[:20], None, "needs 28"),
    ],
)
def test_mistakes(cases, origins, message):
    with pytest.raises(quaranta.QuarantaError, match=message):
        backtest(sior(cases), origins=origins)


def test_command(tmp_path, capsys):
    out = tmp_path / "out"
    assert command("backtest", written(tmp_path, draws=25), "--out", out) == 0
    assert "flat score" in capsys.readouterr().out
    table = pd.read_csv(out / "scores.csv")
    assert sorted(set(table["origin"])) == [25, 32, 39, 46, 53]
    with xr.open_dataset(out / "results.nc") as stored:
        assert table["wis"].mean() == pytest.approx(stored["wis"].mean().item())
