import json

import numpy as np
import pytest
import xarray as xr

import quaranta
from quaranta import QuarantaError, QuarantaWarning
from tests.analysis import sir

GRID = {"beta": "0.5:0.9:4", "strength": "0.6:1:5"}


def responding(shares, **sections):
    """Each region feels its own share of the measure."""
    parameters = {"strength": 1, "felt": dict(zip("abcd", shares, strict=True))}
    parameters["alpha"] = "1 - felt * (1 - strength)"
    return sir.in_regions(parameters=parameters, **sections)


def test_regions_that_feel_a_measure_are_set_apart():
    result = quaranta.patterns(responding([0, 1, 0.05, 0.9], sweep={"vary": GRID}))
    assert result["cluster"].values.tolist() == [2, 1, 2, 1]
    free, strict = (
        sum(sir.infected(a * b / 0.2) for b in np.linspace(0.5, 0.9, 4)) for a in (1, 0.6)
    )
    assert result["effect"].values[:2] == pytest.approx([0, strict / free - 1], abs=1e-5)
    surfaces = result["surface"].values.reshape(4, -1)
    scaled = (surfaces - surfaces.min(1, keepdims=True)) / np.ptp(surfaces, axis=1, keepdims=True)
    rebuilt = result["weight"].dot(result["basis"]).values.reshape(4, -1)
    np.testing.assert_allclose(rebuilt, scaled, atol=0.05)


def test_a_region_without_a_response_is_in_no_cluster(tmp_path):
    swept = quaranta.sweep(responding([0, 1, -1, -0.9]), vary={"strength": "0.6:1:5"}, by="region")
    with pytest.warns(QuarantaWarning, match='"a" are in no cluster'):
        result = quaranta.patterns(quaranta.save(swept, tmp_path))
    np.testing.assert_array_equal(result["cluster"], [np.nan, 1, 2, 2])


def test_the_saved_study_and_options_give_the_result_again(tmp_path):
    swept = quaranta.sweep(responding([0, 1, 0.05, 0.5]), vary=GRID, by="region")
    result = quaranta.patterns(swept, parameter="beta", clusters=3)
    study = quaranta.save(result, tmp_path) / "study.yaml"
    again = quaranta.patterns(study, **json.loads(result.attrs["about"])["options"])
    xr.testing.assert_equal(again, result)


@pytest.mark.parametrize("name", ["effect", "pattern"])
def test_a_parameter_may_have_a_name_that_the_result_uses(name, tmp_path):
    study = responding([0, 1, 0.05, 0.9])
    study["parameters"] |= {name: 1, "strength": name}
    swept = quaranta.sweep(study, vary={"beta": GRID["beta"], name: GRID["strength"]}, by="region")
    result = quaranta.patterns(swept, parameter=name)
    assert result["cluster"].values.tolist() == [2, 1, 2, 1]
    header = (quaranta.save(result, tmp_path) / "patterns.csv").read_text().splitlines()[0]
    assert header == f"pattern,beta,parameter.{name},value"


def test_a_result_without_a_study_is_named():
    with pytest.raises(QuarantaError, match='result of "mobility"'):
        quaranta.patterns(xr.Dataset(attrs={"kind": "mobility"}))


@pytest.mark.parametrize(
    ("by", "options", "message"),
    [
        (None, {}, "no regions"),
        ("region", {}, "fewer than 2 different"),
        ("region", {"clusters": 1}, "from 2"),
        ("region", {"parameter": "strenght"}, 'Did you mean "strength"'),
    ],
)
def test_mistakes(by, options, message):
    swept = quaranta.sweep(responding([1, 1, 1, 1]), vary=GRID, by=by)
    with pytest.raises(QuarantaError, match=message):
        quaranta.patterns(swept, **options)
