"""Finding the files that a study names, and remembering what was read."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from quaranta.data import locate, missing_message
from quaranta.study.place import Place
from quaranta.study.schema import Input


@dataclass
class Inputs:
    beside: Path | None = None
    data: Path | None = None
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    recorded: Mapping[str, Input] = field(default_factory=dict)  # by an earlier run
    used: dict[str, Input] = field(default_factory=dict)

    def find(self, name: str) -> Path | None:
        found = locate(name, self.beside, self.data)
        earlier = self.recorded.get(name)
        if earlier is None or earlier.path is None or not Path(earlier.path).is_file():
            return found
        # A saved study sits among result files, and one of them may share an input's name.
        is_neighbour = self.beside is not None and found == self.beside / name
        if found is None or (is_neighbour and _file_hash(found) != earlier.sha256):
            return Path(earlier.path)
        return found

    def has(self, name: str) -> bool:
        return name in self.tables or self.find(name) is not None

    def source(self, name: str, place: Place) -> Path | pd.DataFrame:
        if name in self.tables:
            self.used[name] = Input(sha256=hashlib.sha256(self.csv(name).encode()).hexdigest())
            return self.tables[name]
        return self.path(name, place)

    def path(self, name: str, place: Place) -> Path:
        found = self.find(name)
        if found is None:
            raise (place / "file").error(missing_message(name))
        where = None if name.startswith("builtin/") else str(found.resolve())
        self.used[name] = Input(path=where, sha256=_file_hash(found))
        return found

    def csv(self, name: str) -> str:
        table = self.tables[name]
        labelled = table.index.names != [None] or table.index.dtype.kind not in "iu"
        return str(table.to_csv(index=labelled, lineterminator="\n"))

    def changes(self) -> list[str]:
        return [
            f'"{name}" is not the file that this study was saved with: its hash has changed.'
            for name, now in self.used.items()
            if name in self.recorded and self.recorded[name].sha256 != now.sha256
        ]


def _file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
