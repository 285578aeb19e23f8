"""The block algebra, against dense matrices."""

import numpy as np
import pytest
from scipy import sparse

from quaranta.fitting.drift import arrow
from quaranta.fitting.drift.arrow import Blocks, Jacobian, Precision


@pytest.mark.parametrize(("count", "own", "shared"), [(4, 3, 2), (1, 6, 2), (3, 2, 0), (1, 0, 4)])
def test_blocks_give_what_dense_matrices_give(count, own, shared, monkeypatch):
    monkeypatch.setattr(arrow, "_ROWS_AT_ONCE", 3)
    rng, size, data = np.random.default_rng(0), count * own + shared, 7 * count - 1
    rows = np.append(rng.permutation(data), -1).reshape(count, 7)
    blocks = Blocks(shared + np.arange(count * own).reshape(count, own), np.arange(shared), rows)
    jacobian = Jacobian(blocks, rng.normal(size=(count, 7, own + shared)) * (rows >= 0)[..., None])
    dense = np.zeros((data + 1, size))
    for block in range(count):
        dense[np.ix_(rows[block], [*blocks.local[block], *blocks.shared])] = jacobian.values[block]
    dense, weights, vectors = dense[:-1], rng.random(data), rng.normal(size=(5, size))
    covariance = np.linalg.inv(dense.T * weights @ dense + 2 * np.eye(size))

    precision = Precision(blocks, jacobian.information(weights), 2 * sparse.eye_array(size).tocsr())
    assert jacobian.times(vectors, data) == pytest.approx(vectors @ dense.T)
    assert jacobian.transposed_times(weights[None], size)[0] == pytest.approx(weights @ dense)
    assert precision.solve(vectors) == pytest.approx(vectors @ covariance)
    assert np.cov(precision.draws(40_000, rng).T) == pytest.approx(covariance, abs=0.015)
    series = [blocks.local.reshape(-1, 2 if own % 2 == 0 else 3)] if own else []
    for positions in series + ([blocks.shared[None]] if shared else []):
        expected = sum(covariance[np.ix_(row, row)] for row in positions)
        assert precision.covariance_sum(positions) == pytest.approx(expected)
