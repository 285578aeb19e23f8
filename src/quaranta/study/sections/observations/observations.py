"""Each observation: its data, what they measure, and how they come to be reported."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from quaranta._errors import Caveat, routine, serious
from quaranta.data.series.coverage import stated_period
from quaranta.study.expressions.expression import calls_to, names_in
from quaranta.study.parameters import Values
from quaranta.study.resolved import Delay, Model, Observation, Seeding
from quaranta.study.schema.observations import DelaySpec, ObservationSpec
from quaranta.study.schema.study_file import StudyFile
from quaranta.study.scope import Scope
from quaranta.study.sections.fit import estimated_names
from quaranta.study.sections.observations.matches import WrittenMatches
from quaranta.study.sections.observations.reports import Aligner, read_reports
from quaranta.study.syntax.source_location import SourceLocation

_LONGEST_DELAY = 1000


def resolve_observations(
    spec: StudyFile,
    model: Model,
    seedings: Sequence[Seeding],
    days: int,
    until: int | None,
    scope: Scope,
    root: SourceLocation,
) -> tuple[dict[str, Observation], dict[str, str]]:
    """The observations, and for each optional one that has no file, how to get it."""
    observations, missing = {}, {}
    began = _first_day(spec, seedings, scope) if spec.observations else None
    for name, one in spec.observations.items():
        location = root / "observations" / name
        if not name or "/" in name or not name.isprintable() or name != name.strip():
            raise location.key.error('this name cannot be stored. Use plain text without "/".')
        written = WrittenMatches.of(one.matches, model, scope, location / "matches")
        _check_keys(one, written, location)
        delay = _delay(one.delay, scope, location / "delay") if one.delay else None
        if one.optional and not scope.inputs.has(one.file):
            missing[name] = scope.inputs.missing(one.file)
            text = f'The observations "{name}" are left out: {missing[name]}'
            scope.warnings.append(Caveat(text, 0.01))
            continue
        with scope.reading(location):
            by = _level(one.by, scope, location / "by")
            align = read_reports(one, written, by, until, began, location)
            data = align()
            matches = written.added_up(
                data.parts.level if data.parts else data.level, data.group_of
            )
            factors = fitted_weekdays(spec, name)
            observation = Observation(
                matches, data, location, align, delay, one.weekdays, factors, _is_mean(one, align)
            )
            scope.warnings += _warnings(name, observation, days)
        observations[name] = observation
    return observations, missing


def _first_day(spec: StudyFile, seedings: Sequence[Seeding], scope: Scope) -> float | None:
    """The day on which runs begin, unless that is estimated or set from R0."""
    parameters = scope.parameters
    unknown = estimated_names(spec.fit) if spec.fit else set()
    unknown |= {parameters.from_r0[0].name} if parameters.from_r0 else set()
    if parameters.dependencies(name for one in seedings for name in names_in(one.day)) & unknown:
        return None
    return float(min([0, *(Values(parameters)(one.day).min() for one in seedings)]))


def _is_mean(spec: ObservationSpec, align: Aligner) -> bool:
    """Whether a state is given as its mean over each period, rather than on the last day."""
    is_measured = spec.out_of is not None or spec.error is not None
    period = stated_period(align.series)
    return (
        align.kind == "state"
        and not spec.cumulative
        and (period in ("rolling", "month") or (period == "week" and is_measured))
    )


def _check_keys(spec: ObservationSpec, matches: WrittenMatches, location: SourceLocation) -> None:
    if spec.out_of is not None and spec.error is not None:
        raise location.error('it has both "out_of" and "error". Keep one.')
    if spec.out_of is not None and matches.in_people and not calls_to(matches.expr, "/"):
        raise matches.location.error(
            'with "out_of", this must be a share, such as R / population, and not people.'
        )
    if spec.duplicates != "sum":
        return
    if spec.error is not None:
        raise (location / "duplicates").error(
            'errors cannot be added up. Keep one row for each value with "where".'
        )
    if not matches.in_people and spec.out_of is None and matches.kind != "new":
        text = (
            f'{spec.file}: "duplicates: sum" adds up any shares for the same day, rather than '
            'pooling them. Give counts and name their denominators with "out_of", or keep one row '
            'with "where".'
        )
        matches.finder.scope.warnings.append(serious(text))


def _level(by: str | None, scope: Scope, location: SourceLocation) -> str | None:
    if by is None:
        return None
    area = "total" if by == "total" else scope.cells.area(by, location)
    return area if area in scope.cells.levels else "total"


def _delay(spec: DelaySpec, scope: Scope, location: SourceLocation) -> Delay:
    parts = []
    for key, what in (("mean", "the mean delay"), ("sd", "the delay's standard deviation")):
        parts.append(scope.number(getattr(spec, key), location / key, what, 0, _LONGEST_DELAY))
        for name in names_in(parts[-1]):
            if name in scope.scaled or name in scope.parameters.changing:
                raise (location / key).error(
                    f'"{name}" changes over time, but a delay keeps one value through a run. Use a '
                    "constant parameter, or a compartment of people who await their report."
                )
    return Delay(*parts)


def fitted_weekdays(spec: StudyFile, name: str) -> np.ndarray | None:
    """The factors that a fit found for an observation, by the day's number modulo 7."""
    if not (spec.fitted and name in spec.fitted.weekdays and spec.observations[name].weekdays):
        return None
    start = spec.time.start
    return np.roll(spec.fitted.weekdays[name], -start.weekday() if isinstance(start, date) else 0)


def _warnings(name: str, observation: Observation, days: int) -> list[str]:
    """What is said of the data within the study's days."""
    data = observation.data
    if np.isnan(data.values).all():
        return [serious(f'The observations "{name}" have no values at all.')]
    if np.isnan(data.values[(data.days >= 0) & (data.days <= days)]).all():
        text = (
            f'The observations "{name}" have no value from day 0 to day {days}. Check time.start.'
        )
        return [*data.notes, serious(text)]
    warnings = list(observation.until(days).data.notes)
    if observation.by_weekday and not (np.diff(data.days) % 7).any():
        warnings.append(
            routine(f'"weekdays" has no effect on "{name}", whose reports are whole weeks apart.')
        )
    return warnings
