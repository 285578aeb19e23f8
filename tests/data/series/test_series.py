import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas import DataFrame

from quaranta import data
from quaranta._errors import QuarantaError

GAP = np.nan
PLACES = "province,region,population\na,North,1\nb,North,3\nc,South,4\n"
LONG = "day,province,n\n0,A,1\n0,B,2\n0,C,4\n1,A,8\n1,B,\n1,C,16\n"


def daily(*values):
    return "day,n\n" + "".join(f"{day},{value}\n" for day, value in enumerate(values))


def assert_values(observed, expected):
    np.testing.assert_equal(observed.values.squeeze(), expected)


def test_wide_and_long_agree(observe, regions):
    wide = "province,25/02/2020,24/02/2020\nC,16,4\nA,8,1\nB,,2\n"
    across = "day,C,A,B\n0,4,1,2\n1,16,8,\n"
    for text in (LONG, wide, across):
        observed = observe(text, regions(PLACES))
        assert (observed.level, observed.units) == ("province", ("a", "b", "c"))
        assert_values(observed, [[1, 2, 4], [8, GAP, 16]])


def test_a_column_named_after_a_region_is_not_taken_for_the_total(observe, regions):
    observed = observe("day,North,South\n0,1,2\n", regions(PLACES), column="South")
    assert observed.level == "region"
    assert_values(observed, [GAP, 2])


def test_sums_never_take_a_gap_for_zero(observe, regions):
    assert_values(observe(LONG, regions(PLACES), by="region"), [[3, 4], [GAP, 16]])
    assert_values(observe(LONG, regions(PLACES), by="total"), [7, GAP])
    assert_values(observe(LONG), [7, GAP])
    assert_values(observe(LONG, missing="zero"), [7, 24])
    with pytest.raises(QuarantaError, match='nothing for "c"'):
        observe(LONG, regions(PLACES), by="total", ignore=["C"])


def test_coarser_data_finds_its_level_and_cannot_be_split(observe, regions):
    text = "day,area,n\n0,south,1\n0,north,2\n"
    assert observe(text, regions(PLACES)).level == "region"
    with pytest.raises(QuarantaError, match='cannot be summed to "province"'):
        observe(text, regions(PLACES), by="province")


def test_codes_that_fit_two_levels_are_not_guessed(observe, italy):
    text = "day,area,n\n0,1,5\n0,3,6\n"
    with pytest.raises(QuarantaError, match="level:"):
        observe(text, italy, region="area")
    assert observe(text, italy, region="area", level="region").values[0, :3, 0].tolist()[0] == 5
    assert observe(text.replace("area", "region_code"), italy).level == "region"


def test_unknown_labels_are_listed_until_ignored_or_renamed(observe, regions):
    text = "day,region,n\n0,Nort,1\n0,South,2\n0,Isles,4\n0,Abroad,8\n"
    with pytest.raises(QuarantaError, match=r'"Nort" .did you mean "North".*"Abroad"'):
        observe(text, regions(PLACES))
    rename = {"Nort": "North", "Isles": "South"}
    assert_values(observe(text, regions(PLACES), rename=rename, ignore=["abroad"]), [1, 6])


def test_a_label_respelt_midway_is_one_region(observe, regions):
    text = "day,region,n\n0,North,1\n0,South,2\n1,NORTH,3\n1,South,4\n"
    assert_values(observe(text, regions(PLACES)), [[1, 2], [3, 4]])
    assert_values(observe(text), [3, 7])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("day,measure,n\n0,cases,9\n0,deaths,1\n", "Choose with `where:`"),
        ("day,n\n0,1\n0,2\n", "rows 2 and 3 are both for 0"),
        ("day,cases,deaths\n0,1,2\n", "`column:`"),
        ("week,n\n1,5\n2,6\n", "not days of the study"),
        ("day,n\n0,1\n30,2\n61,3\n", "neither daily nor weekly"),
    ],
)
def test_what_could_be_miscounted_is_refused(observe, text, message):
    with pytest.raises(QuarantaError, match=message):
        observe(text)


def test_a_running_total_covers_its_gaps(observe):
    observed = observe(daily(5, 7, "", 12), cumulative=True)
    assert_values(observed, [5, 2, GAP, 5])
    assert observed.since.ravel()[[0, 1, 3]].tolist() == [data.SINCE_EVER, 0, 1]


def test_a_fall_is_reported_and_the_total_kept(observe):
    observed = observe(daily(5, 9, 12, 8, 11), cumulative=True)
    assert_values(observed, [3, 3, 2, GAP, 3])  # two thirds of each count before the fall
    assert observed.totals.ravel().tolist() == [5, 9, 12, 8, 11]
    assert "falls on 2020-02-27 (-4)" in observed.notes[0]
    assert_values(observe(daily(5, 9, 12, 8, 11), cumulative=True, falls="keep"), [5, 4, 3, -4, 3])
    assert_values(observe(daily(5, 4, 3, -4, 3)), [3, 3, 2, GAP, 3])


def test_a_drop_to_zero_is_a_gap_with_its_place_and_date(observe, regions):
    rows = "".join(f"{day},North,{n}\n{day},South,{day}\n" for day, n in enumerate([50, 60, 0, 75]))
    observed = observe("day,region,n\n" + rows, regions(PLACES), by="total", cumulative=True)
    assert_values(observed, [50, 11, GAP, 17])
    assert "drops to zero in North on 2020-02-26" in observed.notes[0]
    assert_values(observe(daily(5, 6, 0), cumulative=True), [5, 1, GAP])


def test_a_repeated_day_is_a_missed_report(observe):
    observed = observe(daily(100, 150, 150, 260), cumulative=True)
    assert_values(observed, [100, 50, GAP, 110])
    assert observed.since[3] == 1
    assert "repeats its last total on 2020-02-26" in observed.notes[0]
    assert_values(
        observe(daily(100, 150, 150, 260), cumulative=True, repeats="keep"), [100, 50, 0, 110]
    )
    assert_values(observe(daily(1, 2, 2, 3), cumulative=True), [1, 1, 0, 1])


def test_a_spike_is_reported_and_kept(observe):
    observed = observe(daily(9, 8, 400, 7, 9))
    assert_values(observed, [9, 8, 400, 7, 9])
    assert "spike on 2020-02-26 (+400)" in observed.notes[0]


def test_people_in_a_state_are_left_alone(observe):
    assert_values(observe(daily(50, 40, 0, 40), state=True), [50, 40, 0, 40])


def test_new_counts_and_totals_are_not_confused_silently(observe):
    assert "cumulative: true" in observe(daily(*range(15))).notes[0]
    with pytest.raises(QuarantaError, match="does not look like a running total"):
        observe(daily(*[5, 9, 7] * 6), cumulative=True)


def test_weeks(observe):
    text = "date,n\n2020-03-01,7\n2020-03-08,14\n2020-03-22,21\n"
    observed = observe(text)
    assert (observed.days.tolist(), observed.since.ravel().tolist()) == ([6, 13, 27], [-1, 6, 20])
    assert "week: starts" in observed.notes[0]
    assert observe(text, week="starts").days.tolist() == [12, 19, 33]
    assert observe(text.replace("date", "Week starting")).days.tolist() == [12, 19, 33]
    assert observe("week,n\n2020-W09,7\n2020-W10,14\n").days.tolist() == [6, 13]


def test_groups_by_label_and_by_age(observe):
    text = "day,age,n\n0,0-9,1\n0,10-19,2\n0,20+,4\n"
    observed = observe(text, groups=["0-19", "20-69", "70+"])
    assert (observed.groups, observed.group_of.tolist()) == (("0-19", "20+"), [0, 1, 1])
    assert_values(observed, [3, 4])
    assert observe("day,group,n\n0,OLD,1\n", groups=["young", "old"]).group_of.tolist() == [-1, 0]
    assert_values(observe(text), 7)
    with pytest.raises(QuarantaError, match='"unknown"'):
        observe(text + "0,unknown,1\n", groups=["0-19", "20+"])


def aligned(totals, until=None):
    frame = DataFrame({"day": range(len(totals)), "n": totals})
    options = data.SeriesOptions(file="made", cumulative=True)
    return data.align_series(
        data.read_series(frame, options), start=None, until=until, began=-np.inf
    )


TOTALS = st.lists(st.integers(0, 200), min_size=1, max_size=6)


@settings(max_examples=60)
@given(st.lists(st.integers(100, 200), min_size=1, max_size=5))
def test_cleaning_keeps_the_last_total_and_leaves_no_negative(totals):
    values = aligned(totals).values
    assert np.nansum(values) == totals[-1]
    assert not (values < 0).any()


@settings(max_examples=60)
@given(TOTALS.map(lambda totals: totals[:5]), TOTALS)
def test_later_rows_cannot_change_what_is_known_until_a_day(early, late):
    cut, alone = aligned(early + late, until=len(early) - 1), aligned(early)
    np.testing.assert_equal(
        (cut.values, cut.since, cut.notes), (alone.values, alone.since, alone.notes)
    )


def test_values_go_to_each_region_or_are_shared(saved, regions):
    def read(text, **keys):
        options = data.ValueOptions(file="v.csv", **keys)
        return (
            data.one_day_values(
                data.read_series_or_values(saved(text, "v.csv"), options),
                options,
                regions(PLACES),
                (),
            )
            .values.ravel()
            .tolist()
        )

    assert read("region,beds\nSouth,2\nNorth,8\n") == [8, 8, 2]
    assert read("region,beds\nSouth,2\nNorth,8\n", share=True) == [2, 6, 2]
    assert read(LONG, on=0) == [1, 2, 4]
    with pytest.raises(QuarantaError, match="no value for b"):
        read(LONG, on=1)
    with pytest.raises(QuarantaError, match="with `on:`"):
        read(LONG)
