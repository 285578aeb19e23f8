import datetime
import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from quaranta import data
from quaranta._errors import QuarantaError
from quaranta.data.io import limits

CLEAN = "region,population,beds\nForlì,1394627,2.5\nSüdtirol,531178,3.25\nNA,950,1\n"
ROWS = [
    ["region", "population", "beds"],
    ["Forlì", 1394627, 2.5],
    ["Südtirol", 531178, 3.25],
    ["NA", 950, 1],
]
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r").encode("mac_roman"),
    "gzip": gzip.compress(CLEAN.encode()),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "padding": CLEAN.replace(",", " , "),
    "capitals": CLEAN.replace("region,population", "REGION,Population"),
    "title": "Population, by region\n\n" + CLEAN,
    "title with a known word": "Population, 2020\n" + CLEAN,
    "comment": "# made on Monday, by me\n" + CLEAN,
    "empty rows": "\n,,\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "total": CLEAN + "Total,1926755,\n",
    "footnote": CLEAN + "\nSource: the census\n",
    "repeated header": CLEAN.replace("NA,", "region,population,beds\nNA,"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "Excel's hint": "sep=|\n" + CLEAN.replace(",", "|"),
    "Italian": "region;population;beds\nForlì;1.394.627;2,5\nSüdtirol;531.178;3,25\nNA;950;1\n",
    "French": "region;population;beds\nForlì;1\xa0394 627;2,5\nSüdtirol;531 178;3,25\nNA;950;1\n",
    "English": 'region,population,beds\nForlì,"1,394,627",2.5\nSüdtirol,"531,178",3.25\nNA,950,1\n',
}


def assert_clean(geography):
    assert geography.regions.names == ("Forlì", "Südtirol", "NA")
    assert geography.population[:, 0].tolist() == [1394627, 531178, 950]
    assert geography.columns["beds"].tolist() == [2.5, 3.25, 1]


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet(f"Sheet {len(book.sheetnames) + 1}")
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


@pytest.mark.parametrize("form", FORMS)
def test_any_ordinary_text_file_reads_as_the_clean_one(regions, form):
    assert_clean(regions(FORMS[form]))


def test_workbooks_frames_and_parquet_read_as_the_clean_file(regions):
    frame = pd.DataFrame(ROWS[1:], columns=ROWS[0])
    assert_clean(regions(workbook([["A cover sheet"]], [["Title"], [], *ROWS])))
    assert_clean(regions(frame))
    assert_clean(regions(frame.set_index("region").convert_dtypes()))
    assert_clean(regions(frame.to_parquet()))


def test_a_sheet_is_chosen_by_name_or_number(regions):
    book = workbook([["region", "population"], ["A", 1]], ROWS)
    assert "sheet:" in regions(book).notes[0]
    assert_clean(regions(book, sheet=2))
    assert_clean(regions(book, sheet="sheet 2"))
    with pytest.raises(QuarantaError, match=r'no sheet "Shet 2". Did you mean "Sheet 2"'):
        regions(book, sheet="Shet 2")


def test_a_typed_number_is_never_ambiguous(regions):
    rows = [["region", "population", "rate"], ["A", 10, 1.234]]
    assert regions(workbook(rows)).columns["rate"] == [1.234]


def test_thousands_or_fraction_is_settled_by_a_key(regions):
    text = "region,population\nA,1.234\nB,12.500\n"
    with pytest.raises(QuarantaError, match=r'row 2, column "population".*1234.*decimal:'):
        regions(text)
    assert regions(text, decimal=",").population.sum() == 13734
    assert regions(text, decimal=".").population.sum() == pytest.approx(13.734)


def test_people_in_a_semicolon_file_have_thousands_points_and_a_note(regions):
    geography = regions("region;population\nA;120.000\nB;9.500\n")
    assert geography.population.sum() == 129500
    assert "read as thousands" in geography.notes[0]


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d",
        "%Y-%m-%dT23:30:00+01:00",
        "%Y/%m/%d 18:00",
        "%d/%m/%Y",
        "%m/%d/%y",
        "%d.%m.%y",
        "%Y%m%d",
        "%d-%b-%y",
        '"%a, %B %d, %Y"',
        "%d%b%Y",
    ],
)
def test_any_spelling_of_dates(observe, spelling):
    days = [datetime.date(2020, 2, 27) + datetime.timedelta(i) for i in range(5)]
    text = "date,cases\n" + "".join(f"{day.strftime(spelling)},1\n" for day in days)
    assert observe(text).days.tolist() == [3, 4, 5, 6, 7]


def test_dates_in_words_and_from_spreadsheets(observe):
    assert observe("data;casi\n1 marzo 2020;4\n2 März 2020;5\n").days.tolist() == [6, 7]
    assert observe("date,cases\n43891,4\n43892,5\n").days.tolist() == [6, 7]
    assert observe(workbook([["date", "n"], [datetime.datetime(2020, 3, 1, 18), 4]])).days == [6]
    assert observe(pd.DataFrame({"n": [4]}, pd.to_datetime(["2020-03-01"]))).days == [6]


def test_ambiguous_dates_name_the_key_that_settles_them(observe):
    text = "date,cases\n03/04/2020,1\n"
    with pytest.raises(QuarantaError, match=r"3 April 2020 or 4 March 2020.*date_order: dmy"):
        observe(text)
    assert observe(text, date_order="dmy").days == [39]
    assert observe(text, date_order="mdy").days == [9]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("region,population\n", "no rows of data"),
        ("<!DOCTYPE html><html>", "web page"),
        (b"\x89PNG\0\0\1\2\3" * 3, "text"),
        (b"PK\x03\x04 broken", "cannot be read as a workbook"),
        (b"PAR1 broken", "cannot be read as Parquet"),
        (
            "region,population\nA,1\nB,12o\nC,2\n",
            'row 3, column "population": "12o" is not a number',
        ),
        ("region,population\nA,1\n\nB,1,234\nC,2\n", 'row 4 has a cell, "234", beyond the header'),
        ("region,population\n" + "A,1\n" * 300 + "B,1,234\n", "row 302: has 3 cells"),
        ('region,population\nA,1\n"B,2\nC,3\n', "row 3: a quotation mark is never closed"),
        ("region;population\nA;1.5\nB;2,5\n", 'decimal mark here is "."'),
        ("region,population,population\nA,1,2\n", '2 columns named "population"'),
        ("region,population\nForlì,1\n".encode() + b"Z\xfcrich,2\n", "line 3: .* another encoding"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(regions, content, message):
    with pytest.raises(QuarantaError, match=f"^regions.csv.*{message}"):
        regions(content)


def test_row_filters_take_text_numbers_and_dates(observe):
    text = "date,code,sex,n\n24/02/2020,007,F,1\n24/02/2020,007,M,2\n25/02/2020,007,F,4\n"
    where = {"code": 7, "SEX": ["f"], "date": datetime.date(2020, 2, 25)}
    assert observe(text, where=where).values.ravel().tolist() == [4]
    with pytest.raises(QuarantaError, match='no row has "X" in the column "sex"'):
        observe(text, where={"sex": "X"})


def test_a_file_past_the_size_limit_is_refused_unread(regions, tmp_path):
    path = tmp_path / "sparse.csv"
    with path.open("wb") as stream:
        stream.truncate(limits.MOST_BYTES + 1)
    with pytest.raises(QuarantaError, match="limit of 500 MB"):
        regions(path)


def test_packed_files_are_measured_unpacked(regions, monkeypatch):
    monkeypatch.setattr(limits, "MOST_BYTES", 1_000_000)
    stream = io.BytesIO(workbook(ROWS))
    with zipfile.ZipFile(stream, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 1_000_001)
    for content in (stream.getvalue(), gzip.compress(b"a,b\n" * 250_001)):
        with pytest.raises(QuarantaError, match="once unpacked"):
            regions(content)


def test_a_stray_cell_in_the_far_corner_of_a_sheet_is_refused(regions):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = "x"
    book.save(stream)
    with pytest.raises(QuarantaError, match="1,048,576 rows by 16,384 columns"):
        regions(stream.getvalue())


def test_too_many_columns_or_combinations_are_refused(regions, observe):
    with pytest.raises(QuarantaError, match="20,000 columns"):
        regions("a," * 30_000 + "\n1,2\n")
    scattered = pd.DataFrame({"day": range(8000), "region": np.arange(8000), "n": 1})
    with pytest.raises(QuarantaError, match="64,000,000 values"):
        observe(scattered)


def test_a_study_file_from_any_editor(saved):
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        assert data.read_text(saved("title: Forlì\r\n".encode(encoding))) == "title: Forlì\n"


def test_named_columns_of_numbers(saved):
    path = saved("b,a\n1,2.5\n3,4\n")
    found = data.read_numbers(path, "draws.csv", ["a", "b"])
    np.testing.assert_equal(found, {"a": [2.5, 4], "b": [1, 3]})
    with pytest.raises(QuarantaError, match='row 2, column "a"'):
        data.read_numbers(saved("b,a\n1,\n"), "draws.csv", ["a"])
