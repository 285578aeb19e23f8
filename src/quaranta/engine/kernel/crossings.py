"""Finding peaks, and the moments at which triggers fire, inside a step.

Each watched expression is probed near both ends of the step, for all sites at once. Only where the
probes show a crossing or a turning point is it followed inside, on the solver's dense output.
"""

import numpy as np

from quaranta.engine.kernel.arithmetic import choose
from quaranta.engine.kernel.jit.decorator import kernel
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
from quaranta.engine.kernel.workspace import INSTANT, NEVER, STATE, Crest, Frame, Measure, Watch

_THETAS = np.array([0.0, NUDGE, 1 - NUDGE, 1.0])
_NEITHER, _LOW, _HIGH = range(3)  # the ends of a bracket


@kernel
def trace_totals(f: Frame) -> None:
    """Make each total of the state a polynomial through the step just tried.

    Other totals, such as a flow's last whole day, stay as they were read.
    """
    k = f.slopes
    k0, k1, k2, k3, k4, k5, k6 = k[0], k[1], k[2], k[3], k[4], k[5], k[6]
    for total in f.totals:
        if total.reading != STATE or not total.is_traced:
            continue
        row, weights = total.variable * f.width, total.weights
        for power in range(5):
            out = f.scratch[power] if f.cells > 1 else total.curve[power]
            d0, d1, d2, d3 = DENSE[power, 0], DENSE[power, 1], DENSE[power, 2], DENSE[power, 3]
            d4, d5, d6 = DENSE[power, 4], DENSE[power, 5], DENSE[power, 6]
            if power == 0:
                for x in range(f.width):
                    out[x] = weights[x] * f.state[row + x]
            else:
                for x in range(f.width):
                    i = row + x
                    slope = d0 * k0[i] + d1 * k1[i] + d2 * k2[i] + d3 * k3[i] + d4 * k4[i]
                    out[x] = weights[x] * f.spans[x] * (slope + d5 * k5[i] + d6 * k6[i])
            if f.cells > 1:
                add_up(f, total, power)


@kernel
def _probe(f: Frame, watch: Watch) -> None:
    """Run a monitor's program for all sites, at the four probes of the step."""
    sites, r = watch.sites, watch.registers
    for i in range(watch.length):
        operation, first, second = watch.program[i, 0], watch.program[i, 1], watch.program[i, 2]
        out = r[watch.constants + i]
        if operation > PEAK:
            a, b, c = r[first], r[second], r[watch.program[i, 3]]
            if operation in (ADD, SUBTRACT):
                sign = 1.0 if operation == ADD else -1.0
                for x in range(PROBES * sites):
                    out[x] = a[x] + sign * b[x]
            elif operation == MULTIPLY:
                for x in range(PROBES * sites):
                    out[x] = a[x] * b[x]
            elif operation in (POSITIVE, NOT_NEGATIVE):
                for x in range(PROBES * sites):
                    out[x] = (a[x] > 0) | ((a[x] == 0) & (operation == NOT_NEGATIVE))
            else:
                for x in range(PROBES * sites):
                    out[x] = apply(operation, a[x], b[x], c[x])
            continue
        for probe in range(PROBES):
            theta, x = _THETAS[probe], probe * sites
            if operation == TOTAL:
                curve = f.totals[first].curve
                c0, c1, c2, c3, c4 = curve[0], curve[1], curve[2], curve[3], curve[4]
                for s in range(sites):
                    upper = c2[s] + theta * (c3[s] + theta * c4[s])
                    out[x + s] = c0[s] + theta * (c1[s] + theta * upper)
            elif operation == TIME:
                for s in range(sites):
                    lane = s if f.lanes > 1 else 0
                    out[x + s] = f.time[lane] + theta * f.span[lane]
            else:
                crest, now = f.crests[second], r[first]
                for s in range(sites):
                    is_past = theta >= crest.summit_at[s]
                    out[x + s] = peak_so_far(now[x + s], crest.best[s], crest.summit[s], is_past)


@kernel
def _narrow(
    f: Frame, watch: Watch, site: int, register: int, low: float, high: float, of_slope: bool
) -> float:
    """A point just past where the register, or its derivative, changes sign (Illinois method).

    A margin's truth is in the next register, and decides the side when the margin is exactly 0.
    """
    tolerance = 1e-6 if of_slope else 1e-10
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
        if of_slope:
            before = value_at(f, watch, site, theta - NUDGE / 2, register)
            value = value_at(f, watch, site, theta + NUDGE / 2, register) - before
            side = value > 0
        else:
            side = value_at(f, watch, site, theta, register + 1) != 0
            value = watch.registers[register, PROBES * watch.sites + site]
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
def find_summits(f: Frame, crest: Crest) -> None:
    """Find where the expression has a local maximum inside the step, and its value there."""
    watch, sites, summit_at = crest.watch, crest.watch.sites, crest.summit_at
    _probe(f, watch)
    g, turning = watch.registers[watch.result], 0
    for s in range(sites):
        turns = (g[sites + s] > g[s]) & (g[3 * sites + s] < g[2 * sites + s])
        turns &= f.kept[s if f.lanes > 1 else 0] > 0
        summit_at[s] = 0.5 if turns else NEVER
        turning += turns
    if turning:
        for s in range(sites):
            if summit_at[s] < NEVER:
                summit_at[s] = _narrow(f, watch, s, watch.result, NUDGE / 2, 1 - NUDGE / 2, True)
                crest.summit[s] = value_at(f, watch, s, summit_at[s], watch.result)


@kernel
def keep_highs(f: Frame, crest: Crest) -> None:
    """Raise a running peak to the highest value in the part of the step that is kept.

    The end of a step that was cut short is read later, by `settle`.
    """
    sites, ends = crest.watch.sites, crest.watch.registers[crest.watch.result]
    for s in range(sites):
        lane = s if f.lanes > 1 else 0
        best, day, kept = crest.best[s], crest.best_day[s], f.kept[lane]
        inside = (crest.summit_at[s] <= kept) & (crest.summit[s] > best)
        best = choose(inside, crest.summit[s], best)
        day = choose(inside, f.time[lane] + crest.summit_at[s] * f.span[lane], day)
        at_end = (kept == 1) & (ends[3 * sites + s] > best)
        crest.best[s] = choose(at_end, ends[3 * sites + s], best)
        crest.best_day[s] = choose(at_end, f.reach[lane], day)


@kernel
def _first_true(f: Frame, watch: Watch, site: int) -> float:
    """The first fraction of the step at which a condition holds, or NEVER.

    A condition can only turn true where one of its comparisons flips, so each such point is tried.
    """
    sites, earliest = watch.sites, NEVER
    for comparison in range(watch.comparisons):
        register = watch.margins[comparison]
        if not _may_flip(watch, register, site):
            continue
        truth = watch.registers[register + 1]
        before, middle, pieces = truth[site] != 0, 1.0, 1
        if truth[site] == truth[3 * sites + site]:
            middle, pieces = _narrow(f, watch, site, register, NUDGE / 2, 1 - NUDGE / 2, True), 2
            if (value_at(f, watch, site, middle, register + 1) != 0) == before:
                continue
        for piece in range(pieces):
            low, high = (middle, 1.0) if piece else (0.0, middle)
            theta = _narrow(f, watch, site, register, low, high, False)
            if theta < earliest and value_at(f, watch, site, theta, watch.result) != 0:
                earliest = theta
    return earliest


@kernel
def _is_watching(f: Frame, m: Measure, site: int, on: int) -> bool:
    """Whether a site's trigger is armed during this step: its end if `on`, or else its start."""
    lane = site if f.lanes > 1 else 0
    return (m.on[site] == on) & (f.kept[lane] >= 0) & (m.armed[site] <= f.time[lane] + INSTANT)


@kernel
def _may_flip(watch: Watch, register: int, site: int) -> bool:
    """Whether a comparison differs at the step's ends, or its margin turns back towards 0."""
    g, truth, sites = watch.registers[register], watch.registers[register + 1], watch.sites
    rises, falls = g[sites + site] - g[site], g[2 * sites + site] - g[3 * sites + site]
    turns = (rises * falls > 0) & ((rises > 0) != (truth[site] != 0))
    return turns | (truth[site] != truth[3 * sites + site])


@kernel
def find_firings(f: Frame, m: Measure, on: int) -> None:
    """Cut the step short where a trigger fires: the end trigger if `on`, or else the start."""
    watch = m.end_watch if on else m.start_watch
    sites, found = watch.sites, 0
    for s in range(sites):
        found += _is_watching(f, m, s, on)
    if not found:
        return
    _probe(f, watch)
    holds, found = watch.registers[watch.result], 0
    for comparison in range(watch.comparisons):
        register = watch.margins[comparison]
        for s in range(sites):
            found += _is_watching(f, m, s, on) & ((holds[s] != 0) | _may_flip(watch, register, s))
    if found:
        for s in range(sites):
            if _is_watching(f, m, s, on):
                lane = s if f.lanes > 1 else 0
                theta = 0.0 if holds[s] else _first_true(f, watch, s)
                if theta <= f.kept[lane]:
                    m.fires_at[s], f.kept[lane], f.arrived[lane] = theta, theta, 1
