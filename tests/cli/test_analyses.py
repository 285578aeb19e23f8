"""Each analysis as a command, with its files, its report and its charts."""

import json

import pandas as pd
import pytest
import xarray as xr

import quaranta
from quaranta.cli import main
from quaranta.report import kinds
from tests.analysis import test_delays, test_mobility
from tests.browser import browser, chromium  # noqa: F401

PLACES = ["--regions", "places.csv"]
COMMANDS = {
    "sweep": [
        *("italy-provinces", "--vary", "alpha_low=0.1:0.3:3", "--vary", "beta_low=0,0.5,1"),
        *("--by", "region", "--scenario", "no travel ban", "--scenario", "travel ban from day 0"),
    ],
    "patterns": ["sweep"],
    "timing": ["italy-exit", "--earlier", "-2:10:7"],
    "delays": ["{file: cases.csv, cumulative: true}", *PLACES, "--travel", "flows.csv"],
    "mobility": ["flows.csv", *PLACES, "--start", "2020-03-09", "--reference", "a"],
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("analyses")
    test_mobility.PLACES.to_csv(folder / "places.csv", index=False)
    test_mobility.flows().to_csv(folder / "flows.csv", index=False)
    test_delays.totals([0, 2, 5, 9]).to_csv(folder / "cases.csv", index=False)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for name, arguments in COMMANDS.items():
            with pytest.raises(SystemExit) as stop:
                main([name, *arguments, "--out", name])
            assert stop.value.code == 0
    return folder


def test_the_tables(folder):
    summary = pd.read_csv(folder / "sweep" / "summary.csv")
    assert list(summary) == ["scenario", "outcome", "value", "alpha_low", "beta_low", "region"]
    assert len(summary) == 2 * 3 * 9 * 20
    assert set(pd.read_csv(folder / "patterns" / "clusters.csv")["cluster"]) == {1, 2}
    timing = pd.read_csv(folder / "timing" / "timing.csv")
    assert timing["formula"].iloc[-1] == pytest.approx(10 * 0.51 * 0.35 / (0.49 * 0.35 - 0.1))
    delays = pd.read_csv(folder / "delays" / "delays.csv").query("rule == 'crossings'")
    assert delays["delay"].tolist() == pytest.approx([0, 2, 5, 9])
    changes = pd.read_csv(folder / "mobility" / "changes.csv", index_col="region")
    assert changes.loc["b"].tolist() == pytest.approx([-0.15, -0.73, -0.15])


@pytest.mark.parametrize("name", COMMANDS)
def test_every_chart_of_a_saved_result_is_valid(folder, name):
    result = xr.load_dataset(folder / name / "results.nc")
    for chart in kinds.named(name).CHARTS:
        assert json.loads(quaranta.chart(result, chart).to_json(validate=False))["datasets"]
    assert {path.name for path in (folder / name).glob("*.csv")} <= set(kinds.named(name).FILES)


@pytest.mark.parametrize("name", COMMANDS)
def test_the_report_draws(folder, name, browser):  # noqa: F811
    page = browser.open(folder / name / "report.html", height=8000)
    for figure in page.locator("figure").all():
        figure.locator(".drawing svg, .drawing canvas").first.wait_for()
    assert page.locator("figure").count() >= 2
