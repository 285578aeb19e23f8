"""An observation by the week, in each location, and the flat forecast that it gives by itself."""

from dataclasses import dataclass

import numpy as np

from quaranta.fitting.forecasting.scores import LEVELS
from quaranta.fitting.likelihood.observed_values import ObservedValues
from quaranta.study.expressions.expression import NATIONAL
from quaranta.study.parameters import Values
from quaranta.study.resolved import Observation, ResolvedStudy

TOTAL = "total"
_PATHS = 2000


def locations(observation: Observation) -> list[str]:
    """Its units, then their total. A unit that is itself called so keeps a label of its own."""
    units = [f"{x} (region)" if x == TOTAL else x for x in observation.data.units]
    return [*units, TOTAL]


@dataclass(frozen=True, eq=False)
class Locator:
    """Turns values by (…, unit, group) into values by (…, location)."""

    reports: np.ndarray  # (unit, group): the cells that a location covers
    people: np.ndarray | None  # for shares, which are averaged by these rather than added up
    has_units: bool

    @classmethod
    def of(cls, study: ResolvedStudy, name: str, reports: np.ndarray) -> "Locator":
        observation = study.observations[name]
        people = people_in_cells(study, name) if observation.is_share else None
        return cls(reports, people, bool(observation.data.units))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        if self.people is None:
            return self._added(values)
        return self._added(values * self.people) / self._added(self.people)

    def _added(self, values: np.ndarray) -> np.ndarray:
        units = np.where(self.reports, values, 0).sum(axis=-1)
        total = units.sum(axis=-1, keepdims=True) if self.reports.any() else units[..., :1] * np.nan
        units = np.where(self.reports.any(axis=-1), units, np.nan)
        return np.concatenate([units, total], axis=-1) if self.has_units else total


def people_in_cells(study: ResolvedStudy, name: str) -> np.ndarray:
    """The population of each of an observation's cells, by (unit, group)."""
    data, people = study.observations[name].data, Values(study.parameters).people
    found = np.zeros((data.values.shape[1], data.values.shape[2] + 1))  # the last: groups left out
    np.add.at(found, (study.cells.unit_of(data.level or NATIONAL), data.group_of[:, None]), people)
    return found[:, :-1]


def weekly(observation: Observation, last: int) -> np.ndarray:
    """(day, unit, group): the state on each day, or the count in the week that ends on it.

    A week has a count only where reports cover exactly its seven days.
    """
    points = ObservedValues.of(observation, last, overlaps=True)
    values = np.full((last + 1, int(np.prod(points.shape))), np.nan)
    if not points.is_new or (points.lengths == 7).all():
        values[points.day, points.cell] = points.middles
        return values.reshape(-1, *points.shape)
    points = ObservedValues.of(observation, last)
    kept = ~points.is_first_total
    # From day −1: the sums of counts and of the days that they cover, and where reports begin.
    sums, begins = np.zeros((2, last + 2, values.shape[1])), np.zeros((last + 2, values.shape[1]))
    sums[:, points.day[kept] + 1, points.cell[kept]] = points.middles[kept], points.lengths[kept]
    begins[points.since[kept] + 1, points.cell[kept]] = 1
    counts, days = sums.cumsum(axis=1)[:, 7:] - sums.cumsum(axis=1)[:, :-7]
    values[6:] = np.where((days == 7) & (begins[:-7] == 1), counts, np.nan)
    return values.reshape(-1, *points.shape)


def flat_forecast(history: np.ndarray, weeks: int, rng: np.random.Generator) -> np.ndarray:
    """(location, horizon, quantile) from weekly values (day, location) up to the origin.

    The median is the last value. It is spread by a random walk, whose steps are the past changes
    over a week, each as likely up as down.
    """
    found = np.full((history.shape[1], weeks, len(LEVELS)), np.nan)
    for location, values in enumerate(history.T):
        if not len(known := values[~np.isnan(values)]):
            continue
        changes = values[7:] - values[:-7]
        changes = changes[~np.isnan(changes)]
        steps = rng.choice(np.append(changes, -changes) if len(changes) else [0.0], (_PATHS, weeks))
        walks = np.vstack([steps, -steps]).cumsum(axis=1)
        found[location] = (known[-1] + np.quantile(walks, LEVELS, axis=0).T).clip(
            min(known.min(), 0)
        )
    return found
