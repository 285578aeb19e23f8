import numpy as np
import pandas as pd
import pytest

from quaranta import data
from quaranta._errors import QuarantaError

UNEVEN = [[4, 1], [3, 2]]


@pytest.fixture
def contacts(saved):
    def read(content, groups=("young", "old"), sizes=(300, 100), ages=None, **keys):
        source = saved(content) if isinstance(content, str) else content
        options = data.ContactOptions(**{"file": "c.csv", "rows": "exposed"} | keys)
        ages = ages and saved(ages, "ages.csv")
        return data.read_contacts(source, options, groups, np.array(sizes), ages=ages)

    return read


@pytest.mark.parametrize(
    "content",
    [
        "4,1\n3,2\n",
        "4.0 1.0\n3.0 2.0\n",
        "4,0;1,0\n3,0;2,0\n",
        "Old,Young\n2,3\n1,4\n",
        "old,2,3\nyoung,1,4\n",
        ",old,young\nyoung,1,4\nold,2,3\n",
        "group,young,old,Total\nyoung,4,1,5\nold,3,2,5\nTotal,7,3,10\n",
        '"young","old"\n"young",4,1\n"old",3,2\n',
        '"",young,old\n1,4,1\n2,3,2\n',
        "age.group,contact.age.group,contacts\nyoung,young,4\nyoung,old,1\nold,young,3\nold,old,2\n",
        ",contact,group,n\n1,young,young,4\n2,old,young,1\n3,young,old,3\n4,old,old,2\n",
        "V1,V2\n4,1\n3,2\n",
        pd.DataFrame(UNEVEN),
        pd.DataFrame(UNEVEN, index=["young", "old"], columns=["young", "old"]).iloc[::-1],
    ],
)
def test_with_or_without_headers(contacts, content):
    assert contacts(content).matrix.tolist() == UNEVEN


def test_orientation_is_declared(contacts):
    assert contacts("4,3\n1,2\n", rows="contacts").matrix.tolist() == UNEVEN
    with pytest.raises(QuarantaError, match="rows: exposed"):
        contacts("4,1\n3,2\n", rows=None)


def test_reciprocity_is_not_symmetry():
    assert data.imbalance(UNEVEN, [300, 100]) == 0
    assert data.imbalance([[0, 1], [1, 0]], [300, 100]) == 0.5
    mended = data.made_reciprocal([[5, 1], [1, 5]], [300, 100])
    np.testing.assert_allclose(mended, [[5, 2 / 3], [2, 5]])


def test_regrouping_averages_rows_by_population_and_sums_columns(contacts):
    text, ages = "1,2,3\n4,5,6\n7,8,9\n", "age,population\n0-9,10\n10-19,30\n20+,60\n"
    found = contacts(text, ["0-19", "20+"], ages=ages, bands=10)
    np.testing.assert_allclose(
        found.matrix, [[(10 * 3 + 30 * 9) / 40, (10 * 3 + 30 * 6) / 40], [15, 9]]
    )
    assert found.notes == ()
    assert "ages:" in contacts(text, ["0-19", "20+"], bands=10).notes[0]


def test_splitting_a_band_keeps_proportionate_mixing(contacts):
    ages = "age,population\n0-4,10\n5-9,30\n10+,60\n"
    found = contacts("4,6\n4,6\n", ["0-4", "5+"], ages=ages, bands=["0-9", "10+"])
    np.testing.assert_allclose(found.matrix, [[1, 9], [1, 9]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n4,5,6\n7,8,9\n", "`bands:`"),
        ("1.5,2\n3,4\n5,6\n", "square"),
        ("1,2,3\n4,5,6\n", "square"),
        (",2,3\n4,5,6\n7,8,9\n", "row 1.*an empty cell"),
        ("a,b\n1,2\n3,4\n", "not the study's"),
    ],
)
def test_refusals(contacts, text, message):
    with pytest.raises(QuarantaError, match=message):
        contacts(text)


@pytest.mark.parametrize("bands", [["0-19", "20+"], ["20+", "0-19"], 20, ["0-9", "10+"]])
def test_bands_do_not_overrule_a_files_own_labels(contacts, bands):
    found = contacts("age,20+,0-19\n20+,2,3\n0-19,1,4\n", ["0-19", "20+"], bands=bands)
    assert found.matrix.tolist() == UNEVEN


def test_bands_may_open_the_last_of_a_files_own(contacts):
    found = contacts("0-19,20-79\n4,1\n3,2\n", ["0-19", "20+"], bands=["0-19", "20+"])
    assert (found.matrix.tolist(), found.notes) == (UNEVEN, ())


def test_one_setting_of_a_long_table(contacts):
    pairs = {"young,young": 4, "young,old": 1, "old,young": 3, "old,old": 2}
    rows = [
        f"{x},{pair},{n * k}\n" for x, k in (("home", 1), ("work", 5)) for pair, n in pairs.items()
    ]
    text = "setting,participant,contact,mean\n" + "".join(rows)
    assert contacts(text, where={"setting": "home"}).matrix.tolist() == UNEVEN
