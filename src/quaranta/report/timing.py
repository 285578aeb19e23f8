"""When each measure starts and ends, in a few words."""

import datetime

import numpy as np
import pandas as pd
import xarray as xr

from quaranta.report import about, run_tables, wording
from quaranta.report.blocks import Cell


def measure_cells(result: xr.Dataset) -> dict[str, list[Cell]]:
    """For each measure, a cell for each scenario."""
    events, zero = run_tables.events(result), about.day_zero(result)
    names = about.labels(result, "intervention.name") or list(events["intervention"].unique())
    groups = dict(iter(events.groupby(["intervention", "scenario"], sort=False)))
    runs = result.sizes.get("replicate", 1) if "replicate" in events else 1
    return {
        name: [
            _from_events(groups[name, scenario], runs, zero)
            if (name, scenario) in groups
            else _without_events(result, name, scenario)
            for scenario in about.labels(result, "scenario")
        ]
        for name in names
    }


def _without_events(result: xr.Dataset, name: str, scenario: str) -> Cell:
    if "intervention.share" in result:
        share = result["intervention.share"].sel({"scenario": scenario, "intervention.name": name})
        if share.values.any():
            return Cell("throughout")
    return Cell("never in force")


def _from_events(events: pd.DataFrame, runs: int, zero: datetime.date | None) -> Cell:
    """The first start and the last end; with replicates, their medians."""
    run = pd.factorize(events["replicate"])[0] if runs > 1 else np.zeros(len(events), int)
    region, regions = pd.factorize(events["region"])
    days, starts = events["day"].to_numpy(float), (events["event"] == "start").to_numpy()
    first, last = np.full(run.max() + 1, np.inf), np.full(run.max() + 1, -np.inf)
    np.minimum.at(first, run[starts], days[starts])
    np.maximum.at(last, run[~starts], days[~starts])
    lasting = np.bincount(run, np.where(starts, 1, -1)) > 0
    last[lasting] = np.inf

    start, end = (float(np.quantile(moments, 0.5, method="lower")) for moments in (first, last))
    text = f"from {wording.day(start, zero)}" if np.isfinite(start) else "from the start"
    notes = [f"until {wording.day(end, zero)}" if np.isfinite(end) else "still in force at the end"]
    if len(regions) > 1:
        notes.append(f"{wording.count(len(regions), 'region')}, each in its own time")
    if (spells := np.unique((run * len(regions) + region)[starts], return_counts=True)[1]).size:
        most, least = spells.max(), spells.min()
        notes += [f"{'' if least == most else 'up to '}{most} spells"] if most > 1 else []
    if len(first) < runs:
        notes.append(f"starts in {wording.percent(len(first) / runs)} of runs")
    if 0 < lasting.mean() < 1:
        notes.append(f"ends in {wording.percent(1 - lasting.mean())} of those it starts in")
    return Cell(text, notes)
