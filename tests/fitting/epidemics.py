"""Synthetic data from SciPy's solver, and the studies that are fitted to them."""

import json
import warnings

import numpy as np
import pandas as pd
from scipy import integrate

import quaranta

PEOPLE, SEEDS, LOCK_DAY = 5e6, 20, 25
TRUTH = {"beta": 0.45, "alpha": 0.4}
MODEL = {
    "compartments": ["S", "I", "O", "R"],
    "flows": {
        "infections": {"from": "S", "to": "I", "rate": "beta * exposure(I)"},
        "detections": {"from": "I", "to": "O", "rate": "rho * gamma"},
        "recoveries": {"from": "I", "to": "R", "rate": "(1 - rho) * gamma"},
        "discharges": {"from": "O", "to": "R", "rate": "h"},
    },
}


def solved(days, beta=TRUTH["beta"], alpha=TRUTH["alpha"], t0=0.0, people=PEOPLE):
    """Everyone detected so far, and those in care."""

    def slopes(state, day):
        s, i, o, _ = state
        new = beta * (alpha if day >= LOCK_DAY else 1) * s * i / people
        return -new, new - 0.2 * i, 0.08 * i - o / 9, 0.08 * i

    start = [people - SEEDS, SEEDS, 0, 0]
    found = integrate.odeint(slopes, start, [t0, *days], rtol=1e-11, atol=1e-9, hmax=0.5)
    return found[1:, 3], found[1:, 2]


def counts(last=60, size=20, seed=1, **truth):
    """Negative binomial new cases for days 1 to `last`, with their running total."""
    days = np.arange(1, last + 1)
    means = np.diff(solved(days, **truth)[0], prepend=0)
    new = np.random.default_rng(seed).negative_binomial(size, size / (size + means))
    return pd.DataFrame({"day": days, "new": new, "total": new.cumsum()})


def sior(cases, fit=None, *, parameters=None, **sections):
    """A study that starts far from the truth."""
    values = {"beta": 0.9, "alpha": 0.95, "gamma": 0.2, "rho": 0.4, "h": 1 / 9, "t0": 0}
    return {
        "format": 1,
        "time": {"days": 90},
        "population": {"size": PEOPLE},
        "parameters": values | {"lock_day": LOCK_DAY, "lift_day": 500} | (parameters or {}),
        "model": MODEL,
        "initial": {"day": "t0", "people": {"I": SEEDS}},
        "interventions": {
            "lockdown": {"scale": {"contacts": "alpha"}, "start": "lock_day", "end": "lift_day"}
        },
        "outcomes": {"infected": "total(infections)"},
        "observations": {
            "cases": {"file": cases, "column": "total", "cumulative": True, "matches": "detections"}
        },
        "fit": {"estimate": {"beta": [0.1, 1], "alpha": [0.1, 1]}} | (fit or {}),
    } | sections


def line(values, fit=None):
    """X = a × day, a regression through the origin, whose intervals are known exactly."""
    table = pd.DataFrame({"day": np.arange(1, len(values) + 1), "x": values})
    return {
        "format": 1,
        "time": {"days": len(values)},
        "population": {"size": 1},
        "parameters": {"a": 1},
        "model": {"compartments": ["S", "X"], "flows": {"gain": {"to": "X", "inflow": "a"}}},
        "observations": {"x": {"file": table, "column": "x", "matches": "X"}},
        "fit": {"estimate": {"a": [0, 100]}, "loss": "squares"} | (fit or {}),
    }


def quietly(verb, *args, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", quaranta.QuarantaWarning)
        return verb(*args, **options)


def fitted(study, **options):
    return quietly(quaranta.fit, study, **{"jobs": 1} | options)


def about(result):
    return json.loads(result.attrs["about"])


def estimates(result):
    return dict(zip(result["parameter"].values.tolist(), result["estimate"].values, strict=True))


def interval(result, name):
    return [result[f"estimate.{end}"].sel(parameter=name).item() for end in ("low", "high")]


def warned(result, *words):
    return [line for line in about(result)["warnings"] if all(word in line for word in words)]
