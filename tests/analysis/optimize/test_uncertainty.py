import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.optimize import brentq

import quaranta
from quaranta.analysis.assembly import Ensemble
from quaranta.analysis.optimize.samples import split
from quaranta.study.load import load_resolved
from tests.analysis.optimize.studies import best, decided, optimized, sir, sir_peak, verdict

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")

PROBLEM = {
    "decide": {"keep": [0, 1]},
    "maximize": "keep",
    "subject_to": "peak <= 5e4",
    "tries": 300,
}
R0_AT_THE_LIMIT = brentq(lambda r0: sir_peak(r0) - 0.05, 1.01, 2.5)
BETAS = np.linspace(0.4, 0.6, 80)


def drawn(betas, **sections):
    return sir(draws={"file": pd.DataFrame({"beta": betas}), "parameters": ["beta"]}, **sections)


def searched_betas(study):
    return np.sort(split(load_resolved(study))[0].columns["beta"])


def test_the_search_and_the_check_share_no_draw_and_no_stream():
    searched, fresh = split(load_resolved(drawn(BETAS, replicates=100)))
    checked = Ensemble.of(fresh)
    assert not set(searched.streams) & set(checked.streams)
    assert sorted([*set(searched.columns["beta"]), *set(checked.columns["beta"])]) == list(BETAS)


def test_a_probability_is_met_by_just_that_share_of_the_searchs_draws(tmp_path):
    result, _ = optimized(drawn(BETAS), probability=0.9, **PROBLEM)
    deciding = searched_betas(drawn(BETAS))[35]  # the 36th of 40
    assert decided(result)["keep"] == pytest.approx(R0_AT_THE_LIMIT * 0.2 / deciding, rel=2e-4)
    shares = result["constraint.share"].sel(scenario="best").values.ravel()
    assert shares.tolist() == [0.9, float((best(result, "peak") <= 5e4).mean())]
    again = quaranta.run(quaranta.save(result, tmp_path))
    xr.testing.assert_allclose(again["summary"], result["summary"], rtol=1e-12)


def test_without_a_probability_a_limit_is_on_the_mean():
    result, _ = optimized(drawn(BETAS), **PROBLEM)
    r0 = searched_betas(drawn(BETAS)) * decided(result)["keep"] / 0.2
    assert sir_peak(r0).mean() == pytest.approx(0.05, rel=1e-3)


@pytest.mark.parametrize("kept_back", [0.3, 0.7])
def test_a_winner_that_misses_on_fresh_draws_is_said_to(kept_back):
    betas = np.where(np.isin(BETAS, searched_betas(drawn(BETAS))), BETAS, kept_back)
    result, said = optimized(drawn(betas), probability=0.9, **PROBLEM)
    assert verdict(result, "feasible")
    assert verdict(result, "confirmed") == (kept_back < 0.4)
    assert ("On 40 fresh runs" in said) == (kept_back > 0.6)


def test_a_few_draws_are_all_used_and_the_lack_of_a_check_is_stated():
    result, said = optimized(drawn([0.4, 0.5, 0.6]), probability=1, **PROBLEM)
    assert decided(result)["keep"] == pytest.approx(R0_AT_THE_LIMIT / 3, rel=2e-4)
    assert verdict(result, "confirmed") is None and "not been checked" in said


def test_by_chance_the_winner_keeps_an_outbreak_small_as_often_as_branching_theory_says():
    """One case, infectious for one day, has Poisson offspring: q = exp(R (q − 1))."""
    study = sir(parameters={"beta": 2.5, "gamma": 1}, days=40, initial={"people": {"I": 1}})
    study["model"] = study["model"] | {"time": "daily"}
    problem = PROBLEM | {"subject_to": "infected < 100", "probability": 0.5, "tries": 60}
    result, _ = optimized(study, replicates=1000, **problem)
    # q = 1/2 at R = 2 ln 2. The standard error of R with 1,000 runs is 0.02.
    assert 2.5 * decided(result)["keep"] == pytest.approx(2 * np.log(2), abs=0.07)
    assert result["stage.name"].values.tolist() == ["search", "fresh"]
    fresh = result["constraint.share"].sel(scenario="best").values[1, 0]
    assert fresh == (best(result, "infected") < 100).mean() == pytest.approx(0.5, abs=0.08)
