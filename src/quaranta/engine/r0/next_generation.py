"""A model linearised in its infected people: the next-generation matrix and the growth rate.

The method is that of Diekmann, Heesterbeek and Metz (1990) and van den Driessche and Watmough
(2002). The matrix is never formed for a large model, only its action on a vector.
"""

from collections.abc import Callable

import numpy as np

from quaranta.engine.r0.eigenvalues import Operator, of_coupled, of_separate_regions
from quaranta.engine.r0.infection import Infection, drivers
from quaranta.engine.r0.state_at_time import Conditions, People, StateAtTime
from quaranta.study.expressions.expression import Text, calls_to
from quaranta.study.resolved import Flow, ResolvedStudy

_Fluxes = list[tuple[int, Callable[[People], np.ndarray]]]  # into an infected compartment
_SHEDDING_ROUNDS = 500
_TOLERANCE = 1e-9


class _Linearised(StateAtTime):
    """The new infections F and the other transfers V, at a batch of states."""

    def __init__(self, study: ResolvedStudy, infection: Infection, conditions: Conditions) -> None:
        super().__init__(study, conditions)
        self.infected = infection.infected
        self.entries = list(
            dict.fromkeys(self.infected.index(str(f.target)) for f in infection.flows)
        )
        self.infections = [
            (self.infected.index(str(f.target)), self._flux(f)) for f in infection.flows
        ]
        kinds = len(self.infected)
        self.transfers = np.zeros((*self.shape, kinds, kinds))  # V: (…, to, from)
        self.shedding: _Fluxes = []  # the part of V that reaches other cells
        # With a trace of infection, so that a rate such as min(c, k * I) / I has its limit.
        trace = np.minimum(1e-6, 1e-9 * self.living)
        self.traced = self.changed(
            {x: np.maximum(conditions.state[x], trace) for x in self.infected}
        )
        for flow in study.model.flows:
            if flow not in infection.flows:
                self._add_transfer(flow)
        if self._is_driven_by_memory(infection):
            self.transfers += np.nan

    def _is_driven_by_memory(self, infection: Infection) -> bool:
        """Whether remembering infection causes it, a path that this matrix does not follow."""
        state, nobody = self.conditions.state, dict.fromkeys(self.infected, np.zeros(self.shape))
        raised = {
            x.name: state[x.name] + 1 for x in self.model.memories if drivers(x.of, self.model)
        }
        return bool(raised) and any(
            (self.changed(nobody | raised).value(x.rate) > self.changed(nobody).value(x.rate)).any()
            for x in infection.flows
        )

    def _flux(self, flow: Flow) -> Callable[[People], np.ndarray]:
        return self.response(flow.rate, self.conditions.state[flow.source] if flow.source else 1.0)

    def _add_transfer(self, flow: Flow) -> None:
        index = {name: i for i, name in enumerate(self.infected)}
        if flow.source in index:
            rate = self.traced.value(flow.rate)
            self.transfers[..., index[flow.source], index[flow.source]] += rate
            if flow.target in index:
                self.transfers[..., index[flow.target], index[flow.source]] -= rate
        elif flow.source is None and flow.target in index and _reaches_out(flow):
            self.shedding.append((index[flow.target], self._flux(flow)))
        elif flow.source is None and flow.target in index:
            for name, source in index.items():
                shed = self._flux(flow)({name: np.ones(self.shape)})
                self.transfers[..., index[flow.target], source] -= shed

    def _arrivals(self, fluxes: _Fluxes, people: np.ndarray) -> np.ndarray:
        """The people a day that `fluxes` bring, by (batch, infected compartment, group, region)."""
        change = dict(zip(self.infected, people.swapaxes(0, 1), strict=True))
        new = np.zeros((max(len(people), self.shape[0]), *people.shape[1:]))
        for target, flux in fluxes:
            new[:, target] += flux(change)
        return new

    def next_generation(self) -> tuple[Operator, int]:
        """The action of F V⁻¹, and the number of compartments that infections enter."""
        # A compartment that nobody leaves gives an infinite stay, and no reproduction number.
        sign, size = np.linalg.slogdet(np.nan_to_num(self.transfers))
        is_singular = (sign <= 0) | (size < np.log(1e-14) * len(self.infected))
        usable = np.where(is_singular[..., None, None], np.eye(len(self.infected)), self.transfers)
        stays = np.linalg.inv(usable)
        stays[is_singular] = np.nan
        stays = np.moveaxis(stays, (3, 4), (1, 2))
        from_entry = np.ascontiguousarray(stays[:, :, self.entries])

        def operator(new: np.ndarray) -> np.ndarray:
            people = latest = _apply(from_entry, new)
            if self.shedding:
                for _ in range(_SHEDDING_ROUNDS):
                    latest = _apply(stays, self._arrivals(self.shedding, latest))
                    people = people + latest
                    if not abs(latest).max() > 1e-13 * abs(people).max():
                        break
                else:  # the series does not converge
                    people = np.full(people.shape, np.nan)
            return self._arrivals(self.infections, people)[:, self.entries]

        return operator, len(self.entries)

    def jacobian(self) -> tuple[Operator, int]:
        """The action of F − V, and the number of infected compartments."""
        transfers = np.ascontiguousarray(np.moveaxis(self.transfers, (3, 4), (1, 2)))
        fluxes = self.infections + self.shedding
        return (lambda x: self._arrivals(fluxes, x) - _apply(transfers, x)), len(self.infected)


def _reaches_out(flow: Flow) -> bool:
    return bool(calls_to(flow.rate, "exposure", "gather"))


def _apply(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("...ijgr,...jgr->...igr", matrices, vectors)


def reproduction_numbers(
    study: ResolvedStudy,
    infection: Infection,
    conditions: Conditions,
    tolerance: float = _TOLERANCE,
) -> np.ndarray:
    """The spectral radius of the next-generation matrix for each state, or NaN if it has none."""
    return _leading(study, infection, conditions, _Linearised.next_generation, tolerance)


def growth_rates(study: ResolvedStudy, infection: Infection, conditions: Conditions) -> np.ndarray:
    """The exponential growth rate of the infected, per day, for each state."""
    rates = _leading(study, infection, conditions, _Linearised.jacobian, _TOLERANCE)
    with np.errstate(all="ignore"):
        return np.log1p(rates) if study.model.daily else rates


def _leading(
    study: ResolvedStudy,
    infection: Infection,
    conditions: Conditions,
    operator_of: Callable[[_Linearised], tuple[Operator, int]],
    tolerance: float,
) -> np.ndarray:
    """The eigenvalue with the largest real part, for each of the batch."""
    groups, regions = study.cells.shape
    inflows = [x for x in study.model.flows if not x.source and x.target in infection.infected]
    sums = [one for x in (*infection.flows, *inflows) for one in calls_to(x.rate, "gather")]
    spans_regions = any(one.args[1] != Text(study.cells.finest) for one in sums)
    is_coupled = study.mobility is not None or (regions > 1 and spans_regions)
    step = (
        1
        if is_coupled
        else max(1, 2_000_000 // (regions * (groups * len(infection.infected)) ** 2))
    )
    values = []
    with np.errstate(all="ignore"):
        for first in range(0, conditions.size, step):
            linear = _Linearised(study, infection, conditions.only(slice(first, first + step)))
            operator, kinds = operator_of(linear)
            if is_coupled:
                values.append(of_coupled(operator, (kinds, groups, regions), tolerance))
            else:
                values.append(of_separate_regions(operator, kinds, groups, regions))
    return np.concatenate(values)
