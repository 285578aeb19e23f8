"""When each intervention starts and ends, in a few words."""

import datetime

import numpy as np
import pandas as pd
import xarray as xr

from quaranta.report import contents
from quaranta.report.files import run_tables
from quaranta.report.html.blocks import Cell
from quaranta.report.text import wording

_Columns = dict[str, np.ndarray]


def intervention_cells(result: xr.Dataset) -> dict[str, list[Cell]]:
    """For each intervention, a table's cell for each scenario."""
    events, zero = run_tables.events(result), contents.day_zero(result)
    names = contents.labels(result, "intervention.name") or list(events["intervention"].unique())
    columns = {str(key): events[key].to_numpy() for key in events}
    rows = events.groupby(["intervention", "scenario"], sort=False).indices
    groups = {pair: {key: x[own] for key, x in columns.items()} for pair, own in rows.items()}
    runs = result.sizes.get("replicate", 1) if "replicate" in events else 1
    return {
        name: [
            _from_events(groups[name, scenario], runs, zero)
            if (name, scenario) in groups
            else _without_events(result, name, scenario)
            for scenario in contents.labels(result, "scenario")
        ]
        for name in names
    }


def _without_events(result: xr.Dataset, name: str, scenario: str) -> Cell:
    if "intervention.share" in result:
        share = result["intervention.share"].sel({"scenario": scenario, "intervention.name": name})
        if share.values.any():
            return Cell("throughout")
    return Cell("never in force")


def _from_events(events: _Columns, runs: int, zero: datetime.date | None) -> Cell:
    """The first start and the last end; with replicates, their medians."""
    first, last, spells = _by_run_and_region(events, runs)
    ever = spells > 0
    start, end = _median(first.min(axis=1)), _median(last.max(axis=1))
    text = f"from {wording.day(start, zero)}" if np.isfinite(start) else "from the start"
    notes = [f"until {wording.day(end, zero)}" if end < np.inf else "still in force at the end"]
    if first.shape[1] > 1:
        regions, lasting = (int(_median(each.sum(axis=1))) for each in (ever, last == np.inf))
        some = f"{lasting:,} of " if 0 < lasting < regions else ""
        notes.append(f"in {some}{wording.count(regions, 'region')}")
        latest_start = _median(np.where(ever, first, -np.inf).max(axis=1))
        earliest_end = _median(np.where(ever, last, np.inf).min(axis=1))
        for words, day, other in (
            ("last starts", latest_start, start),
            ("first ends", earliest_end, end),
        ):
            if wording.day(day, zero) != wording.day(other, zero):
                notes.append(f"{words} {wording.day(day, zero)}")
    if spells.max() > 1:
        notes.append(
            f"{'up to ' if spells[ever].min() < spells.max() else ''}{spells.max()} spells"
        )
    if len(first) < runs:
        notes.append(f"starts in {wording.percent(len(first) / runs)} of runs")
    if 0 < (ended := int(np.sum(last.max(axis=1) < np.inf))) < len(first):
        notes.append(f"ends in {wording.percent(ended / runs)} of runs")
    return Cell(text, notes)


def _by_run_and_region(events: _Columns, runs: int) -> tuple[np.ndarray, ...]:
    """The first start, the last end (infinite while in force) and the number of spells."""
    run = pd.factorize(events["replicate"])[0] if runs > 1 else np.zeros(len(events["day"]), int)
    region = pd.factorize(events["region"])[0]
    days, starts = events["day"].astype(float), events["event"] == "start"
    shape = (run.max() + 1, region.max() + 1)
    first, last = np.full(shape, np.inf), np.full(shape, -np.inf)
    begun, ended = np.zeros(shape, int), np.zeros(shape, int)
    np.minimum.at(first, (run[starts], region[starts]), days[starts])
    np.maximum.at(last, (run[~starts], region[~starts]), days[~starts])
    np.add.at(begun, (run, region), starts)
    np.add.at(ended, (run, region), ~starts)
    return first, np.where(begun > ended, np.inf, last), begun


def _median(values: np.ndarray) -> float:
    return float(np.sort(values)[(len(values) - 1) // 2])  # the lower, not a mean with an infinity
