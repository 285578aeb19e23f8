"""The parts of a workspace that say where each flow takes its people."""

from typing import Any

import numpy as np

from quaranta.engine.compile.plan import Plan


def flow_ends(plan: Plan) -> dict[str, Any]:
    """The workspace's fields that say where each flow goes, and which flows leave each row."""
    flows, rows = plan.layout.flows, plan.layout.rows
    source = np.array([rows[f.source] if f.source else -1 for f in flows], dtype=np.int64)
    target = np.array([rows[f.target] if f.target else -1 for f in flows], dtype=np.int64)
    count = len(plan.study.model.compartments)
    order = np.where(source < 0, count, source)
    exits = np.argsort(order, kind="stable").astype(np.int64)
    starts = np.searchsorted(order[exits], np.arange(count + 1)).astype(np.int64)
    return {"flow_source": source, "flow_target": target, "exits": exits, "exit_starts": starts}


def ages_into(plan: Plan) -> np.ndarray:
    """For each compartment that ages and each cell, where in the state its people go, or −1."""
    layout, ageing, regions = plan.layout, plan.study.model.ageing, plan.study.cells.shape[1]
    if ageing is None:
        return np.empty(0, dtype=np.int64)
    rows = np.array([layout.rows[name] for name in ageing.compartments], dtype=np.int64)
    into = rows[:, None] * layout.width + np.arange(layout.width) + regions
    into[:, -regions:] = rows[0] * layout.width + np.arange(regions) if ageing.is_reborn else -1
    return into.ravel()
