"""How much of the latest counts has been reported so far."""

import numpy as np

from quaranta.data.io.options import ReportingDelay
from quaranta.data.series.counts import Counts, increments
from quaranta.data.series.diagnostics import SeriesWarnings
from quaranta.data.series.versions import Versions

_LONGEST_LAG = 120  # days, after which a count is taken to be final
_RECENT_VERSIONS = 8  # or those of the last _RECENT_DAYS, if they are more
_RECENT_DAYS = 28
_FEWEST_VERSIONS = 3
_LEAST_SHARE = 1e-3
_AS_GOOD_AS_ALL = 0.995


def declared_shares(
    declared: list[float] | ReportingDelay, counts: Counts, last_day: int, made_on: int, step: int
) -> np.ndarray:
    """The shares that a study states, for a table that ends on `last_day`."""
    if isinstance(declared, list):
        behind = np.round((last_day - counts.days) / step).astype(int).clip(0, len(declared))
        return np.array([*sorted(declared), 1.0])[behind][:, None, None]
    from scipy.special import gammainc

    # An event has had from the start of its day to the end of the table's last to be reported.
    shape, scale = (declared.mean / declared.sd) ** 2, declared.sd**2 / declared.mean
    longest = int(declared.mean + 12 * declared.sd) + 2
    unreported = np.cumsum([0, *(1 - gammainc(shape, np.arange(1, longest + 1) / scale))])
    newest, oldest = made_on - counts.days[:, None, None], made_on - counts.since
    waiting = unreported[oldest.clip(0, longest)] - unreported[newest.clip(0, longest)]
    return 1 - (waiting + (-newest).clip(0)) / (oldest - newest)


def estimated_shares(
    versions: Versions,
    times: np.ndarray,
    until: float,
    days: np.ndarray,
    *,
    cumulative: bool,
    zeros: bool,
) -> np.ndarray | None:
    """The share of each of `days` that is in, from how recent versions grew into the next.

    `times` are the last days of the versions' times. The result is None with too few versions.
    """
    issued = np.unique(versions.as_of[: versions.count_by(until)])
    if len(issued) <= _FEWEST_VERSIONS or not len(days):
        return None
    latest, gaps = issued[-1], np.diff(issued)
    # What changed over a long pause in publishing says nothing of the usual delay.
    steps = np.flatnonzero(gaps <= 4 * np.median(gaps))
    steps = steps[-max(_RECENT_VERSIONS, int((issued[steps] >= latest - _RECENT_DAYS).sum())) :]
    if len(steps) < _FEWEST_VERSIONS:
        return None
    spacing = np.median(np.diff(days)) if len(days) > 1 else 1
    width = max(int(min(spacing, np.median(gaps))), 1)
    longest = max(_LONGEST_LAG, 6 * spacing)
    near = np.flatnonzero((times > issued[steps[0]] - longest - spacing) & (times <= until))
    sums = _sums_in_turn(versions, issued, steps, near, cumulative, zeros or versions.added)
    lag = (issued[steps, None] - times[near]) // width
    next_lag = (issued[steps + 1, None] - times[near]) // width
    usable = (sums[1] > 0) & (next_lag > lag) & (lag * width < longest) & (lag * width > -spacing)
    lags, shares = [longest / width], [1.0]
    for one in np.unique(lag[usable])[::-1]:
        here = usable & (lag == one)
        if here.sum() >= _FEWEST_VERSIONS:
            final = sums[1][here] / np.interp(next_lag[here], lags, shares)
            lags.insert(0, one)
            shares.insert(0, float(np.clip(_usual_share(sums[0][here], final), _LEAST_SHARE, 1)))
    return np.interp((latest - days) // width, lags, shares)[:, None, None]


def _sums_in_turn(
    versions: Versions,
    issued: np.ndarray,
    steps: np.ndarray,
    near: np.ndarray,
    cumulative: bool,
    zeros: bool,
) -> np.ndarray:
    """(2, steps, times): sums over the cells that a version and its successor both have."""
    table = versions.on(issued[steps[0]])[0][..., 0].copy()
    standing = {}
    for number in range(steps[0], steps[-1] + 2):
        rows = slice(versions.count_by(issued[number] - 1), versions.count_by(issued[number]))
        table.ravel()[versions.cell[rows]] = versions.values[rows, 0]
        values = (increments(table) if cumulative else table)[near]
        standing[number] = np.nan_to_num(values) if zeros else values
    sums = np.zeros((2, len(steps), len(near)))
    for i, number in enumerate(steps.tolist()):
        pair = np.array([standing[number], standing[number + 1]])
        sums[:, i] = np.where(np.isnan(pair).any(axis=0), 0, pair).sum(axis=(2, 3))
    return sums


def _usual_share(known: np.ndarray, final: np.ndarray) -> float:
    """The ratio of sums over the versions whose own ratio is near the median.

    The median alone would be 1 wherever counts are too small for most versions to add any.
    """
    ratios = known / final
    median = np.median(ratios)
    chance = np.sqrt(abs(1 - median) * final + 1) / final
    usual = np.abs(ratios - median) <= 3 * np.maximum(np.median(np.abs(ratios - median)), chance)
    return float(known[usual].sum() / final[usual].sum())


def as_complete(shares: np.ndarray | None, shape: tuple[int, ...]) -> np.ndarray | None:
    """The share for each value, or None if all are as good as complete."""
    if shares is None or (shares >= _AS_GOOD_AS_ALL).all():
        return None
    shares = np.where(shares >= _AS_GOOD_AS_ALL, 1, np.maximum(shares, _LEAST_SHARE))
    return np.broadcast_to(shares, shape).copy()


def warn_if_short(counts: Counts, step: int, warnings: SeriesWarnings) -> None:
    """Warn if the last count lies further below the trend than epidemics fall."""
    is_daily = step == 1
    days, values = (x[-35 if is_daily else -10 :] for x in (counts.days, counts.exact))
    if len(days) < (21 if is_daily else 5) or np.ptp(np.diff(days)) > (3 if step > 7 else 0):
        return
    values = np.where(np.isnan(counts.rates[-len(days) :]), np.nan, values)
    back = 7 if is_daily else 1  # the same day of the week before
    pairs = np.array([values[:-back], values[back:]])
    # Each growth is that of the cells which have both of its counts.
    before, after = np.where(np.isnan(pairs).any(axis=0), 0, pairs).sum(axis=(2, 3)).clip(0) + 0.5
    growth = np.log(after / before)
    earlier = growth[:-back]
    trend = np.median(earlier[-7:]) if is_daily else min(earlier[-1], earlier[-2:].mean())
    expected = before[-1] * np.exp(trend)
    chance = 1 / before[-1] + 1 / expected
    if is_daily:
        usual = 3.5 * max(np.std(earlier), np.sqrt(chance))
    else:
        usual = 3 * np.sqrt(_wander(before[:-1], after[:-1]) + chance)
    is_sudden = not is_daily or (growth[-1] < -0.25 and growth[-1] < growth[-6:-3].mean() - 0.5)
    if is_sudden and np.log(expected / after[-1]) > max(0.6, usual):
        warnings.say(
            f"falls short at its end: {after[-1] - 0.5:,.0f} {warnings.when(days[-1])}, where the "
            f"trend gives about {expected:,.0f}. If the last counts are still coming in, say how "
            "much of each is in, as with `complete: [0.4, 0.7, 0.9]` from the last one back, or "
            "the delay in days, as with `complete: {mean: 4, sd: 2}`. If they are final, say "
            "`complete: true`.",
            0.5,
        )


def _wander(before: np.ndarray, after: np.ndarray) -> float:
    """The variance of changes in growth, beyond what small counts have by chance."""
    chance = 1 / before[:-1] + 4 / before[1:] + 1 / after[1:]
    excess = np.diff(np.log(after / before)) ** 2 - chance
    return max(float(np.average(excess, weights=1 / (chance + 0.02))), 0)
