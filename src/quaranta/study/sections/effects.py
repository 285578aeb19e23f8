"""What an intervention scales, and by how much."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from quaranta._errors import Caveat, listing, routine, serious, suggestion
from quaranta.data import Series
from quaranta.study.expressions.expression import ONE, Dated, Expr, Number, call, names_in
from quaranta.study.expressions.strata import Picks, contacts_under
from quaranta.study.parameters import Values, name_of
from quaranta.study.paths import extremes
from quaranta.study.resolved import Contacts, Effect, Mobility, Model
from quaranta.study.schema.interventions import FactorByDay, FactorFile, InterventionSpec
from quaranta.study.schema.study_file import StudyFile
from quaranta.study.scope import Scope
from quaranta.study.sections.dated import read_dated, starting_from, written_by_day
from quaranta.study.sections.strata.expansion import labels_covered
from quaranta.study.sections.strata.parameters import for_labels
from quaranta.study.syntax.source_location import SourceLocation

_MIXING = ("contacts", "mobility")
_LIKELY_PER_CENT = 10
_FOR_COUNTS = {"cumulative", "falls", "repeats", "ranges", "line_list", "complete"}
_PER_CENT_CHANGE = re.compile(r"(percent|pct|%).*change|change.*(percent|pct|%)", re.IGNORECASE)
_LARGEST_WEIGHT_OF_A_POINT = 0.05


def resolve_effects(
    spec: InterventionSpec,
    model: Model,
    contacts: Contacts | None,
    mobility: Mobility | None,
    scope: Scope,
    location: SourceLocation,
) -> tuple[Effect, ...]:
    effects, covered = [], labels_covered(spec, scope.strata, location)
    if covered:
        scope.for_labels.add(str(location.path[-1]))
    for target, given in spec.scale.items():
        where = location / "scale" / target
        if isinstance(given, FactorFile) and "between" not in given.model_fields_set:
            amounts = [one.amount for one in model.supplies.values() if not one.schedule]
            if any(target in names_in(amount) for amount in amounts):
                given = _as_counts(given, scope, where)
        if scope.strata and name_of(target) in scope.parameters:
            effects += _on_labels(target, given, covered, model, scope, where)
            continue
        _check_target(target, [target], model, mobility, scope, where.key)
        if covered:
            if target != "contacts" or spec.groups or isinstance(given, dict):
                raise (location / "strata").key.error(
                    "a measure for some labels scales parameters, or all contacts of all groups. "
                    'Put "mobility", settings or "groups" in another measure.'
                )
            hidden = contacts_under(str(location.path[-1]))
            effects.append(replace(_effect(target, None, given, scope, where), target=hidden))
            continue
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


def _on_labels(
    key: str, given: Any, covered: Picks, model: Model, scope: Scope, location: SourceLocation
) -> list[Effect]:
    """The effects on a parameter in a study with strata: one for each label that a rate uses."""
    strata, name = scope.strata, name_of(key)
    assert strata is not None
    for stratum in covered.keys() - set(strata.strata_of.get(name, ())):
        raise location.key.error(strata.not_split(name, stratum))
    chosen = {part.name for part in strata.parts_of(name, covered)}
    parts = [part for part in strata.parts_named(key, location.key) if part.name in chosen]
    factors = [(part, given, location) for part in parts]
    if isinstance(given, dict):
        factors = [
            (part, factor, location / label)
            for label, factor in given.items()
            for part in strata.parts_named(f"{name}[{label}]", (location / label).key)
            if part in parts
        ]
    used = _check_target(key, [x[0].name for x in factors], model, None, scope, location.key)
    effects = []
    for part, factor, where in factors:
        own, own_location = for_labels(factor, part.labels, scope, where)
        if part.name in used:
            effects.append(_effect(part.name, None, own, scope, own_location))
    return effects


def reported_names(spec: StudyFile, scope: Scope) -> set[str]:
    """The names in what observations match, which a measure may scale before they are checked."""
    words = {x for one in spec.observations.values() for x in re.findall(r"\w+", one.matches)}
    return words.union(*(names_in(scope.definitions[x]) for x in words & scope.definitions.keys()))


def _as_counts(spec: FactorFile, scope: Scope, location: SourceLocation) -> FactorFile:
    """A table that scales a number of people a day, with 0 on other days if it holds counts."""
    with scope.reading(location):
        keys = spec.model_copy(update={"gaps": spec.gaps or [], "line_list": False})
        values = scope.inputs.series(keys, location).values
    if spec.unit or not (values > 100).any():
        return spec
    text = (
        f"{spec.file} was read as counts of people, with none on the days that it lacks. Name it "
        'under "people" to confirm this, or say `between: hold`.'
    )
    scope.warnings.append(routine(text))
    return spec.model_copy(update={"between": "zero"})


def _check_target(
    target: str,
    names: list[str],
    model: Model,
    mobility: Mobility | None,
    scope: Scope,
    location: SourceLocation,
) -> set[str]:
    """Those of the target's plain `names` that a rate or an observation uses."""
    if target == "mobility" and mobility is None:
        raise location.error('the study has no travel to scale. Add "mobility" under "population".')
    if target in _MIXING:
        if not model.has_exposure:
            raise location.error(
                f'"{target}" acts through exposure(…), which no rate uses. '
                "Write the rate as beta * exposure(I), or scale a parameter."
            )
        return set()
    if (name_of(target) if scope.strata else target) not in scope.parameters.names:
        known = ["contacts", "mobility", *filter(str.isidentifier, scope.parameters.names)]
        raise location.error(f'cannot scale "{target}". {suggestion(target, known)}')
    used = dict.fromkeys(
        name for expr in model.expressions for name in names_in(expr) if name in scope.parameters
    )
    used |= dict.fromkeys(scope.reported.intersection(names))
    dependants, from_r0 = set(scope.parameters.following(names)), scope.parameters.from_r0
    if from_r0 and dependants & set(names_in(from_r0[1])):
        dependants |= scope.parameters.dependants(from_r0[0].name)
    derived = [x for x in used if x not in names and x in dependants]
    if not (scaled := used.keys() & names):
        mend = (
            f"Scale {listing(derived)} instead, or move that under model.definitions."
            if derived
            else "Scale a parameter that a rate uses."
        )
        raise location.error(
            f'no rate uses "{target}" itself, so scaling it changes nothing. {mend}'
        )
    if derived:
        text = (
            f'Scaling "{target}" does not change {listing(derived)}, worked out from it before the '
            "run. Move that under model.definitions if it should follow."
        )
        scope.warnings.append(Caveat(text, 0.3))
    for name in scaled:
        scope.scaled.setdefault(name, str(location.path[1]))
    return scaled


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
                serious(
                    f"The {location.subject} multiplies {target} by {value.value:g}. "
                    "If that is in per cent, divide it by 100."
                )
            )
        return Effect(target, setting, value)
    weight = scope.formula(given.weight, location / "weight")
    complaint = (
        "the table takes the factor to {value}. Give what remains, 0 or more: 0.6 keeps 60%."
    )
    mend = "divide it by 100"
    if isinstance(given, FactorFile):
        remaining = _read_table(given, weight, scope, location)
        complaint += " If it holds changes, say `unit: percent change` or `unit: change`."
        mend = "say `unit: percent` or `unit: percent change`"
    else:
        remaining = starting_from(1, written_by_day(given, scope, location))
    value = call("+", ONE, call("*", weight, call("-", remaining, ONE)))
    scope.require(value, location, complaint, low=0)
    if (
        not names_in(remaining)
        and not getattr(given, "unit", None)
        and str(given.between) != "zero"
    ):
        highest = extremes(Values(scope.parameters), value)[1].max()
        if highest > _LIKELY_PER_CENT:
            scope.warnings.append(
                serious(
                    f"The table for {location.subject} multiplies by up to {highest:g}. "
                    f"If it is in per cent, {mend}."
                )
            )
    return Effect(target, setting, value)


def _read_table(spec: FactorFile, weight: Expr, scope: Scope, location: SourceLocation) -> Dated:
    for key in sorted(_FOR_COUNTS & spec.model_fields_set):
        raise (location / key).key.error(f'"{key}" is for counts, not for a factor. Remove it.')
    with scope.reading(location):
        keys = spec.model_copy(update={"gaps": spec.gaps or [], "line_list": False})
        series = scope.inputs.series(keys, location)
        if series.regions and scope.cells.geography is None:
            if len(series.regions) > 1:
                raise location.error(
                    'the table has regions but the study has none. Pick one with "where".'
                )
            series = replace(series, region_labels=None)
        if len(series.groups) > 1 and not scope.cells.groups:
            raise location.error(
                f"the table has the groups {listing(series.groups, 4)} but the study has none. "
                'Pick one with "where".'
            )
        if len(series.groups) == 1:  # picked by `where`, for the groups that the measure names
            series = replace(series, groups=())
        per, offset = _scale(series, spec, weight, scope)
        return read_dated(series, spec.between, scope, location, 1, lambda x: offset + x / per)


def _scale(series: Series, spec: FactorFile, weight: Expr, scope: Scope) -> tuple[int, int]:
    """What to divide the table's values by, and then to add, to get what remains."""
    unit = spec.unit or "factor"
    if spec.unit is None and _PER_CENT_CHANGE.search(series.column):
        unit, subject = "percent change", f'{spec.file}: "{series.column}"'
        size = np.abs(extremes(Values(scope.parameters), weight)).max()
        if 0 < size <= _LARGEST_WEIGHT_OF_A_POINT and not series.has_per_cent_signs:
            unit = "change"
            text = (
                f"{subject} holds changes in per cent, and the weight of {size:g} was taken to be "
                "that of one point. To weigh the whole change, say `unit: percent change`, with a "
                "weight 100 times as large."
            )
            scope.warnings.append(Caveat(text, 0.05))
        else:
            text = f"{subject} was read as changes in per cent. `unit: percent change` confirms it."
            scope.warnings.append(routine(text))
    return 100 if "percent" in unit and not series.has_per_cent_signs else 1, int("change" in unit)
