"""Small studies for the tests to vary. Each new model structure is compiled, so they are few."""

import warnings

import pandas as pd

import quaranta

SIR = {
    "compartments": ["S", "I", "R"],
    "flows": {
        "infections": {"from": "S", "to": "I", "rate": "beta * exposure(I)"},
        "recoveries": {"from": "I", "to": "R", "rate": "gamma"},
    },
}
# A leaves by two flows to B and one to C, and B goes on to C. People also arrive in A.
STAGES = {
    "compartments": ["A", "B", "C"],
    "flows": {
        "first": {"from": "A", "to": "B", "rate": "a"},
        "second": {"from": "A", "to": "B", "rate": "b"},
        "direct": {"from": "A", "to": "C", "rate": "c"},
        "onward": {"from": "B", "to": "C", "rate": "d"},
        "arrivals": {"to": "A", "inflow": "e"},
    },
}
TWO_GROUPS = {
    "size": 1e6,
    "groups": {"young": 0.8, "old": 0.2},
    "contacts": {"matrix": [[1.2, 0.1], [0.6, 0.5]]},
}
TWO_REGIONS = {"regions": pd.DataFrame({"region": ["East", "West"], "population": [6e5, 4e5]})}


def sir(days=100, *, size=1e6, seeded=100, model=None, parameters=None, **sections):
    return {
        "format": 1,
        "time": {"days": days},
        "population": {"size": size},
        "parameters": {"beta": 0.5, "gamma": 0.2} | (parameters or {}),
        "model": SIR | (model or {}),
        "initial": {"people": {"I": seeded}},
    } | sections


def stages(days=30, *, size=1000, model=None, parameters=None, **sections):
    return {
        "format": 1,
        "time": {"days": days},
        "population": {"size": size},
        "parameters": dict.fromkeys("abcde", 0) | (parameters or {}),
        "model": STAGES | (model or {}),
    } | sections


def flows(**described):
    """A model from `name="S -> I: rate"`. Compartments come in the order that they are named."""
    made, compartments = {}, {}
    for name, text in described.items():
        ends, rate = text.split(":")
        source, target = (end.strip() for end in ends.split("->"))
        made[name] = {"from": source, "rate": rate} if source else {"inflow": rate}
        made[name] |= {"to": target} if target else {}
        compartments |= dict.fromkeys(filter(None, [source, target]))
    return {"compartments": list(compartments), "flows": made}


def run(study, **options):
    """The result, without the axis of scenarios when there is one. Warnings are in `about`."""
    with warnings.catch_warnings(action="ignore", category=quaranta.QuarantaWarning):
        result = quaranta.run(study, **{"reproduction": False, "jobs": 1} | options)
    return result.isel(scenario=0) if result.sizes["scenario"] == 1 else result


def outcome(result, name):
    return result["summary"].sel(outcome=name).values


def event_days(result, **chosen):
    rows = pd.DataFrame({key: result[f"event.{key}"].values for key in ["day", *chosen]})
    return rows[(rows[list(chosen)] == list(chosen.values())).all(axis=1)]["day"].to_numpy()
