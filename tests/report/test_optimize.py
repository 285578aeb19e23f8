# ruff: noqa: F401, F811 (fixtures are imported)
import pandas as pd
import pytest
import xarray as xr

import quaranta
from tests.analysis.optimize.studies import best, optimized, sir
from tests.browser import browser, chromium

NAME = "</script><b>open"


def test_the_report_draws_the_scenarios_against_the_curve(browser, tmp_path):
    study = sir(
        {"start": "first", "end": {"after": 30}},
        parameters={"first": 20},
        scenarios={NAME: {"without": "lockdown"}, "early": {}},
    )
    decide = {"keep": [0.1, 1], "first": ["2020-03-01", "2020-04-30"]}
    options = {"minimize": ["cost", "peak"], "subject_to": "peak < 2e5", "tries": 800}
    result, _ = optimized(study, decide=decide, **options)
    page = browser.open(quaranta.save(result, tmp_path) / "report.html")
    page.wait_for_selector("body[data-drawn]")
    assert page.locator("#the-trade-off .mark-symbol.role-mark").last.locator("path").count() == 3
    assert NAME in page.inner_text("#the-answer")
    assert "a compromise" in page.inner_text("#the-answer")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "results.nc"), result)
    front = pd.read_csv(tmp_path / "front.csv")
    assert list(front) == ["cost", "peak", "keep", "first"] and (front["peak"] < 2e5).all()
    met = pd.read_csv(tmp_path / "constraints.csv").set_index("scenario")["met"]
    assert met["best"] and not met[NAME]  # without measures, 23% are infected at the peak
    for name in ("trade-off", "decisions", "afterwards"):
        assert quaranta.chart(result, name).to_dict()["datasets"]


def test_the_report_of_an_impossible_problem_says_so_first(browser, tmp_path):
    options = {"minimize": "cost", "subject_to": "peak < 10", "tries": 50}
    result, _ = optimized(sir(), decide={"keep": [0.6, 1]}, **options)
    text = browser.open(quaranta.save(result, tmp_path) / "report.html").inner_text("body")
    assert text.index("look impossible") < text.index("does not meet the constraints")
    with pytest.raises(quaranta.QuarantaError, match="no trade-off curve"):
        quaranta.chart(result, "trade-off")
