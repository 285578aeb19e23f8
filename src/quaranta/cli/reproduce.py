from typing import Annotated

from typer import Argument

import quaranta
from quaranta.cli import options
from quaranta.cli.output import finish, output_folder, showing_progress


def reproduce(
    papers: Annotated[
        list[str] | None,
        Argument(metavar="[PAPER]...", help="scala, buonomo or parino. By default, all three."),
    ] = None,
    out: options.Out = None,
    data: options.Data = None,
    jobs: options.Jobs = None,
) -> None:
    """Check the three papers' claims, and redraw their figures."""
    folder = output_folder(out, "-".join(papers or ["papers"]), "reproduce")
    with showing_progress("Reproducing") as progress:
        result = quaranta.reproduce(papers, data=data, jobs=jobs, progress=progress)
    finish(result, folder)
