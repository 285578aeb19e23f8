"""The conditions on each day of some runs, as one batch of states: run by run, then day by day."""

from collections.abc import Hashable, Mapping

import numpy as np

from quaranta.engine.compile.layout import input_bases, scaled_inputs
from quaranta.engine.compile.plan import Output, every_cell
from quaranta.engine.r0.infection import Infection, find_infection
from quaranta.engine.r0.state_at_time import Conditions, People
from quaranta.engine.workspace.mixing import contact_matrices
from quaranta.engine.workspace.parameter_arrays import ParameterArrays
from quaranta.study.expressions.expression import Expr
from quaranta.study.parameters import Values
from quaranta.study.paths import values_at
from quaranta.study.resolved import Flow, ResolvedStudy


def _variables(study: ResolvedStudy) -> list[str]:
    return [name for name, role in study.model.roles.items() if role != "flow"]


def _treatments(study: ResolvedStudy) -> list[Flow]:
    """The flows that take so many of the infected a day."""
    model, infection = study.model, find_infection(study.model)
    doses = [flow for one in model.supplies.values() if not one.schedule for flow in one.flows]
    return [flow for flow in doses if infection and flow.source in infection.infected]


def outputs_needed(study: ResolvedStudy) -> dict[str | Expr, Output]:
    """What a run must keep: the state, and the inputs that move in any scenario."""
    scenarios = study.scenarios.values()
    in_each = [study.parameters.plus(scenario.settings) for scenario in scenarios]
    scaled = {
        key
        for one in study.interventions
        if any(one.name not in scenario.without for scenario in scenarios)
        for effect in one.effects
        for key in scaled_inputs(study, one, effect)
    }
    moving = [
        key
        for key, base in input_bases(study).items()
        if key in scaled or any(one.changes(base) for one in in_each)
    ]
    keys: list[str | Expr] = [*_variables(study), *moving, *(x.name for x in _treatments(study))]
    return {key: every_cell(study, key) for key in keys}


def conditions_along(
    study: ResolvedStudy, values: Values, series: Mapping[Hashable, np.ndarray], days: np.ndarray
) -> Conditions:
    """`series` has the outputs that are needed, by (run, day, group, region)."""
    runs, is_whole = len(next(iter(series.values()))), np.array_equal(days, range(study.days + 1))

    def recorded(key: Hashable) -> np.ndarray:
        return (series[key] if is_whole else series[key][:, days]).reshape(-1, *study.cells.shape)

    inputs = {
        key: _narrowed(recorded(key)) if key in series else _flat(values(base)[:, None], runs, days)
        for key, base in input_bases(study).items()
    }
    matrices = contact_matrices(study, ParameterArrays(values, 1))[:, None]
    formulas = study.contacts.formulas if study.contacts else {}
    if changing := {at: x for at, x in formulas.items() if values.parameters.changes(x)}:
        matrices = np.broadcast_to(matrices, (runs, len(days), *matrices.shape[2:])).copy()
        for at, formula in changing.items():
            matrices[(..., *at)] = values_at(values, formula, days)[:, :, 0, 0].T
    state = {name: recorded(name) for name in _variables(study)}
    for flow in _treatments(study):
        counts = series[flow.name]
        after = counts[:, np.minimum(days + 1, study.days)]
        moved = after if study.model.daily else (counts[:, np.maximum(days, 1)] + after) / 2
        people = np.maximum(state[str(flow.source)], 1e-12)
        state[flow.name] = moved.reshape(people.shape) / people
    day = np.tile(days, runs).reshape(-1, 1, 1).astype(float)
    return Conditions(state, inputs, _flat(matrices, runs, days), day)


def seeded_by(
    study: ResolvedStudy, infection: Infection, values: Values, runs: int, days: np.ndarray
) -> People:
    """The infected who have been seeded by each day. Before any have, those who come first."""
    seeds = [
        (name, values(seeding.day), values(amount))
        for seeding in study.seedings
        for name, amount in seeding.people.items()
        if name in infection.infected
    ]
    first = np.full((1, 1, 1), np.inf)
    for _, day, people in seeds:
        first = np.minimum(first, np.where(people > 0, day, np.inf).min(axis=(1, 2), keepdims=True))
    until = np.maximum(days[:, None, None], first[:, None])
    seeded: People = {}
    for name, day, people in seeds:
        so_far = people[:, None] * (day[:, None] <= until)
        seeded[name] = seeded.get(name, 0) + _flat(so_far, runs, days)
    return seeded


def _flat(values: np.ndarray, runs: int, days: np.ndarray) -> np.ndarray:
    """An array by (run, day, …) with those axes made one, which has length 1 if both have."""
    rest = values.shape[2:]
    if values.shape[:2] == (1, 1):
        return values[0]
    return np.broadcast_to(values, (runs, len(days), *rest)).reshape(-1, *rest)


def _narrowed(values: np.ndarray) -> np.ndarray:
    """The same values, with one group or region standing for all where they are alike."""
    for first in (np.s_[:, :1], np.s_[:, :, :1]):
        if values[first].size < values.size and (values == values[first]).all():
            values = np.ascontiguousarray(values[first])
    return values
