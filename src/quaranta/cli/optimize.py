from typing import Annotated

from typer import Option

from quaranta._errors import QuarantaError
from quaranta.cli import options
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
    from quaranta.analysis import optimizing
    from quaranta.study.loading import load

    decisions = {k: _bounds(k, v) for k, v in options.assignments(decide, "--decide").items()}
    loaded, folder = load(study, data=data), output_folder(out, study, "optimize")
    with showing_progress("Searching") as progress:
        result = optimizing.optimize(
            loaded,
            decide=decisions or None,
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


def _bounds(name: str, text: str) -> object:
    parts = [part.strip() for part in text.split(":")]
    bounds, divisions = parts[:2], [word for word in parts[2:] if word != "whole"]
    if len(bounds) < 2 or not all(parts) or len(divisions) > 1:
        raise QuarantaError(
            f"--decide {name}={text}: write it as NAME=LOW:HIGH, such as alpha=0.2:0.8. "
            "You may add :whole, and :group or :region for a value for each."
        )
    more: dict[str, object] = {"whole": True} if "whole" in parts[2:] else {}
    more |= {"per": divisions[0]} if divisions else {}
    return {"bounds": bounds} | more if more else bounds
