"""Moves that are given as a number of people, and transfers at an instant."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from quaranta._errors import Caveat
from quaranta.data import read_series_or_values
from quaranta.study.cells import GROUP, Axes
from quaranta.study.expressions.evaluate import is_arithmetic
from quaranta.study.expressions.expression import (
    ZERO,
    Call,
    Dated,
    Expr,
    Name,
    Table,
    call,
    calls_to,
    names_in,
    rewrite,
    show,
    times,
)
from quaranta.study.parameters import POPULATION
from quaranta.study.resolved import Flow, Schedule, Supply
from quaranta.study.schema.flows import MoveSpec, TransferSpec
from quaranta.study.scope import Scope
from quaranta.study.sections.dated import read_dated
from quaranta.study.sections.moves.inflows import differs_by, shared
from quaranta.study.sections.moves.rates import RATE, in_cell
from quaranta.study.syntax import limits
from quaranta.study.syntax.source_location import SourceLocation

_OF_THE_SUPPLY = ("people", "priority", "ceiling", "day", "every", "end")
_SHORTEST_REPEAT = 0.01


def read_people(spec: MoveSpec, scope: Scope, location: SourceLocation) -> Expr:
    """The key `people`, as written or as its dated table."""
    if spec.people is None:
        raise location.error('"people" is missing. The first to name a supply must give it.')
    if isinstance(spec.people, str):
        return scope.written(spec.people, location, RATE)
    table = spec.people
    with scope.reading(location):
        series = read_series_or_values(scope.inputs.source(table.file, location), table)
        if table.on is not None or table.share or not (series.dated or len(series.times) > 1):
            raise location.error(
                'only a table of days can stand here. Put this one under "parameters", and name it.'
            )
        usual = "hold" if isinstance(spec, TransferSpec) else "zero"
        return read_dated(series, table.between or usual, scope, location)


def refuse_keys_of_people(spec: MoveSpec, location: SourceLocation) -> None:
    for key in ("priority", "ceiling", "supply"):
        if getattr(spec, key) is not None:
            raise (location / key).key.error(f'"{key}" goes with "from" and "people". Remove it.')


class Supplies:
    """Collects a model's supplies, as its flows and transfers are read."""

    def __init__(self, areas: Mapping[str, str], scope: Scope) -> None:
        self.areas, self.scope = areas, scope
        self.found: dict[str, Supply] = {}
        self._specs: dict[str, MoveSpec] = {}

    def add(self, name: str, spec: MoveSpec, location: SourceLocation) -> Flow:
        """The flow of a transfer, or of a flow with `people`."""
        key = _amount_key(spec, location)
        if key == "share" or spec.source is None:
            refuse_keys_of_people(spec, location)
        label = spec.supply or name
        if label in self._specs:
            return self._join(name, spec, label, location)
        if isinstance(spec, TransferSpec) and spec.share is not None:
            written = self.scope.written(spec.share, location / key, RATE)
        else:
            written = read_people(spec, self.scope, location / key if spec.people else location)
        flow = Flow(name, spec.source, spec.to, ZERO, written, location / key, label)
        self._specs[label], self.found[label] = spec, self._supply(flow, spec, key, location)
        return flow

    def in_place_of_rate(self, flow: Flow) -> Flow:
        """A rate such as doses / S is a supply for each cell, which may then run out of people."""
        scope, source = self.scope, Name(str(flow.source))
        _warn_if_multiplied(flow, self.areas, scope)
        people = _numerator(flow.rate, source)
        if people is None or not {scope.roles.get(x) for x in names_in(people)} <= _KNOWN:
            return flow
        flow = replace(flow, rate=ZERO, written=people, supply=flow.name)
        self.found[flow.name] = Supply((flow,), people, scope.cells.all_axes)
        return flow

    def _join(self, name: str, spec: MoveSpec, label: str, location: SourceLocation) -> Flow:
        supply, first = self.found[label], self._specs[label]
        leader = supply.flows[0]
        if type(spec) is not type(first) or supply.is_share or leader.source is None:
            raise (location / "supply").error(
                f'"{leader.name}" has no people to share with this. Choose another name.'
            )
        for key in _OF_THE_SUPPLY:
            if getattr(spec, key, None) not in (None, getattr(first, key, None)):
                raise (location / key).error(
                    f'it shares the supply of "{leader.name}", and so its "{key}". '
                    "Make the two the same."
                )
        if rival := next((x for x in supply.flows if x.source == spec.source), None):
            raise (location / "supply").error(
                f'"{rival.name}" already takes this supply from "{spec.source}". Give each its '
                'own "people", such as 0.9 * doses and 0.1 * doses.'
            )
        flow = Flow(name, spec.source, spec.to, ZERO, leader.written, location, label)
        self.found[label] = replace(supply, flows=(*supply.flows, flow))
        return flow

    def _supply(self, flow: Flow, spec: MoveSpec, key: str, location: SourceLocation) -> Supply:
        scope = self.scope
        amount = in_cell(scope.expanded(flow.written, flow.location), scope)
        if isinstance(amount, Dated) or (scope.is_constant(amount) and is_arithmetic(amount)):
            high, need = (1, "from 0 to 1") if key == "share" else (np.inf, "0 or more")
            scope.require(amount, flow.location, f"it is {{value}}. It must be {need}.", 0, high)
        axes, schedule = differs_by(amount, self.areas, scope), None
        if isinstance(spec, TransferSpec):
            schedule = _schedule(spec, scope, location)
            days = [x for x in (schedule.day, schedule.every, schedule.end) if x]
            axes = axes.union(*map(scope.parameters.axes_of, days))
        if key == "share":
            return Supply((flow,), amount, scope.cells.all_axes, True, schedule=schedule)
        supply = Supply((flow,), shared(amount, self.areas, scope), axes, schedule=schedule)
        if flow.source is None:
            return supply
        rank, ranked_by = _ranks(spec.priority, scope, location / "priority")
        ceiling = None
        if spec.ceiling is not None:
            share = scope.number(spec.ceiling, location / "ceiling", "the share", 0, 1)
            ceiling = times(share, Name(POPULATION))
        name = f"unused_{flow.supply}"
        while name in scope.roles:
            name += "_"
        scope.roles[name] = "flow"
        unused = Flow(name, None, None, ZERO, ZERO, flow.location, flow.supply)
        return replace(supply, rank=rank, ranked_by=ranked_by, ceiling=ceiling, unused=unused)


def _amount_key(spec: MoveSpec, location: SourceLocation) -> str:
    if not isinstance(spec, TransferSpec):
        return "people"
    if spec.share is None and spec.people is None and spec.supply is None:
        raise location.error('it does not say how many move. Add "share" or "people".')
    if spec.share is not None and spec.people is not None:
        raise (location / "people").key.error('it has both "share" and "people". Keep one.')
    if spec.share is not None and spec.source is None:
        raise (location / "share").key.error('"share" needs "from". Add it, or give "people".')
    return "people" if spec.share is None else "share"


def _schedule(spec: TransferSpec, scope: Scope, location: SourceLocation) -> Schedule:
    def day_of(key: str) -> Expr:
        scope.check_short_date(getattr(spec, key), location / key)
        return scope.number(getattr(spec, key), location / key, "the day", -limits.DAYS)

    if spec.every is None:
        if spec.end is not None:
            raise (location / "end").key.error('it happens once. Add "every", or remove "end".')
        return Schedule(day_of("day"), None, None)
    every = scope.number(spec.every, location / "every", "the interval", _SHORTEST_REPEAT)
    return Schedule(day_of("day"), every, None if spec.end is None else day_of("end"))


def _ranks(
    priority: str | list[list[str]] | None, scope: Scope, location: SourceLocation
) -> tuple[Expr, Axes]:
    """Each cell's rank, and what the ranks differ by. Those who are not listed come last."""
    cells = scope.cells
    if isinstance(priority, str) and priority not in scope.roles and priority in cells.groups:
        priority = [[priority]]
    if not priority:
        return ZERO, frozenset()
    if isinstance(priority, str):
        rank = scope.number(priority, location, "a rank")
        if not scope.parameters.axes_of(rank):
            raise location.error(
                "this is one rank for everyone. List the groups, as [old, young], or name a "
                "parameter that has a value for each."
            )
        return rank, scope.parameters.axes_of(rank)
    if cells.count == 1 and not cells.groups:
        raise location.error('the study has no groups. Add them under "population".')
    ranks, axes, seen = np.full(cells.shape, float(len(priority))), set(), set()
    for index, tier in enumerate(priority):
        for label in tier:
            if label in seen:
                raise (location / index).error(f'"{label}" is listed twice. Keep one.')
            axis, mask = cells.find(label, cells.group_axes + cells.levels, location / index)
            ranks = np.where(mask, np.minimum(ranks, index), ranks)
            axes.add(axis)
            seen.add(label)
    return Table(ranks), frozenset(axes)


_KNOWN = {"parameter", "day"}


def _numerator(rate: Expr, source: Name) -> Expr | None:
    """The X of a rate that is X / source, perhaps with a test that the source is not empty."""
    match rate:
        case Call("/", (people, divisor)) if divisor == source:
            return people
        case Call("if", (test, inner, other)) if other == ZERO:
            found = _numerator(inner, source)
            is_guard = test == call(">", source, ZERO)
            return found if is_guard or found is None else call("if", test, found, ZERO)
    return None


def _warn_if_multiplied(flow: Flow, areas: Mapping[str, str], scope: Scope) -> None:
    """Warn of a rate such as doses / S that gives the same doses to each of several cells."""
    if scope.cells.count == 1 or flow.source not in names_in(flow.rate):
        return
    divisions = [x for x in calls_to(flow.rate, "/") if flow.source in names_in(x.args[1])]
    if not divisions or calls_to(flow.rate, "exposure", "gather"):
        return
    people = divisions[0].args[0]
    own = (divisions[0].args[1], Name(str(flow.source)))
    rest = rewrite(flow.rate, lambda node: ZERO if node in own else None)
    if flow.source in names_in(people) or people == ZERO:
        return
    axes = differs_by(rest, areas, scope)
    copies = scope.cells.count / (scope.cells.classes(axes).max() + 1)
    if copies > 1:
        kinds = ["groups"] if scope.cells.groups and GROUP not in axes else []
        kinds += ["regions"] if copies > max(len(scope.cells.groups), 1) or not kinds else []
        each = " and ".join(kinds)
        text = (
            f'"{flow.name}" moves {show(people)} people a day in each of the {each}, '
            f'which is {copies:,.3g} times that in all. To share them, write "people: '
            f'{show(people)}" in place of "rate".'
        )
        scope.warnings.append(Caveat(text, 1 - 1 / copies))
