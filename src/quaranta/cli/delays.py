from typing import Annotated

from typer import Argument, Option

import quaranta
from quaranta.cli import options
from quaranta.cli.output import finish, output_folder
from quaranta.cli.table_arguments import KEYS, Regions, file_of, table, tables


def delays(
    source: Annotated[
        str,
        Argument(metavar="SOURCE", help=f"Counts by region and day, or a study with some. {KEYS}"),
    ],
    out: options.Out = None,
    regions: Regions = None,
    column: Annotated[
        str | None, Option(metavar="NAME", help="The column of counts, or a study's observations.")
    ] = None,
    cumulative: Annotated[
        bool | None, Option("--cumulative/--new", help="Running totals, or new counts.")
    ] = None,
    until: Annotated[str | None, Option(metavar="DATE", help="The last day to use.")] = None,
    reference: Annotated[
        str | None, Option(metavar="REGION", help="By default, the one with the highest curve.")
    ] = None,
    by: options.By = None,
    travel: Annotated[
        str | None, Option(metavar="FILE", help="Add the delays that this travel would give.")
    ] = None,
    draws: Annotated[int, Option(metavar="N", help="Resamples for the intervals.")] = 200,
    seed: options.Seed = None,
    data: options.Data = None,
) -> None:
    """Measure how many days each region runs behind the first."""
    folder = output_folder(out, file_of(table(source)), "delays")
    result = quaranta.delays(
        table(source),
        regions=tables(regions),
        column=column,
        cumulative=cumulative,
        until=until,
        reference=reference,
        by=by,
        travel=table(travel) if travel else None,
        draws=draws,
        seed=seed,
        data=data,
    )
    finish(result, folder)
