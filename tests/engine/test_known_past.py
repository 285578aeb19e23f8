"""Up to the end of the data a stochastic run follows the equations, and only then chance."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from quaranta.study.load import load_resolved
from tests.engine.studies import TWO_GROUPS, TWO_REGIONS, event_days, outcome, run, sir

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")

MODELS = pytest.mark.parametrize("model", [{}, {"method": "euler"}, {"time": "daily"}])


def known_until(day, study):
    return replace(load_resolved(study), data_end=day)


@MODELS
@pytest.mark.parametrize("population", [{"size": 20_000}, TWO_GROUPS | TWO_REGIONS])
def test_the_past_is_the_deterministic_run_and_the_future_whole_people(model, population):
    measure = {"scale": {"contacts": 0.7}, "start": {"when": "I > 30"}, "end": {"after": 25}}
    study = sir(
        40,
        model=model,
        population=population,
        initial=[{"day": -3, "people": {"I": 2.5}}, {"day": 30, "people": {"I": 7.2}}],
        interventions={"m": measure},
        outcomes={"n": "total(infections)", "early": "at(I, 10)", "in force": "days_in(m)"},
    )
    plain, random = run(study), run(known_until(20, study), replicates=20)
    for name in "S", "I", "infections":
        past = plain[name].values[:21]
        assert_allclose(random[name].values[:, :21], [past] * 20, rtol=1e-5)
        assert (random[name].values[:, 21:] % 1 == 0).all()
    everyone = (random["S"] + random["I"] + random["R"]).values
    assert_allclose(everyone, np.broadcast_to(everyone[0, 0], everyone.shape), rtol=1e-12)
    assert_allclose(event_days(random), np.tile(event_days(plain), 20), rtol=1e-5)
    assert_allclose(outcome(random, "early"), outcome(plain, "early"), rtol=1e-5)
    assert_allclose(outcome(random, "in force"), 25)
    infected = outcome(random, "n")
    assert len(np.unique(infected)) > 15
    assert infected.mean() == pytest.approx(outcome(plain, "n"), rel=0.02, abs=infected.std())
    assert_array_equal(run(known_until(20, study), replicates=3)["I"], random["I"][:3])


def test_fractions_of_a_case_are_kept_on_average():
    regions = pd.DataFrame({"region": ["East", "West"], "population": [100.5, 200.5]})
    population = TWO_GROUPS | {"regions": regions, "size": 301}
    study = sir(3, seeded=0.9, population=population, parameters={"beta": 0, "gamma": 0})
    result = run(known_until(1, study), replicates=10_000).sel(day=2)
    assert_allclose(result["I"].mean("replicate"), run(study)["I"].sel(day=2), atol=0.02)
    people = result["S"] + result["I"]
    assert (people.sum(["region", "group"]) == 301).all()
    assert abs(people - result["population"]).max() < 1


@MODELS
@pytest.mark.parametrize("day", [-5, 0, 30, 45])
def test_data_that_end_at_or_beyond_either_end_of_the_run(model, day):
    study = sir(30, model=model)
    ill = run(known_until(day, study), replicates=3)["I"].values[:, -1]
    if day >= 30:
        assert_allclose(ill, run(study)["I"].values[-1], rtol=1e-5)
    else:
        assert len(set(ill)) == 3 and (ill % 1 == 0).all()
