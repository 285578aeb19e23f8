import json
from pathlib import Path

import pytest
import xarray as xr

import quaranta
from quaranta.results.fit import FitDescription
from quaranta.results.run import RunDescription
from quaranta.results.sweep import SweepDescription
from tests.report import results

STORED = Path(__file__).parents[1] / "stored" / "format-1"


@pytest.mark.parametrize("model", [RunDescription, SweepDescription, FitDescription])
def test_stored_json_is_written_back_as_it_was(model):
    result = xr.load_dataset(STORED / model.kind / "results.nc")
    written = model.of(result).attributes("A title")["about"]
    assert json.loads(written) == json.loads(result.attrs["about"])


def test_it_is_read_once():
    result = results.make(days=20)
    assert RunDescription.of(result) is RunDescription.of(result.isel(scenario=[0]))


def test_absent_and_unknown_keys_are_no_obstacle(tmp_path):
    about = {"later": {"key": [1]}, "flows": [{"name": "infections", "from": "S", "later": 2}]}
    result = results.make(days=20).assign_attrs(about=json.dumps(about))
    description = RunDescription.of(result)
    assert (description.r0, description.flows[0].source) == (None, "S")
    assert description.to_dict() == about
    assert (quaranta.save(result, tmp_path) / "report.html").is_file()


@pytest.mark.parametrize(("text", "fault"), [("{", "not JSON"), ('{"r0": "high"}', "r0: ")])
def test_a_damaged_description_is_named(text, fault):
    with pytest.raises(quaranta.QuarantaError, match=f'"about" cannot be read .*{fault}'):
        quaranta.about(results.make(days=20).assign_attrs(about=text))


def test_a_report_that_shortens_the_warnings_leaves_the_description_whole(tmp_path):
    result = results.with_about(results.make(days=20), warnings=list(map(str, range(300))))
    quaranta.save(result, tmp_path)
    assert len(RunDescription.of(result).warnings) == 300


def test_plain_warnings_have_a_line_each_that_netcdf_can_store():
    attributes = RunDescription(warnings=["one\nline", "a\0b\udc80é"]).attributes("A title")
    assert attributes["warnings"] == "one line\na b é"
