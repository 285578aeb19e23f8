"""Which runs the search sees, and which are kept back to check its winner."""

import numpy as np

from quaranta.analysis.assembly import Ensemble
from quaranta.engine.simulate import random_streams
from quaranta.study.editing import with_draws
from quaranta.study.resolved import ResolvedStudy

FEWEST_TO_SPLIT = 20
MOST_DRAWS_SEARCHED = 200


def draws_in(study: ResolvedStudy) -> int:
    return len(next(iter(study.draws.values()), []))


def split(study: ResolvedStudy) -> tuple[Ensemble, ResolvedStudy]:
    """The search's runs, and the study whose own runs share no draw and no stream with them."""
    count, searched, fresh = draws_in(study), study.draws, study
    if count >= FEWEST_TO_SPLIT:
        order = np.random.default_rng(study.seed).permutation(count)
        own, others = np.split(order, [min(count // 2, MOST_DRAWS_SEARCHED)])
        searched = {key: values[own] for key, values in study.draws.items()}
        fresh = with_draws(study, {key: values[others] for key, values in study.draws.items()})
        count = len(own)
    size = study.replicates or count or None
    numbers = np.arange(size or 0)
    columns = {key: values[numbers % count] for key, values in searched.items()}
    streams = random_streams(study.seed, len(numbers) + numbers) if study.replicates else None
    return Ensemble(columns, streams, size), fresh


def has_fresh_runs(study: ResolvedStudy) -> bool:
    return bool(study.replicates) or draws_in(study) >= FEWEST_TO_SPLIT
