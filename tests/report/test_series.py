"""Rates per 100,000 are of the people that each scenario has."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import quaranta
from quaranta.report import series
from tests.engine.r0.test_hosts import ROSS
from tests.engine.studies import sir

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")


def test_a_scenario_that_sets_the_population():
    study = sir(
        population={"size": "N", "groups": {"a": 0.7, "b": 0.3}},
        parameters={"N": 1e5},
        seeded="N / 1000",
        scenarios={"town": {}, "city": {"set": {"N": 1e6}}},
    )
    result = quaranta.run(study)
    for chosen in (result, result.isel(scenario=[1])):
        assert_allclose(sum(series.per_person(chosen, name, "group") for name in "SIR"), 1e5)
    assert result["population"].values.tolist() == [7e4, 3e4]


def test_a_second_species_is_not_counted():
    regions = pd.DataFrame({"region": list("abc"), "half": list("nns"), "population": [1e4] * 3})
    study = sir(model=ROSS, population={"regions": regions}, initial={"people": {"Iv": 27_000}})
    assert "model.hosts" in quaranta.about(quaranta.run(study)).warnings[0]
    study["model"] = ROSS | {"hosts": {"people": ["Sh", "Ih", "Rh"], "mosquitoes": ["Sv", "Iv"]}}
    result = quaranta.run(study)
    names = study["model"]["hosts"]["people"]
    assert_allclose(sum(series.per_person(result, name, "region") for name in names), 1e5)
    halves = [series.per_person(series.at_level(result, x, "half"), x, "region") for x in names]
    assert_allclose(sum(halves), 1e5)
