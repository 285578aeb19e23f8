"""A small study for the analyses' tests, and its solution by SciPy."""

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

PEOPLE = 1e6


def study(**sections):
    """R0 is 3 × alpha from `begin` on."""
    return {
        "format": 1,
        "time": {"start": "2020-03-01", "days": 600},
        "population": {"size": PEOPLE},
        "parameters": {"beta": 0.6, "gamma": 0.2, "alpha": 1, "begin": 0, "seeds": 10}
        | sections.pop("parameters", {}),
        "model": {
            "compartments": ["S", "I", "R"],
            "flows": {
                "infections": {"from": "S", "to": "I", "rate": "beta * exposure(I)"},
                "recoveries": {"from": "I", "to": "R", "rate": "gamma"},
            },
        },
        "initial": {"people": {"I": "seeds"}},
        "interventions": {"measure": {"scale": {"contacts": "alpha"}, "start": "begin"}},
        "outcomes": {"infected": "total(infections)", "peak": "max(I)"},
    } | sections


def in_regions(**sections):
    """Four regions that do not mix, in two halves."""
    regions = pd.DataFrame(
        {"region": list("abcd"), "half": list("nnss"), "population": [1e5, 2e5, 3e5, 4e5]}
    )
    return study(population={"regions": regions}, **sections)


def infected(r0, seeds=10):
    """The final-size equation, less the seeds."""
    start = 1 - seeds / PEOPLE
    left = brentq(lambda s: s - start * np.exp(-r0 * (1 - s)), 0, start)
    return PEOPLE * (start - left)


def peak_day(alpha, begin, seeds):
    """When the susceptible have fallen so far that each case makes one more."""

    def slopes(_, y, beta):
        return [-beta * y[0] * y[1] / PEOPLE, beta * y[0] * y[1] / PEOPLE - 0.2 * y[1]]

    def turns(_, y, beta):
        return beta * y[0] / PEOPLE - 0.2

    close = {"rtol": 1e-11, "atol": 1e-13}
    state = solve_ivp(slopes, (0, begin), [PEOPLE - seeds, seeds], args=(0.6,), **close).y[:, -1]
    rest = solve_ivp(slopes, (begin, 600), state, args=(0.6 * alpha,), events=turns, **close)
    return rest.t_events[0][0]
