"""Exposure through travel and contacts, and sums over areas. docs/methods.md has the equations."""

import numpy as np

from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.jit.structs import Floats
from quaranta.engine.kernel.jit.vectors import SIZE, add_scaled, each, put, zeros
from quaranta.engine.kernel.workspace import (
    ACTIVITY,
    AREA_SUM,
    COMMUTING,
    Gather,
    Links,
    Mixing,
    Workspace,
)


@kernel
def _sparse(links: Links, size: int, source: Floats, out: Floats, a: int, b: int, c: int) -> None:
    """A sparse matrix times the three vectors that begin at `a`, `b` and `c`."""
    # Side by side, a region's three numbers come in one fetch from memory.
    weights, packed = links.weights, links.scratch
    for k in range(size):
        packed[4 * k], packed[4 * k + 1] = source[a + k], source[b + k]
        packed[4 * k + 2] = source[c + k]
    for k in range(size):
        x = y = z = 0.0
        for i in range(links.starts[k], links.starts[k + 1]):
            j = 4 * links.columns[i]
            x += weights[i] * packed[j]
            y += weights[i] * packed[j + 1]
            z += weights[i] * packed[j + 2]
        out[a + k], out[b + k], out[c + k] = x, y, z


@kernel
def _dense(links: Links, size: int, source: Floats, out: Floats, a: int, b: int, c: int) -> None:
    """A dense matrix times the three vectors that begin at `a`, `b` and `c`."""
    weights, sums = links.weights, links.scratch
    for band in range(0, size, SIZE):
        xs = ys = zs = zeros()
        for j in range(size):
            i = band * size + j * SIZE
            xs = add_scaled(xs, source[a + j], weights, i)
            ys = add_scaled(ys, source[b + j], weights, i)
            zs = add_scaled(zs, source[c + j], weights, i)
        put(sums, 0, xs)
        put(sums, SIZE, ys)
        put(sums, 2 * SIZE, zs)
        for vector, first in enumerate((a, b, c)):
            for k in each(min(SIZE, size - band)):
                out[first + band + k] = sums[vector * SIZE + k]


@kernel
def _dense_once(links: Links, size: int, source: Floats, out: Floats, a: int) -> None:
    """A dense matrix times the one vector that begins at `a`."""
    weights, sums = links.weights, links.scratch
    for band in range(0, size, SIZE):
        # Two sums, so that neither waits for the other.
        evens = odds = zeros()
        for j in range(0, size - 1, 2):
            evens = add_scaled(evens, source[a + j], weights, band * size + j * SIZE)
            odds = add_scaled(odds, source[a + j + 1], weights, band * size + (j + 1) * SIZE)
        if size % 2:
            evens = add_scaled(evens, source[a + size - 1], weights, (band + SIZE) * size - SIZE)
        put(sums, band, odds)
        put(sums, band, add_scaled(evens, 1.0, sums, band))
    for k in each(size):
        out[a + k] = sums[k]


@kernel
def _multiply(links: Links, size: int, count: int, source: Floats, out: Floats) -> None:
    """The matrix times `count` vectors that lie end to end, three to each pass over it."""
    last = (count - 1) * size
    if links.starts[size] == 0:
        for x in each(count * size):
            out[x] = 0.0
        return
    for a in range(0, last + 1, 3 * size):
        b, c = min(a + size, last), min(a + 2 * size, last)
        if links.is_dense and a == last:
            _dense_once(links, size, source, out, a)
        elif links.is_dense:
            _dense(links, size, source, out, a, b, c)
        else:
            _sparse(links, size, source, out, a, b, c)


@kernel
def _weigh_links(m: Mixing, period: int) -> None:
    """Set each link's weight from the travel table and the factors on it, if any has changed."""
    changed = period != m.applied_period[0]
    m.applied_period[0] = period
    for factor in m.factors:
        for k in range(m.regions):
            changed |= factor.applied[k] != factor.row[k]
            factor.applied[k] = factor.row[k]
    if not changed:
        return
    for k in range(m.regions):
        m.leaving[k] = 0.0
    for link in range(m.links):
        weight = m.shares[period, link]
        for factor in m.factors:
            a = factor.row[m.origin[link]] if factor.from_origin[link] else np.inf
            b = factor.row[m.destination[link]] if factor.from_destination[link] else np.inf
            weight *= min(a, b) if min(a, b) < np.inf else 1.0
        m.outward.weights[m.outward.slot_of_link[link]] = weight
        m.inward.weights[m.inward.slot_of_link[link]] = weight
        m.leaving[m.origin[link]] += weight


@kernel
def _read_factors(w: Workspace, m: Mixing) -> None:
    """Work out who travels and how often groups meet, under the factors now in force."""
    groups, regions = m.groups, m.regions
    _weigh_links(m, w.travel_period[0])
    for a in range(groups):
        for k in range(regions):
            x = a * regions + k
            m.active[x] = m.contact_factors[0, x] * m.activity[x] if m.rule == ACTIVITY else 1.0
            m.moving[x] = m.active[x] * m.travelling[x] * m.mobility[x]
            away = m.moving[x] * m.leaving[k]
            m.staying[x] = max(1 - away, 0.0)
            if away > min(m.active[x], 1.0) * (1 + 1e-9):
                w.overdrawn[0], m.staying[x] = x, np.nan
        if m.rule == ACTIVITY:
            continue
        for b in range(groups):
            first = (a * groups + b) * regions
            for k in each(regions):
                m.met[first + k] = 0.0
            for setting in range(m.settings):
                contacts = m.matrices[w.run[0], (setting * groups + a) * groups + b]
                factors = m.contact_factors[setting]
                for k in each(regions):
                    stricter = min(factors[a * regions + k], factors[b * regions + k])
                    m.met[first + k] += contacts * stricter


@kernel
def _present(m: Mixing, people: Floats, out: Floats, at_home: int) -> None:
    """Where the people of each group spend the day."""
    cells, travellers = m.groups * m.regions, m.scratch[2]
    if m.rule != COMMUTING or at_home:
        for x in each(cells):
            out[x] = people[x]
        return
    for x in each(cells):
        travellers[x] = m.moving[x] * people[x]
    _multiply(m.inward, m.regions, m.groups, travellers, out)
    for x in each(cells):
        out[x] += m.staying[x] * people[x]


@kernel
def _present_together(m: Mixing, people: Floats, at_home: int) -> None:
    """For activity mixing: those present, all groups together, and the active among them."""
    everyone, active, travellers, visitors = m.scratch[0], m.scratch[1], m.scratch[2], m.scratch[3]
    staying, moving = m.ones if at_home else m.staying, m.zeros if at_home else m.moving
    for k in each(m.regions):
        everyone[k] = active[k] = travellers[k] = 0.0
    for first in range(0, m.groups * m.regions, m.regions):
        for k in each(m.regions):
            x = first + k
            everyone[k] += staying[x] * people[x]
            active[k] += (m.active[x] - moving[x] * m.leaving[k]) * people[x]
            travellers[k] += moving[x] * people[x]
    _multiply(m.inward, m.regions, 1, travellers, visitors)
    for k in each(m.regions):
        everyone[k] += visitors[k]
        active[k] += visitors[k]


@kernel
def _count_living(m: Mixing, living: Floats) -> None:
    """Set `per_person`: 1 over the living people who are present in each cell."""
    present, cells = m.scratch[0], m.groups * m.regions
    if m.rule == ACTIVITY:
        _present_together(m, living, 0)
        for x in range(cells if m.has_stayers else 0):
            present[x % m.regions] += m.stayers[x]
    else:
        _present(m, living, present, 0)
        for x in range(cells if m.has_stayers else 0):
            present[x] += m.stayers[x]
        if not m.has_matrix:
            for x in range(m.regions, cells):
                present[x % m.regions] += present[x]
            for x in range(m.regions, cells):
                present[x] = present[x % m.regions]
    for x in each(cells):
        m.per_person[x] = 0.0 if present[x] == 0 else 1 / present[x]


@kernel
def _expose_by_activity(m: Mixing, gather: Gather, staying: Floats, moving: Floats) -> None:
    """Replace the X in a gathered row with exposure(X), for activity mixing."""
    row = gather.row
    _present_together(m, row, gather.met_at_home)
    p, q, both, elsewhere = m.scratch[0], m.scratch[1], m.scratch[2], m.scratch[3]
    for k in each(m.regions):
        p[k] *= m.per_person[k]
        q[k] *= m.per_person[k]
        both[k] = p[k] + q[k]
    _multiply(m.outward, m.regions, 1, both, elsewhere)
    for first in range(0, m.groups * m.regions, m.regions):
        for k in each(m.regions):
            x = first + k
            at_home = (m.active[x] - moving[x] * m.leaving[k]) * p[k] + staying[x] * q[k]
            row[x] = at_home + moving[x] * elsewhere[k]


@kernel
def _expose(m: Mixing, gather: Gather, staying: Floats, moving: Floats) -> None:
    """Replace the X in a gathered row with exposure(X), for direct or commuting mixing."""
    groups, regions, found, away = m.groups, m.regions, m.scratch[0], m.scratch[1]
    row = gather.row
    _present(m, row, found, gather.met_at_home)
    for x in each(groups * regions):
        found[x] *= m.per_person[x]
        row[x] = 0.0
    if regions == 1:
        for b in range(groups):
            for a in range(groups):
                row[a] += m.met[a * groups + b] * found[b]
        return
    _multiply(m.outward, regions, groups, found, away)
    for a in range(groups):
        for b in range(groups):
            own, other, met = a * regions, b * regions, (a * groups + b) * regions
            for k in each(regions):
                seen = staying[own + k] * found[other + k] + moving[own + k] * away[other + k]
                row[own + k] += m.met[met + k] * seen


@kernel
def _sum_over_areas(w: Workspace, gather: Gather) -> None:
    sums = w.scratch[0]
    for unit in range(gather.units):
        sums[unit] = 0.0
    for cell in range(w.cells):
        sums[gather.unit_of_cell[cell]] += gather.row[cell]
    for cell in range(w.cells):
        gather.row[cell] = sums[gather.unit_of_cell[cell]]


@kernel
def mix(w: Workspace, number: int, stage: int) -> None:
    """Turn one gathered row into its exposure, or into its sums over areas."""
    m, gather = w.mixing, w.gathers[number]
    if number == 0 and m.is_used:
        if w.is_stale[0]:
            _read_factors(w, m)
        if w.is_stale[0] or not m.is_closed:
            _count_living(m, w.gathered)
        w.is_stale[0] = 0
    if gather.kind == AREA_SUM:
        _sum_over_areas(w, gather)
        return
    staying = m.ones if gather.exposed_at_home else m.staying
    moving = m.zeros if gather.exposed_at_home else m.moving
    if m.rule == ACTIVITY:
        _expose_by_activity(m, gather, staying, moving)
    else:
        _expose(m, gather, staying, moving)
