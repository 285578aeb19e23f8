"""The `initial` section: who is moved out of the first compartment, where and when."""

from quaranta.study.expressions.expression import Expr, Name, Number, Table, added, call, times
from quaranta.study.expressions.flatten import label_strata
from quaranta.study.expressions.strata import Labelled
from quaranta.study.parameters import POPULATION, name_of
from quaranta.study.resolved import Seeding
from quaranta.study.schema.study_file import SeedingSpec
from quaranta.study.scope import OF_PARAMETERS, Scope, labelled, reported_at
from quaranta.study.syntax import limits
from quaranta.study.syntax.source_location import SourceLocation


def resolve_seedings(
    specs: list[SeedingSpec], days: int, listed: bool, scope: Scope, location: SourceLocation
) -> tuple[Seeding, ...]:
    seedings = tuple(
        seeding
        for index, spec in enumerate(specs)
        for seeding in _by_label(spec, days, scope, location / index if listed else location)
    )
    seeded = added([people for seeding in seedings for people in seeding.people.values()])
    scope.require(
        call("-", seeded, call("*", Name(POPULATION), Number(1 + 1e-12))),
        location,
        "it seeds more people than live there, by {value}. Seed fewer.",
        high=1e-100,  # an empty cell's share of a seed that is spread over others
    )
    return seedings


def _by_label(
    spec: SeedingSpec, days: int, scope: Scope, location: SourceLocation
) -> list[Seeding]:
    """One seeding, or one for each label if the day differs, as the arrival of variants may."""
    each: list[Labelled] = [{}]
    if strata := scope.strata:
        each = strata.combinations(_strata_of(spec.day, scope, location / "day"))
    return [_seeding(spec, labels, days, scope, location) for labels in each]


def _strata_of(text: str, scope: Scope, location: SourceLocation) -> tuple[str, ...]:
    assert scope.strata is not None
    written = scope.checked(text, location, OF_PARAMETERS)
    with reported_at(location):
        return scope.strata.in_order(label_strata(written, scope.strata))


def _seeded(
    key: str, text: str, labels: Labelled, scope: Scope, location: SourceLocation
) -> list[tuple[str, str]]:
    """The plain compartments that an entry under `people` seeds, each with its number.

    People go to the first stage, and to the first label unless the number differs by label.
    """
    strata = scope.strata
    if strata is None:
        return [(scope.one_of(key, scope.named("compartment"), "compartment", location.key), text)]
    known = [name for name, role in strata.roles.items() if role == "compartment"]
    name = scope.one_of(name_of(key), known, "compartment", location.key)
    strata.parts_named(key, location.key)
    picks, own = strata.read_key(key, location.key)[1], strata.strata_of.get(name, ())
    if any(len(one) > 1 for one in picks.values()):
        raise location.key.error("people go to one label of a stratum. Give each its own number.")
    for stratum in labels.keys() - set(own):
        raise location.key.error(f"the day differs by {stratum}. {strata.not_split(name, stratum)}")
    if any(label not in picks.get(stratum, [label]) for stratum, label in labels.items()):
        return []
    differing = _strata_of(text, scope, location)
    chosen = {stratum: strata.labels[stratum][:1] for stratum in own if stratum not in differing}
    chosen |= {stratum: (label,) for stratum, label in labels.items()} | dict(picks)
    parts = [part for part in strata.parts_of(name, chosen) if part.stage <= 1]
    if len(parts) > 1 and parts[0] == strata.parts_of(known[0])[0]:
        parts = parts[1:]  # everyone else is there already
    return [(part.name, labelled(text, location, part.labels)) for part in parts]


def _seeding(
    spec: SeedingSpec, labels: Labelled, days: int, scope: Scope, location: SourceLocation
) -> Seeding:
    first = scope.named("compartment")[:1]
    chosen = Table(scope.cells.narrowed(spec.regions, spec.groups, location).astype(float))
    # The trace of a person makes seeds in an empty cell an error, rather than vanish.
    weight = call("*", call("+", Name(POPULATION), Number(1e-200)), chosen)
    people: dict[str, Expr] = {}
    entries = [
        (name, number, location / "people" / key)
        for key, text in spec.people.items()
        for name, number in _seeded(key, text, labels, scope, location / "people" / key)
    ]
    for name, text, where in entries:
        if name in first:
            raise where.key.error(f'everyone else is already in "{name}". Remove it from here.')
        number = scope.number(text, where, f'the number in "{name}"', low=0)
        if scope.cells.count > 1:
            classes = Table(scope.cells.classes(scope.parameters.axes_of(number)))
            number = times(number, call("shares", weight, classes))
        people[name] = added([people[name], number]) if name in people else number
    scope.check_short_date(spec.day, location / "day")
    text = labelled(spec.day, location / "day", labels)
    day = scope.number(text, location / "day", "the day", -limits.DAYS, limits.DAYS)
    complaint = "the day is {value}, after the last day. Seed earlier, or raise time.days."
    scope.require(day, location / "day", complaint, high=days, only_as_written=True)
    return Seeding(day, people, (*(spec.regions or ()), *(spec.groups or ())))
