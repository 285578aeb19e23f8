"""Small studies that share one SIR structure, and so one compiled model."""

import json
import warnings

import numpy as np

import quaranta
from quaranta.engine.compile.plan import make_plan
from quaranta.engine.simulate import simulate
from quaranta.study.expressions.expression import NATIONAL
from quaranta.study.load import load_resolved

FLOWS = {
    "infections": {"from": "S", "to": "I", "rate": "beta * exposure(I)"},
    "recoveries": {"from": "I", "to": "R", "rate": "gamma"},
}
OUTCOMES = {
    "peak": "max(I)",
    "infected": "total(infections)",
    "cost": "days_in(lockdown) * (1 - keep)",
}


def sir(lockdown=None, *, days=300, parameters=None, outcomes=None, **sections):
    """R0 is 2.5. The lockdown is in force throughout unless it is given times."""
    return {
        "format": 1,
        "time": {"start": "2020-03-01", "days": days},
        "population": {"size": 1e6},
        "parameters": {"beta": 0.5, "gamma": 0.2, "keep": 0.5} | (parameters or {}),
        "model": {"compartments": ["S", "I", "R"], "flows": FLOWS},
        "initial": {"people": {"I": 100}},
        "interventions": {"lockdown": {"scale": {"contacts": "keep"}} | (lockdown or {"start": 0})},
        "outcomes": OUTCOMES | (outcomes or {}),
    } | sections


def optimized(study, **options):
    """The result, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", quaranta.QuarantaWarning)
        result = quaranta.optimize(study, **options)
    return result, "\n".join(str(one.message) for one in caught)


def verdict(result, key):
    return json.loads(result.attrs["about"])["optimize"][key]


def best(result, outcome):
    return result["summary"].sel(scenario=verdict(result, "winner"), outcome=outcome)


def decided(result):
    return result["decision.best"].to_series().to_dict()


def on_grid(study, bounds, points=150):
    """Each outcome over a dense grid, straight from the engine."""
    axes = np.meshgrid(*(np.linspace(low, high, points) for low, high in bounds.values()))
    loaded = load_resolved(study)
    columns = {key: axis.ravel() for key, axis in zip(bounds, axes, strict=True)}
    values = simulate(make_plan(loaded), columns, strict=False).outcomes[NATIONAL][0, :, :, 0]
    return dict(zip(loaded.outcomes, values.T, strict=True))


def sir_peak(r0, seeded=1e-4):
    """The share infected at the peak, from the model's conserved quantity."""
    return 1 - (1 + np.log(r0 * (1 - seeded))) / r0
