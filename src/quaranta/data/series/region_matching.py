"""A series' regions matched to a level of the study's, and summed up to another."""

from dataclasses import replace

import numpy as np

from quaranta._errors import QuarantaError, listing
from quaranta.data.geography.geography import Geography, best_level
from quaranta.data.parsing.labels import Labels, Relabelling, fold, is_total, unmatched
from quaranta.data.series.aggregation import Placement
from quaranta.data.series.region_labels import Places
from quaranta.data.series.series import Series


def place(series: Series, geography: Geography | None, by: str | None) -> Placement:
    """How to sum a series' regions into the study's: at the level that they match, or `by`."""
    series = _headed_by_regions(series, geography)
    file, places = series.options.file, series.places
    if by not in (None, "total"):
        if geography is None or places is None:
            owner = "the study" if geography is None else "the file"
            raise QuarantaError(f'{file}: cannot be summed by "{by}", as {owner} has no regions.')
        by = geography.level_named(str(by), f"{file}: `by:`")
    if places is None:
        return Placement()
    relabel = Relabelling(series.options.ignore, series.options.rename)
    kept = _kept(places, relabel, file)
    if geography is None:
        return _summed(series, places, kept, relabel)
    match = Match(places, kept, relabel, geography, series)
    wider = None
    if places.parents and match.wrong:
        parents = sorted({places.parent[i] for i in kept})
        wider = Match(places.parents, parents, relabel, geography, series)
    whole = wider or match
    if whole.places.national and len(whole.kept) == 1 and whole.wrong and not match.found:
        if by not in (None, "total"):
            raise QuarantaError(f'{file}: has one national series, so it cannot go by "{by}".')
        placement = _summed(series, places, kept, relabel)
        placement.notes.append(f'{file}: "{whole.wrong[0]}" was taken for the whole population.')
        return placement
    if wider and wider.share > match.share:
        placement = wider.placement(by)
        to_parent = np.full(len(places.names), -1)
        to_parent[kept] = np.array(places.parent)[kept]
        placement.steps.insert(0, (to_parent, len(wider.places.names)))
    else:
        placement = match.placement(by)
    summed = bool(wider and wider.share > match.share) or placement.level != match.level
    _place_unassigned(placement, series, places, summed and not series.options.ignore)
    return placement


def _headed_by_regions(series: Series, geography: Geography | None) -> Series:
    """Settle whether columns of values stand for regions, by whether the study knows them."""
    places = series.places
    if places and places.column is not None:
        return series
    headings = places.names if places else (series.column,)
    relabel = Relabelling(series.options.ignore, series.options.rename)
    levels = [level.labels for level in geography.levels.values()] if geography else []
    known = any(labels.find(relabel.name(h)) is not None for labels in levels for h in headings)
    if places and not known:
        raise QuarantaError(
            f"{series.options.file}: say which of {listing(headings, 20)} holds the values, with "
            "`column:`."
        )
    return replace(series, places=Places(None, headings)) if known else series


def _kept(places: Places, relabel: Relabelling, file: str) -> list[int]:
    """The indices of the labels that are neither ignored nor unassigned."""

    def ignored(i: int) -> bool:
        parent = [places.parents.names[places.parent[i]]] if places.parents else []
        return i in places.unassigned or any(map(relabel.ignores, [places.names[i], *parent]))

    kept = [i for i in range(len(places.names)) if not ignored(i)]
    if not kept:
        raise QuarantaError(f"{file}: no region is left after `ignore:` and `where:`.")
    return kept


def _summed(series: Series, places: Places, kept: list[int], relabel: Relabelling) -> Placement:
    """The aggregation that adds all of a file's regions into one total."""
    file, names = series.options.file, [places.names[i] for i in kept]
    if len(names) > 1 and (total := next(filter(is_total, names), None)):
        raise QuarantaError(
            f'{file}: "{total}" looks like the sum of the other rows. Keep it alone with '
            f"`where: {{{places.column}: {total}}}`, or leave it out with `ignore:`."
        )
    if len(names) > 1 and places.guessed:
        raise QuarantaError(
            f'{file}: has rows for {listing(names, 4)} in the column "{places.column}". Choose '
            f"with `where:`, or say `region: {places.column}` if they are regions to sum."
        )
    placement = Placement()
    target = np.full(len(places.names), -1)
    target[kept] = 0
    keys = {i: fold(relabel.name(places.names[i])) for i in kept}
    merge_spellings(placement, series, keys, target, exempt=set(kept))
    placement.steps.append((target, 1))
    if len(names) > 1:
        placement.notes.append(f"{file}: {len(names)} regions ({listing(names, 3)}) were summed.")
    _place_unassigned(placement, series, places, not series.options.ignore)
    return placement


def _place_unassigned(placement: Placement, series: Series, places: Places, summed: bool) -> None:
    """Count cases without a province where all their region's provinces go, if that is one unit."""
    if not places.unassigned:
        return
    final = np.arange(len(places.names))
    for target, _ in placement.steps:
        final = np.where(final >= 0, target[final], -1)
    parent = np.array(places.parent)
    if summed:
        for i in sorted(places.unassigned):
            units = set(final[(parent == parent[i]) & (final >= 0)].tolist())
            if len(units) == 1:
                placement.extras[i] = units.pop()
    if left := sorted(places.unassigned - set(placement.extras)):
        count = np.nansum(series.values[-1:, left])
        placement.notes.append(
            f"{series.options.file}: {count:,.0f} cases, on the last day read, are not assigned "
            "to a province and were left out."
        )


def merge_spellings(
    placement: Placement, series: Series, keys: dict, target: np.ndarray, exempt: set[int]
) -> None:
    """Join labels with one key that never overlap in time. Overlaps are summed if `exempt`."""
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
    """A file's labels, looked up in the level of the study that knows most of them."""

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
            tries = [self.relabel.name(name)]
            if respell:
                tries += self.places.spellings.get(name, ())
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
