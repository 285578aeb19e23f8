"""The whole of a fit: each stage's search, then intervals and draws."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from quaranta.engine.parallel.workers import Workers
from quaranta.fitting import diagnostics
from quaranta.fitting.likelihood.residual_model import ResidualModel
from quaranta.fitting.search.global_search import Searcher, SearchResult
from quaranta.fitting.search.least_squares import Optimum, local_optimum, onto_bounds
from quaranta.fitting.setup import FitSetup
from quaranta.fitting.uncertainty.bootstrap import Refits, bootstrap
from quaranta.fitting.uncertainty.laplace import LaplaceApproximation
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
    residual_models: dict[str, ResidualModel] = field(default_factory=dict)
    optima: list[Optimum] = field(default_factory=list)
    profiles: Profiles | None = None
    posterior: Posterior | None = None
    warnings: list[str] = field(default_factory=list)

    def columns(self) -> dict[str, np.ndarray]:
        return {} if self.draws is None else dict(zip(self.values, self.draws.T, strict=True))


class Estimator:
    def __init__(self, setup: FitSetup, seed: Sequence[int], workers: Workers) -> None:
        self.setup, self.seed, self.workers = setup, list(seed), workers
        self.threads = Workers(workers.jobs)  # a batch of a search is too short to send away
        self.found = Estimates(warnings=list(setup.warnings))
        _check_method(setup)

    def estimate(self) -> Estimates:
        found, searches = self.found, self._search()
        found.searched, found.converged = True, all(one.converged for one in searches)
        found.optima = [one.best for one in searches]
        found.residual_models = self._residual_models()
        stages = [LaplaceApproximation.at(self._widened(best)) for best in found.optima]
        found.optima = [stage.best for stage in stages]
        found.warnings += diagnostics.search_warnings(searches, stages)
        found.warnings += diagnostics.residual_warnings(found.residual_models, self.setup.fit.widen)
        if self.setup.fit.uncertainty != "none":
            self._intervals(stages)
        found.warnings += diagnostics.interval_warnings(stages, self.setup.unknowns, found.interval)
        self._whole_days(stages)
        return found

    def _whole_days(self, stages: Sequence[LaplaceApproximation]) -> None:
        """A daily model takes day 29.6 for day 30, so say 30. Slopes are not taken after this."""
        found = self.found
        for key in (key for stage in stages for key in stage.rounded_up()):
            column, high = list(found.values).index(key), self.setup.unknowns[key].high
            found.values[key] = float(min(np.ceil(found.values[key]), high))
            for rows in (found.draws, found.interval):
                if rows is not None:
                    rows[:, column] = np.minimum(np.ceil(rows[:, column]), high)

    def _progress(self, share: float) -> None:
        if self.workers.progress:
            self.workers.progress(min(int(100 * share), 100), 100)

    def _later_progress(self, share: float) -> None:
        self._progress(_SEARCH_SHARE + (1 - _SEARCH_SHARE) * share)

    def _search(self) -> list[SearchResult]:
        return [self._search_stage(number) for number in range(len(self.setup.objectives))]

    def _search_stage(self, number: int) -> SearchResult:
        setup, found = self.setup, self.found
        values = setup.start | found.values
        objective = replace(setup.objectives[number], fixed=values)
        searcher = Searcher(
            objective,
            np.random.default_rng([*self.seed, _SEARCH, number]),
            self.threads,
            lambda u: found.values.update(objective.space.named(u)),
            lambda share: self._progress(_SEARCH_SHARE * (number + share) / len(setup.objectives)),
        )
        return searcher.search(setup.fit.search, objective.space.nearest(values))

    def _residual_models(self) -> dict[str, ResidualModel]:
        setup, optima = self.setup, self.found.optima
        means = optima[-1].objective.means_at(optima[-1].u)
        terms = [term for best in optima for term in best.objective.terms]
        size = sum(best.objective.size for best in optima)
        return {
            name: ResidualModel.of(
                [term for term in terms if term.settings.name == name],
                means[name],
                setup.informative[name],
                1 - len(setup.unknowns) / size,
                setup.fit.widen,
            )
            for name in means
        }

    def _widened(self, best: Optimum) -> Optimum:
        """With the likelihood tempered by as much as the worst series' errors overstate it."""
        residual_models = [
            self.found.residual_models[term.settings.name] for term in best.objective.terms
        ]
        variance_inflation = max(
            one.likelihood.variance_inflation * one.overdispersion for one in residual_models
        )
        if variance_inflation == 1 or not self.setup.fit.widen:
            return best
        objective = replace(best.objective, variance_inflation=variance_inflation)
        if (
            objective.space.with_prior and len(self.setup.objectives) == 1
        ):  # the priors now weigh more
            best = onto_bounds(local_optimum(objective, best.u, precision=1e-11))
            self.found.values.update(objective.space.named(best.u))
            return best
        cost = float(objective.cost(best.u, objective.means_at(best.u)))
        return replace(best, objective=objective, cost=cost)

    def _intervals(self, stages: Sequence[LaplaceApproximation]) -> None:
        fit, found, last = self.setup.fit, self.found, stages[-1]
        space, rng = last.best.objective.space, np.random.default_rng([*self.seed, _DRAWS])
        method: str = fit.uncertainty
        if method == "auto" and space.with_prior and has_likelihood(self.setup):
            method = "posterior"
        elif method in ("auto", "profile", "curvature"):
            is_adequate = has_likelihood(self.setup) and last.is_adequate(rng, self.threads)
            if method == "curvature" and not is_adequate:
                found.warnings.append(diagnostics.NOT_NORMAL)
            method = "curvature" if is_adequate or method == "curvature" else "bootstrap"
        if method == "curvature":
            draws, interval = (
                space.from_unit(last.draws(fit.draws, rng)),
                space.from_unit(last.interval()),
            )
        elif method == "posterior":
            posterior = sample(last, fit.steps, rng, self.threads, self._later_progress)
            pool = posterior.samples[..., : len(space)].reshape(-1, len(space))
            draws = rng.choice(pool, fit.draws, replace=fit.draws > len(pool))
            interval, found.posterior = np.quantile(pool, ENDS, axis=0), posterior
            found.warnings += diagnostics.posterior_warnings(posterior)
        else:
            refits = Refits(
                stages, found.residual_models, list(found.values), [*self.seed, _REFITS]
            )
            draws = bootstrap(refits, fit.draws, self._workers(), self._identity("bootstrap"))
            interval = percentiles(draws)
        self._keep(method, draws, interval)
        if fit.uncertainty == "profile":
            found.profiles = profiles(last, self._workers(), self._identity("profile"))
            self._keep("profile", draws, space.from_unit(found.profiles.interval))
        self._progress(1)

    def _keep(self, method: str, draws: np.ndarray, interval: np.ndarray) -> None:
        found, best = self.found, list(self.found.values.values())
        found.method, found.draws = method, draws
        found.interval = np.array([np.minimum(interval[0], best), np.maximum(interval[1], best)])

    def _workers(self) -> Workers:
        return replace(self.workers, progress=lambda done, of: self._later_progress(done / of))

    def _identity(self, task: str) -> Callable[[], Iterable[object]]:
        return lambda: (task, stored_form(self.setup.study), self.seed, self.found.values)


def percentiles(draws: np.ndarray) -> np.ndarray:
    """The ends between which one more draw would fall 95% of the time, however few there are."""
    return np.quantile(draws, ENDS, axis=0, method="weibull")


def has_likelihood(setup: FitSetup) -> bool:
    return len(setup.objectives) == 1 and all(x.is_likelihood for x in setup.objectives[0].terms)


def _check_method(setup: FitSetup) -> None:
    if setup.fit.uncertainty in ("curvature", "profile", "posterior") and not has_likelihood(setup):
        fault = "stages have no joint one"
        if len(setup.objectives) == 1:
            fault = "running totals, moving means and the normalised loss have none"
        raise (setup.study.location / "fit" / "uncertainty").error(
            f'"{setup.fit.uncertainty}" needs a likelihood, and {fault}. Use "bootstrap", or fit '
            'in one stage with the loss "negative binomial".'
        )
