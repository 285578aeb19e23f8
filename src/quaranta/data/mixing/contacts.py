"""Contact matrices, with or without headers, on the study's groups."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from quaranta._errors import QuarantaError, listing
from quaranta.data.geography.regions import read_regions
from quaranta.data.io.matrices import read_matrix, read_pairs
from quaranta.data.io.options import ContactOptions, RegionOptions
from quaranta.data.io.raw_table import Source
from quaranta.data.io.reading import read_table
from quaranta.data.io.table import Table
from quaranta.data.parsing.age_bands import Band, bands_if_all, parse_bands
from quaranta.data.parsing.labels import Labels, as_text

_OPEN_BAND_YEARS = 15  # over which an open band's people are spread, where it must be split
_OLDEST_BAND = 100  # a last band that reaches this age stands for all who are older


@dataclass(frozen=True, eq=False)
class Contacts:
    """`matrix[a, b]` is the daily contacts that one person of group a has with group b."""

    matrix: np.ndarray
    notes: tuple[str, ...]


def imbalance(matrix: np.ndarray, sizes: np.ndarray) -> float:
    """How far a matrix is from reciprocal: Σ|T − Tᵀ| / Σ(T + Tᵀ), with T = C · N by row."""
    totals = np.asarray(matrix) * np.asarray(sizes, dtype=float)[:, None]
    return float(np.abs(totals - totals.T).sum() / (2 * totals.sum())) if totals.any() else 0.0


def made_reciprocal(matrix: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The matrix in which each two groups agree on their contacts, at the mean of their counts."""
    people = np.asarray(sizes, dtype=float)[:, None]
    totals = np.asarray(matrix) * people
    return np.divide(totals + totals.T, 2 * people, out=np.array(matrix, float), where=people > 0)


def read_contacts(
    source: Source,
    options: ContactOptions,
    groups: Sequence[str],
    group_sizes: np.ndarray,
    *,
    ages: Source | None = None,
    group_bands: Mapping[str, Band | str] | None = None,
    oldest: float = math.inf,
) -> Contacts:
    """A contact matrix on the study's groups, regrouped by age if its own bands differ.

    `ages` is the table that `options.ages` names, and `group_bands` gives the groups' ages.
    Nobody in the study has reached the age `oldest`.
    """
    if options.rows is None:
        raise QuarantaError(
            f"{options.file}: say whom its rows stand for, which cannot be guessed: "
            "`rows: exposed` (a survey's participants) or `rows: contacts` (those they meet)."
        )
    table, matrix, labels = _read(source, options)
    matrix = matrix if options.rows == "exposed" else matrix.T
    labels = _settled_labels(table, labels, _declared_labels(table, options, len(matrix)), groups)
    order = [Labels(labels).find(group) for group in groups]
    if labels == [str(i) for i in range(len(groups))] and None in order:
        labels = []  # the names that pandas gives to columns without any
    if len(matrix) == (len(groups) or 1) and not labels:
        if len(groups) > 1:
            table.note(f"has no labels, and was read in the order {listing(groups, 4)}.", 0.02)
    elif len(matrix) == len(groups) and None not in order:
        matrix = matrix[np.ix_(np.array(order), np.array(order))]
    else:
        ours = bands_if_all([str((group_bands or {}).get(g, g)) for g in groups] or ["0+"])
        theirs = bands_if_all(labels)
        if not theirs or not ours:
            raise _mismatch(table, len(matrix), labels, groups, bool(theirs))
        people = _people_by_age(table, options, ages, ours, theirs, group_sizes)
        people[int(min(oldest, len(people))) :] = 0
        matrix = _regrouped(table, matrix, theirs, ours, people)
    return Contacts(matrix, tuple(table.notes))


def _read(source: Source, options: ContactOptions) -> tuple[Table, np.ndarray, list[str]]:
    """The numbers and their labels, from a square or from a row for each pair of groups."""
    table = read_table(source, options, header=False)
    rows, columns = len(table.rows), len(table.columns)
    is_headed = table.raw_table.names or all(column.text(0) for column in table.columns[1:])
    if rows >= 4 and rows > columns and is_headed:
        pairs = read_table(source, options)
        if found := read_pairs(pairs):
            return pairs, *found
    return table, *read_matrix(table)


def _settled_labels(
    table: Table, own: list[str], declared: list[str], groups: Sequence[str]
) -> list[str]:
    """The rows' labels. `bands:` may name or respell them, but cannot reorder the file's own."""
    if not (own and declared):
        return declared or own
    order = [Labels(declared).find(label) for label in own]
    theirs, stated = bands_if_all(own), bands_if_all(declared)
    is_numbering = all(label.isdigit() for label in own)
    if theirs and stated and not is_numbering:
        starts = [band.start for band in stated]
        order = [starts.index(band.start) if band.start in starts else None for band in theirs]
    if None not in order and len(set(order)) == len(own):
        return [declared[at] for at in order if at is not None]
    is_matched = len(own) == len(groups) and all(Labels(groups).find(x) is not None for x in own)
    if not is_numbering and (theirs or is_matched):
        table.note(
            f"has its own labels ({listing(own, 4)}), which were used. Remove `bands:`, which "
            f"gives others ({listing(declared, 4)}).",
            0.3,
        )
        return own
    return declared


def _declared_labels(table: Table, options: ContactOptions, size: int) -> list[str]:
    bands = options.bands
    if isinstance(bands, int):
        if not 0 < bands * size < 1000:
            raise table.error(f"`bands: {bands}` is not a width in years, such as 5.")
        stops = [*range(bands, bands * size, bands), math.inf]
        return [str(Band(i * bands, stop)) for i, stop in enumerate(stops)]
    if bands and len(bands) != size:
        raise table.error(f"has {size} rows, but `bands:` lists {len(bands)}.")
    return [as_text(band) for band in bands or []]


def _mismatch(
    table: Table, size: int, labels: list[str], groups: Sequence[str], banded: bool
) -> QuarantaError:
    if not labels:
        return table.error(
            f"has {size} rows without labels, and the study has {len(groups) or 1} group(s). Give "
            "the file's age bands with `bands:`, as a list or a width such as 5."
        )
    mend = "Label it as the study does, or list its groups in order with `bands:`."
    if banded:
        mend = 'To regroup it by age, the study\'s groups need bands, as in {young: "0-19"}.'
    return table.error(
        f"its groups ({listing(labels, 6)}) are not the study's ({listing(groups)}). {mend}"
    )


def _people_by_age(
    table: Table,
    options: ContactOptions,
    ages: Source | None,
    ours: list[Band],
    theirs: list[Band],
    sizes: np.ndarray,
) -> np.ndarray:
    """People in each year of age, spread evenly within the bands that are known."""
    bands, counts, name = ours, np.asarray(sizes, dtype=float).ravel(), options.ages or "ages"
    if ages is not None:
        census = read_regions([(ages, RegionOptions(file=name))])
        if not census.groups:
            raise QuarantaError(f'{name}: needs a column of ages, named "age" or "group".')
        bands, counts = parse_bands(census.groups, name), census.population.sum(axis=0)
    cuts = {band.start for band in ours + theirs}
    if split := [band for band in bands if any(band.start < cut < band.stop for cut in cuts)]:
        table.note(
            f"was regrouped as if people were spread evenly over the ages {listing(split, 4)}. "
            "For true weights, name a population by year of age with `ages:`.",
            0.03,
        )
    oldest = max(age for band in bands + ours + theirs for age in band if age < math.inf)
    people = np.zeros(int(oldest) + _OPEN_BAND_YEARS)
    for band, count in zip(bands, counts, strict=True):
        years = people[band.start : int(min(band.stop, len(people)))]
        years += count / len(years)
    return people


def _regrouped(
    table: Table, matrix: np.ndarray, theirs: list[Band], ours: list[Band], people: np.ndarray
) -> np.ndarray:
    """The matrix on other age bands: rows are averaged by population, and columns are summed."""
    years = np.arange(len(people))

    def members(bands: list[Band]) -> np.ndarray:
        return np.array([(band.start <= years) & (years < band.stop) for band in bands], float)

    source, target = members(theirs), members(ours)
    if max(theirs).stop >= _OLDEST_BAND:
        source[theirs.index(max(theirs)), years >= max(theirs).stop] = 1
    if (uncovered := target.any(axis=0) & ~source.any(axis=0) & (people > 0)).any():
        raise table.error(
            f"has no band for the age {uncovered.argmax()}, which the study includes. If its last "
            'band is open, write it as "75+" in `bands:`.'
        )
    weights = people + 1e-300
    overlap = (target * weights) @ source.T
    totals = overlap.sum(axis=1, keepdims=True)
    rows = np.divide(overlap, totals, out=np.zeros(overlap.shape), where=totals > 0)
    return rows @ matrix @ (overlap / (source @ weights)).T
