"""Versions of a table, and how complete its last counts are."""

import datetime

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from quaranta import data
from quaranta._errors import QuarantaError

SHARES = np.array([0.3, 0.6, 0.8, 0.95, 1])
VERSIONS = "day,as_of,region,n\n0,0,A,1\n0,1,A,2\n1,1,A,4\n0,3,A,8\n2,3,A,16\n1,3,Later,32\n"


def increments(size=300, days=60, regions="AB"):
    """What was newly reported on each day, for each day of onset."""
    random = np.random.default_rng(2)
    rows = [
        (day, day + lag, region, random.poisson(size * 1.02**day * share))
        for day in range(days)
        for lag, share in enumerate(np.diff(SHARES, prepend=0))
        for region in regions
        if day + lag < days
    ]
    return pd.DataFrame(rows, columns=["day", "as_of", "region", "n"])


def changes(table):
    return table.assign(n=table.groupby(["day", "region"])["n"].cumsum())


def snapshots(table):
    standing = changes(table).pivot(index="as_of", columns=["day", "region"], values="n").ffill()
    return standing.stack(["day", "region"]).dropna().rename("n").reset_index()


def last_shares(observed):
    return observed.complete[::-1, 0, 0][: len(SHARES)]


def test_each_row_stands_until_a_later_one_replaces_it(observe, regions):
    only_a = regions("region,population\nA,1\n")
    seen = [observe(VERSIONS, only_a, until=day).values.ravel().tolist() for day in (0, 1, 2)]
    assert seen == [[1], [2, 4], [2, 4]]
    assert observe(VERSIONS, ignore="Later").values.ravel().tolist() == [8, 4, 16]
    assert observe(VERSIONS, ignore="Later", as_of=False, until=0).values.ravel().tolist() == [8]


def test_versions_that_are_numbered_as_weeks(observe):
    text = "issue,epiweek,n\n202010,202010,5\n202011,202010,6\n202011,202011,7\n"
    seen = [observe(text, until=day).values.ravel().tolist() for day in (12, 19)]
    assert seen == [[5], [6, 7]]


def test_wide_versions(observe):
    text = "as_of,region,2020-02-24,2020-02-25\n2020-02-24,A,1,\n2020-02-26,A,2,4\n"
    assert observe(text, until=1).values.ravel().tolist() == [1]
    assert observe(text).values.ravel().tolist() == [2, 4]


@pytest.mark.parametrize("until", [None, 45])
@pytest.mark.parametrize("form", ["increments", "changes", "snapshots", "totals", "line list"])
def test_completeness_is_estimated_from_any_form_of_versions(observe, form, until):
    table, keys = increments(), {"cumulative": False}
    expected = table[table["as_of"] <= (until or 60)].groupby("day")["n"].sum()
    if form == "increments":
        keys["versions"] = "add"
    elif form == "line list":
        table = table.loc[table.index.repeat(table["n"])].drop(columns="n")
    else:
        table = changes(table) if form == "changes" else snapshots(table)
    if form == "totals":
        table = table.sort_values("day")
        table["n"], keys["cumulative"] = table.groupby(["as_of", "region"])["n"].cumsum(), True
    observed = observe(table, until=until, **keys)
    np.testing.assert_equal(observed.values.ravel(), expected.to_numpy())
    np.testing.assert_allclose(last_shares(observed), SHARES, atol=0.015)


def test_completeness_of_small_counts(observe):
    observed = observe(increments(size=3, regions="A"), versions="add", cumulative=False)
    np.testing.assert_allclose(last_shares(observed), SHARES, atol=0.08)


def test_versions_on_working_days_only(observe):
    table = snapshots(increments())
    observed = observe(table[table["as_of"] % 7 < 5], cumulative=False)
    np.testing.assert_allclose(last_shares(observed), SHARES, atol=0.02)


@pytest.mark.parametrize("when", [50, 59])
def test_a_backfill_and_the_first_history_are_no_delay(observe, when):
    table = snapshots(increments()).query("as_of >= 45")
    table["n"] *= np.where(table["as_of"] >= when, 2, 1)
    np.testing.assert_allclose(last_shares(observe(table, cumulative=False)), SHARES, atol=0.02)


def test_the_wrong_kind_of_versions_is_noticed(observe):
    table = increments()
    assert "`versions: add`" in "".join(observe(table).notes)
    assert "`versions: replace`" in "".join(observe(snapshots(table), versions="add").notes)


def test_two_columns_of_dates_are_explained_and_the_advice_is_right(observe):
    text = "reference_date,report_date,n\n2020-02-24,2020-02-25,1\n2020-02-25,2020-02-25,2\n"
    with pytest.raises(QuarantaError, match="`date: reference_date` and `as_of: report_date`"):
        observe(text)
    observed = observe(text, date="reference_date", as_of="report_date")
    assert observed.values.ravel().tolist() == [1, 2]


def test_flusight_at_every_origin(published, regions):
    folder = published / "forecasts/flusight"
    path, states = data.locate("reports.csv", folder), regions(folder / "population.csv")
    series = data.read_series(path, data.SeriesOptions(file="reports.csv", column="admissions"))
    table = pd.read_csv(path, dtype={"location": str})
    assert states.regions.names[0] == "01"
    last = {}
    for origin in table["as_of"].unique()[:-1]:
        start = datetime.date.fromisoformat(origin)
        observed = data.align_series(series, start=start, geography=states, until=0)
        known = table[table["as_of"] <= origin].groupby(["date", "location"])["admissions"].last()
        assert np.nansum(observed.values) == known.sum()
        last[origin] = 1 if observed.complete is None else observed.complete[-1, 0, 0]
    assert 0.9 < min(last.values()) <= max(last.values()) <= 1
    assert last["2025-04-05"] < 0.95 < last["2024-04-06"]


def test_declared_shares_belong_to_the_end_of_the_table(observe, wave):
    for declared in ([0.4, 0.7, 0.9], [0.9, 0.7, 0.4]):
        assert observe(wave, complete=declared).complete.ravel()[-4:].tolist() == [1, 0.9, 0.7, 0.4]
    assert observe(wave, complete=[0.4, 0.7], until=138).complete.ravel()[-1] == 0.7
    assert observe(wave, complete=[0.4, 0.7], until=100).complete is None


def test_a_declared_delay(observe, wave):
    delay, within = {"mean": 4, "sd": 2}, stats.gamma(4).cdf(np.arange(1, 8))
    daily = observe(wave, complete=delay).complete.ravel()
    np.testing.assert_allclose(daily[:-8:-1], within)
    weekly = observe("day,n\n7,5\n14,4\n", complete=delay).complete.ravel()
    assert weekly[-1] == pytest.approx(within.mean())


@pytest.mark.parametrize("end", [60, 85, 110])
def test_last_days_that_fall_short_are_noticed(observe, wave, end):
    table = wave[:end].copy()
    assert observe(table, cumulative=False).notes == ()
    table["cases"] = (table["cases"] * np.r_[np.ones(end - 3), 0.9, 0.7, 0.4]).round()
    assert "`complete: [0.4, 0.7, 0.9]`" in observe(table, cumulative=False).notes[0]
    assert observe(table, cumulative=False, complete=True).notes == ()


def test_an_unfinished_week_is_noticed_in_a_rise_from_small_counts_with_gaps(observe):
    regions = pd.DataFrame({"region": ["a", "b", "c"], "population": 1e6})
    places = data.read_regions([(regions, data.RegionOptions(file="regions"))])

    def is_noticed(share, seed):
        means = np.outer(1.35 ** np.arange(12) * np.r_[np.ones(11), share], [6, 3, 2])
        counts = np.random.default_rng(seed).poisson(means).astype(float)
        counts[[5, 7, 8], [0, 1, 2]] = np.nan
        table = pd.DataFrame(counts, columns=["a", "b", "c"]).assign(day=7 * np.arange(1, 13))
        long = table.melt("day", var_name="region", value_name="n")
        return "falls short" in " ".join(observe(long, places, cumulative=False).notes)

    assert np.mean([is_noticed(0.4, seed) for seed in range(30)]) > 2 / 3
    assert not any(is_noticed(1, seed) for seed in range(30))


def test_real_declines_seldom_seem_unfinished(published):
    table = pd.read_csv(published / "italy/dpc-2021/dpc-covid19-ita-andamento-nazionale.csv")
    options = data.SeriesOptions(file="f", cumulative=False)
    daily = table["nuovi_positivi"].to_numpy()[:665]
    for step, counts in ((1, daily), (7, daily.reshape(-1, 7).sum(axis=1))):
        series = data.read_series(
            pd.DataFrame({"day": np.arange(len(counts)) * step, "n": counts}), options
        )
        ends = range(5, len(counts), 7 // step)
        found = [data.align_series(series.at(np.arange(end)), start=None).notes for end in ends]
        assert np.mean(["falls short" in "".join(notes) for notes in found]) < 0.03
