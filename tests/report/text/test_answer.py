import datetime

import numpy as np
import pytest

import quaranta
from quaranta.report import summary_table
from quaranta.report.text import answer, wording
from quaranta.report.text.diagnostics import answer_warnings
from tests.report import results


def two(a, b, replicates=0, **options):
    """Two scenarios with the given people infected, peak and peak day."""
    result = results.make(scenarios=["a", "b"], replicates=replicates, days=20, **options)
    for scenario, values in (("a", a), ("b", b)):
        for outcome, value in zip(result["outcome"].values, values, strict=True):
            result["summary"].loc[scenario, outcome] = value
    return result


def said(result):
    return [f"{each.lead} {each.text}" for each in answer.sentences(result)]


def test_sentences_state_changes_without_judging_them():
    assert said(two([20_000, 50, 5.5], [15_900, 75, 19.5])) == [
        "a is the reference. It gives 20,000 for “People infected”, 50 for “Peak” and "
        "29 Feb 2020 for “Peak day”.",
        "b lowers “People infected” by 4,100 (20%), raises “Peak” by 25 (50%) and puts back "
        "“Peak day” by 14 days.",
    ]


def test_intervals_are_of_paired_differences():
    step = np.arange(41)
    noise = 1e4 * step
    text = said(two([noise, noise, 5], [noise - 1000 - 100 * step, noise + step - 10, 5], 41))[1]
    assert text == (
        "b lowers “People infected” by 3,000 (95%: 1,100 to 4,900) and makes no clear difference "
        "to “Peak” (+10 on average; 95%: −9 to +29)."
    )


def test_runs_that_die_out_in_both_scenarios_do_not_hide_a_difference():
    result = two([[0] * 10 + [400] * 30, 1, 1], [[0] * 10 + [200] * 30, 1, 1], 40)
    assert said(result)[1] == "b lowers “People infected” by 150 (95%: 0 to 200)."


def test_equal_and_missing_outcomes():
    assert said(two([1, 2, np.nan], [1, 2, np.nan]))[1] == "b has the same outcomes as “a”."
    assert said(two([1, 2, 3], [1, 2, np.nan]))[1] == "b gives no day for “Peak day”."
    partly = two([1, 2, 3], [1, 2, [5, 5, 5, np.nan]], 4, dated=False)
    assert "by 2 days (in the 75% of runs that have it)" in said(partly)[1]
    assert summary_table(partly)[3] == ["Peak day", "day 3", "day 5\nin 75% of runs\n+2 days"]


def test_the_table_follows_the_studys_reference():
    result = results.with_about(two([200, 0, 3], [100, 0, 1]), reference="b")
    assert summary_table(result) == [
        ["", "a", "b\nreference"],
        ["People infected", "200\n+100 (+100%)", "100"],
        ["Peak", "0\nno change", "0"],
        ["Peak day", "27 Feb 2020\n+2 days", "25 Feb 2020"],
        ["lockdown\nmeasure", "never in force", "from 10 Mar 2020\nuntil 9 Apr 2020"],
    ]
    assert summary_table(result.sel(scenario=["a"]))[1] == ["People infected", "200"]


@pytest.mark.parametrize(
    ("formula", "shown"),
    [
        ("first_day(max(I, (R)) > 5)", "5 Mar 2020"),
        ('end_day("a (b")', "5 Mar 2020"),
        ("end_day(m) - start_day(m)", "10"),
        ("at(I, peak_day(R))", "10"),
    ],
)
def test_only_a_day_is_shown_as_a_date(formula, shown):
    result = two([1, 2, 10], [1, 2, 10])
    result.coords["outcome.formula"] = "outcome", ["", "", formula]
    assert summary_table(result)[3][1] == shown


@pytest.mark.parametrize(
    ("events", "shown"),
    [
        ([("", "start", 3.9, 0)], "from day 3\nstill in force at the end"),
        (
            [("", kind, day, 0) for day, kind in enumerate(["start", "end"] * 2)],
            "from day 0\nuntil day 3\n2 spells",
        ),
        (
            [("A", "start", 1, 0), ("B", "start", 2, 0), ("A", "end", 5, 0)],
            "from day 1\nstill in force at the end\nin 1 of 2 regions"
            "\nlast starts day 2\nfirst ends day 5",
        ),
        (
            [("", "start", day, day) for day in (1, 2, 3)] + [("", "end", 9, r) for r in (1, 2)],
            "from day 2\nuntil day 9\nstarts in 75% of runs\nends in 50% of runs",
        ),
    ],
)
def test_when_a_measure_is_in_force(events, shown):
    result = two([1, 2, 3], [1, 2, 3], 4 if events[-1][-1] else 0, dated=False)
    results.set_events(result, [("b", "lockdown", *event) for event in events])
    assert summary_table(result)[-1][-1] == shown


def test_many_scenarios_are_rows():
    rows = summary_table(results.make(scenarios=list("abcdefgh"), days=20))
    assert [row[0] for row in rows[2:]] == list("bcdefgh")


def test_what_undermines_the_answer_is_flagged():
    result = results.make(days=70, replicates=3)
    result["observed.cases"] = result["observed.cases"] * 0 + 10
    result["modelled.cases"][:] = 45
    far, few, rising = answer_warnings(result)
    assert "at least 4.5 times what was reported" in far
    assert "only 3 runs" in few
    assert "still rising on the last day under “short”," in rising
    sound = results.make()
    assert answer_warnings(sound.assign({"observed.cases": 100 * sound["observed.cases"]})) == []


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (0.041234, "0.0412"),
        (-12.34, "−12.3"),
        (999.7, "1,000"),
        (5343, "5,340"),
        (123_456, "123,000"),
        (999_999, "1 million"),
        (60.36e6, "60.4 million"),
        (3e-7, "3e-07"),
        (np.inf, "∞"),
        (np.nan, "–"),
    ],
)
def test_numbers(value, text):
    assert wording.number(value) == text


def test_nearly_all_is_not_all_and_far_days_have_no_date():
    assert [wording.percent(share) for share in (0.996, 0.999999, 1)] == ["99.6%", "99.99%", "100%"]
    assert wording.day(1e9, datetime.date(2020, 1, 1)) == "day 1000000000"


def test_a_falling_flow_of_a_short_run_is_not_called_rising():
    study = {"format": 1, "time": {"days": 5}, "population": {"size": 1000}}
    study["model"] = {"compartments": ["A"], "flows": {"out": {"from": "A", "rate": 0.1}}}
    assert answer_warnings(quaranta.run(study)) == []
