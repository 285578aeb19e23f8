"""Numbers of people, transfers, variables, ageing and staying at home, among stages and strata."""

import numpy as np
import pandas as pd
import pytest

import quaranta
from tests.study.strata.test_meaning import SIR, changed

# Nobody is infected, so people move only as each test says.
CALM = changed(
    SIR,
    model={"strata": {"vaccine": ["none", "full"], "risk": ["low", "high"]}, "stages": {"R": 2}},
    parameters={"beta": 0},
    flows={"waning": {"from": "R", "to": "S", "rate": 0}},
    population={"size": 1e5, "groups": {"young": 0.5, "old": 0.5}},
    initial={"people": {"S[high]": 2e4}},
    time={"days": 120},
)
pytestmark = pytest.mark.filterwarnings("ignore:Nobody ever enters", "ignore:.*go unused")


def run(study, **options):
    return quaranta.run(study, reproduction=False, **options).isel(scenario=0)


@pytest.mark.parametrize("options", [{}, {"replicates": 2}])
def test_doses_are_given_once_and_shared_among_labels(options):
    jabs = {"from": "S[none]", "to": "S[full]", "people": 1000, "priority": ["old"]}
    result = run(changed(CALM, flows={"jabs": jabs}), **options)
    given = result["strata.S"].sel(vaccine="full")
    expected = np.minimum(1000 * result["day"], 1e5)
    assert abs(given.sum(["group", "risk"]) - expected).max() < (1.5 if options else 0.1)
    assert given.sel(day=40, group="young").max() == 0
    share = given.sel(day=40, risk="high").sum("group") / 4e4
    np.testing.assert_allclose(share, 0.2, atol=0.01 if options else 1e-5)
    np.testing.assert_allclose(result["unused_jabs"].sum(["day", "group"]), 2e4, atol=1.5)


def test_doses_that_differ_by_label_are_each_label_s_own():
    study = changed(
        CALM,
        parameters={"doses": {"low": 100, "high": 300}},
        flows={"jabs": {"from": "S[none]", "to": "S[full]", "people": "doses"}},
        outcomes={
            "low": "total(jabs[low])",
            "high": "total(jabs[high])",
            "left": "total(unused_jabs)",
        },
    )
    np.testing.assert_allclose(run(study)["summary"], [12_000, 20_000, 16_000], rtol=1e-5)


def test_doses_over_a_bare_name_run_out_as_they_do_without_strata():
    jabs = {"from": "S", "to": "R", "rate": "1000 / S"}
    result = run(changed(CALM, flows={"jabs": jabs}, population={"size": 1e5}))
    np.testing.assert_allclose(result["R"], np.minimum(1000 * result["day"], 1e5), atol=0.1)


def test_transfers_keep_the_stage_and_take_from_every_label():
    transfers = {
        "recover": {"from": "S", "to": "R", "people": 1e4, "day": 0.5},
        "campaign": {"from": "R[none]", "to": "R[full]", "share": "cover", "day": 10},
    }
    study = changed(
        CALM,
        model={"transfers": transfers},
        parameters={"cover": {"low": 0.5, "high": 1}},
        flows={"waning": {"from": "R", "to": "S", "rate": 0.05}},
    )
    result = run(study).sel(day=30)
    left = np.exp(-0.1 * 29.5) * (1 + 0.1 * 29.5)  # of an Erlang stay with two stages
    found = result["strata.R"].sum("group").sel(vaccine="full")
    np.testing.assert_allclose(found, [4000 * left, 2000 * left], rtol=1e-4)


def test_like_strata_change_nothing_with_ageing_variables_and_staying_at_home():
    regions = pd.DataFrame({"region": ["A", "B"], "population": [6e4, 4e4]})
    travel = pd.DataFrame({"origin": ["A", "B"], "destination": ["B", "A"], "people": [9000, 7000]})
    plain = changed(
        SIR,
        rate="beta * exposure(I) + 1e-6 * water",
        model={"variables": {"water": {"change": "shed * I - water"}}, "stages": {"I": 2}},
        parameters={"shed": 0.1},
        population={
            "regions": {"file": regions},
            "groups": {"young": 0.5, "old": 0.5},
            "mobility": {"file": travel, "stay_home": ["I"]},
            "ageing": {"young": 200, "old": 300},
        },
        time={"days": 80},
    )
    split = changed(
        plain,
        model={"strata": {"kind": ["a", "b"]}},
        parameters={"shed": {"a": 0.1, "b": 0.1}},
        flows={"moves": {"from": "S[a]", "to": "S[b]", "people": 500}},
    )
    one, other = run(plain), run(split)
    for name in ("S", "I", "water"):
        np.testing.assert_allclose(other[name], one[name], rtol=1e-3, atol=1e-3)


def test_the_built_in_study_gives_no_warning_and_keeps_its_people():
    result = quaranta.run("italy-vaccination")
    assert not quaranta.about(result).warnings
    np.testing.assert_allclose(sum(result[x] for x in "SEIHRD").sum("group"), 59.2e6)
    strains = quaranta.check("italy-vaccination")["strains"]
    assert {x: one["r0"] for x, one in strains.items()} == pytest.approx(
        {"wild": 2.5, "delta": 4.5}
    )
