"""What an intervention scales, and by how much."""

import numpy as np

from quaranta._errors import listing, suggestion
from quaranta.data import align_series, read_series
from quaranta.study.expressions.expression import ONE, Number, call, names_in
from quaranta.study.resolved import Contacts, Effect, Mobility, Model, TimeTable
from quaranta.study.schema.interventions import FactorByDay, FactorFile, InterventionSpec
from quaranta.study.scope import Scope
from quaranta.study.syntax.source_location import SourceLocation

_MIXING = ("contacts", "mobility")
_LIKELY_PER_CENT = 10


def resolve_effects(
    spec: InterventionSpec,
    model: Model,
    contacts: Contacts | None,
    mobility: Mobility | None,
    scope: Scope,
    location: SourceLocation,
) -> tuple[Effect, ...]:
    effects = []
    for target, given in spec.scale.items():
        where = location / "scale" / target
        _check_target(target, model, mobility, scope, where.key)
        if not isinstance(given, dict):
            effects.append(_effect(target, None, given, scope, where))
            continue
        settings = contacts.settings if contacts and target == "contacts" else ()
        if not settings or not given:
            raise where.error(
                'write a factor, {file: …} or {by_day: …}. Only "contacts" takes settings, and '
                "only those under population.contacts.settings."
            )
        for setting, factor in given.items():
            scope.one_of(setting, settings, "setting", (where / setting).key)
            effects.append(_effect(target, setting, factor, scope, where / setting))
    return tuple(effects)


def _check_target(
    target: str, model: Model, mobility: Mobility | None, scope: Scope, location: SourceLocation
) -> None:
    if target == "mobility" and mobility is None:
        raise location.error('the study has no travel to scale. Add "mobility" under "population".')
    if target in _MIXING:
        if not model.has_exposure:
            raise location.error(
                f'"{target}" acts through exposure(…), which no rate uses. '
                "Write the rate as beta * exposure(I), or scale a parameter."
            )
        return
    if target not in scope.parameters.names:
        known = ["contacts", "mobility", *scope.parameters.names]
        raise location.error(f'cannot scale "{target}". {suggestion(target, known)}')
    used = [
        name for expr in model.expressions for name in names_in(expr) if name in scope.parameters
    ]
    dependants, from_r0 = scope.parameters.dependants(target), scope.parameters.from_r0
    if from_r0 and dependants & set(names_in(from_r0[1])):
        dependants |= scope.parameters.dependants(from_r0[0].name)
    derived = [x for x in dict.fromkeys(used) if x != target and x in dependants]
    if target not in used:
        mend = (
            f"Scale {listing(derived)} instead, or move that under model.definitions."
            if derived
            else "Scale a parameter that a rate uses."
        )
        raise location.error(
            f'no rate uses "{target}" itself, so scaling it changes nothing. {mend}'
        )
    if derived:
        scope.warnings.append(
            f'Scaling "{target}" does not change {listing(derived)}, worked out from it before the '
            "run. Move that under model.definitions if it should follow."
        )
    scope.scaled.setdefault(target, str(location.path[1]))


def _effect(
    target: str,
    setting: str | None,
    given: str | FactorFile | FactorByDay,
    scope: Scope,
    location: SourceLocation,
) -> Effect:
    if isinstance(given, str):
        value = scope.number(given, location, "what remains", low=0)
        if isinstance(value, Number) and value.value >= _LIKELY_PER_CENT and target in _MIXING:
            scope.warnings.append(
                f"The {location.subject} multiplies {target} by {value.value:g}. "
                "If that is in per cent, divide it by 100."
            )
        return Effect(target, setting, value, None)
    if isinstance(given, FactorFile):
        table = _read_table(given, scope, location)
    else:
        table = _written_table(given, scope, location / "by_day")
    weight = scope.formula(given.weight, location / "weight")
    for extreme in (table.remaining.min(), table.remaining.max()):
        scope.require(
            call("+", ONE, call("*", weight, Number(float(extreme) - 1))),
            location,
            "the table takes the factor to {value}. Give what remains, 0 or more: 0.6 keeps 60%.",
            low=0,
        )
    if table.remaining.max() > _LIKELY_PER_CENT:
        scope.warnings.append(
            f"The table for {location.subject} multiplies by up to {table.remaining.max():g}. "
            "If it is in per cent, divide it by 100."
        )
    return Effect(target, setting, call("-", ONE, weight), table)


def _written_table(spec: FactorByDay, scope: Scope, location: SourceLocation) -> TimeTable:
    rows: dict[float, float] = {}
    for key, remaining in spec.by_day.items():
        scope.check_short_date(key, (location / key).key)
        day = scope.formula(key, (location / key).key)
        if not isinstance(day, Number) or day.value in rows:
            raise (location / key).key.error("write a plain day or date here, each only once.")
        rows[day.value] = remaining
    days = sorted(rows)
    return TimeTable(np.array(days), np.array([[rows[day]] for day in days]))


def _read_table(spec: FactorFile, scope: Scope, location: SourceLocation) -> TimeTable:
    geography = scope.cells.geography
    for key in sorted({"cumulative", "falls", "repeats"} & spec.model_fields_set):
        raise (location / key).key.error(f'"{key}" is for counts, not for a factor. Remove it.')
    with scope.reading(location):
        series = read_series(scope.inputs.source(spec.file, location), spec)
        if series.regions and geography is None:
            raise location.error(
                'the table has regions but the study has none. Pick one with "where".'
            )
        if len(series.groups) > 1:
            raise location.error(
                f"the table has the groups {listing(series.groups, 4)}. Write one intervention for "
                'each, and pick its rows with "where".'
            )
        table = align_series(
            series, start=scope.day_zero, geography=geography, groups=(), by=None, state=True
        )
    scope.warnings += table.notes
    values = np.ones((len(table.days) + 1, table.values.shape[1]))
    for row, given in enumerate(table.values[:, :, 0], start=1):
        values[row] = np.where(np.isnan(given), values[row - 1], given)
    remaining = values[1:, scope.cells.unit_of(table.level)] if table.level else values[1:]
    # A week is timed by its last day, but its factor holds from its first.
    is_weekly = spec.period != "day" and bool(spec.week or series.week)
    days = table.days - 6 if is_weekly else table.days
    return TimeTable(days.astype(float), remaining)
