"""One observation's expected values, from the outputs of a batch of runs."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from quaranta.analysis.observation_model.delay import delayed
from quaranta.analysis.observation_model.history import History
from quaranta.engine.compile.plan import Output, every_cell
from quaranta.engine.r0.r0_setting import values_for
from quaranta.study.expressions.evaluate import evaluate
from quaranta.study.expressions.expression import (
    ASKED,
    NATIONAL,
    ONE,
    Call,
    Expr,
    Name,
    Number,
    Total,
    names_in,
    times,
    walk,
)
from quaranta.study.parameters import Values
from quaranta.study.paths import values_at
from quaranta.study.resolved import RATIO, Observation, ResolvedStudy

if TYPE_CHECKING:
    from scipy import sparse


@dataclass(frozen=True, eq=False)
class Periods:
    """Where and when values are wanted: for a flow, over (since, day]; for a state, on `day`."""

    day: np.ndarray
    since: np.ndarray  # before −1, since the run began
    unit: np.ndarray
    group: np.ndarray


class ObservationModel:
    """Ask the engine for `outputs`, and call this with them."""

    def __init__(self, study: ResolvedStudy, name: str, periods: Periods) -> None:
        self.name, self.observation = name, study.observations[name]
        data, matches, delay = self.observation.data, self.observation.matches, self.delay
        self.area = data.parts.level if data.parts else data.level or NATIONAL
        self.periods, self.pooling = _in_parts(self.observation, periods)
        if self.observation.is_mean:
            self.periods, means = _in_days(self.periods)
            self.pooling = means if self.pooling is None else self.pooling @ means
        # A delay that differs by region or group must act before they are added up.
        self.by_cell = any(map(study.parameters.axes_of, delay))
        self.outputs: dict[Hashable, Output] = {}
        self.keys: dict[Total | str, Hashable] = {}  # of a whole total, or of a name in each cell
        totals = dict.fromkeys(x for x in walk(matches.formula) if isinstance(x, Total))
        self.formula = next(iter(totals)) if matches.terms else matches.formula
        for total in list(totals)[:1] if matches.terms else totals:
            self._ask_for(study, total, matches.terms)
        may_begin_early = not all(
            isinstance(one.day, Number) and one.day.value >= 0 for one in study.seedings
        )
        reaches_back = matches.kind != "state" and bool((periods.since == -1).any())
        self.history, self.day_zero = None, None
        if may_begin_early and matches.terms and not delay and reaches_back:
            (running,), self.day_zero = self.outputs.values(), ("modelled", name, "daily")
            self.outputs[self.day_zero] = replace(running, running=False)
        elif may_begin_early and (delay or (not matches.terms and matches.kind != "state")):
            self.history = History(self.outputs)

    @property
    def delay(self) -> list[Expr]:
        delay = self.observation.delay
        return [delay.mean, delay.sd] if delay else []

    def __call__(
        self,
        outputs: Mapping[Hashable, np.ndarray],
        study: ResolvedStudy,
        scenario: str,
        columns: Mapping[str, np.ndarray],
    ) -> np.ndarray:
        """(run, period), from one scenario's outputs and the values that its runs were given."""
        with np.errstate(all="ignore"):
            values = _Batch(self, outputs, study, scenario, columns).values_in_periods()
        return values if self.pooling is None else (self.pooling @ values.T).T

    def _ask_for(
        self, study: ResolvedStudy, total: Total, terms: tuple[tuple[str, Expr], ...]
    ) -> None:
        def keep(subject: Total | str, output: Output) -> None:
            key = self.keys.setdefault(subject, ("modelled", self.name, len(self.keys)))
            self.outputs[key] = output

        roles, names = study.model.roles, names_in(total.weight)
        scaled = {x.target for one in study.interventions for x in one.effects} & {
            *study.parameters.names
        }
        is_fixed = all(x in study.parameters and x not in scaled for x in names)
        if total.variable and (roles[total.variable] == "flow" or is_fixed):
            own = terms or ((total.variable, total.weight),)
            area, group_of = self.cells_of(total)
            if self.by_cell:
                area, group_of = study.cells.finest, np.arange(study.cells.shape[0])
            keep(total, Output(own, area, group_of, running=True))
            return
        for name in [total.variable, *names]:
            if name in roles or name in scaled:
                keep(name, every_cell(study, name if name in roles else Name(name)))

    def cells_of(self, total: Total) -> tuple[str, np.ndarray | None]:
        """The level of regions, and the groups, that a total is added up to."""
        return (
            (self.area, self.observation.data.group_of) if total.area == ASKED else (NATIONAL, None)
        )


def _in_parts(
    observation: Observation, periods: Periods
) -> tuple[Periods, "sparse.csr_array | None"]:
    """The same periods in each of the regions that were pooled, and the matrix that pools them."""
    if (parts := observation.data.parts) is None:
        return periods, None
    from scipy import sparse

    row, part = np.nonzero(periods.unit[:, None] == parts.unit)
    latest = (np.searchsorted(observation.data.days, periods.day, "right") - 1).clip(0)
    weights = parts.weights[latest[row], part, periods.group[row]]
    matrix = sparse.csr_array((weights, (row, np.arange(len(row)))), (len(periods.day), len(row)))
    return Periods(periods.day[row], periods.since[row], part, periods.group[row]), matrix


def _in_days(periods: Periods) -> tuple[Periods, "sparse.csr_array"]:
    """Each day of each period, from day 0 on, and the matrix that takes their means."""
    from scipy import sparse

    lengths = (periods.day - np.maximum(periods.since, -1)).clip(1)
    row = np.repeat(np.arange(len(lengths)), lengths)
    day = periods.day[row] - (lengths.cumsum()[row] - 1 - np.arange(len(row)))
    matrix = sparse.csr_array(
        (1 / lengths[row], (row, np.arange(len(row)))), (len(lengths), len(row))
    )
    return Periods(day, day - 1, periods.unit[row], periods.group[row]), matrix


class _Batch:
    """The work for one batch of runs. Arrays are by (run, day, group, region), or broadcast so."""

    def __init__(
        self,
        model: ObservationModel,
        outputs: Mapping[Hashable, np.ndarray],
        study: ResolvedStudy,
        scenario: str,
        columns: Mapping[str, np.ndarray],
    ) -> None:
        self.model, self.study, self.scenario, self.columns = model, study, scenario, columns
        self.kind = model.observation.matches.kind
        self.outputs = {key: outputs[key] for key in model.outputs}
        if model.history and self.begin.min() < 0:
            self.outputs = model.history.extend(self.outputs, study, scenario, columns, self.begin)
        if model.day_zero:
            daily = self.outputs.pop(model.day_zero)[:, :1]
            self.outputs = {
                key: np.concatenate([running[:, :1] - daily, running], axis=1)
                for key, running in self.outputs.items()
            }
        self.runs, length = next(iter(self.outputs.values())).shape[:2]
        self.days = np.arange(study.days + 1 - length, study.days + 1)

    @cached_property
    def values(self) -> Values:
        study, model = self.study, self.model
        parameters = study.parameters.given(self.columns, study.location)
        parameters = parameters.plus(study.scenarios[self.scenario].settings)
        if any(map(parameters.changes, model.delay)):
            raise (model.observation.location / "delay").error(
                "a delay keeps one value through a run, so it cannot have dated values or drift."
            )
        exprs = [model.observation.matches.formula, *model.delay, *(x.day for x in study.seedings)]
        used = parameters.dependencies(name for expr in exprs for name in names_in(expr))
        needs_r0 = parameters.from_r0 and parameters.from_r0[0].name in used
        return values_for(study, parameters) if needs_r0 else Values(parameters)

    @cached_property
    def begin(self) -> np.ndarray:
        """The day on which each run begins."""
        begin = np.zeros(1)
        for seeding in self.study.seedings if self.model.history else ():
            begin = np.fmin(begin, self.values(seeding.day).min(axis=(1, 2)))
        return begin.clip(-1e6)

    def values_in_periods(self) -> np.ndarray:
        formula, periods = self.model.formula, self.model.periods
        if self.kind == "new" and not self.model.observation.matches.terms:
            daily = self._evaluated(formula, self._each_day)
            has_begun = self.days > self.begin[:, None]
            running = np.where(has_begun[..., None, None], daily, 0).cumsum(axis=1)
            found = _at(running, self.days, periods, periods.day)
            found -= _at(running, self.days, periods, periods.since)
        else:
            found = self._evaluated(formula, self._in_periods)
        return found if len(found) == self.runs else np.repeat(found, self.runs, axis=0)

    def _evaluated(self, formula: Expr, of_total: Callable[[Total], np.ndarray]) -> np.ndarray:
        def look_up(node: Expr) -> np.ndarray:
            if isinstance(node, Total):
                return of_total(node)
            assert isinstance(node, Call) and node.function == RATIO
            above, below = (evaluate(arg, look_up) for arg in node.args)
            return np.where(above == 0, 0 * np.sign(below), above / below)

        return evaluate(formula, look_up)

    def _each_day(self, total: Total) -> np.ndarray:
        values = self._total(total, self.days)
        return np.diff(values, axis=1, prepend=0) if total.reading == "daily" else values

    def _in_periods(self, total: Total) -> np.ndarray:
        periods, days = self.model.periods, self.days
        if self.model.delay and total.variable:
            days = np.intersect1d(days, np.append(periods.day, periods.since))
        values = self._total(total, days)
        found = _at(values, days, periods, periods.day)
        if total.reading == "daily":
            found -= _at(values, days, periods, periods.since)
        return found

    def _total(self, total: Total, days: np.ndarray) -> np.ndarray:
        """As reported on these days, in the data's cells. People a day come as a running total."""
        model = self.model
        is_flow = self.study.model.roles.get(total.variable or "") == "flow"
        is_running = is_flow and total.reading == "daily"
        over_day = not is_running and (self.kind == "new" or total.reading == "daily")
        if total in model.keys:
            values, by_cell = self._output(total, over_day), model.by_cell
        else:
            own = times(Name(total.variable) if total.variable else ONE, total.weight)
            values, by_cell = evaluate(own, lambda name: self._in_cells(name, over_day)), True
            values = values.reshape((1,) * (4 - values.ndim) + values.shape)
        if by_cell and not (model.by_cell and total.variable):
            values, by_cell = self._added_up(values, total), False
        if total.reading == "daily" and not is_flow:
            values = (values * (self.days > self.begin[:, None])[..., None, None]).cumsum(axis=1)
        if model.delay and total.variable:
            mean, sd = map(self.values, model.delay)
            values = delayed(values, mean, sd, days - self.days[0])
        return self._added_up(values, total) if by_cell else values

    def _output(self, subject: Total | str, over_day: bool) -> np.ndarray:
        values = self.outputs[self.model.keys[subject]]
        return _day_means(values, self.study.model.daily) if over_day else values

    def _in_cells(self, node: Expr, over_day: bool) -> np.ndarray:
        assert isinstance(node, Name)
        if node.name in self.model.keys:
            return self._output(node.name, over_day)
        moments = self.days - over_day * (1 if self.study.model.daily else 0.5)
        if node.name == "t":
            return moments[None, :, None, None]
        if self.values.parameters.changes(node):
            return values_at(self.values, node, moments).swapaxes(0, 1)
        return self.values(node)[:, None]

    def _added_up(self, values: np.ndarray, total: Total) -> np.ndarray:
        cells, (area, group_of) = self.study.cells, self.model.cells_of(total)
        values = np.broadcast_to(values, (*values.shape[:2], *cells.shape))
        if area != cells.finest:
            unit = cells.unit_of(area)
            values = values @ (unit[:, None] == np.arange(unit.max() + 1)).astype(float)
        group_of = np.zeros(cells.shape[0], dtype=int) if group_of is None else group_of
        if len(group_of) == 1:
            return values
        groups = [values[:, :, group_of == x].sum(axis=2) for x in range(group_of.max() + 1)]
        return np.stack(groups, axis=2)


def _at(values: np.ndarray, days: np.ndarray, periods: Periods, day: np.ndarray) -> np.ndarray:
    """(run, period): each period's cell on this day, and 0 before the first of `days`."""
    runs, length, groups, units = values.shape
    row = np.searchsorted(days, day) % length
    index = (row * groups + periods.group % groups) * units + periods.unit % units
    found = values.reshape(runs, -1).take(index, axis=1)
    if len(day):
        found[:, day < days[0]] = 0
    return found


def _day_means(levels: np.ndarray, is_daily: bool) -> np.ndarray:
    """A state's mean over the day that ends on each day, from a parabola through three days."""
    before = np.concatenate([levels[:, :1], levels[:, :-1]], axis=1)
    if is_daily:
        return before
    means = (levels + before) / 2
    means[:, 2:] -= np.diff(levels, 2, axis=1) / 12
    return means
