"""Many runs at once give what each gives alone."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import quaranta
from quaranta.engine.compile import compiler
from quaranta.engine.compile.plan import every_cell, make_plan
from quaranta.engine.parallel.workers import Workers
from quaranta.engine.simulate import random_streams, simulate
from quaranta.study.load import load_resolved
from tests.engine.studies import TWO_GROUPS, TWO_REGIONS, run, sir

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")

ON_OFF = {
    "scale": {"contacts": "kept"},
    "start": {"when": "I > level * population", "delay": "lag"},
    "end": {"when": "I < 0.6 * peak(I)"},
    "ramp": "lag",
    "repeat": True,
    "min_days": 2,
}
KINDS = {
    "one cell": ({}, False),
    "four cells": ({"population": TWO_GROUPS | TWO_REGIONS}, False),
    "from R0": ({"population": TWO_GROUPS, "parameters": {"beta": {"r0": "R0"}, "R0": 2}}, False),
    "daily": ({"model": {"time": "daily"}}, False),
    "stochastic": ({}, True),
    "euler": ({"model": {"method": "euler"}}, True),
}


def planned(kind):
    changes, random = KINDS[kind]
    outcomes = {"top": "max(I)", "when": "peak_day(I)", "n": "total(infections)", "m": "days_in(m)"}
    initial = {"day": "-lag", "people": {"I": 100}}
    study = sir(80, interventions={"m": ON_OFF}, outcomes=outcomes, initial=initial, **changes)
    study["parameters"] |= {"kept": 0.2, "level": 0.01, "lag": 2}
    study = load_resolved(study)
    outputs = {name: every_cell(study, name) for name in ("I", "infections")}
    return make_plan(study, outputs, events=True, random=random)


def rows(count):
    rng = np.random.default_rng(1)
    ranges = {"gamma": (0.05, 0.6), "kept": (0, 0.9), "level": (0.001, 0.05), "lag": (0, 6)}
    columns = {name: rng.uniform(*bounds, count) for name, bounds in ranges.items()}
    return columns, random_streams(3, np.arange(count))


def assert_same_run(runs, row, other, other_row):
    for name in runs.outputs:
        assert_array_equal(runs.outputs[name][0, row], other.outputs[name][0, other_row])
    for area in runs.outcomes:
        assert_array_equal(runs.outcomes[area][0, row], other.outcomes[area][0, other_row])
    assert_array_equal(
        runs.events[runs.events[:, 1] == row, 2:], other.events[other.events[:, 1] == other_row, 2:]
    )


@pytest.mark.parametrize("kind", KINDS)
def test_a_run_is_bit_identical_whatever_else_is_in_the_batch(kind):
    plan, (columns, streams) = planned(kind), rows(300)
    whole = simulate(plan, columns, streams=streams, workers=Workers(jobs=3))
    assert len(np.unique(whole.outputs["I"][0], axis=0)) == 300
    for chosen in np.random.default_rng(2).permutation(300)[:131], [0], [17], [299, 299]:
        some = {name: values[chosen] for name, values in columns.items()}
        part = simulate(plan, some, streams=streams[chosen], workers=Workers(jobs=1))
        for row, original in enumerate(chosen):
            assert_same_run(part, row, whole, original)


@pytest.mark.parametrize("kind", KINDS)
def test_failed_rows_are_empty_and_leave_the_others_alone(kind):
    plan, (columns, streams) = planned(kind), rows(40)
    good = simulate(plan, columns, streams=streams)
    columns["gamma"][[3, 20, 21]] = -0.1, np.nan, np.inf
    columns["kept"][9], columns["lag"][39] = -1, np.nan
    runs = simulate(plan, columns, streams=streams, strict=False)
    failed = [3, 9, 20, 21, 39]
    assert_array_equal(np.flatnonzero(runs.failed[0]), failed)
    assert "gamma = -0.1" in runs.first_failure
    for values in [*runs.outputs.values(), *runs.outcomes.values()]:
        assert np.isnan(values[0, failed]).all()
    assert not np.isin(runs.events[:, 1], failed).any()
    for row in np.setdiff1d(range(40), failed):
        assert_same_run(runs, row, good, row)
    with pytest.raises(quaranta.QuarantaError, match=r"gamma = -0\.1"):
        simulate(plan, columns, streams=streams)


def test_parameter_values_never_cause_a_compile(monkeypatch):
    def study(beta, gamma, size, **sections):
        population = TWO_GROUPS | TWO_REGIONS | {"size": size}
        return sir(population=population, parameters={"beta": beta, "gamma": gamma}, **sections)

    run(study(0.5, 0.2, 1e6))
    monkeypatch.setattr(compiler, "_load", lambda *_: pytest.fail("compiled again"))
    measure = {"m": {"scale": {"contacts": 0.5}, "start": {"when": "I > 5"}, "per": "region"}}
    totals = {
        run(one)["R"][-1].sum().item()
        for one in (
            study(0, 1, 500),
            study({"r0": 2}, "1/7", 1e9, days=33),
            study({"young": 1, "old": 0.3}, {"East": 0.1, "West": 0.2}, 1e6),
            study(0.5, 0.2, 1e6, interventions=measure, outcomes={"top": "max(I / S)"}),
        )
    }
    assert len(totals) == 4


def test_a_plan_remembers_nothing_that_depends_on_a_batch():
    parameters = {"beta": {"r0": "R0"}, "R0": 2, "gamma": "1 / ill", "ill": 5, "first": 100}
    scenarios = {"plain": {}, "short": {"set": {"ill": "ill / 2"}}}
    initial, outcomes = {"people": {"I": "2 * first"}}, {"n": "at(I, 30) * beta"}
    given = sir(parameters=parameters, scenarios=scenarios, initial=initial, outcomes=outcomes)
    study = load_resolved(given)
    used = make_plan(study)
    for key, value in [("ill", 4), ("ill", 8), ("R0", 3), ("R0", 1.5), ("first", 1), ("first", -1)]:
        again, fresh = (simulate(x, {key: [value]}, strict=False) for x in (used, make_plan(study)))
        assert_array_equal(*(next(iter(x.outcomes.values())) for x in (again, fresh)))
        assert again.failed.all() == (value < 0)
