"""Each family of likelihoods against SciPy's distributions."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from quaranta.fitting.likelihood.distributions import NegativeBinomial
from quaranta.fitting.likelihood.likelihood import POISSON, Likelihood
from quaranta.fitting.likelihood.observed_values import ObservedValues


def points(values, length=1, **extras):
    values = np.asarray(values, dtype=float)
    day = length * np.arange(1, len(values) + 1)
    extras = {key: np.broadcast_to(x, values.shape).astype(float) for key, x in extras.items()}
    return ObservedValues(values, day, day - length, 0 * day, (1, 1), True, **extras)


# The likelihood, what is known of each value, the mean, SciPy's distribution, and its unit.
FAMILIES = {
    "three days": (Likelihood("counts", 0.5), {"length": 3}, 30, stats.nbinom(12, 12 / 42), 1),
    "poisson": (Likelihood("counts", POISSON), {}, 6, stats.poisson(6), 1),
    "thinned": (Likelihood("counts", 0.5), {"complete": 0.2}, 30, stats.nbinom(4, 0.4), 1),
    "binomial": (Likelihood("shares", POISSON), {"out_of": 50}, 0.2, stats.binom(50, 0.2), 50),
    "beta-binomial": (
        Likelihood("shares", 0.25),
        {"out_of": 50},
        0.25,
        stats.betabinom(50, 4, 12),
        50,
    ),
    "known error": (Likelihood("normal"), {"errors": 3}, 12, stats.norm(12, 3), 1),
}
each_family = pytest.mark.parametrize("family", FAMILIES)


def log_chance(law, values):
    return law.logpmf(values) if hasattr(law, "logpmf") else law.logpdf(values)


@each_family
def test_density_and_draws(family):
    likelihood, extras, mean, law, unit = FAMILIES[family]
    counts = np.arange(40.0)
    found = likelihood.log_density(points(counts / unit, **extras), np.full(40, mean))
    assert found == pytest.approx(log_chance(law, counts), abs=2e-4)
    many = points(np.zeros(40_000), **extras)
    for own in (likelihood, replace(likelihood, correlation=0.3)):
        made = unit * own.reports(many, np.full(40_000, mean), np.random.default_rng(0))
        assert (made.mean(), made.var()) == pytest.approx(law.stats(), rel=0.04)


@each_family
def test_a_range_has_its_probability(family):
    likelihood, extras, mean, law, unit = FAMILIES[family]
    low, high = np.array([1.0, 5, 20]), np.array([4, 9, np.inf if unit == 1 else unit])
    seen = points(low / unit, highest=high / unit, **extras)
    expected = law.sf(low - hasattr(law, "logpmf")) - law.sf(high)
    assert likelihood.log_density(seen, np.full(3, mean)) == pytest.approx(
        np.log(expected), abs=1e-4
    )


@each_family
def test_squared_residuals_follow_the_log_likelihood(family):
    likelihood, extras, mean, _, unit = FAMILIES[family]
    low, high = np.array(
        [[0, 1, 7, 30, 0, 1, 20], [0, 1, 7, 30, 4, 4, np.inf if unit == 1 else 50]]
    )
    seen = points(low / unit, highest=high / unit, **extras)
    means = np.geomspace(mean / 20, 3 * mean, 30)[:, None] * np.ones(7)
    constant = likelihood.residuals(seen, means) ** 2 / 2 + likelihood.log_density(seen, means)
    assert np.ptp(constant, axis=0).max() < 1e-5


@each_family
def test_information_is_the_variance_of_the_score(family):
    likelihood, extras, mean, law, unit = FAMILIES[family]
    counts = np.arange(51.0) if unit > 1 else np.arange(-20.0 * (family == "known error"), 300)
    seen, step = points(counts / unit, **extras), 1e-3 * mean
    up, down = (likelihood.log_density(seen, np.full(len(seen), mean + x)) for x in (step, -step))
    expected = np.exp(log_chance(law, counts)) @ ((up - down) / (2 * step)) ** 2
    found = likelihood.information(seen, np.full(len(seen), float(mean)))
    assert found == pytest.approx(expected, rel=1e-3)


def test_a_range_holds_less_information_and_stays_finite_far_away():
    likelihood, seen = Likelihood("counts", POISSON), points([0], highest=4)
    counts = np.arange(5)
    inside = stats.rv_discrete(values=(counts, (x := stats.poisson.pmf(counts, 3)) / x.sum()))
    # By the principle of missing information.
    assert likelihood.information(seen, np.array([3.0])) == pytest.approx(
        (3 - inside.var()) / 9, 1e-3
    )
    assert likelihood.standardised(seen, np.array([3.0])) == pytest.approx(
        (inside.mean() - 3) / 3**0.5, 1e-3
    )
    far = likelihood.log_density(seen, np.array([5000.0]))
    assert far == pytest.approx(stats.poisson.logpmf(4, 5000), abs=0.01)


def test_errors_are_correlated_within_a_cell_only():
    seen = replace(points(np.zeros(4)), cell=np.array([0, 0, 1, 1]), shape=(2, 1))
    noise = Likelihood("normal", 2.0, correlation=0.6)
    made = noise.reports(seen, np.zeros((40_000, 4)), np.random.default_rng(0))
    assert np.cov(made.T) == pytest.approx(4 * np.kron(np.eye(2), [[1, 0.6], [0.6, 1]]), abs=0.1)


def test_weekday_effects_and_dispersion_are_fitted_together():
    rng, factors = np.random.default_rng(0), np.array([0, 1.5, 1.3, 1.2, 1.1, 1.1, 0.8])
    means = np.full(7000, 200.0)
    counts = rng.negative_binomial(25, 25 / (25 + means * factors[np.arange(1, 7001) % 7]))
    seen = replace(points(counts), by_weekday=True)
    found = Likelihood.of("negative binomial", seen).fitted(seen, means)
    assert found.weekdays == pytest.approx(factors, abs=0.025)
    assert found.dispersion == pytest.approx(0.2, rel=0.04)
    weeks = seen.future(np.array([7007, 7014]), 7)
    assert found.expected(weeks, np.array([70.0, 7.0])) == pytest.approx([70, 7])


def test_correlated_counts_of_a_long_series_have_gamma_quantiles():
    rng = np.random.default_rng(0)
    size = np.array([[0.05], [0.4], [30]]) * rng.choice([1, 1, 1, 2], 500)
    errors = rng.standard_normal(size.shape)
    found = NegativeBinomial(size).draw(np.full(size.shape, 1e12), errors, rng) / 1e12
    expected = stats.gamma.ppf(stats.norm.cdf(errors), size) / size
    assert found == pytest.approx(expected, rel=0.005, abs=1e-5)
