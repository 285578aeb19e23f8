import numpy as np
import pytest
import xarray as xr
from scipy.optimize import brentq

import quaranta
from tests.analysis.optimize.studies import (
    best,
    decided,
    on_grid,
    optimized,
    sir,
    sir_peak,
    verdict,
)

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")

TIMED = sir({"start": "first", "end": "first + length"}, parameters={"first": 20, "length": 30})
ON_AND_OFF = sir(
    {"start": {"when": "I > close"}, "end": {"when": "I < reopen"}, "min_days": 14, "repeat": True},
    parameters={"keep": 0.25, "close": 2e4, "reopen": 1e3},
)
LIFTED = sir(
    {"start": 15, "end": {"when": "I < lift_at * peak(I)"}},
    parameters={"lift_at": 0.5},
    outcomes={"lifted": "end_day(lockdown)"},
    days=120,
)
# A study, the bounds, the objective, and an outcome with its limit.
PROBLEMS = {
    "a smooth limit": (TIMED, {"keep": [0.1, 1], "length": [0, 200]}, "cost", ("peak", 8e4)),
    "a sharp valley": (TIMED, {"keep": [0, 1], "first": [0, 60]}, "peak", None),
    "a budget": (TIMED, {"first": [0, 60], "length": [0, 100]}, "infected", ("cost", 15)),
    "jumps": (ON_AND_OFF, {"close": [5e3, 8e4], "reopen": [100, 3e4]}, "cost", ("peak", 5e4)),
    "many valleys": (
        ON_AND_OFF,
        {"close": [5e3, 8e4], "keep": [0, 0.6]},
        "cost",
        ("infected", 6e5),
    ),
    "never lifted": (LIFTED, {"keep": [0.2, 1], "lift_at": [0.01, 0.99]}, "lifted", ("peak", 9e4)),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_winner_is_within_one_per_cent_of_a_dense_grids_best(name):
    study, bounds, objective, limit = PROBLEMS[name]
    grid = on_grid(study, bounds)
    allowed = grid[limit[0]] <= limit[1] if limit else slice(None)
    constraint = limit and f"{limit[0]} <= {limit[1]}"
    result, _ = optimized(study, decide=bounds, minimize=objective, subject_to=constraint)
    assert best(result, objective) <= 1.01 * np.nanmin(grid[objective][allowed])
    assert not limit or best(result, limit[0]) <= limit[1]


@pytest.mark.parametrize("seed", [2, 3, 4])
def test_a_sliver_beyond_a_plateau_is_found_from_any_seed(seed):
    """Wherever every lockdown lasts its least 14 days, four cost 42. A grid shows 40.4 too."""
    study, bounds, *_ = PROBLEMS["jumps"]
    result, _ = optimized(
        study, decide=bounds, minimize="cost", subject_to="peak <= 5e4", seed=seed
    )
    assert best(result, "cost") <= 1.01 * 40.4


def test_the_mildest_measure_for_a_peak_is_the_one_that_theory_gives():
    result, _ = optimized(sir(), decide={"keep": [0, 1]}, maximize="keep", subject_to="peak <= 5e4")
    r0 = brentq(lambda r0: sir_peak(r0) - 0.05, 1.01, 2.5)
    assert decided(result)["keep"] == pytest.approx(r0 / 2.5, abs=2e-5)


def test_a_winner_at_a_bound_is_exactly_there():
    result, _ = optimized(sir(), decide={"keep": [1 / 3, 0.9]}, minimize="infected", tries=300)
    assert decided(result) == {"keep": 1 / 3}


def test_bounds_of_very_different_sizes_are_searched_at_every_scale():
    study = sir(parameters={"x": 1}, outcomes={"gap": "1 + abs(log(x / 3.21e-7))"})
    result, _ = optimized(study, decide={"x": [1e-9, 1]}, minimize="gap", tries=1000)
    assert decided(result)["x"] == pytest.approx(3.21e-7, rel=1e-3)


def test_dates_and_whole_numbers_give_the_best_of_all_their_combinations():
    decide = {"first": ["2020-03-01", "2020-04-10"], "length": {"bounds": [0, 40], "whole": True}}
    result, _ = optimized(TIMED, decide=decide, minimize="peak", subject_to="length < 26")
    grid = on_grid(TIMED, {"first": [0, 40], "length": [0, 40]}, points=41)
    assert best(result, "peak") == pytest.approx(grid["peak"].reshape(41, 41)[:26].min(), rel=1e-9)
    assert (result["tried.decision"] % 1 == 0).all()
    assert "first: '2020-03-" in result.attrs["study"] or "first: 2020-03-" in result.attrs["study"]


def test_the_trade_off_curve_is_undominated_and_as_good_as_a_dense_grid():
    bounds = {"keep": [0.1, 1], "first": [0, 60]}
    result, _ = optimized(TIMED, decide=bounds, minimize=["cost", "peak"])
    cost, peak = result["front.objective"].values.T
    assert (np.diff(cost) > 0).all() and (np.diff(peak) < 0).all()
    tried = result["tried.objective"].values
    assert (peak[np.searchsorted(cost, tried[:, 0], "right") - 1] <= tried[:, 1]).all()
    grid = on_grid(TIMED, bounds)
    nearest = np.searchsorted(cost, grid["cost"] + 0.01 * np.ptp(cost), "right") - 1
    assert (peak[nearest] <= grid["peak"] + 0.01 * np.ptp(peak)).all()
    assert float(best(result, "cost")) in cost[1:-1]


def test_a_curve_that_bulges_outwards_is_traced_with_one_objective_maximised():
    study = sir(parameters={"x": 0, "y": 0}, outcomes={"gain": "x^2 - y"}, days=5)
    decide = {"x": [0, 1], "y": [0, 1]}
    result, _ = optimized(study, decide=decide, minimize="x", maximize="gain", tries=6000)
    x, gain = result["front.objective"].values.T
    assert gain == pytest.approx(x**2, abs=0.01)
    assert np.diff(np.r_[0, x, 1]).max() < 0.03


def test_an_impossible_limit_is_said_to_be_so_with_the_nearest_miss():
    options = {"decide": {"keep": [0.6, 1]}, "subject_to": "peak <= 1000", "tries": 300}
    for objectives in ("cost", ["cost", "infected"]):
        result, said = optimized(sir(), minimize=objectives, **options)
        assert verdict(result, "winner") == "nearest miss" and not verdict(result, "feasible")
        assert decided(result) == {"keep": 0.6}
        assert "impossible" in said
        assert f"peak is {round(1e6 * sir_peak(1.5), -1):,.0f} against 1,000" in said


def test_limits_that_clash_are_said_to_be_possible_alone():
    limits = ["peak <= 1e4", "keep >= 0.9"]
    _, said = optimized(
        sir(), decide={"keep": [0, 1]}, minimize="cost", subject_to=limits, tries=200
    )
    assert "each can be met alone" in said


def test_policies_that_cannot_be_run_or_written_down_never_win():
    study = sir({"start": "first", "end": "last"}, parameters={"first": 20, "last": 50})
    decide = {"keep": [-1, 1], "first": [0, 60], "last": [0, 60]}
    result, said = optimized(study, decide=decide, minimize="keep + last - first", tries=3000)
    chosen = decided(result)
    assert 0 <= chosen["keep"] < 0.01 and 0 <= chosen["last"] - chosen["first"] < 0.1
    assert "could not be run" in said


def test_an_outcome_that_never_has_a_value_is_an_error():
    study = sir(outcomes={"lifted": "end_day(lockdown)"})
    with pytest.raises(quaranta.QuarantaError, match=r'gives a value, in every run, for "lifted"'):
        quaranta.optimize(study, decide={"keep": [0, 1]}, minimize="lifted", tries=100)


def test_a_decision_that_changes_nothing_is_pointed_out():
    decide = {"keep": [0.5, 1], "idle": [0, 1]}
    _, said = optimized(sir(parameters={"idle": 0}), decide=decide, minimize="peak", tries=200)
    assert '"idle" changes no objective' in said


def test_the_seed_fixes_the_result_whatever_the_number_of_threads():
    options = {"decide": {"keep": [0, 1], "first": [0, 60]}, "minimize": "peak", "tries": 400}
    steps = []
    one, _ = optimized(TIMED, jobs=1, progress=lambda *step: steps.append(step), **options)
    xr.testing.assert_identical(one, optimized(TIMED, jobs=3, **options)[0])
    assert decided(one) != decided(optimized(TIMED, seed=5, **options)[0])
    assert steps == sorted(steps) and steps[-1] == (400, 400)
