"""The `optimize` section, resolved against its study."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from quaranta.study.expressions.expression import (
    ASKED,
    Call,
    Expr,
    Name,
    Number,
    names_in,
    rewrite,
    show,
    walk,
)
from quaranta.study.parameters import POPULATION, Values, name_of
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.schema.optimize import ConstraintSpec, DecisionSpec, Optimize
from quaranta.study.scope import INTERVENTION_FUNCTIONS, Grammar, Scope
from quaranta.study.sections.fit import keys_per_label
from quaranta.study.sums import Adder
from quaranta.study.syntax.dates import has_date
from quaranta.study.syntax.source_location import SourceLocation

_MEASURING = (
    "max",
    "min",
    "final",
    "total",
    "at",
    "peak_day",
    "first_day",
    "sum",
    *INTERVENTION_FUNCTIONS,
)
_USABLE = ("outcome", "parameter")
# Measurements are let through the parser, so that the error can say where they belong.
_GRAMMAR = Grammar(
    ("outcome", "compartment", "flow", "variable", "memory"), dict.fromkeys(_MEASURING, (1, 2, 3))
)


@dataclass(frozen=True)
class Decision:
    key: str  # `name` or `name[label]`
    low: float
    high: float
    whole: bool
    is_date: bool

    @property
    def name(self) -> str:
        return name_of(self.key)


@dataclass(frozen=True)
class Objective:
    text: str
    value: Expr
    sign: int  # −1 to maximise


@dataclass(frozen=True)
class Constraint:
    text: str
    left: Expr
    comparison: str
    right: Expr
    probability: float | None
    left_text: str


@dataclass(frozen=True)
class Problem:
    decisions: tuple[Decision, ...]
    objectives: tuple[Objective, ...]
    constraints: tuple[Constraint, ...]
    scenario: str | None
    tries: int | None


def resolve_problem(
    spec: Optimize, study: ResolvedStudy, locations: Mapping[str, SourceLocation] | None = None
) -> Problem:
    """The decisions, objectives and constraints, checked against the study.

    `locations` gives the location of each key that does not come from the study file.
    """

    def location(key: str) -> SourceLocation:
        return (locations or {}).get(key) or study.location / "optimize" / key

    others = dict.fromkeys([POPULATION, *study.parameters.names], "parameter") | study.model.roles
    roles = dict.fromkeys(study.outcomes, "outcome")
    roles |= {name: role for name, role in others.items() if name not in roles}
    scope = Scope(study.start, study.inputs, study.parameters, roles)
    objectives = []
    for key, sign in (("minimize", 1), ("maximize", -1)):
        for index, text in enumerate(getattr(spec, key)):
            where = _entry(location(key), index)
            value = _measured(scope.written(text, where, _GRAMMAR), study, scope, where)
            objectives.append(Objective(text, value, sign))
            if len(objectives) > 2:
                raise where.error("give two objectives at most. Make the others constraints.")
            if value in [one.value for one in objectives[:-1]]:
                raise where.error(f'"{text}" is an objective twice. Keep one.')
    constraints = [
        _constraint(one, spec.probability, study, scope, _entry(location("subject_to"), index))
        for index, one in enumerate(spec.subject_to)
    ]
    if spec.scenario is not None:
        scope.one_of(spec.scenario, study.scenarios, "scenario", location("scenario"))
    decisions = tuple(_decisions(spec, study, scope, location("decide")))
    return Problem(decisions, tuple(objectives), tuple(constraints), spec.scenario, spec.tries)


def _entry(location: SourceLocation, index: int) -> SourceLocation:
    """An entry of a list, which may be written without brackets when it is the only one."""
    return location / index if (*location.path, index) in location.source.values else location


def _decisions(
    spec: Optimize, study: ResolvedStudy, scope: Scope, location: SourceLocation
) -> list[Decision]:
    """The decisions, one for each label. A label's own bounds replace those that `per` gave it."""
    found: dict[str, Decision] = {}
    for entry in sorted(spec.decide, key=lambda key: "[" in key):
        given, where = spec.decide[entry], location / entry
        per = given.per if isinstance(given, DecisionSpec) else None
        for key in keys_per_label(entry, per, scope, where):
            study.parameters.target(key, where.key)
            found[key] = _decision(key, given, study, where)
        others = {name_of(key) for key in spec.decide} - {name_of(entry)}
        for text in given if isinstance(given, list) else given.bounds:
            if used := sorted(
                others.intersection(map(name_of, names_in(scope.formula(text, where))))
            ):
                raise where.error(
                    f'a bound cannot follow the decision "{used[0]}". Give fixed bounds, and a '
                    f'constraint such as "{name_of(entry)} >= {used[0]}".'
                )
    claimed: dict[str, np.ndarray] = {}
    for key in found:
        name, cells = study.parameters.target(key, location)
        if cells is not None:
            if (claimed.get(name, False) & cells).any():
                raise (location / key).key.error(f'"{key}" overlaps another decision. Keep one.')
            claimed[name] = claimed.get(name, False) | cells
    return list(found.values())


def _decision(
    key: str, given: list[str] | DecisionSpec, study: ResolvedStudy, location: SourceLocation
) -> Decision:
    texts, whole = (given, None) if isinstance(given, list) else (given.bounds, given.whole)
    location = location if isinstance(given, list) else location / "bounds"
    low, high = _bounds(texts, study, location)
    is_date = any(has_date(text) for text in texts)
    whole = is_date if whole is None else whole
    if whole:
        low, high = float(math.ceil(low)), float(math.floor(high))
    if low >= high:
        mend = "Write the lower first" + (
            ", with two whole numbers to choose from." if whole else "."
        )
        raise location.error(f'the bounds of "{key}" leave nothing to choose. {mend}')
    return Decision(key, low, high, whole, is_date)


def _bounds(texts: list[str], study: ResolvedStudy, location: SourceLocation) -> Iterator[float]:
    parameters = study.parameters
    roles = dict.fromkeys(parameters.names, "parameter") | {POPULATION: "parameter"}
    scope = Scope(study.start, study.inputs, parameters, roles)
    solved = parameters.from_r0[0].name if parameters.from_r0 else None
    for index, text in enumerate(texts):
        bound = scope.formula(text, location / index)
        values = Values(parameters)(bound)
        if values.size > 1 or not np.isfinite(values).all():
            raise (location / index).error("a bound must be one finite number, or a date.")
        if solved in parameters.dependencies(names_in(bound)):
            raise (location / index).error(
                f'"{solved}" is set from R0. Write the bound as a number.'
            )
        yield float(values.item())


def _constraint(
    given: str | ConstraintSpec,
    default: float | None,
    study: ResolvedStudy,
    scope: Scope,
    location: SourceLocation,
) -> Constraint:
    text, probability = (
        (given, None) if isinstance(given, str) else (given.holds, given.probability)
    )
    location = location if isinstance(given, str) else location / "holds"
    tree = scope.written(text, location, _GRAMMAR)
    if not isinstance(tree, Call) or tree.function not in ("<", "<=", ">", ">="):
        raise location.error(
            f'"{text}" is not one comparison with <, <=, > or >=. Write each limit as its own '
            'constraint, such as "peak_icu <= 5000".'
        )
    left, right = (_measured(side, study, scope, location) for side in tree.args)
    return Constraint(text, left, tree.function, right, probability or default, show(tree.args[0]))


def _measured(expr: Expr, study: ResolvedStudy, scope: Scope, location: SourceLocation) -> Expr:
    """An expression of outcomes and parameters, as one more outcome."""
    for node in walk(expr):
        is_call = isinstance(node, Call) and node.function in _MEASURING
        if isinstance(node, Call) and node.function in ("max", "min"):
            is_call = len(node.args) == 1
        if is_call or (isinstance(node, Name) and scope.roles[node.name] not in _USABLE):
            raise location.error(
                f'{show(node)} is not an outcome. Name what you mean under "outcomes", as in '
                '"peak: max(I)", and use that name here.',
                node.span,
            )
    adder = Adder(ASKED, replace(scope, requirements=[]), location)

    def meaning(node: Expr) -> Expr | None:
        if not isinstance(node, Name):
            return None
        if node.name in study.outcomes:
            return study.outcomes[node.name]
        if node.name == POPULATION:
            return Call("at", (adder(node), Number(float(study.days))))
        return adder(node)

    return rewrite(expr, meaning)
