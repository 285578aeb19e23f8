"""Observations as they are reported, and studies that were fitted with drift."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import quaranta
from quaranta.explorer import responses, sampling, variants
from quaranta.explorer.workbench import Workbench
from quaranta.study.load import load_resolved
from tests.explorer.studies import ISLANDS, MODEL, TOWN, ask, islands, question, town

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")

END = 70
FOLLOWED = f"""format: 1
time: {{days: today + 40}}
population: {{size: 5e6}}
parameters: {{beta: 0.26, gamma: 0.2, seeds: 500, seen: 0.3}}
initial: {{people: {{I: seeds}}}}
interventions:
  masks: {{scale: {{contacts: 0.8}}}}
  lockdown: {{scale: {{contacts: 0.5}}, start: today + 7, end: {{after: 21}}}}
scenarios:
  wait: {{only: []}}
  act: {{}}
observations:
  cases: {{file: cases.csv, column: cases, period: week, week: ends, matches: seen * infections}}
fit: {{scenario: wait, estimate: {{seeds: [10, 1e4]}}, drift: [beta], draws: 20}}
{MODEL}"""


def curve_of(bench, name, **view):
    index = next(i for i, x in enumerate(bench.curves.known) if (x.name, x.role) == (name, "data"))
    return bench.curves.known[index], ask(bench, curves=[index], **view)["curves"][0]


def test_modelled_reports_have_their_delay(tmp_path):
    pd.DataFrame({"day": range(1, 99), "n": 50}).to_csv(tmp_path / "n.csv", index=False)
    entry = (
        "{file: n.csv, column: n, cumulative: false, matches: infections, delay: {mean: 6, sd: 2}}"
    )
    bench = Workbench(load_resolved(town(tmp_path, TOWN + f"observations: {{n: {entry}}}")))
    shown = curve_of(bench, "n")[1]
    result = quaranta.run(bench.original, reproduction=False).sel(day=shown["days"])
    assert_allclose(np.squeeze(shown["lines"]), result["modelled.n"], rtol=1e-4)
    assert shown["days"][np.argmax(shown["lines"][0])] > result["infections"][0].idxmax() + 4


def test_shares_are_averaged_over_the_places_that_report(tmp_path):
    rows = [(day, x, y) for day in (30, 60) for x, y in (("North", 0.2), ("South", 0.4))]
    pd.DataFrame(rows, columns=["day", "region", "n"]).to_csv(tmp_path / "n.csv", index=False)
    entry = "{file: n.csv, column: n, matches: R / population}"
    bench = Workbench(
        load_resolved(islands(tmp_path, text=ISLANDS + f"observations: {{n: {entry}}}"))
    )
    curve, shown = curve_of(bench, "n")
    result = quaranta.run(bench.original, by="region", reproduction=False).sel(day=shown["days"])
    recovered = result["R"].sum("group").sel(region=["North", "South"]) / [50_000, 20_000]
    assert_allclose(np.squeeze(shown["lines"]), recovered.mean("region"), rtol=1e-4)
    assert (curve.unit, shown["dots"]) == ("", [(30, 0.3), (60, 0.3)])


def test_a_fast_stage_means_fewer_exact_runs_but_no_fewer_fixed_steps(tmp_path):
    def runs(method, days_ill):
        text = TOWN.replace("days_ill: 5", f"days_ill: {days_ill}") + "replicates: 1000"
        text = text.replace("model:", f"model:\n  method: {method}")
        return sampling.samples(load_resolved(town(tmp_path, text)))[1].size

    assert runs("exact", 0.02) < runs("exact", 5) / 10
    assert runs("euler", 0.02) == runs("euler", 5)


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder, days = tmp_path_factory.mktemp("followed"), np.arange(7, END + 1, 7)
    cases = (300 * np.exp(0.05 * days + 0.3 * np.sin(days / 10))).round()
    pd.DataFrame({"day": days, "cases": cases}).to_csv(folder / "cases.csv", index=False)
    saved = quaranta.save(quaranta.fit(town(folder, FOLLOWED)), folder / "fit")
    return Workbench(load_resolved(saved))


def test_the_page_goes_on_from_the_data_as_run_does(fitted):
    shown, told = curve_of(fitted, "cases", thorough=True)[1], responses.description(fitted)
    result = quaranta.run(fitted.original, reproduction=False).sel(day=shown["days"])
    medians = np.array(shown["lines"])[:, 2]
    assert_allclose(medians, result["modelled.cases"].median("replicate"), rtol=1e-4)
    assert shown["days"][-1] == END + 40 and told["dataEnd"] == END
    assert told["assumed"]["lead"] == f"The data end on day {END}."
    assert "“beta” is not known" in told["assumed"]["text"]
    assert "mean of the 7 days" in shown["where"]
    sliders = fitted.controls.by_key
    assert (sliders["masks_start"].value, sliders["lockdown_start"].value) == (END, END + 7)
    assert sliders["masks_start"].range.low == END


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"lockdown_start": END, "lockdown_contacts": 0.1, "masks_start": END + 3}, ""),
        ({"lockdown_start": END - 20}, "so “act” no longer follows the fit"),
        ({"gamma": 0.21}, "“wait” and “act” no longer follow"),
        ({"seen": 0.33}, "the modelled “cases” by 10%"),
    ],
)
def test_controls_that_rewrite_the_past_say_so(fitted, values, said):
    notice = ask(fitted, values)["past"]
    assert said in notice and bool(notice) == bool(said)


def test_the_download_of_a_fitted_study_gives_the_pages_numbers(fitted):
    asked = question(fitted, {"masks_start": END + 3, "lockdown_contacts": 0.2}, thorough=True)
    study = variants.study_of(fitted.original, fitted.controls, asked.variants)
    shown = [next(iter(one.outcomes.values()))[..., 0].T for one in fitted.run(asked)[2]]
    assert_allclose(shown, quaranta.run(study, reproduction=False)["summary"], rtol=1e-9)
