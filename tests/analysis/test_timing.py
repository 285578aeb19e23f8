import json

import numpy as np
import pytest
import xarray as xr

import quaranta
from quaranta import QuarantaError, QuarantaWarning
from tests.analysis import sir

EARLY = {"alpha": 0.5, "begin": 15, "seeds": 0.1}


def test_formula_and_simulation():
    result = quaranta.timing(sir.study(parameters=EARLY), earlier=[7, -2])
    assert result["earlier"].values.tolist() == [-2, 0, 7]
    # (1 − α)β / (αβ − γ) = 0.3 / 0.1
    assert result["formula"].values == pytest.approx([-6, 0, 21])
    days = np.array([sir.peak_day(0.5, 15 - shift, 0.1) for shift in (-2, 0, 7)])
    assert result["simulated"].values == pytest.approx(days - days[1], abs=0.01)


def test_a_scenarios_values_and_a_measure_already_in_force_count():
    measures = {
        "masks": {"scale": {"contacts": 0.8}},
        "measure": {"scale": {"contacts": "alpha"}, "start": "begin"},
    }
    scenarios = {"none": {"only": []}, "mild": {"set": {"alpha": 0.75}}}
    study = sir.study(parameters=EARLY, interventions=measures, scenarios=scenarios)
    result = quaranta.timing(study, earlier=4)
    assert result["growth"].values == pytest.approx([0.28, 0.16, 0.16])
    assert result["simulated"].sel(earlier=4) == pytest.approx(4 * 0.12 / 0.16, abs=0.02)


def test_there_is_no_formula_when_the_measure_suppresses():
    with pytest.warns(QuarantaWarning, match="does not grow"):
        result = quaranta.timing(sir.study(parameters=EARLY | {"alpha": 0.2}))
    assert result["formula"].isnull().all()


def test_a_peak_beyond_the_last_day_is_not_timed():
    with pytest.warns(QuarantaWarning, match="not reached"):
        result = quaranta.timing(sir.study(parameters=EARLY, time={"days": 125}), earlier=[1, 10])
    for name in ("simulated", "peak_day", "peak"):
        assert result[name].isnull().values.tolist() == [False, False, True]


def test_the_saved_study_and_options_give_the_result_again(tmp_path):
    result = quaranta.timing(sir.study(parameters=EARLY), earlier="2:4:2", variable="infections")
    folder = quaranta.save(result, tmp_path)
    again = quaranta.timing(folder, **json.loads(result.attrs["about"])["options"])
    xr.testing.assert_equal(again, result)
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "variable = infections; earlier = [2.0, 4.0]" in page


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"intervention": "measur"}, 'Did you mean "measure"'),
        ({"intervention": "triggered"}, "no fixed day"),
        ({"scenario": "none"}, "does not have"),
        ({"variable": "X"}, "unknown compartment"),
        ({"earlier": 0}, "numbers of days"),
        ({"earlier": "2020-03-05"}, "numbers of days"),
    ],
)
def test_mistakes(options, message):
    study = sir.study(scenarios={"all": {}, "none": {"only": []}})
    study["interventions"]["triggered"] = {"scale": {"contacts": 1}, "start": {"when": "I > 99"}}
    with pytest.raises(QuarantaError, match=message):
        quaranta.timing(study, **options)
