"""The same reports, written in different ways, give estimates that agree."""

import functools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import quaranta
from tests.browser import browser, chromium  # noqa: F401
from tests.fitting.epidemics import about, estimates, fitted, interval, quietly, warned
from tests.fitting.observations.reports import PEOPLE, TRUTH, course, dated, delayed, seir

DAYS = np.arange(1, 183)  # from Tuesday 1 October to Monday 31 March: 26 weeks, and 6 months
WEEKS = DAYS[6::7]
FIT = {"estimate": {"R0": [1.05, 3], "rho": [0.01, 1], "seed0": [1, 5000]}, "search": "local"}
FIT |= {"draws": 20}
FACTORS = np.array([0.5, 1.4, 1.3, 1.2, 1.1, 0.9, 0.6])  # from Monday


def onsets(times):
    return TRUTH["rho"] * PEOPLE * course()(times)[4]


def scattered(means, seed=0):
    return np.random.default_rng(seed).negative_binomial(50, 50 / (50 + means))


MEANS = np.diff(onsets(np.arange(183)))
NEW = scattered(MEANS)
WEEKLY = NEW.reshape(-1, 7).sum(axis=1)


def thinned(counts, shares):
    return np.random.default_rng(1).binomial(counts, shares)


def since_last(days):
    return dated(days, cases=np.diff(NEW.cumsum()[days - 1], prepend=0))


def by_region(as_rates):
    north = thinned(NEW, 0.7)
    parts = {"North": (north, 7e5), "South": (NEW - north, 3e5)}
    return pd.concat(
        dated(DAYS, region=name, cases=(1e5 * x / people).round(3) if as_rates else x)
        for name, (x, people) in parts.items()
    )


def versions():
    """Each day's count comes in over three days, and the table is issued on the last ten."""
    late = np.random.default_rng(2).multinomial(NEW, [0.4, 0.4, 0.2]).cumsum(axis=1)
    return pd.concat(
        dated(DAYS[:x], cases=late[np.arange(x), (x - DAYS[:x]).clip(max=2)]).assign(
            as_of=dated([x])["date"][0]
        )
        for x in DAYS[-10:]
    )


def monthly():
    table = dated(DAYS, cases=NEW)
    return table.groupby(table["date"].str[:7].rename("month"))["cases"].sum().reset_index()


REGIONS = {"regions": pd.DataFrame({"region": ["North", "South"], "population": [7e5, 3e5]})}
COMPLETE = np.append(np.ones(179), [0.9, 0.6, 0.3])
ROLLING = np.convolve(NEW, np.ones(7), "valid")
LATE = np.diff(delayed(onsets, np.arange(183), 9, 4))
WAYS = {
    "running totals": lambda: {"file": dated(DAYS, cases=NEW.cumsum()), "cumulative": True},
    "weekly": lambda: {"file": dated(WEEKS, cases=WEEKLY), "week": "ends"},
    "weekly, by first day": lambda: {"file": dated(WEEKS - 6, cases=WEEKLY), "week": "starts"},
    "monthly": lambda: {"file": monthly()},
    "working days": lambda: {"file": since_last(DAYS[DAYS % 7 < 5]), "period": "since last"},
    "rolling sums": lambda: {"file": dated(DAYS[6:], cases=ROLLING), "period": {"rolling": 7}},
    "rolling means": lambda: {
        "file": dated(DAYS[6:], cases=(ROLLING / 7).round(2)),
        "period": {"rolling": 7, "mean": True},
    },
    "hidden": lambda: {"file": dated(DAYS, cases=np.where(NEW < 20, "<20", NEW.astype(str)))},
    "with codes": lambda: {"file": dated(DAYS, cases=np.where(DAYS % 11, NEW, -99)), "gaps": [-99]},
    "unfinished": lambda: {
        "file": dated(DAYS, cases=thinned(NEW, COMPLETE)),
        "complete": [0.3, 0.6, 0.9],
    },
    "versions": lambda: {"file": versions()},
    "rates": lambda: {"file": dated(DAYS, cases=NEW / 10), "per": 100_000},
    "regional rates": lambda: {"file": by_region(True), "per": 100_000, "by": "total"},
    "regions": lambda: {"file": by_region(False), "by": "total"},
    "line list": lambda: {
        "file": dated(np.repeat(DAYS, thinned(NEW, 0.2))),
        "line_list": True,
        "matches": "0.2 * rho * onsets",
    },
    "known errors": lambda: {
        "file": dated(DAYS, cases=NEW, se=np.sqrt(MEANS + MEANS**2 / 50)),
        "column": "cases",
        "error": "se",
    },
    "out of everyone": lambda: {
        "file": dated(WEEKS, cases=WEEKLY),
        "week": "ends",
        "out_of": PEOPLE,
        "matches": "rho * onsets / population",
    },
    "by weekday": lambda: {
        "file": dated(DAYS, cases=thinned(NEW, FACTORS[DAYS % 7] / 1.4)),
        "weekdays": True,
        "matches": "rho * onsets / 1.4",
    },
    "delayed": lambda: {"file": dated(DAYS, cases=scattered(LATE)), "delay": {"mean": 9, "sd": 4}},
}


def study(keys, parameters=None, **sections):
    observation = {"matches": "rho * onsets", "cumulative": False} | keys
    population = REGIONS if keys.get("by") else {"size": PEOPLE}
    start = {"R0": 1.6, "rho": 0.4, "seed0": 30} | (parameters or {})
    return seir({"cases": observation}, start, **{"fit": FIT, "population": population} | sections)


@functools.cache
def result_of(way):
    return fitted(study(WAYS[way]() if way else {"file": dated(DAYS, cases=NEW)}))


def errors(result):
    return (result["estimate.high"] - result["estimate.low"]).values / 4


@pytest.mark.parametrize("way", WAYS)
def test_estimates_agree(way):
    daily, result = result_of(None), result_of(way)
    # Two fits to the same counts differ by less than the poorer one errs.
    assert (abs(result["estimate"] - daily["estimate"]) < 3 * errors(result)).all()
    assert (abs(result["estimate"].values - list(TRUTH.values())) < 3.5 * errors(result)).all()
    assert (errors(result) > 0.6 * errors(daily)).all()
    assert errors(result)[0] < 0.03
    assert max(about(result).get("severities") or [0]) < 0.01, about(result)["warnings"]


@pytest.mark.parametrize(
    ("way", "same"),
    [
        ("rolling sums", "weekly"),
        ("rolling means", "weekly"),
        ("rates", None),
        ("regional rates", None),
    ],
)
def test_the_same_counts_give_the_same_intervals(way, same):
    for name in ("estimate", "estimate.low", "estimate.high"):
        assert result_of(way)[name].values == pytest.approx(result_of(same)[name].values, rel=2e-3)


def test_a_weekly_pattern_is_noticed_and_the_advice_finds_it():
    keys = WAYS["by weekday"]()
    plain, advised = fitted(study(keys | {"weekdays": False})), result_of("by weekday")
    assert warned(plain, "lower on Mondays", "higher on Tuesdays", '"weekdays: true"')
    assert about(advised)["fit"]["noise"]["cases"]["weekdays"] == pytest.approx(FACTORS, abs=0.1)
    assert (errors(advised) < errors(plain)).all()
    later = quaranta.run(advised, parameters=estimates(advised), reproduction=False)
    assert later["modelled.cases"][0, DAYS].values == pytest.approx(
        advised["fitted.cases"][DAYS].values, rel=1e-3
    )


def test_a_delay_is_estimated_beside_a_series_without_one():
    observations = {
        "cases": {"file": dated(DAYS, cases=NEW), "matches": "rho * onsets"},
        "late": {"file": dated(DAYS, late=scattered(LATE, 5)), "matches": "rho * onsets"},
    }
    observations["late"]["delay"] = {"mean": "lag", "sd": "spread"}
    fit = FIT | {"estimate": FIT["estimate"] | {"lag": [1, 30], "spread": [0.5, 15]}}
    result = fitted(seir(observations, {"lag": 5, "spread": 2}, fit=fit), uncertainty="none")
    assert [estimates(result)[x] for x in ("lag", "spread")] == pytest.approx([9, 4], abs=1.5)


def test_reports_of_events_before_the_model_begins_are_noticed():
    early = lambda times: TRUTH["rho"] * PEOPLE * course(-40.0)(times)[4]  # noqa: E731
    counts = scattered(np.diff(delayed(early, np.arange(141), 9, 4)))
    keys = {"file": dated(DAYS[:140], cases=counts), "delay": {"mean": 9, "sd": 4}}
    assert warned(fitted(study(keys), uncertainty="none"), '"day: -21"', "window on day 21")
    for advice in (
        {"initial": {"day": -21, "people": {"I": "seed0"}}},
        {"fit": FIT | {"window": [21, 140]}},
    ):
        result = fitted(study(keys, **advice))
        assert not about(result)["warnings"]
        assert estimates(result)["R0"] == pytest.approx(1.5, abs=3 * errors(result)[0])


def survey(size, tested=400):
    rng, shares = np.random.default_rng(3), course()(WEEKS[10:])[3]
    positive = rng.binomial(tested, rng.beta(size * shares, size * (1 - shares)))
    table = dated(WEEKS[10:], positive=positive, tested=tested)
    keys = {"file": table, "column": "positive", "out_of": "tested", "matches": "R / population"}
    return seir({"survey": keys}, fit={"estimate": {"R0": [1.05, 3]}, "draws": 20}), positive


def test_surveys_that_scatter_more_than_binomially():
    written, positive = survey(30)
    result = fitted(written)
    assert interval(result, "R0")[0] < 1.5 < interval(result, "R0")[1]
    means = result["fitted.survey"][WEEKS[10:]].values
    sizes = np.geomspace(5, 500, 2000)[:, None]
    likeliest = sizes[
        stats.betabinom.logpmf(positive, 400, sizes * means, sizes * (1 - means)).sum(1).argmax()
    ]
    spread = about(result)["fit"]["noise"]["survey"]["spread"]
    assert spread**-2 == pytest.approx(likeliest.item() * 15 / 16, rel=0.01)
    assert warned(fitted(written, loss="binomial"), "as binomial shares do", "widened")


def test_a_backtest_forecasts_what_is_reported():
    keys = WAYS["delayed"]()
    result = quietly(quaranta.backtest, study(keys), origins=140)
    expected = LATE[140:168].reshape(4, 7).sum(axis=1)
    assert result["forecast"].sel(quantile=0.5).values.ravel() == pytest.approx(expected, rel=0.1)


def test_reports_mark_ranges_unfinished_counts_and_cleaning(browser, tmp_path):  # noqa: F811
    text = np.where(NEW < 20, "<20", np.where(DAYS == 100, -99, thinned(NEW, COMPLETE)).astype(str))
    keys = {"file": dated(DAYS, cases=text), "gaps": [-99], "complete": [0.3, 0.6, 0.9]}
    written = study(keys | {"weekdays": True, "delay": {"mean": 1, "sd": 1}})
    written["observations"] |= survey(1e6)[0]["observations"]
    result = fitted(written)
    assert result["changed.cases"].values.nonzero()[0].tolist() == [100]
    for one, folder in ((result, "fit"), (quietly(quaranta.run, result), "run")):
        page = browser.open(quaranta.save(one, tmp_path / folder) / "report.html", height=9000)
        page.wait_for_function("document.querySelectorAll('figure svg, figure canvas').length > 2")
        assert all(x in page.inner_text("body") for x in ("A ring", "A triangle", "A bar"))
    assert not browser.errors
