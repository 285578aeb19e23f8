"""The cells of a series: numbers, codes for "unknown", and counts known only as a range."""

from collections.abc import Sequence

import numpy as np

from quaranta.data.io.options import ColumnOptions, SeriesOptions
from quaranta.data.io.table import Column, Table
from quaranta.data.parsing import numbers
from quaranta.data.parsing.age_bands import bands_if_all
from quaranta.data.parsing.labels import as_text

UNKNOWN = (np.nan, np.inf)  # the lowest and the highest that a code for "unknown" allows
USUAL_CODES = [1 - 10**digits for digits in range(2, 10)]


def holds_values(column: Column, options: ColumnOptions) -> bool:
    """Whether a column has numbers, even if most of its cells are codes or ranges such as <5."""
    if column.kind != "text":
        return column.kind == "number"
    declared = _declared(options)
    odd = [x for x in column.texts[:50] if not (numbers.is_number(x) or numbers.is_missing(x))]
    odd = [text for text in odd if text.casefold() not in declared]
    bounds = all(text[0] in "<≤" for text in odd)
    plain = [text for text in column.texts[:50] if numbers.is_number(text)]
    some_numbers = bool(plain) and (len(odd) <= 2 or not bands_if_all(odd + plain))  # not ages
    return (bounds or some_numbers) and all(numbers.parse_range(text) for text in odd)


def read_cells(
    table: Table, columns: Sequence[Column], options: ColumnOptions, *, signed: bool
) -> np.ndarray:
    """The values as (rows, columns, 1), or with any code or range, the lowest and the highest.

    Unless values may be `signed`, −99, −999 and so on are codes where the study lists none.
    """
    is_series, declared = isinstance(options, SeriesOptions), _declared(options)
    values = table.block(columns, people=is_series, strict=False)
    meanings = {
        float(numbers.parse_numbers([code], ".")[0]): meaning
        for code, meaning in declared.items()
        if numbers.is_number(code)
    }
    if is_series and options.gaps is None and not signed and (values < -98).any():
        meanings = dict.fromkeys(USUAL_CODES, UNKNOWN) | meanings
    worded = ~np.isfinite(values) if declared else np.isinf(values)
    coded = np.isin(values, list(meanings))
    if not (worded.any() or coded.any()):
        return values[..., None]
    cells = np.stack([values, values], axis=-1)
    for code, meaning in meanings.items():
        cells[values == code] = meaning
    whole = bool((values[np.isfinite(values)] % 1 == 0).all())
    decimal = options.decimal or table.evident_decimal or "."
    for at in np.flatnonzero(worded.any(axis=0)).tolist():
        rows = np.flatnonzero(worded[:, at])
        codes, texts = Column("", columns[at].cells[rows]).labels
        found = []
        for i, text in enumerate(texts):
            read = declared.get(text.casefold())
            if read is None and numbers.is_missing(text):
                read = np.nan, np.nan
            if read is None and is_series:
                read = numbers.parse_range(text, decimal, whole=whole)
            if read is None:
                mend = f' If it is a code, say `gaps: ["{text[:20]}"]` for "unknown"'
                mend += (
                    f', or its range, as in `ranges: {{"{text[:20]}": 1-4}}`.' if is_series else "."
                )
                raise table.not_a_number(columns[at], rows[np.argmax(codes == i)], mend)
            found.append(read)
        cells[rows, at] = np.array(found)[codes]
    return cells


def _declared(options: ColumnOptions) -> dict[str, tuple[float, float]]:
    """What each of the study's codes stands for."""
    declared = {as_text(code).casefold(): UNKNOWN for code in options.gaps or []}
    for code, text in getattr(options, "ranges", {}).items():
        declared[as_text(code).casefold()] = numbers.parse_range(text) or UNKNOWN
    return declared
