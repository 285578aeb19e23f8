"""Forecasts, with the built-in studies that take their dates and places from the data."""

import numpy as np
import pandas as pd
import pytest

import quaranta
from quaranta.cli import main
from tests.fitting.drift import epidemics

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")

DAYS = np.arange(24 * 7 + 1)
PEOPLE = pd.DataFrame({"location": epidemics.names(3), "population": 5e7})
ORIGIN = "2025-05-12"


@pytest.fixture(scope="module")
def reports():
    r0 = np.exp(0.25 * np.sin(DAYS[:, None] / 16 + np.array([0, 0.2, 0.4])))
    table, _ = epidemics.epidemic(r0, np.random.default_rng(0), people=5e7, seeds=300)
    return table.rename(columns={"region": "location", "cases": "admissions"})


def flu(table):
    return quaranta.load("flu-admissions", tables={"population.csv": PEOPLE, "reports.csv": table})


def forecast(table, **options):
    return quaranta.forecast(flu(table), draws=60, **options)


def test_a_forecast_starts_from_the_latest_counts(reports):
    result = forecast(reports, weeks=6)
    assert result["origin"].values[0] == reports["date"].max()
    low, median, high = result["forecast"].sel(quantile=[0.025, 0.5, 0.975]).values[0, 0, 1:].T
    assert median[0] == pytest.approx(reports["admissions"].values[-3:], rel=0.45)
    assert (np.diff(np.log(high / low)[[0, 2, 5]], axis=0) > 0).all()
    assert quaranta.about(result).warnings == ()


def test_a_backtest_is_that_forecast_and_sees_nothing_later(reports):
    tested = quaranta.backtest(flu(reports), origins=["2025-05-05", ORIGIN], draws=60)
    spoilt = reports.assign(admissions=reports["admissions"].mask(reports["date"] > ORIGIN, 7))
    for made in (forecast(spoilt, origin=ORIGIN), forecast(reports[reports["date"] <= ORIGIN])):
        np.testing.assert_allclose(made["forecast"].values[0], tested["forecast"].values[1])
    own = tested.isel(origin=1).sel(location="Region 2", horizon=2).squeeze()
    truth = reports.set_index(["date", "location"])["admissions"]["2025-05-26", "Region 2"]
    assert own["observed"] == truth
    gaps, levels = np.log1p(truth) - np.log1p(own["forecast"].values), own["quantile"].values
    assert own["log_wis"] == pytest.approx(2 * np.mean(gaps * (levels - (gaps < 0))))


def test_days_that_move_with_the_origin_are_no_hindsight(reports):
    def notes(start):
        measure = {"masks": {"scale": {"contacts": 0.9}, "start": start}}
        study = flu(reports).replace(interventions=measure)
        tested = quaranta.backtest(study, origins=["2025-03-17", "2025-06-16"], draws=30)
        return [x for x in quaranta.about(tested).warnings if "future" in x]

    assert notes("today + 7") == []
    (note,) = notes("2025-06-20")
    assert '"masks" starts on 2025-06-20, which is after 1 of the 2' in note


def test_a_revision_published_later_is_not_seen(reports):
    first = reports.assign(as_of=reports["date"])
    revised = first.assign(as_of=pd.Timestamp("2025-06-28"), admissions=3 * first["admissions"])
    versions = pd.concat([first, revised])
    tested = quaranta.backtest(flu(versions), origins=[ORIGIN], draws=60)
    np.testing.assert_allclose(tested["forecast"], forecast(first, origin=ORIGIN)["forecast"])
    week = reports[reports["date"] == "2025-05-19"]["admissions"].values
    assert list(tested["observed"].values[0, 0, 1:, 0]) == list(3 * week)
    # Live, a version counts even if it was published after the last day that it reports on.
    assert (
        forecast(versions)["history"].max()
        == 3 * reports.groupby("date")["admissions"].sum()[-13:].max()
    )


def test_empty_and_stale_series_are_named_and_not_forecast(reports):
    is_stale = (reports["location"] == "Region 2") & (reports["date"] > ORIGIN)
    result = forecast(reports[~is_stale & (reports["location"] != "Region 3")])
    made = result["forecast"].squeeze()
    assert made.sel(location=["Region 2", "Region 3"]).isnull().all()
    assert (made.sel(location="total").values == made.sel(location="Region 1").values).all()
    said = "\n".join(quaranta.about(result).warnings)
    assert 'no report after 2025-05-12 for "Region 2". That is stale' in said
    assert 'for "Region 3", so it gets no forecast' in said


def test_a_series_of_zeros_stays_near_zero(reports):
    zeros = reports.assign(
        admissions=reports["admissions"].mask(reports["location"] == "Region 3", 0)
    )
    assert forecast(zeros)["forecast"].sel(location="Region 3", quantile=0.75).max() < 5


def test_one_empty_target_leaves_the_other(reports):
    table = reports.rename(columns={"admissions": "cases"}).assign(deaths=np.nan)
    study = quaranta.load("covid-reports", tables={"population.csv": PEOPLE, "reports.csv": table})
    result = quaranta.forecast(study, draws=60)
    assert result["forecast"].sel(target="cases").notnull().all()
    assert result["forecast"].sel(target="deaths").isnull().all()
    assert '"deaths" is empty' in " ".join(quaranta.about(result).warnings)


def test_a_first_wave_is_said_to_be_one():
    table, _ = epidemics.epidemic(
        np.full((50, 3), 2.2), np.random.default_rng(1), people=5e7, seeds=3
    )
    result = forecast(table.rename(columns={"region": "location", "cases": "admissions"}))
    assert quaranta.about(result).warnings[0].startswith("This is a first wave")


def test_a_constant_fit_that_misses_starts_from_the_reports():
    r0 = np.interp(DAYS, [0, 100, 168], [1.1, 1.1, 1.3])[:, None]
    table, _ = epidemics.epidemic(
        r0, np.random.default_rng(2), every=1, people=1e9, dispersion=0.03
    )
    study = epidemics.study(
        table, people=1e9, fit={"estimate": {"beta": [0.1, 1], "seeds": [1, 1e5]}}
    )
    first = quaranta.forecast(study, draws=40)["forecast"].sel(quantile=0.5, horizon=1).item()
    fitted = quaranta.fit(study, uncertainty="none")["fitted.cases"].values[162:169].sum()
    last = table["cases"].values[-7:].sum()
    assert last > 1.4 * fitted
    assert first == pytest.approx(last, rel=0.2)


def command(*words):
    with pytest.raises(SystemExit) as stop:
        main([str(word) for word in words])
    assert stop.value.code == 0


@pytest.mark.parametrize("name", ["flu-admissions", "covid-reports"])
def test_new_writes_samples_that_forecast_without_a_warning(name, tmp_path, capsys):
    command("new", tmp_path / "mine.yaml", "--from", name)
    command("forecast", tmp_path / "mine.yaml", "--out", tmp_path / "out", "--draws", 60)
    printed = capsys.readouterr()
    assert "made-up" in printed.out and "Warning" not in printed.err
    rows = pd.read_csv(tmp_path / "out" / "forecasts.csv")
    assert list(rows) == [
        "origin",
        "target",
        "location",
        "horizon",
        "quantile",
        "value",
        "baseline",
    ]
    assert list(pd.read_csv(tmp_path / "out" / "reproduction.csv"))[:3] == ["day", "date", "region"]
    (tmp_path / "reports.csv").write_text("mine")
    command("new", tmp_path / "other.yaml", "--from", name)
    assert (tmp_path / "reports.csv").read_text() == "mine"


def test_samples_do_not_pass_for_the_data_folder_unsaid(tmp_path, reports):
    command("new", tmp_path / "mine.yaml", "--from", "flu-admissions")
    (tmp_path / "real").mkdir()
    reports.to_csv(tmp_path / "real" / "reports.csv", index=False)
    study = quaranta.load(tmp_path / "mine.yaml", data=tmp_path / "real")
    assert '"reports.csv" is read from' in quaranta.about(study).warnings[0]


def test_a_live_forecast_goes_to_a_hub(published, tmp_path):
    data, hub = published / "forecasts" / "flusight", published / "hubs" / "flusight"
    command(
        *("forecast", "flu-admissions", "--data", data, "--origin", "2024-12-14"),
        *("--hub", hub, "--out", tmp_path),
    )
    rows = pd.read_csv(tmp_path / "hub/model-output/quaranta-model/2024-12-21-quaranta-model.csv")
    ends = rows.groupby("horizon")["target_end_date"].first()
    assert ends.to_dict() == {0: "2024-12-21", 1: "2024-12-28", 2: "2025-01-04", 3: "2025-01-11"}
    assert rows["location"].nunique() == 52
