"""What the model gives for each observed value, for a batch of parameter values."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from quaranta._errors import QuarantaError
from quaranta.analysis.observation_model.model import ObservationModel
from quaranta.engine.compile.plan import Plan, make_plan
from quaranta.engine.parallel.workers import ONE_THREAD, Workers
from quaranta.engine.simulate import seconds_a_run, simulate
from quaranta.fitting.likelihood.observed_values import ObservedValues
from quaranta.study.parameters import Parameters
from quaranta.study.resolved import ResolvedStudy

# Finite differences divide the solver's error by a small step.
_FINE_TOLERANCE = 1e-9
_MOST_NUMBERS_AT_ONCE = 2e7


class Predictor:
    """The deterministic model's `matches` at each point, after any delay.

    These are complete counts, without weekday effects: `Likelihood.expected` adds the rest.
    """

    def __init__(self, study: ResolvedStudy, points: Mapping[str, ObservedValues]) -> None:
        """`study` has one scenario."""
        self.points = dict(points)
        last = max(int(one.day.max(initial=1)) for one in points.values())
        study = replace(study, days=last, replicates=None)
        self._models = {x: ObservationModel(study, x, one.periods) for x, one in points.items()}
        outputs = {x: y for model in self._models.values() for x, y in model.outputs.items()}
        fine = replace(study.model, tolerance=min(study.model.tolerance, _FINE_TOLERANCE))
        self._plans = [make_plan(x, outputs, areas=()) for x in (study, replace(study, model=fine))]
        self.seconds_a_run = seconds_a_run(self._plans[0])
        cells = sum(int(np.prod(output.shape(study))) for output in outputs.values())
        self._at_once = max(1, int(_MOST_NUMBERS_AT_ONCE / (cells * (study.days + 1))))

    def with_parameters(self, parameters: Parameters) -> "Predictor":
        """The same, without planning again. The same parameters must change over time."""
        other = copy.copy(self)
        other._plans = [
            replace(plan, study=replace(plan.study, parameters=parameters)) for plan in self._plans
        ]
        return other

    def __call__(
        self,
        columns: Mapping[str, np.ndarray],
        *,
        fine: bool = False,
        workers: Workers = ONE_THREAD,
        strict: bool = False,
    ) -> dict[str, np.ndarray]:
        """(run, point) for each observation, with NaN for a run that failed.

        A column is by run or, under a parameter's bare name, by (run, group, region).
        """
        count, size = max(map(len, columns.values()), default=1), self._at_once
        batches = ({k: v[i : i + size] for k, v in columns.items()} for i in range(0, count, size))
        parts = [self._batch(self._plans[fine], batch, workers, strict) for batch in batches]
        if len(parts) == 1:
            return parts[0]
        return {name: np.concatenate([part[name] for part in parts]) for name in self.points}

    def _batch(
        self, plan: Plan, columns: Mapping[str, np.ndarray], workers: Workers, strict: bool
    ) -> dict[str, np.ndarray]:
        runs = simulate(plan, columns, workers=workers, strict=strict)
        outputs, found = {key: values[0] for key, values in runs.outputs.items()}, {}
        for name, model in self._models.items():
            found[name] = model(outputs, plan.study, runs.scenarios[0], columns)
            found[name][runs.failed[0]] = np.nan
        return found


def fails_everywhere(strict_run: Callable[[], object]) -> QuarantaError:
    """The error of a fit with nowhere to start, with the reason that one strict run gives."""
    lead = "The model fails everywhere within the bounds of the fit. Narrow or move them."
    try:
        strict_run()
    except QuarantaError as error:
        return QuarantaError(f"{lead} For instance:\n{error}")
    return QuarantaError(lead)
