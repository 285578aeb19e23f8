"""An imported study is one to go on with, and its R0 is right or absent."""

import numpy as np
import pytest
from ruamel.yaml import YAML

import quaranta
from tests.sbml.models import SIR, Imported, assert_follows, document, sir

RATES = {"beta": 0.5, "gamma": 0.2, "N": 1000, "p": 0.3, "mu": 0.01}
PEOPLE = SIR["species"]
RECOVERY = {"recovery": "I -> R; gamma * I"}
CLASSES = {"a": "S1 -> I; beta * S1 * I / N", "b": "S2 -> I; 3 * beta * S2 * I / N"} | RECOVERY
KNOWN = {
    "stoichiometry": (sir(), 2.5),
    "mass action": (sir(reactions={"infection": "S -> I; 1e-3 * S * I"}), 5),
    "a reaction for each term": (
        document(
            PEOPLE,
            RATES,
            {"a": "S -> ; beta * S * I / N", "b": "-> I; I * beta / N * S"}
            | {"c": "I -> ; (gamma + mu) * I", "d": "-> R; gamma * I"},
        ),
        0.5 / 0.21,
    ),
    "rate rules of parameters": (
        document(
            {},
            RATES | {"C": 10, "I": 10, "A": 0, "S": 990, "R": 0, "force": 0},
            rules={"force": "beta * (I + A / 2) / (S + I + A + R)"},
            rates={
                "C": "force * S",
                "S": "mu * (S + I + A + R) - force * S - mu * S",
                "I": "p * force * S - (gamma + mu) * I",
                "A": "(1 - p) * force * S - gamma * A - mu * A",
                "R": "gamma * (I + A) - mu * R",
            },
        ),
        0.5 * 0.65 / 0.21,
    ),
    "factored rate rules": (
        document(
            {"I": 10, "S": 990},
            RATES,
            rates={"I": "I * (beta * S / N - gamma)", "S": "I * (gamma - beta * S / N)"},
        ),
        2.5,
    ),
    "mosquitoes": (
        document(
            {"Sv": 4990, "Iv": 10, "Sh": 1000, "Ih": 0},
            RATES,
            {"a": "Sh + Iv -> Ih + Iv; 0.1 * Sh * Iv / N", "b": "Sv -> Iv; 0.2 * Sv * Ih / N"}
            | {"c": "Ih -> Sh; gamma * Ih", "d": "Iv -> ; 0.1 * Iv"},
        ),
        np.sqrt(0.1 / 0.1 * 0.2 * 5 / 0.2),
    ),
    "water": (
        document(
            PEOPLE | {"W": 1e9},
            RATES,
            {"a": "S -> I; beta * S * W / (1e6 + W)", "b": "I -> I + W; 100 * I"}
            | {"c": "W ->; W / 4"}
            | RECOVERY,
        ),
        0.5 * 1000 / 1e6 * 100 * 4 / 0.2,
    ),
    "two classes": (
        document({"S1": 600, "S2": 400, "I": 0, "R": 0}, RATES, CLASSES),
        2.5 * (0.6 + 3 * 0.4),
    ),
    "caution": (sir(reactions={"infection": "S -> I; beta * (1 - I / N) * S * I / N"}), 2.5),
    "crowding": (sir(reactions={"growth": "-> S; 0.1 * S * (1 - S / N)"}), 2.5),
}


@pytest.mark.parametrize("name", KNOWN)
def test_species_are_compartments_with_the_r0_of_theory(tmp_path, name):
    made, r0 = KNOWN[name]
    imported = Imported(made, tmp_path)
    found = imported.check()
    assert found["r0"] == pytest.approx(r0)
    assert not imported.notes
    assert not found["warnings"]
    model = YAML(typ="safe").load(imported.text)["model"]
    assert model["compartments"][0] in ("S", "Sh", "S1")
    assert set(model.get("variables", ())) <= {"C", "W"}


UNCLEAR = {
    "the susceptible are implied": document(
        {"R": 0, "E": 0, "I": 10},
        RATES,
        {"a": "-> E; beta * (N - E - I - R) * I / N", "b": "E -> I; E / 3"} | RECOVERY,
    ),
    "infections take nobody": document(
        {"S": 900, "I": 10, "R": 90},
        RATES,
        {"a": "S -> ; k * S * I; k = 1e-3", "b": "-> I; k * S * I; k = 1e-3"} | RECOVERY,
    ),
    "news that everyone makes": sir(
        species={"M": 0},
        reactions={"infection": "S -> I; beta * exp(-M) * S * I / N"}
        | {"news": "-> M; (S + I) / N", "fading": "M -> ; M"},
    ),
    "ages": document(
        {"S1": 600, "S2": 390, "I": 10, "R": 0}, RATES, CLASSES | {"ageing": "S1 -> S2; 1e-4 * S1"}
    ),
}


@pytest.mark.parametrize("name", UNCLEAR)
def test_an_r0_that_could_be_wrong_is_not_shown(tmp_path, name):
    imported = Imported(UNCLEAR[name], tmp_path)
    assert imported.check()["r0"] is None
    assert "no R0" in imported.notes


def test_relapse_counts_towards_r0(tmp_path):
    made = sir(reactions={"relapse": "R -> I; 0.01 * R", "deaths": "R -> ; 0.03 * R"})
    assert Imported(made, tmp_path).check()["r0"] == pytest.approx(2.5 / (1 - 0.25))


@pytest.mark.parametrize("deaths", [{}, {"deaths": "I -> ; 0.05 * I"}])
def test_groups_and_measures_can_be_added(tmp_path, deaths):
    imported = Imported(sir(reactions=deaths), tmp_path)
    study = YAML(typ="safe").load(imported.text)
    study["population"]["groups"] = {"young": 0.3, "old": 0.7}
    study["interventions"] = {"closure": {"scale": {"contacts": 0.4}}}
    found = quaranta.check(study)
    r0 = 0.5 / (0.25 if deaths else 0.2)
    assert (found["r0"], found["control_numbers"]["closure"]) == pytest.approx((r0, 0.4 * r0))
    if deaths:
        del study["interventions"]
        assert_follows(quaranta.run(study)["I"].sum("group").to_numpy(), imported.run("I"))
