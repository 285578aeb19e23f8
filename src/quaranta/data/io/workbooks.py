"""Spreadsheets and Parquet files, with their unpacked size checked first."""

import io
import re
import zipfile

import numpy as np
import pandas as pd

from quaranta._errors import Caveat, QuarantaError, listing, suggestion
from quaranta.data.io import limits
from quaranta.data.parsing.labels import Labels

_CHUNK = 1 << 22


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheet(
    raw: bytes, sheet: str | int | None, file: str
) -> tuple[np.ndarray, tuple[str, ...]]:
    """One sheet's cells, and a note if others were passed over."""
    import python_calamine

    try:
        if raw.startswith(b"PK"):
            _check_archive(raw, file)
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = book.sheet_names if sheet is None else [_chosen(book.sheet_names, sheet, file)]
        name = ""
        rows: list = []
        for candidate in names:  # the first that is more than a cover sheet
            found = book.get_sheet_by_name(candidate)
            is_table = found.width > 1 and found.height > 1
            if is_table or not rows:
                name, rows = candidate, found.to_python(skip_empty_area=False)
            if is_table:
                break
        if not rows:
            raise QuarantaError(f"{file}: is empty.")
    except (QuarantaError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an Exception
        raise QuarantaError(
            f"{file}: cannot be read as a workbook ({error}). Save it again as xlsx or CSV."
        ) from None
    note = f'{file}: read the sheet "{name}" of {listing(names)}. Choose another with `sheet:`.'
    return np.array(rows, dtype=object), (Caveat(note, 0.05),) if len(names) > 1 else ()


def _chosen(names: list[str], sheet: str | int, file: str) -> str:
    position = Labels(names).find(sheet)
    if position is None and isinstance(sheet, int) and 1 <= sheet <= len(names):
        position = sheet - 1
    if position is None:
        raise QuarantaError(f'{file}: has no sheet "{sheet}". {suggestion(str(sheet), names)}')
    return names[position]


def _check_archive(raw: bytes, file: str) -> None:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        limits.check_bytes(sum(member.file_size for member in archive.infolist()), file)
        for name in archive.namelist():
            if "worksheets/" in name and name.endswith(".xml"):
                limits.check_shape(*_extent(archive, name), file)


def _extent(archive: zipfile.ZipFile, name: str) -> tuple[int, int]:
    """The rectangle that a sheet's filled cells span: one stray cell can make it vast."""
    filled = re.compile(rb"""\br=["']([A-Z]{1,7})(\d{1,10})["'][^<>/]*>""")
    rows, letters, tail = 0, {b"A"}, b""
    with archive.open(name) as stream:
        while chunk := stream.read(_CHUNK):
            if cells := filled.findall(tail + chunk):
                letters.update(column for column, _ in cells)
                rows = max(rows, max(int(row) for _, row in cells))
            tail = chunk[-200:]
    last = max(letters, key=lambda column: (len(column), column))
    return rows, sum((letter - 64) * 26**i for i, letter in enumerate(reversed(last)))


def read_parquet(raw: bytes, file: str) -> pd.DataFrame:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise QuarantaError(
            f'{file}: reading Parquet needs an extra: pip install "quaranta[parquet]".'
        ) from None
    try:
        stored = pyarrow.parquet.ParquetFile(io.BytesIO(raw))
        about = stored.metadata
        limits.check_shape(about.num_rows, about.num_columns, file)
        groups = map(about.row_group, range(about.num_row_groups))
        limits.check_bytes(sum(group.total_byte_size for group in groups), file)
        return stored.read().to_pandas()
    except QuarantaError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, KeyError) as error:
        raise QuarantaError(f"{file}: cannot be read as Parquet ({error}).") from None
