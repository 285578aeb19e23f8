"""The rows for a forecast or a backtest: a round for each origin."""

import datetime

import numpy as np
import pandas as pd
import xarray as xr

from quaranta._errors import QuarantaError
from quaranta.report import contents
from quaranta.report.hubverse.request import Request, among, spread_over
from quaranta.report.hubverse.rows import rows_of


def is_forecast(result: xr.Dataset) -> bool:
    return result.attrs.get("kind") in ("backtest", "forecast")


def origins_of(result: xr.Dataset) -> list[datetime.date]:
    return result["origin"].values.astype("datetime64[D]").tolist()


def chosen_origins(result: xr.Dataset, request: Request) -> list[datetime.date]:
    """The origins to export, once the result and the request are seen to suit each other."""
    kind = result.attrs["kind"]
    for name in ("origin", "target", "location", "horizon", "quantile"):
        if name not in result.dims:
            raise QuarantaError(
                f"This {kind} has lost its {name} dimension. Select with a list, which keeps it."
            )
    if result["origin"].dtype.kind != "M":
        raise QuarantaError(
            f"This {kind} has no dates, which a hub needs. Give the study a start, as in "
            '"time: {start: 2020-02-24, days: 100}", and run it again.'
        )
    if request.daily or request.groups or request.scenarios:
        raise QuarantaError(
            f"A {kind} has whole weeks, of one scenario. Leave out --daily, --groups and "
            "--scenario."
        )
    origins = {str(origin): origin for origin in origins_of(result)}
    wanted = None if request.origin is None else [str(request.origin)]
    return [origins[text] for text in among(wanted, list(origins), "origin")]


def rows_of_backtest(result: xr.Dataset, request: Request) -> pd.DataFrame:
    chosen, kind = chosen_origins(result, request), result.attrs["kind"]
    values = _predictions(result, request)
    values = values.sel(
        target=among(request.targets, contents.labels(result, "target"), "target"),
        horizon=among(request.horizons, result["horizon"].values.tolist(), "horizon"),
    )
    tables = []
    for origin in chosen:
        if request.weekday not in (None, origin.weekday()):
            raise QuarantaError(
                f"This {kind}'s weeks end on a {origin:%A}, as its origins do. "
                "Run it again with origins on the day that the hub's weeks end."
            )
        one = values.isel(origin=origins_of(result).index(origin))
        day = np.datetime64(origin, "D")
        ends = day + 7 * one["horizon"].values.astype(int)
        tables.append(rows_of(one, day, ends, "sample" if request.samples else "quantile"))
    table = pd.concat(tables, ignore_index=True).dropna(subset="value")
    if table.empty:
        raise QuarantaError(f"This {kind} has no values for that choice. Choose more of it.")
    return table


def _predictions(result: xr.Dataset, request: Request) -> xr.DataArray:
    if not request.samples:
        levels = [round(float(level), 10) for level in result["quantile"].values]
        values = result["forecast"].assign_coords(quantile=levels)
        chosen = values.sel(quantile=among(request.levels, levels, "quantile"))
        return chosen.rename(quantile="output_type_id")
    if "forecast.sample" not in result:
        raise QuarantaError("This result kept no samples. Export its quantiles.")
    values = result["forecast.sample"]
    chosen = values.isel(sample=spread_over(request.samples, values.sizes["sample"]))
    numbered = chosen.assign_coords(sample=np.arange(1, request.samples + 1))
    return numbered.rename(sample="output_type_id")
