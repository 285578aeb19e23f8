"""Stochastic runs against theory. Seeds are fixed, and limits are four standard errors."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from tests.engine.studies import TWO_GROUPS, TWO_REGIONS, flows, outcome, run, sir, stages

EULER = {"method": "euler"}
SIZE = {"size": "total(infections)"}


def sizes(study, replicates):
    result = run(study | {"outcomes": SIZE}, replicates=replicates, keep="outcomes")
    return outcome(result, "size").astype(int)


def assert_drawn_from(drawn, chances):
    counts = np.bincount(drawn.astype(int), minlength=len(chances))
    expected = len(drawn) * np.asarray(chances)
    common = expected > 10
    observed, expected = (np.append(x[common], x[~common].sum()) for x in (counts, expected))
    used = (expected > 0) | (observed > 0)
    assert stats.chisquare(observed[used], expected[used]).pvalue > 1e-3


def assert_mean(values, expected):
    error = values.std(axis=0) / np.sqrt(len(values))
    assert (abs(values.mean(axis=0) - expected) <= 4 * error + 1e-9).all()


@pytest.mark.parametrize("model", [{}, EULER])
def test_competing_exits_are_multinomial(model):
    study = stages(3, size=20, model=model, parameters={"a": 0.1, "b": 0.05, "c": 0.25})
    result = run(study, replicates=20_000)
    left = 1 - np.exp(-0.4 * 3)
    first, direct = (result[name].sum("day").values for name in ("first", "direct"))
    assert_drawn_from(result["A"].values[:, 3], stats.binom.pmf(range(21), 20, 1 - left))
    assert_drawn_from(first, stats.binom.pmf(range(21), 20, left / 4))
    assert_drawn_from(direct, stats.binom.pmf(range(21), 20, left * 5 / 8))
    assert np.cov(first, direct)[0, 1] == pytest.approx(-20 * left**2 * 5 / 32, abs=0.11)


@pytest.mark.parametrize("size", [1e3, 6e7, 8e9])
def test_large_draws_have_the_binomial_mean_and_variance(size):
    study = stages(1, size=size, model={"time": "daily"}, parameters={"a": 0.3, "c": 0.4})
    moved = run(study, replicates=20_000)["first"].values[:, 1]
    assert_mean(moved, 0.3 * size)
    assert moved.var() == pytest.approx(0.21 * size, rel=4 * np.sqrt(2 / 20_000))


@pytest.mark.parametrize("model", [{}, EULER, {"time": "daily"}])
def test_arrivals_are_poisson(model):
    arrived = run(stages(2, model=model, parameters={"e": 2.5}), replicates=20_000)["arrivals"]
    assert_drawn_from(arrived.values[:, 2], stats.poisson.pmf(range(40), 2.5))


def test_the_mean_of_a_linear_daily_model_is_its_deterministic_run():
    rates = {"a": 0.1, "b": 0.05, "c": 0.2, "d": 0.3, "e": 4}
    study = stages(12, size=50, model={"time": "daily"}, parameters=rates)
    random, plain = run(study, replicates=5000), run(study)
    for name in "A", "B", "C", "second", "onward":
        assert_mean(random[name].values, plain[name].values)


@pytest.mark.parametrize("model", [{}, EULER | {"step": 1}])
def test_a_step_is_cut_where_a_measure_starts_and_ends(model):
    pause = {"pause": {"scale": {"c": 0}, "start": 0.25, "end": 1.6}}
    study = stages(2, size=1e6, model=model, parameters={"c": 0.2}, interventions=pause)
    assert_mean(run(study, replicates=200)["A"].values, 1e6 * np.exp([0, -0.05, -0.13]))


def test_final_sizes_of_a_small_sir_follow_the_exact_distribution():
    @functools.cache
    def further(s, i):
        """By the embedded jump chain, the chances of 0, 1, … more infections."""
        if not s or not i:
            return np.eye(12)[0]
        infects = 2 * s / 12 / (2 * s / 12 + 1)
        return infects * np.roll(further(s - 1, i + 1), 1) + (1 - infects) * further(s, i - 1)

    rates = {"beta": 2, "gamma": 1}
    study = sir(20, size=12, seeded=1, parameters=rates)
    assert_drawn_from(sizes(study, 5000), further(11, 1))


def test_final_sizes_of_a_daily_model_follow_reed_and_frost():
    @functools.cache
    def further(s, i):
        if not i:
            return np.eye(10)[0]
        chances = stats.binom.pmf(range(s + 1), s, 1 - 0.85**i)
        return sum(p * np.roll(further(s - new, new), new) for new, p in enumerate(chances))

    model = flows(infections="S -> I: 1 - (1 - beta)^I", recoveries="I -> R: gamma")
    rates = {"beta": 0.15, "gamma": 1}
    study = sir(11, size=10, seeded=1, parameters=rates, model=model | {"time": "daily"})
    assert_drawn_from(sizes(study, 50_000), further(9, 1))


@pytest.mark.parametrize("seeded", [1, 3])
def test_the_chance_of_early_extinction(seeded):
    study = sir(30, size=1e5, seeded=seeded)
    assert_mean(sizes(study, 3000) < 25, 0.4**seeded)


@pytest.mark.parametrize("model", [{}, EULER, {"time": "daily"}])
@pytest.mark.parametrize("size", [300, 1e7])
def test_a_changing_weight_adds_up_the_people_who_moved(model, size):
    rates = {"a": 0.1, "w": {"by_day": {0: 2, 3: 0, 5: 7}}}
    study = stages(8, size=size, model=model, parameters=rates, outcomes={"n": "total(w * first)"})
    result = run(study, replicates=10)
    assert_allclose(outcome(result, "n"), result["first"].values @ [0, 2, 2, 2, 0, 0, 7, 7, 7])


def test_whole_people_keep_the_totals_of_population_and_seeds():
    population = TWO_GROUPS | TWO_REGIONS | {"size": 1003}
    result = run(sir(5, population=population, seeded=7), replicates=3)
    people = result["S"] + result["I"] + result["R"]
    assert (result["I"] % 1 == 0).all()
    assert (people.sum(["region", "group"]) == 1003).all()
    assert (result["I"].sel(day=0).sum(["region", "group"]) == 7).all()
    assert abs(people - 1003 * np.outer([0.6, 0.4], [0.8, 0.2])).max() < 1


def test_a_replicate_depends_only_on_the_seed_and_its_number():
    study = sir(40, size=5000, seeded=10)
    many = run(study, replicates=600, seed=5)["I"].values
    assert_array_equal(run(study, replicates=600, seed=5, jobs=3)["I"], many)
    assert_array_equal(run(study, replicates=7, seed=5)["I"], many[:7])
    other = run(study, replicates=600, seed=6)["I"].values
    assert len(np.unique(np.concatenate([many, other]), axis=0)) == 1200


def test_neighbouring_replicates_are_independent():
    left = run(stages(1, parameters={"a": 0.5}), replicates=20_000)["A"].values[:, 1]
    for lag in 1, 2, 16:
        assert abs(np.corrcoef(left[lag:], left[:-lag])[0, 1]) < 4 / np.sqrt(20_000)


def test_scenarios_share_their_chance_until_they_differ():
    late = {"late": {"scale": {"contacts": 0.5}, "start": 20}}
    study = sir(30, interventions=late, scenarios={"with": {}, "without": {"only": []}})
    one, other = run(study, replicates=20)["I"].values
    assert_array_equal(one[:, :21], other[:, :21])
    assert (one[:, -1] < other[:, -1]).all()


def test_quantile_bands_are_those_of_the_distribution():
    study = stages(4, population=TWO_GROUPS | TWO_REGIONS | {"size": 1e4}, parameters={"c": 0.2})
    result = run(study, replicates=4000)
    levels = result["quantile"].values
    assert_array_equal(levels, [0.025, 0.25, 0.5, 0.75, 0.975])
    expected = stats.binom.ppf(levels, 10_000, np.exp(-0.8))
    assert_allclose(result["quantile.A"].sel(day=4), expected, atol=9)
    brief = run(study, replicates=4000, keep="quantiles")
    for name, summed in {"": ["region", "group"], "region.": "group", "group.": "region"}.items():
        bands = np.quantile(result["A"].sum(summed), levels, axis=0)
        assert_allclose(result[f"quantile.{name}A"], bands, rtol=1e-12)
        assert_allclose(brief[f"quantile.{name}A"], bands, rtol=1e-12)
