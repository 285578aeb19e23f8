"""The versions of a table, each known from its `as_of` day."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class Versions:
    """Each value that a cell has had, in order of `as_of`. It stands until the cell's next one.

    `cell` is a flat index into `shape`, which is (times, regions, groups). `values` has a column
    of values and, if there are codes or ranges, one of the highest that each allows. Where rows
    were `added` to earlier ones, a cell without a row had nothing reported yet.
    """

    as_of: np.ndarray
    cell: np.ndarray
    values: np.ndarray
    shape: tuple[int, ...]
    added: bool

    @classmethod
    def of(
        cls,
        as_of: np.ndarray,
        cell: np.ndarray,
        values: np.ndarray,
        shape: tuple[int, ...],
        added: bool,
    ) -> "Versions":
        order = np.argsort(as_of, kind="stable")
        as_of, cell, values = as_of[order], cell[order], values[order]
        if added:
            unknown = np.isnan(values[:, 0]) & np.isinf(values[:, -1])
            sums = pd.DataFrame(
                np.column_stack(
                    [np.where(np.isfinite(values), values, 0), np.isinf(values[:, -1]), unknown]
                )
            )
            running = sums.groupby(cell).cumsum().to_numpy()
            values = running[:, :-2].copy()
            values[running[:, -2] > 0, -1] = np.inf
            values[running[:, -1] > 0, 0] = np.nan
        return cls(as_of, cell, values, shape, added)

    def count_by(self, day: float) -> int:
        """How many of the values were known by a day."""
        return int(np.searchsorted(self.as_of, day, side="right"))

    def on(self, day: float) -> tuple[np.ndarray, np.ndarray]:
        """The values that stood on a day, and which cells had a row by then."""
        count, size = self.count_by(day), int(np.prod(self.shape))
        latest = np.full(size, -1)
        np.maximum.at(latest, self.cell[:count], np.arange(count))
        values = np.where(latest[:, None] < 0, np.nan, self.values[latest])
        return values.reshape(*self.shape, -1), (latest >= 0).reshape(self.shape)

    def doubt(self, day: float) -> str | None:
        """What is wrong, if the rows known by a day seem to be of the other kind."""
        count = self.count_by(day)
        by_cell = pd.Series(self.values[:count, 0]).groupby(self.cell[:count])
        last, most, rows = by_cell.last(), by_cell.max(), by_cell.size()
        revised = (rows > 2) & (most >= 10)
        if revised.sum() < 3:
            return None
        if not self.added and (last < most / 2)[revised].mean() > 0.5:
            return (
                "has later versions that are mostly under half of earlier ones. If each row "
                "holds only what was newly reported, say `versions: add`."
            )
        if self.added:
            rises = by_cell.diff().groupby(self.cell[:count])
            if (rises.last() >= rises.max())[revised].mean() > 0.8:
                return (
                    "has later rows that are no smaller than earlier ones. If each holds the "
                    "whole count known by then, say `versions: replace`."
                )
        return None
