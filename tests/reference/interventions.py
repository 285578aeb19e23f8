"""When each intervention is in force in each region, and the factors that it gives."""

import ast

import numpy as np

from tests.reference.expressions import calls, parse


def _trigger(spec):
    return spec if isinstance(spec, dict) and "when" in spec else None


class Switch:
    """One intervention in one region."""

    def __init__(self, world, name, region, begins):
        self.world, self.name, self.region = world, name, region
        self.spec = spec = world.interventions[name]
        start, end = spec.get("start", begins), spec.get("end", np.inf)
        self.triggers = {False: _trigger(start), True: _trigger(end)}
        options = (self.triggers[False] or {}) | (self.triggers[True] or {}) | spec
        level = options.get("per", "national")
        self.area = world.cells([world.levels[level][region]])
        self.repeat = options.get("repeat", False)
        self.length = self.number(end.get("after", np.inf)) if isinstance(end, dict) else np.inf
        self.last = np.inf if isinstance(end, dict) else self.number(end)
        delay = self.number((self.triggers[True] or {}).get("delay", 0))
        self.unwatched = max(0.0, self.number(spec.get("min_days", 0)) - delay)
        ramp = spec.get("ramp", 0)
        ramp = ramp if isinstance(ramp, dict) else {"in": ramp}
        self.rise, self.fade = self.number(ramp.get("in", 0)), self.number(ramp.get("out", 0))
        self.on, self.events, self.peaks = False, [], {}
        self.since, self.level_then = -np.inf, 0.0
        self.due = np.inf if self.triggers[False] else self.number(start)
        self.fired = False

    def number(self, value):
        value = value if isinstance(value, float) else self.world.day(value)
        return np.broadcast_to(value, self.world.shape)[self.region, 0]

    def level(self, t):
        if self.on:
            return min(1.0, self.level_then + (t - self.since) / self.rise) if self.rise else 1.0
        return max(0.0, self.level_then - (t - self.since) / self.fade) if self.fade else 0.0

    def changes(self):
        """The moments at which it may switch, or its ramp stop."""
        ramp = (1 - self.level_then) * self.rise if self.on else self.level_then * self.fade
        return [self.due, self.since + ramp, self.since + self.unwatched, self.last]

    def condition(self, t):
        """What it is waiting for, if anything."""
        trigger = self.triggers[self.on]
        if not trigger or self.fired or t >= self.last:
            return None
        if not self.on:
            return parse(trigger["when"]) if self.repeat or not self.events else None
        if t < self.since + self.unwatched:
            return None
        if self.repeat and self.triggers[False]:
            not_wanted = ast.UnaryOp(ast.Not(), parse(self.triggers[False]["when"]))
            return ast.BoolOp(ast.And(), [parse(trigger["when"]), not_wanted])
        return parse(trigger["when"])

    def watched(self):
        """Each X of a peak(X) in its triggers."""
        texts = [one["when"] for one in self.triggers.values() if one]
        return [node for text in texts for node in calls("peak", parse(text))]

    def fire(self, t):
        self.fired, self.due = True, t + self.number(self.triggers[self.on].get("delay", 0))

    def switch(self, t, holds):
        """Make the change that is due by `t`, if any. `holds` tests a condition."""
        moment = min(self.due, self.last) if self.on else self.due
        if moment > t or (not self.on and moment >= self.last):
            return False
        self.fired, start = False, self.triggers[False]
        if self.on and self.repeat and start and moment < self.last and holds(start["when"]):
            self.due = moment + self.length
            return True
        self.level_then, self.since = self.level(moment), moment
        self.on, self.peaks = not self.on, {}
        self.due = moment + self.length if self.on and self.length < np.inf else np.inf
        self.events.append(moment)
        return True


def _dated(world, spec):
    """(day, cells, value) for each row of a dated factor, earliest first."""
    if "by_day" in spec:
        rows = [(world.day(day), True, world(value)) for day, value in spec["by_day"].items()]
    else:
        rows = [
            (world.day(row["date"]), world.cells([row.get("region", "all")]), row[spec["column"]])
            for row in spec["file"].to_dict("records")
        ]
    weight = world(spec.get("weight", 1))
    rows = [(day, cells, 1 + weight * (value - 1)) for day, cells, value in rows]
    return sorted(rows, key=lambda row: row[0])


class Effect:
    """One thing that one intervention scales. Its target is a name, or ("contacts", setting)."""

    def __init__(self, world, name, target, value):
        self.world, self.name, self.target = world, name, target
        self.spec = world.interventions[name]
        self.cells = world.cells_of(self.spec)
        self.pairs = [[world.cells([x])[:, 0] for x in pair] for pair in self.spec.get("pairs", [])]
        is_dated = isinstance(value, dict)
        self.rows = _dated(world, value) if is_dated else [(-np.inf, True, world(value))]

    def factor(self, levels, day):
        value = np.ones(self.world.shape)
        for since, cells, new in self.rows:
            value = np.where(cells, new, value) if since <= day else value
        return np.where(self.cells, 1 + levels[:, None] * (value - 1), 1.0)

    def on_link(self, factor, a, k, j):
        """The factor for group a's trips from region k to region j."""
        trips = "leaving" if "groups" in self.spec else self.spec.get("trips", "both")
        ends = {"leaving": [k], "entering": [j], "both": [k, j]}[trips]
        if self.pairs and not any((x[k] and y[j]) or (x[j] and y[k]) for x, y in self.pairs):
            return 1.0
        return min((factor[end, a] for end in ends if self.cells[end, a]), default=1.0)


def effects(world):
    for name, spec in world.interventions.items():
        for target, value in spec["scale"].items():
            if target != "contacts":
                yield Effect(world, name, target, value)
                continue
            by_setting = isinstance(value, dict) and not {"by_day", "file"} & set(value)
            for setting, one in (
                value if by_setting else dict.fromkeys(world.matrices, value)
            ).items():
                yield Effect(world, name, ("contacts", setting), one)


class Factors:
    """What remains of contacts, trips and parameters, at the interventions' levels by region."""

    def __init__(self, world, effects, levels, day):
        regions, groups = world.shape
        self.day, self.travel = day, world.travel_on(day)
        self.contacts = {setting: np.ones(world.shape) for setting in world.matrices}
        self.trips = np.ones((groups, regions, regions))
        self.parameters = {}
        for effect in effects:
            factor = effect.factor(levels[effect.name], day)
            if effect.target == "mobility":
                for link in np.ndindex(self.trips.shape):
                    self.trips[link] *= effect.on_link(factor, *link)
            elif isinstance(effect.target, tuple):
                self.contacts[effect.target[1]] *= factor
            else:
                self.parameters[effect.target] = self.parameters.get(effect.target, 1) * factor
