"""Forecasts, what followed and their scores, as the dataset that docs/backtests.md describes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from quaranta.fitting.forecasting import scores, weeks
from quaranta.fitting.forecasting.forecast import SAMPLES_KEPT
from quaranta.fitting.likelihood.observed_values import ObservedValues
from quaranta.study.resolved import ResolvedStudy

_AXES = ("origin", "target", "location", "horizon")


def dataset(
    study: ResolvedStudy,
    series: Mapping[str, ObservedValues],
    forecasts: Mapping[int, Mapping[str, Any]],
) -> xr.Dataset:
    import xarray as xr

    own = {name: weeks.locations(study.observations[name]) for name in series}
    locations = list(dict.fromkeys([weeks.TOTAL, *(x for labels in own.values() for x in labels)]))
    shape = len(forecasts), len(series), len(locations), len(weeks.HORIZONS)
    sizes = {"forecast": len(scores.LEVELS), "baseline": len(scores.LEVELS), "sample": SAMPLES_KEPT}
    arrays = {key: np.full((*shape, size), np.nan) for key, size in sizes.items()}
    truth, history = np.full(shape, np.nan), np.full((*shape[1:3], study.days + 1), np.nan)
    for column, (name, points) in enumerate(series.items()):
        rows = [locations.index(label) for label in own[name]]
        cells, has_units = weeks.weekly(points, study.days), len(rows) > 1
        history[column, rows] = weeks.by_location(cells, weeks.reporting(points), has_units).T
        for index, (origin, found) in enumerate(forecasts.items()):
            target = found["targets"][name]
            for key, array in arrays.items():
                array[index, column, rows] = target[key]
            # A total covers the places that had reported by the origin, as its forecast does.
            followed = weeks.by_location(cells[origin + 7 :: 7][:4], target["reports"], has_units)
            truth[index, column, rows, : len(followed)] = followed.T
    baseline = np.where(np.isnan(arrays["forecast"]), np.nan, arrays["baseline"])
    variables = {
        "forecast": ((*_AXES, "quantile"), arrays["forecast"]),
        "forecast.sample": ((*_AXES, "sample"), arrays["sample"]),
        "baseline": ((*_AXES, "quantile"), baseline),
        "observed": (_AXES, truth),
        "history": (("target", "location", "day"), history),
    }
    variables |= _scores(arrays["forecast"], baseline, truth)
    keys = list(next(iter(forecasts.values()))["estimates"])
    table = np.array([[found["estimates"][key] for key in keys] for found in forecasts.values()])
    for index, name in enumerate(("estimate", "estimate.low", "estimate.high")):
        variables[name] = (("origin", "parameter"), table[..., index])
    coordinates = _calendar(study, list(forecasts)) | {
        "target": list(series),
        "target.kind": ("target", ["new" if x.is_new else "state" for x in series.values()]),
        "location": locations,
        "horizon": weeks.HORIZONS,
        "quantile": scores.LEVELS,
        "sample": np.arange(SAMPLES_KEPT),
        "parameter": keys,
    }
    return xr.Dataset(variables, coordinates)


def _scores(forecast: np.ndarray, baseline: np.ndarray, truth: np.ndarray) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for prefix, quantiles in (("", forecast), ("baseline.", baseline)):
        found |= {
            f"{prefix}wis": (_AXES, scores.weighted_interval_score(quantiles, truth)),
            f"{prefix}covered_50": (_AXES, scores.covered(quantiles, truth, 0.5)),
            f"{prefix}covered_95": (_AXES, scores.covered(quantiles, truth, 0.95)),
            f"{prefix}bias": (_AXES, scores.bias(quantiles, truth)),
        }
    return found


def _calendar(study: ResolvedStudy, origins: Sequence[int]) -> dict[str, Any]:
    days = np.arange(study.days + 1)
    found = {"origin": origins, "origin.day": ("origin", origins), "day": days}
    if study.start is None:
        return found
    dates = (np.datetime64(study.start, "D") + days).astype("datetime64[s]")
    return found | {"origin": dates[list(origins)], "date": ("day", dates)}
