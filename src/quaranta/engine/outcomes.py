"""Outcomes, from what a kernel measured."""

import numpy as np

from quaranta.engine.compile.plan import Plan
from quaranta.engine.kernel.workspace import Workspace
from quaranta.engine.workspace.parameter_arrays import ParameterArrays
from quaranta.study.expressions.evaluate import evaluate
from quaranta.study.expressions.expression import Call, Expr, Name, Text
from quaranta.study.parameters import POPULATION


def outcomes_of(plan: Plan, workspace: Workspace, arrays: ParameterArrays, area: str) -> np.ndarray:
    """The study's outcomes in each unit of an area, with the axes (run, outcome, unit)."""

    def measured(node: Expr) -> np.ndarray:
        if not isinstance(node, Call):
            return arrays.by_unit(node, area)
        if isinstance(node.args[0], Text):
            return _timing(node.function, node.args[0].text, plan, workspace, arrays, area)
        position = plan.positions[node, area]
        if node.function == "at":
            return workspace.snapshots[position].out
        if node.function == "first_day":
            return workspace.interventions[position].first_start
        peak = workspace.peaks[position]
        if node.function == "peak_day":
            return peak.out_day
        highest = np.where(np.isnan(peak.out_day), np.nan, peak.out)
        # A lowest value is followed as the peak of its negative. 0 − x avoids giving −0.
        return highest if node.function == "highest" else 0 - highest

    outcomes = plan.study.outcomes
    values = np.empty((arrays.runs, len(outcomes), len(arrays.cells.first_regions(area))))
    for index, outcome in enumerate(outcomes.values()):
        values[:, index] = evaluate(outcome, measured)
    return values


def _timing(
    function: str, name: str, plan: Plan, workspace: Workspace, arrays: ParameterArrays, area: str
) -> np.ndarray:
    """The value of start_day, end_day, person_days or days_in, by run and unit of the area."""
    number = [one.name for one in plan.study.interventions].index(name)
    intervention, in_kernel, cells = (
        plan.study.interventions[number],
        workspace.interventions[number],
        arrays.cells,
    )
    unit_of, covered = cells.unit_of(intervention.area), intervention.cells.any(axis=0)
    order = np.argsort(cells.unit_of(area), kind="stable")
    starts = np.flatnonzero(np.diff(cells.unit_of(area)[order], prepend=-1))

    def over_area(combine: np.ufunc, by_region: np.ndarray) -> np.ndarray:
        return combine.reduceat(by_region[:, order], starts, axis=1)

    if function == "start_day":
        return over_area(np.fmin, np.where(covered, in_kernel.first_start[:, unit_of], np.nan))
    if function == "end_day":
        last = over_area(np.fmax, np.where(covered, in_kernel.last_end[:, unit_of], np.nan))
        return np.where(np.isinf(last), np.nan, last)
    people = (arrays.of(Name(POPULATION)) * intervention.cells).sum(axis=1)
    days = in_kernel.days_in[:, unit_of]
    if function == "person_days":
        return over_area(np.add, days * people)
    # Taken from the longest, so that regions which all agree give that number exactly.
    longest = over_area(np.maximum, days * covered)
    short = over_area(np.add, (longest[:, cells.unit_of(area)] - days) * people)
    return longest - short / np.maximum(over_area(np.add, people), 1e-300)
