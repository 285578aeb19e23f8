"""What a fit warns of about its search, its estimates and its draws."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from quaranta._errors import Caveat, listing, serious
from quaranta.fitting.likelihood.fit_space import FitSpace
from quaranta.fitting.search.global_search import SearchResult
from quaranta.fitting.search.scouts import RIVAL_COST
from quaranta.fitting.uncertainty.laplace import LaplaceApproximation
from quaranta.fitting.uncertainty.posterior import Posterior
from quaranta.study.sections.fit import Unknown

NOT_NORMAL = Caveat(
    "The likelihood is far from normal about the best fit, so the fit's intervals are rough. Use "
    'the uncertainty "bootstrap", "profile" or "posterior".',
    0.1,
)
_ENTANGLED = 10  # a standard error over what it would be if the other parameters were known
_LINKED = 0.5  # a correlation, plain or partial
_RIVAL_ERRORS = 4.0
_NONE = 1e-6  # information, which the solver's own error keeps from being exactly 0
_UNINFORMED = 0.8  # of the bounds
_COVERED = 0.15  # what is left of a doubt's severity when the intervals show it too
_STEP = 1e-4


def search_warnings(searches: Sequence[SearchResult]) -> list[str]:
    return [
        Caveat(
            f"The search for {listing(search.best.objective.space.keys)} has not converged, so a "
            "better fit may exist. Narrow the bounds, estimate fewer parameters, or compare "
            "another seed.",
            0.8,
        )
        for search in searches
        if not search.converged
    ]


def optimum_warnings(
    searches: Sequence[SearchResult], stages: Sequence[LaplaceApproximation]
) -> list[str]:
    warnings: list[str] = []
    for search, stage in zip(searches, stages, strict=True):
        space = stage.best.objective.space
        keys = np.array(space.keys)
        warnings += _rival(search, stage)
        low, high = space.from_unit(stage.interval())
        sizes = _relative(low, high)
        for group in entangled(stage):
            worst = group[sizes[group].argmax()]
            text = (
                f"The data cannot tell {_joined(keys[group])} apart: a change in one is made up "
                f'for by the rest, and "{keys[worst]}" could be anything from about '
                f"{low[worst]:.3g} to {high[worst]:.3g}. Fix one of them, or add data of another "
                "kind."
            )
            warnings.append(Caveat(text, _COVERED * sizes[worst]))
        warnings += _on_bounds(stage)
    return warnings


def _relative(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The gap between two values as a share of the larger, up to 1."""
    return (abs(high - low) / np.maximum(abs(low), abs(high)).clip(1e-300)).clip(0, 1)


def _on_bounds(stage: LaplaceApproximation) -> list[str]:
    """Sized by how much better the data would be fitted if the estimates could pass them."""
    objective, u = stage.best.objective, stage.best.u
    edges = np.flatnonzero(((u == 0) | (u == 1)) & (stage.information.diagonal() > _NONE))
    if not len(edges):
        return []
    inward = np.diag((1 - 2 * u) * _STEP * objective.space.sizes(u))[edges]
    places = np.vstack([u, u + inward])
    costs = objective.cost(places, objective.means(places, fine=True))
    slopes = np.nan_to_num((costs[1:] - costs[0]) / abs(inward).sum(axis=1), posinf=0)
    pulls = (slopes * stage.errors[edges]).clip(0)  # in standard errors
    keys, values = objective.space.keys, objective.space.from_unit(u)
    said = [
        f'"{keys[i]}" sits on its {("lower", "upper")[int(u[i])]} bound, {values[i]:g}'
        for i in edges[np.argsort(-pulls, kind="stable")]
    ]
    more = f", and {len(said) - 6} more sit on theirs" if len(said) > 6 else ""
    pull = f"The data pull about {pulls.max():.1f} standard errors beyond"
    text = (
        f"The estimate of {'; '.join(said[:6])}{more}. {pull}. Unless that is a natural limit, "
        "widen the bounds."
    )
    return [Caveat(text, np.clip(pulls.max() / 10, 0.02, 0.9))]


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
        if other.cost < search.best.cost + RIVAL_COST and apart.any():
            values = [f"{k} = {v:.4g}" for k, v in space.named(other.u).items()]
            text = (
                f"Quite different values fit about as well ({', '.join(np.array(values)[apart])}), "
                "and the intervals may leave them out. Choose between them with the bounds."
            )
            return [
                Caveat(text, _relative(*space.from_unit(np.array([other.u, stage.best.u]))).max())
            ]
    return []


def uninformed(stages: Sequence[LaplaceApproximation]) -> list[str]:
    """The parameters that neither the data nor a prior bears on."""
    idle = {
        key: information < _NONE
        for stage in stages
        for key, information in zip(
            stage.best.objective.space.keys, stage.information.diagonal(), strict=True
        )
    }
    return [key for key, is_idle in idle.items() if is_idle]


def interval_warnings(
    idle: Sequence[str], unknowns: Mapping[str, Unknown], interval: np.ndarray | None
) -> list[str]:
    warnings: list[str] = []
    if idle:
        first = unknowns[idle[0]]
        warnings.append(
            serious(
                f"Near the best fit, the data do not depend on {_joined(idle)} at all, so the "
                f"estimate is arbitrary, and any draws span the bounds ({first.low:g} to "
                f'{first.high:g} for "{first.key}"). Leave it out, give it a prior, or fit to days '
                "on which it matters."
            )
        )
    if interval is not None:
        space = FitSpace(list(unknowns.values()))
        low, high = space.to_unit(interval)
        wide = [i for i in np.flatnonzero(high - low > _UNINFORMED) if space.keys[i] not in idle]
        if wide:
            text = (
                f"The data say little about {_joined([space.keys[i] for i in wide])}: the interval "
                f"({interval[0, wide[0]]:.3g} to {interval[1, wide[0]]:.3g} for "
                f'"{space.keys[wide[0]]}") spans most of the bounds, and so reflects them.'
            )
            warnings.append(Caveat(text, 0.3))
    return warnings


def curvature_replaced(share: float) -> str:
    text = (
        f"The likelihood is far from normal: {share:.0%} of the draws from its curvature plainly "
        "did not fit the data. So the fit's intervals and draws come from a bootstrap instead."
    )
    return Caveat(text, 0.02)


def misfits_dropped(fits: np.ndarray) -> str:
    share = 1 - fits.mean()
    text = f"{(~fits).sum()} of the fit's {len(fits)} draws plainly did not fit the data"
    if not fits.any():
        return serious(f"{text}, so results show the best fit alone, and no uncertainty.")
    mend = ' Compare the uncertainty "profile" or "posterior".' if share > 0.1 else ""
    return Caveat(f"{text}, and were dropped.{mend}", share / 5)


def posterior_warnings(posterior: Posterior) -> list[str]:
    if posterior.converged:
        return []
    worst = int(posterior.ess.argmin())
    text = (
        f"The posterior has not converged in {posterior.steps:,} steps: R-hat reaches "
        f'{posterior.r_hat.max():.3f}, and "{posterior.names[worst]}" has about '
        f'{posterior.ess[worst]:,.0f} effective draws. Raise "steps" under "fit", or '
        "estimate fewer parameters."
    )
    # The ends of an interval err by about 0.7 / √draws of its width.
    return [Caveat(text, min(max(posterior.r_hat.max() - 1, 0.7 / posterior.ess.min() ** 0.5), 1))]


def _joined(keys: Sequence[str] | np.ndarray) -> str:
    if len(keys) == 1 or len(keys) > 12:
        return listing(keys)
    return f"{listing(keys[:-1])} and {listing(keys[-1:])}"
