"""Where a file's regions and groups lie among the study's, and how many people they have."""

from dataclasses import dataclass

import numpy as np

from quaranta._errors import serious
from quaranta.data import Series
from quaranta.data.series.group_matching import match_groups
from quaranta.data.series.region_matching import match_regions
from quaranta.study.expressions.expression import NATIONAL
from quaranta.study.parameters import Values
from quaranta.study.scope import Scope
from quaranta.study.syntax.source_location import SourceLocation


@dataclass(frozen=True, eq=False)
class FileCells:
    file: str
    level: str | None  # the one that the file's labels belong to
    unit: np.ndarray  # of that level, for each of the file's regions, or −1
    group: np.ndarray  # likewise, among the groups that are compared
    larger: np.ndarray  # for each unit, the one that it is summed into
    people: np.ndarray  # (unit, group)
    count: np.ndarray  # (unit, group): how many of the file's cells lie in it

    @classmethod
    def of(cls, series: Series, by: str | None, scope: Scope, counted: np.ndarray) -> "FileCells":
        cells, geography = scope.cells, scope.cells.geography
        regions = match_regions(series, geography, None)
        groups = match_groups(series, cells.groups, geography.bands if geography else {})
        unit = np.arange(series.values.shape[1])
        for target, _ in regions.steps:
            unit = np.where(unit >= 0, target[unit], -1)
        parts = np.bincount(unit[unit >= 0], minlength=len(regions.units) or 1)
        unit[list(regions.respelt)] = unit[list(regions.respelt.values())]
        group = np.asarray(groups.of_file)
        count = np.outer(parts, np.bincount(group[group >= 0], minlength=len(groups.names)))
        area = regions.level or NATIONAL
        people = np.zeros((count.shape[0], count.shape[1] + 1))  # the last is for group −1
        own = Values(scope.parameters).people * counted
        np.add.at(people, (cells.unit_of(area), groups.of_study[:, None]), own)
        wider = area if by is None else NATIONAL if by == "total" else by
        larger = cells.unit_of(wider)[cells.first_regions(area)]
        return cls(series.options.file, regions.level, unit, group, larger, people[:, :-1], count)

    @property
    def is_summed(self) -> bool:
        return len(np.unique(self.larger)) < len(self.larger)

    def people_in_each(self, location: SourceLocation) -> np.ndarray:
        if self.count.max() > 1:
            raise location.error(
                f"{self.file} has rates for {self.count.max()} regions or groups within one of "
                "the study's, and their populations are not known. Keep the rows of their total "
                'with "where", or give counts.'
            )
        return self.people[np.ix_(self.unit, self.group)]

    def weights_of_a_mean(self) -> np.ndarray:
        weights = 1 / np.maximum(self.count, 1)
        if self.is_summed:
            together = (self.larger[:, None] == self.larger) @ self.people
            weights = weights * self.people / np.maximum(together, 1e-300)
        return weights[np.ix_(self.unit, self.group)]

    def mean_warning(self) -> tuple[str, ...]:
        if self.count.max() <= 1:
            return ()
        return (
            serious(
                f"{self.file}: the shares of {self.count.max()} regions or groups were averaged as "
                'if they had equally many people. Name their denominators with "out_of", or give '
                "the study those regions and groups."
            ),
        )
