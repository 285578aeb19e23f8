"""Small studies that once gave a plausible wrong answer, each with its right one."""

import json
from pathlib import Path

import numpy as np
import pytest

import quaranta
from quaranta.study.load import load_resolved
from tests.fitting.epidemics import about, estimates, fitted, interval, quietly, warned

CASES = Path(__file__).parent / "cases"
TRUTH = {"R0": 1.5, "rho": 0.3, "seed0": 50}


def holds(result, truth):
    return all(
        low <= x <= high for name, x in truth.items() for low, high in [interval(result, name)]
    )


def changed(case, name, **keys):
    study = quaranta.load(CASES / case)
    observations = study.to_dict()["observations"]
    return study.replace(observations=observations | {name: observations[name] | keys})


def test_one_survey_of_unknown_precision_does_not_outweigh_the_cases():
    result = fitted(CASES / "serosurvey/one.yaml")
    assert holds(result, TRUTH) and np.ptp(interval(result, "R0")) > 0.05
    assert warned(result, '"sero" has 1 value(s)', "50%", '"out_of"')


def test_one_survey_with_its_denominator():
    study = changed("serosurvey/one.yaml", "sero", column="positive", out_of="tested")
    fit = study.to_dict()["fit"] | {"series": {"cases": {"window": [0, 70]}, "sero": {}}}
    result = fitted(study.replace(fit=fit), draws=20)
    assert interval(result, "R0") == pytest.approx([1.42, 1.54], abs=0.02)
    assert interval(result, "rho") == pytest.approx([0.04, 0.42], abs=0.06)
    assert about(result)["fit"]["stages"][0]["series"][1]["loss"] == "binomial"


def test_a_binomial_loss_asks_for_the_denominator():
    with pytest.raises(quaranta.QuarantaError, match="out_of: tested"):
        quaranta.load(CASES / "serosurvey")
    text = (CASES / "serosurvey/study.yaml").read_text()
    text = text.replace("column: share", "column: share, out_of: tested")
    assert holds(fitted(quaranta.load(text, data=CASES / "serosurvey")), TRUTH)


def test_shares_of_like_groups_are_not_added_up():
    whole, split = (
        fitted(CASES / "seroprevalence-summed" / x) for x in ("right.yaml", "study.yaml")
    )
    assert estimates(split)["beta"] == pytest.approx(0.3, abs=5e-4)
    assert interval(split, "beta") == pytest.approx(interval(whole, "beta"), rel=1e-5)


def test_a_delay_as_a_memory_as_a_key_and_as_an_estimate():
    by_memory = fitted(CASES / "reporting-delay")
    study = changed("reporting-delay", "cases", matches="rho * onsets", delay={"mean": 10, "sd": 5})
    by_key = fitted(study)
    assert holds(by_memory, TRUTH) and not about(by_key)["warnings"]
    assert estimates(by_key) == pytest.approx(estimates(by_memory), rel=2e-3)


def test_counts_under_five():
    result = fitted(CASES / "less-than-5")
    assert holds(result, TRUTH | {"seed0": 5})
    assert [result[f"{x}.cases"][7] * 7 for x in ("lowest", "observed", "highest")] == [0, 2, 4]


def test_a_revision_after_the_window_changes_nothing():
    found, right = (
        fitted(CASES / "revision-outside-window" / x) for x in ("study.yaml", "right.yaml")
    )
    assert (
        estimates(found) == estimates(right) == pytest.approx({"decay": 0.05, "n": 1e4}, rel=0.01)
    )
    assert found["observed.deaths"][:41].equals(right["observed.deaths"][:41])
    assert about(found)["warnings"] == about(right)["warnings"]


@pytest.fixture(scope="module")
def doubtful():
    return fitted(CASES / "curvature-draws", draws=40)


def test_draws_fit_the_data(doubtful):
    # 5,869 were seen, and counts scatter no less than Poisson's.
    assert doubtful["summary"].values == pytest.approx(5869, rel=0.1)
    assert doubtful.sizes["replicate"] >= 36
    assert about(doubtful)["fit"]["uncertainty"] == "bootstrap"


def test_a_fits_warnings_travel_until_it_is_fitted_again(doubtful, tmp_path):
    def ranked(result):
        return dict(zip(about(result)["warnings"], about(result)["severities"], strict=True))

    given, folder = ranked(doubtful), quaranta.save(doubtful, tmp_path / "fit")
    assert warned(doubtful, "cannot tell")
    problem = {"decide": {"beta": [0.2, 0.3]}, "minimize": "fitted_days_total", "tries": 50}
    for source in (doubtful, folder):
        later = quietly(quaranta.run, source, reproduction=False)
        assert given.items() <= ranked(later).items()
    assert given.items() <= ranked(quietly(quaranta.sweep, folder, vary={"beta": [0.2]})).items()
    assert given.items() <= ranked(quietly(quaranta.optimize, folder, **problem)).items()
    page = (quaranta.save(later, tmp_path / "run") / "report.html").read_text(encoding="utf-8")
    assert "cannot tell" in page
    again = fitted(folder, estimate={"beta": [0.1, 1]}, uncertainty="none")
    assert not warned(again, "cannot tell")
    assert "cannot tell" not in json.dumps(load_resolved(again).document)


def test_a_backtest_says_that_a_parameter_has_no_data_yet():
    result = quietly(
        quaranta.backtest, CASES / "backtest-future-parameter", origins=[42, 63], draws=20
    )
    assert warned(result, 'By day 42, no data bear on "later"')
