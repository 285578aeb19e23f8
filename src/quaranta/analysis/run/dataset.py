"""A run's arrays as the dataset that docs/results.md describes."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import xarray as xr

from quaranta.analysis.assembly import (
    outcome_coordinates,
    outcome_kinds,
    people_under,
    region_coordinates,
)
from quaranta.analysis.written_names import stored_name, written_roles
from quaranta.engine.r0.r0_setting import values_for
from quaranta.engine.simulate import Runs
from quaranta.study.expressions.expression import NATIONAL
from quaranta.study.parameters import POPULATION
from quaranta.study.resolved import NOT_PEOPLE, ResolvedStudy

QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)
_CACHED_NUMBERS = 100_000  # in an array that stays near the processor


class RunDatasetBuilder:
    """Gathers a run's arrays as named variables, with their dimensions and coordinates."""

    def __init__(self, study: ResolvedStudy, runs: Runs, area: str, replicates: int | None) -> None:
        self.study, self.runs, self.area = study, runs, area
        self.roles = written_roles(study)
        self.values = values_for(study, study.parameters)
        self.cell_people = self.values.people
        self.people = self._by_unit(self.cell_people)
        # None marks an axis that the study does not have, which is dropped.
        self.replicate = "replicate" if replicates else None
        self.region = None if area == NATIONAL else "region"
        self.group = "group" if study.cells.groups else None
        self.variables: dict[str, Any] = {}
        self.coordinates: dict[str, Any] = {
            "scenario": runs.scenarios,
            "day": np.arange(study.days + 1),
        }
        self.coordinates |= outcome_coordinates(study) | region_coordinates(study, area)
        if study.start:
            dates = np.datetime64(study.start, "D") + np.arange(study.days + 1)
            self.coordinates["date"] = ("day", dates.astype("datetime64[s]"))
        if replicates:
            self.coordinates["replicate"] = np.arange(replicates)
        if self.group:
            self.coordinates["group"] = list(study.cells.groups)

    def _by_unit(self, people: np.ndarray) -> np.ndarray:
        return np.array([np.bincount(self.study.cells.unit_of(self.area), x) for x in people])

    @property
    def extent(self) -> dict[str, int]:
        """How many days, regions and groups the outcomes are about."""
        return {
            x: len(self.coordinates[x]) for x in ("day", "region", "group") if x in self.coordinates
        }

    def add(self, name: str, axes: list[str | None], values: np.ndarray, **attributes: Any) -> None:
        index = tuple(slice(None) if axis else 0 for axis in axes)
        self.variables[name] = ([axis for axis in axes if axis], values[index], attributes)

    def dataset(self, attributes: Mapping[str, Any]) -> xr.Dataset:
        self.add(POPULATION, [self.region, self.group], self.people.T)
        scenarios = [self.study.scenarios[name] for name in self.runs.scenarios]
        counted = np.array([self._by_unit(people_under(self.study, one)).T for one in scenarios])
        if (counted != self.people.T).any():
            self.add("population.counted", ["scenario", self.region, self.group], counted)
        for area, outcomes in self.runs.outcomes.items():
            name, region = (
                ("summary", None) if area == NATIONAL else ("summary.by_region", "region")
            )
            self.add(name, ["scenario", "outcome", self.replicate, region], outcomes.swapaxes(1, 2))
        self.variables |= outcome_kinds(self.study)
        self._add_events()
        return xr.Dataset(self.variables, self.coordinates, attributes)

    def attributes(self, name: str) -> dict[str, str]:
        return {
            "role": self.roles[name],
            "long_name": self.study.spec.report.labels.get(name, name),
        }

    def add_trajectories(self, whole: bool, threads: int) -> None:
        study, outputs = self.study, self.runs.outputs
        each_day, roles = ["scenario", self.replicate, "day"], self.roles
        bands: list[dict[str, np.ndarray]] = [{} for _ in roles]
        if self.replicate:
            self.coordinates["quantile"] = list(QUANTILES)
            with ThreadPoolExecutor(threads) as pool:
                bands = list(pool.map(lambda name: self._bands(name, whole), roles))
        for key, own in zip(roles, bands, strict=True):
            name, attributes = stored_name(key), self.attributes(key)
            if whole:
                cells = outputs["cells", key]
                self.add(
                    name, [*each_day, self.region, self.group], cells.swapaxes(3, 4), **attributes
                )
            for view, values in own.items():
                axis = None if view == "total" else view
                label = f"quantile.{axis}.{name}" if axis else f"quantile.{name}"
                self.add(label, ["scenario", "quantile", "day", axis], values, **attributes)
        for index, (name, capacity) in enumerate(study.capacities.items()):
            limit = float(self.values(capacity.limit).item())
            load = outputs["capacity", name]
            self.add(
                f"capacity.{index}", [*each_day, None, None], load, long_name=name, limit=limit
            )

    def _bands(self, name: str, whole: bool) -> dict[str, np.ndarray]:
        """The quantiles of the totals, and of each region's and each group's."""
        views = {"total": ""}
        if self.region:
            views["region"] = "r"
        if self.group:
            views["group"] = "g"
        bands = {}
        for view, kept in views.items():
            if whole:
                values = self._added_up(name, kept)
            elif (view, name) in self.runs.outputs:
                values = self.runs.outputs[view, name]
            else:
                continue
            bands[view] = quantiles_over_runs(values.reshape(*values.shape[:3], -1))
        return bands

    def _added_up(self, name: str, kept: str) -> np.ndarray:
        """A variable summed over groups (g) and regions (r), except for the axis in `kept`."""
        cells = self.runs.outputs["cells", name]
        if self.roles[name] not in NOT_PEOPLE:
            return np.einsum(f"...gr->...{kept}", cells)
        people = np.maximum(self.people, 1e-300)
        return np.einsum(f"...gr,gr->...{kept}", cells, people) / np.einsum(f"gr->{kept}", people)

    def _add_events(self) -> None:
        study, cells, events = self.study, self.study.cells, self.runs.events
        scenario, run, number, unit, is_start = events[:, :5].T.astype(int)
        day, regions = events[:, 5], np.full(len(events), "", dtype=object)
        share = np.zeros((len(self.runs.scenarios), len(study.interventions), study.days + 2))
        for index, intervention in enumerate(study.interventions):
            own = number == index
            regions[own] = np.array(cells.labels(intervention.area) or [""], dtype=object)[
                unit[own]
            ]
            people = np.bincount(
                cells.unit_of(intervention.area), (self.cell_people * intervention.cells).sum(0)
            )
            change = np.where(is_start[own], 1, -1) * people[unit[own]] / max(people.sum(), 1e-300)
            first_day = np.ceil(day[own] - 1e-9).clip(0).astype(int)
            np.add.at(share, (scenario[own], index, first_day), change / self.runs.failed.shape[1])
        names = np.array([one.name for one in study.interventions], dtype=str)
        self.coordinates["intervention.name"] = names
        share = share.cumsum(axis=2)[:, :, :-1].round(12).clip(0, 1)
        self.add("intervention.share", ["scenario", "intervention.name", "day"], share)
        columns = {
            "scenario": np.array(self.runs.scenarios)[scenario],
            "intervention": names[number],
            "region": regions.astype(str),
            "kind": np.where(is_start, "start", "end"),
            "day": day,
        } | ({"replicate": run} if self.replicate else {})
        for name, column in columns.items():
            self.add(f"event.{name}", ["event.row"], column)


def quantiles_over_runs(values: np.ndarray) -> np.ndarray:
    """`QUANTILES` along axis 1, as np.quantile gives them. One vectorised sort is much quicker."""
    scenarios, runs, *rest = values.shape
    flat = values.reshape(scenarios, runs, -1)
    found = np.empty((scenarios, len(QUANTILES), flat.shape[2]))
    position = np.array(QUANTILES) * (runs - 1)
    step = max(_CACHED_NUMBERS // (scenarios * runs), 8)
    for first in range(0, flat.shape[2], step):
        ordered = flat[:, :, first : first + step].swapaxes(1, 2).copy()
        ordered.sort()
        below, above = (ordered[..., side(position).astype(int)] for side in (np.floor, np.ceil))
        between = below + (above - below) * (position % 1)
        found[:, :, first : first + step] = between.swapaxes(1, 2)
    return found.reshape(scenarios, len(QUANTILES), *rest)
