"""An observation's values as one flat list, and what the model gives for each of them."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from quaranta.data import SINCE_EVER
from quaranta.engine.compile.plan import Output, Plan, make_plan
from quaranta.engine.parallel.workers import ONE_THREAD, Workers
from quaranta.engine.simulate import simulate
from quaranta.study.expressions.expression import NATIONAL
from quaranta.study.resolved import Observation, ResolvedStudy

# Finite differences divide the solver's error by a small step.
_FINE_TOLERANCE = 1e-9
_MOST_NUMBERS_AT_ONCE = 2e7


@dataclass(frozen=True, eq=False)
class ObservedValues:
    """In order of cell, then day. A cell is unit × the number of groups + group."""

    values: np.ndarray
    day: np.ndarray
    since: np.ndarray  # a new count covers (since, day]
    cell: np.ndarray
    shape: tuple[int, int]  # units, groups
    is_new: bool

    @classmethod
    def of(cls, observation: Observation, last: int) -> "ObservedValues":
        """Those that a run from day 0 to `last` can be compared with."""
        data, is_new = observation.data, observation.matches.of_flows
        shape = data.values.shape[1], data.values.shape[2]
        values = data.values.reshape(len(data.days), shape[0] * shape[1]).T
        since = data.since.reshape(values.T.shape).T
        if data.cumulative:
            # Results begin on day 0, so earlier counts join the first total after it.
            totals = np.where(np.isnan(values), np.nan, np.nancumsum(values, axis=1))
            values = np.where(since < 0, totals, values)
            since = np.where(since < 0, SINCE_EVER, since)
        usable = ~np.isnan(values) & (data.days >= 0) & (data.days <= last)
        usable &= (since >= -1) | (since == SINCE_EVER) | (not is_new)
        cell, time = np.nonzero(usable)
        return cls(values[usable], data.days[time], since[usable], cell, shape, is_new)

    @property
    def is_first_total(self) -> np.ndarray:
        return (self.since == SINCE_EVER) & self.is_new

    @property
    def lengths(self) -> np.ndarray:
        """The days that each value covers; 1 for a state or a first total."""
        return np.where(self.is_first_total | (not self.is_new), 1, self.day - self.since)

    @property
    def usual_length(self) -> float:
        lengths = self.lengths[~self.is_first_total]
        return float(np.median(lengths)) if len(lengths) else 1.0

    @property
    def spans(self) -> np.ndarray:
        """How many usual reports each value stands for."""
        return np.where(self.is_first_total, 1, self.lengths / self.usual_length)


class Predictor:
    """The deterministic model's value at each point, for a batch of parameter values."""

    def __init__(self, study: ResolvedStudy, points: Mapping[str, ObservedValues]) -> None:
        """`study` has one scenario."""
        self.points = dict(points)
        outputs: dict[Hashable, Output] = {}
        for name, one in points.items():
            observation = study.observations[name]
            terms, data = observation.matches.terms, observation.data
            outputs[name] = Output(terms, data.level or NATIONAL, data.group_of, one.is_new)
            if one.is_new and (one.since == -1).any():
                outputs["daily", name] = replace(outputs[name], running=False)
        study = replace(study, days=max(int(one.day.max(initial=1)) for one in points.values()))
        fine = replace(study.model, tolerance=min(study.model.tolerance, _FINE_TOLERANCE))
        self._plans = [make_plan(x, outputs, areas=()) for x in (study, replace(study, model=fine))]
        cells = sum(int(np.prod(output.shape(study))) for output in outputs.values())
        self._at_once = max(1, int(_MOST_NUMBERS_AT_ONCE / (cells * (study.days + 1))))

    def __call__(
        self,
        columns: Mapping[str, np.ndarray],
        *,
        fine: bool = False,
        workers: Workers = ONE_THREAD,
        strict: bool = False,
    ) -> dict[str, np.ndarray]:
        """(run, point) for each observation, with NaN for a run that failed."""
        count, size = len(next(iter(columns.values()))), self._at_once
        batches = ({k: v[i : i + size] for k, v in columns.items()} for i in range(0, count, size))
        parts = [self._batch(self._plans[fine], batch, workers, strict) for batch in batches]
        return {name: np.concatenate([part[name] for part in parts]) for name in self.points}

    def _batch(
        self, plan: Plan, columns: Mapping[str, np.ndarray], workers: Workers, strict: bool
    ) -> dict[str, np.ndarray]:
        outputs, found = simulate(plan, columns, workers=workers, strict=strict).outputs, {}
        for name, points in self.points.items():
            levels = outputs[name][0]
            unit, group = np.divmod(points.cell, points.shape[1])
            found[name] = levels[:, points.day, group, unit]
            if points.is_new:
                earlier = levels[:, points.since.clip(0), group, unit] * ~points.is_first_total
                if (first := points.since == -1).any():
                    earlier[:, first] -= outputs["daily", name][0][:, 0, group[first], unit[first]]
                found[name] -= earlier
        return found
