"""Any source of a table as cells, before anything is known of its header."""

import contextlib
import csv
import io
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from quaranta._errors import QuarantaError, routine
from quaranta.data.io import limits
from quaranta.data.io.decoding import decode, read_bytes
from quaranta.data.io.options import TableOptions
from quaranta.data.io.workbooks import is_workbook, read_parquet, read_sheet
from quaranta.data.parsing.labels import as_text, fold

Source: TypeAlias = Path | pd.DataFrame

_SEPARATORS = "\t;|,"
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_SAMPLE_ROWS = 200


@dataclass(frozen=True, eq=False)
class RawTable:
    """Columns of cells. `names` is given only by sources that keep them apart from the cells."""

    columns: list[np.ndarray]
    format: str
    names: list[str] | None = None
    encoding: str | None = None
    separator: str | None = None
    notes: tuple[str, ...] = ()


def read_raw_table(
    source: Source, options: TableOptions, expected: Collection[str] = ()
) -> RawTable:
    """A source's cells. `expected` holds folded column names, which help to tell the separator."""
    file = options.file
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, "DataFrame", file)
    raw = read_bytes(Path(source), file)
    if raw.startswith(b"PAR1"):
        return _from_frame(read_parquet(raw, file), "Parquet", file)
    if is_workbook(raw):
        cells, notes = read_sheet(raw, options.sheet, file)
        return RawTable(list(cells.T), "workbook", notes=notes)
    text, encoding = decode(raw, file, options.encoding)
    del raw
    raw_table = _from_text(text, encoding, options, expected)
    if options.sheet is None:
        return raw_table
    return replace(
        raw_table,
        notes=(*raw_table.notes, routine(f"{file}: is no workbook, so `sheet:` has no effect.")),
    )


def _from_frame(frame: pd.DataFrame, kind: str, file: str) -> RawTable:
    limits.check_shape(len(frame), len(frame.columns), file)
    index = frame.index
    series = [(as_text(name), frame.iloc[:, i]) for i, name in enumerate(frame.columns)]
    labels_a_matrix = not any(map(_is_unlabelled, (index, frame.columns))) and (
        len(index) == len(series) and set(map(as_text, index)) == {name for name, _ in series}
    )
    if any(index.names) or index.dtype.kind not in "iu" or labels_a_matrix:
        unnamed = "date" if index.dtype.kind == "M" else ""
        levels = [
            (as_text(n) or unnamed, index.get_level_values(i)) for i, n in enumerate(index.names)
        ]
        taken = {name for name, _ in series}
        series = [level for level in levels if level[0] not in taken] + series
    return RawTable([_cells(values) for _, values in series], kind, [name for name, _ in series])


def _is_unlabelled(axis: pd.Index) -> bool:
    return isinstance(axis, pd.RangeIndex) and axis.start == 0


def frame_as_csv(frame: pd.DataFrame) -> str:
    """Text that reads as the DataFrame does, whether from a file or through `frame_from_csv`."""
    raw_table = _from_frame(frame, "DataFrame", "a DataFrame")
    names = raw_table.names or []
    columns = [[_spelt(cell) for cell in cells.tolist()] for cells in raw_table.columns]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(names)
    writer.writerows(zip(*columns, strict=True))
    return text.getvalue()


def frame_from_csv(text: str) -> pd.DataFrame:
    cells = pd.read_csv(io.StringIO(text), header=None, dtype=object, na_filter=False)
    return pd.DataFrame(cells.to_numpy()[1:], columns=list(cells.iloc[0]))


def _spelt(cell: object) -> str:
    text = as_text(cell)
    # With three decimals, a reader could take the point for a thousands mark.
    return (
        f"{text}0" if isinstance(cell, float) and text[-4:-3] == "." and "e" not in text else text
    )


def _cells(values: pd.Series) -> np.ndarray:
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "iuf":
        return values.to_numpy()
    if values.dtype.kind == "M":
        codes, moments = pd.factorize(values)
        return np.array([*map(as_text, moments), ""], dtype=object)[codes]
    cells = values.to_numpy(dtype=object, copy=True)
    cells[pd.isna(cells)] = ""
    if values.dtype == object or values.dtype.kind == "O":
        plain = pd.api.types.infer_dtype(cells) == "string"
        if not plain:
            cells[:] = [c if isinstance(c, str | int | float) else as_text(c) for c in cells]
    return cells


def _from_text(
    text: str, encoding: str, options: TableOptions, expected: Collection[str]
) -> RawTable:
    file = options.file
    if not text or text.isspace():
        raise QuarantaError(f"{file}: is empty.")
    if re.match(r"\s*(<[!?a-zA-Z]|[{\[]\s*[\"{\[]|%PDF|version https://git-lfs)", text[:200]):
        raise QuarantaError(
            f"{file}: is not a table, but a web page or another kind of document. Download the "
            "raw file, or save it as CSV or xlsx."
        )
    if text.startswith("```"):  # pasted from a chat or a README
        text = re.sub(r"(?m)^```.*$", "", text)
    separator = _given_separator(options)
    if declared := re.match(r'"?sep=(.)"?[^\w\n]*\n', text):  # Excel's own first line
        separator, text = separator or declared[1], text[declared.end() - 1 :]
    head = text[:2_000_000]
    separator = separator or _separator(head, expected)
    sample = _sample(head, separator)
    if not sample:
        raise QuarantaError(f"{file}: its first cell never ends, so it is not a table.")
    width = max(map(len, sample))
    limits.check_shape(text.count("\n"), width, file)
    frame = _parse(text, separator, width, file)
    guessed = not (options.encoding or encoding.startswith("utf"))
    note = (
        f"{file}: is not UTF-8, and was read as {encoding}. If names look wrong, set `encoding:`."
    )
    columns = [frame[name].to_numpy() for name in frame]
    return RawTable(
        columns, "text", None, encoding, separator, notes=(routine(note),) if guessed else ()
    )


def _given_separator(options: TableOptions) -> str | None:
    if options.separator is None:
        return None
    separator = _SEPARATOR_NAMES.get(options.separator, options.separator)
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n\0':
        raise QuarantaError(
            f'{options.file}: `separator:` must be one character such as ";", or "tab" or "space".'
        )
    return separator


def _sample(text: str, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != " ")
    with contextlib.suppress(csv.Error):  # an endless cell ends the sample
        rows.extend(islice(filter(None, reader), _SAMPLE_ROWS))
    return rows


def _separator(text: str, expected: Collection[str]) -> str:
    """The character that finds most known column names, then gives most rows the same width."""

    def merit(separator: str) -> tuple[int, int]:
        rows = _sample(text, separator)
        split = [row for row in rows if len(row) > 1]
        named = max((sum(fold(c) in expected for c in row[:30]) for row in split[:20]), default=0)
        steady = max(Counter(map(len, split)).values(), default=0)
        return (named, steady) if 3 * len(split) >= len(rows) else (0, 0)

    merits = {separator: merit(separator) for separator in _SEPARATORS}
    best = max(merits, key=merits.__getitem__)
    if merits[best][1]:
        return best
    lines = [line.split() for line in text.split("\n", 50)[:50] if line.strip()]
    return " " if len(lines) > 1 and len(lines[-1]) > 1 and len(lines[0]) > 1 else ","


def _parse(text: str, separator: str, width: int, file: str) -> pd.DataFrame:
    try:
        return pd.read_csv(
            # A first row of full width keeps pandas from taking a long row's cells as an index.
            io.BytesIO((separator.join("x" * width) + "\n" + text).encode(errors="replace")),
            sep=r"\s+" if separator == " " else separator,
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        ).iloc[1:]
    except pd.errors.ParserError as error:
        if found := re.search(r"line (\d+), saw (\d+)", str(error)):
            raise QuarantaError(
                f"{file}, row {int(found[1]) - 1}: has {found[2]} cells, more than the rows above. "
                f'Put quotes round cells that hold "{separator}", or set `separator:`.'
            ) from None
        found = re.search(r"starting at row (\d+)", str(error))
        fault = f", row {found[1]}: a quotation mark is never closed" if found else ": is damaged"
        raise QuarantaError(f"{file}{fault}. Mend it, or save the table again as CSV.") from None
