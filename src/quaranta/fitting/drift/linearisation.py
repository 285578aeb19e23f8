"""The model's Jacobian by finite differences, from as few runs as its regions allow."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from quaranta.fitting.drift.arrow import Blocks, Jacobian, Precision
from quaranta.fitting.drift.unknowns import Unknowns

# Vectors of unknowns to the logarithm of each datum's mean, with NaN for a run that fails.
LogMeans = Callable[[np.ndarray], np.ndarray]

_STEP = 1e-4
_STRIDE = 0.25  # for a constant that acts only in jumps, as a day does in a daily model
_NUMBERS_AT_ONCE = 4e6


def blocks_of(
    unknowns: Unknowns, active: np.ndarray, day: np.ndarray, block: np.ndarray | None
) -> Blocks:
    """The `active` unknowns and the data, split by each datum's `block`, or else kept whole."""
    own = [x.own[:, active[x.own[0]]] for x in unknowns.families if x.own is not None]
    local = np.hstack(own) if own and block is not None else None
    if local is None or block is None:
        local = np.concatenate([np.empty(0, int), *(part.ravel() for part in own)])[None]
        block = np.zeros(len(day), dtype=int)
    order, counts = np.lexsort((day, block)), np.bincount(block, minlength=len(local))
    rows = np.full((len(local), counts.max()), -1)
    rows[np.arange(counts.max()) < counts[:, None]] = order
    return Blocks(local, np.setdiff1d(np.flatnonzero(active), local), rows)


def jacobian_at(
    point: np.ndarray, log_means: LogMeans, blocks: Blocks, unknowns: Unknowns
) -> Jacobian:
    """One run moves the same unknown of every block, since no block feels another's."""
    (count, own), shared = blocks.local.shape, blocks.shared
    # A common part moves the data as all the labels' own parts do together, so it needs no run.
    sums = unknowns.common_parts()[blocks.local[0]][:, shared]
    moved = np.flatnonzero(sums.sum(axis=0) == 0)
    directions = [*blocks.local.T, *shared[moved, None]]
    columns = np.concatenate([np.arange(own), own + moved])
    values = np.zeros((count, blocks.rows.shape[1], own + len(shared)))

    def fill(chosen: np.ndarray, step: float) -> None:
        points = np.tile(point, (len(chosen) + 1, 1))
        for row, index in enumerate(chosen, start=1):
            points[row, directions[index]] += step
        found = log_means(points)
        slopes = np.nan_to_num((found[1:] - found[0]) / step, posinf=0, neginf=0)
        values[:, :, columns[chosen]] = np.moveaxis(blocks.by_block(slopes), 0, -1)

    at_once = max(int(_NUMBERS_AT_ONCE / max(blocks.rows.size, len(point))), 1)
    for first in range(0, len(directions), at_once):
        fill(np.arange(first, min(first + at_once, len(directions))), _STEP)
    constants = [i for i, moves in enumerate(directions) if unknowns.day[moves[0]] == -np.inf]
    if flat := [i for i in constants if not values[:, :, columns[i]].any()]:
        fill(np.array(flat), _STRIDE)
    for block in values if sums.nnz else ():
        block[:, own:] += block[:, :own] @ sums
    return Jacobian(blocks, values)


def are_separate(
    point: np.ndarray, log_means: LogMeans, blocks: Blocks, rng: np.random.Generator
) -> bool:
    """Whether moving the unknowns of some blocks leaves the other blocks' data as they were."""
    count = len(blocks.local)
    # Each block is moved in one of these runs in which any given other block is not.
    digits = np.arange(count) >> np.arange(max(count - 1, 1).bit_length())[:, None] & 1
    is_moved = np.vstack([digits, 1 - digits]).astype(bool)
    points = np.tile(point, (len(is_moved) + 1, 1))
    points[1:, blocks.local] += is_moved[..., None] * rng.normal(0, 0.02, blocks.local.shape)
    found = log_means(points)
    changes = abs(blocks.by_block(found[1:] - found[0])).max(axis=2)
    return not (changes[~is_moved] > 1e-4).any()


@dataclass(frozen=True, eq=False)
class Linearisation:
    """The model about one point, with the weights of the data and the posterior's precision."""

    point: np.ndarray
    log_means: np.ndarray
    jacobian: Jacobian
    weights: np.ndarray
    precision: Precision

    def straightened(
        self, moves: np.ndarray, log_means: LogMeans, rounds: int, enough: float = 0.0
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Points near `point + moves` at which the model does what its linearisation promised.

        Growth compounds, so a move that is harmless to first order can end far from the data.
        Also returns each point's log means, and its weighted squared distance from the promise.
        """
        promised = self.log_means + self.jacobian.times(moves, len(self.log_means))
        points = self.point + moves
        found = log_means(points)
        misses = self._misses(promised, found)
        damping = np.ones((len(points), 1))
        for _ in range(rounds):
            if not len(open_ := np.flatnonzero((misses > enough) & (misses < np.inf))):
                break
            gaps = (promised[open_] - found[open_]) * self.weights
            pull = self.jacobian.transposed_times(gaps, len(self.point))
            tried = points[open_] + damping[open_] * self.precision.solve(pull)
            gives = log_means(tried)
            closer = self._misses(promised[open_], gives)
            is_better = closer < misses[open_]
            damping[open_[~is_better]] /= 3
            kept = open_[is_better]
            points[kept], found[kept], misses[kept] = (x[is_better] for x in (tried, gives, closer))
        return points, found, misses

    def _misses(self, promised: np.ndarray, found: np.ndarray) -> np.ndarray:
        return np.nan_to_num((promised - found) ** 2 @ self.weights, nan=np.inf, posinf=np.inf)
