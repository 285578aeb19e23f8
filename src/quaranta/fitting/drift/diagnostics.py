"""What a fit with drifting or pooled parameters warns of."""

from collections.abc import Iterator

import numpy as np

from quaranta._errors import Caveat, listing, serious
from quaranta.fitting.estimates import Estimates
from quaranta.fitting.likelihood.residual_model import ResidualModel
from quaranta.fitting.setup import FitSetup

FEWEST_DRAWS = 10
_NEAR_BOUND = 0.003  # of the range
_POOR_FIT = 0.6  # a dispersion of counts, or of logarithms


def fit_warnings(setup: FitSetup, found: Estimates) -> Iterator[str]:
    if not found.converged:
        yield Caveat(
            "The search has not converged, so a better fit may exist. Check the fit against the "
            "data, and that the model can follow them.",
            0.3,
        )
    space = setup.objectives[0].space
    u = space.nearest(found.values)
    if edges := [key for key, x in zip(space.keys, u, strict=True) if min(x, 1 - x) < _NEAR_BOUND]:
        yield Caveat(
            f"The estimate of {listing(edges, 6)} is at a bound. Unless that is a natural limit, "
            "widen the bounds.",
            0.2,
        )
    if found.uninformed:
        yield Caveat(
            f"No data bear on {listing(found.uninformed, 6)}, so the estimate reflects "
            "the bounds. Leave it out, pool it, or fit to days on which it matters.",
            0.5,
        )
    if fitted := found.drift:
        for drift, walks in zip(fitted.drifts, fitted.walks, strict=True):
            if any(walk.is_at_its_largest for walk in walks):
                step = max(walk.step for walk in walks)
                yield Caveat(
                    f'"{drift.name}" changes by over {np.expm1(step):.0%} a step, which is more '
                    "than drift allows for, so its path is smoothed. If a known measure did this, "
                    "add it as an intervention.",
                    0.3,
                )
    for name, model in found.residual_models.items():
        yield from _residual_warnings(name, model)


def _residual_warnings(name: str, model: ResidualModel) -> Iterator[str]:
    likelihood = model.likelihood
    if likelihood.family in ("counts", "lognormal") and likelihood.dispersion > _POOR_FIT:
        mend = "Check"
        if model.points.usual_length < 7 and not model.points.by_weekday:
            mend = "If they depend on the day of the week, say `weekdays: true`. Otherwise check"
        yield Caveat(
            f'The reports of "{name}" scatter by {likelihood.dispersion:.0%} about the fit, '
            f"so they say little. {mend} them for batches and gaps, and look at the residuals.",
            0.2,
        )
    if model.overdispersion > 1:
        yield Caveat(
            f'"{name}" varies {model.overdispersion:,.1f} times as much as its loss allows, so the '
            'fit follows noise. The loss "negative binomial" allows for that.',
            0.5,
        )
    if (worth := (1 + model.correlation) / (1 - model.correlation)) > 3:
        yield Caveat(
            f'The model misses "{name}" on the same side for long stretches, so about {worth:.0f} '
            "values are worth one independent value. Let a parameter of its own drift, such as "
            "the share that is reported.",
            0.2,
        )


def draw_warnings(kept: int, count: int) -> list[str]:
    lost = f"{count - kept} of the {count} draws could not be made to fit the data"
    mend = "Narrow the bounds, or estimate fewer parameters."
    if kept < FEWEST_DRAWS:
        return [serious(f"{lost}, so there are no intervals. {mend}")]
    if kept < 0.9 * count:
        return [Caveat(f"{lost}, so the intervals may be too narrow. {mend}", 1 - kept / count)]
    return []
