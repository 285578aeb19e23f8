"""A study as it was known on some day, and with the whole of its data."""

import datetime
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from quaranta.fitting.fitted_study import afresh
from quaranta.fitting.setup import with_options
from quaranta.study.editing import edited, with_draws
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.sections.time import Calendar, When, last_reported, reported_span

# What only a comparison of scenarios needs, and might not fit the days of another origin.
_NOT_FOR_FORECASTS = ("outcomes", "optimize", "sweep", "report")


def for_forecasts(study: ResolvedStudy, options: Mapping[str, Any]) -> ResolvedStudy:
    """With these keys of the fit, nothing of an earlier fit, and a method that gives draws."""
    study = with_options(study, options)
    assert study.spec.fit is not None
    lacks_draws = study.spec.fit.uncertainty in ("none", "profile")
    study = with_options(study, {"uncertainty": "auto" if lacks_draws else None})
    return afresh(with_draws(study, {}))


def when(study: ResolvedStudy, day: int) -> When:
    return study.start + datetime.timedelta(days=int(day)) if study.start else int(day)


def _day(study: ResolvedStudy, moment: When) -> int:
    return Calendar(study.start, study.days, None).day(moment)


def last_day_reported(study: ResolvedStudy) -> int:
    return _day(study, reported_span(study.spec, replace(study.inputs, used={}), study.location)[1])


def has_versions(study: ResolvedStudy, name: str) -> bool:
    inputs = replace(study.inputs, used={})
    return inputs.series(study.spec.observations[name], study.location).versions is not None


def _time_with_today(study: ResolvedStudy, today: When) -> dict[str, Any]:
    return {**study.document["time"], "today": today if isinstance(today, int) else str(today)}


def as_known(study: ResolvedStudy, origin: When | None, weeks: int) -> tuple[ResolvedStudy, int]:
    """The study with what was known at the origin, and the origin as one of its days.

    Without an origin it has every version of the data, however late that was published.
    """
    today = origin if origin is not None else study.spec.time.today
    if today is None:
        today = last_reported(study.spec, replace(study.inputs, used={}), study.location)
    time = _time_with_today(study, today)
    time["days"] = f"today + {7 * weeks}"
    if not isinstance(study.spec.time.start, str):
        time["days"] = max(study.days, _day(study, today) + 7 * weeks)
    sections = dict.fromkeys(_NOT_FOR_FORECASTS) | {"time": time}
    known = edited(study, sections, until=origin)
    assert known.today is not None
    # Without its outcomes, the study may seem to have no use for some of its parameters.
    warnings = [
        x for x in known.warnings if x in study.warnings or not x.startswith("Nothing uses")
    ]
    return replace(known, warnings=tuple(warnings)), known.today


def a_day_earlier(study: ResolvedStudy) -> ResolvedStudy:
    assert study.today is not None
    time = _time_with_today(study, when(study, study.today - 1))
    return edited(study, dict.fromkeys(_NOT_FOR_FORECASTS) | {"time": time})


def whole_record(study: ResolvedStudy) -> ResolvedStudy:
    """For a study that moves on with its data: its observations from first to last."""
    if not isinstance(study.spec.time.start, str):
        return study
    first = reported_span(study.spec, replace(study.inputs, used={}), study.location)[0]
    assert isinstance(first, datetime.date)
    time = {"start": str(first - datetime.timedelta(days=7)), "days": "today + 28"}
    return edited(study, dict.fromkeys([*_NOT_FOR_FORECASTS, "fit"]) | {"time": time})
