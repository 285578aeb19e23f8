"""Parameters with a time axis, against closed forms and SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad, solve_ivp

import quaranta

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")

DAYS, VALUES = [5, 12.5, 30], [0.1, 0.02, 0.06]
BY_DAY = dict(zip(DAYS, VALUES, strict=True))
REGIONS = pd.DataFrame({"region": ["North", "South"], "population": [4e5, 6e5]})


def held(t, days=DAYS, values=VALUES):
    return values[max(np.searchsorted(days, t, "right") - 1, 0)]


def sloped(t):
    return np.interp(t, DAYS, VALUES)


def area(function, end=40):
    return quad(function, 0, end, points=[x for x in DAYS if x < end])[0]


def decay(parameters, rate="k", **sections):
    return {
        "format": 1,
        "time": {"start": "2025-01-06", "days": 40},
        "population": {"size": 1e6},
        "parameters": parameters,
        "model": {
            "compartments": ["A", "B"],
            "flows": {"f": {"from": "A", "to": "B", "rate": rate}},
        },
        "outcomes": {"left": "final(A)"},
    } | sections


def outcome(study, name="left", **options):
    return quaranta.run(study, **options)["summary"].sel(outcome=name).values.squeeze()


@pytest.mark.parametrize("population", [{"size": 1e6}, {"regions": REGIONS}])
@pytest.mark.parametrize(("between", "k"), [("hold", held), ("linear", sloped)])
def test_a_dated_rate_gives_its_integral(between, k, population):
    study = decay({"k": {"by_day": BY_DAY, "between": between}}, population=population)
    left = quaranta.run(study)["A"].values.reshape(41, -1).sum(axis=1)
    assert left == pytest.approx([1e6 * np.exp(-area(k, day)) for day in range(41)], rel=1e-5)


def test_what_is_worked_out_from_a_slope_bends_with_it():
    parameters = {"x": {"by_day": BY_DAY, "between": "linear"}, "k": "0.002 / x"}
    expected = 1e6 * np.exp(-area(lambda t: 0.002 / sloped(t)))
    assert outcome(decay(parameters)) == pytest.approx(expected, rel=3e-4)


def test_each_run_of_a_batch_has_its_own_days_and_values():
    study = decay({"a": 0.1, "d": 10, "k": {"by_day": {0: 0.01, "d": "a", 20: 0.03}}})
    grid = {"a": [0.02, 0.2], "d": [3.5, 15, 33]}
    found = quaranta.sweep(study, vary=grid)["summary"].squeeze()
    for a in grid["a"]:
        for d in grid["d"]:
            rates = (0.01 * d + a * (20 - d) + 0.6) if d < 20 else (0.2 + 0.03 * 13 + a * 7)
            assert found.sel(a=a, d=d) == pytest.approx(1e6 * np.exp(-rates), rel=1e-5)


def test_a_scenario_may_scale_or_replace_the_whole_path():
    scenarios = {"twice": {"set": {"k": "2 * k"}}, "level": {"set": {"k": 0.01}}}
    expected = 1e6 * np.exp([-2 * area(held), -0.4])
    assert outcome(decay({"k": {"by_day": BY_DAY}}, scenarios=scenarios)) == pytest.approx(
        expected, rel=1e-5
    )


def test_a_daily_model_reads_the_start_of_each_day():
    study = decay({"k": {"by_day": BY_DAY, "between": "linear"}})
    study["model"]["time"] = "daily"
    assert outcome(study) == pytest.approx(1e6 * np.prod(1 - sloped(np.arange(40))), rel=1e-12)


def test_values_by_label_and_from_a_table():
    table = pd.DataFrame(
        {
            "date": ["2025-01-06", "2025-01-06", "2025-01-16", "2025-01-26"],
            "region": ["North", "South", "South", "North"],
            "k": [0.01, 0.02, 0.05, 0.03],
        }
    )
    labelled = {
        0: {"North": 0.01, "South": 0.02},
        10: {"North": 0.01, "South": 0.05},
        20: {"North": 0.03, "South": 0.05},
    }
    expected = 4e5 * np.exp(-0.8) + 6e5 * np.exp(-1.7)
    for k in ({"file": table, "column": "k"}, {"by_day": labelled}):
        study = decay({"k": k}, population={"regions": REGIONS})
        assert outcome(study) == pytest.approx(expected, rel=1e-5)


def test_counts_cover_only_their_own_days():
    table = pd.DataFrame({"date": ["2025-01-08", "2025-01-09", "2025-01-20"], "n": [10, 20, 5]})
    study = decay({"n": {"file": table, "column": "n", "between": "zero"}})
    study["model"]["flows"] = {"f": {"to": "B", "inflow": "n"}}
    assert outcome(study | {"outcomes": {"left": "final(B)"}}) == pytest.approx(35)


def test_totals_and_triggers_follow_a_changing_weight():
    outcomes = {"weighted": "total(w * f)", "day": "first_day(B > limit)", "then": "at(w * A, 20)"}
    parameters = {
        "k": 0.05,
        "w": {"by_day": BY_DAY, "between": "linear"},
        "limit": {"by_day": {0: 9e5, 17.25: 1e5}},
    }
    found = quaranta.run(decay(parameters, outcomes=outcomes))["summary"].values.ravel()
    weighted = area(lambda t: sloped(t) * 5e4 * np.exp(-0.05 * t))
    assert found == pytest.approx([weighted, 17.25, sloped(20) * 1e6 / np.e], rel=1e-5)


def sir(parameters, **sections):
    flows = {
        "infections": {"from": "S", "to": "I", "rate": "beta * exposure(I)"},
        "recoveries": {"from": "I", "to": "R", "rate": 0.2},
    }
    model = {"compartments": ["S", "I", "R"], "flows": flows}
    return decay(parameters, model=model, initial={"people": {"I": 1000}}) | {
        "outcomes": {"left": "final(S)"},
        **sections,
    }


ALPHA = {"by_day": {5: 1, 12.5: "a", 30: 0.6}, "between": "linear"}
HALVES = {"size": 1e6, "groups": {"x": 0.5, "y": 0.5}}


@pytest.mark.parametrize(
    "study",
    [
        sir({"a": 0.2, "alpha": ALPHA, "beta": "0.5 * alpha"}),
        sir({"a": 0.2, "alpha": ALPHA, "beta": {"r0": "2.5 * alpha"}}),
        sir({"a": 0.2, "beta": 0.5}, interventions={"m": {"scale": {"contacts": ALPHA}}}),
        sir(
            {"a": 0.2, "alpha": ALPHA, "beta": 0.5},
            interventions={"m": {"scale": {"contacts": "alpha"}}},
            population=HALVES,
        ),
        sir(
            {"a": 0.2, "alpha": ALPHA, "beta": 0.25},
            population=HALVES | {"contacts": {"matrix": [["alpha", "alpha"], ["alpha", "alpha"]]}},
        ),
    ],
    ids=["rate", "R0", "factor", "named factor", "contact matrix"],
)
def test_every_way_to_change_transmission_agrees_with_scipy(study):
    def derivatives(t, y):
        infections = 0.5 * np.interp(t, DAYS, [1, 0.2, 0.6]) * y[0] * y[1] / 1e6
        return [-infections, infections - 0.2 * y[1]]

    solved = solve_ivp(derivatives, (0, 40), [1e6 - 1000, 1000], rtol=1e-10, max_step=0.25)
    assert 1e6 - outcome(study) == pytest.approx(1e6 - solved.y[0, -1], rel=1e-5)


@pytest.mark.parametrize(
    "sections",
    [
        {"initial": {"people": {"B": "1000 * k"}}},
        {"outcomes": {"x": "k * max(A)"}},
        {"interventions": {"m": {"scale": {"k": 0.5}, "start": "100 * k"}}},
    ],
)
def test_one_number_is_needed_elsewhere(sections):
    with pytest.raises(quaranta.QuarantaError, match='"k" changes over time'):
        quaranta.load(decay({"k": {"by_day": BY_DAY}}, **sections))
