"""What commands print, and where they save."""

import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from quaranta._errors import QuarantaWarning, is_routine
from quaranta.cli.spelling import printable

if TYPE_CHECKING:
    import xarray as xr

_QUIET_SECONDS = 1.0
_SECONDS_BETWEEN_LINES = 10.0


@contextmanager
def printing_warnings() -> Iterator[None]:
    """Each of our warnings once, on standard error, without Python's file and line."""
    seen: set[str] = set()
    show_other = warnings.showwarning

    def show(message: Any, category: type[Warning], *rest: Any) -> None:
        if not issubclass(category, QuarantaWarning):
            show_other(message, category, *rest)
        elif str(message) not in seen:
            seen.add(str(message))
            print(_warning_line(message.args[0]), file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", QuarantaWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        yield


def _warning_line(text: str) -> str:
    if not is_routine(text):
        return f"Warning: {text}"
    count = len(text.splitlines())
    return f"Note: {text}" if count == 1 else f"{count} routine notes are listed in the report."


@contextmanager
def showing_progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, or a line now and then in a log. Quick work shows nothing."""
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True)
    quiet = _QUIET_SECONDS if bar.console.is_terminal else _SECONDS_BETWEEN_LINES
    task, show_from = bar.add_task(label), time.monotonic() + quiet

    def advance(done: int, total: int) -> None:
        nonlocal show_from
        bar.update(task, completed=done, total=total)
        if time.monotonic() < show_from or done == total:
            return
        if bar.console.is_terminal:
            bar.start()
        else:
            print(f"{label}: {done:,} of {total:,}", file=sys.stderr)
            show_from = time.monotonic() + _SECONDS_BETWEEN_LINES

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()


def print_table(rows: Sequence[Sequence[str]], left: int = 1) -> None:
    """The first row is the header. The first `left` columns are text, and the rest numbers."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    rows = [[printable(cell) for cell in row] for row in rows]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, heading in enumerate(rows[0]):
        table.add_column(
            Text(heading), justify="left" if index < left else "right", overflow="fold"
        )
    for row in rows[1:]:
        table.add_row(*map(Text, row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def output_folder(out: Path | None, source: str | Path, kind: str) -> Path:
    """The folder for a result, checked before the work so that a refusal loses none of it."""
    from quaranta.report import check_folder
    from quaranta.report.html.bundle import start_bundling

    path = Path(source).resolve()
    name = path.parent.name if path.name == "study.yaml" else path.stem
    # A saved study must not replace the result that it came from, which may be a long fit.
    is_saved = path.is_dir() or (
        path.name == "study.yaml" and (path.parent / "results.nc").exists()
    )
    folder = out or Path("results") / (name if kind == "run" and not is_saved else f"{name}-{kind}")
    check_folder(folder, kind=kind)
    start_bundling()
    return folder


def progress_folder(folder: Path) -> Path:
    from quaranta.engine.parallel.checkpoints import DEFAULT_NAME

    return folder / DEFAULT_NAME


def finish(result: "xr.Dataset", folder: Path) -> None:
    """Save a result, and show its headline table."""
    from quaranta.report import save, summary_table

    save(result, folder)
    print(f"\n{result.attrs['title']}\n")
    print_table(summary_table(result))
    print(f"\nSaved in {folder}. Open {folder / 'report.html'} for the report.")
