"""A fit's posterior as the groups of ArviZ's NetCDF layout."""

import io
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from quaranta.report import contents

_AXES = ("chain", "draw")


def write_posterior(result: xr.Dataset, path: Path) -> None:
    """Each of emcee's walkers is a chain."""
    samples = result["posterior.samples"].values
    coordinates = {axis: np.arange(size) for axis, size in zip(_AXES, samples.shape, strict=False)}
    attributes = {"inference_library": "emcee", "created_by": f"quaranta {result.attrs['version']}"}
    variables = {
        _storable(name): (_AXES, samples[..., index])
        for index, name in enumerate(contents.labels(result, "posterior.name"))
    }
    statistics = {"lp": (_AXES, result["posterior.log_density"].values)}
    groups = {
        "posterior": xr.Dataset(variables, coordinates, attributes),
        "sample_stats": xr.Dataset(statistics, coordinates, attributes),
    }
    if "posterior.log_likelihood" in result:  # which a result of an earlier version lacks
        groups |= _pointwise(result, coordinates, attributes)
    memory = io.BytesIO()  # HDF5 crashes the process if the disk fills
    xr.DataTree.from_dict(groups).to_netcdf(memory, engine="h5netcdf")
    path.write_bytes(memory.getvalue())


def _pointwise(
    result: xr.Dataset, coordinates: dict[str, Any], attributes: dict[str, str]
) -> dict[str, xr.Dataset]:
    """All series are one variable, so that `arviz.loo` need not be told which to take."""
    about = {x: ("value", result[f"posterior.{x}"].values) for x in ("series", "day", "cell")}
    names = set(contents.labels(result, "posterior.series"))
    name = names.pop() if len(names) == 1 else "reports"
    name = f"{name}_" if name in ("value", *about) else _storable(name)
    about["value"] = ("value", np.arange(result.sizes["posterior.value"]))
    # ArviZ gives NaN for a value whose log-likelihoods differ by less than rounding.
    rounded = result["posterior.log_likelihood"].values.astype(float).round(9)
    each = {name: ((*_AXES, "value"), rounded)}
    data = {name: ("value", result["posterior.observed"].values)}
    return {
        "log_likelihood": xr.Dataset(each, coordinates | about, attributes),
        "observed_data": xr.Dataset(data, about, attributes),
    }


def _storable(name: str) -> str:
    return f"{name}_" if name in _AXES else name.replace("/", "∕")
