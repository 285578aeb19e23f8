"""Replace the results in a folder all at once, and never touch a file that is not ours."""

import contextlib
import hashlib
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from quaranta._errors import QuarantaError, listing

MANIFEST = ".quaranta-results.json"
_STAGING = ".quaranta-staging-"
_ALWAYS_HASHED = 16_000_000  # bytes; a larger file is trusted while its size and time are the same

Writer = Callable[[Path], object]


def is_plain_name(name: str) -> bool:
    """Whether a name can only mean a visible file directly inside the folder."""
    return bool(name) and not name.startswith(".") and not set(name) & set("/\\:\0")


def check(folder: Path, names: Iterable[str]) -> None:
    """Refuse a folder that cannot be written, or where one of these files is somebody else's."""
    with explained(folder):
        nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
        if not nearest.is_dir():
            raise QuarantaError(f"{nearest}: this is not a folder. Choose another for the results.")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise QuarantaError(f"{nearest}: cannot write here. Choose another folder for results.")
        _refuse_others(folder, names, _ours(folder))


def replace(folder: Path, writers: Mapping[str, Writer], *, inputs: Collection[str] = ()) -> None:
    """Write the files aside, then swap them for the earlier results.

    `inputs` are the hashes of files that the new result was made from, which are not stale.
    """
    check(folder, writers)
    with explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder) as alone:
            abandoned = list(folder.glob(_STAGING + "*")) if alone else []
            stage = Path(tempfile.mkdtemp(prefix=_STAGING, dir=folder))
            try:
                _stage_and_swap(folder, stage, writers, inputs)
            except BaseException:
                # If even the way back failed, the earlier results are in here.
                if not any(stage.glob("old/*")):
                    shutil.rmtree(stage, ignore_errors=True)
                raise
            for leftover in (stage, *abandoned):
                shutil.rmtree(leftover, ignore_errors=True)


def _stage_and_swap(
    folder: Path, stage: Path, writers: Mapping[str, Writer], inputs: Collection[str]
) -> None:
    new, old = stage / "new", stage / "old"
    new.mkdir()
    old.mkdir()
    for name, write in writers.items():
        write(new / name)
    records = {name: record_of(new / name) for name in writers}
    ours = _ours(folder)  # again, as the writing may have taken minutes
    _refuse_others(folder, writers, ours)
    kept = {n: r for n, r in ours.items() if n not in writers and r["sha256"] in inputs}
    (new / MANIFEST).write_text(json.dumps({"files": kept | records}, indent=1), encoding="utf-8")

    # All go out before any comes in, so that not even a killed process leaves two runs mixed.
    leaving = [name for name in ours if name not in kept]
    leaving += [MANIFEST] if (folder / MANIFEST).is_file() else []
    moves = [(folder / name, old / name) for name in leaving]
    moves += [(new / name, folder / name) for name in (MANIFEST, *writers)]
    move_all(moves)


def move_all(moves: list[tuple[Path, Path]]) -> None:
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not source.exists():
                target.replace(source)
        raise


def _refuse_others(folder: Path, names: Iterable[str], ours: Collection[str]) -> None:
    if others := [name for name in names if name not in ours and os.path.lexists(folder / name)]:
        them = "it" if len(others) == 1 else "them"
        raise QuarantaError(
            f"{folder}: the results would overwrite {listing(others)}, which quaranta did not "
            f"write, or which you have changed since. Move or rename {them}, or choose another "
            "folder for the results (--out)."
        )


def _ours(folder: Path) -> dict[str, dict[str, Any]]:
    """The files that we wrote here and that nobody has changed."""
    try:
        records = json.loads((folder / MANIFEST).read_bytes())["files"]
        return {n: r for n, r in records.items() if is_plain_name(n) and matches(folder / n, r)}
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def matches(path: Path, record: dict[str, Any]) -> bool:
    if path.is_symlink() or not path.is_file() or path.stat().st_size != record["size"]:
        return False
    if record["size"] > _ALWAYS_HASHED and path.stat().st_mtime_ns == record["modified"]:
        return True
    return record_of(path)["sha256"] == record["sha256"]


def record_of(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return {"sha256": digest, "size": path.stat().st_size, "modified": path.stat().st_mtime_ns}


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[bool]:
    """Wait for any other save to this folder. Gives False where the system cannot lock one."""
    if sys.platform == "win32":
        yield False
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        alone = False
        with contextlib.suppress(OSError):
            fcntl.flock(handle, fcntl.LOCK_EX)
            alone = True
        yield alone
    finally:
        os.close(handle)


@contextlib.contextmanager
def explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise QuarantaError(
            f"{folder}: cannot write the results: {reason}. Earlier results are kept. "
            "Make room, close any program that has them open, or choose another folder."
        ) from error
