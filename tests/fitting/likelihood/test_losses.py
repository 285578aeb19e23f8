"""Each loss has the optimum that SciPy finds for it from the equations alone."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import quaranta
from quaranta.fitting.setup import FitSetup
from quaranta.study.load import load_resolved
from tests.fitting.epidemics import (
    TRUTH,
    about,
    counts,
    estimates,
    fitted,
    sior,
    solved,
    warned,
)

CASES = counts()
DAYS, NEW = CASES["day"].to_numpy(), CASES["new"].to_numpy()


def new_cases(beta, alpha):
    return np.diff(solved(DAYS, beta, alpha)[0], prepend=0)


def least(cost, start):
    options = {"xatol": 1e-6, "fatol": 1e-3}
    return optimize.minimize(cost, start, method="Nelder-Mead", options=options).x


def best(study):
    return list(estimates(fitted(study, uncertainty="none")).values())


def test_negative_binomial_estimates_its_dispersion():
    def cost(x):
        return -stats.nbinom.logpmf(NEW, x[2], x[2] / (x[2] + new_cases(*x[:2]))).sum()

    expected = least(cost, [0.45, 0.4, 20])
    result = fitted(sior(CASES), uncertainty="none")
    assert list(estimates(result).values()) == pytest.approx(expected[:2], rel=1e-4)
    # The reported variance allows for the two fitted parameters.
    spread = about(result)["fit"]["noise"]["cases"]["spread"]
    assert spread**-2 == pytest.approx(expected[2] * 58 / 60, rel=0.01)


def smooth(values):
    return np.convolve(values, np.ones(7) / 7, "valid")


@pytest.mark.parametrize(
    ("settings", "cost"),
    [
        ({"loss": "poisson"}, lambda mean: -stats.poisson.logpmf(NEW, mean).sum()),
        ({"loss": "squares"}, lambda mean: ((NEW - mean) ** 2).sum()),
        ({"loss": "squares", "window": [10, 40]}, lambda mean: ((NEW - mean)[9:40] ** 2).sum()),
        (
            {"loss": "log squares", "totals": True, "window": [5, 60]},
            lambda mean: (np.log(NEW.cumsum()[4:] / mean.cumsum()[4:]) ** 2).sum(),
        ),
        # The first total has no daily rate, so means begin after it.
        ({"loss": "squares", "smooth": 7}, lambda mean: (smooth((NEW - mean)[1:]) ** 2).sum()),
    ],
)
def test_loss(settings, cost):
    expected = least(lambda x: cost(new_cases(*x)), [0.45, 0.4])
    assert best(sior(CASES, settings)) == pytest.approx(expected, rel=1e-4)


def regional(table, fit):
    regions = pd.DataFrame({"region": ["North", "South"], "population": [5e6, 5e6]})
    study = sior(table, fit, population={"regions": regions})
    study["parameters"]["alpha"] = {"per": "region", "value": 0.95}
    study["initial"]["people"]["I"] *= 2
    return study


def two_regions():
    north, south = counts(alpha=0.3, seed=2), counts(alpha=0.6, seed=3)
    return pd.concat([north.assign(region="North"), south.assign(region="South")])


def test_normalised_cost_is_that_of_parino():
    table, expected = two_regions(), 0
    for _, own in table.groupby("region"):
        means = own["new"][1:].rolling(7, center=True).mean()
        errors = (means - new_cases(0.5, 0.35)[1:]) / means.max()
        expected += (errors**2).sum() * own["new"].sum()
    (problem,) = FitSetup.of(load_resolved(regional(table, {"loss": "normalised"}))).objectives
    place = problem.space.nearest({"beta": 0.5, "alpha": 0.35})
    assert (problem.residuals(place[None]) ** 2).sum() == pytest.approx(expected, rel=1e-6)


def test_a_value_for_each_region():
    estimate = {"beta": [0.1, 1], "alpha": {"bounds": [0.1, 1], "per": "region"}}
    result = fitted(regional(two_regions(), {"estimate": estimate}))
    expected = {"beta": 0.45, "alpha[North]": 0.3, "alpha[South]": 0.6}
    assert estimates(result) == pytest.approx(expected, abs=0.03)
    assert result["predicted.cases"].dims == ("quantile", "day", "cases.region")
    again = quaranta.run(result, keep="outcomes")
    assert again["summary"].values == pytest.approx(result["summary"].values, rel=1e-12)


def exact(days, **truth):
    return pd.DataFrame({"day": days, "total": solved(days, **truth)[0]})


@pytest.mark.parametrize(
    "days",
    [range(7, 64, 7), [3, 4, 9, 20, 21, 22, 40, 55], range(30, 60)],
    ids=["weekly", "gaps", "late start"],
)
def test_counts_are_matched_over_the_days_that_they_cover(days):
    assert best(sior(exact(list(days)))) == pytest.approx(list(TRUTH.values()), rel=1e-5)


@pytest.mark.parametrize("cumulative", [True, False])
def test_data_from_before_day_zero(cumulative):
    table = exact(np.arange(-5, 50), t0=-8.5)
    table["new"] = table["total"].diff()
    study = sior(table, {"estimate": {"beta": [0.1, 1], "alpha": [0.1, 1], "t0": [-40, -6]}})
    if not cumulative:
        study["observations"]["cases"] |= {"column": "new", "cumulative": False}
    result = fitted(study, uncertainty="none")
    assert estimates(result) == pytest.approx(TRUTH | {"t0": -8.5}, rel=1e-4)
    assert about(result)["fit"]["stages"][0]["series"][0]["values"] == 50


def test_a_state_settles_what_new_cases_cannot():
    table = exact(DAYS).assign(care=solved(DAYS)[1])
    estimate = {"beta": [0.1, 1], "alpha": [0.1, 1], "h": [0.01, 1]}
    study = sior(table, {"estimate": estimate}, parameters={"h": 0.8})
    study["observations"]["care"] = {"file": table, "column": "care", "matches": "O"}
    assert best(study) == pytest.approx([0.45, 0.4, 1 / 9], rel=1e-4)


def test_a_report_that_no_parameter_can_explain_is_left_out():
    study = sior(pd.concat([pd.DataFrame({"day": [0], "new": [20]}), CASES]))
    study["observations"]["cases"] |= {"column": "new", "cumulative": False}
    result = fitted(study)
    assert warned(result, "1 value(s)", "left out")
    assert list(estimates(result).values()) == pytest.approx(best(sior(CASES)), rel=1e-4)
