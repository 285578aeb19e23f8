"""Made-up hubs, each with something that the real ones lack."""

import numpy as np
import pandas as pd
import pyarrow.feather as feather
import pytest

import quaranta
from quaranta.report.hubverse import check_hub
from quaranta.report.hubverse.hub.units import rate_base
from tests.analysis.optimize.studies import sir
from tests.report.hubverse.hubs import (
    QUANTILES,
    forecast,
    hub,
    optional,
    required,
    said,
    submitted,
    task,
    true_ends,
    weekly,
)

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")

SATURDAY = "2024-01-13"
VALUE = {"value": {"type": "double", "minimum": 0}}
POINT = {"output_type_id": {"required": None}, "is_required": True} | VALUE
DRAWS = {"file": pd.DataFrame({"beta": [0.4, 0.5, 0.6]}), "parameters": ["beta"]}


def samples(least=50, most=50, is_required=True, **rules):
    rules |= {"type": "integer", "min_samples_per_task": least, "max_samples_per_task": most}
    return {"output_type_id_params": rules, "is_required": is_required} | VALUE


def dated(folder, first_round, first_end, ends, horizons=(1, 2), due=(-4, 2), column="target_date"):
    ids = {"origin_date": optional(*weekly(first_round, 4)), "horizon": optional(*horizons)}
    window = {"relative_to": "origin_date", "start": due[0], "end": due[1]}
    one = task(**ids, **{column: optional(*weekly(first_end, ends))})
    return hub(folder, one, submissions_due=window)


@pytest.mark.parametrize(
    ("layout", "round_", "horizons"),
    [
        (("2024-01-06", "2024-01-13", 5), "2024-01-13", [1, 2]),  # hubverse's formula
        (("2024-01-06", "2023-12-02", 30), "2024-01-13", [1, 2]),  # with dates to spare
        (("2024-01-08", "2024-01-13", 5, (1, 2), (-6, 1)), "2024-01-15", [1, 2]),  # on Mondays
        (("2024-01-06", "2024-01-06", 5, (1, 2), (-6, -3)), "2024-01-20", [1, 2]),
        (("2024-01-06", "2024-01-06", 5, (0, 1), (-6, -3)), "2024-01-20", [0, 1]),
        (("2024-01-06", "2024-01-06", 6, (0, 1, 2), (1, 4)), "2024-01-13", [1, 2]),
    ],
)
def test_end_dates_are_the_true_ends_of_the_weeks(layout, round_, horizons, tmp_path):
    name, rows = submitted(forecast(SATURDAY), tmp_path, dated(tmp_path, *layout))
    assert name.startswith(round_) and rows["horizon"].unique().tolist() == horizons
    assert rows["target_date"].tolist() == true_ends(rows)
    assert rows["target_date"].unique().tolist() == ["2024-01-20", "2024-01-27"]


def test_dates_that_are_not_settled_are_asked_for_or_read_from_submissions(tmp_path):
    folder = dated(tmp_path / "hub", "2024-01-10", "2023-12-02", 30)
    result, out = forecast(SATURDAY), tmp_path / "out"
    with pytest.raises(quaranta.QuarantaError, match="--horizon-zero DAYS"):
        quaranta.export(result, out, hub=folder)
    with pytest.raises(quaranta.QuarantaError, match="would end on Sundays"):
        quaranta.export(result, out, hub=folder, horizon_zero=-3)
    assert submitted(result, out, folder, horizon_zero=-4)[0].startswith("2024-01-17")
    (other := folder / "model-output/a-b/2024-01-10-a-b.csv").parent.mkdir(parents=True)
    other.write_text("origin_date,horizon,target_date\n2024-01-10,1,2024-01-06\n")
    name, rows = submitted(result, out, folder)
    assert name.startswith("2024-01-24") and rows["target_date"].tolist() == true_ends(rows)


def test_a_sunday_without_end_dates_is_asked_about(tmp_path):
    folder = hub(tmp_path, task(origin_date=required("2024-01-14")))
    with pytest.raises(quaranta.QuarantaError, match="--week-ends saturday or"):
        quaranta.export(forecast(SATURDAY), tmp_path, hub=folder)
    name, rows = submitted(forecast(SATURDAY), tmp_path, folder, week_ends="saturday")
    assert (
        name.startswith("2024-01-14") and true_ends(rows[rows["horizon"] == 1])[0] == "2024-01-20"
    )


def test_late_data_may_go_to_a_later_round(tmp_path):
    folder = hub(tmp_path)
    assert check_hub(folder, origin=SATURDAY, round="2024-01-20") == 3
    name, rows = submitted(forecast(SATURDAY), tmp_path, folder, round="2024-01-20")
    assert (
        name.startswith("2024-01-20") and true_ends(rows[rows["horizon"] == 1])[0] == "2024-01-27"
    )


def test_rounds_with_fixed_names(tmp_path):
    rounds = [
        {"round_id": name, "model_tasks": [task(origin_date=required(date))]}
        for name, date in (("first", "2024-01-06"), ("second", SATURDAY))
    ]
    folder = hub(tmp_path, rounds=rounds, round_id_from_variable=False)
    name, rows = submitted(forecast(SATURDAY), tmp_path, folder)
    assert name == "second-quaranta-model.csv" and set(rows["origin_date"]) == {SATURDAY}


def test_a_hub_of_end_dates_without_horizons(tmp_path):
    ends = optional(*weekly("2023-12-02", 10))
    _, rows = submitted(
        forecast(SATURDAY), tmp_path, hub(tmp_path, task(horizon=None, target_end_date=ends))
    )
    assert rows["target_end_date"].tolist() == true_ends(rows)
    assert rows["target_end_date"].unique().tolist() == weekly("2024-01-20", 3)


def test_a_daily_hub_with_an_undated_round_and_age_groups(tmp_path):
    population = {"size": 1e6, "groups": {"young": 0.7, "old": 0.3}}
    run = quaranta.run(sir(days=20, draws=DRAWS, population=population), reproduction=False)
    ages = {"required": ["all", "65+"], "optional": ["0-64"]}
    ids = {"origin_date": None, "location": None, "age_group": ages}
    one = task({"mean": POINT}, "beds", "per 1,000 people", "day", **ids)
    folder = hub(tmp_path, one, round_id="r1", round_id_from_variable=False, submissions_due=None)
    rename = {"I": "beds", "old": "65+"}
    with pytest.raises(quaranta.QuarantaError, match=r"has no date. Give --origin"):
        quaranta.export(run, tmp_path, hub=folder, rename=rename)
    name, rows = submitted(run, tmp_path, folder, rename=rename, origin="2020-03-11")
    assert name == "r1-quaranta-model.csv" and set(rows["age_group"]) == {"all", "65+"}
    old = run["I"].sel(group="old", day=[11, 12]).mean("replicate").values.ravel()
    assert rows.loc[rows["age_group"] == "65+", "value"].values == pytest.approx(old / 300)


def test_every_output_type_that_can_be_derived(tmp_path, recwarn):
    week = 1000 * (pd.Timestamp("2024-01-20") - pd.Timestamp("2020-01-01")).days
    outputs = {
        "quantile": QUANTILES | {"output_type_id": {"required": [0, 0.5, 1]}},
        "mean": POINT | {"value": {"type": "integer"}},
        "median": POINT,
        "cdf": QUANTILES | {"output_type_id": {"required": [week + 50, week + 150]}},
        "sample": samples(10, 20),
        "pmf": QUANTILES | {"output_type_id": {"required": ["low", "high"]}, "is_required": False},
    }
    folder = hub(tmp_path, task(outputs, horizon=required(1), location=optional("01")))
    _, rows = submitted(forecast(SATURDAY), tmp_path, folder)
    found = rows.groupby("output_type")["value"].agg(np.array).map(np.atleast_1d)
    assert (found["quantile"] - week).tolist() == [0.25, 99.75, 199.25]
    assert found["mean"] - week == 100 and found["median"] - week == 100
    assert found["cdf"].tolist() == [0.25, 0.75]
    assert (found["sample"] - week).tolist() == list(np.arange(0.25, 200, 10))
    assert "pmf" not in found and "lacks the output type pmf" in said(recwarn)


def test_an_older_schema_with_a_target_in_two_columns(tmp_path):
    outputs = {
        "quantile": {"output_type_id": {"required": [0.5], "optional": [0.1, 0.333]}} | VALUE,
        "mean": {"output_type_id": {"required": None, "optional": ["NA"]}} | VALUE,
        "sample": {"output_type_id": {"required": [1, 2], "optional": [3]}} | VALUE,
    }
    one = task(outputs, measure=required("inc"), outcome=required("hosp"), location=optional(1, 2))
    del one["task_ids"]["target"]
    one["target_metadata"][0]["target_keys"] = {"measure": "inc", "outcome": "hosp"}
    _, rows = submitted(forecast(SATURDAY), tmp_path, hub(tmp_path, one))
    assert rows["output_type_id"].fillna("").unique().tolist() == ["0.1", "0.5", "", "1", "2", "3"]
    assert set(rows["location"]) == {"1", "2"} and set(rows["measure"] + rows["outcome"]) == {
        "inchosp"
    }


def test_columns_of_the_hubs_own_are_named_or_given_a_value(tmp_path):
    ids = {"location": None, "state": optional("01", "02"), "strain": optional("A", "B")}
    folder = hub(tmp_path, task(**ids, disease=required("flu")))
    with pytest.raises(quaranta.QuarantaError, match="--rename location=state"):
        quaranta.export(forecast(SATURDAY), tmp_path, hub=folder)
    _, rows = submitted(
        forecast(SATURDAY), tmp_path, folder, rename={"location": "state", "strain": "B"}
    )
    assert set(rows["state"]) == {1, 2} and set(rows["strain"] + rows["disease"]) == {"Bflu"}


def test_targets_are_paired_only_where_it_is_plain(tmp_path, recwarn):
    folder = hub(tmp_path, task(), task(target="inc death"), task(target="cum death"))
    _, rows = submitted(forecast(SATURDAY, targets=["cases", "deaths"]), tmp_path, folder)
    assert set(rows["target"]) == {"inc death"} and '"cases" is left out' in said(recwarn)
    with pytest.raises(quaranta.QuarantaError, match=r'no target "deaths".*--rename'):
        quaranta.export(forecast(SATURDAY, targets=["deaths"]), tmp_path, hub=hub(tmp_path))


def test_unknown_and_empty_places_are_named_and_left_out(tmp_path, recwarn):
    result = forecast(SATURDAY, locations=["01", "02", "Guam"])
    result["forecast"].loc[{"location": "02"}] = np.nan
    _, rows = submitted(result, tmp_path, hub(tmp_path))
    assert set(rows["location"]) == {"01"}
    assert '"Guam". Give the hub\'s name with --rename' in said(recwarn)
    assert 'no forecast for "02"' in said(recwarn)


@pytest.mark.parametrize(
    ("one", "options", "message"),
    [
        (task(location=required("US", "01")), {}, 'requires location "US".*total=CODE'),
        (task(location=required("IT")), {}, "knows no location.*--rename OURS=HUB'S"),
        (task(horizon=required(1, 6)), {}, "does not reach.*--weeks 6"),
        (task({"sample": samples(300, 300)}), {}, "at least 300 samples"),
        (task({"sample": samples()}), {"samples": 10}, "from 50 to 50 samples"),
        (task({"pmf": QUANTILES}), {"rename": {"admissions": "inc hosp"}}, "its categories"),
        (task({"median": POINT | {"value": {"maximum": 9}}}), {}, "from -inf to 9"),
        (task(units="proportion"), {"rename": {"admissions": "inc hosp"}}, "counts people"),
        (task(units="per 100k"), {}, "needs the study's population"),
        (task(time_unit="month"), {"rename": {"admissions": "inc hosp"}}, "no weekly target"),
        (task(origin_date=optional("2024-01-06")), {}, "takes a forecast from 2024-01-06"),
        (task(origin_date=optional("2024-01-12")), {}, "weeks end on Fridays"),
        (task(), {"rename": {"admissions": "inc hsop"}}, 'Did you mean "inc hosp"'),
        (task(), {"rename": {"totl": "US"}}, 'Did you mean "total"'),
        (task(), {"rename": {"total": "USA"}}, 'no location "USA"'),
        (task(), {"rename": {"total": "01"}}, 'two of our labels would be the location "01"'),
        (task(), {"omit": "quantile"}, "requires the output type quantile"),
        (task(), {"quantiles": [0.9]}, 'takes no quantile "0.9"'),
        (task(), {"horizons": 3}, "no horizon 3"),
        (task(), {"round": "../x"}, "has no round"),
        (task(), {"model": "a+b-c"}, 'hubs refuse a "\\+"'),
        ({"task_ids": {}}, {}, "rounds.0.model_tasks.0.output_type"),
    ],
)
def test_what_a_hub_would_refuse_is_explained_and_not_written(one, options, message, tmp_path):
    with pytest.raises(quaranta.QuarantaError, match=message):
        quaranta.export(forecast(SATURDAY), tmp_path / "out", hub=hub(tmp_path, one), **options)
    assert not (tmp_path / "out").exists()


def test_falling_quantiles_and_a_missing_task_are_caught(tmp_path):
    result = forecast(SATURDAY)
    fixed = task(target="inc death", location=required("US"))
    with pytest.raises(quaranta.QuarantaError, match='requires "inc death"'):
        quaranta.export(result, tmp_path, hub=hub(tmp_path, task(), fixed))
    result["forecast"].loc[{"quantile": 0.75}] = 0
    with pytest.raises(quaranta.QuarantaError, match=r"must not fall.*0.75"):
        quaranta.export(result, tmp_path, hub=hub(tmp_path))


def test_a_folder_that_is_no_hub_is_explained(tmp_path):
    with pytest.raises(quaranta.QuarantaError, match=r"no hub-config/tasks.json"):
        check_hub(tmp_path)
    (tmp_path / "tasks.json").write_text("<html>")
    with pytest.raises(quaranta.QuarantaError, match="cannot be read as JSON"):
        check_hub(tmp_path)


def test_the_hubs_format_and_folder_are_followed(tmp_path):
    folder = hub(tmp_path, admin={"file_format": ["arrow"], "model_output_dir": "forecasts"})
    (path,) = quaranta.export(forecast(SATURDAY), tmp_path, hub=folder, model="a-b")
    assert path == tmp_path / "forecasts/a-b/2024-01-13-a-b.arrow"
    assert str(feather.read_table(path).schema.field("origin_date").type) == "date32[day]"
    with pytest.raises(quaranta.QuarantaError, match="not parquet"):
        quaranta.export(forecast(SATURDAY), tmp_path, hub=folder, format="parquet")


def test_metadata_is_drafted_until_the_user_has_their_own(tmp_path):
    schema = {"properties": {"team_abbr": {}, "team_name": {}}, "required": ["team_name"]}
    folder, out = hub(tmp_path / "hub", metadata=schema), tmp_path / "out"
    before = set(folder.rglob("*"))

    def export():
        return quaranta.export(forecast(SATURDAY), out, hub=folder, model="a-b")

    rows, draft = export()
    assert draft.read_text().splitlines()[1:] == ['team_abbr: "a"', "team_name: FILL IN"]
    assert export() == [rows, draft] and set(folder.rglob("*")) == before
    draft.write_text("team_name: ours")
    assert export() == [rows] and draft.read_text() == "team_name: ours"
    (folder / "model-metadata").mkdir()
    draft.rename(folder / "model-metadata/a-b.yaml")
    assert export() == [rows] and not draft.exists()


def test_a_run_uses_the_column_of_codes_that_the_hub_knows(tmp_path):
    regions = pd.DataFrame({"state": ["AA", "BB"], "fips": ["02", "01"], "population": [1e5, 2e5]})
    population = {"regions": {"file": regions, "levels": ["fips"]}}
    run = quaranta.run(sir(days=14, draws=DRAWS, population=population), reproduction=False)
    folder = hub(tmp_path, task({"mean": POINT}, origin_date=required("2020-03-01")))
    options = {"rename": {"infections": "inc hosp"}, "week_ends": "sunday"}
    _, rows = submitted(run, tmp_path, folder, **options)
    week = run["infections"].sel(region="BB", day=slice(1, 7)).sum("day").mean().item()
    assert rows.query("location == '01' and horizon == 1")["value"].item() == pytest.approx(week)


def test_an_observation_that_is_a_rate_is_not_divided_again(tmp_path):
    result = forecast(SATURDAY)
    result.attrs["study"] = "observations: {admissions: {matches: 1e5 * entries / population}}"
    _, rows = submitted(result, tmp_path, hub(tmp_path, task(units="rate per 100,000 population")))
    assert true_ends(rows)[0] == "2024-01-20"


def test_rates_are_read_from_their_units():
    units = ["cases per 100,000 population", "per 100 000", "per 100k", "per million", "per week"]
    assert list(map(rate_base, units)) == [1e5, 1e5, 1e5, 1e6, None]
