"""The rows for a run with replicates or draws."""

import numpy as np
import pandas as pd
import xarray as xr

from quaranta._errors import Caveat, QuarantaError, listing, suggestion
from quaranta.fitting.forecasting.scores import LEVELS
from quaranta.report import contents
from quaranta.report.hubverse.ratios import is_ratio
from quaranta.report.hubverse.request import TOTAL, Request, among, spread_over
from quaranta.report.hubverse.rows import rows_of
from quaranta.results.study import StudyDescription

CUMULATIVE = "cum "  # from the first day of horizon 1
SINCE_START = "total "  # from day 0
_FEW_RUNS = 100


def rows_of_run(result: xr.Dataset, request: Request, notes: list[str]) -> pd.DataFrame:
    zero = day_zero(result)
    origin = zero if request.origin is None else np.datetime64(request.origin, "D")
    length, days = 1 if request.daily else 7, result["day"].values
    first_end = int((origin - zero).astype(int)) + length
    if request.weekday is not None:
        first_end -= (pd.Timestamp(origin).weekday() - request.weekday) % 7
    fitting = max(1, (days[-1] - first_end) // length + 1)
    horizons = np.array(request.horizons or range(1, fitting + 1))
    ends = first_end + length * (horizons - 1)
    tables = []
    for target in request.targets or usual_targets(result):
        values = _summarised(paths(result, target, horizons, ends, length, request), request)
        output_type = "sample" if request.samples else "quantile"
        tables.append(
            rows_of(values.expand_dims(target=[target]), origin, zero + ends, output_type)
        )
    table = pd.concat(tables, ignore_index=True)
    notes += _mixed_levels(result, table) + ([] if request.samples else few_runs(result))
    return table.drop(columns="scenario_id") if _has_no_scenarios(result) else table


def paths(
    result: xr.Dataset,
    target: str,
    horizons: np.ndarray,
    ends: np.ndarray,
    length: int,
    request: Request,
) -> xr.DataArray:
    """A target in each run, for periods of `length` days that end on the days `ends`."""
    daily, is_flow = series(result, target)
    starts = ends - (length - 1) if is_flow else ends
    if target.startswith(CUMULATIVE):
        if horizons[0] < 1:
            raise QuarantaError(
                f'"{target}" counts from horizon 1. Leave out earlier ones, or export '
                f'"{SINCE_START}{target.removeprefix(CUMULATIVE)}", which counts from day 0.'
            )
        starts = ends - length * horizons + 1
    elif target.startswith(SINCE_START):
        starts = np.minimum(ends, 0)
    _check_days(starts, ends, horizons, result["day"].values, day_zero(result))
    scenarios = among(request.scenarios, contents.labels(result, "scenario"), "scenario")
    periods = _over_periods(daily.sel(scenario=scenarios), starts, ends, horizons)
    if not np.isfinite(periods).all():
        raise QuarantaError(f'"{target}" has no value in some runs. Choose other targets.')
    values = _with_totals(periods, request.groups).rename(scenario="scenario_id")
    if not is_ratio(result, _base(target)):
        return values
    if "group" in periods.dims and not request.groups:
        raise QuarantaError(f'"{target}" is a ratio, whose groups do not add up. Give --groups.')
    sums = {"region": "location", "group": "age_group"}
    return values.drop_sel({column: TOTAL for dim, column in sums.items() if dim in periods.dims})


def few_runs(result: xr.Dataset) -> list[str]:
    if (runs := result.sizes["replicate"]) >= _FEW_RUNS:
        return []
    said = f"With only {runs} runs the outer quantiles are rough. Use {_FEW_RUNS} or more."
    return [Caveat(said, 1 / runs)]


def other_names(result: xr.Dataset) -> list[dict[str, str]]:
    """For each level that only names the regions differently, each region's name in it."""
    regions = contents.labels(result, "region")
    levels = (contents.labels(result, str(x)) for x in result.coords if str(x).startswith("level."))
    return [dict(zip(regions, x, strict=True)) for x in levels if len(set(x)) == len(regions)]


def _mixed_levels(result: xr.Dataset, table: pd.DataFrame) -> list[str]:
    regions = {TOTAL, *contents.labels(result, "region")}
    is_other = ~table["location"].isin(regions)
    others = table.loc[is_other, "target"].unique()
    if not len(others) or (table.loc[~is_other, "location"] == TOTAL).all():
        return []
    said = (
        f"{listing(others)} is observed at another level than the run's regions, so the file has "
        "two kinds of location. Choose targets with --target, or run with --by that level."
    )
    return [Caveat(said, is_other.mean())]


def _has_no_scenarios(result: xr.Dataset) -> bool:
    return contents.labels(result, "scenario") == ["baseline"]


def day_zero(result: xr.Dataset) -> np.datetime64:
    if result.sizes.get("replicate", 0) < 2:
        raise QuarantaError(
            "This result has no uncertainty, and a hub takes a distribution. Run the study with "
            "--replicates 200, or fit it and run the fitted study."
        )
    if "day" not in result.dims or not known_targets(result):
        raise QuarantaError(
            "This result does not have each run's trajectories, which a week's quantiles need. "
            'Run its study with "quaranta run --keep everything".'
        )
    if (zero := contents.day_zero(result)) is None:
        raise QuarantaError(
            "This result has no dates, which a hub needs. Give the study a start, as in "
            '"time: {start: 2020-02-24, days: 100}", and run it again.'
        )
    return np.datetime64(zero, "D")


def known_targets(result: xr.Dataset) -> dict[str, str]:
    """Each target's variable. A name of the model's own comes before an observation's."""
    description = StudyDescription.of(result)
    own = [*description.compartments, *(flow.name for flow in description.flows)]
    found = {name: name for name in own if name in result}
    observed = [name for name in contents.with_prefix(result, "modelled.") if name not in own]
    return found | {name: f"modelled.{name}" for name in observed}


def _is_flow(values: xr.DataArray) -> bool:
    return values.attrs.get("role") == "flow" or values.attrs.get("kind") == "new"


def usual_targets(result: xr.Dataset) -> list[str]:
    known = known_targets(result)
    return [name for name, key in known.items() if key != name or _is_flow(result[key])]


def _base(target: str) -> str:
    return target.removeprefix(CUMULATIVE if target.startswith(CUMULATIVE) else SINCE_START)


def series(result: xr.Dataset, target: str) -> tuple[xr.DataArray, bool]:
    """A target's daily values, and whether they are a flow."""
    name, known = _base(target), known_targets(result)
    if name not in known:
        mend = suggestion(name, known)
        if name in contents.drawable(result) and name not in result:
            mend = 'Only its quantiles were kept: run the study with "--keep everything".'
        raise QuarantaError(f'This result has no target "{name}". {mend}')
    values = result[known[name]].reset_coords(drop=True)
    if name != target and not _is_flow(values):
        raise QuarantaError(f'"{target}": only flows add up over time. Export "{name}" itself.')
    axes = {f"{name}.{axis}": axis for axis in ("region", "group")}
    renamed = values.rename({old: new for old, new in axes.items() if old in values.dims})
    return _with_run_labels(renamed, result), _is_flow(values)


def _with_run_labels(values: xr.DataArray, result: xr.Dataset) -> xr.DataArray:
    """An observation's table may name the regions where the run has their codes, or the reverse."""
    own = contents.labels(values, "region")
    if set(own) <= set(contents.labels(result, "region")):
        return values
    for names in other_names(result):
        regions = {name: region for region, name in names.items()}
        if set(own) <= set(regions):
            return values.assign_coords(region=[regions[name] for name in own])
    return values


def _check_days(
    starts: np.ndarray,
    ends: np.ndarray,
    horizons: np.ndarray,
    days: np.ndarray,
    zero: np.datetime64,
) -> None:
    for start, end, horizon in zip(starts, ends, horizons, strict=True):
        if np.count_nonzero((days >= start) & (days <= end)) < end - start + 1:
            raise QuarantaError(
                f"Horizon {horizon} needs {zero + start} to {zero + end}, but the result runs from "
                f"{zero + days[0]} to {zero + days[-1]}. Change the study's time.start "
                "or time.days, or choose another --origin or --horizons."
            )


def _over_periods(
    daily: xr.DataArray, starts: np.ndarray, ends: np.ndarray, horizons: np.ndarray
) -> xr.DataArray:
    daily = daily.transpose("day", ...)
    first, last = (np.searchsorted(daily["day"].values, days) for days in (starts, ends))
    sums = np.stack([daily.values[a : b + 1].sum(axis=0) for a, b in zip(first, last, strict=True)])
    coords = {"horizon": horizons} | {dim: daily[dim].values for dim in daily.dims[1:]}
    # A solver's error can leave a count a hair below zero, which hubs refuse.
    return xr.DataArray(np.where((sums < 0) & (sums > -1e-3), 0, sums), coords, list(coords))


def _with_totals(values: xr.DataArray, groups: bool) -> xr.DataArray:
    """With totals over regions and groups, taken run by run because quantiles do not add up."""
    if "group" in values.dims and not groups:
        values = values.sum("group", skipna=False)
    columns = {"region": "location", "group": "age_group"} if groups else {"region": "location"}
    for dim, column in columns.items():
        if dim not in values.dims:
            values = values.expand_dims({column: [TOTAL]})
            continue
        if TOTAL in (labels := contents.labels(values, dim)):
            raise QuarantaError(f'A {dim} is called "{TOTAL}", as their sum is. Rename it.')
        total = values.sum(dim, skipna=False).expand_dims({column: [TOTAL]})
        parts = values.rename({dim: column}).assign_coords({column: labels})
        values = xr.concat([total, parts], column)
    return values


def _summarised(values: xr.DataArray, request: Request) -> xr.DataArray:
    if request.samples:
        chosen = values.isel(replicate=spread_over(request.samples, values.sizes["replicate"]))
        numbered = chosen.assign_coords(replicate=np.arange(1, request.samples + 1))
        return numbered.rename(replicate="output_type_id")
    found = values.quantile(request.levels or LEVELS.tolist(), "replicate", skipna=False)
    return found.rename(quantile="output_type_id")
