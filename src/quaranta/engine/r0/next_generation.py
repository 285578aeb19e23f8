"""R0 and the growth rate, from the next-generation matrix.

The method is that of Diekmann, Heesterbeek and Metz (1990) and van den Driessche and Watmough
(2002). The matrix is never formed for a large model, only its action on a vector.
"""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from quaranta.engine.r0.eigenvalues import DENSE_UP_TO, LastSolved, of_operator
from quaranta.engine.r0.infection import Strain
from quaranta.engine.r0.linearised import Linearised
from quaranta.engine.r0.state_at_time import Conditions, StateAtTime
from quaranta.study.expressions.expression import Text
from quaranta.study.resolved import ResolvedStudy

_CACHED_NUMBERS = 100_000  # in an array that stays near the processor
_FASTEST = 1e7  # growth or decline, per day


def reproduction_numbers(
    study: ResolvedStudy,
    strains: Iterable[Strain],
    conditions: Conditions,
    solved: dict[tuple[Strain, int], LastSolved] | None = None,
) -> np.ndarray:
    """The highest spectral radius among these strains, for each state. NaN if one has none.

    Calls that share `solved` are quicker where each state's matrix is a multiple of its last.
    """
    found, solved = [], {} if solved is None else solved
    with np.errstate(all="ignore"):
        for strain in strains:
            size = len(strain.routes.routes) * study.cells.count
            most = None
            if _is_coupled(study, strain):
                most = 1 if size > DENSE_UP_TO else 2_000_000 // size**2
            radii = [
                _radius(Linearised(one, strain), solved.setdefault((strain, part), LastSolved()))
                for part, one in enumerate(in_parts(study, conditions, most))
            ]
            found.append(np.concatenate(radii))
    return np.max(found, axis=0)


def growth_rate(study: ResolvedStudy, strains: Iterable[Strain], conditions: Conditions) -> float:
    """The exponential growth rate of the fastest of these strains, per day, at one state.

    It is the leading eigenvalue of F − V, found as the r that gives F (V + r)⁻¹ a radius of 1.
    """
    at_time = StateAtTime(study, conditions.only(slice(1)))
    with np.errstate(all="ignore"):
        rate = np.max([_growth(Linearised(at_time, strain)) for strain in strains])
        return float(np.log1p(rate) if study.model.daily else rate)


def in_parts(
    study: ResolvedStudy, conditions: Conditions, most: int | None = None
) -> Iterator[StateAtTime]:
    """A batch of states, in parts that are small enough to be quick."""
    links = len(study.mobility.origin) if study.mobility else 0
    numbers = max(study.cells.count * study.cells.shape[0], links // 20)
    step = max(1, min(_CACHED_NUMBERS // numbers, most or conditions.size))
    for first in range(0, conditions.size, step):
        yield StateAtTime(study, conditions.only(slice(first, first + step)))


def _is_coupled(study: ResolvedStudy, strain: Strain) -> bool:
    """Whether infection passes between regions."""
    across = [route.across for route in strain.routes.routes if route.across]
    return study.cells.shape[1] > 1 and any(
        study.mobility if one.function == "exposure" else one.args[1] != Text(study.cells.finest)
        for one in across
    )


def _radius(linear: Linearised, last: LastSolved, discount: float = 0.0) -> np.ndarray:
    batch, groups, regions = linear.at_time.shape
    if _is_coupled(linear.at_time.study, linear.strain):
        shape = len(linear.routes), groups, regions
        return of_operator(linear.operator(discount), shape, batch, last)
    return linear.by_region(discount).max(axis=(1, 2))


def _growth(linear: Linearised) -> float:
    last = LastSolved()

    def excess(rate: float) -> float:
        """Rises through 0 at the growth rate, and nearly in a straight line."""
        radius = float(_radius(linear, last, rate)[0])
        if math.isnan(radius):  # the discounted infections have no end
            return -math.inf
        return 1 / radius - 1 if radius > 0 else math.inf

    return round(_root(excess), 14)


def _root(rising: Callable[[float], float]) -> float:
    """Where a rising function passes 0, by the secant method within a bracket.

    SciPy's methods do not take infinite values, and are slow to import.
    """
    low, high, x = -math.inf, math.inf, 0.0
    last_x = last_y = math.nan
    for _ in range(200):
        y = rising(x)
        if abs(y) < 1e-14:
            return x
        low, high = (x, high) if y < 0 else (low, x)
        is_sloped = math.isfinite(y - last_y) and y != last_y
        guess = x - y * (x - last_x) / (y - last_y) if is_sloped else math.nan
        if abs(guess - x) < 1e-11 * abs(x) and abs(y) < 1e-6:
            return guess
        if not low < guess < high:
            widened = 4 * x + math.copysign(0.05, -y)
            guess = widened if math.isinf(high - low) else (low + high) / 2
        if abs(guess) > _FASTEST:
            return math.nan
        if high - low < 2e-15 * max(1, abs(x)):
            break
        last_x, last_y, x = x, y, guess
    return x
