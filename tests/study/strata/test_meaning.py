"""Stages, strata and variants against theory and against the laws that any model obeys."""

import copy
import pickle
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import optimize, stats

import quaranta
from quaranta.study.load import load_resolved

SIR = {
    "format": 1,
    "time": {"days": 400},
    "population": {"size": 1e6},
    "parameters": {"beta": 0.5, "gamma": 0.2},
    "model": {
        "compartments": ["S", "I", "R"],
        "flows": {
            "infections": {"from": "S", "to": "I", "rate": "beta * exposure(I)"},
            "recoveries": {"from": "I", "to": "R", "rate": "gamma"},
        },
    },
    "initial": {"people": {"I": 1}},
}


def changed(study, *, rate=None, model=(), parameters=(), flows=(), **sections):
    study = copy.deepcopy(study) | sections
    study["parameters"] |= dict(parameters)
    study["model"] |= dict(model)
    study["model"]["flows"] |= dict(flows)
    if rate:
        study["model"]["flows"]["infections"]["rate"] = rate
    return study


VACCINE = changed(
    SIR,
    rate="protection * beta * exposure(infectiousness * I)",
    model={"strata": {"vaccine": ["none", "full"]}, "stages": {"I": 2}},
    parameters={"protection": {"none": 1, "full": 0.3}, "infectiousness": {"none": 1, "full": 0.6}},
    initial={"people": {"I": 1, "S[full]": 4e5}},
    outcomes={"none": "total(infections[none])", "full": "total(infections[full])"},
)
VARIANTS = changed(
    SIR,
    model={"variants": ["wild", "delta"]},
    parameters={"beta": {"r0": {"wild": 1.5, "delta": 4}}, "arrival": {"wild": 0, "delta": 300}},
    flows={
        "again": {"from": "R[wild]", "to": "I[delta]", "rate": "0.4 * beta * exposure(I[delta])"}
    },
    time={"days": 600},
    initial={"day": "arrival", "people": {"I": 1}},
    outcomes={"wild": "total(infections[wild])", "delta": "total((infections + again)[delta])"},
)


def outcomes(study, **options):
    return quaranta.run(study, reproduction=False, **options)["summary"].values[0]


def final_sizes(protection=(1, 0.3), beta=0.5):
    """The infected of each label, from the final-size relation for several kinds of people."""
    people, weights = np.array([6e5, 4e5]), np.array([1, 0.6])

    def infected(force):
        return people * -np.expm1(-np.array(protection) * force)

    return infected(
        optimize.brentq(lambda x: beta / 0.2 * weights @ infected(x) / 1e6 - x, 0.01, 9)
    )


def test_final_sizes_and_r0_of_a_leaky_vaccine():
    np.testing.assert_allclose(outcomes(VACCINE), final_sizes(), rtol=1e-4)
    assert quaranta.check(VACCINE)["r0"] == pytest.approx(2.5 * (0.6 + 0.4 * 0.3 * 0.6), rel=1e-5)


@pytest.mark.parametrize(
    ("values", "protection"),
    [
        ({"protection[full]": 0.5}, (1, 0.5)),
        ({"protection": 0.9}, (0.9, 0.9)),
        ({"protection": "1.2 * protection"}, (1.2, 0.36)),
        ({"protection[vaccine=full]": "protection[none] / 2"}, (1, 0.5)),
    ],
)
def test_setting_and_scaling_a_label_or_the_whole(values, protection):
    expected = final_sizes(protection)
    result = quaranta.run(VACCINE, parameters=values, reproduction=False)
    np.testing.assert_allclose(result["summary"].values[0], expected, rtol=1e-4)
    np.testing.assert_allclose(outcomes(result), expected, rtol=1e-4)  # as it was saved
    in_scenario = VACCINE | {"scenarios": {"other": {"set": values}}}
    np.testing.assert_allclose(outcomes(in_scenario), expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("measure", "protection"),
    [
        ({"scale": {"protection": 2}}, (2, 0.6)),
        ({"scale": {"protection[full]": 2}}, (1, 0.6)),
        ({"scale": {"protection": {"full": 2}}}, (1, 0.6)),
        ({"scale": {"protection": 2}, "strata": ["full"]}, (1, 0.6)),
        ({"scale": {"protection": "1 / infectiousness"}}, (1, 0.5)),
    ],
)
def test_measures_on_labels(measure, protection):
    found = outcomes(VACCINE | {"interventions": {"measure": measure}})
    np.testing.assert_allclose(found, final_sizes(protection), rtol=1e-4)


def test_a_measure_for_one_label_scales_each_contact_once():
    study = VACCINE | {"interventions": {"pass": {"scale": {"contacts": 0.5}, "strata": "none"}}}
    contacts = np.array([[0.5, 0.5], [0.5, 1]])
    matrix = 2.5 * np.outer([0.6, 0.4 * 0.3], [1, 0.6]) * contacts
    found = quaranta.check(study)["control_numbers"]["pass"]
    assert found == pytest.approx(np.linalg.eigvals(matrix).max(), rel=1e-5)


def test_advice_on_an_r0_among_the_vaccinated_gives_the_right_rate():
    study = changed(VACCINE, parameters={"beta": {"r0": 2.5}})
    (warning,) = quaranta.check(study)["warnings"]
    factor = re.search(r"multiply it by ([\d.]+)\.", warning)[1]
    mended = changed(study, parameters={"beta": {"r0": f"2.5 * {factor}"}})
    assert float(quaranta.check(mended)["parameters"]["beta"]) == pytest.approx(0.5, rel=1e-4)
    assert not quaranta.check(changed(study, model={"susceptible": ["S"]}))["warnings"]


def test_advice_on_a_force_of_infection_by_hand_gives_the_right_final_size():
    rate = "protection * beta * infectiousness * I / population"
    (warning,) = quaranta.load(changed(VACCINE, rate=rate))._resolved.warnings
    mended = rate.replace("infectiousness * I", re.search(r"sum\(.*?\)", warning)[0])
    np.testing.assert_allclose(outcomes(changed(VACCINE, rate=mended)), final_sizes(), rtol=1e-4)


def test_a_sweep_over_a_label():
    swept = quaranta.sweep(VACCINE, vary={"protection[full]": [0.1, 0.5]})
    for value in (0.1, 0.5):
        found = swept["summary"].sel({"protection[full]": value}).values.ravel()
        np.testing.assert_allclose(found, final_sizes((1, value)), rtol=1e-4)


def test_stays_are_erlang_with_the_same_shares_of_exits_across_a_move():
    study = changed(
        SIR,
        model={
            "compartments": ["S", "I", "R", "D"],
            "stages": {"I": 3},
            "strata": {"care": ["no", "yes"]},
        },
        parameters={"beta": 0},
        flows={
            "deaths": {"from": "I", "to": "D", "rate": 0.05},
            "admissions": {"from": "I[no]", "to": "I[yes]", "rate": 0.3},
        },
        initial={"people": {"I": 1000}},
        time={"days": 30},
    )
    result = quaranta.run(study, reproduction=False).isel(scenario=0)
    left = 1000 * stats.gamma.sf(result["day"], 3, scale=4 / 3)
    np.testing.assert_allclose(result["I"], left, atol=0.01)
    np.testing.assert_allclose(result["D"], 0.2 * (1000 - left), atol=0.01)
    waiting = left * np.exp(-0.3 * result["day"])
    np.testing.assert_allclose(result["strata.I"].sel(care="no"), waiting, atol=0.01)
    assert not [name for name in result.variables if "stage" in name]


def test_each_variant_has_its_r0_and_its_final_size():
    strains = quaranta.check(VARIANTS)["strains"]
    assert {x: one["r0"] for x, one in strains.items()} == pytest.approx({"wild": 1.5, "delta": 4})
    assert strains["delta"]["infected"] == ["I[delta]"]
    wild = optimize.brentq(lambda z: 1 - np.exp(-1.5 * z) - z, 0.1, 1)
    delta = optimize.brentq(
        lambda z: 1 - (1 - wild) * np.exp(-4 * z) - wild * np.exp(-1.6 * z) - z, 0.1, 1
    )
    np.testing.assert_allclose(outcomes(VARIANTS), [1e6 * wild, 1e6 * delta], rtol=2e-4)


@pytest.mark.parametrize(
    ("parameters", "values", "expected"),
    [
        ({"beta": {"wild": {"r0": 2}, "delta": {"r0": 3}}}, {}, [2, 3]),
        ({"beta": {"wild": {"r0": 2}, "delta": "2 * beta[wild]"}}, {}, [2, 4]),
        ({"beta": {"r0": "R0"}, "R0": {"wild": 2, "delta": 3}}, {"R0[delta]": 5}, [2, 5]),
        ({"gamma": {"wild": 0.1, "delta": 0.3}}, {}, [1.5, 4]),
        ({"beta": {"r0": 2, "of": "delta"}, "gamma": {"wild": 0.1, "delta": 0.2}}, {}, [4, 2]),
        ({}, {"beta": "beta / 2"}, [0.75, 2]),
        ({}, {"beta[wild]": 0.6}, [3, 4]),
        ({}, {"beta": 0.6}, [3, 3]),
    ],
)
def test_ways_to_give_each_variant_an_r0(parameters, values, expected):
    found = quaranta.check(changed(VARIANTS, parameters=parameters), parameters=values)
    assert [one["r0"] for one in found["strains"].values()] == pytest.approx(expected)


@pytest.mark.parametrize(
    "spelling",
    [
        {"variants": {"labels": ["wild", "delta"], "of": ["I", "R"]}},
        {"strata": {"variant": ["wild", "delta"]}},
        {"strata": {"lineage": {"labels": ["wild", "delta"], "compartments": ["I", "R"]}}},
    ],
)
def test_spellings_of_variants_agree(spelling):
    models = [
        load_resolved(x).model
        for x in (VARIANTS, changed(VARIANTS, model={"variants": None} | spelling))
    ]
    first, second = ([(x.source, x.target, x.rate) for x in model.flows] for model in models)
    assert first == second


@pytest.mark.parametrize(
    "rate",
    [
        "beta * exposure(I) + 1e-5",
        "beta * exp(-I / 1e5) * (exposure(I) + 1e-5)",
        "1 - exp(-beta * I / (S + I + R))",
    ],
)
def test_splitting_into_like_strata_and_variants_changes_no_total(rate):
    plain = changed(
        SIR,
        rate=rate,
        population={"size": 1e6, "groups": {"young": 0.6, "old": 0.4}},
        flows={
            "births": {"to": "S", "inflow": 100},
            "again": {"from": "R", "to": "I", "rate": "0.1 * beta * exposure(I)"},
            "treated": {"from": "I", "to": "R", "rate": "min(500, 0.1 * I) / max(I, 1e-9)"},
        },
        initial={"people": {"I": 100}},
        time={"days": 120},
    )
    # A chance for each variant is not quite the chance for their sum, so that has only one.
    seeds = {"I": 100} if rate.startswith("1 -") else {"I": 30, "I[b, y]": 70}
    split = changed(
        plain,
        model={
            "strata": {"kind": ["a", "b"]},
            "variants": {"labels": ["x", "y"], "of": ["I", "R"]},
        },
        flows={"moves": {"from": "S[a]", "to": "S[b]", "rate": 0.02}},
        initial={"people": seeds},
    )
    one, other = quaranta.run(plain), quaranta.run(split)
    for name in ("S", "I", "R", "infections", "again", "births", "reproduction.number"):
        np.testing.assert_allclose(other[name], one[name], rtol=1e-3, atol=1e-3)
    xr.testing.assert_allclose(other["strata.I"].sum(["kind", "variant"]), other["I"])


def test_a_stratum_that_is_decided_at_infection():
    study = changed(
        SIR,
        rate="share * beta * exposure(I[mild, severe])",
        model={"strata": {"course": {"labels": ["mild", "severe"], "of": "I"}}},
        parameters={"share": {"mild": 0.9, "severe": 0.1}},
        outcomes={"severe": "total(recoveries[severe]) / population"},
    )
    size = optimize.brentq(lambda z: 1 - np.exp(-2.5 * z) - z, 0.1, 1)
    assert outcomes(study) == pytest.approx([0.1 * size], rel=1e-4)


def reports(label):
    result = quaranta.run(VACCINE | {"time": {"days": 150}}, reproduction=False)
    counts = result["strata.infections"].sel(vaccine=label).values[0, 1:]
    return pd.DataFrame({"day": np.arange(1, 151), "cases": counts})


def fitted(fit):
    observations = {
        x: {"file": reports(x), "column": "cases", "matches": f"infections[{x}]"}
        for x in ("none", "full")
    }
    start = {"protection": {"none": 0.9, "full": 0.4}}
    study = changed(VACCINE, parameters=start, observations=observations, time={"days": 150})
    return quaranta.fit(study | {"fit": {"search": "local", "draws": 20} | fit})


@pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")
def test_a_fit_finds_each_label():
    estimate = {"protection": {"bounds": ["protection / 2", 1.5], "per": "vaccine"}}
    result = fitted({"estimate": estimate, "loss": "poisson"})
    assert list(result["parameter"].values) == ["protection[none]", "protection[full]"]
    np.testing.assert_allclose(result["estimate"], [1, 0.3], rtol=0.01)


@pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")
def test_a_drift_of_the_whole_and_an_estimate_of_one_label():
    result = fitted(
        {"estimate": {"protection[full]": [0.1, 1]}, "drift": {"protection": {"every": 30}}}
    )
    assert result["estimate"].values[0] == pytest.approx(0.3 * 0.9, rel=0.05)
    infected = quaranta.run(result, reproduction=False)["summary"].mean("replicate").values[0]
    np.testing.assert_allclose(
        infected, [reports(x)["cases"].sum() for x in ("none", "full")], rtol=0.05
    )


def test_the_short_form_is_kept_and_shown():
    study = quaranta.load(VACCINE)
    assert quaranta.load(study.to_yaml()).to_dict()["model"] == VACCINE["model"]
    found = quaranta.check(study)
    assert (found["compartments"], found["infected"]) == (["S", "I", "R"], ["I"])
    assert found["parameters"]["protection[full]"] == "0.3"
    assert "dI/dt = infections - recoveries" in found["equations"]
    assert not found["warnings"]
    copied = pickle.loads(pickle.dumps(load_resolved(study)))  # as a cluster needs
    assert copied.model.compartments == load_resolved(study).model.compartments


def test_the_new_words_are_still_free_as_names():
    study = changed(SIR, rate="stages * strata * variants * exposure(I)")
    study["parameters"] |= {"stages": 0.5, "strata": 1, "variants": 1}
    assert quaranta.check(study)["r0"] == pytest.approx(2.5)


def test_files_and_charts_have_each_stratum(tmp_path):
    study = changed(VARIANTS, model={"strata": {"kind": ["a", "b.1/2"]}}, time={"days": 320})
    study["initial"] = [study["initial"], {"people": {"S[b.1/2]": 1e5}}]
    study["model"]["flows"]["moves"] = {"from": "S[a]", "to": "S[b.1/2]", "rate": 1e-3}
    study["report"] = {"curves": ["I", "I[b.1/2]"]}
    result = quaranta.run(study)
    quaranta.save(result, tmp_path)
    table, totals = (pd.read_csv(tmp_path / x) for x in ("strata.csv", "trajectories.csv"))
    for name in ("S", "I", "again"):
        np.testing.assert_allclose(table.groupby("day")[name].sum(), totals[name], atol=1e-6)
    own = table[table["kind"] == "b.1/2"].groupby("day")["I"].sum()
    np.testing.assert_allclose(own, totals["I[b_1_2]"], atol=1e-6)
    with xr.open_dataset(tmp_path / "results.nc") as stored:
        assert stored["strata.I"].dims == ("scenario", "day", "kind", "variant")
        assert "delta" in quaranta.chart(stored, "strata", stratum="variant").to_json()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("exposure(I)", "exposure(I[ful])", 'unknown label "ful". Did you mean "full"?'),
        ("exposure(I)", "exposure(I[old])", "picks regions or groups only in triggers"),
        ("exposure(I)", "exposure(J)", 'unknown name "J"'),
        ("full: 0.3", "ful: 0.3", 'unknown label "ful"'),
        (", full: 0.3", "", 'no value for "full"'),
        ("{I: 2}", "{J: 2}", 'unknown compartment "J"'),
        ("{I: 2}", "{I: 999}", "with their stages and strata, these are"),
        ("max(I)", "protection", '"protection" differs by vaccine, so it has no single value'),
        ("max(I)", "I", "I changes over time. Say which value you mean: max(I)"),
        ("max(I)", "max(S[delta])", '"S" is not split by variant'),
        ("max(I)", "population[full]", '"population" is not split by vaccine'),
        ("max(I)", "total(jabs[full])", "counts nobody"),
        ("to: 'S[full]'", "to: 'S[none]'", "to itself"),
        ("vaccine: [", "region: [", '"region" cannot name a stratum'),
        ("[wild, delta]", "{labels: [wild, delta], of: R}", "no infection leads into"),
    ],
)
def test_errors_show_the_line_that_was_written(old, new, message):
    text = """
format: 1
time: {days: 10}
population: {size: 1000, groups: {young: 0.5, old: 0.5}}
parameters: {protection: {none: 1, full: 0.3}}
model:
  compartments: [S, I, R]
  stages: {I: 2}
  strata: {vaccine: [none, full]}
  variants: [wild, delta]
  flows:
    infections: {from: S, to: I, rate: 'protection * exposure(I)'}
    recoveries: {from: I, to: R, rate: 0.2}
    jabs: {from: 'S[none]', to: 'S[full]', rate: 0.01}
outcomes:
  peak: max(I)
""".replace(old, new)
    with pytest.raises(quaranta.QuarantaError, match=re.escape(message)) as caught:
        quaranta.load(text)
    assert str(caught.value).splitlines()[1] in text.splitlines()
    assert "(stage" not in str(caught.value)
