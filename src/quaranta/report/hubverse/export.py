"""Writing a result as a hub's model output."""

import datetime
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Literal

import pandas as pd
import xarray as xr

from quaranta._errors import QuarantaError
from quaranta.report import kinds
from quaranta.report.hubverse import files, naming, request
from quaranta.report.hubverse.of_backtests import rows_of_backtest
from quaranta.report.hubverse.of_runs import rows_of_run


def export(
    result: xr.Dataset | str | os.PathLike[str],
    folder: str | os.PathLike[str],
    *,
    model: str = "quaranta-model",
    targets: str | Sequence[str] | None = None,
    scenarios: str | Sequence[str] | None = None,
    origin: str | datetime.date | None = None,
    horizons: int | Iterable[int] | None = None,
    daily: bool = False,
    week_ends: str | None = None,
    groups: bool = False,
    quantiles: Sequence[float] | None = None,
    samples: int | None = None,
    whole: bool = False,
    rename: Mapping[str, str] | None = None,
    omit: str | Sequence[str] | None = None,
    format: Literal["csv", "parquet"] = "csv",
) -> list[Path]:
    """Write a run with uncertainty, or a backtest, as hubverse model output. Gives the files.

    `result` may be a folder of results or its results.nc, and `folder` is the hub's root. Targets
    are weekly unless `daily`, and quantiles are written unless a number of `samples` is given.
    `rename` gives columns and labels the hub's names, and `omit` leaves columns out.
    """
    naming.check_model(model)
    if format not in files.FORMATS:
        raise QuarantaError(f'format is {format!r}. Give "csv" or "parquet".')
    if samples is not None and not (request.is_whole(samples) and samples > 0):
        raise QuarantaError(f"samples is {samples!r}. Give how many to write, 1 or more.")
    if samples and quantiles is not None:
        raise QuarantaError("Both quantiles and samples were asked for. Keep one.")
    if daily and week_ends:
        raise QuarantaError("Daily targets have no weeks. Leave out --daily or --week-ends.")
    wanted = request.Request(
        request.names(targets),
        request.names(scenarios),
        request.date_of(origin),
        request.horizons_of(horizons),
        daily,
        request.weekday_of(week_ends),
        groups,
        request.levels_of(quantiles),
        samples,
    )
    result = _opened(result)
    rows_of = rows_of_backtest if result.attrs["kind"] == "backtest" else rows_of_run
    table = rows_of(result, wanted)
    origins = table["origin_date"]
    table = naming.renamed(
        _rounded(table) if whole else table, rename or {}, request.names(omit) or []
    )
    rounds = {
        f"model-output/{model}/{date:%Y-%m-%d}-{model}.{format}": rows
        for date, rows in table.groupby(origins)
    }
    return files.write_rounds(Path(folder).expanduser(), rounds)


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    if table["value"].abs().max() >= 2**31 - 1:
        raise QuarantaError("Some values are too large for a hub's integers. Leave out --whole.")
    return table.assign(value=table["value"].round().astype(int))


def _opened(result: xr.Dataset | str | os.PathLike[str]) -> xr.Dataset:
    if isinstance(result, str | os.PathLike):
        path = Path(result).expanduser()
        path = path / "results.nc" if path.is_dir() else path
        mend = (
            'Give the folder that "quaranta run" or "quaranta backtest" wrote, or its results.nc.'
        )
        if not path.is_file():
            raise QuarantaError(f"{path}: no such file. {mend}")
        try:
            result = xr.load_dataset(path, engine="h5netcdf")
        except (OSError, ValueError):
            raise QuarantaError(f"{path}: this is not a result of quaranta. {mend}") from None
    kinds.of(result)
    return result
