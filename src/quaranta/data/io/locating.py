"""Where a file that a study names is looked for."""

import os
from pathlib import Path

from quaranta._errors import suggestion
from quaranta.data.published.catalogue import DATA_SETS, download_folder

BUILTIN = Path(__file__).parents[1] / "published" / "builtin"


def locate(name: str, beside: Path | None = None, data: Path | None = None) -> Path | None:
    """The file beside the study (a folder), in the data folder or among the downloads."""
    spellings = dict.fromkeys([name, name.replace("\\", "/")])
    for spelling in spellings:
        if spelling.startswith("builtin/"):
            shipped = {f"builtin/{path.name}": path for path in BUILTIN.iterdir()}
            if spelling in shipped:
                return shipped[spelling]
    for folder in _folders(beside, data):
        for spelling in [*spellings, *(f"{spelling}.gz" for spelling in spellings)]:
            path = folder / os.path.expanduser(spelling)  # noqa: PTH111 (Path's can raise)
            if os.path.isfile(path):  # noqa: PTH113 (Path's raises on names that are too long)
                return path
    return None


def missing_message(name: str, beside: Path | None = None, data: Path | None = None) -> str:
    """Why `locate` found nothing, and what to do about it."""
    if name.startswith("builtin/"):
        shipped = sorted(f"builtin/{path.name}" for path in BUILTIN.glob("italy-*"))
        return f'there is no built-in file "{name}". {suggestion(name, shipped)}'
    for data_set, contents in DATA_SETS.items():
        if name in contents.names:
            return (
                f'"{name}" has not been downloaded. Run `quaranta data get {data_set}`, or name '
                "a folder that holds it with --data or QUARANTA_DATA."
            )
    folder = data or os.environ.get("QUARANTA_DATA")
    return (
        f'cannot find "{name}". Looked beside the study{f" ({beside})" if beside else ""}, in the '
        f"data folder ({folder or 'none is set by --data or QUARANTA_DATA'}) and among the "
        f"downloads ({download_folder()})."
    )


def _folders(beside: Path | None, data: Path | None) -> list[Path]:
    if beside is not None and Path(beside).is_file():
        beside = Path(beside).parent
    folders = [beside, data, os.environ.get("QUARANTA_DATA"), download_folder()]
    return [Path(folder) for folder in folders if folder]
