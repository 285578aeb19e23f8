"""Linear algebra for unknowns that fall into independent blocks, joined by a few shared ones.

Such a precision matrix has the shape of an arrow. Each block, such as a region without travel, is
solved by itself, so the work grows in step with the regions. One block holds any dense problem.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

_ROWS_AT_ONCE = 1500


@dataclass(frozen=True, eq=False)
class Blocks:
    """Which entries of the vector of unknowns, and which data, belong to each block."""

    local: np.ndarray  # (block, unknown): positions in the vector
    shared: np.ndarray  # positions in the vector
    rows: np.ndarray  # (block, row): positions among the data, in order of time; −1 pads

    def by_block(self, values: np.ndarray) -> np.ndarray:
        """Values of the data, (…, datum), as (…, block, row)."""
        return np.where(self.rows >= 0, values[..., self.rows], 0.0)


@dataclass(frozen=True, eq=False)
class Jacobian:
    """Derivatives of the data's means by the unknowns. Batches of vectors are (vector, entry)."""

    blocks: Blocks
    values: np.ndarray  # (block, row, the block's own unknowns and then the shared ones)

    def times(self, moves: np.ndarray, data: int) -> np.ndarray:
        """The change in each of the `data` means, for each move of the unknowns."""
        blocks, (count, _, _) = self.blocks, self.values.shape
        shared = np.broadcast_to(moves.T[blocks.shared], (count, len(blocks.shared), len(moves)))
        by_block = self.values @ np.concatenate([moves.T[blocks.local], shared], axis=1)
        changes = np.zeros((len(moves), data))
        changes[:, blocks.rows[blocks.rows >= 0]] = by_block[blocks.rows >= 0].T
        return changes

    def transposed_times(self, values: np.ndarray, unknowns: int) -> np.ndarray:
        blocks, own = self.blocks, self.blocks.local.shape[1]
        by_block = blocks.by_block(values).swapaxes(0, 1) @ self.values
        sums = np.zeros((len(values), unknowns))
        sums[:, blocks.local] = by_block[..., :own].swapaxes(0, 1)
        sums[:, blocks.shared] = by_block[..., own:].sum(axis=0)
        return sums

    def information(self, weights: np.ndarray) -> np.ndarray:
        """Jᵀ W J for each block."""
        roots = np.sqrt(self.blocks.by_block(weights))[..., None]
        if len(self.values) > 1 or roots.size <= _ROWS_AT_ONCE:
            weighted = self.values * roots
            return weighted.swapaxes(1, 2) @ weighted
        # Early data do not depend on later unknowns, and leaving those out saves two thirds.
        total = np.zeros((self.values.shape[2],) * 2)
        for first in range(0, roots.size, _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            used = np.flatnonzero(self.values[0, rows].any(axis=0))
            weighted = self.values[0, rows][:, used] * roots[0, rows]
            total[np.ix_(used, used)] += weighted.T @ weighted
        return total[None]


class Precision:
    """The data's information plus the prior's precision, factorised."""

    def __init__(self, blocks: Blocks, information: np.ndarray, prior: sparse.csr_array) -> None:
        """The prior is the same in each block, and does not join local unknowns to shared ones."""
        self.blocks, self.size, own = blocks, prior.shape[0], blocks.local.shape[1]
        local_prior = prior[blocks.local[0]][:, blocks.local[0]].toarray()
        shared_prior = prior[blocks.shared][:, blocks.shared].toarray()
        cross = information[:, :own, own:]
        self._local_root = _inverse_roots(information[:, :own, :own] + local_prior)
        whitened = self._local_root @ cross
        self._follows = self._local_root.swapaxes(1, 2) @ whitened  # locals, per shared unknown
        flat = whitened.reshape(len(whitened) * own, len(blocks.shared))
        rest = information[:, own:, own:].sum(axis=0) - flat.T @ flat + shared_prior
        self._shared_root = _inverse_roots(rest[None])[0]

    def solve(self, vectors: np.ndarray) -> np.ndarray:
        """The covariance times each vector. Entries outside the blocks come back as 0."""
        local = vectors.T[self.blocks.local]
        shared = vectors.T[self.blocks.shared] - (self._follows.swapaxes(1, 2) @ local).sum(axis=0)
        return self._coloured(self._local_root @ local, self._shared_root @ shared)

    def draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Normal draws with this precision and a mean of 0."""
        local = rng.standard_normal((*self.blocks.local.shape, count))
        return self._coloured(local, rng.standard_normal((len(self.blocks.shared), count)))

    def covariance_sum(self, positions: np.ndarray) -> np.ndarray:
        """The covariance of each row of these positions with itself, added up over the rows."""
        blocks = self.blocks
        if positions[0, 0] in blocks.shared:
            root = self._shared_root[:, np.searchsorted(blocks.shared, positions[0])]
            return root.T @ root
        order = np.argsort(blocks.local[0])
        own = positions[np.isin(positions[:, 0], blocks.local[0])]
        total = np.zeros((positions.shape[1],) * 2)
        for columns in order[np.searchsorted(blocks.local[0], own, sorter=order)]:
            root = self._local_root[:, :, columns].reshape(-1, len(columns))
            through_shared = self._shared_root @ self._follows[:, columns].swapaxes(1, 2)
            through_shared = through_shared.reshape(-1, len(columns))
            total += root.T @ root + through_shared.T @ through_shared
        return total

    def _coloured(self, local: np.ndarray, shared: np.ndarray) -> np.ndarray:
        shared = self._shared_root.T @ shared
        vectors = np.zeros((self.size, shared.shape[1]))
        vectors[self.blocks.shared] = shared
        vectors[self.blocks.local] = (
            self._local_root.swapaxes(1, 2) @ local - self._follows @ shared
        )
        return vectors.T


def _inverse_roots(matrices: np.ndarray) -> np.ndarray:
    """For each matrix A, the lower triangular R with Rᵀ R = A⁻¹."""
    if not matrices.size:
        return matrices
    diagonal = np.einsum("bii->bi", matrices)
    diagonal *= 1 + 1e-12  # or rounding could leave a nearly singular one indefinite
    return np.array([linalg.lapack.dtrtri(x, lower=1)[0] for x in np.linalg.cholesky(matrices)])
