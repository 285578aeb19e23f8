"""What every result carries besides its numbers, and the runs that make up an ensemble."""

import json
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from quaranta._errors import QuarantaWarning
from quaranta._version import __version__
from quaranta.analysis.description import describe
from quaranta.analysis.run.r0_diagnostics import r0_doubts
from quaranta.engine.r0.reproduction import Threshold
from quaranta.engine.simulate import random_streams
from quaranta.study.editing import stored_form
from quaranta.study.expressions.expression import NATIONAL
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.sections.outcomes import default_outcomes
from quaranta.study.syntax.source_location import argument

RESULT_FORMAT = 1


@dataclass(frozen=True)
class Ensemble:
    """A study's replicates: by chance, by its draws, or both, with the draws taken in turn."""

    columns: dict[str, np.ndarray]
    streams: np.ndarray | None
    size: int | None  # None for a single run

    @classmethod
    def of(cls, study: ResolvedStudy) -> "Ensemble":
        draws = len(next(iter(study.draws.values()), []))
        size = study.replicates or draws or None
        numbers = np.arange(size or 0)
        columns = {key: values[numbers % draws] for key, values in study.draws.items()}
        return cls(columns, random_streams(study.seed, numbers) if study.replicates else None, size)

    def first(self) -> "Ensemble":
        streams = None if self.streams is None else self.streams[:1]
        return Ensemble({key: values[:1] for key, values in self.columns.items()}, streams, None)


def area_named(study: ResolvedStudy, by: str | None) -> str | None:
    """The level that a `by` argument asks for."""
    if by is None:
        return None
    if not study.cells.regions:
        raise argument("by").error("the study has no regions. Leave this out.")
    return study.cells.area(by, argument("by"))


def reference_of(study: ResolvedStudy) -> str:
    """The scenario that the others are compared with."""
    wanted = study.spec.report.reference
    return wanted if wanted in study.scenarios else next(iter(study.scenarios))


def outcome_coordinates(study: ResolvedStudy) -> dict[str, Any]:
    formulas = study.spec.outcomes or default_outcomes(study.model)
    labels = study.spec.report.labels
    return {
        "outcome": list(study.outcomes),
        "outcome.label": ("outcome", [labels.get(name, name) for name in study.outcomes]),
        "outcome.formula": ("outcome", [formulas[name] for name in study.outcomes]),
    }


def region_coordinates(study: ResolvedStudy, area: str) -> dict[str, Any]:
    """The labels of a level's units, and of each coarser level that they nest in."""
    cells = study.cells
    if area == NATIONAL:
        return {}
    coordinates: dict[str, Any] = {"region": list(cells.labels(area))}
    for level in cells.levels:
        if level != area and cells.is_uniform(frozenset({level}), area):
            labels = np.array(cells.labels(level))[cells.unit_of(level)[cells.first_regions(area)]]
            coordinates[f"level.{level}"] = ("region", labels)
    return coordinates


def outlines_of(study: ResolvedStudy, area: str) -> dict[str, str]:
    """The attribute for maps. A coarser unit is drawn as its regions, under its own label."""
    if not study.outlines or area == NATIONAL:
        return {}
    cells = study.cells
    unit = dict(zip(cells.regions, np.array(cells.labels(area))[cells.unit_of(area)], strict=True))
    features = [
        {**feature, "properties": {"region": str(unit[feature["properties"]["region"]])}}
        for feature in study.outlines
    ]
    collection = {"type": "FeatureCollection", "features": features}
    return {"outlines": json.dumps(collection, separators=(",", ":"))}


def announce(notes: Iterable[str]) -> None:
    for note in notes:
        warnings.warn(note, QuarantaWarning, stacklevel=4)


def attributes(
    kind: str,
    study: ResolvedStudy,
    notes: Iterable[str] = (),
    about: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """A result's attributes. The study's warnings and `notes` are stored, and announced."""
    notes = list(dict.fromkeys([*notes, *study.warnings, *r0_doubts(study)]))
    announce(notes)
    threshold, report = Threshold.of(study), study.spec.report
    described = describe(study) | {
        "uncertainty": ["chance"] * bool(study.replicates) + ["parameters"] * bool(study.draws),
        "reference": reference_of(study),
        "curves": report.curves,
        "infected": list(threshold.infection.infected) if threshold else [],
        "r0": threshold and threshold.number(),
        "growth_rate": threshold and threshold.growth_rate(),
        "warnings": notes,
    }
    return {
        "format": RESULT_FORMAT,
        "kind": kind,
        "title": study.title,
        "description": study.spec.description,
        "version": __version__,
        "seed": study.seed,
        "about": json.dumps(described | dict(about or {})),
        **stored_form(study),
    }
