"""Reproduction numbers against their textbook formulas."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import quaranta
from tests.engine.studies import TWO_GROUPS, TWO_REGIONS, flows, run, sir

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")

B, G, S, M = 0.5, 0.2, 0.3, 0.01  # transmission, recovery, onset, mortality
MATRIX = np.array(TWO_GROUPS["contacts"]["matrix"])
RADIUS = max(np.linalg.eigvals(MATRIX))
INFECT, RECOVER = "S -> I: beta * exposure(I)", "I -> R: gamma"
LATENT = {"a": "S -> E: beta * exposure(I)", "b": f"E -> I: {S}", "c": RECOVER}


def vital(*names):
    return {"born": f"-> S: {M} * population"} | {f"die{x}": f"{x} ->: {M}" for x in names}


# Name → (flows, R0, the infected compartments)
MODELS = {
    "SIR": (flows(a=INFECT, b=RECOVER), B / G, "I"),
    "by hand": (flows(a="S -> I: beta * I / (S + I + R)", b=RECOVER), B / G, "I"),
    "mass action": (flows(a="S -> I: beta / 1e6 * I", b=RECOVER), B / G, "I"),
    "saturating": (flows(a="S -> I: beta * I / 1e6 / (1 + I / 50)", b=RECOVER), B / G, "I"),
    "escape": (flows(a="S -> I: 1 - exp(-beta * exposure(I))", b=RECOVER), B / G, "I"),
    "with imports": (flows(a=f"{INFECT} + 1e-6", b=RECOVER, c="-> I: 3"), B / G, "I"),
    "SIS": (flows(a=INFECT, b="I -> S: gamma"), B / G, "I"),
    "SIRS": (flows(a=INFECT, b=RECOVER, c="R -> S: 0.05"), B / G, "I"),
    "SEIR": (flows(**LATENT), B / G, "E I"),
    "SEIR with births": (flows(**LATENT, **vital(*"SEIR")), B * S / (S + M) / (G + M), "E I"),
    "reinfection": (flows(a=INFECT, b=RECOVER, c="R -> I: 0.3 * beta * exposure(I)"), B / G, "I"),
    "relapse": (
        flows(a=INFECT, b=RECOVER, c="R -> I: 0.05", **vital(*"SIR")),
        B * (0.05 + M) / (M * (G + 0.05 + M)),
        "I R",
    ),
    "asymptomatic": (
        flows(
            a="S -> I: 0.6 * beta * exposure(I + 0.5 * A)",
            b="S -> A: 0.4 * beta * exposure(I + 0.5 * A)",
            c=RECOVER,
            d="A -> R: 0.4",
        ),
        0.6 * B / G + 0.4 * 0.5 * B / 0.4,
        "I A",
    ),
    "leaky vaccine, before anyone has it": (
        flows(a=INFECT, b=RECOVER, c="S -> V: 0.02", d="V -> I: 0.3 * beta * exposure(I)"),
        B / G,
        "I",
    ),
    "two strains": (
        flows(a=INFECT, b=RECOVER, c="S -> J: 0.9 * exposure(J)", d="J -> R: 0.3"),
        3,
        "I J",
    ),
    "water": (
        flows(
            a="S -> I: beta * exposure(I) + 1e-3 * W / (W + 5e4)",
            b=RECOVER,
            shed="-> W: 10 * I",
            decay="W ->: 0.25",
        ),
        B / G + 1e6 * 1e-3 / 5e4 * 10 / (0.25 * G),
        "I W",
    ),
    "funerals": (
        flows(a="S -> I: beta * exposure(I + 2 * F)", b=RECOVER, c="I -> F: 0.1", d="F -> D: 0.5")
        | {"dead": ["F", "D"]},
        B / 0.3 + (0.1 / 0.3) * 2 * B / 0.5,
        "I F",
    ),
    "fear": (
        flows(a=INFECT, b=RECOVER, c="S -> P: 3 * exposure(I)", d="P -> S: 0.1"),
        B / G,
        "I",
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_r0_of_a_textbook_model(name):
    model, r0, infected = MODELS[name]
    found = quaranta.check(sir(model=model))
    assert found["r0"] == pytest.approx(r0, rel=1e-9)
    assert found["infected"] == infected.split()


def water(area):
    infect, shed = f"S -> I: 1e-7 * {area}(W)", f"-> W: {area}(I)"
    return flows(a=infect, b=RECOVER, shed=shed, decay="W ->: 0.5")


TREATED = "I -> R: min(0.3 * I, 100) / max(I, 1e-9)"
REMEMBERED = flows(a=f"{INFECT} + beta * M / population", b=RECOVER)
AWKWARD = {
    "one reservoir for all regions": (sir(model=water("national"), population=TWO_REGIONS), 1),
    "one reservoir for all groups": (sir(model=water("regional"), population=TWO_GROUPS), 1),
    "the larger of two like terms": (
        sir(model=flows(a="S -> I: beta * max(I, 1 * I) / population", b=RECOVER)),
        2.5,
    ),
    "treatment up to a capacity": (sir(model=flows(a=INFECT, b=RECOVER, c=TREATED)), 1),
    "infection through a memory": (
        sir(model=REMEMBERED | {"memories": {"M": {"of": "I", "delay": 3}}}),
        5,
    ),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_r0_of_an_awkward_model_is_right_or_not_given(name):
    study, r0 = AWKWARD[name]
    assert quaranta.check(study)["r0"] in (None, pytest.approx(r0, rel=1e-6))


def test_a_second_class_of_the_susceptible_counts_when_declared_and_is_warned_of_when_not():
    model = flows(a=INFECT, b=RECOVER, c="H -> I: 3 * beta * exposure(I)")
    initial = {"people": {"I": 1, "H": 5e5}}
    declared = quaranta.check(sir(model=model | {"susceptible": ["S", "H"]}, initial=initial))
    assert (declared["r0"], declared["warnings"]) == (pytest.approx(5), [])
    assert "susceptible" in " ".join(quaranta.check(sir(model=model, initial=initial))["warnings"])


def test_r0_when_the_first_compartment_is_not_the_susceptible():
    model = flows(waning="M -> S: 0.1", a=INFECT, b=RECOVER)
    study = sir(model=model, initial={"people": {"I": 1, "S": 9e5}})
    assert quaranta.check(study)["r0"] == pytest.approx(0.9 * B / G)
    assert quaranta.check(sir(model=model))["r0"] is None


def test_r0_of_a_disease_carried_by_mosquitoes():
    """Ross and Macdonald's number, whose root is the growth in one generation of either host."""
    model = flows(
        bitten="S -> I: 0.3 * 0.5 * Z / (S + I + R)",
        recovered=RECOVER,
        biting="X -> Y: 0.3 * 0.4 * I / (S + I + R)",
        ripening="Y -> Z: 0.1",
        hatching="-> X: 0.08 * (X + Y + Z)",
        **{f"die{x}": f"{x} ->: 0.08" for x in "XYZ"},
    )
    study = sir(size=6e6, model=model, initial={"people": {"I": 10, "X": 5e6}})
    squared = 5 * 0.3**2 * 0.5 * 0.4 * (0.1 / 0.18) / (G * 0.08)
    assert quaranta.check(study)["r0"] == pytest.approx(np.sqrt(squared), rel=1e-9)


def test_vaccination_lowers_the_number_along_the_run():
    model = MODELS["leaky vaccine, before anyone has it"][0]
    result = run(sir(50, model=model, seeded=0), reproduction=True)
    unprotected = np.exp(-0.02 * np.arange(51))
    assert_allclose(result["reproduction.number"], 2.5 * (0.3 + 0.7 * unprotected), rtol=1e-6)


def test_growth_rates():
    seir = (np.sqrt((S - G) ** 2 + 4 * S * B) - S - G) / 2
    assert quaranta.check(sir())["growth_rate"] == pytest.approx(B - G)
    assert quaranta.check(sir(model=flows(**LATENT)))["growth_rate"] == pytest.approx(seir)
    daily = quaranta.check(sir(model={"time": "daily"}))
    assert (daily["r0"], daily["growth_rate"]) == pytest.approx((B / G, np.log(1 + B - G)))


def test_a_model_without_infection_or_without_recovery_has_no_r0():
    assert quaranta.check(sir(model=flows(a="S -> I: beta", b=RECOVER)))["r0"] is None
    endless = quaranta.check(sir(model=flows(a=INFECT)))
    assert (endless["r0"], endless["growth_rate"]) == (None, B)
    json.dumps(endless, allow_nan=False)


def test_r0_of_many_linked_regions_is_the_spectral_radius():
    rng = np.random.default_rng(0)
    names, people = [f"p{k}" for k in range(80)], rng.integers(1e4, 1e5, 80)
    trips = rng.integers(50, 500, (80, 80)) * (rng.random((80, 80)) < 0.05) * (1 - np.eye(80))
    regions = pd.DataFrame(
        {"region": names, "population": people, "beta": rng.uniform(0.4, 0.5, 80)}
    )
    origin, destination = np.nonzero(trips)
    table = {"origin": np.array(names)[origin], "destination": np.array(names)[destination]}
    table = pd.DataFrame(table | {"flow": trips[origin, destination]})
    study = sir(population={"regions": regions, "mobility": {"file": table}})
    del study["parameters"]["beta"]
    Z = trips / people[:, None]
    Z += np.diag(1 - Z.sum(axis=1))
    generation = np.diag(regions["beta"] * people) @ Z @ np.diag(1 / (people @ Z)) @ Z.T / G
    radius, found = max(abs(np.linalg.eigvals(generation))), quaranta.check(study)
    assert (found["r0"], found["growth_rate"]) == pytest.approx((radius, G * (radius - 1)), 1e-7)


def test_the_fastest_of_many_regions_need_not_have_the_highest_r0():
    names = [f"p{k}" for k in range(150)]
    beta, gamma = np.full(150, 0.3), np.full(150, 0.25)
    beta[:2], gamma[:2] = (0.2, 1.5), (0.05, 1.0)
    regions = pd.DataFrame({"region": names, "population": 1e4, "beta": beta, "gamma": gamma})
    table = pd.DataFrame({"origin": names[2:-1], "destination": names[3:], "flow": 100})
    study = sir(population={"regions": regions, "mobility": {"file": table}}) | {"parameters": {}}
    found = quaranta.check(study)
    assert (found["r0"], found["growth_rate"]) == pytest.approx((0.2 / 0.05, 1.5 - 1.0), 1e-7)


def test_control_numbers():
    interventions = {
        "shield": {"scale": {"contacts": 0.3}, "groups": ["old"], "start": 50, "ramp": 10},
        "isolate": {"scale": {"gamma": 2}, "start": {"when": "I > 1000"}},
    }
    study = sir(population=TWO_GROUPS, interventions=interventions)
    found = quaranta.check(study, under=["shield", "isolate"])
    shielded = max(np.linalg.eigvals(MATRIX * [[1, 0.3], [0.3, 0.3]])) * B / G
    assert found["r0"] == pytest.approx(RADIUS * B / G)
    assert found["control_numbers"] == pytest.approx(
        {"shield": shielded, "isolate": found["r0"] / 2}
    )
    assert found["control_number"] == pytest.approx(shielded / 2)
    assert found["control_growth_rate"] == pytest.approx(G * (shielded - 2))


def test_the_critical_contact_factor():
    found = quaranta.check(sir(population=TWO_GROUPS))["critical_contacts"]
    assert found == pytest.approx(G / (B * RADIUS))
    partly = flows(a=f"{INFECT} + 0.1 * I / population", b=RECOVER)
    assert quaranta.check(sir(model=partly))["critical_contacts"] == pytest.approx((G - 0.1) / B)
    assert quaranta.check(sir(model=MODELS["water"][0]))["critical_contacts"] is None


@pytest.mark.parametrize(
    ("name", "model", "population", "value"),
    [
        ("beta", {}, TWO_GROUPS, 3 * G / RADIUS),
        ("beta", {"time": "daily"}, TWO_GROUPS, 3 * G / RADIUS),
        ("gamma", {}, {"size": 1e6}, B / 3),
        ("beta", flows(a=f"{INFECT} + 0.1 * I / population", b=RECOVER), {"size": 1e6}, 0.5),
        ("gamma", flows(**LATENT, **vital(*"SEIR")), {"size": 1e6}, B * S / (S + M) / 3 - M),
    ],
)
def test_a_parameter_is_set_from_r0(name, model, population, value):
    solved = sir(model=model, population=population, parameters={name: {"r0": 3}})
    assert quaranta.check(solved)["r0"] == pytest.approx(3, rel=1e-7)
    result = run(solved | {"outcomes": {"value": name}}, keep="outcomes")
    assert result["summary"].item() == pytest.approx(value, rel=1e-7)


def test_an_r0_that_no_value_gives_is_refused():
    study = sir(model=MODELS["water"][0], parameters={"beta": {"r0": 2}})
    with pytest.raises(quaranta.QuarantaError, match="R0"):
        run(study)


def test_r0_of_regions_that_do_not_mix_is_the_highest():
    study = sir(population=TWO_REGIONS, parameters={"beta": {"East": 0.3, "West": 0.7}})
    assert quaranta.check(study)["r0"] == pytest.approx(3.5)
    assert quaranta.check(study, parameters={"beta[West]": 0.1})["r0"] == pytest.approx(1.5)


@pytest.mark.parametrize("name", ["SIR", "by hand"])
def test_the_number_along_a_run_follows_the_susceptible_and_the_measures(name):
    measure = {"m": {"scale": {"beta": 0.6}, "start": 20, "end": 40}}
    result = run(sir(model=MODELS[name][0], interventions=measure), reproduction=True)
    kept = np.where((result["day"] >= 20) & (result["day"] < 40), 0.6, 1)
    assert_allclose(result["reproduction.number"], kept * 2.5 * result["S"] / 1e6, rtol=1e-9)


def test_the_effective_contact_rate_of_scala_and_others():
    result = run(sir(population=TWO_GROUPS), reproduction=True)
    s, i, n = result["S"].values, result["I"].values, result["population"].values
    expected = np.einsum("ab,ta,tb->t", MATRIX, s, i / n) / (s.sum(1) * i.sum(1) / n.sum())
    assert_allclose(result["reproduction.contacts"], expected, rtol=1e-9)


def test_the_final_size_under_a_measure():
    measure = {"m": {"scale": {"contacts": 0.8}, "start": 30, "end": 40}}
    size = quaranta.check(sir(seeded=1e-3, interventions=measure), under="m", final_size=True)
    assert size["final_size"] == pytest.approx(1 - np.exp(-2 * size["final_size"]), rel=1e-6)
    assert size["final_size"] > 0.5
    assert quaranta.check(sir(model=MODELS["SIS"][0]), final_size=True)["final_size"] is None


def test_an_unknown_measure_is_refused():
    study = sir(interventions={"lockdown": {"scale": {"contacts": 0.5}}})
    with pytest.raises(quaranta.QuarantaError, match='Did you mean "lockdown"'):
        quaranta.check(study, under="lockdwn")
