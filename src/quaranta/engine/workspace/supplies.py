"""The parts of a workspace that give doses and make transfers."""

import graphlib

import numpy as np

from quaranta.engine.compile.plan import Plan
from quaranta.engine.kernel import workspace as kernel
from quaranta.engine.workspace.parameter_arrays import ParameterArrays
from quaranta.study.cells import GROUP
from quaranta.study.expressions.expression import NATIONAL, names_in
from quaranta.study.resolved import ResolvedStudy, Supply

# The rate per person at which the last people are served. The solver may be held to the slower
# one for long, where a supply cannot be sure to take all who arrive.
_FASTEST, _FASTEST_IN_DOUBT = 1e5, 200.0
_NO_SUPPLIES = kernel.Supplies.blank()


def build_supplies(plan: Plan, arrays: ParameterArrays, gathered: np.ndarray) -> kernel.Supplies:
    model, layout = plan.study.model, plan.layout
    if not model.supplies:
        return _NO_SUPPLIES
    doses = _in_order([one for one in model.supplies.values() if not one.schedule])
    transfers = [one for one in model.supplies.values() if one.schedule]
    built = [_supply(one, doses, plan, arrays, gathered) for one in [*doses, *transfers]]
    sources = {flow.source for one in doses for flow in one.flows}
    supplied = {flow.name: index for index, flow in enumerate(layout.flows) if flow.supply}
    arriving, leaving = np.zeros((2, len(model.compartments) * layout.width))
    return kernel.Supplies(
        doses=built[: len(doses)],
        dose_count=len(doses),
        transfers=built[len(doses) :],
        are_followed=any((one.input_rows >= 0).any() for one in built),
        steps_are_fixed=not plan.is_exact,
        is_source=np.array([name in sources for name in model.compartments], dtype=np.int64),
        arriving=arriving,
        leaving=leaving,
        trace=np.zeros(layout.lanes),
        weighted_flow=np.array([supplied.get(x, -1) for x, _ in layout.integrals], dtype=np.int64),
        weight_rows=np.array([layout.asides.get(x, 0) for _, x in layout.integrals], np.int64),
        opened=np.zeros(1),
    )


def supplied_totals(plan: Plan, workspace: kernel.Workspace | None) -> np.ndarray:
    """What each supply gave and what found nobody, added up over the workspace's runs."""
    totals = np.zeros((len(plan.study.model.supplies), 2))
    if workspace and len(totals):
        for supply in [*workspace.supplies.doses, *workspace.supplies.transfers]:
            totals[supply.number] = supply.totals
    return totals


def _feeds(first: Supply, second: Supply) -> bool:
    return not {x.target for x in first.flows}.isdisjoint(x.source for x in second.flows)


def _in_order(doses: list[Supply]) -> list[Supply]:
    """Each after those that bring it people, unless they go round in a circle."""
    earlier = {one: [x for x in doses if x is not one and _feeds(x, one)] for one in doses}
    try:
        return list(graphlib.TopologicalSorter(earlier).static_order())
    except graphlib.CycleError:
        return doses


def _pools(supply: Supply, study: ResolvedStudy) -> np.ndarray:
    """The pool of each cell.

    A measure that scales the supply in some places sets them apart. A priority joins the groups,
    or the regions, that it ranks.
    """
    cells, axes, masks = study.cells, set(supply.axes), []
    names = names_in(supply.amount)
    for one in study.interventions:
        for effect in (x for x in one.effects if x.target in names):
            axes |= study.parameters.axes_of(effect.value) | {one.area} - {NATIONAL}
            masks.append(one.cells)
    if GROUP in supply.ranked_by:
        axes, masks = axes - {GROUP}, [mask.max(axis=0, keepdims=True) for mask in masks]
    if supply.ranked_by - {GROUP}:
        axes, masks = axes & {GROUP}, [mask.max(axis=1, keepdims=True) for mask in masks]
    pools = cells.classes(frozenset(axes))
    for mask in masks:
        pools = np.unique(2 * pools + mask, return_inverse=True)[1].reshape(cells.shape)
    return pools.ravel()


def _supply(
    supply: Supply, doses: list[Supply], plan: Plan, arrays: ParameterArrays, gathered: np.ndarray
) -> kernel.Supply:
    layout, flows, schedule = plan.layout, supply.flows, supply.schedule
    pools = np.arange(layout.lanes) if layout.cells == 1 else _pools(supply, plan.study)
    places, count = np.argsort(pools, kind="stable"), int(pools.max()) + 1
    members = [*flows, supply.unused]
    later = [] if schedule else doses[doses.index(supply) + 1 :]
    rivals = np.zeros((len(flows), len(doses) + 1), dtype=np.int64)
    for one in later:
        sources = {flow.source for flow in one.flows}
        rivals[:, doses.index(one)] = [flow.source in sources for flow in flows]
    own = {flow.source for flow in flows}
    is_in_doubt = any(_feeds(one, supply) for one in [supply, *later]) or any(
        flow.source in own for one in doses if one is not supply for flow in one.flows
    )
    inputs = [x and x.people_a_day in layout.inputs and x.people_a_day for x in members]
    eligible, further, given, untold = np.zeros((4, len(members), layout.width))
    stock, pace, turn, pending = np.zeros((4, count))
    days = (schedule.day, schedule.every, schedule.end) if schedule else (None, None, None)
    day, every, end = (arrays.by_cell(np.inf if x is None else x) for x in days)
    return kernel.Supply(
        number=list(plan.study.model.supplies.values()).index(supply),
        flows=len(flows),
        members=np.array([layout.rows[x.name] - layout.moving if x else -1 for x in members]),
        is_share=supply.is_share,
        amount=gathered[layout.asides[supply.amount]],
        rank=gathered[layout.asides[supply.rank]],
        ceiling=gathered[layout.asides[supply.ceiling or supply.rank]],
        has_ceiling=supply.ceiling is not None,
        pools=count,
        starts=np.searchsorted(pools[places], np.arange(count + 1)).astype(np.int64),
        places=places.astype(np.int64),
        fastest=_FASTEST_IN_DOUBT if is_in_doubt else _FASTEST,
        has_rivals=bool(rivals.any()),
        rivals=rivals,
        input_rows=np.array([layout.input_row(x) if x else -1 for x in inputs]),
        eligible=eligible,
        further=further,
        given=given,
        untold=untold,
        stock=stock,
        pace=pace,
        turn=turn,
        pending=pending,
        day=day,
        every=every,
        end=end,
        totals=np.zeros(2),
    )
