"""The eigenvalue with the largest real part, of a matrix that is known by its action."""

import math
from collections.abc import Callable

import numpy as np

Operator = Callable[[np.ndarray], np.ndarray]  # on (batch, kind, group, region)
_DENSE_UP_TO = 128


def _largest_real(matrices: np.ndarray) -> np.ndarray:
    if matrices.shape[-1] == 1:
        largest = matrices[..., 0, 0]
    else:
        largest = np.linalg.eigvals(np.nan_to_num(matrices, posinf=0, neginf=0)).real.max(axis=-1)
    return np.where(np.isfinite(matrices).all(axis=(-1, -2)), largest, np.nan)


def of_separate_regions(operator: Operator, kinds: int, groups: int, regions: int) -> np.ndarray:
    """The leading eigenvalue when regions do not affect each other: the largest of their own."""
    size = kinds * groups
    basis = np.broadcast_to(
        np.eye(size).reshape(size, 1, kinds, groups, 1), (size, 1, kinds, groups, regions)
    )
    columns = np.stack([operator(vector).reshape(-1, size, regions) for vector in basis], axis=-1)
    return _largest_real(columns.swapaxes(1, 2)).max(axis=1)


def of_coupled(operator: Operator, shape: tuple[int, int, int], tolerance: float) -> np.ndarray:
    """The leading eigenvalue of the whole system, by Arnoldi's method if it is large."""
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    size = math.prod(shape)

    def applied(vectors: np.ndarray) -> np.ndarray:
        return operator(vectors.reshape(-1, *shape)).reshape(-1, size)

    if size <= _DENSE_UP_TO:
        return _largest_real(applied(np.eye(size))[None])
    start = applied(np.ones(size))[0]
    if not np.isfinite(start).all():
        return np.array([np.nan])
    if not start.any():
        return np.zeros(1)
    matrix = LinearOperator((size, size), matvec=lambda vector: applied(vector)[0], dtype=float)
    try:
        return eigs(
            matrix,
            1,
            which="LR",
            v0=np.ones(size),
            tol=tolerance,
            maxiter=500,
            rng=0,
            return_eigenvectors=False,
        ).real
    except ArpackError:
        return _largest_real(applied(np.eye(size))[None]) if size <= 2000 else np.array([np.nan])
