"""One SEIR epidemic, solved by SciPy, and the study that describes it."""

import functools

import numpy as np
import pandas as pd
from scipy import integrate, stats

START, PEOPLE = pd.Timestamp("2024-09-30"), 1e6
TRUTH = {"R0": 1.5, "rho": 0.3, "seed0": 50}


@functools.cache
def course(begin=0.0, seeds=50 / PEOPLE):
    """S, E, I, R and all onsets so far, as shares, for any times. Before `begin` nothing moves."""

    def slopes(_, state):
        s, e, i, *_ = state
        new = TRUTH["R0"] / 4 * s * i
        return -new, new - e / 3, e / 3 - i / 4, i / 4, e / 3

    start = [1 - seeds, 0, seeds, 0, 0]
    found = integrate.solve_ivp(
        slopes, (begin, 200), start, "DOP853", dense_output=True, rtol=1e-11, atol=1e-16
    )
    return lambda times: found.sol(np.maximum(np.ravel(times), begin)).reshape(5, *np.shape(times))


def delayed(curve, days, mean, sd):
    """A curve of time, averaged over a gamma delay by Gauss's rule on its quantiles."""
    nodes, weights = np.polynomial.legendre.leggauss(400)
    lags = stats.gamma((mean / sd) ** 2, scale=sd**2 / mean).ppf((nodes + 1) / 2)
    return curve(np.asarray(days)[:, None] - lags) @ weights / 2


def dated(days, **columns):
    return pd.DataFrame(
        {"date": (START + pd.to_timedelta(days, "D")).strftime("%Y-%m-%d")} | columns
    )


def seir(observations, parameters=None, **sections):
    flows = {
        "infections": {"from": "S", "to": "E", "rate": "R0 / 4 * exposure(I)"},
        "onsets": {"from": "E", "to": "I", "rate": "1/3"},
        "recoveries": {"from": "I", "to": "R", "rate": "1/4"},
    }
    model = {"compartments": list("SEIR"), "flows": flows} | sections.pop("model", {})
    return {
        "format": 1,
        "time": {"start": str(START.date()), "days": 190},
        "population": {"size": PEOPLE},
        "parameters": TRUTH | (parameters or {}),
        "model": model,
        "initial": {"people": {"I": "seed0"}},
        "outcomes": {"infected": "total(infections)"},
        "observations": observations,
    } | sections
