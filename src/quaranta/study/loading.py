"""Loading a study from a file, a built-in name, a mapping or a result."""

import datetime
import io
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from quaranta._errors import QuarantaError, suggestion
from quaranta.data import read_text
from quaranta.study import limits
from quaranta.study.built_in import built_in_studies
from quaranta.study.inputs import Inputs
from quaranta.study.place import Place, Source
from quaranta.study.resolved import Study
from quaranta.study.resolving import resolve
from quaranta.study.yaml_text import read_yaml

if TYPE_CHECKING:
    import xarray as xr

    StudyLike = Study | str | os.PathLike[str] | Mapping[str, Any] | xr.Dataset


def load(
    source: "StudyLike",
    *,
    data: str | os.PathLike[str] | None = None,
    tables: Mapping[str, pd.DataFrame] | None = None,
) -> Study:
    """Read and check a study.

    `source` is a study file, a folder of results, the name of a built-in study, a mapping with a
    study file's keys, or a result, such as that of a fit. `data` is a folder to look for data
    files in. `tables` gives DataFrames in place of the files of those names; in a mapping, a
    DataFrame may also stand wherever a file's name would.
    """
    if data is not None and not Path(data).is_dir():
        raise QuarantaError(f"{data}: no such folder. Give the folder that holds the data files.")
    inputs = Inputs(Path.cwd(), Path(data) if data else None, _copies(tables or {}))
    if isinstance(source, Study):
        if data is None and tables is None:
            return source
        inputs.beside, inputs.data = source.inputs.beside, inputs.data or source.inputs.data
        inputs.tables = {**source.inputs.tables, **inputs.tables}
        return resolve(source.document, source.place, inputs)
    if hasattr(source, "attrs"):
        return _from_result(source.attrs, inputs)
    if isinstance(source, Mapping):
        frames = dict(inputs.tables)
        inputs.tables = frames
        return resolve(_plain(source, frames, 0), Place(Source("study")), inputs)
    path = study_file(source)
    inputs.beside = path.parent
    return from_text(read_text(path), str(source) if Path(source) == path else path.name, inputs)


def from_text(text: str, name: str, inputs: Inputs) -> Study:
    document, source = read_yaml(text, name)
    return resolve(document, Place(source), inputs)


def study_file(source: str | os.PathLike[str]) -> Path:
    """The file that a path or a built-in name stands for."""
    built_in = built_in_studies()
    path = Path(source)
    if not os.path.isfile(path):  # noqa: PTH113 - unlike Path.is_file, it bears any name
        path = built_in.get(str(source), path / "study.yaml")
    if not os.path.isfile(path):  # noqa: PTH113
        nearby = [file.name for file in Path.cwd().glob("*.y*ml")]
        mend = suggestion(str(source), [*nearby, *built_in])
        raise QuarantaError(f"{source}: no such study file or built-in study. {mend}")
    if path.stat().st_size > limits.FILE_BYTES:
        raise QuarantaError(
            f"{source}: a study file may have {limits.FILE_BYTES:,} bytes at most. "
            "Put large tables in files of their own."
        )
    return path


def _from_result(attributes: Mapping[str, Any], inputs: Inputs) -> Study:
    if "study" not in attributes:
        raise QuarantaError("this holds no study. Give a study file, or a whole result.")
    stored = {
        name: pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)
        for name, text in json.loads(attributes.get("tables", "{}")).items()
    }
    inputs.tables = {**stored, **inputs.tables}
    return from_text(attributes["study"], "study.yaml", inputs)


def _copies(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    for name, table in tables.items():
        if not isinstance(table, pd.DataFrame):
            raise QuarantaError(f'tables: "{name}" is not a DataFrame. Give one, or leave it out.')
    return {name: table.copy() for name, table in tables.items()}


def _plain(value: Any, frames: dict[str, pd.DataFrame], depth: int) -> Any:
    """A copy made of what YAML can hold. DataFrames move to `frames`, and leave a name behind."""
    if depth > limits.YAML_DEPTH:
        raise QuarantaError(f"study: nested more than {limits.YAML_DEPTH} levels deep.")
    if isinstance(value, pd.DataFrame):
        name = f"table-{len(frames) + 1}.csv"
        frames[name] = value.copy()
        return name
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {
            str(_plain(k, frames, depth)): _plain(v, frames, depth + 1) for k, v in value.items()
        }
    if isinstance(value, list | tuple):
        return [_plain(item, frames, depth + 1) for item in value]
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return os.fspath(value) if isinstance(value, os.PathLike) else value
