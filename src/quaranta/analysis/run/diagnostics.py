"""What ran without error, but is unlikely to be what was meant."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from quaranta.analysis.run.r0_diagnostics import held_r0
from quaranta.engine.r0.r0_setting import values_for
from quaranta.engine.simulate import Runs
from quaranta.engine.workspace.parameter_arrays import whole_people
from quaranta.study.parameters import name_of
from quaranta.study.resolved import ResolvedStudy


def doubts(study: ResolvedStudy, runs: Runs, parameters: Mapping[str, Any]) -> list[str]:
    notes = []
    for key in parameters:
        name = name_of(key)
        if all(
            any(x.name == name and x.cells is None and name not in x.uses for x in one.settings)
            for one in study.scenarios.values()
        ):
            notes.append(f'Setting "{key}" has no effect, because every scenario sets it too.')
    events = runs.events[np.lexsort(runs.events.T[3::-1])]
    at_once = (events[:-1, 4] == 1) & (np.diff(events[:, [0, 1, 2, 3, 5]], axis=0) == 0).all(axis=1)
    for number in np.unique(events[:-1][at_once, 2]).astype(int):
        notes.append(
            f'"{study.interventions[number].name}" ends at the moment that it starts, at least '
            'once: its end condition already holds. Add "min_days", or use peak(…) in it.'
        )
    notes += held_r0(study, parameters)
    return notes + _moved_capacities(study) + (_lost_seeds(study) if study.replicates else [])


def _lost_seeds(study: ResolvedStudy) -> list[str]:
    """Whole people cannot be shared as finely as a seeding may ask."""
    notes, values = [], values_for(study, study.parameters)
    for name, amount in (item for seeding in study.seedings for item in seeding.people.items()):
        people = np.broadcast_to(values(amount), (1, *study.cells.shape))
        wanted, seeded = (x[0].any(axis=0).sum() for x in (people, whole_people(people)))
        if seeded < wanted:
            where = f"reach only {seeded} of {wanted} regions" if seeded else "round to nobody"
            notes.append(f'As whole people, the {people.sum():.3g} seeded into "{name}" {where}.')
    return notes


def _moved_capacities(study: ResolvedStudy) -> list[str]:
    notes = []
    for name, capacity in study.capacities.items():
        drawn = values_for(study, study.parameters)(capacity.limit).item()
        for scenario, one in study.scenarios.items():
            own = values_for(study, study.parameters.plus(one.settings))(capacity.limit).item()
            if own != drawn:
                notes.append(
                    f'The line for "{name}" is drawn at {drawn:,.6g}, but scenario "{scenario}" '
                    f"sets it to {own:,.6g}. Add that as a second capacity to see both."
                )
    return notes
