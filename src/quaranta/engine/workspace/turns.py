"""Finding every day on which an expression of t turns, for many sets of numbers at once.

Time is cut where each turn switches, the innermost first. Within a piece the next turn's margin is
then either straight, and solved at once, or smooth, and closed in on by interval arithmetic.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from quaranta.engine.compile.clock import ROUNDINGS, STEPWISE, T, margin_of, phase_of
from quaranta.engine.kernel.workspace import INSIDE
from quaranta.engine.workspace.intervals import Bounds, bounds_of
from quaranta.study.expressions.evaluate import evaluate
from quaranta.study.expressions.expression import Call, Expr, Name, names_in

MOST_TURNS = 1_000_000  # in one run
_NARROWEST = 1e-8  # days; over less, any margin is taken to be straight
_MOST_PIECES = 200_000  # worked on together
_SATURATED = 16.0  # beyond this, exp and tanh hold no pulse


class TooManyTurns(Exception):
    pass


@dataclass(frozen=True)
class _Pieces:
    """Spans of time, each for one row of `numbers`. Name("3") stands for column 3."""

    numbers: np.ndarray
    row: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def only(self, kept: np.ndarray) -> "_Pieces":
        return _Pieces(self.numbers, self.row[kept], self.low[kept], self.high[kept])

    def value(self, expr: Expr, time: np.ndarray) -> np.ndarray:
        def look_up(node: Expr) -> np.ndarray:
            assert isinstance(node, Name)
            return time if node == T else self.numbers[self.row, int(node.name)]

        return np.broadcast_to(evaluate(expr, look_up), time.shape)

    def bounds(self, expr: Expr) -> Bounds:
        middle = (self.low + self.high) / 2
        return bounds_of(expr, (self.low, self.high), lambda node: self.value(node, middle))

    def inner(self) -> "_Pieces":
        """Without the very ends, where an inner turn may have switched already."""
        shrunk = replace(self, low=self.low + INSIDE, high=self.high - INSIDE)
        return shrunk.only(shrunk.low < shrunk.high)

    def split(self, parts: int) -> "_Pieces":
        edges = np.linspace(self.low, self.high, parts + 1, axis=1)
        row = np.repeat(self.row, parts)
        return _Pieces(self.numbers, row, edges[:, :-1].ravel(), edges[:, 1:].ravel())

    def cut(self, rows: np.ndarray, days: np.ndarray) -> "_Pieces":
        row, low, high = np.r_[self.row, rows], np.r_[self.low, days], np.r_[self.high, days]
        order = np.lexsort((low, row))
        return _Pieces(self.numbers, row[order], low[order], high[np.lexsort((high, row))])


def turning_days(expr: Expr, numbers: np.ndarray, step: float, phase: float) -> np.ndarray:
    """The days of each row of `numbers`, padded with infinity. Columns 0 and 1 hold its range.

    Where a smooth function's argument changes by more than `phase` within `step` days, days are
    added between which it does not.
    """
    pieces = _Pieces(numbers, np.arange(len(numbers)), numbers[:, 0], numbers[:, 1])
    found: list[tuple[np.ndarray, np.ndarray]] = []
    with np.errstate(all="ignore"):
        for node in dict.fromkeys(_innermost_first(expr, through_steps=True)):
            if (margin := margin_of(node)) is not None:
                roots = _roots(pieces.inner(), margin, node.function in ROUNDINGS)
                found, pieces = found + roots, pieces.cut(*_joined(roots))
        for node in dict.fromkeys(_innermost_first(expr, through_steps=False)):
            if step and (angle := phase_of(node)) is not None:
                limit = np.inf if node.function in ("sin", "cos") else _SATURATED
                found += _landmarks(pieces.inner(), angle, limit, step, phase)
    rows, days = _joined(found)
    order, counts = np.argsort(rows, kind="stable"), np.bincount(rows, minlength=len(numbers))
    table = np.full((len(numbers), counts.max()), np.inf)
    table[np.arange(counts.max()) < counts[:, None]] = days[order]
    return table


def _joined(found: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    rows, days = zip((np.empty(0, dtype=int), np.empty(0)), *found, strict=True)
    return np.concatenate(rows), np.concatenate(days)


def _innermost_first(expr: Expr, through_steps: bool) -> Iterator[Call]:
    if isinstance(expr, Call) and "t" in names_in(expr):
        if through_steps or expr.function not in STEPWISE:
            for arg in expr.args:
                yield from _innermost_first(arg, through_steps)
        yield expr


def _degree(expr: Expr) -> int:
    """Between turns, 0 if the expression is level, 1 if it is straight, and more if it bends."""
    if not isinstance(expr, Call) or expr.function in STEPWISE:
        return int(expr == T)
    degrees = [_degree(arg) for arg in expr.args]
    if expr.function in ("+", "-", "negate", "abs", "min", "max", "if"):
        return max(degrees)
    if expr.function == "*" or (expr.function == "/" and not degrees[1]):
        return sum(degrees)
    return 2 * any(degrees)


def _refined(
    pieces: _Pieces, is_open: Callable[[_Pieces], np.ndarray], parts: int
) -> Iterator[tuple[_Pieces, bool]]:
    """The open pieces at each level of splitting them, and whether it is their last."""
    waiting = [pieces]
    while waiting:
        pieces = waiting.pop()
        pieces = pieces.only(is_open(pieces))
        if len(pieces.row) > _MOST_PIECES and pieces.row[0] < pieces.row[-1]:
            is_early = pieces.row <= (pieces.row[0] + pieces.row[-1]) // 2
            waiting += [pieces.only(is_early), pieces.only(~is_early)]
            continue
        # So many for one row come of a margin that is 0 all along, such as sin(t) − sin(t).
        is_last = (pieces.high - pieces.low < _NARROWEST) | (len(pieces.row) > _MOST_PIECES)
        if is_last.any():
            yield pieces.only(is_last), True
        if not is_last.all():
            yield pieces.only(~is_last), False
            waiting.append(pieces.only(~is_last).split(parts))


def _roots(pieces: _Pieces, margin: Expr, whole: bool) -> list[tuple[np.ndarray, np.ndarray]]:
    """The rows and days at which a margin passes 0, or with `whole` any whole number."""

    def may_pass(some: _Pieces) -> np.ndarray:
        low, high = some.bounds(margin)
        return np.floor(low) < np.floor(high) if whole else (low <= 0) & (high >= 0) & (low < high)

    if _degree(margin) <= 1:
        return [_straight_roots(pieces, margin, whole)]
    return [_straight_roots(x, margin, whole) for x, last in _refined(pieces, may_pass, 8) if last]


def _straight_roots(pieces: _Pieces, margin: Expr, whole: bool) -> tuple[np.ndarray, np.ndarray]:
    first, last = pieces.value(margin, pieces.low), pieces.value(margin, pieces.high)
    least, most = np.minimum(first, last), np.maximum(first, last)
    if whole:
        counts = np.nan_to_num(np.floor(most) - np.floor(least), posinf=0)
    else:
        counts = 1.0 * (((first > 0) != (last > 0)) | ((first < 0) != (last < 0)))
    if np.bincount(pieces.row, counts).max(initial=0) > MOST_TURNS:
        raise TooManyTurns
    piece = np.repeat(np.arange(len(counts)), counts.astype(int))
    level = np.zeros(len(piece))
    if whole:
        level = np.floor(least[piece]) + 1 + np.arange(len(piece)) - np.searchsorted(piece, piece)
    gone = np.nan_to_num((level - first[piece]) / (last - first)[piece]).clip(0, 1)
    days = pieces.low[piece] + gone * (pieces.high - pieces.low)[piece]
    # Rounded, so that two spellings of one condition give the very same days.
    return pieces.row[piece], days.round(11)


def _landmarks(
    pieces: _Pieces, angle: Expr, limit: float, step: float, phase: float
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Rows and days between which `angle`, while within ±`limit`, changes by `phase` at most."""

    def is_fast(some: _Pieces) -> np.ndarray:
        low, high = some.bounds(angle)
        return np.clip(high, -limit, limit) - np.clip(low, -limit, limit) > phase

    found = []
    for fast, _ in _refined(pieces, is_fast, 2):
        short = fast.only(fast.high - fast.low <= step)
        found += [(short.row, day) for day in (short.low, (short.low + short.high) / 2, short.high)]
    return found
