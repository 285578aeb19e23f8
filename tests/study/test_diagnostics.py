"""Studies that run, but that a modeller is unlikely to have meant, are warned of."""

import pandas as pd
import pytest

import quaranta
from tests.engine.studies import flows, sir

INFECT, RECOVER = "S -> I: beta * exposure(I)", "I -> R: gamma"
REGIONS = pd.DataFrame({"region": ["a", "b"], "population": [6e5, 4e5]})
SHARES = pd.DataFrame({"origin": ["a", "b"], "destination": ["b", "a"], "flow": [0.02, 0.03]})
TOTALS = pd.DataFrame({"day": range(1, 9), "cases": [1, 3, 8, 15, 14, 30, 55, 90]}).drop(4)
FROM_R0 = {"beta": {"r0": "R0"}, "R0": 2.5, "gamma": 0.2, "masks": 0}
MASKED = flows(a="S -> I: beta * (1 - masks) * exposure(I)", b=RECOVER)

SLIPS = {
    'Changing "masks" leaves R0 as it is': sir(
        model=MASKED, scenarios={"on": {"set": {"masks": 0.6}}}
    )
    | {"parameters": FROM_R0},
    "gives that R0 on day 0 only": sir(model=flows(a=f"{INFECT} * (1.3 + cos(t))", b=RECOVER))
    | {"parameters": FROM_R0},
    "The groups never meet": sir(
        model=flows(a="S -> I: beta * I / (S + I + R)", b=RECOVER),
        population={"size": 1e6, "groups": {"young": 0.5, "old": 0.5}},
    ),
    'seeds 0.6 of a person into "R"': sir(initial={"people": {"I": 10, "R": 0.6}}),
    "which is 0 and so stays 0": sir(model=MASKED, interventions={"m": {"scale": {"masks": 0.5}}})
    | {"parameters": FROM_R0},
    '"W" looks like a reservoir': sir(model=flows(a=INFECT, b=RECOVER, c="-> W: I", d="W ->: 1")),
    "If the travel table holds shares": sir(population={"regions": REGIONS, "mobility": SHARES}),
    "looks like a running total": sir(
        model=flows(a=INFECT, b=RECOVER), observations={"cases": {"file": TOTALS, "matches": "a"}}
    ),
}


@pytest.mark.parametrize("said", SLIPS)
def test_a_likely_slip_is_warned_of(said):
    assert any(said in warning for warning in quaranta.check(SLIPS[said])["warnings"])


def test_a_plain_study_has_no_warning():
    assert quaranta.check(sir())["warnings"] == []


def test_changing_r0_itself_is_no_slip_but_changing_what_it_rests_on_is():
    study = sir(model=MASKED, scenarios={"worse": {"set": {"R0": 3}}}) | {"parameters": FROM_R0}
    assert quaranta.check(study)["warnings"] == []
    with pytest.warns(quaranta.QuarantaWarning, match='Changing "gamma" leaves R0 as it is'):
        quaranta.run(study, parameters={"gamma": 0.4})


def test_sweeping_what_r0_rests_on_is_warned_of():
    with pytest.warns(quaranta.QuarantaWarning, match='Changing "masks" leaves R0 as it is'):
        quaranta.sweep(sir(model=MASKED) | {"parameters": FROM_R0}, vary={"masks": [0, 0.5]})
