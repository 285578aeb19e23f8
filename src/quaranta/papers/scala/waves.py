"""Reading and drawing the curve of the observed, O."""

from typing import Any

import numpy as np

from quaranta.report.charts.plots import Axis, Line, Panel

INTENSIVE_CARE = 0.035
IN_CARE = "People in intensive care"
PEAKS = {"peak": "max(O)", "peak_day": "peak_day(O)"}
_FAINT = 1e-3  # of the highest value; a lower peak is no wave


def wave_peaks(curve: Any) -> list[tuple[float, float]]:
    """The day and height of each wave, between the days by a cubic spline."""
    from scipy.interpolate import CubicSpline

    spline = CubicSpline(curve["day"].values, curve.values)
    turns = spline.derivative().roots(extrapolate=False)
    tops = turns[(spline(turns, 2) < 0) & (spline(turns) > _FAINT * float(curve.max()))]
    return [(float(day), float(spline(day))) for day in tops]


def rebound(curve: Any, lifted: float) -> tuple[float, float]:
    """The first wave after the lifting. Its height is 0 if there is none."""
    return next((peak for peak in wave_peaks(curve) if peak[0] > lifted), (np.nan, 0.0))


def in_care(
    observed: Any,
    title: str = "",
    *,
    last: int = 365,
    first: int = 0,
    log: bool = False,
    **more: Any,
) -> Panel:
    """A line for each scenario of `observed`."""
    shown = observed.sel(day=slice(first, last))
    lines = [
        Line(str(name), shown["day"].values, INTENSIVE_CARE * shown.sel(scenario=name).values)
        for name in shown["scenario"].values
    ]
    cover = (1.0, 2 * INTENSIVE_CARE * float(shown.max())) if log else None
    return Panel(lines, title, Axis("Day"), Axis(log=log, from_zero=True, cover=cover), **more)
