"""Running one chunk: one scenario, for some of the parameter sets."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TypedDict
from weakref import WeakKeyDictionary

import numpy as np

from quaranta._errors import QuarantaError
from quaranta.engine.compile.plan import Plan
from quaranta.engine.failures import failure_error
from quaranta.engine.kernel.jit.structs import invoke
from quaranta.engine.kernel.workspace import Workspace
from quaranta.engine.outcomes import outcomes_of
from quaranta.engine.r0.r0_setting import values_for
from quaranta.engine.workspace.build import build_workspace, routines
from quaranta.engine.workspace.parameter_arrays import ParameterArrays, SharedValues
from quaranta.engine.workspace.supplies import supplied_totals
from quaranta.study.parameters import Parameters
from quaranta.study.syntax.source_location import argument

_EVENTS_A_SITE = 8
_shared: WeakKeyDictionary[Plan, dict[tuple[str, ...], SharedValues]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Chunk:
    scenario: str
    columns: Mapping[str, np.ndarray]  # a value of `name` or `name[label]` for each run
    streams: np.ndarray  # each run's random stream


class ChunkResult(TypedDict):
    """One chunk's results. Every array has the run first, and is NaN for a run that failed."""

    outcomes: dict[str, np.ndarray]  # by area: (run, outcome, unit)
    outputs: dict[Hashable, np.ndarray]  # (run, day, group, region)
    events: np.ndarray  # rows of run, intervention, unit, 1 for a start or 0, day
    failed: np.ndarray
    first_failure: str | None
    fastest: np.ndarray  # for each compartment, the largest hazard in a step of `method: euler`
    undefined: list[int]  # interventions whose trigger was not a number
    supplied: np.ndarray  # for each supply, what was given and what was not, in all the runs


def run_chunk(plan: Plan, chunk: Chunk) -> ChunkResult:
    """Check the values of each run, and run those that pass. A failure stops only its own run."""
    study, scenario = plan.study, plan.study.scenarios[chunk.scenario]
    given = study.parameters.given(chunk.columns, argument(study.location.source.name))
    values = values_for(study, given.plus(scenario.settings))
    shared = _shared_values(plan, chunk, given, values.parameters)
    arrays = ParameterArrays(values, len(chunk.streams), None, shared)
    failed, error = _broken_requirements(plan, chunk, arrays, shared)
    kept = np.flatnonzero(~failed)
    if failed.any():
        arrays = ParameterArrays(values, len(kept), kept, shared)
    plan = plan.for_runs(len(kept))
    outputs = {
        key: np.zeros((len(kept), study.days + 1, *output.shape(study)))
        for key, output in plan.outputs.items()
    }
    outcomes = {
        area: np.empty((0, len(study.outcomes), len(study.cells.first_regions(area))))
        for area in plan.areas
    }
    events, fastest = np.empty((0, 5)), np.zeros(len(study.model.compartments))
    undefined, supplied = [], supplied_totals(plan, None)
    if len(kept):
        workspace = _run(plan, arrays, scenario.without, chunk.streams[kept], outputs)
        outcomes = {area: outcomes_of(plan, workspace, arrays, area) for area in plan.areas}
        events, fastest = workspace.events[: workspace.event_count[0]], workspace.fastest
        undefined = [one.number for one in workspace.interventions if one.undefined[0]]
        supplied = supplied_totals(plan, workspace)
        events = events[events[:, 1] < len(study.interventions)]
        events[:, 0] = kept[events[:, 0].astype(int)]
        stopped = np.flatnonzero(workspace.failures[:, 0])
        failed[kept[stopped]] = True
        if len(stopped) and kept[stopped[0]] == failed.argmax():
            context = _context(plan, chunk, kept[stopped[0]])
            error = failure_error(plan, workspace.failures[stopped[0]], context)
    if failed.any():
        outcomes = {area: _with_gaps(values, kept, failed) for area, values in outcomes.items()}
        outputs = {key: _with_gaps(values, kept, failed) for key, values in outputs.items()}
        events = events[~failed[events[:, 0].astype(int)]]
    return ChunkResult(
        outcomes=outcomes,
        outputs=outputs,
        events=events,
        failed=failed,
        first_failure=None if error is None else str(error),
        fastest=fastest,
        undefined=undefined,
        supplied=supplied,
    )


def _shared_values(plan: Plan, chunk: Chunk, given: Parameters, used: Parameters) -> SharedValues:
    """What earlier chunks have worked out. A fit runs hundreds, each of only a few runs."""
    own, key = _shared.setdefault(plan, {}), (chunk.scenario, *chunk.columns)
    if key not in own:
        varied = {one.name for one in given.settings[len(plan.study.parameters.settings) :]}
        if varied and used.from_r0:
            varied.add(used.from_r0[0].name)
        own[key] = SharedValues(used.dependants(*varied))
    return own[key]


def _run(
    plan: Plan,
    arrays: ParameterArrays,
    without: frozenset[str],
    streams: np.ndarray,
    outputs: dict[Hashable, np.ndarray],
) -> Workspace:
    """Fill in a workspace and run the kernel on it, again if the events did not fit."""
    sites = sum(
        len(arrays.cells.first_regions(one.intervention.area)) for one in plan.interventions
    )
    room = _EVENTS_A_SITE * sites * arrays.runs if plan.keeps_events else 0
    while True:
        workspace = build_workspace(plan, arrays, without, streams, outputs, room)
        invoke(routines(plan).stepper, workspace, 0, arrays.runs)
        if workspace.event_count[0] <= room or not plan.keeps_events:
            return workspace
        # Runs repeat exactly, so the second time there is just enough room.
        room = int(workspace.event_count[0])
        for output in outputs.values():
            output.fill(0)


def _broken_requirements(
    plan: Plan, chunk: Chunk, arrays: ParameterArrays, shared: SharedValues
) -> tuple[np.ndarray, QuarantaError | None]:
    """Which runs have values that cannot be run, and the error for the first of them."""
    failed, error = np.zeros(arrays.runs, dtype=bool), None
    for position, requirement in enumerate(plan.study.requirements):
        if requirement.only_as_written or position in shared.met:
            continue
        values = arrays.of(requirement.value)
        broken = requirement.broken(values).any(axis=(1, 2))
        if broken.any():
            run = int(broken.argmax())
            if error is None or run < failed.argmax():
                error = requirement.error(values[run], arrays.cells, _context(plan, chunk, run))
            failed |= broken
        elif requirement.value in shared.values:
            shared.met.add(position)
    return failed, error


def _context(plan: Plan, chunk: Chunk, run: int) -> str:
    """A sentence for an error's end, which says in which scenario and with what values it arose."""
    parts = [f"{key} = {column[run].mean():.6g}" for key, column in list(chunk.columns.items())[:8]]
    text = f"with {', '.join(parts)}" if parts else ""
    if len(plan.study.scenarios) > 1:
        text = f'in scenario "{chunk.scenario}" {text}'.strip()
    return f" (This is {text}.)" if text else ""


def _with_gaps(values: np.ndarray, kept: np.ndarray, failed: np.ndarray) -> np.ndarray:
    """The kept runs' values among all of the chunk's runs, with NaN for those that failed."""
    if len(kept) < len(failed):
        values, own = np.empty((len(failed), *values.shape[1:])), values
        values[kept] = own
    values[failed] = np.nan
    return values
