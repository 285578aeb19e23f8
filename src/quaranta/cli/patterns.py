from typing import Annotated

from typer import Argument, Option

import quaranta
from quaranta.cli import options
from quaranta.cli.output import finish, output_folder


def patterns(
    sweep: Annotated[
        str,
        Argument(
            metavar="SWEEP",
            help='The folder of a sweep by region, or a study with a "sweep" section.',
        ),
    ],
    out: options.Out = None,
    outcome: Annotated[str | None, Option(metavar="NAME", help="By default, the first.")] = None,
    scenario: Annotated[
        str | None, Option(metavar="NAME", help="By default, the first that the parameter changes.")
    ] = None,
    parameter: Annotated[
        str | None,
        Option(metavar="NAME", help="The varied parameter in question. By default, the last."),
    ] = None,
    clusters: Annotated[int, Option(metavar="N", help="How many clusters, and patterns.")] = 2,
    data: options.Data = None,
) -> None:
    """Find the regions that respond alike over a sweep."""
    from quaranta.analysis.patterns import sweep_of

    folder = output_folder(out, sweep, "patterns")
    result = quaranta.patterns(
        sweep_of(sweep, data),
        outcome=outcome,
        scenario=scenario,
        parameter=parameter,
        clusters=clusters,
    )
    finish(result, folder)
