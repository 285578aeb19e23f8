import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import quaranta
from quaranta import QuarantaError, QuarantaWarning
from quaranta.report import summary_table
from tests.analysis import sir

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")
SCENARIOS = {"free": {"without": ["measure"]}, "measure": {}}


def test_each_point_of_a_grid_obeys_the_final_size_equation():
    result = quaranta.sweep(sir.study(), vary={"alpha": "0.6:1:5", "beta": [0.9, 0.5]})
    found = result["summary"].sel(scenario="baseline", outcome="infected")
    assert found.dims == ("alpha", "beta")
    expected = [[sir.infected(a * b / 0.2) for b in (0.9, 0.5)] for a in (0.6, 0.7, 0.8, 0.9, 1)]
    np.testing.assert_allclose(found, expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ("0.2:1:81", [x / 100 for x in range(20, 101)]),
        ("1:0:3", [1, 0.5, 0]),
        ("0.001:1:4:log", [0.001, 0.01, 0.1, 1]),
        ({"from": 0.1, "to": 0.3, "count": 3}, [0.1, 0.2, 0.3]),
        ("1/4, max(0.5, 0.1)", [0.25, 0.5]),
        (0.5, [0.5]),
        (range(3), [0, 1, 2]),
        (pd.Series([0.3, 0.1]), [0.3, 0.1]),
        ("2020-03-02:2020-03-06:3", [1, 3, 5]),
        ([datetime.date(2020, 3, 11), "2020-02-29"], [10, -1]),
        (pd.date_range("2020-03-03", periods=2), [2, 3]),
    ],
)
def test_ways_to_give_values(given, values):
    assert quaranta.sweep(sir.study(), vary={"begin": given})["begin"].values.tolist() == values


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "nothing to vary"),
        ({"vary": {"alpah": [1]}}, 'Did you mean "alpha"'),
        ({"vary": {"alpha": "0:1:0.1"}}, "number of values, not a step"),
        ({"vary": {"alpha": "0:1"}}, "LOW:HIGH:COUNT"),
        ({"vary": {"alpha": "0:1:1"}}, "from 2 to"),
        ({"vary": {"alpha": "0:1:3:log"}}, "above 0"),
        ({"vary": {"alpha": "0.1,,0.2"}}, "missing"),
        ({"vary": {"alpha": [1, 1]}}, "twice"),
        ({"vary": {"alpha": []}}, "not a list"),
        ({"vary": {"alpha": [np.nan]}}, "not finite"),
        ({"vary": {"alpha": [None]}}, "number"),
        ({"vary": {"alpha": [[1, 2]]}}, "number"),
        ({"vary": {"alpha": "gamma,1"}}, "cannot be used here"),
        ({"vary": ["alpha"]}, "not a mapping"),
        ({"vary": {"alpha": [1]}, "parameters": {"alpha": 1}}, "both set and varied"),
        ({"vary": {"alpha": [1]}, "by": "half"}, "no regions"),
        ({"vary": {"alpha": [-1, -2]}}, "fails at every point"),
        ({"vary": dict.fromkeys(["alpha", "beta", "gamma"], "0:1:100000")}, "GB"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(QuarantaError, match=message):
        quaranta.sweep(sir.study(), **options)


def test_the_section_is_checked_on_loading():
    with pytest.raises(QuarantaError, match='Did you mean "alpha"'):
        quaranta.load(sir.study(sweep={"vary": {"alpah": "0:1:3"}}))


def test_change_is_relative_to_the_reference():
    study = sir.study(scenarios=SCENARIOS, report={"reference": "measure"})
    change = quaranta.sweep(study, vary={"alpha": [0.5]})["change"].sel(outcome="infected")
    assert change.values.ravel() == pytest.approx(
        [sir.infected(3) / sir.infected(1.5) - 1, 0], 1e-4
    )


def test_regions_and_one_regions_parameter():
    study = sir.in_regions(parameters={"alpha": {"per": "half", "value": 1}})
    result = quaranta.sweep(study, vary={"alpha[n]": [0.5, 1]}, by="half")
    found = result["summary.by_region"].sel(scenario="baseline", outcome="infected")
    expected = [[0.3 * sir.infected(r0), 0.7 * sir.infected(3)] for r0 in (1.5, 3)]
    np.testing.assert_allclose(found, expected, rtol=1e-4)


def test_a_failed_point_is_empty_and_announced():
    with pytest.warns(QuarantaWarning, match="fails at 1 of the 2 points.*alpha = -1"):
        result = quaranta.sweep(sir.study(), vary={"alpha": [-1, 1]})
    assert result["failed"].values.tolist() == [[True, False]]
    assert result["summary"].isnull().values.tolist() == [[[True, False]] * 2]


@pytest.mark.parametrize(
    ("sections", "key", "message"),
    [
        ({"scenarios": {"a": {"set": {"alpha": 1}}}}, "alpha", "every scenario sets it"),
        ({"scenarios": {"a": {"set": {"alpha": 1}}, "b": {}}}, "alpha", 'themselves: "a"'),
        ({"parameters": {"idle": 1}}, "idle", "no outcome depends on it"),
    ],
)
def test_no_effect_is_announced(sections, key, message):
    with pytest.warns(QuarantaWarning, match=message):
        quaranta.sweep(sir.study(**sections), vary={key: [0.5, 0.7]})


def test_a_scenario_that_scales_the_parameter_still_feels_it():
    study = sir.study(scenarios={"half": {"set": {"alpha": "alpha / 2"}}})
    result = quaranta.sweep(study, vary={"alpha": [1, 2]})
    assert "no effect" not in result.attrs["about"]
    assert result["summary"][0, 0].values == pytest.approx([*map(sir.infected, (1.5, 3))], 1e-4)


def test_every_point_gets_the_replicates_of_a_run():
    study = sir.study(scenarios=SCENARIOS, time={"days": 30}, parameters={"seeds": 2})
    options = {"replicates": 40, "seed": 3}
    result = quaranta.sweep(study, vary={"alpha": "0.4:1:25"}, **options)
    for alpha in (0.4, 0.85):
        runs = quaranta.run(study, parameters={"alpha": alpha}, keep="outcomes", **options)[
            "summary"
        ]
        point, paired = result.sel(alpha=alpha), runs - runs.sel(scenario="free")
        np.testing.assert_allclose(point["summary"], runs.mean("replicate"))
        np.testing.assert_allclose(point["interval.high"], runs.quantile(0.975, "replicate"))
        np.testing.assert_allclose(
            point["interval.difference_low"], paired.quantile(0.025, "replicate")
        )
    xr.testing.assert_equal(
        result, quaranta.sweep(study, vary={"alpha": "0.4:1:25"}, jobs=1, **options)
    )


def test_draws_are_kept_unless_they_are_varied():
    draws = {"file": pd.DataFrame({"beta": [0.5, 0.9]}), "parameters": ["beta"]}
    kept = quaranta.sweep(sir.study(draws=draws), vary={"alpha": [0.8, 1]})["summary"][0, 0]
    expected = [(sir.infected(2.5 * a) + sir.infected(4.5 * a)) / 2 for a in (0.8, 1)]
    np.testing.assert_allclose(kept, expected, rtol=1e-5)
    replaced = quaranta.sweep(sir.study(draws=draws), vary={"beta": [0.4]})
    assert replaced["summary"][0, 0, 0] == pytest.approx(sir.infected(2), 1e-5)
    assert "interval.low" not in replaced


@pytest.mark.parametrize(
    "values", ["0.5:1:4", np.linspace(0.5, 1, 300), np.linspace(0.7, 1, 300) ** 2]
)
def test_a_saved_sweep_runs_again_from_its_folder(values, tmp_path):
    result = quaranta.sweep(sir.in_regions(), vary={"alpha": values}, by="half")
    again = quaranta.sweep(quaranta.save(result, tmp_path))
    np.testing.assert_allclose(again["summary.by_region"], result["summary.by_region"], rtol=1e-9)


def test_files_have_a_column_for_each_parameter(tmp_path):
    study = sir.study(scenarios=SCENARIOS, parameters={"value": 1, "alpha": "value"})
    vary = {"value": [0.5, 1], "begin": "2020-02-28,2020-02-29"}
    quaranta.save(quaranta.sweep(study, vary=vary), tmp_path)
    table, changes = (pd.read_csv(tmp_path / name) for name in ("summary.csv", "changes.csv"))
    assert list(table) == ["scenario", "outcome", "value", "parameter.value", "begin", "begin.date"]
    assert table.iloc[9].tolist() == [
        *("measure", "infected", pytest.approx(sir.infected(1.5), 1e-4), 0.5, -1, "2020-02-29")
    ]
    assert changes["difference"][0] == pytest.approx(sir.infected(1.5) - sir.infected(3), 1e-4)


def test_the_report_does_not_grow_with_the_grid(tmp_path):
    sizes = []
    for count in (70, 200):
        vary = {"alpha": f"0.5:1:{count}", "beta": f"0.5:1:{count}"}
        folder = quaranta.save(quaranta.sweep(sir.study(), vary=vary), tmp_path / str(count))
        sizes.append((folder / "report.html").stat().st_size)
    assert sizes[1] < sizes[0] + 30_000


def test_an_outcome_that_is_a_day_is_shown_as_a_date():
    time, outcomes = {"start": "2020-03-01", "days": 60}, {"begun": "start_day(measure)"}
    result = quaranta.sweep(sir.study(time=time, outcomes=outcomes), vary={"begin": [4, 31]})
    assert summary_table(result)[1][1:] == ["5 Mar 2020\nbegin = 4", "1 Apr 2020\nbegin = 31"]


def test_a_parameter_does_not_replace_a_column_of_the_intervals(tmp_path):
    study = sir.study(parameters={"defined": 0.5, "alpha": "defined"})
    quaranta.save(quaranta.sweep(study, vary={"defined": [0.6, 0.7]}, replicates=2), tmp_path)
    table = pd.read_csv(tmp_path / "intervals.csv").query("outcome == 'infected'")
    assert table[["defined", "parameter.defined"]].values.tolist() == [[1, 0.6], [1, 0.7]]


def test_a_selection_that_lacks_too_much_is_refused(tmp_path):
    result = quaranta.sweep(sir.study(), vary={"alpha": [0.6, 0.7]})
    with pytest.raises(QuarantaError, match='lost "failed"'):
        quaranta.save(result[["summary"]], tmp_path)
    with pytest.raises(QuarantaError, match="no scenario left"):
        quaranta.chart(result.isel(scenario=[]))
