"""How many days each region's epidemic runs behind another's."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from quaranta._errors import Caveat, QuarantaError, listing
from quaranta.analysis.arrival import Links, arrival_lags, rank_correlation
from quaranta.analysis.assembly import issue_warnings
from quaranta.analysis.data_files import DataFiles, Day, Table, position_of, whole_number
from quaranta.analysis.delays import regional_curves
from quaranta.analysis.delays.lags import RULES, lags, resampled
from quaranta.analysis.delays.regional_curves import RegionalCurves
from quaranta.data import TravelOptions, read_travel
from quaranta.results.delays import DelaysDescription, DelaysOptions
from quaranta.study.load import StudyLike

_MOST_DRAWS = 10_000
_LEVELLED = 1.05  # a curve that grows less than this in the last quarter of its days


def delays(
    source: Table | StudyLike,
    *,
    regions: Table | Sequence[Table] | None = None,
    column: str | None = None,
    cumulative: bool | None = None,
    until: Day | None = None,
    reference: str | None = None,
    by: str | None = None,
    travel: Table | None = None,
    draws: int = 200,
    seed: int | None = None,
    data: str | os.PathLike[str] | None = None,
) -> xr.Dataset:
    """Measure how many days each region's epidemic is behind that of a reference region.

    Args:
        source: A table of counts by region and day, or a study with observations by region.
        regions: With a table of counts, the table or tables of populations.
        column: The table's column of counts, or the name of the study's observation.
        cumulative: Whether the table holds running totals.
        until: The last day or date to use.
        reference: The region that the others are timed against. By default, the one with most cases
            for each person.
        by: A level to add the regions up to.
        travel: A table of travel, in place of any that the study has. The delays that travel alone
            would give are set beside the observed ones.
        draws: How many resamples of the counts give the intervals.
        seed: The seed of the resamples.
        data: A folder to look for data files in.

    Returns:
        Each region's `delay` by two rules, with its 95% interval from `low` to `high`.

    Examples:
        >>> import pandas as pd
        >>> import quaranta
        >>> days = range(20)
        >>> north, south = ([round(x * 1.3**day) for day in days] for x in (1000, 1000 / 1.3**4))
        >>> cases = pd.DataFrame({"day": days, "North": north, "South": south})
        >>> people = pd.DataFrame({"region": ["North", "South"], "population": [5e6, 5e6]})
        >>> result = quaranta.delays(cases, regions=people, cumulative=True, draws=0)
        >>> round(result["delay"].sel(rule="crossings", region="South").item(), 1)
        4.0
    """
    draws = whole_number(draws, "draws", 0, _MOST_DRAWS)
    seed, files = whole_number(seed or 0, "seed", 0, 2**63 - 1), DataFiles(data)
    if not regional_curves.is_study(source):
        keys = {"column": column, "cumulative": cumulative}
        curves = regional_curves.from_table(files, source, regions, by, until, **keys)
    elif regions is None and cumulative is None:
        curves = regional_curves.from_study(files, source, column, by)
    else:
        raise QuarantaError('A study says its own "regions" and "cumulative". Leave them out.')
    curves = _cut(curves, until)
    level = curves.geography.levels[curves.level]
    people = np.bincount(level.of_region, curves.geography.population.sum(axis=1))
    people = np.where(people > 0, people, np.nan)
    shares = curves.counts / people
    if reference is None:
        first = int(np.nansum(shares, axis=0).argmax())
    else:
        first = position_of(reference, level.labels, "reference")
    found = np.array([lags(curves.days, own, shares[:, first]) for own in shares.T]).T
    files.warnings += _delay_warnings(curves, found[0], first)
    intervals = _intervals(curves, people, first, draws, seed)
    low, high = np.where(np.isnan(found[:2]), np.nan, intervals)
    by_rule = ["rule", "region"]
    variables: dict[str, Any] = {
        "delay": (by_rule, found[:2]),
        "low": (by_rule, low),
        "high": (by_rule, high),
        "spread": ("region", found[2]),
        "population": ("region", np.nan_to_num(people)),
        "curve": (["day", "region"], shares),
    }
    leader = level.labels.names[first]
    options = DelaysOptions(
        column=column,
        cumulative=cumulative,
        by=by,
        until=None if until is None else str(until),
        reference=leader,
        draws=draws,
    )
    by_travel = {}
    if links := _links(files, travel, curves):
        arrival = arrival_lags(links, np.nan_to_num(people), level.labels, first)[0]
        variables["arrival"] = ("region", arrival)
        by_travel["rank_correlation"] = rank_correlation(arrival, found[0])
    coordinates = {"rule": list(RULES), "region": list(level.labels.names)}
    result = xr.Dataset(variables, coordinates | {"day": curves.days})
    if curves.start:
        dates = np.datetime64(curves.start, "D") + curves.days
        result.coords["date"] = ("day", dates.astype("datetime64[s]"))
    description = DelaysDescription.extending(
        files.describe(),
        reference=leader,
        series=curves.name,
        running=curves.running,
        options=options,
        **by_travel,
    )
    issue_warnings(description.warnings)
    return result.assign_attrs(description.attributes(f"Delays behind {leader}"), seed=seed)


def _cut(curves: RegionalCurves, until: Day | None) -> RegionalCurves:
    if until is None:
        return curves
    kept = curves.days <= regional_curves.last_day(until, curves.start)
    if kept.sum() < 2:
        raise QuarantaError(f"The data have fewer than two days up to {until}. Give a later day.")
    return replace(curves, days=curves.days[kept], counts=curves.counts[kept])


def _delay_warnings(curves: RegionalCurves, found: np.ndarray, first: int) -> list[str]:
    names = curves.geography.levels[curves.level].labels.names
    warnings: list[str] = []
    if np.isnan(found[first]):
        raise QuarantaError(
            f'The curve of "{names[first]}" does not rise, so nothing can be timed against it. '
            "Choose another reference, or a later last day."
        )
    if absent := [names[i] for i in np.flatnonzero(np.isnan(found))]:
        warnings.append(
            Caveat(
                f"There is no delay for {listing(absent, 6)}: no rise through values that "
                f'"{names[first]}" also passes. That is {len(absent):,} of {len(names):,} regions.',
                max(len(absent) / len(names), 0.01),
            )
        )
    leading = np.fmax.accumulate(curves.counts[:, first])
    if leading[-1] < _LEVELLED * leading[(len(leading) - 1) * 3 // 4]:
        warnings.append(
            Caveat(
                f'The curve of "{names[first]}" has levelled off, '
                "so a region with a smaller epidemic "
                "looks later than it was. Keep to the rise, with --until (until= in Python).",
                0.5,
            )
        )
    return warnings


def _intervals(
    curves: RegionalCurves, people: np.ndarray, first: int, draws: int, seed: int
) -> np.ndarray:
    """95% intervals by (end, rule, region), or NaN where a quarter of resamples have no delay."""
    ends = np.full((2, len(RULES), len(people)), np.nan)
    if not draws:
        return ends
    rng = np.random.default_rng(seed)

    def copies(unit: int) -> np.ndarray:
        counts = resampled(curves.counts[:, unit], curves.running, draws, rng)
        return counts / people[unit]

    references = copies(first)
    for unit in range(len(people)):
        pairs = zip(references if unit == first else copies(unit), references, strict=True)
        drawn = np.array([lags(curves.days, *pair) for pair in pairs]).T
        for rule, values in enumerate(drawn[: len(RULES)]):
            if np.isnan(values).mean() < 0.25:
                ends[:, rule, unit] = np.nanquantile(values, (0.025, 0.975))
    return ends


def _links(files: DataFiles, table: Table | None, curves: RegionalCurves) -> Links | None:
    links, geography = curves.travel, curves.geography
    if table is not None:
        read = read_travel(
            *files.table(table, TravelOptions, "travel"),
            geography.regions,
            people=geography.population.sum(axis=1),
        )
        files.warnings += read.notes
        links = Links(read.origin, read.destination, read.flow.mean(axis=0, keepdims=True))
    return links.between(geography.levels[curves.level].of_region) if links else None
