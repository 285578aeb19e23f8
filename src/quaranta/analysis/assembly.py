"""What the analyses share in making a result: its replicates, coordinates and attributes."""

import json
import sys
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from quaranta._errors import QuarantaWarning, is_routine, ranked, routine
from quaranta.analysis.outcome_kinds import KindFinder
from quaranta.engine.r0.disease_free import head_count
from quaranta.engine.r0.r0_setting import values_for
from quaranta.engine.simulate import random_streams
from quaranta.results.study import StudyDescription
from quaranta.study.editing import stored_form
from quaranta.study.expressions.expression import NATIONAL
from quaranta.study.parameters import Values
from quaranta.study.resolved import ResolvedStudy, Scenario
from quaranta.study.sections.outcomes import default_outcomes
from quaranta.study.syntax.source_location import argument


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

    def first(self, count: int | None = None) -> "Ensemble":
        """The first few replicates, or the very first as a single run."""
        rows = slice(count or 1)
        streams = None if self.streams is None else self.streams[rows]
        return Ensemble({key: values[rows] for key, values in self.columns.items()}, streams, count)


def people_under(study: ResolvedStudy, scenario: Scenario) -> np.ndarray:
    """The people that a scenario's rates per person are of, by group and region."""
    parameters = study.parameters.plus(scenario.settings)
    # Only the seeds of another host can depend on a parameter that is set from R0.
    values = values_for(study, parameters) if study.model.hosts else Values(parameters)
    return head_count(study, values)


def area_named(study: ResolvedStudy, by: str | None) -> str | None:
    """The level of regions that a `by` argument names."""
    if by is None:
        return None
    if not study.cells.regions:
        raise argument("by").error("the study has no regions. Leave this out.")
    return study.cells.area(by, argument("by"))


def outcome_formulas(study: ResolvedStudy) -> list[str]:
    formulas = study.spec.outcomes or default_outcomes(study.short_model or study.model)
    return [formulas[name] for name in study.outcomes]


def outcome_coordinates(study: ResolvedStudy) -> dict[str, Any]:
    labels = study.spec.report.labels
    return {
        "outcome": list(study.outcomes),
        "outcome.label": ("outcome", [labels.get(name, name) for name in study.outcomes]),
        "outcome.formula": ("outcome", outcome_formulas(study)),
    }


def outcome_kinds(study: ResolvedStudy) -> dict[str, Any]:
    """A variable, because as a coordinate it would make `summary` unequal to a stored one."""
    kind_of = KindFinder(study, outcome_formulas(study))
    return {"outcome.kind": ("outcome", [kind_of(x).value for x in study.outcomes.values()])}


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
    """The `outlines` attribute, for maps. A coarser unit is drawn as its regions together."""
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


def issue_warnings(messages: Iterable[str]) -> None:
    """Give them as Python warnings from the line that called quaranta. Routine notes share one."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("quaranta."):
        level, frame = level + 1, frame.f_back
    messages = ranked(messages)
    given: list[str] = [message for message in messages if not is_routine(message)]
    if notes := [message for message in messages if is_routine(message)]:
        given.append(routine("\n".join(notes)))
    for message in given:
        warnings.warn(QuarantaWarning(message), stacklevel=level)


def study_attributes(study: ResolvedStudy, description: StudyDescription) -> dict[str, Any]:
    """The attributes of a result that comes from this study."""
    own = {"description": study.spec.description, "seed": study.seed}
    return description.attributes(study.title) | own | stored_form(study)
