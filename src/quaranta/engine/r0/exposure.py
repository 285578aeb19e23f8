"""Exposure as a linear map in NumPy, for reproduction numbers. Runs use `kernel.mixing`."""

from collections.abc import Callable

import numpy as np

from quaranta.engine.compile.layout import (
    ACTIVITY,
    MOBILITY,
    TRAVELLING,
    contact_factor,
    link_factor,
)
from quaranta.engine.workspace.mixing import counted_ends
from quaranta.study.expressions.expression import Expr
from quaranta.study.resolved import ResolvedStudy

Map = Callable[[np.ndarray], np.ndarray]


def exposure_map(
    study: ResolvedStudy,
    inputs: dict[Expr, np.ndarray],
    matrices: np.ndarray,
    living: np.ndarray,
    day: float,
) -> Map:
    """The function that takes X to exposure(X), on one day.

    Arrays have the axes (batch, group, region). With travel, the batch has one set of links.
    """
    factors = [inputs[contact_factor(setting)] for setting in range(matrices.shape[1])]
    if study.cells.count == 1:
        per_person = sum(factors) * _inverse(living)
        return lambda people: people * per_person
    shape = study.cells.shape
    factors = [np.broadcast_to(factor, (len(factor), *shape)) for factor in factors]
    outward, inward, leaving = _travel(study, inputs, day)
    mixing = study.mobility.mixing if study.mobility else "direct"
    active = factors[0] * inputs[ACTIVITY] if mixing == "activity" else np.ones((1, *shape))
    moving = active * inputs[TRAVELLING] * inputs[MOBILITY]
    staying = 1 - moving * leaving

    def present(people: np.ndarray, at_home: np.ndarray = staying) -> np.ndarray:
        if mixing == "direct":
            return people
        if mixing == "commuting":
            return at_home * people + inward(moving * people)
        return _together(at_home * people) + inward(_together(moving * people))

    crowd = present(living)
    per_person = _inverse(crowd if study.contacts else _together(crowd))

    def by_activity(people: np.ndarray) -> np.ndarray:
        active_at_home = active - moving * leaving
        p, q = present(people) * per_person, present(people, active_at_home) * per_person
        return active_at_home * p + staying * q + moving * outward(p + q)

    if mixing == "activity":
        return by_activity
    met = sum(
        matrices[:, setting, :, :, None] * np.minimum(factor[:, :, None], factor[:, None])
        for setting, factor in enumerate(factors)
    )

    def by_contacts(people: np.ndarray) -> np.ndarray:
        found = present(people) * per_person
        here, away = (np.einsum("...abk,...bk->...ak", met, x) for x in (found, outward(found)))
        return staying * here + moving * away

    return by_contacts


def _together(people: np.ndarray) -> np.ndarray:
    return people.sum(axis=1, keepdims=True)


def _inverse(people: np.ndarray) -> np.ndarray:
    return np.divide(1, people, out=np.zeros(people.shape), where=people != 0)


def _travel(
    study: ResolvedStudy, inputs: dict[Expr, np.ndarray], day: float
) -> tuple[Map, Map, np.ndarray]:
    """Products with the travel matrix and its transpose, and each region's share who leave."""
    mobility, regions = study.mobility, study.cells.shape[1]
    if mobility is None:
        return np.zeros_like, np.zeros_like, np.zeros(regions)
    from scipy.sparse import csr_array

    weights = mobility.shares[np.searchsorted(mobility.days, day, side="right")]
    for intervention in study.interventions:
        if link_factor(intervention) in inputs:
            factor = np.broadcast_to(inputs[link_factor(intervention)][0, 0], regions)
            ends = zip(
                counted_ends(intervention, mobility),
                (mobility.origin, mobility.destination),
                strict=True,
            )
            stricter = np.minimum(*[np.where(counts, factor[end], np.inf) for counts, end in ends])
            weights = weights * np.where(np.isinf(stricter), 1, stricter)
    starts = np.searchsorted(mobility.origin, np.arange(regions + 1))
    links = csr_array((weights, mobility.destination, starts), shape=(regions, regions))

    def along(matrix: np.ndarray) -> Map:
        return lambda people: (matrix @ people.reshape(-1, regions).T).T.reshape(people.shape)

    matrix = links.toarray() if regions <= 200 else links
    return along(matrix), along(matrix.T), links.sum(axis=1)
