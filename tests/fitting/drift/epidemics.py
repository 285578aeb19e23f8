"""Synthetic epidemics whose transmission changes, solved by SciPy."""

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

START, LATENT, INFECTIOUS, REPORTED = pd.Timestamp("2025-01-06"), 3, 4, 0.3


def wave(rng, days):
    period, phase, size = rng.uniform(60, 140), rng.uniform(0, 2 * np.pi), rng.uniform(0.1, 0.25)
    return 1.05 * np.exp(size * np.sin(2 * np.pi * days / period + phase))


def lockdown(rng, days):
    start, length = rng.uniform(25, 50), rng.uniform(30, 50)
    return np.interp(days, start + np.array([0, 2, length, length + 14]), [1.5, 0.7, 0.7, 1.15])


def wandering(rng, days):
    knots = np.arange(0, days[-1] + 3, 3)
    logs = np.zeros(len(knots))
    for index in range(1, len(knots)):
        logs[index] = 0.9 * logs[index - 1] + rng.normal(0, 0.07)
    return 1.08 * np.exp(np.interp(days, knots, logs))


def epidemic(r0, rng, *, people=5e6, every=7, travel=None, dispersion=0.1, seeds=2000):
    """Reports, and the true R(t) by (day, region), for R0 by (day, region).

    `travel` is the share of each region's people who spend the day in each region.
    """
    days, regions = np.arange(len(r0)), r0.shape[1]
    travel = np.eye(regions) if travel is None else travel

    def derivatives(t, y):
        s, e, i, _ = y.reshape(4, regions)
        beta = np.array([np.interp(t, days, column) for column in r0.T]) / INFECTIOUS
        infections = beta * s * (travel @ (travel.T @ i / (travel.sum(axis=0) * people)))
        return np.concatenate(
            [-infections, infections - e / LATENT, e / LATENT - i / INFECTIOUS, e / LATENT]
        )

    first = np.repeat([people - 2 * seeds, seeds, seeds, 0.0], regions)
    solved = solve_ivp(derivatives, (0, days[-1]), first, t_eval=days, rtol=1e-7, max_step=2)
    s, _, _, onsets = solved.y.reshape(4, regions, -1)
    means = REPORTED * np.diff(onsets[:, ::every]).T
    counts = rng.poisson(means * rng.gamma(dispersion**-2, dispersion**2, means.shape))
    table = pd.DataFrame(
        {
            "date": np.repeat(START + pd.to_timedelta(days[::every][1:], "D"), regions),
            "region": np.tile(names(regions), len(counts)),
            "cases": counts.ravel(),
        }
    )
    return table, r0 * s.T / people


def names(regions):
    return [f"Region {number + 1}" for number in range(regions)]


def study(table, *, people=5e6, ahead=28, drift=None, **sections):
    regions = list(dict.fromkeys(table["region"]))
    flows = {
        "infections": {"from": "S", "to": "E", "rate": "beta * exposure(I)"},
        "onsets": {"from": "E", "to": "I", "rate": 1 / LATENT},
        "recoveries": {"from": "I", "to": "R", "rate": 1 / INFECTIOUS},
    }
    is_split = len(regions) > 1
    by_region = {"per": "region"} if is_split else {}
    population = {"regions": pd.DataFrame({"region": regions, "population": people})}
    observed = {"file": table if is_split else table.drop(columns="region"), "column": "cases"}
    if table["date"].drop_duplicates().diff().min() == pd.Timedelta(days=7):
        observed["week"] = "ends"
    return {
        "format": 1,
        "time": {"start": START, "days": (table["date"].max() - START).days + ahead},
        "population": population if is_split else {"size": people},
        "parameters": {"beta": 0.4, "seeds": by_region | {"value": 100} if is_split else 100},
        "model": {"compartments": ["S", "E", "I", "R"], "flows": flows},
        "initial": {"people": {"E": "seeds", "I": "seeds"}},
        "observations": {
            "cases": observed | {"matches": f"{REPORTED} * onsets", "cumulative": False}
        },
        "fit": {
            "estimate": {"seeds": {"bounds": [1, 1e5]} | by_region},
            "drift": {"beta": by_region} if drift is None else drift,
        },
    } | sections
