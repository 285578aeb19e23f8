from typing import Annotated

from typer import Option

import quaranta
from quaranta.cli import options
from quaranta.cli.output import finish, output_folder


def timing(
    study: options.StudyName,
    out: options.Out = None,
    intervention: Annotated[
        str | None,
        Option(metavar="NAME", help="The one to move. By default, the first with a fixed start."),
    ] = None,
    earlier: Annotated[
        str, Option(metavar="DAYS", help="A list, or LOW:HIGH:COUNT. Below 0 is later.")
    ] = "1,7,14",
    variable: Annotated[
        str | None, Option(metavar="NAME", help="The compartment or flow whose peak is timed.")
    ] = None,
    scenario: Annotated[
        str | None, Option(metavar="NAME", help="By default, the first with the intervention.")
    ] = None,
    set_: options.Set = None,
    data: options.Data = None,
) -> None:
    """Find how far an earlier measure postpones the epidemic."""
    loaded, folder = quaranta.load(study, data=data), output_folder(out, study, "timing")
    result = quaranta.timing(
        loaded,
        intervention=intervention,
        earlier=earlier,
        variable=variable,
        scenario=scenario,
        parameters=options.assignments(set_),
    )
    finish(result, folder)
