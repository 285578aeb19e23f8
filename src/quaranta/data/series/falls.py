"""Falls in a running total, and negative counts: typos, resets and revisions."""

import datetime

import numpy as np

from quaranta.data.series.counts import SINCE_EVER, Counts, following, previous
from quaranta.data.series.diagnostics import SeriesWarnings

_REACH = 3  # reports on either side of a fall that may hold its other half
_LEAST_BREAK = 10  # a smaller fall is a revision, however little of the total it leaves


def settle_falls(
    counts: Counts, totals: np.ndarray | None, always_reset: bool, warnings: SeriesWarnings
) -> None:
    """Leave no negative count. `totals` are the running totals that the counts came from."""
    if not (counts.values < 0).any():
        return
    what = "is negative" if totals is None else "falls"
    published = counts.values.copy()
    resets, typos = np.zeros((2, *published.shape), dtype=bool)
    if totals is None or not always_reset:
        typos |= _merge_typos(counts, glaring=True)
    if totals is not None:
        resets = _restart(counts, totals, always_reset, warnings)
    typos |= _merge_typos(counts, glaring=False)
    counts.changed |= typos
    rule = (
        "A count nearby makes up for it, as after a typo, so they were added together. This "
        f"changed {warnings.count(typos):,} count(s), and dropped nobody."
    )
    warnings.add(
        typos & (published < 0), published, what, rule, warnings.share_of_counts(typos) / 10
    )
    _revise(counts, totals, resets, what, warnings)


class _Falls:
    """Each negative count, with the counts on either side of it, nearest first."""

    def __init__(self, counts: Counts) -> None:
        self.at = np.nonzero(counts.values < 0)
        self.size = -counts.values[self.at]
        time, cell = self.at[0], self.at[1:]
        times, values, adjoins = [], [], []
        for steps in (previous(~counts.absorbed), following(~counts.absorbed)):
            here, unbroken = time, np.ones(len(time), dtype=bool)
            for distance in range(_REACH):
                there = np.where(here < 0, -1, steps[(here, *cell)])
                value = np.where(there < 0, np.nan, counts.values[(there, *cell)])
                is_first = counts.since[(there, *cell)] == SINCE_EVER
                earlier, later = np.minimum(here, there), np.maximum(here, there)
                touches = counts.since[(later, *cell)] == counts.days[earlier]
                unbroken = unbroken & touches & ~np.isnan(value) & ~(is_first & (distance > 0))
                times.append(there)
                values.append(value)
                adjoins.append(unbroken)
                here = there
        self.times, self.values, self.adjoins = np.array(times), np.array(values), np.array(adjoins)
        # The usual count thereabouts: the lower median, which one wild neighbour cannot move.
        usual = (self.values >= 0) & (counts.since[(self.times, *cell)] != SINCE_EVER)
        ranked = np.sort(np.where(usual, self.values, np.nan), axis=0)
        middle = np.maximum(usual.sum(axis=0) - 1, 0) // 2
        self.level = np.nan_to_num(ranked[middle, np.arange(len(time))])


def _merge_typos(counts: Counts, *, glaring: bool) -> np.ndarray:
    """Join each fall with a neighbour that is too large by about as much. Gives what was joined."""
    if not (counts.values < 0).any():
        return counts.values < 0
    falls = _Falls(counts)
    left = falls.values - falls.size
    fits = falls.adjoins & (left <= 2 * falls.level + falls.size)
    if glaring:
        fits &= (falls.size > 3 * falls.level) & (left >= -0.2 * falls.size)
    else:
        fits &= (left >= falls.level) & (np.arange(2 * _REACH) % _REACH == 0)[:, None]
    best = np.where(fits, np.abs(left - 2 * falls.level), np.inf).argmin(axis=0)
    joining, found = np.zeros((2, *counts.values.shape), dtype=bool)
    for i in np.flatnonzero(fits.any(axis=0)):
        time, unit, group = (index[i] for index in falls.at)
        first, last = sorted((time, falls.times[best[i], i]))
        joining[first:last, unit, group] = found[first : last + 1, unit, group] = True
    found &= ~counts.absorbed
    counts.merge(joining)
    return found


def _restart(
    counts: Counts, totals: np.ndarray, always: bool, warnings: SeriesWarnings
) -> np.ndarray:
    """Where a total began again from zero, make the new total the count."""
    falls = _Falls(counts)
    left = totals[falls.at]
    yearly = np.zeros(len(left), dtype=bool)
    if warnings.start:
        spans = zip(counts.since[falls.at].tolist(), counts.days[falls.at[0]].tolist(), strict=True)
        yearly[:] = [_turns_year(warnings.start, *span) for span in spans]
    one_count = left <= 3 * falls.level + 2
    most_is_gone = (falls.size > left) & (falls.size >= _LEAST_BREAK)
    is_reset = always | (one_count & ((yearly & (4 * falls.size > left)) | most_is_gone))
    resets = np.zeros(counts.values.shape, dtype=bool)
    resets[falls.at] = is_reset
    if not always:
        rule = (
            "It was read as starting again from zero, which keeps the "
            f"{warnings.people(resets, -counts.values):,.0f} people that a revision would take "
            "off. `falls: reset` confirms it."
        )
        certain = yearly[is_reset].all()
        warnings.add(resets, counts.values, "falls", rule, 0 if certain else 0.2)
        counts.changed |= resets
    counts.values[resets] = totals[resets]
    return resets


def _turns_year(start: datetime.date, since: int, day: int) -> bool:
    """Whether the days (since, day] meet those on which a year, or its first week, can begin."""
    last = start + datetime.timedelta(day)
    new_year = datetime.date(last.year, 1, 1)
    return (last.month, last.day) >= (12, 29) or since < (new_year - start).days + 7


def _revise(
    counts: Counts,
    totals: np.ndarray | None,
    resets: np.ndarray,
    what: str,
    warnings: SeriesWarnings,
) -> None:
    """Take each fall off all the counts before it, in proportion. Its own day is unknown."""
    published = counts.values.copy()
    falls = published < 0
    breaks = np.zeros(falls.shape, dtype=bool)
    for unit, group in np.argwhere(falls.any(axis=0)):
        cell = np.s_[:, unit, group]
        counts.values[cell], breaks[cell] = _revised(
            published[cell], None if totals is None else totals[cell], resets[cell]
        )
    lowered = counts.values < published
    counts.changed |= lowered
    counts.drop(falls)
    people = warnings.people(lowered, published - counts.values)
    share = warnings.share_of_people(people, published)
    rule = (
        f"As a revision, this took {people:,.0f} people ({share:.1%}) off "
        f"{warnings.count(lowered):,} earlier count(s), in proportion, which keeps the total. Its "
        "own day is a gap. `falls: keep` keeps negative counts."
    )
    warnings.add(falls & ~breaks, published, what, rule, share)
    rule = (
        "That is over half of all before it, and too much for a revision: "
        f"{warnings.count(breaks):,} count(s) became gaps, and the others were kept. Mend a typo, "
        "or list a code under `gaps:`."
    )
    rule += "" if totals is None else " If the total starts again from zero, say `falls: reset`."
    warnings.add(breaks, published, what, rule, 0.2)


def _revised(
    counts: np.ndarray, totals: np.ndarray | None, resets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """One cell's counts after its revisions, and the falls that are too large to be any."""
    running = np.nancumsum(counts) if totals is None else totals
    kept, breaks = np.ones(len(counts)), np.zeros(len(counts), dtype=bool)
    ignored = 0.0
    for time in np.flatnonzero(counts < 0).tolist():
        fall = -counts[time]
        before = running[time] + ignored + fall
        breaks[time] = fall > before / 2 and fall >= _LEAST_BREAK
        taken = 0 if breaks[time] else min(fall, before)
        if totals is None:
            ignored += fall - taken
        if taken > 0:
            first = np.flatnonzero(resets[:time]).max(initial=0)
            kept[first:time] *= 1 - taken / before
    positive = np.where(counts > 0, counts, 0)
    revised = positive * kept
    if (positive % 1 == 0).all():  # whole people stay whole
        revised = np.diff(np.floor(np.cumsum(revised) + 0.5 + 1e-6), prepend=0)
    return np.where(counts >= 0, revised, np.nan), breaks
