"""The files that a result is saved as."""

import json
from functools import partial
from pathlib import Path

import xarray as xr

from quaranta._errors import QuarantaError
from quaranta.report import kinds
from quaranta.report.files import folder as folders
from quaranta.report.files.csv_file import write_csv
from quaranta.report.files.netcdf_file import write_netcdf
from quaranta.report.html.page import report_page
from quaranta.results.description import Description
from quaranta.results.run import cut_dimensions


def save(result: xr.Dataset, folder: str | Path) -> Path:
    """Write a result's tables, dataset, study and report.

    Earlier results there are replaced as a whole. No other file is overwritten or removed.

    Args:
        result: What `run`, `fit` or another such function gave.
        folder: Where to write. It is made if need be.

    Returns:
        The folder.

    Examples:
        >>> import quaranta
        >>> folder = quaranta.save(quaranta.run("italy-exit"), "results/exit")
        >>> (folder / "report.html").is_file()
        True
    """
    kind = kinds.of(result)
    if cut := cut_dimensions(result):
        raise QuarantaError(
            f"This result is cut down along {cut[0]}, but its outcomes and events are still "
            "those of the whole. Save the whole; for each region's own outcomes, run with by=."
        )
    tables = kind.tables(result)
    writers: dict[str, folders.Writer] = {n: partial(write_csv, t) for n, t in tables.items()}
    if hasattr(kind, "writers"):
        writers |= kind.writers(result)
    writers["results.nc"] = partial(write_netcdf, result)
    writers["report.html"] = lambda path: _write_text(report_page(result), path)
    if study := result.attrs.get("study"):
        writers["study.yaml"] = partial(_write_text, study)
    for name, text in json.loads(result.attrs.get("tables") or "{}").items():
        if not folders.is_plain_name(name) or name.casefold() in map(str.casefold, writers):
            raise QuarantaError(f'An input table cannot be saved as "{name}". Rename it.')
        writers[name] = partial(_write_text, text)
    target = Path(folder).expanduser()
    inputs = {entry.sha256 for entry in Description.of(result).inputs}
    folders.replace(target, writers, inputs=inputs)
    return target


def check_folder(folder: str | Path, *, kind: str = "run") -> None:
    """Raise now, before long work, what saving a result of this kind there would raise."""
    names = [*kinds.named(kind).FILES, "results.nc", "report.html"]
    folders.check(Path(folder).expanduser(), names)


def _write_text(text: str, path: Path) -> None:
    path.write_bytes(text.encode())
