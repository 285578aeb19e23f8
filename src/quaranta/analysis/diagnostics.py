"""Warnings about a study that runs without error, but is unlikely to be what was meant."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from quaranta._errors import Caveat, serious
from quaranta.analysis.r0_diagnostics import (
    head_count_warnings,
    held_r0_warnings,
    threshold_warnings,
)
from quaranta.engine.r0.r0_setting import values_for
from quaranta.engine.simulate import Runs
from quaranta.engine.workspace.parameter_arrays import whole_people
from quaranta.study.parameters import Setting, name_of
from quaranta.study.resolved import ResolvedStudy


def run_warnings(study: ResolvedStudy, runs: Runs, parameters: Mapping[str, Any]) -> list[str]:
    """Warnings about finished runs. `parameters` are the values that the user set for them."""
    return [
        *_overridden(study, parameters),
        *_ended_at_once(study, runs),
        *held_r0_warnings(study, parameters),
        *_moved_capacities(study),
        *(head_count_warnings(study, "Each rate per 100,000") if study.cells.count > 1 else []),
        *(_lost_seeds(study) if study.replicates else []),
    ]


def _overridden(study: ResolvedStudy, keys: Iterable[str]) -> list[str]:
    def is_replaced(name: str, settings: Iterable[Setting]) -> bool:
        return any(x.name == name and x.cells is None and name not in x.uses for x in settings)

    return [
        serious(f'Setting "{key}" has no effect, because every scenario sets it too.')
        for key in keys
        if all(is_replaced(name_of(key), one.settings) for one in study.scenarios.values())
    ]


def _ended_at_once(study: ResolvedStudy, runs: Runs) -> list[str]:
    # An event's columns are scenario, run, intervention, unit, whether it is a start, and day.
    scenario, run, number, unit = runs.events[:, :4].T
    events = runs.events[np.lexsort([unit, number, run, scenario])]
    is_start = events[:-1, 4] == 1
    next_coincides = (np.diff(np.delete(events, 4, axis=1), axis=0) == 0).all(axis=1)
    warnings: list[str] = []
    numbers, counts = np.unique(events[:-1][is_start & next_coincides, 2], return_counts=True)
    for index, count in zip(numbers.astype(int), counts, strict=True):
        starts = np.count_nonzero((events[:, 2] == index) & (events[:, 4] == 1))
        text = (
            f'"{study.interventions[index].name}" ends at the moment that it starts, {count:,} of '
            f'{starts:,} times: its end condition already holds. Add "min_days", or use peak(…) '
            "in it."
        )
        warnings.append(Caveat(text, max(count / starts, 0.01)))
    return warnings


def _lost_seeds(study: ResolvedStudy) -> list[str]:
    """Warnings about seeds that reach fewer regions once they are rounded to whole people."""
    warnings: list[str] = []
    values = values_for(study, study.parameters)
    for name, amount in (item for seeding in study.seedings for item in seeding.people.items()):
        people = np.broadcast_to(values(amount), (1, *study.cells.shape))
        wanted, seeded = (x[0].any(axis=0).sum() for x in (people, whole_people(people)))
        if seeded < wanted:
            where = f"reach only {seeded} of {wanted} regions" if seeded else "round to nobody"
            text = f'As whole people, the {people.sum():.3g} seeded into "{name}" {where}.'
            warnings.append(Caveat(text, 1 - seeded / wanted))
    return warnings


def _moved_capacities(study: ResolvedStudy) -> list[str]:
    """Warnings about capacities that a scenario changes, since only one line is drawn."""
    warnings: list[str] = []
    for name, capacity in study.capacities.items():
        drawn = values_for(study, study.parameters)(capacity.limit).item()
        for scenario, one in study.scenarios.items():
            own = values_for(study, study.parameters.plus(one.settings))(capacity.limit).item()
            if own != drawn:
                text = (
                    f'The line for "{name}" is drawn at {drawn:,.6g}, but scenario "{scenario}" '
                    f"sets it to {own:,.6g}. Add that as a second capacity to see both."
                )
                warnings.append(Caveat(text, abs(own - drawn) / max(abs(own), abs(drawn))))
    return warnings


def r0_warnings(study: ResolvedStudy) -> list[str]:
    """Where R0, or a parameter that is set from it, may not mean what the user takes it to."""
    warnings = threshold_warnings(study)
    solved = study.parameters.from_r0[0].name if study.parameters.from_r0 else None
    for scenario in study.scenarios.values():
        if not any(x.name == solved and solved not in x.uses for x in scenario.settings):
            warnings += held_r0_warnings(study, [setting.name for setting in scenario.settings])
    return warnings
