"""Dividing a population into regions and groups never multiplies an inflow."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.engine.studies import flows, run, sir

REGIONS = pd.DataFrame({"region": ["a", "b"], "population": [600, 400], "visitors": [1, 3]})
DIVIDED = {"regions": REGIONS, "groups": {"young": 0.25, "old": 0.75}}


@pytest.mark.parametrize(
    ("inflow", "by_region"),
    [
        ("5", [3, 2]),
        ("if(t > 0, 5, 0)", [3, 2]),
        ("visitors", [1, 3]),
        ("0.01 * population", [6, 4]),
        ("0.01 * national(population)", [6, 4]),
        ("0.01 * regional(population)", [6, 4]),
        ("0.01 * population + 5 + visitors", [10, 9]),
    ],
)
def test_an_inflow_is_shared_among_the_cells_that_it_does_not_tell_apart(inflow, by_region):
    model = flows(recoveries="I -> R: gamma", arrivals=f"-> I: {inflow}")
    model["compartments"].insert(0, "S")
    result = run(sir(3, model=model, population=DIVIDED))
    arrivals = result["arrivals"].sel(day=2)
    assert_allclose(arrivals, [[0.25 * people, 0.75 * people] for people in by_region])
