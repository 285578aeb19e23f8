import json
import sys
import types

import numpy as np
import pytest
import xarray as xr

from quaranta import report
from quaranta._errors import QuarantaError
from quaranta.report import kinds
from quaranta.report.files import netcdf_file
from quaranta.report.html import bundle
from tests.report import results
from tests.report.files.reading import read

ALWAYS = {"summary.csv", "events.csv", "results.nc", "study.yaml", "report.html"}


def names(folder):
    return {path.name for path in folder.iterdir() if not path.name.startswith(".")}


def test_a_national_run(tmp_path):
    result = results.make(dated=False)
    folder = report.save(result, str(tmp_path / "new" / "out"))
    assert names(folder) == ALWAYS | {"trajectories.csv"}
    assert (folder / "study.yaml").read_text() == result.attrs["study"]
    summary = read(folder / "summary.csv")
    assert list(summary) == ["scenario", "outcome", "value"]
    assert summary["value"].tolist() == result["summary"].values.ravel().tolist()
    trajectories = read(folder / "trajectories.csv")
    assert list(trajectories) == ["scenario", "day", "S", "I", "R", "infections", "M"]
    assert trajectories["day"].dtype == int
    assert (folder / "events.csv").read_text().splitlines()[:3] == [
        "scenario,intervention,region,event,day",
        "short,lockdown,,start,15.0",
        "short,lockdown,,end,45.0",
    ]


def test_regions_groups_and_replicates(tmp_path):
    result = results.make(regions=["北京", "Forlì 😀"], groups=["y", "o"], replicates=3, days=20)
    report.save(result, tmp_path)
    assert names(tmp_path) == ALWAYS | {"trajectories.csv", "intervals.csv", "quantiles.csv"}
    table = read(tmp_path / "trajectories.csv")
    assert list(table)[:7] == ["scenario", "day", "date", "region", "group", "replicate", "S"]
    dims = list(result["I"].dims)
    assert table.set_index(dims)["I"].to_dict() == result["I"].to_series().to_dict()
    assert set(table.query("day == 5")["date"]) == {"2020-02-29"}
    table = read(tmp_path / "quantiles.csv")
    assert list(table)[:5] == ["scenario", "day", "date", "quantile", "S"]
    found = table.set_index(["scenario", "quantile", "day"])["I"]
    assert found.to_dict() == result["quantile.I"].to_series().to_dict()
    assert list(read(tmp_path / "events.csv"))[-1] == "replicate"
    with xr.open_dataset(tmp_path / "results.nc") as back:
        xr.testing.assert_identical(back, result)
        page = (tmp_path / "report.html").read_bytes()
        report.save(back.load(), tmp_path)
    assert (tmp_path / "report.html").read_bytes() == page


def test_intervals_are_paired_and_skip_missing_values(tmp_path):
    result = results.make(scenarios=["a", "b"], replicates=41, days=20)
    result["summary"].loc["a", "peak"] = np.arange(41) * 100
    result["summary"].loc["b", "peak"] = np.arange(41) * 101
    result["summary"].loc["b", "when"] = [np.nan] * 39 + [10, 20]
    report.save(result, tmp_path)
    table = read(tmp_path / "intervals.csv").set_index(["scenario", "outcome"])
    assert table.loc["b", "peak"].to_dict() == pytest.approx(
        {"mean": 2020, "median": 2020, "low": 101, "high": 3939, "defined": 1}
        | {"difference": 20, "difference_low": 1, "difference_high": 39}
    )
    assert table.loc["b", "when"][["mean", "defined"]].tolist() == [15, 2 / 41]
    assert read(tmp_path / "summary.csv")["value"].tolist() == table["mean"].tolist()


def test_outcomes_by_region(tmp_path):
    result = results.make(regions=["A", "B"], days=20)
    result["summary.by_region"] = result["summary"] * xr.DataArray([0.25, 0.75], dims="region")
    table = read(report.save(result, tmp_path) / "summary.csv")
    assert list(table) == ["scenario", "outcome", "value", "region"]
    found = table.set_index(["scenario", "outcome", "region"])["value"]
    assert found["long", "peak", "B"] == 0.75 * result["summary"].loc["long", "peak"]


def test_results_that_keep_less(tmp_path):
    result = results.make(regions=["A", "B"], replicates=3, days=20)
    report.save(result.drop_vars(["S", "I", "R", "infections", "M"]), tmp_path)
    assert names(tmp_path) == ALWAYS | {"intervals.csv", "quantiles.csv"}
    report.save(result.drop_dims(["day", "quantile"]), tmp_path)
    assert names(tmp_path) == ALWAYS | {"intervals.csv"}


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the size of files")
@pytest.mark.parametrize("most_in_memory", [0, netcdf_file.MOST_IN_MEMORY])
def test_no_room_for_the_netcdf_file_is_a_message(tmp_path, monkeypatch, most_in_memory):
    import resource

    monkeypatch.setattr(netcdf_file, "MOST_IN_MEMORY", most_in_memory)
    result = results.make(days=20)
    report.save(result, tmp_path)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4_000_000, limits[1]))
    try:
        with pytest.raises(QuarantaError, match="Earlier results are kept"):
            report.save(result.assign(large=("row", np.ones(1_000_000))), tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "results.nc"), result)


def test_input_tables_are_written_as_they_are(tmp_path):
    result, text = results.make(days=20), "region,population\r\nÅ,5\r\n"
    report.save(result.assign_attrs(tables=json.dumps({"regions.csv": text})), tmp_path)
    assert (tmp_path / "regions.csv").read_bytes() == text.encode()
    for name in ("../regions.csv", "Summary.csv"):
        with pytest.raises(QuarantaError, match="cannot be saved as"):
            report.save(result.assign_attrs(tables=json.dumps({name: text})), tmp_path)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda result: result["I"], "not a result"),
        (lambda result: result.assign_attrs(kind="runs"), 'Did you mean "run"'),
        (lambda result: result.assign_attrs(format=2), "Upgrade"),
        (lambda result: result.sel(scenario="long"), r"sel\(scenario=\['long'\]\)"),
        (lambda result: result.rename({"observed.cases": "observed.a/b"}), 'without "/"'),
    ],
)
def test_what_cannot_be_saved_says_why(tmp_path, spoil, message):
    with pytest.raises(QuarantaError, match=message):
        report.save(spoil(results.make(days=20)), tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_new_kind_is_one_module(tmp_path, monkeypatch):
    (tmp_path / "toy.py").write_text(
        "from quaranta.report.html.blocks import Sentence, Table\n"
        "FILES, CHARTS = ['toy.csv'], {}\n"
        "tables = lambda result: {'toy.csv': result.to_dataframe()}\n"
        "sections = lambda result: [Sentence('A toy.')]\n"
        "headline = lambda result: Table(['x'], [['1']])\n"
    )
    monkeypatch.setattr(kinds, "__path__", [*kinds.__path__, str(tmp_path)])
    result = xr.Dataset({"x": ("row", [1, 2])}, attrs={"kind": "toy"})
    folder = report.save(result, tmp_path / "out")
    assert names(folder) == {"toy.csv", "results.nc", "report.html"}
    assert "A toy." in (folder / "report.html").read_text(encoding="utf-8")
    assert report.summary_table(result) == [["x"], ["1"]]


def test_the_vega_script_survives_a_bad_cache(tmp_path, monkeypatch):
    made = []
    maker = types.SimpleNamespace(javascript_bundle=lambda: made.append(1) or "a('</script>')")
    monkeypatch.setitem(sys.modules, "vl_convert", maker)
    monkeypatch.setenv("QUARANTA_CACHE", str(tmp_path))
    script = bundle.vega_script.__wrapped__
    assert "</script" not in script()
    whole = script()
    assert len(made) == 1
    (cached,) = tmp_path.iterdir()
    cached.write_text("a(")
    assert script() == whole
    monkeypatch.setenv("QUARANTA_CACHE", str(cached / "not a folder"))
    assert script() == whole
