from typing import Annotated

from typer import Option

import quaranta
from quaranta.cli import options
from quaranta.cli.output import finish, output_folder, progress_folder, showing_progress

Vary = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=VALUES",
        help="LOW:HIGH:COUNT, as alpha=0.2:1:81, or a list, as alpha=0.3,0.5. May be repeated.",
    ),
]


def sweep(
    study: options.StudyName,
    vary: Vary = None,
    out: options.Out = None,
    by: options.By = None,
    set_: options.Set = None,
    scenario: options.Scenario = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    data: options.Data = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Work out the outcomes over a grid of parameter values."""
    loaded, folder = quaranta.load(study, data=data), output_folder(out, study, "sweep")
    with showing_progress("Sweeping") as progress:
        result = quaranta.sweep(
            loaded,
            vary=options.assignments(vary, "--vary"),
            by=by,
            parameters=options.assignments(set_),
            scenarios=scenario,
            replicates=replicates,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            checkpoint=progress_folder(folder),
            progress=progress,
        )
    finish(result, folder)
