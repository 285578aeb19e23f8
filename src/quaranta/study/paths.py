"""Expressions of parameters through time: dated values and drift, as straight segments."""

from dataclasses import dataclass

import numpy as np

from quaranta.study.expressions.expression import Call, Dated, Expr, Name, dated_in, names_in
from quaranta.study.expressions.interpolation import interpolate
from quaranta.study.parameters import PATH, Parameters, Values

# What bends between two knots is followed in pieces, which cuts its error by their number squared.
_PIECES, _MOST_KNOTS = 64, 4000


@dataclass(frozen=True, eq=False)
class Path:
    """Segment 0 ends at the first knot, and segment k + 1 begins at knot k."""

    knots: np.ndarray  # (knot, run), ascending
    starts: np.ndarray  # (segment, run, group, region): the value as each begins
    slopes: np.ndarray | None  # the change in a day; None if every segment is level


def values_at(values: Values, expr: Expr, times: np.ndarray) -> np.ndarray:
    """An expression of parameters at these times, by (time, run, group, region)."""
    return _AtTimes(values, np.asarray(times, dtype=float).reshape(len(times), -1)).series(expr)


def path_of(values: Values, expr: Expr, level_on: np.ndarray | None = None) -> Path:
    """The whole course of an expression that has a time axis.

    With `level_on`, a slope becomes steps, which begin at its knots and on those days.
    """
    parameters = values.parameters
    dated, knots = _dated_behind(parameters, expr), knots_of(values, expr)
    drifts = not parameters.dependencies(names_in(expr)).isdisjoint(parameters.drifts)
    is_sloped = drifts or any(one.is_linear for one in dated)
    if is_sloped and level_on is not None:
        knots = _merged([knots, level_on[:, None].astype(float)])
    elif is_sloped and _degree(parameters, expr, {}) > 1:
        knots = _subdivided(knots)
    after = _AtTimes(values, knots).series(expr)
    before = after
    if not all(one.is_linear for one in dated):
        before = _AtTimes(values, knots, just_before=True).series(expr)
    starts = np.concatenate([before[:1], after])
    if not is_sloped or level_on is not None:
        return Path(knots, starts, None)
    spans = np.diff(knots, axis=0)[:, :, None, None]
    slopes = np.zeros(starts.shape)
    np.divide(before[1:] - after[:-1], spans, out=slopes[1:-1], where=spans > 0)
    return Path(knots, starts, slopes)


def knots_of(values: Values, expr: Expr) -> np.ndarray:
    """The days on which an expression may jump or turn, by (knot, run)."""
    parameters = values.parameters
    used = parameters.dependencies(names_in(expr))
    days = [values.knots(one) for one in _dated_behind(parameters, expr)]
    days += [drift.days[:, None] for name, drift in parameters.drifts.items() if name in used]
    return _merged(days) if days else np.empty((0, 1))


def extremes(values: Values, expr: Expr) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest that an expression of parameters ever is, in each run and cell."""
    if not values.parameters.changes(expr):
        return values(expr), values(expr)
    starts = path_of(values, expr).starts
    return starts.min(axis=0), starts.max(axis=0)


def _dated_behind(parameters: Parameters, expr: Expr) -> list[Dated]:
    chains, used = parameters.in_effect(), parameters.dependencies(names_in(expr))
    return dated_in(expr) + [one for name in used for step in chains[name] for one in step.dated]


def _merged(days: list[np.ndarray]) -> np.ndarray:
    runs = max(one.shape[1] for one in days)
    knots = np.concatenate([np.broadcast_to(one, (len(one), runs)) for one in days])
    return np.unique(knots)[:, None] if runs == 1 else np.sort(knots, axis=0)


def _subdivided(knots: np.ndarray) -> np.ndarray:
    pieces = int(np.clip(_MOST_KNOTS // len(knots), 1, _PIECES))
    shares = np.arange(pieces)[:, None] / pieces
    inside = knots[:-1, None] + shares * np.diff(knots, axis=0)[:, None]
    return np.concatenate([inside.reshape(-1, knots.shape[1]), knots[-1:]])


def _degree(parameters: Parameters, expr: Expr, known: dict[str, int]) -> int:
    """Between knots, 0 if the expression is level, 1 if it is straight, and more if it bends.

    Drift counts as level, because whatever follows it is taken to be straight between its knots.
    """
    match expr:
        case Name(name) if name in parameters.changing:
            if name not in known:
                known[name] = 0
                for setting in parameters.in_effect()[name]:
                    from_r0 = parameters.from_r0
                    value = from_r0[1] if from_r0 and setting is from_r0[0] else setting.value
                    if isinstance(value, Expr):
                        known[name] = max(known[name], _degree(parameters, value, known))
            return known[name]
        case Dated():
            inner = max((_degree(parameters, x, known) for x in expr.values), default=0)
            return inner + 1 if expr.is_linear else inner
        case Call(function, args):
            degrees = [_degree(parameters, arg, known) for arg in args]
            if function in ("+", "-", "negate") or (function == "/" and not degrees[1]):
                return max(degrees)
            return sum(degrees) if function == "*" else 2 * any(degrees)
    return 0


class _AtTimes(Values):
    """Values in which whatever has a time axis has it first."""

    def __init__(self, constant: Values, times: np.ndarray, just_before: bool = False) -> None:
        super().__init__(constant.parameters, constant.solved)
        self._constant, self._times, self._just_before = constant, times, just_before

    def series(self, expr: Expr) -> np.ndarray:
        values = self(expr)
        return np.broadcast_to(
            values, np.broadcast_shapes(values.shape, (*self._times.shape, 1, 1))
        )

    def knots(self, dated: Dated) -> np.ndarray:
        return self._constant.knots(dated)

    def _look_up(self, node: Expr) -> np.ndarray:
        if isinstance(node, Dated):
            return self._dated(node, self._times, self._just_before)
        return super()._look_up(node)

    def _work_out(self, name: str) -> None:
        if name not in self.parameters.changing:
            self._known[name] = self._constant[name]
            return
        super()._work_out(name)
        if drift := self.parameters.drifts.get(name):
            paths = self._constant[PATH].ravel().astype(int)
            factors = np.exp(drift.log_factors[paths]).swapaxes(0, 1)[:, None]
            factor = interpolate(drift.days[:, None], factors, self._times, True, False)
            self._known[name] = np.minimum(self._known[name] * factor, drift.highest)

    def _from_r0(self, solved: np.ndarray, r0: Expr) -> np.ndarray:
        """The parameter is solved for day 0, and then follows its R0 in proportion."""
        return solved * self(r0) / self._constant(r0) if self.parameters.changes(r0) else solved
