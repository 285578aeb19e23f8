"""An observation by the week, in each location, and the flat forecast that it gives by itself."""

import numpy as np

from quaranta.fitting.forecasting.scores import LEVELS
from quaranta.fitting.likelihood.observed_values import ObservedValues
from quaranta.study.resolved import Observation

HORIZONS = np.arange(1, 5)
TOTAL = "total"
_PATHS = 2000


def locations(observation: Observation) -> list[str]:
    """Its units, then their total. A unit that is itself called so keeps a label of its own."""
    units = [f"{x} (region)" if x == TOTAL else x for x in observation.data.units]
    return [*units, TOTAL]


def by_location(values: np.ndarray, reports: np.ndarray, has_units: bool) -> np.ndarray:
    """(…, unit, group) as (…, location). A sum covers the cells that `reports`, or is NaN."""
    units = np.where(reports, values, 0).sum(axis=-1)
    total = units.sum(axis=-1, keepdims=True) if reports.any() else units[..., :1] * np.nan
    units = np.where(reports.any(axis=-1), units, np.nan)
    return np.concatenate([units, total], axis=-1) if has_units else total


def reporting(points: ObservedValues) -> np.ndarray:
    """(unit, group): whether it has any value."""
    return np.isin(np.arange(np.prod(points.shape)), points.cell).reshape(points.shape)


def weekly(points: ObservedValues, last: int) -> np.ndarray:
    """(day, unit, group): the state on each day, or the count in the week that ends on it.

    A week has a count only where reports cover exactly its seven days.
    """
    values = np.full((last + 1, int(np.prod(points.shape))), np.nan)
    if not points.is_new:
        values[points.day, points.cell] = points.middles
        return values.reshape(-1, *points.shape)
    kept = ~points.is_first_total
    # From day −1: the sums of counts and of the days that they cover, and where reports begin.
    sums, begins = np.zeros((2, last + 2, values.shape[1])), np.zeros((last + 2, values.shape[1]))
    sums[:, points.day[kept] + 1, points.cell[kept]] = points.middles[kept], points.lengths[kept]
    begins[points.since[kept] + 1, points.cell[kept]] = 1
    counts, days = sums.cumsum(axis=1)[:, 7:] - sums.cumsum(axis=1)[:, :-7]
    values[6:] = np.where((days == 7) & (begins[:-7] == 1), counts, np.nan)
    return values.reshape(-1, *points.shape)


def flat_forecast(history: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(location, horizon, quantile) from weekly values (day, location) up to the origin.

    The median is the last value. It is spread by a random walk, whose steps are the past changes
    over a week, each as likely up as down.
    """
    found = np.full((history.shape[1], len(HORIZONS), len(LEVELS)), np.nan)
    for location, values in enumerate(history.T):
        if not len(known := values[~np.isnan(values)]):
            continue
        changes = values[7:] - values[:-7]
        changes = changes[~np.isnan(changes)]
        steps = rng.choice(np.append(changes, -changes) if len(changes) else [0.0], (_PATHS, 4))
        walks = np.vstack([steps, -steps]).cumsum(axis=1)
        found[location] = (known[-1] + np.quantile(walks, LEVELS, axis=0).T).clip(
            min(known.min(), 0)
        )
    return found
