from typing import Annotated

from typer import Option

import quaranta
from quaranta.cli import fit, options
from quaranta.cli.bounds import bounds
from quaranta.cli.output import output_folder, progress_folder, showing_progress


def backtest(
    study: options.StudyName,
    out: options.Out = None,
    origin: Annotated[
        list[str] | None,
        Option(
            metavar="DATE",
            help="Forecast from this date or day, or from each week of FIRST:LAST. May be "
            "repeated. By default, weekly from three weeks into the data.",
        ),
    ] = None,
    weeks: Annotated[int, Option(help="How many weeks ahead.")] = 4,
    estimate: fit.Estimate = None,
    loss: fit.Loss = None,
    draws: fit.Draws = None,
    set_: options.Set = None,
    seed: options.Seed = None,
    data: options.Data = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Forecast from past dates, and score it against what followed."""
    loaded, folder = quaranta.load(study, data=data), output_folder(out, study, "backtest")
    with showing_progress("Backtesting") as progress:
        result = quaranta.backtest(
            loaded,
            origins=origin,
            weeks=weeks,
            estimate=bounds(estimate, "--estimate"),
            loss=loss,  # type: ignore[arg-type]
            draws=draws,
            parameters=options.assignments(set_),
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            checkpoint=progress_folder(folder),
            progress=progress,
        )
    fit.finish_with_caption(result, folder)
