"""What a study knows that a forecaster at the time could not have known."""

import datetime
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from quaranta._errors import listing
from quaranta.engine.compile.plan import make_plan
from quaranta.engine.r0.r0_setting import values_for
from quaranta.fitting.forecasting.known import a_day_earlier
from quaranta.fitting.forecasting.origins import day_text
from quaranta.fitting.setup import as_it_happened
from quaranta.study.expressions.expression import Expr, Name, names_in
from quaranta.study.paths import path_of
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.schema.parameters import ValuesFile
from quaranta.study.sections.fit import Unknown


def hindsight(
    study: ResolvedStudy, unknowns: Mapping[str, Unknown], origins: Sequence[int], weeks: int
) -> list[str]:
    """A warning for each date or value that the study takes from after an origin."""
    warnings, starts = [], np.array(origins)
    for subject, days in _fixed_dates(study, {one.name for one in unknowns.values()}):
        ahead = np.unique(days)[:, None] - starts
        if (within := (ahead > 0) & (ahead < 7 * weeks)).any():
            first = day_text(study, np.unique(days)[within.any(axis=1)][0])
            warnings.append(_told(f"{subject} on {first}", within.any(axis=0)))
    for name, spec in study.spec.parameters.items():
        if isinstance(spec, ValuesFile) and spec.on is not None and name not in unknowns:
            day = spec.on
            if isinstance(day, datetime.date):
                day = (day - (study.start or day)).days
            if (early := starts < day).any():
                warnings.append(_told(f'"{name}" is read from data of {spec.on}', early))
    if kept := [key for key in study.draws if key not in unknowns]:
        warnings.append(
            f"Knowledge of the future: {listing(kept)} came from an earlier fit, which may have "
            "seen later data, and is not estimated again here."
        )
    return warnings


def _told(fact: str, affected: np.ndarray) -> str:
    return (
        f"Knowledge of the future: {fact}, which is after {affected.sum()} of the "
        f"{len(affected)} origins, and yet their forecasts use it."
    )


def _fixed_dates(study: ResolvedStudy, estimated: set[str]) -> list[tuple[str, np.ndarray]]:
    """Without the days that move with `today`, which tell a forecast nothing."""
    dated = list(_dated(study, estimated))
    if study.today is None:
        return dated
    earlier = a_day_earlier(study)
    shift = (earlier.start - study.start).days if earlier.start and study.start else 0
    return [
        (subject, np.intersect1d(days, others + shift))
        for (subject, days), (_, others) in zip(dated, _dated(earlier, estimated), strict=True)
    ]


def _dated(study: ResolvedStudy, estimated: set[str]) -> Iterator[tuple[str, np.ndarray]]:
    """Whatever the fitted scenario makes happen on given days."""
    study = as_it_happened(study)
    (scenario,) = study.scenarios.values()
    parameters = study.parameters.plus(scenario.settings)
    values = values_for(study, parameters)

    def days(moment: object) -> np.ndarray:
        if not isinstance(moment, Expr) or parameters.dependencies(names_in(moment)) & estimated:
            return np.empty(0)
        return values(moment).ravel()

    def changes(expr: Expr) -> np.ndarray:
        if not parameters.changes(expr):
            return np.empty(0)
        path = path_of(values, expr)
        return path.knots[np.diff(path.starts, axis=0).any(axis=(1, 2, 3)), 0]

    for intervention in (x for x in study.interventions if x.name not in scenario.without):
        subject, starts = f'"{intervention.name}"', np.unique(days(intervention.start))
        yield f"{subject} starts", starts
        yield f"{subject} ends", days(intervention.end)
        yield f"{subject} ends", np.add.outer(starts, np.unique(days(intervention.duration)))
        ramps = np.unique(days(intervention.length("ramp_in")))
        yield f"{subject} reaches its full strength", np.add.outer(starts, ramps[ramps > 0])
        for effect in intervention.effects:
            yield f"the table of {subject} changes", changes(effect.value)
    for name in sorted({x for expr in study.model.expressions for x in names_in(expr)}):
        yield f'"{name}" changes', changes(Name(name))
    for seeding in study.seedings:
        yield "people are seeded", days(seeding.day)
    if study.mobility:
        yield "the travel table changes", study.mobility.days
    for moment in make_plan(study, areas=()).breaks:
        yield "a rate or a trigger changes", days(moment)
