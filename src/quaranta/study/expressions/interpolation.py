"""Dated values, read at any times. Arrays end with the axes (run, group, region)."""

import numpy as np

# Moments this close, in days, count as one, as they do in the engine.
_INSTANT = 1e-9


def interpolate(
    days: np.ndarray, values: np.ndarray, times: np.ndarray, is_linear: bool, just_before: bool
) -> np.ndarray:
    """The values at `times`, or `just_before` them, with the axes (time, run, group, region).

    `days` is (knot, run) and ascends, `values` is (knot, time, run, group, region), and `times` is
    (time, run). Any axis but the knots may have length 1.
    """
    moments = times + (-_INSTANT if just_before else _INSTANT)
    if days.shape[1] == 1:
        passed = np.searchsorted(days[:, 0], moments)
    else:
        passed = (days[:, None] < moments).sum(axis=0)

    def pick(array: np.ndarray, knot: np.ndarray) -> np.ndarray:
        return np.take_along_axis(array, knot[None, :, :, None, None], axis=0)[0]

    earlier = (passed - 1).clip(0)
    if not is_linear:
        return pick(values, earlier)
    later, knots = passed.clip(max=len(days) - 1), days[:, None, :, None, None]
    start, end = pick(knots, earlier), pick(knots, later)
    with np.errstate(invalid="ignore", divide="ignore"):
        gone = np.where(end > start, (times[:, :, None, None] - start) / (end - start), 0)
    first = pick(values, earlier)
    return first + gone.clip(0, 1) * (pick(values, later) - first)
