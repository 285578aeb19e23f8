"""The eigenvalue with the largest real part: of many small matrices, or of one large one."""

import math
from collections.abc import Callable

import numpy as np

Operator = Callable[[np.ndarray], np.ndarray]  # on (batch, route, group, region)
DENSE_UP_TO = 128
_FEW = 32  # matrices, for which LAPACK is quick enough
_FIRST_SQUARINGS, _MOST_SQUARINGS = 5, 10
_TOLERANCE = 1e-11


def of_matrices(matrices: np.ndarray) -> np.ndarray:
    """The leading eigenvalue of each matrix in the last two axes. NaN if an entry is not finite."""
    size = matrices.shape[-1]
    if size == 1:
        return np.where(np.isinf(matrices[..., 0, 0]), np.nan, matrices[..., 0, 0])
    flat = np.ascontiguousarray(matrices).reshape(-1, size, size)
    found = np.full(len(flat), np.nan)
    is_finite = np.isfinite(flat.sum(axis=(1, 2)))
    if size == 2:
        a, b, c, d = flat.reshape(-1, 4).T
        found = (a + d) / 2 + np.sqrt(np.maximum((a - d) ** 2 / 4 + b * c, 0))
    elif len(flat) > _FEW and not (flat < 0).any():
        found = _by_squaring(flat)
    if (rest := is_finite & np.isnan(found)).any():
        found[rest] = np.linalg.eigvals(flat[rest]).real.max(axis=-1)
    return np.where(is_finite, found, np.nan).reshape(matrices.shape[:-2])


def _by_squaring(matrices: np.ndarray) -> np.ndarray:
    """The power method, for matrices with no negative entry. NaN where it does not converge."""
    found, waiting = np.full(len(matrices), np.nan), np.arange(len(matrices))
    ones, power = np.ones((matrices.shape[-1], 1)), matrices
    for squarings in range(1, _MOST_SQUARINGS + 1):
        if squarings % 3 == 1:  # often enough to prevent overflow
            power = power * (1 / power.sum(axis=(1, 2), keepdims=True))
        power = power @ power
        if squarings < _FIRST_SQUARINGS:
            continue
        vector = power @ (power @ ones)
        image = matrices @ vector
        value = image.sum(axis=1, keepdims=True) / vector.sum(axis=1, keepdims=True)
        # Collatz and Wielandt's bound: no eigenvalue is above the largest of these ratios.
        is_done = (image <= (1 + _TOLERANCE) * value * vector).all(axis=(1, 2))
        found[waiting[is_done]] = value[is_done, 0, 0]
        if is_done.all():
            break
        waiting, matrices, power = waiting[~is_done], matrices[~is_done], power[~is_done]
    return found


def of_operator(operator: Operator, shape: tuple[int, int, int], batch: int) -> np.ndarray:
    """The leading eigenvalue for each of a batch, which must be of one if `shape` is large."""
    size = math.prod(shape)

    def applied(vectors: np.ndarray) -> np.ndarray:
        return operator(vectors.reshape(-1, *shape)).reshape(-1, size)

    if batch > 1:
        return of_matrices(np.stack([applied(vector) for vector in np.eye(size)], axis=1))
    if size <= DENSE_UP_TO:
        return of_matrices(applied(np.eye(size))[None])
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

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
            tol=1e-10,
            maxiter=500,
            rng=0,
            return_eigenvectors=False,
        ).real
    except ArpackError:
        return of_matrices(applied(np.eye(size))[None]) if size <= 2000 else np.array([np.nan])
