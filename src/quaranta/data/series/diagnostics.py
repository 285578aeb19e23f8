"""Warnings about a series, kept to a few lines however many regions it has."""

import datetime
from collections.abc import Sequence

import numpy as np

from quaranta.data.series.series import Series

Axes = tuple[Sequence[str], Sequence[str]]


class SeriesWarnings:
    """The warnings about one series: a line for each kind, with its largest cases."""

    def __init__(self, series: Series, start: datetime.date | None) -> None:
        named = series.column != "values"  # a wide table has no one column of values
        self.subject = (
            f'{series.options.file}: "{series.column}"' if named else f"{series.options.file}:"
        )
        self.start, self.days = start, series.times
        self.lines = list(series.notes)

    def say(self, text: str) -> None:
        self.lines.append(f"{self.subject} {text}")

    def add(
        self, found: np.ndarray, sizes: np.ndarray | None, what: str, rule: str, axes: Axes
    ) -> None:
        """Warn that the series does `what` wherever `found`, and say which `rule` handled it."""
        cells = np.argwhere(found)
        if not len(cells):
            return
        order = (
            np.arange(len(cells))
            if sizes is None
            else np.argsort(-np.abs(sizes[found]), kind="stable")
        )
        cases = [
            self._where(cell, axes) + ("" if sizes is None else f" ({sizes[tuple(cell)]:+,.10g})")
            for cell in cells[order[:3]]
        ]
        more = f" and {len(cells) - 3:,} more times" if len(cells) > 3 else ""
        self.say(f"{what} {', '.join(cases)}{more}. {rule}")

    def gaps(self, values: np.ndarray, period: int, axes: Axes) -> None:
        rule = "A gap is not read as zero."
        empty = np.isnan(values)
        self.add(empty & ~empty.all(axis=0), None, "has no value", rule, axes)
        skipped = np.diff(self.days) // period - 1
        if (skipped > 0).any():
            first = self._when(self.days[np.argmax(skipped > 0)] + period)
            unit = "day" if period == 1 else "week"
            self.say(
                f"has no row for {skipped[skipped > 0].sum():,} {unit}(s), first {first}. {rule}"
            )

    def _when(self, day: int) -> str:
        return f"on {self.start + datetime.timedelta(int(day))}" if self.start else f"on day {day}"

    def _where(self, cell: np.ndarray, axes: Axes) -> str:
        names = [labels[i] for labels, i in zip(axes, cell[1:], strict=True) if labels]
        return (f"in {' '.join(names)} " if names else "") + self._when(self.days[cell[0]])
