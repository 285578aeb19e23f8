"""A series' groups matched to the study's, by label or by age."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from quaranta._errors import QuarantaError, listing
from quaranta.data.parsing.age_bands import Band, bands_if_all, parse_band, tiles
from quaranta.data.parsing.labels import Labels, Relabelling, is_total, unmatched
from quaranta.data.series.aggregation import add_up
from quaranta.data.series.series import Series


@dataclass(frozen=True, eq=False)
class Grouping:
    """The groups compared, and which of them each group of the file and of the study is in."""

    names: tuple[str, ...]
    of_file: np.ndarray
    of_study: np.ndarray
    notes: tuple[str, ...] = ()

    def apply(self, values: np.ndarray) -> np.ndarray:
        return add_up(values, self.of_file, len(self.names) or 1, axis=2)


def match_groups(series: Series, groups: Sequence[str], ages: Mapping[str, Band]) -> Grouping:
    file = series.options.file
    everyone = np.zeros(len(groups) or 1, dtype=int)
    if not series.groups:
        return Grouping((), np.zeros(1, dtype=int), everyone)
    relabel = Relabelling(series.options.ignore, series.options.rename)
    kept = [i for i, label in enumerate(series.groups) if not relabel.ignores(label)]
    labels = [relabel.name(series.groups[i]) for i in kept]
    if not labels:
        raise QuarantaError(f"{file}: no group is left after `ignore:`.")
    of_file = np.full(len(series.groups), -1)
    known = Labels(groups)
    found = [known.find(label) for label in labels]
    if None not in found:
        present = sorted({at for at in found if at is not None})
        of_file[kept] = [present.index(at) for at in found if at is not None]
        of_study = np.array([present.index(i) if i in present else -1 for i in range(len(groups))])
        return Grouping(tuple(groups[i] for i in present), of_file, of_study)
    total = next(filter(is_total, labels), None)
    if total and len(labels) > 1:
        raise QuarantaError(
            f'{file}: the group "{total}" looks like the sum of the others. Keep it alone with '
            "`where:`, or leave it out with `ignore:`."
        )
    if total or not groups:
        of_file[kept] = 0
        note = f"{file}: its groups ({listing(labels, 4)}) were summed, as the study has none."
        return Grouping((), of_file, everyone, () if total else (note,))
    theirs = bands_if_all(labels)
    ours = bands_if_all([str(ages.get(group, group)) for group in groups])
    if theirs is None or ours is None:
        wrong = [label for label, at in zip(labels, found, strict=True) if at is None]
        odd = [label for label in wrong if parse_band(label) is None] if ours else []
        raise unmatched(file, odd or wrong, known, "group")
    shared = _shared_bands(theirs, ours)
    of_file[kept] = [_position(band, shared) for band in theirs]
    if (of_file[kept] < 0).any():
        stray = labels[int(np.argmax(of_file[kept] < 0))]
        raise QuarantaError(
            f'{file}: the ages "{stray}" do not add up to whole groups of the study '
            f"({listing(ours)}). Leave them out with `ignore:`, or change the study's `bands:`."
        )
    names = tuple(labels[theirs.index(b)] if b in theirs else str(b) for b in shared)
    note = f"{file}: its age bands were summed to {listing(names)}, to match the study's."
    of_study = np.array([_position(band, shared) for band in ours])
    return Grouping(names, of_file, of_study, (note,) if len(shared) < len(theirs) else ())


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
