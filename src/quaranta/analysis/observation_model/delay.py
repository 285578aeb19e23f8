"""A gamma-distributed delay, applied to daily series."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_TAIL = 1e-11  # the share of reports that come too late to count
_LARGEST_SHAPE = 1e6
# Events lie anywhere within their day, and so do reports. That adds this to the variance of a lag.
_ROUNDING = 1 / 6
_DAYS_IN_A_BLOCK = 64
_MANY_SERIES = 16  # from which a product of matrices beats a sliding sum


def lag_shares(mean: np.ndarray, sd: np.ndarray, most: int) -> np.ndarray:
    """(delay, lag): the share of a day's events that is reported 0, 1, … days later.

    The lags have the delay's own mean and, unless it is under about a day, its own variance.
    """
    from scipy import special

    mean = np.maximum(mean, 1e-9)[:, None]
    variance = sd[:, None] ** 4 / (sd[:, None] ** 2 + _ROUNDING)
    shape = mean**2 / np.maximum(variance, mean**2 / _LARGEST_SHAPE)
    scale = mean / shape
    last = np.ceil(scale * special.gammainccinv(shape + 1, _TAIL)) + 1
    lags = np.arange(min(last.max(), most) + 1)
    # How far the delay passes each lag, on average. The shares are its second differences.
    z = (lags + 1) / scale
    density = np.exp(shape * np.log(z) - z - special.gammaln(shape + 1))
    excess = (mean - lags - 1) * special.gammaincc(shape, z) + mean * density
    shares = np.diff(np.hstack([mean + 1, mean, excess]), 2)
    return np.where(lags <= last, shares.clip(0), 0)


def delayed(series: np.ndarray, mean: np.ndarray, sd: np.ndarray, days: np.ndarray) -> np.ndarray:
    """Running totals or states by (run, day, group, region), as reported on these of their days.

    `mean` and `sd` are by (run, group, region). Before its first day a series keeps that value.
    """
    if series[:, 0].any():
        return series[:, :1] + _delayed_from_zero(series - series[:, :1], mean, sd, days)
    return _delayed_from_zero(series, mean, sd, days)


def _delayed_from_zero(
    series: np.ndarray, mean: np.ndarray, sd: np.ndarray, days: np.ndarray
) -> np.ndarray:
    # A run with an impossible delay has failed, and its series is NaN already.
    pairs = np.nan_to_num(mean, posinf=0).clip(0) + 1j * np.nan_to_num(sd, posinf=0).clip(0)
    distinct, which = np.unique(pairs, return_inverse=True)
    shares = lag_shares(distinct.real, distinct.imag, int(days.max(initial=0)))
    runs, length, *cells = np.broadcast_shapes(series.shape, pairs[:, None].shape)
    series = np.broadcast_to(series, (runs, length, *cells)).reshape(runs, length, -1)
    if len(distinct) == 1:
        return _by_blocks(series, shares[0], days).reshape(runs, len(days), *cells)
    which = np.broadcast_to(which.reshape(pairs.shape), (runs, *cells)).ravel()
    rows, found = series.swapaxes(1, 2).reshape(-1, length), np.empty((len(which), len(days)))
    is_common = np.bincount(which) >= _MANY_SERIES
    for index in np.flatnonzero(is_common):
        own = np.flatnonzero(which == index)
        found[own] = _by_blocks(rows[own].T[None], shares[index], days)[0].T
    if len(rest := np.flatnonzero(~is_common[which])):
        padded = np.pad(rows[rest], [(0, 0), (shares.shape[1] - 1, 0)])
        windows = sliding_window_view(padded, shares.shape[1], axis=1)
        found[rest] = np.einsum("sdk,sk->sd", windows, shares[:, ::-1][which[rest]])[:, days]
    return found.reshape(runs, -1, len(days)).swapaxes(1, 2).reshape(runs, len(days), *cells)


def _by_blocks(series: np.ndarray, shares: np.ndarray, days: np.ndarray) -> np.ndarray:
    """One delay for all of (run, day, cell). Blocks of days skip most of the matrix's zeros."""
    found = np.empty((len(series), len(days), series.shape[2]))
    padded = np.append(shares, 0)
    for start in range(0, len(days), _DAYS_IN_A_BLOCK):
        own = days[block := slice(start, start + _DAYS_IN_A_BLOCK)]
        first, end = max(own[0] - len(shares) + 1, 0), own[-1] + 1
        lags = own[:, None] - np.arange(first, end)
        np.matmul(padded[lags.clip(-1, len(shares))], series[:, first:end], out=found[:, block])
    return found
