import numpy as np
import pytest

import quaranta
from quaranta.fitting.search import global_search
from tests.fitting.epidemics import about, counts, estimates, fitted, interval, line, sior, warned


def test_a_sound_fit_warns_of_nothing():
    assert about(fitted(sior(counts())))["warnings"] == []


def test_early_growth_cannot_tell_beta_from_gamma():
    study = sior(counts(last=24), {"estimate": {"beta": [0.1, 2], "gamma": [0.05, 1]}, "draws": 50})
    with pytest.warns(quaranta.QuarantaWarning, match='cannot tell "beta" and "gamma" apart'):
        quaranta.fit(study)


def test_only_a_product_is_known():
    study = line(30 * np.arange(1, 13) + np.random.default_rng(0).normal(0, 5, 12))
    study["parameters"] = {"a": "b * c", "b": 1, "c": 1}
    estimate = {"b": [2, 15], "c": [2, 15]}
    study["fit"] |= {"estimate": estimate, "derived": {"product": "a"}, "draws": 100}
    result = fitted(study)
    assert len(warned(result, 'cannot tell "b" and "c" apart')) == 1
    low, high = interval(result, "b")
    assert low < 3.5 and high > 9
    assert interval(result, "product") == pytest.approx([30, 30], abs=1)


def test_an_estimate_on_a_bound():
    result = fitted(sior(counts(), {"estimate": {"beta": [0.1, 1], "alpha": [0.42, 1]}}), draws=50)
    assert estimates(result)["alpha"] == 0.42 == interval(result, "alpha")[0]
    assert warned(result, '"alpha" sits on its lower bound, 0.42')


def test_a_parameter_without_effect_spans_its_bounds():
    result = fitted(sior(counts(last=20)))
    assert warned(result, 'do not depend on "alpha"')
    assert interval(result, "alpha") == pytest.approx([0.1, 1], abs=0.08)


def test_two_answers():
    study = line(30 * np.arange(1, 13) + np.random.default_rng(0).normal(0, 5, 12))
    study["parameters"] = {"a": "b^2", "b": 1}
    study["fit"]["estimate"] = {"b": [-10, 10]}
    assert warned(fitted(study, uncertainty="none"), "Quite different values", "5.4")


def test_a_search_that_is_cut_short(monkeypatch):
    monkeypatch.setattr(global_search, "_GENERATIONS", 1)
    study = line(100 * np.arange(1, 13) + np.random.default_rng(0).normal(0, 0.1, 12))
    study["parameters"] = {"a": "100 + abs(b - 7) + 10 * (1 + sin(50 * b))", "b": 900}
    study["fit"]["estimate"] = {"b": [-1000, 1000]}
    result = fitted(study, uncertainty="none")
    assert warned(result, 'search for "b" has not converged')
    assert not about(result)["fit"]["converged"]


def test_setting_an_estimated_parameter_only_starts_it():
    result = fitted(sior(counts()), parameters={"beta": 0.2}, uncertainty="none")
    assert warned(result, '"beta"', "starting value")


def test_shares_are_not_counts():
    study = line(0.003 * np.arange(1, 13), {"estimate": {"a": [0, 1]}, "uncertainty": "none"})
    assert warned(fitted(study, loss="negative binomial"), '"x" holds fractions', "log squares")
    assert not warned(fitted(study), "fractions")
