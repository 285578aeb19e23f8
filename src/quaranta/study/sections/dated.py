"""Values with a time axis, written `by_day` or read from a dated table."""

import functools
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from quaranta._errors import listing, suggestion
from quaranta.data import Series, SeriesOptions, align_series
from quaranta.study.cells import GROUP, Cells
from quaranta.study.expressions.expression import (
    Call,
    Dated,
    Expr,
    Name,
    Number,
    Table,
    added,
    call,
    names_in,
)
from quaranta.study.parameters import POPULATION, Parameters
from quaranta.study.resolved import ResolvedStudy, Trigger
from quaranta.study.schema.parameters import ByDay
from quaranta.study.schema.section import nearest
from quaranta.study.schema.study_file import StudyFile
from quaranta.study.scope import Scope
from quaranta.study.sections.outcomes import MEASUREMENTS
from quaranta.study.syntax.source_location import SourceLocation

_SMALL_SHARE, _LARGE_FACTOR = 0.2, 10  # what lies between these is taken for a factor


def one_formula(given: object, location: SourceLocation) -> str:
    if not isinstance(given, str):
        raise location.error("write one number or expression here.")
    return given


def written_by_day(spec: ByDay, scope: Scope, location: SourceLocation) -> Dated:
    days: list[Expr] = []
    values, axes = [], set()
    for key, given in spec.by_day.items():
        where = location / "by_day" / key
        scope.check_short_date(key, where.key)
        day = scope.formula(key, where.key)
        if day in days:
            raise where.key.error("this day is given twice. Keep one.")
        days.append(day)
        if isinstance(given, str):
            values.append(scope.formula(given, where))
        else:
            axes.add(axis := axis_of_labels(given, scope.cells, where))
            values.append(_by_label(given, axis, scope, where))
    is_linear = spec.between == "linear"
    numbers = [one.value for one in (*days, *values) if isinstance(one, Number)]
    if len(numbers) < 2 * len(days):
        return Dated(tuple(days), tuple(values), is_linear, frozenset(axes))
    when, what = np.reshape(numbers, (2, -1))
    order = np.argsort(when)
    return Dated((), (), is_linear, table=(when[order], what[order, None, None]))


def _by_label(
    given: Mapping[str, object], axis: str, scope: Scope, location: SourceLocation
) -> Expr:
    masks = [scope.cells.find(label, [axis], (location / label).key)[1] for label in given]
    if (np.sum(masks, axis=0) != 1).any():
        raise location.error(f"give one value for each of {listing(scope.cells.labels(axis))}.")
    formulas = [scope.formula(one_formula(y, location / x), location / x) for x, y in given.items()]
    return added([call("*", Table(1.0 * x), y) for x, y in zip(masks, formulas, strict=True)])


def axis_of_labels(values: Mapping[str, object], cells: Cells, location: SourceLocation) -> str:
    axes = cells.group_axes + cells.levels
    known = {axis: sum(cells.has(label, axis) for label in values) for axis in axes}
    if any(known.values()):
        return max(known, key=known.__getitem__)
    if not values:
        raise location.error("it has no value. Write a number or an expression.")
    if "r0" in values:
        raise location.error('"r0" takes no other key but "of". Write {r0: 2.5}.')
    meant = [
        (key, form) for key in values if (form := nearest(key, ["r0", "per", "file", "by_day"]))
    ]
    key = meant[0][0] if meant else next(iter(values))
    mend = 'To give values by label, add "groups" or "regions" under "population".'
    if meant:
        mend = f'Did you mean "{meant[0][1]}"?'
    elif axes:
        mend = suggestion(key, [label for axis in axes for label in cells.labels(axis)])
    raise (location / key).key.error(f'unknown key or label "{key}". {mend}')


def read_dated(
    series: Series,
    between: str,
    scope: Scope,
    location: SourceLocation,
    before: float | None = None,
    converted: Callable[[np.ndarray], np.ndarray] = np.asarray,
) -> Dated:
    """A dated table on the study's cells. `before` is the value until each cell's first.

    With `between` as "zero", a value is a count, which is spread over its own day or week.
    """
    cells, options = scope.cells, series.options
    if not isinstance(options, SeriesOptions):
        keys = options.model_fields_set & SeriesOptions.model_fields.keys()
        options = SeriesOptions(**{key: getattr(options, key) for key in keys})
    # A parameter's values are no counts: 9999 and negative ones may be meant.
    options = options.model_copy(update={"gaps": options.gaps or [], "falls": "keep"})
    if between == "zero":  # or else one absent age would blank the count of its whole group
        options = options.model_copy(update={"missing": "zero"})
    table = align_series(
        replace(series, options=options),
        start=scope.day_zero,
        geography=cells.geography,
        groups=cells.groups,
        state=True,
    )
    scope.warnings += table.notes
    group_of = table.group_of if table.groups else np.zeros(1, dtype=int)
    unit_of = cells.unit_of(table.level) if table.level else np.zeros(1, dtype=int)
    # The group −1, which the table does not have, reads this extra column.
    padded = np.pad(converted(table.values), [(0, 0), (0, 0), (0, 1)], constant_values=np.nan)
    values = padded[:, unit_of][:, :, group_of].swapaxes(1, 2)
    if table.highest is not None:
        raise location.error("the table has ranges, such as <5. Give one number for each value.")
    # A week or a month is timed by its last day, but its value holds from its first.
    is_timed = series.unit or options.period == "month" or options.week or series.week
    since = table.since[:, 0, 0] if is_timed else table.days - 1
    days = since + 1.0
    if between == "zero":
        steps = np.diff(days)
        is_weekly = (
            not is_timed and options.period != "day" and len(steps) and not (steps % 7).any()
        )
        lengths = np.full(len(days), 7) if is_weekly else table.days - since
        days, values = _with_zeros_between(
            days, np.nan_to_num(values) / lengths[:, None, None], lengths
        )
        before = 0
    else:
        values = _without_gaps(days, values, between == "linear", before)
    given = group_of[group_of >= 0]
    if len(set(given)) < len(given) and between == "zero":
        raise location.error(
            f"the table's groups, {listing(table.groups)}, are wider than the study's. Give a "
            "count for each of the study's groups, or one for all."
        )
    if np.isnan(values).any():
        cell = np.broadcast_to(np.isnan(values).any(axis=0), cells.shape).argmax()
        raise location.error(
            f"the table has no value on any day{cells.name_of(int(cell))}. Fill it in, or say "
            "`missing: zero`."
        )
    sizes = {GROUP: values.shape[1], table.level or "": values.shape[2]}
    axes = frozenset(axis for axis, size in sizes.items() if size > 1)
    dated = Dated((), (), between == "linear", axes, (days, values))
    return dated if before is None else starting_from(before, dated)


def names_of_counts(spec: StudyFile) -> set[str]:
    """The names that the people a day of some flow are worked out from, before any is checked."""
    texts = {
        x: y for x, y in spec.parameters.items() if isinstance(y, str)
    } | spec.model.definitions
    waiting, found = [], set[str]()
    for flow in spec.model.flows.values():
        if isinstance(flow.people, str):
            waiting.append(flow.people)
        elif flow.rate and re.search(rf"/\s*{re.escape(str(flow.source))}\b", flow.rate):
            waiting.append(flow.rate)
    while waiting:
        for name in set(re.findall(r"\w+", waiting.pop())) - found:
            found.add(name)
            waiting += [texts[name]] if name in texts else []
    return found


def holds_counts(series: Series, may_be_per_head: bool = False) -> bool:
    """Whether a table that a number of people is worked out from has counts, and not factors."""
    values = series.values[~np.isnan(series.values)]
    are_whole = (values % 1 == 0).all()
    if may_be_per_head and values.max(initial=0) < _SMALL_SHARE:
        return True
    return bool(values.max(initial=0) > (1 if are_whole else _LARGE_FACTOR))


def starting_from(before: float, dated: Dated) -> Dated:
    """With this value until the first day, in place of the first value."""
    days = [Number(float(dated.table[0][0]))] if dated.table else dated.days
    first_day = functools.reduce(lambda a, b: call("min", a, b), days)
    return Dated((call("-", first_day, Number(1.0)), first_day), (Number(float(before)), dated))


def _without_gaps(
    days: np.ndarray, values: np.ndarray, is_linear: bool, before: float | None
) -> np.ndarray:
    filled = values.reshape(len(days), -1).copy()
    for column in filled.T:
        known = np.flatnonzero(~np.isnan(column))
        if not len(known):
            column[:] = np.nan if before is None else before
        elif is_linear:
            column[:] = np.interp(days, days[known], column[known], left=before)
        else:
            earlier = np.searchsorted(known, np.arange(len(days)), "right") - 1
            first = column[known[0]] if before is None else before
            column[:] = np.where(earlier < 0, first, column[known[earlier]])
    return filled.reshape(values.shape)


def _with_zeros_between(
    days: np.ndarray, values: np.ndarray, lengths: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    every = np.union1d(days, days + lengths)
    filled = np.zeros((len(every), *values.shape[1:]))
    filled[np.searchsorted(every, days)] = values
    return every, filled


def check_constants(study: ResolvedStudy, parameters: Parameters) -> None:
    """Refuse a value with a time axis wherever one number must serve for the whole run."""
    if not parameters.changing:
        return
    dated = replace(parameters, drifts={}).changing
    for expr, location, allows_drift in _constants(study, parameters):
        for name in names_in(expr):
            if name in (dated if allows_drift else parameters.changing):
                raise location.error(
                    f'"{name}" changes over time, but one number is needed here. Use a constant '
                    f"parameter or, in an outcome, put it inside, as in max({name} * X)."
                )


def _constants(
    study: ResolvedStudy, parameters: Parameters
) -> Iterator[tuple[Expr, SourceLocation, bool]]:
    """Each such expression, and whether it may take a drifting parameter's value without drift."""
    root = study.location
    yield Name(POPULATION), root / "population", True
    for seeding in study.seedings:
        yield from ((x, root / "initial", True) for x in (seeding.day, *seeding.people.values()))
    yield from ((x.initial, x.location, True) for x in study.model.memories)
    yield from ((x.initial, x.location, True) for x in study.model.variables)
    for supply in study.model.supplies.values():
        if schedule := supply.schedule:
            days = (schedule.day, schedule.every, schedule.end)
            yield from ((x, supply.flows[0].location, False) for x in days if x is not None)
    for one in study.interventions:
        moments = [x.delay if isinstance(x, Trigger) else x for x in (one.start, one.end)]
        timings = [*moments, one.duration, *one.lengths.values()]
        yield from ((x, one.location, False) for x in timings if x is not None)
    for setting in parameters.settings:
        yield from ((day, setting.location, False) for x in setting.dated for day in x.days)
    for name, capacity in study.capacities.items():
        yield capacity.limit, root / "report" / "capacity" / name, False
    for name, outcome in study.outcomes.items():
        yield from ((x, root / "outcomes" / name, False) for x in _outside_measurements(outcome))


def _outside_measurements(outcome: Expr) -> Iterator[Expr]:
    if isinstance(outcome, Name):
        yield outcome
    elif isinstance(outcome, Call) and outcome.function == "at":
        yield outcome.args[1]
    elif isinstance(outcome, Call) and outcome.function not in MEASUREMENTS:
        for arg in outcome.args:
            yield from _outside_measurements(arg)
