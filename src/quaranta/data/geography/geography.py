"""Regions, their levels and groups, and the finding of the level that labels belong to."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from quaranta._errors import QuarantaError, suggestion
from quaranta.data.parsing.age_bands import Band
from quaranta.data.parsing.column_names import code_stem
from quaranta.data.parsing.labels import Labels, fold


@dataclass(frozen=True, eq=False)
class Level:
    """A division of the regions into units. `of_region` holds each region's unit."""

    labels: Labels
    of_region: np.ndarray

    def within(self, other: "Level") -> np.ndarray | None:
        """The unit of `other` that each of these lies in, or None if any straddles two."""
        parent = np.zeros(len(self.labels), dtype=int)
        parent[self.of_region] = other.of_region
        return parent if (parent[self.of_region] == other.of_region).all() else None


@dataclass(frozen=True, eq=False)
class Geography:
    """A study's regions, their levels, and what the table of regions says of each.

    `population` is (regions, groups). `bands` has the groups' ages, where they are known.
    """

    regions: Labels
    levels: dict[str, Level]
    population: np.ndarray
    groups: tuple[str, ...] = ()
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    coordinates: np.ndarray | None = None
    bands: dict[str, Band] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    oldest: float = np.inf  # the age from which the table has nobody

    def level_named(self, name: str, subject: str) -> str:
        names = list(self.levels)
        position = Labels(names).find(name)
        if position is None:
            raise QuarantaError(f'{subject}: there is no level "{name}". {suggestion(name, names)}')
        return names[position]


def best_level(
    geography: Geography, find: Callable[[Labels], Sequence[int | None]], column: str, file: str
) -> str:
    """The level that knows most of a file's labels. `find` looks them all up in one level."""
    found = {name: find(level.labels) for name, level in geography.levels.items()}
    counts = {name: sum(at is not None for at in units) for name, units in found.items()}
    most = max(counts.values())
    tied = [name for name in counts if counts[name] == most]

    def members(name: str) -> np.ndarray:
        label_of_unit = np.full(len(geography.levels[name].labels), -1)
        for label, unit in enumerate(found[name]):
            if unit is not None:
                label_of_unit[unit] = label
        return label_of_unit[geography.levels[name].of_region]

    if most == 0 or all((members(name) == members(tied[0])).all() for name in tied[1:]):
        return tied[0]
    complete = [name for name in tied if len(geography.levels[name].labels) == most]
    headed = [name for name in tied if fold(name) in (fold(column), code_stem(column))]
    if complete or headed:
        return (complete or headed)[0]
    raise QuarantaError(
        f'{file}: the labels in "{column}" could be those of the level "{tied[0]}" or '
        f'"{tied[1]}". Name the column after its level, or say which with `level:`.'
    )
