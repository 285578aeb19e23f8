"""Warnings about a series, kept to a few lines however many regions it has."""

import datetime
from collections.abc import Sequence

import numpy as np

from quaranta._errors import Caveat
from quaranta.data.series.series import Series

Axes = tuple[Sequence[str], Sequence[str]]

_EARLIEST_DAY = -7  # what is odd before this cannot bear on a comparison with the model


class SeriesWarnings:
    """The warnings about one series: a line for each kind, with its largest cases.

    Arrays are (`days`, units, groups), whose labels are `axes`. Only days that matter count.
    """

    def __init__(
        self, series: Series, start: datetime.date | None, days: np.ndarray, axes: Axes
    ) -> None:
        named = series.column != "values"  # a wide table has no one column of values
        self.subject = (
            f'{series.options.file}: "{series.column}"' if named else f"{series.options.file}:"
        )
        self.start, self.days, self.axes = start, days, axes
        self.matters = days >= _EARLIEST_DAY
        self.lines = list(series.notes)

    def say(self, text: str, severity: float) -> None:
        self.lines.append(Caveat(f"{self.subject} {text}", severity))

    def add(
        self,
        found: np.ndarray,
        sizes: np.ndarray | None,
        what: str,
        rule: str,
        severity: float,
        axes: Axes | None = None,
    ) -> None:
        """Warn that the series does `what` wherever `found`, and say which `rule` handled it."""
        found = found & self.matters[:, None, None]
        cells = np.argwhere(found)
        if not len(cells):
            return
        order = (
            np.arange(len(cells))
            if sizes is None
            else np.argsort(-np.abs(sizes[found]), kind="stable")
        )
        cases = [
            self._where(cell, axes or self.axes)
            + ("" if sizes is None else f" ({sizes[tuple(cell)]:+,.10g})")
            for cell in cells[order[:3]]
        ]
        more = f" and {len(cells) - 3:,} more times" if len(cells) > 3 else ""
        self.say(f"{what} {', '.join(cases)}{more}. {rule}", severity)

    def count(self, found: np.ndarray) -> int:
        return int(found[self.matters].sum())

    def people(self, found: np.ndarray, sizes: np.ndarray) -> float:
        return float(np.nansum(sizes[self.matters][found[self.matters]]))

    def share_of_counts(self, found: np.ndarray) -> float:
        return self.count(found) / max(found[self.matters].size, 1)

    def share_of_people(self, people: float, counts: np.ndarray) -> float:
        return people / (self.people(counts > 0, counts) or 1)

    def when(self, day: int) -> str:
        return f"on {self.start + datetime.timedelta(int(day))}" if self.start else f"on day {day}"

    def _where(self, cell: np.ndarray, axes: Axes) -> str:
        names = [labels[i] for labels, i in zip(axes, cell[1:], strict=True) if labels]
        return (f"in {' '.join(names)} " if names else "") + self.when(self.days[cell[0]])
