"""The fitted study, the files, the report and the command."""

import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import quaranta
from quaranta.cli import main
from quaranta.study.load import load_resolved
from quaranta.study.syntax.yaml_text import write_yaml
from tests.browser import browser, chromium  # noqa: F401
from tests.fitting.epidemics import about, counts, estimates, fitted, quietly, sior, warned
from tests.fitting.likelihood.test_losses import regional, two_regions

SCENARIOS = {"early": {}, "late": {"set": {"lift_day": "lift_day + 14"}}}
LATER = sior(None)["interventions"] | {
    "later": {"scale": {"contacts": 0.5}, "start": 70, "end": "100 * alpha"}
}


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
        study = load_resolved(source)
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
    assert not load_resolved(other).draws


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


@pytest.mark.parametrize(
    ("share", "uncertainty", "words"),
    [
        (1, "auto", "these estimates"),
        (1, "none", "these estimates"),
        (0.3, "auto", "60 of the 200"),
    ],
)
def test_a_failing_scenario_is_left_out_and_the_fit_is_whole(
    result, tmp_path, share, uncertainty, words
):
    edge = np.quantile(result["estimate.draws"].sel(parameter="alpha"), share) + 0.1 * (share == 1)
    scenarios = {"stricter": {"set": {"alpha": f"alpha - {edge}"}}} | SCENARIOS
    study = sior(counts(), parameters={"lift_day": 62}, scenarios=scenarios)
    kept = fitted(study, uncertainty=uncertainty)
    assert warned(kept, '"stricter" is left out', words, "what remains is -")
    assert estimates(kept) == estimates(result)
    if uncertainty == "auto":
        assert kept["estimate.draws"].equals(result["estimate.draws"])
    with pytest.warns(quaranta.QuarantaWarning, match="is left out"):
        again = quaranta.run(quaranta.save(kept, tmp_path), keep="outcomes")
    assert again["scenario"].values.tolist() == list(SCENARIOS)


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"scenarios": {"stricter": {"set": {"alpha": "alpha - 0.6"}}}}, "what remains is -"),
        ({"interventions": LATER}, "before it starts"),
    ],
)
def test_a_fit_is_kept_when_nothing_can_be_run_with_it(result, tmp_path, sections, words):
    kept = fitted(sior(counts(), parameters={"lift_day": 62}, **sections))
    assert warned(kept, "The fit is kept", words)
    assert estimates(kept) == pytest.approx(estimates(result), rel=1e-6)
    assert kept["day"].max() == 60 and kept["fitted.cases"].count() == 59
    folder = quaranta.save(kept, tmp_path)
    assert len(pd.read_csv(folder / "draws.csv")) == 200
    assert "The fit is kept" in (folder / "report.html").read_text(encoding="utf-8")
    with pytest.raises(quaranta.QuarantaError, match=words):
        quaranta.run(folder)


def test_an_estimate_that_no_scenario_uses_is_not_called_idle():
    study = sior(counts(), scenarios={"free": {"without": "lockdown"}})
    assert not warned(fitted(study, uncertainty="none"), "no effect")


def test_a_moved_folder_and_a_reopened_result_flow_on(result, folder, tmp_path):
    with xr.open_dataset(folder / "results.nc") as stored:
        sources = shutil.copytree(folder, tmp_path / "moved"), stored.load()
    for source in sources:
        swept = quaranta.sweep(source, vary={"lift_day": [62]})["summary"]
        assert swept.mean() == pytest.approx(result["summary"].mean().item(), rel=1e-9)
        problem = {"decide": {"lift_day": [62, 70]}, "minimize": "infected", "tries": 50}
        assert quietly(quaranta.optimize, source, **problem)["decision.best"].item() == 70
        tested = quietly(quaranta.backtest, source, origins=60, draws=20)
        assert tested["estimate"].values[0] == pytest.approx(result["estimate"].values, rel=1e-4)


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


def test_the_flag_estimates_a_value_for_each_region(tmp_path):
    folder = quaranta.save(quaranta.run(regional(two_regions(), {})), tmp_path / "run")
    bounds = ["--estimate", "alpha=0.1:1:region", "--set", "beta=0.45"]
    assert command("fit", folder, "--out", tmp_path / "fit", *bounds, "--uncertainty", "none") == 0
    found = pd.read_csv(tmp_path / "fit" / "estimates.csv", index_col=0)["estimate"].to_dict()
    assert found == pytest.approx({"alpha[North]": 0.3, "alpha[South]": 0.6}, abs=0.03)


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
def test_ctrl_c_at_the_terminal_saves(tmp_path):
    study = written(tmp_path, uncertainty="bootstrap", draws=100_000)
    # The signal comes from the first refit, so that the test does not depend on timing.
    script = (
        "import os, signal, sys\n"
        "from quaranta import cli\n"
        "from quaranta.fitting.uncertainty import bootstrap\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "once, minimise_squares = [signal.SIGINT], bootstrap.minimise_squares\n"
        "def stopping(*args, **options):\n"
        "    if once:\n"
        "        os.kill(os.getpid(), once.pop())\n"
        "    return minimise_squares(*args, **options)\n"
        "bootstrap.minimise_squares = stopping\n"
        "cli.main(sys.argv[1:])\n"
    )
    arguments = [sys.executable, "-c", script, "fit", study, "--out", tmp_path / "out"]
    done = subprocess.run(arguments, capture_output=True, text=True, timeout=300)
    assert done.returncode == 130 and "interrupted" in done.stderr
    assert pd.read_csv(tmp_path / "out" / "estimates.csv")["estimate"][0] == pytest.approx(
        0.45, 0.02
    )
