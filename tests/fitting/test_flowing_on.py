"""The fitted study, the files, the report and the command."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import quaranta
from quaranta.cli import main
from quaranta.study.yaml_text import write_yaml
from tests.browser import browser, chromium  # noqa: F401
from tests.fitting.epidemics import about, counts, estimates, fitted, quietly, sior, warned

SCENARIOS = {"early": {}, "late": {"set": {"lift_day": "lift_day + 14"}}}


@pytest.fixture(scope="module")
def result():
    return fitted(sior(counts(), parameters={"lift_day": 62}, scenarios=SCENARIOS))


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    return quaranta.save(result, tmp_path_factory.mktemp("fit"))


def test_estimates_file(result, folder):
    table = pd.read_csv(folder / "estimates.csv")
    assert list(table) == ["parameter", "estimate", "low", "high"]
    assert dict(zip(table["parameter"], table["estimate"], strict=True)) == estimates(result)
    assert ((table["low"] < table["estimate"]) & (table["estimate"] < table["high"])).all()
    with xr.open_dataset(folder / "results.nc") as stored:
        assert stored["estimate.draws"].equals(result["estimate.draws"])


def test_draws_and_runs_round_trip_exactly(result, folder):
    for source in (result, folder, folder / "study.yaml"):
        study = quaranta.load(source)
        draws = np.column_stack([study.draws["beta"], study.draws["alpha"]])
        assert (draws == result["estimate.draws"].values).all()
        assert (quaranta.run(study, keep="quantiles")["summary"] == result["summary"]).all()


def test_scenarios_share_draws(result, folder):
    early, late = result["summary"].sel(outcome="infected").values
    draw = result["estimate.draws"][7].to_series().to_dict()
    alone = quaranta.run(result, parameters=draw)["summary"].values.ravel()
    assert [early[7], late[7]] == pytest.approx(alone, rel=1e-12)
    table = pd.read_csv(folder / "intervals.csv").set_index("scenario").loc["late"]
    expected = np.quantile(late - early, [0.025, 0.975])
    assert [table["difference_low"], table["difference_high"]] == pytest.approx(expected)


def test_a_fitted_study_is_fitted_again(result, folder):
    again = fitted(folder)
    assert estimates(again) == pytest.approx(estimates(result), rel=1e-5)
    assert not about(again)["warnings"]
    quaranta.save(again, folder)
    quaranta.save(result, folder)
    other = fitted(result, estimate={"rho": (0.1, 1)}, uncertainty="none")
    assert warned(other, 'draws of "beta", "alpha" are dropped')
    assert not quaranta.load(other).draws


def test_bounds_from_an_estimated_parameter_do_not_drift():
    study = sior(counts(), {"estimate": {"beta": ["beta / 3", "beta"], "alpha": [0.1, 1]}})
    again = fitted(fitted(study, uncertainty="none"))
    assert again["bound.high"].sel(parameter="beta") == 0.9


def test_a_stochastic_study_is_fitted_on_its_deterministic_model(result, tmp_path):
    chance = fitted(sior(counts(), parameters={"lift_day": 62}, replicates=5))
    assert estimates(chance) == estimates(result)
    assert about(chance)["uncertainty"] == ["chance", "parameters"]
    assert "deterministic model" in (quaranta.save(chance, tmp_path) / "report.html").read_text()


def test_draws_that_fail_in_another_scenario_are_dropped(result):
    edge = np.quantile(result["estimate.draws"].sel(parameter="alpha"), 0.1)
    scenarios = {"as it was": {}, "stricter": {"set": {"alpha": f"alpha - {edge}"}}}
    fewer = fitted(sior(counts(), parameters={"lift_day": 62}, scenarios=scenarios))
    assert warned(fewer, "20 of 200 draws were dropped")
    assert fewer.sizes["replicate"] == fewer.sizes["estimate.draw"] == 180


def test_predictive_bands_hold_the_data(result):
    low, high = result["predicted.cases"].sel(quantile=[0.025, 0.975])
    data = result["observed.cases"].where(low.notnull())
    assert data.count() == 59
    assert ((low <= data) & (data <= high)).sum() >= 52
    assert result["residual.cases"].std() == pytest.approx(1, abs=0.2)


def test_report_draws_every_chart(browser, tmp_path):  # noqa: F811
    study = sior(counts(), {"steps": 100}, parameters={"lift_day": 62}, scenarios=SCENARIOS)
    for method, chart in (("profile", "profiles"), ("posterior", "chains")):
        one = fitted(study, uncertainty=method, search="local")
        for name in ("fit", "residuals", "spread", "pairs", chart):
            assert quaranta.chart(one, name).to_dict()["concat"]
        page = browser.open(quaranta.save(one, tmp_path / method) / "report.html", height=9000)
        page.wait_for_function("document.querySelectorAll('figure svg, figure canvas').length > 6")
        assert "lowers “infected” by" in page.inner_text("body")
    assert not browser.errors


def written(tmp_path, **fit):
    counts().to_csv(tmp_path / "cases.csv", index=False)
    (tmp_path / "study.yml").write_text(write_yaml(sior("cases.csv", fit, scenarios=SCENARIOS)))
    return str(tmp_path / "study.yml")


def command(*arguments):
    with pytest.raises(SystemExit) as stop:
        quietly(main, list(map(str, arguments)))
    return stop.value.code or 0


def test_commands_flow_on(tmp_path, capsys):
    out, study = tmp_path / "fit", written(tmp_path)
    bounds = ["--estimate", "beta=0.2:0.8", "--set", "alpha=0.4"]
    assert command("fit", study, "--out", out, *bounds, "--draws", 40) == 0
    assert "as written, with every measure" in capsys.readouterr().out
    assert pd.read_csv(out / "estimates.csv")["estimate"].item() == pytest.approx(0.45, abs=0.005)
    assert command("run", out, "--out", tmp_path / "run") == 0
    assert pd.read_csv(tmp_path / "run" / "trajectories.csv")["replicate"].nunique() == 40
    assert command("fit", study, "--out", out, "--estimate", "beta=0.2") == 2
    assert "beta=0.1:1" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
def test_ctrl_c_at_the_terminal_saves(tmp_path):
    study = written(tmp_path, uncertainty="bootstrap", draws=100_000)
    # The signal comes from the first refit, so that the test does not depend on timing.
    script = (
        "import os, signal, sys\n"
        "from quaranta import cli\n"
        "from quaranta.fitting import bootstrap\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "once, descend = [signal.SIGINT], bootstrap.descend\n"
        "def stopping(*args, **options):\n"
        "    if once:\n"
        "        os.kill(os.getpid(), once.pop())\n"
        "    return descend(*args, **options)\n"
        "bootstrap.descend = stopping\n"
        "cli.main(sys.argv[1:])\n"
    )
    arguments = [sys.executable, "-c", script, "fit", study, "--out", tmp_path / "out"]
    done = subprocess.run(arguments, capture_output=True, text=True, timeout=300)
    assert done.returncode == 130 and "interrupted" in done.stderr
    assert pd.read_csv(tmp_path / "out" / "estimates.csv")["estimate"][0] == pytest.approx(
        0.45, 0.02
    )
