"""The files or DataFrames of an analysis that needs no study, and the record of what was read."""

import datetime
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from quaranta._errors import QuarantaError, suggestion
from quaranta.analysis.description import input_files
from quaranta.data import Geography, Labels, RegionOptions, Source, TableOptions, read_regions
from quaranta.results.description import Description
from quaranta.study.inputs import Inputs
from quaranta.study.schema.section import validated
from quaranta.study.syntax import dates
from quaranta.study.syntax.python_values import built_in
from quaranta.study.syntax.source_location import argument

Table: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any]
Day = str | int | datetime.date
_Options = TypeVar("_Options", bound=TableOptions)


class DataFiles:
    """Finds the tables that an analysis is given, and keeps their hashes and warnings.

    A table is a file's name, a DataFrame, or a mapping with `file` and a reader's other keys.
    """

    def __init__(self, data: str | os.PathLike[str] | None) -> None:
        if data is not None and not Path(data).is_dir():
            raise QuarantaError(f"{data}: no such folder. Give the folder that holds the data.")
        self.inputs = Inputs(Path.cwd(), Path(data) if data else None)
        self.warnings: list[str] = []

    def table(
        self, given: Table, kind: type[_Options], role: str, **chosen: Any
    ) -> tuple[Source, _Options]:
        """A table's source and its reader's options. `role` is its name in messages."""
        keys: dict[str, Any] = dict(given) if isinstance(given, Mapping) else {"file": given}
        keys |= {key: value for key, value in chosen.items() if value is not None}
        if isinstance(keys.get("file"), pd.DataFrame):
            self.inputs.tables = {**self.inputs.tables, f"{role}.csv": keys["file"]}
            keys["file"] = f"{role}.csv"
        elif isinstance(keys.get("file"), os.PathLike):
            keys["file"] = os.fspath(keys["file"])
        for key in keys:
            if key not in kind.model_fields:
                mend = suggestion(key, kind.model_fields)
                raise QuarantaError(f'{role}: unknown key "{key}". {mend}')
        options = validated(kind, keys, argument(role))
        return self.inputs.source(options.file, argument(role)), options

    def geography(self, given: Table | Sequence[Table]) -> Geography:
        tables = given if isinstance(given, list | tuple) else [given]
        roles = ["regions", *(f"regions-{n}" for n in range(2, len(tables) + 1))]
        found = read_regions(
            [self.table(x, RegionOptions, role) for x, role in zip(tables, roles, strict=False)]
        )
        self.warnings += found.notes
        return found

    def describe(self) -> Description:
        """The files that were read so far, and the warnings."""
        warnings = list(dict.fromkeys(self.warnings))
        return Description(warnings=warnings, inputs=input_files(self.inputs))


def as_date(given: Day, name: str) -> datetime.date:
    text = re.sub(r"[T ]\d\d:\d\d.*", "", str(built_in(given)))  # a time of day may follow
    if date := dates.as_date(text):
        return date
    raise QuarantaError(f'{name} is "{given}". Write a date, as 2020-03-09.')


def whole_number(given: object, name: str, low: int, high: int) -> int:
    if (
        isinstance(given, bool)
        or not isinstance(given, int | np.integer)
        or not low <= given <= high
    ):
        raise QuarantaError(f"{name} is {given!r}. Give a whole number from {low} to {high:,}.")
    return int(given)


def position_of(label: str, labels: Labels, name: str) -> int:
    position = labels.find(label)
    if position is None:
        raise QuarantaError(f'{name}: there is no region "{label}". {labels.suggest(label)}')
    return position
