"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from quaranta._errors import QuarantaError

StudyName = Annotated[
    str,
    Argument(
        metavar="STUDY",
        help="A study file, a folder of results, or the name of a built-in study.",
        show_default=False,
    ),
]
Out = Annotated[
    Path | None,
    Option(metavar="DIR", help="Where to write. By default, a folder under results/."),
]
Data = Annotated[Path | None, Option(metavar="DIR", help="A folder to look for data files in.")]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="Change a parameter. May be repeated."),
]
Scenario = Annotated[
    list[str] | None, Option(metavar="NAME", help="Only this scenario. May be repeated.")
]
Replicates = Annotated[
    int | None,
    Option(metavar="N", help="Run N times by chance, in whole people. 0 turns chance off."),
]
Seed = Annotated[int | None, Option(metavar="N", help="The seed of every random choice.")]
By = Annotated[
    str | None, Option(metavar="LEVEL", help="Give results for each region of this level.")
]
Jobs = Annotated[int | None, Option(metavar="N", help="Threads to use. By default, all cores.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
]


def assignments(texts: list[str] | None, flag: str = "--set") -> dict[str, str]:
    """NAME=VALUE pairs. A name may hold "=" inside its brackets, as k[province=Roma] does."""
    pairs: dict[str, str] = {}
    for text in texts or []:
        head = text.partition("=")[0]
        cut = text.find("=", text.find("]") if "[" in head else 0)
        name, value = text[:cut].strip(), text[cut + 1 :].strip()
        if cut < 0 or not name or not value:
            raise QuarantaError(f"{flag} {text}: write it as NAME=VALUE, such as alpha=0.4.")
        if name in pairs:
            raise QuarantaError(f'{flag}: "{name}" is given twice. Keep one.')
        pairs[name] = value
    return pairs
