"""A fit's posterior as the groups of ArviZ's NetCDF layout."""

import io
from pathlib import Path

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
    memory = io.BytesIO()  # HDF5 crashes the process if the disk fills
    xr.DataTree.from_dict(groups).to_netcdf(memory, engine="h5netcdf")
    path.write_bytes(memory.getvalue())


def _storable(name: str) -> str:
    return f"{name}_" if name in _AXES else name.replace("/", "∕")
