"""The posterior of the parameters and the dispersions, sampled by emcee."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from quaranta._errors import QuarantaError
from quaranta.engine.parallel.workers import Workers
from quaranta.fitting.likelihood.likelihood import POISSON, WIDEST
from quaranta.fitting.likelihood.objective import Objective
from quaranta.fitting.likelihood.terms import LikelihoodTerm
from quaranta.fitting.uncertainty.laplace import LaplaceApproximation

_FIRST_STEPS = 500
_TIMES_NEEDED = 50  # autocorrelation times, as emcee's authors advise
_HIGHEST_R_HAT = 1.05
_FEWEST_KEPT, _MOST_KEPT = 40, 500  # steps of each walker
_MOST_NUMBERS = 1e7  # of the log-likelihood of each value in each kept step


@dataclass(frozen=True, eq=False)
class Posterior:
    names: list[str]  # the parameters, then the dispersions
    samples: np.ndarray  # (walker, step, name), after warming up and thinning
    log_density: np.ndarray  # (walker, step)
    log_likelihood: np.ndarray  # (walker, step, value), with the values of each term in turn
    r_hat: np.ndarray
    ess: np.ndarray
    steps: int
    acceptance: float
    converged: bool


def sample(
    laplace: LaplaceApproximation,
    most_steps: int,
    rng: np.random.Generator,
    workers: Workers,
    on_progress: Callable[[float], None],
) -> Posterior:
    """Walk until the diagnostics pass, or for `most_steps`. The first quarter is warm-up."""
    import emcee

    density = _Density(laplace.best.objective, workers)
    start = density.start(laplace, rng)
    moves = [(emcee.moves.DEMove(), 0.8), (emcee.moves.StretchMove(), 0.2)]
    sampler = emcee.EnsembleSampler(*start.shape, density, moves=moves, vectorize=True)
    seeded = np.random.RandomState(rng.integers(2**32))
    state, wanted = emcee.State(start, random_state=seeded.get_state()), _FIRST_STEPS
    record = _Record(density, start)
    while True:
        steps = min(wanted, most_steps) - sampler.iteration
        with np.errstate(invalid="ignore"):
            for state in sampler.sample(state, iterations=steps, skip_initial_state_check=True):  # noqa: B020
                record.add(state.coords, sampler.iteration)
                on_progress(sampler.iteration / most_steps)
            chains = sampler.get_chain(discard=sampler.iteration // 4)
            times = emcee.autocorr.integrated_time(chains, tol=0)
        times, r_hat = np.where(times > 0, times, len(chains)).clip(1), split_r_hat(chains)
        converged = len(chains) >= _TIMES_NEEDED * times.max() and r_hat.max() < _HIGHEST_R_HAT
        if converged or sampler.iteration >= most_steps:
            break
        wanted = int(1.4 * sampler.iteration)
    kept = list(record.kept)
    return Posterior(
        names=[
            *density.objective.space.keys,
            *(f"spread.{x.settings.name}" for x in density.dispersed),
        ],
        samples=density.values(sampler.get_chain()[kept]).swapaxes(0, 1),
        log_density=sampler.get_log_prob()[kept].T,
        log_likelihood=np.stack(list(record.kept.values()), axis=1),
        r_hat=r_hat,
        ess=len(chains) * len(start) / times,
        steps=sampler.iteration,
        acceptance=float(sampler.acceptance_fraction.mean()),
        converged=bool(converged),
    )


def split_r_hat(chains: np.ndarray) -> np.ndarray:
    """Gelman and Rubin's statistic, over each half of each walker of (step, walker, name)."""
    half = len(chains) // 2
    halves = np.concatenate([chains[:half], chains[half : 2 * half]], axis=1)
    within = halves.var(axis=0, ddof=1).mean(axis=0)
    between = halves.mean(axis=0).var(axis=0, ddof=1)
    return np.sqrt((half - 1) / half + between / np.maximum(within, 1e-300))


class _Record:
    """Each value's log-likelihood at evenly spaced steps after warming up, with no further run."""

    def __init__(self, density: "_Density", start: np.ndarray) -> None:
        self.density, self.stride = density, 1
        self.kept: dict[int, np.ndarray] = {}  # by step, from 0: (walker, value)
        size = len(start) * density.objective.size
        self.most = np.clip(_MOST_NUMBERS / size, _FEWEST_KEPT, _MOST_KEPT)

    def add(self, positions: np.ndarray, steps: int) -> None:
        seen = self.density.pointwise
        self.density.pointwise = {(key := row.tobytes()): seen[key] for row in positions}
        if steps % self.stride == 0:
            rows = [seen[row.tobytes()] for row in positions]
            self.kept[steps - 1] = np.array(rows, dtype=np.float32)
        if self.kept and next(iter(self.kept)) < steps // 4:
            del self.kept[next(iter(self.kept))]
        if len(self.kept) > self.most:
            self.stride *= 2
            self.kept = {x: y for x, y in self.kept.items() if (x + 1) % self.stride == 0}


class _Density:
    """Of a point in the cube, followed by each dispersion: itself for counts, else its logarithm.

    The priors are flat in the parameters' own values unless the study gives others, and flat in
    those coordinates of the spreads.
    """

    def __init__(self, objective: Objective, workers: Workers) -> None:
        self.objective, self.workers, self.size = objective, workers, len(objective.space)
        self.dispersed: list[LikelihoodTerm] = [
            x for x in objective.terms if not x.likelihood.is_fixed
        ]
        self.is_count = np.array([x.likelihood.is_discrete for x in self.dispersed], dtype=bool)
        self.best = np.array([x.likelihood.dispersion for x in self.dispersed], dtype=float)
        self.pointwise: dict[bytes, np.ndarray] = {}  # log-likelihoods, by the position's bytes
        logs = np.log(self.best)
        self.low = np.append(np.zeros(self.size), np.where(self.is_count, POISSON, logs - 5))
        self.high = np.append(np.ones(self.size), np.where(self.is_count, WIDEST, logs + 10))

    def values(self, positions: np.ndarray) -> np.ndarray:
        u, dispersions = positions[..., : self.size], positions[..., self.size :]
        dispersions = np.where(self.is_count, dispersions, np.exp(dispersions))
        return np.concatenate([self.objective.space.from_unit(u), dispersions], axis=-1)

    def __call__(self, positions: np.ndarray) -> np.ndarray:
        found = np.full(len(positions), -np.inf)
        inside = ((positions >= self.low) & (positions <= self.high)).all(axis=1)
        if not inside.any():
            return found
        objective, u = self.objective, positions[inside, : self.size]
        means = objective.means(u, workers=self.workers)
        columns = self.values(positions[inside]).T[self.size :, :, None]
        dispersions = {
            x.settings.name: column for x, column in zip(self.dispersed, columns, strict=True)
        }
        with np.errstate(all="ignore"):
            each = [
                x.log_densities(means[x.settings.name], dispersions.get(x.settings.name))
                for x in objective.terms
            ]
            log_likelihood = sum(
                x.settings.weight * own.sum(axis=1)
                for x, own in zip(objective.terms, each, strict=True)
            )
        keys = (row.tobytes() for row in positions[inside])
        self.pointwise.update(zip(keys, np.hstack(each), strict=True))
        prior = objective.space.log_volume(u) - objective.prior_cost(u)
        found[inside] = log_likelihood / objective.variance_inflation + prior
        return np.where(np.isfinite(found), found, -np.inf)

    def start(self, laplace: LaplaceApproximation, rng: np.random.Generator) -> np.ndarray:
        """Draws of the normal approximation, each pulled in until it fits tolerably."""
        walkers = max(48, 4 * len(self.low))
        dispersions = np.where(self.is_count, np.maximum(self.best, 1e-4), np.log(self.best))
        centre = np.append(laplace.best.u.clip(1e-9, 1 - 1e-9), dispersions)
        jitter = 0.1 * rng.standard_normal((walkers, len(dispersions)))
        around = dispersions + jitter * np.where(self.is_count, dispersions, 1)
        u = laplace.draws(walkers, rng)
        u += (0.5 - u) * 1e-6 * rng.random(u.shape)  # walkers that share a bound could not part
        positions, least = np.hstack([u, around]), self(centre[None])[0] - 3 * len(centre) - 5
        for _ in range(30):
            poor = ~(self(positions) > least)
            if not poor.any():
                return positions
            positions[poor] = (positions[poor] + centre) / 2
        raise QuarantaError(
            "The posterior's walkers cannot start, because the model fails right beside the best "
            'fit. Move the bounds away from that edge, or use "uncertainty: bootstrap".'
        )
