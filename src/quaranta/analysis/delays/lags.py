"""How many days one rising curve lags behind another."""

import numpy as np

RULES = ("crossings", "mean_time")
_LEVELS = (np.arange(200) + 0.5) / 200


def lags(days: np.ndarray, curve: np.ndarray, reference: np.ndarray) -> tuple[float, float, float]:
    """The lag by each of `RULES`, and the standard deviation of the crossings' gaps.

    Both rules use only the range of values above zero that the two curves share.
    """
    pair = [(days[values > 0], values[values > 0]) for values in (curve, reference)]
    if any(len(values) < 2 for _, values in pair):
        return np.nan, np.nan, np.nan
    own, other = (_rising(*each) for each in pair)
    low, high = max(own[1][0], other[1][0]), min(own[1][-1], other[1][-1])
    if not low < high:
        return np.nan, np.nan, np.nan
    levels = low + (high - low) * _LEVELS
    gaps = np.interp(levels, own[1], own[0]) - np.interp(levels, other[1], other[0])
    return float(gaps.mean()), _mean_time_gap(pair), float(gaps.std())


def _rising(days: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The logarithm of the highest value so far, so that each level is crossed once."""
    return days, np.log(np.maximum.accumulate(values))


def _mean_time_gap(pair: list[tuple[np.ndarray, np.ndarray]]) -> float:
    """Scala et al. (2020): the gap between the mean days of the reports in the shared range."""
    low, high = max(y.min() for _, y in pair), min(y.max() for _, y in pair)
    own, other = (days[(values >= low) & (values <= high)] for days, values in pair)
    return float(own.mean() - other.mean()) if len(own) and len(other) else np.nan


def resampled(
    counts: np.ndarray, running: bool, times: int, rng: np.random.Generator
) -> np.ndarray:
    """Copies of a curve with its counts drawn afresh, with the noise that they show."""
    known = ~np.isnan(counts)
    values = counts[known]
    if running:
        values = np.diff(np.maximum.accumulate(values), prepend=0)
    values = np.maximum(values, 0)
    means = np.broadcast_to(values, (times, len(values)))
    if excess := _excess_variance(values[1:] if running else values):
        means = means * rng.gamma(1 / excess, excess, means.shape)
    drawn = rng.poisson(means)
    copies = np.full((times, len(counts)), np.nan)
    copies[:, known] = drawn.cumsum(axis=1) if running else drawn
    return copies


def _excess_variance(counts: np.ndarray) -> float:
    """c in variance = mean + c × mean², from each count's distance to its neighbours' mean."""
    before, own, after = counts[:-2], counts[1:-1], counts[2:]
    level = (before + own + after) / 3
    beyond_poisson = (own - (before + after) / 2) ** 2 / 1.5 - level
    weights = 1 / (1 + level) ** 2  # so that each day counts about alike
    return max(0.0, float(weights @ beyond_poisson / max(weights @ level**2, 1e-300)))
