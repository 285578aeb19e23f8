"""The whole of a fit: each stage's search, then intervals and draws."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from quaranta.engine.parallel.workers import Workers
from quaranta.fitting import diagnostics
from quaranta.fitting.likelihood.residual_model import Scatter
from quaranta.fitting.search.global_search import Found, Searcher
from quaranta.fitting.search.least_squares import Optimum, onto_bounds, polish
from quaranta.fitting.setup import Job
from quaranta.fitting.uncertainty.bootstrap import Refits, bootstrap
from quaranta.fitting.uncertainty.laplace import Curvature
from quaranta.fitting.uncertainty.posterior import Posterior, sample
from quaranta.fitting.uncertainty.profile import Profiles, profiles
from quaranta.study.editing import stored_form

ENDS = (0.025, 0.975)
_SEARCH_SHARE = 0.4  # of the progress bar
_SEARCH, _DRAWS, _REFITS = range(3)  # random streams


@dataclass(eq=False)
class Estimates:
    """Filled in as the work goes on, so that it holds the best so far. Arrays follow `values`."""

    values: dict[str, float] = field(default_factory=dict)
    searched: bool = False
    converged: bool = False
    method: str = "none"
    interval: np.ndarray | None = None  # (2, key)
    draws: np.ndarray | None = None  # (draw, key)
    scatters: dict[str, Scatter] = field(default_factory=dict)
    optima: list[Optimum] = field(default_factory=list)
    profiles: Profiles | None = None
    posterior: Posterior | None = None
    notes: list[str] = field(default_factory=list)

    def columns(self) -> dict[str, np.ndarray]:
        return {} if self.draws is None else dict(zip(self.values, self.draws.T, strict=True))


class Estimator:
    def __init__(self, job: Job, seed: Sequence[int], workers: Workers) -> None:
        self.job, self.seed, self.workers = job, list(seed), workers
        self.threads = Workers(workers.jobs)  # a batch of a search is too short to send away
        self.found = Estimates(notes=list(job.notes))
        _check_method(job)

    def estimate(self) -> Estimates:
        found, searches = self.found, self._search()
        found.searched, found.converged = True, all(one.converged for one in searches)
        found.optima = [one.best for one in searches]
        found.scatters = self._scatters()
        stages = [Curvature.at(self._widened(best)) for best in found.optima]
        found.optima = [stage.best for stage in stages]
        found.notes += diagnostics.of_search(searches, stages)
        found.notes += diagnostics.of_scatter(found.scatters, self.job.fit.widen)
        if self.job.fit.uncertainty != "none":
            self._intervals(stages)
        found.notes += diagnostics.of_intervals(stages, self.job.unknowns, found.interval)
        self._whole_days(stages)
        return found

    def _whole_days(self, stages: Sequence[Curvature]) -> None:
        """A daily model takes day 29.6 for day 30, so say 30. Slopes are not taken after this."""
        found = self.found
        for key in (key for stage in stages for key in stage.rounded_up()):
            column, high = list(found.values).index(key), self.job.unknowns[key].high
            found.values[key] = float(min(np.ceil(found.values[key]), high))
            for rows in (found.draws, found.interval):
                if rows is not None:
                    rows[:, column] = np.minimum(np.ceil(rows[:, column]), high)

    def _progress(self, share: float) -> None:
        if self.workers.progress:
            self.workers.progress(min(int(100 * share), 100), 100)

    def _later_progress(self, share: float) -> None:
        self._progress(_SEARCH_SHARE + (1 - _SEARCH_SHARE) * share)

    def _search(self) -> list[Found]:
        return [self._search_stage(number) for number in range(len(self.job.problems))]

    def _search_stage(self, number: int) -> Found:
        job, found = self.job, self.found
        values = job.start | found.values
        problem = replace(job.problems[number], fixed=values)
        searcher = Searcher(
            problem,
            np.random.default_rng([*self.seed, _SEARCH, number]),
            self.threads,
            lambda u: found.values.update(problem.box.named(u)),
            lambda share: self._progress(_SEARCH_SHARE * (number + share) / len(job.problems)),
        )
        return searcher.search(job.fit.search, problem.box.place(values))

    def _scatters(self) -> dict[str, Scatter]:
        job, optima = self.job, self.found.optima
        means = optima[-1].problem.means_at(optima[-1].u)
        targets = [target for best in optima for target in best.problem.targets]
        size = sum(best.problem.size for best in optima)
        return {
            name: Scatter.of(
                [target for target in targets if target.how.name == name],
                means[name],
                job.informative[name],
                1 - len(job.unknowns) / size,
                job.fit.widen,
            )
            for name in means
        }

    def _widened(self, best: Optimum) -> Optimum:
        """With the likelihood tempered by as much as the worst series' errors overstate it."""
        scatters = [self.found.scatters[target.how.name] for target in best.problem.targets]
        widening = max(one.noise.widening * one.overdispersion for one in scatters)
        if widening == 1 or not self.job.fit.widen:
            return best
        problem = replace(best.problem, widening=widening)
        if problem.box.with_prior and len(self.job.problems) == 1:  # the priors now weigh more
            best = onto_bounds(polish(problem, best.u, precision=1e-11))
            self.found.values.update(problem.box.named(best.u))
            return best
        cost = float(problem.cost(best.u, problem.means_at(best.u)))
        return replace(best, problem=problem, cost=cost)

    def _intervals(self, stages: Sequence[Curvature]) -> None:
        fit, found, last = self.job.fit, self.found, stages[-1]
        box, rng = last.best.problem.box, np.random.default_rng([*self.seed, _DRAWS])
        method: str = fit.uncertainty
        if method == "auto" and box.with_prior and has_likelihood(self.job):
            method = "posterior"
        elif method in ("auto", "profile", "curvature"):
            holds = has_likelihood(self.job) and last.holds(rng, self.threads)
            found.notes += [diagnostics.NOT_NORMAL] * (method == "curvature" and not holds)
            method = "curvature" if holds or method == "curvature" else "bootstrap"
        if method == "curvature":
            draws, interval = box.values(last.draws(fit.draws, rng)), box.values(last.interval())
        elif method == "posterior":
            posterior = sample(last, fit.steps, rng, self.threads, self._later_progress)
            pool = posterior.samples[..., : len(box)].reshape(-1, len(box))
            draws = rng.choice(pool, fit.draws, replace=fit.draws > len(pool))
            interval, found.posterior = np.quantile(pool, ENDS, axis=0), posterior
            found.notes += diagnostics.of_posterior(posterior)
        else:
            refits = Refits(stages, found.scatters, list(found.values), [*self.seed, _REFITS])
            draws = bootstrap(refits, fit.draws, self._workers(), self._identity("bootstrap"))
            interval = percentiles(draws)
        self._keep(method, draws, interval)
        if fit.uncertainty == "profile":
            found.profiles = profiles(last, self._workers(), self._identity("profile"))
            self._keep("profile", draws, box.values(found.profiles.interval))
        self._progress(1)

    def _keep(self, method: str, draws: np.ndarray, interval: np.ndarray) -> None:
        found, best = self.found, list(self.found.values.values())
        found.method, found.draws = method, draws
        found.interval = np.array([np.minimum(interval[0], best), np.maximum(interval[1], best)])

    def _workers(self) -> Workers:
        return replace(self.workers, progress=lambda done, of: self._later_progress(done / of))

    def _identity(self, task: str) -> Callable[[], Iterable[object]]:
        return lambda: (task, stored_form(self.job.study), self.seed, self.found.values)


def percentiles(draws: np.ndarray) -> np.ndarray:
    """The ends between which one more draw would fall 95% of the time, however few there are."""
    return np.quantile(draws, ENDS, axis=0, method="weibull")


def has_likelihood(job: Job) -> bool:
    return len(job.problems) == 1 and all(x.is_likelihood for x in job.problems[0].targets)


def _check_method(job: Job) -> None:
    if job.fit.uncertainty in ("curvature", "profile", "posterior") and not has_likelihood(job):
        fault = "stages have no joint one"
        if len(job.problems) == 1:
            fault = "running totals, moving means and the normalised loss have none"
        raise (job.study.place / "fit" / "uncertainty").error(
            f'"{job.fit.uncertainty}" needs a likelihood, and {fault}. Use "bootstrap", or fit '
            'in one stage with the loss "negative binomial".'
        )
