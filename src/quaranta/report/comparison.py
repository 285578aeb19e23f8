"""Outcomes over replicates, and their paired differences from the reference scenario."""

import warnings

import numpy as np
import xarray as xr

INTERVAL = (0.025, 0.975)


def mean(values: xr.DataArray) -> xr.DataArray:
    """The mean of the replicates that have a value."""
    if "replicate" not in values.dims:
        return values
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return values.reduce(np.nanmean, "replicate")


def compare(summary: xr.DataArray, reference: str) -> xr.Dataset:
    """The columns of `intervals.csv`, and `paired`: the share of replicates with a difference.

    A replicate is compared with the same replicate of the reference, where both have a value.
    Without replicates, each interval is just the value.
    """
    if "replicate" not in summary.dims:
        summary = summary.expand_dims("replicate")
    summary = summary.astype(float).transpose("replicate", "scenario", ...)
    values = summary.values
    base = values[:, [summary["scenario"].values.tolist().index(reference)]]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # where none has one
        differences = values - base
        median, low, high = _quantiles(values, (0.5, *INTERVAL))
        difference_low, difference_high = _quantiles(differences, INTERVAL)
        columns = {
            "mean": np.nanmean(values, axis=0),
            "median": median,
            "low": low,
            "high": high,
            "defined": np.mean(~np.isnan(values), axis=0),
            "difference": np.nanmean(differences, axis=0),
            "difference_low": difference_low,
            "difference_high": difference_high,
            "paired": np.mean(~np.isnan(differences), axis=0),
        }
    dims = summary.dims[1:]
    coords = {dim: summary[dim].values for dim in dims}
    return xr.Dataset({name: (dims, column) for name, column in columns.items()}, coords)


def _quantiles(values: np.ndarray, levels: tuple[float, ...]) -> np.ndarray:
    """Over the first axis. np.nanquantile loops in Python, so it is used only where needed."""
    if len(values) == 1:
        return np.repeat(values, len(levels), axis=0)
    return (np.nanquantile if np.isnan(values).any() else np.quantile)(values, levels, axis=0)
