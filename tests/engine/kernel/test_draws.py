"""The engine's own random numbers, against published values and SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from quaranta.engine.kernel import draws


def test_the_generator_is_splitmix64():
    first_outputs = [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]
    assert [draws.subkey(0, i) for i in range(3)] == [x >> 1 for x in first_outputs]


def test_an_exponential_is_the_logarithm_of_a_uniform():
    uniform, exponential = (
        [draw(7, i) for i in range(500)] for draw in (draws.uniform, draws.exponential)
    )
    assert_allclose(exponential, -np.log(uniform), rtol=1e-12)


def test_the_normal_quantile():
    tail = np.geomspace(1e-16, 0.49, 200)
    levels = np.concatenate([tail, 1 - tail[20:]])
    assert_allclose([draws.normal_quantile(u) for u in levels], stats.norm.ppf(levels), rtol=2e-9)


def assert_quantiles(draw, law):
    """Each count takes over from the last within 2e-4 of where it should."""
    for count in np.unique(law.ppf(np.linspace(0.0005, 0.9995, 60))):
        below, above = law.cdf(count) + np.array([-2e-4, 2e-4])
        assert draw(below) <= count
        assert above >= 1 or draw(above) > count


@pytest.mark.parametrize("people", [1, 7, 63, 65, 180, 1650, 6e7])
@pytest.mark.parametrize("p", [1e-7, 0.01, 0.1, 0.5, 0.8, 0.999])
def test_binomial_quantiles(people, p):
    assert_quantiles(lambda u: draws.binomial(people, p, u), stats.binom(int(people), p))
    assert all(0 <= draws.binomial(people, p, u) <= people for u in (2.0**-53, 1 - 2.0**-53))


@pytest.mark.parametrize("mean", [0.01, 2.5, 15.9, 16, 40, 1e6])
def test_poisson_quantiles(mean):
    assert_quantiles(lambda u: draws.poisson(mean, u), stats.poisson(mean))
