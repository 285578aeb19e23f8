from typing import Annotated

from typer import Argument, Option

import quaranta
from quaranta.cli import options
from quaranta.cli.output import finish, output_folder
from quaranta.cli.table_arguments import KEYS, Regions, file_of, table, tables


def mobility(
    flows: Annotated[
        str, Argument(metavar="FLOWS", help=f"A table of origin, destination, flow, date. {KEYS}")
    ],
    out: options.Out = None,
    start: Annotated[str | None, Option(metavar="DATE", help="The measure's first day.")] = None,
    days: Annotated[int, Option(metavar="N", help="The length of each period.")] = 14,
    regions: Regions = None,
    by: options.By = None,
    reference: Annotated[
        str | None, Option(metavar="REGION", help="Add the order of arrival from this region.")
    ] = None,
    data: options.Data = None,
) -> None:
    """Compare travel before and during a measure."""
    folder = output_folder(out, file_of(table(flows)), "mobility")
    result = quaranta.mobility(
        table(flows),
        start=start,
        days=days,
        regions=tables(regions),
        by=by,
        reference=reference,
        data=data,
    )
    finish(result, folder)
