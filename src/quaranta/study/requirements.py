"""What a study's numbers must satisfy, whichever parameter values it is run with."""

from dataclasses import dataclass

import numpy as np

from quaranta._errors import QuarantaError
from quaranta.study.cells import Cells
from quaranta.study.expressions.expression import Expr
from quaranta.study.parameters import Values
from quaranta.study.paths import extremes
from quaranta.study.syntax.source_location import SourceLocation


@dataclass(frozen=True)
class Requirement:
    """A rule that `value` be finite and from `low` to `high`.

    `complaint` is the error message, with `{value}` where the number goes.
    """

    value: Expr
    location: SourceLocation
    complaint: str
    low: float = -np.inf
    high: float = np.inf
    # A likely slip when written down, but harmless when a search wanders there.
    only_as_written: bool = False

    def broken(self, values: np.ndarray) -> np.ndarray:
        return ~(np.isfinite(values) & (values >= self.low) & (values <= self.high))

    def error(self, values: np.ndarray, cells: Cells, context: str = "") -> QuarantaError:
        """The error for the first cell that breaks the rule, given one run's values over cells."""
        everywhere = np.broadcast_to(values, cells.shape).ravel()
        cell = int(self.broken(everywhere).argmax())
        shown = f"{everywhere[cell]:,.6g}" + (cells.name_of(cell) if values.size > 1 else "")
        return self.location.error(self.complaint.replace("{value}", shown) + context)


def check_as_written(requirements: tuple[Requirement, ...], values: Values, context: str) -> None:
    """Raise an error for the first requirement that the study's own values break, at any time."""
    for requirement in requirements:
        if values.parameters.changes(requirement.value):
            ends = [end[0] for end in extremes(values, requirement.value)]
        else:
            ends = [values(requirement.value)[0]]
        for end in ends:
            if requirement.broken(end).any():
                raise requirement.error(end, values.parameters.cells, context)
