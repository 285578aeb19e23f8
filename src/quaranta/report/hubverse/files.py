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

FORMATS = ("csv", "parquet")
# Outside model-output, where a hub allows nothing but submissions.
MANIFEST = ".quaranta-exports.json"


def write_rounds(hub: Path, tables: Mapping[str, pd.DataFrame]) -> list[Path]:
    """`tables` is keyed by path within the hub. A round in the other format is replaced too."""
    folders.check(hub, [])
    with folders.explained(hub):
        hub.mkdir(parents=True, exist_ok=True)
        with folders.locked(hub):
            stage = Path(tempfile.mkdtemp(prefix=".quaranta-export-", dir=hub))
            try:
                _stage_and_swap(hub, stage, tables)
            finally:
                shutil.rmtree(stage, ignore_errors=True)
    return [hub / name for name in tables]


def _stage_and_swap(hub: Path, stage: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    for name, table in tables.items():
        write = _write_parquet if name.endswith(".parquet") else write_csv
        write(table, stage / Path(name).name)
    records = _records(hub)
    twins = [f"{name.rpartition('.')[0]}.{form}" for name in tables for form in FORMATS]
    leaving = [name for name in twins if os.path.lexists(hub / name)]
    for name in leaving:
        if name not in records or not folders.matches(hub / name, records[name]):
            raise QuarantaError(
                f"{hub / name}: quaranta did not write this file, or you have changed it since. "
                "Move it, or choose another folder (--out) or model name (--model)."
            )
    records = {name: record for name, record in records.items() if name not in leaving}
    records |= {name: folders.record_of(stage / Path(name).name) for name in tables}
    (stage / MANIFEST).write_text(json.dumps({"files": records}, indent=1), encoding="utf-8")
    leaving += [MANIFEST] if (hub / MANIFEST).is_file() else []
    moves = [(hub / name, stage / f"old-{Path(name).name}") for name in leaving]
    moves += [(stage / Path(name).name, hub / name) for name in (MANIFEST, *tables)]
    for name in tables:
        (hub / name).parent.mkdir(parents=True, exist_ok=True)
    folders.move_all(moves)


def _records(hub: Path) -> dict[str, dict[str, Any]]:
    try:
        records = json.loads((hub / MANIFEST).read_bytes())["files"]
        return {n: {k: r[k] for k in ("sha256", "size", "modified")} for n, r in records.items()}
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def _write_parquet(table: pd.DataFrame, path: Path) -> None:
    """With the column types that hubverse's tools derive from a hub's configuration."""
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise QuarantaError('Parquet needs pyarrow: pip install "quaranta[parquet]".') from None
    types = {"M": pa.date32(), "i": pa.int32(), "f": pa.float64()}
    columns = {
        name: pa.array(column).cast(types.get(column.dtype.kind, pa.string()))
        for name, column in table.items()
    }
    pq.write_table(pa.table(columns), path)
