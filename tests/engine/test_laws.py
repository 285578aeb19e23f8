"""What must hold of any study, whatever the manual says, on random ones."""

import copy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from quaranta.study.load import load_resolved
from tests.engine.random_studies import Dice, RandomStudy
from tests.engine.studies import run
from tests.engine.test_conditions_on_time import REPEATING, WINDOWS

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")


def first(count, is_wanted):
    studies = (RandomStudy(structure, 0) for structure in range(200))
    wanted = (study for study in studies if is_wanted(study))
    return [next(wanted) for _ in range(count)]


def totals(study, **options):
    """Each compartment and flow, added up over all cells."""
    result = run(study, scenarios="all", **options)
    model = (study if isinstance(study, dict) else study.document)["model"]
    cells = {"region", "group"} & set(result.dims)
    return {name: result[name].sum(cells) for name in [*model["compartments"], *model["flows"]]}


def split(random):
    """The study in three like groups or, if it has groups, in two like regions."""
    study = copy.deepcopy(random.mapping)
    if random.groups:
        study["population"]["regions"] = pd.DataFrame({"region": ["a", "b"], "population": [1, 4]})
    else:
        study["population"]["groups"] = {"a": 0.15, "b": 0.25, "c": 0.6}
    return study


UNSPLIT = first(3, lambda x: not x.groups) + first(2, lambda x: x.groups and not x.regions)


@pytest.mark.parametrize("random", UNSPLIT)
def test_splitting_into_like_parts_changes_no_total(random):
    whole, parts = totals(random.mapping), totals(split(random))
    for name, values in whole.items():
        assert_allclose(parts[name], values, rtol=0, atol=1e-6 * values.max().item(), err_msg=name)


@pytest.mark.parametrize("random", UNSPLIT[::2])
def test_splitting_changes_no_stochastic_mean(random):
    whole, parts = (totals(x, replicates=30) for x in (random.mapping, split(random)))
    for name in "I", "R":
        a, b = (x[name].values[:, -1] for x in (whole, parts))
        assert abs(a.mean() - b.mean()) < 4 * np.sqrt((a.var() + b.var()) / 30)


@pytest.mark.parametrize("random", UNSPLIT)
def test_the_stochastic_mean_nears_the_equations_as_people_grow_many(random):
    study = random.multiplied(1e4)
    plain, drawn = totals(study), totals(study, replicates=2)
    for name, values in plain.items():
        slack = 0.01 * values.max().item() + 6 * values.max().item() ** 0.5
        assert_allclose(drawn[name].mean("replicate"), values, rtol=0, atol=slack, err_msg=name)


@pytest.mark.parametrize("data_end", [None, 12])
@pytest.mark.parametrize("random", UNSPLIT)
def test_nobody_is_created_or_lost(random, data_end):
    study = replace(load_resolved(random.mapping), data_end=data_end)
    found, model = totals(study, replicates=3), random.model
    signs = {x: ("to" in flow) - ("from" in flow) for x, flow in model["flows"].items()}
    arrived = sum(sign * found[name] for name, sign in signs.items()).cumsum("day")
    unexplained = sum(found[name] for name in model["compartments"]) - arrived
    assert np.ptp(unexplained.values, axis=1).max() <= (0.5 if data_end else 0)
    assert min(values.min() for values in found.values()) >= 0


@pytest.mark.parametrize("replicates", [0, 2])
@pytest.mark.parametrize(("random", "spellings"), [(UNSPLIT[0], WINDOWS), (UNSPLIT[3], REPEATING)])
def test_two_spellings_of_a_condition_give_one_result(random, spellings, replicates):
    dice, results = Dice(len(spellings)), []
    numbers = {"d": dice.number(3, 9), "w": dice.number(0.01, 0.3), "p": dice.number(10, 20)}
    for index in dice.rng.permutation(len(spellings))[:2]:
        study = copy.deepcopy(random.mapping)
        study["parameters"] |= numbers
        study["model"] |= {"time": "continuous"}
        study["model"]["flows"]["infections"]["rate"] += f" + 0.02 / w * {spellings[index]}"
        results.append(totals(study, replicates=replicates * 10)["infections"].sum("day").values)
    a, b = results
    assert abs(a.mean() - b.mean()) <= 1e-5 * a.mean() + 4 * np.sqrt((a.var() + b.var()) / 20)
    assert a.mean() > 0.019 * run(random.mapping, scenarios="all")["S"][0].sum()
