from typing import Annotated, Literal

from typer import Option

import quaranta
from quaranta.cli import options
from quaranta.cli.output import finish, output_folder, progress_folder, showing_progress


def run(
    study: options.StudyName,
    out: options.Out = None,
    set_: options.Set = None,
    scenario: options.Scenario = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    by: options.By = None,
    keep: Annotated[
        Literal["everything", "quantiles", "outcomes"] | None,
        Option(help="Keep less of a large ensemble."),
    ] = None,
    no_reproduction: Annotated[bool, Option("--no-reproduction", help="Leave out R(t).")] = False,
    data: options.Data = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Run a study's scenarios, and write the results and a report."""
    loaded, folder = quaranta.load(study, data=data), output_folder(out, study, "run")
    with showing_progress("Running") as progress:
        result = quaranta.run(
            loaded,
            parameters=options.assignments(set_),
            scenarios=scenario,
            replicates=replicates,
            seed=seed,
            by=by,
            keep=keep,
            reproduction=not no_reproduction,
            jobs=jobs,
            scheduler=scheduler,
            checkpoint=progress_folder(folder),
            progress=progress,
        )
    finish(result, folder)
