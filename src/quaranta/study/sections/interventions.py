"""The `interventions` section: when and where each intervention is in force."""

from typing import Literal

import numpy as np

from quaranta.study.cells import GROUP
from quaranta.study.expressions.expression import NATIONAL, Expr, call
from quaranta.study.resolved import Effect, Intervention, Mobility, Trigger
from quaranta.study.schema.interventions import (
    After,
    InterventionSpec,
    Ramp,
    TriggerSpec,
    given_lengths,
)
from quaranta.study.scope import Scope
from quaranta.study.sections.triggers import is_condition, resolve_condition
from quaranta.study.syntax.source_location import SourceLocation


def resolve_intervention(
    name: str,
    spec: InterventionSpec,
    effects: tuple[Effect, ...],
    mobility: Mobility | None,
    scope: Scope,
    location: SourceLocation,
) -> Intervention:
    repeat = _check_triggers(spec, location)
    timing = _Timing(spec, scope, location)
    start, end = timing.moment("start"), timing.moment("end")
    if isinstance(start, Expr) and isinstance(end, Expr):
        complaint = "it ends {value} day(s) before it starts. Put the end after the start."
        scope.require(
            call("-", start, end), location / "end", complaint, high=0, only_as_written=True
        )
    duration = None
    if isinstance(spec.end, After):
        shortest = 1e-6 if repeat else 0  # or it would repeat without time passing
        duration = timing.days(spec.end.after, location / "end" / "after", low=shortest)
    lengths = {
        given.mark.name: timing.days(given.text, location.at(given.path))
        for given in given_lengths(spec)
    }
    return Intervention(
        name=name,
        effects=effects,
        start=start,
        end=end,
        duration=duration,
        lengths=lengths,
        repeat=repeat,
        area=timing.area(),
        cells=scope.cells.narrowed(spec.regions, spec.groups, location),
        trips=_trips(spec, effects, scope, location),
        links=_paired_links(spec, mobility, scope, location),
        location=location,
    )


def _check_triggers(spec: InterventionSpec, location: SourceLocation) -> bool:
    """Refuse keys that would have no effect. Returns whether the intervention repeats."""
    triggers = [one for one in (spec.start, spec.end) if isinstance(one, TriggerSpec)]
    repeat = spec.repeat or any(trigger.repeat for trigger in triggers)
    if isinstance(spec.start, After):
        raise (location / "start").error('"after" is for "end". Write a day, or {when: …}.')
    if spec.start is None and isinstance(spec.end, After):
        raise (location / "end").error('"after" counts from the start. Add "start".')
    if repeat and not isinstance(spec.start, TriggerSpec):
        raise (location / "repeat").error(
            'only a start trigger can repeat. Write "start: {when: …}".'
        )
    if repeat and not isinstance(spec.end, TriggerSpec | After):
        raise (location / "repeat").error(
            "to repeat it must end. Add an end: {when: …} or {after: 14}."
        )
    if spec.per is not None and not triggers:
        raise (location / "per").error('"per" is for triggers. To pick regions, use "regions".')
    if spec.per is not None and all(trigger.per not in (None, spec.per) for trigger in triggers):
        raise (location / "per").error(
            'each trigger has its own "per". Remove this one, or theirs.'
        )
    if isinstance(spec.ramp, Ramp) and spec.ramp.days_out != "0" and spec.end is None:
        raise (location / "ramp" / "out").error('it fades after its end, but has none. Add "end".')
    if spec.min_days is not None and not isinstance(spec.end, TriggerSpec):
        raise (location / "min_days").error('this holds back an end trigger. Add "end: {when: …}".')
    return repeat


class _Timing:
    """Resolves an intervention's times, and notes the levels that they differ by."""

    def __init__(self, spec: InterventionSpec, scope: Scope, location: SourceLocation) -> None:
        self.spec, self.scope, self.location = spec, scope, location
        self.levels: set[str] = set()

    def days(self, text: str, location: SourceLocation, low: float = 0) -> Expr:
        value = self.scope.number(text, location, f'"{location.path[-1]}"', low)
        axes = self.scope.parameters.axes_of(value)
        if GROUP in axes:
            raise location.error("this differs by group. Write one intervention for each group.")
        self.levels |= axes
        return value

    def moment(self, key: str) -> Expr | Trigger | None:
        given, location = getattr(self.spec, key), self.location / key
        if isinstance(given, str):
            if is_condition(given, self.scope):
                raise location.error(f"a condition needs a trigger. Write {{when: {given}}}.")
            self.scope.check_short_date(given, location)
            return self.days(given, location, low=-np.inf)
        if not isinstance(given, TriggerSpec):
            return None
        per, per_location = (given.per, location) if given.per else (self.spec.per, self.location)
        area = NATIONAL if per is None else self.scope.cells.area(per, per_location / "per")
        self.levels.add(area)
        condition = resolve_condition(given.when, area, self.scope, location / "when")
        return Trigger(condition, self.days(given.delay, location / "delay"))

    def area(self) -> str:
        levels = self.levels - {NATIONAL}
        return self.scope.cells.finest if len(levels) > 1 else next(iter(levels), NATIONAL)


def _trips(
    spec: InterventionSpec, effects: tuple[Effect, ...], scope: Scope, location: SourceLocation
) -> Literal["residents", "both", "entering"]:
    on_travel = [effect for effect in effects if effect.target == "mobility"]
    for key in ("trips", "pairs"):
        if getattr(spec, key) is not None and not on_travel:
            raise (location / key).error(
                f'"{key}" is for a measure that scales mobility. Remove it.'
            )
    by_group = spec.groups is not None or any(
        GROUP in scope.parameters.axes_of(one.value) for one in on_travel
    )
    if by_group and (spec.pairs is not None or spec.trips in ("both", "entering")):
        raise location.error(
            "a travel measure that differs by group acts on those residents' own trips. "
            'Remove "pairs" and "trips", or apply it to all groups.'
        )
    if spec.pairs is not None and (spec.trips or spec.regions or len(effects) > len(on_travel)):
        raise (location / "pairs").error(
            '"pairs" restricts mobility alone, between those regions. '
            'Put "regions", "trips" or other factors in a separate intervention.'
        )
    if by_group or spec.trips == "leaving":
        return "residents"
    return spec.trips or "both"


def _paired_links(
    spec: InterventionSpec, mobility: Mobility | None, scope: Scope, location: SourceLocation
) -> np.ndarray | None:
    if spec.pairs is None or mobility is None:
        return None
    cells, origin, destination = scope.cells, mobility.origin, mobility.destination
    links = np.zeros(len(origin), dtype=bool)
    for index, pair in enumerate(spec.pairs):
        where = location / "pairs" / index
        a, b = (cells.find_qualified(x, cells.levels, where / i)[0] for i, x in enumerate(pair))
        between = (a[origin] & b[destination]) | (b[origin] & a[destination])
        if not between.any():
            scope.warnings.append(f'Nobody travels between "{pair[0]}" and "{pair[1]}".')
        links |= between
    return links
