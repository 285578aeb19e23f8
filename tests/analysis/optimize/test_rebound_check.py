import numpy as np
import pytest
from scipy.optimize import brentq

from tests.analysis.optimize.studies import FLOWS, best, optimized, sir, verdict

WARNING = "pushes the epidemic past the last day"


def strictest(study, low, **options):
    return optimized(study, decide={"keep": [low, 1]}, minimize="infected", tries=60, **options)


@pytest.mark.parametrize(
    "lockdown",
    [
        {"start": 0},
        {"start": 0, "end": 299},
        {"start": {"when": "I > 150"}, "end": {"when": "I < 0"}},
    ],
)
def test_an_epidemic_that_is_only_held_down_comes_back_at_its_full_size(lockdown):
    result, said = strictest(sir(lockdown), 0.4)
    assert WARNING in said and verdict(result, "postpones")
    s, i = (result[name].sel(scenario="best").values[-1] / 1e6 for name in "SI")
    left = brentq(lambda end: np.log(end / s) - 2.5 * (end - s - i), 1e-6, 0.4)
    lifted = result["after.infections"].sel({"after.case": "lifted"})
    assert lifted == pytest.approx(1e6 * (s - left), rel=1e-4)


def test_a_measure_driven_by_a_table_is_lifted_too():
    study = sir({"scale": {"contacts": {"by_day": {0: 0, 400: 0}, "weight": "1 - keep"}}})
    result, said = strictest(study, 0.4)
    assert WARNING in said and result["after.infections"][0] > 8e5 > result["after.infections"][1]


@pytest.mark.parametrize("low", [0.2, 0.65], ids=["wiped out", "enough are immune"])
def test_there_is_no_warning_when_the_epidemic_is_over_though_the_measure_never_ends(low):
    result, said = strictest(sir(), low)
    assert WARNING not in said and verdict(result, "postpones") is False
    assert result["after.infections"].max() < 100


def test_an_epidemic_that_was_wiped_out_comes_back_if_the_model_imports_cases():
    study = sir()
    imports = {"imports": {"from": "S", "to": "I", "rate": 1e-7}}
    study["model"] = study["model"] | {"flows": FLOWS | imports}
    result, said = strictest(study, 0)
    assert result["I"].sel(scenario="best")[-1] < 1
    assert WARNING in said


@pytest.mark.parametrize(("end", "warns"), [(100, False), (1500, True)])
def test_an_endemic_infection_is_put_off_only_if_more_comes_than_would_have(end, warns):
    study = sir({"start": 0, "end": end}, days=1500, parameters={"beta": 0.5, "gamma": 0.2})
    waning = {"waning": {"from": "R", "to": "S", "rate": 1 / 60}}
    study["model"] = study["model"] | {"flows": FLOWS | waning}
    result, said = strictest(study, 0.4)
    assert result["after.infections"][0] > 0.2 * best(result, "infected")
    assert (WARNING in said) == warns


def test_a_limit_on_a_peak_that_breaks_after_the_last_day_is_named():
    options = {"decide": {"keep": [0, 1]}, "maximize": "keep", "subject_to": "peak <= 2e4"}
    _, said = optimized(sir(days=60), tries=200, **options)
    assert '"peak <= 2e4" is broken' in said
