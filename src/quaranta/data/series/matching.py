"""A file's places, looked up in one level of the study's regions."""

import numpy as np

from quaranta._errors import QuarantaError, listing
from quaranta.data.geography.geography import Geography, best_level
from quaranta.data.parsing.labels import Labels, Relabelling, unmatched
from quaranta.data.series.aggregation import Placement
from quaranta.data.series.region_labels import Places
from quaranta.data.series.series import Series


def merge_spellings(
    placement: Placement, series: Series, keys: dict, target: np.ndarray, exempt: set[int]
) -> None:
    """Join places with one key that never overlap in time. Overlaps are summed if `exempt`."""
    assert series.places
    seen: dict[object, tuple[int, np.ndarray]] = {}
    for i, key in keys.items():
        filled = ~np.isnan(series.values[:, i])
        first, covered = seen.setdefault(key, (i, filled))
        if first != i and not (covered & filled).any():
            covered |= filled
            placement.respelt[i], target[i] = first, -1
        elif first != i and not exempt & {i, first}:
            both = listing([series.places.names[first], series.places.names[i]])
            raise QuarantaError(
                f"{series.options.file}: {both} are one region, and both have values for the same "
                "day. Leave one out with `where:`, or add them up with `rename:`."
            )


class Match:
    """Places looked up in the level that knows most of them."""

    def __init__(
        self,
        places: Places,
        kept: list[int],
        relabel: Relabelling,
        geography: Geography,
        series: Series,
    ) -> None:
        self.places, self.kept, self.relabel = places, kept, relabel
        self.geography, self.series, self.file = geography, series, series.options.file
        if series.options.level:
            self.level = geography.level_named(series.options.level, f"{self.file}: `level:`")
        else:
            named = any(
                at is not None
                for level in geography.levels.values()
                for at in self._find(level.labels, False)
            )
            self.level = best_level(
                geography,
                lambda known: self._find(known, not named),
                places.column or "headings",
                self.file,
            )
        self.labels = geography.levels[self.level].labels
        units = dict(zip(kept, self._find(self.labels, True), strict=True))
        self.found = {i: unit for i, unit in units.items() if unit is not None}
        self.wrong = [places.names[i] for i in kept if i not in self.found]
        self.share = len(self.found) / len(kept)

    def _find(self, known: Labels, respell: bool) -> list[int | None]:
        respell = respell and len(known) <= self.places.most_units
        found = []
        for i in self.kept:
            name = self.places.names[i]
            tries = [self.relabel.name(name), *(self.places.spellings.get(name, ()) * respell)]
            found.append(next((at for t in tries if (at := known.find(t)) is not None), None))
        return found

    def placement(self, by: str | None) -> Placement:
        if self.wrong:
            raise unmatched(self.file, self.wrong, self.labels, self.level)
        target = np.full(len(self.places.names), -1)
        target[list(self.found)] = list(self.found.values())
        placement = Placement(self.level, self.labels.names, [(target, len(self.labels))])
        if self.places is self.series.places:
            names = self.places.names
            meant = {i for i in self.found if self.labels.find(names[i]) is None}
            merge_spellings(placement, self.series, self.found, target, exempt=meant)
        absent = [self.labels.names[i] for i in np.setdiff1d(np.arange(len(self.labels)), target)]
        if self.series.options.missing == "zero":
            placement.absent = 0
        elif absent and by == "total":
            raise QuarantaError(
                f"{self.file}: cannot be summed to a total, as it has nothing for "
                f"{listing(absent, 5)}. Compare it by {self.level} instead."
            )
        if absent:
            placement.notes.append(f"{self.file}: has nothing for {listing(absent, 5)}.")
        if by == "total":
            placement.level, placement.units = None, ()
            placement.steps.append((np.zeros(len(self.labels), dtype=int), 1))
        elif by not in (None, self.level):
            larger = self.geography.levels[str(by)]
            parent = self.geography.levels[self.level].within(larger)
            if parent is None:
                raise QuarantaError(
                    f'{self.file}: is by {self.level}, which cannot be summed to "{by}". '
                    f"Use `by: {self.level}` or a larger level."
                )
            placement.level, placement.units = by, larger.labels.names
            placement.steps.append((parent, len(larger.labels)))
        return placement
