"""The `fit` section with every name checked, every bound worked out and every default filled in."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from quaranta._errors import QuarantaError
from quaranta.study.expressions.expression import NATIONAL, Expr, names_in
from quaranta.study.expressions.scope import Scope
from quaranta.study.population.cells import GROUP
from quaranta.study.sections.parameters import Values, name_of
from quaranta.study.study import Study
from quaranta.study.syntax import fit_section
from quaranta.study.syntax.source_location import Place

COUNT_LOSSES = ("negative binomial", "poisson")
_MOST_UNKNOWNS = 1000


@dataclass(frozen=True)
class Unknown:
    key: str  # `name` or `name[label]`
    low: float
    high: float
    prior: tuple[str, float, float] | None
    entry: str  # its key in the file, which may stand for many labels
    uses: frozenset[str]  # the parameters behind its bounds and prior

    @property
    def name(self) -> str:
        return name_of(self.key)


@dataclass(frozen=True)
class Compared:
    """How one observation is compared with the model."""

    name: str
    loss: fit_section.Loss
    first: int
    last: int
    totals: bool
    smooth: int
    weight: float


@dataclass(frozen=True)
class Stage:
    unknowns: tuple[Unknown, ...]
    series: tuple[Compared, ...]
    place: Place


def check_fit(study: Study, scope: Scope) -> None:
    if study.spec.fit is not None:
        resolve_stages(study, study.spec.fit, scope, study.place / "fit")
        resolve_derived(study.spec.fit, scope, study.place / "fit")


def resolve_stages(study: Study, fit: fit_section.Fit, scope: Scope, place: Place) -> list[Stage]:
    if fit.estimate and fit.stages:
        raise place.error('it has both "estimate" and "stages". Move "estimate" into a stage.')
    if fit.scenario is not None:
        known = study.spec.scenarios or study.scenarios
        scope.one_of(fit.scenario, known, "scenario", place / "scenario")
    written = [(stage, place / "stages" / index) for index, stage in enumerate(fit.stages)]
    stages = []
    for stage, where in written or [(fit, place)]:
        if not stage.estimate:
            raise where.error('"estimate" is missing. Add it, as estimate: {beta: [0.1, 1]}.')
        owner, home = (stage, where) if stage.series else (fit, place)
        series = []
        for name in owner.series or study.spec.observations:
            own = home / "series" / name
            scope.one_of(name, study.spec.observations, "observation", own.key)
            layers = [(owner.series.get(name, fit_section.Series()), own), (stage, where)]
            series.append(_compared(name, [*layers, (fit, place)], study, scope))
        stages.append(Stage(_unknowns(stage, scope, where / "estimate"), tuple(series), where))
    return stages


def resolve_derived(fit: fit_section.Fit, scope: Scope, place: Place) -> dict[str, Expr]:
    derived = {}
    estimated = {key for stage in (fit, *fit.stages) for key in stage.estimate}
    for name, text in fit.derived.items():
        where = place / "derived" / name
        if name in estimated:
            raise where.key.error(f'"{name}" is estimated already. Choose another name.')
        derived[name] = scope.formula(text, where)
        if scope.parameters.axes_of(derived[name]):
            raise where.error("this differs by region or group. Write one number for everyone.")
    return derived


def _compared(name: str, layers: list[tuple[Any, Place]], study: Study, scope: Scope) -> Compared:
    def chosen(key: str, default: Any) -> tuple[Any, Place]:
        found = ((getattr(spec, key), place / key) for spec, place in layers)
        return next((x for x in found if x[0] is not None), (default, layers[-1][1]))

    loss = chosen("loss", "negative binomial")[0]
    totals, totals_place = chosen("totals", False)
    smooth, smooth_place = chosen("smooth", 7 if loss == "normalised" and not totals else 1)
    if loss in COUNT_LOSSES and (totals or smooth > 1):
        raise (totals_place if totals else smooth_place).error(
            f'the loss "{loss}" needs the counts as they were reported. Leave this out, or use '
            '"squares" or "log squares".'
        )
    if smooth % 2 == 0 or (totals and smooth > 1):
        mend = "Running totals are not smoothed." if totals else "Give an odd number, such as 7."
        raise smooth_place.error(f"a centred mean of {smooth} days cannot be taken here. {mend}")
    window, place = chosen("window", ("0", str(study.days)))
    ends = [_value(text, None, scope, place / i) for i, text in enumerate(window)]
    (first, last), behind = (end[0] for end in ends), ends[0][1] | ends[1][1]
    if moving := sorted(behind & _estimated(layers[-1][0])):
        raise place.error(
            f'"{moving[0]}" is estimated, so it cannot choose the data. Write a day or a date.'
        )
    if first > last:
        raise place.error(f"it runs from day {first:g} back to day {last:g}. Put the first first.")
    first, last = max(math.ceil(first), 0), min(math.floor(last), study.days)
    return Compared(name, loss, first, last, totals, smooth, layers[0][0].weight)


def _estimated(fit: fit_section.Fit) -> set[str]:
    return {name_of(key) for stage in (fit, *fit.stages) for key in stage.estimate}


def _unknowns(stage: fit_section.Stage, scope: Scope, place: Place) -> tuple[Unknown, ...]:
    unknowns: dict[tuple[str, bytes], Unknown] = {}
    for entry, spec in stage.estimate.items():
        for key in keys_per_label(entry, spec.per, scope, place / entry):
            name, cells = scope.parameters.target(key, (place / entry).key)
            identity = (
                name,
                b"" if cells is None else np.broadcast_to(cells, scope.cells.shape).tobytes(),
            )
            if identity in unknowns:
                raise (place / entry).key.error(f'"{key}" is estimated twice. Keep one.')
            unknowns[identity] = _unknown(key, entry, spec, cells, scope, place / entry)
    return tuple(unknowns.values())


def keys_per_label(entry: str, per: str | None, scope: Scope, place: Place) -> list[str]:
    if per is None:
        return [entry]
    name, cells = scope.parameters.target(entry, place.key)
    if cells is not None:
        raise (place / "per").error(f'"{entry}" is one label already. Write "{name}" alone.')
    axis = GROUP if per == "group" else scope.cells.area(per, place / "per")
    labels = () if axis == NATIONAL else scope.cells.labels(axis)
    if not labels or len(labels) > _MOST_UNKNOWNS:
        raise (place / "per").error(
            f"that gives {len(labels):,} values. Choose a division with 1 to {_MOST_UNKNOWNS:,}."
        )
    own = scope.parameters.axes[name]
    levels = [] if axis == GROUP else own - {GROUP}
    if axis not in own and not any(scope.cells.is_uniform(frozenset({axis}), x) for x in levels):
        raise (place / "per").error(
            f'"{name}" does not differ by {per}. Declare it as {{per: {per}, value: …}}.'
        )
    return [_spelt(name, axis, label, scope, place) for label in labels]


def _spelt(name: str, axis: str, label: str, scope: Scope, place: Place) -> str:
    """With the level too, where the label alone would mean other cells."""
    try:
        found = scope.parameters.target(f"{name}[{label}]", place)[1]
    except QuarantaError:
        found = None
    if found is not None and (found == scope.cells.find(label, [axis], place)[1]).all():
        return f"{name}[{label}]"
    return f"{name}[{axis.strip('()')}={label}]"


def _unknown(
    key: str,
    entry: str,
    spec: fit_section.Estimate,
    cells: np.ndarray | None,
    scope: Scope,
    place: Place,
) -> Unknown:
    uses: set[str] = set()

    def pair(part: str) -> tuple[float, float]:
        is_short = (place / part).path not in place.source.values
        where = place if is_short else place / part
        a, b = (_value(text, cells, scope, where / i) for i, text in enumerate(getattr(spec, part)))
        uses.update(a[1], b[1])
        return a[0], b[0]

    low, high = pair("bounds")
    if not low < high:
        raise place.error(
            f'"{key}" has the bounds {low:g} and {high:g}. Write the lower first; to fix a '
            "parameter, leave it out."
        )
    if spec.normal and spec.lognormal:
        raise place.error("it has two priors. Keep one.")
    kind = "normal" if spec.normal else "lognormal" if spec.lognormal else None
    prior = (kind, *pair(kind)) if kind else None
    if prior and prior[2] <= 0:
        raise (place / prior[0]).error("its standard deviation must be above 0.")
    if prior and kind == "lognormal" and (prior[1] <= 0 or low < 0):
        raise (place / prior[0]).error("it needs a median above 0, and bounds of 0 or more.")
    return Unknown(key, low, high, prior, entry, frozenset(uses))


def _value(
    text: str, cells: np.ndarray | None, scope: Scope, place: Place
) -> tuple[float, set[str]]:
    """An expression's one value in these cells, and the parameters behind it."""
    expr, parameters = scope.formula(text, place), scope.parameters
    behind = parameters.behind(names_in(expr))
    if parameters.from_r0 and (solved := parameters.from_r0[0].name) in behind:
        raise place.error(f'"{solved}" is set from R0, and cannot be used here. Write a number.')
    values = np.broadcast_to(Values(parameters)(expr)[0], scope.cells.shape)
    values = values.ravel() if cells is None else values[np.broadcast_to(cells, values.shape)]
    if not np.isfinite(values).all() or np.ptp(values) > 0:
        raise place.error("this must be one finite number wherever it applies.")
    return float(values[0]), behind
