"""The most probable unknowns, with the steps and dispersions that the marginal likelihood gives."""

from collections.abc import Callable

import numpy as np

from quaranta.fitting.drift.arrow import Blocks, Jacobian, Precision
from quaranta.fitting.drift.linearisation import Linearisation, jacobian_at
from quaranta.fitting.drift.objective import DriftObjective
from quaranta.fitting.drift.walks import joint_precision

_SHARES = np.array([1, 0.5, 0.2, 0.05])[:, None]  # of a Gauss–Newton step, tried side by side
_SETTLED_SCALES = 0.03  # in the logarithm of a step size or a dispersion
# A Jacobian that takes this many runs serves for several steps.
_COSTLY, _STEPS_FROM_A_COSTLY_ONE = 400, 3
_DRAWS_FOR_VARIANCES = 48


class ModeSearch:
    """Damped Gauss–Newton steps. Between them, the priors' scales and the dispersions move."""

    def __init__(self, objective: DriftObjective, start: np.ndarray, seed: list[int]) -> None:
        self.objective, self.point, self.seed = objective, start, seed
        self.walks = objective.unknowns.walks
        self.log_means = np.empty(0)

    def search(
        self,
        blocks: Blocks,
        most: int,
        *,
        is_final: bool,
        on_step: Callable[[], None] = lambda: None,
    ) -> tuple[Linearisation, bool]:
        """Take up to `most` Jacobians. Returns the last linearisation, and whether it settled."""
        objective = self.objective
        self.log_means = objective.log_means(self.point[None])[0]
        # A fall in the cost this small moves each unknown by about a tenth of its uncertainty.
        enough = max(0.005 * (blocks.local.size + len(blocks.shared)), 0.05 if is_final else 1)
        enough *= 1 if is_final else 5
        is_settled = False
        for _ in range(most):
            jacobian = None  # so that two large ones are never held at once
            jacobian = jacobian_at(self.point, objective.log_means, blocks, objective.unknowns)
            steps = _STEPS_FROM_A_COSTLY_ONE if jacobian.values.shape[2] > _COSTLY else 1
            for step in range(steps):
                gain, moved = self._step(jacobian, is_final, enough)
                if step == 0:
                    is_settled = gain < enough and moved < _SETTLED_SCALES
                if is_settled:
                    break
            on_step()
            if is_settled:
                break
        assert jacobian is not None
        weights = self.objective.working(self.log_means).information
        return self.linearised(jacobian, weights), is_settled

    def linearised(self, jacobian: Jacobian, weights: np.ndarray) -> Linearisation:
        prior = joint_precision(self.walks, len(self.point))
        precision = Precision(jacobian.blocks, jacobian.information(weights), prior)
        return Linearisation(self.point, self.log_means, jacobian, weights, precision)

    def _step(self, jacobian: Jacobian, moves_scales: bool, enough: float) -> tuple[float, float]:
        """Returns the fall in the cost, and the largest change in the logarithm of a scale."""
        objective, size = self.objective, len(self.point)
        working, prior = objective.working(self.log_means), joint_precision(self.walks, size)
        linear = self.linearised(jacobian, working.curvature)
        gradient = jacobian.transposed_times(working.gradient[None], size) + prior @ self.point
        move = -linear.precision.solve(gradient)
        expected = -float(gradient[0] @ move[0]) / 2

        def costs(points: np.ndarray, log_means: np.ndarray) -> np.ndarray:
            of_prior = (points @ prior * points).sum(axis=1) / 2
            return of_prior + objective.costs(log_means, working.trust)

        before, gain = costs(self.point[None], self.log_means[None])[0], 0.0
        for shares in (_SHARES, _SHARES[1:] / 20):
            close = max(0.1 * expected, enough)
            points, log_means, _ = linear.straightened(shares * move, objective.log_means, 3, close)
            found = costs(points, log_means)
            if found[best := found.argmin()] < before:
                gain, self.point, self.log_means = (
                    before - found[best],
                    points[best],
                    log_means[best],
                )
                break
            if expected < enough:
                break
        # Far from the mode, the misfit would be taken for noise.
        is_near = gain < 0.5 * len(self.log_means)
        return gain, self._move_scales(linear) if moves_scales and is_near else 0.0

    def _move_scales(self, linear: Linearisation) -> float:
        before = self._scales()
        self.walks = [
            walk.updated(self.point, linear.precision.covariance_sum(walk.positions))
            if walk.is_estimated
            else walk
            for walk in self.walks
        ]
        moves = linear.precision.draws(_DRAWS_FOR_VARIANCES, np.random.default_rng(self.seed))
        variances = (linear.jacobian.times(moves, len(self.log_means)) ** 2).mean(axis=0)
        self.objective = self.objective.with_dispersions(self.log_means, variances)
        return float(abs(np.log(self._scales() / before)).max())

    def _scales(self) -> np.ndarray:
        # Below these sizes, a change in either makes no difference.
        steps = [max(walk.step, 0.01) for walk in self.walks]
        return np.array([*steps, *self.objective.scales])
