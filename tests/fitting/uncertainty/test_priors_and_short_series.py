"""Priors that follow other estimates, and series that the model can fit exactly."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from quaranta.fitting.setup import FitSetup
from quaranta.study.load import load_resolved
from tests.fitting.epidemics import about, estimates, fitted, interval, line, warned

# Rubin's eight schools, as Gelman et al. give them in Bayesian Data Analysis.
EFFECTS = np.array([28, 8, -3, 7, -1, 1, 18, 12.0])
ERRORS = np.array([15, 10, 16, 11, 9, 11, 10, 18.0])


def schools(errors, prior):
    """Each region's X on day 1 is its own `a`, less 100 so that it may be negative."""
    names = list("ABCDEFGH")
    table = pd.DataFrame({"day": 1, "region": names, "x": EFFECTS + 100, "se": errors})
    study = line([1])
    study["population"] = {"regions": pd.DataFrame({"region": names, "population": 1})}
    study["parameters"] = {"a": {"per": "region", "value": 100}, "mu": 100, "tau": 5}
    study["observations"]["x"] |= {"file": table, "error": "se"}
    own = {"bounds": [20, 200], "per": "region"} | prior
    study["fit"] = {"estimate": {"a": own, "mu": [50, 170], "tau": [0.5, 40]}, "search": "local"}
    return study


@pytest.mark.parametrize("kind", ["normal", "lognormal"])
def test_a_prior_has_its_normalising_constant(kind):
    prior = {kind: ["mu", "tau" if kind == "normal" else "tau / 30"]}
    (objective,) = FitSetup.of(load_resolved(schools(ERRORS, prior))).objectives
    u = np.random.default_rng(0).uniform(0.2, 0.9, (20, 10))
    a, mu, tau = np.split(objective.space.from_unit(u), [8, 9], axis=1)
    law = stats.norm(mu, tau) if kind == "normal" else stats.lognorm(tau / 30, scale=mu)
    expected = (law.logpdf(a) - np.log(law.cdf(200) - law.cdf(20))).sum(axis=1)
    assert np.ptp(objective.prior_cost(u) + expected) < 1e-8


def test_a_hierarchical_posterior_is_that_of_quadrature():
    errors = ERRORS / 3
    study = schools(errors, {"normal": ["mu", "tau"]})
    study["fit"]["steps"] = 700
    result = fitted(study)
    mu, tau = np.meshgrid(np.linspace(50, 170, 600), np.linspace(0.5, 40, 600), indexing="ij")
    density = stats.norm.pdf(EFFECTS + 100, mu[..., None], np.hypot(tau[..., None], errors)).prod(
        -1
    )
    for name, grid, axis in (("mu", mu[:, 0], 1), ("tau", tau[0], 0)):
        low, middle, high = np.interp(
            [0.025, 0.5, 0.975], density.sum(axis).cumsum() / density.sum(), grid
        )
        assert estimates(result)[name] == pytest.approx(middle, abs=0.05 * (high - low))
        assert interval(result, name) == pytest.approx([low, high], abs=0.15 * (high - low))
    assert not warned(result, "sits on its")
    assert load_resolved(result).document["fit"]["estimate"]["a"]["normal"] == ["mu", "tau"]


def test_a_prior_that_names_its_own_parameter_keeps_the_written_value():
    estimate = {"a": {"bounds": [0, 100], "normal": ["a", "s"]}, "s": [1, 50]}
    study = line(30 * np.arange(1, 13) + np.arange(12) % 2, {"estimate": estimate})
    study["parameters"] = {"a": 20, "s": 3}
    result = fitted(study, uncertainty="none")
    assert estimates(result)["s"] == pytest.approx(10, rel=0.1)
    assert about(result)["fit"]["prior_formulas"] == {"a": ["20", "s"]}


def with_second_series(values, loss):
    study = line(30 * np.arange(1, 41) + np.random.default_rng(0).normal(0, 300, 40))
    table = pd.DataFrame({"day": 10 * np.arange(1, len(values) + 1), "y": values})
    study["observations"]["y"] = {"file": table, "matches": "b * X"}
    study["parameters"]["b"] = 1
    study["fit"]["series"] = {"x": {}, "y": {"loss": loss}}
    return study


@pytest.mark.parametrize("loss", ["squares", "log squares", "negative binomial"])
@pytest.mark.parametrize("values", [[330], [330, 660]])
def test_a_series_that_can_be_fitted_exactly_hardly_narrows_an_interval(values, loss):
    alone = with_second_series(values, loss)
    alone["fit"]["series"] = ["x"]
    result = fitted(with_second_series(values, loss), draws=100)
    assert np.ptp(interval(result, "a")) > 0.7 * np.ptp(interval(fitted(alone), "a"))
    assert warned(result, f'"y" has {len(values)} value(s), too few')


def test_a_parameter_that_rests_on_a_short_series_has_its_students_interval():
    days, noise = 10 * np.arange(1, 5), np.array([0.3, -0.5, 0.6, -0.3])
    study = with_second_series(2 * days + noise, "squares")
    study["model"]["compartments"].append("Y")
    study["model"]["flows"]["other"] = {"to": "Y", "inflow": "b"}
    study["observations"]["y"] |= {"matches": "Y"}
    study["observations"]["y"]["file"].loc[4] = 25, 50.2
    days, values = study["observations"]["y"]["file"].to_numpy().T
    study["fit"]["estimate"]["b"] = [0, 10]
    slope = values @ days / (days @ days)
    error = np.sqrt(((values - slope * days) ** 2).sum() / 4 / (days @ days))
    result = fitted(study, uncertainty="curvature")
    assert interval(result, "b") == pytest.approx(
        stats.t(4, slope, error).interval(0.95), abs=0.01 * error
    )
