"""A study's regions and groups, and the ways to pick among them by label."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quaranta._errors import listing, suggestion
from quaranta.data import Geography, Labels
from quaranta.study.expressions.expression import NATIONAL, Span
from quaranta.study.syntax.source_location import SourceLocation

GROUP = "(group)"
Axes = frozenset[str]  # what a value differs by: levels, and GROUP


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells of a study: one for each group in each region."""

    geography: Geography | None
    groups: tuple[str, ...]

    @property
    def regions(self) -> tuple[str, ...]:
        return tuple(self.geography.regions.names) if self.geography else ()

    @cached_property
    def shape(self) -> tuple[int, int]:
        return max(len(self.groups), 1), max(len(self.regions), 1)

    @property
    def count(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def levels(self) -> list[str]:
        """The names of the levels of regions, finest first."""
        return list(self.geography.levels) if self.geography else []

    @property
    def finest(self) -> str:
        return self.levels[0] if self.levels else NATIONAL

    @property
    def group_axes(self) -> list[str]:
        """The axis of groups, or nothing in a study without any."""
        return [GROUP] if self.groups else []

    @property
    def all_axes(self) -> Axes:
        """The axes of a value that may differ in every cell."""
        return frozenset(self.levels[:1] + self.group_axes)

    def labels(self, axis: str) -> tuple[str, ...]:
        return () if axis == NATIONAL else tuple(self._finder(axis).names)

    def unit_of(self, area: str) -> np.ndarray:
        """For each region, which unit of that level it lies in."""
        if area == NATIONAL or self.geography is None:
            return np.zeros(self.shape[1], dtype=np.int64)
        return np.asarray(self.geography.levels[area].of_region, dtype=np.int64)

    def first_regions(self, area: str) -> np.ndarray:
        """The index of the first region in each unit of a level."""
        return self._first_regions[area]

    @cached_property
    def _first_regions(self) -> dict[str, np.ndarray]:
        areas = [NATIONAL, *self.levels]
        return {area: np.unique(self.unit_of(area), return_index=True)[1] for area in areas}

    @cached_property
    def found(self) -> dict[tuple[str, Axes], np.ndarray]:
        """The cells of labels that parameters have looked up, which a fit does for every batch."""
        return {}

    def classes(self, axes: Axes) -> np.ndarray:
        """Number the cells so that those alike along `axes` have the same number."""
        number = np.zeros(self.shape, dtype=np.int64)
        for axis in sorted(axes):
            index = self._index(axis)
            number = np.unique(number * (index.max() + 1) + index, return_inverse=True)[1]
        return number.reshape(self.shape)

    def is_uniform(self, axes: Axes, area: str) -> bool:
        """Whether a value that differs by `axes` is the same throughout each unit of `area`."""
        return self.is_within(axes, frozenset({area} - {NATIONAL}))

    def is_within(self, axes: Axes, finer: Axes) -> bool:
        """Whether cells that are alike along `finer` are alike along `axes` too."""
        return axes <= finer or bool(self.classes(axes | finer).max() == self.classes(finer).max())

    def area(self, name: str, location: SourceLocation) -> str:
        """The level that a user names. "region" is the finest, unless a level is called so."""
        if name in self.levels:
            return name
        if name == "national":
            return NATIONAL
        if name == "region":
            return self.finest
        known = dict.fromkeys(["region", *self.levels, "national"])
        raise location.error(f'unknown level "{name}". {suggestion(name, known)}')

    def has(self, label: str, axis: str) -> bool:
        return self._finder(axis).find(label) is not None

    def find(
        self, label: str, axes: Sequence[str], location: SourceLocation, span: Span | None = None
    ) -> tuple[str, np.ndarray]:
        """The first of `axes` that has this label, and the label's cells."""
        found = [
            (axis, self._index(axis) == index)
            for axis in axes
            if (index := self._finder(axis).find(label)) is not None
        ]
        if not found:
            kind = " or ".join(dict.fromkeys("group" if a == GROUP else "region" for a in axes))
            known = [name for axis in axes for name in self.labels(axis)]
            raise location.error(
                f'unknown {kind or "label"} "{label}". {suggestion(label, known)}', span
            )
        if any(not np.array_equal(mask, found[0][1]) for _, mask in found):
            names = [axis.strip("()") for axis, _ in found]
            raise location.error(
                f'"{label}" means different things as {listing(names)}. '
                f"Say which, as {names[0]}={label}.",
                span,
            )
        return found[0]

    def find_qualified(
        self, label: str, axes: Sequence[str], location: SourceLocation
    ) -> np.ndarray:
        """The cells of `label`, or of `level=label`."""
        level, _, rest = (part.strip() for part in label.partition("="))
        named = [axis for axis in axes if axis.strip("()") == level]
        if rest and named:
            return self.find(rest.strip("\"'"), named, location)[1]
        return self.find(label, axes, location)[1]

    def narrowed(
        self, regions: Sequence[str] | None, groups: Sequence[str] | None, location: SourceLocation
    ) -> np.ndarray:
        """The cells that `regions:` and `groups:` pick."""
        mask = np.ones(self.shape, dtype=bool)
        for key, labels, axes in (
            ("regions", regions, self.levels),
            ("groups", groups, self.group_axes),
        ):
            if labels is None:
                continue
            if not axes:
                raise (location / key).error(
                    f'the study has no {key}. Add them under "population".'
                )
            if not labels:
                raise (location / key).error(
                    f'"{key}" is empty. Name some, or remove it to mean all.'
                )
            picks = [self.find_qualified(x, axes, location / key / i) for i, x in enumerate(labels)]
            mask &= np.logical_or.reduce(picks)
        return mask

    def name_of(self, cell: int) -> str:
        """Words that name a cell in a message, such as " in Lodi, young". Empty for a lone cell."""
        group, region = divmod(cell, self.shape[1])
        parts = [*self.regions[region : region + 1], *self.groups[group : group + 1]]
        return f" in {', '.join(parts)}" if parts else ""

    def _index(self, axis: str) -> np.ndarray:
        return np.arange(self.shape[0])[:, None] if axis == GROUP else self.unit_of(axis)[None, :]

    def _finder(self, axis: str) -> Labels:
        if axis == GROUP or self.geography is None:
            return Labels(self.groups)
        return self.geography.levels[axis].labels
