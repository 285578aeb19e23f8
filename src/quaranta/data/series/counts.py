"""New counts while they are cleaned, and the neighbours of a value. Arrays are (times, ...)."""

from dataclasses import dataclass, field

import numpy as np

SINCE_EVER = -(10**9)


def previous(known: np.ndarray) -> np.ndarray:
    """The time index of the last known value before each time, or -1."""
    index = np.arange(len(known)).reshape(-1, *[1] * (known.ndim - 1))
    latest = np.maximum.accumulate(np.where(known, index, -1), axis=0)
    return np.concatenate([np.full_like(latest[:1], -1), latest[:-1]])


def following(known: np.ndarray) -> np.ndarray:
    """The time index of the next known value after each time, or -1."""
    mirrored = previous(known[::-1])[::-1]
    return np.where(mirrored < 0, -1, len(known) - 1 - mirrored)


def at(values: np.ndarray, index: np.ndarray, default: float) -> np.ndarray:
    """The values at these time indices, and `default` where the index is -1."""
    return np.where(index < 0, default, np.take_along_axis(values, index, axis=0))


def increments(totals: np.ndarray) -> np.ndarray:
    """What each running total adds to the last known one."""
    return totals - at(totals, previous(~np.isnan(totals)), 0)


@dataclass(eq=False)
class Counts:
    """Counts (times, units, groups), each of the days (`since`, day].

    `width` is how far above its value a count may be. A time is `absorbed` if a later count
    covers it, and `changed` if a rule altered or dropped its value.
    """

    days: np.ndarray
    values: np.ndarray
    since: np.ndarray
    width: np.ndarray | None
    absorbed: np.ndarray
    changed: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        self.changed = np.zeros(self.values.shape, dtype=bool)

    @property
    def rates(self) -> np.ndarray:
        """The counts for each day that they cover. A first total has none."""
        lengths = self.days[:, None, None] - self.since
        return np.where(self.since == SINCE_EVER, np.nan, self.values / lengths)

    @property
    def exact(self) -> np.ndarray:
        """The values, with gaps for those that are known only as a range."""
        return self.values if self.width is None else np.where(self.width > 0, np.nan, self.values)

    def merge(self, joining: np.ndarray) -> None:
        """Make each of these counts part of the next one, which then covers its days too."""
        if not joining.any():
            return
        joining = joining & ~self.absorbed
        self.absorbed = self.absorbed | joining
        target = following(~self.absorbed)
        source = np.nonzero(joining & (target >= 0))
        into = (target[source], *source[1:])
        np.add.at(self.values, into, self.values[source])
        np.minimum.at(self.since, into, self.since[source])
        if self.width is not None:
            np.add.at(self.width, into, self.width[source])
        self.values[joining] = np.nan

    def drop(self, dropped: np.ndarray) -> None:
        self.values[dropped] = np.nan
        self.changed |= dropped
