"""A series' groups matched to the study's, by label or by age."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from quaranta._errors import QuarantaError, listing, routine, serious
from quaranta.data.parsing.age_bands import EVERYONE, Band, bands_if_all, parse_band, tiles
from quaranta.data.parsing.labels import Labels, Relabelling, is_total, unmatched
from quaranta.data.series.aggregation import add_up
from quaranta.data.series.series import Series

_OLDEST = 95  # a last band from this age on stands for all who are older


@dataclass(frozen=True, eq=False)
class Grouping:
    """The groups compared, and which of them each group of the file and of the study is in."""

    names: tuple[str, ...]
    of_file: np.ndarray
    of_study: np.ndarray
    notes: tuple[str, ...] = ()
    absent: float = np.nan  # the value of a group that the file lacks

    def apply(self, values: np.ndarray) -> np.ndarray:
        return add_up(values, self.of_file, len(self.names) or 1, axis=2, absent=self.absent)


def match_groups(series: Series, groups: Sequence[str], ages: Mapping[str, Band]) -> Grouping:
    file = series.options.file
    everyone = np.zeros(len(groups) or 1, dtype=int)
    if not series.groups:
        return Grouping((), np.zeros(1, dtype=int), everyone)
    relabel = Relabelling(series.options.ignore, series.options.rename)
    named = {i: relabel.name(x) for i, x in enumerate(series.groups) if not relabel.ignores(x)}
    if not named:
        raise QuarantaError(f"{file}: no group is left after `ignore:`.")
    listed = series.listed.any(axis=0).sum(axis=0)
    named = {i: label for i, label in named.items() if listed[i]} or named
    known = Labels(groups)
    notes: list[str] = []
    ours = bands_if_all([str(ages.get(group, group)) for group in groups])
    if series.kind != "cases" and any(known.find(label) is None for label in named.values()):
        named, notes = _counted_once(named, groups, ours or [], file)
    kept, labels = list(named), list(named.values())
    of_file = np.full(len(series.groups), -1)
    found = [known.find(label) for label in labels]
    if None not in found:
        present = sorted({at for at in found if at is not None})
        present = list(range(len(groups))) if series.kind == "cases" else present
        of_file[kept] = [present.index(at) for at in found if at is not None]
        of_study = np.array([present.index(i) if i in present else -1 for i in range(len(groups))])
        names = tuple(groups[i] for i in present)
        return Grouping(names, of_file, of_study, tuple(notes), _absent(series))
    if not groups or _is_everyone(labels[0]):
        of_file[kept] = 0
        if series.kind != "cases" and not _is_everyone(labels[0]):
            text = f"{file}: its groups ({listing(labels, 4)}) were summed, as the study has none."
            notes.append(routine(text))
        return Grouping((), of_file, everyone, tuple(notes))
    theirs = bands_if_all(labels, touching=True)
    if theirs is None or ours is None:
        wrong = [label for label, at in zip(labels, found, strict=True) if at is None]
        odd = [label for label in wrong if parse_band(label) is None] if ours else []
        if ours and not odd:
            raise QuarantaError(
                f"{file}: its ages ({listing(labels)}) overlap. Leave some out with `ignore:`."
            )
        raise unmatched(file, odd or wrong, known, "group")
    oldest = max(theirs)
    if oldest.start >= _OLDEST and max(ours).stop == math.inf:
        theirs[theirs.index(oldest)] = Band(oldest.start, math.inf)
    shared = _shared_bands(theirs, ours)
    holders = [_position(band, ours) for band in theirs]
    if series.kind == "cases" and min(holders) >= 0:
        shared = ours
    elif series.absent_is_zero and min(holders) >= 0:  # ages without a case have no row
        shared = sorted({ours[at] for at in holders})
    of_file[kept] = [_position(band, shared) for band in theirs]
    if (of_file[kept] < 0).any():
        stray = labels[int(np.argmax(of_file[kept] < 0))]
        raise QuarantaError(
            f'{file}: the ages "{stray}" do not add up to whole groups of the study '
            f"({listing(ours)}). Leave them out with `ignore:`, or change the study's `bands:`."
        )
    names = tuple(labels[theirs.index(b)] if b in theirs else str(b) for b in shared)
    if len(shared) < len(theirs) and series.kind != "cases":
        notes.append(
            routine(f"{file}: its age bands were summed to {listing(names)}, to match the study's.")
        )
    of_study = np.array([_position(band, shared) for band in ours])
    return Grouping(names, of_file, of_study, tuple(notes), _absent(series))


def _absent(series: Series) -> float:
    return 0 if series.absent_is_zero else np.nan


def _is_everyone(label: str) -> bool:
    return is_total(label) or parse_band(label) == EVERYONE


def _counted_once(
    labels: dict[int, str], groups: Sequence[str], ours: list[Band], file: str
) -> tuple[dict[int, str], list[str]]:
    """The labels less those that count the same people again, and a note of them."""
    totals = {i: label for i, label in labels.items() if _is_everyone(label)}
    parts = {i: label for i, label in labels.items() if i not in totals}
    kept = parts
    notes: list[str] = []
    bands = {i: band for i, label in parts.items() if (band := parse_band(label))}
    if totals and not (parts and groups):
        kept = dict([next(iter(totals.items()))])
    elif bands and bands_if_all([parts[i] for i in bands], touching=True) is None:
        chain = _best_chain(set(bands.values()), {band.start for band in ours})
        if chain:
            kept = {i: label for i, label in parts.items() if i not in bands or bands[i] in chain}
        elif not groups:
            notes.append(
                serious(
                    f"{file}: its ages ({listing(parts.values())}) overlap, so their sum counts "
                    "some people twice. Leave some out with `ignore:`."
                )
            )
    if left := [label for i, label in labels.items() if i not in kept]:
        notes.append(
            routine(
                f"{file}: {listing(left, 4)} count the same people as {listing(kept.values(), 4)}, "
                "and were left out."
            )
        )
    return kept, notes


def _best_chain(bands: set[Band], cuts: set[int]) -> list[Band]:
    """Bands that cover all the ages once: with most of the study's `cuts`, and then fewest."""
    chains: dict[float, list[Band]] = {min(bands).start: []}

    def merit(chain: list[Band]) -> tuple[int, int]:
        return sum(band.start in cuts for band in chain), -len(chain)

    for band in sorted(bands):
        if band.start in chains:
            longer = [*chains[band.start], band]
            chains[band.stop] = max(chains.get(band.stop, longer), longer, key=merit)
    return chains.get(max(band.stop for band in bands), [])


def _shared_bands(theirs: list[Band], ours: list[Band]) -> list[Band]:
    """The finest bands that both sets of bands add up to."""
    cuts = sorted({age for band in theirs for age in band} & {age for band in ours for age in band})
    spans = [Band(int(a), b) for a, b in zip(cuts, cuts[1:], strict=False) if a < math.inf]  # noqa: RUF007
    return [
        span
        for span in spans
        if all(
            tiles([band for band in bands if span.holds(band)], span) for bands in (theirs, ours)
        )
    ]


def _position(band: Band, among: list[Band]) -> int:
    return next((i for i, wider in enumerate(among) if wider.holds(band)), -1)
