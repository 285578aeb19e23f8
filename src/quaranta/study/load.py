"""Loading a study from a file, a built-in name, a mapping or a result."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from quaranta._errors import QuarantaError, suggestion
from quaranta.data import frame_from_csv, read_text
from quaranta.study.built_in import built_in_studies
from quaranta.study.inputs import Inputs
from quaranta.study.resolve import resolve
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.study import Study
from quaranta.study.syntax import limits
from quaranta.study.syntax.python_values import Copier
from quaranta.study.syntax.source_location import Source, SourceLocation
from quaranta.study.syntax.yaml_text import read_yaml

StudyLike = Study | str | os.PathLike[str] | Mapping[str, Any] | xr.Dataset


def load(
    source: StudyLike,
    *,
    data: str | os.PathLike[str] | None = None,
    tables: Mapping[str, pd.DataFrame] | None = None,
) -> Study:
    """Read and check a study.

    Args:
        source: A study file or its text, a folder of results, the name of a built-in study, a
            mapping with a study file's keys, or a result, such as that of a fit. In a mapping, a
            DataFrame may stand wherever a file's name would.
        data: A folder to look for data files in.
        tables: DataFrames to use in place of the files of those names.

    Returns:
        The checked study.

    Examples:
        >>> import quaranta
        >>> quaranta.load("italy-exit").to_dict()["parameters"]["beta"]
        0.35
    """
    if isinstance(source, Study) and data is None and tables is None:
        return source
    return Study(load_resolved(source, data=data, tables=tables))


def load_resolved(
    source: StudyLike | ResolvedStudy,
    *,
    data: str | os.PathLike[str] | None = None,
    tables: Mapping[str, pd.DataFrame] | None = None,
) -> ResolvedStudy:
    """As `load`, but giving the explicit form that the rest of the package works with."""
    if isinstance(source, Study):
        source = source._resolved
    if data is not None and not Path(data).is_dir():
        raise QuarantaError(f"{data}: no such folder. Give the folder that holds the data files.")
    if isinstance(source, ResolvedStudy) and data is None and tables is None:
        return source
    inputs = Inputs(Path.cwd(), Path(data).absolute() if data else None, _copies(tables or {}))
    study = _loaded(source, inputs)
    for name in (name for name in tables or {} if name not in study.inputs.used):
        mend = suggestion(name, [*study.inputs.used]) if study.inputs.used else "It names none."
        raise QuarantaError(f'tables: the study names no table "{name}". {mend}')
    return study


def _loaded(source: object, inputs: Inputs) -> ResolvedStudy:
    if isinstance(source, ResolvedStudy):
        inputs.beside, inputs.data = source.inputs.beside, inputs.data or source.inputs.data
        inputs.tables = {**source.inputs.tables, **inputs.tables}
        return resolve(source.document, source.location, inputs)
    if hasattr(source, "attrs"):
        return _from_result(source.attrs, inputs)
    if isinstance(source, Mapping):
        copier = Copier(dict(inputs.tables))
        inputs.tables = copier.frames
        return resolve(copier.plain(source), SourceLocation(Source("study")), inputs)
    if not isinstance(source, str | os.PathLike):
        raise QuarantaError(
            f"a {type(source).__name__} is not a study. Give a file's path, the name of a built-in "
            "study, a mapping or a result."
        )
    if is_text(source):
        return _from_text(str(source), "study", inputs)
    path = study_file(source)
    inputs.beside = path.absolute().parent
    return _from_text(read_text(path), str(source) if Path(source) == path else path.name, inputs)


def is_text(source: object) -> bool:
    """Whether it is the text of a study file, rather than a path or a name."""
    return isinstance(source, str) and "\n" in source.strip()


def _from_text(text: str, name: str, inputs: Inputs) -> ResolvedStudy:
    if len(text) > limits.FILE_BYTES:
        raise _too_large(name)
    document, source = read_yaml(text, name)
    return resolve(document, SourceLocation(source), inputs)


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
    if path.suffix == ".nc":
        raise QuarantaError(
            f"{source}: this is a result, not a study file. Give its folder or, in Python, "
            "the dataset that xarray.open_dataset reads from it."
        )
    if path.stat().st_size > limits.FILE_BYTES:
        raise _too_large(str(source))
    return path


def _too_large(name: str) -> QuarantaError:
    return QuarantaError(
        f"{name}: a study file may have {limits.FILE_BYTES:,} bytes at most. "
        "Put large tables in files of their own."
    )


def _from_result(attributes: Mapping[str, Any], inputs: Inputs) -> ResolvedStudy:
    if "study" not in attributes:
        raise QuarantaError("this holds no study. Give a study file, or a whole result.")
    texts = json.loads(attributes.get("tables", "{}"))
    stored = {name: frame_from_csv(text) for name, text in texts.items()}
    inputs.tables = {**stored, **inputs.tables}
    document, source = read_yaml(attributes["study"], "study.yaml")
    return resolve(document, SourceLocation(source), inputs)


def _copies(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    for name, table in tables.items():
        if not isinstance(table, pd.DataFrame):
            raise QuarantaError(f'tables: "{name}" is not a DataFrame. Give one, or leave it out.')
    return {name: table.copy() for name, table in tables.items()}
