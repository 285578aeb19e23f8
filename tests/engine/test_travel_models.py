"""Modelled travel, read from where the first day's infections happen."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.engine.studies import run, sir

# Along the equator, so that distances are in proportion to the longitudes.
PEOPLE, LONGITUDES = np.array([1e5, 4e5, 2e5, 3e5]), np.array([0, 1, 2.5, 6])
PLACES = pd.DataFrame(
    {"region": list("abcd"), "population": PEOPLE, "latitude": 0.0, "longitude": LONGITUDES}
)
DISTANCES = abs(LONGITUDES - LONGITUDES[:, None]) + np.diag([np.inf] * 4)


def whereabouts(**mobility):
    def risk(source):
        study = sir(
            1,
            model={"time": "daily"},
            population={"regions": PLACES, "mobility": mobility | {"mixing": "direct"}},
            initial={"people": {"I": "0.1 * population"}, "regions": [source]},
        )
        result = run(study)
        prevalence = (result["I"][0] / result["population"]).sel(region=source).item()
        return (result["infections"][1] / result["S"][0]).values / (0.5 * prevalence)

    return np.array([risk(source) for source in "abcd"]).T


def sending(share, weights):
    return share * weights / weights.sum(axis=1, keepdims=True) + (1 - share) * np.eye(4)


@pytest.mark.parametrize(
    ("keys", "share", "decay"), [({}, 0.03, 2), ({"share": 0.2, "decay": 1}, 0.2, 1)]
)
def test_gravity(keys, share, decay):
    assert_allclose(whereabouts(model="gravity", **keys), sending(share, PEOPLE / DISTANCES**decay))


def test_only_the_strongest_links_are_kept():
    weights = PEOPLE / DISTANCES**2
    weights *= weights == weights.max(axis=1, keepdims=True)
    assert_allclose(whereabouts(model="gravity", links=1), sending(0.03, weights))


def test_radiation():
    """Simini et al. (2012), where `between` is the people nearer than the destination."""
    between = (DISTANCES[:, None, :] < DISTANCES[:, :, None]) @ PEOPLE
    own = PEOPLE[:, None]
    weights = own * PEOPLE / ((own + between) * (own + PEOPLE + between)) * (1 - np.eye(4))
    assert_allclose(whereabouts(model="radiation"), sending(0.03, weights))
