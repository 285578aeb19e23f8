"""Running a plan for many sets of parameter values, in chunks, and gathering the results."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from quaranta._errors import QuarantaError
from quaranta.engine.chunk import Chunk, ChunkResult, run_chunk
from quaranta.engine.compile.plan import Plan
from quaranta.engine.failures import step_warnings, undefined_warnings, unused_warnings
from quaranta.engine.parallel.workers import ALL_CORES, ONE_THREAD, Workers
from quaranta.engine.ram_limit import check_fits
from quaranta.engine.workspace.build import routines
from quaranta.study.editing import stored_form

# Work of each of these lengths, in seconds, is worth setting up twice as many chunks.
_HALVED_FROM = (0.01, 0.04, 0.16)
_MOST_SECONDS = 0.25  # of one chunk, for Ctrl-C and progress
_MOST_NUMBERS = 4e6
_LEAPS_A_DAY = 5  # roughly, over a whole run


@dataclass
class Runs:
    """The results of `simulate`. Arrays have the axes (scenario, run, …); a failed run is NaN."""

    scenarios: list[str]
    outcomes: dict[str, np.ndarray]  # by area: (…, outcome, unit)
    outputs: dict[Hashable, np.ndarray]  # (…, day, group, region)
    events: np.ndarray  # rows of scenario, run, intervention, unit, 1 for a start or 0, day
    failed: np.ndarray
    first_failure: str | None
    warnings: list[str]


def random_streams(seed: int, replicates: np.ndarray) -> np.ndarray:
    """A different 32-bit seed for each replicate number."""
    first, stride = np.random.SeedSequence(seed).generate_state(2)
    return (replicates.astype(np.uint32) * (stride | np.uint32(1)) + first).astype(np.int64)


def simulate(
    plan: Plan,
    columns: Mapping[str, np.ndarray] | None = None,
    *,
    streams: np.ndarray | None = None,
    scenarios: Sequence[str] | None = None,
    workers: Workers = ALL_CORES,
    strict: bool = True,
    mend: str = "Ask for fewer runs.",
) -> Runs:
    """Run each scenario once for each row of `columns`, which are keyed `name` or `name[label]`.

    A stochastic plan needs one of `random_streams` for each row. A run's result never depends on
    the other rows, or on `workers`. Unless `strict`, a run that fails gives NaN rather than an
    error. `mend` is the advice if the result is too large for memory.
    """
    study = plan.study
    names = list(scenarios or study.scenarios)
    columns = {key: np.asarray(values, dtype=float) for key, values in (columns or {}).items()}
    count = len(streams) if streams is not None else max(map(len, columns.values()), default=1)
    assert all(len(values) == count for values in columns.values())
    assert streams is not None or not plan.is_random
    check_fits(len(names) * count * numbers_kept(plan) + _workspace_size(plan), mend)
    streams = np.zeros(count, dtype=np.int64) if streams is None else streams
    size = _chunk_size(plan, count, len(names), is_spread=workers is not ONE_THREAD)
    spans = [(s, slice(i, i + size)) for s in range(len(names)) for i in range(0, count, size)]
    chunks = [
        Chunk(names[s], {k: v[rows] for k, v in columns.items()}, streams[rows])
        for s, rows in spans
    ]

    def identity() -> Iterator[object]:
        yield from (stored_form(study), names, size, plan.areas, plan.keeps_events, plan.is_random)
        yield plan.chance_from
        yield from ([(key, output.shape(study)) for key, output in plan.outputs.items()], streams)
        yield from (list(columns), *columns.values())

    if workers.scheduler is None:
        routines(plan)  # here rather than on a thread, so that Ctrl-C can stop a compile
    runs = Runs(names, {}, {}, np.empty((0, 6)), np.zeros((len(names), count), bool), None, [])
    events, fastest = [runs.events], np.zeros(len(study.model.compartments))
    undefined: set[int] = set()
    supplied = np.zeros((len(names), len(study.model.supplies), 2))
    for part, (s, rows) in zip(workers.map(run_chunk, plan, chunks, identity), spans, strict=True):
        if part["first_failure"] and strict:
            raise QuarantaError(part["first_failure"])
        _copy_chunk(runs, part, s, rows)
        own_events = np.insert(part["events"], 0, s, axis=1)
        own_events[:, 1] += rows.start  # a chunk numbers its runs from 0
        events.append(own_events)
        fastest = np.maximum(fastest, part["fastest"])
        undefined.update(part["undefined"])
        if study.model.supplies:
            supplied[s] += part["supplied"]
    all_events = np.concatenate(events)
    scenario_of, run_of = all_events[:, 0], all_events[:, 1]
    runs.events = all_events[np.lexsort((run_of, scenario_of))]
    runs.warnings = step_warnings(plan, fastest) + undefined_warnings(plan, undefined)
    finished = np.maximum((~runs.failed).sum(axis=1), 1)
    runs.warnings += unused_warnings(study, names, supplied / finished[:, None, None], count > 1)
    return runs


def _copy_chunk(runs: Runs, part: ChunkResult, scenario: int, rows: slice) -> None:
    """Copy one chunk's results into their rows of `runs`."""
    runs.failed[scenario, rows] = part["failed"]
    runs.first_failure = runs.first_failure or part["first_failure"]
    pairs: list[tuple[dict[Any, np.ndarray], dict[Any, np.ndarray]]]
    pairs = [(runs.outcomes, part["outcomes"]), (runs.outputs, part["outputs"])]
    for whole, own in pairs:
        for key in list(own):
            values = own.pop(key)  # so that a large one is freed as soon as it is copied
            if runs.failed.size == len(values):
                whole[key] = values[None]
                continue
            if key not in whole:
                whole[key] = np.empty((*runs.failed.shape, *values.shape[1:]))
            whole[key][scenario, rows] = values


def numbers_kept(plan: Plan) -> int:
    """How many numbers the result holds for each run."""
    study = plan.study
    daily = sum(math.prod(output.shape(study)) for output in plan.outputs.values())
    units = sum(len(study.cells.first_regions(area)) for area in plan.areas)
    return daily * (study.days + 1) + units * len(study.outcomes) + 1


def _workspace_size(plan: Plan) -> int:
    """About how many numbers a kernel works with while it runs."""
    layout = plan.layout
    return layout.width * (14 * layout.variables + len(layout.inputs) + plan.study.cells.shape[0])


def seconds_a_run(plan: Plan) -> float:
    """A rough guess, which is the same on every machine."""
    study, layout = plan.study, plan.layout
    links = len(study.mobility.origin) * study.cells.shape[0] if study.mobility else 0
    nanoseconds_a_variable = 20 if plan.is_random else 0.6
    evaluation = 1e-9 * (layout.cells * layout.variables * nanoseconds_a_variable + links / 4)
    if layout.lanes == 1:
        evaluation += 2e-7  # the overhead of a step, which lanes would share
    steps_a_day = _LEAPS_A_DAY if plan.is_exact else study.model.steps_a_day
    evaluations = study.days * (2 if plan.is_adaptive else steps_a_day)
    return evaluations * evaluation + 2e-9 * numbers_kept(plan)


def _chunk_size(plan: Plan, count: int, scenarios: int, *, is_spread: bool) -> int:
    """How many runs go in a chunk.

    It follows from the work alone, so that a job resumes with the same chunks on any machine.
    """
    study, layout = plan.study, plan.layout
    seconds = seconds_a_run(plan)
    runs = count * scenarios
    chunks = 2 ** sum(runs * seconds > least for least in _HALVED_FROM) if is_spread else 1
    size = min(math.ceil(runs / chunks), _MOST_SECONDS / seconds)
    parameters = study.parameters
    knots = sum(
        len(x.table[0] if x.table else x.days) for one in parameters.settings for x in one.dated
    )
    inputs = len(layout.inputs) + knots + sum(len(x.days) for x in parameters.drifts.values())
    breaks = study.days * len(plan.searched)
    size = min(size, _MOST_NUMBERS / (numbers_kept(plan) + layout.cells * inputs + breaks))
    return math.ceil(count / math.ceil(count / max(size, 1)))
