"""The `initial` section: who is moved out of the first compartment, where and when."""

from quaranta.study.expressions.expression import Expr, Name, Number, Table, added, call, times
from quaranta.study.parameters import POPULATION
from quaranta.study.resolved import Seeding
from quaranta.study.schema.study_file import SeedingSpec
from quaranta.study.scope import Scope
from quaranta.study.syntax import limits
from quaranta.study.syntax.source_location import SourceLocation


def resolve_seedings(
    specs: list[SeedingSpec], days: int, listed: bool, scope: Scope, location: SourceLocation
) -> tuple[Seeding, ...]:
    seedings = tuple(
        _seeding(spec, days, scope, location / index if listed else location)
        for index, spec in enumerate(specs)
    )
    seeded = added([people for seeding in seedings for people in seeding.people.values()])
    scope.require(
        call("-", seeded, call("*", Name(POPULATION), Number(1 + 1e-12))),
        location,
        "it seeds more people than live there, by {value}. Seed fewer.",
        high=1e-100,  # an empty cell's share of a seed that is spread over others
    )
    return seedings


def _seeding(spec: SeedingSpec, days: int, scope: Scope, location: SourceLocation) -> Seeding:
    compartments = scope.named("compartment")
    chosen = Table(scope.cells.narrowed(spec.regions, spec.groups, location).astype(float))
    # The trace of a person makes seeds in an empty cell an error, rather than vanish.
    weight = call("*", call("+", Name(POPULATION), Number(1e-200)), chosen)
    people: dict[str, Expr] = {}
    for name, text in spec.people.items():
        where = location / "people" / name
        if scope.one_of(name, compartments, "compartment", where.key) == compartments[0]:
            raise where.key.error(f'everyone else is already in "{name}". Remove it from here.')
        number = scope.number(text, where, f'the number in "{name}"', low=0)
        if scope.cells.count > 1:
            classes = Table(scope.cells.classes(scope.parameters.axes_of(number)))
            number = times(number, call("shares", weight, classes))
        people[name] = number
    scope.check_short_date(spec.day, location / "day")
    day = scope.number(spec.day, location / "day", "the day", -limits.DAYS, limits.DAYS)
    complaint = "the day is {value}, after the last day. Seed earlier, or raise time.days."
    scope.require(day, location / "day", complaint, high=days, only_as_written=True)
    return Seeding(day, people)
