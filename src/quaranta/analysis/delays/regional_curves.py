"""Each region's observed curve, from a table or from a study's observations."""

import datetime
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quaranta._errors import Caveat, QuarantaError, listing, suggestion
from quaranta.analysis.arrival import Links
from quaranta.analysis.data_files import DataFiles, Day, Table, as_date
from quaranta.data import Geography, Observed, SeriesOptions, align_series, read_series
from quaranta.study.built_in import built_in_studies
from quaranta.study.load import load_resolved
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.syntax.python_values import built_in


@dataclass(frozen=True, eq=False)
class RegionalCurves:
    """Counts by day and by unit of `level`: running totals, or else people in a state."""

    name: str
    geography: Geography
    level: str
    start: datetime.date | None
    days: np.ndarray
    counts: np.ndarray
    running: bool
    travel: Links | None = None


def is_study(source: Any) -> bool:
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        return path.suffix in (".yaml", ".yml") or path.is_dir() or source in built_in_studies()
    if isinstance(source, Mapping):
        return "format" in source
    return not isinstance(source, pd.DataFrame)


def last_day(until: Day, start: datetime.date | None) -> int:
    until = built_in(until)
    if str(until).removeprefix("-").isdecimal():
        return int(str(until))
    if start is None:
        raise QuarantaError(
            f'until is "{until}", but the data have day numbers. Give one of those.'
        )
    return (as_date(until, "until") - start).days


def from_table(
    files: DataFiles,
    table: Table,
    regions: Table | Sequence[Table] | None,
    by: str | None,
    until: Day | None,
    **keys: Any,
) -> RegionalCurves:
    source, options = files.table(table, SeriesOptions, "counts", **keys)
    if regions is None:
        raise QuarantaError(
            "Curves are compared for each person, so the regions' populations are needed. Give a "
            "table of them with --regions FILE (regions= in Python)."
        )
    geography, series = files.geography(regions), read_series(source, options)
    start = datetime.date.fromordinal(int(series.times[0])) if series.dated else None
    state = series.kind == "state"
    last = None if until is None else last_day(until, start)
    data = align_series(series, start=start, geography=geography, by=by, state=state, until=last)
    files.warnings += data.notes
    if data.level is None:
        raise QuarantaError(f"{options.file}: has no regions. Name their column with `region:`.")
    counts = _counts(data, state, geography, files.warnings)
    name = options.column or series.column
    return RegionalCurves(name, geography, data.level, start, data.days, counts, not state)


def from_study(
    files: DataFiles, source: Any, observation: str | None, by: str | None
) -> RegionalCurves:
    study = load_resolved(source, data=files.inputs.data)
    regional = [name for name, one in study.observations.items() if one.data.level]
    if not regional or study.cells.geography is None:
        raise study.location.error(
            " ".join(["it has no observations by region. Add some.", *study.missing.values()])
        )
    if observation not in (None, *regional):
        mend = suggestion(str(observation), regional)
        raise study.location.error(f'there are no observations "{observation}" by region. {mend}')
    name, geography = observation or regional[0], study.cells.geography
    data, running = study.observations[name].data, study.observations[name].matches.of_flows
    files.warnings += study.warnings
    files.inputs.used |= study.inputs.used
    counts, level = _counts(data, not running, geography, files.warnings), str(data.level)
    if by is not None:
        own, level = geography.levels[level], geography.level_named(by, "by")
        parent = own.within(geography.levels[level])
        if parent is None:
            raise QuarantaError(f'by: the data are by "{data.level}", which is not within "{by}".')
        counts = np.stack([counts[:, parent == x].sum(axis=1) for x in range(parent.max() + 1)], 1)
    return RegionalCurves(
        name, geography, level, study.start, data.days, counts, running, _travel(study)
    )


def _travel(study: ResolvedStudy) -> Links | None:
    """The study's travel in people a day. Activity mixing has none: it does not say how many go."""
    travel, geography = study.mobility, study.cells.geography
    if travel is None or geography is None or travel.mixing == "activity":
        return None
    people = geography.population.sum(axis=1)[travel.origin]
    return Links(travel.origin, travel.destination, travel.shares[:1] * people)


def _counts(data: Observed, state: bool, geography: Geography, warnings: list[str]) -> np.ndarray:
    values = data.values.sum(axis=2)
    if data.totals is not None:
        values = data.totals.sum(axis=2)
    elif not state:
        gaps = np.isnan(values)
        values = np.where(gaps, np.nan, np.nancumsum(values, axis=0))
        has_earlier = np.logical_or.accumulate(~gaps)
        has_later = np.logical_or.accumulate(~gaps[::-1])[::-1]
        inner = gaps & has_earlier & has_later
        if inner.any():
            short = listing((data.units[i] for i in np.flatnonzero(inner.any(axis=0))), 5)
            warnings.append(
                Caveat(
                    f"The new counts of {short} have gaps, so their totals run low and late. "
                    f"{inner.sum():,} values are missing.",
                    max(inner.mean(axis=0).max(), 0.01),
                )
            )
    assert data.units == geography.levels[str(data.level)].labels.names
    return values
