import pandas as pd
import pytest

from quaranta.cli import main
from quaranta.study.syntax.yaml_text import write_yaml
from tests.analysis.optimize.studies import sir
from tests.report.hubverse.hubs import forecast, hub


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(line, *more, status=0):
        with pytest.raises(SystemExit) as ended:
            main([*line.split(), *more])
        printed = capsys.readouterr()
        assert ended.value.code == status, printed.err
        return printed

    return call


def summary(folder):
    return pd.read_csv(f"{folder}/summary.csv").set_index(["scenario", "outcome"])["value"]


def test_the_built_in_search_beats_its_scenarios_and_its_winner_runs_again(command):
    printed = command("optimize italy-best-exit --out best")
    assert "Warning" not in printed.err and "lift_day" in printed.out
    found = summary("best")
    assert 4950 < found["best", "peak_icu"] <= 5000
    assert found["best", "restriction"] < found["cautious", "restriction"]
    command("run best --out again")
    pd.testing.assert_series_equal(summary("again"), found, check_exact=True)


def test_without_a_vaccine_the_built_in_search_only_puts_the_epidemic_off(command):
    printed = command("optimize italy-best-exit --set vaccine_rate=0 --tries 1000")
    assert "pushes the epidemic past the last day" in printed.err


def test_flags_pose_a_whole_problem(command, tmp_path):
    (tmp_path / "s.yaml").write_text(write_yaml(sir({"start": "day1"}, parameters={"day1": 0})))
    flags = "--decide day1=2020-03-01:2020-03-20:whole --maximize day1 --tries 50"
    command(f"optimize s.yaml {flags} --subject-to", "day1 < 2020-03-08")
    row = pd.read_csv("results/s-optimize/decisions.csv").iloc[0]
    assert (row["decision"], row["value"], row["date"]) == ("day1", 6, "2020-03-07")
    assert "NAME=LOW:HIGH" in command("optimize s.yaml --decide keep=0.5", status=2).err


def test_a_saved_run_is_exported(command, tmp_path):
    (tmp_path / "draws.csv").write_text("beta\n0.4\n0.5\n0.6\n")
    draws = {"file": "draws.csv", "parameters": ["beta"]}
    (tmp_path / "s.yaml").write_text(write_yaml(sir(days=30, draws=draws)))
    command("run s.yaml --out run")
    flags = "--origin 2020-03-14 --horizons 0:1 --quantiles 0.1,0.5 --target I --rename total=IT"
    printed = command(f"export run --out hub --model uni-sir {flags}")
    table = pd.read_csv(printed.out.split()[-1])
    assert table["target_end_date"].tolist() == ["2020-03-14"] * 2 + ["2020-03-21"] * 2
    assert set(table["location"]) == {"IT"} and "only 3 runs" in printed.err
    assert "a range" in command("export run --horizons 3:1", status=2).err


def test_a_saved_forecast_is_exported_for_a_hub(command, tmp_path):
    forecast("2024-01-13").to_netcdf(tmp_path / "results.nc", engine="h5netcdf")
    hub(tmp_path / "clone")
    printed = command("export results.nc --hub clone --round 2024-01-20 --horizon-zero -7")
    assert printed.out.endswith(
        "results/hub/model-output/quaranta-model/2024-01-20-quaranta-model.csv\n"
    )
    assert 'Note: "total" is left out' in printed.err
    assert "Give --hub too" in command("export results.nc --round 1", status=2).err
