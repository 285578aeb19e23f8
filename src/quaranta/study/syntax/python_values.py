"""Python's values as the plain data that a study file can hold."""

import datetime
import itertools
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from quaranta._errors import QuarantaError
from quaranta.study.syntax import limits


def built_in(value: Any) -> Any:
    """A NumPy, pandas or xarray value as a number or a list. Anything else is left as it is.

    A date becomes text, as 2020-03-09, and a length of time becomes days.
    """
    if isinstance(value, pd.Period):
        value = value.start_time
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, datetime.timedelta):
        return value / datetime.timedelta(days=1)
    if not hasattr(value, "__array__") or isinstance(value, type):
        return value
    array = np.asarray(value)
    if array.dtype.kind == "M":
        array = np.asarray(np.datetime_as_string(array.astype("datetime64[D]")))
    elif array.dtype.kind == "m":
        array = np.asarray(array.astype("timedelta64[s]") / np.timedelta64(1, "D"))
    elif array.dtype.kind == "O":
        array = np.asarray(np.frompyfunc(built_in, 1, 1)(array), dtype=object)
    return array.tolist()


class Copier:
    """Copies a mapping as what YAML can hold. DataFrames move to `frames`, and leave a name."""

    def __init__(self, frames: dict[str, pd.DataFrame]) -> None:
        self.frames = frames
        self.count = 0

    def plain(self, value: Any, depth: int = 0) -> Any:
        self.count += 1
        if depth > limits.YAML_DEPTH or self.count > limits.YAML_VALUES:
            raise QuarantaError(
                f"study: may be {limits.YAML_DEPTH} levels deep and hold {limits.YAML_VALUES:,} "
                "values at most. Give large tables as DataFrames."
            )
        if isinstance(value, pd.DataFrame):
            names = (f"table-{number}.csv" for number in itertools.count(len(self.frames) + 1))
            name = next(name for name in names if name not in self.frames)
            self.frames[name] = value.copy()
            return name
        value = value if isinstance(value, pd.Series) else built_in(value)
        if isinstance(value, Mapping | pd.Series):
            return {str(self.plain(k, depth)): self.plain(v, depth + 1) for k, v in value.items()}
        if isinstance(value, list | tuple):
            return [self.plain(item, depth + 1) for item in value]
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if value is None or isinstance(value, str | int | float):
            return value
        raise QuarantaError(
            f"study: cannot hold a {type(value).__name__}. Use text, numbers, dates, lists, "
            "mappings and DataFrames."
        )
