"""A second opinion on an imported study's R0, from the SBML model's own equations.

SBML does not say who is infected, so a study's R0 rests on a reading of its flows. This holds that
reading to the conditions of van den Driessche and Watmough (2002), and works the number out again.
"""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from quaranta._errors import listing
from quaranta.engine.reproduction import Threshold
from quaranta.sbml.algebra import multiplied, total
from quaranta.sbml.population import Population, looks_susceptible
from quaranta.sbml.system import System
from quaranta.study.expressions.expression import Expr, Name

State = Mapping[str, float]


def derivatives(
    system: System, exprs: Sequence[Expr], names: Sequence[str], state: State
) -> np.ndarray:
    """Each expression's derivative by each of the named states, by differences."""
    least = min(max(map(abs, state.values())) or 1, 1)
    steps = np.array([1e-7 * max(abs(state[name]), least) for name in names])
    nudges = np.hstack([np.zeros((len(names), 1)), np.diag(steps)])
    given = {**state, **{name: state[name] + row for name, row in zip(names, nudges, strict=True)}}
    values = np.array([system.value(x, given) + np.zeros(len(names) + 1) for x in exprs])
    with np.errstate(all="ignore"):
        return (values[:, 1:] - values[:, :1]) / steps


def doubt_about_r0(threshold: Threshold, system: System, population: Population) -> str | None:
    """Why the study's R0 cannot be vouched for, or None if it can."""
    infected = list(threshold.infection.infected)
    start = {name: system.number(Name(name)) for name in system.states}
    state = {name: float(threshold.conditions.state[name].item()) for name in system.states}
    new = [x for x in population.flows if x.source and x.source not in infected]
    new = [x for x in new if x.target in infected]
    if population.compartments[0] in infected or not all(
        x.source for x in threshold.infection.flows
    ):
        return "its infections are not moves out of a susceptible compartment"
    sources = {str(flow.source) for flow in new}
    changes = [system.change(name) for name in infected]
    infections = [
        total(multiplied(Name(str(x.source)), x.rate) for x in new if x.target == name)
        for name in infected
    ]

    def number(at: State) -> float:
        gains = derivatives(system, infections, infected, at)
        losses = gains - derivatives(system, changes, infected, at)
        if not np.isfinite(losses).all() or np.linalg.eigvals(losses).real.min() <= 0:
            return math.nan
        return float(abs(np.linalg.eigvals(gains @ np.linalg.inv(losses))).max())

    if not math.isclose(number(state), threshold.number() or 0, rel_tol=1e-4, abs_tol=1e-9):
        return f"the model's equations do not bear out the one found for {listing(infected)}"
    others = [x for x in system.states if x not in infected and x not in sources]
    if feeding := [x for x in others if derivatives(system, changes, [x], state).any()]:
        return f"infection also comes from {listing(feeding)}"
    return _doubt_about_state(system, population, sources, start, state, number)


def _doubt_about_state(
    system: System,
    population: Population,
    sources: set[str],
    start: State,
    state: State,
    number: Callable[[State], float],
) -> str | None:
    """What is amiss with the disease-free `state`, as far as it bears on R0."""

    def matters(changed: State) -> bool:
        return not math.isclose(number({**state, **changed}), number(state), rel_tol=1e-4)

    hosts = {name: population.kin(name) for name in sources}
    for name, kin in hosts.items():
        first, now = (sum(numbers[x] for x in kin) for numbers in (start, state))
        if first and matters({x: state[x] * first / now if now else start[x] for x in kin}):
            return f'it is not clear how many are in "{name}" when nobody is infected'
        is_merged = looks_susceptible(name, system) and start[name] and not state[name]
        largest = max(kin, key=state.__getitem__)
        if is_merged and matters({name: start[name], largest: state[largest] - start[name]}):
            return f'it is not clear whether those in "{name}" are a lasting class'
    people = {one for kin in hosts.values() for one in kin}
    for name in (name for name in system.states if name not in people):
        change = system.change(name)
        if system.needs([change]).isdisjoint(people):
            other = start[name]  # it runs its own course, so R0 takes it as it is on day 0
        else:
            other = state[name] + system.number(change, state)
        if other != state[name] and matters({name: other}):
            return f'it depends on "{name}", whose level without infection is not known'
    return None
