import numpy as np
import pandas as pd
import pytest

import quaranta
from quaranta.fitting.search import global_search
from tests.fitting.epidemics import (
    MODEL,
    TRUTH,
    about,
    counts,
    estimates,
    fitted,
    interval,
    sior,
    solved,
    warned,
)

DAYS = np.arange(1, 61)
EXACT = pd.DataFrame({"day": DAYS, "total": solved(DAYS)[0]})


@pytest.mark.parametrize("method", ["evolution", "annealing", "local"])
def test_each_search_finds_the_truth(method, monkeypatch):
    monkeypatch.setattr(global_search, "_ANNEALING_RUNS", 200)
    result = fitted(sior(EXACT), search=method, uncertainty="none")
    assert estimates(result) == pytest.approx(TRUTH, rel=1e-5)
    assert about(result)["fit"]["converged"]


def test_a_day_with_dates_for_bounds():
    estimate = {"beta": [0.1, 1], "alpha": [0.1, 1], "lock_day": ["2025-01-05", "2025-02-20"]}
    time = {"start": "2025-01-01", "days": 90}
    study = sior(EXACT, {"estimate": estimate}, parameters={"lock_day": 45}, time=time)
    result = fitted(study, uncertainty="none")
    assert estimates(result) == pytest.approx(TRUTH | {"lock_day": 25}, rel=1e-4)
    assert result["bound.high"].sel(parameter="lock_day") == 50


def test_a_day_of_a_daily_model_has_no_slope_and_is_still_found():
    s, i, new = 5e6 - 20, 20, []
    for day in range(60):
        infections = 0.45 * (0.4 if day >= 25 else 1) * s * i / 5e6
        new.append(0.08 * i)
        s, i = s - infections, 0.8 * i + infections
    reported = np.random.default_rng(0).negative_binomial(5, 5 / (5 + np.array(new)))
    estimate = {"beta": [0.1, 1], "alpha": [0.1, 1], "lock_day": [5, 50]}
    study = sior(
        pd.DataFrame({"day": DAYS, "total": reported.cumsum()}),
        {"estimate": estimate, "draws": 50},
        parameters={"lock_day": 45},
        model=MODEL | {"time": "daily"},
    )
    result = fitted(study)
    low, high = interval(result, "lock_day")
    assert low <= 25 <= high and 1 <= high - low < 10
    days = [estimates(result)["lock_day"], *result["estimate.draws"].values[:, 2]]
    assert all(day.is_integer() for day in days)
    assert not warned(result, "do not depend")
    study["observations"]["cases"]["file"] = pd.DataFrame({"day": DAYS, "total": np.cumsum(new)})
    exact = fitted(study, draws=20)
    assert [estimates(exact)["lock_day"], *interval(exact, "lock_day")] == [25] * 3


def test_values_at_which_the_model_fails_are_passed_over():
    # A negative rate fails, and so does a negative factor.
    study = sior(EXACT, {"estimate": {"beta": [-3, 1], "alpha": [-3, 1]}})
    assert estimates(fitted(study, uncertainty="none")) == pytest.approx(TRUTH, rel=1e-5)


def test_a_model_that_always_fails_says_why():
    with pytest.raises(quaranta.QuarantaError, match=r"(?s)fails everywhere.*turns negative"):
        fitted(sior(EXACT, {"estimate": {"beta": [-3, -1]}}))


def test_stages_keep_the_estimates_before_them():
    stages = [
        {"estimate": {"beta": [0.1, 1]}, "window": [0, 25]},
        {"estimate": {"alpha": [0.1, 1]}, "window": [26, 60]},
    ]
    cases = counts()
    first = fitted(sior(cases, stages[0]), uncertainty="none")
    second = fitted(sior(cases, stages[1], parameters=estimates(first)))
    both = fitted(sior(cases) | {"fit": {"stages": stages, "draws": 100}})
    assert estimates(both) == pytest.approx(estimates(first) | estimates(second), rel=1e-5)
    # The second stage inherits the first one's doubt.
    assert np.ptp(interval(both, "alpha")) > 1.5 * np.ptp(interval(second, "alpha"))


def test_a_named_scenario_is_fitted():
    scenarios = {"free": {"without": ["lockdown"]}, "real": {"set": {"lock_day": 25}}}
    study = sior(EXACT, {"scenario": "real"}, parameters={"lock_day": 5}, scenarios=scenarios)
    assert estimates(fitted(study, uncertainty="none")) == pytest.approx(TRUTH, rel=1e-5)


def test_a_parameter_behind_r0():
    study = sior(EXACT, parameters={"R0": 4, "beta": {"r0": "R0"}})
    study["fit"] = {"estimate": {"R0": [1, 5], "alpha": [0.1, 1]}, "derived": {"rate": "beta"}}
    expected = {"R0": 2.25, "alpha": 0.4, "rate": 0.45}
    assert estimates(fitted(study, uncertainty="none")) == pytest.approx(expected, rel=1e-5)


def interrupt_at(share):
    def progress(done, total):
        if done >= share * total:
            raise KeyboardInterrupt

    return progress


@pytest.mark.parametrize(("share", "words"), [(0.01, "search is unfinished"), (0.5, "intervals")])
def test_ctrl_c_keeps_the_best_so_far(share, words, tmp_path):
    result = fitted(sior(counts()), uncertainty="bootstrap", progress=interrupt_at(share))
    assert estimates(result) == pytest.approx(TRUTH, abs=0.1)
    assert about(result)["fit"]["interrupted"] and warned(result, "interrupted", words)
    quaranta.save(result, tmp_path)
    assert pd.read_csv(tmp_path / "estimates.csv")["low"].isna().all()
    assert "best so far" in (tmp_path / "report.html").read_text()
