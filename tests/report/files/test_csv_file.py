import csv
import math

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from quaranta.report.files import csv_file
from quaranta.report.files.csv_file import LongTable, write_csv
from tests.report.files.reading import read


def written(table, folder):
    write_csv(table, folder / "table.csv")
    with (folder / "table.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


@given(st.lists(st.floats(), min_size=1, max_size=8))
def test_every_float_comes_back_exactly(tmp_path_factory, values):
    table = pd.DataFrame({"name": "a", "x": values, "y": values})
    for value, row in zip(values, written(table, tmp_path_factory.getbasetemp())[1:], strict=True):
        assert row[1] == row[2]
        assert row[1] == "" if math.isnan(value) else float(row[1]) == value


@pytest.mark.parametrize(
    "text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", "\r=1", " =1", '=HYPERLINK("a","b")']
)
def test_a_formula_stays_text(tmp_path, text):
    rows = written(pd.DataFrame({text: [text], "value": [-1.5]}), tmp_path)
    assert rows == [["'" + text, "value"], ["'" + text, "-1.5"]]


@pytest.mark.parametrize("text", ["-5", "+1.5e3", "Forlì 北京 😀", 'a,"b"\nc', "null", "a|b],[c"])
def test_other_text_is_untouched(tmp_path, text):
    rows = written(pd.DataFrame({"name": [text], "value": [np.nan]}), tmp_path)
    assert rows[1] == [text, ""]


def test_a_grid_in_many_blocks_equals_xarrays_own_table(tmp_path, monkeypatch):
    monkeypatch.setattr(csv_file, "CELLS_IN_A_BLOCK", 50)
    random = np.random.default_rng(1)
    data = xr.Dataset(
        {
            "x": (("a", "b", "c"), random.normal(size=(3, 4, 5))),
            "turned": (("c", "a", "b"), random.normal(size=(5, 3, 4))),
            "whole": (("a", "b", "c"), random.integers(-9, 9, size=(3, 4, 5))),
            "partial": ("c", [0.1, np.nan, -3, 1e-300, 1 / 3]),
            "date": ("b", pd.date_range("2020-02-27", periods=4)),
        },
        {"a": ["z", "y", "x"], "b": [0, 1, 2, 3], "c": np.linspace(-1, 1, 5)},
    )
    expected = data.to_dataframe(["a", "b", "c"]).reset_index()
    expected["date"] = expected["date"].dt.strftime("%Y-%m-%d")
    write_csv(
        LongTable(["a", "b", "c"], {name: data[name] for name in expected}), tmp_path / "t.csv"
    )
    found = read(tmp_path / "t.csv")
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_a_table_without_rows_has_its_header(tmp_path):
    assert written(pd.DataFrame({"a": [], "b": []}), tmp_path) == [["a", "b"]]
