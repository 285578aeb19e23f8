"""The `fit` section with every name checked, every bound worked out and every default filled in."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from quaranta._errors import Caveat, QuarantaError
from quaranta.study.cells import GROUP
from quaranta.study.expressions.expression import NATIONAL, Expr, Number, names_in
from quaranta.study.parameters import LABEL, Values, name_of
from quaranta.study.resolved import Observation, ResolvedStudy
from quaranta.study.schema.fit import Estimate, Fit, Loss, SeriesSpec, StageSpec
from quaranta.study.schema.study_file import StudyFile
from quaranta.study.scope import Scope, labelled
from quaranta.study.sections.drift import resolve_drifts
from quaranta.study.syntax.source_location import SourceLocation

COUNT_LOSSES = ("negative binomial", "poisson")
SHARE_LOSSES = ("beta-binomial", "binomial")
_MOST_UNKNOWNS = 1000
_FEWEST_FOR_A_SPREAD = 6  # fewer surveys cannot show how much more than binomially they scatter


@dataclass(frozen=True)
class Unknown:
    """One number that a fit estimates, with its bounds and prior."""

    key: str  # `name` or `name[label]`
    low: float
    high: float
    prior: tuple[str, float, float] | None
    entry: str  # its key in the file, which may stand for many labels
    uses: frozenset[str]  # the parameters whose written values give its bounds and prior
    # The prior's centre and deviation, if either follows another estimated parameter.
    follows: tuple[Expr, Expr] | None = None
    cell: tuple[int, int] = (0, 0)  # one of its cells, as (group, region)
    axis: str = NATIONAL  # what its entry has a value for each label of
    is_pooled: bool = False

    @property
    def name(self) -> str:
        return name_of(self.key)


@dataclass(frozen=True)
class SeriesSettings:
    """How one observation is compared with the model."""

    name: str
    loss: Loss
    first: int
    last: int
    totals: bool
    smooth: int
    weight: float
    usual_loss: Loss  # the one that its kind of data has by default


@dataclass(frozen=True)
class Stage:
    unknowns: tuple[Unknown, ...]
    series: tuple[SeriesSettings, ...]
    location: SourceLocation


def check_fit(study: ResolvedStudy, scope: Scope) -> None:
    if study.spec.fit is not None:
        resolve_stages(study, study.spec.fit, scope, study.location / "fit")
        resolve_drifts(study.spec.fit.drift, study, scope, study.location / "fit" / "drift")
        resolve_derived(study.spec.fit, scope, study.location / "fit")


def fit_warnings(spec: StudyFile) -> list[str]:
    """Those of the fit that this study came from."""
    return [Caveat(one.text, one.severity) for one in spec.fitted.warnings] if spec.fitted else []


def resolve_stages(
    study: ResolvedStudy, fit: Fit, scope: Scope, location: SourceLocation
) -> list[Stage]:
    if fit.estimate and fit.stages:
        raise location.error('it has both "estimate" and "stages". Move "estimate" into a stage.')
    if fit.scenario is not None:
        known = study.spec.scenarios or study.scenarios
        scope.one_of(fit.scenario, known, "scenario", location / "scenario")
    written = [(stage, location / "stages" / index) for index, stage in enumerate(fit.stages)]
    stages = []
    for stage, where in written or [(fit, location)]:
        if not stage.estimate and (fit.stages or not fit.drift):
            raise where.error('"estimate" is missing. Add it, as estimate: {beta: [0.1, 1]}.')
        owner, home = (stage, where) if stage.series else (fit, location)
        series = []
        for name in owner.series or study.spec.observations:
            own = home / "series" / name
            scope.one_of(name, study.spec.observations, "observation", own.key)
            layers = [(owner.series.get(name, SeriesSpec()), own), (stage, where)]
            series.append(_compared(name, [*layers, (fit, location)], study, scope))
        if (stage.loss or fit.loss) in SHARE_LOSSES and series and not _has_shares(study, series):
            raise ((where if stage.loss else location) / "loss").error(
                _needs_out_of(series[0].name)
            )
        unknowns = _unknowns(stage, estimated_names(fit), scope, where / "estimate")
        stages.append(Stage(unknowns, tuple(series), where))
    return stages


def resolve_derived(fit: Fit, scope: Scope, location: SourceLocation) -> dict[str, Expr]:
    derived = {}
    estimated = {key for stage in (fit, *fit.stages) for key in stage.estimate}
    for name, text in fit.derived.items():
        where = location / "derived" / name
        if name in estimated:
            raise where.key.error(f'"{name}" is estimated already. Choose another name.')
        derived[name] = scope.formula(text, where)
        if scope.parameters.axes_of(derived[name]):
            raise where.error("this differs by region or group. Write one number for everyone.")
    return derived


def _compared(
    name: str, layers: list[tuple[Any, SourceLocation]], study: ResolvedStudy, scope: Scope
) -> SeriesSettings:
    """How one series is compared. Each setting comes from the first of `layers` that has it."""

    def chosen(key: str, default: Any) -> tuple[Any, SourceLocation]:
        found = ((getattr(spec, key), location / key) for spec, location in layers)
        return next((x for x in found if x[0] is not None), (default, layers[-1][1]))

    window, location = chosen("window", ("0", str(study.days)))
    ends = [_value(text, None, scope, location / i) for i, text in enumerate(window)]
    (first, last), dependencies = (end[0] for end in ends), ends[0][1] | ends[1][1]
    if moving := sorted(dependencies & estimated_names(layers[-1][0])):
        raise location.error(
            f'"{moving[0]}" is estimated, so it cannot choose the data. Write a day or a date.'
        )
    if first > last:
        raise location.error(
            f"it runs from day {first:g} back to day {last:g}. Put the first first."
        )
    first, last = max(math.ceil(first), 0), min(math.floor(last), study.days, _last_to_fit(study))
    usual = _usual_loss(study.observations.get(name), first, last)
    loss, loss_location = chosen("loss", usual)
    spec = study.spec.observations[name]
    if loss in SHARE_LOSSES and spec.out_of is None and layers[0][0].loss:
        raise loss_location.error(_needs_out_of(name))
    if loss in COUNT_LOSSES and spec.out_of is not None and layers[0][0].loss:
        raise loss_location.error(f'"{name}" holds shares, not counts. Use "binomial".')
    # A loss that is given for all series leaves out those of another kind.
    is_foreign = loss in COUNT_LOSSES and (spec.out_of or spec.error) and not layers[0][0].loss
    if is_foreign or (loss in SHARE_LOSSES and spec.out_of is None):
        loss = usual
    totals, totals_location = chosen("totals", False)
    smooth, smooth_location = chosen("smooth", 7 if loss == "normalised" and not totals else 1)
    if loss in (*COUNT_LOSSES, *SHARE_LOSSES) and (totals or smooth > 1):
        raise (totals_location if totals else smooth_location).error(
            f'the loss "{loss}" needs the counts as they were reported. Leave this out, or use '
            '"squares" or "log squares".'
        )
    if smooth % 2 == 0 or (totals and smooth > 1):
        mend = "Running totals are not smoothed." if totals else "Give an odd number, such as 7."
        raise smooth_location.error(f"a centred mean of {smooth} days cannot be taken here. {mend}")
    return SeriesSettings(name, loss, first, last, totals, smooth, layers[0][0].weight, usual)


def _has_shares(study: ResolvedStudy, series: list[SeriesSettings]) -> bool:
    return any(study.spec.observations[one.name].out_of is not None for one in series)


def _needs_out_of(name: str) -> str:
    return (
        f'this loss needs to know how many were tested. Under the observation "{name}", name '
        'that column, as in "out_of: tested".'
    )


def _usual_loss(observation: Observation | None, first: int, last: int) -> Loss:
    """The loss that suits the kind of data in this window."""
    if observation is None:
        return "negative binomial"
    data, matches = observation.data, observation.matches
    values = data.values[(data.days >= first) & (data.days <= last)]
    values = values[~np.isnan(values)]
    if data.out_of is not None:
        return "beta-binomial" if len(values) >= _FEWEST_FOR_A_SPREAD else "binomial"
    if data.errors is not None:
        return "squares"
    is_share = not matches.in_people and matches.kind == "state"
    if (values % 1).any():
        is_share |= not matches.in_people or values.max() <= 1
    if not is_share:
        return "negative binomial"
    return "squares" if (values < 0).any() else "log squares"


def _last_to_fit(study: ResolvedStudy) -> int:
    return study.days if study.spec.time.today is None or study.today is None else study.today


def estimated_names(fit: Fit) -> set[str]:
    return {name_of(key) for stage in (fit, *fit.stages) for key in stage.estimate}


def _unknowns(
    stage: StageSpec, estimated: set[str], scope: Scope, location: SourceLocation
) -> tuple[Unknown, ...]:
    unknowns: dict[tuple[str, bytes], Unknown] = {}
    for entry, spec in stage.estimate.items():
        for key in keys_per_label(entry, spec.per, scope, location / entry):
            name, cells = scope.parameters.target(key, (location / entry).key)
            identity = (name, b"" if cells is None else _in_every_cell(cells, scope).tobytes())
            if identity in unknowns:
                raise (location / entry).key.error(f'"{key}" is estimated twice. Keep one.')
            unknowns[identity] = _unknown(
                key, entry, spec, cells, estimated, scope, location / entry
            )
    return tuple(unknowns.values())


def _in_every_cell(cells: np.ndarray, scope: Scope) -> np.ndarray:
    return np.broadcast_to(cells, (*cells.shape[:-2], *scope.cells.shape))


def keys_per_label(
    entry: str, per: str | None, scope: Scope, location: SourceLocation
) -> list[str]:
    """`name[label]` for each label of the division `per`, or the entry alone without one."""
    if per is None:
        return [entry]
    name, cells = scope.parameters.target(entry, location.key)
    if cells is not None:
        raise (location / "per").error(f'"{entry}" is one label already. Write "{name}" alone.')
    if (strata := scope.strata) and per in strata.labels:
        if per not in strata.strata_of.get(name, ()):
            raise (location / "per").error(strata.not_split(name, per))
        if strata.strata_of[name] == (per,):
            return scope.parameters.elements(name)
        return [f"{name}[{per}={label}]" for label in strata.labels[per]]
    axis = GROUP if per == "group" else scope.cells.area(per, location / "per")
    labels = () if axis == NATIONAL else scope.cells.labels(axis)
    if not labels or len(labels) > _MOST_UNKNOWNS:
        raise (location / "per").error(
            f"that gives {len(labels):,} values. Choose a division with 1 to {_MOST_UNKNOWNS:,}."
        )
    own = scope.parameters.axes[name] - {LABEL}
    levels = [] if axis == GROUP else own - {GROUP}
    if axis not in own and not any(scope.cells.is_uniform(frozenset({axis}), x) for x in levels):
        raise (location / "per").error(
            f'"{name}" does not differ by {per}. Declare it as {{per: {per}, value: …}}.'
        )
    return [_spelt(name, axis, label, scope, location) for label in labels]


def _spelt(name: str, axis: str, label: str, scope: Scope, location: SourceLocation) -> str:
    """`name[label]`, or `name[level=label]` where the label alone would mean other cells."""
    try:
        found = scope.parameters.target(f"{name}[{label}]", location)[1]
    except QuarantaError:
        found = None
    if found is not None and (found == scope.cells.find(label, [axis], location)[1]).all():
        return f"{name}[{label}]"
    return f"{name}[{axis.strip('()')}={label}]"


def _unknown(
    key: str,
    entry: str,
    spec: Estimate,
    cells: np.ndarray | None,
    estimated: set[str],
    scope: Scope,
    location: SourceLocation,
) -> Unknown:
    labels: dict[str, str] = {}  # those that all of its parts have
    if cells is not None and (parts := scope.parameters.parts(name_of(key))):
        each = [part.labels.items() for part, own in zip(parts, cells, strict=True) if own.any()]
        labels, cells = dict(set(each[0]).intersection(*each)), np.asarray(cells.any(axis=0))
    uses: set[str] = set()
    exprs: list[Expr] = []  # of the prior: a number, unless it follows another estimate

    def number(text: str, is_prior: bool, where: SourceLocation) -> float:
        text = labelled(text, where, labels)
        value, names = _value(text, cells, scope, where)
        follows = is_prior and name_of(key) not in names and not names.isdisjoint(estimated)
        uses.update(() if follows else names)
        exprs.extend([scope.formula(text, where) if follows else Number(value)] * is_prior)
        return value

    def pair(part: str) -> tuple[float, float]:
        is_short = (location / part).path not in location.source.values
        where = location if is_short else location / part
        a, b = (number(x, part != "bounds", where / i) for i, x in enumerate(getattr(spec, part)))
        return a, b

    low, high = pair("bounds")
    if not low < high:
        raise location.error(
            f'"{key}" has the bounds {low:g} and {high:g}. Write the lower first; to fix a '
            "parameter, leave it out."
        )
    if spec.normal and spec.lognormal:
        raise location.error("it has two priors. Keep one.")
    kind = "normal" if spec.normal else "lognormal" if spec.lognormal else None
    prior = (kind, *pair(kind)) if kind else None
    if prior and prior[2] <= 0:
        raise (location / prior[0]).error("its standard deviation must be above 0.")
    if prior and kind == "lognormal" and (prior[1] <= 0 or low < 0):
        raise (location / prior[0]).error("it needs a median above 0, and bounds of 0 or more.")
    follows = (exprs[0], exprs[1]) if any(map(names_in, exprs)) else None
    own = np.broadcast_to(True if cells is None else cells, scope.cells.shape)
    cell = divmod(int(own.argmax()), own.shape[1])
    if spec.pool and spec.per is None:
        raise (location / "pool").error('only several values can be pooled. Add "per: region".')
    per = None if scope.strata and spec.per in scope.strata.labels else spec.per
    axis = GROUP if per == "group" else scope.cells.area(per or "national", location)
    return Unknown(key, low, high, prior, entry, frozenset(uses), follows, cell, axis, spec.pool)


def _value(
    text: str, cells: np.ndarray | None, scope: Scope, location: SourceLocation
) -> tuple[float, set[str]]:
    """An expression's one value in these cells, and the parameters behind it."""
    expr, parameters = scope.formula(text, location), scope.parameters
    dependencies = parameters.dependencies(names_in(expr))
    if parameters.from_r0 and (solved := parameters.from_r0[0].name) in dependencies:
        raise location.error(f'"{solved}" is set from R0, and cannot be used here. Write a number.')
    values = np.broadcast_to(Values(parameters)(expr)[0], scope.cells.shape)
    values = values.ravel() if cells is None else values[np.broadcast_to(cells, values.shape)]
    if not np.isfinite(values).all() or np.ptp(values) > 0:
        raise location.error("this must be one finite number wherever it applies.")
    return float(values[0]), dependencies
