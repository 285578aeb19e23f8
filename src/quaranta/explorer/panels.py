"""The numbers of the page's curves and maps."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from quaranta.analysis.assembly import people_under
from quaranta.analysis.run.dataset import quantiles_over_runs
from quaranta.engine.r0.r0_setting import values_for
from quaranta.engine.simulate import Runs
from quaranta.explorer.curves import MAP, Curve, Curves, View
from quaranta.explorer.requests import Question
from quaranta.report import series
from quaranta.report.charts import theme
from quaranta.report.charts.observed import FAR_APART
from quaranta.report.text import wording
from quaranta.study.expressions.expression import names_in
from quaranta.study.parameters import Values
from quaranta.study.resolved import ResolvedStudy

MOST_POINTS = 1000


class Panels:
    """The curves and the map for one request.

    `runs` has an entry for each of `study`'s scenarios.
    """

    def __init__(
        self, curves: Curves, study: ResolvedStudy, runs: Sequence[Runs], question: Question
    ) -> None:
        self.curves, self.study, self.runs, self.question = curves, study, runs, question

    def curve(self, index: int) -> dict[str, Any]:
        curve, region = self.curves.known[index], self.question.region
        values = np.stack([one.outputs[index] for one in self.runs])
        if curve.role == "data":
            return self._with_data(curve, values)
        if curve.role == "capacity":
            limits = self._limits(curve.name)
            panel = _panel(values[..., 0, 0], np.arange(self.study.days + 1), list(limits))
            return panel | {"limits": list(limits.items()), "where": self._everywhere()}
        panel = _panel(values[..., 0, region or 0], np.arange(self.study.days + 1))
        return panel | {"where": self._where()}

    def map(self) -> dict[str, Any] | None:
        if not (curve := self.curves.mapped(View.of(self.question))):
            return None
        by_run = [one.outputs[MAP][:, :, 0] for one in self.runs]
        values = np.stack([x[0] if len(x) == 1 else np.median(x, axis=0) for x in by_run])
        day = int(values.sum(axis=(0, 2)).argmax())
        day = day if self.question.day is None else self.question.day
        unit = curve.unit.replace("people", f"per {series.PER:,} people")
        if curve.role in ("compartment", "flow"):
            people = np.stack([self._people(name) for name in self.study.scenarios])[:, None]
            values = values * series.PER / np.where(people > 0, people, np.nan)
        return {
            "title": curve.label,
            "unit": ", ".join(filter(None, [unit, self._group()])),
            "day": day,
            "high": theme.extent(values.max(axis=1))[1],
            "values": theme.compact(values[:, day], 3),
        }

    def _people(self, scenario: str) -> np.ndarray:
        people = people_under(self.study, self.study.scenarios[scenario])
        return people.sum(axis=0) if self.question.group is None else people[self.question.group]

    def _limits(self, name: str) -> dict[float, str]:
        study, limit, found = self.study, self.study.capacities[name].limit, {}
        from_r0 = study.parameters.from_r0
        for scenario in study.scenarios.values():
            parameters = study.parameters.plus(scenario.settings)
            needs_r0 = from_r0 and from_r0[0].name in parameters.dependencies(names_in(limit))
            values = values_for(study, parameters) if needs_r0 else Values(parameters)
            level = float(values(limit).item())
            found[level] = f"Capacity: {wording.number(level, digits=6)}"
        return found

    def _with_data(self, curve: Curve, model: np.ndarray) -> dict[str, Any]:
        """Totals, or means of shares, over the cells that report, on days when all of them do."""
        data, cells = self.curves.reported[curve.name], self.study.cells
        observation = self.study.observations[curve.name]
        level, where = observation.data.level, self._everywhere()
        reports = np.isfinite(data).any(axis=0)
        if level and self.question.region is not None:
            unit = cells.unit_of(level)[self.question.region]
            if reports[:, unit].any():
                reports = reports & (np.arange(reports.shape[1]) == unit)
                where = cells.labels(level)[unit]
                if self._group():
                    where += ", all groups"
        parts = reports.sum() if observation.is_share else 1
        if parts > 1:
            where = ", ".join(filter(None, [where, "on average"]))
        dots, known = (
            data[:, reports].sum(axis=1) / parts,
            np.isfinite(data[:, reports]).any(axis=1),
        )
        first, last = np.flatnonzero(known)[[0, -1]]
        # After a fit with drift, the reports to come are what is asked about.
        end = min(last + 3, len(data)) if self.study.data_end is None else len(data)
        days = np.arange(max(first - 2, 0), end)
        panel = _panel(model[:, :, days][..., reports].sum(axis=-1) / parts, days, dots[days])
        if self.study.data_end is None:  # A scenario far above the data would press them flat.
            top = FAR_APART / 2 * theme.extent(dots)[1]
            panel["linear"][1] = min(panel["linear"][1], top or math.inf)
        counted = np.flatnonzero(np.isfinite(dots))
        counted = counted[:: max(1, math.ceil(len(counted) / MOST_POINTS))]
        pairs = list(zip(counted.tolist(), theme.compact(dots[counted]), strict=True))
        if (period := self.curves.periods[curve.name]) > 1:
            said = f"each dot is the mean of the {period} days that end there"
            where = ", ".join(filter(None, [where, said]))
        return panel | {"dots": pairs, "where": where}

    def _group(self) -> str:
        return "" if self.question.group is None else self.study.cells.groups[self.question.group]

    def _where(self) -> str:
        region = self.question.region
        names = ["" if region is None else self.study.cells.regions[region], self._group()]
        return ", ".join(filter(None, names))

    def _everywhere(self) -> str:
        return "everyone" if self._where() else ""


def _panel(values: np.ndarray, days: np.ndarray, beside: Any = ()) -> dict[str, Any]:
    """One chart's lines and scales, from values by (scenario, run, day).

    A single run gives one line, and an ensemble five quantiles. The scales also cover `beside`.
    """
    lines = values if values.shape[1] == 1 else quantiles_over_runs(values)
    low, high = theme.extent(lines, beside)
    step = math.ceil(len(days) / MOST_POINTS)
    kept = np.unique([*range(0, len(days), step), len(days) - 1, *lines.argmax(axis=2).ravel()])
    scale, axis = theme.value_scale(low, high, log=True)
    return {
        "days": days[kept].tolist(),
        "lines": theme.compact(lines[:, :, kept]),
        "linear": [min(low, 0), high if high > 0 else 1],
        "log": {
            "domain": scale["domain"],
            "constant": scale.get("constant", 1),
            "ticks": axis.get("values", scale["domain"]),
        },
    }
