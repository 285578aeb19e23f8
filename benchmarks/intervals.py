"""How often a fit's default 95% intervals hold the truth, over synthetic epidemics.

SciPy solves each epidemic, so the data owe nothing to quaranta. The baseline is the common
practice of least squares on running totals, with the errors that `scipy.optimize.curve_fit` gives.

    python benchmarks/intervals.py [EPIDEMICS] [SETTING ...]
"""

import json
import sys
import warnings

import numpy as np
import pandas as pd
from scipy import integrate, optimize

import quaranta

PEOPLE, GAMMA, RHO, SEEDS, LOCK_DAY = 5e6, 0.2, 0.4, 20, 25
BOUNDS = {"beta": [0.1, 1], "alpha": [0.05, 1]}
# Days of data, days between reports, and the share of reports that are missing.
SETTINGS = {"daily": (70, 1, 0), "gaps": (70, 1, 0.3), "weekly": (70, 7, 0), "short": (31, 1, 0)}


def study(cases):
    flows = {
        "infections": {"from": "S", "to": "I", "rate": "beta * exposure(I)"},
        "detections": {"from": "I", "to": "O", "rate": "rho * gamma"},
        "recoveries": {"from": "I", "to": "R", "rate": "(1 - rho) * gamma"},
        "discharges": {"from": "O", "to": "R", "rate": "h"},
    }
    observed = {"file": cases, "column": "cases", "cumulative": True, "matches": "detections"}
    return {
        "format": 1,
        "time": {"days": 70},
        "population": {"size": PEOPLE},
        "parameters": {"beta": 0.9, "alpha": 0.9, "gamma": GAMMA, "rho": RHO, "h": 1 / 9},
        "model": {"compartments": list("SIOR"), "flows": flows},
        "initial": {"people": {"I": SEEDS}},
        "interventions": {"lockdown": {"scale": {"contacts": "alpha"}, "start": LOCK_DAY}},
        "outcomes": {"infected": "total(infections)"},
        "observations": {"cases": observed},
        "fit": {"estimate": BOUNDS},
    }


def totals(days, beta, alpha):
    def slopes(state, day):
        s, i, _ = state
        new = beta * (alpha if day >= LOCK_DAY else 1) * s * i / PEOPLE
        return -new, new - GAMMA * i, RHO * GAMMA * i

    start = [PEOPLE - SEEDS, SEEDS, 0]
    return integrate.odeint(slopes, start, [0, *days], rtol=1e-10, hmax=0.5)[1:, 2]


def epidemic(rng, last, every, missing):
    truth = rng.uniform([0.35, 0.25], [0.5, 0.6])
    days, size = np.arange(1, last + 1), rng.uniform(5, 50)
    means = np.diff(totals(days, *truth), prepend=0)
    reported = rng.negative_binomial(size, size / (size + means)).cumsum()
    kept = (days % every == 0) & (rng.random(last) >= missing)
    return truth, pd.DataFrame({"day": days[kept], "cases": reported[kept]})


def trial(seed, setting):
    truth, cases = epidemic(np.random.default_rng(seed), *setting)
    result = quaranta.fit(study(cases), seed=seed, jobs=1)
    ours = (result["estimate.low"].values <= truth) & (truth <= result["estimate.high"].values)
    best, covariance = optimize.curve_fit(totals, cases["day"], cases["cases"], truth)
    theirs = abs(best - truth) <= 1.96 * np.sqrt(covariance.diagonal())
    by_bootstrap = json.loads(result.attrs["about"])["fit"]["uncertainty"] == "bootstrap"
    return *ours, by_bootstrap, *theirs


def main():
    warnings.simplefilter("ignore")
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    print("| Reports | Epidemics | β | α | By bootstrap | curve_fit: β | α |\n|---|" + "--:|" * 6)
    for name in sys.argv[2:] or SETTINGS:
        shares = np.mean([trial(seed, SETTINGS[name]) for seed in range(count)], axis=0)
        print(f"| {name} | {count} | " + " | ".join(f"{x:.1%}" for x in shares) + " |", flush=True)


if __name__ == "__main__":
    main()
