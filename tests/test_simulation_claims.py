"""The three papers' simulations, against independent solutions of their equations by SciPy."""

from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from ruamel.yaml import YAML

import quaranta
from quaranta.study.built_in import built_in_studies
from tests.engine.studies import event_days, outcome, run

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")

EXAMPLE = """\
format: 1
title: Leaving the Italian lockdown
time: {start: 2020-02-24, days: 365}      # day 0; `start` is optional
population: {size: 60.36e6}
parameters: {beta: 0.35, gamma: 1/10, h: 1/9, rho: 0.4, t0: -30, alpha: 0.49, lift_at: 0.7}
model:
  compartments: [S, I, O, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    detections: {from: I, to: O, rate: rho * gamma}
    recoveries: {from: I, to: R, rate: (1 - rho) * gamma}
    discharges: {from: O, to: R, rate: h}
initial: {day: t0, people: {I: 1}}        # everyone else is in the first compartment
interventions:
  lockdown:
    scale: {contacts: alpha}              # what remains: 0.49 keeps 49% of contacts
    start: 15                             # a day, a date or an expression
    end: {when: O < lift_at * peak(O)}    # or a day or date; left out, it never ends
scenarios:                                # left out: one scenario, `baseline`
  no lockdown: {without: [lockdown]}
  lift at 70%: {}
  lift at 50%: {set: {lift_at: 0.5}}
outcomes:
  peak_icu: 0.035 * max(O)
  infected: total(infections)
"""


def edited(name, **sections):
    """A built-in study as a mapping, with these sections replaced."""
    study = YAML(typ="safe").load(built_in_studies()[name])
    return {key: x for key, x in study.items() if key not in ("observations", "report")} | sections


def value(result, name, scenario=None):
    return outcome(result.sel(scenario=scenario) if scenario else result, name).item()


class TestScalaNational:
    def test_the_example_study(self, tmp_path):
        (tmp_path / "exit.yaml").write_text(EXAMPLE)
        result = run(tmp_path / "exit.yaml")
        peaks = outcome(result, "peak_icu") / 0.035
        assert peaks == approx([6_012_556, 2_108_567, 2_108_567], rel=1e-4)
        assert event_days(result) == approx([15, 131.45, 15, 142.36], abs=0.02)
        assert 1 - value(result, "infected", "no lockdown") / 60.36e6 == approx(0.034015, abs=5e-7)
        assert np.array_equal(result["O"], run("italy-exit")["O"])

    def test_thresholds(self):
        found = quaranta.check("italy-exit", final_size=True)
        assert found["r0"] == approx(3.5)
        assert found["critical_contacts"] == approx(0.2857, abs=5e-5)
        assert 1 - found["final_size"] == approx(0.034015, abs=5e-7)

    def test_the_days_of_the_peaks(self):
        result = run(edited("italy-exit", outcomes={"top": "peak_day(O)"}))
        assert outcome(result, "top") == approx([53.27, 107.65, 107.65], abs=0.02)

    def test_a_rebound_after_lifting_at_70_percent_and_none_at_50(self):
        care = run("italy-exit", scenarios="lift at 50%")["O"]
        assert (care.sel(day=slice(108, None)).diff("day") < 0).all()
        study = edited(
            "italy-exit", outcomes={"top": "max(O * (t > 142))", "when": "peak_day(O * (t > 142))"}
        )
        result = run(study, scenarios="lift at 70%")
        assert value(result, "top") == approx(1_340_045, rel=1e-4)
        assert value(result, "when") == approx(146.6, abs=0.05)

    @pytest.mark.parametrize(
        ("alpha", "peak"),
        [(0.4, 2_115_649), (0.35, 3_300_716), (0.25, 5_958_644), (0.2, 5_982_148)],
    )
    def test_a_stronger_lockdown_rebounds_harder(self, alpha, peak):
        study = edited("italy-exit", outcomes={"top": "max(O)"}, time={"days": 1000})
        result = run(study, scenarios="lift at 70%", parameters={"alpha": alpha})
        assert value(result, "top") == approx(peak, rel=1e-4)

    def test_a_lockdown_one_day_earlier_postpones_the_epidemic(self):
        study = edited("italy-exit", outcomes={"top": "peak_day(O)"})
        early, late = (
            value(
                run(study, scenarios="lift at 70%", parameters={"alpha": 0.5, "lock_day": day}),
                "top",
            )
            for day in (5, 15)
        )
        assert (early - late) / 10 == approx(2.35, abs=0.005)


class TestScalaRegions:
    @pytest.fixture(scope="class")
    @staticmethod
    def result(published):
        provinces = pd.read_csv(published / "italy/commuting/provinces.csv")
        codes = pd.read_csv(files("quaranta.data") / "published/builtin/italy-provinces.csv")
        people = (
            provinces.merge(codes[["province_code", "nuts2"]]).groupby("nuts2")["population"].sum()
        )
        regions = people.rename_axis("region").reset_index()
        return run(edited("italy-regions", population={"size": 60.36e6, "regions": regions}))

    def test_delays_flatten_and_postpone_the_national_peak(self, result):
        assert value(result, "peak_icu", "sync") / 0.035 == approx(1_608_647, rel=1e-3)
        assert value(result, "peak_day", "sync") == approx(148.5, abs=0.05)
        assert value(result, "peak_icu", "no delays") / 0.035 == approx(2_108_567, rel=1e-4)

    def test_lifting_region_by_region_or_all_at_once(self, result):
        for region, day in {"Lombardia": 131.45, "Lazio": 182.44}.items():
            assert event_days(result, scenario="async", region=region) == approx(
                [15, day], abs=0.02
            )
        assert event_days(result, scenario="sync") == approx([15, 177.3], abs=0.05)


class TestScalaAges:
    def test_beta_is_scaled_by_the_spectral_radius(self):
        result = run(edited("italy-ages", outcomes={"radius": "0.35 / beta"}), scenarios="E")
        assert value(result, "radius") == approx(2.7163, abs=5e-5)
        assert quaranta.check("italy-ages")["r0"] == approx(3.5)

    def test_full_release_rebounds(self):
        outcomes = {
            "first": "max(O)",
            "second": "max(O * (t > 150))",
            "first_at": "peak_day(O)",
            "lifted": "end_day(lockdown)",
            "second_at": "peak_day(O * (t > 150))",
        }
        found = run(edited("italy-ages", outcomes=outcomes), scenarios="full release")["summary"]
        assert found.values[:2] == approx([1_332_381, 1_098_572], rel=1e-4)
        assert found.values[2:] == approx([110.6, 137.0, 167.8], abs=0.05)

    def test_shares_ever_infected(self):
        names = ["young_infected", "middle_infected", "elderly_infected"]
        expected = [[0.916, 0.656, 0.720], [0.867, 0.533, 0.512], [0.769, 0.448, 0.471]]
        assert outcome(run("italy-ages"), names) == approx(np.array(expected), abs=5e-4)


class TestBuonomo:
    def test_the_four_cases(self):
        expected = [
            [1_141_174, 82_715, 61_049, 70_110],
            [783_384, 207_634, 34_692, 34_871],
            [723_860, 204_271, 31_026, 31_177],
            [1_077_675, 129_237, 57_063, 62_057],
        ]
        found = outcome(run("italy-behaviour"), ["infections", "peak_Q", "peak_Is", "deaths"])
        assert found == approx(np.array(expected), rel=1e-3)

    def test_thresholds(self):
        free = quaranta.check("italy-behaviour", parameters={"gamma0": 0})
        assert (free["r0"], free["growth_rate"]) == approx((3.4956, 0.2475), abs=5e-5)
        found = quaranta.check("italy-behaviour")
        numbers = [found["r0"], *found["control_numbers"].values()]
        assert numbers == approx([3.3628, 1.2106, 0.8743], abs=5e-5)

    @pytest.mark.parametrize(("k", "rate"), [(0.2, 0.321), (1, 0.690)])
    def test_the_highest_quarantine_rate(self, k, rate):
        result = run("italy-behaviour", scenarios="as observed", parameters={"k": k})
        assert value(result, "peak_quarantine_rate") == approx(rate, abs=5e-4)

    def test_quarantine_peaks_highest_with_a_week_of_delay(self):
        scenarios = {str(delay): {"set": {"k": 1, "delay": delay}} for delay in range(1, 15)}
        peaks = outcome(run(edited("italy-behaviour", scenarios=scenarios)), "peak_Q")
        assert peaks.argmax() + 1 == 7
        assert peaks.max() == approx(208_781, rel=1e-3)

    def test_one_exposed_person_a_month_earlier_gives_the_initial_state(self):
        study = edited("italy-behaviour", initial={"day": -31.9, "people": {"E": 1}})
        result = run(study, scenarios="no response").sel(day=0)
        assert [result[x].item() for x in ("E", "Ip", "Is")] == approx(
            [1694.6, 308.8, 127.9], abs=0.05
        )


class TestParino:
    @pytest.fixture(scope="class")
    @staticmethod
    def study(published):
        return quaranta.load("italy-provinces-2020", data=published)

    @pytest.fixture(scope="class")
    @staticmethod
    def deaths(study):
        return run(study)["deaths"].sum("group")

    def test_deaths_to_18_may(self, deaths):
        deaths = deaths.sel(scenario="as it was")
        assert deaths.sum().item() == approx(29_047.1, abs=0.05)
        provinces = deaths.sum("day").sel(region=["Bergamo", "Milano"])
        assert provinces.values == approx([1474.5, 3149.0], abs=0.05)
        assert deaths.sum("region").max().item() == approx(646.1, abs=0.05)
        assert deaths.sum("region").idxmax() == 57

    def test_travel_stopped_from_day_0_against_never(self, deaths):
        def change(totals, labels):
            ratio = totals.sel(scenario="travel ban from day 0") / totals.sel(
                scenario="no travel ban"
            )
            return 100 * (ratio.loc[labels].values - 1)

        totals = deaths.sum("day")
        areas = totals.groupby("level.macro_region").sum()
        assert change(areas, ["Islands", "North-West"]) == approx([-2.3, 0.4], abs=0.05)
        provinces = ["Sud Sardegna", "Varese", "Monza e della Brianza", "Bergamo"]
        assert change(totals, provinces) == approx([-34.8, -32.7, -20.7, 16.6], abs=0.05)

    @pytest.mark.parametrize(("group", "deaths"), [("under 65", 255_640), ("65 and over", 41_508)])
    def test_shielding_only_the_old_is_not_enough(self, study, group, deaths):
        result = run(study, scenarios="as it was", parameters={f"alpha_low[{group}]": 0.6})
        assert value(result, "deaths") == approx(deaths, abs=0.5)

    @pytest.mark.parametrize(
        ("alpha", "travel", "deaths"),
        [(0.176, 0, 3994), (0.176, 1, 3996), (0.6, 0, 53_449), (0.6, 1, 53_720)],
    )
    def test_after_18_may_activity_matters_and_travel_hardly_does(
        self, published, alpha, travel, deaths
    ):
        study = edited("italy-provinces-2020", outcomes={"later": "total(deaths, 104, 164)"})
        study["time"]["days"] = 164
        for measure in study["interventions"].values():
            measure["end"] = 104
        study["interventions"]["after"] = {
            "scale": {"contacts": alpha, "mobility": travel},
            "start": 104,
        }
        result = run(quaranta.load(study, data=published), scenarios="as it was")
        assert value(result, "later") == approx(deaths, abs=0.5)
