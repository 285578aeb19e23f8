"""Counts of a month or so, within which an epidemic may grow many times over.

Most of such a count then comes from a few days, so less of their scatter cancels.
"""

from dataclasses import replace

import numpy as np

from quaranta.fitting.likelihood.objective import Objective
from quaranta.fitting.likelihood.observed_values import ObservedValues
from quaranta.fitting.likelihood.predictor import Predictor
from quaranta.study.resolved import ResolvedStudy

_LONG = 14  # days


def with_uneven_periods(
    objective: Objective, u: np.ndarray, study: ResolvedStudy
) -> Objective | None:
    """With each long count's evenness as the model has it at `u`. None if no count is long."""
    terms, columns = list(objective.terms), objective.columns(u[None])
    long = [
        index
        for index, term in enumerate(terms)
        if term.settings.loss == "negative binomial" and term.points.usual_length > _LONG
    ]
    for index in long:
        term, name = terms[index], terms[index].settings.name
        points, lengths = term.points, term.points.lengths
        row = np.repeat(np.arange(len(points)), lengths)
        day = points.day[row] - (lengths.cumsum()[row] - 1 - np.arange(len(row)))
        daily = ObservedValues(0.0 * day, day, day - 1, points.cell[row], points.shape, True)
        (means,) = Predictor(study, {name: daily})(columns)[name].clip(1e-9)
        evenness = np.bincount(row, means) ** 2 / np.bincount(row, means**2) / lengths
        points = replace(points, evenness=evenness)
        terms[index] = replace(term, points=points, compared=points.take(term.rows))
    return replace(objective, terms=tuple(terms)) if long else None
