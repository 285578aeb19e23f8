"""One number for each region or group, from a column of a table."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quaranta._errors import Caveat, QuarantaError
from quaranta.data.geography.geography import Geography
from quaranta.data.io.options import TableOptions, ValueOptions
from quaranta.data.io.raw_table import Source
from quaranta.data.io.reading import read_table
from quaranta.data.series.group_matching import match_groups
from quaranta.data.series.region_matching import match_regions
from quaranta.data.series.series import Series, series_of


@dataclass(frozen=True, eq=False)
class Values:
    """The numbers that were read, as (regions or 1, groups or 1), and the warnings about them."""

    values: np.ndarray
    notes: tuple[str, ...]


def read_series_or_values(source: Source, options: ValueOptions) -> Series:
    """One column of a table, with or without dates."""
    return series_of(read_table(source, options), options)


def one_day_values(
    series: Series, options: ValueOptions, geography: Geography | None, groups: Sequence[str]
) -> Values:
    """The column's value for each region and group, on the day `on` if it is dated.

    The value of a larger unit goes to each of its regions, or with `share` is divided among them.
    """
    file, series = options.file, _on_one_day(series, options)
    aggregation = match_regions(series, geography, None)
    grouping = match_groups(series, groups, geography.bands if geography else {})
    cells = np.nan_to_num(series.values) if options.missing == "zero" else series.values
    values = grouping.apply(aggregation.apply(cells))[0]
    only = np.zeros(1, dtype=int)
    unit = (
        geography.levels[aggregation.level].of_region if geography and aggregation.level else only
    )
    group = grouping.of_study if grouping.names else only
    padded = np.pad(values, [(0, 0), (0, 1)], constant_values=np.nan)  # group -1 has no value
    values = padded[np.ix_(unit, group)]
    if options.missing == "zero":
        values = np.nan_to_num(values)
    if np.isnan(values).any():
        r, g = np.argwhere(np.isnan(values))[0]
        names = [aggregation.units[unit[r]]] if aggregation.units else []
        names += [groups[g]] if grouping.names else []
        raise QuarantaError(
            f'{file}: "{series.column}" has no value for {" ".join(names) or "that day"}. Fill it '
            "in, or say `missing: zero`."
        )
    notes = [*series.notes, *aggregation.notes, *grouping.notes]
    if options.share:
        values = _shared(values, unit, group, geography, file)
    elif len(set(unit)) < len(unit) or len(set(group)) < len(group):
        text = (
            f'{file}: each region and group takes the whole "{series.column}" of the larger one '
            "that it is in. For counts, say `share: true`."
        )
        are_counts = (values % 1 == 0).all() and values.max() >= 10
        notes.append(Caveat(text, 0.5 if are_counts else 0))
    return Values(values, tuple(notes))


def read_numbers(source: Source, file: str, names: Sequence[str]) -> dict[str, np.ndarray]:
    """The named columns of a table, which may have no gaps."""
    table = read_table(source, TableOptions(file=file))
    columns = [table.named("parameters", name) for name in names]
    values = table.block(columns) if columns else np.empty((len(table.rows), 0))
    if np.isnan(values).any():
        row, at = np.argwhere(np.isnan(values))[0]
        raise table.error_at(columns[at], row, "is not a number. Fill it in, or remove the row.")
    return {name: values[:, i].copy() for i, name in enumerate(names)}


def _on_one_day(series: Series, options: ValueOptions) -> Series:
    def shown(time: int) -> object:
        return datetime.date.fromordinal(time) if series.dated else f"day {time}"

    times, on = series.times.tolist(), options.on
    if on is None and len(times) <= 1:
        return series
    if not times:
        raise QuarantaError(f"{options.file}: has no dates for `on:`. Name them with `date:`.")
    wanted = on.toordinal() if isinstance(on, datetime.date) else on
    if wanted not in times:
        fault = "has several dates" if on is None else f"has no rows for {on}"
        raise QuarantaError(
            f"{options.file}: {fault}. Choose one from {shown(times[0])} to {shown(times[-1])} "
            "with `on:`."
        )
    keep = series.times == wanted
    return series.at(keep)


def _shared(
    values: np.ndarray, unit: np.ndarray, group: np.ndarray, geography: Geography | None, file: str
) -> np.ndarray:
    if geography is None or (len(group) > 1 and len(group) != geography.population.shape[1]):
        raise QuarantaError(f"{file}: `share:` needs a table of the regions' and groups' people.")
    people = geography.population
    if len(group) == 1:
        people = people.sum(axis=1, keepdims=True)
    cell = np.broadcast_to(unit[:, None] * len(group) + group, people.shape)
    totals = np.bincount(cell.ravel(), people.ravel())[cell]
    return values * np.divide(people, totals, out=np.zeros(people.shape), where=totals > 0)
