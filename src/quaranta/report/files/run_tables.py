"""The CSV files of a run."""

import pandas as pd
import xarray as xr

from quaranta.report import comparison, contents
from quaranta.report.files.csv_file import LongTable
from quaranta.results.study import StudyDescription


def summary(result: xr.Dataset) -> LongTable:
    """The outcomes, by region if the result has them so."""
    name = "summary.by_region" if "summary.by_region" in result else "summary"
    values = comparison.mean(result[name])
    return _outcome_table(values.to_dataset(name="value"))


def intervals(result: xr.Dataset) -> LongTable:
    """The spread of the total outcomes, and of their differences from the reference."""
    compared = comparison.compare(result["summary"], contents.reference(result))
    return _outcome_table(compared.drop_vars("paired"))


def trajectories(result: xr.Dataset) -> LongTable:
    """Every compartment, memory and flow, in every cell and replicate."""
    columns = {name: result[name] for name in contents.trajectories(result)}
    used = {dim for column in columns.values() for dim in column.dims}
    dims = [dim for dim in ("scenario", "replicate", "day", "region", "group") if dim in used]
    labels = {dim: result[dim] for dim in ("region", "group", "replicate") if dim in used}
    return LongTable(dims, _scenario_and_day(result) | labels | columns)


def strata(result: xr.Dataset) -> LongTable:
    """The variables that strata split, with a column for each stratum.

    One that a stratum does not split has rows with no label there, so every column adds up.
    """
    columns = {name: result[f"strata.{name}"] for name in contents.with_prefix(result, "strata.")}
    used = {dim for column in columns.values() for dim in column.dims}
    by = [name for name in StudyDescription.of(result).strata if name in used]
    dims = [dim for dim in ("scenario", "replicate", "day", "region", "group", *by) if dim in used]
    labels = {dim: result[dim] for dim in ("region", "group", "replicate", *by) if dim in used}
    for stratum in by:
        if any(stratum not in column.dims for column in columns.values()):
            labels[stratum] = xr.DataArray(["", *contents.labels(result, stratum)], dims=stratum)
            columns = {
                name: (one if stratum in one.dims else one.expand_dims({stratum: [""]})).reindex(
                    {stratum: labels[stratum].values}
                )
                for name, one in columns.items()
            }
    return LongTable(dims, _scenario_and_day(result) | labels | columns)


def quantiles(result: xr.Dataset) -> LongTable:
    """The quantiles of each variable's total."""
    names = [name for name in contents.drawable(result) if f"quantile.{name}" in result]
    columns = {"quantile": result["quantile"]} | {n: result[f"quantile.{n}"] for n in names}
    return LongTable(["scenario", "day", "quantile"], _scenario_and_day(result) | columns)


def events(result: xr.Dataset) -> pd.DataFrame:
    """Each start and end of an intervention."""
    keys = ["scenario", "intervention", "region", "kind", "day"]
    if "event.day" not in result:
        return pd.DataFrame(columns=keys).rename(columns={"kind": "event"})
    keys += ["replicate"] if "event.replicate" in result else []
    table = pd.DataFrame({key: result[f"event.{key}"].values for key in keys})
    return table.rename(columns={"kind": "event"})


def _outcome_table(values: xr.Dataset) -> LongTable:
    """A row for each outcome. The region is last, so that every result starts alike."""
    first = ["scenario", "outcome"]
    last = [str(dim) for dim in values.dims if dim not in first]
    return LongTable(first + last, {str(x): values[x] for x in (*first, *values.data_vars, *last)})


def _scenario_and_day(result: xr.Dataset) -> dict[str, xr.DataArray]:
    columns = {"scenario": result["scenario"], "day": result["day"].astype(int)}
    return columns | ({"date": result["date"]} if "date" in result.coords else {})
