# ruff: noqa: F401, F811 (fixtures are imported)
import pandas as pd
import pytest
import xarray as xr

import quaranta
from tests.browser import browser, chromium

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")


def test_the_demos_report_shows_what_the_run_gave(browser, tmp_path):
    result = quaranta.run("italy-exit")
    page = browser.open(quaranta.save(result, tmp_path) / "report.html")
    page.wait_for_selector("body[data-drawn]")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "results.nc"), result)
    summary = pd.read_csv(tmp_path / "summary.csv").set_index(["outcome", "scenario"])["value"]
    shown = page.locator("tr", has_text="People infected").first.locator("td").all_inner_texts()
    assert [cell.splitlines()[0] for cell in shown] == [
        f"{people / 1e6:.3g} million" for people in summary["infected"]
    ]
    assert page.locator("#curves figure").nth(1).locator(".mark-line path").count() == 3


def test_reported_cases_are_drawn_over_the_demos(browser, published, monkeypatch, tmp_path):
    monkeypatch.setenv("QUARANTA_DATA", str(published))
    result = quaranta.run("italy-exit")
    page = browser.open(quaranta.save(result, tmp_path) / "report.html")
    page.wait_for_selector("body[data-drawn]")
    dots = page.locator("#model-and-data .role-mark path[fill='#1c2430']")
    assert dots.count() == result["observed.cases"].count() > 100
