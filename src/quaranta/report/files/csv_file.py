"""Tables of any size as CSV, written a block of rows at a time."""

import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import orjson
import pandas as pd
import xarray as xr

CELLS_IN_A_BLOCK = 200_000
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')

Piece = Callable[[slice], Sequence[str] | np.ndarray]


@dataclass(frozen=True)
class LongTable:
    """A table with a row for each combination of `dims`, the last changing fastest.

    Each column is repeated along the dimensions that it lacks, without being copied.
    """

    dims: Sequence[str]
    columns: Mapping[str, xr.DataArray]


def write_csv(table: LongTable | pd.DataFrame, path: Path) -> None:
    """Write UTF-8 at full precision. Missing values are empty, and text is never a formula."""
    names, columns, shape = _laid_out(table)
    pieces = list(_pieces(columns, shape))
    rows, step = math.prod(shape), max(1, CELLS_IN_A_BLOCK // len(names))
    with path.open("wb") as file:
        file.write((",".join(map(text_cell, names)) + "\n").encode())
        for start in range(0, rows, step):
            span = slice(start, min(start + step, rows))
            block = [""] * ((span.stop - start) * len(pieces))
            for index, piece in enumerate(pieces):
                block[index :: len(pieces)] = piece(span)
            file.write("".join(block).encode())


def text_cell(text: str) -> str:
    """Text as one cell, behind an apostrophe if a spreadsheet would work it out."""
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _laid_out(
    table: LongTable | pd.DataFrame,
) -> tuple[list[str], list[np.ndarray], tuple[int, ...]]:
    """The header, the columns with one axis for each dimension, and the shape of the rows."""
    if not isinstance(table, LongTable):
        columns = [column.to_numpy() for _, column in table.items()]
        return [str(name) for name in table.columns], columns, (len(table),)
    columns = [column.variable.set_dims(table.dims).values for column in table.columns.values()]
    return list(table.columns), columns, np.broadcast_shapes(*(c.shape for c in columns))


def _pieces(columns: list[np.ndarray], shape: tuple[int, ...]) -> Iterator[Piece]:
    """For each run of columns, a function from rows to their text with its last separator."""

    def number_type(column: np.ndarray) -> str:
        repeats = column.size * 4 <= math.prod(shape) and column.size < CELLS_IN_A_BLOCK
        return "" if repeats or column.dtype.kind not in "fiu" else column.dtype.str

    left = len(columns)
    for numeric, run in itertools.groupby(columns, number_type):
        for part in [list(run)] if numeric else [[column] for column in run]:
            left -= len(part)
            end = "," if left else "\n"
            yield _number_piece(part, shape, end) if numeric else _label_piece(part[0], shape, end)


def _number_piece(columns: list[np.ndarray], shape: tuple[int, ...], end: str) -> Piece:
    spread = [np.broadcast_to(column, shape) for column in columns]
    return lambda rows: _number_rows(np.stack([c.flat[rows] for c in spread], axis=1), end)


def _number_rows(block: np.ndarray, end: str) -> list[str]:
    if np.isinf(block).any():  # JSON has no infinity.
        rows = block.tolist()
        return [",".join("" if math.isnan(x) else repr(x) for x in row) + end for row in rows]
    text = orjson.dumps(block, option=orjson.OPT_SERIALIZE_NUMPY).decode()[2:-2]
    if np.isnan(block).any():
        text = text.replace("null", "")
    return (text.replace("],[", end + "|") + end).split("|")


def _label_piece(column: np.ndarray, shape: tuple[int, ...], end: str) -> Piece:
    """Each distinct value is turned into text once."""
    codes, distinct = pd.factorize(column.ravel())
    if distinct.dtype.kind == "M":
        distinct = np.datetime_as_string(distinct, unit="D")
    cells = np.array([text_cell(str(value)) + end for value in distinct] + [end], dtype=object)
    spread = np.broadcast_to(codes.reshape(column.shape), shape)
    return lambda rows: cells[spread.flat[rows]].tolist()
