"""Geographies regrouped by age, and joined to each other by label."""

from dataclasses import replace

import numpy as np
import pandas as pd

from quaranta._errors import QuarantaError, listing, routine
from quaranta.data.geography.geography import Geography, Level, best_level
from quaranta.data.io.options import RegionOptions
from quaranta.data.parsing.age_bands import parse_bands, tiles
from quaranta.data.parsing.labels import Labels, as_text, unmatched


def regrouped(geography: Geography, options: RegionOptions) -> Geography:
    """The groups summed into `bands:`. Parameters become means, weighted by population."""
    wanted, file = options.bands or [], options.file
    names = [as_text(name) for name in wanted]
    bands = parse_bands(
        list(wanted.values()) if isinstance(wanted, dict) else wanted, f"{file}: `bands:`"
    )
    member = np.ones((geography.population.shape[1], 1))
    is_empty, oldest = geography.population.sum(axis=0) == 0, geography.oldest
    if bands:
        if not geography.groups:
            raise QuarantaError(f"{file}: `bands:` needs a column of ages. Name it with `group:`.")
        if set(names) == set(geography.groups):  # the bands only say which ages the groups are
            member = np.array([[old == new for new in names] for old in geography.groups], float)
        else:
            own = parse_bands(geography.groups, file)
            member = np.array([[band.holds(part) for band in bands] for part in own], dtype=float)
            if not is_empty.all() and is_empty[own.index(max(own))]:
                oldest = max(own[i].stop for i in np.flatnonzero(~is_empty))
            for part, label, row, empty in zip(
                own, geography.groups, member, is_empty, strict=True
            ):
                if not (row.any() or empty):
                    raise QuarantaError(
                        f'{file}: `bands:` splits or leaves out the group "{label}" ({part}). '
                        f"Make each band out of whole groups: {listing(geography.groups, 20)}."
                    )
            for band in bands:
                parts = [part for part in own if band.holds(part)]
                if not parts or not tiles(parts, band._replace(stop=max(parts).stop)):
                    raise QuarantaError(f"{file}: lacks some of the ages in the band {band}.")
    weights = np.nan_to_num(geography.population, nan=1) + 1e-300
    columns = {}
    for name, values in geography.columns.items():
        if values.ndim == 2:
            parts_of = [np.flatnonzero(flags) for flags in member.T]
            means = [np.average(values[:, i], axis=1, weights=weights[:, i]) for i in parts_of]
            values = np.stack(means, axis=1) if bands else means[0]
        columns[name] = values
    return replace(
        geography,
        population=geography.population @ member,
        groups=tuple(names),
        columns=columns,
        bands=dict(zip(names, bands, strict=True)),
        oldest=oldest,
    )


def join(first: Geography, later: Geography, file: str) -> Geography:
    """The first geography, with the columns, levels and groups that a later table adds."""
    level, row = _rows_of_regions(first, later, file)
    finest = len(first.levels[level].labels) == len(first.regions)
    notes = [*first.notes, *later.notes]
    if first.groups and later.groups:
        later = _in_group_order(later, first.groups, file)
    population = first.population
    if not np.isnan(later.population).any():
        population = _population(first, later.population[row], finest, file)
        if not finest:
            notes.append(routine(f"{file}: gives each region the group shares of its {level}."))
    elif later.groups and not first.groups:
        raise QuarantaError(f"{file}: has groups, which the first table of regions lacks.")
    levels = dict(first.levels)
    for position, (name, other) in enumerate(later.levels.items()):
        of_region, order = pd.factorize(other.of_region[row])
        aliases = {t: i for i, t in enumerate(other.labels.names)} | other.labels.aliases
        renumbered = np.argsort(order)
        aliases = {text: int(renumbered[unit]) for text, unit in aliases.items()}
        name = level if position == 0 else name
        if name in levels and (levels[name].of_region == of_region).all():
            known = levels[name].labels
            levels[name] = Level(Labels(known.names, aliases | known.aliases), of_region)
        elif position and name != next(iter(levels)):
            levels[name] = Level(Labels([other.labels.names[i] for i in order], aliases), of_region)
    coordinates = first.coordinates
    if finest and later.coordinates is not None:
        coordinates = later.coordinates[row]
    return Geography(
        regions=next(iter(levels.values())).labels,
        levels=dict(sorted(levels.items(), key=lambda item: -len(item[1].labels))),
        population=population,
        groups=first.groups or later.groups,
        columns=first.columns | {name: values[row] for name, values in later.columns.items()},
        coordinates=coordinates,
        bands=first.bands or later.bands,
        notes=tuple(notes),
        oldest=first.oldest if first.groups else later.oldest,
    )


def _rows_of_regions(first: Geography, later: Geography, file: str) -> tuple[str, np.ndarray]:
    """The level that `later` describes, and its row for each region of `first`."""
    spellings = [[name] for name in later.regions.names]
    for alias, position in later.regions.aliases.items():
        spellings[position].append(alias)

    def find(known: Labels) -> list[int | None]:
        by_name = [known.find(texts[0]) for texts in spellings]
        if None not in by_name or (len(known) != len(spellings)):
            return by_name
        each = (
            [at for text in texts if (at := known.find(text)) is not None] for texts in spellings
        )
        return [found[0] if found else None for found in each]

    name = best_level(first, find, next(iter(later.levels)), file)
    level = first.levels[name]
    units = find(level.labels)
    if wrong := [texts[0] for texts, at in zip(spellings, units, strict=True) if at is None]:
        raise unmatched(file, wrong, level.labels, name)
    row = np.full(len(level.labels), -1)
    row[np.array(units)] = np.arange(len(units))
    if (row < 0).any():
        absent = listing((level.labels.names[i] for i in np.flatnonzero(row < 0)), most=8)
        raise QuarantaError(f"{file}: has no row for {absent}. It needs one for each {name}.")
    if len(units) > len(row):
        twice = next(t[0] for i, t in enumerate(spellings) if i not in row)
        raise QuarantaError(f'{file}: lists "{twice}" twice, in different spellings. Remove one.')
    return name, row[level.of_region]


def _in_group_order(later: Geography, groups: tuple[str, ...], file: str) -> Geography:
    order = [Labels(later.groups).find(group) for group in groups]
    if None in order or len(later.groups) != len(groups):
        raise QuarantaError(
            f"{file}: its groups ({listing(later.groups)}) are not those of the first table "
            f"({listing(groups)}). Give both the same `bands:`."
        )
    index = np.array(order)
    columns = {name: v[:, index] if v.ndim == 2 else v for name, v in later.columns.items()}
    return replace(later, population=later.population[:, index], columns=columns)


def _population(first: Geography, people: np.ndarray, finest: bool, file: str) -> np.ndarray:
    def shares(population: np.ndarray) -> np.ndarray:
        counts = np.nan_to_num(population) + 1e-300
        return counts / counts.sum(axis=1, keepdims=True)

    grouped = people.shape[1] > 1
    if finest:
        return people if grouped or not first.groups else people * shares(first.population)
    if not grouped:
        raise QuarantaError(
            f"{file}: gives populations for units larger than the first table's regions. Remove "
            "the column, or give one row for each region."
        )
    return first.population.sum(axis=1, keepdims=True) * shares(people)
