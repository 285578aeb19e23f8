"""The report's table of outcomes, and the days under each intervention, for the page."""

import threading
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import xarray as xr

from quaranta.analysis.description import reference_of, sources_of_uncertainty
from quaranta.analysis.run.dataset import RunDatasetBuilder
from quaranta.engine.simulate import Runs
from quaranta.report.text import answer
from quaranta.results.run import RunDescription
from quaranta.study.expressions.expression import NATIONAL
from quaranta.study.resolved import ResolvedStudy

_LEVELS = 10
# The table silences NumPy's warnings, which two threads cannot do at once.
_TABLE_LOCK = threading.Lock()


def outcomes(
    study: ResolvedStudy, parts: Sequence[Runs], replicates: int | None, region: int | None
) -> dict[str, Any]:
    """The table and spells, in total or in one region. `parts` has each scenario's runs."""
    result = _result(study, parts, replicates, region)
    with _TABLE_LOCK:
        table = asdict(answer.table(result))
    shares = result["intervention.share"].values
    if region is not None:  # They are still shares of all the intervention's people.
        shares = shares / np.maximum(shares.max(axis=(0, 2), keepdims=True), 1e-300)
    return {"table": table, "spells": _spells(shares)}


def _result(
    study: ResolvedStudy, parts: Sequence[Runs], replicates: int | None, region: int | None
) -> xr.Dataset:
    area, unit = (NATIONAL, 0) if region is None else (study.cells.finest, region)
    values = np.stack([part.outcomes[area][..., unit : unit + 1] for part in parts])
    events = np.concatenate([part.events for part in parts])
    events[:, 0] = np.repeat(np.arange(len(parts)), [len(part.events) for part in parts])
    if region is not None:
        units = [
            study.cells.unit_of(one.area)[region] if one.cells[:, region].any() else -1
            for one in study.interventions
        ]
        events = events[events[:, 3] == np.array(units)[events[:, 2].astype(int)]]
    failed = np.zeros(values.shape[:2], dtype=bool)
    runs = Runs(list(study.scenarios), {NATIONAL: values}, {}, events, failed, None, [])
    description = RunDescription(
        reference=reference_of(study), uncertainty=sources_of_uncertainty(study)
    )
    # Labels need the population alone, so R0 is not solved for.
    unsolved = replace(study, parameters=replace(study.parameters, from_r0=None))
    return RunDatasetBuilder(unsolved, runs, NATIONAL, replicates).dataset(
        description.attributes(study.title)
    )


def _spells(shares: np.ndarray) -> list[list[float]]:
    """Rows of scenario, intervention, first day, the day after the last, and the share under it."""
    levels, spells = np.ceil(shares.round(6) * _LEVELS) / _LEVELS, []
    for scenario, intervention in np.ndindex(levels.shape[:2]):
        days = levels[scenario, intervention]
        starts = np.flatnonzero(np.diff(days, prepend=-1))
        for start, end in zip(starts.tolist(), [*starts[1:].tolist(), len(days)], strict=True):
            if days[start]:
                spells.append([scenario, intervention, start, end, float(days[start])])
    return spells
