"""A study, its fit section and its data, made ready to fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.stats import qmc

from quaranta._errors import listing
from quaranta.analysis.arguments import as_keys
from quaranta.engine.r0.r0_setting import values_for
from quaranta.fitting.likelihood.objective import Problem
from quaranta.fitting.likelihood.observed_values import Curves, Points
from quaranta.fitting.likelihood.parameter_space import Box
from quaranta.fitting.likelihood.terms import Target
from quaranta.study.editing import scope_of, with_draws
from quaranta.study.sections.fit import COUNT_LOSSES, Stage, Unknown, resolve_stages
from quaranta.study.study import Scenario, Study
from quaranta.study.syntax.fit_section import Fit
from quaranta.study.syntax.section import validated
from quaranta.study.syntax.source_location import Place, argument

AS_WRITTEN = "as written"
_PROBES = 32
_LARGE_COUNT = 100  # past which fractions are those of a mean or a model, and do little harm


def with_options(study: Study, options: Mapping[str, Any]) -> Study:
    """With these keys of the fit section replaced. None leaves a key as it is."""
    options = as_keys(options)
    section = dict(study.document.get("fit") or {})
    if not (section or "estimate" in options):
        raise study.place.error(
            'there is nothing to estimate. Add a section such as "fit: {estimate: {beta: [0.1, '
            "1]}}\", which gives each parameter's bounds."
        )
    if not options:
        return study
    if "estimate" in options:
        section.pop("stages", None)
    if "loss" in options:
        # Counts cannot be totalled or smoothed, so those keys go with the loss that they served.
        keys = {"loss", *(("totals", "smooth") if options["loss"] in COUNT_LOSSES else ())}
        section = _without(section, keys)
    section |= options
    place = argument("the options")
    fit = validated(Fit, section, place)
    resolve_stages(study, fit, scope_of(study), place)
    spec = study.spec.model_copy(update={"fit": fit})
    return replace(study, spec=spec, document={**study.document, "fit": section})


def _without(section: Mapping[str, Any] | None, keys: set[str]) -> dict[str, Any]:
    kept = {key: value for key, value in (section or {}).items() if key not in keys}
    if isinstance(kept.get("series"), dict):
        kept["series"] = {name: _without(one, keys) for name, one in kept["series"].items()}
    if kept.get("stages"):
        kept["stages"] = [_without(stage, keys) for stage in kept["stages"]]
    return kept


def stages_of(study: Study) -> list[Stage]:
    assert study.spec.fit is not None
    return resolve_stages(study, study.spec.fit, scope_of(study), study.place / "fit")


def unknowns_of(stages: Sequence[Stage]) -> dict[str, Unknown]:
    return {one.key: one for stage in stages for one in stage.unknowns}


def as_it_happened(study: Study) -> Study:
    """With only the scenario that is fitted, and without draws or chance."""
    assert study.spec.fit is not None
    name = study.spec.fit.scenario
    scenario = Scenario(frozenset(), ())
    if name is not None:
        scope_of(study).one_of(name, study.scenarios, "scenario", study.place / "fit" / "scenario")
        scenario = study.scenarios[name]
    return replace(with_draws(study, {}), scenarios={name or AS_WRITTEN: scenario}, replicates=None)


@dataclass(frozen=True, eq=False)
class Job:
    study: Study  # as it happened
    fit: Fit
    stages: list[Stage]
    problems: list[Problem]
    start: dict[str, float]
    informative: dict[str, np.ndarray]  # the points at which the model can be other than zero
    notes: list[str]

    @classmethod
    def of(cls, study: Study, *, blind: bool = False) -> "Job":
        """With `blind`, the study's own values of the estimated parameters play no part."""
        assert study.spec.fit is not None
        stages, happened = stages_of(study), as_it_happened(study)
        whole = Box(list(unknowns_of(stages).values()))
        _refuse_overruled(happened, whole)
        curves = Curves(happened, fitted_points(study, stages))
        values = values_for(study, study.parameters)
        start = whole.named(np.full(len(whole), 0.5))
        if not blind:
            start = {key: float(values.of_key(key, study.place)[0]) for key in whole.keys}
        informative = _informative(curves, whole)
        problems = [_problem(stage, curves, informative) for stage in stages]
        notes = _unexplained(problems, informative) + _not_counts(problems)
        notes += _overrides(study, whole)
        return cls(happened, study.spec.fit, stages, problems, start, informative, notes)

    @property
    def unknowns(self) -> dict[str, Unknown]:
        return unknowns_of(self.stages)

    @property
    def curves(self) -> Curves:
        return self.problems[0].curves


def fitted_points(study: Study, stages: Sequence[Stage]) -> dict[str, Points]:
    lasts: dict[str, int] = {}
    for how in (how for stage in stages for how in stage.series):
        lasts[how.name] = max(how.last, lasts.get(how.name, 0))
        if how.name in study.missing:
            place = study.place / "observations" / how.name
            raise place.error(f"a fit needs these data: {study.missing[how.name]}")
    if not lasts:
        raise study.place.error(
            'there are no data to fit to. Add a section such as "observations: {cases: {file: '
            'cases.csv, column: cases, matches: infections}}".'
        )
    return {name: Points.of(study.observations[name], last) for name, last in lasts.items()}


def _informative(curves: Curves, box: Box) -> dict[str, np.ndarray]:
    corners = np.array([[0.0], [1.0]]).repeat(len(box), axis=1)
    u = np.vstack([corners, qmc.Sobol(len(box), rng=0).random(_PROBES)])
    found = {}
    for name, means in curves(dict(zip(box.keys, box.values(u).T, strict=True))).items():
        ran = means[~np.isnan(means).any(axis=1)]
        found[name] = (ran != 0).any(axis=0) | (len(ran) < _PROBES // 4)
    return found


def _problem(stage: Stage, curves: Curves, informative: Mapping[str, np.ndarray]) -> Problem:
    targets = [Target.of(x, curves.points[x.name], informative[x.name]) for x in stage.series]
    for target in targets:
        _check(target, informative[target.how.name], stage.place)
    problem = Problem(curves, Box(stage.unknowns), tuple(targets))
    if problem.size <= len(problem.box):
        raise stage.place.error(
            f"{problem.size} value(s) cannot settle {len(problem.box)} parameter(s). Estimate "
            "fewer, or use more data."
        )
    return problem


def _check(target: Target, informative: np.ndarray, place: Place) -> None:
    how = target.how
    if target.in_window.any() and not informative[target.in_window].any():
        raise place.error(
            f'the model gives 0 for "{how.name}" on every day with data, whatever is estimated. '
            'Check "matches", and that the epidemic is seeded before the data end.'
        )
    if not len(target):
        short = f", or too few for a mean of {how.smooth} days" * (how.smooth > 1)
        raise place.error(
            f'"{how.name}" has no values from day {how.first} to day {how.last}{short}. Check the '
            'window and time.start, or leave it out by naming the others under "series".'
        )
    if how.loss in (*COUNT_LOSSES, "log squares") and (target.data < 0).any():
        raise place.error(
            f'"{how.name}" has negative values, which the loss "{how.loss}" cannot take. Remove '
            '"falls: keep" from it, or use the loss "squares".'
        )


def _refuse_overruled(study: Study, box: Box) -> None:
    ((name, scenario),) = study.scenarios.items()
    for setting in scenario.settings:
        is_estimated = any(one.name == setting.name for one in box.unknowns)
        if is_estimated and setting.cells is None and setting.name not in setting.uses:
            raise setting.place.error(
                f'"{setting.name}" is estimated, but "{name}", which is fitted, fixes it. '
                "Remove one of the two."
            )


def _unexplained(problems: Sequence[Problem], informative: Mapping[str, np.ndarray]) -> list[str]:
    notes = []
    for target in (x for problem in problems for x in problem.targets if x.is_likelihood):
        points, name = target.points, target.how.name
        if (lost := target.in_window & ~informative[name] & (points.values > 0)).any():
            notes.append(
                f'{lost.sum()} value(s) of "{name}", the last on day {points.day[lost].max()}, '
                "were left out, because the model gives 0 there whatever is estimated. To use "
                "them, seed the epidemic earlier."
            )
    return notes


def _not_counts(problems: Sequence[Problem]) -> list[str]:
    """Shares and rates, which a loss for counts takes for a few people and so for mere noise."""
    return [
        f'"{x.how.name}" holds fractions, but the loss "{x.how.loss}" is for counts, so its '
        'intervals mean little. For shares or rates, use the loss "log squares" or "squares".'
        for problem in problems
        for x in problem.targets
        if x.how.loss in COUNT_LOSSES
        and x.data.max() < _LARGE_COUNT
        and 2 * np.count_nonzero(x.data % 1) > np.count_nonzero(x.data)
    ]


def _overrides(study: Study, box: Box) -> list[str]:
    """What the fit does to the study that its author may not expect."""
    notes, values = [], values_for(study, study.parameters)
    if dropped := [key for key in study.draws if key not in box.keys]:
        notes.append(
            f"The study's draws of {listing(dropped)} are dropped: these are held at their "
            "written values, so their uncertainty is not in the intervals."
        )
    for one in box.unknowns:
        is_split = sum(other.name == one.name for other in box.unknowns) > 1
        if one.key == one.name and not is_split and np.ptp(values[one.name]) > 0:
            notes.append(
                f'"{one.name}" differs by region or group, but one value for all is estimated. '
                "To estimate each, write {bounds: […], per: …}."
            )
    return notes
