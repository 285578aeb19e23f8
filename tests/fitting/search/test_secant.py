import numpy as np
import pytest
from scipy import optimize

from quaranta.fitting.likelihood.fit_space import FitSpace
from quaranta.fitting.search.secant import bounded_step, secant_descent
from quaranta.fitting.search.slopes import Squares
from quaranta.study.sections.fit import Unknown

SQUARE = FitSpace([Unknown(key, 0, 1, None, key, frozenset()) for key in "xy"])


@pytest.mark.parametrize("seed", range(30))
def test_a_bounded_step_is_scipys(seed):
    rng = np.random.default_rng(seed)
    matrix, target = rng.normal(size=(12, 8)) * 10 ** rng.uniform(-2, 2, 8), rng.normal(size=12)
    low = -rng.random(8) * (rng.random(8) < 0.7)
    high = rng.random(8) * ((low == 0) | (rng.random(8) < 0.7))
    expected = optimize.lsq_linear(matrix, target, (low, high), method="bvls", tol=1e-14).x
    found = bounded_step(matrix.T @ matrix, -matrix.T @ target, low, high)
    assert found == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(("goal", "expected"), [(0.9, [0.9, 0.405]), (1.2, [1, 0.5])])
def test_a_narrow_curved_valley_is_followed_to_its_end_or_a_bound(goal, expected):
    def residuals(u):
        x, y = u.T
        return np.column_stack([1000 * (y - x**2 / 2), 3 * (x - goal), 0 * x + 5])

    u, settled = secant_descent(Squares(residuals, SQUARE), np.array([0.2, 0.02]), 1e-7)
    assert settled and u == pytest.approx(expected, abs=1e-3)


def test_values_that_fail_are_stepped_back_from():
    def residuals(u):
        found = np.column_stack([np.exp(8 * u[:, 0]) - np.exp(4), u[:, 1] - 0.3, 0 * u[:, 0] + 1])
        return np.where(u[:, :1] > 0.55, np.nan, found)

    u, settled = secant_descent(Squares(residuals, SQUARE), np.array([0.1, 0.9]), 1e-7)
    assert settled and u == pytest.approx([0.5, 0.3], abs=1e-3)
