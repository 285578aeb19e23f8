"""The short cuts for studies of many regions, against the truth and against the long way."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from quaranta.fitting import estimation
from quaranta.fitting.likelihood.separation import Separation
from quaranta.fitting.search.global_search import Searcher
from quaranta.fitting.search.slopes import Squares
from quaranta.fitting.setup import FitSetup
from quaranta.study.load import load_resolved
from tests.fitting.drift import epidemics
from tests.fitting.epidemics import about, estimates, fitted, warned

COUNT = 10
NAMES = epidemics.names(COUNT)
R0 = np.linspace(1.2, 2.4, COUNT)
BY_REGION = {"per": "region"}


def regional(commuters=0.0):
    travel = (1 - commuters) * np.eye(COUNT) + commuters * np.roll(np.eye(COUNT), 1, axis=1)
    table, _ = epidemics.epidemic(np.tile(R0, (99, 1)), np.random.default_rng(0), travel=travel)
    study = epidemics.study(table)
    study["parameters"] = {"beta": BY_REGION | {"value": 0.9}, "each": 100}
    study["parameters"]["seeds"] = BY_REGION | {"value": "each"}
    study["fit"] = {"estimate": {"beta": BY_REGION | {"bounds": [0.1, 1]}, "each": [10, 1e4]}}
    if commuters:
        links = {"origin": NAMES, "destination": np.roll(NAMES, -1), "flow": commuters * 5e6}
        study["population"]["mobility"] = pd.DataFrame(links)
    return study


def squares_of(study):
    setup = FitSetup.of(load_resolved(study))
    (objective,) = setup.objectives
    separation = Separation.by_labels(setup.study, objective.space, objective.terms)
    return Squares(objective.residuals, objective.space, separation)


def test_three_runs_give_the_slopes_of_regions_apart():
    study = regional()
    study["fit"]["estimate"]["beta"]["normal"] = [0.4, 0.1]
    squares, u, free = squares_of(study), np.linspace(0.2, 0.6, COUNT + 1), np.arange(COUNT + 1)
    assert squares.separation.holds(squares.residuals, u) and squares.separation.runs.max() == 1
    expected = replace(squares, separation=None).slopes(u, free)[1]
    assert squares.slopes(u, free)[1] == pytest.approx(expected, abs=1e-4 * abs(expected).max())


def test_a_little_travel_joins_regions():
    squares = squares_of(regional(0.001))
    assert not squares.separation.holds(squares.residuals, np.linspace(0.2, 0.6, COUNT + 1))


@pytest.mark.parametrize("commuters", [0, 0.02])
def test_scouts_find_the_truth_without_evolution(commuters, monkeypatch):
    monkeypatch.delattr(Searcher, "_evolve")
    result = fitted(regional(commuters))
    truth = np.append(R0 / epidemics.INFECTIOUS, 2000)
    errors = (result["estimate.high"] - result["estimate.low"]).values / 4
    assert (abs(result["estimate"].values - truth) < 3.5 * errors).all()
    assert about(result)["fit"]["converged"] and not about(result)["warnings"]


def test_scouts_end_where_evolution_does(monkeypatch):
    quick = estimates(fitted(regional(), uncertainty="none"))
    monkeypatch.setattr(estimation, "_MANY_CELLS", np.inf)
    assert quick == pytest.approx(estimates(fitted(regional(), uncertainty="none")), rel=1e-5)


def test_a_regional_bootstrap_agrees_with_the_curvature():
    results = [fitted(regional(), uncertainty=x, draws=100) for x in ("bootstrap", "curvature")]
    spreads = [one["estimate.draws"].values.std(axis=0) for one in results]
    assert np.mean(spreads[0] / spreads[1]) == pytest.approx(1, abs=0.15)


def test_scouts_that_disagree_give_way_to_evolution(monkeypatch):
    evolved, evolve = [], Searcher._evolve
    monkeypatch.setattr(Searcher, "_evolve", lambda *x: evolved.append(1) or evolve(*x))
    study = regional()
    rates = dict(zip(NAMES, (R0 / epidemics.INFECTIOUS).tolist(), strict=True))
    study["parameters"] |= {"beta": rates, "root": 1, "each": "root^2"}
    study["fit"]["estimate"] = {"root": [-100, 100]}
    result = fitted(study, uncertainty="none")
    assert evolved and estimates(result)["root"] ** 2 == pytest.approx(2000, rel=0.05)
    assert warned(result, "Quite different values")
