"""Arguments in, one library call, output out.

Commands reach the library only when they run, so that `--help` is quick. `import quaranta` is
cheap, because it imports each function when that is first used.
"""

import atexit
import gc
import sys
from typing import Annotated

import typer

from quaranta._errors import QuarantaError
from quaranta._version import __version__
from quaranta.cli import (
    backtest,
    check,
    data,
    delays,
    explore,
    export,
    fit,
    forecast,
    mobility,
    new,
    optimize,
    patterns,
    reproduce,
    run,
    sweep,
    timing,
)
from quaranta.cli.output import printing_warnings
from quaranta.cli.spelling import SPELL_OUT

app = typer.Typer(
    help="Compare lockdowns, travel restrictions and reopenings from one study file.",
    epilog="Start with: quaranta run italy-exit",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command()(new.new)
app.command()(check.check)
app.command()(run.run)
app.command()(fit.fit)
app.command()(forecast.forecast)
app.command()(backtest.backtest)
app.command()(sweep.sweep)
app.command()(optimize.optimize)
app.command()(explore.explore)
app.command()(export.export)
app.command()(patterns.patterns)
app.command()(delays.delays)
app.command()(mobility.mobility)
app.command()(timing.timing)
app.command()(reproduce.reproduce)
app.add_typer(data.app, name="data")


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"quaranta {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Always ends with SystemExit: 2 for a mistake of the user's, and 130 for Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=SPELL_OUT)
    if arguments is None:
        _hasten_process()
    try:
        with printing_warnings():
            app(arguments, prog_name="quaranta")
    except QuarantaError as error:
        _stop(str(error))
    except MemoryError:
        _stop("There is not enough memory. Ask for fewer runs, or keep less with --keep or --by.")
    except OSError as error:
        _stop(
            f"{error.filename or 'quaranta'}: {error.strerror or error}. Check the path and disk."
        )


def _hasten_process() -> None:
    """Savings that suit a process which runs one command, and that a library may not make."""
    # Imports and compiling make many objects and little garbage, and at exit all is freed anyway.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # xarray imports Dask wherever it is installed, which takes longer than most runs.
    if not any(argument.startswith("--scheduler") for argument in sys.argv):
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]


def _stop(message: str) -> None:
    print(message, file=sys.stderr)
    sys.exit(2)
