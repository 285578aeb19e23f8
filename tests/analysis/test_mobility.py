import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import quaranta
from quaranta import QuarantaError, QuarantaWarning

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")
PLACES = pd.DataFrame(
    {"place": list("abcd"), "half": list("nnss"), "population": [1e5, 2e5, 3e5, 4e5]}
    | {"latitude": [0, 1, 2, 5], "longitude": 10}
)
USUAL = {"aa": 9000, "ab": 1000, "bb": 10000, "bc": 400, "cc": 8000, "ca": 100, "dd": 2000}
DEGREE = 6371 * np.pi / 180


def flows(usual=USUAL):
    """From 9 March, travel falls by 15% within each half and by 73% between them."""
    rows = []
    for date in pd.date_range("2020-02-01", "2020-04-10"):
        for (start, end), flow in usual.items():
            if date >= pd.Timestamp("2020-03-09"):
                flow *= 0.85 if (start < "c") == (end < "c") else 0.27
            if not "2020-02-24" <= str(date.date()) <= "2020-03-22":
                flow *= 3
            rows.append((date, start, end, flow * (0.3 if date.weekday() == 6 else 6.7 / 6)))
    return pd.DataFrame(rows, columns=["date", "origin", "destination", "flow"])


def test_a_known_change_is_found():
    result = quaranta.mobility(flows(), start="2020-03-09", regions=PLACES, by="half")
    assert result["change"].values == pytest.approx([-0.15, -0.73])
    assert result["change.leaving"].values == pytest.approx([-0.73, -0.73])
    assert result["entering"].sel(period="before").values == pytest.approx([100, 400])
    before = np.array([400 / 20000, 100 / 10000])
    np.testing.assert_allclose(result["coupling"], [before, before * 0.27 / 0.85])
    assert result["distance"].values == pytest.approx([DEGREE * 1600 / 1500, DEGREE * 1012 / 985])
    assert result["distance.count"].sum("distance.bin").values == pytest.approx([1500, 985])
    assert result["size.count"].sum("size.bin").values.tolist() == [3, 3]


def test_without_regions_each_place_is_its_own():
    result = quaranta.mobility(flows(), start="2020-03-09", days=7)
    assert result["coupling"].sel(period="before", region="a") == pytest.approx(1 / 9)
    assert "distance" not in result


def test_periods_with_other_weekdays_are_flagged():
    with pytest.warns(QuarantaWarning, match="days of the week"):
        quaranta.mobility(flows(), start="2020-03-09", days=3)


def test_without_trips_within_a_place_everyone_else_stays():
    table = pd.DataFrame({"origin": ["a"], "destination": ["b"], "flow": [1000]})
    with pytest.warns(QuarantaWarning, match="all who do not leave"):
        assert quaranta.mobility(table, regions=PLACES)["coupling"][0, 0] == pytest.approx(1 / 99)


def test_arrival_matches_an_independent_solver():
    table = pd.DataFrame({"origin": list("bc"), "destination": list("ab"), "flow": [400, 90]})
    found = quaranta.mobility(table, regions=PLACES, reference="a")["arrival"].values[0]
    mixing = np.array([[1, 0, 0], [0.002, 0.998, 0], [0, 0.0003, 0.9997]])

    def slopes(_, y):
        new = 0.35 * y[:3] * (mixing @ y[3:])
        return [*-new, *(new - 0.1 * y[3:])]

    days, start = np.arange(0, 200, 0.01), [1 - 1e-5, 1, 1, 1e-5, 0, 0]
    curves = solve_ivp(slopes, (0, 200), start, t_eval=days, rtol=1e-10, atol=1e-16).y[3:]
    peaks = days[curves.argmax(axis=1)]
    np.testing.assert_allclose(found, [*(peaks - peaks[0]), np.nan], atol=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "2021-01-01"}, "no date in the 14 days before"),
        ({"start": "9 March"}, "Write a date"),
        ({"start": "2020-03-091"}, "Write a date"),
        ({"by": "half"}, "table of regions"),
        ({"regions": PLACES, "by": "hlaf"}, 'Did you mean "half"'),
        ({"regions": PLACES.assign(population=10), "reference": "a"}, 'leave "a"'),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(QuarantaError, match=message):
        quaranta.mobility(flows(), **options)
