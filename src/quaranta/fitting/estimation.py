"""The whole of a fit: each stage's search, then intervals and draws."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from quaranta.engine.parallel.workers import Workers
from quaranta.fitting import diagnostics
from quaranta.fitting.drift.estimation import DriftEstimator
from quaranta.fitting.estimates import ENDS, Estimates, percentiles
from quaranta.fitting.likelihood.long_periods import with_uneven_periods
from quaranta.fitting.likelihood.objective import Objective
from quaranta.fitting.likelihood.residual_model import ResidualModel
from quaranta.fitting.likelihood.separation import Separation
from quaranta.fitting.likelihood.short_series import with_assumed_dispersions
from quaranta.fitting.residual_warnings import residual_warnings
from quaranta.fitting.search.global_search import Searcher, SearchResult
from quaranta.fitting.search.least_squares import Optimum, local_optimum, onto_bounds
from quaranta.fitting.setup import FitSetup
from quaranta.fitting.uncertainty.bootstrap import Refits, bootstrap
from quaranta.fitting.uncertainty.draw_check import DrawCheck
from quaranta.fitting.uncertainty.laplace import LaplaceApproximation, values_left
from quaranta.fitting.uncertainty.posterior import sample
from quaranta.fitting.uncertainty.profile import profiles
from quaranta.study.editing import stored_form
from quaranta.study.expressions.expression import names_in

_MOST_MISFITS = 0.1  # of the normal approximation's draws
_FEW_POSITIVES, _MOST_PROFILED = 20, 12
_MANY_CELLS = 10  # with fewer, runs are so quick that evolution is always worth its time
_FEWEST_DRAWS = 10  # that give an interval
_SEARCH_SHARE = 0.4  # of the progress bar
_SEARCH, _DRAWS, _REFITS = range(3)  # random streams


class Estimator:
    def __init__(self, setup: FitSetup, seed: Sequence[int], workers: Workers) -> None:
        self.setup, self.seed, self.workers = setup, list(seed), workers
        self.threads = Workers(workers.jobs)  # a batch of a search is too short to send away
        self.found = Estimates(warnings=list(setup.warnings))
        self._left: list[dict[str, float]] = []  # by stage: the values that each series has spare
        _check_method(setup)

    def estimate(self) -> Estimates:
        found, searches = self.found, self._search()
        found.searched, found.converged = True, all(one.converged for one in searches)
        found.optima = [one.best for one in searches]
        found.residual_models = self._residual_models()
        stages = [LaplaceApproximation.at(self._widened(best)) for best in found.optima]
        found.optima = [stage.best for stage in stages]
        found.warnings += diagnostics.search_warnings(searches)
        if not _reports_median(self.setup):
            found.warnings += diagnostics.optimum_warnings(searches, stages)
        found.warnings += residual_warnings(found.residual_models, stages, self.setup)
        if self.setup.fit.uncertainty != "none":
            self._intervals(stages)
        found.uninformed = diagnostics.uninformed(stages)
        found.warnings += diagnostics.interval_warnings(
            found.uninformed, self.setup.unknowns, found.interval
        )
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

        def search(objective: Objective) -> SearchResult:
            searcher = Searcher(
                objective,
                Separation.by_labels(setup.study, objective.space, objective.terms),
                np.random.default_rng([*self.seed, _SEARCH, number]),
                self.threads,
                lambda u: found.values.update(objective.space.named(u)),
                lambda x: self._progress(_SEARCH_SHARE * (number + x) / len(setup.objectives)),
            )
            scout = setup.study.cells.count >= _MANY_CELLS
            return searcher.search(setup.fit.search, objective.space.nearest(values), scout=scout)

        result = search(objective)
        if uneven := with_uneven_periods(objective, result.best.u, setup.study):
            best = onto_bounds(local_optimum(uneven, result.best.u, precision=1e-11))
            found.values.update(objective.space.named(best.u))
            result = replace(result, best=best)
        left = values_left(result.best)
        if with_assumed := with_assumed_dispersions(result.best.objective, left):
            result = search(with_assumed)
            left = values_left(result.best)
        self._left.append(left)
        return result

    def _residual_models(self) -> dict[str, ResidualModel]:
        setup, optima = self.setup, self.found.optima
        means = optima[-1].objective.means_at(optima[-1].u)
        terms = [term for best in optima for term in best.objective.terms]
        size = sum(best.objective.size for best in optima)
        shares_free = dict.fromkeys(means, max(size - len(setup.unknowns), 1) / size)
        if len(optima) == 1:
            shares_free = {(x := t.settings.name): max(self._left[0][x], 1) / len(t) for t in terms}
        return {
            name: ResidualModel.of(
                [term for term in terms if term.settings.name == name],
                means[name],
                setup.informative[name],
                shares_free[name],
                setup.fit.widen,
            )
            for name in means
        }

    def _widened(self, best: Optimum) -> Optimum:
        """With the likelihood tempered by as much as the worst series' errors overstate it."""
        residual_models = [
            self.found.residual_models[term.settings.name] for term in best.objective.terms
        ]
        variance_inflation = max(one.variance_inflation for one in residual_models)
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
        check = DrawCheck(stages, found.residual_models, found.values, has_likelihood(self.setup))
        method: str = fit.uncertainty
        if method == "auto" and space.with_prior and has_likelihood(self.setup):
            method = "posterior"
        elif method in ("auto", "profile", "curvature"):
            is_adequate = has_likelihood(self.setup) and last.is_adequate(rng, self.threads)
            is_kept = (is_adequate or method == "curvature") and self._curvature(last, check, rng)
            if is_kept and not is_adequate:
                found.warnings.append(diagnostics.NOT_NORMAL)
            method = "curvature" if is_kept else "bootstrap"
        if method == "posterior":
            self._posterior(last, check, rng)
        elif method == "bootstrap":
            refits = Refits(
                stages, found.residual_models, list(found.values), [*self.seed, _REFITS]
            )
            draws = bootstrap(refits, fit.draws, self._workers(), self._identity("bootstrap"))
            kept = self._those_that_fit(draws, check)
            self._keep(method, kept, percentiles(kept if len(kept) >= _FEWEST_DRAWS else draws))
        is_chosen = fit.uncertainty == "auto" and method == "bootstrap"
        if fit.uncertainty == "profile" or (is_chosen and _has_few_positives(self.setup)):
            assert found.draws is not None
            found.profiles = profiles(last, self._workers(), self._identity("profile"))
            self._keep("profile", found.draws, space.from_unit(found.profiles.interval))
        self._progress(1)

    def _curvature(
        self, last: LaplaceApproximation, check: DrawCheck, rng: np.random.Generator
    ) -> bool:
        """Keep the normal approximation's draws that fit the data, unless too many do not."""
        fit, space = self.setup.fit, last.best.objective.space
        draws = space.from_unit(last.draws(int(np.ceil(fit.draws / (1 - _MOST_MISFITS))), rng))
        fits, means = check(draws, self.threads)
        if fits.sum() < fit.draws:
            if fit.uncertainty == "curvature":
                self.found.warnings.append(diagnostics.curvature_replaced(1 - fits.mean()))
            return False
        self.found.draw_means = means
        self._keep("curvature", draws[fits][: fit.draws], space.from_unit(last.interval()))
        return True

    def _posterior(
        self, last: LaplaceApproximation, check: DrawCheck, rng: np.random.Generator
    ) -> None:
        fit, found, objective = self.setup.fit, self.found, last.best.objective
        found.posterior = sample(last, fit.steps, rng, self.threads, self._later_progress)
        found.warnings += diagnostics.posterior_warnings(found.posterior)
        size = len(objective.space)
        pool = found.posterior.samples[..., :size].reshape(-1, size)
        draws = self._those_that_fit(rng.choice(pool, fit.draws, fit.draws > len(pool)), check)
        if _reports_median(self.setup):
            u = objective.space.to_unit(np.median(pool, axis=0))
            found.values.update(objective.space.named(u))
            for name, means in objective.means_at(u).items():
                found.residual_models[name] = replace(found.residual_models[name], means=means)
        self._keep("posterior", draws, np.quantile(pool, ENDS, axis=0))

    def _those_that_fit(self, draws: np.ndarray, check: DrawCheck) -> np.ndarray:
        fits, self.found.draw_means = check(draws, self.threads)
        if not fits.all():
            self.found.warnings.append(diagnostics.misfits_dropped(fits))
        return draws[fits] if fits.any() else np.array([list(self.found.values.values())])

    def _keep(self, method: str, draws: np.ndarray, interval: np.ndarray) -> None:
        found, best = self.found, list(self.found.values.values())
        found.method, found.draws = method, draws
        found.interval = np.array([np.minimum(interval[0], best), np.maximum(interval[1], best)])

    def _workers(self) -> Workers:
        return replace(self.workers, progress=lambda done, of: self._later_progress(done / of))

    def _identity(self, task: str) -> Callable[[], Iterable[object]]:
        return lambda: (task, stored_form(self.setup.study), self.seed, self.found.values)


def estimator_for(
    setup: FitSetup, seed: Sequence[int], workers: Workers
) -> Estimator | DriftEstimator:
    if not setup.has_walks:
        return Estimator(setup, seed, workers)
    fit, location = setup.fit, setup.study.location / "fit"
    if not has_likelihood(setup):
        raise location.error(
            '"drift" and "pool" need a likelihood. Fit in one stage, without "totals", "smooth" '
            "or the normalised loss."
        )
    if fit.uncertainty not in ("auto", "curvature", "none"):
        raise (location / "uncertainty").error(
            f'"{fit.uncertainty}" cannot be used with "drift" or "pool". Leave it out.'
        )
    return DriftEstimator(setup, seed, workers)


def has_likelihood(setup: FitSetup) -> bool:
    return len(setup.objectives) == 1 and all(x.is_likelihood for x in setup.objectives[0].terms)


def _reports_median(setup: FitSetup) -> bool:
    """Where a prior's deviation is estimated, the mode has the least, whatever the data say."""
    is_sampled = setup.fit.uncertainty in ("auto", "posterior") and has_likelihood(setup)
    priors = [one.follows for one in setup.unknowns.values() if one.follows]
    return is_sampled and any(names_in(deviation) for _, deviation in priors)


def _has_few_positives(setup: FitSetup) -> bool:
    """Whether a survey is so small that a bootstrap would often make one with no positives."""
    surveys = [x.compared for x in setup.objectives[0].terms if x.likelihood.family == "shares"]
    is_small = any(
        min(x.values @ x.out_of, (1 - x.values) @ x.out_of) < _FEW_POSITIVES
        for x in surveys
        if x.out_of is not None
    )
    return is_small and has_likelihood(setup) and len(setup.unknowns) <= _MOST_PROFILED


def _check_method(setup: FitSetup) -> None:
    if setup.fit.uncertainty in ("curvature", "profile", "posterior") and not has_likelihood(setup):
        fault = "stages have no joint one"
        if len(setup.objectives) == 1:
            fault = "running totals, moving means and the normalised loss have none"
        raise (setup.study.location / "fit" / "uncertainty").error(
            f'"{setup.fit.uncertainty}" needs a likelihood, and {fault}. Use "bootstrap", or fit '
            'in one stage with the loss "negative binomial".'
        )
