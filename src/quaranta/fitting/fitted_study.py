"""The study that a fit hands on, less any scenarios and draws that fail with its estimates."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from quaranta._errors import Caveat, QuarantaError, ranked, serious
from quaranta.engine.compile.plan import make_plan
from quaranta.engine.parallel.workers import Workers
from quaranta.engine.simulate import simulate
from quaranta.fitting.drift.paths_section import without_paths
from quaranta.fitting.estimates import Estimates
from quaranta.fitting.setup import FitSetup, stages_of, unknowns_of, with_options
from quaranta.study.diagnostics import unused_setting_warnings
from quaranta.study.editing import edited, with_draws, with_scenarios, with_values
from quaranta.study.expressions.expression import show
from quaranta.study.parameters import name_of
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.schema.fit import Fitted
from quaranta.study.schema.section import validated
from quaranta.study.sections.fit import Unknown, fit_warnings
from quaranta.study.sections.observations.observations import fitted_weekdays

# Beyond this share, dropping draws for a scenario's sake would misstate what the data say.
_MOST_DROPPED = 0.1


def fitted_study(study: ResolvedStudy, found: Estimates) -> ResolvedStudy:
    fitted = with_draws(with_values(with_draws(study, {}), found.values), found.columns())
    # An estimate was of use to the fit, even if no scenario uses it.
    idle = unused_setting_warnings(fitted, dict.fromkeys(map(name_of, found.values)))
    return replace(fitted, warnings=tuple(x for x in fitted.warnings if x not in idle))


def with_fit_record(
    study: ResolvedStudy, warnings: Sequence[str], weekdays: Mapping[str, list[float]]
) -> ResolvedStudy:
    """With this `fitted` section in place of any other, so that later results repeat it."""
    entries = [{"text": str(x), "severity": round(x.severity, 6)} for x in ranked(warnings)]
    section = {x: y for x, y in (("warnings", entries), ("weekdays", dict(weekdays))) if y}
    document = {key: value for key, value in study.document.items() if key != "fitted"}
    record = validated(Fitted, section, study.location) if section else None
    spec, earlier = study.spec.model_copy(update={"fitted": record}), fit_warnings(study.spec)
    return replace(
        study,
        spec=spec,
        document=document | ({"fitted": section} if section else {}),
        warnings=(*fit_warnings(spec), *(x for x in study.warnings if x not in earlier)),
        observations={
            name: replace(one, weekday_factors=fitted_weekdays(spec, name))
            for name, one in study.observations.items()
        },
    )


def weekday_factors(study: ResolvedStudy, found: Estimates) -> dict[str, list[float]]:
    """Each observation's, from Monday, or from day 0 in a study without dates."""
    return {
        name: np.roll(factors, study.start.weekday() if study.start else 0).tolist()
        for name, one in found.residual_models.items()
        if (factors := one.likelihood.weekdays) is not None
    }


def afresh(study: ResolvedStudy) -> ResolvedStudy:
    """Ready to be fitted: without an earlier fit's warnings, and with bounds that stay put."""
    return _with_fixed_bounds(with_fit_record(without_paths(study), [], {}))


def _with_fixed_bounds(study: ResolvedStudy) -> ResolvedStudy:
    """Bounds that use estimated parameters, and priors that use their own, become numbers.

    They would otherwise move with each fit, and carry its data into a backtest.
    """
    stages = stages_of(study)
    names = {one.name for one in unknowns_of(stages).values()}
    if not any(one.uses & names for stage in stages for one in stage.unknowns):
        return study
    section = copy.deepcopy(study.document["fit"])
    for written, stage in zip(section.get("stages") or [section], stages, strict=True):
        entries: dict[str, Any] = {}
        for entry, spec in written["estimate"].items():
            own = [one for one in stage.unknowns if one.entry == entry]
            entries |= (
                _as_numbers(own) if own[0].uses & names and not own[0].is_pooled else {entry: spec}
            )
        written["estimate"] = entries
    key = "stages" if section.get("stages") else "estimate"
    return with_options(study, {key: section[key]})


def _as_numbers(unknowns: Sequence[Unknown]) -> dict[str, Any]:
    def prior(one: Unknown) -> dict[str, list[Any]]:
        if one.prior is None:
            return {}
        return {one.prior[0]: list(map(show, one.follows) if one.follows else one.prior[1:])}

    return {one.key: {"bounds": [one.low, one.high]} | prior(one) for one in unknowns}


def runnable(
    study: ResolvedStudy, found: Estimates, workers: Workers
) -> tuple[ResolvedStudy, Estimates]:
    """Without the scenarios and the draws that fail, and with warnings that say so."""
    failed, faults = {}, {}
    for name in study.scenarios:
        failed[name], faults[name] = _failures(with_scenarios(study, name), found, workers)
    kept = _scenarios_kept(study, failed)
    dropped = np.any([failed[name] for name in kept], axis=0)
    first_fault = next((faults[name] for name in kept if faults[name]), "")
    if dropped.all():
        raise QuarantaError(first_fault)
    warnings: list[str] = [
        serious(
            f'The scenario "{name}" is left out of the fitted study, because it fails with '
            f"{_how_many(failed[name])}: {faults[name]}"
        )
        for name in study.scenarios
        if name not in kept
    ]
    if found.draws is not None and dropped.any():
        found = found.with_draws(~dropped)
        text = (
            f"{dropped.sum()} of {len(dropped)} draws were dropped, because the model fails with "
            f"them, so the scenarios' intervals leave those values out. The first: {first_fault}"
        )
        warnings.append(Caveat(text, dropped.mean()))
    study = study if len(kept) == len(failed) else with_scenarios(study, kept)
    return study, replace(found, warnings=found.warnings + warnings)


def _failures(study: ResolvedStudy, found: Estimates, workers: Workers) -> tuple[np.ndarray, str]:
    """Which draws fail in the study's one scenario, and why the first does."""
    try:
        plan = make_plan(replace(fitted_study(study, found), draws={}), areas=())
        runs = simulate(plan, found.columns(), workers=workers, strict=False)
    except QuarantaError as error:
        return np.ones(1 if found.draws is None else len(found.draws), bool), _first_line(error)
    return runs.failed[0], _first_line(runs.first_failure or "")


def _scenarios_kept(study: ResolvedStudy, failed: Mapping[str, np.ndarray]) -> list[str]:
    """Draws give way only if no scenario would be left, or not the one that is fitted."""
    assert study.spec.fit is not None
    for kept in (
        [name for name, rows in failed.items() if rows.mean() <= _MOST_DROPPED],
        [name for name, rows in failed.items() if not rows.all()],
    ):
        if kept and study.spec.fit.scenario in (None, *kept):
            return kept
    return list(failed)


def _how_many(failed: np.ndarray) -> str:
    return "these estimates" if failed.all() else f"{failed.sum()} of the {len(failed)} draws"


def _first_line(fault: object) -> str:
    return str(fault).partition("\n")[0]


def as_far_as_fitted(study: ResolvedStudy, setup: FitSetup) -> ResolvedStudy:
    """What the fit itself has run: one scenario, to the last fitted day, without outcomes."""
    last = max(int(points.day.max(initial=1)) for points in setup.predictor.points.values())
    name = setup.fit.scenario
    own = (study.document.get("scenarios") or {}).get(name)
    sections = dict.fromkeys(["outcomes", "fit", "optimize", "report", "replicates"]) | {
        "time": {**study.document["time"], "days": last},
        "scenarios": {name or next(iter(setup.study.scenarios)): own or {}},
    }
    return edited(with_draws(study, {}), sections)


def not_run_warning(error: QuarantaError) -> str:
    return serious(
        "The fit is kept, but its study cannot be run with these estimates, so only the fitted "
        f"days are shown. Mend the fitted study.yaml, or fit again: {_first_line(error)}"
    )
