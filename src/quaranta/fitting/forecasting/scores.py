"""Scores of quantile forecasts. Quantiles are on the last axis, and a NaN anywhere gives NaN."""

import numpy as np

# The 23 levels that most hubs ask for. Dividing whole numbers gives each decimal's own float.
LEVELS = np.array([0.01, 0.025, *(np.arange(1, 20) / 20), 0.975, 0.99])


def weighted_interval_score(
    quantiles: np.ndarray, truth: np.ndarray, levels: np.ndarray = LEVELS
) -> np.ndarray:
    """Twice the mean pinball loss. For a forecast of one sure value, it is the absolute error."""
    above = truth[..., None] - quantiles
    return 2 * np.maximum(levels * above, (levels - 1) * above).mean(axis=-1)


def log_score(quantiles: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """The weighted interval score of log(1 + x), on which small places and weeks count as much."""
    return weighted_interval_score(np.log1p(quantiles.clip(0)), np.log1p(truth.clip(0)))


def covered(quantiles: np.ndarray, truth: np.ndarray, share: float) -> np.ndarray:
    """1 where the central interval that holds this share has the truth, ends included."""
    low, high = (quantiles[..., abs(LEVELS - (1 + x) / 2).argmin()] for x in (-share, share))
    return np.where(np.isnan(low + truth), np.nan, (low <= truth) & (truth <= high))


def bias(quantiles: np.ndarray, truth: np.ndarray, levels: np.ndarray = LEVELS) -> np.ndarray:
    """From −1, where all quantiles are below the truth, to 1, where all are above it.

    It is 1 − 2 × the level of the nearest quantile at or beyond the truth, seen from the median.
    """
    median, each = quantiles[..., abs(levels - 0.5).argmin()], truth[..., None]
    below = np.where(quantiles <= each, levels, 0).max(axis=-1)
    above = np.where(quantiles >= each, levels, 1).min(axis=-1)
    level = np.where(truth < median, below, np.where(truth > median, above, 0.5))
    return np.where(np.isnan(median + truth), np.nan, 1 - 2 * level)
