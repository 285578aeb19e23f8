import re
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

import quaranta
from quaranta._errors import QuarantaError
from quaranta.cli import options

Result = Annotated[Path, Argument(metavar="RESULT", help="A folder of results, or its results.nc.")]
Out = Annotated[Path, Option(metavar="DIR", help="Where to write model-output/.")]
Hub = Annotated[
    Path | None, Option(metavar="DIR", help="A hub's folder. Write what its tasks.json asks for.")
]
Round = Annotated[
    str | None,
    Option("--round", metavar="ID", help="The hub's round, if the origin does not tell."),
]
HorizonZero = Annotated[
    int | None,
    Option(metavar="DAYS", help="From the round's date to the end of the hub's horizon 0."),
]
Model = Annotated[str, Option(metavar="TEAM-MODEL", help="The model's name at the hub.")]
Target = Annotated[
    list[str] | None,
    Option(
        metavar="NAME",
        help='A flow, compartment, observation, "cum FLOW" or "total FLOW". May be repeated.',
    ),
]
Origin = Annotated[str | None, Option(metavar="DATE", help="The round's date. By default, day 0.")]
Horizons = Annotated[
    str | None, Option(metavar="N", help="How many weeks or days ahead, or a range such as 0:3.")
]
Daily = Annotated[bool, Option("--daily", help="Days rather than weeks.")]
WeekEnds = Annotated[
    str | None, Option(metavar="WEEKDAY", help="The last day of a week. By default, the origin's.")
]
Groups = Annotated[bool, Option("--groups", help="Add a column age_group.")]
Quantiles = Annotated[
    str | None, Option(metavar="LEVELS", help="As 0.025,0.5,0.975. By default, the usual 23.")
]
Samples = Annotated[int | None, Option(metavar="N", help="Write N samples, not quantiles.")]
Whole = Annotated[bool, Option("--whole", help="Round values to whole numbers.")]
Rename = Annotated[
    list[str] | None,
    Option(metavar="OURS=HUB'S", help="Rename a column or a label. May be repeated."),
]
Omit = Annotated[
    list[str] | None,
    Option(metavar="NAME", help="Leave out a column, or with --hub an output type."),
]
Format = Annotated[Literal["csv", "parquet"], Option("--format", help="The kind of file.")]


def export(
    result: Result,
    out: Out = Path("results/hub"),
    model: Model = "quaranta-model",
    target: Target = None,
    scenario: options.Scenario = None,
    origin: Origin = None,
    horizons: Horizons = None,
    daily: Daily = False,
    week_ends: WeekEnds = None,
    groups: Groups = False,
    quantiles: Quantiles = None,
    samples: Samples = None,
    whole: Whole = False,
    rename: Rename = None,
    omit: Omit = None,
    format_: Format = "csv",
    hub: Hub = None,
    round_: Round = None,
    horizon_zero: HorizonZero = None,
) -> None:
    """Write a result in the format of forecast and scenario hubs."""
    written = quaranta.export(
        result,
        out,
        model=model,
        targets=target,
        scenarios=scenario,
        origin=origin,
        horizons=None if horizons is None else _horizons(horizons),
        daily=daily,
        week_ends=week_ends,
        groups=groups,
        quantiles=None if quantiles is None else _levels(quantiles),
        samples=samples,
        whole=whole,
        rename=options.assignments(rename, "--rename"),
        omit=omit,
        format=format_,
        hub=hub,
        round=round_,
        horizon_zero=horizon_zero,
    )
    for path in written:
        print(f"Wrote {path}")


def _horizons(text: str) -> int | range:
    found = re.fullmatch(r"(?:(-?\d{1,5}):)?(-?\d{1,5})", text.strip())
    if not found or int(found[1] or 1) > int(found[2]):
        raise QuarantaError(f"--horizons {text}: write a number, as 4, or a range, as 0:3.")
    return range(int(found[1]), int(found[2]) + 1) if found[1] else int(found[2])


def _levels(text: str) -> list[float]:
    try:
        return [float(level) for level in text.split(",")]
    except ValueError:
        raise QuarantaError(f"--quantiles {text}: write levels as 0.025,0.5,0.975.") from None
