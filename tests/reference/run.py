"""A run, as pieces of at most a day within which nothing is switched."""

import dataclasses
import functools
from collections.abc import Callable

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar

from tests.reference.interventions import Factors, Switch, effects
from tests.reference.state_at_time import StateAtTime, Totals, rows_of

SAMPLES = 6  # conditions and peaks are looked for at this many points of each piece


@dataclasses.dataclass
class Piece:
    start: float
    end: float
    at: Callable[[float], StateAtTime]

    def times(self):
        return np.unique(np.linspace(self.start, self.end, SAMPLES + 1))

    def highest(self, value):
        """(the greatest value, the first time of it)"""
        times = self.times()
        values = [value(self.at(t)) for t in times]
        i = int(np.argmax(values))
        if len(times) == 1 or np.ptp(values) == 0:
            return values[i], times[i]
        low, high = times[max(i - 1, 0)], times[min(i + 1, len(times) - 1)]
        if i in (0, len(times) - 1):
            inside = times[i] + 1e-4 * (low + high - 2 * times[i])
            if value(self.at(inside)) <= values[i]:
                return values[i], times[i]
        best = minimize_scalar(
            lambda t: -value(self.at(t)), bounds=(low, high), options={"xatol": 1e-7}
        )
        return (-best.fun, best.x) if -best.fun > values[i] else (values[i], times[i])

    def first(self, holds):
        """The first time at which `holds(time)`, or infinity."""
        low = self.start
        for high in self.times():
            if holds(high):
                while high - low > 1e-11:
                    middle = (low + high) / 2
                    low, high = (low, middle) if holds(middle) else (middle, high)
                return high
            low = high
        return np.inf


class Run:
    """`days` has the moment that begins each whole day. A daily model's pieces have no length."""

    def __init__(self, world):
        self.world, self.rows = world, rows_of(world)
        self.areas = {level: list(world.areas(level).values()) for level in world.levels}
        self.effects = list(effects(world))
        self.seeds = list(world.seeds())
        self.begins = min([0.0, *(seed[0] for seed in self.seeds)])
        self.switches = [
            Switch(world, name, int(k), self.begins)
            for name, spec in world.interventions.items()
            for k in np.flatnonzero(world.cells_of(spec).any(axis=1))
        ]
        self.pieces, self.days = [], {}

    def first_state(self):
        state = np.zeros((sum(map(len, self.rows.values())), *self.world.shape))
        state[0] = self.world.population
        for name, spec in self.world.memories.items():
            state[self.rows[name]] = self.world(spec.get("initial", 0))
        return state

    def solve(self):
        world, t, state = self.world, self.begins, self.first_state()
        counted = moved = dict.fromkeys(world.flows, np.zeros(world.shape))
        while True:
            state = self._seeded(state, t)
            if t == int(t):
                totals = {name: state[self.rows[name][0]] for name in world.flows}
                moved, counted = {name: totals[name] - counted[name] for name in totals}, totals
            now = self._settled(t, state, moved)
            self.pieces.append(Piece(t, t, lambda _, now=now: now))
            if t == int(t):
                self.days[int(t)] = now
            if t == world.last_day:
                return self
            if world.daily:
                t, state = t + 1, state + StateAtTime(self, t, state, now.factors).change()
                continue
            piece = self._until_a_trigger(self._integrated(t, state, moved))
            self.pieces.append(piece)
            t, state = piece.end, piece.at(piece.end).state

    def _seeded(self, state, t):
        state = state.copy()
        for day, compartment, cell, people in self.seeds:
            if day == t:
                state[0][cell] -= people
                state[self.rows[compartment][0]][cell] += people
        return state

    def levels(self, t):
        levels = {name: np.zeros(len(self.world.regions)) for name in self.world.interventions}
        for switch in self.switches:
            levels[switch.name][switch.region] = switch.level(t)
        return levels

    def _settled(self, t, state, moved):
        """The moment, once every switch that is due has been thrown."""
        while True:
            factors = Factors(self.world, self.effects, self.levels(t), t)
            now, changed = StateAtTime(self, t, state, factors, moved), False
            for switch in self.switches:
                totals = Totals(now, switch.area, switch.peaks)
                switch.peaks.update({node: totals.call_peak(node) for node in switch.watched()})
                if switch.switch(t, totals):
                    changed = True
                elif (condition := switch.condition(t)) and totals(condition):
                    switch.fire(t)
                    changed = True
            if not changed:
                return now

    def _integrated(self, start, state, moved):
        changes = [np.floor(start) + 1, *(seed[0] for seed in self.seeds), *self.world.travel]
        changes += [day for switch in self.switches for day in switch.changes()]
        changes += [row[0] for effect in self.effects for row in effect.rows]
        dated = self.world.declared.values()
        changes += [day for spec in dated for day, _ in self.world.knots(spec)]
        end = min(day for day in changes if day > start)
        before, after = self.levels(start), self.levels(end)
        is_ramping = any((before[name] != after[name]).any() for name in before)

        @functools.cache
        def factors(part):
            levels = {name: before[name] + part * (after[name] - before[name]) for name in before}
            return Factors(self.world, self.effects, levels, start)

        def moment(t, flat):
            part = (t - start) / (end - start) if is_ramping else 0
            return StateAtTime(self, t, flat.reshape(state.shape), factors(part), moved)

        solution = solve_ivp(
            lambda t, flat: moment(t, flat).change().ravel(),
            (start, end),
            state.ravel(),
            method="DOP853",
            rtol=1e-10,
            atol=1e-9,
            first_step=end - start,
            dense_output=True,
        )
        assert solution.success, solution.message
        return Piece(start, end, functools.cache(lambda t: moment(t, solution.sol(t))))

    def _until_a_trigger(self, piece):
        """The piece, cut where a trigger first fires. Peaks are brought up to its end."""
        local_peaks = {
            (switch, node): piece.highest(lambda now, s=switch, x=node: Totals(now, s.area)(x))
            for switch in self.switches
            for node in switch.watched()
        }

        def peaks(switch, t):
            passed = {
                x: top for (s, x), (top, when) in local_peaks.items() if s is switch and when <= t
            }
            return {x: max(top, passed.get(x, top)) for x, top in switch.peaks.items()}

        def fires(t):
            return any(
                Totals(piece.at(t), switch.area, peaks(switch, t))(condition)
                for switch in self.switches
                if (condition := switch.condition(piece.start))
            )

        end = min(piece.end, piece.first(fires))
        for switch in self.switches:
            switch.peaks = peaks(switch, end)
        return Piece(piece.start, end, piece.at)

    def events(self):
        """(intervention, region) → the days of its starts and ends, in turn, within the run."""
        found = {}
        for switch in self.switches:
            days = [np.ceil(day) if self.world.daily else day for day in switch.events]
            if len(days) >= 2 and days[1] <= self.begins and not switch.triggers[True]:
                days = days[2:]
            if days:
                key = switch.name, self.world.regions[switch.region]
                found[key] = [float(max(day, self.begins)) for day in days]
        return found
