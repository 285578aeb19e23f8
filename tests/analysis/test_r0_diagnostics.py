"""Warnings about R0: each has its size, and following its advice gives the right answer."""

import re

import pytest
import yaml

import quaranta
from quaranta._errors import is_routine
from quaranta.report.text import appendix
from tests.engine.studies import flows, outcome, run, sir

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")


def advised(warning, key):
    """The first `key: […]` that a warning offers."""
    return yaml.safe_load(re.search(rf'"({key}: \[.*?\])"', warning)[1])


def variants(beta, variant="1.6 * beta"):
    return sir(
        model=flows(
            wild="S -> I1: beta * exposure(I1)",
            variant=f"S -> I2: {variant} * exposure(I2)",
            r1="I1 -> R: gamma",
            r2="I2 -> R: gamma",
        ),
        parameters={"beta": beta},
        initial=[{"people": {"I1": 10}}, {"day": 90, "people": {"I2": 10}}],
        outcomes={"b": "beta", "early": "total(wild, 0, 80)"},
    )


def test_an_r0_that_is_met_by_a_later_variant():
    (warning,) = quaranta.check(variants({"r0": 2}))["warnings"]
    assert warning.severity >= 1 and "day 90" in warning and "from 0.25 to 0.4" in warning
    result = run(variants({"r0": 2} | advised(warning, "of")))
    assert outcome(result, "b") == pytest.approx(0.4)
    assert outcome(result, "early") == pytest.approx(777_818, abs=2)
    assert (quaranta.about(result).r0, quaranta.about(result).warnings) == (pytest.approx(2), ())
    assert "2 for I1 and 3.2 for I2" in appendix.model(result).blocks[0].text


@pytest.mark.parametrize(("of", "beta"), [("wild", 0.4), (["I2"], 0.25), (["I1", "I2"], 0.25)])
def test_a_strain_is_named_by_a_compartment_or_a_flow(of, beta):
    found = quaranta.check(variants({"r0": 2, "of": of}))
    assert found["strains"] == {
        name: {
            "r0": pytest.approx(rate / 0.2),
            "growth_rate": pytest.approx(rate - 0.2),
            "infected": [name],
        }
        for name, rate in (("I1", beta), ("I2", 1.6 * beta))
    }


def test_an_r0_is_of_the_strain_that_the_parameter_moves():
    found = quaranta.check(variants({"r0": 2}, variant="0.9"))
    assert (found["parameters"]["beta"], found["warnings"]) == ("0.4", [])


@pytest.mark.parametrize(("of", "message"), [("R", 'one of "I1", "I2"'), ("wilt", 'mean "wild"')])
def test_a_strain_that_is_none_is_refused(of, message):
    with pytest.raises(quaranta.QuarantaError, match=message):
        quaranta.check(variants({"r0": 2, "of": of}))


def vaccinated(risk, **model):
    both = flows(
        a="S -> I: beta * exposure(I)", b=f"V -> I: {risk} * beta * exposure(I)", c="I -> R: gamma"
    )
    return sir(
        600,
        model=both | model,
        parameters={"beta": {"r0": 3}},
        initial={"people": {"I": 10, "V": 6e5}},
        outcomes={"infected": "total(a + b)", "value": "beta"},
    )


def test_the_vaccinated_do_not_lower_r0_and_the_advice_says_what_it_changes():
    result = run(vaccinated(0.2))
    assert outcome(result, "infected") / 1e6 == pytest.approx(0.4205, abs=1e-4)
    (warning,) = quaranta.about(result).warnings
    assert "600,000" in warning and "infects 1.56" in warning and "from 0.6 to 1.154" in warning
    followed = run(vaccinated(0.2, **advised(warning, "susceptible")))
    assert outcome(followed, "value") == pytest.approx(0.6 / 0.52)
    assert quaranta.about(followed).warnings == ()


def test_a_class_at_higher_risk_ranks_above_a_protected_one():
    (protected,), (exposed,) = (quaranta.check(vaccinated(x))["warnings"] for x in (0.2, 2))
    assert exposed.severity == pytest.approx(0.6) and not is_routine(protected)
    assert protected.severity < 0.05


def test_seasons_are_sized_by_how_far_day_0_is_from_the_mean():
    model = flows(a="S -> I: beta * (1 + 0.5 * cos(t / 58.09)) * exposure(I)", b="I -> R: gamma")
    (warning,) = quaranta.check(sir(730, model=model, parameters={"beta": {"r0": 3}}))["warnings"]
    assert "from about 1 to 3, with a mean of 2." in warning
    assert warning.severity == pytest.approx(1 / 3, abs=0.01)


def test_a_measure_that_r0_undoes_works_as_an_intervention():
    study = sir(parameters={"beta": {"r0": 3}}, scenarios={"isolate": {"set": {"gamma": 0.4}}})
    (warning,) = quaranta.check(study)["warnings"]
    assert "by 1% for each 1%" in warning and warning.severity > 0.4
    del study["scenarios"]
    found = quaranta.check(study | {"interventions": {"isolate": {"scale": {"gamma": 2}}}})
    assert (found["control_numbers"], found["warnings"]) == ({"isolate": pytest.approx(1.5)}, [])


def test_a_share_that_was_seeded_as_a_fraction_of_a_person():
    study = sir(seeded=0.01, parameters={"spare": 1})
    slip, unused = quaranta.check(study)["warnings"]
    assert "10,000 people" in slip and slip.severity >= 1 > unused.severity
    mended = re.search(r'write "(.*)"', slip)[1]
    assert run(sir(seeded=mended))["I"][0] == pytest.approx(1e4)


def test_a_reservoir_listed_as_dead_no_longer_dilutes_contacts():
    model = flows(
        a="S -> I: beta * exposure(I)", b="I -> R: gamma", shed="-> W: 100 * I", decay="W ->: 0.1"
    )
    (warning,) = quaranta.check(sir(model=model))["warnings"]
    assert '"dead"' in warning and warning.severity >= 0.5
    mended = run(sir(model=model | {"dead": ["W"]}))
    assert mended["R"][-1].item() == pytest.approx(run(sir())["R"][-1].item(), rel=1e-5)


def test_a_measure_that_ends_at_once_lasts_with_min_days():
    measure = {"scale": {"beta": 0.5}, "start": 5, "end": {"when": "I < 1e5"}}
    (warning,) = quaranta.about(run(sir(interventions={"m": measure}))).warnings
    assert "1 of 1 times" in warning and warning.severity >= 1
    mended = run(sir(interventions={"m": measure | {"min_days": 10}}))
    assert mended["event.day"].values.tolist() == [5, 15]
