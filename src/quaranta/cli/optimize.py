from typing import Annotated

from typer import Option

import quaranta
from quaranta.cli import options
from quaranta.cli.bounds import bounds
from quaranta.cli.output import finish, output_folder, showing_progress

Decide = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=LOW:HIGH",
        help="A parameter to choose. May end in :whole, :group or :LEVEL. May be repeated.",
    ),
]
Minimize = Annotated[
    list[str] | None,
    Option(metavar="OUTCOME", help="Make this small. Two objectives give a trade-off curve."),
]
Maximize = Annotated[list[str] | None, Option(metavar="OUTCOME", help="Make this large.")]
SubjectTo = Annotated[
    list[str] | None,
    Option(metavar="COMPARISON", help='A limit, such as "peak_icu <= 5000". May be repeated.'),
]
Probability = Annotated[
    float | None, Option(metavar="P", help="The share of runs in which each limit must hold.")
]
Scenario = Annotated[str | None, Option(metavar="NAME", help="The scenario to optimise.")]
Tries = Annotated[int | None, Option(metavar="N", help="About how many policies to try, at most.")]


def optimize(
    study: options.StudyName,
    decide: Decide = None,
    minimize: Minimize = None,
    maximize: Maximize = None,
    subject_to: SubjectTo = None,
    probability: Probability = None,
    scenario: Scenario = None,
    tries: Tries = None,
    out: options.Out = None,
    set_: options.Set = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    data: options.Data = None,
    jobs: options.Jobs = None,
) -> None:
    """Search for the best policy within limits, and check it."""
    decisions = bounds(decide, "--decide")
    loaded, folder = quaranta.load(study, data=data), output_folder(out, study, "optimize")
    with showing_progress("Searching") as progress:
        result = quaranta.optimize(
            loaded,
            decide=decisions,
            minimize=minimize,
            maximize=maximize,
            subject_to=subject_to,
            probability=probability,
            scenario=scenario,
            tries=tries,
            parameters=options.assignments(set_),
            replicates=replicates,
            seed=seed,
            jobs=jobs,
            progress=progress,
        )
    finish(result, folder)
