import datetime
import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xarray as xr
from hubdata import connect_hub

import quaranta
from quaranta.report.hubverse import files
from tests.analysis.optimize.studies import sir

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")

LEVELS = "0.01 0.025 0.05 0.1 0.15 0.2 0.25 0.3 0.35 0.4 0.45 0.5 0.55 0.6 0.65 0.7 0.75 0.8 0.85"
LEVELS = [*LEVELS.split(), "0.9", "0.95", "0.975", "0.99"]


@pytest.fixture(scope="module")
def run():
    """Two regions and two groups. Where one region's epidemic is fast, the other's is slow."""
    regions = pd.DataFrame({"region": ["01", "Valle, d’Aosta"], "population": [6e5, 4e5]})
    betas = np.linspace(0.3, 0.6, 21)
    draws = pd.DataFrame({"beta[01]": betas, "beta[Valle, d’Aosta]": betas[::-1]})
    study = sir(
        days=30,
        parameters={"beta": {"per": "region", "value": 0.5}},
        population={"regions": regions, "groups": {"young": 0.7, "old": 0.3}},
        draws={"file": draws, "parameters": list(draws)},
        scenarios={"open": {"without": "lockdown"}, "closed": {}},
    )
    return quaranta.run(study, reproduction=False)


@pytest.fixture
def backtest():
    """Each value spells out its origin, horizon and quantile."""
    origins = np.array(["2020-04-05", "2020-04-12"], "datetime64[s]")
    coords = {
        "origin": origins,
        "target": ["deaths"],
        "location": ["total", "A"],
        "horizon": [1, 2],
    }
    base = xr.DataArray(np.zeros((2, 1, 2, 2)), coords) + xr.DataArray([100, 200], dims="origin")
    base = base + 10 * base["horizon"]
    levels = [0.05, 0.1 + 0.05, 0.5]
    forecast = base + xr.DataArray([1, 2, 3], {"quantile": levels})
    forecast[1, :, 1] = np.nan
    samples = base + xr.DataArray(np.arange(6), dims="sample")
    return xr.Dataset(
        {"forecast": forecast, "forecast.sample": samples}, attrs={"kind": "backtest"}
    )


def exported(result, folder, **options):
    paths = quaranta.export(result, folder, **options)
    return pd.concat([pd.read_csv(path, dtype={"location": str}) for path in paths])


def configure_hub(folder, tasks, output_type, form):
    """The least that hubverse's tools need of a hub."""
    task_ids = {name: {"required": None, "optional": values} for name, values in tasks.items()}
    model_task = {"task_ids": task_ids, "output_type": output_type}
    rounds = [
        {"round_id_from_variable": True, "round_id": "origin_date", "model_tasks": [model_task]}
    ]
    (folder / "hub-config").mkdir()
    for name, content in (
        ("admin", {"file_format": [form]}),
        ("tasks", {"rounds": rounds}),
        ("model-metadata-schema", {}),
    ):
        (folder / "hub-config" / f"{name}.json").write_text(json.dumps(content))


@pytest.mark.parametrize("form", ["csv", "parquet"])
@pytest.mark.parametrize("samples", [None, 21])
def test_hubdata_reads_the_export_back(run, form, samples, tmp_path):
    tasks = {
        "origin_date": ["2020-03-01"],
        "scenario_id": ["open", "closed"],
        "target": ["infections"],
        "horizon": [1, 2, 3, 4],
        "location": ["total", "01", "Valle, d’Aosta"],
        "target_end_date": ["2020-03-08", "2020-03-15", "2020-03-22", "2020-03-29"],
    }
    levels, value = list(map(float, LEVELS)), {"value": {"type": "double"}}
    output_type = {"quantile": {"output_type_id": {"required": levels}} | value}
    if samples:
        output_type = {"sample": {"output_type_id_params": {"type": "integer"}} | value}
    configure_hub(tmp_path, tasks, output_type, form)
    options = {"model": "uni-sir", "targets": "infections", "samples": samples, "format": form}
    (path,) = quaranta.export(run, tmp_path, **options)
    assert path == tmp_path / f"model-output/uni-sir/2020-03-01-uni-sir.{form}"
    assert list(path.parent.iterdir()) == [path]
    hub = connect_hub(tmp_path)
    if form == "parquet":
        assert all(hub.schema.field(one.name).type == one.type for one in pq.read_schema(path))
    table = hub.to_table().to_pandas()
    assert len(table) == 2 * 4 * 3 * (samples or 23) and table.notna().all().all()
    assert set(table["model_id"]) == {"uni-sir"}
    for name, values in tasks.items():
        assert set(table[name].astype(str)) == set(map(str, values))
    assert sorted(set(table["output_type_id"])) == (list(range(1, 22)) if samples else levels)
    rows = table.query("scenario_id == 'open' and location == '01' and horizon == 2")
    assert set(rows["target_end_date"]) == {datetime.date(2020, 3, 15)}
    left = run["S"].sel(scenario="open", region="01").sum("group")
    week = (left.sel(day=7) - left.sel(day=14)).values
    assert rows["value"].values == pytest.approx(week if samples else np.quantile(week, levels))


def test_levels_are_written_as_exact_decimals(run, tmp_path):
    for given, expected in ((None, LEVELS), (np.arange(0.05, 0.4, 0.05), LEVELS[2:9])):
        (path,) = quaranta.export(run, tmp_path, quantiles=given)
        assert pd.read_csv(path, dtype=str)["output_type_id"].unique().tolist() == expected


def test_a_total_is_a_quantile_of_sums_and_not_a_sum_of_quantiles(run, tmp_path):
    table = exported(run, tmp_path, targets="infections", scenarios="open", quantiles=[0.95])
    found = table.query("horizon == 3").set_index("location")["value"]
    left = run["S"].sel(scenario="open").sum(["region", "group"])
    assert found["total"] == pytest.approx(np.quantile(left.sel(day=14) - left.sel(day=21), 0.95))
    assert found["total"] < 0.7 * found.drop("total").sum()


def test_states_days_groups_and_running_totals(run, tmp_path):
    options = {"origin": "2020-03-11", "horizons": 3, "daily": True, "groups": True, "samples": 21}
    table = exported(run, tmp_path, targets=["I", "cum recoveries"], scenarios="closed", **options)
    assert set(table["age_group"]) == {"total", "young", "old"}
    rows = table.query("location == 'total' and age_group == 'old' and horizon == 3")
    assert set(rows["target_end_date"]) == {"2020-03-14"}
    old = run[["I", "R"]].sel(scenario="closed", group="old").sum("region")
    assert rows.query("target == 'I'")["value"].values == pytest.approx(old["I"].sel(day=13).values)
    recovered = (old["R"].sel(day=13) - old["R"].sel(day=10)).values
    assert rows.query("target == 'cum recoveries'")["value"].values == pytest.approx(recovered)


def test_weeks_may_end_on_another_day_than_the_origins(run, tmp_path):
    options = {"origin": "2020-03-15", "week_ends": "Saturday", "horizons": range(0, 3)}
    ends = exported(run, tmp_path, **options).groupby("horizon")["target_end_date"].first()
    assert ends.to_dict() == {0: "2020-03-14", 1: "2020-03-21", 2: "2020-03-28"}


def test_an_observation_is_a_target(tmp_path):
    cases = pd.DataFrame({"date": ["2020-03-02", "2020-03-03"], "cases": [3, 4]})
    observed = {
        "file": cases,
        "column": "cases",
        "cumulative": False,
        "matches": "0.4 * infections",
    }
    draws = {"file": pd.DataFrame({"beta": [0.4, 0.5]}), "parameters": ["beta"]}
    result = quaranta.run(sir(days=14, observations={"cases": observed}, draws=draws))
    table = exported(result, tmp_path, samples=2)
    assert "scenario_id" not in table
    cases, infections = (
        table[table["target"] == x]["value"].values for x in ("cases", "infections")
    )
    assert len(cases) == 4 and cases == pytest.approx(0.4 * infections)


def test_names_columns_and_whole_numbers_follow_the_hub(run, tmp_path):
    rename = {"origin_date": "reference_date", "location:total": "IT", "infections": "wk inc inf"}
    options = {"targets": "infections", "scenarios": "open", "whole": True, "format": "parquet"}
    (path,) = quaranta.export(run, tmp_path, rename=rename, omit="scenario_id", **options)
    table = pq.read_table(path)
    assert table.column_names[:4] == ["reference_date", "target", "horizon", "location"]
    assert table["location"][0].as_py() == "IT" and table["target"][0].as_py() == "wk inc inf"
    assert table["value"].type == pa.int32()


def test_a_backtest_gives_a_file_for_each_origin(backtest, tmp_path):
    paths = quaranta.export(backtest, tmp_path, model="a-b")
    assert [path.name for path in paths] == ["2020-04-05-a-b.csv", "2020-04-12-a-b.csv"]
    lines = paths[1].read_text().splitlines()
    assert len(lines) == 1 + 2 * 3  # "A" has no forecast from this origin
    assert lines[-2] == "2020-04-12,deaths,2,total,2020-04-26,quantile,0.15,222.0"
    table = exported(backtest, tmp_path, origin="2020-04-05", horizons=1, samples=3)
    assert table.query("location == 'A'")["value"].tolist() == [110, 112, 114]


def test_a_real_backtests_weeks_are_the_weeks_of_its_data(tmp_path):
    dates = pd.date_range("2020-03-02", periods=49)
    true = quaranta.run(sir(days=49), parameters={"keep": 0.6})["infections"].values[0, 1:]
    cases = pd.Series(np.random.default_rng(1).poisson(true), dates, name="cases")
    table = cases.rename_axis("date").reset_index()
    observed = {"file": table, "column": "cases", "cumulative": False, "matches": "infections"}
    study = sir(days=49, observations={"cases": observed}, fit={"estimate": {"keep": [0.1, 1]}})
    result = quaranta.backtest(study, origins=["2020-03-22"])
    rows = exported(quaranta.save(result, tmp_path / "saved"), tmp_path, quantiles=[0.5])
    weeks = cases.rolling(7).sum()[pd.to_datetime(rows["target_end_date"])]
    assert rows["horizon"].tolist() == [1, 2, 3, 4] and set(rows["location"]) == {"total"}
    assert rows["value"].values == pytest.approx(weeks.values, rel=0.15)  # a week grows by 90%
    assert len(exported(result, tmp_path, samples=10)) == 40


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "../x-y"}, "TEAM-MODEL"),
        ({"targets": "infection"}, 'Did you mean "infections"'),
        ({"targets": "cum I"}, "only flows add up"),
        ({"scenarios": "shut"}, 'no scenario "shut"'),
        ({"horizons": 5}, "Horizon 5 needs 2020-03-30 to 2020-04-05"),
        ({"horizons": [0]}, "Horizon 0 needs 2020-02-24"),
        ({"origin": "2021-01-01"}, "runs from 2020-03-01 to 2020-03-31"),
        ({"origin": "1/3/2020"}, "Write a date"),
        ({"origin": "2020-03-01:2020-03-15"}, "Write a date"),
        ({"quantiles": [5, 95]}, "from 0 to 1"),
        ({"samples": 22}, "this result has 21"),
        ({"samples": 2, "quantiles": [0.5]}, "Keep one"),
        ({"week_ends": "saturdy"}, 'Did you mean "saturday"'),
        ({"rename": {"totl": "IT"}}, 'Did you mean "total"'),
        ({"rename": {"01": "total"}}, 'would be called "total"'),
        ({"omit": "scenario_id"}, "could not be told apart"),
        ({"format": "xlsx"}, '"csv" or "parquet"'),
    ],
)
def test_a_bad_request_is_explained_and_writes_nothing(run, options, message, tmp_path):
    with pytest.raises(quaranta.QuarantaError, match=message):
        quaranta.export(run, tmp_path, **options)
    assert not list(tmp_path.iterdir())


def test_a_result_that_a_hub_cannot_take_is_explained(run, backtest, tmp_path):
    (tmp_path / "text.nc").write_text("not NetCDF")
    for result, message in (
        (quaranta.run(sir()), "no uncertainty"),
        (run.drop_vars("date"), "no dates"),
        (backtest.assign_coords(origin=[35, 42]), "no dates"),
        (quaranta.run(run, keep="quantiles", reproduction=False), "--keep everything"),
        (backtest.isel(origin=0), "lost its origin"),
        (tmp_path, "no such file"),
        (tmp_path / "text.nc", "not a result"),
    ):
        with pytest.raises(quaranta.QuarantaError, match=message):
            quaranta.export(result, tmp_path)


def test_only_our_own_unchanged_files_are_replaced(run, tmp_path):
    (first,) = quaranta.export(run, tmp_path)
    (other_round,) = quaranta.export(run, tmp_path, origin="2020-03-08")
    (second,) = quaranta.export(run, tmp_path, format="parquet")
    assert set(first.parent.iterdir()) == {second, other_round}
    other_round.write_text("edited")
    with pytest.raises(quaranta.QuarantaError, match="you have changed it"):
        quaranta.export(run, tmp_path, origin="2020-03-08")
    assert other_round.read_text() == "edited"


def test_a_full_disk_leaves_the_earlier_export_whole(run, tmp_path, monkeypatch):
    def write_half(table, path):
        path.write_text("origin_date,")
        raise OSError(28, "No space left on device")

    quaranta.export(run, tmp_path)
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
    monkeypatch.setattr(files, "write_csv", write_half)
    with pytest.raises(quaranta.QuarantaError, match="No space"):
        quaranta.export(run, tmp_path, horizons=1)
    assert {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")} == before


def test_a_forecast_is_exported_as_a_backtest_is(backtest, tmp_path):
    one = backtest.isel(origin=[0])
    assert exported(one.assign_attrs(kind="forecast"), tmp_path).equals(exported(one, tmp_path))


def test_a_plus_in_a_models_name_is_warned_of(backtest, tmp_path):
    with pytest.warns(quaranta.QuarantaWarning, match='hubs refuse a "\\+"'):
        assert quaranta.export(backtest, tmp_path, model="a+b-c")[0].is_file()


def test_a_total_since_the_start(run, tmp_path):
    options = {"origin": "2020-03-15", "horizons": [0, 1], "scenarios": "open", "samples": 21}
    rows = exported(run, tmp_path, targets="total recoveries", **options).query("location == '01'")
    recovered = run["R"].sel(scenario="open", region="01", day=[14, 21]).sum("group")
    assert rows["value"].values == pytest.approx(recovered.transpose("day", ...).values.ravel())


def test_observations_and_flows_have_one_kind_of_label(tmp_path):
    regions = pd.DataFrame({"state": ["AA", "BB"], "fips": ["02", "01"], "population": [1e5, 2e5]})
    cases = pd.DataFrame({"date": "2020-03-05", "state": ["BB", "AA"], "cases": [10, 20]})
    study = sir(
        days=14,
        population={"regions": {"file": regions, "levels": ["fips"]}},
        observations={"cases": {"file": cases, "cumulative": False, "matches": "infections"}},
        draws={"file": pd.DataFrame({"beta": [0.4, 0.5]}), "parameters": ["beta"]},
    )
    table = exported(quaranta.run(study, by="fips", reproduction=False), tmp_path, samples=2)
    wide = table.pivot(index=["location", "horizon", "output_type_id"], columns="target")["value"]
    assert set(table["location"]) == {"total", "01", "02"}
    assert wide["cases"].values == pytest.approx(wide["infections"].values)
