"""An observation's values as one flat list."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from quaranta.analysis.observation_model.model import Periods
from quaranta.data import SINCE_EVER
from quaranta.study.resolved import Observation

_RECENT = 4  # reports, whose denominators and errors stand in for those to come


@dataclass(frozen=True, eq=False)
class ObservedValues:
    """In order of cell, then day. A cell is unit × the number of groups + group."""

    values: np.ndarray  # in the units of `matches`; the lowest, where only a range is known
    day: np.ndarray
    since: np.ndarray  # a new count covers (since, day]
    cell: np.ndarray
    shape: tuple[int, int]  # units, groups
    is_new: bool
    usual_length: float = 1.0  # the days that a new count usually covers
    by_weekday: bool = False
    # Each of these is None where the data have no such thing.
    highest: np.ndarray | None = None
    complete: np.ndarray | None = None  # the share of each count that had been reported
    out_of: np.ndarray | None = None
    errors: np.ndarray | None = None
    evenness: np.ndarray | None = None  # the share of a long count's days that in effect make it

    @classmethod
    def of(cls, observation: Observation, last: int, *, overlaps: bool = False) -> "ObservedValues":
        """Those that a run from day 0 to `last` can be compared with, unaltered by later data.

        Of rolling windows, it keeps the latest and those that fit end to end before it, so that
        nobody is counted twice. With `overlaps` it keeps all.
        """
        data, kind = observation.until(last).data, observation.matches.kind
        shape = data.values.shape[1], data.values.shape[2]

        def by_cell(array: np.ndarray) -> np.ndarray:
            return array.reshape(len(data.days), shape[0] * shape[1]).T

        values, since = by_cell(data.values), by_cell(data.since)
        extras = {key: getattr(data, key) for key in ("highest", "complete", "out_of", "errors")}
        extras = {key: by_cell(array) for key, array in extras.items() if array is not None}
        if data.cumulative:
            # Results begin on day 0, so earlier counts join the first total after it.
            earlier = np.where(since < 0, np.nancumsum(values, axis=1) - values, 0)
            values, since = values + earlier, np.where(since < 0, SINCE_EVER, since)
            extras |= {"highest": extras["highest"] + earlier} if "highest" in extras else {}
        usable = ~np.isnan(values) & (data.days >= 0) & (data.days <= last)
        usable &= (since >= -1) | (since == SINCE_EVER) | (kind == "state")
        usable &= extras.get("complete", 1) > 0
        cell, time = np.nonzero(usable)
        points = cls(values[usable], data.days[time], since[usable], cell, shape, kind == "new")
        points = replace(points, **{key: array[usable] for key, array in extras.items()})
        if not overlaps and (kind != "state" or observation.is_mean):
            points = points.take(points._end_to_end())
        lengths = points.lengths[~points.is_first_total]
        return replace(
            points,
            usual_length=float(np.median(lengths)) if len(lengths) else 1.0,
            by_weekday=observation.by_weekday,
        )

    def __len__(self) -> int:
        return len(self.day)

    def take(self, rows: np.ndarray) -> "ObservedValues":
        """Some of the values, by their positions or by a mask."""
        own = {x.name: getattr(self, x.name) for x in fields(self)}
        return replace(self, **{x: y[rows] for x, y in own.items() if isinstance(y, np.ndarray)})

    def future(self, days: np.ndarray, length: int) -> "ObservedValues":
        """Reports to come in every cell, each of the `length` days that end on one of `days`.

        They are complete and exact. Their denominators and errors are like the cell's latest.
        """
        cells = int(np.prod(self.shape))
        day, cell = np.tile(days, cells), np.repeat(np.arange(cells), len(days))
        is_recent = np.searchsorted(self.cell, self.cell, "right") - np.arange(len(self)) <= _RECENT
        counts = np.bincount(self.cell[is_recent], minlength=cells)

        def like_recent(array: np.ndarray) -> np.ndarray:
            sums = np.bincount(self.cell[is_recent], array[is_recent], cells)
            return np.where(counts, sums / counts.clip(1), sums.sum() / max(counts.sum(), 1))[cell]

        return replace(
            self,
            values=np.zeros(len(day)),
            day=day,
            since=day - length,
            cell=cell,
            highest=None,
            complete=None,
            evenness=None,
            out_of=None if self.out_of is None else like_recent(self.out_of).round().clip(1),
            errors=None if self.errors is None else like_recent(self.errors),
        )

    def reported_as(self, values: np.ndarray) -> "ObservedValues":
        """With other values, which are hidden in a range wherever the publisher would hide them."""
        if self.highest is None or not len(self.ranges):
            return replace(self, values=values, highest=None)
        size = 1 if self.out_of is None else self.out_of
        exact, counts = np.delete(self.values * size, self.ranges), values * size
        ends = np.column_stack([self.values * size, self.highest * size])[self.ranges]
        lowest, highest = counts.copy(), counts.copy()
        for low, high in np.unique(ends.round(6), axis=0):
            if not ((exact > low - 1e-6) & (exact < high + 1e-6)).any():
                hidden = (counts > low - 1e-6) & (counts < high + 1e-6)
                lowest[hidden], highest[hidden] = low, high
        return replace(self, values=lowest / size, highest=highest / size)

    @property
    def periods(self) -> Periods:
        unit, group = np.divmod(self.cell, self.shape[1])
        return Periods(self.day, self.since, unit, group)

    @cached_property
    def ranges(self) -> np.ndarray:
        """The positions of the values that are known only as a range."""
        return np.flatnonzero(False if self.highest is None else self.highest > self.values)

    @cached_property
    def in_ranges(self) -> "ObservedValues":
        return self.take(self.ranges)

    @cached_property
    def middles(self) -> np.ndarray:
        """The values, with a range as its middle, or as its lowest if it has no end."""
        if self.highest is None:
            return self.values
        return np.where(np.isfinite(self.highest), (self.values + self.highest) / 2, self.values)

    @property
    def usual_gap(self) -> float:
        """The days between a cell's reports; a week if no cell has two."""
        gaps = np.diff(self.day)[np.diff(self.cell) == 0]
        return float(np.median(gaps)) if len(gaps) else 7.0

    @property
    def is_first_total(self) -> np.ndarray:
        return (self.since == SINCE_EVER) & self.is_new

    @cached_property
    def lengths(self) -> np.ndarray:
        """The days that each new count covers; 1 for a first total, a state or a ratio."""
        return np.where(self.is_first_total | (not self.is_new), 1, self.day - self.since)

    @cached_property
    def spans(self) -> np.ndarray:
        """How many usual reports each value stands for."""
        spans = np.where(self.is_first_total, 1, self.lengths / self.usual_length)
        return spans if self.evenness is None else spans * self.evenness

    @cached_property
    def weekday_shares(self) -> np.ndarray:
        """(value, day modulo 7): the share of its days that fall on each day of the week."""
        back, lengths = (self.day[:, None] - np.arange(7)) % 7, self.lengths[:, None]
        shares = (lengths // 7 + (back < lengths % 7)) / lengths
        return np.where(self.is_first_total[:, None], 1 / 7, shares)

    def _end_to_end(self) -> np.ndarray:
        """Which values to keep so that no two cover the same day. Totals since ever all stay."""
        since = np.where(self.since == SINCE_EVER, self.day, self.since)
        kept = np.ones(len(self), dtype=bool)
        if ((since[1:] < self.day[:-1]) & (np.diff(self.cell) == 0)).any():
            latest = len(self) - 1
            for index in range(len(self) - 2, -1, -1):
                if self.cell[index] == self.cell[latest] and self.day[index] > since[latest]:
                    kept[index] = False
                else:
                    latest = index
        return kept
