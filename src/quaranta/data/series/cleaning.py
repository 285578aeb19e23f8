"""The stated rules for falls, drops to zero, repeats and spikes. Arrays are (times, ...)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

BUSY = 10  # a day without a report stands out between counts of at least this
LONGEST_STALL = 6
SPIKE_RATIO = 5
SPIKE_LEAST = 50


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


def drops_to_zero(totals: np.ndarray) -> np.ndarray:
    """Zeros after a positive total, unless the total stays at zero for good from a low count."""
    positive, known = totals > 0, ~np.isnan(totals)
    before = at(totals, previous(positive), 0)
    latest_alone = (following(known) < 0) & (previous(known) == previous(positive))
    recovers = at(totals, following(positive), 0) >= before
    return (totals == 0) & (before > 0) & (recovers | latest_alone | (before >= BUSY))


def without_falls(totals: np.ndarray) -> np.ndarray:
    """Each total lowered to the least that follows it, so that the last is kept."""
    lowest = np.fmin.accumulate(totals[::-1], axis=0)[::-1]
    return np.where(np.isnan(totals), np.nan, np.maximum(lowest, 0))


def without_negatives(counts: np.ndarray) -> np.ndarray:
    """New counts with each negative one taken off the latest counts before it."""
    totals = np.where(np.isnan(counts), np.nan, np.nancumsum(counts, axis=0))
    return np.where((counts < 0).any(axis=0), increments(without_falls(totals)), counts)


def stalls(counts: np.ndarray) -> np.ndarray:
    """Short runs of zeros between busy days."""
    moving = (counts != 0) & ~np.isnan(counts)
    before, after = previous(moving), following(moving)
    busy = (at(counts, before, 0) >= BUSY) & (at(counts, after, 0) >= BUSY)
    return (counts == 0) & busy & (after - before <= LONGEST_STALL + 1)


def spikes(rates: np.ndarray) -> np.ndarray:
    """Where a daily count dwarfs each of the three on either side."""
    if len(rates) < 3:
        return np.zeros(rates.shape, dtype=bool)
    padded = np.pad(rates, [(3, 3)] + [(0, 0)] * (rates.ndim - 1), constant_values=np.nan)
    window = sliding_window_view(padded, 7, axis=0)
    around = np.full(rates.shape, np.nan)
    for offset in (0, 1, 2, 4, 5, 6):
        around = np.fmax(around, window[..., offset])
    return (rates >= SPIKE_LEAST) & (rates > SPIKE_RATIO * around)


def looks_cumulative(values: np.ndarray) -> bool:
    """Whether a series rises often and hardly ever falls, as a running total does."""
    steps = increments(values)[1:]
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    return rises >= max(5, 9 * falls)
