import json
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option, Typer

import quaranta
from quaranta._errors import QuarantaError
from quaranta.cli.output import print_table

app = Typer(help="Download published data, or see how a file is understood.", no_args_is_help=True)


@app.command()
def get(
    name: Annotated[str, Argument(metavar="NAME", help='The data set: "italy".')],
    mirror: Annotated[
        str | None, Option(metavar="URL", help="Download from a copy with the same layout.")
    ] = None,
) -> None:
    """Download a data set into the cache, where every study finds it."""

    def progress(file: str, done: int, total: int) -> None:
        if done < total:
            print(f"[{done + 1}/{total}] {file}", flush=True)

    print(f"The data are in {quaranta.get_data(name, mirror=mirror, progress=progress)}.")


@app.command()
def check(
    file: Annotated[Path, Argument(metavar="FILE", help="A table, or outlines.")],
    as_json: Annotated[bool, Option("--json", help="Print JSON, for scripts.")] = False,
    sheet: Annotated[str | None, Option(help="A workbook's sheet.")] = None,
    encoding: Annotated[str | None, Option(help="The text encoding, such as cp1250.")] = None,
    separator: Annotated[str | None, Option(help="The character between cells.")] = None,
    decimal: Annotated[Literal[".", ","] | None, Option(help="The decimal mark.")] = None,
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, Option(help="The order of day, month and year.")
    ] = None,
) -> None:
    """Show how a data file is understood, and what is odd in it."""
    found = quaranta.check_data(
        file,
        sheet=sheet,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        date_order=date_order,
    )
    if as_json:
        print(json.dumps(found, indent=2))
    else:
        print(f"{found['file']}: {found['kind']}, {found['rows']:,} rows")
        for key in ("format", "publisher", "encoding", "separator", "decimal", "header_row"):
            if found[key] is not None:
                print(f"  {key.replace('_', ' ')}: {json.dumps(found[key], ensure_ascii=False)}")
        print()
        rows = [
            [one["name"], one["type"], one["range"], f"{one['gaps']:,}"] for one in found["columns"]
        ]
        print_table([["Column", "Type", "Range", "Gaps"], *rows], left=3)
        print("\n" + "\n".join(f"Note: {note}" for note in found["notes"]))
    if found["problems"]:
        raise QuarantaError("\n".join(found["problems"]))
