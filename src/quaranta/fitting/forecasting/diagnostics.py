"""Series that cannot be forecast, or only poorly."""

from collections.abc import Sequence

import numpy as np

from quaranta._errors import Caveat, listing, serious
from quaranta.fitting.forecasting.origins import day_text
from quaranta.fitting.likelihood.observed_values import ObservedValues
from quaranta.study.resolved import ResolvedStudy

# Days without a report, beyond the series' usual gap.
_LATE, _STALE = 3, 14
_FIRST_WAVE_RISE, _FIRST_WAVE_FALL = 20, 0.5


def usable_cells(study: ResolvedStudy, name: str, origin: int) -> tuple[np.ndarray, list[str]]:
    """Which cells have reported lately, by (unit, group), and warnings that name the others."""
    observation = study.observations[name]
    points, data = ObservedValues.of(observation, origin, overlaps=True), observation.data
    last = np.full(int(np.prod(points.shape)), -np.inf)
    np.maximum.at(last, points.cell, points.day)
    overdue = origin - last - points.usual_gap
    labels = np.array(
        [", ".join(filter(None, (x, y))) for x in data.units or [""] for y in data.groups or [""]]
    )
    is_empty, is_usable = np.isinf(last), overdue <= _STALE

    def where(cells: np.ndarray) -> str:
        return f" for {listing(labels[cells], 8)}" if len(labels) > 1 and not cells.all() else ""

    def since(cells: np.ndarray) -> str:
        return f'"{name}" has no report after {day_text(study, last[cells].max())}{where(cells)}'

    left_out = ", and the total leaves that out." if is_usable.any() else "."
    warnings: list[str] = []
    if is_empty.any():
        first = day_text(study, 0)
        text = (
            f'"{name}" is empty from {first} on{where(is_empty)}, so it gets no forecast{left_out}'
        )
        warnings.append(Caveat(text, max(is_empty.mean(), 0.3)))
    if (is_stale := ~is_usable & ~is_empty).any():
        text = f"{since(is_stale)}. That is stale, so it gets no forecast{left_out}"
        warnings.append(Caveat(text, max(is_stale.mean(), 0.3)))
    if (is_late := is_usable & (overdue > _LATE)).any():
        text = f"{since(is_late)}, so its forecast rests on older data."
        warnings.append(Caveat(text, max(0.3 * is_late.mean(), 0.02)))
    return is_usable.reshape(points.shape), warnings


def first_wave_warning(study: ResolvedStudy, names: Sequence[str], origin: int) -> list[str]:
    """A first wave has risen from almost nothing, and the whole record holds no fall."""
    rising = []
    for name in names:
        data = study.observations[name].data
        by_day = np.nansum(data.values.clip(0), axis=(1, 2))
        is_known = (data.days <= origin) & ~np.isnan(data.values).all(axis=(1, 2))
        week = (origin - data.days[is_known]) // 7
        # The oldest week may be short of days.
        reported = np.bincount(week) > 0
        weekly = np.bincount(week, by_day[is_known])[reported][::-1]
        highest = np.maximum.accumulate(weekly)
        has_fallen = (weekly < _FIRST_WAVE_FALL * highest) & (highest > 50)
        rising.append(highest[-1] > _FIRST_WAVE_RISE * max(weekly[0], 1) and not has_fallen.any())
    if not rising or not all(rising):
        return []
    return [
        serious(
            "This is a first wave: the reports have risen from almost nothing, and have never yet "
            "halved. The method is weak here, because testing and behaviour change faster than it "
            "has seen. Forecasts may be worse than a flat line. Add known measures to the study."
        )
    ]
