"""What a count covers. Day 0 is Monday 24 February 2020."""

import datetime

import numpy as np
import pandas as pd
import pytest

from quaranta import data
from quaranta._errors import QuarantaError, is_routine, severity_of

ZERO = datetime.date(2020, 2, 24)


def dates(observed):
    return [str(ZERO + datetime.timedelta(int(day))) for day in observed.days]


def assert_covers(observed, wave, least):
    """Each value is the sum of the daily counts that it claims to cover."""
    totals = np.concatenate([[0], wave["cases"].cumsum()])
    values, since = observed.values.ravel(), observed.since.ravel()
    known = ~np.isnan(values) & (since >= -1)
    assert known.sum() >= least
    np.testing.assert_allclose(
        values[known], totals[observed.days[known] + 1] - totals[since[known] + 1]
    )
    assert all(map(is_routine, observed.notes)), observed.notes


def batched(wave, zeros):
    working = wave["date"].dt.day_of_week < 5
    table = wave[working].assign(cases=np.diff(wave["cases"].cumsum()[working], prepend=0))
    table = table.iloc[1:]
    return table.set_index("date").asfreq("D", fill_value=0) if zeros else table


@pytest.mark.parametrize("zeros", [False, True])
def test_weekend_batches_are_noticed_and_the_advice_is_right(observe, wave, zeros):
    table = batched(wave, zeros)
    (note,) = observe(table).notes
    assert "`period: since last`" in note
    assert severity_of(note) == 1
    assert_covers(observe(table, period="since last"), wave, 99)


def test_days_that_are_simply_absent_are_no_batches(observe, wave):
    (note,) = observe(wave[wave["date"].dt.day_of_week < 5]).notes
    assert "has no row for 38 day(s)" in note


def test_regions_that_report_on_different_days_are_summed_when_all_have(observe):
    text = "day,region,n\n0,A,1\n0,B,2\n1,A,4\n2,A,8\n2,B,16\n3,B,32\n"
    observed = observe(text, period="since last")
    np.testing.assert_equal(observed.values.ravel(), [3, np.nan, 28, np.nan])
    assert observed.since[2] == 0


def test_an_unknown_report_is_not_covered_by_the_next(observe):
    observed = observe("day,n\n0,1\n1,-99\n2,4\n3,\n4,8\n", period="since last")
    assert observed.since.ravel()[[2, 4]].tolist() == [1, 2]


@pytest.mark.parametrize("mean", [False, True])
def test_rolling_windows_are_noticed_and_the_advice_is_right(observe, wave, mean):
    window = wave.set_index("date").rolling(7)
    table = (window.mean() if mean else window.sum()).dropna()
    key = "{rolling: 7, mean: true}" if mean else "{rolling: 7}"
    assert f"If it is one, say `period: {key}`" in observe(table).notes[0]
    assert_covers(observe(table, period={"rolling": 7, "mean": mean}), wave, 134)


def test_a_column_named_as_a_rolling_sum(observe):
    assert "{rolling: 14}" in observe("day,cases_14_days\n0,5\n1,4\n").notes[0]


def test_sound_daily_counts_give_no_warning(observe, wave):
    assert observe(wave).notes == ()
    smooth = wave.assign(cases=np.round(5 + 2000 * np.exp(-(((wave.index - 80) / 22) ** 2))))
    assert observe(smooth).notes == ()


@pytest.mark.parametrize(
    ("spelling", "keys"),
    [
        ("%Y-%m", {}),
        ("%b %Y", {}),
        ("%m/%Y", {}),
        ("%YM%m", {}),
        ("%Y%m", {}),
        ("%Y-%m-01", {"period": "month"}),
        ("%Y-%m-15", {"period": "month"}),
    ],
)
def test_months(observe, wave, spelling, keys):
    whole = wave[wave["date"].between("2020-03-01", "2020-06-30")]
    table = whole.groupby(whole["date"].dt.strftime(spelling).rename("month"))[["cases"]].sum()
    assert_covers(observe(table, **keys), wave, 4)
    if keys:
        with pytest.raises(QuarantaError, match="`period: month`"):
            observe(table)


@pytest.mark.parametrize(
    "text",
    [
        "year,month,n\n2020,3,5\n2020,4,4\n",
        "Year,Month,n\n2020,March,5\n2020,April,4\n",
        "region,2020-03,2020-04\nA,5,4\n",
        "year,month,day,n\n2020,3,31,5\n2020,4,30,4\n",
    ],
)
def test_months_in_several_columns(observe, text):
    assert dates(observe(text, period="month")) == ["2020-03-31", "2020-04-30"]


@pytest.mark.parametrize(
    "spelling",
    ["2026-W{:02}", "2026W{}", "2026-{:02}", "2026{:02}", "2026-EW{:02}", "KW {}/2026", "{}/2026"],
)
@pytest.mark.parametrize(("calendar", "end"), [("mmwr", "2026-01-10"), ("iso", "2026-01-04")])
def test_week_labels(observe, spelling, calendar, end):
    text = f"week,n\n{spelling.format(1)},5\n{spelling.format(2)},4\n"
    observed = observe(text, calendar=calendar)
    assert (dates(observed)[0], observed.notes) == (end, ())
    assert (observed.days - observed.since.ravel()).tolist() == [7, 7]
    (note,) = observe(text).notes
    assert "up to 6 day(s)" in note
    assert "`calendar: mmwr`" in note


def test_weeks_in_two_columns_of_two_calendars(observe):
    text = "ISO_YEAR,ISO_WEEK,MMWR_YEAR,MMWR_WEEK,n\n2026,1,2025,53,5\n2026,2,2026,1,4\n"
    assert dates(observe(text, column="n")) == ["2026-01-04", "2026-01-11"]
    assert dates(observe(text, column="n", date="MMWR_WEEK")) == ["2026-01-03", "2026-01-10"]


def test_numbered_weeks_of_no_known_calendar_are_questioned(observe):
    text = "YEAR,WEEK,Current week\n2020,53,5\n2021,1,4\n"
    assert "`calendar: mmwr`" in observe(text, column="Current week").notes[0]


def test_years_and_weeks_as_pandas_saves_them(observe):
    text = "year,week,n\n2020.0,9.0,5\n2020.0,10.0,4\n2020.0,11.0,6\n"
    assert dates(observe(text))[0] == "2020-03-01"
    with pytest.raises(QuarantaError, match='row 2, column "year": "#REF!"'):
        observe(text.replace("2020.0", "#REF!", 1))


def test_a_date_that_is_named_as_the_start_of_its_week(observe):
    assert dates(observe("ISO_WEEKSTARTDATE,n\n2020-03-02,5\n")) == ["2020-03-08"]


def test_the_end_of_a_year_tells_the_calendar(observe):
    text = "week,n\n2025-W52,5\n2025-W53,4\n2026-W01,6\n"
    assert dates(observe(text))[-1] == "2026-01-10"
    assert (
        dates(observe(text.replace("2025-W53,4\n", "").replace("week", "epiweek")))[-1]
        == "2026-01-04"
    )
    with pytest.raises(QuarantaError, match=r"row 3.*2025 has 52 ISO weeks.*`calendar: mmwr`"):
        observe(text, calendar="iso")


def test_the_span_of_the_reports(saved):
    def span(text, until=None, **keys):
        series = data.read_series(saved(text), data.SeriesOptions(file="f", **keys))
        return tuple(map(str, data.report_span(series, until)))

    weeks = "date,n\n2020-03-02,1\n2020-03-09,2\n2020-03-16,\n"
    assert span(weeks, week="starts") == ("2020-03-08", "2020-03-15")
    assert span(weeks, datetime.date(2020, 3, 14), week="starts") == ("2020-03-08", "2020-03-08")
    assert span("day,as_of,n\n1,1,5\n2,4,5\n", 3) == ("1", "1")
    with pytest.raises(QuarantaError, match="no value that was known by 0"):
        span("day,n\n1,5\n", 0)


def test_rows_after_a_day_neither_pick_labels_nor_raise_doubts(observe, regions):
    days = pd.DataFrame(
        {"day": [0, 7, 14, 15], "region": [*"AAA", "Elsewhere"], "n": [5, 4, 6, -3]}
    )
    observed = observe(days, regions("region,population\nA,1\n"), until=14, week="ends")
    assert (observed.values.ravel().tolist(), observed.notes) == ([5, 4, 6], ())
