"""Forecasts, what followed and their scores, as the dataset that docs/backtests.md describes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from quaranta._errors import severity_of
from quaranta.fitting.forecasting import scores, weeks
from quaranta.fitting.forecasting.origin import SAMPLES_KEPT, Forecast
from quaranta.study.resolved import ResolvedStudy

_AXES = ("origin", "target", "location", "horizon")
Records = Mapping[int, Mapping[str, Any]]  # by origin


def record(made: Forecast) -> dict[str, Any]:
    """A forecast as plain arrays and text, which a checkpoint can hold."""
    found = made.found
    assert found.interval is not None
    columns = np.vstack([list(found.values.values()), found.interval]).T
    return {
        "targets": made.targets,
        "estimates": dict(zip(found.values, columns, strict=True)),
        "uninformed": found.uninformed,
        "warnings": [(str(text), severity_of(text)) for text in made.warnings],
        "fit_warnings": list(map(str, found.warnings)),
    }


def forecasts(
    study: ResolvedStudy, names: Sequence[str], records: Records, horizons: int
) -> xr.Dataset:
    """The forecasts of these observations from each origin, and the reports that `study` has."""
    own = {name: weeks.locations(study.observations[name]) for name in names}
    locations = list(dict.fromkeys([weeks.TOTAL, *(x for labels in own.values() for x in labels)]))
    shape = len(records), len(names), len(locations), horizons
    sizes = {"forecast": len(scores.LEVELS), "baseline": len(scores.LEVELS), "sample": SAMPLES_KEPT}
    arrays = {key: np.full((*shape, size), np.nan) for key, size in sizes.items()}
    history, people = np.full((*shape[1:3], study.days + 1), np.nan), np.full(shape[2], np.nan)
    for column, name in enumerate(names):
        rows = [locations.index(label) for label in own[name]]
        cells = weeks.weekly(study.observations[name], study.days)
        reports = np.isfinite(cells).any(axis=0)
        for index, found in enumerate(records.values()):
            if target := found["targets"].get(name):
                # With one origin, a total must cover the same places before and after it.
                reports = target["reports"] if len(records) == 1 else reports
                for key, array in arrays.items():
                    array[index, column, rows] = target[key]
        locate = weeks.Locator.of(study, name, reports)
        history[column, rows] = locate(cells).T
        people[rows] = replace(locate, people=None)(weeks.people_in_cells(study, name))
    baseline = np.where(np.isnan(arrays["forecast"]), np.nan, arrays["baseline"])
    variables = {
        "forecast": ((*_AXES, "quantile"), arrays["forecast"]),
        "forecast.sample": ((*_AXES, "sample"), arrays["sample"]),
        "baseline": ((*_AXES, "quantile"), baseline),
        "history": (("target", "location", "day"), history),
        "population": (("location",), people),
    }
    keys = list(next(iter(records.values()))["estimates"])
    table = np.array([[found["estimates"][key] for key in keys] for found in records.values()])
    for index, name in enumerate(("estimate", "estimate.low", "estimate.high")):
        variables[name] = (("origin", "parameter"), table.reshape(len(records), -1, 3)[..., index])
    kinds = ["new" if study.observations[x].matches.kind == "new" else "state" for x in names]
    coordinates = _calendar(study, list(records)) | {
        "target": list(names),
        "target.kind": ("target", kinds),
        "target.share": ("target", [int(study.observations[x].is_share) for x in names]),
        "location": locations,
        "horizon": np.arange(1, horizons + 1),
        "quantile": scores.LEVELS,
        "sample": np.arange(SAMPLES_KEPT),
        "parameter": np.array(keys, dtype=str),
    }
    return xr.Dataset(variables, coordinates)


def scored(result: xr.Dataset, study: ResolvedStudy, records: Records) -> xr.Dataset:
    """With what followed each forecast, and the scores."""
    truth, locations = (
        np.full(result["forecast"].shape[:-1], np.nan),
        list(result["location"].values),
    )
    for column, name in enumerate(result["target"].values.tolist()):
        rows = [locations.index(label) for label in weeks.locations(study.observations[name])]
        cells = weeks.weekly(study.observations[name], study.days)
        for index, (origin, found) in enumerate(records.items()):
            if target := found["targets"].get(name):
                # A total covers the places that had reported by the origin, as its forecast does.
                locate = weeks.Locator.of(study, name, target["reports"])
                followed = locate(cells[origin + 7 :: 7][: truth.shape[-1]])
                truth[index, column, rows, : len(followed)] = followed.T
    found = _scores(result["forecast"].values, result["baseline"].values, truth)
    return result.assign({"observed": (_AXES, truth)} | found)


def _scores(forecast: np.ndarray, baseline: np.ndarray, truth: np.ndarray) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for prefix, quantiles in (("", forecast), ("baseline.", baseline)):
        found |= {
            f"{prefix}wis": (_AXES, scores.weighted_interval_score(quantiles, truth)),
            f"{prefix}log_wis": (_AXES, scores.log_score(quantiles, truth)),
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
