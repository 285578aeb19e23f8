"""Model output files, put in place whole and never over a file that is not ours."""

import json
import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from quaranta._errors import QuarantaError
from quaranta.report.files import folder as folders
from quaranta.report.files.csv_file import write_csv

FORMATS = ("csv", "parquet", "arrow")
# Outside model-output, where a hub allows nothing but submissions.
MANIFEST = ".quaranta-exports.json"


def write_rounds(
    hub: Path,
    tables: Mapping[str, pd.DataFrame],
    types: Mapping[str, str] | None = None,
    texts: Mapping[str, str] | None = None,
) -> list[Path]:
    """Write tables and texts, keyed by path within the hub. A round in another format is replaced.

    `types` has each column's type in hubverse's words, if a hub's configuration gives them.
    """
    names = [*tables, *(texts or {})]
    folders.check(hub, [])
    with folders.explained(hub):
        hub.mkdir(parents=True, exist_ok=True)
        with folders.locked(hub):
            stage = Path(tempfile.mkdtemp(prefix=".quaranta-export-", dir=hub))
            try:
                for name, table in tables.items():
                    _write(table, stage / Path(name).name, types)
                for name, text in (texts or {}).items():
                    (stage / Path(name).name).write_text(text, encoding="utf-8")
                _swap(hub, stage, names)
            finally:
                shutil.rmtree(stage, ignore_errors=True)
    return [hub / name for name in names]


def is_anothers(hub: Path, name: str) -> bool:
    """Whether a file is there that quaranta did not write, or that has been changed since."""
    if not os.path.lexists(hub / name):
        return False
    records = _records(hub)
    return name not in records or not folders.matches(hub / name, records[name])


def _swap(hub: Path, stage: Path, names: list[str]) -> None:
    records = _records(hub)
    rounds = [name.rpartition(".")[0] for name in names if name.endswith(FORMATS)]
    twins = dict.fromkeys([*names, *(f"{name}.{form}" for name in rounds for form in FORMATS)])
    leaving = [name for name in twins if os.path.lexists(hub / name)]
    for name in leaving:
        if is_anothers(hub, name):
            raise QuarantaError(
                f"{hub / name}: quaranta did not write this file, or you have changed it since. "
                "Move it, or choose another folder (--out) or model name (--model)."
            )
    records = {name: record for name, record in records.items() if name not in leaving}
    records |= {name: folders.record_of(stage / Path(name).name) for name in names}
    (stage / MANIFEST).write_text(json.dumps({"files": records}, indent=1), encoding="utf-8")
    leaving += [MANIFEST] if (hub / MANIFEST).is_file() else []
    moves = [(hub / name, stage / f"old-{Path(name).name}") for name in leaving]
    moves += [(stage / Path(name).name, hub / name) for name in (MANIFEST, *names)]
    for name in names:
        (hub / name).parent.mkdir(parents=True, exist_ok=True)
    folders.move_all(moves)


def _records(hub: Path) -> dict[str, dict[str, Any]]:
    try:
        records = json.loads((hub / MANIFEST).read_bytes())["files"]
        return {n: {k: r[k] for k in ("sha256", "size", "modified")} for n, r in records.items()}
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def _write(table: pd.DataFrame, path: Path, types: Mapping[str, str] | None) -> None:
    if path.suffix != ".csv":
        _write_arrow(table, path, types)
    elif types and (is_whole := (table["value"] % 1 == 0) & (table["value"].abs() < 2**53)).any():
        # Integers may share the column with other values, and must not be written as 12.0.
        cells = table["value"].astype(object)
        cells[is_whole] = table["value"][is_whole].astype(int).astype(object)
        write_csv(table.assign(value=cells), path)
    else:
        write_csv(table, path)


def _write_arrow(table: pd.DataFrame, path: Path, types: Mapping[str, str] | None) -> None:
    """With the column types that hubverse's tools derive from a hub's configuration."""
    try:
        import pyarrow as pa
        import pyarrow.feather as feather
        import pyarrow.parquet as pq
    except ImportError:
        raise QuarantaError(
            f'A {path.suffix} file needs pyarrow: pip install "quaranta[parquet]".'
        ) from None
    by_kind = {"M": "Date", "i": "integer", "f": "double"}
    by_name = {"Date": pa.date32(), "integer": pa.int32(), "double": pa.float64()}
    columns = {}
    for name, column in table.items():
        declared = types[name] if types else by_kind.get(column.dtype.kind, "character")
        if column.dtype == object:  # Numbers and text may share it.
            codes, distinct = pd.factorize(column)
            cells = pa.array([str(x) for x in distinct], pa.string())
            cells = cells.take(pa.array(codes, mask=codes < 0))
        else:
            cells = pa.array(column)
        columns[name] = cells.cast(by_name.get(declared, pa.string()))
    write = pq.write_table if path.suffix == ".parquet" else feather.write_feather
    write(pa.table(columns), path)
