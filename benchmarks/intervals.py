"""How often a fit's default 95% intervals hold the truth, over synthetic epidemics.

SciPy solves each epidemic, so the data owe nothing to quaranta. For running totals, the baseline is
the common practice of least squares, with the errors that `scipy.optimize.curve_fit` gives. To be
quick, the search is local, from one start for all epidemics, and no scenario is run.

    python benchmarks/intervals.py [EPIDEMICS] [SETTING ...]
"""

import sys
from functools import partial

import numpy as np
import pandas as pd
from scipy import integrate, optimize, stats
from threadpoolctl import threadpool_limits

from quaranta.engine.parallel.workers import ONE_THREAD
from quaranta.fitting.estimation import Estimator
from quaranta.fitting.setup import FitSetup
from quaranta.study.load import load_resolved

PEOPLE, GAMMA, RHO, SEEDS, LOCK_DAY = 5e6, 0.2, 0.4, 20, 25
BOUNDS = {"beta": [0.1, 1], "alpha": [0.05, 1], "lag": [1, 20]}
DAYS = np.arange(1, 71)
START = np.datetime64("2024-12-31")
WEEKDAYS = np.array([0.5, 1.4, 1.3, 1.2, 1.1, 0.9, 0.6])


def study(observed, estimated):
    flows = {
        "infections": {"from": "S", "to": "I", "rate": "beta * exposure(I)"},
        "detections": {"from": "I", "to": "O", "rate": "rho * gamma"},
        "recoveries": {"from": "I", "to": "R", "rate": "(1 - rho) * gamma"},
    }
    usual = {"column": "value", "cumulative": False, "matches": "detections"}
    return {
        "format": 1,
        "time": {"start": str(START), "days": 190},
        "population": {"size": PEOPLE},
        "parameters": {"beta": 0.4, "alpha": 0.5, "lag": 6, "gamma": GAMMA, "rho": RHO},
        "model": {"compartments": list("SIOR"), "flows": flows},
        "initial": {"people": {"I": SEEDS}},
        "interventions": {"lockdown": {"scale": {"contacts": "alpha"}, "start": LOCK_DAY}},
        "outcomes": {"infected": "total(infections)"},
        "observations": {"reports": usual | observed},
        "fit": {"estimate": {name: BOUNDS[name] for name in estimated}, "search": "local"},
    }


def solved(days, beta, alpha):
    """On these days, the people who are infectious, and all who have been detected."""

    def slopes(state, day):
        s, i, _ = state
        new = beta * (alpha if day >= LOCK_DAY else 1) * s * i / PEOPLE
        return -new, new - GAMMA * i, RHO * GAMMA * i

    start = [PEOPLE - SEEDS, SEEDS, 0]
    return integrate.odeint(slopes, start, [0, *days], rtol=1e-10, hmax=0.5)[1:, 1:].T


def table(days, value, **columns):
    return pd.DataFrame({"day": days, "value": value} | columns)


def scattered(rng, means):
    size = rng.uniform(5, 50)
    return rng.negative_binomial(size, size / (size + means.clip(0)))


def new_cases(truth, days=DAYS):
    return np.diff(solved(days, **truth)[1], prepend=0)


def running_totals(rng, truth, last=70, every=1, missing=0):
    days = DAYS[:last]
    totals = scattered(rng, new_cases(truth, days)).cumsum()
    kept = (days % every == 0) & (rng.random(last) >= missing)
    return {"file": table(days[kept], totals[kept]), "cumulative": True}


def delay(rng, truth):
    """The mean delay is estimated too. The truth is a convolution in twentieths of a day."""
    times = np.arange(1, 1401) / 20
    events = new_cases(truth, times)
    truth["lag"] = lag = rng.uniform(4, 10)
    shares = np.diff(stats.gamma.cdf(times - 0.025, (lag / 3) ** 2, scale=9 / lag), prepend=0)
    means = np.convolve(events, shares)[:1400].reshape(70, 20).sum(axis=1)
    return {"file": table(DAYS, scattered(rng, means)), "delay": {"mean": "lag", "sd": 3}}


def weekdays(rng, truth):
    means = new_cases(truth) * WEEKDAYS[DAYS % 7]
    return {"file": table(DAYS, scattered(rng, means)), "weekdays": True}


def surveys(rng, truth, days, tested, size=None):
    shares = solved(days, **truth)[0] / PEOPLE
    shares = shares if size is None else rng.beta(size * shares, size * (1 - shares))
    positives = table(days, rng.binomial(tested, shares))
    return {"file": positives, "out_of": tested, "matches": "I / population"}


def known_error(rng, truth):
    people = solved(DAYS[6::7], **truth)[0]
    errors = people * rng.uniform(0.05, 0.25, len(people))
    values = table(DAYS[6::7], rng.normal(people, errors), se=errors)
    return {"file": values, "error": "se", "matches": "I"}


def ranges(rng, truth):
    """A tenth of the cases, so that about a third of the counts are hidden."""
    counts = scattered(rng, new_cases(truth) / 10)
    values = table(DAYS, np.where(counts < 5, "<5", counts.astype(str)))
    return {"file": values, "matches": "detections / 10"}


def rolling(rng, truth):
    sums = np.convolve(scattered(rng, new_cases(truth)), np.ones(7), "valid")
    return {"file": table(DAYS[6:], sums), "period": {"rolling": 7}}


def monthly(rng, truth):
    days = np.arange(1, 182)
    months = (START + days).astype("datetime64[M]").astype(str)
    counts = pd.Series(scattered(rng, new_cases(truth, days)), name="value")
    return {"file": counts.groupby(months).sum().rename_axis("month").reset_index()}


def incomplete(rng, truth):
    shares = [0.1, 0.3, 0.5, 0.7, 0.85, 0.95]
    counts = scattered(rng, new_cases(truth, DAYS[:38]))
    counts[-6:] = rng.binomial(counts[-6:], shares[::-1])
    return {"file": table(DAYS[:38], counts), "complete": shares}


SETTINGS = {
    "daily": running_totals,
    "gaps": partial(running_totals, missing=0.3),
    "weekly": partial(running_totals, every=7),
    "short": partial(running_totals, last=31),
    "delay": delay,
    "weekdays": weekdays,
    "binomial": partial(surveys, days=DAYS[13::14], tested=200_000),
    "beta-binomial": partial(surveys, days=DAYS[9::3], tested=1_000_000, size=100_000),
    "known-error": known_error,
    "ranges": ranges,
    "rolling": rolling,
    "monthly": monthly,
    "incomplete": incomplete,
}


def trial(seed, setting):
    """Whether each of our intervals holds, whether by bootstrap, and whether curve_fit's do."""
    rng = np.random.default_rng(seed)
    truth = dict(zip(("beta", "alpha"), rng.uniform([0.35, 0.25], [0.5, 0.6]), strict=True))
    observed, row = setting(rng, truth), np.full(6, np.nan)
    setup = FitSetup.of(load_resolved(study(observed, truth)))
    found, values = Estimator(setup, [seed], ONE_THREAD).estimate(), list(truth.values())
    row[: len(values)] = (found.interval[0] <= values) & (values <= found.interval[1])
    row[3] = found.method != "curvature"
    if observed.get("cumulative"):
        days, totals = observed["file"].to_numpy().T
        best, covariance = optimize.curve_fit(lambda *x: solved(*x)[1], days, totals, values)
        row[4:] = abs(best - values) <= 1.96 * np.sqrt(covariance.diagonal())
    return row


def main():
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    print("| Reports | Epidemics | β | α | Delay | By bootstrap | curve_fit: β | α |")
    print("|---|" + "--:|" * 7)
    for name in sys.argv[2:] or SETTINGS:
        with threadpool_limits(1, "blas"):
            shares = np.mean([trial(seed, SETTINGS[name]) for seed in range(count)], axis=0)
        cells = " | ".join("" if np.isnan(x) else f"{x:.1%}" for x in shares)
        print(f"| {name} | {count} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
