"""R(t): the reproduction number of the infection that is present, by region and in all."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from quaranta.engine.r0.infection import Infection
from quaranta.engine.r0.linearised import Linearised, circles_of_groups
from quaranta.engine.r0.next_generation import in_parts
from quaranta.engine.r0.state_at_time import Conditions, StateAtTime
from quaranta.study.expressions.expression import calls_to
from quaranta.study.resolved import ResolvedStudy


@dataclass(frozen=True)
class Reproduction:
    """R(t), which is above 1 where the infection that is present can grow."""

    total: np.ndarray  # (run, day)
    by_region: np.ndarray  # (run, day, region)
    # The weights that make `total` the mean of `by_region`: each region's infectious people, in
    # cases a day (γI in an SIR). On a day without any, they are the people seeded.
    infections: np.ndarray
    contacts: np.ndarray | None = None  # (run, day): the effective contact rate, if asked for

    def by_unit(self, unit_of: np.ndarray, people: np.ndarray) -> np.ndarray:
        """R(t) of coarser areas. In one without infection, regions count by their `people`."""
        found = []
        for unit in range(unit_of.max() + 1):
            numbers, weights = (x[..., unit_of == unit] for x in (self.by_region, self.infections))
            is_free = weights.sum(axis=-1, keepdims=True) == 0
            found.append(_mean(numbers, np.where(is_free, people[unit_of == unit], weights), -1))
        return np.stack(found, axis=-1)


def effective_numbers(
    study: ResolvedStudy,
    infection: Infection,
    conditions: Conditions,
    seeded: Callable[[], Mapping[str, np.ndarray]],
    has_contacts: bool,
) -> dict[str, np.ndarray]:
    """The fields of `Reproduction`, with one axis for the batch of states.

    `seeded` gives the people put into each compartment so far, by (batch, group, region).
    """
    with np.errstate(all="ignore"):
        parts, contacts = [], []
        for one in in_parts(study, conditions):
            parts.append(_numbers_and_weights(one, infection))
            if has_contacts:
                contacts.append(_effective_contacts(one, infection))
        numbers, weights = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        is_free = weights.sum(axis=(1, 2)) == 0
        if is_free.any():
            stand_ins = _seeded_weights(study, infection, seeded(), is_free)
            highest = numbers[is_free] == numbers[is_free].max(axis=(1, 2), keepdims=True)
            weights[is_free] = np.where(
                stand_ins.any(axis=(1, 2), keepdims=True), stand_ins, highest
            )
        by_region, own = numbers[:, 0], weights[:, 0]
        if numbers.shape[1] > 1:
            # A region without infection would get the mix of strains that there is elsewhere.
            own, everywhere = weights.sum(axis=1), weights.sum(axis=2, keepdims=True)
            by_region = _mean(numbers, np.where(own[:, None] > 0, weights, everywhere), 1)
        found = {"total": _mean(by_region, own, 1), "by_region": by_region, "infections": own}
    return found | ({"contacts": np.concatenate(contacts)} if has_contacts else {})


def _mean(values: np.ndarray, weights: np.ndarray, axis: int) -> np.ndarray:
    """A weighted mean, which a missing value without any weight does not spoil."""
    with np.errstate(all="ignore"):
        shares = weights / weights.sum(axis=axis, keepdims=True)
        return np.where(shares == 0, 0, values * shares).sum(axis=axis)


def _numbers_and_weights(
    at_time: StateAtTime, infection: Infection
) -> tuple[np.ndarray, np.ndarray]:
    """Each has the axes (batch, strain and circle of groups, region)."""
    numbers, weights = [], []
    for strain in infection.strains:
        linear, circles = Linearised(at_time, strain), circles_of_groups(at_time.study, strain)
        number, caused = linear.by_region(), _by_circle(linear.caused(), circles)
        # With these weights, the mean is new infections ÷ the cases that they must replace.
        weight = caused / number
        if not (number > 0).all():
            ending = _by_circle(linear.ending(), circles)
            weight = np.where(number > 0, weight, np.where(caused > 0, caused, ending))
        numbers.append(number)
        weights.append(np.maximum(weight, 0))
    return np.concatenate(numbers, axis=1), np.concatenate(weights, axis=1)


def _by_circle(values: np.ndarray, circles: list[list[int]]) -> np.ndarray:
    if len(circles) == 1:
        return values.sum(axis=1, keepdims=True)
    return np.stack([values[:, circle].sum(axis=1) for circle in circles], axis=1)


def _seeded_weights(
    study: ResolvedStudy, infection: Infection, seeded: Mapping[str, np.ndarray], rows: np.ndarray
) -> np.ndarray:
    found = []
    for strain in infection.strains:
        people = np.zeros((rows.sum(), *study.cells.shape))
        for name in set(strain.infected).intersection(seeded):
            people += seeded[name][rows] if len(seeded[name]) > 1 else seeded[name]
        found.append(_by_circle(people, circles_of_groups(study, strain)))
    return np.concatenate(found, axis=1)


def _effective_contacts(at_time: StateAtTime, infection: Infection) -> np.ndarray:
    """Σ S · exposure(X) ÷ (S X / N), the contacts that one mixed population would need."""
    flow = next((f for f in infection.flows if calls_to(f.rate, "exposure") and f.source), None)
    if flow is None or flow.source is None:
        return np.full(at_time.shape[0], np.nan)
    exposure = calls_to(flow.rate, "exposure")[0]
    susceptible = at_time.conditions.state[flow.source]
    met, source, exposed, living = (
        at_time.in_every_cell(values).sum(axis=(1, 2))
        for values in (
            susceptible * at_time.value(exposure),
            at_time.value(exposure.args[0]),
            susceptible,
            at_time.living,
        )
    )
    return met * living / (exposed * source)
