"""Travel between regions, from a list of links or a labelled matrix, fixed or dated."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd

from quaranta._errors import listing
from quaranta.data.io.options import TravelOptions
from quaranta.data.io.raw_table import Source
from quaranta.data.io.reading import read_table
from quaranta.data.io.table import Column, Table
from quaranta.data.io.tabulating import check_amounts, tabulate
from quaranta.data.parsing import column_names
from quaranta.data.parsing.labels import Labels, Relabelling, fold, is_total
from quaranta.data.series.times import time_column


@dataclass(frozen=True, eq=False)
class Travel:
    """Links between regions. `flow` is (dates or 1, links) in people a day, and 0 where absent."""

    regions: tuple[str, ...]
    origin: np.ndarray
    destination: np.ndarray
    flow: np.ndarray
    dates: tuple[datetime.date, ...]
    notes: tuple[str, ...]


def read_travel(
    source: Source,
    options: TravelOptions,
    regions: Labels | None = None,
    people: np.ndarray | None = None,
) -> Travel:
    """Read a table of travel. The `people` of each region turn a table of shares into flows."""
    table = read_table(source, options)
    start = table.pick("origin", options.origin, column_names.ORIGIN)
    end = table.pick("destination", options.destination, column_names.DESTINATION)
    # In a matrix, a region may well be named "TO" or "Data".
    if end and end.kind == "number" and not options.destination and is_matrix(table):
        start = end = None
    when = time_column(table, options.date)
    if when and when.kind == "number" and not options.date and not (start and end):
        when = None
    ordinals = table.dates(when) if when else np.zeros(len(table.rows), dtype=int)
    days, day = np.unique(ordinals, return_inverse=True)
    read = _from_list if start and end else _from_matrix
    regions, link, flow = read(table, options, regions, [when, start, end], day, len(days))
    origin, destination = np.divmod(link, len(regions))
    if len(idle := np.setdiff1d(np.arange(len(regions)), np.concatenate([origin, destination]))):
        table.note(
            f"has no travel to or from {listing((regions.names[i] for i in idle), 5)}.",
            len(idle) / len(regions),
        )
    whole = _whole(table, options, origin, destination, flow)
    if whole and people is not None:
        flow = flow / whole * people[origin]
    elif whole:
        table.note(
            "holds shares of each region's people, which are used here as if they were people.", 0.5
        )
    dates = tuple(map(datetime.date.fromordinal, days.tolist())) if when else ()
    return Travel(regions.names, origin, destination, flow, dates, tuple(table.notes))


def _whole(
    table: Table,
    options: TravelOptions,
    origin: np.ndarray,
    destination: np.ndarray,
    flow: np.ndarray,
) -> int | None:
    """The number that stands for all of a region's people, or None if flows are people."""
    has_signs = any(column.has_per_cent_signs for column in table.columns[-3:] if not options.flow)
    if options.flow and (column := table.find(options.flow)):
        has_signs = column.has_per_cent_signs
    if options.unit:
        return {"people": None, "share": 1, "percent": 1 if has_signs else 100}[options.unit]
    if not len(origin):
        return None

    def sum_to(whole: int, ends: np.ndarray) -> bool:
        sums = np.array([np.bincount(ends, row) for row in flow])
        return bool(sums.any() and (np.abs(sums[sums > 0] / whole - 1) < 0.025).all())

    stays = (origin == destination).any()
    for whole, unit in ((1, "share"), (100, "percent")):
        if stays and sum_to(whole, origin):
            table.note(
                f"each region's row adds up to {whole}, so it was read as shares of the region's "
                f"people. `unit: {unit}` confirms it."
            )
            return whole
        if stays and sum_to(whole, destination):
            table.note(
                f"each destination adds up to {whole}, yet flows are read as people. If they are "
                f"shares, swap origins and destinations, and say `unit: {unit}`.",
                1,
            )
        elif len(origin) > len(set(origin)) > 2 and sum_to(whole, origin):
            table.note(
                f"each origin adds up to {whole} without those who stay, yet flows are read as "
                "people. If they are shares of its travellers, multiply them by the share who "
                f"travel, and say `unit: {unit}`.",
                1,
            )
    return 1 if has_signs and flow.max() <= 1 else None


def is_matrix(table: Table) -> bool:
    """Whether the headings are the labels of a column near the left."""
    headings = set(map(fold, table.names))
    return len(headings) > 1 and any(
        len(column.texts) > 1
        and 2 * sum(fold(text) in headings for text in column.texts[:200]) > len(column.texts[:200])
        for column in table.columns[:2]
    )


def _positions(
    table: Table, options: TravelOptions, regions: Labels | None, labels: list[str]
) -> tuple[Labels, np.ndarray]:
    relabel = Relabelling(options.ignore, options.rename)
    distinct = list(dict.fromkeys(labels))
    if regions is None:
        names = [relabel.name(label) for label in distinct if not relabel.ignores(label)]
        spelling = {fold(name): name for name in reversed(names)}
        regions = Labels(list(dict.fromkeys(spelling[fold(name)] for name in names)))
    found = relabel.positions(distinct, regions, table.file, "region")
    if max(found) < 0:
        raise table.error("no region is left after `ignore:`.")
    position = dict(zip(distinct, found, strict=True))
    return regions, np.array([position[label] for label in labels])


def _from_list(
    table: Table,
    options: TravelOptions,
    regions: Labels | None,
    keys: list[Column | None],
    day: np.ndarray,
    days: int,
) -> tuple[Labels, np.ndarray, np.ndarray]:
    _, start, end = keys
    assert start and end
    (from_code, froms), (to_code, tos) = table.labels(start), table.labels(end)
    regions, position = _positions(table, options, regions, froms + tos)
    origin, destination = position[from_code], position[len(froms) + to_code]
    amount = table.pick("flow", options.flow, column_names.FLOW[:2]) or _flow_column(table, keys)
    flow = table.numbers(amount, people=options.unit in (None, "people"))
    check_amounts(table, amount, flow, "a number of travellers")
    keep = (origin >= 0) & (destination >= 0)
    if not keep.any():
        raise table.error("no link is left after `ignore:`.")
    kept = table.take(keep)
    keys = [kept.columns[table.columns.index(key)] for key in keys if key]
    which, link = pd.factorize((origin * len(regions) + destination)[keep], sort=True)
    add = options.duplicates == "sum"
    flows = tabulate(kept, (day[keep], which), (days, len(link)), flow[keep], keys=keys, add=add)
    if absent := int(np.isnan(flows).sum()):
        table.note(
            f"links lack a row on some dates ({absent:,} times), and have no travel then.",
            absent / flows.size / 10,
        )
    return regions, link, np.nan_to_num(flows)


def _flow_column(table: Table, keys: list[Column | None]) -> Column:
    filters = [table.find(name) for name in table.options.where]
    numeric = [column for column in table.others(keys + filters) if column.kind == "number"]
    usual = [column for column in numeric if fold(column.name) in column_names.FLOW]
    if len(usual or numeric) != 1:
        raise table.error(
            f"say which of {listing(table.names)} holds the travellers, with `flow:`."
        )
    return (usual or numeric)[0]


def _from_matrix(
    table: Table,
    options: TravelOptions,
    regions: Labels | None,
    keys: list[Column | None],
    day: np.ndarray,
    days: int,
) -> tuple[Labels, np.ndarray, np.ndarray]:
    when, start, _ = keys
    filters = [table.find(name) for name in options.where]
    columns = [column for column in table.columns if column not in [when, *filters]]
    start = start or next(iter(columns), None)
    ends = [column for column in columns if column is not start and not is_total(column.name)]
    if start is None or not ends or not is_matrix(table) or start.texts == [start.name]:
        raise table.error(
            f"has the columns {listing(table.names, 6)}. Travel needs origin, destination and "
            "flow (name yours with `origin:`, `destination:` and `flow:`), or a matrix with "
            "the regions' labels along its top and down its side."
        )
    codes, froms = table.labels(start)
    regions, position = _positions(table, options, regions, froms + [c.name for c in ends])
    cells = table.block(ends, people=options.unit in (None, "people"))
    for column, values in zip(ends, np.nan_to_num(cells).T, strict=True):
        check_amounts(table, column, values, "a number of travellers")
    add = options.duplicates == "sum"
    flows = tabulate(table, (day, codes), (days, len(froms)), cells, keys=[when, start], add=add)
    origin, destination = position[: len(froms), None], position[None, len(froms) :]
    kept = (origin >= 0) & (destination >= 0)
    if blanks := int((np.isnan(flows) & kept & (origin != destination)).sum()):
        table.note(f"{blanks:,} empty cell(s) were read as no travel.", blanks / flows.size / 100)
    for labels in (origin[origin >= 0], destination[destination >= 0]):
        if not add and len(set(labels)) < len(labels):
            twice = regions.names[np.bincount(labels).argmax()]
            raise table.error(
                f'lists "{twice}" twice. Remove one or, for two parts, say `duplicates: sum`.'
            )
    used = kept & (flows > 0).any(axis=0)
    link, which = np.unique((origin * len(regions) + destination)[used], return_inverse=True)
    flow = np.zeros((len(link), days))
    np.add.at(flow, which, np.nan_to_num(flows[:, used]).T)
    return regions, link, np.ascontiguousarray(flow.T)
