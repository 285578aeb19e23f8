"""Three real hubs, against what each says of its dates in its own README or wiki."""

import json
import shutil

import jsonschema
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from hubdata import connect_hub
from ruamel.yaml import YAML

import quaranta
from quaranta.report.hubverse import check_hub
from quaranta.report.hubverse.hub.metadata import draft
from tests.analysis.optimize.studies import sir
from tests.report.hubverse.hubs import LEVELS, forecast, said, submitted, true_ends

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")

SCENARIOS = {"low": "A-2025-07-29", "middle": "B-2025-07-29", "high": "C-2025-07-29"}


@pytest.fixture
def hubs(published):
    return published / "hubs"


def ends_by_horizon(rows):
    assert rows["target_end_date"].tolist() == true_ends(rows)
    return rows.groupby("horizon")["target_end_date"].first().to_dict()


def test_flusight_takes_a_forecast_of_its_own_data_with_defaults_alone(
    published, tmp_path, recwarn
):
    places = pd.read_csv(published / "forecasts/flusight/population.csv", dtype=str)["location"]
    result = forecast("2023-11-11", locations=places)
    name, rows = submitted(result, tmp_path, published / "hubs/flusight")
    assert name == "2023-11-18-quaranta-model.csv" and set(rows["reference_date"]) == {"2023-11-18"}
    # Table 1 of the hub's model-output/README.md.
    ends = {0: "2023-11-18", 1: "2023-11-25", 2: "2023-12-02", 3: "2023-12-09"}
    assert ends_by_horizon(rows) == ends
    assert set(rows["target"]) == {"wk inc flu hosp"} and set(rows["location"]) == set(places)
    quantiles, samples = (rows[rows["output_type"] == x] for x in ("quantile", "sample"))
    assert quantiles["output_type_id"].tolist() == list(map(str, LEVELS)) * 4 * 52
    assert set(samples.groupby(["location", "horizon"]).size()) == {100}
    each = samples.groupby("output_type_id")
    assert set(each["location"].nunique()) == {1} and set(each["horizon"].nunique()) == {4}
    assert set(each["value"].agg(np.ptp)) == {21_000}  # one path, over three weeks
    assert (tmp_path / "model-output/quaranta-model" / name).read_text().split()[-1][-4:].isdigit()
    assert "--rename total=CODE" in said(recwarn)
    assert all(warning.message.args[0].severity == 0 for warning in recwarn)


def test_flusights_week_before_is_written_on_request(hubs, tmp_path, recwarn):
    options = {"horizons": range(-1, 1), "rename": {"total": "US"}, "omit": "sample"}
    _, rows = submitted(forecast("2023-11-11"), tmp_path, hubs / "flusight/hub-config", **options)
    assert ends_by_horizon(rows) == {-1: "2023-11-11", 0: "2023-11-18"}
    assert set(rows["location"]) == {"US", "01", "02"} and "as if that were certain" in said(
        recwarn
    )


def test_a_backtest_fills_the_rounds_that_flusight_had(hubs, tmp_path, recwarn):
    result = forecast("2024-05-04", "2024-07-06", "2024-11-09", kind="backtest")
    paths = quaranta.export(result, tmp_path, hub=hubs / "flusight", model="a-b", omit="sample")
    assert [x.name for x in paths] == ["2024-05-11-a-b.csv", "2024-11-16-a-b.csv", "a-b.yml"]
    assert 'no round for 1 of 3 origins: "2024-07-06"' in said(recwarn)


def test_respicast_gets_its_own_weeks_and_rates(hubs, tmp_path):
    result = forecast("2025-01-05", locations=["IT", "FR"], targets=["ILI incidence"])
    result["population"] = ("location", [3e5, 1e5, 2e5])
    name, rows = submitted(result, tmp_path, hubs / "respicast")
    italy, france = (rows[rows["location"] == x] for x in ("IT", "FR"))
    # The wiki: the round is the Wednesday of the deadline, and horizons count from the last data,
    # which come on the Friday before and reach the Sunday before that.
    assert name == "2025-01-15-quaranta-model.csv"
    ends = {1: "2025-01-12", 2: "2025-01-19", 3: "2025-01-26", 4: "2025-02-02"}
    assert ends_by_horizon(italy) == ends
    assert france["value"].values == pytest.approx(italy["value"].values / 2)
    medians = italy[italy["output_type"] == "median"]
    assert medians["output_type_id"].isna().all() and set(medians["value"] % 1000) == {100}


def test_a_real_backtest_finds_its_populations_in_its_study(hubs, tmp_path):
    regions = pd.DataFrame({"region": ["IT", "MT"], "population": [2e6, 5e5]})
    dates = pd.date_range("2024-12-01", periods=36)
    study = sir(population={"regions": regions}, time={"start": "2024-12-01", "days": 70})
    true = quaranta.run(study, reproduction=False)["infections"][0, 1:36].to_pandas()
    counts = true.set_axis(dates[1:]).apply(np.random.default_rng(0).poisson)
    table = counts.rename_axis("date").stack().rename("ili").reset_index()
    observed = {"file": table, "column": "ili", "cumulative": False, "matches": "infections"}
    study |= {"observations": {"ili": observed}, "fit": {"estimate": {"keep": [0.1, 1]}}}
    result = quaranta.backtest(study, origins=["2025-01-05"], draws=20)
    with pytest.raises(quaranta.QuarantaError, match=r"--rename OURS=HUB'S.*ILI incidence"):
        quaranta.export(result, tmp_path, hub=hubs / "respicast")
    options = {"rename": {"ili": "ILI incidence"}}
    _, rows = submitted(
        result.assign_attrs(kind="forecast"), tmp_path, hubs / "respicast", **options
    )
    medians = rows.query("output_type == 'median' and location == 'MT'")["value"]
    counts = result["forecast"].sel(location="MT").sel(quantile=0.5, method="nearest")
    assert medians.values == pytest.approx(counts.values.ravel() / 5)


@pytest.fixture(scope="module")
def projection():
    """It starts on the Saturday before the scenario hub's round."""
    study = sir(
        time={"start": "2025-08-09", "days": 301},
        draws={"file": pd.DataFrame({"beta": np.linspace(0.5, 0.6, 300)}), "parameters": ["beta"]},
        scenarios={x: {"set": {"keep": 0.5 + n / 20}} for n, x in enumerate(SCENARIOS)},
    )
    return quaranta.run(study, reproduction=False)


def test_the_scenario_hub_takes_a_run(hubs, projection, tmp_path):
    shutil.copytree(
        hubs / "flu-scenarios", tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile
    )
    for folder in (tmp_path, tmp_path / "hub-config"):
        folder.chmod(0o755)
    (tmp_path / "hub-config/admin.json").write_text('{"file_format": ["parquet"]}')
    rename = SCENARIOS | {
        "total": "US",
        "infections": "inc hosp",
        "cum infections": "cum hosp",
        "peak infections": "peak size hosp",
        "peak week infections": "peak time hosp",
        "initial S": "S0",
    }
    path, _ = quaranta.export(projection, tmp_path, hub=tmp_path, model="a-b", rename=rename)
    assert path == tmp_path / "model-output/a-b/2025-08-10-a-b.parquet"
    hub = connect_hub(tmp_path)
    assert {x.name: x.type for x in pq.read_schema(path)} == {
        x.name: x.type for x in hub.schema if x.name != "model_id"
    }
    table = hub.to_table().to_pandas()
    assert set(table["age_group"]) == {"0-130"} and set(table["location"]) == {"US"}
    assert set(table["scenario_id"]) == set(SCENARIOS.values())

    def values(target, kind):
        rows = table.query("scenario_id == 'B-2025-07-29' and target == @target")
        return rows.loc[rows["output_type"] == kind, "value"].values

    # The README: week N ends on origin_date + 7 × N − 1, a Saturday.
    left = projection["S"].sel(scenario="middle").transpose("day", "replicate").values
    weeks = -np.diff(left[::7], axis=0)
    assert values("inc hosp", "sample") == pytest.approx(weeks.ravel(), abs=1e-3)
    totals = np.quantile(weeks.cumsum(axis=0), LEVELS, axis=1).T
    assert values("cum hosp", "quantile") == pytest.approx(totals.ravel())
    peaks = np.quantile(weeks.max(axis=0), LEVELS)
    assert values("peak size hosp", "quantile") == pytest.approx(peaks)
    by_then = (weeks.argmax(axis=0) <= np.arange(43)[:, None]).mean(axis=1)
    assert values("peak time hosp", "cdf") == pytest.approx(by_then) and len(set(by_then)) > 3
    assert values("S0", "sample") == pytest.approx(left[1] / 1e6)
    samples = table[table["output_type"] == "sample"].groupby("output_type_id")
    assert set(samples["target"].nunique()) == {1} and set(samples["scenario_id"].nunique()) == {3}


def test_the_scenario_hub_says_what_a_run_lacks(hubs, projection, tmp_path):
    rename = SCENARIOS | {"total": "US", "infections": "inc hosp"}
    for result, without, message in (
        (projection, "high", 'requires scenario_id "C-2025-07-29".*--rename'),
        (projection, "total", 'knows no location "total".*--rename'),
        (projection.isel(replicate=slice(50)), "", "at least 300 samples, and this result has 50"),
        (projection.isel(day=slice(200)), "", "Horizon 29 needs 2026-02-22 to 2026-02-28"),
    ):
        given = {key: name for key, name in rename.items() if key != without}
        with pytest.raises(quaranta.QuarantaError, match=message):
            quaranta.export(result, tmp_path, hub=hubs / "flu-scenarios", rename=given)
    with pytest.raises(quaranta.QuarantaError, match='"percent", but "recoveries" counts people'):
        given = rename | {"recoveries": "inc ed visit"}
        quaranta.export(projection, tmp_path, hub=hubs / "flu-scenarios", rename=given)
    assert not list(tmp_path.iterdir())


def test_a_run_gives_flusight_past_weeks_and_the_week_of_the_peak(hubs, projection, tmp_path):
    rename = {
        "total": "US",
        "infections": "wk inc flu hosp",
        "peak week infections": "peak week inc flu hosp",
    }
    options = {"rename": rename, "scenarios": "low", "origin": "2025-11-22"}
    _, rows = submitted(projection, tmp_path, hubs / "flusight", **options)
    flow = projection["infections"].sel(scenario="low").swap_dims(day="date")
    weeks = flow.rolling(date=7).sum().transpose("date", "replicate")
    found = rows.query("horizon == -1 and output_type_id == '0.5'")
    assert found["value"].item() == pytest.approx(np.median(weeks.sel(date="2025-11-15")))
    chances = rows[rows["output_type"] == "pmf"].set_index("output_type_id")["value"]
    peaks = weeks.sel(date=pd.to_datetime(chances.index.values)).values.argmax(axis=0)
    assert chances.values == pytest.approx(np.bincount(peaks, minlength=27) / 300)


@pytest.mark.parametrize(
    ("name", "origin", "weeks"),
    [
        ("flusight", "2025-01-04", 4),
        ("respicast", "2025-01-05", 4),
        ("flu-scenarios", "2025-08-09", 43),
    ],
)
def test_a_hub_is_checked_before_the_work(hubs, name, origin, weeks):
    assert check_hub(hubs / name) == check_hub(hubs / name, origin=origin) == weeks
    with pytest.raises(quaranta.QuarantaError, match=f"weeks end on S.*--origin {origin}"):
        check_hub(hubs / name, origin=pd.Timestamp(origin) + pd.Timedelta(days=2))
    with pytest.raises(quaranta.QuarantaError, match="team_abbr must have at most"):
        check_hub(hubs / name, model="a" * 21 + "-b")


@pytest.mark.parametrize("name", ["flusight", "respicast", "flu-scenarios"])
def test_a_draft_is_valid_once_its_marks_are_filled_in(hubs, projection, name):
    schema = json.loads((hubs / name / "hub-config/model-metadata-schema.json").read_text())
    found = YAML(typ="safe").load(draft(schema, projection, "uni-sir"))
    assert (found["team_abbr"], found["model_abbr"]) == ("uni", "sir")
    assert {found["team_name"], *found["model_contributors"][0].values()} == {"FILL IN"}
    assert found.get("license", "FILL IN") == "FILL IN" and "S, I, R" in found["methods_long"]
    for key, rules in schema["properties"].items():
        if found.get(key) == "FILL IN":
            found[key] = rules.get("enum", [True if rules["type"] == "boolean" else "x"])[0]
    jsonschema.validate(found, schema)
