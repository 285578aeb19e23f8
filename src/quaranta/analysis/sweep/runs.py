"""Running a grid, and reducing each point's replicates to a mean and an interval."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from quaranta.analysis.assembly import Ensemble
from quaranta.analysis.sweep.grid import SweepGrid
from quaranta.engine.compile.plan import Plan
from quaranta.engine.parallel.workers import ONE_THREAD, Workers
from quaranta.engine.ram_limit import check_fits
from quaranta.engine.simulate import numbers_kept, simulate
from quaranta.engine.workspace.build import routines
from quaranta.study.editing import stored_form
from quaranta.study.expressions.expression import NATIONAL

_MEND = "Use fewer values, scenarios or outcomes, or a coarser level with --by."
_CELLS_IN_A_BLOCK = 10_000  # over all of a scenario's runs
_LEAST_BLOCKS = 8
_INTERVAL = (0.025, 0.975)


class Swept(TypedDict):
    """A sweep's outcomes. Arrays have the axes (scenario, point, …)."""

    means: dict[str, np.ndarray]  # by area: (…, outcome, unit)
    spread: dict[str, np.ndarray]  # of the totals, by statistic: (…, outcome)
    failed: np.ndarray
    first_failure: str | None
    warnings: list[str]


@dataclass(frozen=True)
class _Work:
    plan: Plan
    grid: SweepGrid
    ensemble: Ensemble
    reference: int


def run_grid(
    plan: Plan, grid: SweepGrid, ensemble: Ensemble, reference: int, workers: Workers
) -> Swept:
    kept = len(plan.study.scenarios) * numbers_kept(plan) * (8 if ensemble.size else 3)
    check_fits(grid.size * (kept + 2 * len(grid.axes)), _MEND)
    if ensemble.size:
        return _in_blocks(_Work(plan, grid, ensemble, reference), workers)
    runs = simulate(plan, grid.columns(range(grid.size)), workers=workers, strict=False, mend=_MEND)
    return Swept(
        means=runs.outcomes,
        spread={},
        failed=runs.failed,
        first_failure=runs.first_failure,
        warnings=runs.warnings,
    )


def _in_blocks(work: _Work, workers: Workers) -> Swept:
    study, count = work.plan.study, work.grid.size
    most_points = _CELLS_IN_A_BLOCK // ((work.ensemble.size or 1) * study.cells.count)
    size = max(1, min(most_points, count // _LEAST_BLOCKS))
    blocks = [range(first, min(first + size, count)) for first in range(0, count, size)]

    def identity() -> Iterator[object]:
        yield from (stored_form(study), size, work.plan.areas, work.reference)
        yield from (axis.values for axis in work.grid.axes)

    if workers.scheduler is None:
        routines(work.plan)  # here rather than on a thread, so that Ctrl-C can stop a compile
    parts = list(workers.map(run_block, work, blocks, identity))

    def joined(tables: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
        return {key: np.concatenate([table[key] for table in tables], axis=1) for key in tables[0]}

    return Swept(
        means=joined([part["means"] for part in parts]),
        spread=joined([part["spread"] for part in parts]),
        failed=np.concatenate([part["failed"] for part in parts], axis=1),
        first_failure=next(filter(None, (part["first_failure"] for part in parts)), None),
        # Blocks word the same warning with their own numbers, so one block's are enough.
        warnings=max((part["warnings"] for part in parts), key=len),
    )


def run_block(work: _Work, points: range) -> Swept:
    """Run some points of the grid. Each gets the same draws and the same random streams."""
    ensemble, size, count = work.ensemble, work.ensemble.size or 1, len(points)
    columns = {key: np.tile(values, count) for key, values in ensemble.columns.items()}
    columns |= {key: np.repeat(values, size) for key, values in work.grid.columns(points).items()}
    streams = None if ensemble.streams is None else np.tile(ensemble.streams, count)
    runs = simulate(
        work.plan, columns, streams=streams, workers=ONE_THREAD, strict=False, mend=_MEND
    )
    failed = np.asarray(runs.failed.reshape(-1, count, size).any(axis=2))
    outcomes = {
        area: values.reshape(len(values), count, size, *values.shape[2:])
        for area, values in runs.outcomes.items()
    }
    for values in outcomes.values():
        values[failed] = np.nan  # the replicates that got through would be a biased sample
    totals = outcomes[NATIONAL][..., 0]
    differences = totals - totals[work.reference]
    (low, high), (difference_low, difference_high) = _interval(totals), _interval(differences)
    return Swept(
        means={area: _mean(values) for area, values in outcomes.items()},
        spread={
            "low": low,
            "high": high,
            "defined": np.mean(~np.isnan(totals), axis=2),
            "difference": _mean(differences),
            "difference_low": difference_low,
            "difference_high": difference_high,
        },
        failed=failed,
        first_failure=runs.first_failure,
        warnings=runs.warnings,
    )


def _mean(values: np.ndarray) -> np.ndarray:
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.where(known, values, 0).sum(axis=2) / known.sum(axis=2)


def _interval(values: np.ndarray) -> np.ndarray:
    """The middle 95% of the replicates. np.nanquantile is slow and warns, so it suits no thread."""
    ordered = np.sort(values, axis=2)
    last = np.maximum((~np.isnan(values)).sum(axis=2, keepdims=True) - 1, 0)
    position = last * np.array(_INTERVAL)[:, None]
    below = np.take_along_axis(ordered, np.floor(position).astype(int), axis=2)
    above = np.take_along_axis(ordered, np.ceil(position).astype(int), axis=2)
    with np.errstate(invalid="ignore"):
        return np.moveaxis(below + (above - below) * (position % 1), 2, 0)
