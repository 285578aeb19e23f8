import json

import numpy as np
import pandas as pd
import pytest

import quaranta
from quaranta import QuarantaError, QuarantaWarning
from tests.analysis import sir

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")
REGIONS = pd.DataFrame({"region": list("abcd"), "population": [1e5, 2e5, 3e5, 4e5]})
DAYS = np.arange(30)


def totals(lags, share=lambda t: 1e-4 * np.exp(0.2 * t)):
    """The same curve for each person, late by each region's lag."""
    rows = zip(REGIONS["region"], REGIONS["population"], lags, strict=True)
    dates = pd.Timestamp("2020-03-01") + pd.to_timedelta(DAYS, "D")
    return pd.concat(
        pd.DataFrame({"date": dates, "region": name, "cases": people * share(DAYS - lag)})
        for name, people, lag in rows
    ).reset_index(drop=True)


def test_both_rules_find_known_delays():
    result = quaranta.delays(totals([3, 0, 7.5, 12.25]), regions=REGIONS, cumulative=True)
    assert result["delay"].sel(rule="crossings").values == pytest.approx([3, 0, 7.5, 12.25])
    # The shared range holds whole days only, so on exact curves this rule rounds up.
    assert result["delay"].sel(rule="mean_time").values == pytest.approx([3, 0, 8, 13])
    assert result["spread"].values == pytest.approx(0, abs=1e-9)


def test_new_counts_a_reference_and_a_last_day():
    table = totals([3, 0, 7, 12])
    table["cases"] = table.groupby("region")["cases"].diff().fillna(table["cases"])
    table.loc[table["date"] > "2020-03-20", "cases"] = 1
    result = quaranta.delays(table, regions=REGIONS, reference="A", until="2020-03-20")
    assert result["delay"].sel(rule="crossings").values == pytest.approx([0, -3, 4, 9])
    assert json.loads(result.attrs["about"])["options"]["until"] == "2020-03-20"


def test_a_study_gives_its_observations_and_levels():
    data = {"file": totals([2, 2, 6, 6]), "cumulative": True, "matches": "infections"}
    result = quaranta.delays(sir.in_regions(observations={"cases": data}), by="half")
    assert result["delay"].sel(rule="crossings").to_series().to_dict() == pytest.approx(
        {"n": 0, "s": 4}
    )


@pytest.mark.parametrize("excess", [1e-6, 0.1])
def test_intervals_cover_the_truth(excess):
    rng, exact = np.random.default_rng(1), totals([0, 4, 4, 4])
    covered, widths, errors = [], [], []
    new = exact.groupby("region")["cases"].diff().fillna(exact["cases"])
    for _ in range(20):
        noisy = exact.assign(cases=rng.poisson(new * rng.gamma(1 / excess, excess, len(new))))
        result = quaranta.delays(noisy, regions=REGIONS, reference="a", draws=100)
        low, high = (result[end].sel(rule="crossings").values[1:] for end in ("low", "high"))
        covered += [*((low <= 4) & (high >= 4))]
        widths += [*(high - low)]
        errors += [*(result["delay"].sel(rule="crossings").values[1:] - 4)]
    assert np.mean(covered) >= 0.85
    assert np.mean(widths) < 2 * 3.92 * np.std(errors)  # at most twice the true 95% range


def test_a_region_without_cases_has_no_delay():
    with pytest.warns(QuarantaWarning, match='no delay for "d"'):
        result = quaranta.delays(totals([0, 1, 2, np.inf]), regions=REGIONS, cumulative=True)
    assert result[["delay", "low", "high"]].sel(region="d").to_dataarray().isnull().all()


def test_a_finished_wave_is_flagged():
    table = totals([0, 1, 2, 3], lambda t: 0.01 / (1 + np.exp(8 - t)))
    with pytest.warns(QuarantaWarning, match="levelled off"):
        quaranta.delays(table, regions=REGIONS, cumulative=True)


def test_travel_along_a_chain_gives_its_order():
    chain = pd.DataFrame({"origin": list("dbc"), "destination": list("adb"), "flow": 500})
    result = quaranta.delays(totals([0, 6, 9, 3]), regions=REGIONS, cumulative=True, travel=chain)
    assert result["arrival"].to_series().sort_values().index.tolist() == list("adbc")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"regions": None}, "--regions"),
        ({"regions": {"file": REGIONS, "popluation": "x"}}, 'Did you mean "population"'),
        ({"regions": "absent.csv"}, "cannot find"),
        ({"reference": "z"}, 'no region "z"'),
        ({"until": "March"}, "Write a date"),
        ({"until": "2019-01-01"}, "fewer than two days"),
        ({"draws": -1}, "whole number"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(QuarantaError, match=message):
        quaranta.delays(totals([0, 1, 2, 3]), **{"regions": REGIONS, "cumulative": True} | options)
