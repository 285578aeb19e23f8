"""What a fit warns of, unasked."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from quaranta._errors import listing
from quaranta.fitting.likelihood.fit_space import FitSpace
from quaranta.fitting.likelihood.residual_model import ResidualModel
from quaranta.fitting.search.global_search import SearchResult
from quaranta.fitting.uncertainty.laplace import LaplaceApproximation
from quaranta.fitting.uncertainty.posterior import Posterior
from quaranta.study.sections.fit import Unknown

NOT_NORMAL = (
    "The likelihood is far from normal about the best fit, so these intervals are rough. Use the "
    'uncertainty "bootstrap", "profile" or "posterior".'
)
_ENTANGLED = 10  # a standard error over what it would be if the other parameters were known
_LINKED = 0.5  # a correlation, plain or partial
_RIVAL_COST, _RIVAL_ERRORS = 2.0, 4.0
_NONE = 1e-6  # information, which the solver's own error keeps from being exactly 0
_UNINFORMED = 0.8  # of the bounds


def search_warnings(
    searches: Sequence[SearchResult], stages: Sequence[LaplaceApproximation]
) -> list[str]:
    warnings = []
    for search, stage in zip(searches, stages, strict=True):
        keys, u = np.array(stage.best.objective.space.keys), stage.best.u
        if not search.converged:
            warnings.append(
                f"The search for {listing(keys)} has not converged, so a better fit may exist. "
                "Narrow the bounds, estimate fewer parameters, or compare another seed."
            )
        warnings += _rival(search, stage)
        warnings += [
            f"The data cannot tell {_joined(keys[group])} apart: a change in one is made up for "
            "by the rest. Fix one of them, or add data of another kind."
            for group in entangled(stage)
        ]
        values = stage.best.objective.space.from_unit(u)
        edges = [
            f'"{keys[i]}" sits on its {("lower", "upper")[int(u[i])]} bound, {values[i]:g}'
            for i in np.flatnonzero(((u == 0) | (u == 1)) & (stage.information.diagonal() > _NONE))
        ]
        if edges:
            more = f", and {len(edges) - 6} more sit on theirs" if len(edges) > 6 else ""
            warnings.append(
                f"The estimate of {'; '.join(edges[:6])}{more}. Unless that is a natural limit, "
                "widen the bounds."
            )
    return warnings


def entangled(stage: LaplaceApproximation) -> list[np.ndarray]:
    """Sets of parameters that are loosely known only because they can stand in for each other."""
    errors, space, u = stage.errors, stage.best.objective.space, stage.best.u
    precision = stage.information + np.eye(len(u))
    alone = 1 / np.sqrt(precision.diagonal())
    suspects = np.flatnonzero(errors > _ENTANGLED * alone)
    plain = abs(stage.covariance) / np.outer(errors, errors)
    partial = abs(precision) * np.outer(alone, alone)
    links = (np.maximum(plain, partial) > _LINKED)[np.ix_(suspects, suspects)]
    low, high = stage.interval()
    widths = space.from_unit(high) - space.from_unit(low)
    is_loose = (high - low > 0.1) | ((space.low > 0) & (widths > 0.2 * space.from_unit(u)))
    count, labels = connected_components(links, directed=False)
    groups = [suspects[labels == label] for label in range(count)]
    # A lone suspect is made up for by parameters that are themselves less affected.
    groups = [x if len(x) > 1 else np.sort(np.argsort(-partial[x[0]])[:2]) for x in groups]
    return [group for group in groups if is_loose[group].any()]


def _rival(search: SearchResult, stage: LaplaceApproximation) -> list[str]:
    space, reach = stage.best.objective.space, _RIVAL_ERRORS * stage.errors + 0.02
    for other in search.others:
        apart = abs(other.u - stage.best.u) > reach
        if other.cost < search.best.cost + _RIVAL_COST and apart.any():
            values = [f"{k} = {v:.4g}" for k, v in space.named(other.u).items()]
            return [
                f"Quite different values fit about as well ({', '.join(np.array(values)[apart])}), "
                "and the intervals may leave them out. Choose between them with the bounds."
            ]
    return []


def residual_warnings(residual_models: Mapping[str, ResidualModel], widen: bool) -> list[str]:
    warnings = []
    for name, one in residual_models.items():
        if one.overdispersion > 1:
            done = "are widened" if widen else "are too narrow"
            warnings.append(
                f'"{name}" varies {one.overdispersion:,.1f} times as much as Poisson counts do, so '
                f'intervals {done}. The loss "negative binomial" allows for that.'
            )
        if one.correlation > 0:
            worth = (1 + one.correlation) / (1 - one.correlation)
            done = "are widened for that, but still" if widen else "ignore that, and"
            warnings.append(
                f'The model misses "{name}" on the same side for long stretches, so about '
                f"{worth:.0f} values are worth one independent value. Intervals {done} assume "
                "that the model is right: look at the residuals."
            )
    return warnings


def interval_warnings(
    stages: Sequence[LaplaceApproximation],
    unknowns: Mapping[str, Unknown],
    interval: np.ndarray | None,
) -> list[str]:
    idle = {
        key: information < _NONE
        for stage in stages
        for key, information in zip(
            stage.best.objective.space.keys, stage.information.diagonal(), strict=True
        )
    }
    warnings = []
    if names := [key for key in unknowns if idle[key]]:
        warnings.append(
            f"Near the best fit, the data do not depend on {_joined(names)} at all, so the "
            "estimate is arbitrary. Leave it out, or fit to days on which it matters."
        )
    if interval is not None:
        space = FitSpace(list(unknowns.values()))
        low, high = (space.nearest(dict(zip(unknowns, end, strict=True))) for end in interval)
        wide = [key for key, x in zip(unknowns, high - low, strict=True) if x > _UNINFORMED]
        if names := [key for key in wide if not idle[key]]:
            warnings.append(
                f"The data say little about {_joined(names)}: the interval spans most of the "
                "bounds, and so reflects them."
            )
    return warnings


def posterior_warnings(posterior: Posterior) -> list[str]:
    if posterior.converged:
        return []
    worst = int(posterior.ess.argmin())
    return [
        f"The posterior has not converged in {posterior.steps:,} steps: R-hat reaches "
        f'{posterior.r_hat.max():.3f}, and "{posterior.names[worst]}" has about '
        f'{posterior.ess[worst]:,.0f} effective draws. Raise "steps" under "fit", or '
        "estimate fewer parameters."
    ]


def _joined(keys: Sequence[str] | np.ndarray) -> str:
    if len(keys) == 1 or len(keys) > 12:
        return listing(keys)
    return f"{listing(keys[:-1])} and {listing(keys[-1:])}"
