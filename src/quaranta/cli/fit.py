import shlex
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from typer import Option

import quaranta
from quaranta.cli import options
from quaranta.cli.bounds import bounds
from quaranta.cli.output import output_folder, print_table, progress_folder, showing_progress

if TYPE_CHECKING:
    import xarray as xr

Estimate = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=LOW:HIGH",
        help="Estimate this, in place of what the study estimates. May end in :group or :LEVEL. "
        "May be repeated.",
    ),
]
Loss = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help='"negative binomial", "poisson", "beta-binomial", "binomial", "squares", '
        '"log squares" or "normalised".',
    ),
]
Draws = Annotated[int | None, Option(metavar="N", help="How many parameter sets to draw (200).")]


def fit(
    study: options.StudyName,
    out: options.Out = None,
    estimate: Estimate = None,
    loss: Loss = None,
    search: Annotated[
        Literal["evolution", "annealing", "local"] | None,
        Option(help="How to search the bounds."),
    ] = None,
    uncertainty: Annotated[
        Literal["auto", "curvature", "bootstrap", "profile", "posterior", "none"] | None,
        Option(help="How to work out intervals."),
    ] = None,
    draws: Draws = None,
    set_: options.Set = None,
    seed: options.Seed = None,
    data: options.Data = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Estimate parameters from data, and say how sure they are."""
    from quaranta.results.fit import FitDescription

    loaded, folder = quaranta.load(study, data=data), output_folder(out, study, "fit")
    with showing_progress("Fitting") as progress:
        result = quaranta.fit(
            loaded,
            estimate=bounds(estimate, "--estimate"),
            loss=loss,  # type: ignore[arg-type]
            search=search,
            uncertainty=uncertainty,
            draws=draws,
            parameters=options.assignments(set_),
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            checkpoint=progress_folder(folder),
            progress=progress,
        )
    finish_with_caption(result, folder)
    print(f"That folder is the fitted study: quaranta run {shlex.quote(str(folder))}")
    if FitDescription.of(result).fit.interrupted:
        raise typer.Exit(130)


def finish_with_caption(result: "xr.Dataset", folder: Path) -> None:
    """Save a result, and show its headline table with the caption that explains it."""
    from quaranta.report import kinds, save

    save(result, folder)
    table = kinds.of(result).headline(result)
    print(f"\n{result.attrs['title']}\n")
    print_table(table.plain())
    print(f"\n{textwrap.fill(table.caption, 100)}")
    print(f"Saved in {folder}. Open {folder / 'report.html'} for the report.")
