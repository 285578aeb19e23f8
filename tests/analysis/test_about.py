import dataclasses
import math

import pytest
import xarray as xr

import quaranta
from tests.analysis import sir

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")
SCENARIOS = {"only": {"set": {"alpha": 0.5}}}


def test_a_study_and_its_result_agree():
    study = sir.study(title="SIR")
    for source, kind in ((study, "study"), (quaranta.run(study), "run")):
        about = quaranta.about(source)
        assert (about.title, about.kind, about.warnings) == ("SIR", kind, ())
        assert (about.r0, about.growth_rate) == pytest.approx((0.6 / 0.2, 0.6 - 0.2))
    assert repr(about).splitlines() == [
        "SIR (run)",
        "Without interventions, R0 is 3 and the growth rate is 0.4 a day.",
        "No warnings.",
    ]
    with pytest.raises(dataclasses.FrozenInstanceError):
        about.r0 = 1


def test_warnings_are_kept_and_point_at_the_callers_line(tmp_path):
    with pytest.warns(quaranta.QuarantaWarning) as caught:
        result = quaranta.run(sir.study(scenarios=SCENARIOS), parameters={"alpha": 0.9})
    assert {one.filename for one in caught} == {__file__}
    given = tuple(str(one.message) for one in caught)
    assert "every scenario sets it too" in given[0]
    assert quaranta.about(result).warnings == given
    assert tuple(result.attrs["warnings"].splitlines()) == given
    assert result.attrs["r0"] == pytest.approx(3)
    folder = quaranta.save(result, tmp_path)
    xr.testing.assert_identical(xr.load_dataset(folder / "results.nc"), result)
    assert quaranta.about(folder) == quaranta.about(result)


def test_a_model_without_infection_has_no_r0(tmp_path):
    study = {"format": 1, "time": {"days": 5}, "population": {"size": 1000}}
    study["model"] = {"compartments": ["A"], "flows": {"out": {"from": "A", "rate": 0.1}}}
    result = quaranta.run(study)
    assert quaranta.about(result).r0 is None and math.isnan(result.attrs["r0"])
    assert result.attrs["warnings"] == ""
    saved = quaranta.save(result, tmp_path) / "results.nc"
    xr.testing.assert_identical(xr.load_dataset(saved), result)


def test_what_is_no_result_says_so(tmp_path):
    (tmp_path / "results.nc").write_text("text")
    for source, words in (
        (xr.Dataset(), "not a result"),
        (tmp_path, "cannot be read"),
        ("italy-exot", 'Did you mean "italy-exit"'),
    ):
        with pytest.raises(quaranta.QuarantaError, match=words):
            quaranta.about(source)
