"""How large an input may be. Past these sizes it is refused before memory is spent on it."""

from quaranta._errors import QuarantaError

MOST_BYTES = 500_000_000
MOST_CELLS = 50_000_000
MOST_COLUMNS = 20_000


def check_bytes(size: int, file: str) -> None:
    if size > MOST_BYTES:
        raise QuarantaError(
            f"{file}: holds more than the limit of {MOST_BYTES // 10**6} MB, once unpacked. "
            "Save only the rows and columns that the study needs."
        )


def check_shape(rows: int, columns: int, file: str) -> None:
    if columns > MOST_COLUMNS or rows * columns > MOST_CELLS:
        raise QuarantaError(
            f"{file}: {rows:,} rows by {columns:,} columns is past the limit of {MOST_CELLS:,} "
            f"cells and {MOST_COLUMNS:,} columns. Save only the part that the study needs."
        )


def check_values(count: int, what: str, file: str) -> None:
    if count > MOST_CELLS:
        raise QuarantaError(
            f"{file}: {what} make {count:,} values, past the limit of {MOST_CELLS:,}. "
            "Keep fewer rows with `where:`."
        )
