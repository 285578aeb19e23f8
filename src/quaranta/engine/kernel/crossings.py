"""Finding peaks, and the moments at which triggers fire, inside a step.

Each monitor is probed near both ends of the step, for all sites at once. Only where the
probes show a crossing or a turning point is it followed inside, on the solver's dense output.
"""

import numpy as np

from quaranta.engine.kernel.arithmetic import choose
from quaranta.engine.kernel.jit.decorator import kernel
from quaranta.engine.kernel.jit.vectors import each
from quaranta.engine.kernel.monitors import (
    ADD,
    MULTIPLY,
    NOT_NEGATIVE,
    NUDGE,
    PEAK,
    POSITIVE,
    PROBES,
    SUBTRACT,
    TIME,
    TOTAL,
    add_up,
    apply,
    peak_so_far,
    value_at,
)
from quaranta.engine.kernel.tsit5 import DENSE
from quaranta.engine.kernel.workspace import (
    INSTANT,
    NEVER,
    STATE,
    Intervention,
    Monitor,
    RunningPeak,
    Workspace,
)

_THETAS = np.array([0.0, NUDGE, 1 - NUDGE, 1.0])
_NEITHER, _LOW, _HIGH = range(3)  # the ends of a bracket


@kernel
def trace_totals(w: Workspace) -> None:
    """Make each total of the state a polynomial through the step just tried.

    Other totals, such as a flow's last whole day, stay as they were read.
    """
    k = w.derivatives
    k0, k1, k2, k3, k4, k5, k6 = k[0], k[1], k[2], k[3], k[4], k[5], k[6]
    for total in w.totals:
        if total.reading != STATE or not total.is_traced:
            continue
        row, weights = total.variable * w.width, total.weights
        for power in range(5):
            out = w.scratch[power] if w.cells > 1 else total.curve[power]
            d0, d1, d2, d3 = DENSE[power, 0], DENSE[power, 1], DENSE[power, 2], DENSE[power, 3]
            d4, d5, d6 = DENSE[power, 4], DENSE[power, 5], DENSE[power, 6]
            if power == 0:
                for x in each(w.width):
                    out[x] = weights[x] * w.state[row + x]
            else:
                for x in each(w.width):
                    i = row + x
                    early = d0 * k0[i] + d1 * k1[i] + d2 * k2[i] + d3 * k3[i]
                    late = d4 * k4[i] + d5 * k5[i] + d6 * k6[i]
                    out[x] = weights[x] * w.spans[x] * (early + late)
            if w.cells > 1:
                add_up(w, total, power)


@kernel
def _probe(w: Workspace, monitor: Monitor) -> None:
    """Run a monitor's program for all sites, at the four probes of the step."""
    sites, r = monitor.sites, monitor.registers
    for i in range(monitor.length):
        operation, first, second = (
            monitor.program[i, 0],
            monitor.program[i, 1],
            monitor.program[i, 2],
        )
        out = r[monitor.constants + i]
        if operation > PEAK:
            a, b, c = r[first], r[second], r[monitor.program[i, 3]]
            if operation in (ADD, SUBTRACT):
                sign = 1.0 if operation == ADD else -1.0
                for x in each(PROBES * sites):
                    out[x] = a[x] + sign * b[x]
            elif operation == MULTIPLY:
                for x in each(PROBES * sites):
                    out[x] = a[x] * b[x]
            elif operation in (POSITIVE, NOT_NEGATIVE):
                for x in each(PROBES * sites):
                    out[x] = (a[x] > 0) | ((a[x] == 0) & (operation == NOT_NEGATIVE))
            else:
                for x in each(PROBES * sites):
                    out[x] = apply(operation, a[x], b[x], c[x])
            continue
        for probe in range(PROBES):
            theta, x = _THETAS[probe], probe * sites
            if operation == TOTAL:
                curve = w.totals[first].curve
                c0, c1, c2, c3, c4 = curve[0], curve[1], curve[2], curve[3], curve[4]
                for s in each(sites):
                    upper = c2[s] + theta * (c3[s] + theta * c4[s])
                    out[x + s] = c0[s] + theta * (c1[s] + theta * upper)
            elif operation == TIME:
                for s in each(sites):
                    lane = s if w.lanes > 1 else 0
                    out[x + s] = w.time[lane] + max(theta * w.span[lane], monitor.lead)
            else:
                peak, now = w.peaks[second], r[first]
                for s in each(sites):
                    is_past = theta >= peak.local_peak_at[s]
                    out[x + s] = peak_so_far(now[x + s], peak.best[s], peak.local_peak[s], is_past)


@kernel
def _find_root(
    w: Workspace,
    monitor: Monitor,
    site: int,
    register: int,
    low: float,
    high: float,
    of_derivative: bool,
) -> float:
    """A point just past where the register, or its derivative, changes sign (Illinois method).

    A margin's truth is in the next register, and decides the side when the margin is exactly 0.
    """
    tolerance = 1e-6 if of_derivative else 1e-10
    at_low = at_high = 0.0
    low_side, last_moved = False, _NEITHER
    for attempt in range(100):
        if attempt < 2:
            theta = high if attempt else low
        else:
            theta = (low * at_high - high * at_low) / (at_high - at_low)
            if not low <= theta <= high or at_low == 0 or (attempt > 12 and attempt % 2):
                theta = (low + high) / 2
            theta = min(max(theta, low + tolerance / 2), high - tolerance / 2)
        if of_derivative:
            before = value_at(w, monitor, site, theta - NUDGE / 2, register)
            value = value_at(w, monitor, site, theta + NUDGE / 2, register) - before
            side = value > 0
        else:
            side = value_at(w, monitor, site, theta, register + 1) != 0
            value = monitor.registers[register, PROBES * monitor.sites + site]
        if attempt == 0:
            at_low, low_side = value, side
        elif attempt == 1:
            at_high = value
        elif side != low_side:
            # When one end moves twice running, halving the other's value draws the next try to it.
            if last_moved == _HIGH:
                at_low /= 2
            high, at_high, last_moved = theta, value, _HIGH
        else:
            if last_moved == _LOW:
                at_high /= 2
            low, at_low, last_moved = theta, value, _LOW
        if attempt and high - low <= tolerance:
            break
    return high


@kernel
def find_local_peaks(w: Workspace, peak: RunningPeak) -> None:
    """Find where the expression has a local maximum inside the step, and its value there."""
    monitor, sites, local_peak_at = peak.monitor, peak.monitor.sites, peak.local_peak_at
    _probe(w, monitor)
    g, turning = monitor.registers[monitor.result], 0
    for s in each(sites):
        turns = (g[sites + s] > g[s]) & (g[3 * sites + s] < g[2 * sites + s])
        turns &= w.kept[s if w.lanes > 1 else 0] > 0
        local_peak_at[s] = 0.5 if turns else NEVER
        turning += turns
    if turning:
        for s in range(sites):
            if local_peak_at[s] < NEVER:
                local_peak_at[s] = _find_root(
                    w, monitor, s, monitor.result, NUDGE / 2, 1 - NUDGE / 2, True
                )
                peak.local_peak[s] = value_at(w, monitor, s, local_peak_at[s], monitor.result)


@kernel
def raise_peak(w: Workspace, peak: RunningPeak) -> None:
    """Raise a running peak to the highest value in the part of the step that is kept.

    The end of a step that was cut short is read later, by `settle`.
    """
    sites, ends = peak.monitor.sites, peak.monitor.registers[peak.monitor.result]
    for s in each(sites):
        lane = s if w.lanes > 1 else 0
        best, day, kept = peak.best[s], peak.best_day[s], w.kept[lane]
        inside = (peak.local_peak_at[s] <= kept) & (peak.local_peak[s] > best)
        best = choose(inside, peak.local_peak[s], best)
        day = choose(inside, w.time[lane] + peak.local_peak_at[s] * w.span[lane], day)
        at_end = (kept == 1) & (ends[3 * sites + s] > best)
        peak.best[s] = choose(at_end, ends[3 * sites + s], best)
        peak.best_day[s] = choose(at_end, w.reach[lane], day)


@kernel
def _first_true(w: Workspace, monitor: Monitor, site: int) -> float:
    """The first fraction of the step at which a condition holds, or NEVER.

    A condition can only turn true where one of its comparisons flips, so each such point is tried.
    """
    sites, earliest = monitor.sites, NEVER
    for comparison in range(monitor.comparisons):
        register = monitor.margins[comparison]
        if not _may_flip(monitor, register, site):
            continue
        truth = monitor.registers[register + 1]
        before, middle, pieces = truth[site] != 0, 1.0, 1
        if truth[site] == truth[3 * sites + site]:
            # The same at both ends, so it may flip twice: once on each side of its turning point.
            middle = _find_root(w, monitor, site, register, NUDGE / 2, 1 - NUDGE / 2, True)
            pieces = 2
            if (value_at(w, monitor, site, middle, register + 1) != 0) == before:
                continue
        for piece in range(pieces):
            low, high = (middle, 1.0) if piece else (0.0, middle)
            theta = _find_root(w, monitor, site, register, low, high, False)
            if theta < earliest and value_at(w, monitor, site, theta, monitor.result) != 0:
                earliest = theta
    return earliest


@kernel
def _is_armed(w: Workspace, intervention: Intervention, site: int, on: int) -> bool:
    """Whether a site's trigger is armed during this step: its end if `on`, or else its start."""
    lane = site if w.lanes > 1 else 0
    return (
        (intervention.on[site] == on)
        & (w.kept[lane] >= 0)
        & (intervention.armed[site] <= w.time[lane] + INSTANT)
    )


@kernel
def _may_flip(monitor: Monitor, register: int, site: int) -> bool:
    """Whether a comparison differs at the step's ends, or its margin turns back towards 0."""
    g, truth, sites = monitor.registers[register], monitor.registers[register + 1], monitor.sites
    rises, falls = g[sites + site] - g[site], g[2 * sites + site] - g[3 * sites + site]
    turns = (rises * falls > 0) & ((rises > 0) != (truth[site] != 0))
    return turns | (truth[site] != truth[3 * sites + site])


@kernel
def find_firings(w: Workspace, intervention: Intervention, on: int) -> None:
    """Cut the step short where a trigger fires: the end trigger if `on`, or else the start."""
    monitor = intervention.end_monitor if on else intervention.start_monitor
    sites, found = monitor.sites, 0
    for s in range(sites):
        found += _is_armed(w, intervention, s, on)
    if not found:
        return
    _probe(w, monitor)
    holds, found = monitor.registers[monitor.result], 0
    for comparison in range(monitor.comparisons):
        register = monitor.margins[comparison]
        for s in range(sites):
            found += _is_armed(w, intervention, s, on) & (
                (holds[s] != 0) | _may_flip(monitor, register, s)
            )
    if found:
        for s in range(sites):
            if _is_armed(w, intervention, s, on):
                lane = s if w.lanes > 1 else 0
                theta = 0.0 if holds[s] else _first_true(w, monitor, s)
                if theta <= w.kept[lane]:
                    intervention.fires_at[s], w.kept[lane], w.arrived[lane] = theta, theta, 1
