"""Parameters that differ by the labels of a stratum, as one plain parameter for each label."""

import graphlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from quaranta._errors import listing, suggestion
from quaranta.study.expressions.expression import Expr, names_in
from quaranta.study.expressions.flatten import label_strata
from quaranta.study.expressions.parser import parse
from quaranta.study.expressions.strata import Labelled, Strata, past
from quaranta.study.schema.parameters import ByDay, FromR0, PerLabel
from quaranta.study.scope import Scope, labelled, reported_at
from quaranta.study.syntax.source_location import SourceLocation

_MOST_VALUES = 10_000


class _Branch(NamedTuple):
    """A declaration that gives a value for each label of one stratum."""

    stratum: str
    values: dict[str, tuple[Any, SourceLocation]]


def stratum_of_keys(
    values: Mapping[str, Any], scope: Scope, location: SourceLocation
) -> str | None:
    """The stratum whose labels these keys are, or None if they are rather regions or groups."""
    strata = scope.strata
    if strata is None or not strata.labels:
        return None
    counts = {x: sum(key in labels for key in values) for x, labels in strata.labels.items()}
    places, most = sum(map(strata.is_region_or_group, values)), max(counts.values())
    if not most or places > most:
        return None
    best = [x for x in counts if counts[x] == most]
    best = [x for x in best if len(strata.labels[x]) == len(values)] or best
    if len(best) > 1 or places == most:
        raise location.error(
            f'these labels may be those of "{best[0]}" or of '
            f"{listing(best[1:]) or 'regions or groups'}. Say which, as "
            f"{{per: {best[0]}, values: {{…}}}}."
        )
    return best[0]


def _branch(spec: Any, scope: Scope, location: SourceLocation) -> _Branch | None:
    strata, default = scope.strata, None
    assert strata is not None
    if isinstance(spec, PerLabel) and spec.per in strata.labels:
        default = None if spec.value is None else (spec.value, location / "value")
        stratum, given, location = spec.per, spec.values, location / "values"
    elif isinstance(spec, dict) and (found := stratum_of_keys(spec, scope, location)):
        stratum, given = found, spec
    else:
        return None
    labels = strata.labels[stratum]
    for key in given.keys() - set(labels):
        raise (location / key).key.error(f'unknown label "{key}". {suggestion(key, labels)}')
    if default is None and (bare := [label for label in labels if label not in given]):
        raise location.error(
            f"no value for {listing(bare)}. Add them, or give a default: "
            f"{{per: {stratum}, value: …, values: {{…}}}}."
        )
    values: dict[str, Any] = {
        x: (given[x], location / x) if x in given else default for x in labels
    }
    # Of two levels with the same labels, the outer is the past variant and the inner the new.
    is_outer = any(stratum in _keyed_by(one, scope, where) for one, where in values.values())
    return _Branch(past(stratum) if is_outer else stratum, values)


def _mapped(
    spec: Any, location: SourceLocation, change: Callable[[Any, SourceLocation], Any]
) -> Any:
    """A declaration with each value that stands directly inside it changed."""
    match spec:
        case dict():
            return {key: change(one, location / key) for key, one in spec.items()}
        case FromR0():
            return spec.model_copy(update={"r0": change(spec.r0, location / "r0")})
        case PerLabel():
            value = spec.value and change(spec.value, location / "value")
            values = _mapped(spec.values, location / "values", change)
            return spec.model_copy(update={"value": value, "values": values})
        case ByDay():
            where = location / "by_day"
            by_day = {
                change(day, (where / day).key): change(one, where / day)
                for day, one in spec.by_day.items()
            }
            return spec.model_copy(update={"by_day": by_day})
    return spec


def _inside(spec: Any, location: SourceLocation) -> Iterator[tuple[Any, SourceLocation]]:
    """A declaration, and every value inside it."""
    yield spec, location
    found: list[tuple[Any, SourceLocation]] = []

    def note(one: Any, where: SourceLocation) -> Any:
        found.append((one, where))
        return one

    _mapped(spec, location, note)
    for one, where in found:
        yield from _inside(one, where)


def _keyed_by(spec: Any, scope: Scope, location: SourceLocation) -> set[str]:
    branches = (_branch(one, scope, where) for one, where in _inside(spec, location))
    return {branch.stratum for branch in branches if branch}


def _formulas(
    spec: Any, scope: Scope, location: SourceLocation
) -> list[tuple[Expr, SourceLocation]]:
    found = []
    for text, where in _inside(spec, location):
        if isinstance(text, str):
            with reported_at(where):
                found.append((parse(text, scope.day_zero), where))
    return found


def split_parameters(specs: Mapping[str, Any], scope: Scope, location: SourceLocation) -> None:
    """Give parts to each parameter that differs by label, or follows one that does."""
    strata = scope.strata
    assert strata is not None
    formulas = {name: _formulas(spec, scope, location / name) for name, spec in specs.items()}
    uses = {
        name: {x for expr, _ in own for x in names_in(expr) if x in specs and x != name}
        for name, own in formulas.items()
    }
    try:
        order = list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        circle = error.args[1]
        raise (location / circle[0]).error(
            f"these depend on each other: {' → '.join(circle)}. Give one a number."
        ) from None
    for name in order:
        own = _keyed_by(specs[name], scope, location / name)
        strata.strata_of[name] = strata.in_order(own)  # as one label may follow another
        for expr, where in formulas[name]:
            with reported_at(where):
                own |= label_strata(expr, strata)
        _split(name, strata.in_order(own), strata, location / name)
        scope.roles |= {part.name: "parameter" for part in strata.parts_of(name)}


def _split(name: str, by: tuple[str, ...], strata: Strata, location: SourceLocation) -> None:
    count = 1
    for stratum in by:
        count *= len(strata.labels_of(stratum))
    if count > _MOST_VALUES:
        raise location.error(f"it has {count:,} values. Let it differ by fewer strata.")
    strata.split(name, [strata.part(name, labels) for labels in strata.combinations(by)])


def for_labels(
    spec: Any, labels: Labelled, scope: Scope, location: SourceLocation
) -> tuple[Any, SourceLocation]:
    """What a declaration says of the people with these labels, and where it says so."""
    if scope.strata is None:
        return spec, location
    while branch := _branch(spec, scope, location):
        if branch.stratum not in labels:
            raise location.error(f"this differs by {branch.stratum}, but what it acts on does not.")
        spec, location = branch.values[labels[branch.stratum]]
    if isinstance(spec, str):
        return labelled(spec, location, labels), location
    return _mapped(spec, location, lambda x, at: for_labels(x, labels, scope, at)[0]), location
