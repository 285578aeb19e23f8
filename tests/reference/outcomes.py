"""Trajectories and outcomes of a finished run."""

import ast

import numpy as np
from scipy.integrate import fixed_quad

from tests.reference.expressions import FUNCTIONS, label, names
from tests.reference.state_at_time import StateAtTime, Totals


def trajectories(run):
    """Name → its values by day, region and group."""
    days = [run.days[day] for day in range(run.world.last_day + 1)]
    return {name: np.array([now.name(name) for now in days]) for name in run.rows}


def outcomes(run, area="all"):
    scope = Outcomes(run, run.world.cells([area]))
    for name, text in run.world.study["outcomes"].items():
        scope.earlier[name] = float(scope(text))
    return scope.earlier


class Outcomes(Totals):
    def __init__(self, run, area):
        super().__init__(StateAtTime(run, 0, None, run.days[0].factors), area)
        self.run, self.earlier = run, {}

    def name(self, name):
        return self.earlier[name] if name in self.earlier else super().name(name)

    def _at(self, day):
        piece = next(piece for piece in reversed(self.run.pieces) if piece.start <= day)
        return Totals(piece.at(day), self.area)

    def _highest(self, node, sign=1):
        def value(now):
            return sign * Totals(now, self.area)(node)

        return max((piece.highest(value) for piece in self.run.pieces), key=lambda top: top[0])

    def call_max(self, *nodes):
        return FUNCTIONS["max"](*map(self, nodes)) if nodes[1:] else self._highest(*nodes)[0]

    def call_min(self, *nodes):
        return FUNCTIONS["min"](*map(self, nodes)) if nodes[1:] else -self._highest(*nodes, -1)[0]

    def call_peak_day(self, node):
        return self._highest(node)[1]

    def call_final(self, node):
        return self._at(self.world.last_day)(node)

    def call_at(self, node, day):
        return self._at(self(day))(node)

    def call_total(self, node, *days):
        first, last = map(self, days) if days else (self.run.begins, self.world.last_day)
        first, last = np.clip([first, last], self.run.begins, self.world.last_day)
        if names(node) & set(self.world.flows):
            return self._at(last).call_total(node) - self._at(first).call_total(node)

        def people(now):
            totals = Totals(now, self.area)
            return totals(node) if isinstance(node, ast.Subscript) else totals.call_sum(node)

        if self.world.daily:
            return sum(people(now) for day, now in self.run.days.items() if first <= day < last)
        return sum(
            fixed_quad(lambda times, at=piece.at: [people(at(t)) for t in times], low, high)[0]
            for piece in self.run.pieces
            if (low := max(first, piece.start)) < (high := min(last, piece.end))
        )

    def call_first_day(self, node):
        for piece in self.run.pieces:
            day = piece.first(lambda t, at=piece.at: Totals(at(t), self.area)(node))
            if day < np.inf:
                return day
        return np.nan

    def _spells(self, node):
        """(people, start and end days) for each of an intervention's regions in the area."""
        name, events = label(node), self.run.events()
        if name not in self.world.interventions:
            return []
        cells = self.area & self.world.cells_of(self.world.interventions[name])
        return [
            (self.world.population[k] @ cells[k], events.get((name, region), []))
            for k, region in enumerate(self.world.regions)
            if cells[k].any()
        ]

    def call_start_day(self, node):
        return min((days[0] for _, days in self._spells(node) if days), default=np.nan)

    def call_end_day(self, node):
        spells = [days for _, days in self._spells(node) if days]
        is_over = spells and all(len(days) % 2 == 0 for days in spells)
        return max(days[-1] for days in spells) if is_over else np.nan

    def call_person_days(self, node):
        return sum(
            people * np.diff([*days, self.world.last_day])[::2].sum()
            for people, days in self._spells(node)
        )

    def call_days_in(self, node):
        return self.call_person_days(node) / (sum(people for people, _ in self._spells(node)) or 1)
