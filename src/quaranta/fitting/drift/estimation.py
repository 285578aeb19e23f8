"""The whole of a fit with drifting or pooled parameters: its start, its mode and its draws."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special
from scipy.stats import qmc

from quaranta.engine.parallel.workers import Workers
from quaranta.engine.ram_limit import check_fits
from quaranta.fitting.drift import diagnostics
from quaranta.fitting.drift.arrow import Blocks
from quaranta.fitting.drift.fitted_drift import FittedDrift
from quaranta.fitting.drift.linearisation import Linearisation, are_separate, blocks_of
from quaranta.fitting.drift.mode import ModeSearch
from quaranta.fitting.drift.objective import DriftObjective
from quaranta.fitting.drift.unknowns import Unknowns
from quaranta.fitting.drift.walks import joint_precision
from quaranta.fitting.estimates import Estimates, percentiles
from quaranta.fitting.likelihood.predictor import fails_everywhere
from quaranta.fitting.likelihood.residual_model import FEWEST_DEGREES, ResidualModel
from quaranta.fitting.setup import FitSetup
from quaranta.study.parameters import Values
from quaranta.study.sections.drift import DECIMALS, with_paths

_START, _SCALES, _DRAWS = range(3)  # random streams
_CANDIDATES, _CONSTANT_STARTS = 64, 3
_FIRST_DAYS, _MORE_DAYS = 21, 42  # of data, as they are brought in
_MOST_JACOBIANS, _MOST_JOINED = 30, 6000
_SMALLER = 'Let it drift "per" a coarser level or less often ("every"), or fit a shorter window.'


class DriftEstimator:
    def __init__(self, setup: FitSetup, seed: Sequence[int], workers: Workers) -> None:
        self.setup, self.seed, self.workers = setup, list(seed), workers
        self.found = Estimates(warnings=list(setup.warnings))
        (whole,) = setup.objectives
        self.space, self.terms = whole.space, whole.terms
        days = np.concatenate([term.compared.day for term in self.terms])
        self.first_day, self.last_day = int(days.min()), int(days.max())
        study = setup.study
        seeded = [Values(study.parameters)(one.day).min() for one in study.seedings]
        span = min([0.0, *seeded]), self.last_day
        self.unknowns = Unknowns(self.space.unknowns, setup.drifts, study.cells, span)

    def estimate(self) -> Estimates:
        objective = self._objective()
        start = self._followed() if self.setup.drifts else self._best_start(objective)
        search, done = ModeSearch(objective, start, [*self.seed, _SCALES]), 0

        def on_step() -> None:
            nonlocal done
            done += 1
            self._keep_mode(search)
            self._progress(0.8 - 0.5 * 0.75**done)

        blocks = self._blocks(objective, start, np.ones(len(start), bool), may_join=True)
        linear, is_settled = search.search(blocks, _MOST_JACOBIANS, is_final=True, on_step=on_step)
        found = self.found
        found.searched, found.converged = True, is_settled
        self._keep_residual_models(search, linear)
        if self.setup.fit.uncertainty != "none":
            self._keep_draws(search, linear)
        found.uninformed = [
            key
            for key, settled in zip(self.space.keys, self._settled(linear), strict=True)
            if not settled
        ]
        found.warnings += diagnostics.fit_warnings(self.setup, found)
        self._progress(1)
        return found

    def _progress(self, share: float) -> None:
        if self.workers.progress:
            self.workers.progress(int(100 * share), 100)

    def _objective(self, until: float = np.inf) -> DriftObjective:
        threads = Workers(self.workers.jobs)
        return DriftObjective.of(
            self.setup.study, self.space, self.unknowns, self.terms, threads, until
        )

    def _candidates(self, objective: DriftObjective, count: int) -> np.ndarray:
        """The study's own values and others from all over the priors, the best first."""
        unknowns, space = self.unknowns, self.space
        sizes = [1 if x.own is None else len(x.own) for x in unknowns.constants]
        sobol = qmc.Sobol(
            len(sizes) + len(unknowns.paths), rng=np.random.default_rng([*self.seed, _START])
        )
        spread = special.ndtri(sobol.random(count).clip(0.01, 0.99))
        own = special.ndtri(space.nearest(self.setup.start).clip(0.01, 0.99))
        own[space.with_prior] = 0
        points = unknowns.with_scores(
            np.vstack([own, spread[:, : len(sizes)].repeat(sizes, axis=1)])
        )
        for drift, family, levels in zip(
            unknowns.drifts, unknowns.paths, spread.T[len(sizes) :], strict=True
        ):
            if drift.spec.keeps == 1 and family.common is not None:
                points[1:, family.common[0]] = 0.6 * levels[:, None]
        prior = joint_precision(unknowns.walks, unknowns.size)
        # A start need only be in the right valley, so the prior hardly counts.
        costs = objective.costs(objective.log_means(points))
        costs += 1e-3 * (points @ prior * points).sum(axis=1)
        if not np.isfinite(costs).any():
            raise fails_everywhere(lambda: objective.log_means(points[:1], strict=True))
        return points[np.argsort(costs, kind="stable")[: np.isfinite(costs).sum()]]

    def _best_start(self, objective: DriftObjective) -> np.ndarray:
        """Without drift, the best of a few short searches."""
        ends = []
        for start in self._candidates(objective, 4 * _CANDIDATES)[:_CONSTANT_STARTS]:
            search = ModeSearch(objective, start, self.seed)
            search.search(
                self._blocks(objective, start, np.ones(len(start), bool)), 8, is_final=False
            )
            ends.append((float(objective.costs(search.log_means)), search.point))
        return min(ends, key=lambda end: end[0])[1]

    def _followed(self) -> np.ndarray:
        """A start that follows the data, found by bringing them in a few weeks at a time."""
        unknowns, point, reached = self.unknowns, None, None
        until = min(self.first_day + _FIRST_DAYS, self.last_day)
        settled = -np.inf  # the day before which the paths are left alone
        while True:
            objective = self._objective(until)
            if point is None:
                point = self._candidates(objective, _CANDIDATES)[0]
            if reached is not None and not np.isfinite(objective.log_means(point[None])).all():
                if until - reached > 1:  # the path that was carried forward fails, so go less far
                    until = (reached + until) // 2
                    continue
                objective.log_means(point[None], strict=True)
            is_active = np.isinf(unknowns.day) | ((unknowns.day > settled) & (unknowns.day < until))
            search = ModeSearch(objective, point, self.seed)
            search.search(self._blocks(objective, point, is_active), 5, is_final=False)
            point = unknowns.carried_forward(search.point, until)
            self._progress(0.3 * (until - self.first_day) / max(self.last_day - self.first_day, 1))
            if until == self.last_day:
                return point
            reached, settled, until = (
                until,
                until - _MORE_DAYS,
                min(until + _MORE_DAYS, self.last_day),
            )

    def _blocks(
        self,
        objective: DriftObjective,
        point: np.ndarray,
        is_active: np.ndarray,
        *,
        may_join: bool = False,
    ) -> Blocks:
        """Region by region, if the data are and the regions leave each other alone."""
        block = self._block_of_data(objective)
        blocks = blocks_of(self.unknowns, is_active, objective.day, block)
        rng = np.random.default_rng(self.seed)
        if (
            block is not None
            and may_join
            and not are_separate(point, objective.log_means, blocks, rng)
        ):
            blocks = blocks_of(self.unknowns, is_active, objective.day, None)
        joined = blocks.local.shape[1] + len(blocks.shared)
        if joined > _MOST_JOINED:
            raise (self.setup.study.location / "fit").error(
                f"this has {joined:,} unknowns that affect each other, and {_MOST_JOINED:,} is the "
                f"most. {_SMALLER}"
            )
        check_fits(blocks.rows.size * joined + 5 * len(blocks.local) * joined**2, _SMALLER)
        return blocks

    def _block_of_data(self, objective: DriftObjective) -> np.ndarray | None:
        study, cells = self.setup.study, self.setup.study.cells
        axes = {family.axis for family in self.unknowns.families if family.own is not None}
        if study.mobility or len(axes) != 1 or (axis := axes.pop()) not in cells.levels:
            return None
        parts = []
        for term in objective.terms:
            level = study.observations[term.settings.name].data.level
            if level is None or not cells.is_uniform(frozenset({axis}), level):
                return None
            unit = term.compared.cell // term.compared.shape[1]
            parts.append(cells.unit_of(axis)[cells.first_regions(level)][unit])
        return np.concatenate(parts)

    def _settled(self, linear: Linearisation) -> np.ndarray:
        """Whether any datum depends on each constant, or on another of its pool."""
        blocks, acts = linear.jacobian.blocks, np.count_nonzero(linear.jacobian.values, axis=1)
        matters, own = np.zeros((1, self.unknowns.size)), blocks.local.shape[1]
        matters[0, blocks.local], matters[0, blocks.shared] = (
            acts[:, :own],
            acts[:, own:].sum(axis=0),
        )
        return self.unknowns.scores(matters)[0] > 0

    def _keep_mode(self, search: ModeSearch) -> None:
        constants = search.objective.constants(search.point[None])[0]
        self.found.values = dict(zip(self.space.keys, constants.tolist(), strict=True))
        self._keep_paths(search, search.point[None])

    def _keep_paths(self, search: ModeSearch, points: np.ndarray) -> None:
        """The first of `points` is the mode."""
        study, unknowns = self.setup.study, self.unknowns
        rng = np.random.default_rng([*self.seed, _DRAWS, 1])
        knots, paths = unknowns.continued(points, search.walks, study.days, rng)
        paths = [one.round(DECIMALS) for one in paths]
        self.found.drift = FittedDrift.of(unknowns, search.walks, knots, paths, self.last_day)
        if unknowns.drifts:
            self.found.parameters = with_paths(study, unknowns.drifts, knots, paths)

    def _keep_residual_models(self, search: ModeSearch, linear: Linearisation) -> None:
        objective, found = search.objective, self.found
        predictor = self.setup.predictor
        if found.parameters:
            predictor = predictor.with_parameters(found.parameters)
        means = predictor({key: np.array([value]) for key, value in found.values.items()})
        moves = linear.precision.draws(64, np.random.default_rng([*self.seed, _SCALES]))
        changes = linear.jacobian.times(moves, len(linear.weights))
        leverages = ((changes**2).mean(axis=0) * linear.weights).clip(max=1)
        for term, rows in zip(objective.terms, objective.rows, strict=True):
            name, likelihood = term.settings.name, term.likelihood
            errors = likelihood.standardised(term.compared, means[name][0][term.rows])
            correlation = likelihood.correlated(errors, term.compared.cell).correlation
            left = max(float((1 - leverages[rows]).sum()), FEWEST_DEGREES)
            squares = float((errors.clip(-4, 4) ** 2).sum() / left)
            found.residual_models[name] = ResidualModel(
                term.points,
                means[name][0],
                np.isin(np.arange(len(term.points)), term.rows),
                replace(likelihood, correlation=correlation if self.setup.fit.widen else 0.0),
                left,
                squares if likelihood.is_fixed and squares > 2 else 1.0,
                correlation,
            )

    def _keep_draws(self, search: ModeSearch, linear: Linearisation) -> None:
        objective, found, count = search.objective, self.found, self.setup.fit.draws
        models = [found.residual_models[term.settings.name] for term in objective.terms]
        if self.setup.fit.widen and any(one.variance_inflation > 1 for one in models):
            inflation = np.repeat(
                [x.variance_inflation for x in models], list(map(len, objective.terms))
            )
            linear = search.linearised(linear.jacobian, linear.weights / inflation)
        rng = np.random.default_rng([*self.seed, _DRAWS])
        moves = linear.precision.draws((count + 1) // 2, rng)
        # The dispersions are themselves estimates, so the draws have Student's t distribution.
        freedom = sum(one.degrees_of_freedom for one in models) + FEWEST_DEGREES
        moves *= np.sqrt(freedom / rng.chisquare(freedom, (len(moves), 1)))
        moves, data = np.vstack([moves, -moves])[:count], len(linear.weights)
        points, _, misses = linear.straightened(moves, objective.log_means, 8, 0.02 * data + 0.5)
        points = points[misses < 0.5 * data + 10]
        found.warnings += diagnostics.draw_warnings(len(points), count)
        if len(points) < diagnostics.FEWEST_DRAWS:
            return
        points = rng.permutation(points)
        self._keep_paths(search, np.vstack([search.point, points]))
        found.method, found.draws = "curvature", objective.constants(points)
        found.path_numbers = 1.0 + np.arange(len(points)) if self.unknowns.drifts else None
        best, (low, high) = list(found.values.values()), percentiles(found.draws)
        found.interval = np.array([np.minimum(low, best), np.maximum(high, best)])
