"""Intervals against theory, and against the truth of synthetic epidemics."""

import threading

import numpy as np
import pytest
import xarray as xr
from scipy import signal, stats

import quaranta
from quaranta.engine.parallel import workers
from quaranta.fitting.search.lockstep import in_lockstep
from quaranta.fitting.uncertainty import bootstrap
from quaranta.fitting.uncertainty.posterior import split_r_hat
from tests.fitting.epidemics import (
    TRUTH,
    about,
    counts,
    fitted,
    interval,
    line,
    sior,
    warned,
)

DAYS = np.arange(1, 13)
VALUES = 30 * DAYS + np.random.default_rng(4).normal(0, 10, 12)
SLOPE = VALUES @ DAYS / (DAYS @ DAYS)
ERROR = np.sqrt(((VALUES - SLOPE * DAYS) ** 2).sum() / 11 / (DAYS @ DAYS))
STUDENT = stats.t(11, SLOPE, ERROR)


@pytest.fixture(scope="module")
def posterior():
    return fitted(line(VALUES), uncertainty="posterior")


@pytest.mark.parametrize(
    ("method", "draws", "slack"),
    # The slack is in standard errors. For 1,000 draws a 2.5% quantile errs by 0.12 of them.
    [("curvature", 200, 0.001), ("profile", 200, 0.02), ("bootstrap", 1000, 0.36)],
)
def test_regression_interval_is_students(method, draws, slack):
    result = fitted(line(VALUES), uncertainty=method, draws=draws)
    assert interval(result, "a") == pytest.approx(STUDENT.interval(0.95), abs=slack * ERROR)
    assert stats.kstest(result["estimate.draws"].values[:, 0], STUDENT.cdf).pvalue > 0.001


def test_posterior_of_a_regression_is_students(posterior):
    assert interval(posterior, "a") == pytest.approx(STUDENT.interval(0.95), abs=0.25 * ERROR)
    assert about(posterior)["fit"]["sampler"]["converged"]


def test_prior():
    centre, deviation = SLOPE - 3 * ERROR, ERROR
    prior = {"bounds": [0, 100], "normal": [centre, deviation]}
    result = fitted(line(VALUES, {"estimate": {"a": prior}}))
    grid = np.linspace(SLOPE - 10 * ERROR, SLOPE + 10 * ERROR, 4001)
    shares = np.cumsum(STUDENT.pdf(grid) * stats.norm.pdf(grid, centre, deviation))
    expected = np.interp([0.025, 0.975], shares / shares[-1], grid)
    assert about(result)["fit"]["uncertainty"] == "posterior"
    assert interval(result, "a") == pytest.approx(expected, abs=0.25 * ERROR)


def test_without_information_the_posterior_is_the_prior():
    estimate = {"a": [0, 100], "b": [1, 1000], "c": {"bounds": [0, 50], "lognormal": [2, 0.5]}}
    study = line(VALUES, {"estimate": estimate, "steps": 700})
    study["parameters"] |= {"b": 1, "c": 1}
    samples = fitted(study)["posterior.samples"].values
    levels = [0.25, 0.5, 0.75]
    # "b" is searched on a logarithmic scale, but its prior is flat.
    assert np.quantile(samples[..., 1], levels) == pytest.approx([250, 500, 750], abs=50)
    expected = stats.lognorm(0.5, scale=2).ppf(levels)
    assert np.quantile(samples[..., 2], levels) == pytest.approx(expected, rel=0.08)


def test_posterior_file_has_the_layout_of_arviz(posterior, tmp_path):
    quaranta.save(posterior, tmp_path)
    with xr.open_datatree(tmp_path / "posterior.nc") as tree:
        assert set(tree.children) == {
            "posterior",
            "sample_stats",
            "log_likelihood",
            "observed_data",
        }
        assert set(tree["posterior"].data_vars) == {"a", "spread.x"}
        assert tree["posterior/a"].dims == tree["sample_stats/lp"].dims == ("chain", "draw")
        assert {"chain", "draw"} <= set(tree["posterior"].coords)
        assert (tree["posterior/a"].values == posterior["posterior.samples"].values[..., 0]).all()
        assert (tree["observed_data/x"].values == VALUES).all()
        a, spread = (tree[f"posterior/{x}"].values[..., None] for x in ("a", "spread.x"))
        expected = stats.norm.logpdf(VALUES, a * DAYS, spread)
        np.testing.assert_allclose(tree["log_likelihood/x"].values, expected, atol=1e-4)


def test_short_chains_are_said_not_to_have_converged():
    result = fitted(line(VALUES, {"steps": 100}), uncertainty="posterior")
    assert warned(result, "posterior has not converged")


def test_r_hat_sees_chains_that_disagree():
    chains = np.random.default_rng(0).normal(size=(2000, 4, 2))
    chains[:, :2, 1] += 2
    # Halves with means of 0 and 2 have a variance of 8/7 between them.
    assert split_r_hat(chains) == pytest.approx([1, np.sqrt(1 + 8 / 7)], abs=0.04)


def test_default_intervals_cover():
    held = []
    for seed in range(20):
        result = fitted(sior(counts(seed=seed, size=8)), search="local", parameters=TRUTH)
        held += [low <= TRUTH[x] <= high for x in TRUTH for low, high in [interval(result, x)]]
    assert sum(held) >= stats.binom.ppf(0.001, 40, 0.95)


def test_methods_agree_on_an_epidemic():
    study = sior(counts())
    widths = [
        np.ptp(interval(fitted(study, uncertainty=method, search="local"), "alpha"))
        for method in ("curvature", "profile", "bootstrap", "posterior")
    ]
    assert widths == pytest.approx([widths[1]] * 4, rel=0.2)


def test_correlated_errors_widen_the_interval():
    days = np.arange(1, 1001)
    shocks = np.random.default_rng(0).normal(0, 10 * np.sqrt(1 - 0.8**2), 1000)
    values = 30.0 * days + signal.lfilter([1], [1, -0.8], shocks)
    wide, plain = (fitted(line(values, {"widen": widen})) for widen in (True, False))
    ratio = np.ptp(interval(wide, "a")) / np.ptp(interval(plain, "a"))
    assert ratio == pytest.approx(np.sqrt(1.8 / 0.2), rel=0.3)
    assert warned(wide, "long stretches", "widened") and warned(plain, "long stretches", "ignore")


def test_poisson_intervals_allow_for_overdispersion():
    study = sior(counts(size=5), {"loss": "poisson"})
    wide, narrow = fitted(study), fitted(study | {"fit": study["fit"] | {"widen": False}})
    assert warned(wide, "as much as Poisson")
    assert np.ptp(interval(wide, "alpha")) > 3 * np.ptp(interval(narrow, "alpha"))


def test_bootstrap_is_the_same_wherever_it_runs(tmp_path, monkeypatch):
    study = sior(counts(), {"uncertainty": "bootstrap", "draws": 60, "search": "local"})
    expected = fitted(study)["estimate.draws"]
    assert fitted(study, jobs=3)["estimate.draws"].equals(expected)
    assert not fitted(study, seed=1)["estimate.draws"].equals(expected)

    def stop(done, total):
        if done > 70:
            raise KeyboardInterrupt

    monkeypatch.setattr(workers, "UNSAVED_SECONDS", 0)
    assert about(fitted(study, checkpoint=tmp_path, progress=stop))["fit"]["interrupted"]
    done, refit_some = [], bootstrap.refit_some
    monkeypatch.setattr(bootstrap, "refit_some", lambda x, n: done.append(n) or refit_some(x, n))
    assert fitted(study, checkpoint=tmp_path)["estimate.draws"].equals(expected)
    assert done == [range(50, 60)]


def test_lockstep_batches_requests_and_leaves_no_thread_behind():
    sizes, before = [], threading.active_count()

    def double(columns):
        sizes.append(len(columns["x"]))
        if columns["x"].max() > 100:
            raise KeyboardInterrupt
        return {"x": 2 * columns["x"]}

    def doubling(times):
        def task(ask):
            columns = {"x": np.ones(1)}
            for _ in range(times):
                columns = ask(columns)
            return columns["x"].item()

        return task

    assert in_lockstep([doubling(n) for n in (3, 0, 1)], double) == [8, 1, 2]
    assert sizes == [2, 1, 1]
    with pytest.raises(KeyboardInterrupt):
        in_lockstep([doubling(50), doubling(50)], double)
    assert threading.active_count() <= before
