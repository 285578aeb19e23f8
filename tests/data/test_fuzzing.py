"""Whatever a file holds, a reader gives a result or a QuarantaError."""

import contextlib
import csv
import datetime
import io
import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quaranta import data
from quaranta._errors import QuarantaError

pytestmark = pytest.mark.filterwarnings("error")

EXAMPLES = int(os.environ.get("QUARANTA_FUZZ", "120"))
HEADINGS = [
    "region",
    "province",
    "code",
    "population",
    "date",
    "day",
    "group",
    "n",
    "origin",
    "destination",
    "flow",
    "lat",
    "lon",
    "2020-03-01",
    "2020-03-02",
    "A",
    "B",
    "",
]
CELLS = [
    "A",
    "B",
    "a",
    "",
    " ",
    "0",
    "1",
    "7",
    "-3",
    "2.5",
    "1,5",
    "1.234",
    "1e308",
    "1e999",
    "NA",
    "Total",
    "0-9",
    "10+",
    "2020-03-01",
    "03/04/2020",
    "0001-01-01",
    "9999-12-31",
    "2020-W53",
    "43891",
    "2020-03",
    "-99",
    ">5",
    '"',
    "#",
    "²",
    "\n",
    "sep=;",
    "9" * 30,
]
SOUND = [
    "region,code,group,population,lat,lon\nA,1,0-9,5,1,2\nA,1,10+,6,1,2\nB,2,0-9,7,3,4\nB,2,10+,8,3,4",
    "date,region,group,n\n2020-03-01,A,0-9,1\n2020-03-01,B,10+,2\n2020-03-02,A,0-9,3",
    "day,n\n0,1\n7,5\n14,9",
    "year,week,n\n2020,52,<5\n2020,53,-99\n2021,1,7",
    "day,as_of,n\n0,0,1\n0,1,2\n1,1,9\n1,2,3\n2,3,4\n2,4,5",
    "id,date,age\n1,2020-03-01,5\n2,2020-03-01,50",
    "from,to,contacts\n0-9,0-9,1\n0-9,10+,2\n10+,0-9,3\n10+,10+,4",
    "region,2020-03-01,2020-03-02\nA,1,2\nB,3,4",
    "date,origin,destination,flow\n2020-03-01,A,B,1\n2020-03-02,B,A,2",
    ",A,B\nA,1,2\nB,3,4",
    ",0-9,10+\n0-9,1,2\n10+,3,4",
    "1,2\n3,4",
]
LABELS = data.Labels(["A", "B"])
GEOGRAPHY = data.Geography(LABELS, {"region": data.Level(LABELS, np.arange(2))}, np.ones((2, 2)))
GROUPS = ["0-9", "10+"]


def read_every_way(path):
    def series(geography, until=None, **keys):
        found = data.read_series(path, data.SeriesOptions(file="f", **keys))
        start = datetime.date(2020, 3, 1)
        return data.align_series(
            found, start=start, geography=geography, groups=GROUPS, until=until
        )

    table = path, data.RegionOptions(file="f")
    for read in (
        lambda: data.read_regions([table]),
        lambda: data.read_regions([(path, data.RegionOptions(file="f", bands=["0+"])), table]),
        lambda: series(None),
        lambda: series(GEOGRAPHY, cumulative=True),
        lambda: series(None, until=0, period="since last", complete={"mean": 2, "sd": 1}),
        lambda: series(GEOGRAPHY, until=-9, period="month", missing="zero", versions="add"),
        lambda: data.one_day_values(
            data.read_series_or_values(path, options := data.ValueOptions(file="f")),
            options,
            GEOGRAPHY,
            GROUPS,
        ),
        lambda: data.read_travel(path, data.TravelOptions(file="f")),
        lambda: data.read_contacts(
            path, data.ContactOptions(file="f", rows="exposed"), GROUPS, np.ones(2)
        ),
        lambda: data.describe_file(path),
    ):
        with contextlib.suppress(QuarantaError):
            read()


@st.composite
def damaged_tables(draw):
    rows = [line.split(",") for line in draw(st.sampled_from(SOUND)).split("\n")]
    for _ in range(draw(st.integers(1, 4))):
        row = draw(st.sampled_from(rows))
        at = draw(st.integers(0, len(row)))
        pieces = st.sampled_from(HEADINGS if row is rows[0] else CELLS) | st.text(max_size=3)
        row[at : at + draw(st.sampled_from([1, 1, 1, 0, 2]))] = [draw(pieces)]
    separator = draw(st.sampled_from(",;\t"))
    return "\n".join(map(separator.join, rows[: draw(st.sampled_from([9, 9, 2]))])).encode()


SCRAPS = st.lists(st.sampled_from(HEADINGS + CELLS + [",", ",", ";", "\n", "\n"] * 8), max_size=25)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "table.csv"


@settings(max_examples=EXAMPLES)
@given(
    damaged_tables() | SCRAPS.map(lambda parts: "".join(parts).encode()) | st.binary(max_size=40)
)
def test_no_file_gives_a_traceback(path, content):
    path.write_bytes(content)
    read_every_way(path)


@settings(max_examples=EXAMPLES)
@given(
    people=st.lists(st.integers(1, 10**8), min_size=1, max_size=5),
    separator=st.sampled_from(",;\t|"),
    thousands=st.sampled_from(["", ",", ".", " ", "'"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from(["", "Census\n\n", "Census, 2020; final\n"]),
)
def test_a_saved_table_is_read_rightly_or_names_the_key(
    path, people, separator, thousands, encoding, title
):
    names = [f"Città {i}" for i in range(len(people))]
    stream = io.StringIO()
    cells = [f"{count:,}".replace(",", thousands) for count in people]
    csv.writer(stream, delimiter=separator).writerows(
        [("Region", "Population"), *zip(names, cells, strict=True)]
    )
    path.write_bytes((title + stream.getvalue()).encode(encoding))
    try:
        geography = data.read_regions([(path, data.RegionOptions(file="f"))])
    except QuarantaError as error:
        assert "`decimal:" in str(error)
    else:
        assert list(geography.regions.names) == names
        assert geography.population[:, 0].tolist() == people


@pytest.mark.parametrize(
    "content", [b"\x01,#", b"a" * 200_000, b"0" * 200_000 + b"x,1"], ids=["header", "cell", "zeros"]
)
def test_findings_are_refused_in_words(path, content):
    path.write_bytes(content)
    with pytest.raises(QuarantaError, match=r"no rows of data|first cell never ends"):
        data.read_regions([(path, data.RegionOptions(file="f"))])
