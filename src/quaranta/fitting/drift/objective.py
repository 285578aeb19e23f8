"""The likelihood as a function of the logarithms of the expected reports.

An epidemic is nearly linear on that scale, however far it grows.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize, special

from quaranta.engine.parallel.workers import Workers
from quaranta.fitting.drift.unknowns import Unknowns
from quaranta.fitting.likelihood.fit_space import FitSpace
from quaranta.fitting.likelihood.likelihood import USUAL_DISPERSION, Likelihood
from quaranta.fitting.likelihood.predictor import Predictor
from quaranta.fitting.likelihood.terms import LikelihoodTerm
from quaranta.study.parameters import PATH
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.sections.drift import with_paths

_STEP = 1e-4
_OUTLIER = 2.0  # standard deviations, beyond which a report pulls no harder
# A weak prior on each dispersion's logarithm, so that a series which drift can follow exactly
# does not get endless weight.
_LIKELY_DISPERSION, _DISPERSION_DOUBT = 0.1, 1.2


@dataclass(frozen=True)
class Working:
    """For each datum: what a Gauss–Newton step needs to know of the cost, by the log mean."""

    trust: np.ndarray  # 1, or less for an outlier
    gradient: np.ndarray
    curvature: np.ndarray
    information: np.ndarray


@dataclass(frozen=True, eq=False)
class DriftObjective:
    """The data are those of each term in turn. Batches have the vector of unknowns first."""

    study: ResolvedStudy
    space: FitSpace
    unknowns: Unknowns
    terms: tuple[LikelihoodTerm, ...]
    predictor: Predictor
    workers: Workers

    @classmethod
    def of(
        cls,
        study: ResolvedStudy,
        space: FitSpace,
        unknowns: Unknowns,
        terms: Sequence[LikelihoodTerm],
        workers: Workers,
        until: float = np.inf,
    ) -> "DriftObjective":
        """With the data up to the day `until`."""
        kept = [
            replace(term, compared=points, likelihood=_at_first(term))
            for term in terms
            if len(points := term.compared.take(term.compared.day <= until))
        ]
        predictor = Predictor(study, {term.settings.name: term.compared for term in kept})
        return cls(study, space, unknowns, tuple(kept), predictor, workers)

    @cached_property
    def day(self) -> np.ndarray:
        return np.concatenate([term.compared.day for term in self.terms])

    @cached_property
    def rows(self) -> list[slice]:
        """Each term's place among the data."""
        ends = np.cumsum([0, *map(len, self.terms)])
        return [slice(*ends[index : index + 2]) for index in range(len(self.terms))]

    @cached_property
    def _units(self) -> np.ndarray:
        """Below this the logarithm turns straight, so that a mean may be 0 or less."""
        sizes = [abs(term.compared.values).mean() or 1.0 for term in self.terms]
        return 1e-7 * np.repeat(sizes, list(map(len, self.terms)))

    def constants(self, unknowns: np.ndarray) -> np.ndarray:
        """The estimated constants, by (vector, key)."""
        return self.space.from_quantiles(special.ndtr(self.unknowns.scores(unknowns)))

    def log_means(self, unknowns: np.ndarray, *, strict: bool = False) -> np.ndarray:
        columns, predictor = (
            dict(zip(self.space.keys, self.constants(unknowns).T, strict=True)),
            self.predictor,
        )
        if drifts := self.unknowns.drifts:
            paths = self.unknowns.log_factors(unknowns)
            predictor = predictor.with_parameters(
                with_paths(self.study, drifts, self.unknowns.knots, paths)
            )
            columns[PATH] = np.arange(len(unknowns), dtype=float)
        with np.errstate(all="ignore"):
            means = predictor(columns, workers=self.workers, strict=strict)
            return np.arcsinh(np.hstack(list(means.values())) / self._units)

    def means(self, log_means: np.ndarray) -> np.ndarray:
        return np.sinh(log_means) * self._units

    def costs(self, log_means: np.ndarray, trust: np.ndarray | float = 1.0) -> np.ndarray:
        """Minus the log-likelihood of each row."""
        costs = -(self._each("log_density", log_means) * self._weights * trust).sum(axis=-1)
        return np.where(np.isfinite(costs), costs, np.inf)

    def working(self, log_means: np.ndarray) -> Working:
        trust = _OUTLIER / np.maximum(abs(self._each("residuals", log_means)), _OUTLIER)
        up, down = self._each("log_density", log_means + np.array([[_STEP], [-_STEP]]))
        gradient = np.nan_to_num(self._weights * trust * (down - up) / (2 * _STEP))
        slopes = np.cosh(log_means) * self._units
        information = self._weights * trust * self._each("information", log_means) * slopes**2
        # Far from a datum, the parabola that has its lowest point there is the better guide.
        reported = np.concatenate([term.compared.middles for term in self.terms])
        gap = log_means - np.arcsinh(reported / self._units)
        is_far = (abs(gap) > 0.5) & (reported > 0) & (gradient * gap > 0)
        curvature = np.where(is_far, gradient / np.where(is_far, gap, 1), information)
        return Working(trust, gradient, curvature, information)

    def with_dispersions(self, log_means: np.ndarray, variances: np.ndarray) -> "DriftObjective":
        """With the dispersions that raise the marginal likelihood, given the means' variances."""
        working, means = self.working(log_means), self.means(log_means)
        # What each mean's variance would be without its own datum.
        apart = variances / (1 - variances * working.information).clip(0.02)
        apart = apart * (np.cosh(log_means) * self._units) ** 2
        terms = [
            replace(term, likelihood=_refitted(term, means[rows], apart[rows], working.trust[rows]))
            for term, rows in zip(self.terms, self.rows, strict=True)
        ]
        return replace(self, terms=tuple(terms))

    @property
    def scales(self) -> list[float]:
        return [float(term.likelihood.dispersion) for term in self.terms]

    @cached_property
    def _weights(self) -> np.ndarray:
        return np.repeat([term.settings.weight for term in self.terms], list(map(len, self.terms)))

    def _each(self, method: str, log_means: np.ndarray) -> np.ndarray:
        means = self.means(log_means)
        with np.errstate(all="ignore"):
            parts = [
                getattr(term.likelihood, method)(term.compared, means[..., rows])
                for term, rows in zip(self.terms, self.rows, strict=True)
            ]
        return np.concatenate(parts, axis=-1)


def _unit_dispersion(term: LikelihoodTerm) -> float:
    """The dispersion at which reports scatter by about their own size."""
    values = term.compared.middles
    if term.likelihood.family == "shares":
        share = np.clip(values.mean(), 1e-6, 0.5)
        return float(np.sqrt(share / (1 - share)))
    return float(np.sqrt(np.mean(values**2)) or 1) if term.likelihood.family == "normal" else 1.0


def _at_first(term: LikelihoodTerm) -> Likelihood:
    if term.likelihood.is_fixed:
        return term.likelihood
    return replace(term.likelihood, dispersion=USUAL_DISPERSION * _unit_dispersion(term))


def _refitted(
    term: LikelihoodTerm, means: np.ndarray, variances: np.ndarray, trust: np.ndarray
) -> Likelihood:
    points, is_fixed = term.compared, term.likelihood.is_fixed
    # With the dispersion held, this fits only what else the likelihood has, such as weekdays.
    likelihood = replace(
        replace(term.likelihood, is_fixed=True).fitted(points, means), is_fixed=is_fixed
    )
    if is_fixed:
        return likelihood
    likely = np.log(_LIKELY_DISPERSION * _unit_dispersion(term))

    def cost(logarithm: float) -> float:
        tried = replace(likelihood, dispersion=np.exp(logarithm))
        doubt = np.log1p(variances * tried.information(points, means)).sum() / 2
        prior = ((logarithm - likely) / _DISPERSION_DOUBT) ** 2 / 2
        return doubt + prior - trust @ tried.log_density(points, means)

    found = optimize.minimize_scalar(
        cost, bounds=likely + np.array([-6, 4]), options={"xatol": 5e-3}
    )
    return replace(likelihood, dispersion=float(np.exp(found.x)))
