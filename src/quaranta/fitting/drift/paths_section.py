"""A fitted drift, written into the study that the fit hands on."""

import datetime
from dataclasses import replace

import numpy as np

from quaranta.analysis.fitted_past import moved_by
from quaranta.fitting.drift.fitted_drift import afterwards
from quaranta.fitting.estimates import Estimates
from quaranta.fitting.setup import FitSetup
from quaranta.study.editing import edited, with_draws
from quaranta.study.expressions.expression import NATIONAL
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.sections.drift import paths_table

FILE = "paths.csv"


def with_fixed_time(study: ResolvedStudy, today: int | None) -> ResolvedStudy:
    """With days that no longer move with the data, as estimates are for those days alone."""
    if today is None:
        return study
    time = {"days": study.days, "today": today}
    if study.start:
        dates = {"start": study.start, "today": study.start + datetime.timedelta(days=today)}
        return edited(study, {"time": time | {key: str(date) for key, date in dates.items()}})
    return edited(study, {"time": time})


def with_fitted_paths(study: ResolvedStudy, setup: FitSetup, found: Estimates) -> ResolvedStudy:
    drift = found.drift
    if drift is None or found.parameters is None:
        return with_fixed_time(study, study.today)
    study = with_fixed_time(
        with_draws(study, {}), drift.until if study.today is None else study.today
    )
    (scenario,) = setup.study.scenarios.values()
    best = replace(setup.study, parameters=found.parameters)
    moved = moved_by(best, drift.until, {x: np.array([y]) for x, y in found.values.items()})
    section = {
        "file": FILE,
        "until": drift.until,
        "per": {x.name: None if x.axis == NATIONAL else x.axis.strip("()") for x in drift.drifts},
        "measures": [x.name for x in study.interventions if x.name not in scenario.without],
        "afterwards": {one.name: afterwards(one) for one in drift.drifts},
        "moved": {name: float(f"{total.item():.6g}") for name, total in moved.items()},
    }
    table = paths_table(drift.drifts, drift.knots, drift.paths, study.cells)
    inputs = replace(study.inputs, tables={**study.inputs.tables, FILE: table})
    return edited(replace(study, inputs=inputs), {"paths": section})


def without_paths(study: ResolvedStudy) -> ResolvedStudy:
    if study.spec.paths is None:
        return study
    file, study = study.spec.paths.file, with_draws(study, {})
    provenance = study.document.get("provenance")
    if provenance:
        inputs = {name: x for name, x in (provenance.get("inputs") or {}).items() if name != file}
        provenance = {**provenance, "inputs": inputs}
    return edited(study, {"paths": None, "provenance": provenance})
