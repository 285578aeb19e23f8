"""The days before day 0 of a run that is seeded earlier, whose events may be reported after it."""

from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np

from quaranta.engine.compile.plan import Output, Plan, make_plan
from quaranta.engine.parallel.workers import ONE_THREAD
from quaranta.engine.simulate import simulate
from quaranta.study.expressions.expression import (
    NATIONAL,
    Expr,
    Number,
    Table,
    Total,
    added,
    call,
    times,
)
from quaranta.study.resolved import ResolvedStudy

_MOST_DAYS = 384
_STEP = 16  # days are asked for in multiples of this, so that plans are used again


class History:
    """The engine's outputs begin on day 0, so earlier days are measured as outcomes are."""

    def __init__(self, outputs: Mapping[Hashable, Output]) -> None:
        self._outputs = outputs
        self._plans: dict[tuple[int, float], Plan] = {}

    def extend(
        self,
        found: Mapping[Hashable, np.ndarray],
        study: ResolvedStudy,
        scenario: str,
        columns: Mapping[str, np.ndarray],
        begin: np.ndarray,
    ) -> dict[Hashable, np.ndarray]:
        """The outputs by (run, day, group, region), with days added before day 0.

        Before the day on which its run begins, a state keeps its first value.
        """
        days = int(min(_STEP * np.ceil((1 - begin.min()) / _STEP), _MOST_DAYS))
        plan = self._plan(study, days)
        runs = simulate(plan, columns, scenarios=[scenario], workers=ONE_THREAD, strict=False)
        (area,), cells = plan.areas, study.cells
        measured, start, extended = runs.outcomes[area][0], 0, {}
        held = np.maximum(np.arange(days + 1), np.ceil(begin - 1e-9).astype(int)[:, None] + days)
        for key, output in self._outputs.items():
            later = found[key]
            earlier = np.repeat(later[:, :1], days + 1, axis=1)
            if isinstance(variable := output.terms[0][0], str):
                groups = output.shape(study)[0]
                own = measured[:, start : (start := start + (days + 1) * groups)]
                sites = cells.unit_of(area)[cells.first_regions(output.area)]
                earlier = own[..., sites].reshape(len(own), days + 1, groups, len(sites))
                if study.model.roles[variable] != "flow":
                    earlier = np.take_along_axis(earlier, held[..., None, None], axis=1)
            if study.replicates:
                # The equations give the shape of the past, and each replicate its size.
                with np.errstate(all="ignore"):
                    sizes = np.where(earlier[:, -1:] != 0, later[:, :1] / earlier[:, -1:], 1)
                earlier = earlier * sizes
            extended[key] = np.concatenate([earlier[:, :-1], later], axis=1)
        return extended

    def _plan(self, study: ResolvedStudy, days: int) -> Plan:
        if (key := (days, study.model.tolerance)) not in self._plans:
            outcomes = [
                call("at", total, Number(float(day)))
                for output in self._outputs.values()
                for totals in [_totals(output, study)]
                for day in range(-days, 1)
                for total in totals
            ]
            is_national = all(output.area == NATIONAL for output in self._outputs.values())
            short = replace(study, days=1, outcomes={str(i): x for i, x in enumerate(outcomes)})
            area = NATIONAL if is_national else study.cells.finest
            self._plans[key] = make_plan(short, areas=[area])
        plan = self._plans[key]
        return replace(plan, study=replace(plan.study, parameters=study.parameters))


def _totals(output: Output, study: ResolvedStudy) -> list[Expr]:
    """An output as an expression for each of its groups. An input has none."""
    if not isinstance(output.terms[0][0], str):
        return []
    group_of = np.zeros(1, dtype=int) if output.group_of is None else output.group_of
    totals = []
    for group in range(output.shape(study)[0]):
        inside, terms = group_of == group, list[Expr]()
        for name, weight in output.terms:
            own = weight if inside.all() else times(weight, Table(1.0 * inside[:, None]))
            is_flow = study.model.roles[str(name)] == "flow"
            terms.append(Total(str(name), "running" if is_flow else "now", own, output.area))
        totals.append(added(terms))
    return totals
