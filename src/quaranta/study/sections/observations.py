"""The `observations` section: data, lined up with what the model counts."""

import numpy as np

from quaranta.data import align_series, read_series
from quaranta.study.resolved import Observation
from quaranta.study.schema.study_file import StudyFile
from quaranta.study.scope import Scope
from quaranta.study.sums import resolve_count
from quaranta.study.syntax.source_location import SourceLocation


def resolve_observations(
    spec: StudyFile, until: int | None, scope: Scope, root: SourceLocation
) -> tuple[dict[str, Observation], dict[str, str]]:
    """The observations, and for each optional one that has no file, how to get it."""
    observations, missing = {}, {}
    for name, one in spec.observations.items():
        location = root / "observations" / name
        if not name or "/" in name or not name.isprintable() or name != name.strip():
            raise location.key.error('this name cannot be stored. Use plain text without "/".')
        matches = resolve_count(one.matches, scope, location / "matches")
        if one.optional and not scope.inputs.has(one.file):
            missing[name] = scope.inputs.missing(one.file)
            scope.warnings.append(f'The observations "{name}" are left out: {missing[name]}')
            continue
        with scope.reading(location):
            data = align_series(
                read_series(scope.inputs.source(one.file, location), one),
                start=scope.day_zero,
                geography=scope.cells.geography,
                groups=scope.cells.groups,
                by=_level(one.by, scope, location / "by"),
                state=not matches.of_flows,
                until=until,
            )
        scope.warnings += data.notes
        inside = (data.days >= 0) & (data.days <= spec.time.days)
        if np.isnan(data.values[inside]).all():
            scope.warnings.append(
                f'The observations "{name}" have no value from day 0 to day {spec.time.days}. '
                "Check time.start."
            )
        observations[name] = Observation(matches, data, location)
    return observations, missing


def _level(by: str | None, scope: Scope, location: SourceLocation) -> str | None:
    if by is None:
        return None
    area = "total" if by == "total" else scope.cells.area(by, location)
    return area if area in scope.cells.levels else "total"
