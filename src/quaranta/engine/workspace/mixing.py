"""The part of a workspace that brings cells together: travel and contacts."""

import functools
import math
from typing import Any

import numpy as np

from quaranta.engine.compile.layout import (
    ACTIVITY,
    MOBILITY,
    TRAVELLING,
    contact_factor,
    link_factor,
)
from quaranta.engine.compile.plan import Plan
from quaranta.engine.kernel import workspace as kernel
from quaranta.engine.kernel.jit.vectors import SIZE
from quaranta.engine.workspace.parameter_arrays import ParameterArrays, aligned_zeros
from quaranta.engine.workspace.paths import Paths
from quaranta.study.resolved import Intervention, Mobility, ResolvedStudy

_RULES = {"direct": kernel.DIRECT, "commuting": kernel.COMMUTING, "activity": kernel.ACTIVITY}
_DENSE_FROM = 0.12  # the share of possible links from which a dense product is the quicker


def build_mixing(
    plan: Plan, paths: Paths, input_rows: np.ndarray, stayers: np.ndarray
) -> kernel.Mixing:
    study, layout, arrays = plan.study, plan.layout, paths.arrays
    if layout.cells == 1 or not study.model.has_exposure:
        return kernel.Mixing.blank()
    groups, regions = study.cells.shape
    mobility, nowhere = study.mobility, np.empty(0, dtype=np.int64)
    origin, destination = (
        (mobility.origin, mobility.destination) if mobility else (nowhere, nowhere)
    )
    matrices = contact_matrices(study, arrays)
    entries = arrays.broadcast(matrices.reshape(len(matrices), -1), matrices[0].size)
    formulas = study.contacts.formulas if study.contacts else {}
    if any(map(paths.changes, formulas.values())):
        entries = entries.copy()
        for index, formula in formulas.items():
            at = int(np.ravel_multi_index(index, matrices.shape[1:]))
            paths.keep_up(entries[:, at : at + 1], formula, np.zeros(1, dtype=int))
    first_factor = layout.input_row(contact_factor(0))
    active, moving, staying, per_person = aligned_zeros(4, layout.cells)
    return kernel.Mixing(
        is_used=True,
        rule=_RULES[mobility.mixing] if mobility else kernel.DIRECT,
        groups=groups,
        regions=regions,
        is_closed=_is_closed(study),
        has_matrix=study.contacts is not None,
        settings=matrices.shape[1],
        matrices=entries,
        contact_factors=input_rows[first_factor:],
        mobility=input_rows[layout.input_row(MOBILITY)],
        activity=input_rows[layout.input_row(ACTIVITY)],
        travelling=input_rows[layout.input_row(TRAVELLING)],
        links=len(origin),
        origin=origin,
        destination=destination,
        shares=mobility.shares if mobility else np.empty((1, 0)),
        factors=[
            _link_factor(
                intervention, mobility, input_rows[layout.input_row(link_factor(intervention))]
            )
            for intervention in study.interventions
            if mobility and link_factor(intervention) in layout.inputs
        ],
        outward=_links(mobility, regions, is_outward=True),
        inward=_links(mobility, regions, is_outward=False),
        applied_period=np.full(1, -1, dtype=np.int64),
        leaving=np.zeros(regions),
        met=aligned_zeros(groups * layout.cells),
        active=active,
        moving=moving,
        staying=staying,
        per_person=per_person,
        has_stayers=bool(study.model.stay_home),
        stayers=stayers,
        ones=np.ones(layout.cells),
        zeros=np.zeros(layout.cells),
        scratch=aligned_zeros(4, math.ceil(layout.cells / 8) * 8),  # whole cache lines
    )


def contact_matrices(study: ResolvedStudy, arrays: ParameterArrays) -> np.ndarray:
    """The contact matrices by (run, setting, exposed, met). All ones if the study has none."""
    contacts, groups = study.contacts, study.cells.shape[0]
    if contacts is None:
        return np.ones((1, 1, groups, groups))
    entries = {index: arrays.of(formula).ravel() for index, formula in contacts.formulas.items()}
    matrices = np.tile(contacts.matrices, (max(map(len, entries.values()), default=1), 1, 1, 1))
    for index, values in entries.items():
        matrices[(slice(None), *index)] = values
    return matrices


def counted_ends(intervention: Intervention, mobility: Mobility) -> tuple[np.ndarray, np.ndarray]:
    """For each link, whether the factor at its origin counts, and that at its destination."""
    covered = intervention.cells[0]
    links = True if intervention.links is None else intervention.links
    return (
        covered[mobility.origin] & links & (intervention.trips != "entering"),
        covered[mobility.destination] & links,
    )


def _link_factor(
    intervention: Intervention, mobility: Mobility, row: np.ndarray
) -> kernel.LinkFactor:
    from_origin, from_destination = counted_ends(intervention, mobility)
    return kernel.LinkFactor(
        row=row,
        applied=np.ones(len(row)),
        from_origin=from_origin.astype(np.int64),
        from_destination=from_destination.astype(np.int64),
    )


def _is_closed(study: ResolvedStudy) -> bool:
    """Whether nothing changes the number of living people in a cell, or of those who travel."""
    model, outside = study.model, {None, *study.model.dead}
    is_kept = all((flow.source in outside) == (flow.target in outside) for flow in model.flows)
    return is_kept and not (model.ageing or model.stay_home)


def _links(mobility: Mobility | None, size: int, *, is_outward: bool) -> kernel.Links:
    fields = _sorted_links(mobility, size, is_outward)
    return kernel.Links(
        **fields,
        weights=aligned_zeros(
            (size + SIZE) * size if fields["is_dense"] else len(fields["columns"])
        ),
        scratch=aligned_zeros(4 * max(size, SIZE)),
    )


@functools.lru_cache(maxsize=4)
def _sorted_links(mobility: Mobility | None, size: int, is_outward: bool) -> dict[str, Any]:
    """The fields that kernels only read, which a fit would otherwise sort for every batch."""
    rows = columns = np.empty(0, dtype=np.int64)
    if mobility:
        ends = mobility.origin, mobility.destination
        rows, columns = ends if is_outward else ends[::-1]
    is_dense = len(rows) >= _DENSE_FROM * size * size
    order = np.argsort(rows, kind="stable")
    slot_of_link = (rows // SIZE * size + columns) * SIZE + rows % SIZE
    if not is_dense:
        slot_of_link[order] = np.arange(len(rows))
    return {
        "is_dense": is_dense,
        "starts": np.searchsorted(rows[order], np.arange(size + 1)).astype(np.int64),
        "columns": columns[order],
        "slot_of_link": slot_of_link,
    }
