"""The state at one moment, what names mean there, and how fast it changes."""

import ast
import copy
import functools

import numpy as np

from tests.reference import mixing
from tests.reference.expressions import Scope, names
from tests.reference.world import AtTime


def rows_of(world):
    """Name → its rows of the state: people, each flow's running total, each memory's stages."""
    sizes = dict.fromkeys([*world.compartments, *world.flows], 1)
    sizes |= {name: spec.get("stages", 1) for name, spec in world.memories.items()}
    ends = np.cumsum(list(sizes.values()))
    return {name: range(end - n, end) for (name, n), end in zip(sizes.items(), ends, strict=True)}


class StateAtTime(Scope):
    """Names as a rate sees them: a value for each cell. A memory is repeated over its area."""

    def __init__(self, run, t, state, factors, moved=None):
        self.run, self.world, self.t = run, run.world, t
        self.state, self.factors, self.moved = state, factors, moved

    def own(self, name):
        return self.state[self.run.rows[name][-1]]

    def name(self, name):
        if name == "t":
            return self.t
        if name in self.world.flows:
            return self.moved[name]
        if name in self.run.rows:
            return self.own(name)
        if name in self.world.definitions:
            return self(self.world.definitions[name])
        value = AtTime(self.world, self.t, self.factors.day).name(name)
        return value * self.factors.parameters.get(name, 1)

    def cells(self, node):
        return self(node) + np.zeros(self.world.shape)

    @functools.cached_property
    def living(self):
        dead = self.world.model.get("dead", [])
        return sum(self.own(name) for name in self.world.compartments if name not in dead)

    def call_exposure(self, node):
        arguments = self.world, self.factors, self.cells(node), self.living
        if self.world.mobility.get("mixing") == "activity":
            return mixing.activity_driven(*arguments, self)
        return mixing.through_contacts(*arguments)

    def call_regional(self, node):
        return self.cells(node).sum(axis=1, keepdims=True)

    def call_national(self, node):
        return self.cells(node).sum()

    def flows(self):
        """People a day, for each flow and cell."""
        return {
            name: self.own(flow["from"]) * self(flow["rate"])
            if "from" in flow
            else self.cells(flow["inflow"])  # studies here write each cell's own
            for name, flow in self.world.flows.items()
        }

    def change(self):
        """The state's derivative, or in a daily model its change in one day."""
        rows, change = self.run.rows, np.zeros_like(self.state)
        self.moved = self.flows()
        for name, flow in self.world.flows.items():
            change[rows[name][0]] = self.moved[name]
            for end, sign in ("from", -1), ("to", 1):
                if end in flow:
                    change[rows[flow[end]][0]] += sign * self.moved[name]
        for name, spec in self.world.memories.items():
            ahead = np.zeros(self.world.shape)
            for area in self.run.areas[spec.get("per", "region")]:
                ahead[area] = Totals(self, area)(spec["of"])
            for row in rows[name]:
                change[row] = (
                    len(rows[name]) / self.world(spec["delay"]) * (ahead - self.state[row])
                )
                ahead = self.state[row]
        return change


class Totals(Scope):
    """Names as a memory, a trigger or an outcome sees them: one value for a set of cells."""

    def __init__(self, moment, area, peaks=None):
        self.moment, self.world, self.area, self.peaks = moment, moment.world, area, peaks

    def name(self, name):
        if name in self.world.definitions:
            return self(self.world.definitions[name])
        values = self.moment.cells(ast.Name(name))[self.area]
        if name in self.world.memories:
            return np.average(values, weights=self.world.population[self.area])
        return values.sum() if name in self.moment.run.rows or name == "population" else values[0]

    def narrowed(self, labels):
        """Named regions replace the area; named groups narrow it."""
        other, cells = copy.copy(self), self.world.cells(labels)
        other.area = cells & self.area if set(labels) <= set(self.world.groups) else cells
        return other

    def call_sum(self, node):
        values = self.moment.cells(node)
        if names(node) & {*self.moment.run.rows, "population"}:
            return values[self.area].sum()
        # Parameters alone: each value that was given counts once.
        cells = zip(*np.nonzero(self.area), strict=True)
        return sum(values[cell] / self.world.sharing(node, cell).sum() for cell in cells)

    def call_national(self, node):
        return self.moment.call_national(node)

    def call_total(self, node):
        moment = copy.copy(self.moment)
        moment.moved = {name: moment.own(name) for name in self.world.flows}
        if isinstance(node, ast.Subscript):
            return Totals(moment, self.area)(node)
        return moment.cells(node)[self.area].sum()

    def call_peak(self, node):
        return max(self.peaks.get(node, -np.inf), self(node))
