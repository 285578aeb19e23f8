"""A result as NetCDF. HDF5 crashes the process if the disk fills, so it is kept from that."""

import errno
import io
import os
import shutil
import threading
from pathlib import Path

import xarray as xr

from quaranta._errors import QuarantaError

MOST_IN_MEMORY = 200_000_000  # bytes
_OVERHEAD = 50_000_000


def write_netcdf(result: xr.Dataset, path: Path) -> None:
    """Build the file in memory or, if it is large, make sure first that there is room."""
    for name in result.variables:
        if "/" in str(name):
            raise QuarantaError(f'results.nc cannot hold the name "{name}". Rename it without "/".')
    # Without this, a column of text with no rows would come back as numbers.
    empty = {n: v.astype(str) for n, v in result.data_vars.items() if v.dtype == "O" and not v.size}
    result = result.assign(empty).drop_encoding()
    if result.nbytes > MOST_IN_MEMORY:
        _require_room(path, result.nbytes + result.nbytes // 20 + _OVERHEAD)
        _dump(result, str(path))
    else:
        memory = io.BytesIO()
        _dump(result, memory)
        path.write_bytes(memory.getvalue())


def _dump(result: xr.Dataset, target: str | io.BytesIO) -> None:
    """As `to_netcdf`, without the 0.2 s that it spends importing Dask to choose a lock."""
    # A coordinate that came after its variables would have to be attached to each of them again.
    ordered = {name: result.variables[name] for name in [*result.coords, *result.variables]}
    result = xr.Dataset(ordered, attrs=result.attrs).set_coords(list(result.coords))
    with xr.backends.H5NetCDFStore.open(target, mode="w", lock=threading.Lock()) as store:
        result.compute().dump_to_store(store)


def _require_room(path: Path, size: int) -> None:
    if shutil.disk_usage(path.parent).free < size:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    if hasattr(os, "posix_fallocate"):  # This also meets a quota.
        with path.open("wb") as file:
            try:
                os.posix_fallocate(file.fileno(), 0, size)
            except OSError as error:
                if error.errno not in (errno.EINVAL, errno.EOPNOTSUPP):
                    raise
