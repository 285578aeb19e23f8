"""Compartments that do not travel, against the mixing written as matrices."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import quaranta
from tests.engine.studies import flows, run, sir

SIZES = np.array([5e5, 3e5, 2e5])
REGIONS = pd.DataFrame({"region": list("abc"), "population": SIZES, "b0": [0.9, 0.5, 0.3]})
FORCE = "b0 * exposure(I + 0.5 * H)"
MODEL = flows(
    free=f"S -> I: {FORCE}",
    shielded=f"P -> I: {FORCE}",
    admissions="I -> H: 0.2",
    discharges="H -> R: 0.1",
) | {"susceptible": ["S", "P"]}


def study_with(travel, mixing, stay_home=("H", "P"), model=MODEL):
    table = pd.DataFrame(
        [("abc"[k], "abc"[j], travel[k, j]) for k, j in np.argwhere(travel)],
        columns=["origin", "destination", "flow"],
    )
    mobility = {"file": table, "mixing": mixing, "stay_home": list(stay_home)}
    mobility |= {"activity": 0.6, "travelling": 0.4} if mixing == "activity" else {}
    return sir(
        30,
        model=model,
        population={"regions": REGIONS, "mobility": mobility},
        initial=[{"people": {"P": "0.3 * population"}}, {"people": {"I": 100}, "regions": ["a"]}],
    ) | {"parameters": {}}


def exposures(travel, mixing, free, home, living_free, living_home):
    """The exposure of those who travel, and of those who do not."""
    if mixing == "activity":
        trips = 0.6 * 0.4 * travel / travel.sum(axis=1, keepdims=True)
        where, active = trips + np.eye(3) * (1 - 0.24), trips + np.eye(3) * (0.6 - 0.24)
        present = where.T @ living_free + living_home
        p, q = (where.T @ free + home) / present, (active.T @ free + 0.6 * home) / present
        return active @ p + where @ q, 0.6 * p + q
    where = travel / SIZES[:, None]
    where += np.diag(1 - where.sum(axis=1))
    met = where.T if mixing == "commuting" else np.eye(3)
    found = (met @ free + home) / (met @ living_free + living_home)
    return where @ found, found


@pytest.mark.parametrize("mixing", ["commuting", "direct", "activity"])
def test_runs_and_r0_agree_with_matrices(mixing):
    travel = np.random.default_rng(3).uniform(0, 6e4, (3, 3)) * (1 - np.eye(3))
    result, b0 = run(study_with(travel, mixing), reproduction=True), REGIONS["b0"].to_numpy()

    def change(_, y):
        s, i, p, h, r = y.reshape(5, 3)
        away, home = b0 * np.array(exposures(travel, mixing, i, 0.5 * h, s + i + r, p + h))
        return np.ravel(
            [-s * away, s * away + p * home - 0.2 * i, -p * home, 0.2 * i - 0.1 * h, 0.1 * h]
        )

    def matrix(s, p, living_free, living_home):
        each = [
            exposures(travel, mixing, 5 * x, 5 * x, living_free, living_home) for x in np.eye(3)
        ]
        return np.array([b0 * (s * away + p * home) for away, home in each]).T

    seeds = np.array([100, 0, 0])
    start = np.ravel([0.7 * SIZES - seeds, seeds, 0.3 * SIZES, 0 * SIZES, 0 * SIZES])
    s, i, p, h, r = y = solve_ivp(change, (0, 30), start, rtol=1e-10).y[:, -1].reshape(5, 3)
    assert_allclose([result[name].sel(day=30) for name in "SIPHR"], y, rtol=3e-5)
    first = matrix(0.7 * SIZES, 0.3 * SIZES, 0.7 * SIZES, 0.3 * SIZES)
    assert_allclose(result.attrs["r0"], np.abs(np.linalg.eigvals(first)).max())
    last = matrix(s, p, s + i + r, p + h).sum(axis=0)
    assert_allclose(result["reproduction.by_region"].sel(day=30), last, rtol=1e-4)


def test_mistakes():
    travel = 1000 * (1 - np.eye(3))
    with pytest.raises(quaranta.QuarantaError, match='unknown compartment "Q"'):
        quaranta.load(study_with(travel, "direct", ["Q"]))
    bent = flows(free="S -> I: exposure(sqrt(I + H))", admissions="I -> H: 1", back="H -> P: 1")
    with pytest.raises(quaranta.QuarantaError, match="as a weighted sum"):
        quaranta.load(study_with(travel, "direct", model=bent))
