"""The sums that turn a file's regions into the study's units."""

from dataclasses import dataclass, field

import numpy as np


def add_up(
    values: np.ndarray, target: np.ndarray, count: int, *, axis: int = 1, absent: float = np.nan
) -> np.ndarray:
    """Sums along an axis. A gap in any part is a gap in the sum. The target -1 is left out."""
    parts = np.moveaxis(values, axis, 0)
    sums = np.full((count, *parts.shape[1:]), absent, dtype=float)
    kept = target >= 0
    sums[target[kept]] = 0
    np.add.at(sums, target[kept], parts[kept])
    return np.moveaxis(sums, 0, axis)


@dataclass
class Aggregation:
    """How to sum a file's regions into the study's `units`.

    Each of `steps` is one sum: the index that each part goes to, and how many there are.
    """

    level: str | None = None
    units: tuple[str, ...] = ()
    steps: list[tuple[np.ndarray, int]] = field(default_factory=list)
    # Labels that continue an earlier one under another spelling, and the label continued.
    respelt: dict[int, int] = field(default_factory=dict)
    # Labels of unassigned cases, and the unit that they count towards.
    extras: dict[int, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    absent: float = np.nan  # the value of a unit that the file lacks

    def apply(self, values: np.ndarray) -> np.ndarray:
        result = values.copy()
        for later, first in self.respelt.items():
            result[:, first] = np.fmax(result[:, first], result[:, later])
        for target, count in self.steps:
            result = add_up(result, target, count, absent=self.absent)
        for label, unit in self.extras.items():
            result[:, unit] += np.nan_to_num(values[:, label])
        return result
