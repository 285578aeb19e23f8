"""Drifting parameters: those that a fit is to follow, and the paths that it found for them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from quaranta._errors import listing
from quaranta.study.cells import GROUP, Cells
from quaranta.study.expressions.expression import (
    NATIONAL,
    ONE,
    Expr,
    Name,
    Number,
    call,
    calls_to,
    names_in,
)
from quaranta.study.parameters import DriftPaths, Parameters, name_of
from quaranta.study.resolved import Intervention, ResolvedStudy, Trigger
from quaranta.study.schema.drift import DriftSpec, PathsSpec
from quaranta.study.scope import Scope
from quaranta.study.sections.dated import check_constants
from quaranta.study.syntax.source_location import SourceLocation

_KEYS = ["parameter", "label", "day"]
DECIMALS = 5  # of a stored logarithm


@dataclass(frozen=True)
class Drift:
    name: str
    axis: str  # a level, GROUP, or NATIONAL for one path
    spec: DriftSpec


def resolve_drifts(
    specs: Mapping[str, DriftSpec], study: ResolvedStudy, scope: Scope, location: SourceLocation
) -> list[Drift]:
    drifts = []
    for name, spec in specs.items():
        where = location / name
        scope.one_of(name, study.parameters.names, "parameter", where.key)
        drifts.append(Drift(name, _axis(spec.per, study.cells, where / "per"), spec))
        if study.parameters.following([name]).isdisjoint(_read_through_time(study)):
            raise where.key.error(
                f'"{name}" cannot drift, because no rate, factor or observation uses it. '
                'Put it under "estimate" instead.'
            )
    if drifts:
        check_constants(study, with_level_drifts(study, [one.name for one in drifts]))
    return drifts


def with_level_drifts(study: ResolvedStudy, names: Sequence[str]) -> Parameters:
    """The study's parameters, of which these drift along a path that is 1 throughout."""
    days, logarithms, rates = np.zeros(1), np.zeros((1, 1, 1, 1)), _arithmetic(study)
    return study.parameters.with_drifts(
        {name: DriftPaths(days, logarithms, _highest(name, rates)) for name in names}
    )


def with_paths(
    study: ResolvedStudy,
    drifts: Sequence[Drift],
    days: Sequence[np.ndarray],
    paths: Sequence[np.ndarray],
) -> Parameters:
    """The parameters of a study that has level drifts, with these by (path, day, label) instead."""
    level, cells = study.parameters.drifts, study.cells
    return study.parameters.with_drifts(
        {
            one.name: replace(level[one.name], days=x, log_factors=on_cells(y, one.axis, cells))
            for one, x, y in zip(drifts, days, paths, strict=True)
        }
    )


def _axis(per: str | None, cells: Cells, location: SourceLocation) -> str:
    """A division that the study lacks, or that has one label, gives one path."""
    axis = NATIONAL if per is None else GROUP if per == "group" else cells.area(per, location)
    return axis if len(cells.labels(axis)) > 1 else NATIONAL


def _read_through_time(study: ResolvedStudy) -> set[str]:
    expressions = [*study.model.expressions, *(one.delay for one in study.model.memories)]
    expressions += [effect.value for one in study.interventions for effect in one.effects]
    expressions += study.contacts.formulas.values() if study.contacts else []
    expressions += [study.mobility.activity, study.mobility.travelling] if study.mobility else []
    observed = [names for path, names in study.mentions.items() if path[0] == "observations"]
    return set().union(*map(names_in, expressions), *observed)


def _arithmetic(study: ResolvedStudy) -> list[Expr]:
    values = [one.value for one in study.parameters.settings if isinstance(one.value, Expr)]
    return [*study.model.expressions, *values]


def _highest(name: str, expressions: Sequence[Expr]) -> float:
    """1 for a share, which is known by the model's taking it from 1."""
    differences = (node for expr in expressions for node in calls_to(expr, "-"))
    shares = [x.args[1].name for x in differences if x.args[0] == ONE and type(x.args[1]) is Name]
    return 1.0 if name in (*shares, *map(name_of, shares)) else np.inf


def on_cells(by_label: np.ndarray, axis: str, cells: Cells) -> np.ndarray:
    """Values by (…, label of the axis) as (…, group, region)."""
    if axis in (GROUP, NATIONAL):
        return by_label[..., None]
    return by_label[..., None, cells.unit_of(axis)]


def paths_table(
    drifts: Sequence[Drift], days: Sequence[np.ndarray], paths: Sequence[np.ndarray], cells: Cells
) -> pd.DataFrame:
    """The table that `read_paths` reads. Each of `paths` is by (path, day, label)."""
    tables = []
    for drift, own_days, log_factors in zip(drifts, days, paths, strict=True):
        labels = cells.labels(drift.axis) or ("all",)
        keys = pd.MultiIndex.from_product([[drift.name], labels, own_days.astype(int)], names=_KEYS)
        values = log_factors.T.reshape(len(keys), -1)
        columns = [f"path {number}" for number in range(len(log_factors))]
        tables.append(pd.DataFrame(values, keys, columns))
    return pd.concat(tables).reset_index()


def read_paths(
    spec: PathsSpec, study: ResolvedStudy, scope: Scope, location: SourceLocation
) -> Parameters:
    """The study's parameters, with the paths that a fit found."""
    source, cells = scope.inputs.source(spec.file, location), scope.cells
    mend = "Use the file as the fit wrote it, or fit again."
    try:
        if not isinstance(source, pd.DataFrame):
            source = pd.read_csv(source, dtype={"label": str}, keep_default_na=False)
        table = source.astype({"parameter": str, "label": str, "day": float})
        table = table.set_index(_KEYS).astype(float)
    except (KeyError, ValueError, OSError) as error:
        raise location.error(f"{spec.file} cannot be read ({error}). {mend}") from None
    drifts = {}
    for name, per in spec.per.items():
        scope.one_of(name, scope.parameters.names, "parameter", (location / "per" / name).key)
        axis = _axis(per, cells, location / "per" / name)
        labels = cells.labels(axis) or ("all",)
        own = table[table.index.get_level_values("parameter") == name].droplevel("parameter")
        days = np.unique(own.index.get_level_values("day"))
        wanted = pd.MultiIndex.from_product([labels, days])
        values = own[~own.index.duplicated()].reindex(wanted).to_numpy()
        if not values.size or not np.isfinite(values).all():
            known = set(own.dropna().index.get_level_values("label"))
            absent = [label for label in labels if label not in known]
            fault = f"for {listing(absent, 4)}" if absent else "on some days"
            raise location.error(f'{spec.file} has no path of "{name}" {fault}. {mend}')
        log_factors = on_cells(values.reshape(len(labels), len(days), -1).T, axis, cells)
        drifts[name] = DriftPaths(days, log_factors, _highest(name, _arithmetic(study)))
    return study.parameters.with_drifts(drifts)


def from_today(intervention: Intervention, spec: PathsSpec | None) -> Intervention:
    """A new measure starts when the data end, unless it is given a day.

    The drift already holds whatever was done before then, so a trigger must not fire in the past.
    """
    if spec is None or intervention.name in spec.measures:
        return intervention
    today, start = Number(float(spec.until)), intervention.start
    if isinstance(start, Trigger):
        waiting = call("and", call(">=", Name("t"), today), start.condition)
        return replace(intervention, start=replace(start, condition=waiting))
    return replace(intervention, start=today if start is None else start)
