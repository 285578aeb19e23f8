"""A series that is too short to tell its own dispersion.

The parameters can follow such a series almost exactly. Its estimated dispersion then falls to
nothing, and it outweighs all the other data. So a wide dispersion stands in for the missing values.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from quaranta.fitting.likelihood.likelihood import USUAL_DISPERSION
from quaranta.fitting.likelihood.objective import Objective
from quaranta.fitting.likelihood.residual_model import FEWEST_DEGREES
from quaranta.fitting.likelihood.terms import LikelihoodTerm

_WIDE = 0.5  # a standard deviation, as a share of the values


def with_assumed_dispersions(objective: Objective, left: Mapping[str, float]) -> Objective | None:
    """`left` is how many of each series' values the parameters do not use up.

    None if no series is short. One that stands alone has no other to outweigh.
    """
    short = [
        not term.likelihood.is_fixed and left[term.settings.name] < FEWEST_DEGREES
        for term in objective.terms
    ]
    if len(short) == 1 or not any(short):
        return None
    terms = [
        _assumed(term, max(left[term.settings.name], 0)) if is_short else term
        for term, is_short in zip(objective.terms, short, strict=True)
    ]
    return replace(objective, terms=tuple(terms))


def _assumed(term: LikelihoodTerm, left: float) -> LikelihoodTerm:
    likelihood, values = term.likelihood, term.compared.middles
    share = np.clip(values.mean(), 1e-6, 0.5)
    wide = {
        "counts": USUAL_DISPERSION,
        "shares": _WIDE * np.sqrt(share / (1 - share)),
        "normal": _WIDE * np.sqrt(np.mean(values**2)),
        "lognormal": _WIDE,
    }[likelihood.family]
    squares = len(term) * likelihood.dispersion**2 + (FEWEST_DEGREES - left) * wide**2
    dispersion = float(np.sqrt(squares / FEWEST_DEGREES))
    return replace(
        term, likelihood=replace(likelihood, dispersion=dispersion, is_fixed=True), is_assumed=True
    )
