"""Travel before and during an intervention, from origin–destination flows."""

import datetime
import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from quaranta._errors import Caveat, QuarantaError, routine
from quaranta.analysis.arrival import Links, arrival_lags
from quaranta.analysis.assembly import issue_warnings
from quaranta.analysis.data_files import DataFiles, Day, Table, as_date, position_of, whole_number
from quaranta.data import Geography, Labels, Level, Travel, TravelOptions, read_travel
from quaranta.results.mobility import MobilityDescription, MobilityOptions
from quaranta.study.sections.travel_models import distances_km

_BINS_IN_A_DECADE = 5


def mobility(
    flows: Table,
    *,
    start: Day | None = None,
    days: int = 14,
    regions: Table | Sequence[Table] | None = None,
    by: str | None = None,
    reference: str | None = None,
    data: str | os.PathLike[str] | None = None,
) -> xr.Dataset:
    """Compare mean daily travel before and after a day, and measure how coupled the regions are.

    Args:
        flows: A table of travel: a file, a DataFrame, or a mapping with `file` and a reader's keys.
        start: The first day or date of the second period. Without it, the whole table is one
            period.
        days: The length of each period.
        regions: A table or tables of populations, coordinates and levels.
        by: The level that "within" and "between" refer to.
        reference: A region. This adds the order in which an outbreak there would reach the others.
        data: A folder to look for data files in.

    Returns:
        Each region's travel and `coupling` in each period, and how they changed.

    Examples:
        >>> import pandas as pd
        >>> import quaranta
        >>> flows = pd.DataFrame(
        ...     [
        ...         ("2025-03-03", "North", "North", 9000),
        ...         ("2025-03-03", "North", "South", 450),
        ...         ("2025-03-10", "North", "North", 8000),
        ...         ("2025-03-10", "North", "South", 80),
        ...     ],
        ...     columns=["date", "origin", "destination", "flow"],
        ... )
        >>> result = quaranta.mobility(flows, start="2025-03-10")
        >>> result["coupling"].sel(region="North").values.round(2).tolist()
        [0.05, 0.01]
    """
    files = DataFiles(data)
    if regions is None and (by is not None or reference is not None):
        raise QuarantaError('"by" and "reference" need a table of regions. Give --regions FILE.')
    geography = None if regions is None else files.geography(regions)
    source, keys = files.table(flows, TravelOptions, "flows")
    people = geography.population.sum(axis=1) if geography else None
    travel = read_travel(source, keys, geography.regions if geography else None, people=people)
    files.warnings += travel.notes
    periods = _periods(travel, start, whole_number(days, "days", 1, 10_000), files.warnings)
    means = np.array([travel.flow[rows].mean(axis=0) for rows in periods.values()])
    links, level = Links(travel.origin, travel.destination, means), _level(travel, geography, by)
    people = (
        None if geography is None else np.bincount(level.of_region, geography.population.sum(1))
    )
    variables = _by_region(links, level, people, files.warnings) | _network(links, level, geography)
    coordinates: dict[str, Any] = {"period": list(periods), "region": list(level.labels.names)}
    coordinates |= {"place": list(travel.regions), "trips": ["within", "between"]}
    inside = level.of_region[links.origin] == level.of_region[links.destination]
    daily = np.array([travel.flow[:, inside].sum(axis=1), travel.flow[:, ~inside].sum(axis=1)])
    totals = np.array([daily[:, rows].mean(axis=1) for rows in periods.values()])
    variables["total"] = (["period", "trips"], totals)
    if travel.dates:
        coordinates["date"] = np.array(travel.dates, dtype="datetime64[s]")
        variables["daily"] = (["trips", "date"], daily)
    if start is not None:
        variables["change"] = ("trips", _ratio(totals[1], totals[0]) - 1)
        for name in ("within", "leaving", "entering"):
            before, during = variables[name][1]
            variables[f"change.{name}"] = ("region", _ratio(during, before) - 1)
    options: dict[str, Any] = {"by": by}
    if start is not None:
        options |= {"start": str(as_date(start, "start")), "days": int(days)}
    if reference is not None and people is not None:
        first = position_of(reference, level.labels, "reference")
        lags = arrival_lags(links.between(level.of_region), people, level.labels, first)
        variables["arrival"] = (["period", "region"], lags)
        options["reference"] = level.labels.names[first]
    dates = {
        name: [str(travel.dates[row]) for row in rows] if travel.dates else []
        for name, rows in periods.items()
    }
    title = "Travel" if start is None else f"Travel before and from {options['start']}"
    description = MobilityDescription.extending(
        files.describe(), options=MobilityOptions(**options), periods=dates
    )
    issue_warnings(description.warnings)
    return xr.Dataset(variables, coordinates, description.attributes(title))


def _periods(
    travel: Travel, start: Day | None, days: int, warnings: list[str]
) -> dict[str, list[int]]:
    """The rows of the table that fall in each period."""
    if start is None:
        return {"all": list(range(len(travel.flow)))}
    if not travel.dates:
        raise QuarantaError('The flows have no dates. Name their column, or leave out "start".')
    offsets = np.array([(date - as_date(start, "start")).days for date in travel.dates])
    periods = {
        "before": np.flatnonzero((offsets >= -days) & (offsets < 0)).tolist(),
        "during": np.flatnonzero((offsets >= 0) & (offsets < days)).tolist(),
    }
    for name, rows in periods.items():
        if not rows:
            side = "before" if name == "before" else "from"
            raise QuarantaError(
                f"The flows have no date in the {days} days {side} "
                f"{start}. They run from {travel.dates[0]} to {travel.dates[-1]}."
            )
    mixes = [_weekdays([travel.dates[row] for row in rows]) for rows in periods.values()]
    if (unlike := np.abs(mixes[0] - mixes[1]).sum() / 2) > 1e-8:
        warnings.append(
            Caveat(
                "The two periods do not hold the same days of the week, "
                "so a weekly rhythm may pass "
                f"for a change; {unlike:.0%} of their days differ. "
                "Use whole weeks that the data cover.",
                unlike,
            )
        )
    return periods


def _weekdays(dates: list[datetime.date]) -> np.ndarray:
    """The share of these dates that falls on each day of the week."""
    return np.bincount([date.weekday() for date in dates], minlength=7) / len(dates)


def _level(travel: Travel, geography: Geography | None, by: str | None) -> Level:
    if geography and by is not None:
        return geography.levels[geography.level_named(by, "by")]
    labels = geography.regions if geography else Labels(travel.regions)
    return Level(labels, np.arange(len(labels)))


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return top / np.where(bottom > 0, bottom, np.nan)


def _by_region(
    links: Links, level: Level, people: np.ndarray | None, warnings: list[str]
) -> dict[str, Any]:
    start, end = level.of_region[links.origin], level.of_region[links.destination]

    def added(unit: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        return np.array(
            [np.bincount(unit, np.where(chosen, row, 0), len(level.labels)) for row in links.flow]
        )

    staying, leaving = added(start, start == end), added(start, start != end)
    found = {"within": staying, "leaving": leaving, "entering": added(end, start != end)}
    if not links.flow[:, links.origin == links.destination].any():
        said = "The flows have no trips from a place to itself, so "
        if people is None:
            warnings.append(
                Caveat(said + "there is no coupling. Give populations with --regions.", 0.1)
            )
        else:
            warnings.append(
                routine(said + "for the coupling, all who do not leave a region stay in it.")
            )
            staying = people - leaving
    found["coupling"] = _ratio(leaving, staying)
    variables: dict[str, Any] = {name: (["period", "region"], x) for name, x in found.items()}
    return variables | ({} if people is None else {"population": ("region", people)})


def _network(links: Links, level: Level, geography: Geography | None) -> dict[str, Any]:
    """The links between the table's own places, and the distributions over them."""
    variables: dict[str, Any] = {
        "link.origin": ("link", links.origin),
        "link.destination": ("link", links.destination),
        "link.flow": (["period", "link"], links.flow),
        "place.region": ("place", level.of_region),
    }
    flow = links.flow[:, links.origin != links.destination]
    variables |= _histogram("size", flow, np.ones(flow.shape))
    if geography is not None and geography.coordinates is not None:
        positions = geography.coordinates
        distance = distances_km(positions[links.origin], positions[links.destination])
        variables |= {
            "latitude": ("place", positions[:, 0]),
            "longitude": ("place", positions[:, 1]),
        }
        variables["link.distance"] = ("link", distance)
        apart = np.broadcast_to(distance[links.origin != links.destination], flow.shape)
        variables["distance"] = ("period", _ratio((apart * flow).sum(axis=1), flow.sum(axis=1)))
        variables |= _histogram("distance", apart, flow)
    return variables


def _histogram(name: str, values: np.ndarray, weights: np.ndarray) -> dict[str, Any]:
    """Each period's weights, in bins of equal ratio."""
    if not (values > 0).any():
        return {}
    scaled = np.log10(values[values > 0]) * _BINS_IN_A_DECADE
    edges = 10 ** (np.arange(np.floor(scaled.min()) - 1, scaled.max() + 2) / _BINS_IN_A_DECADE)
    counts = [np.histogram(x, edges, weights=w)[0] for x, w in zip(values, weights, strict=True)]
    return {
        f"{name}.low": (f"{name}.bin", edges[:-1]),
        f"{name}.high": (f"{name}.bin", edges[1:]),
        f"{name}.count": (["period", f"{name}.bin"], np.array(counts)),
    }
