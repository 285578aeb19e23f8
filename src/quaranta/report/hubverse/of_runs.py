"""The rows for a run with replicates or draws."""

import warnings

import numpy as np
import pandas as pd
import xarray as xr

from quaranta._errors import QuarantaError, QuarantaWarning, suggestion
from quaranta.fitting.forecasting.scores import LEVELS
from quaranta.report import contents
from quaranta.report.hubverse.request import TOTAL, Request, among, spread_over
from quaranta.report.hubverse.rows import rows_of
from quaranta.results.study import StudyDescription

_CUMULATIVE = "cum "
_FEW_RUNS = 100


def rows_of_run(result: xr.Dataset, request: Request) -> pd.DataFrame:
    zero = _day_zero(result)
    origin = zero if request.origin is None else request.origin
    length, days = 1 if request.daily else 7, result["day"].values
    first_end = int((origin - zero).astype(int)) + length
    if request.weekday is not None:
        first_end -= (pd.Timestamp(origin).weekday() - request.weekday) % 7
    fitting = max(1, (days[-1] - first_end) // length + 1)
    horizons = np.array(request.horizons or range(1, fitting + 1))
    ends = first_end + length * (horizons - 1)
    scenarios = among(request.scenarios, contents.labels(result, "scenario"), "scenario")
    tables = []
    for target in request.targets or _usual_targets(result):
        daily, is_flow = _series(result, target)
        starts = ends - (length - 1) if is_flow else ends
        if is_cumulative := target.startswith(_CUMULATIVE):
            starts = np.full_like(ends, first_end - length + 1)
        _check_days(starts, ends, horizons, days, zero, is_cumulative)
        periods = _over_periods(daily.sel(scenario=scenarios), starts, ends, horizons)
        values = _summarised(_with_totals(periods, request.groups), request)
        if not np.isfinite(values).all():
            raise QuarantaError(f'"{target}" has no value in some runs. Choose other targets.')
        values = values.rename(scenario="scenario_id").expand_dims(target=[target])
        output_type = "sample" if request.samples else "quantile"
        tables.append(rows_of(values, origin, zero + ends, output_type))
    if not request.samples and (runs := result.sizes["replicate"]) < _FEW_RUNS:
        said = f"With only {runs} runs the outer quantiles are rough. Use {_FEW_RUNS} or more."
        warnings.warn(said, QuarantaWarning, stacklevel=3)
    table = pd.concat(tables, ignore_index=True)
    return table.drop(columns="scenario_id") if _has_no_scenarios(result) else table


def _has_no_scenarios(result: xr.Dataset) -> bool:
    return contents.labels(result, "scenario") == ["baseline"]


def _day_zero(result: xr.Dataset) -> np.datetime64:
    if result.sizes.get("replicate", 0) < 2:
        raise QuarantaError(
            "This result has no uncertainty, and a hub takes a distribution. Run the study with "
            "--replicates 200, or fit it and run the fitted study."
        )
    if "day" not in result.dims or not _known(result):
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


def _known(result: xr.Dataset) -> dict[str, str]:
    """Each target's variable. A name of the model's own comes before an observation's."""
    description = StudyDescription.of(result)
    own = [*description.compartments, *(flow.name for flow in description.flows)]
    found = {name: name for name in own if name in result}
    observed = [name for name in contents.with_prefix(result, "modelled.") if name not in own]
    return found | {name: f"modelled.{name}" for name in observed}


def _is_flow(values: xr.DataArray) -> bool:
    return values.attrs.get("role") == "flow" or values.attrs.get("kind") == "new"


def _usual_targets(result: xr.Dataset) -> list[str]:
    known = _known(result)
    return [name for name, key in known.items() if key != name or _is_flow(result[key])]


def _series(result: xr.Dataset, target: str) -> tuple[xr.DataArray, bool]:
    name, known = target.removeprefix(_CUMULATIVE), _known(result)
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
    return renamed, _is_flow(values)


def _check_days(
    starts: np.ndarray,
    ends: np.ndarray,
    horizons: np.ndarray,
    days: np.ndarray,
    zero: np.datetime64,
    is_cumulative: bool,
) -> None:
    if is_cumulative and horizons[0] < 1:
        raise QuarantaError("A cumulative target counts from horizon 1. Leave out earlier ones.")
    for start, end, horizon in zip(starts, ends, horizons, strict=True):
        if np.count_nonzero((days >= start) & (days <= end)) < end - start + 1:
            raise QuarantaError(
                f"Horizon {horizon} needs {zero + start} to {zero + end}, but the result runs from "
                f"{zero + days[0]} to {zero + days[-1]}. Change --origin or --horizons, or raise "
                "time.days."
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
