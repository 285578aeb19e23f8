"""A series' regions matched to a level of the study's, and summed up to another."""

from dataclasses import replace

import numpy as np

from quaranta._errors import Caveat, QuarantaError, listing, routine, serious
from quaranta.data.geography.geography import Geography, best_level
from quaranta.data.parsing.labels import Labels, Relabelling, fold, is_nation, is_total, unmatched
from quaranta.data.series.aggregation import Aggregation
from quaranta.data.series.region_labels import RegionLabels
from quaranta.data.series.series import Series


def match_regions(series: Series, geography: Geography | None, by: str | None) -> Aggregation:
    """How to sum a series' regions into the study's: at the level that they match, or `by`."""
    series = _headed_by_regions(series, geography)
    file, regions = series.options.file, series.region_labels
    if by not in (None, "total"):
        if geography is None or regions is None:
            owner = "the study" if geography is None else "the file"
            raise QuarantaError(f'{file}: cannot be summed by "{by}", as {owner} has no regions.')
        by = geography.level_named(str(by), f"{file}: `by:`")
    if regions is None:
        return Aggregation()
    relabel = Relabelling(series.options.ignore, series.options.rename)
    kept = _kept(regions, relabel, file)
    listed = series.listed.any(axis=0).sum(axis=1)
    kept = [i for i in kept if listed[i]] or kept
    if geography is None:
        return _summed(series, regions, kept, relabel)
    match = _LevelMatch(regions, kept, relabel, geography, series)
    notes = []
    strays = [i for i in kept if i not in match.found]
    if match.found and (total := _total_among(series, regions, strays, kept, 0.05)) is not None:
        kept = [i for i in kept if i != total]
        match = _LevelMatch(regions, kept, relabel, geography, series)
        notes.append(
            routine(
                f'{file}: "{regions.names[total]}" is the sum of the regions, and was left out.'
            )
        )
    wider = None
    if regions.parents and match.wrong:
        parents = sorted({regions.parent[i] for i in kept})
        wider = _LevelMatch(regions.parents, parents, relabel, geography, series)
    whole = wider or match
    is_whole = whole.wrong and (whole.regions.national or is_nation(whole.wrong[0]))
    if is_whole and len(whole.kept) == 1 and not match.found:
        if by not in (None, "total"):
            raise QuarantaError(f'{file}: has one national series, so it cannot go by "{by}".')
        aggregation = _summed(series, regions, kept, relabel)
        aggregation.notes.append(
            routine(f'{file}: "{whole.wrong[0]}" was taken for the whole population.')
        )
        return aggregation
    if wider and wider.share > match.share:
        aggregation = wider.aggregation(by)
        to_parent = np.full(len(regions.names), -1)
        to_parent[kept] = np.array(regions.parent)[kept]
        aggregation.steps.insert(0, (to_parent, len(wider.regions.names)))
    else:
        aggregation = match.aggregation(by)
    aggregation.notes += notes
    summed = bool(wider and wider.share > match.share) or aggregation.level != match.level
    _count_unassigned(aggregation, series, regions, summed and not series.options.ignore)
    return aggregation


def _headed_by_regions(series: Series, geography: Geography | None) -> Series:
    """Settle whether columns of values stand for regions, by whether the study knows them."""
    regions = series.region_labels
    if regions and regions.column is not None:
        return series
    headings = regions.names if regions else (series.column,)
    relabel = Relabelling(series.options.ignore, series.options.rename)
    levels = [level.labels for level in geography.levels.values()] if geography else []
    known = any(labels.find(relabel.name(h)) is not None for labels in levels for h in headings)
    if regions and not known:
        raise QuarantaError(
            f"{series.options.file}: say which of {listing(headings, 20)} holds the values, with "
            "`column:`."
        )
    return replace(series, region_labels=RegionLabels(None, headings)) if known else series


def _kept(regions: RegionLabels, relabel: Relabelling, file: str) -> list[int]:
    """The indices of the labels that are neither ignored nor unassigned."""

    def ignored(i: int) -> bool:
        parent = [regions.parents.names[regions.parent[i]]] if regions.parents else []
        return i in regions.unassigned or any(map(relabel.ignores, [regions.names[i], *parent]))

    kept = [i for i in range(len(regions.names)) if not ignored(i)]
    if not kept:
        raise QuarantaError(f"{file}: no region is left after `ignore:` and `where:`.")
    return kept


def _total_among(
    series: Series, regions: RegionLabels, candidates: list[int], kept: list[int], tolerance: float
) -> int | None:
    """The label that is named as the sum of the others is, or whose values are that sum."""
    if len(kept) < 2 or not candidates or regions.parents:
        return None
    values = series.values[:, kept]
    sizes = dict(zip(kept, np.nansum(np.abs(values), axis=(0, 2)), strict=True))
    largest = max(candidates, key=sizes.__getitem__)
    for i in candidates:
        name = regions.names[i]
        # In a table of countries, the United States is one among others.
        is_most = 0.8 * sum(sizes.values()) <= 2 * sizes[i] and not regions.national
        if is_total(name) or (is_nation(name) and is_most):
            return i
    if sum(size > 0 for size in sizes.values()) <= 2:
        return None
    others = [i for i in kept if i != largest]
    return largest if _is_sum(series, largest, others, tolerance) else None


def _is_sum(series: Series, total: int, parts: list[int], tolerance: float) -> bool:
    """Whether one label's values are the sum of some others', which may have gaps and ranges."""
    own, values = series.values[:, total], series.values[:, parts]
    least = np.nansum(values, axis=1)
    if (own > 0).sum() >= 3 and np.nansum(abs(own - least)) <= tolerance * np.nansum(abs(own)):
        return True
    highest = values if series.highest is None else np.fmax(values, series.highest[:, parts])
    most = highest.sum(axis=1)
    # A part with a gap could hold any number, so only times without one can confirm the sum.
    telling = np.isfinite(most) & (own > 0)
    apart = np.nansum(np.maximum(least - own, 0)) + np.nansum(np.maximum(own - most, 0))
    confirmed = np.minimum(own, least)[telling]
    return bool((confirmed > 0).sum() >= 3 and apart <= tolerance * confirmed.sum())


def _summed(
    series: Series, regions: RegionLabels, kept: list[int], relabel: Relabelling
) -> Aggregation:
    """The aggregation that adds all of a file's regions into one total."""
    file, aggregation = series.options.file, Aggregation()
    if (total := _total_among(series, regions, kept, kept, 0.005)) is not None:
        name = regions.names[total]
        # Of a few regions, one may well be as large as the others together.
        if is_nation(name) or len(kept) > 4:
            kept = [total]
            aggregation.notes.append(
                routine(f'{file}: "{name}" is the sum of the other rows, and was used alone.')
            )
        else:
            aggregation.notes.append(
                serious(
                    f'{file}: "{name}" equals the sum of the other rows, yet is added to them. If '
                    "it "
                    f"is their total, say `ignore: [{name}]`."
                )
            )
    names = [regions.names[i] for i in kept]
    if len(names) > 1 and regions.guessed:
        raise QuarantaError(
            f'{file}: has rows for {listing(names, 4)} in the column "{regions.column}". Choose '
            f"with `where:`, or say `region: {regions.column}` if they are regions to sum."
        )
    target = np.full(len(regions.names), -1)
    target[kept] = 0
    keys = {i: fold(relabel.name(regions.names[i])) for i in kept}
    _merge_spellings(aggregation, series, keys, target, exempt=set(kept))
    aggregation.steps.append((target, 1))
    if len(names) > 1:
        aggregation.notes.append(
            routine(f"{file}: {len(names)} regions ({listing(names, 3)}) were summed.")
        )
    _count_unassigned(aggregation, series, regions, not series.options.ignore)
    return aggregation


def _count_unassigned(
    aggregation: Aggregation, series: Series, regions: RegionLabels, summed: bool
) -> None:
    """Count cases without a province where all their region's provinces go, if that is one unit."""
    if not regions.unassigned:
        return
    final = np.arange(len(regions.names))
    for target, _ in aggregation.steps:
        final = np.where(final >= 0, target[final], -1)
    parent = np.array(regions.parent)
    if summed:
        for i in sorted(regions.unassigned):
            units = set(final[(parent == parent[i]) & (final >= 0)].tolist())
            if len(units) == 1:
                aggregation.extras[i] = units.pop()
    if left := sorted(regions.unassigned - set(aggregation.extras)):
        count = np.nansum(series.values[-1:, left])
        text = (
            f"{series.options.file}: {count:,.0f} cases, on the last day read, are not assigned "
            "to a province and were left out."
        )
        aggregation.notes.append(Caveat(text, count / (np.nansum(series.values[-1:]) or 1)))


def _merge_spellings(
    aggregation: Aggregation, series: Series, keys: dict, target: np.ndarray, exempt: set[int]
) -> None:
    """Join labels with one key that never overlap in time. Overlaps are summed if `exempt`."""
    assert series.region_labels
    seen: dict[object, tuple[int, np.ndarray]] = {}
    for i, key in keys.items():
        filled = ~np.isnan(series.values[:, i])
        first, covered = seen.setdefault(key, (i, filled))
        if first != i and not (covered & filled).any():
            covered |= filled
            aggregation.respelt[i], target[i] = first, -1
        elif first != i and not exempt & {i, first}:
            both = listing([series.region_labels.names[first], series.region_labels.names[i]])
            raise QuarantaError(
                f"{series.options.file}: {both} are one region, and both have values for the same "
                "day. Leave one out with `where:`, or add them up with `rename:`."
            )


class _LevelMatch:
    """A file's labels, looked up in the level of the study that knows most of them."""

    def __init__(
        self,
        regions: RegionLabels,
        kept: list[int],
        relabel: Relabelling,
        geography: Geography,
        series: Series,
    ) -> None:
        self.regions, self.kept, self.relabel = regions, kept, relabel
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
                regions.column or "headings",
                self.file,
            )
        self.labels = geography.levels[self.level].labels
        units = dict(zip(kept, self._find(self.labels, True), strict=True))
        self.found = {i: unit for i, unit in units.items() if unit is not None}
        self.wrong = [regions.names[i] for i in kept if i not in self.found]
        self.share = len(self.found) / len(kept)

    def _find(self, known: Labels, respell: bool) -> list[int | None]:
        respell = respell and len(known) <= self.regions.most_units
        found = []
        for i in self.kept:
            name = self.regions.names[i]
            tries = [self.relabel.name(name)]
            if respell:
                tries += self.regions.spellings.get(name, ())
            found.append(next((at for t in tries if (at := known.find(t)) is not None), None))
        return found

    def aggregation(self, by: str | None) -> Aggregation:
        if self.wrong:
            raise unmatched(self.file, self.wrong, self.labels, self.level)
        target = np.full(len(self.regions.names), -1)
        target[list(self.found)] = list(self.found.values())
        aggregation = Aggregation(self.level, self.labels.names, [(target, len(self.labels))])
        if self.regions is self.series.region_labels:
            names = self.regions.names
            meant = {i for i in self.found if self.labels.find(names[i]) is None}
            _merge_spellings(aggregation, self.series, self.found, target, exempt=meant)
        absent = [self.labels.names[i] for i in np.setdiff1d(np.arange(len(self.labels)), target)]
        if self.series.absent_is_zero:
            aggregation.absent = 0
        elif absent and by == "total":
            raise QuarantaError(
                f"{self.file}: cannot be summed to a total, as it has nothing for "
                f"{listing(absent, 5)}. Compare it by {self.level} instead."
            )
        if absent:
            text = f"{self.file}: has nothing for {listing(absent, 5)}."
            aggregation.notes.append(Caveat(text, len(absent) / len(self.labels) / 2))
        if by == "total":
            aggregation.level, aggregation.units = None, ()
            aggregation.steps.append((np.zeros(len(self.labels), dtype=int), 1))
        elif by not in (None, self.level):
            larger = self.geography.levels[str(by)]
            parent = self.geography.levels[self.level].within(larger)
            if parent is None:
                raise QuarantaError(
                    f'{self.file}: is by {self.level}, which cannot be summed to "{by}". '
                    f"Use `by: {self.level}` or a larger level."
                )
            aggregation.level, aggregation.units = by, larger.labels.names
            aggregation.steps.append((parent, len(larger.labels)))
        return aggregation
