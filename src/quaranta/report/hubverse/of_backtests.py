"""The rows for a backtest: a round for each origin."""

import numpy as np
import pandas as pd
import xarray as xr

from quaranta._errors import QuarantaError
from quaranta.report import contents
from quaranta.report.hubverse.request import Request, among, spread_over
from quaranta.report.hubverse.rows import rows_of


def rows_of_backtest(result: xr.Dataset, request: Request) -> pd.DataFrame:
    for name in ("origin", "target", "location", "horizon", "quantile"):
        if name not in result.dims:
            raise QuarantaError(
                f"This backtest has lost its {name} dimension. Select with a list, which keeps it."
            )
    if result["origin"].dtype.kind != "M":
        raise QuarantaError(
            "This backtest has no dates, which a hub needs. Give the study a start, as in "
            '"time: {start: 2020-02-24, days: 100}", and run it again.'
        )
    if request.daily or request.groups or request.scenarios:
        raise QuarantaError(
            "A backtest forecasts whole weeks, of one scenario. Leave out --daily, --groups and "
            "--scenario."
        )
    values = _predictions(result, request)
    origins = result["origin"].values.astype("datetime64[D]")
    wanted = None if request.origin is None else [str(request.origin)]
    values = values.sel(
        target=among(request.targets, contents.labels(result, "target"), "target"),
        horizon=among(request.horizons, result["horizon"].values.tolist(), "horizon"),
    )
    tables = []
    for origin in map(np.datetime64, among(wanted, origins.astype(str).tolist(), "origin")):
        if request.weekday not in (None, origin.item().weekday()):
            raise QuarantaError(
                f"This backtest's weeks end on a {origin.item():%A}, as its origins do. "
                "Run it again with origins on the day that the hub's weeks end."
            )
        one = values.isel(origin=int((origins == origin).argmax()))
        ends = origin + 7 * one["horizon"].values.astype(int)
        tables.append(rows_of(one, origin, ends, "sample" if request.samples else "quantile"))
    table = pd.concat(tables, ignore_index=True).dropna(subset="value")
    if table.empty:
        raise QuarantaError("This backtest has no forecast for that choice. Choose more of it.")
    return table


def _predictions(result: xr.Dataset, request: Request) -> xr.DataArray:
    if not request.samples:
        levels = [round(float(level), 10) for level in result["quantile"].values]
        values = result["forecast"].assign_coords(quantile=levels)
        chosen = values.sel(quantile=among(request.levels, levels, "quantile"))
        return chosen.rename(quantile="output_type_id")
    if "forecast.sample" not in result:
        raise QuarantaError("This backtest kept no samples. Export its quantiles.")
    values = result["forecast.sample"]
    chosen = values.isel(sample=spread_over(request.samples, values.sizes["sample"]))
    numbered = chosen.assign_coords(sample=np.arange(1, request.samples + 1))
    return numbered.rename(sample="output_type_id")
