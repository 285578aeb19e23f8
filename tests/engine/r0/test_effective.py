"""R(t) describes the infection that is present."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from quaranta.engine.parallel.workers import Workers
from quaranta.engine.reproduction import reproduction_by_run
from quaranta.study.load import load_resolved
from tests.engine.studies import TWO_GROUPS, TWO_REGIONS, flows, run, sir

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")

VARIANTS = flows(
    wild="S -> I1: beta * exposure(I1)",
    variant="S -> I2: 1.6 * beta * exposure(I2)",
    r1="I1 -> R: gamma",
    r2="I2 -> R: gamma",
)
UNEVEN = {"beta": {"East": 0.16, "West": 0.6}}


def along(study, **options):
    return run(study, reproduction=True, **options)


def arriving(wild=2000, beta=0.18):
    initial = [{"people": {"I1": wild}}, {"day": 100, "people": {"I2": 10}}]
    return sir(300, model=VARIANTS, parameters={"beta": beta}, initial=initial)


def linked(names, people, mixing="commuting", seed=0):
    origin, destination = np.nonzero(1 - np.eye(len(names)))
    shares = np.random.default_rng(seed).uniform(0, 0.3 / len(names), len(origin))
    table = {"origin": np.array(names)[origin], "destination": np.array(names)[destination]}
    table = pd.DataFrame(table | {"flow": shares * np.array(people)[origin]})
    regions = pd.DataFrame({"region": names, "population": people})
    return {"regions": regions, "mobility": {"file": table, "mixing": mixing}}


def test_a_variant_counts_as_far_as_it_has_arrived():
    result = along(arriving())
    number, susceptible = result["reproduction.number"].values, result["S"].values / 1e6
    assert_allclose(number[:100], 0.9 * susceptible[:100], rtol=1e-9)
    # New infections for each recovery, which is above 1 exactly when the infected are growing.
    wild, variant = result["I1"].values, result["I2"].values
    assert_allclose(number, 0.9 * susceptible * (wild + 1.6 * variant) / (wild + variant), 1e-9)


def test_a_variant_does_not_count_early_because_the_first_strain_has_died_out():
    result = along(arriving(wild=2, beta=0.02), replicates=1, seed=1).isel(replicate=0)
    assert result["I1"].sel(day=99) == 0
    assert_allclose(result["reproduction.number"][:100], 0.1, rtol=1e-4)


def test_strains_that_can_be_caught_together_are_still_two():
    model = flows(
        wild="S -> I1: 0.18 * exposure(I1 + B)",
        variant="S -> I2: 0.5 * exposure(I2 + B)",
        second="I1 -> B: 0.5 * exposure(I2 + B)",
        first="I2 -> B: 0.18 * exposure(I1 + B)",
        **{f"r{name}": f"{name} -> R: gamma" for name in ("I1", "I2", "B")},
    )
    result = along(sir(50, model=model, initial={"people": {"I1": 100}}))
    assert_allclose(result["reproduction.number"], 0.9 * result["S"] / 1e6, rtol=1e-6)


def test_a_region_without_infection_does_not_count_but_has_its_own_number():
    initial = {"people": {"I": 100}, "regions": "East"}
    result = along(sir(population=TWO_REGIONS, parameters=UNEVEN, initial=initial))
    east = 0.8 * result["S"].sel(region="East") / 6e5
    assert_allclose(result["reproduction.number"], east, rtol=1e-9)
    assert_allclose(result["reproduction.by_region"].sel(region="East"), east, rtol=1e-9)
    assert_allclose(result["reproduction.by_region"].sel(region="West"), 3, rtol=1e-9)


def test_a_group_that_meets_no_infected_does_not_count():
    population = TWO_GROUPS | {"contacts": {"matrix": [[0.3, 0], [0, 2]]}}
    result = along(sir(population=population, initial={"people": {"I": 100}, "groups": "young"}))
    assert_allclose(result["reproduction.number"], 0.75 * result["S"][:, 0] / 8e5, rtol=1e-9)


@pytest.mark.parametrize("east", [0.16, 0])
def test_the_total_is_new_infections_for_each_recovery(east):
    parameters = {"beta": {"East": east, "West": 0.3}, "gamma": {"East": 0.25, "West": 0.2}}
    result = along(sir(population=TWO_REGIONS, parameters=parameters))
    s, i = result["S"].values, result["I"].values
    expected = ([east, 0.3] * s * i / [6e5, 4e5]).sum(1) / ([0.25, 0.2] * i).sum(1)
    assert_allclose(result["reproduction.number"], expected, rtol=1e-7)


def test_a_coarser_level_has_the_number_of_its_regions_together():
    names = {"region": list("abc"), "area": ["x", "x", "y"], "beta": [0.3, 0.5, 0.4]}
    table = pd.DataFrame(names | {"population": [1e5, 2e5, 3e5]})
    study = sir(population={"regions": {"file": table, "levels": ["area"]}})
    del study["parameters"]["beta"]
    fine = along(study)
    s, i = (fine[name].values[:, :2] for name in "SI")
    expected = ([0.3, 0.5] * s * i / [1e5, 2e5]).sum(1) / (0.2 * i).sum(1)
    assert_allclose(along(study, by="area")["reproduction.by_region"][:, 0], expected, rtol=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_splitting_into_like_groups_and_regions_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    model = flows(a="S -> E: beta * exposure(I + E / 3)", b="E -> I: 0.4", c="I -> R: gamma")
    measure = {"m": {"scale": {"contacts": rng.uniform(0.3, 0.8)}, "start": 20, "end": 40}}
    study = sir(model=model, interventions=measure, parameters={"beta": rng.uniform(0.2, 0.6)})
    mixing = ["commuting", "direct"][seed % 2]
    population = linked(list("abc"), 1e6 * rng.dirichlet([5] * 3), mixing, seed)
    population["groups"] = dict(zip("xy", rng.dirichlet([5] * 2), strict=True))
    whole, split = along(study)["reproduction.number"], along(study | {"population": population})
    assert_allclose(split["reproduction.number"], whole, rtol=1e-5)
    if mixing == "commuting":
        assert_allclose(split["reproduction.by_region"].T, [whole] * 3, rtol=1e-5)


def test_it_follows_dated_parameters_and_contacts():
    parameters = {"school": {"by_day": {0: 1.2, 30: 0.4}}}
    parameters["beta"] = {"by_day": {0: 0.5, 100: 0.3}, "between": "linear"}
    population = TWO_GROUPS | {"contacts": {"matrix": [["school", 0.1], [0.4, 0.5]]}}
    result = along(sir(population=population, parameters=parameters))
    for day in (0, 29, 30, 75, 100):
        matrix = np.array([[1.2 if day < 30 else 0.4, 0.1], [0.4, 0.5]])
        exposed = result["S"].sel(day=day).values[:, None] * matrix / [8e5, 2e5]
        expected = (0.5 - 0.002 * day) / 0.2 * max(np.linalg.eigvals(exposed))
        assert result["reproduction.number"].sel(day=day) == pytest.approx(expected, rel=1e-9)


def test_many_groups_have_the_spectral_radius_on_every_day():
    matrix = np.random.default_rng(0).uniform(0, 0.2, (5, 5)) + np.eye(5)
    population = {"size": 1e6, "groups": dict.fromkeys("abcde", 0.2)}
    result = along(sir(population=population | {"contacts": {"matrix": matrix}}))
    generation = 2.5 * result["S"].values[:, :, None] * matrix / 2e5
    expected = np.linalg.eigvals(generation).real.max(axis=1)
    assert_allclose(result["reproduction.number"], expected, rtol=1e-8)


@pytest.mark.parametrize("area", ["regional", "national"])
def test_a_shared_reservoir_passes_infection_on_without_being_a_generation(area):
    model = flows(
        a=f"S -> I: 2e-7 * {area}(W)", b="I -> R: gamma", shed=f"-> W: {area}(I)", decay="W ->: 0.5"
    )
    population = (
        TWO_REGIONS if area == "national" else {"size": 1e6, "groups": {"a": 0.7, "b": 0.3}}
    )
    result = along(sir(model=model, population=population))
    expected = 2e-7 * result["S"].values.sum(axis=1) / (0.5 * 0.2)
    assert_allclose(result["reproduction.number"], expected, rtol=1e-9)


def test_replicates_give_the_median_and_bands():
    result = along(sir(size=2000, seeded=2), replicates=40, seed=3)
    each = 2.5 * result["S"].values / 2000
    expected = np.quantile(each, result["quantile"].values, axis=0)
    assert_allclose(result["reproduction.quantile.number"], expected, rtol=1e-9)
    assert_allclose(result["reproduction.number"], expected[2], rtol=1e-9)


@pytest.mark.parametrize("regions", [3, 45])
def test_a_batch_equals_its_runs_alone_and_a_failed_run_is_missing(regions):
    closing = {"scale": {"mobility": 0.2}, "per": "region", "ramp": 5}
    study = sir(
        40,
        population=linked([f"p{k}" for k in range(regions)], [1e5] * regions),
        interventions={"closing": closing | {"start": {"when": "I > 500"}}},
        initial={"people": {"I": 50}, "regions": "p0"},
    )
    columns, days = {"beta": np.array([0.5, -1, 0.8])}, [0, 9, 10, 11, 12, 13, 20, 21, 40]
    found = reproduction_by_run(load_resolved(study), columns, days=days, workers=Workers(2))
    assert np.isnan(found.total[1]).all() and np.isnan(found.by_region[1]).all()
    for row in (0, 2):
        given = {"beta": columns["beta"][row : row + 1]}
        for index, day in enumerate(days[::4]):
            alone = reproduction_by_run(load_resolved(study), given, days=[day])
            assert_allclose(found.by_region[row, 4 * index], alone.by_region[0, 0], rtol=1e-12)
    weighted = (found.by_region * found.infections).sum(2) / found.infections.sum(2)
    assert_allclose(found.total, weighted, rtol=1e-12)


def test_a_model_without_infection_has_none():
    study = sir(model=flows(a="S -> I: beta", b="I -> R: gamma"))
    assert reproduction_by_run(load_resolved(study), {}) is None
    assert_array_equal([name for name in along(study) if "reproduction" in name], [])


@pytest.mark.parametrize("by", [None, "national"])
def test_each_scenario_follows_its_own_states_and_inputs(tmp_path, monkeypatch, by):
    monkeypatch.setattr("quaranta.engine.parallel.workers.UNSAVED_SECONDS", -1)
    scenarios = {"free": {"only": []}, "locked": {}, "masked": {"only": [], "set": {"beta": 0.4}}}
    lockdown = {"lockdown": {"scale": {"contacts": 0.3}, "start": 10}}
    study = sir(30, population=TWO_REGIONS, interventions=lockdown, scenarios=scenarios)
    result = along(study, by=by, checkpoint=tmp_path)
    people = result["S"].sum([x for x in result["S"].dims if x == "region"])
    rates = np.array([[0.5] * 31, [0.5] * 10 + [0.15] * 21, [0.4] * 31])
    assert_allclose(result["reproduction.number"], rates / 0.2 * people / 1e6, rtol=1e-9)
