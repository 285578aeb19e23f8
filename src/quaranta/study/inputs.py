"""Finding the files that a study names, and remembering what was read."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from quaranta._errors import Caveat, serious
from quaranta.data import Series, SeriesOptions, frame_as_csv, locate, missing_message, read_series
from quaranta.data.io.limits import check_bytes
from quaranta.study.schema.study_file import Input
from quaranta.study.syntax.source_location import SourceLocation

_RESULT_FILES = (
    *("summary.csv", "intervals.csv", "trajectories.csv", "quantiles.csv", "events.csv"),
    "estimates.csv",
)


@dataclass
class Inputs:
    """Where a study's tables come from, and the hash of each one that has been read."""

    beside: Path | None = None
    data: Path | None = None
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    recorded: Mapping[str, Input] = field(default_factory=dict)  # by an earlier run
    used: dict[str, Input] = field(default_factory=dict)
    written: dict[str, tuple[pd.DataFrame, str]] = field(default_factory=dict)  # tables, as CSV
    # Each series that was read, by its keys, with the hash that its table then had.
    remembered: dict[str, tuple[str, Series]] = field(
        default_factory=dict, repr=False, compare=False
    )

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"remembered": {}}

    def find(self, name: str) -> Path | None:
        found = locate(name, self.beside, self.data)
        earlier = self.recorded.get(name)
        if earlier is None or earlier.path is None:
            return found
        # A saved study sits among result files, and one of them may share an input's name.
        is_neighbour = self.beside is not None and found == self.beside / name
        if found is not None and not (is_neighbour and found.name in _RESULT_FILES):
            return found
        # The project may have moved as a whole, with its results a folder or two down.
        above = [folder / name for folder in self.beside.parents[:2]] if self.beside else []
        candidates = [x for x in (Path(earlier.path), *above, found) if x and os.path.isfile(x)]  # noqa: PTH113
        same = (path for path in candidates if _file_hash(path) == earlier.sha256)
        return next(same, Path(earlier.path) if Path(earlier.path) in candidates else found)

    def missing(self, name: str) -> str:
        message, earlier = missing_message(name, self.beside, self.data), self.recorded.get(name)
        if earlier is None or earlier.path is None:
            return message
        return f"{message} It was at {earlier.path}. Name its folder with --data."

    def has(self, name: str) -> bool:
        return name in self.tables or self.find(name) is not None

    def source(self, name: str, location: SourceLocation) -> Path | pd.DataFrame:
        """The DataFrame or the file of this name, which is recorded as used."""
        if name in self.tables:
            self.used[name] = Input(sha256=hashlib.sha256(self.csv(name).encode()).hexdigest())
            return self.tables[name]
        return self.path(name, location)

    def series(self, options: SeriesOptions, location: SourceLocation) -> Series:
        """The series that the options describe, read only once while its table stays the same."""
        source = self.source(options.file, location)
        keys = repr([getattr(options, key) for key in SeriesOptions.model_fields])
        sha256 = self.used[options.file].sha256
        if keys not in self.remembered or self.remembered[keys][0] != sha256:
            # A series with no reports yet must not keep the others from being forecast.
            self.remembered[keys] = sha256, read_series(source, options, may_be_empty=True)
        return replace(self.remembered[keys][1], options=options)

    def path(self, name: str, location: SourceLocation) -> Path:
        found = self.find(name)
        if found is None:
            raise (location / "file").error(self.missing(name))
        check_bytes(found.stat().st_size, name)  # before it is hashed
        where = None if name.startswith("builtin/") else str(found.resolve())
        self.used[name] = Input(path=where, sha256=_file_hash(found))
        return found

    def csv(self, name: str) -> str:
        table, earlier = self.tables[name], self.written.get(name)
        if earlier is None or earlier[0] is not table:
            earlier = self.written[name] = table, frame_as_csv(table)
        return earlier[1]

    def records(self, with_text: bool = False) -> dict[str, dict[str, str]]:
        """Each input that was read, as a study's `provenance` section lists it."""
        records = {name: one.model_dump(exclude_none=True) for name, one in self.used.items()}
        if with_text:
            for name in records.keys() & self.tables.keys():
                records[name]["text"] = self.csv(name)
        return records

    def hidden(self) -> list[str]:
        """A warning for each file of the data folder that one beside the study hides."""
        if self.data is None or self.beside is None:
            return []
        return [
            serious(
                f'"{name}" is read from {one.path}, and not from {other}. '
                "To use that, remove the first."
            )
            for name, one in self.used.items()
            if one.path
            and (other := locate(name, self.data, self.data))
            and _file_hash(other) != one.sha256
        ]

    def changes(self) -> list[str]:
        """A warning for each input that has changed since the study was saved."""
        return [
            Caveat(
                f'"{name}" is not the file that this study was saved with: its hash has changed.',
                0.5,
            )
            for name, now in self.used.items()
            if name in self.recorded and self.recorded[name].sha256 != now.sha256
        ]


def _file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
