import datetime

import pytest

from quaranta.data.parsing import periods
from quaranta.data.parsing.numbers import parse_range


@pytest.mark.parametrize(("calendar", "system"), [("iso", "iso"), ("mmwr", "cdc")])
def test_every_week_of_sixty_years_agrees_with_epiweeks(calendar, system):
    epiweeks = pytest.importorskip("epiweeks")
    for year in range(1990, 2050):
        weeks = list(epiweeks.Year(year, system).iterweeks())
        assert periods.weeks_in(year, calendar) == len(weeks)
        ends = [periods.week_end(year, week.week, calendar) for week in weeks]
        assert [*map(datetime.date.fromordinal, ends)] == [week.enddate() for week in weeks]


@pytest.mark.parametrize(
    ("text", "whole", "bounds"),
    [
        ("<5", True, (0, 4)),
        ("< 5", False, (0, 5)),
        ("≤4", True, (0, 4)),
        ("1-4", True, (1, 4)),
        ("1 to 4", True, (1, 4)),
        (">100", True, (101, float("inf"))),
        (">=1,000", True, (1000, float("inf"))),
        ("100+", True, (100, float("inf"))),
        ("<0,5", True, (0, 0.5)),
        ("4-1", True, None),
        ("<0", True, None),
        ("<a", True, None),
    ],
)
def test_ranges(text, whole, bounds):
    assert parse_range(text, whole=whole) == bounds
