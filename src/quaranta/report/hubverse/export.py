"""Writing a result as a hub's model output."""

import datetime
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Literal

import pandas as pd
import xarray as xr

from quaranta._errors import QuarantaError, ranked, routine
from quaranta.analysis.assembly import issue_warnings
from quaranta.report import kinds
from quaranta.report.hubverse import files, naming, request
from quaranta.report.hubverse.hub import metadata, rounds
from quaranta.report.hubverse.hub.config import read_hub
from quaranta.report.hubverse.hub.dates import Calendar
from quaranta.report.hubverse.of_backtests import is_forecast, rows_of_backtest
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
    hub: str | os.PathLike[str] | None = None,
    round: str | datetime.date | None = None,
    horizon_zero: int | None = None,
) -> list[Path]:
    """Write a forecast, a backtest or a run with uncertainty as hubverse model output.

    Args:
        result: The result, its folder or its results.nc.
        folder: Where model-output/ is written. It may be your copy of the hub.
        model: The model's name at the hub, as TEAM-MODEL.
        targets: Flows, compartments or observations. "cum X" adds a flow up from horizon 1, and
            "total X" from day 0.
        scenarios: Which of a run's scenarios. By default, all.
        origin: For a run, the round's date. For a backtest, one of its origins.
        horizons: How many from 1, or a list. With `hub`, they are numbered as the hub does.
        daily: Days rather than weeks.
        week_ends: The weekday on which weeks end.
        groups: Add the column age_group.
        quantiles: The levels to write.
        samples: How many samples to write. Without `hub`, they replace the quantiles.
        whole: Round the values.
        rename: The hub's name for each of our columns, targets and labels that needs one.
        omit: Columns to leave out or, with `hub`, optional output types.
        format: The kind of file. A hub that takes no CSV gets what it does take.
        hub: A hub's folder, or its hub-config. The files then hold what its tasks.json asks for,
            are checked against it, and come with a draft of the model's metadata.
        round: The hub's round, where the origin does not settle it.
        horizon_zero: The days from the round's date to the last day of horizon 0, where the
            hub's configuration does not settle it.

    Returns:
        The files written: one for each round, and then any draft of metadata.

    Examples:
        >>> import quaranta
        >>> run = quaranta.run("italy-exit", replicates=100)
        >>> files = quaranta.export(run, "hub", model="uni-sior", origin="2020-05-03", horizons=4)
    """
    notes = naming.check_model(model, for_hub=hub is not None)
    if format not in ("csv", "parquet"):
        raise QuarantaError(f'format is {format!r}. Give "csv" or "parquet".')
    if samples is not None and not (request.is_whole(samples) and samples > 0):
        raise QuarantaError(f"samples is {samples!r}. Give how many to write, 1 or more.")
    if hub is None and samples and quantiles is not None:
        raise QuarantaError("Both quantiles and samples were asked for. Keep one.")
    if hub is None and (round is not None or horizon_zero is not None):
        raise QuarantaError("--round and --horizon-zero describe a hub. Give --hub too.")
    if daily and hub is not None:
        raise QuarantaError("A hub's targets say whether they are daily. Leave out --daily.")
    if daily and week_ends:
        raise QuarantaError("Daily targets have no weeks. Leave out --daily or --week-ends.")
    wanted = request.Request(
        model,
        request.names(targets),
        request.names(scenarios),
        request.date_of(origin),
        request.horizons_of(horizons),
        daily,
        request.weekday_of(week_ends),
        groups,
        request.levels_of(quantiles),
        samples,
        whole,
        request.renames_of(rename),
        request.names(omit) or [],
        None if round is None else str(round),
        request.horizon_zero_of(horizon_zero),
    )
    result, folder = _opened(result), Path(folder).expanduser()
    if hub is None:
        written = files.write_rounds(folder, _tables(result, wanted, format, notes))
    else:
        config = read_hub(hub, wanted.rename)
        metadata.check_name(config, model)
        tables = rounds.tables(config, result, wanted, format, notes)
        drafts = rounds.drafts(config, result, model, folder)
        written = files.write_rounds(folder, tables, config.types, drafts)
        notes += [
            routine(f'{folder / x} is a draft: replace each "{metadata.TO_FILL}".') for x in drafts
        ]
    for note in ranked(notes):  # One by one, because an export has no report to list them in.
        issue_warnings([note])
    return written


def check_hub(
    hub: str | os.PathLike[str],
    *,
    model: str = "quaranta-model",
    origin: str | datetime.date | None = None,
    rename: Mapping[str, str] | None = None,
    round: str | None = None,
    horizon_zero: int | None = None,
) -> int:
    """How many weeks past its origin a forecast must reach to fill a hub's horizons.

    It refuses a folder, a model's name or an origin that `export` would. Without an origin, it
    looks at the hub's last round.
    """
    naming.check_model(model, for_hub=True)
    wanted = request.Request(
        model,
        rename=request.renames_of(rename),
        round=round,
        horizon_zero=request.horizon_zero_of(horizon_zero),
    )
    config = read_hub(hub, wanted.rename)
    metadata.check_name(config, model)
    return Calendar(config, wanted, []).weeks_needed(request.date_of(origin))


def _tables(
    result: xr.Dataset, wanted: request.Request, format: str, notes: list[str]
) -> dict[str, pd.DataFrame]:
    """Each origin's table in our own layout, by its path."""
    is_run = not is_forecast(result)
    table = rows_of_run(result, wanted, notes) if is_run else rows_of_backtest(result, wanted)
    origins, model = table["origin_date"], wanted.model
    table = naming.renamed(_rounded(table) if wanted.whole else table, wanted.rename, wanted.omit)
    return {
        f"model-output/{model}/{date:%Y-%m-%d}-{model}.{format}": rows
        for date, rows in table.groupby(origins)
    }


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    if table["value"].abs().max() >= 2**31 - 1:
        raise QuarantaError("Some values are too large for a hub's integers. Leave out --whole.")
    return table.assign(value=table["value"].round().astype(int))


def _opened(result: xr.Dataset | str | os.PathLike[str]) -> xr.Dataset:
    if isinstance(result, str | os.PathLike):
        path = Path(result).expanduser()
        path = path / "results.nc" if path.is_dir() else path
        mend = "Give the folder of a run, a forecast or a backtest, or its results.nc."
        if not path.is_file():
            raise QuarantaError(f"{path}: no such file. {mend}")
        try:
            result = xr.load_dataset(path, engine="h5netcdf")
        except (OSError, ValueError):
            raise QuarantaError(f"{path}: this is not a result of quaranta. {mend}") from None
    is_like_backtest = isinstance(result, xr.Dataset) and is_forecast(result)
    kinds.of(result.assign_attrs(kind="backtest") if is_like_backtest else result)
    return result
