"""What a fit found of its drifting parameters, and that as a result's variables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from quaranta.engine.parallel.workers import Workers
from quaranta.engine.reproduction import reproduction_by_run
from quaranta.fitting.drift.unknowns import KEEPS_AFTERWARDS, Unknowns
from quaranta.fitting.drift.walks import Walk
from quaranta.results.fit import DriftDetails
from quaranta.study.cells import GROUP
from quaranta.study.expressions.expression import NATIONAL
from quaranta.study.parameters import PATH
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.sections.drift import Drift, on_cells, with_paths

_ENDS = {"estimate": 0.5, "low": 0.025, "high": 0.975}
_MOST_DRAWS = 400
_NUDGE = 0.01


@dataclass(frozen=True, eq=False)
class FittedDrift:
    drifts: Sequence[Drift]
    knots: Sequence[np.ndarray]
    paths: Sequence[np.ndarray]  # logarithms by (path, knot, label); path 0 is the mode
    walks: Sequence[Sequence[Walk]]  # each drift's common walk, and any of its labels' own
    until: int  # the last day of the data

    @classmethod
    def of(
        cls,
        unknowns: Unknowns,
        walks: Sequence[Walk],
        knots: Sequence[np.ndarray],
        paths: Sequence[np.ndarray],
        until: int,
    ) -> "FittedDrift | None":
        own = [family.among(walks) for family in unknowns.paths]
        return cls(unknowns.drifts, knots, paths, own, until) if own else None

    def details(self) -> dict[str, DriftDetails]:
        return {
            drift.name: DriftDetails(
                per=None if drift.axis == NATIONAL else drift.axis.strip("()"),
                every=drift.spec.every,
                common_step=walks[0].step,
                own_step=walks[1].step if len(walks) > 1 else None,
                until=self.until,
                afterwards=afterwards(drift),
            )
            for drift, walks in zip(self.drifts, self.walks, strict=True)
        }

    def variables(
        self, study: ResolvedStudy, columns: Mapping[str, np.ndarray], days: int, workers: Workers
    ) -> dict[str, Any]:
        """The factors and R(t), on days 0 to `days`. `study` has the paths, and one scenario."""
        variables: dict[str, Any] = {"end": ("end", list(_ENDS))}
        fitted_days = np.arange(min(self.until, days) + 1)
        rng = np.random.default_rng(study.seed)
        between = self._between_knots(rng)
        for drift, knots, paths, extra in zip(
            self.drifts, self.knots, self.paths, between, strict=True
        ):
            ends = np.exp(_ends(paths[1:] + extra[:, None] if len(paths) > 1 else paths))
            shares = np.array([np.interp(fitted_days, knots, row) for row in np.eye(len(knots))])
            daily = shares.T @ ends
            name = f"drift.{drift.name}"
            axis = f"{name}.{'group' if drift.axis == GROUP else 'region'}"
            variables |= _by_day(name, daily, days, axis, study.cells.labels(drift.axis))
        return variables | self._reproduction(study, columns, days, between, workers)

    def _between_knots(self, rng: np.random.Generator) -> list[np.ndarray]:
        """Draws, by (draw, label), of how far each walk strays from straight between knots.

        The data cannot see this, but a day's value has it: about a twelfth of a step's variance.
        """
        count = len(self.paths[0]) - 1
        return [
            sum(rng.normal(0, x.step / np.sqrt(12), (count, len(x.positions))) for x in walks)
            + np.zeros((count, 1))
            for walks in self.walks
        ]

    def _elasticities(self, study: ResolvedStudy, columns: Mapping[str, np.ndarray]) -> np.ndarray:
        """By how many per cent R(t) moves on day 0 when each drifting parameter moves by one."""
        nudges = np.eye(len(self.drifts) + 1)[1:, :, None, None] * _NUDGE
        knots = [np.zeros(1)] * len(self.drifts)
        paths = [
            nudge + np.zeros((1, 1, x.shape[2]))
            for nudge, x in zip(nudges, self.paths, strict=True)
        ]
        nudged = replace(study, parameters=with_paths(study, self.drifts, knots, paths), days=1)
        runs = {key: values[:1].repeat(len(nudges) + 1) for key, values in columns.items()}
        found = reproduction_by_run(nudged, runs | {PATH: np.arange(len(nudges) + 1.0)}, days=[0])
        assert found is not None
        with np.errstate(all="ignore"):
            return np.nan_to_num(
                np.log(found.total[1:, 0] / found.total[0, 0]) / _NUDGE, posinf=0, neginf=0
            )

    def _reproduction(
        self,
        study: ResolvedStudy,
        columns: Mapping[str, np.ndarray],
        days: int,
        between: Sequence[np.ndarray],
        workers: Workers,
    ) -> dict[str, Any]:
        cells, until = study.cells, min(self.until, days)
        columns = {key: values[:_MOST_DRAWS] for key, values in columns.items()}
        found = reproduction_by_run(study, columns, days=np.arange(until + 1), workers=workers)
        if found is None or np.isnan(found.total).all():
            return {}
        if count := min(len(between[0]), len(found.total)):
            strays = np.zeros((count, 1, cells.shape[1]))
            moves = zip(self.drifts, between, self._elasticities(study, columns), strict=True)
            for drift, extra, elasticity in moves:
                strays += elasticity * on_cells(extra[:count], drift.axis, cells).mean(
                    axis=1, keepdims=True
                )
            found = replace(
                found,
                total=found.total * np.exp(strays.mean(axis=2)),
                by_region=found.by_region * np.exp(strays),
            )
        variables = _by_day("rt", _ends(found.total[..., None]), days, "", ())
        variables["rt.growing"] = ((), _share_above_one(found.total[:, -1]))
        if len(cells.regions) > 1:
            # Finer regions than any that drift or report would only repeat those.
            levels = {drift.axis for drift in self.drifts}
            levels |= {one.data.level or NATIONAL for one in study.observations.values()}
            level = next((x for x in cells.levels if x in levels), cells.finest)
            numbers = found.by_region
            if level != cells.finest:
                numbers = found.by_unit(cells.unit_of(level), np.ones(len(cells.regions)))
            variables |= _by_day(
                "rt.by_region", _ends(numbers), days, "rt.region", cells.labels(level)
            )
            variables["rt.growing_by_region"] = ("rt.region", _share_above_one(numbers[:, -1]))
        return variables


def afterwards(drift: Drift) -> str:
    """What is assumed of a drift after the data, in words."""
    if drift.spec.after == "holds":
        return "it stays where the data left it, which leaves out all doubt about its future"
    if drift.spec.keeps == 1:
        return (
            "it is expected to stay where the data left it, but goes on taking steps of the fitted "
            f"size, of which {KEEPS_AFTERWARDS:.0%} is left a week later"
        )
    return (
        f"it returns towards the study's value, keeping {drift.spec.keeps:.0%} of the gap each "
        "week, and goes on taking steps of the fitted size"
    )


def _ends(draws: np.ndarray) -> np.ndarray:
    """The median and the ends of the 95% interval. One draw has no interval."""
    ran = draws[~np.isnan(draws).all(axis=tuple(range(1, draws.ndim)))]
    ends = np.quantile(ran, list(_ENDS.values()), axis=0)
    if len(ran) == 1:
        ends[1:] = np.nan
    return ends


def _share_above_one(numbers: np.ndarray) -> np.ndarray:
    known = np.isfinite(numbers).sum(axis=0)
    return np.where(known > 1, (numbers > 1).sum(axis=0) / np.maximum(known, 1), np.nan)


def _by_day(
    name: str, ends: np.ndarray, days: int, axis: str, labels: Sequence[str]
) -> dict[str, Any]:
    """`ends` is by (end, fitted day, label). The later days are left empty."""
    padded = np.pad(ends, [(0, 0), (0, days + 1 - ends.shape[1]), (0, 0)], constant_values=np.nan)
    if not labels:
        return {name: (("end", "day"), padded[..., 0])}
    return {name: (("end", "day", axis), padded), axis: (axis, list(labels))}
