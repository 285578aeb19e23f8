"""A row for the whole country, among regions with gaps, codes and ranges."""

import numpy as np
import pytest

from quaranta import data

COUNTS = {
    "Wien": [4, 30, 60, 90, 140],
    "Tirol": [3, 12, 25, 40, 60],
    "Salzburg": [2, 9, 20, 30, 45],
    "Burgenland": [1, 4, 10, 15, 20],
}
TOTAL = np.sum(list(COUNTS.values()), axis=0)


def table(hole, national=TOTAL):
    rows = ["date,region,cases"]
    for day in range(5):
        for name, counts in (COUNTS | {"Österreich": national}).items():
            cell = "<5" if counts[day] < 5 else counts[day]
            if (name, day) == ("Tirol", 3):
                cell = hole
            if cell is not None:
                rows.append(f"2020-02-{24 + day},{name},{cell}")
    return "\n".join(rows) + "\n"


@pytest.mark.parametrize("hole", [40, None, "", -99])
def test_a_total_is_not_added_to_its_parts(observe, hole):
    observed = observe(table(hole), cumulative=False)
    np.testing.assert_array_equal(observed.values.ravel(), TOTAL)


def test_a_total_is_left_out_of_a_study_by_region(observe, saved):
    people = saved("region,population\n" + "".join(f"{name},1000\n" for name in COUNTS))
    geography = data.read_regions([(people, data.RegionOptions(file="people.csv"))])
    observed = observe(table(None), geography, cumulative=False)
    np.testing.assert_array_equal(observed.values[-1].ravel(), [140, 60, 45, 20])


def test_a_large_region_is_not_taken_for_the_total(observe):
    large = TOTAL + 30
    observed = observe(table(None, large), cumulative=False)
    assert observed.values.ravel()[-1] == TOTAL[-1] + large[-1]
