"""Small made-up hubs, and forecasts whose values tell which week they are for."""

import datetime
import json

import numpy as np
import pandas as pd
import xarray as xr

import quaranta

LEVELS = [0.01, 0.025, *(round(0.05 * n, 2) for n in range(1, 20)), 0.975, 0.99]
EPOCH = pd.Timestamp("2020-01-01")
QUANTILES = {
    "output_type_id": {"required": [0.25, 0.5, 0.75]},
    "is_required": True,
    "value": {"type": "double", "minimum": 0},
}


def forecast(*origins, locations=("01", "02"), targets=("admissions",), weeks=4, kind="forecast"):
    """A median is 1,000 × the days from `EPOCH` to the last day of its week, plus 100."""
    dates = pd.to_datetime(list(origins))
    coords = {
        "origin": dates,
        "target": list(targets),
        "location": ["total", *locations],
        "horizon": np.arange(1, weeks + 1),
    }
    base = xr.DataArray(np.zeros([len(x) for x in coords.values()]), coords)
    base = base + 1000 * (
        xr.DataArray((dates - EPOCH).days.values, dims="origin") + 7 * base["horizon"]
    )
    days = pd.date_range(end=dates[-1], periods=30)
    history = xr.DataArray(1000.0 * (days - EPOCH).days.values + 100, {"day": np.arange(30)})
    variables = {
        "forecast": base + 200 * xr.DataArray(LEVELS, {"quantile": LEVELS}),
        "forecast.sample": base + xr.DataArray(np.arange(200) + 0.25, dims="sample"),
        "history": history.broadcast_like(base.isel(origin=0, horizon=0, drop=True)),
    }
    extra = {"date": ("day", days), "target.kind": ("target", ["new"] * len(targets))}
    return xr.Dataset(variables, extra, attrs={"kind": kind})


def true_ends(rows):
    """The last day of the week that each row's value was made for."""
    return (EPOCH + pd.to_timedelta(rows["value"] // 1000, "D")).dt.strftime("%Y-%m-%d").tolist()


def weekly(first, count):
    return [
        str(datetime.date.fromisoformat(first) + datetime.timedelta(7 * n)) for n in range(count)
    ]


def required(*values):
    return {"required": list(values), "optional": None}


def optional(*values):
    return {"required": None, "optional": list(values)}


def task(outputs=None, target="inc hosp", units="count", time_unit="week", **task_ids):
    """By default, rounds are on Saturdays. A column given as None is left out."""
    usual = {
        "origin_date": optional(*weekly("2024-01-06", 3)),
        "target": required(target),
        "horizon": required(1, 2),
        "location": optional("US", "01", "02"),
    }
    described = {
        "target_id": target,
        "target_name": target,
        "target_units": units,
        "target_keys": {"target": target},
        "is_step_ahead": True,
        "time_unit": time_unit,
    }
    return {
        "task_ids": {name: x for name, x in (usual | task_ids).items() if x},
        "output_type": outputs or {"quantile": QUANTILES},
        "target_metadata": [described],
    }


def hub(folder, *tasks, admin=None, metadata=None, rounds=({},), **keys):
    usual = {
        "round_id_from_variable": True,
        "round_id": "origin_date",
        "model_tasks": list(tasks or [task()]),
        "submissions_due": {"relative_to": "origin_date", "start": -4, "end": 2},
    }
    files = {
        "tasks": {"rounds": [usual | keys | one for one in rounds]},
        "admin": admin,
        "model-metadata-schema": metadata,
    }
    (folder / "hub-config").mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        if content is not None:
            (folder / "hub-config" / f"{name}.json").write_text(json.dumps(content))
    return folder


def submitted(result, folder, hub, **options):
    """The first file's name, and its rows."""
    path = quaranta.export(result, folder, hub=hub, **options)[0]
    return path.name, pd.read_csv(path, dtype={"location": str, "output_type_id": str})


def said(recwarn):
    return "\n".join(str(warning.message) for warning in recwarn)
