"""A study, its fit section and its data, made ready to fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.stats import qmc

from quaranta._errors import Caveat, listing
from quaranta.analysis.arguments import as_keys
from quaranta.data.io.options import Rolling, listed
from quaranta.engine.r0.r0_setting import values_for
from quaranta.fitting.likelihood.fit_space import FitSpace
from quaranta.fitting.likelihood.objective import Objective
from quaranta.fitting.likelihood.observed_values import ObservedValues
from quaranta.fitting.likelihood.predictor import Predictor
from quaranta.fitting.likelihood.terms import LikelihoodTerm
from quaranta.study.editing import scope_of, with_draws
from quaranta.study.resolved import ResolvedStudy, Scenario
from quaranta.study.schema.fit import Fit
from quaranta.study.schema.section import validated
from quaranta.study.sections.drift import Drift, resolve_drifts, with_level_drifts
from quaranta.study.sections.fit import COUNT_LOSSES, SHARE_LOSSES, Stage, Unknown, resolve_stages
from quaranta.study.syntax.source_location import SourceLocation, argument

AS_WRITTEN = "as written"
_PROBES = 32
_SHOWN = 0.01  # a severity at which a warning is no longer folded among routine notes
_LARGE_COUNT = 100  # past which fractions are those of a mean or a model, and do little harm


def with_options(study: ResolvedStudy, options: Mapping[str, Any]) -> ResolvedStudy:
    """With these keys of the fit section replaced. None leaves a key as it is."""
    options = as_keys(options)
    section = dict(study.document.get("fit") or {})
    if not (section or "estimate" in options):
        raise study.location.error(
            'there is nothing to estimate. Add a section such as "fit: {estimate: {beta: [0.1, '
            "1]}}\", which gives each parameter's bounds."
        )
    if not options:
        return study
    if "estimate" in options:
        section.pop("stages", None)
    if "loss" in options:
        # Counts cannot be totalled or smoothed, so those keys go with the loss that they served.
        is_counted = options["loss"] in (*COUNT_LOSSES, *SHARE_LOSSES)
        keys = {"loss", *(("totals", "smooth") if is_counted else ())}
        section = _without(section, keys)
    section |= options
    location = argument("the options")
    fit = validated(Fit, section, location)
    resolve_stages(study, fit, scope_of(study), location)
    spec = study.spec.model_copy(update={"fit": fit})
    return replace(study, spec=spec, document={**study.document, "fit": section})


def with_series(study: ResolvedStudy, names: Sequence[str]) -> ResolvedStudy:
    """With only these of the fitted series, each as it is written."""

    def narrowed(stage: Mapping[str, Any]) -> dict[str, Any]:
        given = listed(series) if isinstance(series := stage.get("series"), str) else series
        own = given if isinstance(given, dict) else {name: {} for name in given or names}
        return {**stage, "series": {name: own[name] for name in own if name in names}}

    section = narrowed(study.document["fit"])
    stages = [narrowed(x) if x.get("series") else x for x in section.get("stages") or []]
    return with_options(study, {"series": section["series"], "stages": stages or None})


def _without(section: Mapping[str, Any] | None, keys: set[str]) -> dict[str, Any]:
    kept = {key: value for key, value in (section or {}).items() if key not in keys}
    if isinstance(kept.get("series"), dict):
        kept["series"] = {name: _without(one, keys) for name, one in kept["series"].items()}
    if kept.get("stages"):
        kept["stages"] = [_without(stage, keys) for stage in kept["stages"]]
    return kept


def stages_of(study: ResolvedStudy) -> list[Stage]:
    assert study.spec.fit is not None
    return resolve_stages(study, study.spec.fit, scope_of(study), study.location / "fit")


def unknowns_of(stages: Sequence[Stage]) -> dict[str, Unknown]:
    return {one.key: one for stage in stages for one in stage.unknowns}


def as_it_happened(study: ResolvedStudy) -> ResolvedStudy:
    """With only the scenario that is fitted, and without draws or chance."""
    assert study.spec.fit is not None
    name = study.spec.fit.scenario
    scenario = Scenario(frozenset(), ())
    if name is not None:
        scope_of(study).one_of(
            name, study.scenarios, "scenario", study.location / "fit" / "scenario"
        )
        scenario = study.scenarios[name]
    return replace(with_draws(study, {}), scenarios={name or AS_WRITTEN: scenario}, replicates=None)


@dataclass(frozen=True, eq=False)
class FitSetup:
    study: ResolvedStudy  # as it happened
    fit: Fit
    stages: list[Stage]
    objectives: list[Objective]
    start: dict[str, float]
    informative: dict[str, np.ndarray]  # the points at which the model can be other than zero
    warnings: list[str]
    drifts: Sequence[Drift] = ()

    @classmethod
    def of(cls, study: ResolvedStudy, *, blind: bool = False) -> "FitSetup":
        """With `blind`, the study's own values of the estimated parameters play no part."""
        assert study.spec.fit is not None
        stages, happened = stages_of(study), as_it_happened(study)
        where = study.location / "fit" / "drift"
        if drifts := resolve_drifts(study.spec.fit.drift, study, scope_of(study), where):
            parameters = with_level_drifts(happened, [one.name for one in drifts])
            happened = replace(happened, parameters=parameters)
        whole = FitSpace(list(unknowns_of(stages).values()))
        _refuse_overruled(happened, whole)
        predictor = Predictor(happened, fitted_points(study, stages))
        values = values_for(study, study.parameters)
        start = whole.named(np.full(len(whole), 0.5))
        if not blind:
            start = {key: float(values.of_key(key, study.location)[0]) for key in whole.keys}
        informative = _informative(predictor, whole)
        objectives = [_objective(happened, stage, predictor, informative) for stage in stages]
        warnings = _unexplained(objectives, informative) + _not_counts(study, objectives)
        warnings += _overrides(study, whole)
        return cls(
            happened, study.spec.fit, stages, objectives, start, informative, warnings, drifts
        )

    @property
    def has_walks(self) -> bool:
        """Whether priors of unknown size tie its unknowns together: by drift, or by pooling."""
        return bool(self.drifts) or any(one.is_pooled for one in self.unknowns.values())

    @property
    def unknowns(self) -> dict[str, Unknown]:
        return unknowns_of(self.stages)

    @property
    def predictor(self) -> Predictor:
        return self.objectives[0].predictor


def window_ends(stages: Sequence[Stage]) -> dict[str, int]:
    """The last day to which each observation is fitted."""
    lasts: dict[str, int] = {}
    for settings in (settings for stage in stages for settings in stage.series):
        lasts[settings.name] = max(settings.last, lasts.get(settings.name, 0))
    return lasts


def fitted_points(study: ResolvedStudy, stages: Sequence[Stage]) -> dict[str, ObservedValues]:
    lasts = window_ends(stages)
    for name in (name for name in lasts if name in study.missing):
        location = study.location / "observations" / name
        raise location.error(f"a fit needs these data: {study.missing[name]}")
    if not lasts:
        raise study.location.error(
            'there are no data to fit to. Add a section such as "observations: {cases: {file: '
            'cases.csv, column: cases, matches: infections}}".'
        )
    return {name: ObservedValues.of(study.observations[name], last) for name, last in lasts.items()}


def _informative(predictor: Predictor, space: FitSpace) -> dict[str, np.ndarray]:
    corners = np.array([[0.0], [1.0]]).repeat(len(space), axis=1)
    u = np.vstack([corners, qmc.Sobol(len(space), rng=0).random(_PROBES)])
    found = {}
    for name, means in predictor(dict(zip(space.keys, space.from_unit(u).T, strict=True))).items():
        ran = means[~np.isnan(means).any(axis=1)]
        found[name] = (ran != 0).any(axis=0) | (len(ran) < _PROBES // 4)
    return found


def _objective(
    study: ResolvedStudy, stage: Stage, predictor: Predictor, informative: Mapping[str, np.ndarray]
) -> Objective:
    terms = [
        LikelihoodTerm.of(x, predictor.points[x.name], informative[x.name]) for x in stage.series
    ]
    for term in terms:
        _check(term, informative[term.settings.name], stage.location)
    (scenario,) = study.scenarios.values()
    space = FitSpace(stage.unknowns, study.parameters.plus(scenario.settings))
    objective = Objective(predictor, space, tuple(terms))
    # An estimated dispersion takes a value too. Pooled values and followers take few.
    free = {x.entry if x.is_pooled else x.key for x in stage.unknowns if x.follows is None}
    spare = objective.size - len(free)
    if spare < any(not term.likelihood.is_fixed for term in terms):
        raise stage.location.error(
            f"{objective.size} value(s) cannot settle {len(objective.space)} parameter(s). "
            "Estimate fewer, or use more data."
        )
    return objective


def _check(term: LikelihoodTerm, informative: np.ndarray, location: SourceLocation) -> None:
    settings, name = term.settings, term.settings.name
    if term.in_window.any() and not informative[term.in_window].any():
        raise location.error(
            f'the model gives 0 for "{name}" on every day with data, whatever is estimated. '
            'Check "matches", and that the epidemic is seeded before the data end.'
        )
    if not len(term):
        short = f", or too few for a mean of {settings.smooth} days" if settings.smooth > 1 else ""
        raise location.error(
            f'"{name}" has no values from day {settings.first} to day {settings.last}{short}. '
            'Check the window and time.start, or leave it out by naming the others under "series".'
        )
    if settings.loss in (*COUNT_LOSSES, "log squares") and (term.compared.values < 0).any():
        raise location.error(
            f'"{name}" has negative values, which the loss "{settings.loss}" cannot take. '
            'Remove "falls: keep" from it, or use the loss "squares".'
        )


def _refuse_overruled(study: ResolvedStudy, space: FitSpace) -> None:
    ((name, scenario),) = study.scenarios.items()
    for setting in scenario.settings:
        is_estimated = any(one.name == setting.name for one in space.unknowns)
        if is_estimated and setting.cells is None and setting.name not in setting.uses:
            raise setting.location.error(
                f'"{setting.name}" is estimated, but "{name}", which is fitted, fixes it. '
                "Remove one of the two."
            )


def _unexplained(
    objectives: Sequence[Objective], informative: Mapping[str, np.ndarray]
) -> list[str]:
    warnings: list[str] = []
    for term in (x for objective in objectives for x in objective.terms if x.is_likelihood):
        points, name = term.points, term.settings.name
        if (lost := term.in_window & ~informative[name] & (points.values > 0)).any():
            share = points.values[lost].sum() / points.values[term.in_window].clip(0).sum()
            text = (
                f'{lost.sum()} value(s) of "{name}", the last on day {points.day[lost].max()}, '
                f"were left out of the fit ({share:.1%} of all that was reported), because the "
                "model gives 0 there whatever is estimated. To use them, seed the epidemic earlier."
            )
            warnings.append(Caveat(text, max(share, _SHOWN)))
    return warnings


def _not_counts(study: ResolvedStudy, objectives: Sequence[Objective]) -> list[str]:
    """Shares and rates, which a loss for counts takes for a few people and so for mere noise."""
    return [
        Caveat(
            f'"{x.settings.name}" holds fractions, but the loss "{x.settings.loss}" is for counts, '
            'so its intervals mean little. For rates, give "per"; for shares, "out_of"; or use the '
            'loss "log squares".',
            0.5,
        )
        for objective in objectives
        for x in objective.terms
        if x.settings.loss in COUNT_LOSSES
        and study.spec.observations[x.settings.name].per is None
        and (values := x.compared.values).max() < _LARGE_COUNT
        and 2 * np.count_nonzero(abs(values - values.round()) > 0.05 * values.clip(0, 1))
        > np.count_nonzero(values)
        and not isinstance(study.spec.observations[x.settings.name].period, Rolling)
    ]


def _overrides(study: ResolvedStudy, space: FitSpace) -> list[str]:
    """What the fit does to the study that its author may not expect."""
    warnings, values = list[str](), values_for(study, study.parameters)
    if dropped := [key for key in study.draws if key not in space.keys]:
        text = (
            f"The study's draws of {listing(dropped)} are dropped: the fit holds these at their "
            "written values, so their uncertainty is not in the intervals."
        )
        sizes = [study.draws[x].std() / (abs(study.draws[x].mean()) or 1) for x in dropped]
        warnings.append(Caveat(text, min(max(*sizes, _SHOWN), 0.5)))
    for one in space.unknowns:
        is_split = sum(other.name == one.name for other in space.unknowns) > 1
        if one.key == one.name and not is_split and np.ptp(own := values[one.name]) > 0:
            text = (
                f'"{one.name}" differs by region or group, from {own.min():.3g} to '
                f"{own.max():.3g}, but one value for all is estimated. To estimate each, write "
                "{bounds: […], per: …}."
            )
            warnings.append(Caveat(text, min(np.ptp(own) / abs(own).max(), 0.9)))
    return warnings
