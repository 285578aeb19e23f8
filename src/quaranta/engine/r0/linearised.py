"""One strain linearised in its infected people, at a batch of states.

The next-generation matrix F V⁻¹ takes new infections to what they give off into each route, and
that to more infections. Taken from routes round to routes it has the same eigenvalues, so the
smaller of the two is used.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import TypeVar

import numpy as np

from quaranta.engine.compile.layout import AGEING
from quaranta.engine.r0.eigenvalues import Operator, of_matrices
from quaranta.engine.r0.flow_graph import FlowGraph
from quaranta.engine.r0.infection import Strain
from quaranta.engine.r0.routes import Arrival
from quaranta.engine.r0.state_at_time import StateAtTime
from quaranta.engine.r0.transfers import ByRoute, Transfers
from quaranta.study.expressions.expression import Expr, Name, names_in
from quaranta.study.resolved import ResolvedStudy

_Arrivals = dict[tuple[str, int], np.ndarray]  # people a day into a compartment, by a route
_Blocks = dict[tuple[int, int], np.ndarray]  # parts of a matrix, by their row and column
_Steps = dict[tuple[int, int, int], np.ndarray]  # likewise, and by the groups that cases age
_Key = TypeVar("_Key")
_SHEDDING_ROUNDS = 500


class Linearised:
    def __init__(self, at_time: StateAtTime, strain: Strain) -> None:
        self.at_time, self.strain, self.routes = at_time, strain, strain.routes.routes
        self.mixing = [at_time.mixing(route.across) for route in self.routes]
        self.infections = self._arrivals(strain.routes.infections)
        self.shedding = self._arrivals(strain.routes.shedding)
        if self._is_driven_by_memory():
            self.infections = {key: np.nan * values for key, values in self.infections.items()}
        self.emitted: dict[str, ByRoute] = {}
        for number, route in enumerate(self.routes):
            for name, coefficient in route.emitted.items():
                self.emitted.setdefault(name, {})[number] = self._given_off(coefficient, number)
        self.relayed: _Blocks = {}
        for number, route in enumerate(self.routes):
            for earlier, coefficient in route.relayed:
                _add(self.relayed, (number, earlier), at_time.value(coefficient))
        ageing = at_time.model.ageing
        self.ageing = [x for x in strain.infected if x in ageing.compartments] if ageing else []
        self.transfers = self._transfers()

    def _arrivals(self, arrivals: Iterable[Arrival]) -> _Arrivals:
        found: _Arrivals = {}
        for one in arrivals:
            values = self.at_time.value(one.coefficient)
            if one.flow.source:
                people = np.maximum(self.at_time.conditions.state[one.flow.source], 0)
                is_finite = np.isfinite(values).all()
                values = people * values if is_finite else np.where(people == 0, 0, people * values)
            _add(found, (str(one.flow.target), one.route), values)
        return found

    def _given_off(self, coefficient: Expr, route: int) -> np.ndarray:
        """The coefficient's values, with 0 for a share of nobody where there is none to infect."""
        values = self.at_time.value(coefficient)
        if np.isfinite(values).all():
            return values
        is_idle = self.at_time.living == 0
        if self.routes[route].across is None:
            is_idle = sum(abs(x) for key, x in self.infections.items() if key[1] == route) == 0
        return np.where(is_idle, 0, values)

    def _transfers(self) -> Transfers:
        at_time, routes = self.at_time, self.strain.routes
        state, transfers = at_time.conditions.state, Transfers(routes.order)
        for flow in routes.exits:
            # With a trace of infection, so that a rate such as min(c, k * I) / I has its limit.
            traced = {
                name: np.maximum(state[name], np.minimum(1e-6, 1e-9 * at_time.living))
                for name in names_in(flow.rate)
                if name in transfers.position
            }
            rate = state[flow.name] if flow.name in state else at_time.value(flow.rate, traced)
            transfers.add(str(flow.source), flow.target, rate, leaves=True)
        for source, target, coefficient in routes.shed_locally:
            transfers.add(source, target, at_time.value(coefficient), leaves=False)
        for name in self.ageing:
            transfers.add(name, None, at_time.conditions.inputs[AGEING], leaves=True)
        return transfers

    def _over_infection(self, discount: float) -> Iterator[tuple[int, dict[str, ByRoute]]]:
        """What a case goes on to give off while in its own group, then in the next, and so on."""
        at_time, emitted = self.at_time, self.emitted
        for older in range(at_time.shape[1] if self.ageing else 1):
            totals = self.transfers.over_infection(emitted, discount)
            yield older, totals
            emitted = {
                name: {
                    route: at_time.conditions.inputs[AGEING] * _shifted(total, -1, at_time.shape[1])
                    for route, total in totals[name].items()
                }
                for name in self.ageing
            }

    def _is_driven_by_memory(self) -> bool:
        """Whether remembering infection causes it, a path that this matrix does not follow."""
        at_time, strain = self.at_time, self.strain
        raised = {name: at_time.conditions.state[name] + 1 for name in strain.routes.memories}
        nobody = dict.fromkeys(strain.infected, np.zeros((1, 1, 1)))
        return bool(raised) and any(
            (at_time.value(flow.rate, nobody | raised) > at_time.value(flow.rate, nobody)).any()
            for flow in strain.flows
        )

    @cached_property
    def _reaches(self) -> _Arrivals:
        """The people of each group, anywhere, whom a unit of a route in each cell infects."""
        return dict(self._reach(self.infections))

    def _reach(
        self, weights: dict[tuple[_Key, int], np.ndarray]
    ) -> Iterator[tuple[tuple[_Key, int], np.ndarray]]:
        for key, values in weights.items():
            yield key, self.mixing[key[1]].reach(self.at_time.in_every_cell(values))

    def by_region(self, discount: float = 0.0) -> np.ndarray:
        """Each region's leading eigenvalue, by (batch, circle of groups, region).

        All whom a region's cases infect count, wherever they live. Infections at time t after a
        case's own count exp(−discount × t).
        """
        entries = list(dict.fromkeys(name for name, _ in self.infections))
        blocks: _Blocks = {}
        if len(entries) < len(self.routes) and not (self.shedding or self.relayed or self.ageing):
            totals = self.transfers.over_infection(self.emitted, discount)
            for (name, route), reach in self._reaches.items():
                for column, entry in enumerate(entries):
                    if route in totals[entry]:
                        total = totals[entry][route][:, None]
                        _add(blocks, (entries.index(name), column), reach * total)
            return self._leading(blocks, {}, len(entries))
        passed: _Blocks = dict(self._reach(self.relayed))
        shed, groups = dict(self._reach(self.shedding)), self.at_time.shape[1]
        for older, totals in self._over_infection(discount):
            for into, reaches in ((blocks, self._reaches), (passed, shed)):
                for (name, route), reach in reaches.items():
                    for row, total in totals[name].items():
                        _add(into, (row, route), _shifted(total[:, :, None] * reach, older, groups))
        return self._leading(blocks, passed, len(self.routes))

    def _leading(self, blocks: _Blocks, passed: _Blocks, count: int) -> np.ndarray:
        """`passed` is what goes from route to route with nobody infected in between."""
        batch, groups, regions = self.at_time.shape

        def matrices(parts: _Blocks, circle: list[int]) -> np.ndarray:
            whole = np.zeros((batch, regions, count, len(circle), count, len(circle)))
            for (row, column), part in parts.items():
                part = np.broadcast_to(part, (len(part), groups, groups, regions))
                part = part if len(circle) == groups else part[:, circle][:, :, circle]
                whole[:, :, row, :, column] = np.moveaxis(part, 3, 1)
            return whole.reshape(batch, regions, count * len(circle), -1)

        found = []
        for circle in circles_of_groups(self.at_time.study, self.strain):
            matrix = matrices(blocks, circle)
            if passed:
                onward = matrices(passed, circle)
                ends = (of_matrices(onward) < 1 - 1e-12)[..., None, None]
                rounds = np.linalg.inv(np.eye(matrix.shape[-1]) - np.where(ends, onward, 0))
                matrix = np.where(ends, rounds @ matrix, np.nan)
            found.append(of_matrices(matrix))
        return np.stack(found, axis=1)

    def operator(self, discount: float = 0.0) -> Operator:
        """The action of the whole matrix, over all regions, on an amount in each route."""
        blocks: _Steps = {}
        passed: _Steps = {(*key, 0): part for key, part in self.relayed.items()}
        for older, totals in self._over_infection(discount):
            for into, arrivals in ((blocks, self.infections), (passed, self.shedding)):
                for (name, route), people in arrivals.items():
                    for row, total in totals[name].items():
                        _add(into, (row, route, older), total * people)

        def step(parts: _Steps, amounts: np.ndarray) -> np.ndarray:
            seen = {route: self.mixing[route](amounts[:, route]) for route in {x[1] for x in parts}}
            out = np.zeros((max(len(amounts), self.at_time.shape[0]), *amounts.shape[1:]))
            for (row, route, older), part in parts.items():
                out[:, row] += _shifted(part * seen[route], older, self.at_time.shape[1])
            return out

        def operator(amounts: np.ndarray) -> np.ndarray:
            total = latest = step(blocks, amounts)
            for _ in range(_SHEDDING_ROUNDS if passed else 0):
                latest = step(passed, latest)
                total = total + latest
                if not abs(latest).max() > 1e-13 * abs(total).max():
                    return total
            return total * np.nan if passed else total  # the series does not converge

        return operator

    def caused(self) -> np.ndarray:
        """The infections a day that each cell's cases are causing now, anywhere."""
        amounts: ByRoute = {}
        for name, by_route in self.emitted.items():
            people = self._people(name)
            for route, coefficient in by_route.items():
                _add(amounts, route, coefficient * people)
        for (route, earlier), coefficient in self.relayed.items():
            seen = self.mixing[earlier](self.at_time.in_every_cell(amounts[earlier]))
            _add(amounts, route, coefficient * seen)
        parts = (reach.sum(axis=1) * amounts[key[1]] for key, reach in self._reaches.items())
        return np.broadcast_to(sum(parts), self.at_time.shape)

    def ending(self) -> np.ndarray:
        """The cases a day that are coming to an end in each cell."""
        exits = [x for x in self.strain.routes.exits if x.target not in self.strain.infected]
        parts = (self._people(str(x.source)) * self.at_time.value(x.rate) for x in exits)
        return np.broadcast_to(np.nan_to_num(sum(parts)), self.at_time.shape)

    def _people(self, name: str) -> np.ndarray:
        # A solver's error can leave a trace below zero.
        return np.maximum(self.at_time.value(Name(name)), 0)


def _shifted(values: np.ndarray, older: int, groups: int) -> np.ndarray:
    """The values moved along the groups, in axis 1, with 0 where none comes."""
    if not older:
        return values
    values = np.broadcast_to(values, (len(values), groups, *values.shape[2:]))
    moved = np.zeros(values.shape)
    moved[:, max(older, 0) : groups + older] = values[:, max(-older, 0) : groups - older]
    return moved


def _add(sums: dict[_Key, np.ndarray], key: _Key, values: np.ndarray) -> None:
    sums[key] = sums[key] + values if key in sums else values


def circles_of_groups(study: ResolvedStudy, strain: Strain) -> list[list[int]]:
    """The sets of groups among which the strain can go round. Nearly always all are one set."""
    groups = list(range(study.cells.shape[0]))
    kinds = {route.across.function for route in strain.routes.routes if route.across}
    if study.model.ageing:
        return [groups]
    if not kinds:
        return [[group] for group in groups]
    contacts, mobility = study.contacts, study.mobility
    if "gather" in kinds or contacts is None or (mobility and mobility.mixing == "activity"):
        return [groups]
    meets = np.asarray(contacts.matrices.any(axis=0))
    for _, exposed, met in contacts.formulas:
        meets[exposed, met] = True
    if meets.all():
        return [groups]
    graph = FlowGraph((str(a), str(b)) for a, b in np.argwhere(meets | meets.T))
    circles = {tuple(sorted(map(int, graph.after([str(group)])))): None for group in groups}
    return [list(circle) for circle in circles]
