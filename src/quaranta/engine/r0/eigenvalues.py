"""The eigenvalue with the largest real part: of many small matrices, or of one large one."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

Operator = Callable[[np.ndarray], np.ndarray]  # on (batch, route, group, region)
DENSE_UP_TO = 128
_FEW = 32  # matrices, for which LAPACK is quick enough
_FIRST_SQUARINGS, _MOST_SQUARINGS = 5, 10
_TOLERANCE = 1e-11
_SMALL = 5  # rows, up to which products are quicker along the batch than matrix by matrix


@dataclass
class LastSolved:
    """The last large operator that was solved, so that a multiple of it need not be."""

    image: np.ndarray | None = None  # of a vector with random entries
    eigenvalue: float = math.nan

    def factor_to(self, image: np.ndarray) -> float | None:
        """The positive number by which another operator is this one's multiple, if it is one."""
        if self.image is None:
            return None
        factor = float(abs(image).sum() / abs(self.image).sum())
        return factor if (abs(image - factor * self.image) <= 1e-13 * abs(image)).all() else None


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
    is_small = matrices.shape[-1] <= _SMALL
    times = partial(np.einsum, "bij,bjk->bik") if is_small else np.matmul
    laid_out = np.asfortranarray if is_small else np.asarray
    power = matrices = laid_out(matrices)
    for squarings in range(1, _MOST_SQUARINGS + 1):
        if squarings % 3 == 1:  # often enough to prevent overflow
            power = power * (1 / power.sum(axis=(1, 2), keepdims=True))
        power = times(power, power)
        if squarings < _FIRST_SQUARINGS:
            continue
        vector = times(power, times(power, np.ones_like(power[:, :, :1])))
        image = times(matrices, vector)
        value = image.sum(axis=1, keepdims=True) / vector.sum(axis=1, keepdims=True)
        # Collatz and Wielandt's bound: no eigenvalue is above the largest of these ratios.
        is_done = (image <= (1 + _TOLERANCE) * value * vector).all(axis=(1, 2))
        found[waiting[is_done]] = value[is_done, 0, 0]
        if is_done.all():
            break
        waiting = waiting[~is_done]
        matrices, power = laid_out(matrices[~is_done]), laid_out(power[~is_done])
    return found


def of_operator(
    operator: Operator, shape: tuple[int, int, int], batch: int, last: LastSolved
) -> np.ndarray:
    """The leading eigenvalue for each of a batch, which must be of one if `shape` is large."""
    size = math.prod(shape)

    def applied(vectors: np.ndarray) -> np.ndarray:
        return operator(vectors.reshape(-1, *shape)).reshape(-1, size)

    if batch > 1:
        return of_matrices(np.stack([applied(vector) for vector in np.eye(size)], axis=1))
    if size <= DENSE_UP_TO:
        return of_matrices(applied(np.eye(size))[None])
    (image,) = applied(np.random.default_rng(0).uniform(0.5, 1.5, size))
    if not np.isfinite(image).all():
        return np.array([np.nan])
    if not image.any():
        return np.zeros(1)
    if (factor := last.factor_to(image)) is None:
        last.image, last.eigenvalue, factor = image, _by_arnoldi(applied, size), 1.0
    return np.array([factor * last.eigenvalue])


def _by_arnoldi(applied: Callable[[np.ndarray], np.ndarray], size: int) -> float:
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    matrix = LinearOperator((size, size), matvec=lambda vector: applied(vector)[0], dtype=float)
    options = {"tol": 1e-10, "maxiter": 500, "rng": 0, "return_eigenvectors": False}
    try:
        return float(eigs(matrix, 1, which="LR", v0=np.ones(size), **options)[0].real)
    except ArpackError:
        return float(of_matrices(applied(np.eye(size)))) if size <= 2000 else math.nan
