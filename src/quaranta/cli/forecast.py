import re
from pathlib import Path
from typing import Annotated

from typer import Option

import quaranta
from quaranta._errors import QuarantaError
from quaranta.cli import fit, options
from quaranta.cli.output import output_folder, showing_progress


def forecast(
    study: options.StudyName,
    out: options.Out = None,
    origin: Annotated[
        str | None,
        Option(
            metavar="DATE", help="Use only what was known on this date or day. By default, all."
        ),
    ] = None,
    weeks: Annotated[int | None, Option(help="How many weeks ahead (4).")] = None,
    hub: Annotated[
        Path | None,
        Option(metavar="DIR", help="Also write what this hub's tasks.json asks for."),
    ] = None,
    rename: Annotated[
        list[str] | None,
        Option(
            metavar="OURS=HUB'S", help="The hub's name for a target or a place. May be repeated."
        ),
    ] = None,
    model: Annotated[
        str, Option(metavar="TEAM-MODEL", help="The name to send it under.")
    ] = "quaranta-model",
    draws: fit.Draws = None,
    set_: options.Set = None,
    seed: options.Seed = None,
    data: options.Data = None,
    jobs: options.Jobs = None,
) -> None:
    """Fit the study to its latest data, and forecast the next weeks' reports."""
    loaded, folder = quaranta.load(study, data=data), output_folder(out, study, "forecast")
    renames = options.assignments(rename, "--rename")
    if hub is not None:
        from quaranta.report.hubverse import check_hub

        date = origin if origin and re.fullmatch(r"\d{4}-\d\d-\d\d", origin) else None
        needed = check_hub(hub, model=model, origin=date, rename=renames)
        weeks = needed if weeks is None else weeks
    elif rename:
        raise QuarantaError("--rename gives a hub's names. Add --hub DIR, or leave it out.")
    with showing_progress("Forecasting") as progress:
        result = quaranta.forecast(
            loaded,
            origin=origin,
            weeks=4 if weeks is None else weeks,
            draws=draws,
            parameters=options.assignments(set_),
            seed=seed,
            jobs=jobs,
            progress=progress,
        )
    fit.finish_with_caption(result, folder)
    if hub is not None:
        for path in quaranta.export(result, folder / "hub", hub=hub, model=model, rename=renames):
            print(f"Wrote {path}")
