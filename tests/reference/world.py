"""What is fixed before a run: cells, parameters, contacts, travel and seeds."""

import datetime
import functools

import numpy as np
import pandas as pd

from tests.reference.expressions import Scope, names, parse


class AtTime(Scope):
    """Parameters at time `t`, within a piece of a run that began on `since`."""

    def __init__(self, world, t, since):
        self.world, self.t, self.since = world, t, since

    def name(self, name):
        spec = self.world.declared.get(name)
        if isinstance(spec, dict) and "by_day" in spec:
            return self.dated(spec)
        return self(spec) if isinstance(spec, str) else self.world.name(name)

    def dated(self, spec):
        days, values = zip(*sorted(self.world.knots(spec)), strict=True)
        if spec.get("between") == "linear":
            return np.interp(self.t, days, values)
        return values[max(np.searchsorted(days, self.since, "right") - 1, 0)]


class World(Scope):
    """One scenario of a study. Calling it works out an expression of parameters."""

    def __init__(self, study, scenario=None):
        self.study, self.model = study, study["model"]
        self.daily = self.model.get("time") == "daily"
        self.compartments, self.flows = self.model["compartments"], self.model["flows"]
        self.memories = self.model.get("memories", {})
        self.definitions = self.model.get("definitions", {})
        self.last_day = study["time"]["days"]
        changes = study["scenarios"][scenario] if scenario else {}
        self.declared = study.get("parameters", {}) | changes.get("set", {})
        self.interventions = {
            name: spec
            for name, spec in study.get("interventions", {}).items()
            if name in changes.get("only", [name]) and name not in changes.get("without", [])
        }
        self.values = {}
        self.sharing, self._cells = functools.cache(self.sharing), functools.cache(self._cells)
        self._read_cells(study["population"])
        contacts = study["population"].get("contacts", {"matrix": None})
        self.matrices = {
            name: one["matrix"] for name, one in contacts.get("settings", {"all": contacts}).items()
        }
        self.mobility = study["population"].get("mobility", {})
        self.travel = self._read_travel()

    def _read_cells(self, spec):
        table = spec.get("regions", pd.DataFrame({"region": ["all"], "population": [1.0]}))
        shares = spec.get("groups", {"all": 1.0})
        if "group" not in table:
            table = table.merge(pd.DataFrame({"group": list(shares)}), how="cross")
            table["population"] = table["population"] * table["group"].map(shares)
        self.regions, self.groups = list(table["region"].unique()), list(table["group"].unique())
        self.shape = len(self.regions), len(self.groups)
        self.levels = {"national": ["all"] * len(self.regions)}
        self.levels["region"] = self.regions
        for column in table.columns.drop(["region", "group"]):
            cells = table.pivot(index="region", columns="group", values=column)
            cells = cells.loc[self.regions, self.groups].to_numpy()
            if not pd.api.types.is_numeric_dtype(table[column]):
                self.levels[column] = list(cells[:, 0])
            elif column == "population":
                self.rescaling = spec.get("size", cells.sum()) / cells.sum()
                self.population = cells * self.rescaling
            elif column not in self.declared:
                self.values[column] = cells
        self.values["population"] = self.population

    def _read_travel(self):
        """Day → people a day from each region to each other."""
        tables = {}
        for row in self.mobility["file"].to_dict("records") if self.mobility else []:
            day = self.day(row["date"]) if "date" in row else -np.inf
            table = tables.setdefault(day, np.zeros((len(self.regions),) * 2))
            k, j = self.regions.index(row["origin"]), self.regions.index(row["destination"])
            table[k, j] = row["flow"] * self.rescaling if k != j else 0
        return tables or {-np.inf: np.zeros((len(self.regions),) * 2)}

    def travel_on(self, t):
        return self.travel[max((day for day in self.travel if day <= t), default=min(self.travel))]

    def day(self, value):
        if isinstance(value, datetime.date):
            return (value - self.study["time"]["start"]).days
        return self(value)

    def name(self, name):
        if name not in self.values:
            self.values[name] = self._parameter(self.declared[name])
        return self.values[name]

    def _parameter(self, spec):
        if not isinstance(spec, dict):
            return self.day(spec)
        if "by_day" in spec:
            return AtTime(self, 0, 0).dated(spec)
        return sum(self.cells([label]) * self.day(value) for label, value in spec.items())

    def knots(self, spec):
        """(day, value) for each day of a dated parameter."""
        by_day = spec.get("by_day", {}) if isinstance(spec, dict) else {}
        return [(self.day(day), self(value)) for day, value in by_day.items()]

    def cells(self, labels):
        """Which cells are in any of the regions named, and in any of the groups named."""
        return self._cells(*labels)

    def _cells(self, *labels):
        regions = [label for label in labels if label not in self.groups]
        groups = [label for label in labels if label in self.groups] or self.groups
        chosen = np.zeros(self.shape, dtype=bool)
        for k, a in np.ndindex(self.shape):
            is_here = any(level[k] in regions for level in self.levels.values())
            chosen[k, a] = (is_here or not regions) and self.groups[a] in groups
        return chosen

    def areas(self, level):
        """Label → its cells, for each unit of a level."""
        return {label: self.cells([label]) for label in self.levels[level]}

    def cells_of(self, spec):
        return self.cells([*spec.get("regions", []), *spec.get("groups", [])])

    def seeds(self):
        """(day, compartment, cell, people) for each cell that is seeded."""
        entries = self.study.get("initial", [])
        for entry in entries if isinstance(entries, list) else [entries]:
            days = np.broadcast_to(self.day(entry.get("day", 0)), self.shape)
            days = np.ceil(days) if self.daily else days
            weights = self.population * self.cells_of(entry)
            for compartment, number in entry["people"].items():
                people = np.broadcast_to(self(number), self.shape)
                for cell in zip(*np.nonzero(weights), strict=True):
                    share = weights[cell] / weights[self.sharing(parse(number), cell)].sum()
                    yield days[cell], compartment, cell, people[cell] * share

    def sharing(self, node, cell):
        """The cells for which an expression's value was given together with this cell's."""
        together = np.ones(self.shape, dtype=bool)
        for name in names(node):
            spec = self.declared.get(name)
            for label in spec if isinstance(spec, dict) else []:
                together &= self.cells([label]) == self.cells([label])[cell]
        return together
