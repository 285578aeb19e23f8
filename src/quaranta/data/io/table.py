"""A table's columns by name, as text, numbers or dates, with errors that name the cell."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from quaranta._errors import Caveat, QuarantaError, suggestion
from quaranta.data.io.options import TableOptions
from quaranta.data.io.raw_table import RawTable
from quaranta.data.parsing import column_names, dates, numbers
from quaranta.data.parsing.labels import Labels, as_text, fold
from quaranta.data.published.publishers import Publisher


class Column:
    """Cells kept as codes into their distinct values, so that each is parsed once."""

    def __init__(self, name: str, cells: np.ndarray) -> None:
        self.name = name
        self.cells = cells

    @cached_property
    def distinct(self) -> tuple[np.ndarray, np.ndarray]:
        return pd.factorize(self.cells, use_na_sentinel=False)

    @cached_property
    def labels(self) -> tuple[np.ndarray, list[str]]:
        """Each row's position among the distinct texts, and those texts in file order."""
        codes, values = self.distinct
        merged, texts = pd.factorize(np.array([*map(as_text, values.tolist())], dtype=object))
        return merged[codes], texts.tolist()

    @property
    def texts(self) -> list[str]:
        return self.labels[1]

    def text(self, row: int) -> str:
        return as_text(self.cells[row : row + 1].tolist()[0])

    @property
    def has_per_cent_signs(self) -> bool:
        return any(isinstance(x, str) and x.rstrip().endswith("%") for x in self.cells[:200])

    @cached_property
    def kind(self) -> str:
        """What most cells are: "number", "date", "text" or, if there are none, "empty"."""
        texts = map(as_text, self.distinct[1][:300].tolist())
        sample = [text for text in texts if not numbers.is_missing(text)]
        if not sample:
            return "empty"
        if 2 * sum(map(numbers.is_number, sample)) > len(sample):
            return "number"
        return "date" if 2 * sum(map(dates.is_date, sample)) > len(sample) else "text"


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns. `rows` has each row's number in the file; reading cells may add to `notes`."""

    columns: list[Column]
    rows: np.ndarray
    options: TableOptions
    raw_table: RawTable
    header_row: int | None = None
    publisher: Publisher | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def file(self) -> str:
        return self.options.file

    def note(self, text: str, severity: float = 0.0) -> None:
        """Add a warning, with the share of the answer that it could change."""
        if (note := Caveat(f"{self.file}: {text}", severity)) not in self.notes:
            self.notes.append(note)

    def error(self, text: str) -> QuarantaError:
        return QuarantaError(f"{self.file}: {text}")

    def error_at(self, column: Column, row: int, text: str) -> QuarantaError:
        cell = column.text(row)
        shown = f'"{cell[:60]}"' if cell else "an empty cell"
        subject = f'{self.file}, row {self.rows[row]}, column "{column.name}"'
        return QuarantaError(f"{subject}: {shown} {text}")

    def not_a_number(self, column: Column, row: int, more: str = "") -> QuarantaError:
        mend = f"Mend it, or leave it empty if it is unknown.{more}"
        if mark := numbers.evident_decimal([column.text(row)]):
            other = "." if mark == "," else ","
            if np.isfinite(numbers.parse_numbers([column.text(row)], mark)[0]):
                mend = f'The decimal mark here is "{other}"; `decimal:` sets it.'
        return self.error_at(column, row, f"is not a number. {mend}")

    def take(self, keep: np.ndarray) -> "Table":
        if keep.all():
            return self
        columns = [Column(column.name, column.cells[keep]) for column in self.columns]
        return replace(self, columns=columns, rows=self.rows[keep])

    @cached_property
    def _by_fold(self) -> dict[str, list[Column]]:
        found: dict[str, list[Column]] = {}
        for column in self.columns:
            found.setdefault(fold(column.name), []).append(column)
        return found

    def find(self, *names: str) -> Column | None:
        """The first of these columns that the table has."""
        aliases = self.publisher.aliases if self.publisher else {}
        for name in names:
            others = next((v for k, v in aliases.items() if fold(k) == fold(name)), ())
            for spelling in (name, *others):
                alike = self._by_fold.get(fold(spelling), [])
                alike = [column for column in alike if column.name == spelling] or alike
                if len(alike) > 1:
                    raise self.error(f'has {len(alike)} columns named "{spelling}". Rename one.')
                if alike:
                    return alike[0]
        return None

    def pick(self, key: str, given: str | None, usual: Sequence[str] = ()) -> Column | None:
        """The column that the study names under `key`, or else one with a usual name."""
        return self.find(*usual) if given is None else self.named(key, given)

    def named(self, key: str, name: str) -> Column:
        if column := self.find(name):
            return column
        known = self.names
        if self.publisher:
            known += [alias for alias in self.publisher.aliases if self.find(alias)]
        raise self.error(f'has no column "{name}", named by `{key}:`. {suggestion(name, known)}')

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns if column.name]

    @property
    def identifier(self) -> Column | None:
        """A column that names each row's case."""
        named = (column for column in self.columns if fold(column.name) in column_names.CASE_ID)
        return next((c for c in named if len(c.texts) > 0.9 * len(self.rows)), None)

    def others(self, used: Iterable[Column | None]) -> list[Column]:
        taken = set(used)
        return [column for column in self.columns if column.name and column not in taken]

    def labels(self, column: Column) -> tuple[np.ndarray, list[str]]:
        """A column's labels, none of which may be blank."""
        codes, texts = column.labels
        if "" in texts:
            row = int(np.argmax(codes == texts.index("")))
            raise self.error_at(column, row, "needs a label. Fill it in, or drop it with `where:`.")
        return codes, texts

    def dates(self, column: Column) -> np.ndarray:
        """A column's dates as ordinals."""
        codes, texts = column.labels
        try:
            return np.array(dates.parse_dates(texts, self.options.date_order), dtype=int)[codes]
        except dates.DateError as error:
            row = int(np.argmax(codes == error.position))
            raise self.error_at(column, row, str(error)) from None

    def numbers(self, column: Column, *, people: bool = False) -> np.ndarray:
        """A column's numbers, with NaN for gaps. Counts of `people` are rarely fractions."""
        return self.block([column], people=people)[:, 0]

    def block(
        self, columns: Sequence[Column], *, people: bool = False, strict: bool = True
    ) -> np.ndarray:
        """Numbers (rows, columns) from columns that share one way of writing them.

        A cell that is no number is an error if `strict`, and infinite if not.
        """
        kinds = {column.cells.dtype.kind for column in columns}
        cells = np.concatenate([c.cells for c in columns], dtype=object if "O" in kinds else float)
        if "O" in kinds:
            codes, distinct = pd.factorize(cells, use_na_sentinel=False)
            typed = np.array(
                [isinstance(value, float) or type(value) is int for value in distinct], dtype=bool
            )
            texts = [as_text(value) for value in distinct[~typed]]
            decimal = self._decimal(texts, columns, people)
            parsed = np.empty(len(distinct))
            parsed[typed] = distinct[typed]
            parsed[~typed] = numbers.parse_numbers(texts, decimal)
            cells = parsed[codes]
        values = cells.reshape(len(columns), -1).T
        if strict and np.isinf(values).any():
            row, at = np.argwhere(np.isinf(values))[0]
            raise self.not_a_number(columns[at], row)
        return values

    @cached_property
    def evident_decimal(self) -> str | None:
        """The decimal mark that the table's numbers show, if they agree."""
        samples = (
            [c.strip() for c in col.cells[:2000] if isinstance(c, str)] for col in self.columns
        )
        marks = {numbers.evident_decimal(sample) for sample in samples} - {None}
        return marks.pop() if len(marks) == 1 else None

    def _decimal(self, texts: list[str], columns: Sequence[Column], people: bool) -> str:
        """The decimal mark of these numbers, or an error if the table cannot settle it."""
        if decimal := self.options.decimal or numbers.evident_decimal(texts):
            return decimal
        doubtful = numbers.first_marked(texts)
        if doubtful is None:
            return "."
        # Every marked number is like 1.234, which is 1234 to some and 1.234 to others.
        mark, other = (".", ",") if "." in doubtful else (",", ".")
        commas = self.raw_table.separator == ","
        if self.evident_decimal == other or (people and commas and mark == ","):
            return other
        widest_bare = max((len(text) for text in texts if text.isdigit()), default=0)
        grouped = widest_bare == 3 or (
            widest_bare < 3 and (self.raw_table.separator, mark) == (";", ".")
        )
        if people and grouped and not commas and self.evident_decimal is None:
            self.note(f'"{doubtful}" was read as thousands. If not, set `decimal: "{mark}"`.', 0.05)
            return other
        if self.evident_decimal == mark or (commas and mark == "." and not people):
            if people:
                self.note(
                    f'"{doubtful}" was read as a fraction. If not, set `decimal: "{other}"`.', 0.05
                )
            return mark
        column = next(column for column in columns if doubtful in column.texts)
        row = int(np.argmax(column.labels[0] == column.texts.index(doubtful)))
        raise self.error_at(
            column,
            row,
            f"could be {doubtful.replace(mark, '')} or a fraction. Say which with "
            f'`decimal: "{other}"` (thousands) or `decimal: "{mark}"` (a fraction).',
        )

    def matching(self, column: Column, wanted: object) -> np.ndarray:
        """Which rows hold a value, in whatever way they spell it."""
        codes, texts = column.labels
        text = as_text(wanted)
        if column.kind == "date" and dates.is_date(text) and not dates.is_week(text):
            keep = np.isin(self.dates(column), list(dates.readings(text).values()))
        else:
            key = fold(text)
            keep = np.array([fold(label) == key for label in texts], dtype=bool)[codes]
        if not keep.any():
            raise self.error(
                f'no row has "{text}" in the column "{column.name}", as `where:` asks. '
                + Labels(texts).suggest(text)
            )
        return keep
