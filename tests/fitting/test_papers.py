"""The papers' fits, on the published data and from values far from the answers.

The expected values come from separate SciPy code, written from the papers' equations.
"""

import pytest

import quaranta
from tests.fitting.epidemics import estimates, fitted, interval, warned

FAR = {"beta": 0.9, "t0": -3, "alpha": 0.95}


def test_scala(published):
    result = fitted(quaranta.load("italy-exit", data=published), parameters=FAR, draws=50)
    found = estimates(result)
    assert found["growth"] == pytest.approx(0.2244, abs=1e-4)
    assert found["t0"] == pytest.approx(-34.37, abs=0.01)
    assert found["alpha"] == pytest.approx(0.500, abs=1e-3)
    low, high = interval(result, "growth")
    assert low < 0.2244 < 0.25 < high  # the paper's own estimate


def test_scala_on_logarithms(published):
    study = quaranta.load("italy-exit", data=published)
    found = estimates(fitted(study, parameters=FAR, loss="log squares", uncertainty="none"))
    assert found["growth"] == pytest.approx(0.2598, abs=1e-4)
    assert found["t0"] == pytest.approx(-28.90, abs=0.01)


def test_parino(published):
    far = {"lambda": 0.09, "alpha_low": 0.9, "beta_low": 0.9, "k1": 0.09, "k2": 0.09}
    study = quaranta.load("italy-provinces-2020", data=published)
    result = fitted(study, parameters=far, uncertainty="none")
    found = estimates(result)
    assert found["lambda"] == pytest.approx(0.0421, abs=0.001)
    assert found["alpha_low"] == pytest.approx(0.169, abs=0.01)
    assert found["k1"] == pytest.approx(0.0162, abs=0.001)
    assert found["beta_low"] == found["k2"] == 0
    assert warned(result, '"k2" sits on its lower bound') and warned(result, '"k2"', "apart")


def test_buonomo_and_della_marca(published):
    study = quaranta.load("italy-behaviour", data=published)
    result = fitted(study, parameters={"k": 0.05, "delay": 55})
    # The paper assumes k = 0.8 and a delay of 3 days. The data allow these, and rule out its
    # worst case of 0.2 and 60.
    (k_low, k_high), (soonest, latest) = interval(result, "k"), interval(result, "delay")
    assert 0.2 < k_low < 0.8 < k_high and soonest < 3 < latest < 60
    assert warned(result, '"in hospital"', "long stretches")
