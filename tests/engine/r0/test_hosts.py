"""R0 with several host species, against formulas worked out by hand."""

from math import exp, sqrt

import pytest

import quaranta
from tests.engine.studies import TWO_REGIONS, flows, run

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")


def study(model, first, seeds, days=100, **more):
    """`first` is how many stay in the first compartment. `more` goes under the model."""
    return {
        "format": 1,
        "time": {"days": days},
        "population": {"size": first + sum(seeds.values())},
        "model": model | more,
        "initial": {"people": seeds},
    }


def dying(rate, *names):
    return {f"die_{name}": f"{name} ->: {rate}" for name in names}


DOGS = {"dog": "Sd -> Id: 0.2 * Id / 10000", "dog_dies": "Id ->: 0.1"}
MEN = {"man": "Sm -> Im: 1e-8 * Id", "man_dies": "Im ->: 0.1"}
NH, NV = "(Sh + Ih + Rh)", "(Sv + Ev + Iv)"
PEOPLE = {"ih": f"Sh -> Ih: 0.15 * Iv / {NH}", "rec": "Ih -> Rh: 0.05", "wane": "Rh -> Sh: 0.01"}
BITING = {"iv": f"Sv -> Ev: 0.15 * Ih / {NH}", "inc": "Ev -> Iv: 0.1"}
MOSQUITOES = BITING | dying(0.1, "Sv", "Ev", "Iv")
ROSS = flows(**PEOPLE, **MOSQUITOES, hatch=f"-> Sv: 0.1 * {NV}")


def ross(mosquitoes_each):
    return sqrt(mosquitoes_each * 0.15**2 * 0.5 / (0.05 * 0.1))


BITES = f"0.5 * 19 / (0.5 * {NV} + 19 * {NH})"
SOUND = {
    "spillover": (study(flows(**DOGS, **MEN), 9999, {"Id": 1, "Sm": 1e6}), 2),
    "the dead end comes first": (study(flows(**MEN, **DOGS), 1e6, {"Id": 900, "Sd": 9100}), 2),
    "the dead end has cases": (study(flows(**DOGS, **MEN), 9999, {"Id": 1, "Sm": 1, "Im": 5e4}), 2),
    "weak chains in the second host": (
        study(
            flows(**DOGS, **MEN | {"man": "Sm -> Im: 1e-8 * (Id + 3 * Im)"}),
            9999,
            {"Id": 1, "Sm": 1e6},
        ),
        2,
    ),
    "one compartment for the dead of both": (
        study(
            flows(**DOGS | MEN | {"dog_dies": "Id -> D: 0.1", "man_dies": "Im -> D: 0.1"}),
            9999,
            {"Id": 1, "Sm": 1e6},
        ),
        2,
    ),
    "Ross and Macdonald": (study(ROSS, 1000, {"Sv": 9000, "Iv": 1000}), ross(10)),
    "every mosquito infected": (study(ROSS, 1000, {"Iv": 1e4}), ross(10)),
    "every person seeded": (study(ROSS, 0, {"Ih": 300, "Rh": 700, "Sv": 1e4}), ross(10)),
    "the mosquitoes come first": (
        study(
            flows(**MOSQUITOES, **PEOPLE, hatch=f"-> Sv: 0.1 * {NV}"),
            1e4,
            {"Sh": 500, "Ih": 100, "Rh": 400},
        ),
        ross(10),
    ),
    "mosquitoes that only hatch later": (
        study(flows(**PEOPLE, **MOSQUITOES, hatch="-> Sv: 500"), 999, {"Ih": 1}),
        ross(5),
    ),
    "larvae do not bite": (
        study(
            flows(**PEOPLE, **MOSQUITOES, lay=f"-> L: 0.1 * {NV}", grow="L -> Sv: 0.02"),
            1000,
            {"L": 5e4, "Sv": 9000, "Ev": 1000},
        ),
        ross(10),
    ),
    "a share of the mosquitoes": (
        study(
            flows(
                ih="Sh -> Ih: 0.15 * (Sv + Iv) / (Sh + Ih) * (Iv / (Sv + Iv))",
                rec="Ih -> Sh: 0.05",
                iv="Sv -> Iv: 0.15 * Ih / (Sh + Ih)",
                renew="Iv -> Sv: 0.1",
            ),
            999,
            {"Sv": 1e4, "Ih": 1},
        ),
        sqrt(45),
    ),
    "bites limited by both, and crowding": (
        study(
            flows(
                **PEOPLE | {"ih": f"Sh -> Ih: {BITES} * {NV} * 0.02 * (Iv / {NV})"},
                **BITING
                | {"iv": f"Sv -> Ev: {BITES} * {NH} * (0.4 * Ih / {NH} + 0.04 * Rh / {NH})"},
                **dying(f"0.03 + 2e-5 * {NV}", "Sv", "Ev", "Iv"),
                hatch=f"-> Sv: 0.13 * {NV}",
            ),
            600,
            {"Ih": 20, "Rh": 380, "Sv": 4000, "Ev": 600, "Iv": 400},
        ),
        9.5 / 21500 * sqrt(1000 * 0.02 * 0.1 / 0.23 / 0.13 * 5000 * (0.4 / 0.05 + 0.04 / 0.01)),
    ),
    "germs in the water are not people": (
        study(
            flows(a="S -> I: 1e-7 * W", b="I -> R: 0.2", shed="-> W: 10 * I", decay="W ->: 0.5"),
            1e5,
            {"W": 1e7},
        ),
        1,
    ),
    "nor is news of cases": (
        study(
            flows(a="S -> I: 5e-4 * I * exp(-M / 1000)", b="I -> R: 0.2", told="-> M: I"),
            999,
            {"I": 1, "M": 500},
        ),
        2.5,
    ),
    "the first compartment is a constant": (
        study(
            flows(a="S -> I: 0.5 * I / N", b="I -> R: 0.2", c="R -> I: 0.1 * I / N")
            | {"compartments": ["N", "R", "S", "I"], "susceptible": ["S"]},
            1000,
            {"S": 200, "I": 100, "R": 700},
        ),
        2.5,
    ),
    "a campaign that fades is taken as on day 0": (
        study(
            flows(a="S -> I: 5e-4 * I * exp(-M / 1000)", b="I -> R: 0.2", fade="M ->: 0.1"),
            999,
            {"I": 1, "M": 500},
        ),
        2.5 * exp(-0.5),
    ),
}


@pytest.mark.parametrize("name", SOUND)
def test_r0_is_right_without_being_told(name):
    given, r0 = SOUND[name]
    found = quaranta.check(given)
    assert (found["r0"], found["warnings"]) == (pytest.approx(r0, rel=1e-8), [])


def test_regions_and_groups_change_nothing():
    given = study(ROSS, 1e5, {"Sv": 8e5, "Iv": 1e5})
    population = TWO_REGIONS | {"groups": {"a": 0.3, "b": 0.7}}
    assert quaranta.check(given | {"population": population})["r0"] == pytest.approx(ross(9))


def test_a_parameter_is_set_from_the_r0_of_both_hosts():
    model = flows(**DOGS | {"dog": "Sd -> Id: b * Id"}, **MEN)
    given = study(model, 9999, {"Id": 1, "Sm": 1e6}) | {"parameters": {"b": {"r0": 3}}}
    assert float(quaranta.check(given)["parameters"]["b"]) == pytest.approx(3 * 0.1 / 1e4)


def test_the_growth_rate_of_two_hosts():
    given, _ = SOUND["a share of the mosquitoes"]
    expected = (sqrt(0.05**2 + 4 * 0.15 * 1.5) - 0.15) / 2
    assert quaranta.check(given)["growth_rate"] == pytest.approx(expected, rel=1e-10)


UNCLEAR = {
    "the recovered of both": (
        flows(**DOGS | MEN | {"dog_dies": "Id -> R: 0.1", "man_dies": "Im -> R: 0.1"}),
        {"Id": 1, "Sm": 9e5, "R": 1e5},
        {"people": ["Sm", "Im", "R"], "dogs": ["Sd", "Id"]},
    ),
    "a species that is never infected": (
        flows(**DOGS, born="-> C: 10", dies="C ->: 1e-4"),
        {"Id": 1, "C": 1e5},
        {"dogs": ["Sd", "Id"], "cattle": ["C"]},
    ),
}


@pytest.mark.parametrize("name", UNCLEAR)
def test_where_the_flows_do_not_tell_the_warning_names_the_key_that_does(name):
    model, seeds, hosts = UNCLEAR[name]
    (warning,) = quaranta.check(study(model, 9999, seeds))["warnings"]
    assert "model.hosts" in warning and "100,000" in warning and warning.severity > 0.5
    told = quaranta.check(study(model, 9999, seeds, hosts=hosts))
    assert (told["r0"], told["warnings"]) == (pytest.approx(2), [])


def test_a_host_far_from_its_balance_has_both_numbers():
    model = flows(**PEOPLE, **MOSQUITOES, hatch="-> Sv: 4000")
    found = quaranta.check(study(model, 1000, {"Sv": 9999, "Iv": 1}))
    (warning,) = found["warnings"]
    assert found["r0"] == pytest.approx(ross(10))
    assert "40,000" in warning and f"{ross(40):.4g}" in warning


def test_a_host_whose_number_is_unknown_gives_no_r0_until_it_is_seeded():
    model = flows(**PEOPLE, **MOSQUITOES, lay="-> L: 1000", grow="L -> Sv: 0.02")
    found = quaranta.check(study(model, 999, {"Ih": 1}))
    assert found["r0"] is None and 'nobody is in "Sv"' in found["warnings"][0]
    seeded = quaranta.check(study(model, 999, {"Ih": 1, "Sv": 1e4}))
    assert seeded["r0"] == pytest.approx(ross(10))


def test_the_final_size_is_of_the_first_host():
    given, _ = SOUND["spillover"]
    assert "model.hosts" in quaranta.check(given, final_size=True)["warnings"][0]
    hosts = {"people": ["Sm", "Im"], "dogs": ["Sd", "Id"]}
    found = quaranta.check(given | {"model": given["model"] | {"hosts": hosts}}, final_size=True)
    dog_days = run(given | {"time": {"days": 1000}})["dog_dies"].sum().item() / 0.1
    assert found["final_size"] == pytest.approx(1e-8 * dog_days, rel=1e-3)
    assert found["warnings"] == []
