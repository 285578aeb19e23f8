"""The days on which each run's steps must end, because a condition on time switches there."""

import functools

import numpy as np

from quaranta.engine.compile.clock import T, phase_of, straight_line
from quaranta.engine.compile.plan import Plan
from quaranta.engine.workspace.parameter_arrays import ParameterArrays
from quaranta.engine.workspace.turns import MOST_TURNS, TooManyTurns, turning_days
from quaranta.study.expressions.evaluate import evaluate
from quaranta.study.expressions.expression import (
    Call,
    Dated,
    Expr,
    Name,
    Text,
    Total,
    call,
    names_in,
    rewrite,
)
from quaranta.study.paths import path_of, values_at

# The longest step in days while something drifts with t, and how far the argument of exp, tanh,
# sin or cos may move in one. The solver's error control needs only a glimpse of a pulse.
SOLVER_STEP, _SOLVER_PHASE = 1.0, 4.0
EXACT_STEP, _EXACT_PHASE = 0.25, 0.2
_REMEMBERED = 100  # the most numbers of a search whose answer is kept for the next chunk


def break_days(plan: Plan, arrays: ParameterArrays, begin: np.ndarray) -> np.ndarray:
    """The days by (run, break), ascending. Those that are not finite mean nothing."""
    days = [arrays.of(day) for day in plan.breaks]
    if plan.chance_from is not None:
        days.append(np.full((1, 1), plan.chance_from))
    if not plan.study.model.daily:
        days += [_searched(part, plan, arrays, begin) for part in plan.searched]
    runs = max(map(len, days), default=1)
    flat = [np.broadcast_to(one.reshape(len(one), -1), (runs, one[0].size)) for one in days]
    ordered = np.sort(np.concatenate([np.empty((runs, 0)), *flat], axis=1), axis=1)
    count = int((ordered < np.inf).sum(axis=1).max())
    return arrays.broadcast(ordered[:, :count], count)


def _searched(part: Expr, plan: Plan, arrays: ParameterArrays, begin: np.ndarray) -> np.ndarray:
    """The days on which a part turns in any cell, with the run first."""
    step, phase = (EXACT_STEP, _EXACT_PHASE) if plan.is_exact else (SOLVER_STEP, _SOLVER_PHASE)
    step *= plan.is_exact or plan.uses_solver
    if _is_gentle(part, arrays, phase / step if step else np.inf):
        return np.empty((1, 0))
    # In round numbers, so that runs which begin on different days share a search.
    first = np.floor(begin / 64) * 64
    expr, columns = _in_columns(part, arrays, first[:1] if np.ptp(first) == 0 else first, plan)
    if "t" not in names_in(expr):
        return np.empty((1, 0))
    table = np.stack(np.broadcast_arrays(*columns), axis=-1).swapaxes(0, 1)
    numbers, inverse = np.unique(table.reshape(-1, len(columns)), axis=0, return_inverse=True)
    try:
        if numbers.size <= _REMEMBERED:
            days = _remembered(expr, numbers.tobytes(), len(columns), step, phase)
        else:
            days = turning_days(expr, numbers, step, phase)
    except TooManyTurns:
        raise (plan.study.location / "model").error(
            f"a condition on t switches more than {MOST_TURNS:,} times. Use its mean in its place."
        ) from None
    return days[inverse.reshape(len(table), -1)]


@functools.lru_cache(maxsize=32)
def _remembered(expr: Expr, numbers: bytes, columns: int, step: float, phase: float) -> np.ndarray:
    return turning_days(expr, np.frombuffer(numbers).reshape(-1, columns), step, phase)


def _is_gentle(part: Expr, arrays: ParameterArrays, pace: float) -> bool:
    """Whether it is a plain slow wave or curve, such as the seasons, which needs no search."""
    angle = phase_of(part) if isinstance(part, Call) else None
    line = straight_line(angle) if angle else None
    if not line or arrays.values.parameters.changes(part):
        return False
    return bool((abs(_fixed(line[0], arrays)) <= pace).all())


def _fixed(expr: Expr, arrays: ParameterArrays) -> np.ndarray:
    """An expression of parameters and their sums over areas, by (run, group, region)."""

    def look_up(node: Expr) -> np.ndarray:
        match node:
            case Total(_, _, inner, area) | Call("gather", (inner, Text(area))):
                values, unit = _fixed(inner, arrays), arrays.cells.unit_of(area)
                by_region = np.broadcast_to(values, (len(values), *arrays.cells.shape)).sum(axis=1)
                sums = np.zeros((unit.max() + 1, len(values)))
                np.add.at(sums, unit, by_region.T)
                return sums[unit].T[:, None]
        return arrays.of(node)

    return np.atleast_3d(evaluate(expr, look_up))


def _in_columns(
    part: Expr, arrays: ParameterArrays, first: np.ndarray, plan: Plan
) -> tuple[Expr, list[np.ndarray]]:
    """The part in terms of t and numbered columns, each by (segment, run, group, region).

    Between its knots a parameter with a time axis is a straight line, so each segment is searched
    on its own. The first two columns are the segment's ends.
    """
    values, changes = arrays.values, arrays.values.parameters.changes
    dated: list[Expr] = []

    def note(node: Expr) -> Expr | None:
        if isinstance(node, Name | Dated) and changes(node):
            dated.append(node)
        return None

    def kept(array: np.ndarray) -> np.ndarray:
        return array if arrays.kept is None or array.shape[1] == 1 else array[:, arrays.kept]

    rewrite(part, note)
    paths = {node: path_of(values, node) for node in dated}
    if "t" not in names_in(part) and all(path.slopes is None for path in paths.values()):
        return part, []
    runs = max((path.knots.shape[1] for path in paths.values()), default=1)
    knots = [np.broadcast_to(x.knots, (len(x.knots), runs)) for x in paths.values()]
    ends = np.full((1, runs), 1e6)
    edges = np.sort(np.concatenate([-ends, *knots, ends]), axis=0)
    low, high, last = edges[:-1], edges[1:], plan.study.days
    columns = [np.maximum(kept(low), first.T), np.minimum(kept(high), last)]
    columns = [one[:, :, None, None] for one in columns]

    def column(array: np.ndarray) -> Name:
        columns.append(array)
        return Name(str(len(columns) - 1))

    def rule(node: Expr) -> Expr | None:
        if node in paths:
            early, late = low + (high - low) / 4, high - (high - low) / 4
            before, after = values_at(values, node, early), values_at(values, node, late)
            if paths[node].slopes is None:
                return column(kept(before))
            slope = (after - before) / np.maximum(late - early, 1e-300)[:, :, None, None]
            since = call("-", T, column(kept(early[:, :, None, None])))
            return call("+", column(kept(before)), call("*", column(kept(slope)), since))
        if "t" not in names_in(node) and not changes(node):
            return column(_fixed(node, arrays)[None])
        return None

    return rewrite(part, rule), columns
