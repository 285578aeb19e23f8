"""An array of predictions as a hub's rows."""

import numpy as np
import pandas as pd
import xarray as xr

TASKS = ("origin_date", "scenario_id", "target", "horizon", "location", "age_group")
COLUMNS = (*TASKS, "target_end_date", "output_type", "output_type_id", "value")


def rows_of(
    values: xr.DataArray, origin: np.datetime64, ends: np.ndarray, output_type: str
) -> pd.DataFrame:
    """The dimensions of `values` are named as columns. `ends` has a date for each horizon."""
    dims = [name for name in COLUMNS if name in values.dims]
    table = values.reset_coords(drop=True).to_dataframe("value", dims).reset_index()
    table["origin_date"] = origin.astype("datetime64[s]")
    end_of = pd.Series(ends.astype("datetime64[s]"), values["horizon"].values)
    table["target_end_date"] = end_of.reindex(table["horizon"]).to_numpy()
    table["output_type"] = output_type
    return table[[name for name in COLUMNS if name in table]]
