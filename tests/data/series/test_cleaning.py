"""Codes, typos, resets, opening balances, revisions and ranges."""

import datetime

import numpy as np
import pandas as pd
import pytest

from quaranta import data
from quaranta._errors import QuarantaError, severity_of

GAP, ANY = np.nan, np.inf


def daily(*values, first=0):
    return "day,n\n" + "".join(f"{day},{value}\n" for day, value in enumerate(values, first))


def flat(array):
    return np.ravel(array).tolist()


def assert_values(observed, expected):
    np.testing.assert_equal(flat(observed.values), expected)


@pytest.mark.parametrize(
    ("code", "keys"),
    [(-99, {}), (-999999, {}), (9999, {}), (-7, {"gaps": [-7]}), ("X", {"gaps": "x"})],
)
@pytest.mark.parametrize("missing", ["gap", "zero"])
def test_a_code_is_a_gap_and_changes_nothing_else(observe, code, keys, missing):
    observed = observe(daily(300, 200, code, 400), missing=missing, **keys)
    assert_values(observed, [300, 200, GAP, 400])
    assert flat(observed.changed) == [False, False, True, False]
    assert ["1 value(s) became gaps" in note for note in observed.notes] == ([] if keys else [True])


def test_a_run_of_one_negative_value_is_a_code(observe):
    assert_values(observe(daily(9, -1, -1, 7, -1)), [9, GAP, GAP, 7, GAP])


def test_a_code_is_not_hidden_in_a_sum(observe):
    text = "day,region,sex,n\n0,A,F,500\n0,A,M,-99\n1,A,F,400\n1,A,M,300\n"
    assert_values(observe(text, region="sex"), [GAP, 700])
    assert_values(observe(text, duplicates="sum"), [GAP, 700])


def test_a_value_that_only_looks_like_a_code(observe):
    assert np.nansum(observe(daily(300, 200, -99, 400), gaps=[]).values) == 801


@pytest.mark.parametrize("typo", [10_400, 140, 1_900])
def test_a_typo_in_a_total_joins_two_counts_and_leaves_the_rest(observe, typo):
    observed = observe(daily(100, 400, 700, 1000, 1200, typo, 1600, 1800, 2000), cumulative=True)
    assert_values(observed, [100, 300, 300, 300, 200, GAP, 400, 200, 200])
    assert observed.since[6] == 4
    assert flat(np.flatnonzero(observed.changed)) == [5, 6]
    assert "changed 2 count(s)" in observed.notes[0]


def test_a_batch_that_is_withdrawn_days_later(observe):
    observed = observe(daily(20, 21, 19, 520, 22, -480, 18, 20))
    assert_values(observed, [20, 21, 19, GAP, GAP, 62, 18, 20])


def test_a_lost_digit_in_the_last_total_spares_the_others(observe):
    observed = observe(daily(*range(100, 5001, 100), 510), cumulative=True)
    assert_values(observed, [100] * 50 + [GAP])
    assert "too much for a revision" in observed.notes[0]


@pytest.mark.parametrize("counts", [[50, 60, 70, 80, 90, 80], [5, 6, 7, 0, 1, 2]])
def test_a_total_for_the_year_starts_again(observe, counts):
    table = pd.DataFrame({"date": pd.date_range("2020-12-12", periods=6, freq="7D"), "n": counts})
    table["n"] = table.groupby(table["date"].dt.year)["n"].cumsum()
    series = data.read_series(table, data.SeriesOptions(file="f", cumulative=True))
    observed = data.align_series(series, start=datetime.date(2020, 12, 5))
    assert_values(observed, counts)
    assert [severity_of(note) for note in observed.notes] == [0]


def test_a_total_for_the_season_starts_again(observe):
    text = daily(10, 30, 60, 70, 75, 4, 9, 20)
    assert_values(observe(text, cumulative=True), [10, 20, 30, 10, 5, 4, 5, 11])
    assert observe(text, cumulative=True, falls="reset").notes == ()


def test_a_revision_keeps_the_total_and_the_shape(observe):
    observed = observe(daily(800, 400, 200, 100, 50, 50, -400, 30))
    assert_values(observed, [600, 300, 150, 75, 38, 37, GAP, 30])
    (note,) = observed.notes
    assert "took 400 people (24.5%) off 6 earlier count(s)" in note
    assert severity_of(note) == pytest.approx(400 / 1630)


def test_trentino_keeps_its_deaths_of_may(published, observe, italy):
    path = published / "italy/dpc/dpc-covid19-ita-regioni.csv"
    table = pd.read_csv(path)
    own = table[table["denominazione_regione"].str.startswith("P.A.")]
    totals = own.groupby(own["data"].str[:10])["deceduti"].sum()
    for until, kept in ((84, 1), (None, totals["2020-06-24"] / totals["2020-06-23"])):
        observed = observe(path, italy, by="region", column="deaths", until=until)
        may = observed.values[67:85, observed.units.index("Trentino-Alto Adige")].sum()
        assert may == pytest.approx(kept * (totals["2020-05-18"] - totals["2020-04-30"]), abs=0.99)


def test_spain_keeps_its_deaths_of_may(published, observe):
    path = published / "jhu/time_series_covid19_deaths_global.csv"
    totals = pd.read_csv(path, index_col="Country/Region").loc["Spain"]
    observed = observe(path, where={"country": "Spain"})
    may = np.nansum(observed.values[(observed.days > 75) & (observed.days <= 90)])
    kept = totals["5/25/20"] / totals["5/24/20"]
    assert may == pytest.approx(kept * (totals["5/24/20"] - totals["5/9/20"]), abs=2)


def test_an_opening_balance_is_not_compared(observe):
    observed = observe(daily(80_000, 80_003, 80_007, 80_012, first=-1), cumulative=True)
    assert_values(observed, [GAP, GAP, 4, 5])
    assert "80,003 people" in observed.notes[0]


def test_a_first_total_is_the_models_own_only_if_it_began_early_enough(saved):
    text = daily(1000, 1100, 1210, 1330)
    series = data.read_series(saved(text), data.SeriesOptions(file="f", cumulative=True))
    firsts = [data.align_series(series, start=None, began=x).values[0, 0, 0] for x in (-30, 0)]
    np.testing.assert_equal(firsts, [1000, GAP])


def test_oddities_long_before_day_0_are_not_raised(observe):
    assert observe(daily(9, -2, "", 400, *[8, 9] * 20, first=-30)).notes == ()


def test_ranges(observe):
    text = daily("<5", "≤4", "1-4", 7, ">100", "*", "")
    observed = observe(text, ranges={"*": "1-9"}, cumulative=False)
    assert_values(observed, [0, 0, 1, 7, 101, 1, GAP])
    np.testing.assert_equal(flat(observed.highest), [4, 4, 4, 7, ANY, 9, GAP])
    assert observe(daily(1, 2)).highest is None
    with pytest.raises(QuarantaError, match=r'row 7.*`ranges: {"\*": 1-4}`'):
        observe(text, column="n")


def test_ranges_add_up_over_regions_and_groups(observe):
    text = "day,region,age,n\n0,A,0-9,<5\n0,A,10+,6\n0,B,0-9,1-4\n0,B,10+,-999999\n"
    observed = observe(text, ranges={-999999: [1, 3]})
    assert (flat(observed.values), flat(observed.highest)) == ([8], [17])


def test_ranges_in_a_running_total(observe):
    observed = observe(daily("<5", 6, 9), cumulative=True)
    assert (flat(observed.values), flat(observed.highest)) == ([0, 2, 3], [4, 6, 3])
