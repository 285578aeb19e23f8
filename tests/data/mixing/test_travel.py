import datetime

import numpy as np
import pandas as pd
import pytest

from quaranta import data
from quaranta._errors import QuarantaError

REGIONS = data.Labels(
    ["Torino", "Milano", "Napoli"], {"1": 0, "15": 1, "63": 2, "TO": 0, "MI": 1, "NA": 2}
)
EXPECTED = [[9, 5, 0], [3, 0, 2], [0, 0, 0]]


@pytest.fixture
def travel(saved):
    def read(content, regions=REGIONS, **keys):
        source = saved(content) if isinstance(content, str) else content
        return data.read_travel(source, data.TravelOptions(file="travel.csv", **keys), regions)

    return read


def dense(travel, date=0):
    matrix = np.zeros((3, 3))
    matrix[travel.origin, travel.destination] = travel.flow[date]
    return matrix.tolist()


@pytest.mark.parametrize(
    "content",
    [
        "origin,destination,flow\nmilano,Napoli,2\nTorino,Milano,5\nMilano,Torino,3\nTorino,Torino,9\n",
        "from,to,commuters\n015,063,2\n001,015,5\n15,1,3\n1,1,9\n",
        ",Napoli,Torino,Milano\nMilano,2,3,\nTorino,0,9,5\nNapoli,0,0,0\n",
        "from,NA,TO,MI\nMI,2,3,0\nTO,0,9,5\nNA,0,0,0\n",
        "code,63,1,15,Total\n15,2,3,0,5\n1,0,9,5,14\n63,0,0,0,0\nTotal,2,12,5,19\n",
        pd.DataFrame(EXPECTED, index=[1, 15, 63], columns=[1, 15, 63]),
    ],
)
def test_lists_and_matrices_join_by_label(travel, content):
    assert dense(travel(content)) == EXPECTED


def test_dated_travel(travel):
    found = travel(
        "day,a,b,n\n2020-03-09,TO,MI,1\n2020-03-01,TO,MI,5\n2020-03-01,MI,NA,2\n",
        origin="a",
        destination="b",
    )
    assert found.dates == (datetime.date(2020, 3, 1), datetime.date(2020, 3, 9))
    assert found.flow.tolist() == [[5, 2], [1, 0]]
    assert "lack a row" in found.notes[0]
    matrix = travel(
        "date,from,TO,MI\n2020-03-01,TO,0,5\n2020-03-01,MI,3,0\n2020-03-09,TO,0,1\n2020-03-09,MI,2,0\n"
    )
    assert matrix.flow.tolist() == [[5, 3], [1, 2]]


def test_regions_come_from_the_file_when_none_are_given(travel):
    assert travel("origin,destination,flow\nB,A,1\na,C,2\n", None).regions == ("B", "a", "C")


def test_unknown_regions_and_repeated_links(travel):
    text = "origin,destination,flow\nTO,MI,5\nTO,MI,1\nTO,Abroad,7\n"
    with pytest.raises(QuarantaError, match='"Abroad"'):
        travel(text)
    with pytest.raises(QuarantaError, match="rows 2 and 3"):
        travel(text, ignore=["Abroad"])
    assert travel(text, ignore=["Abroad"], duplicates="sum").flow.tolist() == [[6]]


def test_a_matrix_without_labels_is_refused(travel):
    with pytest.raises(QuarantaError, match="labels along its top"):
        travel("0,5,7\n3,0,2\n4,6,0\n")


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        (",TO,MI\nTO,90,10\nMI,20,80\n", None),
        (",TO,MI\nTO,0.9,0.1\nMI,0.2,0.8\n", None),
        ("from,to,flow\nTO,MI,10%\nMI,TO,20%\n", None),
        ("from,to,flow\nTO,MI,10%\nMI,TO,20%\n", "percent"),
        ("from,to,flow\nTO,MI,10\nMI,TO,20\n", "percent"),
        ("from,to,flow\nTO,MI,0.1\nMI,TO,0.2\n", "share"),
    ],
)
def test_shares_become_people(saved, text, unit):
    options = data.TravelOptions(file="f", unit=unit)
    flows = dense(data.read_travel(saved(text), options, REGIONS, np.array([1000, 3000, 5])))
    assert [flows[0][1], flows[1][0]] == pytest.approx([100, 600])


def test_shares_of_each_destination_are_questioned(travel):
    assert "swap origins and destinations" in travel(",TO,MI\nTO,90,20\nMI,10,80\n").notes[-1]
