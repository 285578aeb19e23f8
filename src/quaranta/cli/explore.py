from typing import Annotated

from typer import Option

import quaranta
from quaranta.cli import options


def explore(
    study: options.StudyName,
    set_: options.Set = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    data: options.Data = None,
    port: Annotated[
        int,
        Option(metavar="N", help="The port to listen on. By default, any.", show_default=False),
    ] = 0,
    no_browser: Annotated[
        bool, Option("--no-browser", help="Only print the page's address.")
    ] = False,
) -> None:
    """Open a local page on which sliders redraw the study."""
    quaranta.explore(
        study,
        parameters=options.assignments(set_),
        replicates=replicates,
        seed=seed,
        data=data,
        port=port,
        browser=not no_browser,
    )
