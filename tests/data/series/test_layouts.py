"""Line lists, rows that repeat others, and tables shaped as agencies publish theirs."""

import numpy as np
import pytest

from quaranta._errors import QuarantaError, severity_of

BANDS = ["0-19", "20-59", "60+"]
CASES = (
    "case_id,onset,age_years,sex,county\nc1,2020-02-24,0.5,f,A\nc2,2020-02-24,71,m,A\n"
    "c3,2020-02-26,19,f,B\nc4,,40,f,B\nc5,2020-02-26,19,f,B\n"
)


def values(observed):
    return observed.values.squeeze().tolist()


def test_a_line_list_is_counted(observe, regions):
    observed = observe(CASES)
    assert values(observed) == [2, 0, 2]
    assert '1 row(s) have no "onset" and were left out (20.0%)' in observed.notes[0]
    assert values(observe(CASES, groups=BANDS)) == [[1, 0, 1], [0, 0, 0], [2, 0, 0]]
    counties = regions("county,population\nA,1\nB,1\nC,1\n")
    assert values(observe(CASES, counties)) == [[2, 0, 0], [0, 0, 0], [0, 2, 0]]
    assert values(observe(CASES, duplicates="sum")) == [2, 0, 2]
    assert values(observe("date\n2020-02-24\n2020-02-24\n2020-02-25\n")) == [2, 1]


def test_a_line_list_with_measurements_names_its_key(observe):
    text = "id,date,weight\n1,2020-02-24,70\n2,2020-02-24,80\n"
    with pytest.raises(QuarantaError, match="`line_list: true`"):
        observe(text)
    assert values(observe(text, line_list=True)) == 2


def test_a_table_that_lost_its_counts_is_no_line_list(observe):
    with pytest.raises(QuarantaError, match="holds the values"):
        observe("day,age\n0,0-19\n0,20+\n1,0-19\n1,20+\n")


def by_age(counts):
    return "day,age,n\n" + "".join(f"0,{age},{n}\n" for age, n in counts.items())


@pytest.mark.parametrize("everyone", ["00+", "all", "Total", "All ages"])
def test_all_ages_are_not_added_to_their_parts(observe, everyone):
    text = by_age({everyone: 8, "00-19": 1, "20-59": 2, "60+": 4})
    assert values(observe(text)) == 8
    assert values(observe(text, groups=BANDS)) == [1, 2, 4]


def test_overlapping_bands_count_each_person_once(observe):
    text = by_age({"00_59": 3, "00_19": 1, "20_59": 2, "60+": 12, "60_79": 4, "80+": 8})
    assert values(observe(text)) == 15
    assert values(observe(text, groups=BANDS)) == [1, 2, 12]
    assert values(observe(text, groups=["0-79", "80+"])) == [7, 8]
    assert values(observe(by_age({"0-20": 1, "20-60": 2, "60+": 4}), groups=BANDS)) == [1, 2, 4]
    tangled = by_age({"0-17": 1, "12-64": 2, "65+": 4})
    assert "counts some people twice" in observe(tangled).notes[0]
    with pytest.raises(QuarantaError, match="overlap"):
        observe(tangled, groups=BANDS)


def test_a_national_row_is_told_apart(observe, regions):
    rows = [("01", 1), ("02", 2), ("US", 3)]
    text = "day,location,n\n" + "".join(
        f"{d},{x},{n * k}\n" for d, k in enumerate([2, 1, 3]) for x, n in rows
    )
    states = regions("location,population\n01,10\n02,20\n04,30\nUS,60\n")
    assert states.regions.names == ("01", "02", "04")
    for table in (text, text.replace("US", "Total"), text.replace("US", "Everywhere")):
        np.testing.assert_equal(observe(table, states).values[0].ravel(), [2, 4, np.nan])
    assert values(observe(text)) == [6, 3, 9]
    assert "`ignore: [Everywhere]`" in observe(text.replace("US", "Everywhere")).notes[0]


@pytest.mark.parametrize(
    ("rows", "advised"),
    [
        ("sex,n\n0,A,F,1\n0,A,M,2", "`duplicates: sum`"),
        ("sex,n\n0,A,F,1\n0,A,M,2\n0,A,T,3", "`where: {sex: T}`"),
        ("indicator,n\n0,A,cases,3\n0,A,deaths,2", "`where:`"),
        ("n\n0,A,3\n0,A,2", "Remove one"),
    ],
)
def test_a_sum_is_advised_only_for_different_people(observe, rows, advised):
    with pytest.raises(QuarantaError) as refusal:
        observe(f"day,region,{rows}\n")
    assert advised in str(refusal.value)
    assert ("duplicates" in str(refusal.value)) == ("duplicates" in advised)


def test_a_sum_of_rows_leaves_out_the_parts_of_a_total(observe):
    text = "day,region,sex,n\n0,A,F,1\n0,A,M,2\n0,A,Total,3\n1,A,F,4\n1,A,M,\n"
    assert values(observe(text, duplicates="sum", missing="zero")) == [3, 4]


def test_a_sparse_table_by_age_and_sex(observe):
    text = (
        "DATE,REGION,AGEGROUP,SEX,DEATHS\n2020-02-24,North,85+,F,1\n2020-02-24,South,85+,F,2\n"
        "2020-02-25,North,85+,F,4\n2020-02-25,North,85+,M,8\n2020-02-25,South,85+,M,16\n"
        "2020-02-26,South,85+,F,32\nNA,North,85+,M,1\n"
    )
    worst = max(observe(text, duplicates="sum").notes, key=severity_of)
    assert "drops 32 people (51%) in 1 count(s)" in worst
    assert "`missing: zero`" in worst
    assert values(observe(text, duplicates="sum", missing="zero")) == [3, 28, 32]


@pytest.mark.parametrize("name", ["NIS5", "IdLandkreis"])
def test_numeric_codes_are_regions(observe, regions, name):
    text = f"day,{name},n\n0,101,1\n0,102,2\n1,101,4\n1,102,8\n"
    towns = regions(f"{name},name,population\n102,B,1\n101,A,1\n")
    assert values(observe(text, towns)) == [[2, 1], [8, 4]]


@pytest.mark.parametrize(
    "units", ["(date),(people)", "YYYY-MM-DD,count", ",persons", "#date,#affected"]
)
def test_a_row_of_units(observe, units):
    assert values(observe(f"date,cases\n{units}\n2020-02-24,4\n2020-02-25,3\n")) == [4, 3]
